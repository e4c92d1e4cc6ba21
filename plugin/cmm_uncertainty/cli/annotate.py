"""`cmmu annotate`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from cmm_formats.errors import InputError

from ..decision.gate import FailOn, holds, is_held, standings
from ..execution.threads import usable_cores
from ..files.atomic import remove_abandoned
from ..outputs.logo import logo_png
from ..outputs.registry import as_shown
from ..setup.learned import load_learned
from ..setup.loading import stated_machine
from ..shop import jobs
from ..shop.batch import jobs_for, run_batch
from ..shop.inputs import Selection, gather, passed_over_in_words
from ..shop.jobs import Outcome
from . import BAD_INPUT, DONE, FAIL_ON, FAULT, options
from .result_table import batch_table, result_table
from .terminal import printable, progress_bar
from .wildcards import Expand

T = TypeVar("T")


def configure(parser: argparse.ArgumentParser) -> None:
    words = "a CMM export, or a folder of them; * and ? are wildcards"
    parser.add_argument("inputs", type=Path, nargs="+", action=Expand, metavar="INPUT", help=words)
    group = add_job_options(parser)
    where = group.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=options.positive, metavar="N", help="files at a time (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, which sees the same folders")


def add_job_options(parser: argparse.ArgumentParser, points: bool = True) -> Any:
    """The flags that `cmmu watch` has too. Returns the group of those for folders."""
    options.add_input_options(parser, points)
    options.add_output_options(parser)
    options.add_method_options(parser)
    words = "exit with status 3 on what we or the CMM failed, or on all that is not known to be good"
    parser.add_argument("--fail-on", choices=("fail", "inconclusive"), help=words)
    parser.add_argument("--no-advice", action="store_true", help="leave out of the report what would lower U")
    return add_folder_options(parser)


def add_folder_options(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("folders")
    words = 'take only files with such names, as in "*.qif,*.dmo"'
    group.add_argument("--only", type=options.comma_list, default=(), metavar="NAME,...", help=words)
    group.add_argument("--recursive", action="store_true", help="also take the files in subfolders")
    # Scripts may have shortened that flag to these, which --report also begins with.
    group.add_argument("--r", "--re", dest="recursive", action="store_true", help=argparse.SUPPRESS)
    return group


def selection_for(job: jobs.Job, arguments: argparse.Namespace, *others: Path | None) -> Selection:
    """The files that the flags and the setup name, and the `others`, are not taken for exports."""
    evaluation = job.setup.evaluation
    named = (arguments.setup, job.program, job.points, evaluation.cad, evaluation.learned, job.setup.machine.file)
    return Selection(arguments.only, arguments.recursive, tuple(Path(path) for path in (*named, *others) if path))


def check_for_many(job: jobs.Job) -> None:
    """What is wrong for every file is said once, before the first."""
    if job.points is not None:
        remedy = "Run `cmmu annotate` once for each result, with its own points."
        raise InputError("the points of one measurement cannot serve several files", place="--points", remedy=remedy)
    if job.setup.report.serial is not None:
        remedy = "Leave it out, so that each file gives its own, or run `cmmu annotate` once for each part."
        raise InputError("one serial number cannot serve several files", place="[report] serial", remedy=remedy)
    stated_machine(job.setup)
    logo_png(job.setup.report.logo)
    if job.setup.evaluation.learned is not None:
        load_learned(Path(job.setup.evaluation.learned))
    for path in (job.program, job.setup.evaluation.cad):
        if path is not None and not Path(path).is_file():
            raise InputError("does not exist", file=path, remedy="Check the name and the folder.")


def read_every_input(
    job: jobs.Job, paths: list[Path], selection: Selection, remedy: str, read: Callable[[Path], T]
) -> tuple[dict[tuple[Path, ...], T], list[str]]:
    """By the files of each input, what `read` makes of it; and in words what was passed over.

    Unlike a batch, it stops at a bad file: a figure from some of the inputs would look like one from all.
    """
    found, made = gather(paths, selection), dict[tuple[Path, ...], T]()
    passed_over = passed_over_in_words(found.passed_over)
    for folder, reason in found.unreadable.items():
        raise InputError(f"cannot be listed ({reason})", file=folder, remedy="Check its permissions.")
    if not found.inputs:
        raise InputError("holds no input", file=", ".join(map(str, paths)), remedy=f"{passed_over} {remedy}".strip())
    if len(found.inputs) > 1:
        check_for_many(job)
    with progress_bar(f"{len(found.inputs)} files") as progress:
        for files in found.inputs:
            made[files] = read(files[0])
            progress(len(made), len(found.inputs))
    return made, [passed_over] if passed_over else []


def run(arguments: argparse.Namespace) -> int:
    model = options.job_from(arguments, arguments.inputs[0])
    remove_abandoned(model.folder)
    found = gather(arguments.inputs, selection_for(model, arguments))
    sources, passed_over = [members[0] for members in found.inputs], passed_over_in_words(found.passed_over)
    if len(sources) == 1 and arguments.scheduler is None and not any(path.is_dir() for path in arguments.inputs):
        return run_one(replace(model, source=sources[0]), arguments.fail_on, arguments.verbose)
    if not sources and not found.unreadable:
        remedy = f"{passed_over} Name a folder of CMM exports; --recursive also takes its subfolders.".strip()
        raise InputError("holds no input", file=", ".join(map(str, arguments.inputs)), remedy=remedy)
    if len(sources) > 1:
        check_for_many(model)
    batch = jobs_for(model, sources)
    with progress_bar(f"{len(batch)} files") as progress:
        outcomes = run_batch(batch, arguments.jobs or usable_cores(), arguments.scheduler, progress)
    outcomes += [
        Outcome(folder, "bad", f"cannot be listed ({reason}). Check its permissions.")
        for folder, reason in found.unreadable.items()
    ]
    print(batch_table(outcomes, model.folder, passed_over, arguments.verbose), flush=True)
    for reason in dict.fromkeys(reason for outcome in outcomes for reason in outcome.skipped):
        print(f"cmmu: {printable(reason)}", file=sys.stderr)
    for outcome in outcomes:
        if outcome.status != "done":
            print(printable(f"cmmu: {outcome.source}: {outcome.reason}"), file=sys.stderr)
    return exit_status(outcomes, arguments.fail_on)


def exit_status(outcomes: Sequence[Outcome], fail_on: FailOn | None) -> int:
    """A file without a result outranks any decision, since it may hide a failed part."""
    statuses = {outcome.status for outcome in outcomes}
    if statuses - {"done"}:
        return FAULT if "fault" in statuses else BAD_INPUT
    return FAIL_ON if any(is_held(fail_on, outcome.decisions, outcome.holds) for outcome in outcomes) else DONE


def run_one(job: jobs.Job, fail_on: FailOn | None = None, verbose: bool = False) -> int:
    with progress_bar(job.source.name) as progress:
        done = jobs.run(job, progress)
    print(result_table(as_shown(done.result, job.style.units), verbose))
    for path in done.written:
        print(f"Wrote {printable(str(path))}")
    for reason in done.skipped:
        print(f"cmmu: {reason}", file=sys.stderr)
    decisions = standings(c for part in done.result.parts for c in part.characteristics)
    return FAIL_ON if is_held(fail_on, decisions, holds(done.result)) else DONE
