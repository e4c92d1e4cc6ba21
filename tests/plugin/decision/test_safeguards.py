"""Each rule, on values whose right decision follows from the rule's own words."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import cmm_uncertainty
from cmm_formats import Feature, Shape, UnitZone, Unread
from cmm_uncertainty.core.checks import Check
from cmm_uncertainty.core.distributions import Sampled
from cmm_uncertainty.core.estimates import Estimate, Need
from cmm_uncertainty.decision.decide import Policy, decide
from drawings import block_datums, callout, grid, inspection, noise_only, probed, result, results, ring, tube

RULES = ("iso-14253-1", "ilac-g8", "simple")
#: Steel at 30 °C reads 115 µm a metre too long, and all of that is stated.
WARM = {"part_c": 30, "scales_c": 20, "part_cte": 11.5, "compensated": False}


def decision_with(given, errors, trials=None):
    estimate = Estimate(errors, errors, errors.u, "mc", (), trials)
    checks = [Check("its value", value=given.value, limits=given.limits)]
    estimates = {Need(): estimate, Need(on_evidence=True): estimate}
    return decide(given, checks, estimates, Policy("iso-14253-1", 0.95)).verdict.decision


def bore(value=20.0, **more):
    return callout("diameter", value=value, limits=(19.95, 20.05), **more)


def under(rule):
    return {"decision": {"rule": rule}}


@pytest.mark.parametrize("rule", RULES)
def test_what_the_cmm_failed_never_passes_and_shows_no_probability(rule):
    found = result([], bore(status="fail"), under(rule))
    assert found.decision == ("conditional-fail" if rule == "ilac-g8" else "inconclusive")
    assert (found.p_conform, found.acceptance_limits, found.flags) == (None, None, ("cmm-failed",))
    assert "The CMM failed it" in found.reason and found.reason in found.notes


@pytest.mark.parametrize("status", ["fail", None])
def test_a_known_bias_does_not_bring_a_failed_value_back(status):
    long = callout("distance", value=1000.06, limits=(999.8, 1000.05), status=status)
    found = result([], long, {"thermal": WARM})
    assert found.bias == pytest.approx(0.115, rel=0.01)
    assert (found.decision, "bias would bring it inside" in found.reason) == ("inconclusive", True)


@pytest.mark.parametrize("lacking", [{"limits": None}, {"value": None}, {"quantity": "other"}])
def test_the_cmms_fail_stands_where_nothing_can_be_compared(lacking):
    assert result_beside_a_good_one(replace(bore(status="fail"), **lacking)).decision == "fail"


def result_beside_a_good_one(characteristic):
    return results([], [characteristic, bore(name="good")])[characteristic.id]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("value", [20.0, 21.0])
def test_an_invalid_measurement_proves_nothing(rule, value):
    found = result([], bore(value, invalid="The status is SYSERROR."), under(rule))
    assert (found.decision, found.p_conform, "invalid" in found.flags) == ("inconclusive", None, True)


@pytest.mark.parametrize(
    ("unsaid", "decision"), [(None, "fail"), ("compensated", "inconclusive"), ("part_cte", "inconclusive")]
)
def test_a_stated_condition_can_fail_what_the_cmm_passed_and_a_default_cannot(unsaid, decision):
    short = callout("distance", value=1000.0, limits=(999.95, 1000.05), status="pass")
    assert result([], short, {"thermal": {k: v for k, v in WARM.items() if k != unsaid}}).decision == decision


@pytest.mark.parametrize("status", ["pass", None])
@pytest.mark.parametrize(("twist", "decision"), [(0.019, "inconclusive"), (0.024, "fail")])
def test_unprobed_surface_fails_nothing_and_the_points_do(status, twist, decision):
    """A twisted plate with nine points: its flatness there is the twist, and more beyond them."""
    points = grid((0, 0, 0), (100, 0, 0), (0, 100, 0))
    points[:, 2] = twist / 2 * (points[:, 0] / 50 - 1) * (points[:, 1] / 50 - 1)
    flatness = callout("flatness", "P", limits=(0, 0.02), **({"value": twist, "status": status} if status else {}))
    found = result([probed("P", "plane", points, length=130, width=130)], flatness)
    assert found.reported - found.bias > twist * 1.3**2
    assert found.decision == decision
    assert decision == "fail" or (found.p_conform is None and "Probe more points" in found.advice)


@pytest.mark.parametrize(
    ("bearing", "value", "status", "decision"),
    [
        ("requirement", 20.0, None, "inconclusive"),
        ("requirement", 20.0, "pass", "pass"),
        ("requirement", 20.2, None, "fail"),
        ("allowance", 20.0, None, "pass"),
        ("allowance", 20.2, None, "inconclusive"),
        ("allowance", 20.2, "pass", "inconclusive"),
        ("allowance", 20.2, "fail", "fail"),
        ("either", 20.0, None, "inconclusive"),
        ("either", 20.2, None, "inconclusive"),
    ],
)
def test_what_was_not_read_leaves_the_word_to_the_cmm(bearing, value, status, decision):
    found = result([], bore(value, status=status, unread=(Unread("Line 7 has a word.", bearing),)))
    assert (found.decision, "unread" in found.flags) == (decision, True)
    assert " ".join(found.notes).count("Line 7 has a word.") == 1


def test_limits_that_were_lost_are_not_taken_for_none():
    lost = callout("diameter", value=20.0, status="pass", unread=(Unread("The limits are not numbers."),))
    assert (result([], lost).decision, result([], replace(lost, unread=())).decision) == ("inconclusive", None)


@pytest.mark.parametrize(("status", "decision"), [("pass", "pass"), (None, "inconclusive")])
def test_a_file_that_contradicts_itself_is_flagged(status, decision):
    found = result([], bore(status=status, mismatch="DEV is not MEAS less NOMINAL."))
    assert (found.decision, found.flags) == (decision, ("mismatch",))


@pytest.mark.parametrize("more", [{"modifier": "mmc"}, {"datums": ["A", "B(M)"]}])
@pytest.mark.parametrize(("status", "decision"), [(None, "inconclusive"), ("fail", "fail")])
def test_a_bonus_or_shift_that_cannot_be_worked_out_is_an_unread_allowance(more, status, decision):
    assert result([], callout("position", value=0.9, limits=(0, 0.1), status=status, **more)).decision == decision


@pytest.mark.parametrize(
    ("extremes", "decision"),
    [((19.98, 20.02), "pass"), ((19.98, 20.05), "inconclusive"), ((19.9, None), "fail"), ((None, 20.1), "fail")],
)
def test_the_least_and_the_greatest_size_must_conform_too(extremes, decision):
    found = result([], bore(extremes=extremes, status="pass"))
    assert (found.decision, found.extremes) == (decision, extremes)
    assert found.p_conform == pytest.approx({"pass": 1, "inconclusive": 0.5, "fail": 0}[decision], abs=0.03)


@pytest.mark.parametrize(
    ("datums", "offset", "decision"), [(["A"], 0.0, "fail"), (["A"], 0.25, "pass"), ([], 0.0, "inconclusive")]
)
def test_a_profiles_worst_deviation_is_judged_against_the_zone(datums, offset, decision):
    more = {"extremes": (0.18, 0.33), "zone_offset": offset, "datums": datums, "status": "pass"}
    assert result([], callout("surface-profile", value=0.15, limits=(0, 0.4), **more)).decision == decision


@pytest.mark.parametrize("kind", ["angle-between", "angular-coordinate"])
@pytest.mark.parametrize(
    ("value", "nominal", "decision"),
    [(359.9, 0, "pass"), (-179.9, 180, "pass"), (0.1, 360, "pass"), (-90.1, 270, "pass"), (358.0, 0, "fail")],
)
def test_angles_wrap(kind, value, nominal, decision):
    limits = (math.radians(nominal - 0.5), math.radians(nominal + 0.5))
    found = result([], callout(kind, value=math.radians(value), nominal=math.radians(nominal), limits=limits))
    assert (found.decision, found.reported) == (decision, pytest.approx(value))
    assert abs(found.reported - found.nominal) < 3 and found.limits[1] - found.nominal == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("other", "feature", "is_evidence"),
    [("flatness", "plane", False), ("straightness", "line", False), ("sphericity", "sphere", False),
     ("circularity", "circle", True), ("straightness", "cylinder", True)],
)  # fmt: skip
@pytest.mark.parametrize("kind", ["diameter", "coordinate"])
def test_only_a_like_features_form_is_evidence(other, feature, is_evidence, kind):
    value = callout(kind, value=20.0, named_features=(("BORE", "circle"),))
    form = callout(other, value=0.2, named_features=(("OTHER", feature),))
    alone, beside = result([], value).U, results([], [value, form])[kind].U
    assert beside > 2 * alone if is_evidence else beside == alone


@pytest.mark.parametrize("names", [{"gauges": "*caliper"}, {"characteristics": "diameter"}])
def test_a_hand_gauges_value_is_decided_with_its_own_u_alone(names):
    setup = {"extra": [{"name": "caliper", "u_um": 10} | names]}
    found = result([], bore(20.02, gauge="Bench caliper"), setup)
    assert (found.U, found.decision) == (pytest.approx(0.0196, rel=1e-3), "pass")
    assert found.p_conform == pytest.approx(stats.norm.cdf(3))


def test_the_whole_form_beside_a_hand_gauges_value_per_unit_allows_for_unprobed_surface():
    """0.047 is 3 u of the gauge inside its limit, but a form value misses a good share of the whole surface's."""
    per_unit = {"per_unit": UnitZone(0.02, 25.0), "extremes": (None, 0.047)}
    flatness = callout("flatness", value=0.002, limits=(0, 0.05), gauge="Dial", **per_unit)
    found = result([], flatness, {"extra": [{"name": "dial", "u_um": 1, "gauges": "Dial"}]})
    assert (found.decision, found.reason.code) == ("inconclusive", "further-check-decides")


