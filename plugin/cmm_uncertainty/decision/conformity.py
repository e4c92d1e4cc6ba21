"""Probability of conformance (JCGM 106), acceptance limits, and the decision rules."""

from __future__ import annotations

import math

import numpy as np

from cmm_formats.inspection import Limits, outside_by
from cmm_formats.results import Decision

from ..core.distributions import Distribution, EitherWay

# A value on its limit conforms, whatever the last bit of the sum that made the limit.
_ON_THE_LIMIT = 1e-11

PASSING, FAILING = ("pass", "conditional-pass"), ("fail", "conditional-fail")
GRAVITY = {"pass": 0, "conditional-pass": 1, "inconclusive": 2, "conditional-fail": 3, "fail": 4}


def probability(value: float, limits: Limits, correction: Distribution) -> float:
    """That value + correction lies within the limits. Of two ways the less decisive counts, and a half if opposed."""
    if isinstance(correction, EitherWay):
        return sorted([0.5, *(probability(value, limits, way) for way in correction.ways)])[1]
    low, high = _bounds(limits)
    below_low, below_high = correction.below(np.array([low - value - _ON_THE_LIMIT, high - value + _ON_THE_LIMIT]))
    return float(below_high - below_low)


def is_within(value: float, limits: Limits) -> bool:
    return outside_by(value, limits) <= _ON_THE_LIMIT


def decided(value: float, limits: Limits, correction: Distribution, rule: str, coverage: float) -> Decision:
    """Decide on a measured value whose true value is value + correction.

    iso-14253-1 passes or fails only with the probability `coverage`. ilac-g8 has guard bands of U on both sides of
    each limit, with conditional decisions within them. simple compares the value alone.
    """
    inside = _ON_THE_LIMIT - outside_by(value, limits)
    if rule == "simple":
        return "pass" if inside >= 0 else "fail"
    if rule == "ilac-g8":
        guard = correction.half_width(coverage)
        if inside < 0:
            return "conditional-fail" if inside >= -guard else "fail"
        return "pass" if inside >= guard else "conditional-pass"
    chance = probability(value, limits, correction)
    return "pass" if chance >= coverage else "fail" if chance <= 1 - coverage else "inconclusive"


def acceptance(limits: Limits, correction: Distribution, rule: str, coverage: float) -> Limits | None:
    """The measured values that the rule would pass."""
    if rule == "ilac-g8":
        (low, high), guard = _bounds(limits), correction.half_width(coverage)
        return _limits(low + guard, high - guard)
    return limits if rule == "simple" else acceptance_limits(limits, correction, coverage)


def acceptance_limits(limits: Limits, correction: Distribution, coverage: float) -> Limits | None:
    """The measured values that conform with at least the probability `coverage`. None if there are none."""
    low, high = _bounds(limits)
    ends = [low - correction.quantile(1 - coverage), high - correction.quantile(coverage)]
    if math.isinf(low) or math.isinf(high):
        return _limits(*ends)
    middle = sum(ends) / 2
    if ends[0] > ends[1] or probability(middle, limits, correction) < coverage:
        return None
    for index, outer in enumerate(ends):
        # Where the far limit matters too, the guard band is wider than the one-sided one.
        if probability(outer, limits, correction) < coverage - 1e-6:
            inner = middle
            for _ in range(30):
                trial = (outer + inner) / 2
                outer, inner = (trial, inner) if probability(trial, limits, correction) < coverage else (outer, trial)
            ends[index] = inner
    return ends[0], ends[1]


def _bounds(limits: Limits) -> tuple[float, float]:
    return -math.inf if limits[0] is None else limits[0], math.inf if limits[1] is None else limits[1]


def _limits(low: float, high: float) -> Limits | None:
    return None if low > high else (None if math.isinf(low) else low, None if math.isinf(high) else high)
