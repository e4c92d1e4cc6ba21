"""Work on two cores. NumPy lets go of the interpreter while it works, so threads will do."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

#: For each job that helper processes are at work on, how many cores they take.
cores_of_helpers: dict[object, int] = {}


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def spare_cores() -> int:
    """Those that one job may take beside its own: none in a worker of a batch, and fewer than CMMU_THREADS."""
    # It is slow to import, and a worker has it already.
    if "multiprocessing" in sys.modules and sys.modules["multiprocessing"].parent_process() is not None:
        return 0
    allowed = os.environ.get("CMMU_THREADS", "")
    cores = min(usable_cores(), int(allowed)) if allowed.isdecimal() else usable_cores()
    return max(cores - 1 - sum(cores_of_helpers.values()), 0)


def in_parallel(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """The outcomes in order."""
    if len(items) < 2 or not spare_cores():
        return [work(item) for item in items]
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(work, items))


def meanwhile(work: Callable[[], Outcome], is_long: bool) -> Callable[[], Outcome]:
    """Leaves one long NumPy call to a spare core, if there is one. What is returned waits for its outcome."""
    if is_long and spare_cores():
        return _second_core(os.getpid()).submit(work).result
    outcome = work()
    return lambda: outcome


@cache
def _second_core(process: int) -> ThreadPoolExecutor:
    """One for each process, since a thread does not survive a fork."""
    return ThreadPoolExecutor(1)
