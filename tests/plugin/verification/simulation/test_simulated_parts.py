"""Simulated parts against what their prescribed errors imply."""

import pickle

import numpy as np
import pytest

from cmm_uncertainty.verification import simulation as sim
from cmm_uncertainty.verification.simulation.parts import make_part, true_evaluation

PERFECT = sim.Errors.only()
A = sim.plane("TOP", (50, 30, 0), sim.Z, (100, 60)).as_datum("A")
B = sim.plane("FRONT", (50, 0, -10), (0, -1, 0), (100, 20)).as_datum("B")
C = sim.plane("LEFT", (0, 30, -10), (-1, 0, 0), (60, 20)).as_datum("C")
HOLE = sim.circle("HOLE", (30, 20, -5), 12, points=16)
BORE = sim.cylinder("BORE", (70, 40, -20), 16, 20)


def every_kind():
    ball, seat = sim.sphere("BALL", (20, 50, 9), 10), sim.cone("SEAT", (50, 45, -10), 6, 10, 60)
    slot, spot = sim.slot("SLOT", (60, 12, -4), 24, 8), sim.point("SPOT", (90, 10, 0))
    edge = sim.line("EDGE", (0, 60, -3), sim.X, 100, normal=sim.Y)
    callouts = {
        sim.diameter("D_HOLE", HOLE): 12,
        sim.diameter("D_BORE", BORE): 16,
        sim.diameter("D_BALL", ball): 10,
        sim.width("WIDTH", slot): 8,
        sim.length("LENGTH", slot): 24,
        sim.angle("APEX", seat): np.pi / 3,
        sim.angle("SQUARE", B, C): np.pi / 2,
        sim.coordinate("HEIGHT", spot, sim.Z): 0,
        sim.distance("SPACE", HOLE, ball): np.sqrt(10**2 + 30**2 + 14**2),
        sim.distance("FLAT", HOLE, ball, in_plane=sim.Z): np.hypot(10, 30),
        sim.distance("ALONG", HOLE, slot, along=sim.X): 30,
        sim.distance("WALL", BORE, C): 70,
        sim.position("P_BALL", ball): 0,
        sim.perpendicularity("PERP", B): 0,
    } | {sim.form(f"F_{feature.name}", feature): 0 for feature in (A, HOLE, BORE, ball, seat, edge)}
    design = sim.Design([A, B, C, HOLE, BORE, ball, seat, slot, spot, edge], list(callouts))
    return design, {callout.id: value for callout, value in callouts.items()}


@pytest.mark.parametrize("tip_centres", [True, False])
def test_a_perfect_part_on_a_perfect_machine_is_nominal(tip_centres):
    design, expected = every_kind()
    part = sim.simulate(design, errors=PERFECT, tip_centres=tip_centres)
    assert part.truth == pytest.approx(expected, abs=1e-9)
    assert part.reported == pytest.approx(expected, abs=1e-9)
    for feature in part.inspection.parts[0].features:
        assert (feature.points.tip_radii is not None) == tip_centres
        assert feature.actual.location == pytest.approx(feature.nominal.location, abs=1e-9)


def test_errors_of_manufacture_alone_are_measured_without_error():
    design, nominal = every_kind()
    part = sim.simulate(design, seed=2, errors=sim.Errors.only("manufacture"))
    assert abs(part.truth["D_BORE"] - nominal["D_BORE"]) > 1e-4
    for name in nominal.keys() - {"PERP"}:
        assert part.reported[name] == pytest.approx(part.truth[name], abs=1e-6), name
    # The probed points stop 8 % short of each edge.
    assert part.reported["PERP"] == pytest.approx(0.84 * part.truth["PERP"], rel=1e-3)


