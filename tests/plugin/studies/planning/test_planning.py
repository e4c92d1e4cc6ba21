"""Predictions, against the simulator and against closed formulas."""

import json
import statistics
from dataclasses import replace

import numpy as np
import pytest

from cmm_formats import InputError
from cmm_formats.qif import to_qif
from cmm_formats.result_json import result_json
from cmm_uncertainty import annotate
from cmm_uncertainty.cli import main
from cmm_uncertainty.geometry.least_squares import distances
from cmm_uncertainty.setup.loading import load_setup
from cmm_uncertainty.shop import jobs
from cmm_uncertainty.studies.planning import advice
from cmm_uncertainty.studies.planning.plan import plan
from cmm_uncertainty.studies.planning.probing import present_pattern, relaid, with_count
from cmm_uncertainty.studies.planning.study import Study
from cmm_uncertainty.verification import simulation as sim
from followed_advice import CASES, ROOM, SHOP, bar, boss, followed, hole, measured_u
from shared_data import FIXTURES, shared

NOISE = {"machine": {"repeatability_um": 1.0}, "evaluation": {"sources": ["repeatability"]}}


def forecast(design, setup, sheet=ROOM, **options):
    return plan(sim.simulate(design, sheet).inspection, load_setup(setup), names=["VALUE"], **options).forecasts[0]


@pytest.mark.parametrize("case", list(CASES)[:6])
def test_following_the_advice_gives_the_predicted_u(case):
    """The median of the twenty parts in docs/planning.md: one may show a form that its first points hid."""
    ratios = [after / predicted for predicted, after in (followed(case, seed) for seed in range(20))]
    assert statistics.median(ratios) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("case", ["flatness, 9 to 36 points", "roundness, 8 to 32 points"])
def test_for_a_form_value_the_prediction_is_not_too_hopeful(case):
    """Few points say little of the form between them, so here U may come out well below the prediction."""
    assert (
        statistics.median(after / predicted for predicted, after in (followed(case, seed) for seed in range(20))) < 1.2
    )


@pytest.mark.parametrize(
    ("design", "sheet", "kinds"),
    [
        (hole(16, 90), ROOM, {"arc"}),
        (bar(), SHOP, {"temperature"}),
        (hole(48), SHOP, {"machine"}),
        (boss((20, 15)), ROOM, {"datum", "datum-points"}),
    ],
)
def test_the_remedy_for_the_weak_point_comes_first(design, sheet, kinds):
    assert forecast(design, sheet.setup(), sheet).remedies[0].kind in kinds


def test_with_noise_alone_each_remedy_gives_the_textbook_u():
    """U = 1.96 u. u(D) is 4.5280 σ for 16 points on a quarter, and 2 σ / sqrt(n) all round."""
    found = forecast(hole(16, 90), NOISE)
    predicted = {remedy.kind: remedy.U / 1.95996e-3 for remedy in found.remedies}
    assert pytest.approx(4.5280, rel=1e-3) == found.value.U / 1.95996e-3
    assert (predicted["arc"], predicted["machine"]) == pytest.approx((0.5, 4.5280 / 2), rel=1e-3)
    assert "temperature" not in predicted


def test_the_points_for_a_target():
    """1.96 x 2 µm / sqrt(n) is 0.7 µm or less from n = 32, and 0.1 µm only from 1537."""
    assert forecast(hole(8), NOISE, targets={"mm": 0.0007}, advice=False).points.count == 32
    beyond = forecast(hole(8), NOISE, targets={"mm": 0.0001}, advice=False).points
    assert (beyond.count, "more might" in beyond.words) == (None, True)


def test_no_number_of_points_removes_the_tips_size():
    """The probe's size limit of 1 µm is itself a 95 % bound on a diameter."""
    setup = {"probe": {"size_um": 1.0, "form_um": 0}, "evaluation": {"sources": ["repeatability", "probe"]}}
    found = forecast(hole(8), setup, targets={"mm": 0.0005}, advice=False).points
    assert (found.count, found.U) == (None, pytest.approx(0.001, rel=0.01))
    assert "No number of points will give" in found.words
    assert "'probe'" in found.words


def test_a_pattern_in_the_setup_replaces_the_points_of_an_earlier_result():
    found = forecast(hole(16, 90), ROOM.setup() | {"pattern": [{"count": 24, "arc_deg": 360}]}, advice=False)
    assert (found.counts, found.value.U) == ((24,), pytest.approx(measured_u(hole(24), ROOM, 0), rel=0.2))
    with pytest.raises(InputError, match="HOLE: a pattern of 2 points"):
        forecast(hole(16), {"pattern": [{"count": 2}]})


