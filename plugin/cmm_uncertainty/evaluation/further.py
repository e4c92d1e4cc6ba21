"""Evaluates the checks beyond the reported value, and keeps those that could change its decision."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import ZONE_TYPES, Characteristic, Limits, outside_by

from ..characteristics.net_value import value_and_net_value
from ..core.checks import Check
from ..model.element import ALIGNMENT, FAILURES, NotEvaluable
from ..model.probed import AGREEMENT
from ..model.trials import Inputs
from ..requirements.bounds import form_of
from ..requirements.defaults import default_checks, is_functional_gauging, replaces
from ..requirements.reported import is_per_unit
from ..requirements.stated import not_evaluated, stated_checks
from .tasks import Modeller, Task


def with_further_checks(task: Task, modeller: Modeller) -> Task:
    """Every stated check is decided with the value. Of the default checks, only the worst that the points break are."""
    given, audit = task.characteristic, task.audit
    assert audit is not None
    stated = [
        further_task(task, check, modeller) if check.procedure else check
        for check in stated_checks(given, audit, modeller.measured)
    ]
    further = [each for each in stated if isinstance(each, Task)]
    unevaluated = [each for each in stated if isinstance(each, Check)]
    defaults = list(default_checks(given, audit, modeller.measured))
    bounded, defaults = [c for c in defaults if not c.procedure], [c for c in defaults if c.procedure]
    if any(map(is_functional_gauging, defaults)):
        task, *further = (_with_room_on_the_functional_gauge(each, modeller) for each in (task, *further))
    is_outside = any(_excess_of(each) > 0 for each in (task, *further))
    # A check that cannot fail a value has nothing to add to one that is outside its limits already.
    telling = (_as_measured(task, check, modeller) for check in defaults if check.can_fail or not is_outside)
    measured = [check for check in telling if check is not None]
    worst = _worst_broken(measured, given)
    broken = [e for check in worst if isinstance(e := further_task(task, check, modeller, either_way=True), Task)]
    relief = _kinder_default(task, defaults, modeller) if is_outside else ()
    further = [replace(each, doubts=(*each.doubts, *bounded)) for each in further]
    return replace(
        task,
        doubts=(*task.doubts, *bounded, *unevaluated, *relief),
        further=tuple(replace(each, doubts=(*each.doubts, *relief)) for each in (*further, *broken)),
        defaults=tuple(check for check in measured if check not in worst),
    )


def with_reported_whole(task: Task, modeller: Modeller) -> Task:
    """Beside a value per unit, the file may give the form of the whole feature."""
    given = task.characteristic
    whole = (given.extremes or (None, None))[1]
    if whole is None or not given.limits or not is_per_unit(given, task.audit):
        return task
    alone = modeller.by_value(replace(given, value=whole, per_unit=None, extremes=None), "the file gives it")
    named = replace(alone, evaluation="the form that the file gives for the whole")
    return replace(task, further=(*task.further, named))


def further_task(task: Task, check: Check, modeller: Modeller, either_way: bool = False) -> Task | Check | None:
    """The task of a further check; or a doubt, if it cannot be evaluated; or None, if it asks no more than `task` does.

    With `either_way`, a zone that is less than the value's counts too, since its U may be the greater.
    """
    given, reported = task.characteristic, task.audit
    assert reported is not None and check.procedure is not None
    try:
        audit = modeller.auditor.evaluate(given, check.procedure)
        guesses = audit.inputs.guesses - reported.inputs.guesses
        if guesses and not check.is_stated:
            doubt = not_evaluated(check.name, f"the file does not give {min(guesses)}")
            return replace(doubt, bound=(audit.value - reported.value,))
        if modeller.auditor.is_invented(replace(audit.inputs, guesses=guesses)):
            raise NotEvaluable("the file lacks the points")
        own = replace(given, value=audit.value, limits=check.limits, extremes=None, mismatch=None)
        found = modeller.by_features(own, audit)
    except FAILURES as error:
        return not_evaluated(check.name, error.args[0]) if check.is_stated else None
    more = audit.value - (found.allowance or 0.0) - reported.value + (task.allowance or 0.0)
    more = more if given.type in ZONE_TYPES and not either_way else abs(more)
    if not check.is_stated and more <= AGREEMENT:
        return None
    # Unless the file's own points vouch for our value, it cannot fail the CMM's.
    weaknesses = [Finding("check-rests-on-guess", lacking=each) for each in sorted(audit.inputs.guesses)]
    if reported.reproduced is False:
        weaknesses.append(Finding("check-not-reproduced"))
    if any(modeller.model.elements[fid].basis != "points" for fid in audit.inputs.all - {ALIGNMENT}):
        weaknesses.append(Finding("check-without-points"))
    doubts = (*found.doubts, *check.doubts, *(Check(each, "allows") for each in weaknesses))
    return replace(found, evaluation=check.name, doubts=doubts)


def excess(given: Characteristic, value: float | None, limits: Limits | None) -> float:
    """How far a value, less its bonus, lies beyond the limits. A zone's lower limit does not count."""
    low, high = limits or (None, None)
    return outside_by(value or 0.0, (None if given.type in ZONE_TYPES else low, high))


