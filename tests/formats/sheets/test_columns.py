"""A value as people read it: the CMM's columns, unequal limits, inches, and the report's identity."""

from dataclasses import replace

import pytest

from cmm_formats.findings import Finding, Quantity, catalogue
from cmm_formats.inspection import Identity
from cmm_formats.results import Contribution
from cmm_formats.sheets import figures
from cmm_formats.sheets.figures import columns_of
from cmm_formats.sheets.record import fingerprint, identity_of, unstated
from cmm_formats.sheets.series import part_names
from cmm_formats.sheets.units import converted
from report_examples import FLATNESS, result_of, value


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({}, "30.000|+0.021|0.000||30.0206|+0.0206|"),
        ({"reported": 29.9951, "limits": (29.998, 30.0125)}, "30.000|+0.0125|-0.002||29.9951|-0.0049|-0.0029"),
        ({"nominal": None}, "|max 30.021|min 30.000||30.0206||"),
        (
            {"type": "position", "nominal": None, "reported": 0.14, "limits": (0.0, 0.13), "bonus": 0.03},
            "0.000|+0.100||0.030|0.1400|+0.1400|+0.0100",
        ),
        ({"reported": None, "limits": None, "U": None}, "30.000||||||"),
    ],
)
def test_the_columns_are_the_cmms(changes, said):
    assert "|".join(columns_of(value(**changes))[:-1]) == said


@pytest.mark.parametrize(("reported", "upper", "said"), [(10.0104, 10.01, "10.0104"), (10.0127, 10.0128, "10.0127")])
def test_rounding_never_takes_a_value_across_its_limit(reported, upper, said):
    assert figures.value_text(value(reported=reported, U=0.012, limits=(10.0, upper))) == said


@pytest.mark.parametrize(
    ("interval", "said"),
    [((0.009, 0.047), "0.007 +0.040/+0.002 mm"), ((0.0, 0.047), "0.007 +0.040/-0.007 mm")],
)
def test_a_one_sided_result_has_unequal_limits(interval, said):
    assert figures.statement(replace(FLATNESS, interval=interval)) == said


def test_the_sampling_allowance_and_the_rest_add_up_to_the_upper_limit():
    assert figures.sampling_allowance(FLATNESS, 0.95) == pytest.approx((0.040 - 0.00196, 0.00196), abs=1e-6)
    warm = replace(FLATNESS, budget=(Contribution("thermal", 0.01), Contribution("form", 0.001)))
    assert figures.sampling_allowance(warm, 0.95) is figures.sampling_allowance(value(), 0.95) is None


def test_inches_come_back_as_the_file_gave_them(monkeypatch):
    monkeypatch.setitem(catalogue(), "near", "Its least value is {least:g}, which is near.")
    given = value(
        reported=0.7502 * 25.4, nominal=0.75 * 25.4, limits=(0.749 * 25.4, 0.751 * 25.4), U=0.00508,
        interval=(19.05, 19.06016), reason=Finding("near", least=Quantity(19.05)),
    )  # fmt: skip
    c = converted(given, "inch")
    assert (c.reported, c.limits, c.budget[0].u) == (0.7502, (0.749, 0.751), pytest.approx(0.0005 / 25.4))
    assert columns_of(c) == ("0.7500", "+0.0010", "-0.0010", "", "0.75020", "+0.00020", "", "± 0.00020")
    assert c.reason == "Its least value is 19.05 mm (0.7500 in), which is near."
    assert converted(value(unit="deg"), "inch") == value(unit="deg")


def test_the_setup_outranks_the_file_and_a_conflict_shows():
    result = result_of([value()])
    part = replace(result.parts[0], identity=Identity(name="HUB", revision="B", operator="Day shift"))
    report = {"revision": "C", "operator": "Night shift", "number": "24-{file}", "serial": "s1"}
    result = replace(result, parts=(part,), setup={"report": report})
    assert identity_of(result) == {
        "number": "24-hub",
        "part": "HUB",
        "revision": "C (the CMM's file has B)",
        "serial": "s1",
        "operator": "Night shift",
    }
    assert unstated(result) == ["laboratory", "customer", "measured", "approver", "machine", "certificate"]


def test_an_id_never_poses_as_a_serial():
    result = result_of([value()], [value()])
    result = replace(result, parts=(replace(result.parts[0], id="217", serial=None), result.parts[1]))
    assert part_names(result) == ["#1", "S2"]


def test_another_verdict_has_another_fingerprint():
    assert fingerprint(result_of([value()])) != fingerprint(result_of([value(decision="pass")]))
