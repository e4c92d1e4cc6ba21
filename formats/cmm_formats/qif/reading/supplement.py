"""What the neutral model holds and QIF has no element for, kept as attributes named `cmmu:<field>` with JSON values.

The writer reads its own document back and adds an attribute for each field that came back otherwise. So the standard
elements hold all that they can, and nothing is stored twice.

An attribute must never make an edited file kinder. So for a field that bears on the verdict, the writer also keeps what
the standard elements gave, and the attribute overrides only that.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from ...earlier_sentences import earlier_sentence
from ...errors import InputError
from ...findings import Finding, at
from ...inspection import Characteristic, Feature, Inspection, Part, Unread
from ...plain_data import from_table, to_table
from ...stored_findings import findings_by_text, stored
from ..vocabulary import SUPPLEMENT, WORST_FIRST
from .document import own_format
from .nodes import Node

Record = TypeVar("Record", Inspection, Part, Feature, Characteristic)

#: The fields that are never supplemented, each with a value to stand in for it meanwhile.
_LEFT_OUT: dict[type, dict[str, Any]] = {
    Inspection: {"parts": (), "format": "", "path": None, "sha256": None, "document": None, "is_plan": False},
    Part: {"id": "", "features": (), "characteristics": ()},
    Feature: {"id": "", "points": None, "whole_set": None, "nominal_points": None},
    Characteristic: {"id": ""},
}
#: The id that a record had before it got a QIF id. It is there for people, and is not read back.
LABEL = "label"
#: The notes that reading gave when the file was written. Any other comes from a later edit, and must still be shown.
_SUPERSEDED = "superseded_notes"
#: What reading gave for each of the fields below that has an attribute, when the file was written.
_AS_READ = "as_read"
#: The codes and facts of the sentences in the other attributes. Releases before 0.3 wrote none.
_FINDINGS = "findings"
#: What speaks against a part. After an edit, both the attribute's and the standard elements' count.
_DOUBTS = ("status", "unread", "invalid", "mismatch", "gauge", "cut_off")
_SENTENCES = ("assumptions", "notes", "unread", "what", "invalid", "mismatch", "cut_off")
#: What is judged. After an edit, the standard elements' counts.
_FIGURES = ("value", "limits", "extremes", "bonus", "modifier", "maximum_tolerance", "zone_offset")


def supplement_of(node: Node) -> dict[str, Any]:
    """Our attributes on an element. One that is not JSON stays text, and fails the check of its field."""
    found = {}
    for attribute in node["Attributes"].all("AttributeStr"):
        if attribute.get("name").startswith(SUPPLEMENT):
            try:
                value = json.loads(attribute.get("value"))
            except (ValueError, RecursionError):
                value = attribute.get("value")
            found[attribute.get("name").removeprefix(SUPPLEMENT)] = value
    return found


def supplemented(record: Record, node: Node) -> Record:
    """The record with the fields that our attributes on its element give."""
    left_out = _LEFT_OUT[type(record)]
    given = {name: value for name, value in supplement_of(node).items() if name != LABEL and name not in left_out}
    superseded = given.pop(_SUPERSEDED, [])
    as_read = given.pop(_AS_READ, {})
    findings = given.pop(_FINDINGS, None)
    if not given:
        return record
    try:
        changed = from_table(type(record), _merged(_table(record), _with_findings(given, findings)))
    except (InputError, KeyError, OverflowError) as error:
        note = Finding("qif-own-attribute-unreadable", element=node.place, error=str(error), problem=str(error.args[0]))
        return _with_unread_attributes(replace(record, notes=(*record.notes, note)), note, given)
    fields = {name: getattr(changed, name) for name in given}
    if "notes" in fields and isinstance(superseded, list):
        fields["notes"] += tuple(note for note in record.notes if _without_lines(note) not in superseded)
    as_read, now = as_read if isinstance(as_read, dict) else {}, _verdict_fields(record)
    for name in now.keys() & fields.keys():
        # Format 1 kept nothing as read, so its figures are taken as unedited.
        was = as_read.get(name, now[name] if name in _FIGURES and own_format(node.file) == 1 else None)
        if not _same(was, now[name]):
            fields[name] = _after_edit(name, fields[name], getattr(record, name), was)
    return replace(record, **fields)


def _with_findings(given: dict[str, Any], findings: Any) -> Any:
    """With each finding in the place of its sentence. A sentence that has none was plain text, and stays so."""
    if findings is None:
        return _map_sentences(earlier_sentence, given)
    known = findings_by_text(findings)
    return _map_sentences(lambda text: known.get(text, text), given)


def _map_sentences(function: Callable[[str], Any], value: Any, name: str = "") -> Any:
    """A copy of a table of fields, with `function` applied to each sentence in it."""
    if isinstance(value, dict):
        return {key: _map_sentences(function, item, key) for key, item in value.items()}
    if isinstance(value, list):
        return [_map_sentences(function, item, name) for item in value]
    return function(value) if isinstance(value, str) and name in _SENTENCES else value


def _with_unread_attributes(record: Record, note: str, lost: dict[str, Any]) -> Record:
    """Attributes that cannot be read may have spoken against the part, or filtered its points."""
    if isinstance(record, Part) or not any(lost.get(name) for name in (*_DOUBTS, "filter")):
        return record
    if isinstance(record, Inspection):
        return replace(record, unread=(*record.unread, note))
    return replace(record, unread=(*record.unread, Unread(note)))


def _after_edit(name: str, ours: Any, standard: Any, was: Any) -> Any:
    if name in _FIGURES:
        return standard
    if name == "status":
        # Our attribute's pass is not the CMM's any more.
        return next((word for word in WORST_FIRST if word == standard or word == ours != "pass"), None)
    if name == "unread":
        old = was if isinstance(was, list) else []
        return (*ours, *(item for item in standard if _without_lines(getattr(item, "what", item)) not in old))
    return standard or ours


def _verdict_fields(record: Record) -> dict[str, Any]:
    """As JSON would give them back, and without the line numbers that any edit moves."""

    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return [plain(getattr(item, "what", item)) for item in value]
        return _without_lines(value)

    return {name: plain(getattr(record, name)) for name in (*_DOUBTS, *_FIGURES) if hasattr(record, name)}


def difference(wanted: Record, read_back: Record) -> dict[str, Any]:
    """The fields of `wanted` that differ by more than the noise of converting units."""
    fields = _difference(_table(wanted), _table(read_back))
    sentences: list[str] = []
    _map_sentences(sentences.append, fields)
    if sentences:
        # Even an empty list is written, since a file without one is taken for an earlier release's.
        fields[_FINDINGS] = [stored(text) for text in dict.fromkeys(sentences) if isinstance(text, Finding)]
    if "notes" in fields and read_back.notes:
        fields[_SUPERSEDED] = [_without_lines(note) for note in read_back.notes]
    as_read = {
        name: value
        for name, value in _verdict_fields(read_back).items()
        if name in fields and (value or name in _FIGURES)
    }
    if as_read:
        fields[_AS_READ] = as_read
    return fields


def _without_lines(said: Any) -> Any:
    """A finding worded anew, with each element named without its line. Anything else as it is."""
    if not isinstance(said, Finding):
        return said
    if said.code == "qif-element":
        return said.facts["element"]
    return at(said.place, Finding(said.code, **{name: _without_lines(fact) for name, fact in said.facts.items()}))


def _table(record: Record) -> dict[str, Any]:
    return to_table(replace(record, **_LEFT_OUT[type(record)]))


def _merged(table: Any, given: Any) -> Any:
    if isinstance(table, dict) and isinstance(given, dict):
        return table | {key: _merged(table.get(key), value) for key, value in given.items()}
    return given


def _difference(wanted: Any, got: Any) -> Any:
    if isinstance(wanted, dict) and isinstance(got, dict):
        return {key: _difference(value, got[key]) for key, value in wanted.items() if not _same(value, got[key])}
    return wanted


def _same(a: Any, b: Any) -> bool:
    if a == b:
        return True
    if isinstance(a, dict) and isinstance(b, dict):
        return all(_same(value, b[key]) for key, value in a.items())
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_same, a, b))
    numbers = isinstance(a, float | int) and isinstance(b, float | int)
    return numbers and math.isclose(a, b, rel_tol=1e-13, abs_tol=1e-13)
