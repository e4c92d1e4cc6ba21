"""Each source against its own formula, in both engines."""

from dataclasses import replace

import numpy as np
import pytest

import cmm_uncertainty
from cmm_formats import InputError, PointSet
from cmm_uncertainty.sources.harmonics import spherical_harmonics
from cmm_uncertainty.verification import simulation as sim
from drawings import X, block_datums, callout, inspection, noise_only, probed, result, results, ring
from shared_data import shared

ENGINES = pytest.mark.parametrize(("method", "rel"), [("linear", 1e-4), ("mc", 0.02)])
ENDS = [probed("P", "point", [0, 0, 0], None, (-1, 0, 0)), probed("Q", "point", [500, 0, 0], None, X)]
LENGTH = callout("distance", "P", "Q")


@ENGINES
def test_uncorrected_expansion_is_a_bias(method, rel):
    thermal = {"part_c": [22, 24], "scales_c": [20.5, 21.5], "part_cte": 23, "scales_cte": 8, "cte_percent": 0}
    found = result(ENDS, LENGTH, {"thermal": thermal}, sources=["thermal"], method=method, trials=20_000)
    assert found.bias == pytest.approx(500e-6 * (23 * 3 - 8 * 1), rel=rel)
    assert found.u == pytest.approx(500e-6 * np.hypot(23, 8 * 0.5) / 3**0.5, rel=rel)
    assert found.bias + found.u < found.U


@ENGINES
def test_compensation_leaves_the_doubt_in_the_coefficient_and_the_sensor(method, rel):
    thermal = {"part_c": 25, "scales_c": 20, "part_cte": 10, "scales_cte": 0, "compensated": True}
    found = result(ENDS, LENGTH, {"thermal": thermal}, sources=["thermal"], method=method, trials=20_000)
    assert found.u == pytest.approx(500e-6 * np.hypot(1 * 5, 10 * 0.2) / 3**0.5, rel=rel)
    assert abs(found.bias) < rel * found.u


def test_a_files_temperature_counts_whether_or_not_it_was_compensated():
    part = inspection(ENDS, [LENGTH], part_temperature=25.0, scale_temperatures=(20.0,))
    found = cmm_uncertainty.annotate(part, sources=["thermal"]).parts[0].characteristics[0]
    assert found.interval[0] < 500 * (1 - 11.5e-6 * 5) < 500 < found.interval[1]


@ENGINES
def test_one_tip_errs_alike_on_every_size_and_oppositely_on_holes_and_shafts(method, rel):
    rounds = [
        probed(n, "circle", ring((x, 0, 0), 10), internal=side)
        for n, x, side in (("H", 0, True), ("G", 30, True), ("S", 60, False))
    ]
    callouts = [callout("diameter", "H"), *(callout("distance", "H", n, name=n, reach="minimum") for n in "GS")]
    found = results(
        rounds, callouts, {"probe": {"size_um": 1.96, "form_um": 0}}, sources=["probe"], method=method, trials=20_000
    )
    assert [found[key].u for key in ("diameter", "G", "S")] == pytest.approx([1e-3, 1e-3, 0], rel=rel, abs=1e-9)


def test_a_second_stylus_adds_its_offset_to_a_distance():
    holes = [probed(name, "circle", ring((x, 0, 0), 10), internal=True) for name, x in (("P", 0), ("Q", 30))]
    probe = {"location_um": 3.95, "form_um": 0}
    assert result(holes, LENGTH, {"probe": probe}, sources=["probe"]).u < 1e-9
    assert result(holes, LENGTH, {"probe": probe | {"styli": {"side": "Q"}}}, sources=["probe"]).u == pytest.approx(
        2**0.5 * 1e-3
    )


def test_each_points_own_uncertainty_outranks_the_machines():
    own = replace(ENDS[1], points=PointSet(ENDS[1].points.xyz, uncertainties=np.array([[0.004, 0.1, 0.1]])))
    assert result([ENDS[0], own], LENGTH, noise_only(3), method="linear").u == pytest.approx(0.005)


def test_rounding_is_rectangular():
    found = result([], callout("diameter", value=4.486, resolution=0.001), sources=["rounding"])
    assert (found.u, found.U) == pytest.approx((0.001 / 12**0.5, 0.95 * 0.0005), rel=0.02)


@pytest.mark.parametrize(
    ("distribution", "u", "expanded"),
    [
        ("rectangular", 3**-0.5, 0.95),
        ("triangular", 6**-0.5, 1 - 0.05**0.5),
        ("u-shaped", 2**-0.5, np.sin(0.95 * np.pi / 2)),
    ],
)
def test_extra_terms_have_their_distribution_and_go_where_they_are_sent(distribution, u, expanded):
    extra = {"name": "fixture", "distribution": distribution, "half_width_um": 1000, "characteristics": "dia*"}
    callouts = [callout("diameter", value=5.0), callout("width", value=5.0)]
    found = results([], callouts, {"extra": [extra]}, sources=["fixture"], method="mc", trials=50_000)
    assert (found["diameter"].u, found["diameter"].U) == pytest.approx((u, expanded), rel=0.01)
    assert (found["diameter"].budget[0].source, found["width"].u) == ("fixture", 0)