@pytest.mark.parametrize(
    "extra", [[], [{"name": "clamping", "u_um": 1}], [{"name": "x", "u_um": 9, "gauges": "other"}]]
)
@pytest.mark.parametrize("value", [20.02, 20.07])
def test_without_its_own_u_a_hand_gauges_value_is_not_decided(extra, value):
    found = result([], bore(value, gauge="Bench caliper"), {"extra": extra})
    assert (found.decision, found.p_conform, "[[extra]]" in found.advice) == ("inconclusive", None, True)


@pytest.mark.parametrize("where", ["setup", "file"])
def test_a_temperature_in_fahrenheit_is_questioned_and_decides_nothing(where):
    """At 68 °C, 200 mm of steel would read 0.11 mm too long: enough to turn a bad length into a good one."""
    lengths = {"turned": 200.12, "turned back": 200.0, "far out": 202.0}
    values = [callout("distance", name=k, value=v, limits=(199.95, 200.05)) for k, v in lengths.items()]
    setup = {"thermal": WARM | {"part_c": 68} if where == "setup" else {"scales_c": 20, "compensated": False}}
    found = cmm_uncertainty.annotate(inspection([], values, part_temperature=68 if where == "file" else None), setup)
    assert [c.decision for c in found.parts[0].characteristics] == ["inconclusive", "inconclusive", "fail"]
    assert "looks like Fahrenheit, for 20 °C" in found.notes[0]


