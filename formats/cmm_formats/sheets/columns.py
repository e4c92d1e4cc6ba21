"""A value as a CMM's own report lays it out: nominal, tolerances, value, deviation and the amount out."""

from __future__ import annotations

from typing import NamedTuple

from ..inspection import ZONE_TYPES
from ..results import CharacteristicResult
from ..text.rounding import fixed
from . import figures

# The decimals with which a drawing's figures are shown: at least, and at most.
_DECIMALS = {"mm": (3, 4), "inch": (4, 5), "deg": (2, 4), None: (0, 6)}


class Columns(NamedTuple):
    """Each is empty where it does not apply."""

    nominal: str
    #: From the nominal, and without bonus. With no nominal they are the limits, after `max` and `min`.
    upper: str
    lower: str
    bonus: str
    value: str
    deviation: str
    out: str
    uncertainty: str


def nominal_of(c: CharacteristicResult) -> float | None:
    """A zone's width and a point's deviation are nominally zero."""
    return 0.0 if c.type in ZONE_TYPES or (c.type == "point-profile" and c.nominal is None) else c.nominal


def deviation(c: CharacteristicResult) -> float | None:
    nominal = nominal_of(c)
    return None if c.reported is None or nominal is None else round(c.reported - nominal, 12)


def columns_of(c: CharacteristicResult) -> Columns:
    nominal, decimals = nominal_of(c), figures.value_decimals(c)
    low, high = figures.binding(c, figures.drawing_limits(c))
    least, most = _DECIMALS[c.unit]

    def drawn(figure: float | None) -> str:
        needed = len(figures.exact(round(figure or 0.0, most)).partition(".")[2])
        return fixed(figure, max(least, needed))

    def tolerance(limit: float | None, word: str) -> str:
        if limit is None:
            return ""
        return f"{word} {drawn(limit)}" if nominal is None else _signed(drawn(limit - nominal))

    return Columns(
        *(drawn(nominal), tolerance(high, "max"), tolerance(low, "min"), drawn(c.bonus or None)),
        figures.value_text(c),
        _signed(fixed(deviation(c), decimals)),
        _signed(fixed(figures.amount_out(c) or None, decimals)),
        figures.uncertainty_text(c),
    )


def _signed(text: str) -> str:
    return f"+{text}" if text and float(text) > 0 else text
