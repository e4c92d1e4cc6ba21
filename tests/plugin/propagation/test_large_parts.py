import json
import os
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest
from scipy import stats

from cmm_formats.qif import to_qif
from cmm_formats.result_json import result_json
from cmm_uncertainty import annotate
from cmm_uncertainty.core.distributions import scatter_left
from cmm_uncertainty.execution import processes, threads
from cmm_uncertainty.results import inspection, parts, shares
from cmm_uncertainty.sources.form.sampling import SET, Repeated, Stream, normal_at, normals, stratified
from cmm_uncertainty.verification import simulation as sim
from cmm_uncertainty.verification.simulation.export import without_points


def plate(count, seed=0):
    holes = [sim.circle(f"H{i}", (20 + 25 * (i % 10), 20 + 25 * (i // 10), -5), 10 + i % 3) for i in range(count)]
    callouts = [c for h in holes for c in (sim.diameter(f"D{h.name}", h, 1.0), sim.form(f"R{h.name}", h, 1.0))]
    design = sim.Design(holes, [sim.distance("PITCH", holes[0], holes[1], 1.0), *callouts])
    return sim.simulate(design, seed=seed).inspection


def series(plates):
    return replace(plates[0], parts=tuple(replace(each.parts[0], id=str(n)) for n, each in enumerate(plates)))


@pytest.mark.parametrize("kind", [Stream, Repeated])
def test_looked_up_numbers_are_normal_and_independent(kind):
    rng = kind("test")
    first, second = normals(rng, 1001, 99).ravel(), normals(rng, 1001, 99).ravel()
    assert stats.kstest(first, "norm").pvalue > 0.01
    assert first.std() == pytest.approx(1, abs=0.01)
    assert abs(np.corrcoef([first[1:], second[1:], first[:-1]])[0, 1:]).max() < 0.012


def test_each_stratified_trial_is_uniform_and_independent_of_another_feature():
    one, other = (stratified(Stream(name), 400 * SET) for name in "ab")
    assert all(stats.kstest(column, "uniform").pvalue > 0.01 for column in one[::SET].T)
    assert np.abs(np.corrcoef(np.hstack([one, other]).T) - np.eye(6)).max() < 0.02
    assert (np.sort((one[:SET] * SET).astype(int), axis=0) == np.arange(SET)[:, None]).all()


def test_the_gain_that_is_claimed_for_stratifying_is_no_more_than_repeated_runs_show():
    rng, count = np.random.default_rng(0), 6000
    plain = np.exp(0.7 * rng.standard_normal((300, count)) + 0.3 * rng.standard_normal((300, count)))
    even = np.exp([0.7 * normal_at(stratified(rng, count)[:, 0]) + 0.3 * rng.standard_normal(count) for _ in plain])
    shown = np.quantile(even, 0.95, axis=1).std() / np.quantile(plain, 0.95, axis=1).std()
    assert shown < np.mean([scatter_left(run, 0.95, SET) for run in even[:40]]) < 0.85
    assert np.mean([scatter_left(run, 0.95, SET) for run in plain[:40]]) > 0.97


def test_a_part_in_shares_has_the_uncertainties_of_the_whole(monkeypatch):
    part = plate(4)
    together = annotate(part).parts[0]
    monkeypatch.setattr(shares, "_FEWEST_FEATURES", 2)
    assert len(shares.shares_of(part.parts[0])) == 3
    apart = annotate(part).parts[0]
    assert [f.covariance for f in apart.features] == [f.covariance for f in together.features]
    for one, other in zip(apart.characteristics, together.characteristics, strict=True):
        assert (one.name, one.decision) == (other.name, other.decision)
        # Three standard deviations of the difference of two figures that each have one of 2 %.
        assert pytest.approx(other.U, rel=0.085) == one.U


@pytest.mark.parametrize("stripped", [False, True])
def test_the_figures_do_not_depend_on_the_order_of_the_shares(monkeypatch, stripped):
    part = without_points(plate(5)) if stripped else plate(5)
    monkeypatch.setattr(shares, "_FEWEST_FEATURES", 2)
    forward = annotate(part, trials=300).parts[0].characteristics
    monkeypatch.setattr(parts, "in_processes", lambda work, each, *_: [*map(work, each[::-1])][::-1])
    assert annotate(part, trials=300).parts[0].characteristics == forward


@pytest.mark.parametrize(("count", "expected"), [(2, 1), (19, 1), (20, 2), (31, 3), (1001, 4)])
def test_runs_hold_each_part_once_and_in_order(count, expected):
    found = shares.runs_of(without_points(plate(2)).parts * count)
    assert len(found) == expected and [index for run in found for index in run] == list(range(count))


@pytest.mark.parametrize(("stripped", "first_run"), [(False, ["0"]), (True, ["0", "1"])])
def test_a_helper_takes_runs_of_parts_and_changes_no_figure(monkeypatch, stripped, first_run):
    made = series([plate(2, seed) for seed in range(4)])
    made = without_points(made) if stripped else made
    monkeypatch.setattr(shares, "_FEWEST_PARTS", 2)
    monkeypatch.setattr(shares, "_FEATURES_A_HELPER", 1)
    monkeypatch.setattr(processes, "spare_cores", lambda: 0)
    alone, steps, own, annotate_part = annotate(made, trials=200), [], [], inspection.annotate_part

    def after_the_helper(part, *others):
        while threads.cores_of_helpers:
            time.sleep(0.01)
        own.append(part.id)
        return annotate_part(part, *others)

    monkeypatch.setattr(processes, "spare_cores", lambda: 1)
    monkeypatch.setattr(inspection, "annotate_part", after_the_helper)
    helped = annotate(made, trials=200, progress=lambda done, most: steps.append(done / most))
    assert own == first_run
    assert result_json(helped) == result_json(alone)
    assert steps == sorted(steps) and steps[-1] == 1


def test_a_large_probed_part_has_the_same_figures_among_others_as_alone(monkeypatch):
    monkeypatch.setattr(shares, "_FEWEST_FEATURES", 2)
    plates, setup = [plate(4, seed) for seed in range(2)], {"form": {"typical_um": 5}, "value": {"size_mm": 100}}
    together, alone = (annotate(each, setup, trials=200).parts[-1] for each in (series(plates), plates[-1]))
    assert together.characteristics == alone.characteristics


SCRIPT = """
import json, sys, time
import cmm_uncertainty
from cmm_uncertainty.results import parts
from cmm_uncertainty.execution import processes, threads

print("started")
own, evaluated, is_helped = [], parts._Evaluation.results, sys.argv[2] == "helped"
processes.spare_cores = lambda: int(is_helped)

def after_the_helper(self, share):
    limit = time.monotonic() + 60
    while threads.cores_of_helpers and time.monotonic() < limit:
        time.sleep(0.01)
    own.append(share)
    return evaluated(self, share)

parts._Evaluation.results = after_the_helper
result = cmm_uncertainty.annotate(sys.argv[1], trials=200)
print(json.dumps([len(own), repr(result.parts[0].characteristics), [f.covariance for f in result.parts[0].features]]))
"""


def test_a_script_with_no_guard_runs_once_and_a_helper_changes_no_figure(tmp_path):
    (tmp_path / "plate.qif").write_bytes(to_qif(plate(40)))
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, tmp_path / "script.py", tmp_path / "plate.qif"]
    alone, helped = (
        subprocess.run([*command, how], check=True, capture_output=True, text=True).stdout.splitlines()
        for how in ("alone", "helped")
    )
    assert alone[:-1] == helped[:-1] == ["started"]
    (all_shares, *expected), (own_shares, *found) = json.loads(alone[-1]), json.loads(helped[-1])
    assert own_shares == 1 and all_shares > 10
    assert found == expected


@pytest.mark.parametrize(("holes", "most_points", "kept"), [(40, 500_000, 1), (40, 100, 0), (2, 500_000, 0)])
def test_a_helper_that_started_during_the_reading_stays_only_if_the_part_has_use_for_it(
    holes, most_points, kept, monkeypatch, tmp_path
):
    (tmp_path / "plate.qif").write_bytes(to_qif(plate(holes)))
    started, alive, start = [], [], processes._start

    def noted(*words):
        pool = start(*words)
        started.append(pool.executor.submit(os.getpid).result())
        return pool

    monkeypatch.setattr(processes, "spare_cores", lambda: 1)
    monkeypatch.setattr(processes, "_start", noted)
    monkeypatch.setattr(shares, "_LONG_READ", 1)
    monkeypatch.setattr(shares, "_MOST_POINTS", most_points)
    annotate(tmp_path / "plate.qif", trials=100, progress=lambda *_: alive.append(psutil.pid_exists(started[0])))
    assert (len(started), alive[0], psutil.pid_exists(started[0])) == (1, kept, False)


@pytest.mark.parametrize(
    ("name", "size", "starts"),
    [
        ("a.qif", 249_999, 0),
        ("a.QIF", 250_000, 1),
        ("a.qif", 2_000_000, 1),
        ("a.qif", 2_000_001, 0),
        ("a.csv", 10**6, 0),
    ],
)
def test_a_helper_starts_during_the_reading_only_for_qif_of_middling_size(name, size, starts, monkeypatch, tmp_path):
    (tmp_path / name).write_bytes(bytes(size))
    asked = []
    monkeypatch.setattr(shares, "helper_getting_ready", asked.append)
    shares.getting_ready_for(tmp_path / name)
    assert len(asked) == starts
