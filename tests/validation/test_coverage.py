"""A quick, seeded part of `cmmu verify`. docs/validation.md has the whole."""

import functools

import cmm_formats
from cmm_uncertainty import verification
from shared_data import shared

CASES = [
    "DIA_WHOLE_7",
    "DIA_HALF_16",
    "DIA_QUARTER_9",
    "DIST_WHOLE_7_WHOLE_12",
    "POS_WHOLE_7",
    "ROUND_WHOLE_12",
    "FLAT_DATUM_B",
    "CYL_BORE_12",
    "PERP_BORE_12",
]


@functools.cache
def parts():
    return verification.make_parts(40, seed=5, cases=CASES)


def test_the_field_model_holds_the_truth_and_is_not_too_wide():
    found = verification.judge(parts(), trials=500)
    pooled = found.pooled
    assert 0.93 <= pooled.share <= 0.98
    assert pooled.width_ratio < 2
    assert pooled.missing == 0
    assert pooled.not_reproduced == 0


def test_independent_residuals_miss_the_truth_on_arcs():
    arcs = ["DIA_HALF_16", "DIA_QUARTER_9"]
    assert verification.judge(parts(), trials=500, model="residual", cases=arcs).pooled.share < 0.85


def test_a_declared_pattern_gives_about_the_u_of_the_points():
    """Flatness is not among them: docs/validation.md shows that it can be past this factor."""
    found = verification.judge(parts()[:24], trials=500, evidence="features", cases=CASES)
    assert all(1 / 1.5 < score.u_ratios[1] < 1.5 for case, score in found.cases if case.family != "flatness")
    assert found.pooled.share > 0.9


def test_values_alone_hold_the_truth_under_their_assumptions():
    assumed = ["ROUND_WHOLE_12", "FLAT_DATUM_B", "CYL_BORE_12", "PERP_BORE_12", "DIST_WHOLE_7_WHOLE_12", "POS_WHOLE_7"]
    assert verification.judge(parts(), trials=500, evidence="value", cases=assumed).pooled.share >= 0.95


def test_on_real_scans_the_field_model_beats_independent_residuals():
    scans = cmm_formats.read(shared("qif/3.0/QIF_PTS_SAMPLE.QIF"))
    field, residual = (
        verification.run_real_scans(scans, phases=2, trials=400, model=m).pooled for m in ("field", "residual")
    )
    assert field.share > 0.8 > residual.share


def test_an_angle_is_scored_in_the_unit_of_its_truth():
    assert verification.run(4, 5, cases="ANGLE_CONE_24", trials=200).pooled.held >= 3
