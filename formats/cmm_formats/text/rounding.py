"""Decimals: how many a file kept, and how many a result deserves."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

_FINEST_DECIMALS = 9
# No CMM reports fewer than this, so 12 and 12.5 in a file are round numbers, not coarse ones.
_COARSEST_DECIMALS = 2
_POWERS = np.array([[10.0**decimals] for decimals in range(_COARSEST_DECIMALS, _FINEST_DECIMALS + 1)])


def rounding_step(values: Iterable[float]) -> float:
    """The decimal step, in the values' own unit, of which all are multiples; 0 where they keep full precision.

    Binary noise, as in 17.498999999999999, does not count as decimals.
    """
    numbers = np.asarray(values if isinstance(values, np.ndarray) else list(values), float).ravel()[:3000]
    numbers = numbers[np.isfinite(numbers) & (numbers != 0)]
    if numbers.size == 0:
        return 0.0
    kept = np.abs(numbers - np.rint(numbers * _POWERS) / _POWERS).max(axis=1) < 2e-12
    return 10.0 ** -(_COARSEST_DECIMALS + int(kept.argmax())) if kept.any() else 0.0


def decimals_for(uncertainty: float | None) -> int:
    """The decimal places that show an uncertainty to two significant digits."""
    if not uncertainty or uncertainty < 1e-12:
        return 6
    return max(0, 1 - math.floor(math.log10(float(f"{uncertainty:.1e}"))))


def fixed(value: float | None, decimals: int) -> str:
    """A number to so many places, with no negative zero; empty for None."""
    return "" if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}"


def plain_decimal(value: float, digits: int | None = None) -> str:
    """A number with no exponent, as xs:decimal wants: exact, or to so many significant digits."""
    return format(Decimal(repr(float(value)) if digits is None else f"{value:.{digits}g}"), "f")
