"""U by experiment: a calibrated workpiece's, for the values that are like its own. See docs/calibrated.md."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from cmm_formats.findings import Finding
from cmm_formats.inspection import FORM_TYPES, PROFILE_TYPES, ZONE_TYPES, Feature
from cmm_formats.results import Contribution
from cmm_formats.text.decoding import fold

from ..core.distributions import EitherWay, Student
from ..core.estimates import Estimate
from ..model.part import PartModel
from ..setup.learned import CalibratedValue
from ..setup.sections import matches
from ..sources.budget_lines import distribution_of
from ..sources.influences import Influences
from ..sources.terms import direct_terms
from ..sources.thermal import strain_of
from .estimator import Estimator
from .learned_form import changed_features
from .tasks import Task

#: With fewer results than this, k comes from Student's t.
ENOUGH_RESULTS = 20
# A value is like the calibrated one within this share of it or so many mm, or within so many degrees.
_LIKE_SHARE, _LIKE_MM, _LIKE_DEG = 0.1, 1.0, 5.0
# The model's U must be more than so many times that of the runs to count as wider, which so many trials can tell.
_WIDER, _TRIALS = 1.25, 2000
_SCATTER = "scatter of the runs"


@dataclass(frozen=True)
class Experiment:
    """What the runs give a value. Without an estimate, the notes say why the model's U stands."""

    notes: tuple[str, ...] = ()
    estimate: Estimate | None = None
    assumptions: tuple[str, ...] = ()


def coverage_factor(coverage: float, n: int, u: float, u_p: float) -> float:
    k = 2.0 if coverage == 0.95 else Student(0, 1).quantile((1 + coverage) / 2)
    if n >= ENOUGH_RESULTS or not u_p:
        return k
    return max(k, Student(0, 1, (n - 1) * (u / u_p) ** 4).quantile((1 + coverage) / 2))


def experiment_for(task: Task, modelled: Estimate | None, estimator: Estimator) -> Experiment:
    """Of several calibrated values that stand for this one, the widest counts."""
    influences, coverage = estimator.modeller.influences, estimator.settings.coverage
    lesson = influences.conditions.workpiece
    if lesson is None or modelled is None or task.characteristic.gauge is not None:
        return Experiment()

    @cache
    def steady() -> Estimate:
        """What the model finds, whatever the user's seed."""
        return estimator.run({0: task.measurand}, estimator.settings.fixed(_TRIALS))[0] or modelled

    named = (value for value in lesson.values if _stands_for(value, task, influences.model))
    tried = [(value, _estimate(value, task, influences, coverage)) for value in named]
    tried.sort(key=lambda pair: -pair[1].correction.half_width(coverage))
    refusals = []
    for value, found in tried:
        expanded = found.correction.half_width(coverage)
        why = _unlike(value, task, influences) or _other_expansion(lesson.strain, task, influences, expanded)
        # A form value's bias and U go with its size, which has its own test.
        if not why and task.characteristic.type not in FORM_TYPES:
            why = _other_conditions(value, task, steady(), expanded, coverage)
        if why:
            refusals.append(Finding("experiment-not-used", why=why))
            continue
        workpiece, day = lesson.title or "a calibrated workpiece", lesson.record.measured_on
        notes = [Finding("u-by-experiment", value=value.name, runs=value.n, workpiece=workpiece, day=day)]
        if value.model_U is None:
            notes.append(Finding("experiment-not-compared"))
        if not value.states_workpiece and any(e.source == "form" and 2 * e.u > expanded for e in modelled.budget):
            notes.append(Finding("experiment-leaves-out-form"))
        assumed = tuple(Finding("assumed-for-experiment", assumed=each) for each in lesson.assumptions)
        return Experiment(tuple(notes), found, assumed)
    return Experiment(tuple(refusals[:1]))


def _stands_for(value: CalibratedValue, task: Task, model: PartModel) -> bool:
    given = task.characteristic
    features = [fold(model.features[fid].name) for fid in given.features if fid in model.features]
    own = fold(given.name) == fold(value.name) and value.id in (None, given.id)
    return (own and (value.feature is None or fold(value.feature) in features)) or matches(given.name, value.like)


