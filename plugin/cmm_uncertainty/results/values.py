"""A characteristic's result, built once: what the file says, the figures of its estimate, and its verdict."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cmm_formats.findings import Finding, as_finding, code_of, quotes
from cmm_formats.inspection import FORM_TYPES, LOCATION_TYPES, ZONE_TYPES, Characteristic, Limits
from cmm_formats.results import Basis, CharacteristicResult, Flag, Histogram

from ..core.checks import quantity
from ..core.distributions import Distribution, Sampled, Student
from ..core.estimates import Estimate
from ..decision.case import Case
from ..decision.conformity import acceptance
from ..decision.decide import Decided, fewest_trials
from ..evaluation.estimator import DUST
from ..evaluation.tasks import Task
from ..requirements.reported import is_a_width, whole_turns

_BINS = 32

#: Some of the fields of a CharacteristicResult.
Fields = dict[str, Any]
#: A flag, a note, or both.
Remark = tuple[Flag | None, str | None]


def value_result(
    task: Task, basis: Basis, estimate: Estimate | None, decided: Decided, large_u: float, first: Sequence[str],
    last: Sequence[Remark],
) -> CharacteristicResult:  # fmt: skip
    """`first` are notes that go before its own, and `last` remarks that go after them."""
    verdict, case = decided
    fields = _from_the_file(task) | _figures(task, estimate, case.coverage) | _decision(task, decided)
    fields["basis"] = basis
    in_doubt = verdict.is_plain and verdict.decision not in ("pass", "fail")
    by_form = case.given.type in ZONE_TYPES - LOCATION_TYPES and [e.source for e in fields["budget"][:1]] == ["form"]
    notes = [*first, *case.given.notes, *task.notes, *_on_the_estimates(task, estimate, case)]
    remarks: list[Remark] = [
        ("not-reproduced" if fields["reproduced"] is False else None, None),
        *_on_the_verdict(decided, fields["reason"]),
        ("few-points" if "surface-near-limit" in map(code_of, notes) else None, None),
        *((None, note) for note in _on_the_checks(task, case)),
        *_large_u(fields.get("U"), case, large_u),
        *last,
    ]
    return CharacteristicResult(
        notes=(*notes, *(note for _, note in remarks if note)),
        flags=tuple(dict.fromkeys(flag for flag, _ in remarks if flag)),
        advice=verdict.advice or (Finding("advice-more-points") if in_doubt and by_form else None),
        **fields,
    )


def predicted_result(task: Task, estimate: Estimate, coverage: float) -> CharacteristicResult:
    """The figures alone, with no decision."""
    notes = (*task.characteristic.notes, *task.notes, *estimate.notes)
    return CharacteristicResult(notes=notes, **_from_the_file(task) | _figures(task, estimate, coverage))


def placeholder_result(given: Characteristic, sibling: CharacteristicResult) -> CharacteristicResult:
    """A filler in the file has the U of the measurement that it stands beside, and no decision."""
    fields, note = _from_the_file(Task(given, "none")), Finding("placeholder-without-u", sibling=sibling.id)
    if sibling.U is not None and (value := fields["reported"]) is not None:
        low = max(value - sibling.U, 0.0) if given.type in ZONE_TYPES else value - sibling.U
        fields |= {name: getattr(sibling, name) for name in ("basis", "method", "u", "k", "U", "budget")}
        fields |= {"interval": (low, value + sibling.U), "bias": 0.0}
        note = Finding("placeholder", sibling=sibling.id)
    return CharacteristicResult(notes=(*given.notes, note), flags=("placeholder",), **fields)


def _from_the_file(task: Task) -> Fields:
    """With what the audit found."""
    given, audit = task.characteristic, task.audit
    is_audited = audit is not None and (audit.reproduced is not None or given.compute)
    return {
        "id": given.id,
        "name": given.name,
        "type": given.type,
        "unit": {"length": "mm", "angle": "deg", "other": None}[given.quantity],
        "basis": task.basis,
        "reported": _in_unit(given.value, given),
        "recomputed": audit.value * _scale(given) if audit and is_audited else None,
        "reproduced": audit.reproduced if audit else None,
        "limits": _limits_in_unit(given.limits, given),
        "nominal": _in_unit(given.nominal, given),
        "cmm_status": given.status,
        "features": given.features,
        "datums": tuple(d.label + {"mmc": "(M)", "lmc": "(L)", None: ""}[d.modifier] for d in given.frame.datums),
        "evaluation": task.evaluation,
        "extremes": _limits_in_unit(given.extremes, given),
        "balloon": given.balloon,
        "gauge": given.gauge,
    }


def _figures(task: Task, found: Estimate | None, coverage: float) -> Fields:
    if found is None:
        return {"budget": ()}
    given, correction, scale = task.characteristic, found.correction, _scale(task.characteristic)
    value, expanded = given.value or 0.0, correction.half_width(coverage)
    lines = (replace(line, u=line.u * scale) for line in found.budget if line.u > 1e-6 * found.u)
    freedom = correction.freedom if isinstance(correction, Student) else math.inf
    return {
        "method": found.method,
        "u": found.u * scale,
        "k": expanded / found.u if found.u > 1e-13 else None,
        "U": expanded * scale,
        "interval": tuple(end * scale for end in _interval(value, correction, coverage, given)),
        "bias": -correction.mean * scale + 0.0,
        "budget": tuple(sorted(lines, key=lambda line: -line.u)),
        "degrees_of_freedom": freedom if math.isfinite(freedom) else None,
        "trials": found.trials,
        "failed_trials": found.failed,
        "distribution": _histogram(value, correction, scale, is_a_width(given)),
    }


def _decision(task: Task, decided: Decided) -> Fields:
    verdict, case = decided
    given, passing = case.given, None
    if verdict.is_plain and case.correction is not None:
        passing = acceptance(case.binding, case.correction, case.rule, case.coverage)
    if passing is not None and given.type in ZONE_TYPES and case.binding[0] is None:
        passing = (0.0, passing[1]) if (passing[1] or 0) > 0 else None
    overrules = verdict.decision is not None and (not verdict.is_plain or verdict.probability is None)
    bonus = (given.bonus or None) if task.allowance is None else task.allowance
    return {
        "limits": _limits_in_unit(case.check.limits, given),
        "nominal": None if given.nominal is None else _in_unit(given.nominal + whole_turns(given), given),
        "bonus": bonus if case.is_judged else None,
        "p_conform": verdict.probability,
        "decision": verdict.decision,
        "reason": as_finding(verdict.reason, "", "overrules" if overrules else None),
        "acceptance_limits": _limits_in_unit(passing, given),
    }


def _on_the_estimates(task: Task, published: Estimate | None, case: Case) -> Iterator[str]:
    for skipped in () if case.further else task.further:
        value = quantity(skipped.characteristic.value or 0, case.given)
        yield Finding("check-not-needed", check=skipped.evaluation, value=value)
    if published is not None:
        yield from published.notes
        if published.u < DUST[case.given.quantity]:
            yield Finding("no-source-acts")
    if case.estimate is not published and (trials := fewest_trials(case)):
        yield Finding("close-decision", trials=trials)


def _on_the_verdict(decided: Decided, reason: Finding) -> Iterator[Remark]:
    """A reason that overrules the figures is a note too. What it says is not said again."""
    (verdict, case), overrules = decided, reason.bearing == "overrules"
    if case.given.status == "pass" and verdict.decision not in ("pass", None):
        yield "cmm-passed", None if overrules else Finding("cmm-passed", decision=verdict.decision)
    if case.cmm_failed and verdict.decision != "fail":
        yield "cmm-failed", None if overrules else Finding("cmm-failed")
    if overrules:
        yield None, reason
    unread = case.unread("holds", "allows", "either")
    unread += [doubt for each in case.further if each.is_judged for doubt in each.unread("holds", "either")]
    doubts: dict[tuple[Flag, str | None], Any] = {("invalid", case.given.invalid): None}
    doubts["mismatch", case.given.mismatch] = "holds"
    for doubt in unread:
        doubts.setdefault(("unread", doubt.name), doubt.force)
    for (flag, text), bearing in doubts.items():
        if text:
            yield flag, None if overrules and quotes(reason, text) else as_finding(text, flag, bearing)


def _on_the_checks(task: Task, case: Case) -> Iterator[Finding]:
    given = case.given
    for each in case.further:
        if each.is_judged and each.correction is not None:
            expanded = quantity(float(f"{each.correction.half_width(case.coverage):.2g}"), given)
            ends = zip(("at-least", "at-most"), each.binding, strict=True)
            limits = tuple(Finding(code, limit=quantity(limit, given)) for code, limit in ends if limit is not None)
            value = quantity(each.value, given)
            yield Finding("further-check", check=each.check.name, value=value, U=expanded, limits=limits)
    if given.limits != task.characteristic.limits:
        yield Finding("limits-per-unit") if given.per_unit else Finding("limits-doubled")
    if whole_turns(given):
        yield Finding("limits-on-another-turn")


def _large_u(expanded: float | None, case: Case, large_share: float) -> Iterator[Remark]:
    given, (low, high) = case.given, case.binding
    room = None if high is None else (high - low) / 2 if low is not None else abs(high) * (given.type in ZONE_TYPES)
    if room and expanded and (share := expanded / (_in_unit(room, given) or room)) > large_share:
        of = "the tolerance" if low is None else "half the tolerance"
        yield "large-uncertainty", Finding("large-uncertainty", share=share, of=of)


def _interval(value: float, correction: Distribution, coverage: float, given: Characteristic) -> tuple[float, float]:
    """Probabilistically symmetric. A zone's distribution is skewed, so its interval is the shortest; or from zero,
    where the distribution comes near to it.

    Errors in two directions seldom cancel, so trials put a zone with datums too far from zero. For its lower end they
    are weighed as if each size of zone were as likely beforehand, and not each place of the feature.
    """
    tail, is_zone = (1 - coverage) / 2, is_a_width(given)
    if is_zone and isinstance(correction, Sampled):
        tails = np.linspace(0.1, 1, 10) * tail
        tail = min(tails, key=lambda each: correction.quantile(each + coverage) - correction.quantile(each))
    low, high = value + correction.quantile(tail), value + correction.quantile(tail + coverage)
    if is_zone and given.type not in FORM_TYPES and low > 0 and isinstance(correction, Sampled):
        low = value + correction.quantile_by_size(tail, value)
    if is_zone and low < (value + correction.quantile(0.5)) / 3:
        return 0.0, max(value + correction.quantile(coverage), 0.0)
    return low, high


def _histogram(value: float, correction: Distribution, scale: float, is_zone: bool) -> Histogram | None:
    low, high = correction.quantile(0.002), correction.quantile(0.995)
    low = max(low, -value) if is_zone else low
    if high - low < 1e-13:
        return None
    chances = np.diff(correction.below(np.linspace(low - 1e-15, high, _BINS + 1)))
    return Histogram((value + low) * scale, (value + high) * scale, tuple(np.round(chances, 4).tolist()))


def _scale(given: Characteristic) -> float:
    return math.degrees(1) if given.quantity == "angle" else 1.0


def _in_unit(value: float | None, given: Characteristic) -> float | None:
    # Degrees that went to radians and back should read as they did in the file.
    return value if value is None or given.quantity != "angle" else round(math.degrees(1) * value, 12)


def _limits_in_unit(limits: Limits | None, given: Characteristic) -> Limits | None:
    return None if limits is None else (_in_unit(limits[0], given), _in_unit(limits[1], given))
