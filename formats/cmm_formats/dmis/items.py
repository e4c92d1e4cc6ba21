"""The single values in a tied tolerance: most have one, a composite or a pair of extremes has two."""

from __future__ import annotations

from dataclasses import dataclass

from ..inspection import ANGLE_TYPES, ZONE_TYPES
from ..log import Log
from .statements import value
from .ties import Tie
from .tolerances import Tolerance, segments

BETWEEN = ("distance", "angle-between")


@dataclass(frozen=True, eq=False)
class Item:
    """One value: a tie, or one segment or extreme of it."""

    tie: Tie
    name: str
    asked: Tolerance
    found: Tolerance
    type: str | None
    #: `minimum` or `maximum`, for a size that is given by its extremes.
    extreme: str = ""

    @property
    def either(self) -> Tolerance:
        return self.asked if self.asked.type else self.found

    @property
    def flags(self) -> set[str]:
        return self.asked.flags | self.found.flags

    def scale(self, *, asked: bool = False, angle: bool = False) -> float:
        units = (self.tie.nominal if asked and self.tie.nominal else self.tie.said).units
        return units.angle if angle or self.type in ANGLE_TYPES else units.length

    @property
    def asked_values(self) -> list[float]:
        values = self.asked.values
        return [each * self.scale(asked=True) for each in values] if len(values) == len(self.asked.numbers) else []

    @property
    def cell(self) -> str:
        """The result as it is written."""
        cells = self.found.numbers
        if self.type in BETWEEN and "LIMIT" in self.found.flags and len(cells) == 2:
            return ""
        second = (self.type == "angularity" and len(cells) > 1) or self.extreme == "maximum"
        return cells[second] if len(cells) > second else ""

    @property
    def written(self) -> float | None:
        number = value(self.cell)
        return None if number is None else number * self.scale()


def items_of(tie: Tie, log: Log) -> list[Item]:
    asked = segments(tie.nominal.statement) if tie.nominal else []
    found = segments(tie.actual.statement) if tie.actual else []
    if asked and found and found[0].type and not asked[0].matches(found[0]):
        log.note(tie.said.line, f"T({tie.label}) is another kind of tolerance than TA({tie.label}), and is not used.")
        asked = []
    count = max(len(asked), len(found), 1)
    asked, found = ((known + [Tolerance()] * count)[:count] for known in (asked, found))
    kind = found[0].type or asked[0].type
    if count == 2:
        names = (f"{tie.label}.PATERN", f"{tie.label}.FEATUR")
        return [Item(tie, *segment, kind) for segment in zip(names, asked, found, strict=True)]
    if "MINMAX" in found[0].flags | asked[0].flags and len(found[0].numbers) > 1 and kind not in ZONE_TYPES:
        extremes = ("minimum", "maximum")
        return [Item(tie, f"{tie.label}.{end[:3].upper()}", asked[0], found[0], kind, end) for end in extremes]
    return [Item(tie, tie.label, asked[0], found[0], kind)]
