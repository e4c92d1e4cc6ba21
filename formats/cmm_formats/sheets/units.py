"""A result's values in the unit in which they are to be shown. Features stay in mm, since pictures are made of them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..findings import MM_PER_INCH, with_inches
from ..inspection import LengthUnit
from ..results import CharacteristicResult, Result

MM_PER = {"mm": 1.0, "inch": MM_PER_INCH}
_FIGURES = ("reported", "recomputed", "u", "U", "bias", "nominal", "bonus")
_PAIRS = ("interval", "limits", "acceptance_limits", "extremes")


def checked_unit(unit: str) -> LengthUnit:
    if unit not in MM_PER:
        raise InputError(f"'{unit}' is no unit of length", place="--units", remedy="Give mm or inch.")
    return "inch" if unit == "inch" else "mm"


def in_units(result: Result, unit: LengthUnit) -> Result:
    """For showing only: the result JSON and QIF are written from the result as it was."""
    parts = (replace(p, characteristics=tuple(converted(c, unit) for c in p.characteristics)) for p in result.parts)
    return result if unit == shown_unit(result) else replace(result, parts=tuple(parts))


def shown_unit(result: Result) -> LengthUnit:
    return "inch" if any(c.unit == "inch" for part in result.parts for c in part.characteristics) else "mm"


def converted(c: CharacteristicResult, unit: LengthUnit) -> CharacteristicResult:
    if c.unit not in MM_PER or c.unit == unit:
        return c
    factor = MM_PER[str(c.unit)] / MM_PER[unit]

    def scaled(length: float | None) -> Any:
        # 0.7502 in that went to mm and back should read as it did in the file.
        return None if length is None else float(f"{length * factor:.13g}")

    changed: dict[str, Any] = {name: scaled(getattr(c, name)) for name in _FIGURES}
    changed |= {name: tuple(map(scaled, pair)) for name in _PAIRS if (pair := getattr(c, name))}
    if spread := c.distribution:
        changed["distribution"] = replace(spread, low=scaled(spread.low), high=scaled(spread.high))
    if unit == "inch":
        changed |= {"reason": c.reason and with_inches(c.reason), "notes": tuple(map(with_inches, c.notes))}
    return replace(c, unit=unit, budget=tuple(replace(line, u=scaled(line.u)) for line in c.budget), **changed)
