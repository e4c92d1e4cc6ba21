"""`decide` by itself, on checks and estimates that are written out here."""

import pytest

from cmm_formats import Characteristic
from cmm_uncertainty.core.checks import Check
from cmm_uncertainty.core.distributions import Student
from cmm_uncertainty.core.estimates import Estimate, Need
from cmm_uncertainty.decision.decide import Policy, decide

LIMITS, POLICY = (9.9, 10.1), Policy("iso-14253-1", 0.95, max_trials=20_000)
ERRORS = Estimate(Student(0, 0.01), Student(0, 0.01), 0.01, "linear", ())


def loop(value, *further, doubts=(), status=None):
    """The decision, and the estimates that were asked for in their order. Each has u = 0.01."""
    given = Characteristic("1", "BORE", "diameter", value=value, limits=LIMITS, status=status)
    checks = [Check("its value", value=value, limits=LIMITS, doubts=doubts)]
    checks += [Check("its envelope", value=each, limits=LIMITS) for each in further]
    estimates = {}
    while isinstance(answer := decide(given, checks, dict(estimates), POLICY), Need):
        assert answer not in estimates
        estimates[answer] = ERRORS
    return answer.verdict.decision, list(estimates)


def test_a_clear_pass_needs_one_estimate():
    assert loop(10.0) == ("pass", [Need()])


def test_a_failure_needs_the_evidence_unless_it_is_the_cmms():
    assert loop(10.2) == ("fail", [Need(), Need(on_evidence=True)])
    assert loop(10.2, status="fail") == ("fail", [Need()])


def test_a_close_decision_needs_more_trials():
    """1.645 u inside its limit, it conforms with 95 %."""
    assert loop(10.1 - 0.0165)[1] == [Need(), Need(precise=True)]


def test_a_further_check_needs_its_own_estimate_unless_the_size_fails_anyway():
    assert loop(10.0, 10.2) == ("fail", [Need(), Need(1), Need(1, on_evidence=True)])
    assert loop(10.2, 10.3, status="fail") == ("fail", [Need()])


@pytest.mark.parametrize(
    ("doubt", "inside", "outside"),
    [
        (Check("unread", "holds"), "inconclusive", "fail"),
        (Check("unread", "allows"), "pass", "inconclusive"),
        (Check("unread", "either"), "inconclusive", "inconclusive"),
        (Check("small", "either", bound=(-0.01, 0.01)), "pass", "fail"),
        (Check("large", "either", bound=(-0.15, 0.15)), "inconclusive", "inconclusive"),
        (Check("large", "holds", bound=(-0.15, 0.15)), "inconclusive", "fail"),
        (Check("a local value", "binds", 10.3), "fail", "fail"),
        (Check("a stricter figure", "holds", 10.3), "inconclusive", "fail"),
        (Check("the recomputed one", "mistake", 10.3), "inconclusive", "fail"),
        (Check("the recomputed one", "mistake", 10.0), "pass", "inconclusive"),
    ],
)
def test_what_each_force_does_to_a_value_inside_its_limits_and_to_one_outside(doubt, inside, outside):
    assert [loop(value, doubts=(doubt,))[0] for value in (10.0, 10.2)] == [inside, outside]