def test_position_perpendicularity_and_bonus_follow_from_prescribed_errors():
    hole = HOLE.made_with(size=0.01, shift=(0.03, 0.04, 0))
    bore = BORE.made_with(shift=(0.01, 0, 0), tilt=(0, 0.001, 0))
    callouts = [
        sim.diameter("DIA", hole, 0.02),
        sim.position("AT_MMC", hole, 0.08, mmc=True),
        sim.position("PLAIN", hole, 0.08),
        sim.position("AXIS", bore),
        sim.perpendicularity("PERP", bore),
    ]
    part = sim.simulate(sim.Design([A, B, C, hole, bore], callouts), errors=PERFECT)
    expected = {"DIA": 12.01, "AT_MMC": 0.1, "PLAIN": 0.1, "AXIS": 2 * (0.01 + 0.02), "PERP": 0.02}
    assert part.truth == pytest.approx(expected, abs=1e-7)
    _, at_mmc, plain, *_ = part.inspection.parts[0].characteristics
    assert (at_mmc.bonus, at_mmc.status, plain.status) == (pytest.approx(0.03), "pass", "fail")
    assert [datum.features for datum in at_mmc.frame.datums] == [("TOP",), ("FRONT",), ("LEFT",)]


def test_coordinates_follow_the_datums_and_a_lower_datum_does_not_turn_a_higher():
    front = B.made_with(shift=(0, 0, 0.02), tilt=(0.002, 0, 0))
    left = C.made_with(shift=(0, 0, -0.03), tilt=(0, 0.002, 0))
    part = sim.simulate(sim.Design([A, front, left, HOLE]), errors=PERFECT, tip_radius=0)
    # Shift and tilt act together as a screw motion, which carries a face's centre along an arc.
    chord = np.sin(0.002) / 0.002
    expected = pytest.approx((30 - 0.03 * chord, 20 + 0.02 * chord, -5), abs=1e-9)
    assert part.inspection.parts[0].features[-1].actual.location == expected
    assert part.true_shapes["HOLE"].location == expected


def test_holes_can_be_datums():
    origin = sim.circle("ORIGIN", (10, 20, -5), 8).as_datum("B")
    clock = sim.circle("CLOCK", (90, 20, -5), 8).made_with(shift=(0.05, 0.04, 0)).as_datum("C")
    part = sim.simulate(sim.Design([A, origin, clock, HOLE], [sim.position("POS", HOLE)]), errors=PERFECT)
    assert part.truth["POS"] == pytest.approx(2 * 20 * 0.04 / 80.05, abs=1e-7)


def test_the_export_gives_extents_and_the_pattern_that_was_asked_for():
    arc = sim.circle("ARC", (0, 0, 0), 20, points=7, arc_deg=90)
    top, bore, quarter = sim.simulate(sim.Design([A, BORE, arc]), errors=PERFECT).inspection.parts[0].features
    assert top.nominal.boundary == ((0, 0, 0), (100, 0, 0), (100, 60, 0), (0, 60, 0))
    assert (bore.nominal.location, bore.nominal.length) == ((70, 40, -20), 20)
    assert np.unique(bore.points.xyz[:, 2].round(6)) == pytest.approx([-18.4, -10, -1.6])
    x, y, _ = quarter.points.xyz.T
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(np.arange(0, 91, 15), abs=1e-9)
    assert np.hypot(x, y) == pytest.approx(10 - 1.5)


def test_the_truth_belongs_to_the_whole_circle_whatever_is_probed():
    parts = []
    for points, arc_deg in ((9, 90), (3000, 360)):
        hole = sim.circle("HOLE", (0, 0, 0), 30, points=points, arc_deg=arc_deg).made_with(size=0.004, form=0.01)
        design = sim.Design([hole], [sim.diameter("DIA", hole), sim.form("ROUND", hole)])
        parts.append(sim.simulate(design, seed=5, errors=PERFECT))
    quarter, scanned = parts
    assert quarter.truth == scanned.truth == pytest.approx(scanned.reported, abs=2e-5)
    assert quarter.truth["DIA"] == pytest.approx(30.004, abs=1e-6)
    assert quarter.reported["ROUND"] < quarter.truth["ROUND"]
    assert 0.007 < quarter.truth["ROUND"] < 0.0101


@pytest.mark.parametrize("number", [1, 2])
def test_the_truth_stands_when_the_surface_is_sampled_more_densely(number):
    design = sim.Design([A, HOLE, BORE], [sim.form(feature.name, feature) for feature in (A, HOLE, BORE)])
    made = make_part(design, sim.Errors(), 0, number)
    assert true_evaluation(design, made).values == pytest.approx(true_evaluation(design, made, 6).values, rel=0.01)


