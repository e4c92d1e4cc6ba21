"""Bonus, datum shift, the audit's say in a decision, and what a reader is told."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cmm_formats import Construction, Feature, PointSet, Shape
from drawings import block_datums, callout, noise_only, probed, result, results, ring


def hole(name, x, y, off=0.0, diameter=10.0, internal=True, **pattern):
    return probed(
        name, "circle", ring((x + off, y, -5), diameter, **pattern), (x, y, -5), diameter=10, internal=internal
    )


def size(name):
    return callout("diameter", name, name=f"size {name}", limits=(10, 10.1))


@pytest.mark.parametrize(
    ("modifier", "internal", "diameter", "bonus"),
    [
        ("mmc", True, 10.03, 0.03),
        ("mmc", False, 10.03, 0.07),
        ("lmc", True, 10.03, 0.07),
        ("mmc", True, 9.9, 0),
        ("mmc", True, 10.3, 0.1),
    ],
)
def test_the_bonus_is_the_departure_from_the_material_condition(modifier, internal, diameter, bonus):
    position = callout("position", "P", limits=(0, 0.05), modifier=modifier)
    found = results([hole("P", 0, 0, 0.01, diameter, internal)], [size("P"), position], noise_only())["position"]
    assert (found.bonus, found.limits[1]) == pytest.approx((bonus, 0.05 + bonus))


@pytest.mark.parametrize("method", ["linear", "mc"])
def test_position_and_bonus_are_decided_on_their_joint_distribution(method):
    """On a half circle the centre and the size err together: position less bonus is known better than either."""
    half = probed("P", "circle", ring((0, -0.04, 0), 10.032, 9, 180), (0, 0, 0), diameter=10, internal=True)
    callouts = [size("P"), callout("position", "P", limits=(0, 0.05), modifier="mmc")]
    found = results([half], callouts, noise_only(2), method=method, trials=40_000)["position"]
    turn = np.linspace(0, np.pi, 9)
    design = np.c_[np.cos(turn), np.sin(turn), np.full(9, 0.5)]
    covariance = 0.002**2 * np.linalg.inv(design.T @ design)
    margin = np.array([0, -2, -1])
    assert found.p_conform == pytest.approx(stats.norm.cdf(0.002 / np.sqrt(margin @ covariance @ margin)), abs=0.01)
    assert found.p_conform > stats.norm.cdf(0.002 / np.sqrt(4 * covariance[1, 1] + covariance[2, 2])) + 0.1


@pytest.mark.parametrize(("datum_size", "shift"), [(10.0, 0), (10.04, 0.04), (10.1, 0.06)])
def test_datum_shift_is_the_datums_own_play(datum_size, shift):
    features = [block_datums()[0], hole("B", 0, 0, diameter=datum_size), hole("P", 0, 0, 0.03, 30)]
    position = callout("position", "P", datums=["A", "B(M)"], limits=(0, 0.03), value=0.06)
    found = results(features, [size("B"), position], noise_only(0.1), trials=500)["position"]
    assert found.reproduced
    assert found.bonus == pytest.approx(shift, abs=1e-6)
    assert found.decision == ("pass" if shift else "fail")


def test_a_bonus_that_only_the_file_gives_counts():
    found = result([], callout("position", value=0.16, limits=(0, 0.1), modifier="mmc", bonus=0.1))
    assert (found.limits, found.decision) == ((0, 0.2), "pass")


def test_a_pass_that_the_file_does_not_explain_is_not_turned_into_a_fail():
    found = result([], callout("position", value=0.16, limits=(0, 0.1), modifier="mmc", status="pass"))
    assert found.decision == "inconclusive"


@pytest.mark.parametrize(("reported", "decision"), [(10.08, "pass"), (10.2, "inconclusive")])
def test_a_value_that_is_not_reproduced_is_inconclusive_only_if_that_matters(reported, decision):
    found = result(
        [hole("P", 0, 0, diameter=10.05)], callout("diameter", "P", value=reported, limits=(10, 10.1)), noise_only()
    )
    assert (found.reported, found.recomputed) == pytest.approx((reported, 10.05))
    assert (found.reproduced, found.decision, found.flags[0]) == (False, decision, "not-reproduced")
    assert (found.u, found.bias) == pytest.approx((0.0005, 0))


@pytest.mark.parametrize(("criterion", "reported"), [("maximum-inscribed", 9.98), ("minimum-circumscribed", 10.02)])
def test_the_audit_finds_the_criterion(criterion, reported):
    lobed = ring((0, 0, 0), 10, 24) * (1 + 0.002 * np.cos(np.arange(24) * np.pi / 4))[:, None]
    found = result([probed("P", "circle", lobed)], callout("diameter", "P", value=reported), trials=300)
    assert (found.reproduced, found.evaluation, found.method) == (True, criterion, "mc")


def test_a_pass_of_the_cmm_that_the_rule_withholds_and_a_large_u_are_pointed_out():
    close = callout("diameter", "P", value=10.0, limits=(9.9995, 10.002), status="pass")
    found = result([hole("P", 0, 0)], close, noise_only())
    assert (found.decision, found.flags) == ("inconclusive", ("cmm-passed", "large-uncertainty"))
    assert found.p_conform == pytest.approx(stats.norm.cdf(4) - stats.norm.cdf(-1))


def test_one_bad_feature_does_not_stop_the_others():
    on_a_line = probed("BAD", "circle", np.outer(np.arange(5.0), [1, 1, 0]))
    loop = Feature("LOOP", "LOOP", "point", construction=Construction("middle", ("LOOP", "P")))
    callouts = [callout("diameter", name, name=name, value=10.0) for name in ("BAD", "LOOP", "GONE", "P")]
    found = results([on_a_line, loop, hole("P", 0, 0)], callouts)
    assert [c.basis for c in found.values()] == ["none", "value", "value", "points"]
    for name, words in (("BAD", "lie on a line"), ("LOOP", "refers back to itself"), ("GONE", "not in the file")):
        assert words in " ".join(found[name].notes)


def test_no_figure_is_invented_for_a_value_that_nobody_measured():
    reported = Feature("P", "P", "circle", actual=Shape((0, 0, 0), (0, 0, 1), diameter=10))
    found = results(
        [reported],
        [callout("circularity", "P"), callout("diameter", "P"), replace(callout("width", "P"), compute=False)],
    )
    assert [(c.basis, c.reported) for c in found.values()] == [("none", None), ("features", 10), ("none", None)]


def test_tip_centres_with_no_side_are_refused_by_name():
    tips = Feature("P", "P", "circle", points=PointSet(ring((0, 0, 0), 7), np.full(16, 1.5)))
    assert "which side the material is on" in result([tips], callout("diameter", "P")).notes[0]
    assert [
        result([replace(tips, internal=side)], callout("diameter", "P")).reported for side in (True, False)
    ] == pytest.approx([10, 4])


def test_tips_of_unlike_radii_are_each_compensated():
    radii = np.where(np.arange(16) < 7, 1.0, 2.5)
    tips = PointSet(ring((0, 0, 0), 20) * (1 - radii / 10)[:, None], radii)
    found = result([Feature("P", "P", "circle", internal=True, points=tips)], callout("diameter", "P"))
    assert found.reported == pytest.approx(20, abs=1e-6)
