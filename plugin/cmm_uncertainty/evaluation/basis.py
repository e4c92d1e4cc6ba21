"""Chooses what a value's U rests on: the best evidence that the file has, or nothing where that is too poor."""

from __future__ import annotations

import math
from dataclasses import replace

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import FORM_TYPES, SIZE_TYPES, ZONE_TYPES, Characteristic, DatumFrame, Feature

from ..audit.filters import filterable, find_filter
from ..core.checks import Check
from ..geometry.pose import unit
from ..model.datums import features_of
from ..model.element import ALIGNMENT, FAILURES, Layout, merged
from ..model.extent import probed_sweep
from ..model.filtering import in_words
from ..model.part import PartModel
from ..model.patterns import listed_places, pattern_for
from ..requirements.reported import is_a_width
from ..sources.terms import has_own_term
from .further import with_further_checks, with_reported_whole
from .tasks import Modeller, Task

# In degrees. On less, the centre is over twice as uncertain as the value budget takes it to be. A ball's is of its cap.
_SHORT_ARCS = {"circle": 170, "cylinder": 170, "cone": 170, "torus": 170, "sphere": 120}


def choose_task(given: Characteristic, plain: Modeller, predicting: bool) -> tuple[Task, Modeller]:
    """A reported value's task, and the modeller that made it.

    That sees the part through the value's filter, if one is stated or the audit finds one. Else it is `plain`.
    """
    modeller = plain.through(given, given.filter)
    task = task_for(given, modeller, predicting)
    if task.audit and task.audit.reproduced is False:
        unfiltered = task.audit.value
        found, notes = find_filter(given, unfiltered, plain.model, lambda each: plain.through(given, each).auditor)
        if found is not None:
            modeller = plain.through(given, found)
            task = task_for(given, modeller, predicting)
            # Nobody said that the drawing allows this filter, so the value without it must conform too.
            doubt = Check("the value without the unstated filter", "holds", unfiltered)
            task = replace(task, doubts=(*task.doubts, doubt))
        task = replace(task, notes=(*task.notes, *notes))
    if task.audit and (filters := [in_words(e.filter) for e in filterable(given, modeller.model) if e.filter]):
        task = replace(task, evaluation=", ".join(filter(None, [task.evaluation, *dict.fromkeys(filters)])))
    return task, modeller


def task_for(given: Characteristic, modeller: Modeller, predicting: bool) -> Task:
    """With `predicting`, values that are ours to compute may rest on nominal features and typical surfaces."""
    if given.quantity == "other":
        return Task(given, "none", notes=(Finding("no-length-or-angle"),))
    if given.value is None and not given.compute:
        return Task(given, "none", notes=(Finding("no-value"),))
    if given.invalid and is_a_width(given) and (given.value or 0) < 0:
        return Task(given, "none")
    if given.gauge is not None and has_own_term(given, modeller.influences.conditions):
        return with_reported_whole(modeller.by_hand_gauge(given), modeller)
    task = _as_by_a_cmm(given, modeller, predicting)
    if task.measurand and (why := _poor_probing(task, modeller.model)):
        task = task.without_u(why)
    if given.gauge is not None:
        note = Finding("cmm-u-for-gauge", gauge=given.gauge)
        task = replace(task, notes=(*task.notes, note), doubts=(*task.doubts, Check(note, "voids")))
    return task


def is_aligned(task: Task, model: PartModel) -> bool:
    """Whether the model takes the value in the part's coordinate system."""
    if task.measurand is None:
        return False
    own, used = model.own_features(task.characteristic), task.measurand.inputs.features
    return ALIGNMENT in used or bool((used - own) & {fid for fids in model.alignment[0] for fid in fids})


def _as_by_a_cmm(given: Characteristic, modeller: Modeller, predicting: bool) -> Task:
    """From its features; and failing that, from its value alone."""
    try:
        audit = modeller.auditor.audit(given)
        valued, notes = given, audit.notes
        if given.value is None:
            if modeller.auditor.is_invented(audit.inputs) and not predicting:
                lacking = tuple(sorted(audit.inputs.guesses)) or ("the points of its feature",)
                return Task(given, "none", notes=(Finding("not-computed-without", lacking=lacking),))
            expected = _expected(given) if predicting and given.type not in FORM_TYPES else None
            valued, notes = replace(given, value=expected or audit.value), (*notes, Finding("computed-here"))
        task = modeller.by_features(valued, audit, notes)
        return task if predicting else with_reported_whole(with_further_checks(task, modeller), modeller)
    except FAILURES as error:
        # This is the usual way for an export of values alone: the audit finds no feature to evaluate.
        if given.value is None and not predicting:
            return Task(given, "none", notes=(Finding("not-computed", why=error.args[0]),))
        valued = replace(given, value=_expected(given)) if given.value is None else given
        return with_reported_whole(modeller.by_value(valued, error.args[0]), modeller)


def _expected(given: Characteristic) -> float:
    """The value for which U is predicted: the nominal, or for a zone half its tolerance."""
    low, high = given.limits or (None, None)
    if given.type in ZONE_TYPES:
        return (high or 0.0) / 2
    if given.nominal is not None:
        return given.nominal
    return (low + high) / 2 if low is not None and high is not None else high or low or 0.0


def _poor_probing(task: Task, model: PartModel) -> Finding | None:
    """If the value rests on a feature that its points leave open, or has the value budget for a short arc."""
    given, is_bare = task.characteristic, task.basis == "value" and task.characteristic.type not in FORM_TYPES
    if not (model.undetermined or is_bare):
        return None
    if given.type in SIZE_TYPES | FORM_TYPES:
        given = replace(given, frame=DatumFrame())
    for feature in _beneath(given, model):
        if feature.id in model.undetermined:
            return Finding("feature-undetermined", feature=feature.name, why=model.failures[feature.id])
        if is_bare and feature.type in _SHORT_ARCS and (arc := _arc(feature, model)) < _SHORT_ARCS[feature.type]:
            return Finding("arc-too-short", arc=Quantity(arc, "deg"), feature=feature.name)
    assert task.measurand is not None
    if is_aligned(task, model) or any(term.source == "alignment" for term in task.measurand.terms):
        for feature in _beneath(replace(given, features=(), frame=model.alignment_frame[0]), model):
            if feature.id in model.undetermined:
                return Finding("alignment-undetermined", feature=feature.name, why=model.failures[feature.id])
    return None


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
