"""Tells when an input in a watched folder is whole, by polling: shares send no reliable notice of changes."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from cmm_formats.registry import input_set, looks_complete

from .inputs import is_member_of_set
from .ledger import Stamp

State = Literal["waiting", "whole", "cut-off"]


def stamp_of(members: tuple[Path, ...]) -> Stamp | None:
    """None if one of the files has gone."""
    try:
        return tuple((path.name, (found := path.stat()).st_size, found.st_mtime_ns) for path in members)
    except OSError:
        return None


def digest_of(members: tuple[Path, ...]) -> str:
    """The SHA-256 of the file, or of a set's files one after the other. Raises OSError."""
    digest = hashlib.sha256()
    for path in members:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()


def continues(members: tuple[Path, ...], stamp: Stamp, sha256: str) -> bool:
    """Whether the files are those of that stamp and digest, with more written to them."""
    digest, present = hashlib.sha256(), {path.name: path for path in members}
    try:
        for name, size, _ in stamp:
            with present[name].open("rb") as file:
                digest.update(file.read(size))
    except (KeyError, OSError):
        return False
    return digest.hexdigest() == sha256


@dataclass
class Arrivals:
    """Times are this computer's own, in seconds, so the clock of a file server does not matter."""

    #: How long an input must stay unchanged.
    settle: float
    #: How long an unchanged input may lack its end mark, or a table of its set.
    timeout: float
    _since: dict[str, tuple[Stamp, float]] = field(default_factory=dict)

    def quiet_for(self, name: str, stamp: Stamp, now: float) -> float:
        if name not in self._since or self._since[name][0] != stamp:
            self._since[name] = stamp, now
        return now - self._since[name][1]

    def state(self, members: tuple[Path, ...], quiet: float) -> State:
        if quiet < self.settle:
            return "waiting"
        late = quiet >= self.timeout
        if not all(looks_complete(path) for path in members):
            return "cut-off" if late else "waiting"
        # CALYPSO can be told to write only some of its tables, and the result then names those that it lacks.
        lacking = is_member_of_set(members[0]) and len(members) < len(input_set(members[0]))
        return "waiting" if lacking and not late else "whole"

    def keep_only(self, names: set[str]) -> None:
        self._since = {name: seen for name, seen in self._since.items() if name in names}
