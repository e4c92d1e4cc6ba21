"""U by experiment: a calibrated workpiece's, for the values that are like its own. See docs/calibrated.md."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

from cmm_formats.inspection import FORM_TYPES, PROFILE_TYPES, ZONE_TYPES, Feature
from cmm_formats.results import CharacteristicResult, Origin
from cmm_formats.text.decoding import fold

from ..core.distributions import EitherWay, Student
from ..model.part import PartModel
from ..propagation.engine import propagate
from ..propagation.measurand import Propagated, TrialSettings
from ..setup.learned import CalibratedValue
from ..setup.sections import matches
from ..sources.influences import Influences
from ..sources.terms import Term, direct_terms
from ..sources.thermal import strain_of
from .figures import in_unit
from .learned_form import changed_features
from .task import Task

#: With fewer results than this, k comes from Student's t.
ENOUGH_RESULTS = 20
# A value is like the calibrated one within this share of it or so many mm, or within so many degrees.
_LIKE_SHARE, _LIKE_MM, _LIKE_DEG = 0.1, 1.0, 5.0
# The model's U must be more than so many times that of the runs to count as wider, which so many trials can tell.
_WIDER, _TRIALS = 1.25, 2000
_MEASURED = ("scatter of the runs", "bias of the runs")


@dataclass(frozen=True)
class Experiment:
    """What is found for a value. Without `found`, the words say why the model's U stands."""

    words: tuple[str, ...] = ()
    found: Propagated | None = None
    assumptions: tuple[str, ...] = ()


def coverage_factor(coverage: float, n: int, u: float, u_p: float) -> float:
    k = 2.0 if coverage == 0.95 else Student(0, 1).quantile((1 + coverage) / 2)
    if n >= ENOUGH_RESULTS or not u_p:
        return k
    return max(k, Student(0, 1, (n - 1) * (u / u_p) ** 4).quantile((1 + coverage) / 2))


def experiment_for(
    task: Task, modelled: Propagated | None, influences: Influences, settings: TrialSettings
) -> Experiment:
    """Of several calibrated values that stand for this one, the widest counts."""
    lesson, model, coverage = influences.conditions.workpiece, influences.model, settings.coverage
    if lesson is None or modelled is None or task.characteristic.gauge is not None:
        return Experiment()
    extras = direct_terms(task.characteristic, influences.conditions)

    @cache
    def steady() -> Propagated:
        """What the model finds, whatever the user's seed."""
        again = task.measurand and propagate({0: task.measurand}, influences, settings.fixed(_TRIALS))[0]
        return again or modelled

    tried = [
        (value, _propagated(value, task, extras, coverage)) for value in lesson.values if _names(value, task, model)
    ]
    tried.sort(key=lambda pair: -pair[1].correction.half_width(coverage))
    reasons = []
    for value, found in tried:
        expanded = found.correction.half_width(coverage)
        why = _unlike(value, task, influences) or _other_expansion(lesson.strain, task, influences, expanded)
        # A form value's bias and U go with its size, which has its own test.
        if not why and task.characteristic.type not in FORM_TYPES:
            why = _other_conditions(value, task, steady(), expanded, coverage)
        if why:
            reasons.append(f"The calibrated workpiece's U was not used: {why}.")
            continue
        words = [
            f"U is by experiment: U+|b| of {value.name} in {value.n} runs on "
            f"{lesson.title or 'a calibrated workpiece'}, measured on {lesson.record.measured_on}."
        ]
        if value.model_U is None:
            words.append("The learned file has no model_U, so the runs' conditions could not be compared. Learn again.")
        if not value.states_workpiece and 2 * modelled.budget.get("form", 0.0) > expanded:
            words.append(
                "That leaves out this part's own form, from which the model alone expects more than this U. "
                "State workpiece_u_um in the certificate file."
            )
        return Experiment(tuple(words), found, tuple(f"For U by experiment: {each}" for each in lesson.assumptions))
    return Experiment(tuple(reasons[:1]))


def with_experiment(result: CharacteristicResult, experiment: Experiment) -> CharacteristicResult:
    result = replace(result, notes=(*experiment.words, *result.notes))
    if experiment.found is None:
        return result
    budget = tuple(replace(line, origin=_origin(line.source)) for line in result.budget)
    budget = tuple(replace(line, distribution="two-point") if line.source == _MEASURED[1] else line for line in budget)
    return replace(result, basis="calibrated", budget=budget)


