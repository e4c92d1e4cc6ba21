"""A result's values in the unit in which they are to be shown. Features stay in mm, since pictures are made of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..findings import MM_PER_INCH, with_inches
from ..inspection import LengthUnit
from ..results import CharacteristicResult, Result

MM_PER = {"mm": 1.0, "inch": MM_PER_INCH}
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

    def scaled(length: float) -> float:
        # 0.7502 in that went to mm and back should read as it did in the file.
        return float(f"{length * factor:.13g}")

    c = mapped(c, scaled, also=("u", "U", "bias", "bonus"))
    if unit == "inch":
        c = replace(c, reason=c.reason and with_inches(c.reason), notes=tuple(map(with_inches, c.notes)))
    return replace(c, unit=unit, budget=tuple(replace(line, u=scaled(line.u)) for line in c.budget))


def mapped(c: CharacteristicResult, move: Callable[[float], float], also: Sequence[str] = ()) -> CharacteristicResult:
    """With `move` applied to every place on the value's scale, and to the fields in `also`."""

    def moved(figure: float | None) -> float | None:
        return None if figure is None else move(figure)

    changed: dict[str, Any] = {name: moved(getattr(c, name)) for name in ("reported", "recomputed", "nominal", *also)}
    changed |= {name: tuple(map(moved, pair)) for name in _PAIRS if (pair := getattr(c, name))}
    if spread := c.distribution:
        changed["distribution"] = replace(spread, low=move(spread.low), high=move(spread.high))
    return replace(c, **changed)
