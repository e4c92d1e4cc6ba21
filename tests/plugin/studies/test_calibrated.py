"""The calibrated-workpiece method, against sums done by hand."""

import json
from dataclasses import replace

import pytest

from cmm_formats import Characteristic, Feature, InputError, Inspection, Part
from cmm_formats.plain_data import from_table
from cmm_formats.qif import to_qif
from cmm_uncertainty import annotate
from cmm_uncertainty.cli import main
from cmm_uncertainty.studies.calibrated import Certificate, calibrate
from cmm_uncertainty.verification import simulation as sim

# Twenty results with a mean of 100.002 and a standard deviation of sqrt(20 / 19) µm.
TWENTY = [100.001, 100.003] * 10


def results_of(values, **fields):
    parts = (
        Part(str(i), characteristics=(Characteristic("1", "L", "distance", value=v, **fields),))
        for i, v in enumerate(values)
    )
    return [annotate(Inspection(tuple(parts)), {"evaluation": {"method": "linear"}})]


def compared(values, entry=(), resolution=0.0, **tables):
    entry = {"name": "L", "value": 100.0, "U_um": 1.2} | dict(entry)
    certificate = from_table(Certificate, {"characteristic": [entry], **tables})
    return calibrate(results_of(values, resolution=resolution), certificate).comparisons[0]


def test_every_term_by_hand():
    """u_cal = 0.6, u_p = 1.02598, u_b = 2 x 1e-6 x 100 mm = 0.2, and u_w = hypot(0.3, 0.4) = 0.5 µm."""
    found = compared(
        TWENTY, {"workpiece_u_um": 0.4}, temperature_c=22, cte_u=1, production_temperature_c=18, production_cte_u=1.5
    )
    terms = (found.b, found.u_cal, found.u_p, found.u_b, found.u_w)
    assert terms == pytest.approx((0.002, 0.0006, 0.00102598, 0.0002, 0.0005), abs=1e-8)
    assert (found.k, found.U_corrected, found.U_uncorrected) == pytest.approx((2, 0.00260970, 0.00460970), abs=1e-8)
    assert (found.n, found.covered, found.notes) == (20, 20, ())


def test_few_results_widen_k():
    """With the scatter alone there are 3 degrees of freedom, and tables give t = 3.182."""
    found = compared(TWENTY[:4], {"U_um": 0})
    assert found.k == pytest.approx(3.182, abs=5e-4)
    assert "asks for 20 results" in found.notes[0]


def test_equal_readings_do_not_give_a_scatter_of_zero():
    assert compared([100.001] * 20, resolution=0.001).u_p == pytest.approx(0.001 / 12**0.5)


@pytest.mark.parametrize(
    ("values", "entry", "words"),
    [
        (TWENTY, {"value": 99.98}, "covers too few"),
        (TWENTY, {"value": 3.937}, "in this unit"),
        ([*TWENTY, 100.03], {}, "far from the rest"),
    ],
)
def test_results_that_do_not_fit_are_told(values, entry, words):
    assert words in " ".join(compared(values, entry).notes)


@pytest.mark.parametrize(
    ("entry", "tables", "words"),
    [
        ({"name": "LL"}, {}, "Did you mean 'L'"),
        ({"U_um": None, "U_deg": 0.01}, {}, "is not in deg"),
        ({"U_deg": 0.01}, {}, "needs one uncertainty"),
        ({"U_um": -1}, {}, "is negative"),
        ({"k": 95}, {}, "no coverage factor"),
        ({}, {"cte_u": 1}, "go together"),
    ],
)
def test_a_bad_certificate_is_refused(entry, tables, words):
    with pytest.raises(InputError, match=words):
        compared(TWENTY[:3], entry, **tables)


def test_a_value_without_a_u_is_refused_with_its_reason():
    arc, value = Feature("H", "H", "circle"), Characteristic("1", "L", "radius", value=20.0, features=("H",))
    parts = tuple(Part(str(i), features=(arc,), characteristics=(value,)) for i in range(2))
    results = [annotate(Inspection(parts), {"pattern": [{"arc_deg": 90}]})]
    with pytest.raises(InputError, match=r"without a U.*arc of 90°"):
        calibrate(results, from_table(Certificate, {"characteristic": [{"name": "L", "value": 20.0, "U_um": 1}]}))


def test_two_values_of_one_name_must_be_told_apart():
    one = Characteristic("1", "L", "distance", value=100.0)
    parts = tuple(Part(str(i), characteristics=(one, replace(one, id="2", value=50.0 + i))) for i in range(2))
    results, entry = [annotate(Inspection(parts))], {"name": "L", "value": 50.0, "U_um": 1}
    with pytest.raises(InputError, match="as id: 1, 2"):
        calibrate(results, from_table(Certificate, {"characteristic": [entry]}))
    assert (
        calibrate(results, from_table(Certificate, {"characteristic": [entry | {"id": "2"}]})).comparisons[0].b == 0.5
    )


def test_the_command_on_a_simulated_ring_with_noise_alone(tmp_path, capsys):
    """Both methods should find u = 2σ / sqrt(16). Forty results give a standard deviation to 11 %."""
    hole = sim.circle("RING", (0, 0, 0), 50, points=16)
    parts = sim.simulate_many(
        sim.Design([hole], [sim.diameter("DIA", hole)]), 40, errors=sim.Errors.only("repeatability")
    )
    runs, record = tmp_path / "runs", tmp_path / "out.json"
    runs.mkdir()
    (runs / "many.qif").write_bytes(to_qif(sim.one_inspection(parts[1:])))
    (runs / "one.qif").write_bytes(to_qif(parts[0].inspection))
    (runs / "ring.toml").write_text('[[characteristic]]\nname = "DIA"\nvalue = 50.0\nU_um = 0.0\n')
    (runs / "setup.toml").write_text("[machine]\nrepeatability_um = 0.3\n")
    words = ["calibrated", str(runs), "--certificate", str(runs / "ring.toml"), "--setup", str(runs / "setup.toml")]
    assert main([*words, "--sources", "repeatability", "--json", str(record)]) == 0
    found = json.loads(record.read_bytes())["comparisons"][0]
    assert (found["n"], found["u_p"]) == (40, pytest.approx(0.00015, rel=0.3))
    assert found["U_model"] == pytest.approx(1.96 * 0.00015, rel=1e-3)
    assert main([*words, "--json", str(runs / "ring.toml")]) == 2
    (runs / "copy.qif").write_bytes((runs / "one.qif").read_bytes())
    assert main(words) == 2
    said = capsys.readouterr().err
    assert "never changed" in said
    assert "same measurement as copy.qif" in said
