"""Reads a result table from delimited text or from the sheets of a workbook."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ..errors import InputError
from ..inspection import Inspection
from ..log import Log
from ..options import ReadOptions
from ..points.columns import is_header
from ..points.delimited import read_sheets
from ..rows.parts import inspection_of
from ..rows.record import Record
from ..text import workbooks
from ..text.decoding import fold
from ..text.delimited import DELIMITERS, join_quoted, lines_of, split
from ..text.size_limits import MAX_RESULTS, check_table
from .by_column import heading_rows, records_by_column
from .by_row import Header, headers, records_by_row
from .grid import Row, Surroundings

_FIRST_ROWS, _START = 200, 1 << 16
# Not 1,200, whose comma may separate thousands.
_DECIMAL_COMMA = re.compile(r"[-+]?(?![1-9][0-9]{0,2},[0-9]{3}$)[0-9]+,[0-9]+")
_REMEDY = "Give it headings such as Name, Nominal, +Tol, -Tol and Actual, or name its own in [input.table]."

#: The records under each header, with the title of their sheet.
Sections = list[tuple[str, list[Record]]]


def is_table(start: str, options: ReadOptions) -> bool:
    return not options.columns and _delimiter(start.split("\n")[:_FIRST_ROWS], options) is not None


def read_table(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    """Columns are separated by tabs, semicolons, bars or commas: whichever gives the most headings."""
    log = Log()
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, path, options)
    lines = lines_of(data, path, options, log)
    # Two hundred rows can be the whole of a large file, and the start has usually told already.
    first = lines[:_FIRST_ROWS]
    delimiter = _delimiter("\n".join(first)[:_START].split("\n"), options) or _delimiter(first, options)
    if delimiter is None:
        raise InputError("has no headings of a result table", remedy=_REMEDY)
    rows = _rows(lines, delimiter)
    _check_size(rows)
    for_check, found = itertools.tee(headers(rows, options))
    rows = _checked(rows, for_check, delimiter, bool(lines[-1].strip()), log)
    return _inspection(_sections("", rows, found, options, log), options, log)


def read_workbook(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    """Its result tables; or its points, if it has a sheet of them or none of results."""
    log = Log()
    with workbooks.quietly():
        sheets = workbooks.sheets(data, options, log)
        others = [sheet for sheet in sheets if options.columns or not _score(_start(sheet), options)]
        if len(others) < len(sheets) and not any(is_header(row.cells) for each in others for row in _start(each)):
            return _of_sheets(sheets, others, options, log)
        return read_sheets(sheets, options, log)


def _start(sheet: workbooks.Sheet) -> list[Row]:
    with workbooks.naming(sheet):
        return [Row("", cells) for _, cells in itertools.islice(workbooks.rows(sheet, "."), _FIRST_ROWS)]


def _of_sheets(
    sheets: list[workbooks.Sheet], others: list[workbooks.Sheet], options: ReadOptions, log: Log
) -> Inspection:
    sections: Sections = []
    for sheet in sheets:
        if sheet in others:
            log.note(f"Sheet {sheet.title}", "it holds no result table.")
            continue
        # The numbers that the workbook stores are written like those that were typed as text.
        rows = _rows_of(sheet, options.decimal or ".")
        typed = (cell for row in rows for cell in row.cells if "," in cell)
        if not options.decimal and any(map(_DECIMAL_COMMA.fullmatch, typed)):
            rows = _rows_of(sheet, ",")
        sections += _sections(sheet.title, rows, headers(rows, options), options, log)
    return _inspection(sections, options, log)


def _rows_of(sheet: workbooks.Sheet, decimal: str) -> list[Row]:
    with workbooks.naming(sheet):
        numbered = itertools.islice(workbooks.rows(sheet, decimal), MAX_RESULTS + 1)
        rows = [Row(f"Sheet {sheet.title}, row {n}", cells) for n, cells in numbered]
    _check_size(rows)
    return rows


def _check_size(rows: list[Row]) -> None:
    check_table(rows=len(rows), cells=len(rows) * max((row.width for row in rows), default=0))


def _sections(title: str, rows: list[Row], found: Iterable[Header | None], options: ReadOptions, log: Log) -> Sections:
    around = Surroundings(options, log)
    if headed := list(filter(None, found)):
        sections = list(records_by_row(rows, headed, around))
    else:
        layout = heading_rows(rows, options)
        sections = [list(records_by_column(rows, layout, around))] if layout else []
    return [(title, records) for records in (*sections, around.failures) if records]


def _inspection(sections: Sections, options: ReadOptions, log: Log) -> Inspection:
    """Another part begins with a sheet or header that starts with the first characteristic again, or where one comes
    again at another time."""
    if not sections:
        raise InputError("has no results under its headings", remedy=_REMEDY)
    keys = [_key(records[0]) for _, records in sections]
    is_repeated, run, label, records = keys.count(keys[0]) > 1, 0, "", []
    for (title, section), key in zip(sections, keys, strict=True):
        if key == keys[0] and not section[0]["part"] + section[0]["serial"]:
            run, label = run + 1, title if is_repeated else ""
        dates: dict[tuple[str, ...], tuple[str, str]] = {}
        for record in section:
            when = record["date"], record["time"]
            if dates.setdefault(_key(record), when) != when and not (record["part"] or record["serial"]):
                run, dates = run + 1, {_key(record): when}
            own = {"run": record["run"] or str(run), "part": record["part"] or label}
            records.append(dataclasses.replace(record, cells=record.cells | own))
    return inspection_of(records, options, log)


def _key(record: Record) -> tuple[str, ...]:
    return tuple(fold(record[name]) for name in ("name", "description", "balloon", "feature", "axis", "type"))


def _delimiter(lines: list[str], options: ReadOptions) -> str | None:
    text = "".join(lines)
    scores = {each: _score(_rows(list(lines), each), options) for each in DELIMITERS if each in text}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else None


def _score(rows: Sequence[Row], options: ReadOptions) -> int:
    if header := next(filter(None, headers(rows, options)), None):
        return 2 * sum(bool(heading.role) for heading in header.headings)
    layout = heading_rows(rows, options)
    return 0 if layout is None else 1 + len(layout.described)


def _rows(lines: list[str], delimiter: str) -> list[Row]:
    join_quoted(lines, delimiter)
    blank = f' "{delimiter}'
    check_table(rows=sum(1 for line in filter(None, lines) if line.strip(blank)))
    numbers = itertools.compress(itertools.count(1), lines)
    cells: Iterable[list[str]] = (list(map(str.strip, split(line, delimiter))) for line in filter(None, lines))
    rows = [Row(f"Line {number}", each) for number, each in zip(numbers, cells, strict=True) if any(each)]
    return rows[1:] if rows and re.fullmatch(r'(?i)"?sep=."?', lines[0].strip(" ")) else rows


def _checked(rows: list[Row], found: Iterator[Header | None], delimiter: str, is_unended: bool, log: Log) -> list[Row]:
    """Marks the rows that have gained or lost a cell, and a last one that breaks off."""
    header = next(filter(None, found), None)
    first = header.start if header else next((n for n, row in enumerate(rows) if row.has_decimals), 0)
    results = [row for row in rows[first:] if row.has_decimals]
    width, checked = len(rows[first].cells), rows[:first]
    is_padded = 2 * sum(len(row.cells) == width for row in results) >= len(results) > 1
    for n, row in enumerate(rows[first:], first):
        # The search for headers is slow, so it goes no further than the row that is refused.
        width = len(row.cells) if n > first and next(found, None) else width
        is_long = len(row.cells) > width and (delimiter == "," or is_padded) and header
        if is_long and delimiter == "," and not is_padded and any(row.cells[width:]):
            problem = f"'{row.text}' has {len(row.cells)} cells, and {width} are expected"
            remedy = "If numbers have decimal commas or names have commas, separate the columns with semicolons."
            raise InputError(problem, place=row.place.lower(), remedy=remedy)
        is_uneven = (is_long and any(row.cells[width:])) or (is_padded and len(row.cells) < width and n < len(rows) - 1)
        checked.append(dataclasses.replace(row, damage="has gained or lost a cell") if is_uneven else row)
    if is_unended and len(rows) > first + 1 and _is_short(rows[-1], rows[first + bool(header) : -1], width):
        log.cut(rows[-1].place, "the last row is short and has no line end, so the file may be cut off.")
        checked[-1] = Row(rows[-1].place, [*rows[-1].cells[:-1], ""], "is where the file breaks off")
    elif is_padded and len(rows[-1].cells) < width:
        checked[-1] = dataclasses.replace(rows[-1], damage="has gained or lost a cell")
    return checked


def _is_short(last: Row, above: list[Row], width: int) -> bool:
    """A table has no end mark. The only sign is a last row with fewer cells or decimals than all those above it."""
    results = [row for row in above if row.has_decimals]
    if len(last.cells) < min((len(row.cells) for row in results), default=width):
        return ":" not in "".join(last.cells)
    column = len(last.cells) - 1
    decimals = [re.fullmatch(r"[-+]?[0-9]*[.,]?([0-9]*)", row[column]) for row in (last, *results)]
    own, *others = (len(found[1]) if found else None for found in decimals)
    return own is not None and len({*others}) == 1 and others[0] is not None and own < others[0]
