"""The flags that several commands share."""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cmm_formats.errors import InputError
from cmm_formats.inspection import Inspection
from cmm_formats.plain_data import from_table

from ..api import prepared
from ..files.atomic import write_atomically
from ..outputs.registry import DEFAULT_KINDS, WRITERS, Style, checked_kind
from ..setup.loading import load_setup, unit_questions
from ..setup.sections import OPTIONAL_SOURCES, SOURCES, ReportSetup, Setup
from ..shop.jobs import Job
from ..version import __version__
from .terminal import printable

_INPUT_FLAGS = ("setup", "points", "program", "cad", "learned", "certificate", "length_test")


def comma_list(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(word.strip() for word in text.split(",") if word.strip()))


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of 1 or more")
    return int(text)


def above_zero(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
    return value


def key_and_text(text: str) -> tuple[str, str]:
    key, equals, said = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not KEY=TEXT, as in number=24-0153")
    return key.strip(), said


def add_reading_options(group: Any, points: bool = True) -> None:
    """Without `points`, that flag is not offered. It is still parsed, so that its refusal can say why."""
    group.add_argument("--setup", type=Path, metavar="FILE", help="the machine, room and rules (see `cmmu init`)")
    group.add_argument("--format", metavar="NAME", help="the input's format, where its content does not tell")
    words = "a point export, matched to features by name" if points else argparse.SUPPRESS
    group.add_argument("--points", type=Path, metavar="FILE", help=words)


def add_input_options(parser: argparse.ArgumentParser, points: bool = True) -> None:
    group = parser.add_argument_group("input")
    add_reading_options(group, points)
    group.add_argument("--program", type=Path, metavar="FILE", help="the DMIS program, for its probing patterns")
    group.add_argument("--cad", type=Path, metavar="FILE", help="the part's mesh, for profiles and pictures")


def add_method_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("method")
    group.add_argument("--method", choices=("auto", "linear", "mc"), help="default: auto")
    group.add_argument(
        "--trials", type=int, metavar="N", help="Monte Carlo trials (default: until U is stable to 3 %%)"
    )
    group.add_argument("--learned", type=Path, metavar="FILE", help="what `cmmu learn` found in your own measurements")
    group.add_argument("--seed", type=int, metavar="N", help="default: 1")
    add_sources_option(group)


def add_sources_option(group: Any) -> None:
    words = f"keep only some of: {', '.join(SOURCES + OPTIONAL_SOURCES)}"
    group.add_argument("--sources", type=comma_list, metavar="NAME,...", help=words)


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures to this file, unrounded")


def add_style_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("units and pictures")
    words = "of lengths (default: the file's own; mm in csv, xlsx and dfq. The json is always in mm)"
    group.add_argument("--units", choices=("mm", "inch"), help=words)
    group.add_argument("--magnification", type=float, metavar="X", help="of uncertainties and zones (default: chosen)")
    group.add_argument("--colour", choices=("decision", "ratio"), default="decision", help="ratio is U over tolerance")


def add_output_options(
    parser: argparse.ArgumentParser, folder: str = ".", kinds: Iterable[str] = DEFAULT_KINDS
) -> None:
    group, default = parser.add_argument_group("output"), ",".join(kinds)
    group.add_argument("-o", "--output", type=Path, default=Path(folder), metavar="DIR", help=f"default: {folder}")
    words = f"any of {', '.join(WRITERS)} (default: {default})"
    group.add_argument("--to", type=comma_list, default=default, metavar="KIND,...", help=words)
    words = 'a key of [report], as in --report number=24-0153 --report "customer=Example Ltd"'
    group.add_argument("--report", type=key_and_text, action="append", metavar="KEY=TEXT", help=words)
    group.add_argument("-v", "--verbose", action="store_true", help="also print every note and assumption")
    add_style_options(parser)


def setup_from(arguments: argparse.Namespace) -> Setup:
    flags = {name: getattr(arguments, name, None) for name in ("method", "trials", "seed", "sources")}
    files = {name: str(path) for name in ("cad", "learned") if (path := getattr(arguments, name, None))}
    setup = load_setup(arguments.setup, **files, **flags)
    for question in unit_questions(setup):
        print(f"cmmu: {printable(question)}", file=sys.stderr)
    flagged = from_table(ReportSetup, dict(getattr(arguments, "report", None) or ()), "--report")
    return replace(setup, report=replace(setup.report, **flagged.stated))


def inspection_from(arguments: argparse.Namespace, source: Path, setup: Setup) -> Inspection:
    return prepared(source, setup, **{name: getattr(arguments, name, None) for name in ("format", "points", "program")})


def job_from(arguments: argparse.Namespace, source: Path) -> Job:
    given, setup = vars(arguments), setup_from(arguments)
    kinds = tuple(checked_kind(kind) for kind in given.get("to", ()))
    style = Style(given.get("magnification"), given.get("colour", "decision"), given.get("units"))
    job = Job(source, given.get("output", Path()), kinds, setup, style, advice=not given.get("no_advice"))
    return replace(job, format=given.get("format"), points=given.get("points"), program=given.get("program"))


def refuse_overwriting(arguments: argparse.Namespace, flag: str, target: Path, inputs: Iterable[Path]) -> None:
    """`target`, which `flag` names, must be none of the inputs and none of the files that other flags name."""
    read = [*inputs, *filter(None, (getattr(arguments, name, None) for name in _INPUT_FLAGS))]
    if target.exists() and any(path.exists() and target.samefile(path) for path in read):
        raise InputError("is an input, which is never changed", file=target, remedy=f"Give {flag} another name.")


def write_json(arguments: argparse.Namespace, kind: str, table: Mapping[str, Any], inputs: Iterable[Path]) -> None:
    """What --json asks of a command whose answer is not an annotated result."""
    if arguments.json is not None:
        refuse_overwriting(arguments, "--json", arguments.json, inputs)
        record = {"kind": kind, "format": 1, "version": __version__, **table}
        write_atomically(arguments.json, json.dumps(record, indent=1, ensure_ascii=False, allow_nan=False) + "\n")
        print(f"\nWrote {printable(str(arguments.json))}")
