"""The results of features and datum frames, and what a value's result repeats of its features."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from cmm_formats.findings import Finding
from cmm_formats.inspection import Feature
from cmm_formats.results import Band, FeatureResult, FrameResult, Outline

from ..evaluation.features import band_of, moments, parameters
from ..evaluation.like_parts import LikeParts
from ..evaluation.tasks import Task
from ..model.element import FAILURES, Element, NotEvaluable
from ..model.part import PartModel
from ..model.trials import AsMeasured, Trials
from ..sources.influences import Influences

# Linares, Mailhé and Sprauel, table 1: three times the parameters.
FEWEST_FOR_RESIDUALS = {"line": 12, "plane": 9, "circle": 9, "cylinder": 15, "cone": 18, "sphere": 12}
_DRAWN_POINTS = 5000


def feature_result(
    feature: Feature,
    influences: Influences,
    like: LikeParts | None,
    band_coverage: float | None,
    last_notes: tuple[str, ...],
) -> FeatureResult:
    """Without `band_coverage`, its outline has no band."""
    model, named = influences.model, partial(FeatureResult, feature.id, feature.name, feature.type)
    if feature.type == "pattern":
        return named("none", notes=(*feature.notes, Finding("pattern-has-no-parameters")))
    if feature.id not in model.elements:
        count = len(feature.points) if feature.points is not None else feature.n_points
        return named("none", count, notes=(*feature.notes, Finding("no-covariance", why=model.failures[feature.id])))
    element = model.elements[feature.id]
    count = len(element.layout) if _is_probed(element) else feature.n_points
    notes = (*element.feature.notes, *element.notes, *_on_its_points(element, influences))
    if element.is_freeform:
        return named(element.basis, count, notes=(*notes, *last_notes), outline=_outline(element, None))
    try:
        mean, covariance = like.moments(element, influences) if like else moments(element, influences)
        if not np.isfinite(covariance).all():
            raise NotEvaluable("its parameters are not determined")
        form = influences[feature.id].form if influences.conditions.form.model == "beta" and not element.bases else None
    except FAILURES as error:
        return named("none", count, notes=(*notes, Finding("no-covariance", why=error.args[0]), *last_notes))
    directions = () if element.base.kind in ("point", "sphere") else ("i", "j", "k")
    return named(
        element.basis,
        count,
        parameters=("x", "y", "z", *directions, *element.shape.sizes),
        values=tuple(parameters(element, element.base)[0].tolist()),
        covariance=tuple(map(tuple, ((covariance + covariance.T) / 2).tolist())),
        bias=tuple((0.0 - mean).tolist()),
        notes=(*notes, *(form.notes if form else ()), *last_notes),
        outline=_outline(element, band_of(element, influences, band_coverage) if band_coverage else None),
    )


def from_its_features(task: Task, model: PartModel) -> tuple[list[str], bool]:
    """The notes that a value repeats of its features and datums, and whether one of its features has few points."""
    given = task.characteristic
    if task.basis in ("value", "none"):
        return [], False
    elements = [model.elements[fid] for fid in model.members(given.features)]
    notes = [note for element in elements for note in element.value_notes]
    datums = zip(given.frame.datums, model.datum_ids(given.frame), strict=True)
    if unmatched := tuple(datum.label for datum, fids in datums if not fids):
        notes.append(Finding("datum-unmatched", datums=unmatched))
    return notes, any(map(_has_few_points, elements))


def frame_results(influences: Influences) -> Iterator[FrameResult]:
    model = influences.model
    trials = Trials(model, AsMeasured(influences.measured_shape))
    for frame in dict.fromkeys(c.frame for c in model.part.characteristics if c.frame.datums):
        datums = model.datum_ids(frame)
        try:
            motion = trials.frame(tuple(fids for fids in datums if fids), aligned=False)
        except FAILURES:
            continue
        x, y, z = motion.origin[0].tolist()
        axes = tuple((i, j, k) for i, j, k in motion.axes[0].tolist())
        yield FrameResult(tuple(datum.label for datum in frame.datums), datums, (x, y, z), axes)


def _is_probed(element: Element) -> bool:
    return element.basis == "points" and not element.bases


def _has_few_points(element: Element) -> bool:
    return _is_probed(element) and len(element.layout) < FEWEST_FOR_RESIDUALS.get(element.shape.name, 0)


def _on_its_points(element: Element, influences: Influences) -> Iterator[Finding]:
    shape, count = element.shape.name, len(element.layout)
    if _is_probed(element) and shape != "point" and count == len(element.layout.columns):
        is_noise = influences.conditions.form.model == "residual"
        yield Finding("no-residuals-for-noise" if is_noise else "no-residuals-for-form", count=count)
    elif _has_few_points(element):
        yield Finding("few-points", count=count, shape=shape, fewest=FEWEST_FOR_RESIDUALS[shape])


def _outline(element: Element, band: Band | None) -> Outline:
    shown = slice(None, None, math.ceil(len(element.layout) / _DRAWN_POINTS))
    residuals = np.zeros(len(element.layout)) if element.residuals is None else element.residuals
    normals = element.outward * element.layout.normals[shown] @ element.base.axes[0]
    extent = np.array([element.region.low, element.region.high]) - element.place(element.base)[0]
    points, deviations = element.points[shown], element.outward * residuals[shown]
    return Outline(element.base.axes[0].copy(), extent, points, normals, deviations, element.region.sweep, band)