def test_form_runs_from_ground_to_milled():
    design = sim.Design([HOLE], [sim.form("ROUND", HOLE)])
    forms = [part.truth["ROUND"] for part in sim.simulate_many(design, 60, errors=sim.Errors.only("form"))]
    assert 0.0007 < min(forms) < 0.0015
    assert 0.015 < max(forms) < 0.026


def test_noise_alone_scatters_a_diameter_by_two_sigma_over_root_n():
    design, sheet = sim.Design([HOLE], [sim.diameter("DIA", HOLE)]), sim.DataSheet(repeatability_um=1.0)
    parts = sim.simulate_many(design, 300, sheet, errors=sim.Errors.only("repeatability"))
    # Three standard errors of a standard deviation from 300 values are 12 %.
    assert np.std([part.reported["DIA"] for part in parts]) == pytest.approx(2e-3 / np.sqrt(16), rel=0.12)


def test_a_warm_part_measures_long_unless_it_is_compensated():
    ring = sim.circle("RING", (0, 0, 0), 200)
    design = sim.Design([ring], [sim.diameter("DIA", ring)])
    for compensated, expected in ((False, 200 * 11.5e-6 * 5), (True, 0)):
        sheet = sim.DataSheet(part_c=(25, 25), scales_c=(20, 20), compensated=compensated)
        part = sim.simulate(design, sheet, errors=sim.Errors.only("thermal"))
        # A tenth of the coefficient over 5 K, and both sensors' 0.1 K.
        assert part.reported["DIA"] - 200 == pytest.approx(expected, abs=200e-6 * (1.15 * 5 + 1.15 + 0.8))
        assert part.truth["DIA"] == pytest.approx(200, abs=1e-9)


def test_the_probe_errs_in_opposite_ways_on_holes_and_shafts():
    shaft = sim.circle("SHAFT", (0, 0, 0), 12, points=16, internal=False)
    design = sim.Design([HOLE, shaft], [sim.diameter("HOLE", HOLE), sim.diameter("SHAFT", shaft)])
    hole_error, shaft_error = (v - 12 for v in sim.simulate(design, errors=sim.Errors.only("probe")).reported.values())
    assert abs(hole_error) > 1e-5
    assert hole_error == pytest.approx(-shaft_error, abs=1e-7)


def test_seeds_and_series():
    design = sim.Design([HOLE], [sim.diameter("DIA", HOLE)])
    first, second = sim.simulate_many(design, 2, seed=3)
    assert pickle.loads(pickle.dumps(second)).reported == sim.simulate(design, seed=3, number=2).reported
    assert first.truth != second.truth != sim.simulate(design, seed=4, number=2).truth
    again = sim.simulate_many(design, 2, seed=3, same_part=True, same_machine=True)
    assert again[1].truth == first.truth
    assert again[1].reported != first.reported
    assert [part.id for part in sim.one_inspection(again).parts] == ["1", "2"]


def test_stripped_exports_keep_their_values():
    full = sim.simulate(sim.Design([A, B, C, HOLE], [sim.position("POS", HOLE)])).inspection
    (whole,), (fitted,), (bare,) = full.parts, sim.without_points(full).parts, sim.values_only(full).parts
    assert [(f.actual, f.points) for f in fitted.features] == [(f.actual, None) for f in whole.features]
    assert fitted.characteristics == whole.characteristics
    assert (bare.features, bare.characteristics[0].features) == ((), ())
    assert bare.characteristics[0].value == whole.characteristics[0].value


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sim.Design([HOLE, HOLE]), "more than once: HOLE"),
        (lambda: sim.Design([A, HOLE], [sim.position("P", HOLE)]), "no datum B, datum C"),
        (lambda: sim.Design([A, B, C, HOLE], [sim.position("P", HOLE, mmc=True)]), "needs a diameter"),
        (lambda: sim.simulate(sim.Design([A, HOLE], [sim.position("P", HOLE, datums="A")])), "free to move"),
        (lambda: sim.diameter("D", A), "is a plane"),
        (lambda: sim.circle("C", (0, 0, 0), 5, points=2), "at least 3 points"),
    ],
)
def test_a_design_that_makes_no_sense_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize(("module", "name"), [("parts", "SimulatedPart"), ("data_sheet", "DataSheet")])
def test_classes_stay_where_released_pickles_look_for_them(module, name):
    assert pickle.loads(f"c{sim.__name__}.{module}\n{name}\n.".encode()) is getattr(sim, name)