def _unlike(value: CalibratedValue, task: Task, influences: Influences) -> Finding | None:
    given, model = task.characteristic, influences.model
    size, points = (given.value or 0.0) / _scale(task), points_behind(given.features, model.features)
    if given.type != value.type:
        return Finding("experiment-of-other-type", value=value.name, type=value.type)
    if task.allowance is not None or given.modifier:
        return Finding("experiment-without-bonus")
    if changed_features(task, influences):
        return Finding("experiment-before-change")
    if points and value.points and points != value.points:
        return Finding("experiment-with-other-points", value=value.name, then=value.points, now=points)
    if given.type in ZONE_TYPES:
        # What the points miss grows with the value.
        alike = size <= 2 * (value.certified + value.b) + 3 * value.u_p or value.states_workpiece
    else:
        room = _LIKE_DEG if given.quantity == "angle" else max(_LIKE_SHARE * abs(value.certified), _LIKE_MM)
        alike = abs(size - value.certified) <= room
    return None if alike else Finding("experiment-of-other-size", value=value.name, then=value.certified, now=size)


def _other_expansion(strain: float, task: Task, influences: Influences, expanded: float) -> Finding | None:
    """A zone's bias and U need not show which way expansion has moved its feature. The runs had this `strain`."""
    grown = strain_of(influences.model, influences.conditions.thermal).mean - strain
    is_placed = task.characteristic.type in ("position", "point-profile", *PROFILE_TYPES)
    if is_placed and 2 * abs(grown) * influences.model.size > expanded:
        return Finding("experiment-with-other-expansion")
    return None


def _other_conditions(
    value: CalibratedValue, task: Task, modelled: Estimate, expanded: float, coverage: float
) -> Finding | None:
    """The runs cannot speak for a part that the model knows to be warmer than they were, or measured less well."""
    given, now, scale = task.characteristic, modelled.correction.half_width(coverage), _scale(task)
    then = now if value.model_U is None else scale * value.model_U
    # Scatter alone gives a zone a bias, of less than its U.
    slack = min(now, then) if given.type in ZONE_TYPES else 0.0
    if abs(modelled.correction.mean + scale * value.model_bias) > expanded + slack:
        return Finding("experiment-with-other-bias")
    if now > max(_WIDER * then, then + expanded):
        return Finding("experiment-with-less-error")
    return None


def points_behind(fids: tuple[str, ...], by_id: Mapping[str, Feature]) -> int | None:
    """On these features together, if the file tells."""
    features = [by_id[fid] for fid in fids if fid in by_id]
    counts = [len(feature.points) if feature.points is not None else feature.n_points or 0 for feature in features]
    return sum(counts) if counts and all(counts) else None


def _estimate(value: CalibratedValue, task: Task, influences: Influences, coverage: float) -> Estimate:
    """The sign of b need not carry over to another place or feature, so it is not corrected: ± (U + |b|) holds."""
    scale, extras = _scale(task), direct_terms(task.characteristic, influences.conditions)
    terms = {"certificate": value.u_cal, _SCATTER: value.u_p, "expansion": value.u_b, "other parts": value.u_w}
    sizes = {name: u * scale for name, u in terms.items()}
    # The scatter of the runs holds their rounding, but no coarser one.
    for term in (each for each in extras if each.source != "rounding" or each.u > value.u_p * scale):
        sizes[term.source] = math.hypot(sizes.get(term.source, 0.0), term.u)
    u, bias = math.hypot(*sizes.values()), abs(value.b) * scale
    expanded = coverage_factor(coverage, value.n, u, value.u_p * scale) * u
    correction = EitherWay(bias, expanded / Student(0, 1).quantile((1 + coverage) / 2))
    budget = [
        Contribution(name, u, "measured" if name == _SCATTER else "stated", distribution_of(name, extras, influences))
        for name, u in sizes.items()
    ]
    budget.append(Contribution("bias of the runs", bias, "measured", "two-point"))
    return Estimate(correction, correction, math.hypot(u, bias), "linear", tuple(budget))


def _scale(task: Task) -> float:
    """From the learned file's unit, which is the degree for an angle."""
    return math.radians(1) if task.characteristic.quantity == "angle" else 1.0
