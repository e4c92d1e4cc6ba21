"""Sizes of one feature: diameters, radii, widths, lengths and a cone's angle."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cmm_formats.inspection import Characteristic

from ..core.checks import Procedure
from ..geometry.pose import Array
from ..model.element import NotEvaluable
from ..model.trials import Trials
from . import dimensions
from .family import toleranced
from .walls import envelope_size, two_point_sizes

_ROUND = ("diameter", "minor_diameter", "width")
# For each type: the feature's sizes that can be meant, and the factors that can apply.
_MEANINGS = {
    "diameter": (_ROUND, (1.0,)),
    "spherical-diameter": (_ROUND, (1.0,)),
    "radius": (_ROUND, (0.5,)),
    "spherical-radius": (_ROUND, (0.5,)),
    "angle": (("angle",), (1.0, 0.5)),
}
_STRAIGHT = (("width", "length"), (1.0,))
_ROUND_TYPES = _MEANINGS.keys() - {"angle"}
_SIDES = {"maximum-inscribed": -1, "minimum-circumscribed": 1}
_STATISTICS: dict[str, Callable[..., Array]] = {
    "SX": np.max,
    "SN": np.min,
    "SA": np.mean,
    "SM": np.median,
    "SD": lambda sizes, axis: (sizes.max(axis) + sizes.min(axis)) / 2,
    "SR": np.ptp,
    "SQ": np.std,
}


def evaluate(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> Array:
    fids, options = toleranced(characteristic, trials), sizes_meant(characteristic, trials)
    if not options and len(fids) == 2 and characteristic.type not in _ROUND_TYPES and not procedure.statistic:
        between = dimensions.angle_between if characteristic.type == "angle" else dimensions.distance
        return between(characteristic, trials, procedure)
    if not options:
        raise NotEvaluable(f"the fit of a {trials.element(fids[0]).shape.name} gives no {characteristic.type}")
    if characteristic.value is None and len({fid for fid, _, _ in options}) > 1:
        raise NotEvaluable("each of its features has a size of its own, so define one characteristic for each")
    fid, index, factor = procedure.pick(options)
    element = trials.element(fid)
    if procedure.statistic:
        return _of_walls(trials, fid, index, factor, procedure.statistic)
    if element.shape.name == "slot" and procedure.criterion in _SIDES and element.residuals is not None:
        return factor * envelope_size(trials, fid, index, _SIDES[procedure.criterion])
    sizes = trials.feature(fid, procedure.criterion).sizes
    size = sizes[:, index]
    if element.base.kind == "cone" and index == 0:
        height = trials.feature(fid).to_local(element.base.to_world(element.anchor[None]))[:, 0, 2]
        size = size + 2 * height * np.tan(sizes[:, 1] / 2)
    return factor * size


def sizes_meant(characteristic: Characteristic, trials: Trials) -> list[tuple[str, int, float]]:
    """By `Procedure.choice`: the feature, the index of its size, and the factor on that."""
    names, factors = _MEANINGS.get(characteristic.type, _STRAIGHT)
    if characteristic.type == "length":
        names = ("length",)
    shapes = {fid: trials.element(fid).shape.sizes for fid in toleranced(characteristic, trials)}
    return [(fid, own.index(name), f) for fid, own in shapes.items() for name in names for f in factors if name in own]


def _of_walls(trials: Trials, fid: str, index: int, factor: float, statistic: str) -> Array:
    element = trials.element(fid)
    if factor != 1:
        raise NotEvaluable("a radius has no opposite side")
    if statistic != "E":
        return _STATISTICS[statistic](two_point_sizes(trials, fid, index), axis=1)
    if element.feature.internal is None and element.uncompensated is None:
        raise NotEvaluable(f"the file does not say whether {element.feature.name} is inside or outside")
    return envelope_size(trials, fid, index, element.outward)
