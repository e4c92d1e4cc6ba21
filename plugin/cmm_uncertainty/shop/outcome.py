"""What became of one file, small enough to send between processes and to keep for a whole archive."""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from cmm_formats.errors import InputError

from ..decision.gate import Hold, holds, standings
from ..execution.processes import TRIES
from ..files.atomic import CannotWrite
from ..outputs.wording import attention_line
from . import jobs

#: `bad` is the input's fault, `unwritable` the output folder's, and `fault` ours.
Status = Literal["done", "bad", "unwritable", "fault"]


@dataclass(frozen=True)
class Outcome:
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


Work = Callable[[jobs.Job], Outcome]


def attempt(job: jobs.Job) -> Outcome:
    """Run a job. Whatever goes wrong with it is in the outcome, and only an interruption is raised."""
    try:
        done = jobs.run(job)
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


def worker_died(job: jobs.Job) -> Outcome:
    reason = (
        f"the process that worked on it died {TRIES} times, perhaps for lack of memory. "
        "Run `cmmu annotate` on this file alone, and report it if that dies too."
    )
    return Outcome(job.source, "fault", reason)
