"""Findings: that the catalogue and the code agree, that no code depends on words, and that JSON keeps the facts."""

import ast
import json
import math
import pickle
import random
import re
import subprocess
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from string import Formatter, ascii_letters

import jsonschema
import numpy as np
import pytest

import cmm_formats
import cmm_uncertainty
from cmm_formats import findings
from cmm_formats.findings import Finding, Quantity, at, catalogue, code_of, for_customer, with_inches
from cmm_formats.result_json import SCHEMA, result_json
from cmm_formats.sheets import figures, record
from cmm_uncertainty import InputError, annotate, api, load_result, write
from cmm_uncertainty.cli import BAD_INPUT, main
from cmm_uncertainty.geometry.pose import DegenerateFit
from cmm_uncertainty.model.element import NotEvaluable
from cmm_uncertainty.outputs import wording
from cmm_uncertainty.outputs.pdf import statements
from cmm_uncertainty.shop import jobs
from report_examples import EXAMPLES, bracket, program
from shared_data import FIXTURES

SOURCE = [path for package in (cmm_formats, cmm_uncertainty) for path in Path(package.__file__).parent.rglob("*.py")]
CASES = [
    pytest.param(folder, [case["input"], *case.get("flags", ())], id=case["input"])
    for folder in sorted(path.parent for path in FIXTURES.glob("cases/*/expected.json"))
    for case in json.loads((folder / "expected.json").read_text("utf-8"))
]
CASES += [
    pytest.param(FIXTURES / "samples", ["flange-pcdmis.txt", "--sources", "machine,thermal"], id="some sources"),
    pytest.param(FIXTURES / "samples", ["cover-pcdmis-inch.txt"], id="inches"),
    pytest.param(EXAMPLES, ["bracket.qif", "--setup", "bracket.toml"], id="example"),
]
#: Our QIF keeps these sentences of its reader to tell whether it was edited.
PINNED_BY_QIF = (
    "qif-remark",
    "qif-flaw",
    "qif-points-lost",
    "qif-part-of-point-set",
    "qif-stale-location",
    "qif-limits-not-for-local-values",
)


def facts_named_by(entry):
    return {re.match(r"\w+", name)[0] for _, name, _, _ in Formatter().parse(entry) if name}


def test_each_finding_in_the_source_has_an_entry_and_gives_its_facts():
    calls = [
        (path.name, node)
        for path in SOURCE
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Finding"
    ]
    assert len(calls) > 200
    for name, call in calls:
        given = {keyword.arg for keyword in call.keywords}
        choices = (call.args[0].body, call.args[0].orelse) if isinstance(call.args[0], ast.IfExp) else call.args[:1]
        for code in (each.value for each in choices if isinstance(each, ast.Constant)):
            assert code in catalogue(), (name, code)
            assert None in given or facts_named_by(catalogue()[code]) <= given, (name, code)


def test_each_entry_is_used_and_stands_once():
    source = "".join(path.read_text("utf-8") for path in SOURCE)
    assert [code for code in catalogue() if f'"{code}"' not in source] == []
    files = Path(findings.__file__).with_name("messages").glob("*.toml")
    codes = [code for file in files for code in re.findall(r"(?m)^([\w-]+) = ", file.read_text("utf-8"))]
    assert sorted(codes) == sorted(catalogue())


def test_the_customer_is_shown_no_key_of_the_setup_and_no_flag():
    shown = {code: re.sub(r"(?s)<<[^|]*?(?:\|(.*?))?>>", r"\1", entry) for code, entry in catalogue().items()}
    assert [code for code, text in shown.items() if re.search(r"\[[a-z]|--[a-z]|\bsetup\b|<<|>>", text)] == []


def test_a_finding_is_worded_for_its_reader_and_unit():
    finding = at("Line 7", Finding("assumed-angle-arm", arm=Quantity(12.7)))
    assert finding == "Line 7: Angles without features were measured over 12.7 mm ([value] arm_mm)."
    assert for_customer(finding) == "Line 7: Angles without features were measured over 12.7 mm."
    assert (
        for_customer(with_inches(finding)) == "Line 7: Angles without features were measured over 12.7 mm (0.500 in)."
    )
    assert with_inches(Finding("at-most", limit=Quantity(2.54e-5))).endswith("2.54e-05 mm (0.000001 in)")
    assert vars(pickle.loads(pickle.dumps(finding))) == vars(finding)


def test_a_name_is_never_taken_for_a_key_or_a_mark():
    name = "{x} <<a|b>> ([probe] --cad). Give 3 mm"
    assert name in for_customer(with_inches(Finding("envelope-in-one-section", feature=name)))


