"""What the standards ask where the drawing writes nothing."""

import re
from dataclasses import replace

import numpy as np
import pytest

import drawings
from cmm_formats import Construction, Feature, Shape
from cmm_uncertainty import annotate
from drawings import Y, Z, block_datums, callout, grid, noise_only, probed, ring, tube


def results(features, callouts, **evaluation):
    setup = noise_only(0.2)
    setup["evaluation"] |= {"budgets": False, **evaluation}
    return list(drawings.results(features, callouts, setup, trials=200).values())


def decisions(*given, **evaluation):
    return [each.decision for each in results(*given, **evaluation)]


def also_judged(result):
    return float(re.search(r"which is ([\d.]+) mm", result.reason)[1])


def bent(bow, diameter=10.0, internal=True, towards=(0.6, 0.8)):
    """Three sections about (30, 40), the middle one `bow` off the others. The fitted axis is the nominal one."""
    shifts = np.outer([-1 / 3, 2 / 3, -1 / 3], [*towards, 0]) * bow
    points = np.vstack(
        [ring(np.add((30, 40, z), by), diameter, 12) for z, by in zip((-20, -10, 0), shifts, strict=True)]
    )
    return probed("H", "cylinder", points, (30, 40, -20), length=20, internal=internal)


def lobed(name, lobes, height, diameter=10.0, internal=True, count=24):
    radii = diameter / 2 + height * np.cos(lobes * np.arange(count) * 2 * np.pi / count)
    return probed(name, "circle", ring((0, 0, 0), 2, count) * radii[:, None], (0, 0, 0), internal=internal)


def hole(name, x, y, off=(0, 0), diameter=10.0, nominal=10):
    points = ring((x + off[0], y + off[1], -5), diameter)
    return probed(name, "circle", points, (x, y, -5), diameter=nominal, internal=True)


@pytest.mark.parametrize(("kind", "datums", "needs"), [("position", "ABC", 0.12), ("perpendicularity", "A", 0.09)])
@pytest.mark.parametrize(("standard", "decision"), [("unknown", "inconclusive"), ("iso", "fail"), ("asme", "pass")])
def test_a_bent_axis_is_judged_at_its_sections(kind, datums, needs, standard, decision):
    asked = callout(kind, "H", datums=datums, zone="diametral", value=0.0, status="pass", limits=(0, 0.05))
    wide = replace(asked, id="wide", limits=(0, 0.13))
    tight, loose = results([bent(0.09), *block_datums()], [asked, wide], standard=standard)
    assert (tight.decision, loose.decision, loose.flags) == (decision, "pass", ())
    assert decision == "pass" or also_judged(tight) == pytest.approx(needs, abs=1e-5)


@pytest.mark.parametrize(("towards", "decision"), [((1, 0), "pass"), ((0, 1), "inconclusive")])
def test_a_bend_along_the_planes_of_its_zone_does_not_count(towards, decision):
    asked = callout("parallelism", "H", datums="B", limits=(0, 0.05))
    assert decisions([bent(0.09, towards=towards), *block_datums()], [asked]) == [decision]


def test_an_axis_through_circles_and_a_bowed_rib_are_judged_at_their_middles():
    circles = [probed(f"C{z}", "circle", ring((x, 0, z), 10)) for x, z in ((-0.03, 30), (0.06, 40), (-0.03, 50))]
    axis = Feature("L", "L", "line", construction=Construction("best-fit", ("C30", "C40", "C50")))
    walls = np.vstack([grid((-20, y, 0), (40, 0, 0), (0, 0, 10)) for y in (-2, 2)])
    rib = walls + np.outer(np.where(walls[:, 0] == 0, 0.06, -0.03), Y)
    features = [
        *circles,
        axis,
        probed("D", "cylinder", tube((0, 0, 0), 20, 20)),
        probed("W", "parallel-planes", walls * [1, 5, 1], (0, 0, 0), Y),
        probed("R", "parallel-planes", rib, (0, 0, 0), Y),
    ]
    asked = [
        callout(kind, fid, datums=to, limits=(0, 0.05))
        for kind, fid, to in (("coaxiality", "L", "D"), ("symmetry", "R", "W"))
    ]
    for found in results(features, asked):
        assert (found.reported, found.decision) == (pytest.approx(0, abs=1e-5), "fail")
        assert also_judged(found) == pytest.approx(0.12, abs=1e-5)


