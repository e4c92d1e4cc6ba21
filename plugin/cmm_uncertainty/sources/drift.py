"""Drift: the part and the machine move against each other while a run lasts."""

from __future__ import annotations

import numpy as np

from ..geometry.pose import Array
from ..model.element import Element
from ..model.part import PartModel
from .conditions import Conditions
from .shared import ProbedPoints, SharedSource

# A scan takes about as long as this many single points.
_POINTS_A_SCAN = 30
# The bends that are kept of the walk. The rest hold under 4 % of the variance between a run's two ends.
_BENDS = np.arange(1, 7)


def turns_of(element: Element, model: PartModel) -> Array:
    """When each point was probed (n,): its feature's place in the file, and the share of that feature that was done."""
    count = len(element.layout)
    return model.order[element.feature.id] + (np.arange(count) + 0.5) / count


def run_clock(model: PartModel) -> Array:
    """The share of the run that is over when each feature starts, and last when all are done."""
    elements = (model.elements.get(fid) for fid in model.order)
    spent = np.cumsum([0, *(0 if e is None or e.bases else min(len(e.layout), _POINTS_A_SCAN) for e in elements)])
    return spent / max(spent[-1], 1)


def walk(clock: Array, turns: Array) -> Array:
    """A random walk that ends one standard deviation from its start, as a line and its bends: (n, 7)."""
    times = np.interp(turns, np.arange(len(clock)), clock)[:, None]
    return np.hstack([times, 2**0.5 * np.sin(np.pi * _BENDS * times) / (np.pi * _BENDS)])


class DriftSource(SharedSource):
    """A walk is never steadier than warming up or a steady creep, and so leaves room for a wrong guess of the times."""

    size = 3 * (1 + len(_BENDS))

    def __init__(self, model: PartModel, conditions: Conditions) -> None:
        self._clock, self._drift = run_clock(model), conditions.drift

    def displacement(self, probed: ProbedPoints) -> Array:
        moved = self._drift * walk(self._clock, probed.turns)
        return (np.eye(3)[:, :, None] * moved[:, None, None]).reshape(len(moved), 3, self.size)