def garbled(text, rng):
    """Other letters, with the facts and marks of a catalogue's entry left as they are."""
    return re.sub(r"\{.*?\}|[A-Za-z]", lambda found: found[0] if found[0][1:] else rng.choice(ascii_letters), text)


def with_garbled_remarks(thing, rng, is_said=False):
    """An inspection in which each sentence that its reader worded for itself is garbled."""
    if isinstance(thing, str):
        return garbled(thing, rng) if is_said and not isinstance(thing, Finding) else thing
    if isinstance(thing, tuple):
        return tuple(with_garbled_remarks(each, rng, is_said) for each in thing)
    if not is_dataclass(thing):
        return thing
    said = ("notes", "assumptions", "unread", "what", "cut_off", "invalid", "mismatch")
    values = {each.name: getattr(thing, each.name) for each in fields(thing)}
    return replace(thing, **{name: with_garbled_remarks(each, rng, name in said) for name, each in values.items()})


def garble_every_message(monkeypatch, seed=1, spared=()):
    rng, prepared = random.Random(seed), api.prepared
    entries = {code: entry if code in spared else garbled(entry, rng) for code, entry in catalogue().items()}
    monkeypatch.setattr(findings, "catalogue", lambda: entries)
    monkeypatch.setattr(api, "prepared", lambda *args, **how: with_garbled_remarks(prepared(*args, **how), rng))
    for error in (NotEvaluable, DegenerateFit):
        monkeypatch.setattr(
            error, "__init__", lambda e, why: Exception.__init__(e, with_garbled_remarks(why, rng, True))
        )


def what_must_not_depend_on_words(words, out, monkeypatch):
    """The exit status, each value's decision, and whatever else an output concludes from the findings."""
    results, result_of = [], jobs.result_of
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "result_of", lambda *args: results.append(result_of(*args)) or results[-1])
        status = main(["annotate", *words, "-o", str(out), "--to", "json,pdf", "--fail-on", "inconclusive"])
    found = [status]
    for stored in out.glob("*.json"):
        text = subprocess.check_output([program("pdftotext"), stored.with_suffix(".pdf"), "-"], encoding="utf-8")
        found.append({*re.findall(r"\b(?:PROVISIONAL|INCOMPLETE|HELD)\b|\(assumed\)", text)})
        for result in (*results, load_result(stored)):
            values = [c for part in result.parts for c in part.characteristics]
            found += [(c.decision, c.U, c.p_conform, c.flags, c.is_overruled, code_of(c.reason)) for c in values]
            found += [(len(wording.reasons(c)), len(statements.remarks(c, 0.95))) for c in values]
            found += map(figures.acceptance_text, values)
            found += [statements.marks(result), statements.overall(result), statements.conditions(result)]
            found += [record.is_sketched(result), *map(record.caution_heading, record.cautions(result))]
    return found, [each for result in results for each in result.assumptions]


