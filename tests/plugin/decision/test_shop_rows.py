"""Rows as shops fill them in. Each has a good value and one that is plainly out of tolerance."""

import pytest

from cmm_uncertainty import annotate

TOLERANCES, LIMITS = "Characteristic,Nominal,+Tol,-Tol,Actual", "Characteristic,Nominal,Upper,Lower,Actual"
REQUIRED, LONE = "Description,Specification,Actual", "Characteristic,Nominal,Tolerance,Actual"
UPPER_ONLY, WITH_BONUS = "Characteristic,Nominal,Upper limit,Actual", "Characteristic,Nominal,+Tol,-Tol,Bonus,Actual"


def decision(folder, text, name="rows.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return annotate(folder / name, trials=300).parts[0].characteristics[-1].decision


@pytest.mark.parametrize(
    ("header", "row", "good", "bad"),
    [
        (TOLERANCES, "Wall,2.0 MIN,,", 2.5, 1.5),
        (TOLERANCES, "Radius,R0.5 MAX,,", 0.3, 0.8),
        (TOLERANCES, "Flatness,0.05,0.05,0", 0.01, 0.08),
        (TOLERANCES, "Flatness,0.050,0.000,0.000", 0.01, 0.09),
        (TOLERANCES, "Runout of dia .750,0.05,,", 0.01, 0.09),
        (WITH_BONUS, "Position,0.2 MAX,,,0.1", 0.25, 0.4),
        (LIMITS, "Minor dia M6,6,5.153,4.917", 5.0, 5.3),
        (TOLERANCES, "Bore Ø20 H7,20,0,0", 20.011, 20.05),
        (LONE, "Position,0.2,0.2", 0.05, 0.35),
        (LIMITS, "Profile,0.2,0.1,-0.1", 0.02, 0.25),
        (UPPER_ONLY, "Position Y,-25,-24.9", -25.1, -24.5),
        (REQUIRED, "Bore to OD,0.05 TIR", 0.01, 0.09),
        (REQUIRED, "Wand,mind. 2.0", 2.5, 1.5),
        (REQUIRED, "Grat,höchstens 0.5", 0.2, 0.9),
    ],
)
def test_the_good_value_passes_and_the_bad_one_fails(tmp_path, header, row, good, bad):
    assert [decision(tmp_path, f"{header}\n{row},{value:.3f}\n") for value in (good, bad)] == ["pass", "fail"]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (LIMITS, "Edge break,0.20,0.10,-0.10,0.02"),
        (LIMITS, "Step,0.20,0.15,-0.05,0.30"),
        (LIMITS, "Wall,2.0,0,1.5,1.2"),
        (LIMITS, "Wall,2.0,,0,1.4"),
        (LIMITS, "Wall,2.0,,-0.1,1.4"),
        (LIMITS, "Flatness,0.05,0.05,,-0.2"),
        (TOLERANCES, "Wall,0.5 MIN,0.5,0,0.3"),
        (TOLERANCES, "Flatness,0,0,0.05,0.09"),
        (TOLERANCES, "Position,0,0.005,,-0.01"),
        (REQUIRED, "Finish,Ra 1.6,3.2"),
        ("Characteristic,Nominal,Tolerance,Deviation", "Flatness,0.05,0.05,0.03"),
    ],
)
def test_a_row_that_may_be_out_of_tolerance_is_held(tmp_path, header, row):
    assert decision(tmp_path, f"{header}\n{row}\n") in ("inconclusive", "fail")


@pytest.mark.parametrize(
    ("keys", "good", "bad"),
    [
        ({2002: "Bore", 2101: 20, 2112: -0.1, 2113: 0.1, 2120: 0, 2121: 0}, 20.01, 20.5),
        ({2002: "Flatness", 2101: 0.05, 2112: -0.05, 2113: 0.05, 2120: 2, 2121: 1}, 0.08, 0.15),
    ],
)
def test_q_das_deviations_are_from_the_nominal(tmp_path, keys, good, bad):
    text = "K0100 1\n" + "".join(f"K{key}/1 {value}\n" for key, value in keys.items())
    assert [decision(tmp_path, f"{text}K0001/1 {value}\n", "a.dfq") for value in (good, bad)] == ["pass", "fail"]
