"""`cmmu validate`."""

from __future__ import annotations

import argparse
from pathlib import Path

from cmm_formats.qif import validate

from . import BAD_INPUT, DONE
from .terminal import printable
from .wildcards import Expand

_MOST_SHOWN = 50


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", action=Expand, metavar="FILE")
    words = "a folder with the QIF schemas (QIFDocument.xsd), which the DMSC publishes"
    parser.add_argument("--schema", type=Path, required=True, metavar="DIR", help=words)


def run(arguments: argparse.Namespace) -> int:
    status = DONE
    for path in arguments.files:
        problems = validate(path, arguments.schema)
        print(printable(f"{path}: not valid, with {len(problems)} finding(s)" if problems else f"{path}: valid"))
        for problem in problems[:_MOST_SHOWN]:
            print(f"  {printable(problem)}")
        if len(problems) > _MOST_SHOWN:
            print(f"  and {len(problems) - _MOST_SHOWN} more")
        status = BAD_INPUT if problems else status
    return status
