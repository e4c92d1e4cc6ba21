"""From a value's checks and estimates to its verdict. Nothing here makes an estimate: it says which one it needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cmm_formats.findings import Finding
from cmm_formats.inspection import SIZE_TYPES, Characteristic
from cmm_formats.results import Decision

from ..core.checks import Check
from ..core.estimates import Need
from .case import Case, Estimates, Missing, case_of
from .conformity import probability
from .safeguards import Verdict, verdict_on

# Standard deviations of a sampled probability by which it must clear the coverage.
_CLEAR_OF_NOISE = 3.0
# Where the linear law was checked by trials, it took at least so many.
_CHECKING_TRIALS = 6000
_NO_CHANCE = 1e-6


class Policy(NamedTuple):
    rule: str
    coverage: float
    #: The trials that a close decision may take. None where further trials would add nothing.
    max_trials: int | None = None


class Decided(NamedTuple):
    verdict: Verdict
    #: What it rests on.
    case: Case


def decide(given: Characteristic, checks: Sequence[Check], estimates: Estimates, policy: Policy) -> Decided | Need:
    """The verdict, or the estimate that it still needs. The first check is that of the reported value.

    `verdict_on` applies the user's rule and the safeguards. The rest here spares estimates that cannot matter, and asks
    for more trials where the decision is close.
    """

    def case_with(checks: Sequence[Check], precise: bool = False) -> Case:
        return case_of(given, checks, estimates, policy.rule, policy.coverage, precise)

    try:
        if checks[1:] and _fails_whatever_the_defaults(case_with(checks[:1])):
            checks = checks[:1]
        case = case_with(checks)
        if policy.max_trials and case.estimate:
            if not _is_close(case, policy.max_trials):
                return Decided(verdict_on(case), case)
            case = case_with(checks, precise=True)
        return Decided(_clear_of_noise(case), case)
    except Missing as missing:
        return missing.args[0]


def fewest_trials(case: Case) -> int | None:
    """Those of the least steady of its checks' estimates. None if all follow the linear law."""
    counts = (each.estimate.trials for each in (case, *case.further) if each.estimate)
    return min(filter(None, counts), default=None)


def _fails_whatever_the_defaults(case: Case) -> bool:
    """Whether it is a plain size that fails so surely that a standard's default checks have nothing to add."""
    given = case.given
    if given.type not in SIZE_TYPES or given.size_modifiers or given.mismatch or not case.is_judged:
        return False
    assert case.correction is not None
    return probability(case.value, case.binding, case.correction) <= _NO_CHANCE and verdict_on(case).decision == "fail"


def _is_close(case: Case, max_trials: int) -> bool:
    """Whether the most trials could decide otherwise than these."""
    now, then = (_noise(case.coverage, count) for count in (fewest_trials(case) or _CHECKING_TRIALS, max_trials))
    return _could_change(case, (_CLEAR_OF_NOISE + 0.5) * now + _CLEAR_OF_NOISE * then)


def _clear_of_noise(case: Case) -> Verdict:
    """The verdict, unless other random numbers could have given another."""
    verdict, trials = verdict_on(case), fewest_trials(case)
    if trials is None or verdict.decision == "inconclusive":
        return verdict
    if not _could_change(case, _CLEAR_OF_NOISE * _noise(case.coverage, trials)):
        return verdict
    conditional: Decision = "conditional-fail" if case.is_outside or case.cmm_failed else "conditional-pass"
    reason, advice = Finding("within-sampling-noise", trials=trials), Finding("advice-more-trials")
    return Verdict(conditional if case.rule == "ilac-g8" else "inconclusive", reason, advice=advice)


def _noise(coverage: float, trials: int) -> float:
    """The standard deviation of a probability near the coverage, as so many trials find it."""
    return math.sqrt(coverage * (1 - coverage) / trials)


def _could_change(case: Case, slack: float) -> bool:
    """Whether probabilities that are off by `slack` could give another decision."""
    if not any(each.is_judged for each in (case, *case.further)):
        return False
    coverages = (max(case.coverage - slack, 0.5), min(case.coverage + slack, 1 - 1e-9))
    return len({verdict_on(replace(case, coverage=each)).decision for each in coverages}) > 1
