"""Work in further processes, where the interpreter itself is the bottleneck.

They are loky's. Unlike those of `multiprocessing`, they do not run the user's script again, so that needs no `__main__`
guard, and they can be sent a function that the script defines. Each has one thread of BLAS, and ends with this process.
"""

from __future__ import annotations

import gc
import importlib
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from .threads import Item, Outcome, cores_of_helpers, spare_cores

#: A process may die through no fault of its item, so `in_isolation` gives the item a second one.
TRIES = 2

# Windows can wait for no more than 63 handles at a time.
_MOST_PROCESSES = 60 if os.name == "nt" else sys.maxsize
_ENVIRONMENT = {
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # Otherwise loky takes a large part after a small one for a leak, and warns of it.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
}


class _Pool(NamedTuple):
    executor: Any
    #: Fails if the processes never came up.
    started: Future[None]


#: The helper from `helper_getting_ready`, until it is given work.
_ready: list[_Pool] = []


def in_processes(
    work: Callable[[Item], Outcome],
    items: Sequence[Item],
    helpers: int,
    make_work: Callable[[], Callable[[Item], Outcome]] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Outcome]:
    """The outcomes in order. This process works from the first item on, and `helpers` processes from the last.

    Nothing depends on a helper: what it fails at is done here, so a fault of the work itself is raised here too.
    Where `work` cannot be pickled, `make_work` can, and gives a helper the same. `progress` is told of each item.

    >>> in_processes(abs, [-1, 2, -3], helpers=1)
    [1, 2, 3]
    """
    helpers = min(helpers, len(items) - 1, _MOST_PROCESSES)
    outcomes, finished, told = [], set[int](), 0

    def note(index: int, future: Future[Outcome]) -> None:
        if future.exception() is None:
            finished.add(index)

    with _handed_out(make_work or (lambda: work), items, helpers) as futures:
        for index, future in futures.items():
            future.add_done_callback(partial(note, index))
        for index, item in enumerate(items):
            # Once there is a helper for each unfinished item, this one has been begun, and waiting is quicker.
            if index in futures and len(items) - len(finished) <= helpers:
                _first_done([futures[index]])
            is_helped = index in futures and futures[index].done() and futures[index].exception() is None
            outcomes.append(futures[index].result() if is_helped else work(item))
            finished.add(index)
            while progress and told < len(finished):
                told += 1
                progress(told, len(items))
    return outcomes


def in_isolation(
    work: Callable[[Item], Outcome], items: Sequence[Item], processes: int, if_fatal: Callable[[Item], Outcome]
) -> Generator[tuple[int, Outcome], None, None]:
    """Each item's index and outcome, as they finish, for work that may kill its process. Closing ends the processes.

    A process has one item at a time, so its death points to its item and stops no other. `if_fatal` gives the outcome
    of an item that has killed TRIES of them. This process works only if no other can be started.
    """
    waiting, deaths = deque(range(len(items))), Counter[int]()
    idle: list[_Pool] = []
    busy: dict[Future[Outcome], tuple[_Pool, int]] = {}
    with ExitStack() as stack:
        while waiting or busy:
            while waiting and len(busy) < processes:
                is_new = not idle
                try:
                    pool = _start(stack, 1) if is_new else idle.pop()
                    future = pool.executor.submit(work, items[waiting[0]])
                except Exception:
                    # One that died while it was idle is replaced.
                    if is_new:
                        processes -= 1
                else:
                    busy[future] = pool, waiting.popleft()
            if not busy:
                index = waiting.popleft()
                yield index, work(items[index])
                continue
            for future in _first_done(busy):
                pool, index = busy.pop(future)
                if not isinstance(future.exception(), BrokenExecutor):
                    idle.append(pool)
                    yield index, future.result()
                elif pool.started.exception():
                    processes -= 1
                    waiting.appendleft(index)
                else:
                    deaths[index] += 1
                    if deaths[index] < TRIES:
                        waiting.append(index)
                    else:
                        yield index, if_fatal(items[index])


def spare_helpers() -> int:
    """How many a job may take unasked: none from a thread, whose program shares out the cores itself."""
    return spare_cores() if threading.current_thread() is threading.main_thread() else 0


@contextmanager
def helper_getting_ready(module: str) -> Iterator[None]:
    """One helper imports `module` meanwhile, so that `in_processes` need not wait for that."""
    with ExitStack() as stack:
        if most := min(spare_helpers(), _MOST_PROCESSES):
            stack.callback(_ready.clear)
            with suppress(Exception):
                _ready.append(_start(stack, most, module))
        yield


def stop_ready_helper() -> None:
    """For a job that turns out to have no work for the helper from `helper_getting_ready`."""
    if threading.current_thread() is threading.main_thread() and _ready:
        _ready.pop().executor.shutdown(kill_workers=True)


