"""Straightness, flatness, circularity, cylindricity, sphericity, conicity and toroidicity."""

from __future__ import annotations

from functools import partial

import numpy as np

from cmm_formats.inspection import Characteristic

from ..core.procedure import Procedure
from ..geometry.exchange import zone_width
from ..geometry.extreme import enclosing_cylinder, extreme_step
from ..geometry.pose import Array
from ..model.element import NotEvaluable
from ..model.trials import Surface, Trials
from . import per_unit
from .family import toleranced, worst_of
from .median import WIDTHS, bend, is_of_the_middle, sections

WHOLE_SURFACE = {
    "straightness": "line", "flatness": "plane", "circularity": "circle", "cylindricity": "cylinder",
    "sphericity": "sphere", "conicity": "cone", "toroidicity": "torus",
}  # fmt: skip


def evaluate(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> Array:
    return worst_of(
        toleranced(characteristic, trials), procedure, partial(_of_feature, characteristic, trials, procedure)
    )


def _of_feature(characteristic: Characteristic, trials: Trials, procedure: Procedure, fid: str) -> Array:
    element = trials.element(fid)
    if procedure.per_unit and characteristic.per_unit:
        if is_of_the_middle(characteristic):
            raise NotEvaluable("the straightness of an axis is not evaluated per unit length")
        return per_unit.evaluate(characteristic.per_unit, trials, fid)
    name, diametral = element.shape.name, is_of_the_middle(characteristic)
    if characteristic.type == "straightness" and name == "line" and characteristic.zone == "diametral":
        local = trials.feature(fid).to_local(trials.centres(fid)) if element.bases else trials.surface(fid).local()
        return enclosing_cylinder(local)[1]
    if WHOLE_SURFACE.get(characteristic.type) == name:
        return _whole(trials, fid, procedure.reference)
    if name in ("cylinder", "cone") and characteristic.type == "circularity":
        surface = trials.surface(fid)
        rings = sections(surface.layout.local[:, 2], least=4)
        return np.max(
            [zone_width(surface.layout.columns[[0, 1, 4]][:, ring], surface.shape[:, ring]) for ring in rings], 0
        )
    if name in ("cylinder", "cone") and characteristic.type == "straightness":
        return bend(element, *trials.shape(fid)) if diametral else _generator_straightness(trials.surface(fid))
    if name in WIDTHS and diametral:
        return bend(element, *trials.shape(fid))
    raise NotEvaluable(f"the {characteristic.type} of a {name} is not evaluated from points")


def _whole(trials: Trials, fid: str, reference: str) -> Array:
    (layout, shape), element = trials.shape(fid), trials.element(fid)
    columns = layout.columns
    if len(element.layout) <= len(columns) and not trials.model.strategy.infers_form:
        raise NotEvaluable(f"{len(element.layout)} points leave no residuals to show its form")
    if reference == "least-squares":
        return np.ptp(shape - shape @ np.linalg.pinv(columns) @ columns, axis=1)
    if trials.exact and element.residuals is not None:
        return np.ptp(element.extreme(reference)[1], axis=1)
    if reference == "minimum-zone":
        return zone_width(columns, shape)
    step = extreme_step(element.base.kind, reference, columns, shape, element.outward)
    return np.ptp(shape + step[:, element.shape.surface.steps] @ columns, axis=1)


def _generator_straightness(surface: Surface) -> Array:
    x, y, z = surface.layout.local.T
    lines = sections((np.degrees(np.arctan2(y, x)) + 0.77) % 360, least=3)
    return np.max([zone_width(np.array([np.ones(len(line)), z[line]]), surface.shape[:, line]) for line in lines], 0)
