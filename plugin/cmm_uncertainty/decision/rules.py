"""The rules that turn a comparison with the limits into a decision that a shop can release parts on.

The CMM's software saw the program, the drawing and the points, and we see an export: the burden of proof is ours.
Each rule returns the verdict that it was given, or another with its reason. docs/decisions.md explains them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from cmm_formats.results import Decision

from .case import Case
from .conformity import FAILING, GRAVITY, PASSING, probability

# Standard deviations of a sampled probability by which it must clear the coverage.
CLEAR_OF_NOISE = 3.0


@dataclass(frozen=True)
class Verdict:
    decision: Decision | None
    reason: str
    #: The probability of conformance, where the decision follows from it.
    probability: float | None = None
    #: Whether it is the user's rule on the reported value, with nothing overruled.
    is_plain: bool = False
    advice: str | None = None


def decide(case: Case) -> Verdict:
    verdict = _compared(case) if case.is_judged else without_a_comparison(case)
    for rule in LAST_RULES:
        verdict = rule(case, verdict)
    return verdict


def _compared(case: Case) -> Verdict:
    verdict = by_the_limits(case)
    for rule in COMPARING_RULES:
        verdict = rule(case, verdict)
    return verdict


def by_the_limits(case: Case) -> Verdict:
    """The user's decision rule, on the reported value."""
    assert case.correction is not None
    decision, chance = case.decision_on(case.value), probability(case.value, case.binding, case.correction)
    reason = _PLAIN_REASONS[case.rule, decision].format(f"{case.coverage * 100:g} %")
    if (decision in PASSING and chance < 0.5) or (decision in FAILING and chance > 0.5):
        side = "outside" if decision in PASSING else "inside"
        return Verdict(
            decision, f"{reason} This rule leaves out its bias, by which it is more likely {side}.", None, True
        )
    return Verdict(decision, reason, chance, True)


def without_a_comparison(case: Case) -> Verdict:
    """With no value, no uncertainty or no limits, only the CMM's word is left."""
    given = case.given
    lack = "value" if given.value is None else "limits" if case.binding == (None, None) else "uncertainty"
    if given.status == "fail":
        return Verdict("fail", f"The CMM failed it. With no {lack}, its word stands.")
    if given.quantity == "other" and given.status == "pass":
        return Verdict(None, "The CMM passed it. It is no length or angle, so nothing is added to its word.")
    if case.unread and given.value is not None:
        return Verdict("inconclusive", f"It has no {lack}, so it cannot pass. {case.unread[0].what}")
    if case.cmm_failed:
        return Verdict("inconclusive", "It lies outside its limits, and has no uncertainty to be judged with.")
    return Verdict(None, f"It has no {lack}.")


def local_values_conform_too(case: Case, verdict: Verdict) -> Verdict:
    """A mean diameter within its limits does not save an oval bore."""
    for extreme in case.extremes:
        assert case.correction is not None and verdict.decision is not None
        correction = case.local(case.correction)
        decision, chance = (
            case.decision_on(extreme.value, correction),
            probability(extreme.value, case.binding, correction),
        )
        if GRAVITY[decision] > GRAVITY[verdict.decision]:
            how = "breaks the limits" if decision == "fail" else "is too near a limit to be called good"
            reason = f"The file gives {extreme.name} as {case.shown(extreme.value)}, which {how}."
            verdict = Verdict(decision, reason, chance if case.rule == "iso-14253-1" else None)
        elif decision == verdict.decision and verdict.probability is not None and case.rule == "iso-14253-1":
            verdict = replace(verdict, probability=min(chance, verdict.probability))
    return verdict


def a_movable_zone_proves_nothing(case: Case, verdict: Verdict) -> Verdict:
    """Deviations from a zone that could have been fitted better keep a value from passing, and no more.

    So does the value without a filter that the CMM seems to have used, and that nothing states.
    """
    for rival in case.stricter:
        if verdict.decision in PASSING and GRAVITY[case.decision_on(rival.value)] > GRAVITY[verdict.decision]:
            reason = f"The reported value would pass, but {rival.name}, {case.shown(rival.value)}, would not."
            return Verdict("inconclusive", reason)
    return verdict


