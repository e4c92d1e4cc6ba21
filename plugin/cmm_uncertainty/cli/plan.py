"""`cmmu plan`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from cmm_formats.errors import InputError
from cmm_formats.findings import code_of
from cmm_formats.plain_data import to_table
from cmm_formats.sheets.figures import tolerance_share
from cmm_formats.sheets.record import coverage_text
from cmm_formats.sheets.series import distinct_names
from cmm_formats.text.rounding import decimals_for, fixed

from ..studies.planning.plan import Forecast, Plan, plan
from ..studies.planning.remedies import amount, spread_in_words
from . import DONE, options
from .options import above_zero
from .terminal import bulleted, columns, footnote_marks, printable, progress_bar, stacked


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="a QIF plan, a DMIS program or an earlier result")
    options.add_input_options(parser)
    options.add_method_options(parser)
    group = parser.add_argument_group("plan")
    words = "only these, each with its remedies (default: all, with remedies for those in doubt)"
    group.add_argument("--characteristics", type=options.comma_list, default=(), metavar="NAME,...", help=words)
    group.add_argument("--part", metavar="SERIAL", help="where the file has several (default: the first)")
    group.add_argument("--target-um", type=above_zero, metavar="U", help="find the points for this U of a length")
    group.add_argument("--target-deg", type=above_zero, metavar="U", help="find the points for this U of an angle")
    group.add_argument("--no-advice", action="store_true", help="try no remedies")
    options.add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.input.name.lower().endswith(".uncertainty.json"):
        remedy = "Give the CMM's own export, or the .uncertainty.qif beside this file."
        raise InputError("holds neither points nor nominal features", file=arguments.input, remedy=remedy)
    setup = options.setup_from(arguments)
    inspection = options.inspection_from(arguments, arguments.input, setup)
    with progress_bar(arguments.input.name) as progress:
        found = plan(
            inspection,
            setup,
            part=arguments.part,
            names=arguments.characteristics,
            targets={"mm": (arguments.target_um or 0) / 1e3, "deg": arguments.target_deg or 0},
            advice=not arguments.no_advice,
            progress=progress,
        )
    print(plan_table(found))
    options.write_json(arguments, "plan", _record(found), [arguments.input])
    return DONE


def plan_table(found: Plan) -> str:
    result, part = found.result, found.result.parts[0]
    rows = [["Characteristic", "Type", "Points", "U", "Unit", "U/tolerance", "Largest source", "Basis", "Notes"]]
    numbers: dict[str, int] = {}
    names = distinct_names(part)
    for value, counts in ((forecast.value, forecast.counts) for forecast in found.forecasts):
        notes = value.notes if value.basis in ("value", "none") or value.reproduced is False else ()
        marks = footnote_marks((note for note in notes if code_of(note) != "large-uncertainty"), numbers)
        points = "+".join(map(str, counts)) if len(counts) < 4 else f"{sum(counts)} in all"
        source, share = value.budget[0].source if value.budget else "", tolerance_share(value)
        figures = [fixed(value.U, decimals_for(value.U)), value.unit or "", "" if share is None else f"{share:.0%}"]
        rows.append([names.get(value.id, value.name), value.type, points, *figures, source, value.basis, marks])
    laid = [f"{f.name}: {' '.join(f.notes)}" for f in part.features if f.basis == "features" and f.notes]
    return stacked(
        f"{printable(result.input.name or 'plan')}: predicted U for {coverage_text(result)} coverage\n",
        columns(rows, right=(2, 3, 5)),
        bulleted("Notes", numbers, numbered=True),
        *map(_tried, found.forecasts),
        bulleted("Probing", laid),
        bulleted("About the file", [*found.notes, *result.notes, *part.notes]),
        bulleted("Assumptions", result.assumptions),
    )


def _tried(forecast: Forecast) -> str:
    value, lines = forecast.value, []
    if value.U is None:
        return ""
    for remedy in forecast.remedies or ():
        gain = "Could not be evaluated"
        if remedy.U is not None:
            gain = f"{amount(remedy.U, value.unit)} ({round(100 * remedy.U / value.U) - 100:+} %)"
        lines.append(f"{gain}: {remedy.words}.{spread_in_words(remedy, value.unit)}")
    lines += [forecast.points.words] if forecast.points else []
    return bulleted(f"{printable(value.name)}, now {amount(value.U, value.unit)}", lines)


def _record(found: Plan) -> dict[str, Any]:
    def entry(forecast: Forecast) -> dict[str, Any]:
        kept = ("id", "name", "type", "unit", "basis", "u", "k", "U", "bias", "budget", "limits")
        remedies = [{"kind": r.kind, "words": r.words, "U": r.U, "span": r.span} for r in forecast.remedies or ()]
        points = forecast.points and {key: getattr(forecast.points, key) for key in ("target", "count", "U", "words")}
        return {key: to_table(getattr(forecast.value, key)) for key in kept} | {"remedies": remedies, "points": points}

    result = found.result
    return {
        **{key: to_table(getattr(result, key)) for key in ("input", "setup", "seed", "coverage", "assumptions")},
        "notes": [*found.notes, *result.notes],
        "characteristics": [entry(forecast) for forecast in found.forecasts],
    }
