"""Telling formats apart, refusing what is none, and plug-ins."""

import hashlib
import shutil
import subprocess
import sys

import pytest

from cmm_formats import InputError, ReadOptions, read
from cmm_formats.plain_data import from_table
from cmm_formats.registry import input_set, looks_complete
from cmm_formats.text import size_limits
from format_checks import SAMPLES, read_text, said

FORMATS = {
    "angles-for-vectors.dmo": "dmis",
    "bracket-program.dmi": "dmis",
    "bracket-standard.dmo": "dmis",
    "tapa-dialect.dmo": "dmis",
    "flange-pcdmis.txt": "pcdmis",
    "hub_12_chr.txt": "calypso",
    "hub_12_fet.txt": "calypso",
    "hub-special.xml": "calypso-xml",
    "washer-dml.xml": "dml",
    "plate-points.csv": "points",
    "ring.xyz": "points",
}
PLUG_IN = """
from cmm_formats import Inspection, Part
from cmm_formats.registry import Format

FORMAT = Format(
    "gauge",
    lambda start: start.startswith("GAUGE"),
    lambda data, path, options: Inspection((Part(data.split()[1].decode()),)),
    lambda start, end: end.strip().endswith("STOP"),
)
"""


@pytest.mark.parametrize(("name", "expected"), FORMATS.items())
def test_format_is_told_from_content_not_name(tmp_path, name, expected):
    path = shutil.copy(SAMPLES / name, tmp_path / "export.igs")
    inspection = read(path)
    assert (inspection.format, inspection.path) == (expected, path)
    assert inspection.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert looks_complete(path)


def test_format_can_be_forced(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("DIM list = points\nx,y,z\n1,2,3\n")
    assert read(path, format="points").parts[0].features[0].points.xyz.tolist() == [[1, 2, 3]]
    with pytest.raises(InputError, match="Did you mean 'pcdmis'"):
        read(path, format="pc-dmis")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b"!Type:Bank\nD03/03/10\nT-379.00\n^\n", "Quicken"),
        (b"%PDF-1.7\n1 0 obj 2 3", "PDF"),
        (b"ISO-10303-21;\n#1=CARTESIAN_POINT('',(1.,2.,3.));", "STEP"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(100), "Excel 97"),
        (b"Dear colleague,\nplease measure this.\n", "no format"),
        (b"<measurement><p/></measurement>", r"input\.xml"),
        (b"PK\x03\x04broken", "XLSX"),
    ],
)
def test_empty_and_foreign_files_are_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause) as raised:
        read_text(tmp_path, content, "part.qif")
    assert "part.qif" in str(raised.value)
    assert raised.value.remedy


def test_missing_folder_and_oversized(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path / "absent.dmo")
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path)
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="limit is 100"):
        read(SAMPLES / "tapa-dialect.dmo")


def test_input_set_leads_with_the_characteristics(tmp_path):
    assert [path.name for path in input_set(tmp_path / "a_1_HDR.TXT")] == ["a_1_CHR.TXT", "a_1_FET.TXT", "a_1_HDR.TXT"]
    assert input_set(tmp_path / "buffet.txt") == (tmp_path / "buffet.txt",)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", ["bracket-standard.dmo", "hub_12_hdr.txt", "washer-dml.xml"])
def test_a_file_is_complete_only_with_its_end_mark(tmp_path, name, encoding):
    first, second, rest = (SAMPLES / name).read_text().split("\n", 2)
    path, text = tmp_path / name, f"{first}\n{second}" + "\n" * 70_001 + rest
    assert not looks_complete(path)
    path.write_text(text[:-6], encoding)
    assert not looks_complete(path)
    path.write_text(text, encoding)
    assert looks_complete(path)


def install(tmp_path, monkeypatch, target):
    info = tmp_path / "gauge-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: gauge\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[cmm_formats.readers]\ngauge = {target}\n")
    (tmp_path / "gauge_format.py").write_text(PLUG_IN)
    monkeypatch.syspath_prepend(tmp_path)


def test_another_package_adds_a_format(tmp_path, monkeypatch):
    install(tmp_path, monkeypatch, "gauge_format:FORMAT")
    inspection = read_text(tmp_path, "GAUGE 17\n1 2 3\n")
    assert (inspection.format, inspection.parts[0].id) == ("gauge", "17")
    assert read(inspection.path, format="gauge").parts[0].id == "17"
    assert not looks_complete(inspection.path)


def test_a_broken_plug_in_is_named(tmp_path, monkeypatch):
    install(tmp_path, monkeypatch, "no_such_module:FORMAT")
    with pytest.raises(InputError, match=r"plug-in 'gauge'.*no_such_module"):
        read_text(tmp_path, "GAUGE\n")
    assert said(read(SAMPLES / "ring.xyz").notes, "plug-in 'gauge'")
    assert not read(SAMPLES / "bracket-standard.dmo").notes


def test_readers_are_imported_only_when_needed():
    code = "import sys, cmm_formats; print([m for m in sys.modules if any(w in m for w in sys.argv[1:])])"
    words = ["lxml", "openpyxl", "trimesh", "dmis", "calypso", "cmm_uncertainty"]
    assert subprocess.check_output([sys.executable, "-c", code, *words], text=True).strip() == "[]"


def test_options_come_from_a_table():
    options = from_table(ReadOptions, {"columns": ["x", "y", "z"], "xml": {"points": {"path": "//p"}}}, "input")
    assert (options.columns, options.xml.points.x) == (("x", "y", "z"), "@x")
    with pytest.raises(InputError, match=r"input\.encoding"):
        from_table(ReadOptions, {"encoding": "ansi-ish"}, "input")
