"""Point lists as text, workbooks and PLY."""

import io

import numpy as np
import openpyxl
import pytest
from pytest import approx

from cmm_formats import InputError, read
from cmm_formats.text import size_limits
from format_checks import SAMPLES, features, read_text, said

TWO = [[1.5, -2.25, 3], [1004.5, 5, 6]]


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def ply(layout, body, count=2):
    properties = "".join(f"property float {name}\n" for name in ("x", "y", "z", "nx", "ny", "nz"))
    return f"ply\nformat {layout} 1.0\nelement vertex {count}\n{properties}end_header\n".encode() + body


def test_sample():
    top, hole = read(SAMPLES / "plate-points.csv").parts[0].features
    assert [(f.name, f.type, len(f.points)) for f in (top, hole)] == [("TOP", "plane", 5), ("Bohrung Süd", "circle", 6)]
    assert hole.points.xyz[0].tolist() == [26.0031, 15.0004, -3.0002]
    assert hole.points.uncertainties == approx(np.full((6, 3), 0.0012))
    assert (hole.points.normals[0].tolist(), hole.points.resolution) == ([-1, 0, 0], approx(1e-4))


@pytest.mark.parametrize(
    "text",
    [
        "1.5 -2.25 3\n1004.5\t5   6\n",
        "2\n1,5 -2,25 3\n1004,5 5 6\n",
        "Bracket, run 4\n\nX;Y;Z\n1,5;-2,25;3\n;;\n1.004,5;5;6\n",
        'sep=,\n"z","x","y"\n"3","1,5","-2,25"\n"6","1004,5","5"\n',
        "No.\tX Actual [mm]\tY Actual [mm]\tZ Actual [mm]\tX Nominal\n1\t1.5\t−2.25\t3\t1\n2\t1,004.5\t5\t6\t9\n",
        "# x (cm) y (cm) z (cm)\n.15 -.225 .3\n# 7 8 9\n100.45 .5 6e-1\n",
        "Units: m\nx,y,z,\n0.0015, -0.00225, 0.003,\nx,y,z\n1.0045, 0.005, 0.006,\n",
        "n,x,y,z\n1,1.5,-2.25,3\n2,1004.5,5,6\nMean,503,1.375,4.5\nTotal,1006,2.75,9\n",
        'x,y,z,remark\n１.５,-2.25,3,"two\nlines"\n1004.5,5,6,\n',
    ],
)
def test_layouts(tmp_path, text):
    (feature,) = read_text(tmp_path, text).parts[0].features
    assert (feature.name, feature.type) == ("POINTS", "other")
    assert feature.points.xyz == approx(np.array(TWO))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,z\n1,5,2,5,3,5\n", "line 2.*decimal commas"),
        ("1,5,2,5,3,5\n4,5,5,5,6,5\n", "decimal commas"),
        ("x;y;z\n1.5;2.5;3\n1,004;5;6\n", "line 3.*'1,004' is ambiguous"),
        ("1.1 2.2 3.3 0.5\n1.4 2.2 3.3 0.5\n", "4 columns is not certain"),
        ("r;phi;h\n1;2;3\n", "does not name x, y and z"),
        ("x,y,height\n1,2,3\n", "no z column"),
        ("x,y,z,X\n1,2,3,4\n", "both hold 'x'"),
        ("x,y,z\n1,2,3\n1,(2.5),3\n", "line 3.*not a plain number"),
        ("x,y,z,u\n1,2,3,0.1\n1,2,4,\n", "uncertainty is missing"),
        ("x,y,z\n1,2,3e9\n", "Check the unit"),
        ("feature,x,y,z\n", "no table of points"),
    ],
)
def test_an_ambiguous_list_names_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text)


def test_options_settle_it(tmp_path):
    options = {"columns": ("", "z", "y", "x", "i", "j", "k"), "unit": "inch", "tip_radius": 1.5, "normals": "inward"}
    inspection = read_text(tmp_path, "9;1;2;1,000;0;0;-2\n", decimal=".", **options)
    points = features(inspection)["POINTS"].points
    assert (points.xyz[0], points.normals[0], points.tip_radii) == (approx((25400, 50.8, 25.4)), approx((0, 0, 1)), 1.5)
    assert inspection.assumptions == ()


def test_uncertainty_and_vector_columns(tmp_path):
    def points(header, row):
        return features(read_text(tmp_path, f"x;y;z;{header}\n1;2;3;{row}\n"))["POINTS"].points

    assert points("U (µm, k=2)", "3").uncertainties[0] == approx([0.0015] * 3)
    assert points("ux_um;uy_um;u(z) [mm]", "1;2;0.003").uncertainties[0] == approx([0.001, 0.002, 0.003])
    assert points("u;v;w", "0;1;0").uncertainties is None
    assert points("Probe Diameter", "3").tip_radii == [1.5]


def test_parts_and_names_in_merged_cells(tmp_path):
    inspection = read_text(tmp_path, "part,feature,x,y,z\nS1,A,1,0,0\n,,2,0,0\n,B,3,0,0\n,a,4,0,0\nS2,A,5,0,0\n")
    found = [(p.serial, f.name, f.points.xyz[:, 0].tolist()) for p in inspection.parts for f in p.features]
    assert found == [("S1", "A", [1, 2, 4]), ("S1", "B", [3]), ("S2", "A", [5])]
    assert said(inspection.assumptions, "empty feature cell")


def test_bad_rows_are_reported_by_line(tmp_path):
    rows = [f"H,{n}.5,2,3" for n in range(12_000)]
    rows[7000], rows[-1] = "H,NaN,2,3", "H,1,2"
    inspection = read_text(tmp_path, "\n".join(["feature,x,y,z", *rows, ""]))
    assert [note.split(":")[0] for note in inspection.notes] == ["Line 7002", "Line 12001"]
    assert features(inspection)["H"].points.xyz[:, 0].tolist() == [n + 0.5 for n in range(11_999) if n != 7000]
    assert said(features(inspection)["H"].notes, "2 of its points")


def test_too_many_points(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_POINTS", 2)
    with pytest.raises(InputError, match="limit of 2"):
        read_text(tmp_path, "1 2 3\n" * 3)


def test_workbook(tmp_path):
    rows = [["Bracket"], [], ["X", "Y", "Z"], *TWO]
    assert features(read_text(tmp_path, workbook(Data=rows)))["POINTS"].points.xyz.tolist() == TWO
    several = workbook(Cover=[["Measured by QA"]], TOP=rows, BORE=TWO)
    assert list(features(read_text(tmp_path, several))) == ["TOP", "BORE"]
    with pytest.raises(InputError, match="Did you mean 'BORE'"):
        read_text(tmp_path, several, sheet="BORES")
    with pytest.raises(InputError, match="not a whole XLSX"):
        read_text(tmp_path, several[:-40])


def test_ply(tmp_path):
    text = ply("ascii", b"1000.123456 2 3 0 0 1\r\n4 5 6 0 0 1\r\n")
    points = features(read_text(tmp_path, text))["POINTS"].points
    assert (points.xyz[0, 0], points.normals[1].tolist()) == (1000.123456, [0, 0, 1])
    binary = np.hstack([TWO, np.eye(3)[:2]]).astype("<f4").tobytes()
    points = features(read_text(tmp_path, ply("binary_little_endian", binary)))["POINTS"].points
    assert (points.xyz.tolist(), points.resolution) == (TWO, 2.0**-14)
    for cut in (ply("binary_little_endian", binary[:-5]), ply("ascii", b"1 2 3 0 0 1\n")):
        with pytest.raises(InputError, match="2 vertices"):
            read_text(tmp_path, cut)
