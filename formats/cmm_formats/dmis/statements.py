"""Splits DMIS text into statements, joining the lines that each writer continues in its own way."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..text.decoding import number

_HEAD = re.compile(r"(?:([A-Za-z]{1,3})\s*\((.*?)\)\s*(\[[^\]]*\])?\s*=\s*)?([A-Za-z]*)\s*([/=]?)(.*)", re.DOTALL)
_CUT_LABEL = re.compile(r"([FT]A?)\s*\(([^)]*)\)?\s*$", re.IGNORECASE)
_REFERENCE = re.compile(r"([A-Za-z]{1,6})\s*\((.*)\)\s*(\[.*\])?", re.DOTALL)
_NEW_STATEMENT = re.compile(
    r"[FTD]A?\s*\([^=]*\)\s*=\s*[A-Z]+\s*/|(?:OUTPUT|DATDEF|FILNAM|UNITS|RECALL)\s*/|ENDFIL$", re.IGNORECASE
)
# An editor wraps a long comment as it does a statement. A comment that only ends in a $ must not swallow one.
_WRAPPED_COMMENT = re.compile(r"\$\$[^$].*(?<!\$)\$\s*$")
_ANY_STATEMENT = re.compile(
    r"\s*(?:[A-Z]{1,3}\s*\(.*\)\s*=|[A-Z]{2,6}\s*/|(?:DATE|TIME)\s*=|END[A-Z]{2,3}\s*$|/)", re.I
)
_STATUS = re.compile(r"INTOL|OUTT?OL", re.IGNORECASE)
_NAMES = re.compile(r"\([^()=,]*\)|'[^']*'")
# A run that is appended to one that broke off starts in the middle of its last line.
_APPENDED_RUN = re.compile(r"(?<=[^'])(?=(?:FILNAM|DMISMN)\s*/\s*')", re.IGNORECASE)
_DMS = re.compile(r"([-+]?)([0-9]{1,4}):([0-9]{1,2}):([0-9]{1,2}(?:\.[0-9]*)?)")

#: The word of a statement that is a run of bare coordinate lines.
POINT_ROWS = "/"


@dataclass(frozen=True)
class Reference:
    """A label as a parameter, such as `FA(BORE)` or `DAT(A)`."""

    kind: str
    label: str
    #: Whether it picks out single points, as `FA(BORE)[1,4]` does.
    indexed: bool = False


@dataclass(frozen=True)
class Statement:
    """`KIND(label)[index]=WORD/fields`, where all but the word can be absent."""

    line: int
    text: str
    word: str
    kind: str = ""
    label: str = ""
    indexed: bool = False
    fields: tuple[str, ...] = ()
    #: For POINT_ROWS: each line's number and text.
    rows: list[tuple[int, str]] = field(default_factory=list)
    #: Why its fields cannot be trusted, such as `is cut short`.
    damage: str = ""

    @functools.cached_property
    def statuses(self) -> tuple[str, ...]:
        """Each INTOL and OUTOL that can be seen outside labels and quotes, however damaged the rest is."""
        text = "\n".join(row for _, row in self.rows) or self.text
        return tuple(_STATUS.findall(_NAMES.sub("", text))) if "TOL" in text.upper() else ()

    @functools.cached_property
    def words(self) -> tuple[str, ...]:
        """The fields in upper case."""
        return tuple(cell.upper() for cell in self.fields)

    @property
    def minor(self) -> str:
        return self.words[0] if self.fields else ""

    @functools.cached_property
    def references(self) -> tuple[Reference, ...]:
        return tuple(found for cell in self.fields if (found := reference(cell)))

    def references_to(self, *kinds: str) -> list[Reference]:
        return [found for found in self.references if found.kind in kinds]

    @property
    def quoted(self) -> str | None:
        """The first text in quotes."""
        found = re.search(r"'(.*)'", self.text)
        return found[1].replace("''", "'").strip() if found else None


@dataclass(frozen=True)
class Units:
    """Millimetres and radians per unit of the file, and the axes of the work plane in which polar forms lie."""

    length: float = 1.0
    angle: float = math.pi / 180
    #: The indices of the plane's first and second axis, and of its normal.
    plane: tuple[int, int, int] = (0, 1, 2)


def reference(cell: str) -> Reference | None:
    found = _REFERENCE.fullmatch(cell)
    return Reference(found[1].upper(), found[2].strip(), bool(found[3])) if found else None


def value(cell: str) -> float | None:
    """A number, or an angle written as degrees:minutes:seconds."""
    if found := _DMS.fullmatch(cell):
        degrees = int(found[2]) + int(found[3]) / 60 + float(found[4]) / 3600
        return -degrees if found[1] == "-" else degrees
    return number(cell)


def statements(lines: list[str]) -> Iterator[Statement]:
    """The statements in order. Comments and empty lines are left out."""
    whole = _parted(_joined_lines(lines))
    for is_points, group in itertools.groupby(whole, lambda line: line[1][0] in "/+-.0123456789"):
        if is_points:
            rows = [(line, joined.lstrip("/")) for line, joined in group]
            yield Statement(*rows[0], POINT_ROWS, rows=rows)
        else:
            yield from itertools.starmap(_parse, group)


def _parted(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    for line, joined in lines:
        is_text = "'" not in joined or joined[:4].upper() == "TEXT"
        for piece in [joined] if is_text else _APPENDED_RUN.split(joined, maxsplit=1):
            yield line, piece


def _joined_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    pieces: list[str] = []
    start, continued, in_comment = 0, False, False
    for line_number, line in enumerate(lines, 1):
        if in_comment and not _ANY_STATEMENT.match(line):
            line = f"$$ {line}"
        in_comment = "$$" in line and _WRAPPED_COMMENT.search(line[-400:]) is not None
        line, continues = _without_marks(line.strip()) if "$" in line else (line.strip(), False)
        if not line:
            continue
        if pieces and not (line[0] == "," or (continued and not _NEW_STATEMENT.match(line))):
            yield start, "".join(pieces)
            pieces = []
        if not pieces:
            start = line_number
        pieces.append(line)
        continued = continues
    if pieces:
        yield start, "".join(pieces)


def _without_marks(line: str) -> tuple[str, bool]:
    """A line without its comment or continuation mark, and whether it goes on."""
    if line.startswith("$$"):
        return "", False
    for mark in re.finditer(r"\$\$", line):
        if line.count("'", 0, mark.start()) % 2 == 0:
            before = line[: mark.start()].rstrip()
            return before.removesuffix("$"), mark.end() == len(line) or before.endswith((",", "$"))
    return line.removesuffix("$"), line.endswith("$")


def _parse(line: int, text: str) -> Statement:
    if cut := _CUT_LABEL.match(text):
        return Statement(line, text, "", cut[1].upper(), cut[2].strip())
    head = _HEAD.match(text)
    assert head is not None  # every part of the pattern is optional
    kind, label, index, word, _, rest = head.groups("")
    return Statement(line, text, word.upper(), kind.upper(), label.strip(), bool(index), _fields(rest))


def _fields(text: str) -> tuple[str, ...]:
    """Split at the commas that are outside quotes and brackets."""
    cells: list[list[str]] = []
    depth, in_quotes = 0, False
    for piece in text.split(",") if text.strip() else ():
        if depth > 0 or in_quotes:
            cells[-1].append(piece)
        else:
            cells.append([piece])
            depth = 0
        if in_quotes or (depth == 0 and piece.lstrip().startswith("'")):
            in_quotes ^= piece.count("'") % 2 == 1
        else:
            depth += piece.count("(") + piece.count("[") - piece.count(")") - piece.count("]")
    return tuple(",".join(pieces).strip() for pieces in cells)
