"""The customer's report, read back by poppler."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from cmm_formats.earlier_sentences import earlier_sentence
from cmm_formats.findings import for_customer
from cmm_formats.result_json import result_json
from cmm_formats.results import Contribution
from cmm_uncertainty import InputError, annotate, load_result, write
from cmm_uncertainty.outputs.wording import reasons
from report_examples import AWKWARD, FLATNESS, bracket, program, renamed, result_of, value

FIXTURES = Path(__file__).parents[4] / "fixtures"
IDENTITY = {
    "laboratory": "Métrologie Müller", "customer": "上海精密机械 Ø12 ±0,1", "number": "24-0153", "part": "=1+1<b>",
    "drawing": "D-100", "revision": "rev C", "order": "PO 4471", "date": "2025-03-13", "measured": "2025-03-12",
    "operator": "Day shift", "approver": "Head of laboratory", "machine": "Bridge 7.10.6", "machine_serial": "501234",
    "certificate": "CAL-118", "conditions": "Soaked for 4 h.", "address": "1 Example Street",
}  # fmt: skip


@pytest.fixture
def pages(tmp_path):
    def read(result, **keywords):
        write(result, tmp_path / "a.pdf", **keywords)
        command = [program("pdftotext"), "-layout", "-enc", "UTF-8", tmp_path / "a.pdf", "-"]
        return subprocess.check_output(command, encoding="utf-8").split("\f")[:-1]

    return read


def flat(*texts):
    return " ".join(" ".join(texts).split())


def is_rounded(text, figure):
    return abs(float(text) - figure) <= 0.5000001 * 10.0 ** -len(text.partition(".")[2])


@pytest.mark.parametrize(("units", "per_unit"), [("mm", 1.0), ("inch", 25.4)])
def test_the_table_and_the_budgets_have_the_figures_of_the_json(units, per_unit, pages):
    table, budgets = "\n".join(pages(bracket(), units=units)[1:]).replace("°", "").split("Appendix A.")
    values = json.loads(result_json(bracket()))["parts"][0]["characteristics"]
    for number, c in enumerate(values, 1):
        scale, small = (1, 1) if c["unit"] == "deg" else (per_unit, 1e3 if units == "mm" else 1e6)
        row, below = re.search(rf"^ *{number} +{c['name']} (.*)\n(.*)", table, re.MULTILINE).groups()
        shown, decision = re.match(r"(.*?) ([a-z]+)", row).groups()
        nominal, (low, high), reported = c["nominal"] or 0.0, c["limits"], c["reported"]
        expected = [nominal, high - (c["bonus"] or 0) - nominal, *[low - nominal] * bool(low), reported]
        expected += [reported - nominal, *[reported - high] * (reported > high)]
        found = shown.replace("±", "").split()
        if "±" in shown:
            expected.append(c["U"])
        else:
            found.append(re.findall(r"[+-]\d\.\d+", below)[-1])
            expected += [end - reported for end in reversed(c["interval"])]
        assert all(is_rounded(text, each / scale) for text, each in zip(found, expected, strict=True)), (row, expected)
        assert decision == c["decision"]

        budget = budgets.partition(f"Item {number}. {c['name']}")[2].partition("interval:")[0]
        lines = re.findall(r"(measured|stated|assumed) +([a-z -]+?) +([\d.]+) +<?\d+ ?%", budget)
        assert [line[:2] for line in lines] == [(each["origin"], each["distribution"]) for each in c["budget"]]
        combined, k, expanded = re.search(r"Combined \D+(\S+)\s+Expanded \D+(\S+) +(\S+)", budget).groups()
        wanted = [each * small / scale for each in (*(line["u"] for line in c["budget"]), c["u"], c["U"])]
        printed = [*(line[2] for line in lines), combined, expanded]
        assert list(map(float, printed)) == [float(f"{each:.1e}") for each in wanted]
        assert is_rounded(k, c["k"])


def test_the_identity_prints_in_embedded_fonts_and_every_page_is_numbered(pages, tmp_path):
    Image.new("RGB", (300, 100), "#00ff00").save(tmp_path / "logo.png")
    found = pages(result_of(*[[value()] * 30] * 2), report=IDENTITY | {"logo": str(tmp_path / "logo.png")})
    assert all(text in flat(found[0]) for text in IDENTITY.values())
    assert flat(found[0]).count("Signature and date") == 2
    assert "the whole surface" in flat(found[0])
    for number, page in enumerate(found, 1):
        assert "Report 24-0153" in page
        assert f"Page {number} of {len(found)}" in page
    fonts = subprocess.check_output([program("pdffonts"), tmp_path / "a.pdf"], text=True).splitlines()[2:]
    assert [font.split()[3] for font in fonts] == ["yes"] * 3
    subprocess.run([program("pdftoppm"), "-r", "30", "-singlefile", tmp_path / "a.pdf", tmp_path / "a"], check=True)
    red, green, _ = np.asarray(Image.open(tmp_path / "a.ppm")).astype(int).transpose(2, 0, 1)
    assert (green - red > 200).sum() > 500


def test_names_stay_text_and_what_cannot_be_printed_is_said(pages):
    said = flat(*pages(renamed(bracket(), AWKWARD), report={"customer": "한 שם"}))
    assert said.count(AWKWARD) > 23
    assert "[U+D55C] [U+05E9][U+05DD]" in said
    assert "cannot print" in said


def test_very_long_texts_do_not_stop_it(pages):
    report = dict.fromkeys(IDENTITY, "word " * 2000 + "\n" * 200)
    assert "End of the report" in pages(renamed(result_of([value()], [value()]), "W" * 9000), report=report)[-1]


def test_the_customer_sees_no_keys_flags_placeholders_or_advice(pages):
    result = annotate(FIXTURES / "samples/cover-pcdmis-inch.txt")
    filler = value(name="FILLER", decision=None, flags=("placeholder",))
    values = (*result.parts[0].characteristics, value(advice="Qualify the probe."), filler)
    said = flat(*pages(replace(result, parts=(replace(result.parts[0], characteristics=values),), inspection=None)))
    assert not re.search(r"\[[a-z]+[].]|--[a-z]|_um|mpe_e|setup|cmm-passed|FILLER|Qualify|Give ", said)
    # The value has as many decimals as its U needs.
    assert re.search(r"2 LOC1\.D 0\.7500 \+0\.0010 -0\.0010 0\.75020+ \+0\.00020+ ± 0\.000", said)
    assert all(each in said for each in ("PUMP COVER", "Revision C", "PC-0412", "in inches", "PROVISIONAL"))
    assert "does not say where all its features lie" in said
    assert "CIR1 circle The report does not give" in said
    assert "Part at 19 to 21 °C (assumed)" in said


@pytest.mark.parametrize(
    ("note", "said"),
    [
        ("One stylus took all points ([probe.styli]).", "One stylus took all points."),
        ("With MPE_E = 2.5 + L/300 µm. Give yours as [machine] mpe_e.", "With MPE_E = 2.5 + L/300 µm."),
        ("It has no nominal surface: give a mesh with --cad.", "It has no nominal surface."),
        ("It is a deviation, against [input] dmis_values.", "It is a deviation, against the laboratory's settings."),
        ("The setup gives no U for 'BORE [A]--2'.", "The laboratory gives no U for 'BORE [A]--2'."),
        (
            "No other feature uses them. Set 777 is taken as its own.",
            "No other feature uses them. Set 777 is taken as its own.",
        ),
    ],
)
def test_a_note_of_an_earlier_release_keeps_its_facts_and_loses_its_keys(note, said):
    assert for_customer(earlier_sentence(note)) == said


PASSED = value(decision="pass", flags=())
GOOD = result_of([PASSED])


@pytest.mark.parametrize(
    ("result", "statement", "mark", "why"),
    [
        (GOOD, "Conforms", None, "The one decided value passes."),
        (result_of([PASSED, value(decision="fail")]), "Does not conform", None, "Failed: item 2."),
        (result_of([PASSED, FLATNESS]), "Conformity not proven", None, "not probed: +0.038 mm"),
        (replace(GOOD, cut_off="It ends in line 9."), "Conformity not proven", "INCOMPLETE", "It ends in line 9."),
        (replace(GOOD, unread=("Line 4 is lost.",)), "Conformity not proven", "INCOMPLETE", "Line 4 is lost."),
        (
            result_of([PASSED, value(reported=None, U=None, decision=None)]),
            "Conformity not proven",
            "HELD",
            "Not evaluated",
        ),
        (
            replace(GOOD, parts=(replace(GOOD.parts[0], cmm_status="fail"),)),
            "Conformity not proven",
            "HELD",
            "as a whole",
        ),
        (result_of([]), "Conformity not proven", "HELD", "nothing was decided"),
        (
            result_of([PASSED, replace(PASSED, name="B")], [PASSED]),
            "Of 2 parts, 1 conforms and 1 is not proven to conform",
            "HELD",
            "Serial number S2: conformity not proven",
        ),
    ],
)
def test_only_what_the_gate_would_release_conforms(result, statement, mark, why, pages):
    found = pages(result)
    assert f"Statement of conformity {statement} " in flat(found[0])
    assert why in flat(*found)
    assert all(mark in page if mark else "HELD" not in page for page in found)


def test_a_result_of_the_first_release_gets_its_report(pages):
    result = load_result(FIXTURES / "format-1/part.uncertainty.json")
    said = flat(*pages(result, report={"Laboratory": "Later Ltd"}))
    assert all(each in said for each in ("Later Ltd", "not recorded", result.input.sha256))
    assert all(c.name in said for part in result.parts for c in part.characteristics if "placeholder" not in c.flags)


def test_the_picture_has_the_balloons_and_needs_no_opengl(tmp_path):
    part = bracket().parts[0]
    numbered = tuple(replace(c, balloon=f"B{n}") for n, c in enumerate(part.characteristics))
    (tmp_path / "a.json").write_text(
        result_json(replace(bracket(), parts=(replace(part, characteristics=numbered),))), encoding="utf-8"
    )
    script = (
        "import sys, cmm_uncertainty as c; c.write(c.load_result(sys.argv[1]), sys.argv[2]);"
        "print(sorted({'pyvista', 'vtkmodules'} & set(sys.modules)))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.json", tmp_path / "a.pdf"]).strip()
        == b"[]"
    )
    said = subprocess.check_output([program("pdftotext"), "-raw", tmp_path / "a.pdf", "-"], encoding="utf-8")
    picture = said.partition("Where the values lie")[2].partition("The measured features")[0]
    assert set(re.findall(r"B\d+", picture)) == {c.balloon for c in numbered}


def test_a_logo_that_is_no_picture_is_named(tmp_path):
    (tmp_path / "logo.png").write_text("<svg/>")
    with pytest.raises(InputError, match=r"logo\.png.*PNG or JPEG"):
        write(GOOD, tmp_path / "a.pdf", report={"logo": str(tmp_path / "logo.png")})
    assert not (tmp_path / "a.pdf").exists()


def test_a_first_article_sheet_reads_as_its_drawing(pages, tmp_path):
    text = "No,Requirement,Result,Gauge\n1,.750 ±.005,.751,Caliper\n2,⌖ Ø.010 A B,.006,CMM\n"
    (tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
    said = flat(*pages(annotate(tmp_path / "sheet.csv", {"evaluation": {"method": "linear"}})))
    assert "#1" not in said and "[position] Ø.010 A B" in said
    assert "does not hold for the gauge" in said


@pytest.mark.parametrize(
    ("name", "said"), [("DIA_CIRCLE1", "In doubt: item 1."), ("12A", "balloon 12A."), ("4XB", "balloon 4XB.")]
)
def test_a_balloon_that_only_repeats_a_name_is_no_number(name, said, pages):
    first, *others = pages(result_of([value(name=name, balloon=name)]))
    assert said in flat(first)
    assert name in flat(*others)


def test_an_assumed_temperature_line_points_to_what_was_assumed(pages):
    budget = (Contribution("thermal", 0.0003, "assumed", "simulated"),)
    assert "distribution. Appendix B says what is assumed" in flat(*pages(result_of([value(budget=budget)])))


def test_parts_that_the_first_page_has_no_room_for_are_counted(pages):
    result = result_of(*[[value(decision="fail")]] * 20)
    parts = tuple(replace(part, serial=f"PLATE_{part.id}_{'X' * 40}_END") for part in result.parts)
    first = flat(pages(replace(result, parts=parts))[0])
    named = re.findall(r"PLATE_\d+_X{40}_END", first)
    assert len(named) + int(re.search(r"and (\d+) more", first)[1]) == 20


def test_a_pass_that_was_not_all_read_says_why_it_is_pointed_out(pages):
    notes = ("No datum shift was counted.",)
    c = value(decision="pass", flags=("unread",), reason="It lies within its limits.", notes=notes)
    table, budgets = flat(*pages(result_of([c]))[1:]).split("Uncertainty budgets")
    assert "was not used" in table
    assert notes[0] in budgets
    assert "was not used" in " ".join(reasons(c))
