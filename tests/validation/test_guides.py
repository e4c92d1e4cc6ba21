"""Worked examples of JCGM 101, 102 and 106 and the guard bands of ISO 14253-1, as quoted and recomputed elsewhere."""

import math

import pytest

from cmm_uncertainty.core.distributions import Student
from cmm_uncertainty.decision.conformity import acceptance_limits, decided, probability
from drawings import callout, noise_only, probed, result, ring


def four_rectangles(last, **flags):
    terms = [{"name": f"x{i}", "distribution": "rectangular", "u_um": u * 1e3} for i, u in enumerate([1, 1, 1, last])]
    return result([], callout("distance", value=0.0), {"extra": terms}, sources=["extra"], **flags)


def test_jcgm_101_9_2_3_four_equal_rectangles():
    found = four_rectangles(1, method="mc", trials=400_000)
    assert found.interval == pytest.approx((-3.88, 3.88), abs=0.02)
    assert found.u == pytest.approx(2, abs=0.005)


def test_jcgm_101_9_2_4_one_rectangle_rules_and_auto_leaves_the_linear_law():
    found = four_rectangles(10, trials=200_000)
    assert (found.method, found.U) == ("mc", pytest.approx(17.0, abs=0.05))
    assert pytest.approx(19.9, abs=0.05) == four_rectangles(10, method="linear").U


def test_jcgm_102_the_length_of_a_vector_near_zero():
    """A position is twice that length."""
    hole = probed("H", "circle", ring((0.001, 0, 0), 2000, count=8), (0, 0, 0))
    # The centre of 8 points has half their uncertainty on each axis.
    found = result([hole], callout("position", "H", value=0.002), noise_only(20), trials=200_000)
    assert found.method == "mc"
    assert (found.reported - found.bias) / 2 == pytest.approx(0.01256, abs=5e-5)
    assert found.u / 2 == pytest.approx(0.00657, abs=5e-5)


@pytest.mark.parametrize(
    ("value", "u", "limits", "expected"), [(-5.47, 0.05, (None, -5.40), 0.9192), (13.6, 1.8, (12.5, 16.3), 0.6626)]
)
def test_jcgm_106_probability_of_conformance(value, u, limits, expected):
    assert probability(value, limits, Student(0, u)) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(("width", "guard"), [(6, 1.645), (4.5, 1.668), (4, 1.796)])
def test_guard_bands_for_95_percent_conformance(width, guard):
    assert acceptance_limits((0, width), Student(0, 1), 0.95) == pytest.approx((guard, width - guard), abs=5e-4)


def test_nothing_is_accepted_below_a_width_of_3_92_u():
    assert acceptance_limits((0, 3.91), Student(0, 1), 0.95) is None
    assert acceptance_limits((0, 3.93), Student(0, 1), 0.95) is not None


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("iso-14253-1", ["pass", "pass", "inconclusive", "inconclusive", "fail", "fail"]),
        ("ilac-g8", ["pass", "conditional-pass", "conditional-pass", "conditional-fail", "conditional-fail", "fail"]),
        ("simple", ["pass", "pass", "pass", "fail", "fail", "fail"]),
    ],
)
def test_the_three_rules_across_a_limit(rule, expected):
    assert [decided(x, (-math.inf, 0), Student(0, 1), rule, 0.95) for x in (-2, -1.7, 0, 0.1, 1.7, 2)] == expected
