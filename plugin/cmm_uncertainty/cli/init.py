"""`cmmu init`."""

from __future__ import annotations

import argparse
from pathlib import Path

from cmm_formats import InputError

from ..api import prepared
from ..files.atomic import write_atomically
from ..setup.sections import Setup
from ..studies.template import first_part, setup_template
from . import DONE


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, nargs="?", metavar="INPUT", help="a result whose names to fill in")
    words = "default: setup.toml; - prints it"
    parser.add_argument("-o", "--output", type=Path, default=Path("setup.toml"), metavar="FILE", help=words)
    parser.add_argument("--format", metavar="NAME", help="the input's format, where its content does not tell")
    parser.add_argument("--force", action="store_true", help="replace a setup file that is already there")


def run(arguments: argparse.Namespace) -> int:
    text = setup_template(first_part(arguments.input and prepared(arguments.input, Setup(), format=arguments.format)))
    if str(arguments.output) == "-":
        print(text, end="")
        return DONE
    target = arguments.output / "setup.toml" if arguments.output.is_dir() else arguments.output
    if target.exists() and arguments.input and target.samefile(arguments.input):
        raise InputError("is the input, which is never changed", file=target, remedy="Choose another name with -o.")
    if target.exists() and not arguments.force:
        raise InputError("is already there", file=target, remedy="Choose another name with -o, or add --force.")
    write_atomically(target, text)
    print(f"Wrote {target}. Put in your machine's mpe_e, then add --setup {target} to `cmmu annotate`.")
    return DONE
