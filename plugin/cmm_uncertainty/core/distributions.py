"""The distribution of a correction, the true value less the measured one: from a formula, or a sample."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_NORMAL = NormalDist()
# From here on Student's t is normal to four digits.
_MANY_DEGREES = 5e4
# With fewer sets, or fewer trials beyond U, their scatter tells too little, and stratifying is taken to gain nothing.
_FEWEST_SETS, _FEWEST_BEYOND = 30, 100
# For u, no trial counts as lying further from the median than so many half widths of the 95 % interval.
_FURTHEST = 10
# In mm or radians.
_NO_SPREAD = 1e-9


class Distribution(Protocol):
    @property
    def mean(self) -> float: ...

    def below(self, x: Array) -> Array:
        """The probability of x or less."""

    def quantile(self, probability: float) -> float: ...

    def half_width(self, coverage: float) -> float:
        """The least U for which -U to U holds `coverage`."""

    def widened(self, u: float) -> Distribution:
        """With an independent normal error added."""


@dataclass(frozen=True)
class Student:
    """mean + u * t, which is normal for infinite degrees of freedom."""

    mean: float
    u: float
    freedom: float = math.inf

    def below(self, x: Array) -> Array:
        standard = (np.asarray(x) - self.mean) / max(self.u, 1e-15)
        if self.freedom < _MANY_DEGREES:
            from scipy.special import stdtr

            return stdtr(self.freedom, standard)
        return np.array([_NORMAL.cdf(each) for each in standard.ravel().tolist()]).reshape(standard.shape)

    def quantile(self, probability: float) -> float:
        if self.freedom < _MANY_DEGREES:
            from scipy.special import stdtrit

            return self.mean + self.u * float(stdtrit(self.freedom, probability))
        return self.mean + self.u * _NORMAL.inv_cdf(probability)

    def half_width(self, coverage: float) -> float:
        low = self.quantile((1 + coverage) / 2) - self.mean
        high = low + abs(self.mean)
        while high - low > 1e-7 * high:
            middle = (low + high) / 2
            held = float(np.diff(self.below(np.array([-middle, middle])))[0])
            low, high = (middle, high) if held < coverage else (low, middle)
        return high

    def widened(self, u: float) -> Student:
        return Student(self.mean, math.hypot(self.u, u), self.freedom)


@dataclass(frozen=True)
class EitherWay:
    """A normal error about an offset of unknown sign. A quantile is that of the sign which puts it further out."""

    offset: float
    u: float
    mean: float = 0.0

    @property
    def ways(self) -> tuple[Student, Student]:
        return Student(-self.offset, self.u), Student(self.offset, self.u)

    def below(self, x: Array) -> Array:
        return np.mean([way.below(x) for way in self.ways], axis=0)

    def quantile(self, probability: float) -> float:
        return Student(0.0, self.u).quantile(probability) + self.offset * float(np.sign(probability - 0.5))

    def half_width(self, coverage: float) -> float:
        return self.quantile((1 + coverage) / 2)

    def widened(self, u: float) -> EitherWay:
        return EitherWay(self.offset, math.hypot(self.u, u))


class Sampled:
    def __init__(self, corrections: Array) -> None:
        self._sorted, self._half_widths = np.sort(corrections), dict[float, float]()
        self._widened: dict[float, Sampled] = {}
        middle, reach = self.quantile(0.5), _FURTHEST * (self.quantile(0.975) - self.quantile(0.025)) / 2
        # Where most trials give one value, as when a datum's play takes up an offset, the others are no strays.
        is_spread = self.quantile(0.75) - self.quantile(0.25) > _NO_SPREAD
        #: Whether some trials lie so far out that they alone would set u, and differently for each seed.
        self.has_strays = is_spread and bool(max(self._sorted[-1] - middle, middle - self._sorted[0]) > reach)
        held = corrections.clip(middle - reach, middle + reach) if self.has_strays else corrections
        self.mean, self.u = float(corrections.mean()), float(held.std(ddof=1))

    def below(self, x: Array) -> Array:
        return np.searchsorted(self._sorted, x, side="right") / len(self._sorted)

    def quantile(self, probability: float) -> float:
        return order_statistic(self._sorted, probability)

    def quantile_by_size(self, probability: float, value: float) -> float:
        """With each trial weighed by one over its true value, which is `value` and its correction."""
        weights = np.cumsum(1 / np.hypot(value + self._sorted, self.u / 2 + 1e-12))
        return float(self._sorted[np.searchsorted(weights, probability * weights[-1])])

    def half_width(self, coverage: float) -> float:
        if coverage not in self._half_widths:
            self._half_widths[coverage] = order_statistic(np.sort(np.abs(self._sorted)), coverage)
        return self._half_widths[coverage]

    def widened(self, u: float) -> Sampled:
        if u and u not in self._widened:
            self._widened[u] = Sampled(self._sorted + np.random.default_rng(0).normal(0, u, len(self._sorted)))
        return self._widened.get(u, self)


def order_statistic(ordered: Array, probability: float) -> float:
    return float(ordered[min(max(round(probability * len(ordered) - 0.5), 0), len(ordered) - 1)])


def unsteadiness(corrections: Array, coverage: float) -> float:
    """One and a half standard deviations of a sample's U, over U, from the order statistics on either side of it."""
    sizes, margin = np.sort(np.abs(corrections)), 1.5 * math.sqrt(coverage * (1 - coverage) / len(corrections))
    if coverage + margin >= 1:
        return math.inf
    low, middle, high = (order_statistic(sizes, coverage + side * margin) for side in (-1, 0, 1))
    return (high - low) / 2 / middle if middle > 1e-13 else 0.0


def scatter_left(corrections: Array, coverage: float, size: int) -> float:
    """The standard deviation of U from independent sets of `size` stratified trials, over that from plain ones.

    It is found from how the sets differ in their counts of trials beyond U, with an allowance for the doubt in that.
    """
    sets, tail = len(corrections) // size, 1 - coverage
    if sets < _FEWEST_SETS or tail * size * sets < _FEWEST_BEYOND:
        return 1.0
    sizes = np.abs(corrections[: sets * size])
    ordered, ratios = np.sort(sizes), []
    for share in (0.7 * tail, tail, 1.3 * tail):
        counts = (sizes > order_statistic(ordered, 1 - share)).reshape(sets, size).sum(axis=1)
        ratios.append(counts.var(ddof=1) / (size * share * (1 - share)))
    return math.sqrt(min(float(np.mean(ratios)) * (1 + math.sqrt(2 / (sets - 1))), 1))
