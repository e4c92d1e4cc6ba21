"""Shares of one job in further processes, where the interpreter itself is the bottleneck.

A helper is a new interpreter that is spoken to through its standard streams. Unlike one from `multiprocessing`, it
does not run the user's script again, so that needs no `__main__` guard. Nothing depends on a helper: this process
works too, and does whatever a helper is too late for or fails at.
"""

from __future__ import annotations

import contextlib
import gc
import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, Generic, TypeVar

from .threads import at_work, spare_cores

Share = TypeVar("Share")
Outcome = TypeVar("Outcome")

# Whatever else writes to standard output must not get between the answers.
_START = (
    "import gc, os, pickle, sys; gc.disable(); answers = os.fdopen(os.dup(1), 'wb'); os.dup2(2, 1); "
    f"sys.path[:] = pickle.load(sys.stdin.buffer); from {__name__} import serve; serve(sys.stdin.buffer, answers)"
)
_ONE_THREAD = dict.fromkeys(("CMMU_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Helpers(Generic[Share, Outcome]):
    """Processes for one job. They import `module` while this one gets the work ready."""

    def __init__(self, module: str) -> None:
        self._module, self._prepare = module, b""
        self._waiting: deque[tuple[int, Share]] = deque()
        self._done: dict[int, Outcome] = {}
        #: Each process, and the lock that is held while it has shares.
        self._team: dict[object, threading.Lock] = {}
        self._given = threading.Event()
        self._stack = contextlib.ExitStack()

    def need(self, most: int) -> None:
        """Have so many, as far as there are cores. With 0, any that were started are stopped."""
        if not most:
            self._stack.close()
            self._team.clear()
        for _ in range(len(self._team), min(most, spare_cores()) if _can_start() else 0):
            with contextlib.suppress(OSError):
                self._stack.enter_context(self._helper())

    def __enter__(self) -> Helpers[Share, Outcome]:
        return self

    def __exit__(self, *_: object) -> None:
        self._waiting.clear()
        self._given.set()
        self._stack.close()

    def outcomes(
        self,
        work: Callable[[Share], Outcome],
        prepare: Callable[[], Callable[[Share], Outcome]],
        shares: Sequence[Share],
        done: Callable[[int], object] = lambda count: None,
    ) -> list[Outcome]:
        """In order. This process does `work` from the first share on, and the helpers start at the last.

        `prepare` must pickle, and gives a helper the same `work`. `done` is told how many shares are finished.
        """
        if self._team:
            self._prepare = pickle.dumps(prepare, pickle.HIGHEST_PROTOCOL)
        self._waiting.extend(enumerate(shares))
        at_work.update(self._team)
        self._given.set()
        for index, share in _taken(self._waiting.popleft):
            self._done[index] = work(share)
            done(len(self._done))
        for busy in self._team.values():
            # With a time limit, Ctrl-C is heard on Windows too.
            while not busy.acquire(timeout=0.2):
                pass
            busy.release()
        return [self._done[index] if index in self._done else work(share) for index, share in enumerate(shares)]

    @contextlib.contextmanager
    def _helper(self) -> Iterator[None]:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._team[process] = threading.Lock()
        feeder = threading.Thread(target=self._feed, args=(process, self._team[process]), daemon=True)
        try:
            feeder.start()
            yield
        finally:
            process.kill()
            process.wait()
            at_work.discard(process)

    def _feed(self, process: Any, busy: threading.Lock) -> None:
        # A fault of the work itself is met again, and reported, when this process does that share.
        with contextlib.suppress(Exception), process.stdout, process.stdin:
            _send(process.stdin, sys.path)
            _send(process.stdin, self._module)
            self._given.wait()
            process.stdin.write(self._prepare)
            process.stdin.flush()
            pickle.load(process.stdout)
            with busy:
                sent: deque[int] = deque()
                for index, share in _taken(self._waiting.pop):
                    _send(process.stdin, share)
                    sent.append(index)
                    # Until near the end it has its next share in hand, and so never waits for this thread.
                    while len(sent) > (len(self._waiting) > 3 * len(self._team)):
                        self._done[sent.popleft()] = pickle.load(process.stdout)
                for index in sent:
                    self._done[index] = pickle.load(process.stdout)
                # Its memory is given back while this process goes on.
                process.kill()
        at_work.discard(process)


def serve(questions: IO[bytes], answers: IO[bytes]) -> None:
    """A helper's life. It ends with its questions, so it does not outlive the process that asks them."""
    importlib.import_module(pickle.load(questions))
    work = pickle.load(questions)()
    # What has been made so far is kept to the end, so the collector need never look at it.
    gc.freeze()
    gc.enable()
    _send(answers, "ready")
    with contextlib.suppress(EOFError):
        while True:
            _send(answers, work(pickle.load(questions)))


def _send(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def _taken(take: Callable[[], Share]) -> Iterator[Share]:
    while True:
        try:
            yield take()
        except IndexError:
            return


def _can_start() -> bool:
    """Not where Python is part of another program, nor from the threads of one that shares out the cores itself."""
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)
    return is_python and threading.current_thread() is threading.main_thread()
