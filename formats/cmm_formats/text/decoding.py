"""The one decoder of text: encodings, line ends, numbers and names, however they were saved."""

from __future__ import annotations

import codecs
import functools
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TypeVar

from ..errors import InputError
from ..findings import Finding

T = TypeVar("T")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# What word processors and spreadsheets put in place of a space or a minus sign.
_LOOKALIKES = {"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""}
_FULL_WIDTH = re.compile("[\uff01-\uff5e]")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ed][-+]?[0-9]+)?", re.IGNORECASE)
_DECIMALS = re.compile(r"[-+]?[0-9]*[.,]([0-9]+)(?:[ed]([-+]?[0-9]{1,3}))?", re.IGNORECASE)
_WORDS = re.compile(r"[^\W\d_]+|[0-9]+")
_LARGEST = 1e15


def decode(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
    """The text with `\\n` for every line end, and what had to be assumed. A byte-order mark outranks `encoding`."""
    data, marked = _marked_encoding(data)
    assumptions: tuple[str, ...] = ()
    try:
        text = data.decode(marked or encoding or "utf-8")
    except UnicodeError as error:
        if marked or encoding:
            raise InputError(
                f"is not valid {marked or encoding} text",
                file=path,
                place=f"byte {error.start}" if isinstance(error, UnicodeDecodeError) else "",
                remedy="It is damaged or cut off: export it again." if marked else "Correct [input] encoding.",
            ) from None
        text, assumptions = _guessed(data)
    text = tidy(text)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("holds binary data, not text", file=path, place=f"line {line}", remedy="Export it again.")
    return text, assumptions


def preview(data: bytes, size: int = 1 << 16) -> str:
    """The start of a file as text, good enough to tell its format by. Never fails."""
    data, marked = _marked_encoding(data[:size])
    return tidy(data.decode(marked or "utf-8", errors="replace"))


def ending(data: bytes, size: int = 4096) -> str:
    """The end of a file as text. Never fails."""
    body, marked = _marked_encoding(data)
    start = max(0, len(body) - size) // 4 * 4
    return tidy(body[start:].decode(marked or "utf-8", errors="replace"))


def number(cell: str) -> float | None:
    """The finite number in a cell, else None. A lone comma is a decimal comma, and `6.32d-4` has an exponent."""
    cell = cell.strip().replace(",", ".")
    if not _NUMBER.fullmatch(cell):
        return None
    value = float(cell.replace("d", "e").replace("D", "e"))
    return value if abs(value) < _LARGEST else None


def ambiguous_number(cell: str, decimal: str, place: str) -> InputError:
    """For a number such as 1.200 among decimal commas. `decimal` is the mark that the others have."""
    problem = f"'{cell}' is ambiguous, since other numbers have a decimal {'comma' if decimal == ',' else 'point'}"
    remedy = "Write all numbers alike, or set [input] decimal if the other mark separates thousands."
    return InputError(problem, place=place, remedy=remedy)


def printed_step(*cells: str) -> float:
    """The step of the last decimal that any of the numbers shows: 0.001 for `12.500`. 0 for full precision."""
    decimals = 0
    for cell in cells:
        if (found := _DECIMALS.fullmatch(cell.strip())) and found[1] != "0":
            decimals = max(decimals, len(found[1]) - int(found[2] or 0))
    # No CMM reports fewer than two decimals, so 12.5 is a round number, not a coarse one.
    return 10.0 ** -max(decimals, 2) if 0 < decimals <= 9 else 0.0


def step_finder(cells: Sequence[str]) -> Callable[[str], float]:
    """Gives the rounding step of any one of a file's numbers. Where a writer drops final zeros, the others tell."""
    if any(re.search(r"[.,][0-9]+0$", cell) for cell in cells):
        return printed_step
    step = printed_step(*cells)
    return lambda cell: step


def fold(name: str) -> str:
    """A name as it is compared: whatever its letter case, outer spaces and Unicode form."""
    return unicodedata.normalize("NFC", name.strip().casefold())


def plain_words(text: str) -> list[str]:
    """The words and numbers of a heading or name, in lower case and without accents."""
    letters = text[:300].casefold()
    if not letters.isascii():
        letters = "".join(each for each in unicodedata.normalize("NFKD", letters) if not unicodedata.combining(each))
    return _WORDS.findall(letters)


def first_of(patterns: Mapping[T, str]) -> Callable[[str], T | None]:
    """Gives the key of the first pattern that matches the whole of a text, in one search."""
    keys = {f"_{number}": key for number, key in enumerate(patterns)}
    # Compiled when it is first needed, since that takes longer than reading a small file.
    either = functools.cache(lambda: re.compile("|".join(f"(?:{patterns[keys[name]]})(?P<{name}>)" for name in keys)))
    return lambda text: keys[found.lastgroup or ""] if (found := either().fullmatch(text)) else None


def excerpt(line: str, size: int = 60) -> str:
    """Enough of a line to quote in a message."""
    line = " ".join(line[: 4 * size].split())
    return line if len(line) <= size else line[: size - 1] + "…"


def _guessed(data: bytes) -> tuple[str, tuple[str, ...]]:
    """Text in a code page is hardly ever valid UTF-8 by chance, so mostly valid UTF-8 is UTF-8 with a flaw."""
    text = data.decode("utf-8", errors="replace")
    flaws = text.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * flaws:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        return text, (Finding("flawed-utf-8", line=line),)
    return data.decode("cp1252", errors="replace"), (Finding("assumed-encoding"),)


def _marked_encoding(data: bytes) -> tuple[bytes, str | None]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data[len(mark) :], encoding
    # In UTF-16 without a mark, every other byte of Latin text is zero.
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return data, encoding
    return data, None


def tidy(text: str) -> str:
    """Text with plain line ends, spaces and minus signs."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
        text = unicodedata.normalize("NFC", _FULL_WIDTH.sub(lambda found: chr(ord(found[0]) - 0xFEE0), text))
    return text.replace("\f", "").rstrip("\x1a\0")


def first_match(table: Mapping[str, T] | None, *names: str) -> T | None:
    """The first entry whose key, with its wildcards, is one of the names."""
    folded = [fold(name) for name in names if name]
    for pattern, entry in (table or {}).items():
        if any(fnmatchcase(name, fold(pattern).replace("[", "[[]")) for name in folded):
            return entry
    return None
