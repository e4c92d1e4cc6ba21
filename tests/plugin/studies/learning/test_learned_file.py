"""The learned file, where it holds, and the commands that write and read it."""

import hashlib
import json
import re
import shlex
import shutil

import jsonschema
import pytest

from cmm_formats import InputError, read
from cmm_formats.inspection import Identity
from cmm_formats.result_json import SCHEMA
from cmm_uncertainty import annotate, load_result
from cmm_uncertainty.cli import main
from cmm_uncertainty.setup.learned import learned_json, load_learned
from learning_data import EXAMPLE, FIXTURE, edited, saved, with_part
from shared_data import ROOT

SETUP = {"machine": {"name": "CMM 2", "mpe_e": "1.9 + L/300"}, "evaluation": {"trials": 100, "budgets": False}}
OF_THE_MACHINE = ["result of the repeat runs", "length test", "U of the calibrated workpiece"]


def unused(setup=SETUP, **fields):
    part = with_part(read(EXAMPLE / "part.qif"), features=(), **fields)
    found = annotate(part, setup, learned=FIXTURE)
    return [match[1] for note in found.notes if (match := re.match("The learned (.*) was not used", note))]


@pytest.mark.parametrize("path", [FIXTURE, FIXTURE.with_name("with-conditions.json")], ids=lambda path: path.stem)
def test_a_file_of_format_1_opens_whole(path):
    def is_kept(old, new):
        if isinstance(old, dict):
            return all(is_kept(value, new[key]) for key, value in old.items())
        return all(is_kept(*pair) for pair in zip(old, new, strict=True)) if isinstance(old, list) else old == new

    assert is_kept(json.loads(path.read_bytes()), json.loads(learned_json(load_learned(path))))
    assert len(load_learned(path).lessons) == 4 and unused() == []


def test_nothing_changes_without_a_learned_file_or_the_optional_sources(tmp_path):
    def values(setup=SETUP, **flags):
        return annotate(EXAMPLE / "part.qif", setup, **flags).parts[0].characteristics

    first, learned = values(), values(learned=FIXTURE)
    assert all(new.U != old.U for new, old in zip(learned, first, strict=True))
    # A lesson stays behind in no cache, and a file that teaches nothing changes nothing.
    assert values() == values(learned=saved(tmp_path)) == first
    assert values(sources=["repeatability", "probe", "machine", "thermal", "form", "alignment", "rounding"]) == first


def test_what_is_of_another_part_or_machine_or_out_of_date_is_named_and_not_used():
    assert unused(identity=Identity(number="L-300")) == unused(identity=Identity("l-200", revision="C")) == ["form"]
    assert unused(identity=Identity(machine="CMM 5")) == OF_THE_MACHINE
    assert unused(SETUP | {"machine": {"mpe_e": "3 + L/200"}}) == OF_THE_MACHINE
    assert unused(measured_at="2026-03-05") == ["length test"]
    assert len(unused(measured_at="2027-01-01")) == 4


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.update(format=2, more=1), "learned file of format 2, and this version reads format 1"),
        (lambda table: table.pop("kind"), "is not a learned file"),
        (lambda table: table["form"]["signatures"][1]["heights_um"][0].pop(), r"form.signatures\[2\].heights_um"),
        (lambda table: table["length_test"]["record"].update(measured_on="March"), "measured_on: is no date"),
        (lambda table: table["repeat_runs"]["repeatability"].update(used_um=float("nan")), "not a finite number"),
    ],
)
def test_a_later_or_damaged_file_is_refused_by_name(tmp_path, change, words):
    with pytest.raises(InputError, match=words) as error:
        load_learned(edited(tmp_path, change))
    assert "edited.json" in str(error.value)


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLE, tmp_path / "example"))
    return tmp_path / "example"


def test_the_worked_example_runs_as_the_manual_says(example, capsys):
    commands = re.findall(r"(?m)^    cmmu (.*)", (ROOT / "docs/learning.md").read_text(encoding="utf-8"))
    assert [main(shlex.split(command)) for command in commands] == [0] * 6
    assert "U before" in capsys.readouterr().out
    scans = load_learned(example / "shop.json").form.record.inputs[0]
    assert scans.sha256 == hashlib.sha256((example / "scans.qif").read_bytes()).hexdigest()
    before, after, changed = (
        load_result(example / f"{name}.uncertainty.json") for name in ("before/part", "after/part", "after/changed")
    )
    assert [c.decision for c in before.parts[0].characteristics] == ["inconclusive"] * 2 + ["pass"] * 2
    assert [c.decision for c in after.parts[0].characteristics] == ["pass"] * 4
    assert [c.basis for c in after.parts[0].characteristics] == ["points", "points", "calibrated", "points"]
    assert ["changed-process" in c.flags for c in changed.parts[0].characteristics] == [False, True, True, True]
    assert hashlib.sha256((example / "shop.json").read_bytes()).hexdigest() in " ".join(after.assumptions)
    for name in ("part", "changed"):
        table = json.loads((example / f"after/{name}.uncertainty.json").read_bytes())
        jsonschema.validate(table, json.loads(SCHEMA.read_bytes()))


def test_the_setups_key_is_read_from_its_own_folder_and_serves_a_plan(example, capsys):
    (example / "shop").mkdir()
    shutil.copy(FIXTURE, example / "shop")
    (example / "shop/setup.toml").write_text('[evaluation]\nlearned = "learned.json"\ntrials = 200\nbudgets = false\n')
    assert main(["plan", "part.qif", "--setup", "shop/setup.toml", "--no-advice"]) == 0
    assert "Measured: the form of FACE, BORE starts from" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("learn -o new.json", "nothing to learn from"),
        ("learn scans.qif -o scans.qif", "is an input, which is never changed"),
        ("learn . --only scans.qif -o scans.qif", "is an input, which is never changed"),
        ("learn part.qif changed.qif -o new.json", "For runs of one part, add --repeat"),
        ("learn --length-test length-test.csv -o new.json", "go together"),
        ("learn --length-test length-test.csv --tested 2025-03-03 -o new.json", "Give [machine] mpe_e"),
        ("learn --length-test length-test.csv --tested 2999-01-01 -o new.json", "no past date"),
        ("annotate part.qif --learned setup.toml", "setup.toml: is not valid JSON"),
        ("watch . --once --learned none.json -o out", "none.json: cannot be read"),
    ],
)
def test_bad_usage_gets_its_remedy_and_writes_nothing(example, capsys, command, words):
    before = {path: path.read_bytes() for path in example.iterdir() if path.is_file()}
    assert main(command.split()) == 2
    assert words in capsys.readouterr().err
    assert {path: path.read_bytes() for path in example.iterdir() if path.is_file()} == before