@pytest.mark.parametrize(("folder", "words"), CASES)
def test_garbled_messages_give_the_same_decisions_stamps_and_exit_status(folder, words, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    expected, plain = what_must_not_depend_on_words(words, tmp_path / "plain", monkeypatch)
    garble_every_message(monkeypatch)
    found, changed = what_must_not_depend_on_words(words, tmp_path / "garbled", monkeypatch)
    assert found == expected
    assert len(changed) == len(plain) and not {*changed} & {*plain}


@pytest.mark.parametrize(("folder", "words"), CASES)
def test_our_own_qif_gives_the_same_when_written_and_read_in_other_words(folder, words, tmp_path, monkeypatch):
    def round_trip(out, is_garbled):
        with monkeypatch.context() as patch:
            if is_garbled:
                garble_every_message(patch, 1, PINNED_BY_QIF)
            status = main(["annotate", *words, "-o", str(out), "--to", "qif"])
        written = sorted(out.glob("*.qif"))
        assert bool(written) == (status != BAD_INPUT)
        if is_garbled:
            garble_every_message(monkeypatch, 2, PINNED_BY_QIF)
        again = [what_must_not_depend_on_words([str(file)], out / "again", monkeypatch) for file in written]
        return [(found, [*map(code_of, assumptions)]) for found, assumptions in again]

    monkeypatch.chdir(folder)
    expected = round_trip(tmp_path / "plain", False)
    assert round_trip(tmp_path / "garbled", True) == expected


def test_the_json_has_a_finding_for_each_sentence():
    table = json.loads(result_json(bracket()))
    jsonschema.validate(table, json.loads(SCHEMA.read_text("utf-8")))
    (part,) = table["parts"]
    for holder in (table, part, *part["features"], *part["characteristics"]):
        sentences = {*holder["notes"], *holder.get("assumptions", ()), *filter(None, [holder.get("reason")])}
        assert sorted(each["text"] for each in holder["findings"]) == sorted(sentences)
    bore = next(c for c in part["characteristics"] if c["name"] == "DIA_BORE")
    assert (bore["findings"][0]["kind"], bore["findings"][0]["code"]) == ("reason", "too-near-a-limit")
    (size,) = [each for each in table["findings"] if each["code"] == "assumed-form-before-points"]
    assert (size["kind"], size["facts"]) == ("assumption", {"form": {"value": 5.0, "unit": "µm"}})


@pytest.mark.parametrize("stored", [None, *FIXTURES.glob("format-1*/part.uncertainty.json")])
def test_findings_come_back_from_json_as_they_were(stored, tmp_path):
    def said(result):
        values = [c for part in result.parts for c in part.characteristics]
        texts = [*result.assumptions, *result.notes, *(text for c in values for text in (*c.notes, c.reason or ""))]
        return [(text, for_customer(with_inches(text))) for text in texts], [c.is_overruled for c in values]

    result = load_result(stored) if stored else annotate(FIXTURES / "samples/bracket-standard.dmo")
    write(result, tmp_path / "result.json")
    again = load_result(tmp_path / "result.json")
    assert said(again) == said(result)
    assert result_json(again) == result_json(result)


def test_a_result_without_findings_keeps_its_stamp_and_its_overruled_reasons(tmp_path):
    table = json.loads((FIXTURES / "format-1-extended/part.uncertainty.json").read_text("utf-8"))
    table["assumptions"].append(
        "No machine was stated, so these figures rest on a typical one. Give yours as [machine]."
    )
    (tmp_path / "old.json").write_text(json.dumps(table), "utf-8")
    result, stored = load_result(tmp_path / "old.json"), table["parts"][0]["characteristics"]
    assert "PROVISIONAL" in statements.marks(result)
    assert for_customer(result.assumptions[-1]) == "No machine was stated, so these figures rest on a typical one."
    overruled = [c.is_overruled for c in result.parts[0].characteristics]
    assert overruled == [c["reason"] in c["notes"] for c in stored] and any(overruled)


def test_a_finding_of_a_later_release_is_shown_by_its_text_and_a_broken_one_is_refused(tmp_path):
    table, path = json.loads(result_json(bracket())), tmp_path / "later.json"
    table["notes"] = ["Something new.", "Other facts."]
    table["findings"] += [
        {"kind": "note", "code": "not-yet-known", "text": "Something new.", "facts": {"depth": {"code": 1}}},
        {"kind": "note", "code": "assumed-angle-arm", "text": "Other facts.", "facts": {"length": 3}},
    ]
    path.write_text(json.dumps(table), "utf-8")
    assert [for_customer(note) for note in load_result(path).notes] == table["notes"]
    path.write_text(json.dumps(table | {"findings": [7]}), "utf-8")
    with pytest.raises(InputError, match=r"later\.json, findings"):
        load_result(path)


@pytest.mark.parametrize(
    "damage",
    [
        {"code": None},
        {"code": [1]},
        {"text": 1},
        {"place": [1]},
        {"bearing": "x"},
        {"facts": [1]},
        {"facts": {"a": {"b": math.nan}}},
        {"facts": {"a": {"value": 10**400, "unit": "mm"}}},
        {"facts": {"a": json.loads("[" * 200 + "]" * 200)}},
        {"facts": {"a": {"code": None, "text": "Within another.", "facts": {}}}},
    ],
)
def test_a_finding_with_a_field_of_the_wrong_kind_is_refused(damage, tmp_path):
    table, path = json.loads(result_json(bracket())), tmp_path / "damaged.json"
    table["findings"][0] |= damage
    path.write_text(json.dumps(table), "utf-8")
    with pytest.raises(InputError, match=r"damaged\.json, findings"):
        load_result(path)


def test_sentences_that_come_back_from_our_own_qif_show_the_customer_no_keys(tmp_path):
    first = annotate(FIXTURES / "samples/flange-pcdmis.txt")
    write(first, tmp_path / "flange.qif")
    again = annotate(tmp_path / "flange.qif")
    assert record.is_sketched(first) and record.is_sketched(again)
    assert {*map(for_customer, first.assumptions)} <= {*map(for_customer, again.assumptions)}


def test_facts_that_json_has_no_number_for_are_stored_as_text(tmp_path):
    note = Finding("quoted-limits", low=np.int64(3), high=Quantity(math.inf))
    write(replace(bracket(), notes=(note,)), tmp_path / "result.json")
    (again,) = load_result(tmp_path / "result.json").notes
    assert for_customer(with_inches(again)) == with_inches(note) == "limits of 3 to inf mm"
