"""Circular and total runout: the range of an indicator's readings as the part turns about the datum axis."""

from __future__ import annotations

from functools import partial

import numpy as np

from cmm_formats.inspection import Characteristic

from ..core.checks import Procedure
from ..geometry.frames import datum_axis
from ..geometry.pose import Array, Geometry, Motion
from ..model.element import NotEvaluable
from ..model.trials import Trials
from .family import datum_frame, toleranced, worst_of
from .median import sections


def evaluate(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> Array:
    plan, motion = datum_frame(characteristic, trials, procedure)
    axes = [axis for members in plan.datums if (axis := datum_axis(members)) is not None]
    if not axes:
        raise NotEvaluable("none of its datums is an axis")
    values = partial(_of_feature, characteristic, trials, axes[0], motion)
    return worst_of(toleranced(characteristic, trials), procedure, values)


def _of_feature(characteristic: Characteristic, trials: Trials, axis: Geometry, motion: Motion, fid: str) -> Array:
    element, surface = trials.element(fid), trials.surface(fid)
    x, y, z = np.moveaxis(axis.to_local(motion.inward(surface.points())), -1, 0)
    radius = np.sqrt(x * x + y * y)
    if element.shape.name == "plane":
        # A face is read in rings only where it was probed in rings.
        readings, across = z, radius[0, : len(element.layout)]
    elif element.shape.name in ("circle", "cylinder", "cone"):
        half = element.base.sizes[0, 1] / 2 * np.sign(element.base.direction[0] @ axis.direction[0])
        readings, across = radius * np.cos(half) - z * np.sin(half), surface.layout.local[:, 2]
    else:
        raise NotEvaluable(f"the runout of a {element.shape.name} is not evaluated from points")
    if characteristic.type == "total-runout" or element.shape.name == "circle":
        return np.ptp(readings, axis=1)
    return np.max([np.ptp(readings[:, ring], axis=1) for ring in sections(across, least=3)], axis=0)
