"""Worse probing must not give a smaller U. Each of these features, probed a little better, has a U past its limits."""

from dataclasses import replace

import numpy as np
import pytest

from cmm_formats import Construction, Feature, PointSet, Shape
from cmm_uncertainty import annotate
from cmm_uncertainty.evaluation.basis import _SHORT_ARCS
from drawings import Z, block_datums, callout, grid, inspection, probed, result, results, ring

ORIGIN = (0, 0, 0)
RADIUS = callout("radius", "H", value=20.0, limits=(19.98, 20.02), status="pass")
SECTION = probed("H", "cylinder", ring(ORIGIN, 40, 5, 20), ORIGIN, diameter=40)
ROW = probed("A", "plane", [(x, 0, 0) for x in (0, 50, 100, 150)], ORIGIN)
TOP = probed("F", "plane", grid((0, 0, 20), (100, 0, 0), (0, 100, 0)), (0, 0, 20))
ARC = probed("H", "circle", ring((50, 50, 0), 40, 5, 20), diameter=40)
HOLES = [probed(f"H{x}", "circle", ring((x, y, 0), 5, 4), (x, y, 0)) for x, y in ((0, 0), (10, 0.003), (20, 0))]
THROUGH = Feature("H", "H", "circle", construction=Construction("best-fit", ("H0", "H10", "H20")))
COUNTED = Feature("H", "H", "cylinder", actual=Shape(ORIGIN, Z, diameter=40, length=20), n_points=5)
TIPS = PointSet(ring(ORIGIN, 40, 5, 20), np.full(5, 1.0))
CAP = [(20 * x, 20 * y, 20 * (1 - x * x - y * y) ** 0.5) for x, y in ((0, 0), (0.2, 0), (0, 0.2), (-0.2, 0), (0, -0.2))]
HOLE = probed("H", "circle", ring((50, 50, 0), 20, 8), (50, 50, 0), diameter=20)
HEIGHT = callout("coordinate", "H", direction=Z, value=0.0, limits=(-0.05, 0.05), status="pass")


def reported(kind, xyz, **more):
    return Feature("H", "H", kind, actual=Shape(ORIGIN, Z, diameter=40), **{"points": PointSet(xyz)} | more)


def zone(kind, feature, datums):
    return callout(kind, feature, datums=datums, value=0.002, limits=(0, 0.05), status="pass")


CASES = {
    "one section": ([SECTION], RADIUS),
    "one section, and its reported geometry": ([replace(SECTION, actual=SECTION.nominal)], RADIUS),
    "a datum in a row": ([ROW, TOP], zone("parallelism", "F", "A")),
    "constructed from a row": ([*HOLES, THROUGH], replace(RADIUS, value=16666.7, limits=(16500, 16800))),
    "one planned section": (
        [reported("cylinder", ring(ORIGIN, 40), points=None, nominal_points=SECTION.points)],
        RADIUS,
    ),
    "too small a count": ([replace(COUNTED, n_points=4)], RADIUS),
    "a planned arc with no place": ([Feature("H", "H", "circle", nominal_points=ARC.points)], RADIUS),
    "tips on an arc, with no side": ([replace(ARC, nominal=None, points=TIPS)], RADIUS),
    "too few points": ([reported("cylinder", ring(ORIGIN, 40, 4, 20))], RADIUS),
    "too few points, and no geometry": ([probed("H", "circle", ring(ORIGIN, 40, 2))], RADIUS),
    "one point three times": ([reported("circle", ring(ORIGIN, 40, 3, 0))], RADIUS),
    "an alignment in a row": ([ROW, *block_datums()[1:], HOLE], HEIGHT),
    "an alignment in a row, and a bare value": ([ROW, *block_datums()[1:]], replace(HEIGHT, features=())),
    "a declared cap": ([Feature("H", "H", "sphere")], RADIUS, {"pattern": [{"arc_deg": 20}]}),
    "a cap with no nominal place": ([*block_datums(), probed("H", "sphere", CAP)], zone("position", "H", "ABC")),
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
    assert result([replace(COUNTED, n_points=3, construction=Construction("unknown"))], RADIUS).decision == "pass"


def test_the_fewest_points_of_a_cylinder_give_a_wider_u_than_many():
    few, many = (result([replace(COUNTED, n_points=count)], RADIUS) for count in (5, 24))
    assert few.basis == "features" and few.U > many.U


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("kind", "count", "arc"), [("cone", 8, 90), ("cylinder", 6, 20)])
def test_a_noisy_section_never_passes_whether_its_fit_converges_or_not(kind, count, arc, seed):
    xyz = (ring(ORIGIN, 40, count, arc) + np.random.default_rng(seed).normal(0, 0.002, (count, 3))).round(4)
    feature = Feature("H", "H", kind, actual=Shape(ORIGIN, Z, diameter=40, angle=0.5), points=PointSet(xyz))
    assert result([feature], RADIUS, trials=200).decision != "pass"


def test_an_inferred_alignment_keeps_its_undetermined_datum_under_any_label():
    planes = [replace(each, id=name, name=name) for each, name in zip([ROW, *block_datums()[1:]], "DEF", strict=True)]
    found = results([*planes, HOLE], [zone("position", "H", "DEF"), HEIGHT])["coordinate"]
    assert found.U is None and "the alignment to D" in found.reason


def test_a_slot_planned_on_its_walls_is_probed_there():
    walls = PointSet(np.array([(x, y, 0.0) for x in (-10, 10) for y in (-5, 5)]))
    slot = Feature("H", "H", "slot", actual=Shape(ORIGIN, Z, (1, 0, 0), width=10, length=50), nominal_points=walls)
    (feature,) = annotate(inspection([slot], [])).parts[0].features
    assert "Probed as planned, with 4 points." in feature.notes and "length" not in feature.parameters


def test_a_plan_with_fewer_points_than_were_counted_still_says_where_they_lie():
    arc = reported("circle", ring(ORIGIN, 40), points=None, nominal_points=ARC.points, n_points=6)
    assert result([arc], RADIUS).decision == "inconclusive"


def test_a_part_of_the_points_says_nothing_of_the_probing():
    assert result([reported("circle", ring(ORIGIN, 40, 2), n_points=12)], RADIUS).decision == "pass"


def test_a_size_does_not_rest_on_the_alignment():
    assert result([ROW, *block_datums()[1:], HOLE], replace(RADIUS, value=10.0, limits=(9, 11))).decision == "pass"


def test_half_a_ball_keeps_the_value_budget():
    ball = probed("H", "sphere", [*ring(ORIGIN, 40, 4), (0, 0, 20)])
    assert result([*block_datums(), ball], zone("position", "H", "ABC")).basis == "value"


def test_an_undetermined_feature_has_no_covariance():
    (feature,) = annotate(inspection([replace(SECTION, actual=SECTION.nominal)], [RADIUS])).parts[0].features
    assert not feature.covariance and "undetermined" in feature.notes[0]


def test_under_170_degrees_a_centre_is_over_twice_as_uncertain():
    """By the normal equations of a circle through 12 points."""

    def worst_variance(arc):
        rows = np.column_stack([ring(ORIGIN, 2, 12, arc)[:, :2], np.ones(12)])
        return np.linalg.eigvalsh(np.linalg.inv(rows.T @ rows)[:2, :2]).max()

    assert worst_variance(_SHORT_ARCS["circle"]) > 2**2 * worst_variance(360)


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
