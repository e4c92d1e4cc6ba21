"""Files and names from a release keep working. The fixtures are never regenerated."""

import importlib
import json
import os
import re
import shutil
import tomllib

import jsonschema
import pytest

import cmm_formats
import cmm_uncertainty
import interface
from cmm_formats.findings import Finding, catalogue, code_of, for_customer
from cmm_formats.plain_data import to_table
from cmm_formats.result_json import SCHEMA, result_json
from cmm_uncertainty.cli import main
from cmm_uncertainty.setup.loading import load_setup
from cmm_uncertainty.shop.ledger import Ledger
from cmm_uncertainty.verification.simulation import demo
from shared_data import FIXTURES

FORMAT_1, EXTENDED = FIXTURES / "format-1", FIXTURES / "format-1-extended"
in_each_folder = pytest.mark.parametrize("folder", [FORMAT_1, EXTENDED], ids=["first", "extended"])


def holds(whole, part):
    """Whether everything in `part` is in `whole`, which may have gained keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_the_setup_opens_whole():
    path = FORMAT_1 / "setup.toml"
    assert holds(to_table(load_setup(path)), tomllib.loads(path.read_text("utf-8")))


def test_the_extended_setup_opens_whole():
    written = tomllib.loads((EXTENDED / "setup.toml").read_text("utf-8"))
    loaded = to_table(load_setup(EXTENDED / "setup.toml"))
    # A file is named from the setup's own folder.
    assert (EXTENDED / written["evaluation"].pop("learned")).samefile(loaded["evaluation"]["learned"])
    assert holds(loaded, written)


@in_each_folder
def test_the_result_opens_whole_and_meets_the_schema(folder):
    path = folder / "part.uncertainty.json"
    released = json.loads(path.read_text("utf-8"))
    jsonschema.validate(released, json.loads(SCHEMA.read_text()))
    assert holds(json.loads(result_json(cmm_uncertainty.load_result(path))), released)


def test_the_enriched_qif_opens_with_all_its_values():
    released = cmm_uncertainty.load_result(FORMAT_1 / "part.uncertainty.json").parts[0]
    again = cmm_uncertainty.annotate(FORMAT_1 / "part.uncertainty.qif", FORMAT_1 / "setup.toml").parts[0]
    assert [(c.id, c.basis) for c in again.characteristics] == [(c.id, c.basis) for c in released.characteristics]
    assert [c.reported for c in again.characteristics] == pytest.approx([c.reported for c in released.characteristics])


def test_the_extended_qif_opens_with_all_that_bears_on_its_verdicts():
    stored = cmm_uncertainty.load_result(EXTENDED / "part.uncertainty.json")
    inspection = cmm_formats.read(EXTENDED / "part.uncertainty.qif")
    (part,), (stored_part,) = inspection.parts, stored.parts
    assert (inspection.unread, inspection.cut_off) == (stored.unread, stored.cut_off)
    assert (part.identity, part.measured_at, part.status) == (stored_part.identity, "2026-01-05T08:00:00", "pass")
    assert [f.filter for f in part.features] == [None, cmm_formats.Filter(upr=50)]
    flatness, diameter, perpendicularity, length, fit, per_unit = part.characteristics
    assert [c.balloon for c in part.characteristics] == ["1", "2", "3", "4", None, None]
    assert [each.bearing for each in flatness.unread] == ["requirement"]
    assert (diameter.extremes, diameter.size_modifiers) == ((12.0165, 12.0176), ("LP",))
    assert (perpendicularity.invalid, length.gauge) == ("The CMM marks it as not valid.", "Caliper 7")
    assert fit.limits == pytest.approx((12, 12.018))
    assert (per_unit.per_unit.tolerance, per_unit.per_unit.length) == (0.01, 25)
    values = [c.value for c in part.characteristics[:4]]
    assert values == pytest.approx([c.reported for c in stored_part.characteristics[:4]])


@pytest.mark.parametrize("folder", [FIXTURES / "ledger-1", EXTENDED], ids=["first", "extended"])
def test_the_ledger_opens_whole_and_its_inputs_are_not_annotated_again(folder, tmp_path, capsys):
    lines = [json.loads(line) for line in (folder / "ledger.jsonl").read_bytes().splitlines()]
    ledger = Ledger(folder / "ledger.jsonl")
    assert holds(to_table(ledger.latest), {line["name"]: line for line in lines})
    ends = [line for line in lines if line["event"] in ("done", "failed")]
    assert holds(to_table(list(ledger.ended.values())), ends)
    for name, _, changed in ledger.latest["hub_12_chr.txt"].stamp:
        os.utime(shutil.copy(FIXTURES / "samples" / name, tmp_path), ns=(changed, changed))
    (state := tmp_path / "out/.cmmu-watch").mkdir(parents=True)
    shutil.copy(folder / "ledger.jsonl", state)
    assert main(["watch", str(tmp_path), "-o", str(state.parent), "--once", "--settle", "0.01"]) == 0
    assert list(state.parent.iterdir()) == [state]
    assert "another setup or version: 1." in capsys.readouterr().out


@pytest.mark.parametrize("kind", ["json", "qif"])
def test_stored_findings_keep_their_codes_and_can_still_be_worded_from_their_facts(kind):
    path = FIXTURES / f"findings-1/flange.uncertainty.{kind}"
    opened = cmm_uncertainty.load_result(path) if kind == "json" else cmm_formats.read(path)
    assert "sketched-features" in map(code_of, opened.assumptions)
    for finding in (each for each in opened.assumptions if code_of(each) in catalogue()):
        assert code_of(Finding(finding.code, **finding.facts)) == finding.code
        assert "[" not in for_customer(finding)
    codes = set(re.findall(r'"code": "([\w-]+)"', path.read_text("utf-8").replace("&quot;", '"')))
    assert codes - {"remark", "unread"} <= catalogue().keys()


def test_a_later_format_is_refused_by_name(tmp_path):
    (tmp_path / "new.json").write_text('{"format": 2, "parts": []}')
    with pytest.raises(cmm_uncertainty.InputError, match="has format 2"):
        cmm_uncertainty.load_result(tmp_path / "new.json")


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("interface-*.json")), ids=lambda path: path.stem)
def test_the_released_names_parameters_and_flags_are_there(path):
    names, commands = interface.names(), interface.commands()
    for name, released in json.loads(path.read_text("utf-8")).items():
        today = (commands if name.startswith("cmmu ") else names)[name]
        assert {*released} <= {*today}, name
        if name in names:
            in_order = [each for each in released if each[0] != "*"]
            assert today[: len(in_order)] == in_order, name
            assert all("=" in each for each in {*today} - {*released}), name


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("interface-*.json")), ids=lambda path: path.stem)
def test_a_flag_can_be_shortened_as_far_as_in_a_release(path):
    released, today = [name for name in json.loads(path.read_text("utf-8")) if " --" in name], interface.commands()
    for flag in released:
        for short in (flag[:end] for end in range(flag.index(" --") + 4, len(flag))):
            if sum(each.startswith(short) for each in released) == 1:
                assert short in today or [each for each in today if each.startswith(short)] == [flag], short


def test_the_example_is_made_by_its_released_path():
    assert importlib.import_module("cmm_uncertainty.simulation.demo").write_example is demo.write_example