def harsher_only_on_evidence(case: Case, verdict: Verdict) -> Verdict:
    """A default, or surface that nobody probed, can cast doubt on a value. It cannot fail it."""
    if verdict.decision != "fail" or case.given.status == "fail" or case.rule == "simple":
        return verdict
    evidence = case.evidence()
    if evidence is not None and (
        case.decision_on(case.value, evidence) == "fail"
        or any(case.decision_on(extreme.value, case.local(evidence)) == "fail" for extreme in case.extremes)
    ):
        return verdict
    reason = (
        "It is probably outside its limits, but what was measured does not show that beyond doubt: "
        "the rest is surface that nobody probed, or a default."
    )
    advice = "Probe more points, spread over the whole feature, and state the conditions under [thermal]."
    return Verdict("conditional-fail" if case.rule == "ilac-g8" else "inconclusive", reason, advice=advice)


def scatter_alone_fails_nothing(case: Case, verdict: Verdict) -> Verdict:
    """A U far wider than the tolerance leaves little chance inside it, but shows no fault.

    Scatter also makes a zone larger, which must not count as a bias: the errors' far side is mirrored onto their near.
    """
    if verdict.decision != "fail" or case.given.status == "fail" or case.is_outside or case.correction is None:
        return verdict
    low, high = case.binding
    figures = [(case.value, case.correction), *((each.value, case.local(case.correction)) for each in case.extremes)]
    for value, errors in figures:
        mirror = value + 2 * errors.quantile(0.5)
        least, most = (mirror - errors.quantile(side) for side in (case.coverage, 1 - case.coverage))
        if (high is not None and least > high) or (low is not None and most < low):
            return verdict
    return Verdict("inconclusive", "It is reported within its limits, and its uncertainty is too wide to show a fault.")


def kinder_only_on_evidence(case: Case, verdict: Verdict) -> Verdict:
    """Nor can a default pass a value: a pass that needs the bias needs a bias that is known."""
    assert case.correction is not None
    if verdict.decision != "pass" or case.decision_on(case.value - case.correction.mean) == "pass":
        return verdict
    evidence = case.evidence() if case.rule == "iso-14253-1" else case.correction
    if evidence is not None and case.decision_on(case.value, evidence) == "pass":
        return verdict
    reason = "It would pass only by a bias that rests on a default."
    return Verdict("inconclusive", reason, advice="State part_cte and compensated under [thermal].")


def unread_allowance(case: Case, verdict: Verdict) -> Verdict:
    """What was not understood may allow more, so the value cannot fail on our word."""
    if verdict.decision in FAILING and case.given.status != "fail" and (unread := case.unread_of("allowance")):
        return Verdict("inconclusive", f"It would fail, but something that was not used may allow more. {unread[0]}")
    return verdict


def unread_requirement(case: Case, verdict: Verdict) -> Verdict:
    """What was not understood may ask for more, so the value passes only with the CMM's pass."""
    doubts = [*case.unread_of("requirement"), *filter(None, [case.given.mismatch])]
    if verdict.decision not in PASSING or not doubts:
        return verdict
    if case.given.status == "pass":
        return replace(verdict, reason=f"{verdict.reason} For the rest, it passes on the CMM's word. {doubts[0]}")
    return Verdict("inconclusive", f"Its figure would pass, but that is not all that is asked. {doubts[0]}")


def a_mistake_is_no_uncertainty(case: Case, verdict: Verdict) -> Verdict:
    """A mistake enters neither U nor the bias. Where it would change the decision, there is none."""
    for rival in case.corrected:
        if (other := case.decision_on(rival.value)) != (own := case.decision_on(case.value)):
            reason = f"The reported value would be decided '{own}', and {rival.name} '{other}'."
            return Verdict("inconclusive", reason)
    return verdict


def hand_gauge_needs_its_own_u(case: Case, verdict: Verdict) -> Verdict:
    """A caliper's reading must not be decided with a CMM's uncertainty."""
    if not case.lacks_gauge_u or case.rule == "simple":
        return verdict
    reason = f"It was measured with '{case.given.gauge}', which is not a CMM, and the setup gives no U for that."
    return Verdict("inconclusive", reason, advice="Give the gauge's uncertainty under [[extra]], with `gauges`.")


