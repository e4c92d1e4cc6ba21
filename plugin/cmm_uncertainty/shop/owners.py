"""Whose outputs a folder already holds, so that one input's never replace those of another with the same stem."""

from __future__ import annotations

import contextlib
import html
import json
import os
import re
from pathlib import Path

from cmm_formats.text.decoding import fold

from ..files.atomic import write_atomically
from ..files.names import writable
from ..outputs.registry import WRITERS

# Any other ending, such as .001, may be part of a serial number.
_USUAL_ENDINGS = {
    ".qif", ".xml", ".dmo", ".dmi", ".dms", ".dml", ".txt", ".csv", ".tsv", ".xlsx", ".dfq", ".dfd", ".dfx", ".xyz",
    ".ply", ".res",
}  # fmt: skip
# The two records name their input near their start.
_HEAD = 1 << 16
_IN_JSON = re.compile(r'"input":\s*\{\s*"name":\s*("(?:[^"\\]|\\.)*")')
_IN_QIF = re.compile(r"<cmmu:input>\s*<cmmu:name>([^<]*)<")


def has_usual_ending(source: Path) -> bool:
    return source.suffix.lower() in _USUAL_ENDINGS


def label_name(stem: str) -> str:
    """The file, in a hidden folder, that names the input for outputs that do not."""
    return f".cmmu-inputs/{stem}.input"


def needs_label(folder: Path, stem: str, source: Path, kinds: list[str]) -> bool:
    """Another program may take the records away, so a name that may hold a serial number does not rely on them."""
    records = {"json", "qif"} & {*kinds}
    is_unnamed = {*kinds} != records and not (records and has_usual_ending(source))
    return is_unnamed or (bool(kinds) and os.path.exists(writable(folder) / label_name(stem)))


def write_label(folder: Path, stem: str, source: Path) -> None:
    write_atomically(folder / label_name(stem), json.dumps(source.name))


def stems_in(folder: Path) -> dict[str, set[str]]:
    """The stems that have outputs there, by their folded form."""
    found: dict[str, set[str]] = {}
    with contextlib.suppress(OSError):
        for name in os.listdir(writable(folder)):
            if stem := name.rpartition(".uncertainty.")[0]:
                found.setdefault(fold(stem), set()).add(stem)
    return found


def belongs_to_other_input(folder: Path, stem: str, source: Path) -> bool:
    """Whether there are outputs with this stem, of an input with another name."""
    folder = writable(folder)
    if not any(os.path.exists(folder / f"{stem}.uncertainty.{kind}") for kind in WRITERS):
        return False
    owner = _owner(folder, stem)
    if owner is None:
        # The first release wrote no label, and replaced by the stem. Left alone, its outputs would go stale.
        owner = stem + source.suffix if fold(stem) == fold(source.stem) else source.name
    return not _is_name_of(owner, source)


def _is_name_of(name: str, source: Path) -> bool:
    """In another letter case, it is so only where the system takes both for the same file."""
    if _legible(name) == _legible(source.name):
        return True
    try:
        return fold(name) == fold(source.name) and source.with_name(name).samefile(source)
    except (OSError, ValueError):
        return False


def _owner(folder: Path, stem: str) -> str | None:
    with contextlib.suppress(ValueError):
        if found := _IN_JSON.search(_head(folder / f"{stem}.uncertainty.json")):
            return str(json.loads(found[1]))
        if found := _IN_QIF.search(_head(folder / f"{stem}.uncertainty.qif")):
            return html.unescape(found[1])
        return str(json.loads(_head(folder / label_name(stem))))
    return None


def _head(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file.read(_HEAD).decode(errors="replace")
    except OSError:
        return ""


def _legible(name: str) -> str:
    """The records have a stand-in for each character that they cannot hold."""
    return re.sub("[\x00-\x1f\ud800-\udfff\ufffd]", "?", name)
