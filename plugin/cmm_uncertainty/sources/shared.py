"""What the sources that all features share have in common."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.pose import Array
from .form.model import square_root

#: In a budget, the distribution of what is drawn from a model of its own, and has no simple shape.
SIMULATED = "simulated"


class ProbedPoints(NamedTuple):
    """Points as the machine met them, in the part's coordinates. Every array has one row a point."""

    points: Array
    #: Out of the material; zero where that is unknown.
    normals: Array
    #: The name of the stylus that took each.
    styli: Array
    #: When each was probed, as `drift.turns_of` gives it.
    turns: Array
    #: Whether each was scanned.
    scanned: Array


class SharedSource:
    """Measured minus true position = displacement @ variables, with uncorrelated variables of variance 1."""

    size: int
    #: The mean and the excess kurtosis of each variable.
    mean: float = 0.0
    kurtosis: float = 0.0
    #: The name of their distribution in a budget.
    distribution: str = "normal"

    def displacement(self, probed: ProbedPoints) -> Array:
        """(n, 3, size), in mm."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        """The variables less their mean, (trials, size). Each array that is taken from `rng` has one row a trial."""
        return rng.standard_normal((trials, self.size))

    def effect(self, rng: np.random.Generator, trials: int, loading: Array) -> Array:
        """Distributed as draw @ loading, for a loading (size, outputs), at less cost."""
        return rng.standard_normal((trials, loading.shape[1])) @ square_root(loading.T @ loading).T
