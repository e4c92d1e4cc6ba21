"""Jobs on this computer's cores. Each worker has one file at a time, so a worker's death points to its file."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
from collections import Counter, deque
from collections.abc import Generator, Sequence
from multiprocessing.connection import wait
from typing import Any

from .jobs import Job
from .outcome import Outcome, Work, attempt, worker_died

# A worker may die through no fault of its file, so the file gets a second one.
_TRIES = 2


def in_pool(jobs: Sequence[Job], workers: int, work: Work = attempt) -> Generator[tuple[int, Outcome], None, None]:
    """Each job's index and outcome, as they finish. Closing the generator ends the workers."""
    # Workers start afresh, as they must on Windows: a forked one would inherit locks that other threads hold.
    context = multiprocessing.get_context("spawn")
    waiting, deaths = deque(range(len(jobs))), Counter[int]()
    processes: dict[Any, Any] = {}
    busy: dict[Any, int] = {}

    def hand_on(line: Any) -> None:
        busy[line] = waiting.popleft()
        # If the worker is dead, the next read says so.
        with contextlib.suppress(OSError):
            line.send(jobs[busy[line]])

    try:
        while waiting or busy:
            # Windows can wait for no more than 63 pipes at a time.
            while waiting and len(busy) < (min(workers, 60) if os.name == "nt" else workers):
                ours, theirs = context.Pipe()
                process = context.Process(target=_serve, args=(theirs, work), daemon=True)
                process.start()
                processes[ours] = process
                theirs.close()
                hand_on(ours)
            ready: list[Any] = wait(list(busy))
            for line in ready:
                index = busy.pop(line)
                try:
                    outcome = line.recv()
                except (EOFError, OSError):
                    _end(line, processes.pop(line))
                    deaths[index] += 1
                    if deaths[index] < _TRIES:
                        waiting.append(index)
                    else:
                        yield index, worker_died(jobs[index], _TRIES)
                    continue
                if waiting:
                    hand_on(line)
                yield index, outcome
    finally:
        for line, process in processes.items():
            _end(line, process)


def _end(line: Any, process: Any) -> None:
    process.terminate()
    process.join()
    line.close()


def _serve(line: Any, work: Work) -> None:
    # Ctrl-C reaches every process of the terminal, and it is the parent that decides what becomes of the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with contextlib.suppress(EOFError, OSError):
        while True:
            line.send(work(line.recv()))
