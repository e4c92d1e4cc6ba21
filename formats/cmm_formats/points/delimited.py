"""Reads a point list in CSV, TXT or XYZ form, or in the sheets of a workbook."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..errors import InputError
from ..findings import Finding
from ..inspection import Inspection
from ..log import Log
from ..options import ReadOptions
from ..text import workbooks
from ..text.delimited import join_quoted, lines_of, split
from .cells import read_rows
from .cloud import Cloud, parts_of
from .columns import Row, cell_number, trimmed

_SPACE = " "
# A name in quotes, or a word with the unit that follows it in brackets.
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]{0,20}[)\]])?)')


def read_delimited(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    """Columns are separated by tabs, semicolons, bars, commas or spaces: whichever gives rows of numbers."""
    log = Log()
    lines = lines_of(data, path, options, log)
    if re.fullmatch(r'(?i)"?sep=."?', lines[0].strip(" ")):
        lines[0] = ""
    first = list(itertools.islice((line for line in lines if line.strip()), 200))
    delimiters = "\t;|" + ("," if options.decimal != "," or any('"' in line for line in first) else "") + _SPACE
    delimiter = max(delimiters, key=lambda candidate: _score(first, candidate))
    join_quoted(lines, delimiter)
    _check_last_line(lines, delimiter, log)
    cloud = read_rows(_rows(lines, delimiter), options, log)
    if cloud is None:
        remedy = "A point list needs one point a row, with x, y and z. For a report of results, see [input.text]."
        raise InputError("holds no table of points", file=path, remedy=remedy)
    return log.inspection(parts_of([cloud], options, log))


def _check_last_line(lines: list[str], delimiter: str, log: Log) -> None:
    """A list has no end mark. The only sign is a last row with no line end that is shorter than those above it."""
    rows = [trimmed(cells) for _, cells in _rows(lines[-6:], delimiter)]
    above = [cells for cells in rows[:-1] if sum(cell_number(cell) is not None for cell in cells) > 1]
    if not lines[-1].strip() or not above or not rows[-1]:
        return
    last, before = rows[-1], above[-1]
    is_number = re.fullmatch(r"[-+]?[0-9]*[.,]?[0-9]*", last[-1].strip()) is not None
    is_point = is_number or before[0].startswith(last[0])
    decimals, own = {_decimals(cells[-1]) for cells in above}, _decimals(last[-1])
    is_short = is_number and own < min(decimals) and len(decimals) == 1 and len(above) > 1
    if is_point and (is_short or len(last) < min(map(len, above)) or last[-1].strip() in ("-", "+")):
        log.cut(len(lines), "the last row is short and has no line end, so the file may be cut off. It is left out.")
        lines[-1] = ""
    elif is_number and own < min(decimals):
        log.cut(len(lines), "the last number is short and has no line end, so the file may be cut off.")
    elif is_number and own < max(decimals):
        log.note(len(lines), Finding("last-number-short"))


def _decimals(cell: str) -> int:
    found = re.search(r"[.,]([0-9]*)$", cell.strip()[-40:])
    return len(found[1]) if found else 0


def _score(lines: list[str], delimiter: str) -> int:
    counts = (sum(cell_number(cell) is not None for cell in cells[:50]) for _, cells in _rows(lines, delimiter))
    return sum(min(count, 3) for count in counts if count > 1)


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    blank = f' \t"{delimiter}'
    for line_number, line in enumerate(lines, 1):
        if not line.strip(blank):
            continue
        if line.startswith(("# ", "//", "%", "#x", "#X")):
            # A comment can hold the header, but never a point.
            cells = _cells(line.lstrip("#/% "), delimiter)
            yield line_number, [line] if any(cell_number(cell) is not None for cell in cells) else cells
        else:
            yield line_number, _cells(line, delimiter)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACE:
        if '"' in line or "(" in line or "[" in line:
            return [quoted or word for quoted, word in _WORD.findall(line)]
        return line.split()
    return split(line, delimiter)


def read_sheets(sheets: list[workbooks.Sheet], options: ReadOptions, log: Log) -> Inspection:
    """Every sheet that holds points. Where several have no feature column, each is a feature of its name."""
    clouds = {sheet.title: cloud for sheet in sheets if (cloud := _cloud(sheet, options, log))}
    if not clouds:
        remedy = "Give one point a row, with x, y and z; or name the headings of its results in [input.table]."
        raise InputError("holds no table of points or results", remedy=remedy)
    named = [dataclasses.replace(cloud, name=title) if len(clouds) > 1 else cloud for title, cloud in clouds.items()]
    return log.inspection(parts_of(named, options, log))


def _cloud(sheet: workbooks.Sheet, options: ReadOptions, log: Log) -> Cloud | None:
    own = Log(numbered="row")
    with workbooks.naming(sheet, " [input] sheet chooses one sheet."):
        cloud = read_rows(workbooks.rows(sheet, options.decimal), options, own)
    log.assume(*own.assumptions)
    log.unit = own.unit if cloud else log.unit
    for note in own.notes if cloud else ("it holds no points.",):
        log.note(f"Sheet {sheet.title}", note)
    for sentence in own.unread:
        log.lose(f"Sheet {sheet.title}", sentence)
    return cloud
