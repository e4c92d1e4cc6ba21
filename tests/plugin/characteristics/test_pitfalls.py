"""Cases in which a plausible shortcut gives a wrong number that looks right."""

from dataclasses import replace

import numpy as np
import pytest

import cmm_uncertainty
from cmm_formats import Feature, Inspection, Part, PointSet, Shape
from cmm_uncertainty.evaluation import like_parts
from drawings import X, Y, Z, block_datums, callout, grid, noise_only, probed, result, results, ring, tube
from ideal_points import SIZES, on_feature

QUICK = {"trials": 200}


def hole(name, x, off=0.0, diameter=10.0):
    return probed(name, "circle", ring((x + off, 40, -5), diameter), (x, 40, -5), diameter=10, internal=True)


def cone(**nominal):
    """Its apex is the origin, and its full angle 40°."""
    points = np.vstack([ring((0, 0, z), 2 * z * np.tan(np.radians(20)), 8) for z in (20, 25, 30)])
    return probed("K", "cone", points, angle=np.radians(40), internal=True, **nominal)


def test_the_form_of_several_features_is_the_worst_ones():
    flat = grid((0, 0, 0), (40, 0, 0), (0, 40, 0))
    faces = [probed("P", "plane", flat), probed("Q", "plane", flat + np.outer(np.arange(9) == 4, [0, 0, 0.1]))]
    assert result(faces, callout("flatness", "P", "Q"), **QUICK).reported == pytest.approx(0.1)
    only_the_first = result(faces, callout("flatness", "P", "Q", value=0.0, limits=(0, 0.05)), noise_only(), **QUICK)
    assert (only_the_first.reproduced, only_the_first.decision) == (True, "fail")
    assert result([hole("P", 0), hole("Q", 30)], callout("diameter", "P", "Q")).basis == "none"


def test_a_part_far_out_of_tolerance_does_not_turn_the_compensation_round():
    tips = replace(hole("P", 0), points=PointSet(ring((0, 40, -5), 11), np.full(16, 0.5)))
    assert result([tips], callout("diameter", "P"), **QUICK).reported == pytest.approx(12)


@pytest.mark.parametrize("internal", [True, False])
@pytest.mark.parametrize("kind", ["sphere", "cylinder", "torus", "round-slot", "parallel-planes"])
def test_tip_centres_of_every_feature_of_size(kind, internal):
    """The given points are the tips', so the surface is a tip's diameter larger in a hole, and smaller on a shaft."""
    points = PointSet(on_feature(kind, np.random.default_rng(0), n=40), np.full(40, 0.5))
    feature = Feature("F", "F", kind.removeprefix("round-"), internal=internal, points=points)
    found = cmm_uncertainty.annotate(Inspection((Part("1", None, (feature,)),)), **QUICK).parts[0].features[0]
    grown = np.array([0, 1] if kind == "torus" else [1] * len(SIZES[kind])) * (1 if internal else -1)
    assert found.values[-len(grown) :] == pytest.approx(SIZES[kind] + grown, abs=1e-7)


def test_a_line_probed_below_its_nominal_is_compensated_along_its_normal():
    tips = PointSet(np.array([[x, 1.0, -0.6] for x in range(0, 50, 10)]), np.ones(5))
    line = Feature("L", "L", "line", Shape((0, 0, 0), X, Y), points=tips)
    assert result([line], callout("coordinate", "L", direction=Y), **QUICK).reported == pytest.approx(0, abs=1e-9)


def test_a_profile_reported_as_a_range_is_still_judged_to_its_datums():
    lifted = grid((0, 0, 10.3), (40, 0, 0), (0, 40, 0)) + np.outer(np.arange(9) == 4, [0, 0, 0.02])
    profile = callout("surface-profile", "T", datums="ABC", value=0.02, limits=(0, 0.1))
    found = result([probed("T", "plane", lifted, (0, 0, 10)), *block_datums()], profile, noise_only(), **QUICK)
    assert (found.reproduced, found.decision) == (True, "fail")
    assert "0.64 mm" in found.reason


def test_a_mistaken_size_earns_no_bonus():
    callouts = [
        callout("diameter", "P", value=10.19, limits=(10, 10.2)),
        callout("position", "P", limits=(0, 0.1), modifier="mmc"),
    ]
    assert results([hole("P", 0, 0.1, 10.01)], callouts, **QUICK)["position"].bonus == pytest.approx(0.01)


def test_each_hole_of_a_pattern_has_its_own_bonus():
    sizes = [callout("diameter", name, name=name, limits=(10, 10.2)) for name in "PQ"]
    position = callout("position", "P", "Q", datums="ABC", limits=(0, 0.1), modifier="mmc")
    holes = [hole("P", 20, 0.1, 10.19), hole("Q", 70, 0.01, 10.01)]
    assert results([*holes, *block_datums()], [*sizes, position], **QUICK)["position"].decision == "pass"


def test_a_datum_shift_that_was_not_counted_is_said_and_withholds_a_fail():
    profile = callout("surface-profile", "P", datums=["A", "B(M)"], limits=(0, 0.1), value=0.16)
    found = result([block_datums()[0], hole("B", 0), hole("P", 0, 0.08)], profile, noise_only(), **QUICK)
    assert found.decision == "inconclusive"
    assert "No datum shift" in " ".join(found.notes)


