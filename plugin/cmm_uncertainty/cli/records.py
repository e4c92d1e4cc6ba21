"""The --json flag of the commands whose answer is not an annotated result."""

from __future__ import annotations

import argparse
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cmm_formats.errors import InputError

from ..files.atomic import write_atomically
from ..version import __version__
from .terminal import printable

_INPUT_FLAGS = ("setup", "points", "program", "cad", "learned")


def above_zero(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
    return value


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures to this file, unrounded")


def write_record(arguments: argparse.Namespace, kind: str, table: Mapping[str, Any], inputs: Iterable[Path]) -> None:
    target = arguments.json
    if target is None:
        return
    read = [*inputs, *filter(None, (getattr(arguments, flag, None) for flag in _INPUT_FLAGS))]
    if target.exists() and any(path.exists() and target.samefile(path) for path in read):
        raise InputError("is an input, which is never changed", file=target, remedy="Give --json another name.")
    record = {"kind": kind, "format": 1, "version": __version__, **table}
    write_atomically(target, json.dumps(record, indent=1, ensure_ascii=False, allow_nan=False) + "\n")
    print(f"\nWrote {printable(str(target))}")
