"""One part, from its model to its result. `decide_value` is the loop that takes each value to its verdict."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from cmm_formats.findings import Finding
from cmm_formats.inspection import Characteristic, Part
from cmm_formats.results import Basis, CharacteristicResult, FeatureResult, PartResult

from ..core.estimates import Estimate, Need
from ..decision.decide import Decided, Policy, decide
from ..evaluation.basis import choose_task, is_aligned
from ..evaluation.calibrated import experiment_for
from ..evaluation.estimator import Estimator
from ..evaluation.learned_form import LearnedForm
from ..evaluation.like_parts import LikeParts
from ..evaluation.preparation import Preparation
from ..evaluation.tasks import Modeller, Task
from ..execution.processes import in_processes, stop_ready_helper
from .assumptions import part_assumptions
from .features import feature_result, frame_results, from_its_features
from .shares import Share, helpers_for, shares_of, whole
from .values import Remark, placeholder_result, value_result

# A part with more features than this has its form plots without bands, which would cost it seconds.
_MOST_BANDS = 200

#: Told the work done, and the whole.
Progress = Callable[[int, int], None]


class Annotated(NamedTuple):
    result: PartResult
    #: The part's own, with the values that were computed here.
    values: tuple[Characteristic, ...]
    assumptions: list[str]


class _Value(NamedTuple):
    """A value's result, and what the part's assumptions depend on. A helper process can hand it back."""

    result: CharacteristicResult
    characteristic: Characteristic
    basis: Basis
    is_aligned: bool = False
    assumptions: tuple[str, ...] = ()


#: Of one share, by their places in the part's lists.
_Results = tuple[dict[int, _Value], dict[int, FeatureResult]]


def decide_value(index: int, task: Task, first: Estimate | None, estimator: Estimator, policy: Policy) -> Decided:
    """From the `first` estimate on, makes those that the decision asks for, until it has a verdict."""
    checks = [estimator.modeller.check_of(each) for each in (task, *task.further)]
    estimates = {Need(): first}
    while isinstance(answer := decide(task.judged, checks, estimates, policy), Need):
        estimates |= estimator.meet(answer, index, task, first)
    return answer


def annotate_part(part: Part, prepared: Preparation, progress: Progress | None, like: LikeParts | None) -> Annotated:
    # A learned form is checked against all values at once, and what like parts have in common is kept in this process.
    shares = shares_of(part) if prepared.conditions.form_lesson is None and like is None else [whole(part)]
    # Each process fits the part for itself, so the helpers are sent off before this one begins to.
    here = cache(lambda: _Evaluation(part, prepared, like, in_bulk=len(shares) > 1))
    helpers = helpers_for((part,), sum(len(share.features) for share in shares[1:]))
    if not helpers:
        stop_ready_helper()
    if len(shares) == 1:
        each = [here().results(shares[0], progress)]
    else:
        in_a_helper = partial(_in_a_helper, part, prepared.recipe((part,)))
        each = in_processes(lambda share: here().results(share), shares, helpers, in_a_helper, progress)
    found = {index: value for values, _ in each for index, value in values.items()}
    features = {place: feature for _, features in each for place, feature in features.items()}
    by_id = {value.result.id: value.result for value in found.values()}
    values = [
        found.get(index) or _Value(placeholder_result(c, by_id[c.placeholder_for or ""]), c, "none")
        for index, c in enumerate(part.characteristics)
    ]
    influences, (of_form, assumed_of_form) = here().plain.influences, here().learned.of_the_part()
    result = PartResult(
        part.id,
        part.serial,
        tuple(features[place] for place in sorted(features)),
        tuple(value.result for value in values),
        tuple(frame_results(influences)),
        (*_on_its_status(part), *part.notes, *of_form),
        part.status,
        part.identity,
        part.measured_at,
    )
    bases, aligned = {value.basis for value in values}, any(value.is_aligned for value in values)
    assumed = [each for value in values for each in value.assumptions]
    assumed += [*part_assumptions(influences, prepared.setup, bases, aligned), *assumed_of_form]
    return Annotated(result, tuple(value.characteristic for value in values), assumed)


class _Evaluation:
    """Evaluates shares of one part. What it finds for one does not depend on which others it has seen."""

    def __init__(self, part: Part, prepared: Preparation, like: LikeParts | None, in_bulk: bool) -> None:
        self._part, self._prepared, self._fillers = part, prepared, _placeholders(part)
        self._settings, self._like = replace(prepared.settings, in_bulk=in_bulk), like
        influences = prepared.influences_on(part)
        self.plain = Modeller(influences, like.has_met) if like else Modeller(influences)
        self.learned = LearnedForm(influences)

    def results(self, share: Share, progress: Progress | None = None) -> _Results:
        given = {index: self._part.characteristics[index] for index in share.characteristics}
        tasks, modellers = {}, dict[Modeller, list[int]]()
        for index in (index for index, c in given.items() if c.id not in self._fillers):
            tasks[index], modeller = choose_task(given[index], self.plain, self._prepared.predicting)
            modellers.setdefault(modeller, []).append(index)
        tasks, values = self.learned.with_signatures(tasks), dict[int, _Value]()
        # The values that are seen through one filter, or through none, share their trials.
        for modeller, indices in modellers.items():
            estimator = Estimator(modeller, self._settings, self._like)
            own = {index: tasks[index] for index in indices}
            first = estimator.first_estimates(own, progress if modeller is self.plain else None)
            values |= {index: self._value(index, task, found, estimator) for index, (task, found) in first.items()}
        return values, {place: self._feature(place) for place in share.features}

    def _value(self, index: int, task: Task, modelled: Estimate | None, estimator: Estimator) -> _Value:
        rules, experiment = self._prepared.setup.decision, experiment_for(task, modelled, estimator)
        first = experiment.estimate or modelled
        # More trials add nothing to a U by experiment, and a prediction decides nothing for good.
        max_trials = None if experiment.estimate or self._prepared.predicting else self._settings.max_trials
        policy = Policy(rules.rule, rules.coverage, max_trials)
        answer = decide_value(index, task, first, estimator, policy)
        # A number of trials that was asked for stands for U, even where the decision took more.
        published = answer.case.estimate if self._settings.trials is None else first
        of_features, has_few_points = from_its_features(task, estimator.modeller.model)
        of_form, has_changed = self.learned.of_a_value(index, task, experiment.estimate is not None)
        last: list[Remark] = [("few-points" if has_few_points else None, None)]
        last.append(("changed-process" if has_changed else None, of_form))
        basis: Basis = "calibrated" if experiment.estimate else task.basis
        result = value_result(task, basis, published, answer, rules.large_u, [*experiment.notes, *of_features], last)
        aligned = is_aligned(task, self.plain.model)
        return _Value(result, task.characteristic, task.basis, aligned, experiment.assumptions)

    def _feature(self, place: int) -> FeatureResult:
        feature, is_plotted = self._part.features[place], self._settings.budgets and not self._prepared.predicting
        coverage = self._settings.coverage if is_plotted and len(self._part.features) <= _MOST_BANDS else None
        of_form = self.learned.of_a_feature(feature.id)
        return feature_result(feature, self.plain.influences, self._like, coverage, of_form)


def _in_a_helper(part: Part, recipe: Callable[[], Preparation]) -> Callable[[Share], _Results]:
    return _Evaluation(part, recipe(), None, in_bulk=True).results


def _on_its_status(part: Part) -> list[Finding]:
    if part.status == "invalid":
        return [Finding("invalid-run")]
    is_unexplained = part.status == "fail" and not any(c.status == "fail" for c in part.characteristics)
    return [Finding("cmm-failed-part")] if is_unexplained else []


def _placeholders(part: Part) -> set[str]:
    """The fillers that need no decision. One that the CMM failed or doubted needs one, unless its sibling was too."""
    real = {c.id: c for c in part.characteristics if c.placeholder_for is None}
    return {
        c.id
        for c in part.characteristics
        if (sibling := real.get(c.placeholder_for or "")) is not None
        and (c.status != "fail" or sibling.status == "fail")
        and (c.invalid is None or sibling.invalid is not None)
    }
