"""One result as named cells of text: what a table, a mapped report or a Q-DAS file hands to the engine."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..findings import at
from ..inspection import Unread
from ..reading.statuses import Verdict
from .type_words import type_of_cell, types_in

TOLERANCES = ("lower_tolerance", "upper_tolerance")
LIMITS = ("lower_limit", "upper_limit")
FIGURES = ("value", "nominal", *TOLERANCES, *LIMITS, "bonus", "deviation", "excess", "minimum", "maximum")


@dataclass(frozen=True, eq=False)
class Record:
    """One result as its file writes it."""

    #: Such as `Line 12`.
    place: str
    #: By the names in options.FIELDS. `description` holds more words that may tell the type, `fit` an ISO 286 class.
    cells: dict[str, str]
    #: What the file says once of many records: the part's identity, `part_status`, and the default unit as `lengths`.
    about: Mapping[str, str] = field(default_factory=dict)
    #: The unit of length that a heading names, by field.
    units: Mapping[str, str] = field(default_factory=dict)
    #: What else shows the status.
    verdicts: tuple[Verdict, ...] = ()
    #: The other values that the status covers.
    beside: frozenset[str] = frozenset()
    unread: tuple[Unread, ...] = ()
    invalid: str | None = None
    mismatch: str | None = None
    #: Whether a table that cmmu wrote calls it a placeholder.
    is_filler: bool = False
    #: Whether its format defines each cell, so that none merely fills a form.
    is_strict: bool = False

    def __getitem__(self, name: str) -> str:
        return self.cells.get(name, "")


def types_named(record: Record) -> list[str]:
    # A name such as LOC1.D ends in its axis.
    exact = map(type_of_cell, (record["type"], record["axis"], *record["name"].split(".")[1:][-1:]))
    texts = ("type", "axis", "requirement", "name", "description", "feature" * (not record["name"]))
    return [*filter(None, exact), *(kind for key in texts for kind in types_in(record[key]))]


def failure_in(place: str, why: str, about: dict[str, str] | None = None) -> Record:
    """Stands for a line that cannot be read and still shows a failure, so that the failure is not lost with it."""
    return Record(place, {}, about or {}, verdicts=("fail",), invalid=at(place, why))


def with_earlier_doubts(record: Record, flags: str, decision: str) -> Record:
    """A table that cmmu wrote holds less than the export behind it. What was in doubt then stays in doubt."""
    words, place = flags.split(), record.place
    doubts = [word for word in words if word in ("unread", "mismatch")]
    unread = [Unread(f"{place}: an earlier evaluation flagged it as {word}.") for word in doubts]
    if decision.endswith("fail") and not doubts:
        unread.append(Unread(f"{place}: an earlier evaluation failed it, perhaps on more evidence.", "requirement"))
    is_invalid = "invalid" in words or (bool({"not-reproduced", "cmm-passed"} & {*words}) and decision != "pass")
    invalid = f"{place}: an earlier evaluation found it invalid, or disagreed with the CMM." if is_invalid else None
    return dataclasses.replace(
        record, unread=(*record.unread, *unread), invalid=record.invalid or invalid, is_filler="placeholder" in words
    )
