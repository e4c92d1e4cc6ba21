"""PC-DMIS text reports."""

import math

import pytest
from pytest import approx

from cmm_formats import Datum, read
from format_checks import SAMPLES, features, read_text, results, said

FLANGE = (SAMPLES / "flange-pcdmis.txt").read_bytes()
HEADER = "AX    NOMINAL       +TOL       -TOL       MEAS        DEV     OUTTOL"
VALUES = {
    "FLAT1": 0.011, "LOC1.X": -60.034, "LOC1.D": 20.024, "LOC2.X": 45.03, "LOC2.Y": -0.04, "LOC2.TP": 0.1,
    "LOC2.Z": 17.962, "ANGL1": math.radians(90.071), "DIST1": 105.064, "ANGL2": math.radians(29.94),
}  # fmt: skip


def block(title, *rows, header=HEADER):
    lines = [f"{row[0]:<2}" + "".join(f"{cell:>11}" for cell in row[1:]) for row in rows]
    return "\n".join([title, header, *lines, ""])


def test_sample():
    inspection = read(SAMPLES / "flange-pcdmis.txt")
    found = results(inspection)
    assert {id: result.value for id, result in found.items()} == approx(VALUES)
    assert (found["LOC1.D"].limits, found["LOC1.D"].status) == (approx((20, 20.021)), "fail")
    assert found["ANGL2"].limits == approx((math.radians(29.75), math.radians(30.25)))
    assert (found["LOC2.TP"].limits, found["LOC2.TP"].modifier, found["LOC2.TP"].bonus) == ((0, 0.15), "mmc", 0.012)
    assert (found["LOC2.X"].limits, found["LOC2.X"].resolution) == (None, approx(0.001))
    assert (found["DIST1"].direction, found["DIST1"].features) == ((1, 0, 0), ())
    assert (inspection.title, inspection.parts[0].serial, inspection.notes) == ("FLANGE", "F-0007", ())


def test_appended_runs_are_parts(tmp_path):
    inspection = read_text(tmp_path, FLANGE + FLANGE.replace(b"F-0007", b"F-0008"))
    assert [(part.serial, len(part.characteristics)) for part in inspection.parts] == [("F-0007", 10), ("F-0008", 10)]


def test_feature_control_frame_in_inches_across_a_page(tmp_path):
    text = block(
        "#9FCFLOC1 = POSITION OF CIR7  UNITS=IN",
        ("DF", "0.5010", "0.5000", "0.0020", "0.0000", "0.0010"),
        ("D1", "1.0005", "1.0000", "0.0010", "0.0010", ""),
        ("TP", "0.0030", "MMC", "0.0050", "", "0.0010"),
        header="AX       MEAS    NOMINAL       +TOL       -TOL      BONUS",
    ).replace("\nD1", "\nPART NUMBER=X   DATE=03-Feb-25   PAGE#=2\nD1")
    size, datum, position = results(read_text(tmp_path, text)).values()
    assert (size.id, size.value, size.limits) == ("FCFLOC1.DF", approx(12.7254), approx((12.7, 12.7508)))
    assert (datum.value, datum.named_features) == (approx(25.4127), ())
    assert (position.value, position.bonus) == approx((0.0762, 0.0254))


def test_small_negative_angle_and_orientation(tmp_path):
    text = block("DIM A1= 2D ANGLE FROM LINE L1 TO XAXIS", ("A", "0°0'0\"", "0°30'0\"", "0°30'0\"", "-0°11'32\""))
    text += block("DIM P= PARALLELISM OF PLANE P2 TO PLANE P1 UNITS=MM", ("M", "0", "0.050", "0.000", "0.020"))
    angle, parallelism = results(read_text(tmp_path, text)).values()
    assert math.degrees(angle.value) == approx(-692 / 3600)
    assert (parallelism.frame.datums, parallelism.named_features) == ((Datum("P1"),), (("P2", "plane"),))


