"""`cmmu blackbox`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from cmm_formats.plain_data import to_table
from cmm_formats.text.rounding import decimals_for, fixed

from ..studies.blackbox import offline
from ..studies.blackbox.covariance import BlackBoxResult
from ..studies.blackbox.online import black_box
from ..studies.blackbox.point_effects import point_effects
from . import DONE, options
from .options import above_zero
from .terminal import bulleted, columns, footnote_marks, printable, progress_bar, stacked

_RESOLUTION = "the last decimal of the software's results, such as 0.0001"


def configure(parser: argparse.ArgumentParser) -> None:
    steps = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    call = _action(steps, "run", "call the software for every run")
    words = 'after --: the program and its arguments, with "{points}" and perhaps "{results}" for the files'
    call.add_argument("command", nargs="+", metavar="COMMAND", help=words)
    call.add_argument("--jobs", type=options.positive, default=1, metavar="N", help="runs at a time (default: 1)")
    call.add_argument("--timeout", type=above_zero, default=600.0, metavar="S", help="seconds a run (default: 600)")
    write = _action(steps, "write", "write a point file for every run, for software that cannot be called")
    write.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="a new folder")
    write.add_argument("--resolution", type=above_zero, required=True, metavar="MM", help=_RESOLUTION)
    read = _action(steps, "read", "read the software's results for those files")
    read.add_argument("folder", type=Path, metavar="DIR", help="the folder that `write` made")
    for each in (call, write):
        each.add_argument("--step", type=above_zero, metavar="MM", help="default: chosen from the resolution")
    for each in (call, read):
        each.add_argument("--resolution", type=above_zero, metavar="MM", help=f"{_RESOLUTION} (default: found)")
        words = "the results that are in degrees"
        each.add_argument("--angles", type=options.comma_list, default=(), metavar="NAME,...", help=words)
        options.add_json_option(each)


def _action(steps: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = steps.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
    parser.add_argument("input", type=Path, metavar="INPUT", help="a point list, or an export with points")
    options.add_reading_options(parser)
    parser.add_argument("--part", metavar="SERIAL", help="where the file has several")
    options.add_sources_option(parser)
    return parser


def run(arguments: argparse.Namespace) -> int:
    full = options.setup_from(arguments)
    inspection = options.inspection_from(arguments, arguments.input, full)
    setup, inputs = replace(full, feature=(), characteristic=()), [arguments.input]
    if arguments.action == "write":
        folder, effects = arguments.output, point_effects(inspection, arguments.part, setup)
        count = offline.write_runs(effects, folder, arguments.resolution, arguments.step)
        print(printable(f"Wrote {count} point files to {folder / offline.POINTS}"))
        print(printable(f"Evaluate each, and save its results under the same name in {folder / offline.RESULTS}"))
        print("Then run `cmmu blackbox read` with the same input and this folder.")
        return DONE
    if arguments.action == "read":
        folder, effects = arguments.folder, point_effects(inspection, arguments.part, setup)
        result = offline.read_runs(effects, folder, arguments.resolution, arguments.angles)
        inputs += [folder / offline.MANIFEST, *(folder / offline.RESULTS).iterdir()]
    else:
        flags = {name: getattr(arguments, name) for name in ("angles", "resolution", "step", "part", "jobs", "timeout")}
        with progress_bar(arguments.input.name) as progress:
            result = black_box(arguments.command, inspection, setup, progress=progress, **flags)
    print(black_box_table(result))
    options.write_json(arguments, "black-box", to_table(result), inputs)
    return DONE


def black_box_table(result: BlackBoxResult) -> str:
    sources = list(dict.fromkeys(line.source for value in result.values for line in value.budget))
    rows = [["Result", "Value", "U", "Unit", "u", *sources, "Warnings"]]
    numbers: dict[str, int] = {}
    for value in result.values:
        decimals, budget = decimals_for(value.U), {line.source: line.u for line in value.budget}
        marks = footnote_marks(value.warnings, numbers)
        expanded = f"({fixed(value.U, decimals)})" if marks else fixed(value.U, decimals)
        shares = [fixed(each, decimals_for(value.u)) for each in (value.u, *map(budget.get, sources))]
        rows.append([value.name, fixed(value.value, decimals), expanded, value.unit, *shares, marks])
    low, high = min(result.steps.values()), max(result.steps.values())
    steps = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    return stacked(
        f"{printable(result.input.name or 'points')}: U for {result.coverage * 100:g} % coverage, "
        f"from {result.runs} runs with steps of {steps} mm\n",
        columns(rows, right=(1, 2, *range(4, 5 + len(sources)))),
        bulleted("Warnings: do not rely on a U in brackets", numbers, numbered=True),
        bulleted("About the file", result.notes),
        bulleted("Assumptions", result.assumptions),
    )
