"""CSV, workbook and Q-DAS files, each read back by a reader that is not ours."""

import csv
import io
import zipfile
from dataclasses import replace

import aqdefreader
import openpyxl
import pytest

from cmm_formats.findings import as_finding
from cmm_formats.sheets import figures
from cmm_formats.sheets.csv_table import result_csv
from cmm_formats.sheets.dfq import result_dfq
from cmm_formats.sheets.series import series_of
from cmm_formats.sheets.workbook import result_workbook
from report_examples import AWKWARD, renamed, result_of, value

NO_MACHINE = as_finding("No machine was stated, so", "no-machine")

POSITION = value(name="POS", type="position", reported=0.11, limits=(0.0, 0.13), bonus=0.03, nominal=None)
FILLER = value(name="PROFILE", reported=0.0, decision=None, flags=("placeholder",))


def csv_rows(result):
    return list(csv.DictReader(io.StringIO(result_csv(result).decode("utf-8-sig"), newline=""), strict=True))


def workbook(result):
    return openpyxl.load_workbook(io.BytesIO(result_workbook(result)))


def dfq_part(result, tmp_path):
    (tmp_path / "result.dfq").write_bytes(result_dfq(result))
    return aqdefreader.read_dfq_file(tmp_path / "result.dfq").get_part(0)


@pytest.mark.parametrize(
    ("reported", "expanded", "said"),
    [
        (30.020637, 0.001143, "30.0206 ± 0.0011 mm"),
        (12.34567, 0.00996, "12.346 ± 0.010 mm"),
        (-0.00002, 0.0049, "0.0000 ± 0.0049 mm"),
        (0.088, 0.46, "0.09 ± 0.46 mm"),
        (17.498999999999999, None, "17.499 mm"),
    ],
)
def test_u_has_two_digits_and_the_value_matches(reported, expanded, said):
    assert figures.statement(value(reported=reported, U=expanded, interval=None, limits=None)) == said


def test_u_over_tolerance_is_two_sided_for_a_size_and_one_sided_for_a_zone():
    assert figures.tolerance_share(value(U=0.002, limits=(9.99, 10.01))) == pytest.approx(0.2)
    assert figures.tolerance_share(value(U=0.002, type="flatness", limits=(0.0, 0.02))) == pytest.approx(0.1)
    assert figures.tolerance_share(value(limits=(None, 31.0))) is None


def test_series_keep_repeated_names_apart_and_ignore_the_bonus():
    first = [value(reported=1.0), value(reported=2.0), POSITION, FILLER]
    second = [replace(POSITION, limits=(0.0, 0.11), bonus=0.01), value(reported=3.0), value(limits=(1.0, 2.0))]
    found = [[(entry.part, entry.index) for entry in series.entries] for series in series_of(result_of(first, second))]
    assert found == [[(0, 0), (1, 1)], [(0, 1)], [(0, 2), (1, 0)], [(1, 2)]]


def test_csv_has_one_row_a_value_with_full_and_rounded_figures():
    rows = csv_rows(result_of([value(), FILLER], [value(reported=-1e-7)], assumptions=(NO_MACHINE,)))
    assert [(row["serial"], row["flags"]) for row in rows[:2]] == [("S1", "cmm-passed"), ("S1", "placeholder")]
    expected = {
        "reported": "30.020637", "U": "0.001143", "reported_rounded": "30.0206", "U_rounded": "0.0011",
        "lower_limit": "30", "upper_limit": "30.021", "interval_high": "30.02178", "acceptance_low": "30.000959",
        "decision": "inconclusive", "largest_source": "probe", "coverage": "0.95", "machine_assumed": "true",
        "recomputed": "", "advice": "",
    }  # fmt: skip
    assert {key: rows[0][key] for key in expected} == expected
    assert rows[2]["reported"] == "-0.0000001"


@pytest.mark.parametrize("name", [AWKWARD, "+1", "-1", "@SUM(A1)", "\t=1", " =1"])
def test_csv_text_is_never_a_formula(name):
    (row,) = csv_rows(renamed(result_of([value()]), name))
    assert {row[key] for key in ("name", "serial", "datums", "notes", "advice")} == {"'" + name.replace("\t", " ")}


def test_workbook_keeps_numbers_and_shows_them_to_u():
    book = workbook(result_of([value()], [value()], assumptions=(NO_MACHINE,)))
    assert book.sheetnames == ["Characteristics", "Across parts", "Budgets", "Record"]
    sheet = book["Characteristics"]
    assert sheet["A4"].value == "No machine was stated, so"
    cells = {title.value: cell for title, cell in zip(sheet[6], sheet[7], strict=True)}
    assert (cells["Result"].value, cells["Result"].number_format) == (30.020637, "0.0000")
    assert (cells["U"].value, cells["Decision"].value) == (0.001143, "inconclusive")
    assert cells["Requirement"].value == "30 to 30.021, nominal 30"
    assert book["Budgets"]["G4"].value == pytest.approx(25 / 34)
    assert ("SHA-256 of the input", "ab" * 32) in book["Record"].values


@pytest.mark.parametrize("name", [AWKWARD, "#N/A", "bell\x07"])
def test_workbook_text_is_never_a_formula_or_an_error(name):
    result = renamed(result_of([value()], [value()]), name)
    for sheet in workbook(result):
        cells = [cell for row in sheet.rows for cell in row if cell.value == name.replace("\x07", " ")]
        assert {cell.data_type for cell in cells} == {"s"}
    with zipfile.ZipFile(io.BytesIO(result_workbook(result))) as archive:
        assert not any(b"<f>" in archive.read(file) for file in archive.namelist())


def test_an_independent_reader_reads_the_dfq_file(tmp_path):
    result = result_of([value(), POSITION, FILLER], [value(reported=30.0105)])
    part = dfq_part(result, tmp_path)
    bore, position = part.get_characteristics()
    assert [float(bore.get_data(key)) for key in ("K2101", "K2110", "K2111")] == [30, 30, 30.021]
    assert (bore.get_data("K2002"), bore.get_data("K2142"), bore.get_data("K2022")) == ("BORE", "mm", 4)
    assert [float(each.value) for each in bore.get_measurements()] == [30.020637, 30.0105]
    assert (float(position.get_data("K2111")), position.get_data("K2120")) == (0.1, 2)
    assert [each.attribute for each in position.get_measurements()] == [0, 255]
    assert "1 placeholders" in part.get_data("K1900")


def test_dfq_values_carry_u_decision_serial_and_time():
    result = result_of([value()])
    timed = replace(result.parts[0], measured_at="2024-03-05T07:08:09")
    lines = result_dfq(replace(result, parts=(timed,))).decode("cp1252").split("\r\n")
    assert lines[0] == "K0100 1"
    assert "K0009/1 cmm=pass; U=0.0011; interval=30.0195 to 30.0218; decision=inconclusive; flags=cmm-passed" in lines
    assert {"K0004/1 05.03.2024/07:08:09", "K0014/1 S1"} <= set(lines)


@pytest.mark.parametrize(
    ("name", "read"), [(AWKWARD, AWKWARD), ("a\r\nK0001/1 9\x0fb\x14", "a  K0001/1 9 b "), ("穴 Ø12", "穴 Ø12")]
)
def test_dfq_names_stay_text(name, read, tmp_path):
    (bore,) = dfq_part(renamed(result_of([value()]), name), tmp_path).get_characteristics()
    assert bore.get_data("K2002") == read
    assert len(bore.get_measurements()) == 1
