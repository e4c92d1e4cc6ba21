"""An output file that appears whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import time
from collections.abc import Iterator
from pathlib import Path

from cmm_formats.errors import InputError

from .names import writable

PARTIAL_PREFIX = ".cmmu-partial-"
#: How long a file that another program holds is waited for, in seconds. A virus scanner lets go sooner.
PATIENCE = 2.0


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
