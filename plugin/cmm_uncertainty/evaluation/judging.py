"""Takes a propagated value to its decision, with the further trials that the decision may call for."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property

from cmm_formats.inspection import FORM_TYPES, SIZE_TYPES, Unread
from cmm_formats.results import CharacteristicResult

from ..decision.case import Case, Drawn, whole_turns
from ..decision.conformity import probability
from ..decision.rules import CLEAR_OF_NOISE, clear_of_noise, could_change, decide, sampling_noise
from ..propagation.engine import propagate
from ..propagation.measurand import DECIDING_SEED, Propagated, TrialSettings
from ..requirements.bounds import where_it_matters
from ..setup.sections import DecisionSetup
from ..sources.conditions import fahrenheit_question
from ..sources.influences import Influences
from .figures import bare_result, full_result
from .probing import exact_fits, greater_forms
from .task import Pending, Task
from .tasks import Modeller
from .verdicts import case_of, with_verdict

# Where the linear law was checked by trials, it took at least so many.
_CHECKING_TRIALS = 6000
# A reading's own U is about the value's U plus its features' form, and with few points some five times that.
_FAR, _ROUGH_TRIALS = 10, 100
_ONLY_WHERE_PROBED = (
    "If the drawing limits {}, its points are inside by {:.2g} mm, and the surface between them is uncertain by "
    "about {:.2g} mm. Probe more points."
)
_NO_CHANCE = 1e-6
_NOT_NEEDED = "As probed, {} is {}. That is not judged, since the value fails without it."
_NO_SOLUTION = "Too many trials of {} had no solution, so it is not judged."


class Judge:
    def __init__(self, influences: Influences, settings: TrialSettings, rules: DecisionSetup, predicting: bool) -> None:
        self._influences, self._settings, self._rules, self._predicting = influences, settings, rules, predicting
        self._too_warm = fahrenheit_question(influences.conditions.thermal, influences.model.part) is not None

    def result(self, index: int, task: Task, found: Propagated | None, by_model: bool = True) -> CharacteristicResult:
        """Unless it was found `by_model`, more trials have nothing to add."""
        settings = replace(self._settings, seed=DECIDING_SEED)
        if found and (case := self._failing_anyway(index, task, found, settings)):
            notes = (
                _NOT_NEEDED.format(r.evaluation, case.shown(r.characteristic.value or 0)) for r in task.requirements
            )
            task, further = replace(task, requirements=(), notes=(*task.notes, *notes)), []
        else:
            further = self._further(task, settings)
            case = self._case(index, task, found, settings, further)
        deciding = found
        if by_model and found and task.measurand and self._is_close(case, _fewest(found, *further)):
            settings = replace(settings, trials=max(settings.max_trials, settings.trials or 0))
            deciding = propagate({index: task.measurand}, self._influences, settings)[index] or found
            further = self._further(task, settings)
            case = self._case(index, task, deciding, settings, further)
            # A number of trials that was asked for stands for U. The decision has the further ones all the same.
            found = deciding if self._settings.trials is None else found
        figures = bare_result(task) if found is None else full_result(task, found, settings.coverage)
        trials = _fewest(deciding, *further)
        if deciding is not found and trials:
            figures = replace(figures, notes=(*figures.notes, f"Its decision was close, and took {trials:,} trials."))
        return with_verdict(figures, task, case, clear_of_noise(case, trials or math.inf), self._rules.large_u)

    def _failing_anyway(self, index: int, task: Task, found: Propagated, settings: TrialSettings) -> Case | None:
        """The case of a size that fails so surely that a standard's default readings have nothing to add."""
        given = task.characteristic
        if not task.requirements or given.type not in SIZE_TYPES or given.size_modifiers or given.mismatch:
            return None
        case = self._case(index, replace(task, requirements=()), found, settings)
        if not case.is_judged or probability(case.value, case.binding, found.margin) > _NO_CHANCE:
            return None
        return case if decide(case).decision == "fail" else None

    def _further(self, task: Task, settings: TrialSettings) -> list[Propagated | None]:
        """The outcome for each of its further requirements."""
        measurands = {key: each.measurand for key, each in enumerate(task.requirements) if each.measurand}
        outcomes = propagate(measurands, self._influences, replace(settings, budgets=False))
        return [outcomes.get(key) for key in range(len(task.requirements))]

    def with_near_readings(self, tasks: dict[int, Task], outcomes: Mapping[int, Propagated | None]) -> dict[int, Task]:
        """Readings that lie inside their limits by less than twice a rough U of their own become requirements.

        One that the drawing may not ask for must lie that near at its probed points, or it is only pointed out.
        """
        candidates = [
            (index, each, reading)
            for index, task in tasks.items()
            for each in self._within_reach(task, outcomes.get(index))
            if isinstance(reading := each.task(), Task)
        ]
        whole = self._rough_u({key: reading for key, (_, _, reading) in enumerate(candidates)}, self._influences)
        near = {key: each for key, each in enumerate(candidates) if each[1].room < 2 * whole[key]}
        doubted = {key: reading for key, (_, each, reading) in near.items() if not each.is_certain}
        probed = self._rough_u(doubted, self._on_evidence.influences) if doubted else {}
        tasks = dict(tasks)
        for key, (index, each, reading) in near.items():
            task = tasks[index]
            if each.room < 2 * probed.get(key, math.inf) or math.isinf(whole[key]):
                tasks[index] = replace(task, requirements=(*task.requirements, reading))
            elif each.room < whole[key] and not task.caution:
                words = _ONLY_WHERE_PROBED.format(reading.evaluation, each.room, whole[key])
                tasks[index] = replace(task, caution=words)
        return tasks

    def _within_reach(self, task: Task, found: Propagated | None) -> list[Pending]:
        """Nearest first. None for a value that is more likely outside its limits, since it does not pass anyway."""
        if found is None or not task.pending:
            return []
        case = case_of(task, found, self._rules, 0.0)
        if not case.is_judged or probability(case.value, case.binding, found.margin) < 0.5:
            return []
        expanded = found.margin.half_width(self._settings.coverage)
        return sorted(
            (each for each in task.pending if each.room < _FAR * (expanded + each.form)), key=lambda e: e.room
        )

    def _rough_u(self, readings: dict[int, Task], influences: Influences) -> dict[int, float]:
        """In one run, since the rows of a pattern share their work. Infinite where the trials fail."""
        settings = self._settings.fixed(_ROUGH_TRIALS)
        found = propagate({key: t.measurand for key, t in readings.items() if t.measurand}, influences, settings)
        return {key: each.margin.half_width(settings.coverage) if each else math.inf for key, each in found.items()}

    def _is_close(self, case: Case, trials: int | None) -> bool:
        """Whether the most trials could decide otherwise than these."""
        counts = (trials or _CHECKING_TRIALS, self._settings.max_trials)
        now, then = (sampling_noise(case.coverage, count) for count in counts)
        return not self._predicting and could_change(case, (CLEAR_OF_NOISE + 0.5) * now + CLEAR_OF_NOISE * then)

    def _case(
        self,
        index: int,
        task: Task,
        found: Propagated | None,
        settings: TrialSettings,
        further: Sequence[Propagated | None] = (),
        is_ours: bool = False,
    ) -> Case:
        @cache
        def evidence() -> Propagated | None:
            modeller = self._on_evidence
            measurand = modeller.where_probed(task) if is_ours or task.characteristic.compute else modeller.again(task)
            assert measurand is not None
            return propagate({index: measurand}, modeller.influences, replace(settings, budgets=False))[index]

        size_u = self._influences.conditions.instrument.mpe.constant / math.sqrt(3)
        pairs = list(zip(task.requirements, further, strict=True))
        drawn = [
            Drawn(each.evaluation or "", self._case(index, each, its, settings, (), True)) for each, its in pairs if its
        ]
        lost = [Unread(_NO_SOLUTION.format(each.evaluation), "requirement") for each, its in pairs if not its]
        drawn = [each for each in drawn if each.case.is_judged]
        case = case_of(task, found, self._rules, size_u, evidence=evidence, too_warm=self._too_warm, drawn=tuple(drawn))
        unseen = where_it_matters(task.unseen, case)
        return replace(case, unread=(*case.unread, *self._blind_spots(task), *unseen, *lost))

    def _blind_spots(self, task: Task) -> Iterator[Unread]:
        """What the requirement asks, and the figure cannot show."""
        given, model = task.characteristic, self._influences.model
        yield from dict.fromkeys(each for feature in model.beneath(given) for each in feature.unread)
        if given.type in FORM_TYPES and given.gauge is None:
            for feature, count in exact_fits(given, model):
                yield Unread(f"Any {count} points fit {feature.name} exactly, so they show no form.", "requirement")
            for feature in greater_forms(given, model):
                words = f"The file gives {feature.name} itself a form of {feature.form:.3g} mm, perhaps unfiltered."
                yield Unread(words, "requirement")
        if whole_turns(given) and given.nominal is None and None in (given.limits or ()):
            yield Unread("With one limit and no nominal, the turn on which the limit is meant is not certain.")

    @cached_property
    def _on_evidence(self) -> Modeller:
        influences = Influences(
            self._influences.model, self._influences.conditions.on_evidence(), self._influences.levels
        )
        return Modeller(influences, predicting=False)


def _fewest(*outcomes: Propagated | None) -> int | None:
    """The trials of the least steady of them. None if all follow the linear law."""
    return min((each.trials for each in outcomes if each is not None and each.trials), default=None)
