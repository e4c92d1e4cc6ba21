"""`cmmu view`."""

from __future__ import annotations

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

from cmm_formats.errors import InputError, suggestion
from cmm_formats.result_json import load_result
from cmm_formats.results import Result
from cmm_formats.sheets.series import part_name, part_names

from ..model.cad import load_mesh
from ..outputs.overlay import worker
from ..outputs.overlay.scene import overlay_of
from ..outputs.overlay.underlay import underlay
from ..outputs.registry import NotWritten, as_shown
from ..shop import jobs
from . import DONE, options
from .terminal import progress_bar

_INSTEAD = "`cmmu annotate --to html` gives the same view in a browser."


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="a CMM export, or a result JSON")
    parser.add_argument("--part", metavar="SERIAL", help="the part to start with (default: the gravest)")
    options.add_input_options(parser)
    options.add_method_options(parser)
    options.add_style_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if sys.platform.startswith("linux") and not os.environ.get("DISPLAY"):
        raise InputError("there is no display to open a window on (DISPLAY is not set)", remedy=_INSTEAD)
    result = as_shown(_result(arguments), arguments.units)
    try:
        overlay = overlay_of(result, arguments.magnification, underlay(result))
    except NotWritten:
        remedy = "`cmmu annotate --to html,png` charts its values."
        raise InputError("holds no features to draw", file=arguments.input, remedy=remedy) from None
    if arguments.part is not None:
        names = {part_name(result.parts[index]): index for index in overlay.drawn}
        names |= {name: index for index, name in enumerate(part_names(result)) if overlay.scenes[index].pieces}
        if arguments.part not in names:
            remedy = suggestion(arguments.part, names)
            raise InputError(f"has no part '{arguments.part}' to draw", file=arguments.input, remedy=remedy)
        overlay = replace(overlay, first=names[arguments.part])
    try:
        worker.isolated("cmm_uncertainty.outputs.overlay.window", "show", result, overlay, arguments.colour)
    except worker.NoOpenGL:
        remedy = f"Check the display, and install its OpenGL driver (`apt install libgl1 libgl1-mesa-dri`). {_INSTEAD}"
        raise InputError("no window with OpenGL could be opened", remedy=remedy) from None
    return DONE


def _result(arguments: argparse.Namespace) -> Result:
    if arguments.input.suffix.lower() != ".json":
        with progress_bar(arguments.input.name) as progress:
            return jobs.result_of(options.job_from(arguments, arguments.input), progress)
    for flag in ("setup", "format", "points", "program", "method", "trials", "seed", "sources", "learned"):
        if getattr(arguments, flag) is not None:
            remedy = "Leave it out, or give the CMM's export."
            raise InputError(f"is a finished result, which --{flag} cannot change", file=arguments.input, remedy=remedy)
    result = load_result(arguments.input)
    if arguments.cad is None:
        return result
    load_mesh(arguments.cad)
    return replace(result, setup={**result.setup, "evaluation": {"cad": str(arguments.cad)}})
