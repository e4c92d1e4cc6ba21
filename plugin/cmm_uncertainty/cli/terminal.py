"""Plain text for the terminal: columns, wrapped notes and a progress bar."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TextIO

_COLOURS = {"pass": 34, "fail": "1;31", "inconclusive": "1;33", "conditional-pass": 33, "conditional-fail": 31}
# Work that ends sooner than this shows no bar, in seconds.
_QUIET = 1.5


class Unbreakable:
    """A stream whose reader may leave. The command still runs to its end, so that its exit status is the true one."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115

    def write(self, text: str) -> int:
        with self._even_if_closed():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._even_if_closed():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextlib.contextmanager
    def _even_if_closed(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Windows reports a closed pipe as an invalid argument.
            if error.errno not in (errno.EPIPE, errno.EINVAL):
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would act on."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def columns(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> str:
    """Rows as aligned columns, with a rule under the first. The columns in `right` are flush right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    colour = sys.stdout.isatty() and "NO_COLOR" not in os.environ and (os.name != "nt" or "WT_SESSION" in os.environ)

    def laid(index: int, cell: str) -> str:
        padded = cell.rjust(widths[index]) if index in right else cell.ljust(widths[index])
        return f"\x1b[{_COLOURS[cell]}m{padded}\x1b[0m" if colour and index and cell in _COLOURS else padded

    return "\n".join("  ".join(laid(index, cell) for index, cell in enumerate(row)).rstrip() for row in cells)


def bulleted(title: str, items: Iterable[str], numbered: bool = False) -> str:
    """A titled list, wrapped to the terminal; empty if there are no items."""
    width, lines = min(shutil.get_terminal_size((120, 24)).columns, 120), []
    for number, item in enumerate(items, 1):
        mark = f"  {number}. " if numbered else "  - "
        lines.append(textwrap.fill(printable(item), width, initial_indent=mark, subsequent_indent=" " * len(mark)))
    return "\n".join(["", title, *lines]) if lines else ""


def footnote_marks(notes: Iterable[str], numbers: dict[str, int]) -> str:
    """The numbers of a row's notes. New ones are added to `numbers`, which is printed beneath the table."""
    return ",".join(str(numbers.setdefault(note, len(numbers) + 1)) for note in notes)


def stacked(*sections: str) -> str:
    """One beneath another, without the empty ones."""
    return "\n".join(filter(None, sections))


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of the work done and the whole. The bar appears on a terminal, once the work proves long."""
    started, bar = time.monotonic(), None

    def advance(done: int, whole: int) -> None:
        nonlocal bar
        if bar is None:
            if time.monotonic() - started < _QUIET or not sys.stderr.isatty():
                return
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            bar = shown.enter_context(Progress(console=Console(stderr=True), transient=True))
            bar.add_task(escape(printable(title)))
        bar.update(bar.task_ids[0], completed=done, total=whole)

    with contextlib.ExitStack() as shown:
        yield advance