@pytest.mark.parametrize(
    "feature",
    [
        sim.line("F", (5, 0, 0), sim.X, 50, normal=sim.Y),
        sim.plane("F", (5, 5, 5), (1, 1, 0), (60, 30), along=sim.Z),
        sim.circle("F", (5, 5, 5), 30, normal=sim.Y, arc_deg=120, internal=False),
        sim.cylinder("F", (5, 5, 5), 30, 50, axis=sim.X, arc_deg=180),
        sim.cone("F", (5, 5, 5), 30, 40, 20),
        sim.sphere("F", (5, 5, 5), 30),
        sim.slot("F", (5, 5, 5), 40, 10),
    ],
    ids=lambda feature: feature.kind,
)
def test_more_points_lie_on_the_same_stretch_of_the_same_surface(feature):
    old = Study(sim.simulate(sim.Design([feature])).inspection, 0, load_setup(None)).element("F")
    new = relaid(old, with_count(old, 120))
    assert (len(new.layout), new.outward) == (120, old.outward)
    assert np.abs(distances(old.base, new.points[None])).max() < 1e-9
    assert np.linalg.norm(new.points.mean(axis=0) - old.points.mean(axis=0)) < 2
    assert present_pattern(new).arc_deg == pytest.approx(present_pattern(old).arc_deg, abs=3)


def test_a_dmis_program_is_predicted_with_its_own_points(tmp_path):
    """Two rings of four points: u(D) = 2 σ / sqrt(8)."""
    (tmp_path / "setup.toml").write_text("[machine]\nrepeatability_um = 1.0\n")
    words = ["plan", str(FIXTURES / "samples/bracket-program.dmi"), "--setup", str(tmp_path / "setup.toml")]
    words += ["--sources", "repeatability", "--characteristics", "dia*", "--json", str(tmp_path / "plan.json")]
    assert main(words) == 0
    (entry,) = json.loads((tmp_path / "plan.json").read_bytes())["characteristics"]
    assert entry["u"] == pytest.approx(0.002 / 8**0.5, rel=1e-4)
    assert {remedy["kind"]: remedy["U"] / entry["U"] for remedy in entry["remedies"]} == pytest.approx(
        {"points": 0.5, "machine": 0.5}, rel=1e-3
    )


def test_a_qif_plan_gets_a_u_for_every_length_and_angle(tmp_path):
    assert main(["plan", str(shared("qif/3.0/simplePlan.QIF")), "--no-advice", "--json", str(tmp_path / "p.json")]) == 0
    entries = json.loads((tmp_path / "p.json").read_bytes())["characteristics"]
    assert len(entries) > 5
    assert all(0 < entry["U"] < 1 for entry in entries if entry["unit"])


def test_an_unknown_name_gets_the_nearest(capsys):
    assert main(["plan", str(FIXTURES / "samples/bracket-program.dmi"), "--characteristics", "DIA2"]) == 2
    assert "Did you mean 'DIA1'" in capsys.readouterr().err


def doubtful(parts=1, holes=1):
    arcs = [sim.circle(f"ARC{i}", (50 * i, 0, 0), 40, points=8, arc_deg=90) for i in range(holes)]
    design = sim.Design(
        arcs, [*(sim.diameter(f"DIA{i}", arc, 0.01) for i, arc in enumerate(arcs)), sim.diameter("WIDE", arcs[0], 5)]
    )
    return sim.one_inspection(sim.simulate_many(design, parts, same_part=True, errors=sim.Errors.only("form")))


def test_the_report_gives_the_best_advice_and_no_other_figure_changes(tmp_path):
    source = tmp_path / "part.qif"
    source.write_bytes(to_qif(doubtful()))
    job = jobs.Job(source, tmp_path, ("html",), load_setup(None))
    advised, plain = jobs.run(job).result, jobs.result_of(replace(job, advice=False))
    narrow, wide = advised.parts[0].characteristics
    assert narrow.advice.startswith("What helps most: probe ARC0 with 8 points over 360°.")
    assert "probe ARC0 with 8 points over 360°" in (tmp_path / "part.uncertainty.html").read_text(encoding="utf-8")
    assert wide.advice is None
    stripped = replace(advised.parts[0], characteristics=(replace(narrow, advice=None), wide))
    assert result_json(replace(advised, parts=(stripped,))) == result_json(plain)
    assert result_json(jobs.result_of(replace(job, kinds=("json",)))) == result_json(plain)


def test_the_cost_of_advice_is_bounded(monkeypatch):
    calls, screened = [], advice._screened
    monkeypatch.setattr(advice, "_screened", lambda *given: calls.append(None) or screened(*given))
    inspection, setup = doubtful(parts=3, holes=8), load_setup(None, method="linear")
    result = advice.with_advice(annotate(inspection, setup), inspection, setup)
    texts = [c.advice for part in result.parts for c in part.characteristics[:8]]
    assert 1 < len(calls) <= advice._MOST_VALUES
    assert sum("What helps most" in text for text in texts) == 3 * len(calls)
    assert sum("the plan command tries them" in text for text in texts) == 24 - 3 * len(calls)
