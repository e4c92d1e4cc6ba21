"""Worse probing must not give a smaller U. Each of these features, probed a little better, has a U past its limits."""

from dataclasses import replace

import pytest

from cmm_formats import Construction, Feature, Shape
from drawings import Z, block_datums, callout, grid, probed, result, ring

ORIGIN = (0, 0, 0)
RADIUS = callout("radius", "H", value=20.0, limits=(19.98, 20.02), status="pass")
SECTION = probed("H", "cylinder", ring(ORIGIN, 40, 5, 20), ORIGIN, diameter=40)
ROW = probed("A", "plane", [(x, 0, 0) for x in (0, 50, 100, 150)], ORIGIN)
TOP = probed("F", "plane", grid((0, 0, 20), (100, 0, 0), (0, 100, 0)), (0, 0, 20))
ARC = probed("H", "circle", ring((50, 50, 0), 40, 5, 20), diameter=40)
HOLES = [probed(f"H{x}", "circle", ring((x, y, 0), 5, 4), (x, y, 0)) for x, y in ((0, 0), (10, 0.003), (20, 0))]
THROUGH = Feature("H", "H", "circle", construction=Construction("best-fit", ("H0", "H10", "H20")))
COUNTED = Feature("H", "H", "cylinder", actual=Shape(ORIGIN, Z, diameter=40, length=20), n_points=5)


def zone(kind, feature, datums):
    return callout(kind, feature, datums=datums, value=0.002, limits=(0, 0.05), status="pass")


CASES = {
    "one section": ([SECTION], RADIUS),
    "one section, and its reported geometry": ([replace(SECTION, actual=SECTION.nominal)], RADIUS),
    "a datum in a row": ([ROW, TOP], zone("parallelism", "F", "A")),
    "constructed from a row": ([*HOLES, THROUGH], replace(RADIUS, value=16666.7, limits=(16500, 16800))),
    "a stated count": ([COUNTED], RADIUS),
    "an arc with no nominal place": ([*block_datums(), ARC], zone("position", "H", "ABC")),
    "a reported arc": ([Feature("H", "H", "circle", actual=Shape(sweep=0.35))], RADIUS),
    "a declared arc": ([Feature("H", "H", "circle")], RADIUS, {"pattern": [{"features": "H", "arc_deg": 20}]}),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_value_has_no_u_and_does_not_pass(case):
    found = result(*case)
    assert (found.U, found.decision) == (None, "inconclusive") and "It rests on" in found.reason


def test_the_cmms_fail_stands():
    assert result([SECTION], replace(RADIUS, value=20.1, status="fail")).decision == "fail"


def test_another_feature_is_not_affected():
    assert result([SECTION, TOP], callout("flatness", "F", value=0.0, limits=(0, 0.1))).decision == "pass"


def test_a_count_of_features_is_no_poor_probing():
    assert result([replace(COUNTED, n_points=3)], RADIUS).decision == "pass"


def test_a_size_does_not_rest_on_the_datums_of_its_callout():
    hole = probed("H", "circle", ring(ORIGIN, 40), ORIGIN, diameter=40)
    assert result([ROW, hole], callout("diameter", "H", datums="A", value=40.0, limits=(39, 41))).decision == "pass"


def test_a_whole_circle_keeps_the_value_budget():
    whole = probed("H", "circle", ring((50, 50, 0), 40, 3), diameter=40)
    found = result([*block_datums(), whole], zone("position", "H", "ABC"))
    assert (found.basis, found.decision) == ("value", "pass")


def test_three_counted_points_show_no_form_even_without_geometry():
    found = result([Feature("C", "C", "circle", n_points=3)], callout("circularity", "C", value=0.0, limits=(0, 0.1)))
    assert found.decision == "inconclusive" and "show no form" in found.reason
