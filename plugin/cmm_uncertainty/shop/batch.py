"""Many files with one setup: in this process, in a pool, or on a cluster. The figures are the same on all three."""

from __future__ import annotations

import contextlib
import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..execution.processes import in_isolation
from ..files.atomic import remove_unfinished, writing
from ..files.names import writable
from .cluster import on_cluster
from .inputs import output_stems
from .jobs import Job, Outcome, Work, attempt, worker_died


def jobs_for(model: Job, sources: Sequence[Path]) -> list[Job]:
    """A job like `model` for each source, with outputs that no other one writes."""
    tag = secrets.token_hex(4)
    pairs = zip(sources, output_stems(sources, model.folder), strict=True)
    return [replace(model, source=source, stem=stem, tag=tag) for source, stem in pairs]


def run_batch(
    jobs: Sequence[Job],
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    work: Work = attempt,
) -> list[Outcome]:
    """One outcome for each job, in the jobs' order."""
    places = {(job.folder, job.tag) for job in jobs}
    for folder, _ in places:
        with writing(folder):
            writable(folder).mkdir(parents=True, exist_ok=True)
    if scheduler is not None:
        finishing = on_cluster(jobs, scheduler, work)
    elif workers > 1 and len(jobs) > 1:
        finishing = in_isolation(work, jobs, workers, worker_died)
    else:
        finishing = ((index, work(job)) for index, job in enumerate(jobs))
    outcomes: dict[int, Outcome] = {}
    try:
        with contextlib.closing(finishing):
            for index, outcome in finishing:
                outcomes[index] = outcome
                if progress:
                    progress(len(outcomes), len(jobs))
    finally:
        for folder, tag in places:
            remove_unfinished(folder, tag)
    return [outcomes[index] for index in range(len(jobs))]