def test_a_value_that_its_own_datum_fixes_still_has_an_uncertainty():
    height = callout("coordinate", "A", value=0.0, direction=(0, 0, 1), limits=(-0.1, 0.1))
    assert result(block_datums(), height).U > 0.001


@pytest.mark.parametrize(("trials", "decision"), [(2_000, "inconclusive"), (200_000, "pass")])
def test_a_probability_must_clear_the_coverage_by_more_than_its_noise(trials, decision):
    """95.5 % is one standard deviation above 95 % after 2,000 trials, and ten after 200,000."""
    errors = Sampled(stats.norm.ppf((np.arange(trials) + 0.5) / trials))
    given = callout("diameter", value=0.0, limits=(None, stats.norm.ppf(0.955)))
    assert decision_with(given, errors, trials) == decision


def test_a_close_decision_gets_more_trials_and_is_the_same_on_every_seed():
    setup = noise_only() | {"extra": [{"name": "own", "u_um": 10}], "evaluation": {"sources": ["own"], "method": "mc"}}
    close = bore(20.05 - 0.01 * stats.norm.ppf(0.9545))
    found = [result([], close, setup, seed=seed) for seed in range(10)]
    assert {c.trials for c in found} == {20_000}
    assert len({c.decision for c in found}) == 1


@pytest.mark.parametrize("rule", RULES)
def test_every_decision_has_a_reason_and_no_probability_that_contradicts_it(rule):
    values = [
        callout("distance", name=f"{value} {status}", value=value, limits=(999.9, 1000.1), status=status)
        for value in np.linspace(999.8, 1000.4, 25)
        for status in ("pass", "fail", None)
    ]
    found = results([], values, under(rule) | {"thermal": WARM}).values()
    assert all(c.reason for c in found)
    for c in (c for c in found if c.p_conform is not None):
        low, high = (0.05, 0.95) if c.decision == "inconclusive" else (0.5, 1) if "pass" in c.decision else (0, 0.5)
        assert low <= c.p_conform <= high


