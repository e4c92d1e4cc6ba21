"""Input that is too large is refused with its file, place and remedy; a workbook stays within Excel's limits."""

import io
import zipfile
from dataclasses import replace

import openpyxl
import pytest

from cmm_formats import InputError, read
from cmm_formats.sheets import workbook
from cmm_formats.text import size_limits, workbooks
from cmm_formats.text.delimited import check_cells
from format_checks import SAMPLES, read_text
from report_examples import result_of, value

STARTS = {
    "points": "x,y,z\n1,2,3\n",
    "table": "Name,Nominal,+Tol,-Tol,Actual\nA,1.0,0.1,-0.1,1.05\n",
    "dmis": "FILNAM/'a'\nUNITS/MM,ANGDEC\n",
    "pcdmis": "DIM A= FLATNESS OF PLANE P\nAX NOMINAL MEAS\n",
    "calypso": "planid\tpartnb\tid\na\t1\tb\n",
    "dfq": "K0100 1\nK2002/1 a\n",
    "ply": "ply\nformat ascii 1.0\n",
}
ROW = b"<row><c><v>1</v></c><c><v>2</v></c><c><v>3</v></c></row>"


def refusal(folder, content):
    with pytest.raises(InputError) as caught:
        read_text(folder, content)
    assert caught.value.file == str(folder / "input.txt")
    assert caught.value.remedy
    return f"{caught.value.place}: {caught.value.problem}"


def book(rows, **other_parts):
    openpyxl.Workbook().save(empty := io.BytesIO())
    sheet = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>%b</sheetData>'
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile(made := io.BytesIO(), "w") as new:
        parts = {name: old.read(name) for name in old.namelist()} | other_parts
        for name, content in (parts | {"xl/worksheets/sheet1.xml": sheet % rows + b"<rowBreaks/></worksheet>"}).items():
            new.writestr(name, content)
    return made.getvalue()


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
@pytest.mark.parametrize(("end", "encoding"), [("\n", "utf-8"), ("\r", "utf-8"), ("\r\n", "utf-16")])
def test_a_long_line_is_refused_in_every_text_format(start, end, encoding, tmp_path):
    content = (start + "a" * 1_000_001 + "\nend\n").replace("\n", end).encode(encoding)
    assert refusal(tmp_path, content) == "line 3: is longer than the limit of 1,000,000 bytes for a line"


def test_a_line_of_just_the_limit_is_taken(tmp_path):
    size_limits.check_lines(io.BytesIO(b"a\n" + (b"b" * 1_000_000 + b"\r\n") * 3), tmp_path)
    with pytest.raises(InputError, match="line 2"):
        size_limits.check_lines(io.BytesIO(b"a\n" + b"b" * 1_000_001), tmp_path)


def test_a_long_line_in_another_table_of_the_set_names_that_table(tmp_path):
    (tmp_path / "a_chr.txt").write_bytes((SAMPLES / "hub_12_chr.txt").read_bytes())
    (tmp_path / "a_fet.txt").write_text(STARTS["calypso"] + "a" * 1_000_001)
    with pytest.raises(InputError, match=r"a_fet\.txt, line 3: is longer"):
        read(tmp_path / "a_chr.txt")


HEAD = "Name;Nominal;+Tol;-Tol;Actual\n"
RESULT = "A;1.0;0.1;-0.1;1.05"
TABLES = {
    "long": ("rows", lambda n: HEAD + f"{RESULT}\n;;;\n\n" * (n - 1)),
    "parts in columns": (
        "values",
        lambda n: "Name;Nominal;+Tol;-Tol" + "".join(f";Part {k}" for k in range(n)) + "\nA;1.0;0.1;-0.1" + ";1.05" * n,
    ),
    "parts in rows": (
        "values",
        lambda n: "\n".join(label + cell * n for label, cell in (("Name", ";A"), ("Nominal", ";1.0"), ("P1", ";1.05"))),
    ),
    "no headings": ("values", lambda n: HEAD + RESULT + ";1.05" * (n - 1)),
    "stray cell": ("cells", lambda n: HEAD + RESULT + ";" * (5 * n - 5) + "x;;;;"),
}


