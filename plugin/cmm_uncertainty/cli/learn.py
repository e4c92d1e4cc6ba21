"""`cmmu learn`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from cmm_formats.errors import InputError
from cmm_formats.inspection import Inspection

from ..files.atomic import write_atomically
from ..setup.learned import Learned, day_of, learned_json, load_learned
from ..shop.jobs import Job
from ..studies.learning import lessons
from ..studies.learning.effect import effect_of
from ..studies.learning.length_test import read_length_test
from ..version import __version__
from . import DONE, options
from .annotate import add_folder_options, read_every_input, selection_for
from .learned_table import effect_table, learned_table
from .terminal import bulleted, printable, stacked
from .wildcards import Expand


def configure(parser: argparse.ArgumentParser) -> None:
    words = "exports with points, or folders of them: different parts, unless a flag says otherwise"
    parser.add_argument("inputs", type=Path, nargs="*", action=Expand, metavar="INPUT", help=words)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the learned file, in JSON")
    group = parser.add_argument_group("what to learn (default: each feature's form, from scans)")
    words = "the inputs are runs of one part: learn repeatability and drift"
    group.add_argument("--repeat", action="store_true", help=words)
    words = "the inputs are runs of a calibrated workpiece with these values: learn its U"
    group.add_argument("--certificate", type=Path, metavar="FILE", help=words)
    group.add_argument("--length-test", type=Path, metavar="FILE", help="a table of length_mm and error_um")
    group.add_argument("--tested", type=_day, metavar="DATE", help="the day of that test, such as 2025-03-31")
    words = f"for how long it holds (default: {lessons.VALID_DAYS})"
    group.add_argument("--valid-days", type=options.positive, default=lessons.VALID_DAYS, metavar="N", help=words)
    group.add_argument("--learned", type=Path, metavar="FILE", help="keep from this file what is not learned anew")
    options.add_input_options(parser)
    add_folder_options(parser)


def _day(text: str) -> date:
    if (day := day_of(text)) is None or day > date.today():
        raise argparse.ArgumentTypeError(f"'{text}' is no past date such as 2025-03-31")
    return day


def run(arguments: argparse.Namespace) -> int:
    _check_flags(arguments)
    job = options.job_from(arguments, Path())
    setup = lessons.unlearned(job.setup)
    learned = replace(load_learned(arguments.learned) if arguments.learned else Learned(""), version=__version__)
    inspections, notes = _inspections(arguments, replace(job, setup=setup)) if arguments.inputs else ([], [])
    record = lessons.record_of(inspections, setup, arguments.valid_days)
    is_form = bool(inspections) and not arguments.repeat and arguments.certificate is None
    if is_form:
        form, more = lessons.form_lesson(inspections, setup, record)
        learned, notes = replace(learned, form=form), notes + more
    if arguments.repeat:
        runs, more = lessons.runs_lesson(inspections, setup, record)
        learned, notes = replace(learned, repeat_runs=runs), notes + more
    if arguments.certificate is not None:
        workpiece, more = lessons.workpiece_lesson(inspections, setup, record, arguments.certificate)
        learned, notes = replace(learned, workpiece=workpiece), notes + more
    if arguments.length_test is not None:
        tested = replace(record, measured_on=arguments.tested.isoformat(), part=None, revision=None)
        learned = replace(learned, length_test=read_length_test(arguments.length_test, tested))
    write_atomically(arguments.output, learned_json(learned))
    print(learned_table(learned, setup))
    if inspections:
        effect = effect_of(learned, arguments.output, inspections[-1], setup, thinned=is_form)
        print(effect_table(effect, thinned=is_form))
        notes += effect.notes
    print(stacked(bulleted("Notes", notes), f"\nWrote {printable(str(arguments.output))}"))
    return DONE


def _check_flags(arguments: argparse.Namespace) -> None:
    if not arguments.inputs and (arguments.repeat or arguments.certificate or not arguments.length_test):
        raise InputError("there is nothing to learn from", remedy="Name exports, or give --length-test alone.")
    if (arguments.length_test is None) != (arguments.tested is None):
        raise InputError("--length-test and --tested go together", remedy="Give the table, and the day of the test.")
    if arguments.output.is_dir():
        raise InputError("is a folder", file=arguments.output, remedy="Give -o a file name, such as learned.json.")
    options.refuse_overwriting(arguments, "-o", arguments.output, arguments.inputs)


def _inspections(arguments: argparse.Namespace, job: Job) -> tuple[list[Inspection], list[str]]:
    # An earlier learned file may lie among the exports; an export must not be taken for one.
    earlier = arguments.output if arguments.output.suffix.lower() == ".json" else None
    selection = selection_for(job, arguments, arguments.length_test, arguments.learned, earlier)
    read = partial(options.inspection_from, arguments, setup=job.setup)
    inspections, notes = read_every_input(job, arguments.inputs, selection, "Name a folder of CMM exports.", read)
    options.refuse_overwriting(arguments, "-o", arguments.output, (path for files in inspections for path in files))
    return list(inspections.values()), notes