def test_a_coordinate_carries_the_alignment_named_inferred_or_assumed():
    hole, x = probed("P", "circle", ring((50, 50, -15), 10)), callout("coordinate", "P", direction=X)
    kept = {"sources": ["repeatability", "alignment"]}
    own, of_four_points = 2 / 16, 1 / 4
    assert result([hole], x, noise_only(alignment={"u_um": 0}), **kept).u == pytest.approx(1e-3 * own**0.5)
    assert result([hole], x, noise_only(alignment={"u_um": 5}), **kept).budget[0].source == "alignment"
    inferred = result([hole, *block_datums()], x, noise_only(), **kept).u
    assert inferred == pytest.approx(1e-3 * (own + of_four_points) ** 0.5, rel=1e-3)
    renamed = [replace(f, name=f"FACE_{f.id}") for f in block_datums()]
    setup = noise_only(alignment={"features": ["FACE_A", "FACE_B", "FACE_C"]})
    assert result([hole, *renamed], x, setup, **kept).u == pytest.approx(inferred)


def test_the_budget_sums_to_u_and_both_engines_agree_with_every_source():
    hole = sim.circle("H", (30, 20, -5), 40, points=24)
    part = sim.simulate(sim.Design([hole], [sim.diameter("D", hole), sim.form("R", hole)]), seed=3)
    linear, sampled = (
        cmm_uncertainty.annotate(part.inspection, method=m, trials=20_000).parts[0].characteristics
        for m in ("linear", "mc")
    )
    assert [c.method for c in linear] == ["linear", "mc"]
    assert sampled[0].u == pytest.approx(linear[0].u, rel=0.02)
    assert {line.source for line in linear[0].budget} == {"repeatability", "probe", "machine", "thermal", "form"}
    for found in (*linear, *sampled):
        assert np.linalg.norm([line.u for line in found.budget]) == pytest.approx(found.u)


def test_a_dense_scan_keeps_its_lone_peak_and_gains_from_all_its_points():
    points = ring((0, 0, 0), 50, 20_000) + np.random.default_rng(0).normal(0, 3e-4, (20_000, 3))
    points[777] *= 1 + 0.03 / 25
    found = results(
        [probed("C", "circle", points)],
        [callout("circularity", "C"), callout("diameter", "C")],
        noise_only(0.3),
        trials=500,
    )
    assert found["circularity"].interval[0] > 0.025
    assert found["diameter"].u == pytest.approx(2 * 3e-4 / 20_000**0.5, rel=1e-3)


def test_a_lobe_that_the_points_alternate_on_is_not_blown_up():
    """With 36 points the sine of 18 lobes is zero at each, so its amount cannot be fitted."""
    turn = np.arange(36) * np.pi / 18 + np.random.default_rng(0).normal(0, 1e-4, 36)
    points = (10 + 0.003 * np.cos(18 * turn))[:, None] * np.c_[np.cos(turn), np.sin(turn), 0 * turn]
    assert result([probed("C", "circle", points)], callout("circularity", "C"), trials=500).U < 0.03


def test_spherical_harmonics_are_orthonormal():
    directions = np.random.default_rng(0).normal(size=(100_000, 3))
    values, degrees = spherical_harmonics(directions / np.linalg.norm(directions, axis=1)[:, None], 5)
    assert list(np.bincount(degrees.astype(int))) == [0, 0, 5, 7, 9, 11]
    assert values.T @ values / len(values) == pytest.approx(np.eye(32), abs=0.02)


def test_the_machine_comes_from_a_resources_file_and_the_setup_outranks_it():
    machine = {"file": str(shared("qif/machines/fifteen-cmms.qif")), "name": "Leitz PMM 866"}
    part = inspection(ENDS, [LENGTH])
    assert cmm_uncertainty.annotate(part, {"machine": machine}).setup["machine"]["mpe_e"] == "0.6 + L/625 <= 2.5"
    assert cmm_uncertainty.annotate(part, {"machine": machine | {"mpe_e": "3"}}).setup["machine"]["mpe_e"] == "3"
    with pytest.raises(InputError, match="Did you mean 'Leitz PMM 866'"):
        cmm_uncertainty.annotate(part, {"machine": machine | {"name": "Leitz PMM"}})


def test_with_no_setup_the_first_assumption_is_the_typical_machine():
    assert (
        "typical one, with MPE_E = 2.5 + L/300" in cmm_uncertainty.annotate(inspection(ENDS, [LENGTH])).assumptions[0]
    )
