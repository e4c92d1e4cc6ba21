"""`cmmu learn`."""

from __future__ import annotations

import argparse
import math
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from cmm_formats.errors import InputError
from cmm_formats.inspection import ANGLE_TYPES, Inspection
from cmm_formats.results import CharacteristicResult
from cmm_formats.text.rounding import decimals_for, fixed

from ..evaluation.calibrated import coverage_factor
from ..files.atomic import write_atomically
from ..setup.learned import (
    Estimate,
    FormLesson,
    Learned,
    LengthTest,
    Record,
    RepeatLesson,
    WorkpieceLesson,
    day_of,
    learned_json,
    load_learned,
)
from ..setup.mpe import parse_mpe
from ..setup.sections import MachineSetup, Setup
from ..shop.jobs import Job
from ..sources.conditions import resolve_conditions
from ..sources.learned import machine_scale, used_share
from ..sources.signature.process import process_of
from ..studies.learning import lessons
from ..studies.learning.effect import MOST_VALUES, Effect, effect_of
from ..studies.learning.length_test import read_length_test
from ..version import __version__
from . import DONE, options
from .annotate import add_folder_options, read_every_input, selection_for
from .terminal import bulleted, columns, printable, stacked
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
    print(_learned_table(learned, setup))
    if inspections:
        effect = effect_of(learned, arguments.output, inspections[-1], setup, thinned=is_form)
        print(_effect_table(effect, thinned=is_form))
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


def _learned_table(learned: Learned, setup: Setup) -> str:
    sections = [
        _form(learned.form) if learned.form else "",
        _repeat_runs(learned.repeat_runs) if learned.repeat_runs else "",
        _workpiece(learned.workpiece, setup.decision.coverage) if learned.workpiece else "",
        _length_test(learned.length_test, setup, learned.repeat_runs) if learned.length_test else "",
    ]
    return "\n\n".join(filter(None, sections))


def _heading(title: str, record: Record) -> str:
    until = date.fromisoformat(record.measured_on[:10]) + timedelta(record.valid_days)
    return printable(f"{title}: measured on {record.measured_on}, and used until {until}") + "\n\n"


def _form(lesson: FormLesson) -> str:
    rows = [["Feature", "Type", "Scans", "Least form, µm", "Greatest", "Shapes differ by"]]
    for each in lesson.signatures:
        figures = [f"{min(each.form_um):.1f}", f"{max(each.form_um):.1f}", f"{process_of(each).variation ** 0.5:.0%}"]
        rows.append([each.name, each.kind.removeprefix("free-"), str(len(each.form_um)), *figures])
    return _heading("Form", lesson.record) + columns(rows, right=range(2, 6))


def _repeat_runs(lesson: RepeatLesson) -> str:
    def row(name: str, found: Estimate | None) -> list[str]:
        if found is None:
            return [name, "not seen", "", ""]
        return [name, f"{found.um:.2f}", f"{found.low_um:.2f} to {found.high_um:.2f}", f"{found.used_um:.2f}"]

    rows = [["Standard deviation, µm", "Found", "95 % interval", "Used"], row("One point", lesson.repeatability)]
    rows += [row(f"Drift over a run, {axis}", found) for axis, found in zip("XYZ", lesson.drift, strict=True)]
    steady = (
        "Drift that is the same in every run cannot be seen. To show it, end the program with its first feature again."
        if lesson.steady_drift_um is None
        else f"All runs share a further drift of {lesson.steady_drift_um:.2f} µm."
    )
    return _heading(f"{lesson.runs} repeat runs", lesson.record) + columns(rows, right=(1, 2, 3)) + f"\n{steady}"


def _workpiece(lesson: WorkpieceLesson, coverage: float) -> str:
    rows = [["Characteristic", "Unit", "Runs", "Certified", "b", "U+|b|", "Also stands for"]]
    for value in lesson.values:
        u = math.hypot(value.u_cal, value.u_p, value.u_b, value.u_w)
        expanded = coverage_factor(coverage, value.n, u, value.u_p) * u + abs(value.b)
        figures = [fixed(each, decimals_for(expanded)) for each in (value.certified, value.b, expanded)]
        unit = "deg" if value.type in ANGLE_TYPES else "mm"
        rows.append([value.name, unit, str(value.n), *figures, ", ".join(value.like)])
    return _heading(lesson.title or "Calibrated workpiece", lesson.record) + columns(rows, right=range(2, 6))


def _length_test(test: LengthTest, setup: Setup, measured: RepeatLesson | None) -> str:
    mpe, days = test.record.mpe_e or "", test.record.valid_days
    noise = measured.repeatability.used_um if measured else setup.machine.repeatability_um
    stated = Setup(machine=MachineSetup(mpe, noise, setup.machine.volume_mm))
    instrument = resolve_conditions(stated, None, (), 0.0).instrument
    first, halfway, last = (machine_scale(test, instrument, age) for age in (0, days // 2, days))
    longest, worst = max(test.lengths_mm), max(map(abs, test.errors_um))
    return (
        f"{_heading('Length test', test.record)}{len(test.lengths_mm)} results, up to {longest:.0f} mm long and "
        f"{worst:.2f} µm off, used {used_share(test, parse_mpe(mpe)):.0%} of MPE_E = {mpe} µm.\n"
        f"The machine's line in a budget is {first:.0%} of the data sheet's on that day, {halfway:.0%} halfway, "
        f"and {last:.0%} at the end."
    )


def _effect_table(effect: Effect, thinned: bool) -> str:
    if not effect.values:
        return "\nThe inputs have no characteristics on which to show U."
    rows = [["Characteristic", "Type", "Unit", "U before", "U now", "Interval before", "Interval now"]]
    for old, new in effect.values:
        decimals = decimals_for(min(old.U or 0, new.U or 0))
        figures = [fixed(each, decimals) for each in (old.U, new.U, _width(old), _width(new))]
        rows.append([old.name, old.type, old.unit or "", *figures])
    probed = ", if it were probed with the usual few points" * thinned
    some = f" These are its first {MOST_VALUES} values." * (len(effect.values) == MOST_VALUES)
    heading = f"\nWhat this does to the last input's U{probed}. An interval is given by its width.{some}\n\n"
    return heading + columns(rows, right=range(3, 7))


def _width(value: CharacteristicResult) -> float | None:
    return value.interval and value.interval[1] - value.interval[0]