def test_like_parts_share_work_only_between_the_same_callouts():
    bore = Feature("H", "H", "cylinder", actual=Shape((0, 0, 0), Z, diameter=10, length=10), internal=True)
    face = Feature("A", "A", "plane", actual=Shape((0, 0, 0), Z))
    plain = callout("perpendicularity", "H", datums="A", value=0.01, zone="diametral")
    part = Part("1", None, (bore, face), (plain, replace(plain, id="projected", projected_length=100)))
    first, second = cmm_uncertainty.annotate(Inspection((part, replace(part, id="2"))), **QUICK).parts
    assert [c.U for c in second.characteristics] == [c.U for c in first.characteristics]
    assert first.characteristics[1].U > 3 * first.characteristics[0].U


def test_a_bare_value_among_like_parts_has_the_figures_that_it_has_alone(monkeypatch):
    cases = [(200.0, 20.0), (200.01, 20.0), (200.01, 26.0), (150.0, 26.0), (-150.0, 26.0)]
    parts = [
        Part(str(n), None, (), (callout("distance", value=value, limits=(-300, 300)),), part_temperature=warmth)
        for n, (value, warmth) in enumerate(cases)
    ]

    def figures(*some):
        found = cmm_uncertainty.annotate(Inspection(some), {"value": {"size_mm": 300}}, trials=2000).parts
        return np.array([(c.U, c.bias) for part in found for c in part.characteristics])

    together = figures(*parts)
    assert together == pytest.approx(np.vstack([figures(part) for part in parts]), rel=1e-3, abs=1e-7)
    assert together[0, 0] == together[1, 0] < together[2, 0] / 2
    monkeypatch.setattr(like_parts, "_MOST_KEPT", 0)
    assert figures(*parts)[1, 0] == figures(parts[1])[0, 0] != together[1, 0]


def test_three_points_give_no_flatness_of_zero_plus_or_minus_zero():
    face = [probed("P", "plane", [[0, 0, 0], [50, 0, 0], [0, 50, 0]])]
    for model in ("field", "residual", "beta"):
        assert result(face, callout("flatness", "P", value=0.0), {"form": {"model": model}}, **QUICK).U > 0.003


def test_a_cone_given_by_its_apex():
    apex = cone(location=(0, 0, 0), diameter=0.0)
    assert result([apex], callout("surface-profile", "K"), **QUICK).reported == pytest.approx(0, abs=1e-7)
    height, size = (
        result([apex], each, noise_only())
        for each in (callout("coordinate", "K", direction=Z), callout("diameter", "K"))
    )
    assert height.u == pytest.approx(size.u / 2 / np.tan(np.radians(20)), rel=1e-3)


def test_a_cones_diameter_is_taken_at_its_nominal_place():
    found = result([cone(location=(0, 0, 20), diameter=14.5)], callout("diameter", "K"), **QUICK)
    assert found.reported == pytest.approx(40 * np.tan(np.radians(20)))


def test_a_keyway_is_symmetric_about_the_shafts_axis_however_it_is_turned():
    across, up = np.array([0.5, 3**0.5 / 2, 0]), np.array([-(3**0.5) / 2, 0.5, 0])
    walls = np.vstack([grid((0.02 + side * 3) * across + 11 * up, 3 * up, (0, 0, 20)) for side in (-1, 1)])
    features = [
        probed("A", "cylinder", tube((0, 0, 0), 30, 40)),
        probed("W", "parallel-planes", walls, None, tuple(across)),
    ]
    assert result(features, callout("symmetry", "W", datums="A"), **QUICK).reported == pytest.approx(0.04, abs=1e-6)


def test_two_balls_make_an_axis():
    ball = on_feature("sphere", np.random.default_rng(0))
    features = [
        probed("A", "sphere", ball),
        probed("B", "sphere", ball + np.array([0, 0, 100])),
        probed("M", "cylinder", tube((0.01, 0, 40), 30, 20)),
    ]
    assert result(features, callout("coaxiality", "M", datums=["A-B"]), **QUICK).reported == pytest.approx(
        0.02, abs=1e-6
    )


def test_a_planar_zone_stays_planar_with_a_second_datum():
    bore = probed("H", "cylinder", tube((30, 40, -20), 10, 20, lean=(0.003, 0.2)), (30, 40, -20), length=20)
    found = result([bore, *block_datums()], callout("parallelism", "H", datums="CA", zone="planar"), **QUICK)
    assert found.reported == pytest.approx(0.003, abs=1e-5)


@pytest.mark.parametrize(("start", "direction"), [(-20, Z), (0, (0, 0, -1))])
def test_a_projected_zone_stands_on_the_primary_datum(start, direction):
    bore = probed("H", "cylinder", tube((30, 40, -20), 10, 20, lean=(0.02, 0)), (30, 40, start), direction, length=20)
    found = result([bore, *block_datums()], callout("position", "H", datums="ABC", projected_length=40), **QUICK)
    assert found.reported == pytest.approx(0.12, abs=1e-5)


def test_the_thinnest_wall_between_nested_circles():
    features = [hole("P", 0, 0.5), hole("Q", 0, 0, 20)]
    assert result(features, callout("distance", "P", "Q", reach="minimum"), **QUICK).reported == pytest.approx(4.5)


def test_points_at_two_places_and_numpy_numbers_stop_nothing():
    twice = probed("P", "circle", np.repeat(ring((0, 0, 0), 10, 8)[:2], 4, axis=0), (0, 0, 0), diameter=np.float64(10))
    found = results(
        [replace(twice, actual=twice.nominal), hole("Q", 30)],
        [callout("diameter", name, name=name, value=10.0) for name in "PQ"],
        **QUICK,
    )
    assert [c.basis for c in found.values()] == ["none", "points"]