@contextmanager
def _handed_out(
    make_work: Callable[[], Callable[[Item], Outcome]], items: Sequence[Item], helpers: int
) -> Iterator[dict[int, Future[Outcome]]]:
    """By index, the futures of all items but the first. There are none if the helpers cannot be started."""
    futures: dict[int, Future[Outcome]] = {}
    with ExitStack() as stack:
        if helpers > 0:
            with suppress(Exception):
                import cloudpickle

                pool = _ready.pop() if _ready else _start(stack, helpers)
                # It may hold all points of a file, which is too much to send with each item.
                recipe = _temporary_folder(stack) / "work"
                stack.callback(pool.executor.shutdown, kill_workers=True)
                recipe.write_bytes(cloudpickle.dumps(make_work))
                _grow(pool.executor, helpers)
                futures = {i: pool.executor.submit(_work_on, recipe, items[i]) for i in range(len(items) - 1, 0, -1)}
                # The cores are free for this process's threads once the helpers' last item is done.
                cores_of_helpers[recipe] = helpers
                futures[1].add_done_callback(lambda _: cores_of_helpers.pop(recipe))
        yield futures


def _temporary_folder(stack: ExitStack) -> Path:
    """It is removed as `stack` closes or, if this process is killed before that, by loky's resource tracker."""
    from loky.backend import resource_tracker

    folder = tempfile.mkdtemp(prefix="cmmu-")
    stack.callback(shutil.rmtree, folder, ignore_errors=True)
    # The simple format holds only ASCII. A path that is too long for either goes untracked.
    resource_tracker._resource_tracker._use_simple_format = False
    with suppress(ValueError):
        resource_tracker.register(folder, "folder")
        stack.callback(resource_tracker.unregister, folder, "folder")
    return Path(folder)


def _start(stack: ExitStack, most: int, module: str = __name__) -> _Pool:
    """One process, which imports `module` at once, in a pool that can grow to `most`. It is killed as `stack` closes.

    How a start fails varies with the system.
    """
    # It is slow to import, and most jobs do without.
    from loky import ProcessPoolExecutor

    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        raise OSError("Python is part of another program")
    with _starting():
        executor = ProcessPoolExecutor(most, initializer=_begin, initargs=(_lifeline()[0],), env=_ENVIRONMENT)
        stack.callback(executor.shutdown, kill_workers=True)
    return _Pool(executor, _grow(executor, 1, module))


def _grow(executor: Any, processes: int, module: str = __name__) -> Future[None]:
    """Start as many as are lacking. The future is that of importing `module` in one of them."""
    # loky fills a pool up to this number whenever it is given work. Its public way to resize waits for all work to end.
    executor._max_workers = processes
    with _starting():
        return executor.submit(_import, module)


@cache
def _lifeline() -> tuple[Any, Any]:
    """The reading and the writing end of a pipe that stays open, and silent, for as long as this process lives."""
    from multiprocessing import Pipe

    return Pipe(duplex=False)


@contextmanager
def _starting() -> Iterator[None]:
    """Sets what each Python that loky starts meanwhile inherits."""
    inherited = {
        # The working folder, which holds the user's files, stays off the import path.
        "PYTHONSAFEPATH": "1",
        # If this process is killed, the resource tracker tidies up without a warning of leaks.
        "PYTHONWARNINGS": f"{os.environ.get('PYTHONWARNINGS', '')},ignore:resource_tracker".lstrip(","),
    }
    with ExitStack() as stack:
        for name, value in inherited.items():
            if name in os.environ:
                stack.callback(os.environ.__setitem__, name, os.environ[name])
            else:
                stack.callback(os.environ.pop, name, None)
            os.environ[name] = value
        stack.enter_context(_signals_put_off())
        yield


@contextmanager
def _signals_put_off() -> Iterator[None]:
    """A process that is interrupted before `_begin`, or left half started by its parent, would print a traceback."""
    heard: list[int] = []
    try:
        with ExitStack() as stack:
            for number in (signal.SIGINT, signal.SIGTERM):
                if threading.current_thread() is threading.main_thread() and signal.getsignal(number) is not None:
                    handler = signal.signal(number, lambda sent, _: heard.append(sent))
                    stack.callback(signal.signal, number, handler)
            if sys.platform != "win32":
                from multiprocessing import resource_tracker

                # Left to loky, the start of this tracker would unblock Ctrl-C, which new processes inherit blocked.
                resource_tracker.ensure_running()
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            yield
    finally:
        for sent in heard:
            signal.raise_signal(sent)


def _first_done(futures: Iterable[Future[Outcome]]) -> set[Future[Outcome]]:
    # With a time limit, Ctrl-C is heard on Windows too.
    while not (done := wait(futures, timeout=0.2, return_when=FIRST_COMPLETED).done):
        pass
    return done


# What follows runs in the further processes.


def _begin(lifeline: Any) -> None:
    # Ctrl-C reaches every process of the terminal, and it is the parent that decides what becomes of the others.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if not os.environ.get("CMMU_DEBUG"):
        # Unless this is set, loky has a process that crashes print its stack.
        os.environ.setdefault("PYTHONFAULTHANDLER", "")
    # Importing makes many small objects that live to the end, so the collector's usual pace only costs time.
    gc.set_threshold(50_000, 20, 100)
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Any) -> None:
    """If their parent is killed, loky's processes would wait for work for ever."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(1)


def _import(module: str) -> None:
    importlib.import_module(module)


def _work_on(recipe: Path, item: object) -> Any:
    return _work_from(recipe)(item)


@cache
def _work_from(recipe: Path) -> Any:
    return pickle.loads(recipe.read_bytes())()
