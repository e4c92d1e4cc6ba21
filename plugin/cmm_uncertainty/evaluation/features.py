"""Each feature's result: its parameters, their covariance, and its outline for pictures."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from cmm_formats.inspection import Feature
from cmm_formats.results import FeatureResult, Outline

from ..geometry.pose import STEP, Array, Geometry
from ..model.element import FAILURES, Element, NotEvaluable
from ..model.trials import AsMeasured, Inputs, Trials
from ..propagation.linear import joint_covariance, linearise
from ..propagation.measurand import Measurand
from ..sources.influences import Influences
from .like_parts import LikeParts

# Linares, Mailhé and Sprauel, table 1: three times the parameters.
FEWEST_FOR_RESIDUALS = {"line": 12, "plane": 9, "circle": 9, "cylinder": 15, "cone": 18, "sphere": 12}
_STEP = 1e-6
_DRAWN_POINTS = 5000


def has_few_points(element: Element) -> bool:
    fewest = FEWEST_FOR_RESIDUALS.get(element.shape.name, 0)
    return element.basis == "points" and not element.bases and len(element.layout) < fewest


def feature_result(feature: Feature, influences: Influences, like: LikeParts | None = None) -> FeatureResult:
    model = influences.model
    bare = FeatureResult(feature.id, feature.name, feature.type, "none", notes=feature.notes)
    if feature.type == "pattern":
        return replace(bare, notes=(*feature.notes, "A pattern has no parameters of its own: see its members."))
    if feature.id not in model.elements:
        count = len(feature.points) if feature.points is not None else feature.n_points
        return replace(
            bare, n_points=count, notes=(*feature.notes, f"It has no covariance: {model.failures[feature.id]}.")
        )
    element = model.elements[feature.id]
    count = len(element.layout) if element.basis == "points" and not element.bases else feature.n_points
    notes = (*element.feature.notes, *element.notes, *_sampling_notes(element, influences))
    bare = replace(bare, basis=element.basis, n_points=count, notes=notes, outline=_outline(element))
    if element.is_freeform:
        return bare

    def moments() -> tuple[Array, Array]:
        return joint_covariance(_gradients(element, influences), influences)

    try:
        mean, covariance = like.moments(element, influences, moments) if like else moments()
        if not np.isfinite(covariance).all():
            raise NotEvaluable("its parameters are not determined")
        form = influences[feature.id].form if influences.conditions.form.model == "beta" and not element.bases else None
    except FAILURES as error:
        return replace(bare, basis="none", outline=None, notes=(*notes, f"It has no covariance: {error}."))
    directions = () if element.base.kind in ("point", "sphere") else ("i", "j", "k")
    return replace(
        bare,
        notes=(*notes, *(form.notes if form else ())),
        parameters=("x", "y", "z", *directions, *element.shape.sizes),
        values=tuple(_parameters(element, element.base)[0].tolist()),
        covariance=tuple(map(tuple, ((covariance + covariance.T) / 2).tolist())),
        bias=tuple((0.0 - mean).tolist()),
    )


def _parameters(element: Element, geometry: Geometry) -> Array:
    """(trials, parameters), with the location and a cone's diameter where the file reports the feature."""
    place = element.place(geometry)
    sizes = geometry.sizes[:, : len(element.shape.sizes)]
    if element.base.kind == "cone":
        sizes = np.column_stack([sizes[:, 0] + 2 * place[:, 2] * np.tan(sizes[:, 1] / 2), np.degrees(sizes[:, 1])])
    direction = [] if element.base.kind in ("point", "sphere") else [geometry.direction]
    return np.hstack([geometry.to_world(place[:, None])[:, 0], *direction, sizes])


def _gradients(element: Element, influences: Influences) -> dict[str, Array]:
    fid = element.feature.id
    if not element.bases:
        values = _parameters(element, element.base.moved(_STEP * np.vstack([np.eye(STEP), -np.eye(STEP)])))
        return {fid: (values[:STEP] - values[STEP:]) / (2 * _STEP)}
    measured = Trials(influences.model, AsMeasured(influences.measured_shape))
    measured.feature(fid)
    measurand = Measurand(lambda trials: _parameters(element, trials.feature(fid)), Inputs(measured.inputs.features))
    return linearise(measurand, influences).gradients


def _sampling_notes(element: Element, influences: Influences) -> list[str]:
    notes, name, count = [], element.shape.name, len(element.layout)
    if element.basis == "points" and not element.bases and name != "point" and count == len(element.layout.columns):
        level = "its noise is the setup's" if influences.conditions.form.model == "residual" else "its form is assumed"
        notes.append(f"Its {count} points leave no degrees of freedom, so {level}.")
    elif has_few_points(element):
        notes.append(
            f"It has {count} points; the residuals of a {name} give a usable estimate of its form only from "
            f"{FEWEST_FOR_RESIDUALS[name]} on (Linares)."
        )
    return notes


def _outline(element: Element) -> Outline:
    shown = slice(None, None, math.ceil(len(element.layout) / _DRAWN_POINTS))
    residuals = np.zeros(len(element.layout)) if element.residuals is None else element.residuals
    normals = element.outward * element.layout.normals[shown] @ element.base.axes[0]
    extent = np.array([element.region.low, element.region.high]) - element.place(element.base)[0]
    points = element.points[shown]
    return Outline(
        element.base.axes[0].copy(), extent, points, normals, element.outward * residuals[shown], element.region.sweep
    )
