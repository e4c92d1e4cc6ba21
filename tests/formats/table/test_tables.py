"""Result tables, as CMM programs and first-article sheets write them."""

import math

import openpyxl
import pytest
from pytest import approx

from cmm_formats import InputError, read
from cmm_formats.rows.notation import requirement
from format_checks import read_text, results, said

BORE = (20.011, (19.98, 20.05))


def only(inspection):
    (found,) = results(inspection).values()
    return found


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return read(folder / "book.xlsx")


@pytest.mark.parametrize(
    "text",
    [
        "Balloon,Characteristic,Nominal,+Tol,-Tol,Actual,Status\n4,Diameter,20,0.05,-0.02,20.011,PASS\n",
        "Pos.;Merkmal;Sollwert;Obere Tol.;Untere Tol.;Istwert;Bewertung\n4;Durchmesser;20;0,05;-0,02;20,011;i.O.\n",
        "N°;Caractéristique;Nominal;Tol. sup.;Tol. inf.;Mesuré;Statut\n4;Diamètre;20;0,05;-0,02;20,011;Conforme\n",
        "Nº|Característica|Nominal|Límite inferior|Límite superior|Valor medido|Estado\n"
        "4|Diámetro|20|19,98|20,05|20,011|OK\n",
        "N.\tCaratteristica\tNominale\tToll. +\tToll. -\tMisurato\tEsito\n4\tDiametro\t20\t+0,05\t-0,02\t20,011\tOK\n",
        "CHAR NO,DESCRIPTION,MIN,MAX,RESULT,PASS/FAIL\n4,BORE DIA,19.98,20.05,20.011,P\n",
        "5. Char. No.,8. Requirement,9. Results,In tol\n4,Ø20 +0.05/-0.02,20.011 mm,yes\n",
        "#,Name,Nominal,Tolerance,,Measured,Result\n,,,+,-,,\n4,Ø,20,0.05,-0.02,20.011,OK\n",
        "No,Name,Unit,Nominal,Tol [µm],Dev [µm],Used %,OK\n4,Dia,mm,20,+50/-20,11,22,x\n",
        "Nr;Messpunkt;Nennmaß;OTol;UTol;Istmaß;iO\n4;Außendurchmesser;20;0,05;-0,02;20,011;x\n",
        "No,Feature,Axis,Nom,UT,LT,Meas [mm],Dev [µm],OutTol\n4,CIR1,D,20,0.05,-0.02,20.011,11,0\n",
    ],
)
def test_the_usual_headings(tmp_path, text):
    inspection = read_text(tmp_path, text)
    found = only(inspection)
    assert (found.value, found.limits) == (approx(BORE[0]), approx(BORE[1]))
    assert (inspection.format, found.balloon, found.type, found.status) == ("table", "4", "diameter", "pass")
    assert not (found.unread or found.invalid or found.mismatch or inspection.unread or inspection.cut_off)


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ("4X Ø.250 ±.005", {"nominal": ".250", "lower_tolerance": "-.005", "upper_tolerance": "+.005"}),
        ("20 0/-0,1", {"nominal": "20", "lower_tolerance": "-0,1", "upper_tolerance": "0"}),
        ("20+0.05+0.02", {"nominal": "20", "lower_tolerance": "+0.02", "upper_tolerance": "+0.05"}),
        ("20 -0.1", {"nominal": "20", "lower_tolerance": "-0.1", "upper_tolerance": "0"}),
        ("19.95 – 20.05", {"lower_limit": "19.95", "upper_limit": "20.05"}),
        (".251/.249", {"lower_limit": ".249", "upper_limit": ".251"}),
        ("0-0.05", {"lower_limit": "0", "upper_limit": "0.05"}),
        ("R0.5 MAX", {"upper_limit": "0.5"}),
        ("≥ 3 mm", {"lower_limit": "3", "unit": "mm"}),
        ("Ø20 H7/g6", None),
        ("10 ±5%", None),
        ("4 M6", None),
        ("M6x1", None),
        ("1 x 45°", None),
    ],
)
def test_requirements(text, cells):
    assert requirement(text) == cells


