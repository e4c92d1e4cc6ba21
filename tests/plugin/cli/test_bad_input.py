"""Whatever goes wrong, there is a clear message, no traceback and no half-written output."""

import errno
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import cmm_uncertainty
from cmm_uncertainty.cli import main
from cmm_uncertainty.cli.demo import EXAMPLES

BRACKET = (EXAMPLES / "bracket.qif").read_bytes()


def run(tmp_path, capsys, content, *flags):
    (tmp_path / "part.qif").write_bytes(content)
    status = main(
        ["annotate", str(tmp_path / "part.qif"), "-o", str(tmp_path / "out"), "--to", "json", "--trials", "100", *flags]
    )
    printed = capsys.readouterr()
    assert "Traceback" not in printed.err
    return status, " ".join((printed.err or printed.out).split()), sorted(path.name for path in tmp_path.glob("out/*"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (BRACKET[: len(BRACKET) // 2], "cut"),
        (b"!Type:Bank\nD01/02/2024\nT-12.50\n^\n", "Quicken"),
        (b"%PDF-1.7\n\x00\x01\x02", "is a PDF"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><QIFDocument>&b;</QIFDocument>', "entit"),
        (b"<QIFDocument>" + b"<a>" * 500 + b"</a>" * 500 + b"</QIFDocument>", "nest|deep"),
    ],
    ids=["empty", "cut off", "quicken", "pdf", "entities", "deep"],
)
def test_a_file_that_cannot_be_used_is_named(content, words, tmp_path, capsys):
    status, message, written = run(tmp_path, capsys, content)
    assert (status, written) == (2, [])
    assert "part.qif" in message
    assert re.search(words, message)


@pytest.mark.parametrize(
    ("pattern", "damage", "words"),
    [
        (rb"(<Points>\s*)\S+", rb"\1NaN", "NaN|finite|number"),
        (rb'(<MeasuredPointSet [^>]*count=")\d+', rb"\g<1>9999", "9999|9,999"),
        (rb"(<WholePointSetId>)\d+", rb"\g<1>99999", "99999|no point set"),
    ],
    ids=["nan", "count", "dangling"],
)
def test_damage_to_one_feature_is_reported_and_the_rest_goes_on(pattern, damage, words, tmp_path, capsys):
    status, message, written = run(tmp_path, capsys, re.sub(pattern, damage, BRACKET, count=1))
    assert (status, written) == (0, ["part.uncertainty.json"])
    assert re.search(words, message)
    values = cmm_uncertainty.load_result(tmp_path / "out" / written[0]).parts[0].characteristics
    assert next(c.basis for c in values if c.name == "DIA_BORE") == "points"


@pytest.mark.parametrize(
    ("setup", "words"),
    [
        ("[machine]\nmpe = '2 + L/300'", "line 2, machine: unknown key 'mpe'. Did you mean 'mpe_e'?"),
        ("[machin]", "Did you mean 'machine'?"),
        ("mpe_e = '2'", "It belongs under [machine]."),
        ("[machine]\nmpe_e = '1.9 + 3L'", "(is L in metres?). Write"),
        ("[machine]\nmpe_e = 'good'", "not an MPE formula"),
        ("[machine]\nrepeatability_um = -1", "out of range"),
        ("[machine]\nrepeatability_um = nan", "not a finite number"),
        ("[machine]\nrepeatability_um = 0,4", "not valid TOML"),
        ("[form]\ntypical_um = 5\n[form]\nmodel = 'field'", "may stand only once"),
        ("[form]\ntypical_um = 5\ntypical_um = 6", "may stand only once"),
        ("[thermal]\npart_c = [21, 19]", "runs downward"),
        ("[thermal]\npart_cte = 11.5e-6", "For steel, write 11.5."),
        ("[decision]\ncoverage = 95", "out of range"),
        ("[form]\nmodel = 'feild'", "Did you mean 'field'?"),
        ("[extra]\nname = 'a'", "Write [[extra]]."),
        ("[[extra]]\nname = 'a'", "exactly one size"),
        ("format = 2", "Update cmm-uncertainty."),
    ],
)
def test_a_mistake_in_the_setup_names_the_file_and_the_remedy(setup, words, tmp_path, capsys):
    (tmp_path / "shop.toml").write_text(setup)
    status, message, written = run(tmp_path, capsys, BRACKET, "--setup", str(tmp_path / "shop.toml"))
    assert (status, written) == (2, [])
    assert "shop.toml" in message
    assert words in message


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--sources", "thermel"], "Did you mean 'thermal'?"),
        (["--to", "jsn"], "Use one of qif, json"),
        (["--trials", "1000000000"], "from 100 to 10,000,000"),
        (["--cad", "nowhere.stl"], "nowhere.stl: no such file"),
        (["--setup", "nowhere.toml"], "nowhere.toml: cannot be read"),
    ],
)
def test_a_mistake_in_a_flag(flags, words, tmp_path, capsys):
    status, message, written = run(tmp_path, capsys, BRACKET, *flags)
    assert (status, written) == (2, [])
    assert words in message


@pytest.mark.parametrize(
    ("setup", "meant"),
    [
        ("[machine]\nmpe_e = '0.0019 + L/300000'", "1.9"),
        ("[machine]\nrepeatability_um = 0.0003", "0.3"),
        ("[probe]\nform_um = 0.0018", "1.8"),
        ("[[extra]]\nname = 'caliper'\ngauges = '*'\nu_um = 0.015", "15"),
        ("[[extra]]\nname = 'off-centre'\nu_um = 0.01", None),
        ("[machine]\nmpe_e = '0.28 + L/1000'\nrepeatability_um = 0.02\n[probe]\nsize_um = 0", None),
    ],
)
def test_millimetres_in_a_key_for_micrometres_are_questioned(setup, meant, tmp_path, capsys):
    (tmp_path / "shop.toml").write_text(setup)
    table = b"Name,Nominal,Tolerance,Actual\nDiameter,10,0.1,10.02\n"
    status, message, written = run(tmp_path, capsys, table, "--setup", str(tmp_path / "shop.toml"))
    assert (status, written) == (0, ["part.uncertainty.json"])
    assert re.findall(r"mm was meant, that is (\S+) µm", message) == [meant] * bool(meant)
    assert ("mm was meant" in (next(tmp_path.rglob("part.uncertainty.json"))).read_text(encoding="utf-8")) == bool(
        meant
    )


def test_a_full_disk_leaves_nothing(tmp_path, capsys, monkeypatch):
    def half_written(path, content):
        with path.open("wb") as file:
            file.write(content[:100])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    source = tmp_path / "part.qif"
    source.write_bytes(BRACKET)
    monkeypatch.setattr(Path, "write_bytes", half_written)
    assert main(["annotate", str(source), "-o", str(tmp_path / "out"), "--to", "json", "--trials", "100"]) == 2
    assert "No space left" in capsys.readouterr().err
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_in_a_long_run(tmp_path):
    program = (
        "import sys, cmm_uncertainty.cli.annotate; from cmm_uncertainty.cli import main; "
        "print('ready', flush=True); sys.exit(main(sys.argv[1:]))"
    )
    command = [
        sys.executable,
        "-c",
        program,
        "annotate",
        str(EXAMPLES / "bracket.qif"),
        "-o",
        str(tmp_path),
        "--trials",
        "5000000",
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        process.stdout.readline()
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        _, message = process.communicate(timeout=60)
    assert (process.returncode, message.strip()) == (130, "cmmu: interrupted. No output was left half written.")
    assert not list(tmp_path.iterdir())
