"""One CALYPSO table file, as rows that are read by column name."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from ..inspection import Unread
from ..log import Log
from ..options import ReadOptions
from ..text.decoding import excerpt, fold, number
from ..text.delimited import lines_of

_NEEDED = ("id", "actual", "nominal", "uppertol", "lowertol", "x", "y", "z", "diameter")
# The columns that can follow the deviation in a table without `exceed`.
_AFTER_EXCEED = re.compile(
    r"warning|feature|comment|link|mmc|user|fft|zone|group|datum|nat|decimal|unit|id|type|actual|nominal|plan|part"
    r"|.*(tol|status|state|result|verdict|bonus|limit|min|max)"
)
# In per cent: the least warning limit that is likely.
_WARNING_LIMIT = 50.0
_FILTER_COLUMN = re.compile(r"filt|outlier|cut_?off|wavelength|(?<![a-z])upr(?![a-z])")
_SWITCHED_OFF = ("", "no", "none", "off", "false", "no filter", "nofilter")


@dataclass(frozen=True)
class Row:
    """Cells by their column's name in lower case. One that the row lacks is empty."""

    place: str
    cells: dict[str, str]
    is_cut: bool = False
    #: The cell in which a cut-off file ends, which may have lost digits, by its column.
    stump: dict[str, str] = field(default_factory=dict)
    #: The cells beyond the last column.
    spare: tuple[str, ...] = ()

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str, scale: float = 1.0) -> float | None:
        value = number(self[column])
        return None if value is None else value * scale

    def unread_filters(self) -> list[Unread]:
        """No known table states a filter, so any column whose name speaks of one is unread."""
        return [
            Unread(f"{self.place}: '{excerpt(cell)}' under {excerpt(column)} is not applied.")
            for column, cell in self.cells.items()
            if _FILTER_COLUMN.search(column) and fold(cell) not in _SWITCHED_OFF and number(cell) != 0
        ]

    def unreadable(self, *columns: str) -> list[str]:
        """Those of the columns that hold something other than a number, each with what it holds."""
        return [
            f"{column} '{excerpt(self[column])}'" for column in columns if self[column] and self.number(column) is None
        ]


def read_table(data: bytes, path: Path, options: ReadOptions, log: Log) -> tuple[str, list[Row]]:
    """Its kind (`chr`, `fet` or `hdr`, told from the columns) and rows. Merged files repeat their header and END."""
    lines = lines_of(data, path, options, log)
    columns: list[str] = []
    rows: list[Row] = []
    delimiter, is_ended, last_place = "\t", False, ""
    for line_number, line in enumerate(lines, 1):
        place = f"{path.name}, line {line_number}"
        if not re.search(r"\w", line):
            continue
        was_open = bool(rows) and not is_ended and rows[-1].place == last_place
        last_place = place
        if is_ended := bool(re.fullmatch(r"(?i)\W*END\W*", line)):
            continue
        if re.search(r"(?i)(?:^|[\t;,])[ \"]*(?:planid|partnb)[ \"]*(?:[\t;,]|$)", line):
            if was_open:
                log.cut(place, "the table before this header has no END, so it may be cut off.")
            delimiter = max("\t;,", key=line.count)
            columns = [fold(cell).replace(" ", "_") for cell in _cells(line, delimiter)]
            after = columns.index("deviation") + 1 if "deviation" in columns and "exceed" not in columns else 0
            if 0 < after < len(columns) and not _AFTER_EXCEED.match(columns[after]):
                # The column of the failures must not be lost with its heading.
                log.note(place, f"the column '{excerpt(columns[after])}' stands where exceed does, and is read as it.")
                columns[after] = "exceed"
            if twice := next((name for name in columns if name in _NEEDED and columns.count(name) > 1), None):
                raise InputError(
                    f"has two '{twice}' columns", file=path, place=f"line {line_number}", remedy="Remove one."
                )
            continue
        cells = _cells(line, delimiter)
        is_cut = line_number == len(lines)
        if not columns or (sum(map(bool, cells)) < 3 and not is_cut):
            # Its tabs may have been lost.
            if columns and (excess := _excess_in(line)):
                rows.append(Row(place, {}, True, {"exceed": excess}))
                continue
            report = log.lose if columns and len(re.findall(r"[0-9][.,][0-9]", line)) >= 3 else log.note
            report(place, f"not a row of the table, and not used: '{excerpt(line)}'.")
        elif any(cells[len(columns) :]) and delimiter != "\t":
            remedy = "Save it with tabs between the columns, as CALYPSO does."
            raise InputError("has more cells than the header", file=path, place=f"line {line_number}", remedy=remedy)
        else:
            named = list(zip(columns, cells, strict=False))
            whole = len(cells) - is_cut
            spare = tuple(cell for index, cell in enumerate(cells) if cell and not "".join(columns[index : index + 1]))
            rows.append(Row(place, dict(named[:whole]), is_cut, dict(named[whole:]), spare))
    if not columns:
        raise InputError("has no header with 'planid' or 'partnb'", file=path, remedy="Give a CALYPSO table file.")
    if not is_ended:
        last = len("\n".join(lines).rstrip().splitlines())
        log.cut(f"{path.name}, line {last}", "the table has no END, so it may be cut off.")
    kind = "chr" if {"actual", "nominal", "uppertol"} & {*columns} else "fet" if "id" in columns else "hdr"
    return kind, rows


def _excess_in(line: str) -> str | None:
    """A figure that shows a failure, in a row whose columns are lost.

    The row is found by its actual, nominal, two tolerances and deviation. An excess or the warning limit follows.
    """
    figures = [number(cell) or 0.0 for cell in re.findall(r"-?[0-9]+[.,][0-9]+", line[:2000])]
    for start in range(len(figures) - 4):
        actual, nominal, upper, lower, deviation, *rest = figures[start:]
        if abs(actual - nominal - deviation) < 2e-3:
            beyond = max(deviation - upper, lower - deviation)
            shown = rest[0] if rest and abs(rest[0]) < _WARNING_LIMIT else 0.0
            return f"{shown or beyond:.7f}" if shown or beyond > 1e-7 else None
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]
