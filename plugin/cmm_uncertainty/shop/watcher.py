"""The hot folder: each input gets one whole set of outputs, wherever the watcher is stopped.

Outputs are made in a folder aside. One line in the ledger then commits them, and they are moved into place. After a
restart, what the ledger has committed is moved, and the rest is thrown away and made again.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import secrets
import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from cmm_formats.errors import InputError
from cmm_formats.plain_data import to_table
from cmm_formats.registry import input_set, looks_complete
from cmm_formats.text.decoding import fold

from ..files.atomic import CannotWrite, publish, remove_abandoned, write_atomically, writing
from ..files.names import writable
from ..version import __version__
from .inputs import Selection, as_stem, gather, is_member_of_set, members_of, unused_stem
from .jobs import Job, Outcome, Work, attempt
from .ledger import Entry, Ledger, Stamp, sole_use
from .owners import has_usual_ending, stems_in

STATE_FOLDER = ".cmmu-watch"
FAILED = "failed.txt"
# An input during which the watcher died this often is taken to be the cause.
_MOST_STARTS = 3
State = Literal["waiting", "whole", "cut-off"]


@dataclass(frozen=True)
class Listener:
    """Is told of each input that was dealt with, and of anything else worth a line."""

    outcome: Callable[[Outcome], None]
    note: Callable[[str], None]


class Watcher:
    """`model` is the job for every input; its source is the watched folder."""

    def __init__(
        self, model: Job, selection: Selection, arrivals: Arrivals, listener: Listener, *,
        retry_failed: bool = False, work: Work = attempt,
    ) -> None:  # fmt: skip
        self._model, self._selection, self._arrivals = model, selection, arrivals
        self._listener, self._work = listener, work
        self._state = writable(model.folder) / STATE_FOLDER
        self._ledger = Ledger(self._state / "ledger.jsonl")
        self._retry = {name for name, entry in self._ledger.latest.items() if retry_failed and entry.event == "failed"}
        self._has_looked = False
        #: The outcome whose outputs are still to be moved into place.
        self._untold: Outcome | None = None
        #: The entries of the folder that were no inputs at the last look.
        self.passed_over: Counter[str] = Counter()
        #: By name, how each input had ended that was saved again unchanged.
        self.saved_again: dict[str, Entry] = {}

    def look(self, clock: Callable[[], float] = time.monotonic) -> int:
        """Deal with every input that is ready, and count those that are not yet.

        Raises InputError or OSError where a folder cannot be reached; a later look takes up what is left.
        """
        self._finish_moves()
        found = gather([self._model.source], self._selection) if self._model.source.is_dir() else None
        if found is None or self._model.source in found.unreadable:
            remedy = "Check the name, the network and the permissions."
            raise InputError("is not a folder that can be read", file=self._model.source, remedy=remedy)
        self.passed_over = found.passed_over
        new = []
        for members in found.inputs:
            name, stamp = members[0].relative_to(self._model.source).as_posix(), stamp_of(members)
            if stamp is not None and not self._is_known(name, stamp):
                new.append((stamp, name, members, self._arrivals.quiet_for(name, stamp, clock())))
        if not self._has_looked:
            self._note_other_conditions(found.inputs, {name for _, name, _, _ in new})
        self._has_looked = True
        self._arrivals.keep_only({name for _, name, _, _ in new})
        waiting = 0
        for stamp, name, members, quiet in sorted(new, key=lambda each: (each[0][0][2], each[1])):
            state = self._arrivals.state(members, quiet)
            if state == "waiting" or not self._take(name, members, stamp, quiet, state == "whole"):
                waiting += 1
        return waiting

    def _note_other_conditions(self, inputs: list[tuple[Path, ...]], new: set[str]) -> None:
        """A new setup is for new measurements, so what lies untouched in the folder is not annotated again."""
        names = {members[0].relative_to(self._model.source).as_posix() for members in inputs} - new
        known = [entry for name in names if (entry := self._ledger.latest.get(name)) and entry.event != "failed"]
        conditions = _conditions_of(self._model)
        if count := sum(entry.conditions != conditions for entry in known):
            self._listener.note(
                f"Inputs that were annotated with another setup or version: {count}. Their outputs stand. "
                "To decide one anew, save it again or run `cmmu annotate` on it."
            )

    def _is_known(self, name: str, stamp: Stamp) -> bool:
        """Also where tables of a finished set have since been taken away."""
        last = self._ledger.latest.get(name)
        return last is not None and name not in self._retry and set(stamp) <= set(last.stamp)

    def _take(self, name: str, members: tuple[Path, ...], stamp: Stamp, quiet: float, whole: bool) -> bool:
        """False if the input must be waited for after all."""
        refusal = None if whole else _cut_off(members, quiet)
        try:
            digest = digest_of(members)
        except OSError as error:
            if quiet < self._arrivals.timeout:
                return False
            digest, refusal = "", f"cannot be read ({error.strerror}). Check that no program holds it."
        if stamp_of(members_of(members[0])) != stamp:
            return False
        earlier, conditions = self._ledger.ended.get((name, digest)), _conditions_of(self._model)
        if earlier is not None and earlier.event == "done" and earlier.conditions == conditions:
            self._ledger.add(Entry("unchanged", name, digest, stamp, earlier.stem, conditions=conditions))
            self.saved_again[name] = earlier
            self._listener.note(f"{name} was saved again with the same content, and its outputs stand.")
            return True
        stem = self._stem(name, members, earlier)
        entry = Entry("started", name, digest, stamp, stem, secrets.token_hex(4), conditions=conditions)
        if self._ledger.open_starts.get((name, digest), 0) >= _MOST_STARTS:
            refusal = f"the watcher died {_MOST_STARTS} times while working on it. Try it with `cmmu annotate`."
        job = replace(self._model, source=members[0], folder=self._state / "aside" / entry.aside, stem=entry.stem)
        outcome = Outcome(job.source, "bad", refusal) if refusal else self._attempt(job, entry)
        if outcome.status == "unwritable" or stamp_of(members_of(members[0])) != stamp:
            if not refusal:
                self._ledger.add(replace(entry, event="put-off"))
            if outcome.status == "unwritable":
                raise CannotWrite(outcome.reason)
            return False
        self._commit(job, entry, outcome)
        return True

    def _attempt(self, job: Job, entry: Entry) -> Outcome:
        self._ledger.add(entry)
        try:
            return self._work(job)
        except KeyboardInterrupt:
            self._ledger.add(replace(entry, event="put-off"))
            raise

    def _commit(self, job: Job, entry: Entry, outcome: Outcome) -> None:
        if outcome.status == "done":
            self._ledger.add(replace(entry, event="done", decisions=outcome.decisions, holds=outcome.holds))
        else:
            shutil.rmtree(job.folder, ignore_errors=True)
            write_atomically(job.output(FAILED), f"{entry.name}: {outcome.reason}\n".encode(errors="replace"))
            self._ledger.add(replace(entry, event="failed", reason=outcome.reason))
        self._retry.discard(entry.name)
        written = tuple(self._model.folder / path.name for path in outcome.written)
        self._untold = replace(outcome, written=written)
        self._finish_moves()

    def _stem(self, name: str, members: tuple[Path, ...], earlier: Entry | None) -> str:
        """A second try keeps the first one's stem. Nothing else takes a stem that has been used in the folder."""
        if earlier is not None and earlier.stem not in self._ledger.delivered:
            return earlier.stem
        last = self._ledger.latest.get(name)
        if last and last.event == "failed" and (not last.sha256 or continues(members, last.stamp, last.sha256)):
            return last.stem
        taken = self._ledger.stems.keys() | stems_in(self._model.folder).keys()
        folders, source = name.split("/")[:-1], members[0]
        stem = as_stem("_".join([*folders, source.stem]), self._model.folder)
        if fold(stem) in taken and self._ledger.stems.get(fold(stem)) != name and not has_usual_ending(source):
            stem = "_".join([*folders, source.name])
        return unused_stem(stem, self._model.folder, lambda each: fold(each) in taken)

    def _finish_moves(self) -> None:
        for aside in sorted((self._state / "aside").glob("*")):
            if aside.name in self._ledger.committed:
                notes = [f"{stem}.uncertainty.{FAILED}" for stems in stems_in(aside).values() for stem in stems]
                publish(aside, self._model.folder, notes)
            shutil.rmtree(aside, ignore_errors=True)
        if outcome := self._untold:
            self._untold = None
            self._listener.outcome(outcome)


