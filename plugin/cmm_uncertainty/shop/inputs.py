"""Which files of a folder are inputs, and a name of its own for each one's outputs."""

from __future__ import annotations

import functools
import itertools
import os
import re
import stat
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cmm_formats.registry import input_set
from cmm_formats.text.decoding import fold, preview

from ..files.names import safe_stem
from ..setup.sections import matches
from .owners import belongs_to_other_input, stems_in

_OUR_OUTPUT = re.compile(r".+\.uncertainty\.(\w+|failed\.txt)", re.IGNORECASE)
_MODELS = {".stl", ".obj", ".off", ".glb", ".gltf", ".3mf", ".vtk", ".vtp", ".step", ".stp", ".iges", ".igs"}
_UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", ".lock", "~")
_SYSTEM = ("thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Selection:
    """What to take from a folder."""

    #: Names with wildcards. Empty takes all.
    only: tuple[str, ...] = ()
    recursive: bool = False
    #: Files that the command uses in another role, such as the setup or the program.
    companions: tuple[Path, ...] = ()


@dataclass
class Found:
    """Each input is the files of one set that exist, the leading one first. Most sets have one file."""

    inputs: list[tuple[Path, ...]] = field(default_factory=list)
    #: How many entries were no inputs, by the reason.
    passed_over: Counter[str] = field(default_factory=Counter)
    #: Folders that could not be listed, with the reason.
    unreadable: dict[Path, str] = field(default_factory=dict)


def gather(paths: Sequence[Path], selection: Selection) -> Found:
    """The inputs among files and folders. A file that is named outright is always one."""
    found, seen = Found(), set()
    for path in paths:
        files = list(_listed(path, selection, found)) if path.is_dir() else [path]
        for file in files:
            members = members_of(file)
            identity = os.path.normcase(os.path.realpath(members[0]))
            if identity not in seen:
                seen.add(identity)
                found.inputs.append(members)
            elif len(members) == 1:
                found.passed_over["named twice"] += 1
    return found


def members_of(path: Path) -> tuple[Path, ...]:
    """The CALYPSO tables of this one's run, or the DFD and its DFX, that exist. Else the file alone."""
    if not is_member_of_set(path):
        return (path,)
    wanted = input_set(path)
    if not all(member.exists() for member in wanted):
        beside = {fold(other.name): other for other in path.parent.iterdir()}
        wanted = tuple(each if each.exists() else beside.get(fold(each.name), each) for each in wanted)
    return tuple(member for member in wanted if is_member_of_set(member)) or (path,)


def is_member_of_set(path: Path) -> bool:
    """Whether a file is a DFD or DFX; or is named like a CALYPSO table and starts like one, or has not started yet."""
    if len(input_set(path)) == 1 or not path.is_file():
        return False
    if path.suffix.lower() in (".dfd", ".dfx"):
        return True
    start = _start(path)
    return "\n" not in start or bool(re.search(r"(?im)(^|[\t;,])[ \"]*(planid|partnb)\b", start))


def passed_over_in_words(passed_over: Counter[str]) -> str:
    reasons = ", ".join(f"{reason}: {count}" for reason, count in passed_over.most_common())
    return f"Passed over {passed_over.total()} ({reasons})." if passed_over else ""


def output_stems(sources: Sequence[Path], folder: Path | None = None) -> list[str]:
    """The file's stem where no other has it; else its whole name, with as many of its folders as tell them apart.

    Case does not count, as on Windows. Nor may an output take the name of one of the inputs, or of an output in
    `folder` that came from an input of another name.
    """
    present, home = ({}, Path()) if folder is None else (stems_in(folder), folder)
    taken = {fold(source.name).rpartition(".uncertainty.")[0] for source in sources}

    def is_taken(source: Path, stem: str) -> bool:
        spellings = present.get(fold(stem), ())
        return fold(stem) in taken or any(belongs_to_other_input(home, each, source) for each in spellings)

    choices = [[as_stem(choice, home) for choice in _choices(source)] for source in sources]
    stems = [options.pop(0) for options in choices]
    for _ in range(max(map(len, choices), default=0)):
        uses = Counter(fold(stem) for stem in stems)
        for index, stem in enumerate(stems):
            if choices[index] and (uses[fold(stem)] > 1 or is_taken(sources[index], stem)):
                stems[index] = choices[index].pop(0)
    for index, stem in enumerate(stems):
        stems[index] = unused_stem(stem, home, functools.partial(is_taken, sources[index]))
        taken.add(fold(stems[index]))
    return stems


def as_stem(text: str, folder: Path) -> str:
    """The text as a stem of outputs that every system can hold."""
    return safe_stem(text, folder, len(".uncertainty.failed.txt"))


def unused_stem(stem: str, folder: Path, is_taken: Callable[[str], bool]) -> str:
    """The stem, else with ~2, ~3 and so on."""
    numbered = (f"{stem}~{number}" for number in itertools.count(2))
    return next(each for text in itertools.chain([stem], numbered) if not is_taken(each := as_stem(text, folder)))


def _choices(source: Path) -> list[str]:
    parts = Path(os.path.abspath(source)).parts[1:][-5:]
    return [source.stem, *("_".join(parts[-count:]) for count in range(1, len(parts) + 1))]


def _listed(folder: Path, selection: Selection, found: Found) -> Iterable[Path]:
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError as error:
        found.unreadable[folder] = error.strerror or str(error)
        return
    companions = {fold(path.name): path for path in selection.companions}
    for entry in entries:
        path = folder / entry.name
        companion = companions.get(fold(entry.name))
        if _is_hidden(entry):
            found.passed_over["hidden or unfinished"] += 1
        elif entry.is_dir():
            if selection.recursive and not entry.is_symlink():
                yield from _listed(path, selection, found)
            else:
                found.passed_over["linked folders" if selection.recursive else "subfolders"] += 1
        elif companion is not None and os.path.realpath(companion) == os.path.realpath(path):
            found.passed_over["named in another flag"] += 1
        elif reason := _why_not(path, selection):
            found.passed_over[reason] += 1
        else:
            yield path


def _is_hidden(entry: os.DirEntry[str]) -> bool:
    name = entry.name.lower()
    if name.startswith((".", "~$")) or name.endswith(_UNFINISHED) or name in _SYSTEM:
        return True
    try:
        return os.name == "nt" and bool(getattr(entry.stat(), "st_file_attributes", 0) & stat.FILE_ATTRIBUTE_HIDDEN)
    except OSError:
        return False


def _why_not(path: Path, selection: Selection) -> str | None:
    suffix = path.suffix.lower()
    if _OUR_OUTPUT.fullmatch(path.name):
        return "outputs of cmmu"
    if suffix == ".toml":
        return "setup files"
    if path.exists() and not path.is_file():
        return "not ordinary files"
    if suffix in _MODELS or (suffix == ".ply" and re.search(r"(?m)^element\s+face\s+0*[1-9]", _start(path))):
        return "meshes and models"
    if selection.only and not matches(path.name, selection.only):
        return "not matched by --only"
    return None


def _start(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return preview(file.read(8192))
    except OSError:
        return ""