def _excess_of(task: Task) -> float:
    given = task.judged
    bonus = (given.bonus or 0.0) if task.allowance is None else task.allowance
    return excess(given, (given.value or 0.0) - bonus, given.limits)


def _as_measured(task: Task, check: Check, modeller: Modeller) -> Check | None:
    """A quick look at a default check. None where the file's evidence does not give it.

    It gets its net value. Its `extra_u` is a rough one: the greatest form of the surfaces that it rests on.
    """
    given, trials = task.characteristic, modeller.measured
    assert task.audit is not None and check.procedure is not None
    trials.inputs = Inputs()
    try:
        measured = value_and_net_value(given, check.procedure, trials)[0]
    except FAILURES:
        return None
    inputs = replace(trials.inputs, guesses=trials.inputs.guesses - task.audit.inputs.guesses)
    if modeller.auditor.is_invented(inputs) or not np.isfinite(measured).all():
        return None
    form = max((form_of(modeller.model.elements[fid], modeller.model) for fid in inputs.surfaces), default=0.0)
    value = float(measured[1] if len(measured) > 1 else measured[0] - (given.bonus or 0.0))
    return replace(check, value=value, extra_u=form)


def _worst_broken(checks: list[Check], given: Characteristic) -> list[Check]:
    """The worst violated check that can fail the value, and the worst that can only hold it."""
    broken: dict[bool, list[Check]] = {}
    for check in checks:
        if excess(given, check.value, check.limits) > AGREEMENT:
            broken.setdefault(check.can_fail, []).append(check)
    return [max(each, key=lambda check: excess(given, check.value, check.limits)) for each in broken.values()]


def _kinder_default(task: Task, defaults: list[Check], modeller: Modeller) -> tuple[Check, ...]:
    """For a value outside its limits: the doubt that it is within them when evaluated as the standards prefer."""
    assert task.audit is not None
    for check in defaults if task.audit.reproduced is not False else ():
        is_rival = check.procedure and replaces(check.procedure, task.audit.procedure)
        found = _as_measured(task, check, modeller) if is_rival else None
        if found and excess(task.characteristic, found.value, found.limits) <= 0:
            return (Check(Finding("default-check-conforms", check=check.name), "allows"),)
    return ()


def _with_room_on_the_functional_gauge(task: Task, modeller: Modeller) -> Task:
    """Adds to the bonus the room that the surface has on a functional gauge, beyond what axis and size show.

    At a material condition the surface outranks the axis, whose lean and bonus can count one bend twice. A small gain
    is left out, so that the bonus is the mating size's. The gauge is then a further check, with its own limit.
    """
    given, audit = task.characteristic, task.audit
    if audit is None or audit.reproduced is False or audit.procedure.criterion != "least-squares":
        return task
    if given.status == "fail" or given.maximum_tolerance:
        return task
    try:
        gauged = modeller.by_features(given, replace(audit, procedure=replace(audit.procedure, on_boundary=True)))
    except FAILURES:
        return task
    gain = (gauged.allowance or 0.0) - (task.allowance or 0.0)
    # It is small unless it doubles the room of a value inside its limit, or halves the excess of one outside.
    outside = _excess_of(task)
    if gain <= max(outside / 2 if outside > 0 else -outside, AGREEMENT):
        return task
    notes = (*task.notes, Finding("bonus-from-surface", gain=Quantity(gain)))
    return replace(task, measurand=gauged.measurand, audit=gauged.audit, allowance=gauged.allowance, notes=notes)
