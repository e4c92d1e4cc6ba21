"""A table with a row for each characteristic, and one column of values or one for each part."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..findings import Finding
from ..options import ReadOptions
from ..reading.identity import Ids
from ..reading.words import is_blank, written_verdict
from ..rows.notation import figure, several_figures
from ..rows.record import FIGURES, Record
from ..text.decoding import fold
from ..text.size_limits import check_table
from .columns import SPECIFYING, Heading, heading_of, with_settled_roles
from .grid import Row, Surroundings, record_of

_NAMING = ("name", "balloon", "count", "description", "feature", "dimension", "id")
_BOUNDS = ("minimum", "maximum", *SPECIFYING)
# A row that is no header this far is not searched further.
_TELLING_COLUMNS = 200
_DECIMAL = re.compile(r"[-+]?[0-9]*[.,][0-9]+")
_SUMMARY = re.compile(r"(totals?|sum|summe|gesamt|mean|average|mittelwert)\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    #: The index of its first row, and of the first row below it.
    start: int
    end: int
    headings: list[Heading]


def headers(rows: Sequence[Row], options: ReadOptions) -> Iterator[Header | None]:
    """For each row, the header that starts there, if any. A table may repeat it on each page, or for each part."""
    end = 0
    for n, row in enumerate(rows):
        if n < end or _has_decimals(row) or sum(map(bool, row.cells)) < 2:
            yield None
            continue
        merged = _with_second_row(row, rows[n + 1], options) if n + 1 < len(rows) else None
        if merged and _is_header(merged):
            yield Header(n, end := n + 2, merged)
        elif _is_header([heading_of(cell, options) for cell in row.cells[:_TELLING_COLUMNS]]):
            yield Header(n, end := n + 1, [heading_of(cell, options) for cell in row.cells])
        else:
            yield None


def _has_decimals(row: Row) -> bool:
    return row.has_marks and any(map(_DECIMAL.fullmatch, filter(None, row.cells)))


def _is_header(headings: list[Heading]) -> bool:
    roles = {heading.role for heading in headings}
    # A bare number heads a part only beside what it is measured against.
    is_specified = bool(roles & {*SPECIFYING, "dimension"}) or {"minimum", "maximum"} <= roles
    is_named = bool(roles & {*_NAMING, "requirement"})
    has_values = bool(roles & {"value", "result"}) or (
        is_specified and is_named and bool(roles & {"sample", "deviation"})
    )
    if not has_values or is_specified:
        return has_values
    has_points = {"x", "y"} <= {re.sub(r"\W.*", "", fold(heading.text)) for heading in headings}
    return is_named and not has_points and roles != {"count", "result"}


def _with_second_row(row: Row, below: Row, options: ReadOptions) -> list[Heading] | None:
    """The headings, where a second row divides them: `Tolerance` over `+` and `-`, or `Results` over `1` and `2`."""
    if below[0] not in ("", row[0]):
        return None
    if below.cells != row.cells:
        # Some programs fill each cell of a merged heading.
        below = Row(below.place, [cell * (cell != row[n]) for n, cell in enumerate(below.cells)])
    if _has_decimals(below) or below[0] or not any(below.cells):
        return None
    headings, spanning = [], ""
    for column in range(max(len(row.cells), len(below.cells))):
        spanning, lower = row[column] or spanning, below[column]
        texts = (f"{spanning} {lower}", f"{lower} {spanning}", lower) if lower else (row[column],)
        if heading_of(spanning, options).role == "requirement" and heading_of(lower, options).role in _BOUNDS:
            texts = (lower,)
        found = next((each for text in texts if (each := heading_of(text, options)).role), None)
        if lower and (found is None or (written_verdict(lower) and found.role not in ("passed", "excess"))):
            return None
        headings.append(found or Heading("", row[column]))
    return headings


def records_by_row(rows: Sequence[Row], found: list[Header], around: Surroundings) -> Iterator[list[Record]]:
    """The records under each header."""
    around.take(rows[: found[0].start])
    count = 0
    for header, end in zip(found, [*(each.start for each in found[1:]), len(rows)], strict=True):
        body, place = rows[header.end : end], rows[header.start].place
        width = max(row.width for row in rows[header.start : end])
        given = [*header.headings, *[Heading("", "")] * (width - len(header.headings))][:width]
        results = [row for row in body if row.has_decimals] or body
        check_table(values=count + _values_foreseen(body, results, given))
        columns = list(itertools.zip_longest(*(row.cells[:width] for row in results), fillvalue=""))
        columns += [("",) * len(results)] * (width - len(columns))
        headings = with_settled_roles(given, columns, place.lower())
        _report_columns(headings, results, columns, place, around)
        records: list[Record] = []
        above = Row("", ())
        for is_result, group in itertools.groupby(body, functools.partial(_is_result, headings=headings)):
            if not is_result:
                around.take(list(group))
                continue
            for row in group:
                above = _continued(row, above, headings)
                records += _records(above, headings, around.about)
                check_table(values=count + len(records))
        count += len(records)
        yield records


def _values_foreseen(body: Sequence[Row], results: Sequence[Row], headings: list[Heading]) -> int:
    """Before the columns are settled, which takes long. Cells to the right of the last heading may all be values."""
    headed = Row("", [heading.text for heading in headings]).width
    beyond = sum(sum(map(bool, row.cells[headed:])) for row in body) if headed < len(headings) else 0
    return beyond + len(results) * sum(heading.role == "sample" for heading in headings)


def _report_columns(
    headings: list[Heading], rows: Sequence[Row], columns: Sequence[Sequence[str]], place: str, around: Surroundings
) -> None:
    unused = [h.text or f"column {n + 1}" for n, h in enumerate(headings) if not h.role and any(columns[n])]
    if unused:
        around.log.note(place, Finding("unused-table-columns", columns=tuple(unused)), once=True)
    for n, heading in enumerate(headings):
        for row in rows if heading.role == "lost" else ():
            if row[n]:
                around.log.lose(row.place, Finding("value-under-unknown-heading", cell=row[n], heading=heading.text))


def _is_result(row: Row, headings: list[Heading]) -> bool:
    cells = [(heading.role, cell) for heading, cell in zip(headings, row.cells, strict=False) if not is_blank(cell)]
    named = {role: cell for role, cell in cells if role in _NAMING}
    if any(_SUMMARY.fullmatch(cell) for cell in named.values()) or not cells:
        return False
    first = heading_of(cells[0][1].partition(":")[0], ReadOptions()).role
    is_label = first in ("part_status", "serial", "date", "operator", "order", "lot", "machine") or first[:5] == "part_"
    if (is_label or cells[0][1].endswith(":")) and row.decimals < 2:
        return False
    figures = [cell for role, cell in cells if role in (*FIGURES, "sample", "tolerance")]
    has_figures = any(figure(cell) or several_figures(cell) for cell in figures)
    is_judged = any(written_verdict(cell) for role, cell in cells if role in ("value", "sample", "status"))
    is_numbered = re.fullmatch(r"#?[0-9][0-9.,-]*[A-Za-z]?", named.get("balloon", "")) is not None
    is_required = bool(named) and any(role in ("requirement", "value", "flags", "unit") for role, _ in cells)
    return has_figures or is_judged or (is_numbered and len(cells) > 1) or is_required


def _continued(row: Row, above: Row, headings: list[Heading]) -> Row:
    """A row without a name goes on with the one above, and has its limits too if it has none of its own."""
    naming, specifying = ([n for n, h in enumerate(headings) if h.role in roles] for roles in (_NAMING, SPECIFYING))
    if any(row[n] for n in naming):
        return row
    shared = [n for n, h in enumerate(headings) if h.role in ("type", "unit", "gauge", "method")] + specifying
    taken = {*naming, *([] if any(row[n] for n in specifying) else shared)}
    return dataclasses.replace(row, cells=[row[n] or above[n] * (n in taken) for n in range(len(headings))])


def _records(row: Row, headings: list[Heading], about: dict[str, str]) -> Iterator[Record]:
    pairs = [(heading, row[n]) for n, heading in enumerate(headings) if heading.role != "sample"]
    samples = [(heading, row[n]) for n, heading in enumerate(headings) if heading.role == "sample"]
    if not samples:
        yield record_of(row, row.place, pairs, about)
    labels, beside = Ids(), frozenset(cell for _, cell in samples)
    for number, (heading, cell) in enumerate(samples, 1):
        is_numbered = bool(re.search("[0-9]", heading.text)) or heading_of(heading.text, ReadOptions()).role == ""
        label = labels.new(heading.text if is_numbered and heading.text else str(number))
        serial = re.fullmatch(r"(?i)(?:s/?n|serial)[\s#:.-]*(?:no\.?\s*)?(.+)", label)
        own = [(heading._replace(role="value"), cell), (Heading("part", ""), label)]
        own += [(Heading("serial", ""), serial[1])] if serial else []
        yield dataclasses.replace(record_of(row, row.place, [*pairs, *own], about), beside=beside)