def _origin(source: str) -> Origin:
    return "measured" if source in _MEASURED else "stated"


def _names(value: CalibratedValue, task: Task, model: PartModel) -> bool:
    given = task.characteristic
    features = [fold(model.features[fid].name) for fid in given.features if fid in model.features]
    own = fold(given.name) == fold(value.name) and value.id in (None, given.id)
    return (own and (value.feature is None or fold(value.feature) in features)) or matches(given.name, value.like)


def _unlike(value: CalibratedValue, task: Task, influences: Influences) -> str | None:
    given, model = task.characteristic, influences.model
    size, points = in_unit(given.value, given) or 0.0, points_behind(given.features, model.features)
    if given.type != value.type:
        return f"{value.name} is a {value.type}"
    if task.allowance is not None or given.modifier:
        return "it does not hold the uncertainty of a bonus"
    if changed_features(task, influences):
        return "the process may have changed"
    if points and value.points and points != value.points:
        return f"{value.name} was probed with {value.points} points, and this with {points}"
    if given.type in ZONE_TYPES:
        # What the points miss grows with the value.
        alike = size <= 2 * (value.certified + value.b) + 3 * value.u_p or value.states_workpiece
    else:
        room = _LIKE_DEG if given.quantity == "angle" else max(_LIKE_SHARE * abs(value.certified), _LIKE_MM)
        alike = abs(size - value.certified) <= room
    return None if alike else f"{value.name} is {value.certified:.6g}, too far from {size:.6g}"


def _other_expansion(strain: float, task: Task, influences: Influences, expanded: float) -> str | None:
    """A zone's bias and U need not show which way expansion has moved its feature. The runs had this `strain`."""
    grown = strain_of(influences.model, influences.conditions.thermal).mean - strain
    is_placed = task.characteristic.type in ("position", "point-profile", *PROFILE_TYPES)
    if is_placed and 2 * abs(grown) * influences.model.size > expanded:
        return "the part's known expansion differs from that in the runs by more than their U"
    return None


def _other_conditions(
    value: CalibratedValue, task: Task, modelled: Propagated, expanded: float, coverage: float
) -> str | None:
    """The runs cannot speak for a part that the model knows to be warmer than they were, or measured less well."""
    given, now = task.characteristic, modelled.correction.half_width(coverage)
    scale = math.radians(1) if given.quantity == "angle" else 1.0
    then = now if value.model_U is None else scale * value.model_U
    # Scatter alone gives a zone a bias, of less than its U.
    slack = min(now, then) if given.type in ZONE_TYPES else 0.0
    if abs(modelled.correction.mean + scale * value.model_bias) > expanded + slack:
        return "this value's known bias, as from temperature, differs from that of the runs by more than their U"
    if now > max(_WIDER * then, then + expanded):
        return "the model expects far more error than in the runs, as from temperature, form or where points lie"
    return None


def points_behind(fids: tuple[str, ...], by_id: Mapping[str, Feature]) -> int | None:
    """On these features together, if the file tells."""
    features = [by_id[fid] for fid in fids if fid in by_id]
    counts = [len(feature.points) if feature.points is not None else feature.n_points or 0 for feature in features]
    return sum(counts) if counts and all(counts) else None


def _propagated(value: CalibratedValue, task: Task, extras: list[Term], coverage: float) -> Propagated:
    """The sign of b need not carry over to another place or feature, so it is not corrected: ± (U + |b|) holds."""
    scale = math.radians(1) if task.characteristic.quantity == "angle" else 1.0
    terms = {"certificate": value.u_cal, _MEASURED[0]: value.u_p, "expansion": value.u_b, "other parts": value.u_w}
    budget = {name: u * scale for name, u in terms.items()}
    # The scatter of the runs holds their rounding, but no coarser one.
    for term in (each for each in extras if each.source != "rounding" or each.u > value.u_p * scale):
        budget[term.source] = math.hypot(budget.get(term.source, 0.0), term.u)
    u, bias = math.hypot(*budget.values()), abs(value.b) * scale
    expanded = coverage_factor(coverage, value.n, u, value.u_p * scale) * u
    correction = EitherWay(bias, expanded / Student(0, 1).quantile((1 + coverage) / 2))
    return Propagated(correction, correction, math.hypot(u, bias), "linear", budget | {_MEASURED[1]: bias})
