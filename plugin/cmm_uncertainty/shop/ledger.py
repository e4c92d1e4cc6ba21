"""The watcher's record of what it has done: one line of JSON an event, each on the disk before the next step."""

from __future__ import annotations

import contextlib
import datetime
import json
import os
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from cmm_formats.errors import InputError
from cmm_formats.plain_data import from_table, to_table
from cmm_formats.text.decoding import fold

from ..decision.gate import Hold
from ..files.atomic import writing

#: The name, size and time of last change, in ns, of each file of an input.
Stamp = tuple[tuple[str, int, int], ...]


@dataclass(frozen=True)
class Entry:
    """`put-off` takes back a `started`, and `unchanged` is a known input that was saved again."""

    event: Literal["started", "put-off", "done", "failed", "unchanged"]
    name: str
    sha256: str
    stamp: Stamp
    #: What its outputs are named after.
    stem: str
    #: The folder in which its outputs wait until this entry is written.
    aside: str = ""
    reason: str = ""
    decisions: dict[str, int] = field(default_factory=dict)
    time: str = ""
    holds: tuple[Hold, ...] = ()
    #: A digest of all else that decided it: the setup, the flags, the files that they name, and our version.
    conditions: str = ""


class Ledger:
    def __init__(self, path: Path) -> None:
        self.path = path
        #: The stamp that each name had when it was last dealt with, and that entry.
        self.latest: dict[str, Entry] = {}
        #: By name and content: how it ended, and the starts that have had no end.
        self.ended: dict[tuple[str, str], Entry] = {}
        self.open_starts: dict[tuple[str, str], int] = {}
        #: By each folded stem that was used, the name of its input.
        self.stems: dict[str, str] = {}
        #: The stems that have outputs, and the folders aside whose files are to be moved into place.
        self.delivered: set[str] = set()
        self.committed: set[str] = set()
        self._length = 0
        for entry in self._read():
            self._note(entry)

    def add(self, entry: Entry) -> None:
        entry = replace(entry, time=datetime.datetime.now().astimezone().isoformat(timespec="seconds"))
        line = (json.dumps(to_table(entry)) + "\n").encode()
        with writing(self.path), self.path.open("r+b" if self._length else "wb") as file:
            # What lies beyond the last whole line was cut off by a kill or a full disk.
            file.seek(self._length)
            file.write(line)
            file.truncate()
            file.flush()
            os.fsync(file.fileno())
        self._length += len(line)
        self._note(entry)

    def _note(self, entry: Entry) -> None:
        key = (entry.name, entry.sha256)
        if entry.event in ("started", "put-off"):
            self.open_starts[key] = self.open_starts.get(key, 0) + (1 if entry.event == "started" else -1)
            return
        self.latest[entry.name] = entry
        if entry.event != "unchanged":
            self.ended[key] = entry
            self.open_starts.pop(key, None)
            self.stems[fold(entry.stem)] = entry.name
            self.committed.add(entry.aside)
        if entry.event == "done":
            self.delivered.add(entry.stem)

    def _read(self) -> Iterator[Entry]:
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    return
                self._length += len(line)
                try:
                    yield from [from_table(Entry, json.loads(line))] if line.strip() else []
                except (ValueError, InputError) as error:
                    remedy = "Restore it from a backup, or delete that line: its input is then annotated again."
                    problem = f"is damaged ({str(error).rstrip('.')})"
                    raise InputError(problem, file=self.path, place=f"line {number}", remedy=remedy) from None


@contextlib.contextmanager
def sole_use(path: Path) -> Iterator[None]:
    """Hold a lock that ends with the process, however that ends. SQLite's is the same call on every system."""
    try:
        connection = sqlite3.connect(path, timeout=1, isolation_level=None)
    except sqlite3.Error as error:
        raise InputError(f"cannot be opened ({error})", file=path, remedy="Check the folder's permissions.") from None
    with contextlib.closing(connection):
        try:
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            raise InputError(
                f"cannot be locked ({error}), so another `cmmu watch` may be writing to this folder",
                file=path,
                remedy="Stop that one, or give each watcher its own -o, on a disk that has file locks.",
            ) from None
        yield
