"""The one error that users are meant to see."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable

from .findings import Finding


class InputError(Exception):
    """Bad input or usage. The message names the file, the place in it, the problem and the remedy."""

    #: A key that the table at `place` holds and should not.
    unknown_key: str | None = None

    def __init__(
        self, problem: str, *, file: str | os.PathLike[str] | None = None, place: str = "", remedy: str = ""
    ) -> None:
        super().__init__(problem)
        self.problem = problem
        self.file = None if file is None else os.fspath(file)
        self.place = place
        self.remedy = remedy

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        text = f"{where}: {self.problem}" if where else self.problem
        return f"{text.rstrip('.')}. {self.remedy}".rstrip()


def suggestion(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown word: the nearest known one, else all of them."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.5)
    if nearest:
        return Finding("nearest-name", name=folded[nearest[0]])
    return Finding("known-names", names=tuple(choices[:20])) if choices else ""
