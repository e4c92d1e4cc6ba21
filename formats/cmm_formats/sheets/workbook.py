"""A workbook in the manner of an AS9102 characteristic sheet, with U and the decision."""

from __future__ import annotations

import io
import itertools
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from ..results import CharacteristicResult, Result
from ..text.rounding import decimals_for
from ..text.size_limits import MAX_CELL_LENGTH, MAX_ROWS
from . import figures
from .figures import deviation
from .record import (
    HEADINGS,
    cautions,
    coverage_text,
    identity_of,
    reasons_held,
    record,
    rule_text,
    setup_lines,
    title_of,
)
from .series import feature_names, part_names, series_of


class Figure(NamedTuple):
    """A number that is kept in full, and shown in a format."""

    value: float | None
    format: str


Cell = str | int | Figure | None

_FILLS = {
    "pass": "DCEBF7",
    "conditional-pass": "EAF5FC",
    "inconclusive": "FFE699",
    "conditional-fail": "F3D9E8",
    "fail": "F4B6BC",
}
_CUT = " [Cut at Excel's limit. The result JSON has all of it.]"
_FONT = "Calibri"
_WRAPPED = Alignment(horizontal="left", vertical="top", wrap_text=True, indent=1)
_NUMBER = Alignment(horizontal="right", vertical="top")
# In points: a line of text, and the tallest row that Excel allows.
_LINE, _TALLEST = 15, 409
# Each column's heading and width.
_CHARACTERISTICS = {
    "Part": 14, "Char. no.": 9, "Balloon": 11, "Characteristic": 24, "Reference location": 20, "Designator": 21,
    "Requirement": 26, "Result": 12, "U": 10, "Unequal limits": 21, "Deviation": 13, "Amount out": 12, "Unit": 7,
    "k": 6, "Interval from": 12, "Interval to": 12, "Acceptance limits": 22, "Probability of conformance": 17,
    "Decision": 19, "CMM status": 10, "Basis": 11, "Comments": 70,
}  # fmt: skip
# These follow them and are not printed: the unrounded figures and the doubts, for programs that read the sheet.
_UNPRINTED = {
    "Nominal": 12, "Lower limit": 12, "Upper limit": 12, "Bonus": 10, "Flags": 22, "Gauge": 16, "Part status": 10,
    "Not released": 50,
}  # fmt: skip
_BUDGETS = {
    "Part": 14, "Char. no.": 9, "Characteristic": 24, "Source": 18, "Standard uncertainty": 15, "Unit": 7,
    "Share of variance": 12, "Figure from": 13, "Distribution": 16,
}  # fmt: skip
_ACROSS = {
    "Characteristic": 24, "Reference location": 20, "Parts": 9, "Lowest": 12, "Highest": 12, "Largest U": 12,
    "Unequal limits": 21, "Unit": 7, "Decisions": 36,
}  # fmt: skip


def result_workbook(result: Result, held: str = "", reasons: Sequence[str] | None = None) -> bytes:
    """`held` says what keeps the result from release, beyond its decisions, and `reasons` the same of each part."""
    book = Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator = f"cmm-uncertainty {result.version}"
    everything = [c for part in result.parts for c in part.characteristics]
    heading = [
        f"Characteristic accountability with measurement uncertainty: {title_of(result)}",
        f"{result.input.name or 'Result'}: {figures.tally(everything) or 'no decisions'}",
        f"U is for {coverage_text(result)} coverage. Rule {result.rule}. {rule_text(result)}",
        *filter(None, [held]),
        *cautions(result),
    ]
    rows = _characteristics(result, reasons_held(result, reasons))
    _sheet(book, "Characteristics", heading, _CHARACTERISTICS | _UNPRINTED, rows)
    for sheet in book.worksheets:
        sheet.print_area = f"A1:{get_column_letter(len(_CHARACTERISTICS))}{sheet.max_row}"
    if len(result.parts) > 1:
        _sheet(book, "Across parts", ["Each characteristic across the parts"], _ACROSS, _across(result))
    _sheet(book, "Budgets", ["Uncertainty budgets"], _BUDGETS, _budgets(result))
    _sheet(book, "Record", ["Assumptions and traceability"], {"Item": 26, "Statement": 130}, _record(result))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _to_match(value: float | None, uncertainty: float | None) -> Figure:
    return Figure(value, "General" if uncertainty is None else f"{0:.{decimals_for(uncertainty)}f}")


def _to_value(value: float | None, c: CharacteristicResult) -> Figure:
    return Figure(value, "General" if c.U is None else f"{0:.{figures.value_decimals(c)}f}")


def _uncertainty(c: CharacteristicResult) -> list[Cell]:
    return [_to_match(c.U, c.U), figures.uncertainty_text(c) if figures.is_lopsided(c) else None]


def _requirement(c: CharacteristicResult) -> str:
    said = [figures.limits_text(c)]
    if c.bonus:
        said.append(f"with bonus {figures.limit_text(c, c.bonus)}")
    if c.nominal:
        said.append(f"nominal {figures.limit_text(c, c.nominal)}")
    return ", ".join(filter(None, said))


