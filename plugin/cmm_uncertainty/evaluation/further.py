"""Adds to a value's task what the drawing asks beyond that value, by its words or by its standard's defaults."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cmm_formats.inspection import ZONE_TYPES, Characteristic, Limits, Unread

from ..audit.auditor import Audit, Auditor
from ..characteristics.margin import value_and_margin
from ..model.element import ALIGNMENT, FAILURES, NotEvaluable
from ..model.probed import AGREEMENT
from ..model.trials import Inputs, Trials
from ..requirements.bounds import Unseen, form_of
from ..requirements.defaults import may_allow_more, readings
from ..requirements.stated import Requirement, as_judged, requirements
from .task import Pending, Task


@dataclass(frozen=True, eq=False)
class Further:
    _auditor: Auditor
    _measured: Trials
    #: Makes the task of a characteristic that is evaluated as an audit says, with these notes.
    _in_the_model: Callable[[Characteristic, Audit, tuple[str, ...]], Task]

    def added_to(self, task: Task) -> Task:
        assert task.audit is not None
        asked = requirements(task.characteristic, task.audit, self._measured)
        found = [self._required(task, each) if isinstance(each, Requirement) else each for each in asked]
        implied = list(readings(task.characteristic, task.audit, self._measured))
        others = [each for each in implied if isinstance(each, Requirement)]
        if any(each.procedure.on_boundary for each in others):
            task, found = self._on_the_gauge(task), [self._on_the_gauge(e) if isinstance(e, Task) else e for e in found]
        is_outside = any(_outside_by(each) > 0 for each in (task, *found) if isinstance(each, Task))
        broken, pending = self._sorted(task, others, is_outside)
        relief = self._relief(task, others) if is_outside else ()
        unseen = tuple(each for each in implied if isinstance(each, Unseen))
        further = [replace(each, unseen=(*each.unseen, *unseen)) for each in found if isinstance(each, Task)]
        further = [replace(each, unread=(*each.unread, *relief)) for each in (*further, *broken)]
        return replace(
            task,
            unread=(*task.unread, *(each for each in found if isinstance(each, Unread)), *relief),
            unseen=(*task.unseen, *unseen, *(each for each in found if isinstance(each, Unseen))),
            requirements=tuple(further),
            pending=pending,
        )

    def _on_the_gauge(self, task: Task) -> Task:
        """The surface outranks the axis, whose lean and bonus can count one bend twice.

        The bonus stays the mating size's where both are on one side of the limit, and within a factor of two.
        """
        given, audit = task.characteristic, task.audit
        if audit is None or audit.reproduced is False or audit.procedure.criterion != "least-squares":
            return task
        if given.status == "fail" or given.maximum_tolerance:
            return task
        procedure = replace(audit.procedure, on_boundary=True)
        try:
            gauged = self._in_the_model(given, replace(audit, procedure=procedure), ())
        except FAILURES:
            return task
        gain = (gauged.allowance or 0.0) - (task.allowance or 0.0)
        if gain <= max(-_outside_by(task), _outside_by(task) / 2, AGREEMENT):
            return task
        note = f"Its surface clears the gauge by {gain:.2g} mm more than its axis and size tell. The bonus holds that."
        return replace(
            task, measurand=gauged.measurand, audit=gauged.audit, allowance=gauged.allowance, notes=(*task.notes, note)
        )

    def _sorted(
        self, task: Task, others: list[Requirement], is_outside: bool
    ) -> tuple[list[Task], tuple[Pending, ...]]:
        """Of the readings that the points break, the worst that could fail the value and the worst of those that could
        not. Then all the others, which matter only if the value would pass."""
        worst: dict[bool, Pending] = {}
        pending = []
        for each in others:
            excess = None if each.doubt and is_outside else self._excess(task, each)
            if excess is None:
                continue
            elements = (self._measured.model.elements[fid] for fid in self._measured.inputs.surfaces)
            form = max((form_of(element, self._measured.model) for element in elements), default=0.0)
            pending.append(Pending(-excess, form, not each.doubt, partial(self._required, task, each, either_way=True)))
            if excess > (-worst[not each.doubt].room if (not each.doubt) in worst else AGREEMENT):
                worst[not each.doubt] = pending[-1]
        broken = [found for each in worst.values() if isinstance(found := each.task(), Task)]
        return broken, tuple(each for each in pending if each not in worst.values())

    def _relief(self, task: Task, others: list[Requirement]) -> tuple[Unread, ...]:
        """For a value outside its limits: a reading that the standards prefer, and by which it is within them."""
        assert task.audit is not None
        for each in others if task.audit.reproduced is not False else ():
            excess = self._excess(task, each) if may_allow_more(each, task.audit.procedure) else None
            if excess is not None and excess <= 0:
                return (Unread(f"{each.name[0].upper()}{each.name[1:]} lies within the limits.", "allowance"),)
        return ()

    def _excess(self, task: Task, reading: Requirement) -> float | None:
        """How far beyond its limits a reading lies as measured. None where the file's evidence does not give it."""
        assert task.audit is not None
        trials = self._measured
        trials.inputs = Inputs()
        try:
            measured = value_and_margin(task.characteristic, reading.procedure, trials)[0]
        except FAILURES:
            return None
        inputs = replace(trials.inputs, guesses=trials.inputs.guesses - task.audit.inputs.guesses)
        if self._auditor.is_invented(inputs) or not np.isfinite(measured).all():
            return None
        own = replace(task.characteristic, value=float(measured[0]), limits=reading.limits)
        return _beyond(own, float(measured[0] - measured[1]) if len(measured) > 1 else None)

    def _required(
        self, task: Task, requirement: Requirement, either_way: bool = False
    ) -> Task | Unread | Unseen | None:
        """The task of one further requirement. None where it asks no more than the value's own evaluation.

        With `either_way`, a zone that is less than the value's counts too, since its U may be the greater.
        """
        given, name = task.characteristic, requirement.name
        assert task.audit is not None
        try:
            audit = self._auditor.evaluate(given, requirement.procedure)
            guesses = audit.inputs.guesses - task.audit.inputs.guesses
            if guesses and not requirement.is_stated:
                words = f"{name[0].upper()}{name[1:]} is not evaluated: the file does not give {min(guesses)}."
                return Unseen(words, (audit.value - task.audit.value,))
            if self._auditor.is_invented(replace(audit.inputs, guesses=guesses)):
                raise NotEvaluable("the file lacks the points")
            own = replace(given, value=audit.value, limits=requirement.limits, extremes=None, mismatch=None)
            found = self._in_the_model(own, audit, ())
        except FAILURES as error:
            words = f"{name[0].upper()}{name[1:]} is not evaluated: {error}."
            return Unread(words, "requirement") if requirement.is_stated else None
        more = audit.value - (found.allowance or 0.0) - task.audit.value + (task.allowance or 0.0)
        more = more if given.type in ZONE_TYPES and not either_way else abs(more)
        if not requirement.is_stated and more <= AGREEMENT:
            return None
        doubts = [requirement.doubt, *(f"The file does not give {each}." for each in sorted(audit.inputs.guesses))]
        if task.audit.reproduced is False:
            doubts.append("The file's points do not give the reported value either.")
        if any(self._measured.model.elements[fid].basis != "points" for fid in audit.inputs.all - {ALIGNMENT}):
            doubts.append("It rests on reported features, and not on points.")
        unread = (*found.unread, *(Unread(doubt, "allowance") for doubt in doubts if doubt))
        return replace(found, evaluation=name, unread=unread)


def _outside_by(task: Task) -> float:
    return _beyond(as_judged(task.characteristic, task.audit), task.allowance)


def _beyond(characteristic: Characteristic, allowance: float | None) -> float:
    """How far the value lies outside its limits. Inside them it is negative."""
    limits: Limits = characteristic.limits or (None, None)
    value, low, high = characteristic.value or 0.0, *limits
    more = (characteristic.bonus or 0.0) if allowance is None else allowance
    below = -np.inf if low is None or characteristic.type in ZONE_TYPES else low - value
    return max(below, -np.inf if high is None else value - more - high)
