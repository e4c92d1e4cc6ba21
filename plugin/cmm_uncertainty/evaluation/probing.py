"""What the file or the setup shows of a probing, where that leaves a value without a U or short of the whole truth."""

from __future__ import annotations

import math
from dataclasses import replace

from cmm_formats.inspection import FORM_TYPES, SIZE_TYPES, Characteristic, DatumFrame, Feature

from ..characteristics.form import WHOLE_SURFACE
from ..geometry.least_squares import fewest_points
from ..geometry.pose import unit
from ..geometry.shapes import SHAPES
from ..model.datums import features_of
from ..model.element import ALIGNMENT, Layout, kind_of, merged
from ..model.extent import probed_sweep
from ..model.part import PartModel
from ..model.patterns import pattern_for
from ..model.places import listed_places
from .task import Task

# In degrees. On less, the centre is over twice as uncertain as the value budget takes it to be. A ball's is of its cap.
_SHORT_ARCS = {"circle": 170, "cylinder": 170, "cone": 170, "torus": 170, "sphere": 120}


def poor_probing(task: Task, model: PartModel) -> str | None:
    """A sentence, if the value rests on a feature that its points leave open, or has the value budget for an arc."""
    given, is_bare = task.characteristic, task.basis == "value" and task.characteristic.type not in FORM_TYPES
    if not (model.undetermined or is_bare):
        return None
    if given.type in SIZE_TYPES | FORM_TYPES:
        given = replace(given, frame=DatumFrame())
    for feature in _beneath(given, model):
        if feature.id in model.undetermined:
            return f"It rests on {feature.name}, and {model.failures[feature.id]}."
        if is_bare and feature.type in _SHORT_ARCS and (arc := _arc(feature, model)) < _SHORT_ARCS[feature.type]:
            return f"It rests on an arc of {arc:.0f}° of {feature.name}, for which the value budget is too small."
    assert task.measurand is not None
    if is_aligned(task, model) or any(term.source == "alignment" for term in task.measurand.terms):
        for feature in _beneath(replace(given, features=(), frame=model.alignment_frame[0]), model):
            if feature.id in model.undetermined:
                return f"It rests on the alignment to {feature.name}, and {model.failures[feature.id]}."
    return None


def is_aligned(task: Task, model: PartModel) -> bool:
    """Whether the model takes the value in the part's coordinate system."""
    assert task.measurand is not None
    own, used = model.own_features(task.characteristic), task.measurand.inputs.features
    return ALIGNMENT in used or bool((used - own) & {fid for fids in model.alignment[0] for fid in fids})


def exact_fits(given: Characteristic, model: PartModel) -> list[tuple[Feature, int]]:
    """A form value's features whose points are too few to show any form, and the number of those."""
    found = []
    for feature in filter(None, map(model.features.get, model.members(given.features))):
        element = model.elements.get(feature.id)
        if element is not None and (element.basis == "points" or feature.n_points):
            count, parameters = len(element.layout), len(element.layout.columns)
        else:
            count = len(feature.points) if feature.points else feature.n_points or 0
            parameters = fewest_points(kind_of(feature)) if element is None and kind_of(feature) in SHAPES else 0
        if 0 < count <= parameters:
            found.append((feature, count))
    return found


def greater_forms(given: Characteristic, model: PartModel) -> list[Feature]:
    """A form value's features whose own form in the file is past its limit, and more than another fit would explain."""
    most = max((given.limits or (None, None))[1] or math.inf, 2 * (given.value or 0.0))
    features = filter(None, map(model.features.get, model.members(given.features)))
    return [f for f in features if WHOLE_SURFACE.get(given.type) == f.type and not f.points and (f.form or 0.0) > most]


def _beneath(given: Characteristic, model: PartModel) -> list[Feature]:
    """A datum that could not be modelled is none of the value's features, yet the CMM's value rests on it."""
    datums = (fid for datum in given.frame.datums for fid in features_of(datum, model.part, model.strategy.datums))
    return model.beneath(given, *model.members(tuple(datums)))


def _arc(feature: Feature, model: PartModel) -> float:
    element, pattern = model.elements.get(feature.id), pattern_for(feature, model.strategy.patterns)
    if element is not None and not element.bases:
        layout = element.layout
    elif element is None and (listed := listed_places(feature, pattern)):
        layout = Layout.on(listed.base, listed.base.to_local(listed.xyz[None])[0])
    else:
        return pattern.arc_deg or math.degrees(merged(feature.actual, feature.nominal).sweep or math.tau)
    if feature.type == "sphere":
        heights = layout.normals @ unit(layout.normals.sum(axis=0))
        return 2 * math.degrees(math.acos(heights.clip(-1, 1).min()))
    start, end = probed_sweep(layout.local)
    return math.degrees(end - start)
