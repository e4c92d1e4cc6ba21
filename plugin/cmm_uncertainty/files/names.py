"""File names that Windows can hold. Those that we make follow its rules everywhere, since folders are shared."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import Path

from cmm_formats.errors import InputError

ON_WINDOWS = os.name == "nt"
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]')
# A device keeps its meaning whatever follows the first dot.
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|(COM|LPT)[0-9¹²³]|CONIN\$|CONOUT\$)(?= *(\.|\Z))", re.IGNORECASE)
# In bytes of UTF-8, which are never fewer than the characters that Windows counts.
_LONGEST_NAME = 255
# Most Windows programs open no longer path.
_LONGEST_PATH = 259
_SHORTEST_STEM = 20


def safe_stem(text: str, folder: Path, ending: int) -> str:
    """The text as the start of a name in `folder`, to which a dot and more, `ending` characters in all, are added.

    A stem that must be cut ends in a digest of the whole text, so two that differ stay different.
    """
    stem = _FORBIDDEN.sub("_", text)
    if device := _DEVICE.match(stem):
        stem = f"{device[0]}_{stem[device.end() :]}"
    most_bytes = most_letters = _LONGEST_NAME - ending
    if ON_WINDOWS and (room := _LONGEST_PATH - len(os.path.abspath(folder)) - 1 - ending) >= _SHORTEST_STEM:
        most_letters = room
    if len(_utf8(stem)) <= most_bytes and len(stem) <= most_letters:
        return stem
    mark = "~" + hashlib.sha256(_utf8(text)).hexdigest()[:8]
    return _utf8(stem[: most_letters - len(mark)])[: most_bytes - len(mark)].decode(errors="ignore") + mark


def fault_in(name: str) -> str | None:
    """Why Windows cannot hold a file or folder of this name, if it cannot."""
    if found := _FORBIDDEN.search(name):
        return f"has the character {found[0]!r}"
    if found := _DEVICE.match(name):
        return f"starts with {found[0]}, the name of a device"
    return "ends in a dot or a space" if name.endswith((".", " ")) and name != ".." else None


def writable(path: Path) -> Path:
    """The path in the form that has no limit on its length. One that Windows would write elsewhere is refused."""
    if not ON_WINDOWS:
        return path
    for name in path.parts[bool(path.anchor) :]:
        if fault := fault_in(name):
            raise InputError(f"cannot be written, since '{name}' {fault}", file=path, remedy="Choose another name.")
    return Path(extended(os.path.abspath(path))) if os.name == "nt" else path


def extended(absolute: str) -> str:
    """An absolute Windows path with the prefix that lifts the limit of 260 characters."""
    if absolute.startswith(("\\\\?\\", "\\\\.\\")):
        return absolute
    return "\\\\?\\UNC" + absolute[1:] if absolute.startswith("\\\\") else "\\\\?\\" + absolute


def _utf8(text: str) -> bytes:
    return text.encode(errors="surrogatepass")
