"""Gathers the case for each value's decision, and puts the verdict into its result."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from cmm_formats.inspection import LOCATION_TYPES, PROFILE_TYPES, ZONE_TYPES, Characteristic, Unread
from cmm_formats.results import CharacteristicResult, Flag

from ..core.distributions import Distribution
from ..decision.case import Case, Drawn, Rival, whole_turns
from ..decision.conformity import acceptance
from ..decision.rules import Verdict
from ..propagation.measurand import Propagated
from ..requirements.stated import as_judged
from ..setup.sections import DecisionSetup
from .figures import in_unit, limits_in_unit
from .task import Task


def case_of(
    task: Task, found: Propagated | None, rules: DecisionSetup, size_u: float, *,
    evidence: Callable[[], Propagated | None] = lambda: None, too_warm: bool = False,
    drawn: tuple[Drawn, ...] = (),
) -> Case:  # fmt: skip
    """`size_u` is the uncertainty of a two-point size. `too_warm` says that a temperature looks like Fahrenheit."""
    given = as_judged(task.characteristic, task.audit)
    turns, allowance = whole_turns(given), _allowance(task)
    if given.status == "fail" and any(each.case.is_outside for each in drawn):
        # The CMM's fail is no contradiction, then.
        given = replace(given, mismatch=None)
    low, high = given.limits or (None, None)
    limits = (None if low is None else low + turns, None if high is None else high + turns + (allowance or 0.0))

    def margin(outcome: Propagated | None) -> Distribution | None:
        # A bonus that only the file gives is as uncertain as the size that it comes from.
        widen = outcome is not None and task.allowance is None and allowance
        return None if outcome is None else outcome.margin.widened(size_u) if widen else outcome.margin

    audit, corrected, stricter = task.audit, [], list[Rival]()
    if audit is not None and audit.reproduced is False:
        corrected.append(Rival(audit.value, "the recomputed one"))
    if too_warm and found is not None and "thermal" in found.budget:
        corrected.append(Rival((given.value or 0.0) - found.margin.mean, "with the temperatures read as °F"))
    extremes = list(_extremes(given, turns, _is_unexplained_deviation(task)))
    if given.type in PROFILE_TYPES and given.status != "fail" and _may_be_fitted(given):
        extremes, stricter = [], extremes
    if task.unfiltered is not None:
        stricter.append(Rival(task.unfiltered, "the value without the unstated filter"))
    return Case(
        given,
        rules.rule,
        rules.coverage,
        limits if given.limits else None,
        margin(found),
        lambda: margin(evidence()),
        tuple(extremes),
        size_u,
        tuple(stricter),
        tuple(corrected),
        (*given.unread, *task.unread, *_may_be_doubled(task), *_one_side_only(task)),
        task.lacks_gauge_u,
        drawn,
    )


def with_verdict(
    result: CharacteristicResult, task: Task, case: Case, verdict: Verdict, large_u: float
) -> CharacteristicResult:
    given, turns = case.given, whole_turns(case.given)
    remarks = list(_remarks(case, verdict))
    remarks += [("few-points", task.caution)] if task.caution else []
    remarks += [(None, _figures_of(each)) for each in case.drawn]
    if given.limits != task.characteristic.limits:
        which = "those per unit" if given.per_unit else "doubled, like its value"
        remarks.append((None, f"The limits shown are {which}."))
    if turns:
        remarks.append((None, "Its nominal and limits are shown on the turn of 360° on which its value is written."))
    low, high = case.binding
    room = None if high is None else (high - low) / 2 if low is not None else abs(high) * (given.type in ZONE_TYPES)
    if room and result.U and (share := result.U / (in_unit(room, given) or room)) > large_u:
        of = "the tolerance" if low is None else "half the tolerance"
        remarks.append(("large-uncertainty", f"U is large: {share:.0%} of {of}."))
    passing = None
    if verdict.is_plain and case.correction is not None:
        passing = acceptance(case.binding, case.correction, case.rule, case.coverage)
    if passing is not None and given.type in ZONE_TYPES and low is None:
        passing = (0.0, passing[1]) if (passing[1] or 0) > 0 else None
    return replace(
        result,
        limits=limits_in_unit(case.limits, given),
        nominal=None if given.nominal is None else in_unit(given.nominal + turns, given),
        bonus=_allowance(task) if case.is_judged else None,
        p_conform=verdict.probability,
        decision=verdict.decision,
        reason=verdict.reason,
        acceptance_limits=limits_in_unit(passing, given),
        notes=(*result.notes, *(words for _, words in remarks if words)),
        flags=(*result.flags, *dict.fromkeys(flag for flag, _ in remarks if flag)),
        advice=verdict.advice or _more_points(result, verdict),
    )


def _more_points(result: CharacteristicResult, verdict: Verdict) -> str | None:
    """Advice for a zone that is in doubt mostly through what lies between its points."""
    in_doubt = verdict.is_plain and verdict.decision not in ("pass", "fail")
    by_form = result.type in ZONE_TYPES - LOCATION_TYPES and result.budget and result.budget[0].source == "form"
    return "Probe more points, spread over the whole feature." if in_doubt and by_form else None


def _remarks(case: Case, verdict: Verdict) -> Iterator[tuple[Flag | None, str]]:
    """Each flag with its note. The reason is a note too where the figures alone do not explain the decision."""
    given = case.given
    explained = verdict.decision is not None and (not verdict.is_plain or verdict.probability is None)
    doubts: list[tuple[Flag, str | None]] = [("invalid", given.invalid), ("mismatch", given.mismatch)]
    unread = [item.what for item in case.unread]
    unread += [what for each in case.drawn for what in each.case.unread_of("requirement")]
    doubts += [("unread", what) for what in dict.fromkeys(unread)]
    if given.status == "pass" and verdict.decision not in ("pass", None):
        yield "cmm-passed", "" if explained else f"The CMM passed it; with its uncertainty it is '{verdict.decision}'."
    if case.cmm_failed and verdict.decision != "fail":
        yield "cmm-failed", "" if explained else "The CMM failed it; its uncertainty leaves that in doubt."
    if explained:
        yield None, verdict.reason
    for flag, words in doubts:
        if words:
            yield flag, "" if explained and words in verdict.reason else words


def _figures_of(drawn: Drawn) -> str:
    case, (low, high) = drawn.case, drawn.case.binding
    assert case.correction is not None
    bounds = (
        f"{word} {case.shown(limit)}" for word, limit in (("at least", low), ("at most", high)) if limit is not None
    )
    expanded = case.shown(float(f"{case.correction.half_width(case.coverage):.2g}"))
    return (
        f"Also judged: {drawn.name} is {case.shown(case.value)} with U = {expanded}, and may be {' and '.join(bounds)}."
    )


def _allowance(task: Task) -> float | None:
    return (task.characteristic.bonus or None) if task.allowance is None else task.allowance


def _may_be_doubled(task: Task) -> Iterator[Unread]:
    given, (low, high) = task.characteristic, task.characteristic.limits or (None, None)
    if given.type != "point-profile" or low is None or high is None or (task.audit and task.audit.reproduced):
        return
    if given.status == "pass" and not low <= (given.value or 0) <= high and abs(given.value or 0) <= high - low:
        yield Unread("The CMM's pass would fit if it reports twice the deviation.", "allowance")


def _is_unexplained_deviation(task: Task) -> bool:
    """Whether a profile's value is negative, and no points show what the zone is."""
    given = task.characteristic
    return given.type in PROFILE_TYPES and (given.value or 0) < 0 and not (task.audit and task.audit.reproduced)


def _one_side_only(task: Task) -> Iterator[Unread]:
    given = task.characteristic
    if _is_unexplained_deviation(task) and None in (given.extremes or (None,)):
        words = "Its value is negative, so it is taken as the worst deviation and not as the width of a zone."
        yield Unread(words, "either" if given.zone_offset else "requirement")


def _extremes(given: Characteristic, turns: float, with_value: bool) -> Iterator[Rival]:
    named = zip(("least", "greatest"), given.extremes or (), strict=False)
    local = [(name, each) for name, each in named if each is not None]
    local += [("least", given.value or 0.0)] * with_value
    if given.type not in PROFILE_TYPES:
        for name, each in local:
            yield Rival(each + turns - whole_turns(replace(given, value=each)), f"its {name} value")
    elif local:
        worst = max(abs(each - given.zone_offset) for _, each in local)
        yield Rival(2 * worst, "the zone that its worst deviation needs")


def _may_be_fitted(given: Characteristic) -> bool:
    """Whether the zone is free to move, so that deviations from where the CMM put it prove no fault."""
    return not given.frame.datums or given.orientation_only
