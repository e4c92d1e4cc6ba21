"""The learned form on one part: where it is used, where not, and where the process has changed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from cmm_formats.findings import Finding, at
from cmm_formats.text.decoding import fold

from ..characteristics.form import WHOLE_SURFACE
from ..geometry.shapes import SHAPES
from ..model.element import ALIGNMENT, FAILURES
from ..setup.learned import Signature
from ..sources.influences import Influences
from ..sources.signature.change import whole_part_changed
from ..sources.signature.choice import OF_A_CHANGED_PART, SignatureUse
from .tasks import Task

_MOST_NAMES = 12


class LearnedForm:
    def __init__(self, influences: Influences) -> None:
        self._influences, self._model, conditions = influences, influences.model, influences.conditions
        self._lesson = conditions.form_lesson if conditions.keeps("form") else None
        #: For form values without features, by their place: the learned feature's name, and what came of its signature.
        self._of_values: dict[int, tuple[str, SignatureUse]] = {}

    @cached_property
    def _of_features(self) -> dict[str, SignatureUse]:
        found = {}
        for fid, element in self._model.elements.items() if self._lesson else ():
            try:
                if not element.bases and (use := self._influences[fid].signature) is not None:
                    found[fid] = use
            except FAILURES:
                continue
        return found

    @property
    def has_changed(self) -> bool:
        """Whether the part's features, taken together, disagree with it."""
        return _together_changed(self._of_features.values())

    def with_signatures(self, tasks: dict[int, Task]) -> dict[int, Task]:
        """The tasks, with a signature's term in place of the value budget's for the form."""
        if not (matched := {index: each for index, task in tasks.items() if (each := self._signature_of(task))}):
            return tasks
        from ..sources.signature.values import missed_form

        conditions, tasks = self._influences.conditions, dict(tasks)
        found = {
            i: missed_form(tasks[i].characteristic, s, self._model, conditions.instrument) for i, s in matched.items()
        }
        if conditions.process_changed or _together_changed(use for use, _ in found.values()):
            found = dict.fromkeys(found, (OF_A_CHANGED_PART, None))
        for index, (use, term) in found.items():
            self._of_values[index] = matched[index].name, use
            if term is not None and (measurand := tasks[index].measurand) is not None:
                terms = (*(each for each in measurand.terms if each.source != "form"), term)
                tasks[index] = replace(tasks[index], measurand=replace(measurand, terms=terms))
        return tasks

    def of_a_feature(self, fid: str) -> tuple[str, ...]:
        """Its notes."""
        return (self._of_features[fid].words,) if fid in self._of_features else ()

    def of_a_value(self, index: int, task: Task, is_calibrated: bool) -> tuple[str | None, bool]:
        """Its note, and whether the process may have changed."""
        if index in self._of_values:
            _, use = self._of_values[index]
            is_told = use.outcome == "changed" or not (use.outcome == "unfit" or is_calibrated)
            return use.words if is_told else None, use.flagged
        changed = changed_features(task, self._influences) if self._lesson else []
        return Finding("value-of-changed-form", features=_listed(changed)) if changed else None, bool(changed)

    def of_the_part(self) -> tuple[list[str], list[str]]:
        """Its notes, and what was assumed."""
        if self._lesson is None:
            return [], []
        named = [(self._model.features[fid].name, use) for fid, use in self._of_features.items()]
        named += self._of_values.values()
        used, changed = ([name for name, use in named if use.outcome == outcome] for outcome in ("used", "changed"))
        notes = [at(name, use.words) for name, use in named if use.outcome == "unfit"]
        if changed:
            notes.append(Finding("process-changed", features=_listed(changed)))
        if rescaled := [name for name, use in named if use.rescaled]:
            notes.append(Finding("process-rescaled", features=_listed(rescaled)))
        present = {fold(name) for name, _ in named}
        if absent := [each.name for each in self._lesson.signatures if fold(each.name) not in present]:
            notes.append(Finding("learned-form-unmatched", features=_listed(absent)))
        day = self._lesson.record.measured_on
        return notes, [Finding("measured-form", features=_listed(used), day=day)] if used else []

    def _signature_of(self, task: Task) -> Signature | None:
        """One whose name, or whose value's name, this value gives. A feature that the file describes had its turn."""
        given, model = task.characteristic, self._model
        if self._lesson is None or task.basis != "value" or not given.value:
            return None
        if given.gauge is not None or given.zone == "diametral" or any(fid in model.elements for fid in given.features):
            return None
        names = [fold(model.features[fid].name) for fid in given.features if fid in model.features]
        names += [fold(name) for name, _ in given.named_features]
        found = [
            each
            for each in self._lesson.signatures
            if SHAPES[each.kind].name == WHOLE_SURFACE.get(given.type)
            and (set(names) == {fold(each.name)} if names else fold(given.name) in map(fold, each.characteristics))
        ]
        return found[0] if len(found) == 1 else None


def changed_features(task: Task, influences: Influences) -> list[str]:
    """The names of those that a value rests on: its own and its datums', and not those that only align the part."""
    model, used = influences.model, task.measurand.inputs.all - {ALIGNMENT} if task.measurand else set()
    aligning = {fid for fids in model.alignment[0] for fid in fids} - model.own_features(task.characteristic)
    found = ((fid, influences[fid].signature) for fid in sorted(used - aligning, key=model.order.__getitem__))
    return [model.features[fid].name for fid, use in found if use and use.flagged]


def _together_changed(uses: Iterable[SignatureUse]) -> bool:
    return whole_part_changed(each.reshaped for each in uses if each.reshaped is not None)


def _listed(names: list[str]) -> tuple[str, ...] | Finding:
    listed = tuple(dict.fromkeys(names))
    more = len(listed) - _MOST_NAMES
    return Finding("and-more", names=listed[:_MOST_NAMES], more=more) if more > 0 else listed
