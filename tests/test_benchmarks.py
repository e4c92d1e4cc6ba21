"""The benchmarks do not pass, or stop, when a command goes wrong."""

import importlib
import sys
from pathlib import Path

import pytest


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module


@pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks need Linux")
def test_a_wrong_exit_status_is_a_missed_target(benchmark, tmp_path, capsys):
    assert not benchmark("limits").measured("No file", tmp_path / "none.qif", 0, None, 2048)
    assert "MISSED" in capsys.readouterr().out


def test_results_that_are_missing_from_both_folders_are_counted(benchmark, tmp_path):
    count = benchmark("commands").missing_or_different
    assert count(tmp_path, tmp_path, 200) == 200
    (tmp_path / "part.json").write_text("{}")
    assert count(tmp_path, tmp_path, 200) == 199
