"""Temperature gradients, which bend the part and the machine."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.pose import Array
from ..model.part import PartModel
from .conditions import Conditions
from .shared import ProbedPoints, SharedSource

# The part lies about this share of the volume's diagonal from each scale.
_FROM_THE_SCALES = 0.25
# Guideways bend whatever the scales are made of. This is about granite's coefficient, in 1e-6/K.
_FRAME_CTE = 8.0


def curvatures(conditions: Conditions) -> tuple[float, float]:
    """Standard uncertainties of the part's and the machine's bend, in 1/mm. Gradients are rectangular on each axis."""
    thermal = conditions.thermal
    part = (thermal.part_gradient_k_m or 0.0) * (thermal.part_cte or 0.0)
    machine = (thermal.machine_gradient_k_m or 0.0) * max(thermal.scales_cte or 0.0, _FRAME_CTE)
    return abs(part) * 1e-9 / 3**0.5, abs(machine) * 1e-9 / 3**0.5


def scale_error(conditions: Conditions) -> float:
    """Of each axis, relative: a bent guideway tilts what it carries, and so errs in length away from its scale."""
    return curvatures(conditions)[1] * _FROM_THE_SCALES * math.hypot(*conditions.instrument.volume)


def across(conditions: Conditions, length: float) -> float:
    """The standard uncertainty of one end of a length against the other."""
    return math.hypot(math.hypot(*curvatures(conditions)) * length**2 / 2, scale_error(conditions) * length)


class GradientSource(SharedSource):
    """A free body in an even gradient g moves by α ((g · x) x − g |x|² / 2), without stress.

    The part's bend and the machine's have that one shape, so three variables serve both. Three more are the scales'.
    """

    size = 6

    def __init__(self, model: PartModel, conditions: Conditions) -> None:
        self._bend, self._scale = math.hypot(*curvatures(conditions)), scale_error(conditions)
        corners = np.vstack([e.base.to_world(e.corners)[0] for e in model.elements.values()])
        self._centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
        self._at_origin = self._field(model.origin[None])

    def displacement(self, probed: ProbedPoints) -> Array:
        return self._field(probed.points) - self._at_origin

    def _field(self, points: Array) -> Array:
        arm = points - self._centre
        bent = arm[:, :, None] * arm[:, None] - (arm**2).sum(axis=1)[:, None, None] / 2 * np.eye(3)
        return np.concatenate([self._bend * bent, self._scale * arm[:, :, None] * np.eye(3)], axis=2)
