"""The safeguards that turn a comparison with the limits into a decision that a shop can release parts on.

The CMM's software saw the program, the drawing and the points, and we see an export: the burden of proof is ours.
Each safeguard returns the verdict that it was given, or another with its reason. docs/decisions.md explains them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from cmm_formats.findings import Finding
from cmm_formats.results import Decision

from ..core.checks import quantity
from .case import Case
from .conformity import FAILING, GRAVITY, PASSING, probability


@dataclass(frozen=True)
class Verdict:
    decision: Decision | None
    reason: Finding
    #: The probability of conformance, where the decision follows from it.
    probability: float | None = None
    #: Whether it is the user's rule on the reported value, with nothing overruled.
    is_plain: bool = False
    advice: Finding | None = None


def verdict_on(case: Case) -> Verdict:
    verdict = _compared(case) if case.is_judged else without_a_comparison(case)
    for safeguard in FOR_EVERY_VALUE:
        verdict = safeguard(case, verdict)
    return verdict


def _compared(case: Case) -> Verdict:
    verdict = by_the_limits(case)
    for safeguard in FOR_EACH_CHECK:
        verdict = safeguard(case, verdict)
    return verdict


def by_the_limits(case: Case) -> Verdict:
    """The user's decision rule, on the check's own value."""
    assert case.correction is not None
    decision, chance = case.decision_on(case.value), probability(case.value, case.binding, case.correction)
    reason = Finding(_REASONS[case.rule, decision], coverage_percent=case.coverage * 100)
    if (decision in PASSING and chance < 0.5) or (decision in FAILING and chance > 0.5):
        side = "outside" if decision in PASSING else "inside"
        return Verdict(decision, Finding("rule-ignores-bias", reason=reason, side=side), None, True)
    return Verdict(decision, reason, chance, True)


def without_a_comparison(case: Case) -> Verdict:
    """With no value, no uncertainty or no limits, only the CMM's word is left."""
    given = case.given
    lack = "value" if given.value is None else "limits" if case.binding == (None, None) else "uncertainty"
    if given.status == "fail":
        return Verdict("fail", Finding("cmm-fail-stands", lack=lack))
    if given.quantity == "other" and given.status == "pass":
        return Verdict(None, Finding("cmm-pass-stands"))
    if (unread := case.unread("holds", "allows", "either")) and given.value is not None:
        return Verdict("inconclusive", Finding("cannot-be-judged", lack=lack, doubt=unread[0].name))
    if case.cmm_failed:
        return Verdict("inconclusive", Finding("outside-without-u"))
    return Verdict(None, Finding("not-judged", lack=lack))


def local_values_conform_too(case: Case, verdict: Verdict) -> Verdict:
    """A mean diameter within its limits does not save an oval bore."""
    for local, value in case.figures("binds"):
        assert case.correction is not None and verdict.decision is not None
        correction = case.correction.widened(local.extra_u)
        decision, chance = case.decision_on(value, correction), probability(value, case.binding, correction)
        if GRAVITY[decision] > GRAVITY[verdict.decision]:
            code = "local-value-outside" if decision == "fail" else "local-value-near-limit"
            reason = Finding(code, check=local.name, value=quantity(value, case.given))
            verdict = Verdict(decision, reason, chance if case.rule == "iso-14253-1" else None)
        elif decision == verdict.decision and verdict.probability is not None and case.rule == "iso-14253-1":
            verdict = replace(verdict, probability=min(chance, verdict.probability))
    return verdict


def a_stricter_figure_holds(case: Case, verdict: Verdict) -> Verdict:
    """A figure that may be harmless keeps a value from passing, and no more.

    Such are the deviations from a zone that could have been fitted better, and the value without an unstated filter.
    """
    for other, value in case.figures("holds"):
        if verdict.decision in PASSING and GRAVITY[case.decision_on(value)] > GRAVITY[verdict.decision]:
            reason = Finding("stricter-figure", check=other.name, value=quantity(value, case.given))
            return Verdict("inconclusive", reason)
    return verdict


def harsher_only_on_evidence(case: Case, verdict: Verdict) -> Verdict:
    """A default, or surface that nobody probed, can cast doubt on a value. It cannot fail it."""
    if verdict.decision != "fail" or case.given.status == "fail" or case.rule == "simple":
        return verdict
    evidence = case.evidence
    if evidence and any(case.decision_on(value, evidence.widened(u)) == "fail" for value, u in _binding_values(case)):
        return verdict
    return Verdict(_short_of_fail(case), Finding("fail-not-proven"), advice=Finding("advice-more-evidence"))


def scatter_alone_fails_nothing(case: Case, verdict: Verdict) -> Verdict:
    """A U far wider than the tolerance leaves little chance inside it, but shows no fault.

    Scatter also makes a zone larger, which must not count as a bias: the errors' far side is mirrored onto their near.
    """
    if verdict.decision != "fail" or case.given.status == "fail" or case.is_outside or case.correction is None:
        return verdict
    low, high = case.binding
    for value, extra_u in _binding_values(case):
        errors = case.correction.widened(extra_u)
        mirror = value + 2 * errors.quantile(0.5)
        least, most = (mirror - errors.quantile(side) for side in (case.coverage, 1 - case.coverage))
        if (high is not None and least > high) or (low is not None and most < low):
            return verdict
    return Verdict("inconclusive", Finding("u-too-wide-to-fail"))


