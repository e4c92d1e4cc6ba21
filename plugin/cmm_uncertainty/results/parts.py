"""One part, from its model to its result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from cmm_formats.inspection import Characteristic, Part
from cmm_formats.results import CharacteristicResult, FeatureResult, Flag, FrameResult, PartResult

from ..evaluation.bands import MOST_FEATURES, with_band
from ..evaluation.calibrated import experiment_for, with_experiment
from ..evaluation.distributions import with_distributions
from ..evaluation.features import feature_result, has_few_points
from ..evaluation.figures import placeholder_result
from ..evaluation.filters import Filters
from ..evaluation.judging import Judge
from ..evaluation.learned_form import OfValues, with_findings, with_signatures
from ..evaluation.like_parts import LikeParts
from ..evaluation.origins import with_origins
from ..evaluation.preparation import Preparation
from ..evaluation.probing import is_aligned
from ..evaluation.task import Task
from ..evaluation.tasks import Modeller
from ..evaluation.unmoved import with_sound_u
from ..execution.processes import in_processes
from ..model.element import FAILURES
from ..model.part import PartModel
from ..model.trials import AsMeasured, Trials
from ..propagation.engine import propagate
from ..propagation.measurand import Measurand, Propagated, TrialSettings
from ..propagation.monte_carlo import Progress
from ..sources.influences import Influences
from .assumptions import part_assumptions
from .shares import Share, helpers_for, shares_of, whole

#: A task as it was carried out in the end, its result, and what was assumed for it.
Evaluated = tuple[Task, CharacteristicResult, tuple[str, ...]]


class Evaluation(NamedTuple):
    """Of one share, by places in the part's lists. It is plain data, which a helper process can hand back."""

    values: dict[int, Evaluated]
    features: dict[int, FeatureResult]
    of_values: OfValues


class Annotated(NamedTuple):
    result: PartResult
    #: The part's own, with the values that were computed here.
    values: tuple[Characteristic, ...]
    assumptions: list[str]


def annotate_part(
    part: Part, prepared: Preparation, predicting: bool, progress: Progress | None, like: LikeParts | None = None
) -> Annotated:
    # A learned form is checked against all values at once, and what like parts have in common is kept in this process.
    shares = shares_of(part) if prepared.conditions.form_lesson is None and like is None else [whole(part)]
    if len(shares) > 1:
        influences, each = _in_shares(part, shares, prepared, predicting, progress)
    else:
        influences = prepared.influences_on(part)
        each = [_Shares(influences, prepared, predicting, progress, like).evaluated(shares[0])]
    model, fillers, of_values = influences.model, _placeholders(part), each[0].of_values
    found = {index: value for share in each for index, value in share.values.items()}
    features = tuple(feature for _, feature in sorted(pair for share in each for pair in share.features.items()))
    tasks, results = [found[index][0] for index in sorted(found)], [found[index][1] for index in sorted(found)]
    assumed = [words for index in sorted(found) for words in found[index][2]]
    by_id = {result.id: result for result in results}
    for index, task in enumerate(tasks):
        if task.characteristic.id in fillers:
            results[index] = placeholder_result(task, by_id[task.characteristic.placeholder_for or ""])
    done = PartResult(part.id, part.serial, features, tuple(results), _frames(influences), _notes(part), part.status)
    done = replace(done, identity=part.identity, measured_at=part.measured_at)
    aligned = any(task.measurand and is_aligned(task, model) for task in tasks)
    done, of_form = with_findings(done, tasks, of_values, influences)
    assumed += part_assumptions(influences, prepared.setup, {task.basis for task in tasks}, aligned)
    return Annotated(done, tuple(task.characteristic for task in tasks), assumed + of_form)


class _Shares:
    """Evaluates shares of one part. What it finds for one does not depend on which others it has seen."""

    def __init__(
        self, influences: Influences, prepared: Preparation, predicting: bool, progress: Progress | None = None,
        like: LikeParts | None = None, in_bulk: bool = False,
    ) -> None:  # fmt: skip
        self._prepared = replace(prepared, settings=replace(prepared.settings, in_bulk=in_bulk))
        self._part, self._predicting = influences.model.part, predicting
        self._progress, self._like, self._fillers = progress, like, _placeholders(self._part)
        self._plain = Modeller(influences, predicting, like)
        self._filters = Filters(self._plain, predicting)

    def evaluated(self, share: Share) -> Evaluation:
        plain, prepared, predicting, like = self._plain, self._prepared, self._predicting, self._like
        given = (self._part.characteristics[index] for index in share.characteristics)
        set_by = [(Task(c, "none"), plain) if c.id in self._fillers else self._filters.task(c) for c in given]
        tasks, of_values = with_signatures([task for task, _ in set_by], plain.influences)
        found: dict[int, Evaluated] = {}
        for modeller in dict.fromkeys(modeller for _, modeller in set_by):
            rows = zip(share.characteristics, tasks, set_by, strict=True)
            own = {index: task for index, task, (_, each) in rows if each is modeller}
            found |= _evaluated(
                own, modeller, prepared, predicting, self._progress if modeller is plain else None, like
            )
        values = {index: (_on_record(task), result, assumed) for index, (task, result, assumed) in found.items()}
        return Evaluation(values, {place: self._feature(place) for place in share.features}, of_values)

    def _feature(self, place: int) -> FeatureResult:
        influences, settings = self._plain.influences, self._prepared.settings
        feature = feature_result(self._part.features[place], influences, self._like)
        if len(self._part.features) <= MOST_FEATURES and not self._predicting and settings.budgets:
            return with_band(feature, influences, settings.coverage)
        return feature