def test_a_first_article_sheet(tmp_path):
    inspection = workbook(
        tmp_path,
        Form1=[["1. Part Number", "7700"]],
        Form3=[
            ["1. Part Number", "2. Part Name", "3. Serial Number", "4. FAIR Identifier"],
            ["7700", "Lever", "S-9", "F-1"],
            ["Units:", "inch"],
            ["5. Char. No.", "8. Requirement", "9. Results", "10. Designed / Qualified Tooling", "11. NCR No."],
            [1, "Ø.500 ±.002", 0.5011, "CMM", "N/A"],
            [2, "2X 1.000 ±.010", "1.003 / 1.012", "Caliper 12", "NC-44"],
            [3, "⌖ Ø.005 Ⓜ A B", 0.002],
            [4, "30° ±0°30'", "30°15'"],
            [5, "1/4-20 UNC", "Reject", "Thread gauge"],
            [6, "Ø.250 H7", 0.2503],
            [7, ".750 ±.005"],
            ["Inspected by:", "QA 2"],
        ],
    )
    (part,) = inspection.parts
    bore, good, bad, position, angle, thread, fit, missing = part.characteristics
    assert (part.identity.number, part.identity.name, part.identity.operator) == ("7700", "Lever", "QA 2")
    assert (part.serial, inspection.unit, inspection.unread) == ("S-9", "inch", ())
    assert (bore.value, bore.limits, bore.gauge) == (approx(12.72794), approx((12.6492, 12.7508)), None)
    assert [(c.balloon, c.gauge, c.status) for c in (good, bad)] == [
        ("2", "Caliper 12", None),
        ("2", "Caliper 12", "fail"),
    ]
    assert (position.type, position.limits, position.modifier) == ("position", approx((0, 0.127)), "mmc")
    assert [math.degrees(each) for each in (angle.value, *angle.limits)] == approx([30.25, 29.5, 30.5])
    assert (thread.quantity, thread.status) == ("other", "fail")
    assert fit.limits is None and "H7" in fit.unread[0].what
    assert (missing.value, missing.limits) == (None, approx((18.923, 19.177)))


@pytest.mark.parametrize(
    "text",
    [
        "Name,Nominal,Tol,SN 1,SN 2\nBore dia,20,0.05,20.01,20.07\nFlatness,,0.02,0.004,0.006\n",
        "Serial,Name,Nominal,Tol,Actual\n1,Bore dia,20,±0.05,20.01\n1,Flatness,0,0.02,0.004\n"
        "2,Bore dia,20,±0.05,20.07\n2,Flatness,0,0.02,0.006\n",
        "Serial,Date,Bore dia,Flatness\nNominal,,20,0\nUSL,,20.05,0.02\nLSL,,19.95,\n1,2024-03-04,20.01,0.004\n"
        "2,2024-03-05,20.07,0.006\nMean,,20.04,0.005\nMax,,20.07,0.006\n",
        "Bore dia,Serial,Flatness\nmm,,mm\n20,Nominal,N/A\n20.05,USL,0.02\n19.95,LSL,\n20.01,1,0.004\n20.07,2,0.006\n"
        "40.08,Total,0.010\n",
        "Soll;20;0\nOT;0,05;0,02\nUT;-0,05;\nSeriennummer;Bore dia;Flatness\n1;20,01;0,004\n2;20,07;0,006\n",
        "Serial: 1\nName,Nominal,Tol,Actual\nBore dia,20,0.05,20.01\nFlatness,,0.02,0.004\n"
        "Serial: 2\nName,Nominal,Tol,Actual\nBore dia,20,0.05,20.07\nFlatness,,0.02,0.006\n",
    ],
)
def test_several_parts_in_any_layout(tmp_path, text):
    inspection = read_text(tmp_path, text)
    assert [(part.serial, [c.value for c in part.characteristics]) for part in inspection.parts] == [
        ("1", [20.01, 0.004]),
        ("2", [20.07, 0.006]),
    ]
    described = [(c.name, c.type, c.limits, c.unread) for c in inspection.parts[1].characteristics]
    assert described == [("Bore dia", "diameter", approx((19.95, 20.05)), ()), ("Flatness", "flatness", (0, 0.02), ())]
    assert not inspection.unread


def test_a_sheet_is_another_part_only_if_it_starts_again(tmp_path):
    header, bore, slot = ["Name", "LSL", "USL", "Actual"], ["Bore", 1.9, 2.1, 2.0], ["Slot", 3.9, 4.1, 4.0]
    inspection = workbook(tmp_path, A=[header, bore], More=[header, slot], B=[header, bore])
    assert [(part.id, len(part.characteristics)) for part in inspection.parts] == [("A", 2), ("B", 1)]


FIT = "Name;Nominal;+Tol;-Tol;Actual{}\nPin;20;0.048;0.035;20.01{}\n"


