"""The arguments arrive as cmd and PowerShell pass them: not expanded."""

import os
from pathlib import Path

import pytest

from cmm_uncertainty.cli import main
from cmm_uncertainty.cli.wildcards import expanded
from shop_parts import export, outputs_of, visible

NAMES = ["a1.qif", "a[1].qif", "b.qif", "b.dmo", ".hidden.qif", "lot [7]/c.qif", "lot 7/d.qif"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize(
    ("given", "names"),
    [
        ("*.qif", ["a1.qif", "a[1].qif", "b.qif"]),
        ("?.*", ["b.dmo", "b.qif"]),
        ("a[1].qif", ["a[1].qif"]),
        ("a[1]*", ["a[1].qif"]),
        ("lot [7]/*.qif", ["lot [7]/c.qif"]),
        ("lot*/*.qif", ["lot 7/d.qif", "lot [7]/c.qif"]),
        ("lot ?", ["lot 7"]),
        ("[ab].qif", ["[ab].qif"]),
    ],
)
def test_stars_and_question_marks_are_wildcards_and_brackets_are_not(tmp_path, given, names, absolute):
    for path in map(Path, NAMES):
        path.parent.mkdir(exist_ok=True)
        path.touch()
    base = tmp_path if absolute else Path()
    assert expanded(base / given) == [base / name for name in names]


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no ? in a name")
def test_a_file_that_has_the_very_name_is_taken_alone():
    for name in ("a?.qif", "a1.qif"):
        Path(name).touch()
    assert expanded(Path("a?.qif")) == [Path("a?.qif")]


@pytest.mark.skipif(os.name != "nt", reason="only Windows has the prefix, and ignores case")
def test_the_prefix_for_long_paths_is_no_wildcard_and_case_does_not_count(tmp_path):
    Path("PART.QIF").touch()
    long = Path(rf"\\?\{tmp_path}")
    assert expanded(long / "*.qif") == [long / "PART.QIF"]
    assert expanded(long / "absent.qif") == [long / "absent.qif"]


def test_annotate_takes_every_match():
    for seed, name in enumerate(["a1.qif", "a[1].qif", "b.qif"]):
        Path(name).write_bytes(export(seed))
    assert main(["annotate", "a*.qif", "-o", "out", "--to", "qif,json", "--trials", "200", "--jobs", "1"]) == 0
    assert visible(Path("out")) == outputs_of("a1", "a[1]")


@pytest.mark.parametrize(
    "words", ["annotate", "learn -o out.json", "calibrated --certificate ring.toml", "validate --schema schemas"]
)
def test_a_wildcard_that_matches_nothing_stops_the_command_though_another_matches(words, capsys):
    Path("a.qif").write_bytes(export(1))
    assert main([*words.split(), "*.qif", "*.dmo"]) == 2
    assert "*.dmo: matches no file" in capsys.readouterr().err
    assert visible(Path()) == ["a.qif"]