def _in_shares(
    part: Part, shares: list[Share], prepared: Preparation, predicting: bool, progress: Progress | None
) -> tuple[Influences, list[Evaluation]]:
    # Each process fits the part for itself, so the helpers are sent off before this one begins to.
    influences = cache(lambda: prepared.influences_on(part))
    own = cache(lambda: _Shares(influences(), prepared, predicting, in_bulk=True))
    helping = partial(_helping, part, prepared.recipe((part,)), predicting)
    helpers = helpers_for((part,), sum(len(share.features) for share in shares[1:]))
    found = in_processes(lambda share: own().evaluated(share), shares, helpers, helping, progress)
    return influences(), found


def _helping(part: Part, recipe: Callable[[], Preparation], predicting: bool) -> Callable[[Share], Evaluation]:
    """Run in a helper process."""
    prepared = recipe()
    return _Shares(prepared.influences_on(part), prepared, predicting, in_bulk=True).evaluated


def _on_record(task: Task) -> Task:
    """What is still asked of a task once it is decided."""
    return Task(task.characteristic, task.basis, task.measurand and Measurand(None, task.measurand.inputs))


def _evaluated(
    tasks: dict[int, Task], modeller: Modeller, prepared: Preparation, predicting: bool, progress: Progress | None,
    like: LikeParts | None,
) -> dict[int, Evaluated]:  # fmt: skip
    """The values that are seen through one filter, or through none."""
    influences, settings = modeller.influences, prepared.settings
    outcomes = _propagated(tasks, influences, settings, progress, like)
    for index, outcome in outcomes.items():
        tasks[index], outcomes[index] = with_sound_u(index, tasks[index], outcome, modeller, settings)
    judge = Judge(influences, settings, prepared.setup.decision, predicting)
    found = {}
    for index, task in judge.with_near_readings(tasks, outcomes).items():
        experiment = experiment_for(task, outcomes.get(index), influences, settings)
        result = judge.result(index, task, experiment.found or outcomes.get(index), by_model=not experiment.found)
        result = with_origins(_with_feature_notes(result, task, influences.model), task, influences)
        result = with_experiment(with_distributions(result, task, influences), experiment)
        found[index] = task, result, tuple(experiment.assumptions)
    return found


def _notes(part: Part) -> tuple[str, ...]:
    if part.status == "invalid":
        return ("The CMM does not vouch for its measurement of this part.", *part.notes)
    if part.status == "fail" and not any(c.status == "fail" for c in part.characteristics):
        return ("The CMM failed this part as a whole, and names no value that failed.", *part.notes)
    return part.notes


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


def _propagated(
    tasks: dict[int, Task],
    influences: Influences,
    settings: TrialSettings,
    progress: Progress | None,
    like: LikeParts | None,
) -> dict[int, Propagated | None]:
    measurands = {index: task.measurand for index, task in tasks.items() if task.measurand}
    if like is None:
        return propagate(measurands, influences, settings, progress)
    known = {index: found for index in measurands if (found := like.find(tasks[index], influences))}
    fresh = propagate(
        {index: each for index, each in measurands.items() if index not in known}, influences, settings, progress
    )
    for index, found in fresh.items():
        if found is not None:
            like.keep(tasks[index], influences, found)
    return fresh | known


def _with_feature_notes(result: CharacteristicResult, task: Task, model: PartModel) -> CharacteristicResult:
    if task.basis in ("value", "none"):
        return result
    elements = [model.elements[fid] for fid in model.members(task.characteristic.features)]
    notes = [note for element in elements for note in element.value_notes]
    notes += _unmatched(task.characteristic, model)
    few: tuple[Flag, ...] = ("few-points",) if any(has_few_points(element) for element in elements) else ()
    return replace(result, notes=(*notes, *result.notes), flags=tuple(dict.fromkeys((*result.flags, *few))))


def _unmatched(characteristic: Characteristic, model: PartModel) -> list[str]:
    pairs = zip(characteristic.frame.datums, model.datum_ids(characteristic.frame), strict=True)
    labels = [datum.label for datum, fids in pairs if not fids]
    if not labels:
        return []
    return [f"No feature matches datum {', '.join(labels)}, so the part's coordinate system stands in ([datums])."]


def _frames(influences: Influences) -> tuple[FrameResult, ...]:
    model, frames = influences.model, []
    trials = Trials(model, AsMeasured(influences.measured_shape))
    for frame in dict.fromkeys(c.frame for c in model.part.characteristics if c.frame.datums):
        datums = model.datum_ids(frame)
        try:
            motion = trials.frame(tuple(fids for fids in datums if fids), aligned=False)
        except FAILURES:
            continue
        x, y, z = motion.origin[0].tolist()
        axes = tuple((i, j, k) for i, j, k in motion.axes[0].tolist())
        frames.append(FrameResult(tuple(datum.label for datum in frame.datums), datums, (x, y, z), axes))
    return tuple(frames)
