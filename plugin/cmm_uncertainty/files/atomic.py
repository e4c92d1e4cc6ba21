"""Output files that appear whole or not at all: one alone, or several that replace their earlier versions together.

Several are made in a folder aside. Then all the old ones are moved out before the first new one is moved in, so the
two are never seen mixed. A journal lies aside for as long as that takes, and whoever finds it can undo the swap.
"""

from __future__ import annotations

import contextlib
import errno
import json
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from cmm_formats.errors import InputError

from .names import ON_WINDOWS, writable

PARTIAL_PREFIX = ".cmmu-partial-"
#: How long a file that another program holds is waited for, in seconds. A virus scanner lets go sooner.
PATIENCE = 2.0
_OLD, _JOURNAL = ".cmmu-old", ".cmmu-swap.json"
# Another command may be writing to the same folder. So a swap, and any other unfinished file, is taken for abandoned
# only after this long, in seconds.
_STALE_SWAP, _STALE = 60, 3600


class CannotWrite(InputError):
    """The output folder is at fault, not the input."""


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's refusal to write `path` into an error with a remedy."""
    try:
        yield
    except OSError as error:
        remedy = (
            "Close any program that has it open, such as Excel, and check its permissions; or choose another -o."
            if _is_held(error)
            else "Check the free space and the folder's permissions, or choose another folder with -o."
        )
        raise CannotWrite(f"cannot be written ({error.strerror or error})", file=path, remedy=remedy) from error


def move(source: Path, target: Path) -> None:
    """Rename a file, over `target` if that exists. If another program holds either, wait briefly."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return os.replace(source, target)
        except OSError as error:
            if not _is_held(error) or time.monotonic() >= deadline:
                raise
        time.sleep(0.1)


def _is_held(error: OSError) -> bool:
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


@contextlib.contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a temporary path beside `target`, and move it into place if the block succeeds."""
    final = writable(target)
    partial = final.with_name(f"{PARTIAL_PREFIX}{secrets.token_hex(6)}")
    try:
        with writing(target):
            final.parent.mkdir(parents=True, exist_ok=True)
            yield partial
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
            move(partial, final)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_atomically(target: Path, content: bytes | str) -> None:
    """Write bytes, or text as UTF-8."""
    with atomic_path(target) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


@contextlib.contextmanager
def folder_aside(folder: Path, tag: str = "") -> Iterator[Path]:
    """An empty folder for files that `publish` is to move into `folder`. `tag` is for `remove_unfinished`."""
    aside = writable(folder) / f"{PARTIAL_PREFIX}{tag}-{secrets.token_hex(4)}"
    try:
        with writing(folder):
            aside.mkdir(parents=True)
        yield aside
    finally:
        _discard(aside)


def publish(aside: Path, folder: Path, retired: Iterable[str] = ()) -> None:
    """Move every file in or below `aside` into `folder`, and remove from there those named in `retired`.

    If that fails or is interrupted, both folders are left as they were. Raises CannotWrite, which names the file.
    """
    aside, home = writable(aside), writable(folder)
    with writing(folder):
        _undo(aside, home)
        new = [path.relative_to(aside).as_posix() for path in sorted(aside.rglob("*")) if path.is_file()]
        new = [name for name in new if not name.startswith((_OLD, PARTIAL_PREFIX))]
        old = [name for name in dict.fromkeys([*new, *retired]) if os.path.lexists(home / name)]
    try:
        for name in old:
            with writing(folder / name):
                _wait_until_free(home / name)
        write_atomically(aside / _JOURNAL, json.dumps({"old": old, "new": {n: _stamp(aside / n) for n in new}}))
        for names, source, target in ((old, home, aside / _OLD), (new, aside, home)):
            for name in names:
                with writing(folder / name):
                    _move_below(name, source, target)
        with writing(folder):
            (aside / _JOURNAL).unlink()
    except BaseException as error:
        try:
            _undo(aside, home)
        except OSError as second:
            problem = f"holds earlier outputs that could not be put back ({second.strerror or second})"
            remedy = "Close any program that has an output open, and run the command again."
            raise CannotWrite(problem, file=aside / _OLD, remedy=remedy) from error
        if isinstance(error, CannotWrite):
            error.problem += ", so no output was changed"
        raise


def remove_unfinished(folder: Path, tag: str) -> None:
    """Clear away what stopped jobs with this tag left behind."""
    for aside in writable(folder).glob(f"{PARTIAL_PREFIX}{tag}-*"):
        _discard(aside)


def remove_abandoned(folder: Path) -> None:
    """Clear away what killed commands left behind."""
    for path in writable(folder).glob(f"{PARTIAL_PREFIX}*"):
        with contextlib.suppress(OSError):
            if time.time() - path.stat().st_mtime > (_STALE_SWAP if (path / _JOURNAL).exists() else _STALE):
                _discard(path) if path.is_dir() else path.unlink()


def _discard(aside: Path) -> None:
    """It stays if it holds old outputs that cannot be put back yet."""
    with contextlib.suppress(OSError):
        _undo(aside, aside.parent)
        shutil.rmtree(aside, ignore_errors=True)


def _wait_until_free(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "a folder has its name")
    if ON_WINDOWS and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only")
    # Windows refuses even this while the file is open.
    move(path, path)


def _undo(aside: Path, folder: Path) -> None:
    """Take back an unfinished swap, if there is one. Files that a later command has written stay."""
    if not (aside / _JOURNAL).is_file():
        return
    journal = json.loads((aside / _JOURNAL).read_bytes())
    for name, stamp in journal["new"].items():
        if not (aside / name).exists() and _stamp(folder / name) == stamp:
            _move_below(name, folder, aside)
        if "/" in name:
            with contextlib.suppress(OSError):
                (folder / name).parent.rmdir()
    moved = [name for name in journal["old"] if os.path.lexists(aside / _OLD / name)]
    if not any(os.path.lexists(folder / name) for name in moved):
        for name in moved:
            _move_below(name, aside / _OLD, folder)
    (aside / _JOURNAL).unlink()


def _move_below(name: str, source: Path, target: Path) -> None:
    if not (below := (target / name).parent).is_dir():
        below.mkdir(parents=True, exist_ok=True)
        # Whoever may write to a shared folder must be able to write to this one too.
        with contextlib.suppress(OSError):
            shutil.copymode(below.parent, below)
    move(source / name, target / name)


def _stamp(path: Path) -> list[int] | None:
    try:
        return [(found := path.stat()).st_size, found.st_mtime_ns]
    except OSError:
        return None