def _characteristics(result: Result, reasons: Sequence[str]) -> Iterator[list[Cell]]:
    for part, name, held in zip(result.parts, part_names(result), reasons, strict=True):
        for number, (c, features) in enumerate(zip(part.characteristics, feature_names(part), strict=True), 1):
            designator = " ".join(filter(None, [c.type, "|".join(c.datums)]))
            comments = [*c.notes, figures.allowance_text(c, result.coverage), c.advice]
            yield [
                *(name, number, c.balloon, c.name, features, designator, _requirement(c)),
                *(_to_value(c.reported, c), *_uncertainty(c), _to_value(deviation(c), c)),
                *(_to_value(figures.amount_out(c) or None, c), c.unit, Figure(c.k, "0.00")),
                *(_to_match(end, c.U) for end in c.interval or (None, None)),
                figures.acceptance_text(c),
                Figure(c.p_conform, '[>0.999]">99.9%";[<0.001]"<0.1%";0.0%'),
                *(c.decision, c.cmm_status, c.basis, " ".join(filter(None, comments))),
                *(Figure(each, "General") for each in (c.nominal, *(c.limits or (None, None)), c.bonus)),
                *(" ".join(c.flags), c.gauge, part.cmm_status, held),
            ]


def _across(result: Result) -> Iterator[list[Cell]]:
    for series in series_of(result):
        first, count = series.first, sum(c.reported is not None for c in series.values)
        spread = [_to_match(each, series.largest_u) for each in series.span] + _uncertainty(series.widest)
        yield [first.name, series.features, count, *spread, first.unit, figures.tally(series.values)]


def _budgets(result: Result) -> Iterator[list[Cell]]:
    for part, name in zip(result.parts, part_names(result), strict=True):
        for number, c in enumerate(part.characteristics, 1):
            for line, share in zip(c.budget, figures.variance_shares(c), strict=True):
                size = _to_match(line.u, line.u), c.unit, Figure(share, "0%")
                yield [name, number, c.name, line.source, *size, line.origin, line.distribution]


def _record(result: Result) -> Iterator[Sequence[Cell]]:
    yield from ((HEADINGS[key], text) for key, text in identity_of(result).items())
    yield from (("Assumption", text) for text in result.assumptions)
    yield from (("Note on the file", text) for text in result.notes)
    for part, name in zip(result.parts, part_names(result), strict=True):
        yield from ((f"Note on part {name}", text) for text in part.notes)
    yield from record(result)
    yield from setup_lines(result)


def _sheet(
    book: Workbook, name: str, heading: list[str], columns: dict[str, int], rows: Iterable[Sequence[Cell]]
) -> None:
    """Rows that Excel could not hold go on to further sheets, such as `Budgets 2`."""
    rows, room = iter(rows), MAX_ROWS - len(heading) - 2
    for number in itertools.count(1):
        some = list(itertools.islice(rows, room))
        if number > 1 and not some:
            return
        _fill(book.create_sheet(name if number == 1 else f"{name} {number}"), heading, columns, some)


def _fill(sheet: Any, heading: list[str], columns: dict[str, int], rows: Iterable[Sequence[Cell]]) -> None:
    for row, text in enumerate(heading, 1):
        _put(sheet.cell(row, 1), text).font = Font(_FONT, bold=row == 1 or row > 3, size=14 if row == 1 else 11)
    top = len(heading) + 2
    for column, (title, width) in enumerate(columns.items(), 1):
        cell = _put(sheet.cell(top, column), title)
        cell.font, cell.alignment = Font(_FONT, 11, bold=True, color="FFFFFF"), _WRAPPED
        cell.fill = PatternFill("solid", fgColor="24303C")
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.row_dimensions[top].height = _height(list(columns), columns)
    for row, contents in enumerate(rows, top + 1):
        sheet.row_dimensions[row].height = _height(contents, columns)
        for column, (title, content) in enumerate(zip(columns, contents, strict=True), 1):
            cell = _put(sheet.cell(row, column), content)
            cell.alignment = _WRAPPED if isinstance(content, str) else _NUMBER
            if title == "Decision" and content:
                cell.fill = PatternFill("solid", fgColor=_FILLS[str(content)])
    sheet.freeze_panes = f"A{top + 1}"
    sheet.auto_filter.ref = f"A{top}:{get_column_letter(len(columns))}{sheet.max_row}"
    sheet.print_title_rows = f"{top}:{top}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_margins.left = sheet.page_margins.right = 0.3
    sheet.print_options.gridLines = True


def _height(contents: Sequence[Cell], columns: dict[str, int]) -> int:
    """Not every spreadsheet program fits a row to its wrapped text."""
    texts = [(text, width) for text, width in zip(contents, columns.values(), strict=True) if isinstance(text, str)]
    lines = [len(textwrap.wrap(text[:MAX_CELL_LENGTH], width - 3)) for text, width in texts if len(text) > width - 3]
    return min(_LINE * max([1, *lines]) + 2, _TALLEST)


def _within_a_cell(text: str) -> str:
    """Excel counts in UTF-16."""
    units = text.encode("utf-16-le", "replace")
    if len(units) <= 2 * MAX_CELL_LENGTH:
        return text
    return units[: 2 * (MAX_CELL_LENGTH - len(_CUT))].decode("utf-16-le", "ignore") + _CUT


def _put(cell: Any, content: Cell) -> Any:
    if isinstance(content, Figure):
        cell.value, cell.number_format = content
    elif isinstance(content, int):
        cell.value = content
    elif content:
        cell.value = _within_a_cell(figures.one_line(content))
        # openpyxl takes `=...` for a formula and `#N/A` for an error. The prefix keeps it text when it is edited.
        cell.data_type = "s"
        cell.quotePrefix = content.startswith(("=", "+", "-", "@"))
    return cell