@pytest.mark.parametrize(
    ("height", "association", "decision"),
    [
        (9.98, "auto", "inconclusive"),
        (10.01, "auto", "pass"),
        (10.04, "auto", "inconclusive"),
        (10.1, "auto", "fail"),
        (9.98, "least-squares", "pass"),
    ],
)
def test_a_datum_that_touches_the_high_points_can_hold_a_value_either_way(height, association, decision):
    """The middle of A stands 0.036 proud, which is 0.032 beyond its fit."""
    datum = grid((0, 0, -0.004), (100, 0, 0), (0, 100, 0)) + np.outer(np.arange(9) == 4, [0, 0, 0.036])
    face = probed("T", "plane", grid((0, 0, height), (100, 0, 0), (0, 100, 0)), (0, 0, 10))
    asked = callout("surface-profile", "T", datums="A", limits=(0, 0.06))
    assert decisions([probed("A", "plane", datum, (0, 0, 0)), face], [asked], datums=association) == [decision]


@pytest.mark.parametrize(
    ("second", "standard", "expected"),
    [
        (-0.05, "unknown", ["inconclusive"] * 2),
        (-0.05, "iso", ["pass"] * 2),
        (0.05, "asme", ["pass"] * 2),
        (-0.2, "asme", ["pass", "fail"]),
    ],
)
@pytest.mark.parametrize("kind", ["position", "line-profile"])
def test_callouts_to_the_same_datums_share_one_shift(second, standard, expected, kind):
    """B's play of 0.04 each way would bring either one within its zone."""
    features = [block_datums()[0], hole("B", 0, 0, diameter=10.08), hole("P", 40, 0, (0.05, 0))]
    features.append(hole("Q", -40, 0, (second, 0), 6, 6))
    callouts = [
        callout("position", "P", name="P", datums=["A", "B(M)"], limits=(0, 0.05)),
        callout(kind, "Q", name="Q", datums=["A", "B(M)"], limits=(0, 0.06)),
        callout("diameter", "B", limits=(10, 10.1)),
    ]
    assert decisions(features, callouts, standard=standard)[:2] == expected


@pytest.mark.parametrize(("turn", "decision"), [(0.03, "pass"), (0.035, "inconclusive")])
def test_callouts_to_the_same_datums_share_one_turn(turn, decision):
    def turned(name, x, by):
        return hole(name, x, 0, (x * np.cos(by) - x, x * np.sin(by)))

    features = [block_datums()[0], hole("B", 0, 0), turned("P", 50, 0.03), turned("Q", -30, turn)]
    callouts = [
        callout("position", fid, name=fid, datums="AB", limits=(0, zone)) for fid, zone in (("P", 0.05), ("Q", 0.06))
    ]
    assert decisions(features, callouts) == [decision] * 2


@pytest.mark.parametrize(
    ("lobes", "height", "evaluation", "decision"),
    [
        (2, 0.015, {}, "inconclusive"),
        (2, 0.015, {"standard": "iso"}, "fail"),
        (2, 0.015, {"sizes": "least-squares"}, "pass"),
        (2, 0.009, {}, "pass"),
        (3, 0.015, {}, "inconclusive"),
        (3, 0.015, {"standard": "iso"}, "pass"),
        (3, 0.015, {"standard": "asme"}, "fail"),
    ],
)
@pytest.mark.parametrize("internal", [True, False])
def test_a_size_with_no_modifier(lobes, height, evaluation, decision, internal):
    asked = callout("diameter", "P", value=10.0, status="pass", limits=(9.98, 10.02))
    (found,) = results([lobed("P", lobes, height, internal=internal)], [asked], **evaluation)
    assert (found.decision, "unread" in found.flags) == (decision, False)


