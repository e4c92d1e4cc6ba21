"""The hot folder. Except where a real process is killed, the tests move the clock themselves."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

from cmm_formats import InputError
from cmm_uncertainty.cli import main
from cmm_uncertainty.setup.loading import load_setup
from cmm_uncertainty.shop.inputs import Selection
from cmm_uncertainty.shop.jobs import Outcome, attempt
from cmm_uncertainty.shop.watcher import Arrivals, Listener, Watcher, output_folder
from shared_data import FIXTURES
from shop_parts import export, exports, job_for, outputs_of, visible, wait_until

QUICKLY = ["--to", "qif,json", "--trials", "500", "--settle", "0.01", "--interval", "0.02"]


class Shop:
    """A watcher that waits 5 s for a file to settle, and 60 s for its end."""

    def __init__(self, root):
        self.inbox, self.out, self.now, self.outcomes, self.notes = root / "in", root / "out", 0.0, [], []
        self.inbox.mkdir()
        (self.out / ".cmmu-watch").mkdir(parents=True)
        self.restart()

    def restart(self, setup=None, **options):
        listener = Listener(self.outcomes.append, self.notes.append)
        job = job_for(self.inbox, self.out)
        job = replace(job, setup=load_setup(setup, trials=500)) if setup else job
        self.watcher = Watcher(job, Selection(), Arrivals(5, 60), listener, **options)

    def wait(self, seconds):
        self.watcher.look(lambda: self.now)
        self.now += seconds
        return self.watcher.look(lambda: self.now)

    def source_of(self, stem):
        return json.loads((self.out / f"{stem}.uncertainty.json").read_bytes())["input"]["sha256"]


@pytest.fixture
def shop(tmp_path):
    return Shop(tmp_path)


def sha256(content):
    return hashlib.sha256(content).hexdigest()


# Runs the command, and stands still for good at the given call of os.replace with a path that ends so.
STALLING = """
import os, sys, time
from cmm_uncertainty.cli import main
mark, ending, replace = sys.argv[1], sys.argv[2], os.replace
def stalling(source, target):
    published = ".cmmu-watch" not in str(target)
    if f"{'out' if published else 'aside'}:{os.path.basename(target)}" == ending:
        open(mark, "w").close()
        time.sleep(300)
    replace(source, target)
