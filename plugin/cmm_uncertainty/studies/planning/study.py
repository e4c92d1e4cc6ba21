"""One part, and the U that its values would have if the measurement were changed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from cmm_formats.inspection import Inspection
from cmm_formats.results import CharacteristicResult

from ...evaluation.basis import task_for
from ...evaluation.estimator import Estimator
from ...evaluation.preparation import prepare
from ...evaluation.tasks import Modeller, Task
from ...model.element import ALIGNMENT, FAILURES, Element, NotEvaluable
from ...model.part import PartModel
from ...model.patterns import MOST_POINTS
from ...results.values import predicted_result
from ...setup.mpe import Mpe
from ...setup.sections import Setup
from ...sources.conditions import Conditions
from ...sources.influences import FeatureEffects, Influences
from .probing import EvenPattern, can_be_remeasured, can_be_reprobed, relaid, remeasured

#: A controlled room, in °C.
CONTROLLED = (19.8, 20.2)
#: Where probed features are measured again, the prediction is the median over this many surfaces.
SURFACES = 7
# The median of several runs needs fewer trials in each.
_TRIALS_A_SURFACE = 1000


@dataclass(frozen=True)
class Change:
    """What is done differently."""

    #: New patterns, by feature id.
    patterns: tuple[tuple[str, EvenPattern], ...] = ()
    #: Part and scales are held within CONTROLLED.
    controlled: bool = False
    #: The factor on all limits of the machine and the probe.
    machine: float = 1.0


class Study:
    """Only the values that are asked for are propagated, each in the procedure that reproduced the CMM's value.

    A remedy puts no more than `most_points` on a feature, and a new machine keeps the points of one that has more.
    """

    def __init__(self, inspection: Inspection, index: int, setup: Setup, most_points: int = MOST_POINTS) -> None:
        self.part, self.setup, self.most_points = inspection.parts[index], setup, most_points
        #: How often a value was propagated, counted once for each feature that it rests on.
        self.work = 0
        self.prepared = prepare(setup, inspection.parts, inspection.machine)
        self.conditions = self.prepared.conditions
        #: Patterns that every change starts from, in place of the part's own.
        self.adopted: dict[str, EvenPattern] = {}
        self._laid: dict[str, Element] = {}
        self._tasks: dict[int, Task] = {}
        self._known: dict[tuple[int, Change, int], CharacteristicResult | None] = {}

    @cached_property
    def influences(self) -> Influences:
        return self.prepared.influences_on(self.part)

    @cached_property
    def _modeller(self) -> Modeller:
        return Modeller(self.influences)

    def adopt(self, patterns: Mapping[str, EvenPattern]) -> None:
        """Raises NotEvaluable for a pattern that does not determine its feature."""
        for fid, probing in patterns.items():
            element = self.influences.model.elements[fid]
            try:
                self._laid[fid], self.adopted[fid] = relaid(element, probing), probing
            except FAILURES as error:
                raise NotEvaluable(f"{element.feature.name}: {error}") from None

    def element(self, fid: str) -> Element:
        return self._laid.get(fid) or self.influences.model.elements[fid]

    def task(self, index: int) -> Task:
        if index not in self._tasks:
            self._tasks[index] = task_for(self.part.characteristics[index], self._modeller, predicting=True)
        return self._tasks[index]

    def features_of(self, index: int) -> tuple[list[Element], list[Element]]:
        """Of the features that a value rests on and that could be probed otherwise: its own, and its datums'."""
        task, model = self.task(index), self.influences.model
        if task.measurand is None or task.basis == "value":
            return [], []
        own, waiting = set(), list(model.members(task.characteristic.features))
        while waiting:
            own.add(fid := waiting.pop())
            waiting += model.elements[fid].bases
        used = task.measurand.inputs.all - {ALIGNMENT}
        elements = [e for fid in sorted(used, key=model.order.__getitem__) if can_be_reprobed(e := self.element(fid))]
        return [e for e in elements if e.feature.id in own], [e for e in elements if e.feature.id not in own]

    def predict(self, index: int, change: Change) -> CharacteristicResult | None:
        """The outcome with the median U. None where the changed measurement cannot be evaluated."""
        found = self.outcomes(index, change, SURFACES)
        return found[len(found) // 2] if found else None

    def outcomes(self, index: int, change: Change, surfaces: int) -> list[CharacteristicResult]:
        """One for each surface, or one in all where no probed feature is measured again; the lowest U first."""
        found = []
        for number in range(surfaces if self._remeasured_ids(index, change) else 1):
            if (index, change, number) not in self._known:
                try:
                    self._known[index, change, number] = self._outcome(index, change, number)
                except FAILURES:
                    self._known[index, change, number] = None
            if (result := self._known[index, change, number]) is None:
                return []
            found.append(result)
        return sorted(found, key=lambda result: result.U or 0.0)

    def _remeasured_ids(self, index: int, change: Change) -> set[str]:
        """The probed features that the change gives new points. Old residuals would hold the old machine's noise."""
        patterns, elements = self.adopted | dict(change.patterns), self.influences.model.elements
        used = [elements[e.feature.id] for group in self.features_of(index) for e in group]
        return {
            e.feature.id
            for e in used
            if e.basis == "points"
            and (
                e.feature.id in patterns
                or (change.machine != 1 and len(e.layout) <= self.most_points and can_be_remeasured(e, self.influences))
            )
        }

    def _outcome(self, index: int, change: Change, number: int) -> CharacteristicResult | None:
        influences, task = self._influences_with(index, change, number), self.task(index)
        modeller = Modeller(influences)
        measurand = modeller.measurand_of(task)
        if measurand is None:
            return None
        if (
            measurand.function
            and measurand.floor is not None
            and measurand.inputs.surfaces & self._remeasured_ids(index, change)
        ):
            # Other points find other peaks.
            value = float(measurand.function(modeller.measured.moved(measurand.moves))[0, 0])
            measurand = replace(measurand, floor=-abs(value))
            task = replace(task, characteristic=replace(task.characteristic, value=value, status=None), audit=None)
        self.work += len(measurand.inputs.all)
        settings = self.prepared.settings
        if self._remeasured_ids(index, change) and settings.trials is None:
            settings = replace(settings, trials=_TRIALS_A_SURFACE)
        found = Estimator(modeller, settings).run({index: measurand}, settings)[index]
        return None if found is None else predicted_result(task, found, self.setup.decision.coverage)

    def _influences_with(self, index: int, change: Change, number: int) -> Influences:
        model, conditions = self.influences.model, _conditions_with(self.conditions, change)
        seed = self.prepared.settings.seed
        elements = {fid: element for fid, element in model.elements.items() if not element.bases}
        patterns, again = self.adopted | dict(change.patterns), self._remeasured_ids(index, change)
        for fid in again | dict(change.patterns).keys():
            old = elements[fid]
            elements[fid] = new = relaid(old, patterns[fid]) if fid in patterns else old
            if fid in again:
                stretch = patterns[fid].stretch if fid in patterns else 1.0
                elements[fid] = remeasured(old, new, stretch, self.influences, conditions.instrument, seed, number)
        changed = PartModel(self.part, model.strategy, model.cad, elements)
        if change.controlled or change.machine != 1:
            return Influences(changed, conditions, self.prepared.levels)
        return _Reprobed(changed, self.influences)


class _Reprobed(Influences):
    """On the same machine in the same room, a feature that is probed as before has the errors that it had."""

    def __init__(self, model: PartModel, before: Influences) -> None:
        super().__init__(model, before.conditions, before.levels)
        self.shared, self._before = before.shared, before

    def __getitem__(self, fid: str) -> FeatureEffects:
        kept = fid != ALIGNMENT and self.model.elements[fid] is self._before.model.elements[fid]
        return self._before[fid] if kept else super().__getitem__(fid)


def _conditions_with(conditions: Conditions, change: Change) -> Conditions:
    old, factor = conditions.instrument, change.machine
    if change.controlled:
        conditions = replace(conditions, thermal=replace(conditions.thermal, part_c=CONTROLLED, scales_c=CONTROLLED))
    instrument = replace(
        old,
        mpe=Mpe(old.mpe.constant * factor, old.mpe.slope * factor, old.mpe.cap * factor),
        repeatability=old.repeatability * factor,
        probe_form=old.probe_form * factor,
        probe_size=old.probe_size * factor,
    )
    return replace(conditions, instrument=instrument, stylus_location=conditions.stylus_location * factor)
