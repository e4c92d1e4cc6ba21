"""`cmmu calibrated`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from cmm_formats.plain_data import to_table
from cmm_formats.result_json import load_result
from cmm_formats.results import Result
from cmm_formats.text.rounding import decimals_for, fixed

from ..shop import jobs
from ..studies.calibrated import Calibration, calibrate, load_certificate
from . import DONE, options
from .annotate import add_folder_options, read_every_input, selection_for
from .terminal import bulleted, columns, footnote_marks, printable, stacked
from .wildcards import Expand


def configure(parser: argparse.ArgumentParser) -> None:
    words = "repeated results for the workpiece: exports, folders of them, or .uncertainty.json files"
    parser.add_argument("inputs", type=Path, nargs="+", action=Expand, metavar="INPUT", help=words)
    parser.add_argument(
        "--certificate", type=Path, required=True, metavar="FILE", help="the calibrated values, in TOML"
    )
    options.add_input_options(parser)
    options.add_method_options(parser)
    add_folder_options(parser)
    options.add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    certificate = load_certificate(arguments.certificate)
    model = options.job_from(arguments, arguments.inputs[0])

    def read(source: Path) -> Result:
        result = load_result(source) if _is_stored(source) else jobs.result_of(replace(model, source=source))
        return replace(result, inspection=None)

    remedy = "Name a folder of CMM exports, or the .uncertainty.json files themselves."
    results, notes = read_every_input(model, arguments.inputs, selection_for(model, arguments), remedy, read)
    sources, calibration = [files[0] for files in results], calibrate(list(results.values()), certificate)
    if stored := sum(map(_is_stored, sources)):
        notes.append(f"The model's U for {stored} .json inputs is the one stored in them, whatever the setup.")
    calibration = replace(calibration, notes=(*calibration.notes, *notes))
    print(calibration_table(calibration))
    options.write_json(arguments, "calibrated", to_table(calibration), sources)
    return DONE


def _is_stored(source: Path) -> bool:
    return source.suffix.lower() == ".json"


def calibration_table(calibration: Calibration) -> str:
    titles = ["n", "Certified", "b", "u_cal", "u_p", "u_b", "u_w", "k", "U", "U+|b|", "Model's U", "Covered"]
    rows = [["Characteristic", "Unit", *titles, "Notes"]]
    numbers: dict[str, int] = {}
    for c in calibration.comparisons:
        decimals = decimals_for(c.U_corrected)
        terms = [fixed(each, decimals) for each in (c.certified, c.b, c.u_cal, c.u_p, c.u_b, c.u_w)]
        expanded = [fixed(each, decimals) for each in (c.U_corrected, c.U_uncorrected, c.U_model)]
        marks = footnote_marks(c.notes, numbers)
        rows.append([c.name, c.unit, str(c.n), *terms, f"{c.k:.2f}", *expanded, f"{c.covered}/{c.n}", marks])
    title = printable(calibration.title or "Calibrated workpiece")
    return stacked(
        f"{title}: U for {calibration.coverage * 100:g} % coverage, in the manner of ISO 15530-3\n",
        columns(rows, right=range(2, 2 + len(titles))),
        "\nU holds once b is subtracted from each result. U+|b| and the model's U hold for results as reported.",
        bulleted("Notes", numbers, numbered=True),
        bulleted("About the files", calibration.notes),
        bulleted("Assumptions", calibration.assumptions),
        bulleted("Assumptions of the model", calibration.model_assumptions),
    )