def test_a_feature_is_built_only_from_all_its_figures(tmp_path):
    rows = [(axis, "10.000", "0.100", "0.100", "10.010", "0.010", "0.000") for axis in "XYZD"]
    text = "".join(block(f"DIM L= LOCATION OF {what}  UNITS=MM", *rows) for what in ("SPHERE S1", "CIRCLE C1"))
    inspection = read_text(tmp_path, text)
    assert list(features(inspection)) == ["S1"]
    assert features(inspection)["S1"].actual.location == (10.01, 10.01, 10.01)
    assert [results(inspection)[id].features for id in ("L.D", "L.D#2")] == [("S1",), ()]


@pytest.mark.parametrize(("lower", "low"), [(("0.100", "-0.010"), 10.01), (("-0.100", "-0.010"), 9.99)])
def test_negative_lower_tolerance(tmp_path, lower, low):
    rows = [(axis, "10.000", "0.100", cell, "10.020") for axis, cell in zip("XD", lower, strict=True)]
    inspection = read_text(tmp_path, block("DIM L= LOCATION OF CIRCLE C UNITS=MM", *rows))
    assert results(inspection)["L.D"].limits == approx((low, 10.1))


def test_unknown_lines_and_kinds_are_reported(tmp_path):
    text = "operator's remark\n" + block("DIM K= WOBBLE OF CIRCLE C UNITS=MM", ("M", "0", "0.1", "0", "0.020"))
    inspection = read_text(tmp_path, text + "DIM E= FLATNESS OF PLANE P\n")
    assert [(r.value, r.quantity) for r in results(inspection).values()] == [(0.02, "other"), (None, "length")]
    assert all(said(inspection.notes, f"Line {line}:") for line in (1, 2, 5))


def test_no_cut_of_a_file_gives_a_wrong_value(tmp_path):
    whole = results(read(SAMPLES / "flange-pcdmis.txt"))
    for size in range(FLANGE.index(b"DIM #2"), len(FLANGE)):
        for id, result in results(read_text(tmp_path, FLANGE[:size])).items():
            if result.value is None:
                assert result.invalid
            else:
                assert (result.value, result.limits) == (whole[id].value, whole[id].limits)


def position(folder, deviations, *rows, of="CIRCLE CIR1"):
    axes = [(axis, "10.000", "", "", "", f"{10 + each:.3f}", f"{each:.3f}") for axis, each in deviations.items()]
    header = "AX    NOMINAL       +TOL       -TOL      BONUS       MEAS        DEV"
    text = block(f"DIM LOC1= POSITION OF {of}  UNITS=MM", *axes, *rows, header=header)
    return results(read_text(folder, text))["LOC1.TP"]


@pytest.mark.parametrize(
    ("deviations", "agrees"),
    [({"X": 0.03, "Y": -0.04}, True), ({"X": 0.03, "Y": -0.04, "Z": 2}, True), ({"X": 0.3, "Y": -0.4}, False)],
)
def test_a_position_is_checked_against_its_deviations(tmp_path, deviations, agrees):
    found = position(tmp_path, deviations, ("TP", "RFS", "0.150", "", "0.000", "0.100", "0.100"))
    assert found.mismatch is None if agrees else "a position of 1 mm" in found.mismatch


@pytest.mark.parametrize(
    ("modifier", "of_size", "counted"),
    [("MMC", "0.100", 0.1), ("MMC", "0.010", 0.01), ("MMC", "", 0.1), ("RFS", "", 0)],
)
def test_a_bonus_counts_only_as_far_as_its_block_allows(tmp_path, modifier, of_size, counted):
    size = ("DF", "5.000", "0.100", "0.000", of_size, "5.100", "0.100")
    found = position(tmp_path, {"X": 0.06, "Y": 0.08}, size, ("TP", modifier, "0.150", "", "0.100", "0.200", "0.200"))
    assert found.bonus == approx(counted)
    assert [each.bearing for each in found.unread] == ["allowance"] * (counted < 0.1)


@pytest.mark.parametrize("of", ["PLANE PLN1", "CIRCLE CIR1  DEV PERPEN CENTERLINE=ON"])
def test_deviations_that_need_not_count_are_no_check(tmp_path, of):
    row = ("TP", "RFS", "0.150", "", "0.000", "0.020", "0.020")
    assert position(tmp_path, {"X": 0.1, "Y": 0.01, "Z": 0.1}, row, of=of).mismatch is None
