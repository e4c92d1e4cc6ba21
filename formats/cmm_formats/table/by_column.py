"""A table with a column for each characteristic, and a row for each part below the rows of nominals and limits."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..options import PART_FIELDS, ReadOptions
from ..points.columns import is_header
from ..reading.words import is_blank, written_verdict
from ..rows.notation import figure, quantity_of, states_limits
from ..rows.record import Record
from ..rows.type_words import types_in
from ..text.size_limits import check_table
from .columns import SPECIFYING, Heading, heading_of, with_settled_roles
from .grid import Row, Surroundings, record_of

_DESCRIBING = (
    *SPECIFYING, "dimension", "minimum", "maximum", "name", "description", "balloon", "count", "id", "feature", "axis",
    "type", "datums", "unit", "gauge", "method",
)  # fmt: skip
_VERDICTS = ("status", "result", "decision", "part_status", "passed")
_SUMMARIES = ("ignored", "minimum", "maximum", "deviation")
_MOST_LABEL_COLUMNS = 64


@dataclass(frozen=True)
class HeadingRows:
    """Where a table with a column for each characteristic names and describes them."""

    #: The column of the labels, such as `Nominal`.
    labels: int
    #: The index of the row of names, if there is one.
    names: int | None
    #: The rows that describe the characteristics, by their index.
    described: dict[int, Heading]


def heading_rows(rows: Sequence[Row], options: ReadOptions) -> HeadingRows | None:
    for column in range(min(max((len(row.cells) for row in rows), default=0), _MOST_LABEL_COLUMNS)):
        found = {n: heading_of(row[column], options) for n, row in enumerate(rows)}
        valued = [n for n, each in found.items() if each.role and re.search("[0-9]", "".join(rows[n].cells))]
        specifying = [n for n in valued if found[n].role in (*SPECIFYING, "dimension")]
        limits = [n for n in valued if found[n].role in ("minimum", "maximum")]
        first = min(specifying or limits, default=None)
        # In a list of points, such a label comes again for each point.
        if len({found[n].role for n in specifying}) < len(specifying):
            return None
        if first is None or not (specifying or all(not row.has_decimals for row in rows[:first])):
            continue
        if not _may_be_points(rows[:first], [found[n] for n in specifying or limits]):
            return _labelled(rows, column, first, found)
    for n, (row, below) in enumerate(itertools.pairwise(rows)):
        if row.has_decimals or not below.has_decimals:
            continue
        roles = [heading_of(cell, options).role for cell in row.cells]
        if not {*roles} & {"part", "serial"}:
            continue
        kinds = {kind for cell, role in zip(row.cells, roles, strict=True) if not role for kind in types_in(cell)}
        is_point = {"x", "y"} <= {cell.lower()[:1] for cell in row.cells if types_in(cell) == ("coordinate",)}
        if kinds and not is_point:
            return HeadingRows(0, n, {})
    return None


def _may_be_points(above: Sequence[Row], labels: list[Heading]) -> bool:
    """A list of points may have features named `Target`, `UL` or `Min`, and a `-` for a number that is missing."""
    if len(labels) > 1 and any(label.role == "nominal" for label in labels):
        return False
    has_header = any(not row.has_decimals for row in above)
    is_short = all(len(label.text) < 3 for label in labels)
    return (not has_header and len(labels) < 2) or is_short or any(is_header(row.cells) for row in above)


def _labelled(rows: Sequence[Row], column: int, first: int, found: dict[int, Heading]) -> HeadingRows:
    """The describing rows stand together. A `Min` below the parts is only a summary of them."""
    found = found | {n: Heading("unit", "") for n, row in enumerate(rows) if _holds_units(row)}
    start = end = first
    while start - 1 in found and found[start - 1].role in _DESCRIBING:
        start -= 1
    while end + 1 in found and found[end + 1].role in _DESCRIBING:
        end += 1
    described = {n: each for n, each in found.items() if start <= n <= end or each.role in SPECIFYING}
    beside = [n for n in (start - 1, end + 1) if n in found and _names(rows[n], column)]
    is_named = any(each.role == "name" for each in described.values())
    widest = max(beside, key=lambda n: _names(rows[n], column), default=None)
    return HeadingRows(column, None if is_named else widest, described)


def _names(row: Row, labels: int) -> int:
    """How many of its cells could be names."""
    cells = [cell for n, cell in enumerate(row.cells) if cell and n != labels]
    return 0 if row.has_decimals else sum(not figure(cell) for cell in cells)


def _holds_units(row: Row) -> bool:
    cells = (cell for cell in row.cells if cell and not is_blank(cell.strip("[]()")))
    return all(quantity_of(cell)[0] != "other" for cell in cells)


def records_by_column(rows: Sequence[Row], layout: HeadingRows, around: Surroundings) -> Iterator[Record]:
    top = min([*layout.described, len(rows) if layout.names is None else layout.names])
    around.take(rows[:top])
    names = Row("", ()) if layout.names is None else rows[layout.names]
    named = [rows[n] for n, heading in layout.described.items() if heading.role == "name"]
    body = [row for n, row in enumerate(rows) if n > top and n != layout.names and n not in layout.described]
    # Below the limits, a second header may name the columns that say which part a row is.
    headers = [names, *named, *(row for row in body[:1] if not row.has_decimals and not row.shows_failure)]
    width = max(layout.labels + 1, *(row.width for row in rows[top:]))
    heads = [_part_heading([row[n] for row in headers], around.options) for n in range(width)]
    unheaded = [n != layout.labels and not head.role for n, head in enumerate(heads)]
    check_table(values=sum(sum(map(bool, itertools.compress(row.cells, unheaded))) for row in body))
    given = [rows[k] for k in layout.described]
    # Left of the labels, a column with no nominal or limit only says something of the parts.
    columns = [
        n
        for n in range(width)
        if unheaded[n]
        if any(figure(row[n]) or states_limits(row[n]) for row in given)
        or (n > layout.labels and any(_is_result(row[n]) for row in body))
    ]
    described = with_settled_roles(
        list(layout.described.values()), [[row[n] for n in columns] for row in given], rows[top].place
    )
    parts = [row for row in body if _is_part(row, columns, layout, around.options)]
    check_table(values=len(parts) * len(columns))
    places = {row.place for row in parts}
    around.take([row for row in body if row.place not in places and not _is_summary(row, layout, around)])
    for number, row in enumerate(parts, 1):
        about = [(head, row[n]) for n, head in enumerate(heads) if head.role]
        if not any(head.role in ("part", "serial") for head, _ in about) and not heads[layout.labels].role:
            about.append((Heading("part", ""), row[layout.labels]))
        for n in columns:
            pairs = [(heading, each[n]) for heading, each in zip(described, given, strict=True)]
            own = [(Heading("name", ""), names[n])] * bool(names[n])
            own += [(Heading("value", "", heading_of(names[n], around.options).unit), row[n])]
            record = record_of(row, f"{row.place}, column {n + 1}", [*pairs, *own, *about], around.about)
            record.cells["run"] = f"{rows[top].place} {number}"
            yield record


def _part_heading(texts: list[str], options: ReadOptions) -> Heading:
    """The heading of a column that says something of each part. For any other, one without a role."""
    for heading in (heading_of(text, options) for text in texts):
        if heading.role in (*PART_FIELDS, *_VERDICTS, "ignored"):
            return heading._replace(role="part_status" if heading.role in _VERDICTS else heading.role)
    return Heading("", "")


def _is_result(cell: str) -> bool:
    return bool(figure(cell) or written_verdict(cell, in_full=True))


def _is_part(row: Row, columns: list[int], layout: HeadingRows, options: ReadOptions) -> bool:
    role = heading_of(row[layout.labels], options).role
    if role in _SUMMARIES or (role in PART_FIELDS and not row.has_decimals):
        return False
    return any(_is_result(row[n]) for n in columns)


def _is_summary(row: Row, layout: HeadingRows, around: Surroundings) -> bool:
    if heading_of(row[layout.labels], around.options).role not in _SUMMARIES:
        return False
    around.log.note(row.place, f"the row '{row[layout.labels]}' is taken for a summary, not a part.")
    return True