@pytest.mark.parametrize(("form", "decision"), [(0.01, "pass"), (0.03, "inconclusive")])
def test_without_points_a_reported_form_can_put_a_size_in_doubt(form, decision):
    reported = Feature("P", "P", "circle", actual=Shape((0, 0, 0), Z, diameter=10), form=form)
    assert decisions([reported], [callout("diameter", "P", value=10.0, limits=(9.98, 10.02))]) == [decision]


@pytest.mark.parametrize(("rise", "decision"), [(0.02, "pass"), (0.1, "inconclusive")])
def test_a_wedge_is_no_plate(rise, decision):
    face = probed("T", "plane", grid((0, 0, 10 - rise / 2), (100, 0, rise), (0, 100, 0)), (0, 0, 10))
    assert decisions([block_datums()[0], face], [callout("thickness", "A", "T", limits=(9.98, 10.02))]) == [decision]


@pytest.mark.parametrize(
    ("other", "modifiers", "decision"),
    [((0, 0, 10.01), (), "pass"), ((0, 0, 10.05), (), "fail"), ((2, 0.015), ("LP",), "fail")],
)
def test_one_value_for_several_holes_does_not_speak_for_the_others(other, modifiers, decision):
    asked = callout("diameter", "P", "Q", value=10.0, status="pass", limits=(9.98, 10.02), size_modifiers=modifiers)
    assert decisions([lobed("P", 0, 0), lobed("Q", *other)], [asked]) == [decision]


@pytest.mark.parametrize(("bow", "decision"), [(0.10, "pass"), (0.13, "fail")])
@pytest.mark.parametrize(("internal", "diameter"), [(True, 10.08), (False, 10.02)])
def test_a_bend_is_not_taken_off_its_own_bonus(bow, decision, internal, diameter):
    """Each section is 0.08 from maximum material, so a gauge at virtual condition takes a bow of 0.12."""
    straight = callout("straightness", "H", zone="diametral" if internal else None, modifier="mmc", limits=(0, 0.04))
    found, size = results([bent(bow, diameter, internal)], [straight, callout("diameter", "H", limits=(10, 10.1))])
    assert (found.reported, found.bonus) == pytest.approx((bow, 0.08), abs=2e-3)
    assert (found.decision, size.decision) == (decision, "pass")


def test_a_profile_that_is_free_to_move_does_not_depend_on_where_it_lies():
    asked = callout("line-profile", "P", limits=(0, 0.01))
    (found,) = results([hole("P", 0, 0, (0.4, 0.3))], [asked])
    assert (found.reported, found.decision) == (pytest.approx(0, abs=1e-4), "pass")


@pytest.mark.parametrize(
    ("kind", "datums", "bow", "needs"), [("perpendicularity", "A", 0.2, 0.15), ("position", "ABC", 0.15, 0.15)]
)
@pytest.mark.parametrize("internal", [True, False])
def test_a_bent_feature_that_takes_no_gauge_fails_although_its_fitted_axis_is_true(kind, datums, bow, needs, internal):
    """Each section is 0.05 from maximum material. A pin that may shift loses the bow, and a fixed one 4/3 of it."""
    tight = callout(kind, "H", datums=datums, zone="diametral", modifier="mmc", limits=(0, needs - 0.01))
    callouts = [tight, replace(tight, id="wide", limits=(0, needs + 0.01)), callout("diameter", "H", limits=(10, 10.1))]
    found = results([bent(bow, 10.05, internal, (1, 0)), *block_datums()], callouts, standard="iso")
    assert [each.decision for each in found] == ["fail", "pass", "pass"]
    assert also_judged(found[0]) == pytest.approx(needs, abs=1e-3)


def test_a_bent_and_leaning_hole_that_takes_the_gauge_passes():
    """The sections are 0.06 apart at most, which leaves a square pin of 9.99. Lean and bend add up to 0.09."""
    points = np.vstack([ring((x, 0, z), 10.05, 12) for x, z in ((0, -20), (0.06, -10), (0.06, 0))])
    asked = callout("perpendicularity", "H", datums="A", zone="diametral", modifier="mmc", limits=(0, 0.02))
    features = [probed("H", "cylinder", points, (0, 0, -20), length=20, internal=True), block_datums()[0]]
    assert decisions(features, [asked, callout("diameter", "H", limits=(10, 10.1))])[0] == "pass"


