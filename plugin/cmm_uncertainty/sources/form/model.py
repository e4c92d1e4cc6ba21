"""What every form model offers to the two engines."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...geometry.pose import STEP, Array
from ...model.element import Element, Layout
from .sampling import normals

SINGLE = np.float32
# A standard deviation below this, in mm or radians, is rounding dust.
_NO_SPREAD = 1e-12

#: The random numbers of one feature in one block of trials, by source.
Streams = Callable[[str], np.random.Generator]


@dataclass(frozen=True, eq=False)
class Nuisance:
    """What the residuals hold besides form, by source: variances (n,) of each place, and shared factors (n, r)."""

    independent: Mapping[str, Array]
    shared: Mapping[str, Array]

    @property
    def streams(self) -> frozenset[str]:
        return frozenset({"form", *self.independent, *self.shared})

    def draw(self, streams: Streams, trials: int, places: int) -> Array:
        deviations = np.zeros((trials, places), SINGLE)
        for source, variance in self.independent.items():
            deviations += normals(streams(source), trials, places) * np.sqrt(variance).astype(SINGLE)
        for source, factor in self.shared.items():
            deviations += normals(streams(source), trials, factor.shape[1]) @ factor.T.astype(SINGLE)
        return deviations


class Surfaces(NamedTuple):
    """Whole surfaces, one a trial."""

    #: From the fit of the probed places to the fit of the whole surface, (trials, 8).
    step: Array
    #: Distances from that fit at the model's `layout`, (trials, N).
    shape: Array
    #: What the CMM would see of them at the model's `probed` places, where the file does not say.
    seen: Array | None = None
    #: Where the extent is in doubt: how many of the places, from the first on, make up the least of it.
    certain: int | None = None


@dataclass(frozen=True, eq=False)
class Mixture:
    """A weighted sum of normal distributions of a feature's step: weights (c,), means (c, 8), roots (c, 8, r)."""

    weights: Array
    means: Array
    roots: Array
    #: The standard deviation of the logarithm of a random factor on each distribution's spread.
    doubt: float = 0.0

    @property
    def mean(self) -> Array:
        return self.weights @ self.means

    @property
    def covariance(self) -> Array:
        spread = np.concatenate([self.roots * math.exp(self.doubt**2), (self.means - self.mean)[..., None]], axis=2)
        flat = (spread * np.sqrt(self.weights)[:, None, None]).transpose(1, 0, 2).reshape(STEP, -1)
        return flat @ flat.T

    def fourth_cumulant(self, gradient: Array) -> float:
        """Of gradient @ step: how far it is from normal."""
        shift, variance = (self.means - self.mean) @ gradient, ((gradient @ self.roots) ** 2).sum(axis=1)
        variance *= math.exp(2 * self.doubt**2)
        fourth = self.weights @ (shift**4 + 6 * shift**2 * variance + 3 * math.exp(4 * self.doubt**2) * variance**2)
        return float(fourth - 3 * (self.weights @ (shift**2 + variance)) ** 2)

    def projected(self, gradient: Array) -> Mixture:
        """The distribution of step @ gradient, for a gradient (8, outputs)."""
        roots = gradient.T @ self.roots
        roots = np.linalg.norm(roots, axis=2, keepdims=True) if gradient.shape[1] == 1 else roots
        return Mixture(self.weights, self.means @ gradient, roots, self.doubt)

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        chosen, normal = choose(rng, self.weights, trials), rng.standard_normal((trials, self.roots.shape[2]))
        if self.doubt:
            normal *= rng.lognormal(0, self.doubt, (trials, 1))
        return self.means[chosen] + np.einsum("tpr,tr->tp", self.roots[chosen], normal)


class FormModel(Protocol):
    #: The places at which measured surfaces are given.
    probed: Layout
    notes: tuple[str, ...]
    #: The sources whose random numbers the surfaces take.
    streams: frozenset[str]

    @property
    def steps(self) -> Mixture:
        """The distribution of `Surfaces.step`, which is cheaper to draw from than whole surfaces."""

    @property
    def layout(self) -> Layout:
        """The places at which true surfaces are given."""

    @property
    def measured(self) -> Array:
        """The measured distances at `probed`; without points, typical ones."""

    def surfaces(self, streams: Streams, trials: int) -> Surfaces: ...


def choose(rng: np.random.Generator, weights: Array, trials: int) -> Array:
    return chosen_at(rng.random(trials), weights)


def chosen_at(probabilities: Array, weights: Array) -> Array:
    """The index on whose weight each of the `probabilities` falls."""
    cumulative, order = np.cumsum(weights), probabilities.argsort()
    # A search is several times as fast for numbers that come in order.
    chosen = np.empty_like(order)
    chosen[order] = np.searchsorted(cumulative[:-1], probabilities[order] * cumulative[-1])
    return chosen


def step_gain(element: Element, places: Layout, weights: Array | float = 1.0) -> Array:
    """The map (8, n) from the form at the probed places to the step that leads to the whole feature's fit."""
    gain = np.zeros((STEP, len(places)))
    if len(places.columns):
        gain[list(element.shape.surface.steps)] = np.linalg.pinv((places.columns * weights**0.5).T) * weights**0.5
    return gain


def quick_root(covariance: Array) -> Array:
    """As `square_root`, for many small matrices. Cholesky's factor is as smooth, where there is one."""
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return square_root(covariance)


def square_root(covariance: Array) -> Array:
    """R with R R^T = covariance, for (..., p, p) of any rank and any mix of units.

    It is the symmetric root of the correlations, which changes smoothly with them. The same seed thus gives the
    same trials for inputs that differ in their last digits.
    """
    scale = np.sqrt(np.maximum(np.einsum("...ii->...i", covariance), 0))
    inverse = np.divide(1, scale, out=np.zeros_like(scale), where=scale > _NO_SPREAD)
    values, vectors = np.linalg.eigh(covariance * inverse[..., None] * inverse[..., None, :])
    roots = np.sqrt(np.clip(values, 0, covariance.shape[-1]))
    return scale[..., None] * (vectors * roots[..., None, :]) @ np.swapaxes(vectors, -1, -2)
