"""`cmmu calibrated`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from cmm_formats.plain_data import to_table
from cmm_formats.result_json import load_result
from cmm_formats.text.rounding import decimals_for, fixed

from ..shop import jobs
from ..studies.calibrated import Calibration, calibrate, load_certificate
from . import DONE, options
from .annotate import add_folder_options, every_input, selection_for
from .records import add_json_option, write_record
from .terminal import bulleted, columns, printable, progress_bar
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
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    """Unlike a batch, it stops at a bad file: a U from some of the runs would look like one from all."""
    certificate = load_certificate(arguments.certificate)
    model = options.job_from(arguments, arguments.inputs[0], options.setup_from(arguments))
    remedy = "Name a folder of CMM exports, or the .uncertainty.json files themselves."
    inputs, passed_over = every_input(model, arguments.inputs, selection_for(model, arguments), remedy)
    sources = [members[0] for members in inputs]
    results, stored = [], [source for source in sources if source.suffix.lower() == ".json"]
    with progress_bar(f"{len(sources)} files") as progress:
        for source in sources:
            result = load_result(source) if source in stored else jobs.result_of(replace(model, source=source))
            results.append(replace(result, inspection=None))
            progress(len(results), len(sources))
    calibration = calibrate(results, certificate)
    kept = (
        f"The model's U for {len(stored)} .json inputs is the one stored in them, whatever the setup." if stored else ""
    )
    calibration = replace(calibration, notes=(*calibration.notes, *filter(None, [passed_over, kept])))
    print(calibration_table(calibration))
    write_record(arguments, "calibrated", to_table(calibration), [*sources, arguments.certificate])
    return DONE


def calibration_table(calibration: Calibration) -> str:
    titles = ["n", "Certified", "b", "u_cal", "u_p", "u_b", "u_w", "k", "U", "U+|b|", "Model's U", "Covered"]
    rows = [["Characteristic", "Unit", *titles, "Notes"]]
    numbers: dict[str, int] = {}
    for c in calibration.comparisons:
        decimals = decimals_for(c.U_corrected)
        terms = [fixed(each, decimals) for each in (c.certified, c.b, c.u_cal, c.u_p, c.u_b, c.u_w)]
        expanded = [fixed(each, decimals) for each in (c.U_corrected, c.U_uncorrected, c.U_model)]
        marks = ",".join(str(numbers.setdefault(note, len(numbers) + 1)) for note in c.notes)
        rows.append([c.name, c.unit, str(c.n), *terms, f"{c.k:.2f}", *expanded, f"{c.covered}/{c.n}", marks])
    title = printable(calibration.title or "Calibrated workpiece")
    sections = [
        f"{title}: U for {calibration.coverage * 100:g} % coverage, in the manner of ISO 15530-3\n",
        columns(rows, right=range(2, 2 + len(titles))),
        "\nU holds once b is subtracted from each result. U+|b| and the model's U hold for results as reported.",
        bulleted("Notes", list(numbers), [f"{n}." for n in numbers.values()]),
        bulleted("About the files", calibration.notes),
        bulleted("Assumptions", calibration.assumptions),
        bulleted("Assumptions of the model", calibration.model_assumptions),
    ]
    return "\n".join(filter(None, sections))
