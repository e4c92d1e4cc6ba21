"""`cmmu demo`."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..files.atomic import write_atomically
from . import options
from .annotate import run_one

EXAMPLES = Path(__file__).parents[1] / "examples"
_IDENTITY = b"""
[report]                     # for the PDF
laboratory = "Example laboratory"
customer = "Example customer"
number = "DEMO-1"
measured = "simulated"
approver = "Head of laboratory"
machine = "Simulated bridge CMM"
certificate = "none"
"""


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_output_options(parser, "cmmu-demo", ("qif", "json", "html", "pdf", "png"))


def run(arguments: argparse.Namespace) -> int:
    """The example's files are copied beside the outputs, to be played with. Copies that are already there are kept."""
    source, arguments.setup, arguments.cad = (arguments.output / f"bracket.{kind}" for kind in ("qif", "toml", "stl"))
    for copy in (source, arguments.setup, arguments.cad):
        if not copy.exists():
            write_atomically(copy, (EXAMPLES / copy.name).read_bytes() + _IDENTITY * (copy == arguments.setup))
    words = (source, "--setup", arguments.setup, "--cad", arguments.cad, "-o", arguments.output)
    print("Running: cmmu annotate", *(f'"{word}"' if " " in str(word) else word for word in words), end="\n\n")
    return run_one(options.job_from(arguments, source), verbose=arguments.verbose)