def reproduced_is_not_conforming(case: Case, verdict: Verdict) -> Verdict:
    """All that the drawing asks is decided by the same rules as the reported value, and the worst decision counts."""
    for drawn in case.drawn:
        other = _compared(replace(drawn.case, coverage=case.coverage))
        assert other.decision is not None
        if verdict.decision is None or GRAVITY[other.decision] > GRAVITY[verdict.decision]:
            reason = f"The drawing also limits {drawn.name}, which is {case.shown(drawn.case.value)}. {other.reason}"
            verdict = replace(other, reason=reason, is_plain=False)
        elif other.decision == verdict.decision and verdict.probability is not None and other.probability is not None:
            verdict = replace(verdict, probability=min(verdict.probability, other.probability))
    return verdict


def invalid_measurement(case: Case, verdict: Verdict) -> Verdict:
    """A value that the CMM does not vouch for proves nothing."""
    if case.given.invalid is None or (verdict.decision in FAILING and case.given.status == "fail"):
        return verdict
    decision: Decision | None = None if case.given.value is None else "inconclusive"
    return Verdict(decision, f"The measurement is not valid. {case.given.invalid}", advice="Measure it again.")


def never_kinder_than_the_cmm(case: Case, verdict: Verdict) -> Verdict:
    if verdict.decision not in PASSING or not case.cmm_failed:
        return verdict
    if case.is_outside:
        reason = (
            "The CMM's value is outside its limits. Its known bias would bring it inside, but that releases nothing."
        )
    else:
        reason = "The CMM failed it, although it lies within the limits as read here: the CMM may know more."
    return Verdict("conditional-fail" if case.rule == "ilac-g8" else "inconclusive", reason)


#: In order. The first need a value, an uncertainty and limits; the last hold for every value.
COMPARING_RULES = (
    local_values_conform_too,
    a_movable_zone_proves_nothing,
    harsher_only_on_evidence,
    scatter_alone_fails_nothing,
    kinder_only_on_evidence,
    unread_allowance,
    unread_requirement,
    a_mistake_is_no_uncertainty,
    hand_gauge_needs_its_own_u,
)
LAST_RULES = (reproduced_is_not_conforming, invalid_measurement, never_kinder_than_the_cmm)


def sampling_noise(coverage: float, trials: float) -> float:
    """The standard deviation of a probability near the coverage, as so many trials find it."""
    return math.sqrt(coverage * (1 - coverage) / trials)


def could_change(case: Case, slack: float) -> bool:
    """Whether probabilities that are off by `slack` could give another decision."""
    if not (case.is_judged or case.drawn) or not slack:
        return False
    coverages = (max(case.coverage - slack, 0.5), min(case.coverage + slack, 1 - 1e-9))
    return len({decide(replace(case, coverage=each)).decision for each in coverages}) > 1


def clear_of_noise(case: Case, trials: float) -> Verdict:
    """The verdict, unless other random numbers could have given another."""
    verdict = decide(case)
    if verdict.decision == "inconclusive" or not could_change(
        case, CLEAR_OF_NOISE * sampling_noise(case.coverage, trials)
    ):
        return verdict
    reason = f"It is so near the rule's threshold that after {trials:,} trials, chance could still change the decision."
    doubtful: Decision = "conditional-fail" if case.is_outside or case.cmm_failed else "conditional-pass"
    advice = "Raise [evaluation] max_trials."
    return Verdict(doubtful if case.rule == "ilac-g8" else "inconclusive", reason, advice=advice)


_PLAIN_REASONS = {
    ("iso-14253-1", "pass"): "It lies within its limits with a probability of {} or more.",
    ("iso-14253-1", "fail"): "It lies outside its limits with a probability of {} or more.",
    ("iso-14253-1", "inconclusive"): "Its uncertainty leaves open on which side of a limit it lies.",
    ("ilac-g8", "pass"): "It is inside its limits by U or more.",
    ("ilac-g8", "conditional-pass"): "It is inside its limits, by less than U.",
    ("ilac-g8", "conditional-fail"): "It is outside its limits, by no more than U.",
    ("ilac-g8", "fail"): "It is outside its limits by more than U.",
    ("simple", "pass"): "It is inside its limits.",
    ("simple", "fail"): "It is outside its limits.",
}