os.replace = stalling
main(sys.argv[3:])
"""


@pytest.mark.parametrize("moment", ["aside:part1.uncertainty.json", "out:part1.uncertainty.qif"])
def test_a_watcher_killed_in_a_file_neither_repeats_nor_misses_one(moment, tmp_path, capsys):
    """Once while the second output is being written, and once between moving the first and the second into place."""
    paths, out, taken = exports(tmp_path / "in", 3), tmp_path / "out", tmp_path / "taken"
    words = ["watch", str(tmp_path / "in"), "-o", str(out), *QUICKLY]
    with subprocess.Popen([sys.executable, "-c", STALLING, tmp_path / "mark", moment, *words]) as watcher:
        try:
            wait_until((tmp_path / "mark").exists)
            assert main([*words, "--once"]) == 2
            assert "another `cmmu watch`" in capsys.readouterr().err
        finally:
            watcher.kill()
    # Another system collects the outputs, so any that were made twice would show.
    taken.mkdir()
    for name in visible(out):
        shutil.move(out / name, taken)
    assert len(visible(taken)) == (2 if moment.startswith("aside") else 3)
    assert main([*words, "--once"]) == 0
    assert sorted(visible(out) + visible(taken)) == outputs_of("part0", "part1", "part2")
    for name in visible(out):
        shutil.move(out / name, taken)
    for path in paths:
        result = json.loads((taken / f"{path.stem}.uncertainty.json").read_bytes())
        assert result["input"]["sha256"] == sha256(path.read_bytes())
        assert (taken / f"{path.stem}.uncertainty.qif").read_bytes().rstrip().endswith(b"</QIFDocument>")
    assert main([*words, "--once"]) == 0
    assert visible(out) == []
    assert list((out / ".cmmu-watch/aside").iterdir()) == []


def test_a_slow_file_with_an_end_mark_is_not_read_early(shop):
    content = export(0)
    for length in (0, 500, len(content) // 2, len(content) - 20):
        (shop.inbox / "slow.qif").write_bytes(content[:length])
        assert (shop.wait(50), shop.outcomes) == (1, [])
    (shop.inbox / "slow.qif").write_bytes(content)
    assert (shop.wait(4), shop.outcomes) == (1, [])
    assert shop.wait(1) == 0
    assert shop.source_of("slow") == sha256(content)


def test_a_slow_file_without_an_end_mark_must_settle(shop):
    lines = (FIXTURES / "samples/plate-points.csv").read_bytes().splitlines(keepends=True)
    for count in range(1, len(lines) + 1):
        (shop.inbox / "plate.csv").write_bytes(b"".join(lines[:count]))
        assert (shop.wait(4), shop.outcomes) == (1, [])
    shop.wait(1)
    assert shop.source_of("plate") == sha256(b"".join(lines))


def test_a_calypso_set_is_waited_for_and_is_one_input(shop):
    for kind in ("hdr", "chr", "fet"):
        assert shop.outcomes == []
        shutil.copy(FIXTURES / f"samples/hub_12_{kind}.txt", shop.inbox)
        shop.wait(30)
    assert visible(shop.out) == outputs_of("hub_12_chr")
    assert "hub_12_fet.txt" in (shop.out / "hub_12_chr.uncertainty.json").read_text(encoding="utf-8")


def test_a_calypso_table_that_stays_alone_is_taken_after_the_timeout(shop):
    shutil.copy(FIXTURES / "samples/hub_12_chr.txt", shop.inbox)
    assert (shop.wait(59), shop.wait(1)) == (1, 0)
    assert "No fet table" in (shop.out / "hub_12_chr.uncertainty.json").read_text(encoding="utf-8")


def test_a_cut_file_fails_with_its_reason_until_it_is_finished(shop):
    content = export(0)
    (shop.inbox / "cut.qif").write_bytes(content[:900])
    shop.wait(60)
    assert "lacks its end mark" in (shop.out / "cut.uncertainty.failed.txt").read_text(encoding="utf-8")
    shop.restart()
    shop.wait(100)
    assert len(shop.outcomes) == 1
    (shop.inbox / "cut.qif").write_bytes(content)
    shop.wait(5)
    assert visible(shop.out) == outputs_of("cut")


def test_a_failure_stays_on_record_when_another_part_takes_the_name(shop):
    (shop.inbox / "part.qif").write_bytes(b"%PDF-1.7")
    shop.wait(5)
    (shop.inbox / "part.qif").write_bytes(export(0))
    shop.wait(5)
    assert visible(shop.out) == ["part.uncertainty.failed.txt", *outputs_of("part~2")]
    assert "is a PDF document" in (shop.out / "part.uncertainty.failed.txt").read_text(encoding="utf-8")


def test_a_changed_file_is_a_new_input_and_one_saved_again_is_not(shop):
    path = shop.inbox / "part.qif"
    first, second = export(0), export(1)
    for second_of_day, content in enumerate((first, second, second)):
        path.write_bytes(content)
        os.utime(path, (second_of_day, second_of_day))
        shop.wait(5)
        shop.restart()
    assert visible(shop.out) == outputs_of("part", "part~2")
    assert (shop.source_of("part"), shop.source_of("part~2")) == (sha256(first), sha256(second))
    assert "same content" in shop.notes[0]


def test_a_file_saved_again_under_another_setup_is_decided_anew(shop):
    path = exports(shop.inbox, 1)[0]
    shop.wait(5)
    shop.restart({"machine": {"mpe_e": "200 + L/10"}})
    shop.wait(5)
    assert shop.notes[0].startswith("Inputs that were annotated with another setup or version: 1.")
    for second_of_day in (1, 2):
        os.utime(path, (second_of_day, second_of_day))
        shop.wait(5)
    assert visible(shop.out) == outputs_of("part0", "part0~2")
    # With an MPE of 0.2 mm, a diameter cannot be shown to lie within 0.05 mm.
    assert ["inconclusive" in outcome.decisions for outcome in shop.outcomes] == [False, True]
    assert shop.watcher.saved_again["part0.qif"].decisions == shop.outcomes[1].decisions


def test_numbered_endings_and_like_names_keep_their_outputs_apart(shop):
    arrivals = {"SN1": "SN1.001", "SN1.002": "SN1.002", "sn1~2": "sn1.qif", "SN1.002~2": "SN1.002", "SN1~3": "SN1.001"}
    for seed, name in enumerate(arrivals.values()):
        (shop.inbox / name).write_bytes(export(seed))
        os.utime(shop.inbox / name, (seed, seed))
        shop.wait(5)
    assert [shop.source_of(stem) for stem in arrivals] == [sha256(export(seed)) for seed in range(5)]


def test_outputs_that_cannot_all_be_moved_wait_together(shop, monkeypatch):
    def refusing(source, target):
        if ".cmmu-watch" not in str(target) and str(target).endswith(".qif"):
            raise OSError(5, "Input/output error")
        os.rename(source, target)

    exports(shop.inbox, 1)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refusing)
        with pytest.raises(InputError, match=r"part0\.uncertainty\.qif: cannot be written"):
            shop.wait(5)
    assert visible(shop.out) == []
    shop.wait(5)
    assert visible(shop.out) == outputs_of("part0")
    assert [outcome.status for outcome in shop.outcomes] == ["done"]


def test_a_file_that_changes_while_it_is_annotated_gives_one_set(shop):
    path, later = exports(shop.inbox, 1)[0], export(7) + b"\n\n"

    def overtaken(job):
        outcome = attempt(job)
        if path.read_bytes() != later:
            path.write_bytes(later)
        return outcome

    shop.restart(work=overtaken)
    assert (shop.wait(5), visible(shop.out)) == (1, [])
    shop.wait(5)
    assert visible(shop.out) == outputs_of("part0")
    assert shop.source_of("part0") == sha256(later)


def test_a_file_that_keeps_killing_the_watcher_is_set_aside_until_a_retry(shop):
    exports(shop.inbox, 1)
    for _ in range(3):
        shop.restart(work=lambda job: sys.exit(9))
        with pytest.raises(SystemExit):
            shop.wait(5)
    shop.restart()
    shop.wait(5)
    assert "died 3 times" in shop.outcomes[0].reason
    shop.restart(retry_failed=True)
    shop.wait(5)
    assert visible(shop.out) == outputs_of("part0")


def test_a_full_disk_or_a_lost_share_is_not_held_against_the_file(shop):
    exports(shop.inbox, 1)
    shop.restart(work=lambda job: Outcome(job.source, "unwritable", "No space left"))
    for _ in range(4):
        with pytest.raises(InputError, match="No space left"):
            shop.wait(5)
    shop.restart()
    away = shop.inbox.rename(shop.inbox.with_name("away"))
    with pytest.raises(InputError, match="not a folder that can be read"):
        shop.wait(5)
    away.rename(shop.inbox)
    shop.wait(5)
    assert visible(shop.out) == outputs_of("part0")


def test_a_ledger_cut_in_mid_line_is_mended_and_a_damaged_one_refused(shop):
    exports(shop.inbox, 1)
    shop.wait(5)
    ledger = shop.out / ".cmmu-watch/ledger.jsonl"
    ledger.write_bytes(ledger.read_bytes() + b'{"event": "star')
    (shop.inbox / "next.qif").write_bytes(export(5))
    shop.restart()
    shop.wait(5)
    assert [json.loads(line)["event"] for line in ledger.read_bytes().splitlines()] == ["started", "done"] * 2
    ledger.write_bytes(b"?\n" + ledger.read_bytes())
    with pytest.raises(InputError, match="line 1: is damaged"):
        shop.restart()


def test_only_stale_partial_files_are_cleared(tmp_path):
    for name in (".cmmu-partial-old.json", ".cmmu-partial-new.json", "old.txt"):
        (tmp_path / name).touch()
        if "old" in name:
            os.utime(tmp_path / name, (0, 0))
    with output_folder(tmp_path):
        assert visible(tmp_path) == [".cmmu-partial-new.json", "old.txt"]


def test_once_in_the_folder_itself_gives_the_status_of_the_new_files(tmp_path):
    words = ["watch", str(tmp_path), "-o", str(tmp_path), *QUICKLY, "--once", "--fail-on", "fail"]
    (tmp_path / "oversize.qif").write_bytes(export(1, size=0.2))
    assert (main(words), main(words)) == (3, 0)
    (tmp_path / "letter.txt").write_text("Dear all")
    assert main(words) == 2
    assert visible(tmp_path) == ["letter.txt", "letter.uncertainty.failed.txt", "oversize.qif", *outputs_of("oversize")]
