"""Dense scans as the truth: how they are recognised, cleaned and thinned."""

import numpy as np
import pytest

import cmm_formats
from cmm_formats.errors import InputError
from cmm_uncertainty.cli import main
from cmm_uncertainty.verification.real_scans import Thinning, thinned
from cmm_uncertainty.verification.scans import read_scans, scans_of
from cmm_uncertainty.verification.simulation.figures import least_squares
from shared_data import shared

TURNS = np.radians(np.arange(720) / 2)


def written(path, *columns):
    np.savetxt(path, np.column_stack(np.broadcast_arrays(*columns)), "%.7f", ",", header="x,y,z", comments="")


def ring(radii, turns=TURNS):
    return radii * np.cos(turns), radii * np.sin(turns)


def test_kinds_are_told_from_the_points_wherever_they_lie(tmp_path):
    x, y = ring(10 + 0.002 * np.cos(3 * TURNS))
    written(tmp_path / "bore.csv", np.repeat([5.0, 15.0], 720), np.tile(x + 40, 2), np.tile(y - 7, 2))
    along = np.linspace(0, 100, 51)
    written(tmp_path / "edge.csv", 3, along, 4e-6 * (along - 50) ** 2)
    u, v = (each.ravel() for each in np.mgrid[-1:1:21j, -1:1:21j])
    written(tmp_path / "face.csv", 30 * u, 20 * v, 0.005 * u * v)
    written(tmp_path / "few.csv", x[::90], y[::90], 0)
    scans, skipped = read_scans(tmp_path, cleaned=False)
    assert [scan.figure.kind for scan in scans] == ["circle", "circle", "cylinder", "line", "plane"]
    assert [scan.true_values()["form"] for scan in scans] == pytest.approx([0.004] * 3 + [0.01] * 2, abs=1e-6)
    assert skipped == ["few.csv holds no dense scan."]


def test_cleaning_takes_out_dirt_and_halves_a_wave_at_the_cut_off(tmp_path):
    written(tmp_path / "ring.csv", *ring(10 + 0.002 * np.cos(50 * TURNS) + 0.05 * (np.arange(720) == 4)), 0)
    assert read_scans(tmp_path)[0][0].true_values()["form"] == pytest.approx(0.002, rel=0.05)
    assert read_scans(tmp_path, cleaned=False)[0][0].true_values()["form"] > 0.04


def test_bunched_points_do_not_pull_the_true_diameter(tmp_path):
    turns = np.r_[TURNS, np.linspace(-0.3, 0.3, 2000)]
    written(tmp_path / "ring.csv", *ring(10 + 0.01 * np.cos(2 * turns), turns), 0)
    assert read_scans(tmp_path, cleaned=False)[0][0].true_values()["diameter"] == pytest.approx(20, abs=1e-5)


def test_a_line_is_thinned_from_its_ends_to_half_a_spacing_inside(tmp_path):
    along = np.arange(101.0)
    written(tmp_path / "edge.csv", along, 0, 4e-6 * (along - 50) ** 2)
    (scan,), _ = read_scans(tmp_path)
    assert thinned(scan, Thinning("line", 5), 0)[:, 2] == pytest.approx([-50, -25, 0, 25, 50])
    assert thinned(scan, Thinning("line", 5), 1)[:, 2] == pytest.approx([-40, -20, 0, 20, 40])


def test_verify_takes_a_folder(tmp_path, capsys):
    written(tmp_path / "ring.csv", *ring(10 + 0.002 * np.cos(3 * TURNS)), 0)
    assert main(["verify", "--scans", str(tmp_path), "--phases", "1", "--trials", "200", "--jobs", "1"]) == 0
    printed = capsys.readouterr().out
    assert "Scans: circle 1." in printed
    assert "| roundness      | whole circle, 16 points |         1 |   100.0 |" in printed


def test_a_folder_without_a_dense_scan_is_refused(tmp_path):
    with pytest.raises(InputError, match="no dense scan"):
        read_scans(tmp_path)


def test_the_raw_real_scans_give_the_commercial_cmms_own_values():
    scans = scans_of(cmm_formats.read(shared("qif/3.0/QIF_PTS_SAMPLE.QIF")), cleaned=False)
    roundness = [scan.true_values()["form"] for scan in scans if scan.figure.kind == "circle"]
    assert roundness[1:] == pytest.approx([0.023337200, 0.081326375], abs=1e-7)
    # The CMM weighs each point alike, where the truth of the coverage test weighs each angle alike.
    diameters = [2 * least_squares(scan.figure, scan.points).sizes[0] for scan in scans if scan.figure.kind == "circle"]
    tip = 2 * 2.49978271104
    assert [each + tip for each in diameters] == pytest.approx([12.091599179, 12.095569951, 12.068425921], abs=1e-7)