@pytest.mark.parametrize(("unsaid", "decision"), [(None, "pass"), ("compensated", "inconclusive")])
def test_a_default_bias_passes_nothing(unsaid, decision):
    """At 30 °C a bore of 200 mm reads 23 µm too large, if the CMM did not compensate."""
    wide = probed("P", "circle", ring((0, 0, 0), 200.005), internal=True)
    setup = {"thermal": {key: value for key, value in WARM.items() if key != unsaid}}
    assert result([wide], callout("diameter", "P", limits=(199.9, 200)), setup).decision == decision


@pytest.mark.parametrize(("more", "decision"), [({}, "inconclusive"), ({"value": 0.0, "status": "pass"}, "pass")])
def test_three_points_show_no_flatness(more, decision):
    plane = probed("P", "plane", [(0, 0, 0), (50, 0, 0), (0, 50, 0)])
    found = result([plane], callout("flatness", "P", limits=(0, 0.5), **more), {"form": {"typical_um": 5}})
    assert (found.decision, "unread" in found.flags) == (decision, True)


@pytest.mark.parametrize(
    ("value", "limits", "status", "decision"),
    [(359.96, (None, 0.5), "pass", "pass"), (-179.9, (170, None), "pass", "pass"),
     (-179.95, (None, 179), None, "inconclusive"), (10, (None, 200), None, "inconclusive")],
)  # fmt: skip
def test_a_single_limit_on_another_turn_is_decided_only_with_the_cmm(value, limits, status, decision):
    limits = tuple(limit and math.radians(limit) for limit in limits)
    angle = callout("angle-between", value=math.radians(value), limits=limits, status=status)
    assert result([], angle).decision == decision


def test_the_angle_of_a_hole_that_the_part_is_aligned_on_has_an_uncertainty():
    holes = [probed(name, "circle", ring((x, 0, 0), 10)) for name, x in (("A", 0), ("B", -50))]
    assert result(holes, callout("angular-coordinate", "B", nominal=math.pi)).U > 0.001


