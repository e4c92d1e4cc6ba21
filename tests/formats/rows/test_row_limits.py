"""The choice among readings of a row's limits. Expected limits are worked out from the figures."""

import math

import pytest
from pytest import approx

from cmm_formats import Characteristic
from cmm_formats.rows.limits import ResultRow, with_limits

EITHER_SIGN = ("magnitude", "signed")


def row(nominal, upper, lower, value, excess=None, status=None, kind="diameter", **more):
    status = status or (None if excess is None else "fail" if excess else "pass")
    quantity = "angle" if kind == "angle" else "length"
    result = Characteristic("K", "K", kind, quantity, value, nominal, status=status, resolution=1e-4)
    return ResultRow(result, "Line 1", lower, upper, excess=excess, **{"conventions": EITHER_SIGN} | more)


@pytest.mark.parametrize(
    ("figures", "limits"),
    [
        ((20, 0.048, -0.035, 20.010, 0.025), (20.035, 20.048)),
        ((20, 0.048, 0.035, 20.010, -0.025), (20.035, 20.048)),
        ((20, 0.048, -0.035, 20.010, 0.0), (19.965, 20.048)),
        ((20, 0.048, 0.035, 20.010, 0.0), (19.965, 20.048)),
        ((20, -0.020, 0.041, 19.990, 0.010), (19.959, 19.980)),
        ((20, -0.020, -0.041, 19.950, 0.009), (19.959, 19.980)),
        ((20, 0.020, 0.041, 19.990, 0.010), (19.959, 19.980)),
        ((20, -0.1, 0.2, 20.25, 0.05), (19.9, 20.2)),
        ((20, 0.1, 0.2, 19.85, 0.05), (19.9, 20.2)),
        ((20, 20.2, 19.9, 20.1, 0.0), (19.9, 20.2)),
        ((-20, -19.9, -20.2, -20.3), (-20.2, -19.9)),
        ((-20, 0.2, 0.1, -20.25, 0.05), (-20.2, -19.9)),
        ((20, 0.1, -0.1, 20.05), (19.9, 20.1)),
        ((20, 0.1, 0.05, 20.01), (19.95, 20.1)),
        ((20, 0.1, None, 20.01), (None, 20.1)),
    ],
)
def test_the_row_itself_tells(figures, limits):
    (found,) = with_limits([row(*figures)])
    assert (found.limits, found.unread, found.mismatch) == (approx(limits), (), None)


def test_magnitudes_that_are_judged():
    (found,) = with_limits([row(10.9, 0.1, 0.1, -10.911, status="pass", deviation=0.011)])
    assert (found.value, found.limits, found.mismatch) == (10.911, approx((10.8, 11.0)), None)


def test_a_status_tells_a_deviation_from_a_value():
    holds = ("deviation", "value")
    assert with_limits([row(0.5, 0.1, 0.1, 0.52, status="pass", holds=holds)])[0].value == 0.52
    assert with_limits([row(0.5, 0.1, 0.1, 0.02, status="pass", holds=holds)])[0].value == 0.52
    assert with_limits([row(0.5, 0.0, 0.0, 0.02, holds=holds)])[0].value == 0.52


@pytest.mark.parametrize(
    ("others", "low", "is_unread"),
    [
        ([(5, 0.1, 0.1, 5.0, 0.0)], 20.035, False),
        ([(5, 0.1, -0.1, 5.0, 0.0)], 19.965, False),
        ([(5, 0.1, 0.1, 5.0, 0.0), (5, 0.1, -0.1, 5.0, 0.0), (6, 0.1, -0.1, 6.0, 0.0)], 20.035, True),
        ([], 20.035, True),
    ],
)
def test_the_other_rows_tell_or_the_narrower_limits_hold(others, low, is_unread):
    found, *rest = with_limits([row(20, 0.048, -0.035, 20.036, 0.0), *(row(*other) for other in others)])
    assert (found.limits, bool(found.unread)) == (approx((low, 20.048)), is_unread)
    assert not any(other.unread or other.mismatch for other in rest)


def test_readings_that_decide_differently_are_unread():
    (found,) = with_limits([row(20, 0.048, -0.035, 20.010)])
    assert [unread.bearing for unread in found.unread] == ["either"]
    assert "19.965" in found.unread[0].what


@pytest.mark.parametrize(
    ("made", "word"),
    [
        (row(20, 0.1, 0.1, 20.05, 0.02), "amount"),
        (row(20, 0.021, 0.0, 19.99, 0.0), "amount"),
        (row(20, 0.1, 0.1, 20.05, status="fail"), "status"),
        (row(20, 0.1, 0.1, 20.05, deviation=0.15), "deviation"),
        (row(None, 0.1, None, 0.2, 0.0, kind="flatness"), "amount"),
    ],
)
def test_what_no_reading_explains_is_a_mismatch(made, word):
    (found,) = with_limits([made])
    assert word in found.mismatch
    assert found.status == made.result.status


def test_angles_wrap():
    nominal, tolerance, value, deviation = map(math.radians, (0, 0.1, 359.96, -0.04))
    (found,) = with_limits([row(nominal, tolerance, tolerance, value, 0.0, kind="angle", deviation=deviation)])
    assert (found.value, found.limits, found.mismatch) == (value, (-tolerance, tolerance), None)


def test_a_status_without_limits_is_unread():
    judged, listed = with_limits([row(20, None, None, 20.0, 0.0), row(20, None, None, 20.0)])
    assert (len(judged.unread), listed.unread) == (1, ())
