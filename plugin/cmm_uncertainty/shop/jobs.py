"""One file, from input to outputs, and what became of it: the unit of work of every command that annotates."""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from cmm_formats.errors import InputError
from cmm_formats.findings import Finding
from cmm_formats.results import Result
from cmm_formats.sheets.record import unstated

from ..api import annotated
from ..decision.gate import Hold, holds, standings
from ..execution.processes import TRIES
from ..files.atomic import CannotWrite, folder_aside, publish
from ..files.names import writable
from ..outputs.registry import NotWritten, Style, files_of, write
from ..outputs.wording import attention_line
from ..setup.sections import Setup
from . import owners
from .inputs import output_stems

#: `bad` is the input's fault, `unwritable` the output folder's, and `fault` ours.
Status = Literal["done", "bad", "unwritable", "fault"]


@dataclass(frozen=True)
class Job:
    source: Path
    folder: Path
    kinds: tuple[str, ...]
    setup: Setup
    style: Style = field(default_factory=Style)
    format: str | None = None
    points: Path | None = None
    program: Path | None = None
    #: Whether a report says what would help the values in doubt.
    advice: bool = True
    #: What the outputs are named after. None leaves that until they are written.
    stem: str | None = None
    #: Marks the job's unfinished files, so that whoever stops it can remove them.
    tag: str = ""

    def output(self, kind: str) -> Path:
        return self.folder / f"{self.stem or self.source.stem}.uncertainty.{kind}"


@dataclass(frozen=True)
class Done:
    result: Result
    written: tuple[Path, ...]
    #: Why some outputs could not be made on this computer, or what they lack.
    skipped: tuple[str, ...]


def result_of(job: Job, progress: Callable[[int, int], None] | None = None) -> Result:
    inspection, result = annotated(
        job.source, job.setup, progress, format=job.format, points=job.points, program=job.program
    )
    if job.advice and "html" in job.kinds:
        from ..studies.planning.advice import with_advice

        try:
            return with_advice(result, inspection, job.setup)
        except Exception as error:
            # The figures stand without the advice, so a fault in it must not cost the user the report.
            if os.environ.get("CMMU_DEBUG"):
                raise
            note = Finding("advice-failed", kind=type(error).__name__, error=str(error))
            return replace(result, notes=(*result.notes, note))
    return result


def run(job: Job, progress: Callable[[int, int], None] | None = None) -> Done:
    """The outputs replace the earlier ones together or not at all."""
    # A folder that cannot have this name is refused before the work, not after it.
    home = writable(job.folder)
    result = result_of(job, progress)
    stem = job.stem or output_stems([job.source], job.folder)[0]
    job = replace(job, stem=stem)
    made, skipped = list[str](), list[str]()
    with folder_aside(job.folder, job.tag) as aside:
        for kind in job.kinds:
            path = job.output(kind)
            if os.path.exists(path) and path.samefile(job.source):
                raise InputError("is the input, which is never changed", file=path, remedy="Choose another folder.")
            try:
                write(result, aside / path.name, **vars(job.style))
                made.append(kind)
                skipped += _left_unstated(result) if kind == "pdf" else ()
            except NotWritten as reason:
                earlier = f" The earlier {path.name} is removed." * os.path.exists(home / path.name)
                skipped.append(f"{reason}{earlier}")
            except CannotWrite as error:
                error.file = os.fspath(path)
                raise
        if owners.needs_label(job.folder, stem, job.source, made):
            owners.write_label(aside, stem, job.source)
        if owners.belongs_to_other_input(job.folder, stem, job.source):
            problem = "was written meanwhile for another input, so no output was changed"
            raise CannotWrite(
                problem, file=job.output("*"), remedy="Run the command again: it then takes another name."
            )
        earlier_files = [name for kind in job.kinds for name in files_of(home / job.output(kind).name)]
        publish(aside, job.folder, earlier_files)
    return Done(result, tuple(map(job.output, made)), tuple(dict.fromkeys(skipped)))


def _left_unstated(result: Result) -> list[str]:
    keys = ", ".join(unstated(result))
    if not keys:
        return []
    return [f"The PDF does not state: {keys}. Before it is signed, give them under [report] or with --report."]


@dataclass(frozen=True)
class Outcome:
    """What became of one file, small enough to send between processes and to keep for a whole archive."""

    source: Path
    status: Status
    #: Why it failed, with the remedy.
    reason: str = ""
    parts: int = 0
    #: How many values got an uncertainty, and how many got none.
    values: int = 0
    without: int = 0
    not_reproduced: int = 0
    decisions: dict[str, int] = field(default_factory=dict)
    holds: tuple[Hold, ...] = ()
    assumptions: tuple[str, ...] = ()
    written: tuple[Path, ...] = ()
    skipped: tuple[str, ...] = ()
    #: The values that need attention, in a line.
    attention: str = ""


Work = Callable[[Job], Outcome]


def attempt(job: Job) -> Outcome:
    """Run a job. Whatever goes wrong with it is in the outcome, and only an interruption is raised."""
    try:
        done = run(job)
    except CannotWrite as error:
        return Outcome(job.source, "unwritable", str(error))
    except (InputError, OSError) as error:
        if isinstance(error, InputError) and error.file == os.fspath(job.source):
            # The outcome names the file already.
            error.file = None
        return Outcome(job.source, "bad", str(error))
    except MemoryError:
        return Outcome(job.source, "bad", "needs more memory than there is. Thin the points, or lower --jobs.")
    except Exception as error:
        if os.environ.get("CMMU_DEBUG"):
            traceback.print_exception(error)
        reason = (
            f"a fault of ours, not of your file ({type(error).__name__}: {error}). "
            "Please report it, with what `cmmu annotate` prints for this file under CMMU_DEBUG=1."
        )
        return Outcome(job.source, "fault", reason)
    everything = [c for part in done.result.parts for c in part.characteristics]
    values = sum(c.U is not None for c in everything)
    return Outcome(
        job.source,
        "done",
        parts=len(done.result.parts),
        values=values,
        without=len(everything) - values,
        not_reproduced=sum(c.reproduced is False for c in everything),
        decisions=standings(everything),
        holds=holds(done.result),
        assumptions=done.result.assumptions,
        written=done.written,
        skipped=done.skipped,
        attention=attention_line(done.result),
    )


def worker_died(job: Job) -> Outcome:
    reason = (
        f"the process that worked on it died {TRIES} times, perhaps for lack of memory. "
        "Run `cmmu annotate` on this file alone, and report it if that dies too."
    )
    return Outcome(job.source, "fault", reason)