@pytest.mark.parametrize(("probed_mm", "decision"), [(2, "inconclusive"), (40, "fail")])
def test_an_axis_is_not_failed_on_the_length_that_nobody_probed(probed_mm, decision):
    """It leans 2 µm a mm: 0.12 over its 60 mm, and more than the tolerance only from 15 mm on."""
    points = tube((20, 20, 0), 10, probed_mm, lean=(0.002 * probed_mm, 0))
    bore = probed("P", "cylinder", points, (20, 20, 0), diameter=10, length=60, internal=True)
    square = callout("perpendicularity", "P", datums=["A"], limits=(0, 0.03), zone="diametral")
    found = result([block_datums()[0], bore], square, noise_only(0.2))
    assert (found.reported, found.decision) == (pytest.approx(0.12, rel=0.01), decision)


@pytest.mark.parametrize(("bias", "decision"), [(0, "inconclusive"), (30, "fail"), (-30, "fail")])
def test_a_u_far_wider_than_the_tolerance_does_not_fail_a_size(bias, decision):
    """With u = 5, the chance of lying within ± 0.05 is under 1 %."""
    errors = Sampled(stats.norm(bias, 5).ppf(np.linspace(0.0001, 0.9999, 5000)))
    assert decision_with(replace(bore(), limits=(19.95, 20.05)), errors) == decision


def test_a_u_far_wider_than_the_tolerance_does_not_fail_a_zone():
    """A datum of 3 mm says little of where its axis is 200 mm on."""
    datum = probed("A", "cylinder", tube((0, 0, 0), 20, 3, 4, 2), (0, 0, 0), diameter=20)
    journal = probed("J", "circle", ring((0.002, 0, 200), 20, 8), (0, 0, 200), diameter=20)
    given = callout("concentricity", "J", datums="A", zone="diametral", value=0.004, limits=(0, 0.005), status="pass")
    found = result([datum, journal], given)
    assert (found.decision, found.reproduced) == ("inconclusive", True) and "too wide" in found.reason


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("modifier", [None, "mmc"])
def test_no_rule_fails_a_value_in_the_middle_of_limits_far_closer_than_u(rule, modifier):
    given = callout("position", value=0.0001, limits=(0, 0.0002), modifier=modifier, bonus=modifier and 0.0001)
    found = result([], given, under(rule))
    assert found.U > 0.005 and found.decision not in ("fail", "conditional-fail")


def test_a_known_bias_still_fails_a_local_size_that_is_reported_inside():
    """Four kelvin make 200 mm of aluminium 18 µm longer, so the least size is truly 199.964."""
    given = callout("diameter", value=200.005, extremes=(199.982, 200.028), limits=(199.98, 200.03))
    assert result([], given, {"thermal": WARM | {"part_c": 24, "part_cte": 23}}).decision == "fail"


@pytest.mark.parametrize("value", [-0.3, -0.08])
@pytest.mark.parametrize("kind", ["Flatness", "Position", "Runout", "Profile", "Perpendicularity"])
def test_a_negative_value_in_a_tables_zone_does_not_pass(tmp_path, kind, value):
    (tmp_path / "t.csv").write_text(f"Characteristic,Type,Nominal,+Tol,Actual\nA,{kind},0,0.1,{value}\n")
    (found,) = cmm_uncertainty.annotate(tmp_path / "t.csv").parts[0].characteristics
    assert found.decision in ("inconclusive", "fail")


@pytest.mark.parametrize(("form", "decision"), [(0.009, "pass"), (0.03, "inconclusive")])
def test_a_features_own_form_past_the_limit_needs_the_cmms_pass(form, decision):
    bore = Feature("H", "H", "circle", actual=Shape((0, 0, 0), (0, 0, 1), diameter=20), n_points=240, form=form)
    assert result([bore], callout("circularity", "H", value=0.004, limits=(0, 0.02))).decision == decision
