"""Outputs replace the earlier ones together or not at all, and never those of another input."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest

from cmm_formats import InputError
from cmm_uncertainty.cli import main
from cmm_uncertainty.files import atomic
from cmm_uncertainty.files import names as file_names
from cmm_uncertainty.files.atomic import folder_aside, publish, remove_abandoned, write_atomically
from cmm_uncertainty.shop import jobs
from cmm_uncertainty.shop.inputs import output_stems
from shared_data import FIXTURES
from shop_parts import export, job_for, outputs_of, visible

REPORT = (FIXTURES / "samples/flange-pcdmis.txt").read_bytes()
OLD = {"a.csv": b"old a", "b.xlsx": b"old b", "blocks/1": b"old 1", "notes.txt": b"mine"}
NEW = {"a.csv": b"newer a", "b.xlsx": b"newer b", "blocks/2": b"newer 2", "more/3": b"newer 3"}


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(atomic, "PATIENCE", 0.0)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def with_its_time(source, target):
    """As shutil.copy2, which makes a call that Wine lacks."""
    shutil.copystat(source, shutil.copyfile(source, target))


def annotate(source, content, out, kinds="qif,json"):
    source.parent.mkdir(exist_ok=True)
    source.write_bytes(content)
    return main(["annotate", str(source), "-o", str(out), "--to", kinds, "--trials", "200", "--no-advice"])


def at_move(monkeypatch, number, act):
    """Calls `act` before the rename of that number."""
    real, calls = os.replace, []

    def replace(source, target):
        calls.append(source)
        if len(calls) == number:
            act()
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)


def hold(monkeypatch, name, times=10**6):
    """As Windows does for a file that is open in Excel."""
    real, refusals = os.replace, []

    def replace(source, target):
        is_ours = any(Path(p).name == name and ".cmmu-" not in str(p) and os.path.exists(p) for p in (source, target))
        if is_ours and len(refusals) < times:
            refusals.append(source)
            raise PermissionError(errno.EACCES, "Access is denied")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)


# Three old files are tried, the journal is written, three are moved out and four in.
MOVES = range(1, 12)


@pytest.mark.parametrize("error", [OSError(errno.EIO, "I/O error"), KeyboardInterrupt()], ids=["fault", "ctrl-c"])
@pytest.mark.parametrize("number", MOVES)
def test_a_swap_that_stops_anywhere_is_taken_back(number, error, tmp_path, monkeypatch):
    def fail():
        raise error

    fill(tmp_path, OLD)
    at_move(monkeypatch, number, fail)
    with pytest.raises((InputError, KeyboardInterrupt)), folder_aside(tmp_path) as aside:
        fill(aside, NEW)
        publish(aside, tmp_path, ["blocks/1"])
    assert contents(tmp_path) == OLD
    assert visible(tmp_path) == ["a.csv", "b.xlsx", "blocks", "notes.txt"]


@pytest.mark.parametrize("number", MOVES)
def test_a_kill_never_mixes_old_and_new_and_the_next_command_restores_the_old(number, tmp_path, monkeypatch):
    out, killed, overtaken = tmp_path / "out", tmp_path / "killed", tmp_path / "overtaken"
    fill(out, OLD)
    at_move(
        monkeypatch,
        number,
        lambda: [shutil.copytree(out, copy, copy_function=with_its_time) for copy in (killed, overtaken)],
    )
    with folder_aside(out) as aside:
        fill(aside, NEW)
        publish(aside, out, ["blocks/1"])
    assert contents(out) == NEW | {"notes.txt": b"mine"}
    seen = {item for item in contents(killed).items() if not item[0].startswith((".", "notes"))}
    assert seen <= OLD.items() or seen <= NEW.items()
    later = dict.fromkeys(("a.csv", "b.xlsx"), b"the latest")
    fill(overtaken, later)
    for folder in (killed, overtaken):
        for path in folder.glob(".cmmu-*"):
            os.utime(path, (0, 0))
        remove_abandoned(folder)
    assert contents(killed) == OLD
    assert later.items() <= contents(overtaken).items()


def test_old_outputs_that_cannot_be_put_back_are_kept_and_named(tmp_path, monkeypatch):
    def share_lost():
        monkeypatch.setattr(atomic, "move", lambda source, target: os.rename(tmp_path / "absent", target))

    fill(tmp_path, OLD)
    at_move(monkeypatch, 6, share_lost)
    with pytest.raises(InputError, match="could not be put back") as caught, folder_aside(tmp_path) as aside:
        fill(aside, NEW)
        publish(aside, tmp_path, ["blocks/1"])
    assert contents(Path(caught.value.file)) == {"a.csv": b"old a", "b.xlsx": b"old b"}


def test_an_output_that_is_open_changes_nothing_and_is_named(tmp_path, monkeypatch, capsys):
    source, out, kinds = tmp_path / "part.txt", tmp_path / "out", "csv,json,qif"
    assert annotate(source, REPORT, out, kinds) == 0
    before = contents(out)
    with (out / "part.uncertainty.qif").open("rb"), monkeypatch.context() as patch:
        if os.name != "nt":
            hold(patch, "part.uncertainty.qif")
        assert annotate(source, REPORT + b"\n", out, kinds) == 2
    said = capsys.readouterr().err
    assert f"{out / 'part.uncertainty.qif'}: cannot be written" in said
    assert "no output was changed. Close any program" in said
    assert contents(out) == before
    monkeypatch.setattr(atomic, "PATIENCE", 60.0)
    hold(monkeypatch, "part.uncertainty.qif", times=2)
    assert annotate(source, REPORT + b"\n", out, kinds) == 0
    assert contents(out)["part.uncertainty.json"] != before["part.uncertainty.json"]


def test_a_folder_in_the_way_is_left_alone(tmp_path):
    fill(tmp_path / "out", {"part.uncertainty.qif/mine.txt": b"mine"})
    assert annotate(tmp_path / "part.txt", REPORT, tmp_path / "out") == 2
    assert contents(tmp_path / "out") == {"part.uncertainty.qif/mine.txt": b"mine"}


def test_vtm_runs_twice_and_keeps_only_its_own_blocks(tmp_path):
    pytest.importorskip("pyvista")
    out = tmp_path / "out"
    assert annotate(tmp_path / "part.qif", export(0), out, "vtm") == 0
    fill(out, {"part.uncertainty.blocks/mine.txt": b"mine"})
    first = contents(out)
    assert annotate(tmp_path / "part.qif", export(1), out, "vtm") == 0
    blocks = [name for name in contents(out) if name.endswith(".vtp")]
    index = contents(out)["part.uncertainty.vtm"].decode()
    assert all(name in index for name in blocks)
    assert index.count(".vtp") == len(blocks) > len(first.keys() & {*blocks})
    assert "part.uncertainty.blocks/mine.txt" in contents(out)


def test_an_output_that_cannot_be_made_again_does_not_outlive_its_set(tmp_path, capsys):
    assert annotate(tmp_path / "part.txt", REPORT, tmp_path / "out", "json,dfq") == 0
    assert (
        annotate(tmp_path / "part.txt", (FIXTURES / "samples/ring.xyz").read_bytes(), tmp_path / "out", "json,dfq") == 0
    )
    assert visible(tmp_path / "out") == ["part.uncertainty.json"]
    assert "The earlier part.uncertainty.dfq is removed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("first", "second", "kind"),
    [
        *(("SN1.001", "SN1.002", kind) for kind in ("json", "qif", "csv")),
        ("SN1.txt", "SN1.002", "csv"),
        ("SN1.001", "SN1.txt", "csv"),
        ("part.txt", "part.res", "csv"),
        ("R&D.txt", "R&D.res", "qif"),
        ("part.txt", "PART.txt", "json"),
        ("part.txt", "PART.txt", "csv"),
    ],
)
def test_inputs_with_one_stem_keep_their_outputs_apart_in_separate_commands(first, second, kind, tmp_path):
    out = tmp_path / "out"
    if first.lower() == second.lower() and os.path.exists(str(tmp_path).swapcase()):
        pytest.skip("here the two names are one")
    assert annotate(tmp_path / "a" / first, REPORT, out, kind) == 0
    before = contents(out)
    for _ in range(2):
        assert annotate(tmp_path / "b" / second, REPORT.replace(b"0.0", b"0.1", 1), out, kind) == 0
    assert before.items() <= contents(out).items()
    assert annotate(tmp_path / "a" / first, REPORT, out, kind) == 0
    expected = {f"{stem}.uncertainty.{kind}" for stem in (Path(first).stem, second)}
    assert {name for name in visible(out) if not name.startswith(".")} == expected


@pytest.mark.skipif(os.name == "nt", reason="no input can have such a name")
def test_names_that_become_alike_stay_apart_in_separate_commands(tmp_path):
    for name in ("a:b.txt", "a_b.txt", "a:b.txt", "a_b.txt"):
        assert annotate(tmp_path / name, REPORT, tmp_path / "out", "csv") == 0
    assert visible(tmp_path / "out") == [".cmmu-inputs", "a_b.txt.uncertainty.csv", "a_b.uncertainty.csv"]


def test_outputs_of_the_release_that_name_no_input_are_replaced_and_not_left_stale(tmp_path):
    fill(out := tmp_path / "out", {"SN1.uncertainty.csv": b"old"})
    assert annotate(tmp_path / "SN1.001", REPORT, out, "csv") == 0
    assert contents(out).keys() == {"SN1.uncertainty.csv", ".cmmu-inputs/SN1.input"}
    assert contents(out)["SN1.uncertainty.csv"] != b"old"


def test_a_serial_number_keeps_its_outputs_when_the_records_are_taken_away(tmp_path):
    assert annotate(tmp_path / "SN1.001", REPORT, tmp_path / "out", "qif,csv") == 0
    (tmp_path / "out/SN1.uncertainty.qif").unlink()
    assert output_stems([Path("SN1.002")], tmp_path / "out") == ["SN1.002"]


def test_a_released_label_still_names_its_input(tmp_path):
    fill(tmp_path, contents(FIXTURES / "labels-1") | {"part.uncertainty.csv": b""})
    assert [output_stems([Path(name)], tmp_path) for name in ("part.dmo", "part.qif")] == [["part"], ["part.qif"]]


def test_a_batch_leaves_alone_the_outputs_of_an_earlier_command_and_of_the_release(tmp_path):
    shutil.copy(FIXTURES / "format-1/part.uncertainty.json", tmp_path)
    shutil.copy(FIXTURES / "format-1/part.uncertainty.qif", tmp_path / "other.uncertainty.qif")
    own = json.loads((tmp_path / "part.uncertainty.json").read_bytes())["input"]["name"]
    assert output_stems([Path("part.001"), Path("other.dmo"), Path("x.1")], tmp_path) == ["part.001", "other.dmo", "x"]
    assert output_stems([Path(own)], tmp_path) == [Path(own).stem]


def test_a_name_that_is_taken_meanwhile_is_not_overwritten(tmp_path):
    job = jobs.replace(job_for(tmp_path / "SN1.002", tmp_path / "out"), stem="SN1")
    job.source.write_bytes(REPORT)
    assert annotate(tmp_path / "SN1.001", REPORT, job.folder) == 0
    before = contents(job.folder)
    with pytest.raises(InputError, match="meanwhile for another input"):
        jobs.run(job)
    assert contents(job.folder) == before


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("CON.qif", "CON_"), ("nul.v2.qif", "nul_.v2"), ("Com1 .txt", "Com1_ "), ("LPT².qif", "LPT²_"),
        ("CONE.qif", "CONE"), ("COM10.qif", "COM10"), ("my con.qif", "my con"), ("Größe. .qif", "Größe. "),
        ('12:30 <"a"|b>?*.qif', "12_30 __a__b___"), ("tab\there.qif", "tab_here"),
    ],
)  # fmt: skip
def test_outputs_have_names_that_windows_can_hold(name, stem):
    assert output_stems([Path("in", name)]) == [stem]
    assert file_names.fault_in(f"{stem}.uncertainty.json") is None


def test_names_that_become_alike_stay_apart():
    assert len({*output_stems([Path("in", name) for name in ("ab:c.qif", "ab?c.qif", "ab_c.qif")])}) == 3


@pytest.mark.skipif(os.name == "nt", reason="the inputs' own paths would be too long")
def test_long_names_are_cut_and_stay_apart(tmp_path):
    for _ in range(2):
        for end in "12":
            assert annotate(tmp_path / f"{'ü' * 124}{end}.txt", REPORT, tmp_path / "out") == 0
    assert len(visible(tmp_path / "out")) == 4
    assert annotate(tmp_path / f"{'x' * 232}.txt", REPORT, tmp_path / "kept") == 0
    assert visible(tmp_path / "kept") == outputs_of("x" * 232)


def test_a_folder_whose_own_path_is_past_260_characters_takes_its_outputs_twice(tmp_path):
    folder = tmp_path / ("a" * 150) / ("b" * 150)
    assert [annotate(tmp_path / "part.txt", REPORT, folder) for _ in range(2)] == [0, 0]
    assert visible(file_names.writable(folder)) == outputs_of("part")
    shutil.rmtree(file_names.writable(folder.parent))


def test_on_windows_a_path_stays_within_260_characters_and_a_bad_one_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(file_names, "ON_WINDOWS", True)
    folder = tmp_path / ("f" * (190 - len(str(tmp_path))))
    assert annotate(tmp_path / f"{'x' * 80}.txt", REPORT, folder) == 0
    assert [len(str(folder / name)) <= 259 for name in visible(folder)] == [True, True]
    for name in ("aux.json", "out./a.json", "a.json ", "what?.json"):
        with pytest.raises(InputError, match="Choose another name"):
            write_atomically(tmp_path / name, "{}")
    assert file_names.extended(r"C:\a") == r"\\?\C:\a"
    assert file_names.extended(r"\\server\share\a") == r"\\?\UNC\server\share\a"


@pytest.mark.skipif(os.name == "nt", reason="a Windows folder inherits its rights")
def test_a_new_subfolder_is_as_open_as_the_shared_folder(tmp_path):
    tmp_path.chmod(0o777)
    with folder_aside(tmp_path) as aside:
        fill(aside, {".cmmu-inputs/part.input": b"part.qif"})
        publish(aside, tmp_path)
    assert (tmp_path / ".cmmu-inputs").stat().st_mode & 0o777 == 0o777
