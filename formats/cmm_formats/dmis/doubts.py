"""What of a `T` and its `TA` was not used, and whether the result can be trusted."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

from ..inspection import PROFILE_TYPES, ZONE_TYPES, Characteristic, Unread
from ..log import Log
from ..reading.words import disowned, verdict_of
from ..text.decoding import excerpt
from .items import BETWEEN, Item
from .runs import PLANES, Said
from .tolerances import Tolerance

_DIRECTIONS = {"XAXIS", "YAXIS", "ZAXIS", "VEC", "CART", "2D", "3D", *PLANES}
# The words that the reader acts on, or that only name what it does anyway, for each kind of tolerance.
_OF_BETWEEN = _DIRECTIONS | {"NOMINL", "LIMIT", "PT2PT", "AVG"}
_OF_ZONES = _DIRECTIONS | {"PARPLN", "TANGPL"}
_OF_SIZES = _DIRECTIONS | {
    "AVG", "MINMAX", "MAJOR", "MINOR", "LONG", "SHORT", "LIMIT", "RADIAL", "RADIUS", "ANGLE", "DIAMETER", "DIAM",
    "WIDTH", "HEIGHT", "LENGTH", "DEPTH",
}  # fmt: skip
_USED_WORDS = {
    "distance": _OF_BETWEEN | {"MIN", "MAX"},
    "angle-between": _OF_BETWEEN,
    "position": _OF_ZONES | {"RADIAL", "ANGLE", "PATERN", "FEATUR"},
    "point-profile": _DIRECTIONS,
}


def with_doubts(result: Characteristic, item: Item, has_statuses: bool, log: Log) -> Characteristic:
    """`has_statuses`: the run's other results say INTOL or OUTOL."""
    tie = item.tie
    unread: list[Unread] = []
    for said, tolerance in ((tie.nominal, item.asked), (tie.actual, item.found)):
        if said is not None:
            unread += _unread(item, said, tolerance, log)
    if tie.actual and has_statuses and item.found.status is None:
        what = log.note(tie.actual.line, f"TA({tie.label}) has no INTOL or OUTOL, so it may be cut short.")
        unread.append(Unread(what, "requirement"))
    notes = (f"The file has no T({tie.label}), so there are no limits.",) if tie.actual and not tie.nominal else ()
    return dataclasses.replace(result, unread=tuple(unread), invalid=_invalid(item, log), notes=(*result.notes, *notes))


def _invalid(item: Item, log: Log) -> str | None:
    tie, found = item.tie, item.found
    if tie.actual is None:
        return (
            None if tie.is_planned else log.note(tie.said.line, f"OUTPUT announces TA({tie.label}), which never comes.")
        )
    statement, line = tie.actual.statement, tie.actual.line
    if statement.damage:
        return log.note(line, f"TA({tie.label}) {statement.damage}.")
    # Beside a status that is known, a word that is not is taken for an option.
    words = [word for word in found.unknown if word[0].isalpha() and (verdict_of(word) or found.status is None)]
    if invalid := disowned(f"Line {line}", *words):
        return invalid
    if item.type is not None and item.written is None:
        return log.note(line, f"TA({tie.label}) is cut short or lacks a number: '{excerpt(statement.text)}'.")
    return None


def _unread(item: Item, said: Said, tolerance: Tolerance, log: Log) -> Iterator[Unread]:
    name, is_actual = f"{said.statement.kind}({said.statement.label})", said is item.tie.actual
    if tolerance.type is None or item.type is None:
        if not said.statement.damage:
            yield Unread(log.note(said.line, f"unknown or cut-short tolerance: '{excerpt(said.statement.text)}'."))
        return
    is_zone = item.type in ZONE_TYPES
    used = _USED_WORDS.get(item.type, _OF_ZONES if is_zone else _OF_SIZES) | ({"MAX"} if tolerance.maximum else set())
    for word in (*tolerance.unknown, *sorted(tolerance.flags - used)):
        if not (is_actual and verdict_of(word) == "invalid"):
            yield Unread(log.note(said.line, f"'{excerpt(word)}' in {name} is not understood."))
    spare = [cell for cell in tolerance.numbers[_count_used(item, tolerance, is_actual) :] if cell]
    spare += [f"{tolerance.with_bonus:g}"] if tolerance.with_bonus and not is_actual else []
    if spare:
        example = ", such as those of a zone per unit length or area" if is_zone else ""
        what = log.note(said.line, f"{name} has numbers that are not used ({excerpt(', '.join(spare))}){example}.")
        yield Unread(what, "requirement" if is_zone else "either")
    if is_actual and item.type in BETWEEN and _repeats_other_limits(item):
        yield Unread(log.note(said.line, f"{name} repeats the tolerance with other figures than its T has."))
    if tolerance.modifier and (not is_zone or item.type in PROFILE_TYPES):
        yield Unread(log.note(said.line, f"the {tolerance.modifier.upper()} in {name} is not applied."), "allowance")
    if is_actual and "MINMAX" in item.flags and not is_zone and not item.extreme:
        what = f"{name} gives one number, where MINMAX asks for the least and the greatest."
        yield Unread(log.note(said.line, what), "requirement")
    if not is_actual and not item.asked_values:
        yield Unread(log.note(said.line, f"{name} is cut short or lacks a number: '{excerpt(said.statement.text)}'."))


def _repeats_other_limits(item: Item) -> bool:
    asked, found = item.asked_values[-2:], [value * item.scale() for value in item.found.values[1:]]
    is_comparable = len(asked) == len(found) == 2 and ("LIMIT" in item.asked.flags) == ("LIMIT" in item.found.flags)
    return is_comparable and math.dist(sorted(asked), sorted(found)) > 1e-9


def _count_used(item: Item, tolerance: Tolerance, is_actual: bool) -> int:
    """How many of a statement's numbers are read."""
    if item.type in BETWEEN:
        return 2 if "LIMIT" in tolerance.flags and not is_actual else 3
    if item.type in PROFILE_TYPES or item.type == "angularity":
        return 2
    if item.type in ZONE_TYPES:
        return len(tolerance.numbers) if tolerance.has_unit_zone and not is_actual else 1
    count = 2 if item.extreme or not is_actual else 1
    # A width can end in the vector along which it is measured.
    return count + 3 if tolerance.word == "WIDTH" and len(tolerance.numbers) == count + 3 else count
