"""`cmmu watch`."""

from __future__ import annotations

import argparse
import sys
import time
from pathlib import Path

from cmm_formats.errors import InputError

from ..decision.gate import in_words, is_held
from ..shop.inputs import passed_over_in_words
from ..shop.jobs import Outcome
from ..shop.watcher import Arrivals, Listener, Watcher, output_folder
from . import DONE, FAIL_ON
from .annotate import add_job_options, check_for_many, exit_status, selection_for
from .options import above_zero, job_from
from .result_table import assumptions_line, remarks
from .terminal import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="IN", help="the folder that the CMM's software exports to")
    group = add_job_options(parser, points=False)
    for flag, default, words in (
        ("--interval", 1.0, "between two looks at the folder"),
        ("--settle", 5.0, "for which a file must stay unchanged"),
        ("--timeout", 120.0, "to wait for an unchanged file's end mark, or the rest of its set"),
    ):
        group.add_argument(flag, type=above_zero, default=default, metavar="S", help=f"seconds {words} ({default:g})")
    group.add_argument("--once", action="store_true", help="stop when nothing is left to wait for")
    group.add_argument("--retry-failed", action="store_true", help="try again the files that failed before")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.folder.is_dir():
        raise InputError("is not a folder", file=arguments.folder, remedy="Name the folder that the CMM exports to.")
    if arguments.fail_on and not arguments.once:
        raise InputError("has no effect on a watcher that never ends", place="--fail-on", remedy="Add --once.")
    model = job_from(arguments, arguments.folder)
    check_for_many(model)
    outcomes: list[Outcome] = []
    said: set[str] = set()

    def report(outcome: Outcome) -> None:
        if arguments.once:
            outcomes.append(outcome)
        if outcome.status != "done":
            _say(f"{outcome.source}: NOT ANNOTATED: {outcome.reason}", trouble=True)
            return
        _say(f"{outcome.source}: {'; '.join([in_words(outcome.decisions), *remarks(outcome)])}")
        if outcome.attention:
            _say(f"  {outcome.attention}")
        assumed = [f"Assumed: {each}" for each in outcome.assumptions]
        for text in (*(assumed if arguments.verbose else [assumptions_line(outcome.assumptions)]), *outcome.skipped):
            if text not in said:
                said.add(text)
                _say(f"  {text}")

    with output_folder(model.folder):
        arrivals, selection = Arrivals(arguments.settle, arguments.timeout), selection_for(model, arguments)
        watcher = Watcher(model, selection, arrivals, Listener(report, _say), retry_failed=arguments.retry_failed)
        _say(f"Watching {arguments.folder}, and writing to {model.folder}. Ctrl-C stops.")
        _keep_looking(watcher, arguments.interval, arguments.once)
    status = exit_status(outcomes, arguments.fail_on)
    # An export that was saved again is held as it was the first time, and an empty folder releases nothing.
    again = any(is_held(arguments.fail_on, entry.decisions, entry.holds) for entry in watcher.saved_again.values())
    silent = arguments.fail_on == "inconclusive" and not outcomes and not watcher.saved_again
    if silent:
        _say("No new export was found, so nothing is released.", trouble=True)
    return FAIL_ON if status == DONE and (again or silent) else status


def _keep_looking(watcher: Watcher, interval: float, once: bool) -> None:
    """A share that goes away is waited for, and said so once."""
    in_trouble, reasons = False, set[str]()
    while True:
        try:
            waiting = watcher.look()
        except (InputError, OSError) as error:
            if once:
                raise
            if not in_trouble:
                _say(f"{error} The watcher keeps trying.", trouble=True)
            in_trouble = True
        else:
            if in_trouble:
                _say("The folders can be used again.")
            in_trouble = False
            if not reasons.issuperset(watcher.passed_over):
                reasons.update(watcher.passed_over)
                _say(passed_over_in_words(watcher.passed_over))
            if once and not waiting:
                return
        time.sleep(interval)


def _say(text: str, trouble: bool = False) -> None:
    print(f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {printable(text)}", file=sys.stderr if trouble else None, flush=True)
