"""The result JSON. result.schema.json beside this file is its schema."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .earlier_sentences import earlier_sentence
from .errors import InputError
from .findings import as_finding
from .plain_data import from_table, to_table
from .results import Result
from .stored_findings import findings_by_text, stored
from .text.size_limits import MAX_FILE_BYTES

FORMAT = 1
SCHEMA = Path(__file__).with_name("result.schema.json")

#: The keys that hold sentences. For each: the kind of finding that they are, and the code of one that is plain text.
_SENTENCES = {
    "reason": ("reason", "remark"),
    "cut_off": ("cut-off", "cut-off"),
    "unread": ("unread", "unread-result"),
    "assumptions": ("assumption", "remark"),
    "notes": ("note", "remark"),
}


def result_json(result: Result) -> str:
    """Strict JSON, with one feature or characteristic a line so that two results can be compared as text."""
    table = {"format": FORMAT, **to_table(result)}
    for holder in _holders(table):
        holder["findings"] = _findings_of(holder)
    return laid_out(table) + "\n"


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result JSON back."""
    file, remedy = Path(path), "Give a .uncertainty.json file that `cmmu annotate` wrote."
    try:
        if file.stat().st_size > MAX_FILE_BYTES:
            raise InputError("is too large to be a result", file=file, remedy=remedy)
        table = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", file=file, remedy=remedy) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON ({error})", file=file, remedy=remedy) from None
    if not isinstance(table, dict) or "format" not in table or "parts" not in table:
        raise InputError("is not a result", file=file, remedy=remedy)
    if (found := table.pop("format")) != FORMAT:
        problem = f"has format {found}, and this version reads format {FORMAT}"
        raise InputError(problem, file=file, remedy="Update cmm-uncertainty.")
    try:
        for holder in _holders(table):
            _restore_findings(holder)
        return from_table(Result, table)
    except InputError as error:
        error.file, error.remedy = str(file), remedy
        raise


def _holders(table: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The tables that have findings: the result's, and those of its parts, features and characteristics."""
    yield table
    for key in ("parts", "features", "characteristics"):
        members = table.get(key)
        for member in members if isinstance(members, list) else ():
            yield from _holders(member) if isinstance(member, dict) else ()


def _findings_of(holder: dict[str, Any]) -> list[dict[str, Any]]:
    """One for each sentence, in however many places it stands."""
    found: dict[str, dict[str, Any]] = {}
    for key, (kind, plain_code) in _SENTENCES.items():
        texts = holder.get(key) or ()
        for text in [texts] if isinstance(texts, str) else texts:
            found.setdefault(text, {"kind": kind, **stored(as_finding(text, plain_code))})
    return list(found.values())


def _restore_findings(holder: dict[str, Any]) -> None:
    """Puts each finding in the place of its sentence. What is no sentence is left for the check of the types."""
    reason, notes = holder.get("reason"), holder.get("notes")
    known = findings_by_text(holder.pop("findings", ()))

    def restored(text: Any) -> Any:
        if not isinstance(text, str):
            return text
        # Before there were findings, a reason that overruled the figures was marked by being a note too.
        overrules = text == reason and isinstance(notes, list) and text in notes
        return known.get(text) or earlier_sentence(text, "overrules" if overrules else None)

    for key in _SENTENCES.keys() & holder.keys():
        holder[key] = list(map(restored, holder[key])) if isinstance(holder[key], list) else restored(holder[key])


def laid_out(value: object, depth: int = 0) -> str:
    """JSON with one entry a line, down to the fourth level."""
    nested = isinstance(value, list) and any(isinstance(item, dict | str) for item in value)
    if depth >= 4 or not value or not (nested or isinstance(value, dict)):
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    indent = "\n" + " " * (depth + 1)
    if isinstance(value, dict):
        items = [f"{json.dumps(key, ensure_ascii=False)}: {laid_out(item, depth + 1)}" for key, item in value.items()]
        return "{" + indent + f",{indent}".join(items) + indent[:-1] + "}"
    assert isinstance(value, list)
    return "[" + indent + f",{indent}".join(laid_out(item, depth + 1) for item in value) + indent[:-1] + "]"
