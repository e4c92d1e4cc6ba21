"""Makes the estimates of one part's tasks: first those that are published, then those that a decision asks for."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import binding

from ..core.checks import Check
from ..core.estimates import Estimate, Need
from ..decision.conformity import probability
from ..model.probed import AGREEMENT
from ..propagation.engine import propagate
from ..propagation.measurand import DECIDING_SEED, Measurand, TrialSettings
from ..sources.conditions import fahrenheit_question
from .further import excess, further_task
from .like_parts import LikeParts
from .tasks import Modeller, Task

#: In mm and radians: a standard uncertainty below this is the dust of arithmetic.
DUST = {"length": 1e-5, "angle": 1e-7}
# No error moves a value if this share of so many trials leaves it within so many mm or radians.
_MOSTLY, _UNMOVED_TRIALS, _STILL = 0.75, 200, 1e-9
# A default check's own U is about the value's U plus its features' form, and with few points some five times that.
_FAR, _ROUGH_TRIALS = 10, 100

#: By the value's place among the part's characteristics, which also seeds its random numbers.
Estimated = dict[int, tuple[Task, Estimate | None]]


class Estimator:
    def __init__(self, modeller: Modeller, settings: TrialSettings, like: LikeParts | None = None) -> None:
        self.modeller, self.settings, self._like = modeller, settings, like
        self._is_too_warm = fahrenheit_question(modeller.influences.conditions.thermal, modeller.model.part) is not None

    def run(
        self, measurands: Mapping[int, Measurand | None], settings: TrialSettings, on_evidence: bool = False,
        progress: Callable[[int, int], None] | None = None,
    ) -> dict[int, Estimate | None]:  # fmt: skip
        """Propagates them together, so that they share their trials. None where there is none, or its trials fail."""
        influences = (self.modeller.on_evidence if on_evidence else self.modeller).influences
        found = propagate({key: each for key, each in measurands.items() if each}, influences, settings, progress)
        return {key: found.get(key) for key in measurands}

    def first_estimates(self, tasks: Mapping[int, Task], progress: Callable[[int, int], None] | None) -> Estimated:
        """Each reported value's estimate, and its task as that leaves it."""
        like, influences = self._like, self.modeller.influences
        found = {index: like and like.find(task, influences) for index, task in tasks.items()}
        unknown = {index: task.measurand for index, task in tasks.items() if not found[index]}
        fresh = self.run(unknown, self.settings, progress=progress)
        for index, estimate in fresh.items():
            if like and estimate:
                like.keep(tasks[index], influences, estimate)
        estimated = {i: self._with_enough_u(i, task, found[i] or fresh[i]) for i, task in tasks.items()}
        return self._with_near_defaults(estimated)

    def meet(self, need: Need, index: int, task: Task, first: Estimate | None) -> dict[Need, Estimate | None]:
        """The estimate that a decision needs, with those that share its trials. The user's seed has no say in them."""
        may_be_published = need == Need(precise=True)
        settings = replace(self.settings, seed=DECIDING_SEED, budgets=self.settings.budgets and may_be_published)
        if need.precise:
            settings = replace(settings, trials=max(settings.max_trials, settings.trials or 0))
        if need.on_evidence:
            own, modeller = (task, *task.further)[need.check], self.modeller.on_evidence
            is_ours = need.check > 0 or task.characteristic.compute
            measurand = modeller.where_probed(own) if is_ours else modeller.measurand_of(own)
            return {need: self.run({index: measurand}, settings, on_evidence=True)[index]}
        if need.check == 0:
            return {need: self._questioned(task, self.run({index: task.measurand}, settings)[index]) or first}
        found = self.run({key: each.measurand for key, each in enumerate(task.further)}, settings)
        return {Need(key + 1, need.precise): self._questioned(task.further[key], each) for key, each in found.items()}

    def _questioned(self, task: Task, estimate: Estimate | None) -> Estimate | None:
        """If a temperature was Fahrenheit, the bias that comes from it is a mistake."""
        if not (self._is_too_warm and estimate and any(line.source == "thermal" for line in estimate.budget)):
            return estimate
        unbiased = (task.characteristic.value or 0.0) - estimate.net_correction.mean
        return replace(estimate, doubts=(Check("the value with the temperatures read as °F", "mistake", unbiased),))

    def _with_enough_u(self, index: int, task: Task, found: Estimate | None) -> tuple[Task, Estimate | None]:
        """A value that the model gives next to no U gets the value budget too. One whose trials fail gets no U."""
        if found is not None and self._is_unmoved(index, task, found):
            # The model stays, since it holds the audit, the doubt in a bonus, and the trials in which the value moves.
            task = replace(task, model_alone=task.measurand, notes=(*task.notes, Finding("value-budget-added")))
            task = replace(task, measurand=self.modeller.measurand_of(task))
            found = self.run({index: task.measurand}, self.settings)[index]
        if found is None and task.measurand:
            # The value budget would be far too small here: it is for features that were probed well.
            task = task.without_u(Finding("trials-without-solution"))
        return task, self._questioned(task, found)

    def _is_unmoved(self, index: int, task: Task, found: Estimate) -> bool:
        """As a datum's own coordinate is, or a position that a datum's play takes up. Its rounding does not count."""
        given, measurand, dust = task.characteristic, task.measurand, DUST[task.characteristic.quantity]
        if measurand is None or task.audit is None or self.modeller.influences.conditions.kept is not None:
            return False
        is_at_zero = measurand.floor is not None and -measurand.floor <= given.resolution + AGREEMENT
        if not is_at_zero and found.u > 2 * math.hypot(*(term.u for term in measurand.terms)) + 2 * dust:
            return False
        alone = self.run({index: replace(measurand, terms=())}, self.settings.fixed(_UNMOVED_TRIALS))[index]
        if alone is None:
            return False
        return alone.u < dust or bool(np.diff(alone.correction.below(np.array([-_STILL, _STILL])))[0] >= _MOSTLY)

    def _with_near_defaults(self, estimated: Estimated) -> Estimated:
        """A default check is decided with the value if it is inside its limits by less than twice a rough U of its own.

        One that cannot fail the value must lie that near at its probed points, or it only gets a note.
        """
        candidates = [
            (index, room, check, own)
            for index, (task, estimate) in estimated.items()
            for room, check in self._within_reach(task, estimate)
            if isinstance(own := further_task(task, check, self.modeller, either_way=True), Task)
        ]
        whole = self._rough_u({key: own for key, (*_, own) in enumerate(candidates)})
        near = {key: each for key, each in enumerate(candidates) if each[1] < 2 * whole[key]}
        probed = self._rough_u(
            {key: own for key, (*_, check, own) in near.items() if not check.can_fail}, on_evidence=True
        )
        noted = set()
        for key, (index, room, check, own) in near.items():
            task, estimate = estimated[index]
            if room < 2 * probed.get(key, math.inf) or math.isinf(whole[key]):
                task = replace(task, further=(*task.further, own))
            elif room < whole[key] and index not in noted:
                note = Finding("surface-near-limit", check=check.name, room=Quantity(room), U=Quantity(whole[key]))
                task = replace(task, notes=(*task.notes, note))
                noted.add(index)
            estimated[index] = task, estimate
        return estimated

    def _within_reach(self, task: Task, found: Estimate | None) -> list[tuple[float, Check]]:
        """Its default checks that may be near, each with how far inside its limits it lies. The nearest comes first."""
        if found is None or not task.defaults:
            return []
        given, reported = task.characteristic, self.modeller.check_of(task)
        limits = binding(given.type, reported.limits)
        # A value that is more likely outside its limits does not pass anyway.
        if limits == (None, None) or probability(reported.value or 0.0, limits, found.net_correction) < 0.5:
            return []
        expanded = found.net_correction.half_width(self.settings.coverage)
        rooms = ((-excess(given, check.value, check.limits), check) for check in task.defaults)
        near = ((room, check) for room, check in rooms if room < _FAR * (expanded + check.extra_u))
        return sorted(near, key=lambda pair: pair[0])

    def _rough_u(self, tasks: dict[int, Task], on_evidence: bool = False) -> dict[int, float]:
        """Infinite where the trials fail."""
        measurands, settings = {key: task.measurand for key, task in tasks.items()}, self.settings.fixed(_ROUGH_TRIALS)
        found = self.run(measurands, settings, on_evidence) if tasks else {}
        return {
            key: each.net_correction.half_width(settings.coverage) if each else math.inf for key, each in found.items()
        }
