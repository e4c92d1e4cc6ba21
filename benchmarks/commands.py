"""Times a whole process, with this code or with an earlier commit's. It needs Linux."""

from __future__ import annotations

import io
import os
import subprocess
import sys
import tarfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

REPOSITORY = Path(__file__).resolve().parents[1]
CMMU = "import sys; from cmm_uncertainty.cli import main; sys.exit(main())"
# The child reports its own peak: what the kernel tells a parent includes the parent's memory at the fork.
PEAK = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read())); "


class Run(NamedTuple):
    seconds: float
    peak_gib: float
    #: What it printed on standard error.
    said: str = ""


class WrongStatus(RuntimeError):
    """A process did not end with the exit status that was expected."""


def python(program: str, *words: object, cores: int = 2, tree: Path = REPOSITORY, status: int = 0) -> Run:
    """One run on so many cores, with the packages in `tree`. It must end with this `status`."""
    chosen = sorted(os.sched_getaffinity(0))[:cores]
    started = time.perf_counter()
    ended = subprocess.run(
        [sys.executable, "-c", PEAK + program, *map(str, words)],
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(str(tree / each) for each in ("formats", "plugin"))},
        preexec_fn=lambda: os.sched_setaffinity(0, chosen),
    )
    seconds, said = time.perf_counter() - started, ended.stderr.decode()
    if ended.returncode != status:
        raise WrongStatus(f"{' '.join(map(str, words))} ended with {ended.returncode}, not {status}: {said}")
    return Run(seconds, int(ended.stdout.rpartition(b"VmHWM:")[2].split()[0]) / 2**20, said)


def annotate(source: Path, out: Path, *flags: object, cores: int = 2, tree: Path = REPOSITORY, status: int = 0) -> Run:
    """It writes QIF and JSON, unless the flags say otherwise."""
    kinds = () if "--to" in flags else ("--to", "qif,json")
    return python(CMMU, "annotate", source, "-o", out, *kinds, *flags, cores=cores, tree=tree, status=status)


@cache
def tree_of(commit: str, folder: Path) -> Path:
    """The packages as they were at that commit, below `folder`."""
    command = ["git", "archive", commit, "formats", "plugin"]
    archive = subprocess.run(command, cwd=REPOSITORY, check=True, stdout=subprocess.PIPE).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / commit, filter="data")
    return compiled(folder / commit)


def compiled(tree: Path) -> Path:
    """With its byte code, as after an installation."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", tree / "formats", tree / "plugin"], check=True)
    return tree


def results_in(out: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in out.glob("*.json")}


def missing_or_different(first: Path, second: Path, expected: int) -> int:
    """How many of the `expected` results are not in both folders with the same bytes."""
    others = results_in(second)
    return expected - sum(others.get(name) == result for name, result in results_in(first).items())