def kinder_only_on_evidence(case: Case, verdict: Verdict) -> Verdict:
    """Nor can a default pass a value: a pass that needs the bias needs a bias that is known."""
    assert case.correction is not None
    if verdict.decision != "pass" or case.decision_on(case.value - case.correction.mean) == "pass":
        return verdict
    evidence = case.evidence if case.rule == "iso-14253-1" else case.correction
    if evidence is not None and case.decision_on(case.value, evidence) == "pass":
        return verdict
    return Verdict("inconclusive", Finding("pass-needs-assumed-bias"), advice=Finding("advice-state-thermal"))


def unread_allowance(case: Case, verdict: Verdict) -> Verdict:
    """What was not understood may allow more, so the value cannot fail on our word."""
    if verdict.decision in FAILING and case.given.status != "fail" and (unread := case.unread("allows", "either")):
        return Verdict("inconclusive", Finding("unread-allowance", doubt=unread[0].name))
    return verdict


def unread_requirement(case: Case, verdict: Verdict) -> Verdict:
    """What was not understood may ask for more, so the value passes only with the CMM's pass."""
    doubt = next((each.name for each in case.unread("holds", "either")), case.given.mismatch)
    if verdict.decision not in PASSING or not doubt:
        return verdict
    if case.given.status == "pass":
        return replace(verdict, reason=Finding("passes-on-cmm-word", reason=verdict.reason, doubt=doubt))
    return Verdict("inconclusive", Finding("unread-requirement", doubt=doubt))


def a_mistake_is_no_uncertainty(case: Case, verdict: Verdict) -> Verdict:
    """A mistake enters neither U nor the bias. Where putting it right would change the decision, there is none."""
    for mistake, value in case.figures("mistake"):
        if (other := case.decision_on(value)) != (own := case.decision_on(case.value)):
            return Verdict("inconclusive", Finding("mistake-matters", decision=own, check=mistake.name, other=other))
    return verdict


def hand_gauge_needs_its_own_u(case: Case, verdict: Verdict) -> Verdict:
    """A caliper's reading must not be decided with a CMM's uncertainty."""
    if not case.unread("voids") or case.rule == "simple":
        return verdict
    reason = Finding("gauge-without-u", gauge=case.given.gauge)
    return Verdict("inconclusive", reason, advice=Finding("advice-state-gauge-u"))


def reproduced_is_not_conforming(case: Case, verdict: Verdict) -> Verdict:
    """Each further check is decided as the reported value is, and the worst decision counts."""
    for each in (each for each in case.further if each.is_judged):
        other = _compared(replace(each, coverage=case.coverage))
        assert other.decision is not None
        if verdict.decision is None or GRAVITY[other.decision] > GRAVITY[verdict.decision]:
            value = quantity(each.value, case.given)
            reason = Finding("further-check-decides", check=each.check.name, value=value, reason=other.reason)
            verdict = replace(other, reason=reason, is_plain=False)
        elif other.decision == verdict.decision and verdict.probability is not None and other.probability is not None:
            verdict = replace(verdict, probability=min(verdict.probability, other.probability))
    return verdict


def invalid_measurement(case: Case, verdict: Verdict) -> Verdict:
    """A value that the CMM does not vouch for proves nothing."""
    if case.given.invalid is None or (verdict.decision in FAILING and case.given.status == "fail"):
        return verdict
    decision: Decision | None = None if case.given.value is None else "inconclusive"
    reason = Finding("invalid-measurement", doubt=case.given.invalid)
    return Verdict(decision, reason, advice=Finding("advice-measure-again"))


def never_kinder_than_the_cmm(case: Case, verdict: Verdict) -> Verdict:
    if verdict.decision not in PASSING or not case.cmm_failed:
        return verdict
    reason = Finding("inside-only-by-bias") if case.is_outside else Finding("cmm-failed-inside-limits")
    return Verdict(_short_of_fail(case), reason)


#: In order. The first need a value, an uncertainty and limits.
FOR_EACH_CHECK = (
    local_values_conform_too,
    a_stricter_figure_holds,
    harsher_only_on_evidence,
    scatter_alone_fails_nothing,
    kinder_only_on_evidence,
    unread_allowance,
    unread_requirement,
    a_mistake_is_no_uncertainty,
    hand_gauge_needs_its_own_u,
)
FOR_EVERY_VALUE = (reproduced_is_not_conforming, invalid_measurement, never_kinder_than_the_cmm)

_REASONS = {
    ("iso-14253-1", "pass"): "probably-inside",
    ("iso-14253-1", "fail"): "probably-outside",
    ("iso-14253-1", "inconclusive"): "too-near-a-limit",
    ("ilac-g8", "pass"): "inside-by-u",
    ("ilac-g8", "conditional-pass"): "inside-by-less-than-u",
    ("ilac-g8", "conditional-fail"): "outside-by-less-than-u",
    ("ilac-g8", "fail"): "outside-by-u",
    ("simple", "pass"): "inside",
    ("simple", "fail"): "outside",
}


def _binding_values(case: Case) -> list[tuple[float, float]]:
    """The value and its local ones, each with what it adds to the standard uncertainty."""
    return [(case.value, 0.0), *((value, local.extra_u) for local, value in case.figures("binds"))]


def _short_of_fail(case: Case) -> Decision:
    return "conditional-fail" if case.rule == "ilac-g8" else "inconclusive"
