"""Choi, Kurfess and Cagan's model: heights are independent draws from a beta distribution, whose range is the form.

The points' range falls short of it by a share that order statistics give.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import special

from cmm_formats.findings import Finding

from ...geometry.exchange import zone_width
from ...geometry.pose import Array
from ...model.element import Element, Layout
from .basis import basis_of
from .model import FormModel, Streams, Surfaces

DEFAULT_EXPONENTS = (2.0, 2.0)
# Fewer residuals than this say too little of their distribution's shape.
_FEWEST_TO_FIT = 30


@cache
def sampled_range(count: int, exponents: tuple[float, float] = (1.0, 1.0)) -> tuple[float, float]:
    """The mean and standard error of the range of `count` draws from the unit beta distribution (their eq. 8 to 10)."""
    # Gauss's nodes crowd toward the ends, where the extremes are.
    nodes, weights = np.polynomial.legendre.leggauss(300)
    height, weights = (nodes + 1) / 2, weights / 2
    below = special.betainc(*exponents, height)
    inside = 1 - below**count - (1 - below) ** count
    # Two heights both lie inside the range if some draw is below the lower and some draw is above the higher.
    low, high = special.betainc(*exponents, np.outer(height, height)), below[:, None]
    both = 1 - (1 - low) ** count - high**count + (high - low) ** count
    mean = float(weights @ inside)
    return mean, float(np.sqrt(2 * (weights * height) @ both @ weights - mean**2))


def simulated_range(columns: Array, exponents: tuple[float, float], trials: int = 2000) -> tuple[float, float]:
    """The same for a real minimum-zone fit, with the surface Jacobian `columns` (p, n), as in their simulation."""
    zones = zone_width(columns, np.random.default_rng(0).beta(*exponents, (trials, columns.shape[1])))
    return float(zones.mean()), float(zones.std(ddof=1))


def fitted_exponents(heights: Array) -> tuple[float, float]:
    """Exponents from 1 to 5 with the heights' skewness and kurtosis."""
    if len(heights) < _FEWEST_TO_FIT or not heights.std():
        return DEFAULT_EXPONENTS
    standard = (heights - heights.mean()) / heights.std()
    a, b = np.meshgrid(*[np.linspace(1, 5, 17)] * 2)
    skewness = 2 * (b - a) * np.sqrt(a + b + 1) / ((a + b + 2) * np.sqrt(a * b))
    kurtosis = 3 + 6 * ((a - b) ** 2 * (a + b + 1) - a * b * (a + b + 2)) / (a * b * (a + b + 2) * (a + b + 3))
    best = np.argmin(4 * (skewness - (standard**3).mean()) ** 2 + (kurtosis - (standard**4).mean()) ** 2)
    return float(a.flat[best]), float(b.flat[best])


class BetaForm:
    """Wraps a model of independent deviations, and widens each trial's surface to the range that it was drawn from."""

    def __init__(self, element: Element, points: FormModel, exponents: tuple[float, float] | None) -> None:
        self._points, self._count, self.streams = points, len(element.layout), points.streams
        self.probed, self.measured, self.steps = points.probed, points.measured, points.steps
        self._exponents = exponents or fitted_exponents(element.outward * self.measured)
        basis = basis_of(element, 0)
        self._grid = None if basis is None else Layout.on(element.base, basis.grid)
        self.layout = self.probed if self._grid is None else self.probed + self._grid
        # Each fitted parameter beyond the height uses up one extreme.
        self._effective = max(self._count - len(self.probed.columns) + 1, 2)
        self.notes: tuple[str, ...] = (self._note(),)

    def _note(self) -> Finding:
        (alpha, beta), (share, error) = self._exponents, sampled_range(max(self._count, 2), self._exponents)
        facts = {"alpha": alpha, "beta": beta, "count": self._count, "share": share, "error": error}
        if len(self.probed.columns) < self._count == len(self.probed):
            share, error = simulated_range(self.probed.columns, self._exponents)
            return Finding("beta-form-after-fit", **facts, fitted_share=share, fitted_error=error)
        return Finding("beta-form", **facts)

    def surfaces(self, streams: Streams, trials: int) -> Surfaces:
        drawn = self._points.surfaces(streams, trials)
        if self._grid is None:
            return drawn
        rng = streams("form")
        highest = rng.random(trials) ** (1 / self._effective)
        lowest = highest * (1 - rng.random(trials) ** (1 / (self._effective - 1)))
        shown = special.betaincinv(*self._exponents, highest) - special.betaincinv(*self._exponents, lowest)
        middle = (drawn.shape.max(axis=1) + drawn.shape.min(axis=1)) / 2
        half = np.maximum(zone_width(self.probed.columns, drawn.shape) / shown, np.ptp(drawn.shape, axis=1)) / 2
        # Such a surface reaches both ends of its range in every neighbourhood.
        sides = np.where(np.random.default_rng(0).random(len(self._grid)) < 0.5, -1.0, 1.0)
        return drawn._replace(shape=np.hstack([drawn.shape, middle[:, None] + half[:, None] * sides]))
