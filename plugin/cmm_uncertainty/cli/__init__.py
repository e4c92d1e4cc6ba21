"""The `cmmu` command. Each subcommand is a module with `configure(parser)` and `run(arguments)`."""

from __future__ import annotations

import argparse
import atexit
import gc
import importlib
import io
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout

from ..version import __version__
from .terminal import Unbreakable, printable

DONE, FAULT, BAD_INPUT, FAIL_ON, INTERRUPTED = 0, 1, 2, 3, 130

#: Each command's help. Its module has the same name, and is imported only when the command is run.
COMMANDS = {
    "annotate": "add uncertainties and decisions to CMM results",
    "watch": "annotate what the CMM's software drops into a folder",
    "plan": "predict U before measuring, and try what would lower it",
    "blackbox": "uncertainties of another program's results, by numerical differences",
    "calibrated": "U from repeated results on a calibrated workpiece, beside the model's",
    "learn": "learn from scans, repeat runs, a calibrated workpiece or a length test",
    "view": "review the uncertainties on the part, in a 3D window",
    "demo": "annotate the bundled example",
    "init": "write a commented setup file",
    "inspect": "say what a file holds, and what would most improve the answer",
    "compare": "normalised errors (En) between two annotated results",
    "validate": "check a QIF file against the schemas",
    "verify": "test on simulated parts how often the intervals hold the truth",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # The matrices are small, and starting a pool of BLAS threads costs more than it gains.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing and reading make many small objects that live to the end, so the collector's usual pace only costs time.
    gc.set_threshold(50_000, 20, 100)
    if argv is None:
        # In a process of our own it need not look at the modules at all, nor at anything as the process ends.
        gc.disable()
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    with redirect_stdout(Unbreakable(sys.stdout)), redirect_stderr(Unbreakable(sys.stderr)):  # type: ignore[type-var]
        status = _status(words, argv is None)
        sys.stdout.flush()
    return status


def _status(words: list[str], is_own_process: bool) -> int:
    try:
        return _run(words, is_own_process)
    except KeyboardInterrupt:
        print("\ncmmu: interrupted. No output was left half written.", file=sys.stderr)
        return INTERRUPTED
    except MemoryError:
        print("cmmu: out of memory. Ask for fewer trials, or thin the points.", file=sys.stderr)
        return BAD_INPUT
    except Exception as error:
        from cmm_formats.errors import InputError

        if isinstance(error, InputError | OSError):
            print(f"cmmu: {printable(str(error))}", file=sys.stderr)
            return BAD_INPUT
        if os.environ.get("CMMU_DEBUG"):
            traceback.print_exception(error)
        print(
            f"cmmu: a fault of ours, not of your file ({type(error).__name__}: {printable(str(error))}). "
            "Please report it, with what the same command prints under CMMU_DEBUG=1.",
            file=sys.stderr,
        )
        return FAULT


def _run(words: list[str], is_own_process: bool) -> int:
    parser = argparse.ArgumentParser(
        prog="cmmu",
        description="Measurement uncertainty and conformity decisions for CMM results.",
        epilog="Start with `cmmu demo`. Exit status: 0 done, 2 bad input or usage, 3 --fail-on met, 1 a fault of ours.",
    )
    parser.add_argument("--version", action="version", version=f"cmm-uncertainty {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if words[:1] == [name]:
            module = importlib.import_module(f"{__name__}.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    if is_own_process:
        gc.freeze()
        gc.enable()
    if not words:
        parser.print_help()
        return BAD_INPUT
    try:
        arguments = parser.parse_args(words)
    except SystemExit as stop:
        return int(stop.code or 0)
    return int(arguments.run(arguments))