@pytest.mark.parametrize(("what", "table"), TABLES.values(), ids=TABLES)
def test_a_result_table_is_read_up_to_its_limits_and_no_further(what, table, tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_RESULTS", 210)
    monkeypatch.setattr(size_limits, "MAX_TABLE_CELLS", 2100)
    assert read_text(tmp_path, table(210) + "\n").format == "table"
    assert f"has more {what} than the limit" in refusal(tmp_path, table(211) + "\n")


@pytest.mark.parametrize("before", [0, 1, 8191, 8192])
def test_a_long_cell_is_found_wherever_it_starts(before, tmp_path):
    check_cells(["1," * before + "a" * 32_767 + ",1"], tmp_path)
    with pytest.raises(InputError, match="has a cell that is longer"):
        check_cells(["1," * before + "a" * 32_768], tmp_path)


def test_xml_may_stand_on_one_line(tmp_path):
    content = (SAMPLES / "washer-dml.xml").read_bytes() + b"<!--" + b"a" * 1_000_001 + b"-->"
    assert read_text(tmp_path, content).parts[0].characteristics


def test_too_many_lines(tmp_path):
    assert refusal(tmp_path, STARTS["points"] + "\n" * 9_999_999).startswith("line 10000001: is past the limit")


@pytest.mark.parametrize("kind", ["points", "table", "dmis", "pcdmis", "calypso"])
@pytest.mark.parametrize(
    ("line", "words"), [("1.5," * 16_384, "more cells than"), ("a" * 32_768, "a cell that is")], ids=["cells", "cell"]
)
def test_a_row_that_no_spreadsheet_holds(kind, line, words, tmp_path):
    assert refusal(tmp_path, f"{STARTS[kind]}{line}\n").startswith(f"line 3: has {words}")


def test_a_workbook_with_more_rows_than_excel_has(tmp_path, monkeypatch):
    assert refusal(tmp_path, book(b"<row/>" * 1_048_577)).startswith("part xl/worksheets/sheet1.xml: has more rows")
    monkeypatch.setattr(workbooks, "MAX_ROWS", 40_000)
    workbooks.check_archive(zipfile.ZipFile(io.BytesIO(book(ROW * 40_000))))
    monkeypatch.setattr(workbooks, "_MOST_ROWS", 5)
    second = {"xl/worksheets/sheet2.xml": f"<x:worksheet >{'<x:row/>' * 3}".encode("utf-16")}
    assert "rows of all sheets" in refusal(tmp_path, book(ROW * 3, **second))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: book(ROW + ROW.replace(b"w>", b'w r="16000000">', 1)), "sheet Sheet, row 1048577: is past Excel's"),
        (lambda: book(b"<row>" + b"<c/>" * 16_385 + b"</row>"), "sheet Sheet, row 1: is past Excel's"),
        (lambda: book(b"<row>" + b"<c/>" * 600_000 + b"</row>"), "sheet1.xml: has more cells in a row"),
        (lambda: book(b'<row><c t="str"><v>%b</v></c></row>' % (b"a" * 32_768)), "row 1: is past Excel's"),
        (lambda: book(ROW, **{"xl/sharedStrings.xml": b"<t>" + b"a" * 3_000_000}), "Strings.xml: has a text that"),
        (lambda: book(ROW, **{"xl/styles.xml": b"<a/>" * 5_000_001}), "styles.xml: has more than the limit"),
    ],
)
def test_other_workbooks_past_a_limit(make, words, tmp_path):
    assert words in refusal(tmp_path, make())


def test_a_large_picture_does_not_count(tmp_path):
    inspection = read_text(tmp_path, book(ROW * 3, **{"xl/media/image1.bmp": b"\x01" * 3_000_000}))
    assert len(inspection.parts[0].features[0].points) == 3


def test_rows_past_excels_limit_go_on_to_another_sheet(monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 20)
    names = [f"V{number}" for number in range(40)]
    written = workbook.result_workbook(result_of([value(name=name) for name in names]))
    sheets = openpyxl.load_workbook(io.BytesIO(written)).worksheets
    assert [sheet.title for sheet in sheets[:2]] == ["Characteristics", "Characteristics 2"]
    assert max(sheet.max_row for sheet in sheets) == 20
    cells = (cell.value for sheet in sheets if sheet.title.startswith("Char") for cell in sheet["D"])
    assert [text for text in cells if text not in (None, "Characteristic")] == names


def test_a_text_past_excels_limit_is_cut_and_says_so():
    result = replace(result_of([value()]), notes=("\U0001d44e" * 20_000,))
    record = openpyxl.load_workbook(io.BytesIO(workbook.result_workbook(result)))["Record"]
    (text,) = (row[1] for row in record.values if row[0] == "Note on the file")
    assert 32_760 < len(text.encode("utf-16-le")) / 2 <= 32_767
    assert text.endswith("The result JSON has all of it.]")