@pytest.mark.parametrize(
    ("text", "options", "low"),
    [
        (FIT.format(";OutTol", ";0.025"), {}, 20.035),
        (FIT.format(";OutTol", ";0"), {}, 19.965),
        (FIT.format(";Status", ";OK"), {}, 19.965),
        (FIT.format("", "") + "Slot;8;0.1;0.1;8.02\n", {}, 19.965),
        (FIT.format("", "") + "Slot;8;0.1;-0.1;8.02\n", {}, 20.035),
        (FIT.format("", ""), {"lower_tolerance": "signed"}, 20.035),
    ],
)
def test_the_table_or_the_setup_settles_a_sign(tmp_path, text, options, low):
    pin = results(read_text(tmp_path, text, **options))["Pin"]
    assert (pin.limits, pin.unread, pin.mismatch) == (approx((low, 20.048)), (), None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FIT.format("", ""), r"line 2: the sign .* 20.035 to 20.048 .* 19.965 to 20.048 .* lower_tolerance"),
        ("Name;Nominal;Tol;Actual\nA;1.200;0,1;1200,02\n", "'1.200' is ambiguous"),
        ("Name,Nominal,Tol,Actual\nA,20,0,0,1,20,02\n", "decimal commas"),
        ("Name;Nominal;Soll;Actual\nA;20;21;20.02\n", "'Nominal' and 'Soll' both hold the nominal"),
        ("Naam;Gemeten;Nominaal;Boven\nA;20.02;20.0;0.1\nB;8.01;8.0;0.1\n", r"\[input.table\]"),
    ],
)
def test_what_is_not_certain_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text)


def test_the_setup_names_headings_types_and_statuses(tmp_path):
    table = {"name": "naam", "value": "Gemeten", "nominal": "Nominaal", "Tolerance": "Marge", "status": "Oordeel"}
    text = "Naam;Gemeten;Nominaal;Marge;Oordeel\nGat 1;20,02;20;0,1;afgekeurd\n"
    found = only(read_text(tmp_path, text, table=table, types={"gat*": "Diameter"}, statuses={"afgekeurd": "fail"}))
    assert (found.value, found.limits, found.type, found.status) == (20.02, (19.9, 20.1), "diameter", "fail")


def test_a_word_gives_a_type_only_if_the_figures_suit_it(tmp_path):
    rows = ["Position of slot,45,0.1,-0.1,45.02,", "Position,0,0.1,,0.02,", "Profile,0,0.1,-0.1,-0.02,"]
    rows += ["Angle bracket,45,0.1,-0.1,45.02,mm", "Hardness,58,2,-2,59,", "Load,45,1,-1,45.5,N", "Q,9,1,-1,9.5,"]
    rows += ["Rz of the bore,,6.3,,4.1,µm", "Pressure plate thickness,9,1,-1,9.5,"]
    inspection = read_text(tmp_path, "\n".join(["Name,Nominal,+Tol,-Tol,Actual,Unit", *rows, ""]))
    assert [(c.type, c.quantity) for c in inspection.parts[0].characteristics] == [
        *((kind, "length") for kind in ("coordinate", "position", "point-profile", "dimension")),
        *[("other", "other")] * 2,
        *[("dimension", "length"), ("roughness", "other"), ("thickness", "length")],
    ]
    assert said(inspection.assumptions, "[input.types]")


def test_every_result_is_read_or_reported(tmp_path):
    text = """Early;5.000;0.1;5.010;OK
Name;Nominal;Tol;Actual;Status;Again;Zone limit
Good;20.000;0.1;20.010;OK;20.020;
Typo;20.000;0.1;2O.010;OK;;
Odd;20.000;0.1;20.010;maybe;;
More;20.000;0.1;20.010;OK;;0.05
Short;0.1;20.010;NOK;;
Spaces 20.000 0.1 20.010 NOK
Last;20.000;0.1;20.0"""
    inspection = read_text(tmp_path, text)
    found = results(inspection)
    assert len(found) + len(inspection.unread) == 9
    assert said(inspection.unread, "Line 1") and said(inspection.unread, "Line 3", "Again")
    assert [name for name, c in found.items() if c.invalid] == ["Typo", "Odd", "Short", "Last", "LINE8"]
    assert [name for name, c in found.items() if c.status == "fail"] == ["Short", "LINE8"]
    assert "Zone limit" in found["More"].unread[0].what
    assert inspection.cut_off and found["Last"].value is None


def test_no_cut_of_a_table_gives_a_wrong_value(tmp_path):
    text = "No;Name;Nominal;Tol;Actual\n1;A;20;0.1;20.011\n2;B;8;0.1;8.025\n"
    for size in range(text.index("2;B"), len(text)):
        found = results(read_text(tmp_path, text[:size])).values()
        assert [c.value for c in found if not c.invalid] in ([20.011], [20.011, 8.025])


@pytest.mark.parametrize(
    "text",
    [
        "feature,x,y,z\nTarget,1.0,2.0,3.0\nP,4.0,5.0,6.5\n",
        "UL,1.0,2.0,3.5\nLL,4.0,5.0,6.5\n",
        "feature,x,y,z,u\nMin,1.0,2.0,3.0,-\nMax,4.0,5.0,6.5,0.1\n",
        "part,name,x,y,z,deviation\nA,P,1.0,2.0,3.0,0.1\n",
        "D 1.0 2.0 3.5\nR 4.0 5.0 6.5\n",
        "name,x,y,z,value\nP,1.0,2.0,3.0,4.0\n",
    ],
)
def test_a_point_list_stays_one(tmp_path, text):
    assert read_text(tmp_path, text).format == "points"