@pytest.mark.parametrize(
    ("in_file", "in_setup", "decision", "words"),
    [
        ("asme", "auto", "fail", "follows ASME, as the file says"),
        ("iso", "auto", "pass", "follows ISO, as the file says"),
        ("asme", "iso", "pass", "follows ISO, as the setup says, although the file names ASME"),
        ("asme", "unknown", "inconclusive", "follows ISO or ASME"),
        (None, "auto", "inconclusive", "follows ISO or ASME"),
    ],
)
def test_the_setups_standard_outranks_the_files(in_file, in_setup, decision, words):
    """Three lobes break the envelope, which only ASME asks for."""
    asked = callout("diameter", "P", value=10.0, status="pass", limits=(9.98, 10.02))
    setup = noise_only(0.2)
    setup["evaluation"] |= {"budgets": False, "standard": in_setup}
    found = annotate(drawings.inspection([lobed("P", 3, 0.015)], [asked], standard=in_file), setup, trials=200)
    assert found.parts[0].characteristics[0].decision == decision
    assert any(words in each for each in found.assumptions)


def near_its_limit(reading):
    """Features and a callout whose upper limit is still to be set, and how far the reading reaches."""
    if reading in ("two-point size", "envelope"):
        feature = lobed("P", 2 if reading == "two-point size" else 3, 0.01, internal=False)
        return [feature], [callout("diameter", "P", value=10.0, status="pass", limits=(9.9, 0))], 10.02
    if reading == "median line":
        return [bent(0.09), *block_datums()], [callout("position", "H", datums="ABC", limits=(0, 0))], 0.12
    if reading == "tangent datum":
        datum = grid((0, 0, -0.004), (100, 0, 0), (0, 100, 0)) + np.outer(np.arange(9) == 4, [0, 0, 0.036])
        face = probed("T", "plane", grid((0, 0, 10), (100, 0, 0), (0, 100, 0)), (0, 0, 10))
        asked = callout("surface-profile", "T", datums="A", limits=(0, 0))
        return [probed("A", "plane", datum, (0, 0, 0)), face], [asked], 0.064
    features = [block_datums()[0], hole("B", 0, 0, diameter=10.08), hole("P", 40, 0, (0.05, 0))]
    features.append(hole("Q", -40, 0, (-0.05, 0), 6, 6))
    rows = [callout("position", fid, name=fid, datums=["A", "B(M)"], limits=(0, 0)) for fid in "PQ"]
    return features, [rows[0], replace(rows[1], limits=(0, 0.1)), callout("diameter", "B", limits=(10, 10.1))], 0.1


@pytest.mark.parametrize("reading", ["two-point size", "envelope", "median line", "tangent datum", "one gauge"])
@pytest.mark.parametrize(("room", "decision"), [(0.00002, "inconclusive"), (0.003, "pass")])
def test_a_reading_just_inside_its_limit_is_decided_with_its_own_uncertainty(reading, room, decision):
    features, (asked, *others), reach = near_its_limit(reading)
    found = results(features, [replace(asked, limits=(asked.limits[0], reach + room)), *others])[0]
    assert (found.decision, "unread" in found.flags) == (decision, False)
    assert decision == "pass" or also_judged(found) == pytest.approx(reach, abs=5e-5)


@pytest.mark.parametrize(("standard", "decision"), [("unknown", "pass"), ("asme", "inconclusive")])
def test_unprobed_surface_holds_a_value_only_by_a_reading_that_is_surely_asked(standard, decision):
    """Six points see nothing of three lobes that lie between them, and the shop expects a form of 0.03."""
    setup = noise_only(0.2, pattern=[{"form_um": 30}])
    setup["evaluation"] = {"budgets": False, "standard": standard, "sources": ["repeatability", "form"]}
    asked = callout("diameter", "P", value=10.0, status="pass", limits=(9.985, 10.015))
    found = drawings.result([lobed("P", 2, 0.001, count=6)], asked, setup, trials=200)
    assert found.decision == decision and " of P" in " ".join(found.notes)
    assert decision != "pass" or "few-points" in found.flags