@contextlib.contextmanager
def output_folder(folder: Path) -> Iterator[None]:
    """Make the folder, keep other watchers out of it, and clear away what killed commands left there."""
    with writing(folder):
        (writable(folder) / STATE_FOLDER).mkdir(parents=True, exist_ok=True)
    with sole_use(folder / STATE_FOLDER / "lock"):
        remove_abandoned(folder)
        yield


def _conditions_of(job: Job) -> str:
    """A digest of all but the input that bears on the outputs. The files that the setup names are read for each."""
    setup = job.setup
    named = (job.program, setup.machine.file, setup.evaluation.cad, setup.evaluation.learned, setup.report.logo)
    contents = []
    for path in filter(None, named):
        with contextlib.suppress(OSError):
            contents.append(digest_of((Path(str(path)),)))
    stated = [__version__, to_table(setup), to_table(job.style), job.kinds, job.format, job.advice, contents]
    return hashlib.sha256(json.dumps(stated).encode()).hexdigest()


def _cut_off(members: tuple[Path, ...], quiet: float) -> str:
    names = ", ".join(path.name for path in members if not looks_complete(path))
    return (
        f"{'it' if len(members) == 1 else names} is empty or lacks its end mark, unchanged for {quiet:.0f} s. "
        "Export it again. If the CMM is still writing, it is taken up when it changes; raise --timeout."
    )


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
    """Tells when an input is whole, by polling: shares send no reliable notice of changes.

    Times are this computer's own, in seconds, so the clock of a file server does not matter.
    """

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
