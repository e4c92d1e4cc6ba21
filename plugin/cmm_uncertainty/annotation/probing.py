"""Where the file or the setup shows a probing for which any U of ours would be far too small."""

from __future__ import annotations

import math
from dataclasses import replace

from cmm_formats.inspection import FORM_TYPES, SIZE_TYPES, Characteristic, DatumFrame, Feature

from ..geometry.least_squares import fewest_points
from ..geometry.shapes import SHAPES
from ..model.datums import features_of
from ..model.element import kind_of, merged
from ..model.extent import probed_sweep
from ..model.part import PartModel
from ..model.patterns import pattern_for
from .task import Task

# In degrees. On less, the centre is over twice as uncertain as the value budget takes it to be.
_SHORT_ARC = 170


def poor_probing(task: Task, model: PartModel) -> str | None:
    """A sentence, if the value rests on a feature that its points leave open, or has the value budget for an arc."""
    given, is_bare = task.characteristic, task.basis == "value" and task.characteristic.type not in FORM_TYPES
    if not (model.undetermined or is_bare):
        return None
    if given.type in SIZE_TYPES | FORM_TYPES:
        given = replace(given, frame=DatumFrame())
    # A datum that could not be modelled is none of the value's features, yet the CMM's value rests on it.
    datums = (fid for datum in given.frame.datums for fid in features_of(datum, model.part, model.strategy.datums))
    for feature in model.beneath(given, *model.members(tuple(datums))):
        if why := model.undetermined.get(feature.id):
            return f"It rests on {feature.name}, and {why}."
        if is_bare and (arc := _arc(feature, model)) < _SHORT_ARC:
            return f"It rests on an arc of {arc:.0f}° of {feature.name}, for which the value budget is too small."
    return None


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


def _arc(feature: Feature, model: PartModel) -> float:
    if feature.type not in ("circle", "cylinder", "cone"):
        return 360.0
    element = model.elements.get(feature.id)
    if element is None or element.bases:
        sweep = merged(feature.actual, feature.nominal).sweep
        return pattern_for(feature, model.strategy.patterns).arc_deg or math.degrees(sweep or math.tau)
    start, end = probed_sweep(element.layout.local)
    return math.degrees(end - start)
