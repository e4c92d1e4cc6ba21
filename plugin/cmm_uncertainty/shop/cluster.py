"""The same jobs on a Dask cluster whose workers see the same folders under the same paths."""

from __future__ import annotations

import os
import threading
from collections.abc import Generator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cmm_formats.errors import InputError

from ..setup.loading import with_paths
from ..version import __version__
from .jobs import Job, Outcome, Work

_CONNECT_S, _FIRST_WORKER_S = 15, 120
# The graphics library and the limit on BLAS threads belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


def on_cluster(jobs: Sequence[Job], address: str, work: Work) -> Generator[tuple[int, Outcome], None, None]:
    """Each job's index and outcome, as they finish. The scheduler gives a lost worker's files to the others.

    The workers of the Dask cluster must see the same folders under the same paths.
    """
    with _connected(address) as client:
        from distributed import KilledWorker, as_completed

        def submit(index: int) -> Any:
            return client.submit(_on_worker, _with_absolute_paths(jobs[index]), __version__, work, pure=False)

        futures, suspects = {submit(index): index for index in range(len(jobs))}, []
        for future in as_completed(list(futures), loop=client.loop):
            index = futures.pop(future)
            if future.status == "error" and isinstance(future.exception(), KilledWorker):
                suspects.append(index)
            else:
                yield index, _outcome(future, jobs[index])
        # Dask blames every file that a dying worker held. Alone, only the one at fault fails again.
        for index in suspects:
            yield index, _outcome(submit(index), jobs[index])


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        remedy = """In the product's folder, run `pip install ".[dask]"`."""
        raise InputError("needs Dask, which is not installed", place="--scheduler", remedy=remedy) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        raise InputError(f"no scheduler answers at {address} ({error})", place="--scheduler", remedy=remedy) from None
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
    except TimeoutError:
        client.close()
        remedy = f"Start some with `dask worker {address} --nthreads 1 --nworkers auto`."
        raise InputError(f"no worker came within {_FIRST_WORKER_S} s", place="--scheduler", remedy=remedy) from None
    return client


def _outcome(future: Any, job: Job) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except Exception as error:
        reason = (
            f"the cluster did not finish it ({type(error).__name__}: {error}). "
            "Check the workers' logs, and that each has cmm-uncertainty installed."
        )
        return Outcome(job.source, "fault", reason)
    return replace(outcome, source=job.source, written=tuple(job.folder / path.name for path in outcome.written))


def _with_absolute_paths(job: Job) -> Job:
    """A worker has its own working folder."""
    paths: dict[str, Any] = {key: value.absolute() for key, value in vars(job).items() if isinstance(value, Path)}
    return replace(job, setup=with_paths(job.setup, os.path.abspath), **paths)


def _on_worker(job: Job, version: str, work: Work) -> Outcome:
    if version != __version__:
        reason = f"its worker has cmm-uncertainty {__version__}, not {version}. Install the same version everywhere."
        return Outcome(job.source, "bad", reason)
    if not (job.source.parent.is_dir() and job.folder.is_dir()):
        reason = f"its worker does not see both {job.source.parent} and {job.folder}. Mount them under the same paths."
        return Outcome(job.source, "bad", reason)
    with _ONE_AT_A_TIME:
        return work(job)
