"""Turns rows of text into columns of numbers, a block at a time."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..findings import Finding
from ..log import Log
from ..options import ReadOptions
from ..reading.words import length_scale
from ..text.decoding import ambiguous_number, excerpt, fold, number
from ..text.rounding import rounding_step
from ..text.size_limits import check_points
from .cloud import Cloud
from .columns import TEXT_ROLES, PointColumns, Row, cell_number, find_layout, trimmed

# Small enough for a block's rows to be gone before the garbage collector looks at them twice.
_BLOCK = 300
# Only so many rows around an odd one are read cell by cell.
_FEW = 15
_FIRST_ROWS = 200
_SUMMARIES = {"total", "totals", "sum", "summe", "mean", "average", "mittelwert", "min", "max", "range", "stdev"}
# Leaving out such numbers would leave out points of one kind, such as all those below zero.
_DRESSED_NUMBER = re.compile(r"\([0-9.,]+\)|[0-9.,]+-|[-+]?[0-9][0-9.,]* ?(mm|in|[µμu]m|\")", re.IGNORECASE)


def read_rows(rows: Iterable[Row], options: ReadOptions, log: Log) -> Cloud | None:
    """The points in rows that are not empty. None where they hold no table of numbers."""
    rows = iter(rows)
    first = list(itertools.islice(rows, _FIRST_ROWS))
    layout = find_layout(first, options, log)
    if layout is None:
        return None
    parser = _Parser(layout, options, log, options.decimal)
    numbers: list[NDArray[np.float64]] = []
    texts: dict[str, list[str]] = {role: [] for role in layout.columns if role in TEXT_ROLES}
    count = 0
    for block in _blocks(itertools.chain(first[layout.start :], rows), log):
        table, kept = parser.block(block)
        numbers.append(table)
        for role, cells in texts.items():
            index, seen = layout.columns[role], parser.seen
            cells += [seen.setdefault(row[index], row[index]) if index < len(row) else "" for _, row in kept]
        check_points(count := count + len(table))
    if not count:
        problem = " ".join(("holds no point that can be read.", *log.notes[-1:]))
        raise InputError(problem, remedy="Give one point a row, with x, y and z as plain numbers.")
    for name, lost in parser.lost.items():
        log.lose_points(lost, name)
    columns = dict(zip(parser.roles, np.concatenate(numbers).T, strict=True))
    return replace(_scaled(columns, texts, layout, options, log), lost=parser.lost)


def _blocks(rows: Iterator[Row], log: Log) -> Iterator[list[Row]]:
    """Without the rows of totals that a spreadsheet may end in."""
    block = list(itertools.islice(rows, _BLOCK))
    while len(following := list(itertools.islice(rows, _BLOCK))) > len(_SUMMARIES):
        yield block
        block = following
    block += following
    while len(block) > 1 and (words := _summary_words(block[-1])) and words != _summary_words(block[-2]):
        log.note(block.pop()[0], f"the row '{min(words)}' is taken for a summary, not a point.")
    if block:
        yield block


def _summary_words(row: Row) -> set[str]:
    return {fold(cell).rstrip(":.") for cell in row[1]} & _SUMMARIES


def _scaled(
    numbers: dict[str, NDArray[np.float64]],
    texts: dict[str, list[str]],
    layout: PointColumns,
    options: ReadOptions,
    log: Log,
) -> Cloud:
    scale = length_scale(next((layout.scales[axis] for axis in "xyz" if axis in layout.scales), None), options, log)
    steps = [
        rounding_step(numbers[a]) * layout.scales.get(a, scale) for a in "xyz" if a in numbers and numbers[a].any()
    ]
    for role in numbers.keys() - {*"ijk"}:
        numbers[role] = numbers[role] * (layout.scales.get(role, scale) / layout.coverage.get(role, 1.0))
    uncertain = [role for role in numbers if role.startswith("u")]
    if any(role not in layout.coverage for role in uncertain):
        log.assume(Finding("assumed-point-coverage"))
    if any(role not in layout.scales for role in uncertain):
        log.assume(Finding("assumed-point-uncertainty-unit"))
    if "z" not in numbers:
        log.assume(Finding("assumed-z"))
        numbers["z"] = np.zeros_like(numbers["x"])
    if "tip_diameter" in numbers:
        numbers.setdefault("tip_radius", numbers["tip_diameter"] / 2)
    return Cloud(numbers, texts, min(steps, default=0.0))


@dataclass
class _Parser:
    layout: PointColumns
    options: ReadOptions
    log: Log
    #: The decimal separator, once a number has shown it.
    decimal: str | None

    def __post_init__(self) -> None:
        self.roles = [role for role in self.layout.columns if role not in TEXT_ROLES]
        self.indices = [self.layout.columns[role] for role in self.roles]
        self.header = [fold(cell) for cell in trimmed(self.layout.header)]
        #: One copy of each name, however many rows repeat it.
        self.seen: dict[str, str] = {}
        self.lost: Counter[str] = Counter()

    def block(self, rows: list[Row]) -> tuple[NDArray[np.float64], list[Row]]:
        """The numbers of the rows that hold a point, and those rows."""
        if (table := self._all_at_once(rows)) is not None:
            return table, rows
        if len(rows) > _FEW:
            pieces = [self.block(rows[start : start + _FEW]) for start in range(0, len(rows), _FEW)]
            return np.concatenate([table for table, _ in pieces]), [row for _, kept in pieces for row in kept]
        parsed = [(values, row) for row in rows if (values := self._row(*row)) is not None]
        return np.array([values for values, _ in parsed]).reshape(-1, len(self.roles)), [row for _, row in parsed]

    def _all_at_once(self, rows: list[Row]) -> NDArray[np.float64] | None:
        """None if any row needs a closer look."""
        widths = {len(cells) for _, cells in rows}
        if len(widths) > 1 or (width := widths.pop()) < self.layout.width:
            return None
        columns = list(zip(*(cells for _, cells in rows), strict=True))
        if any(any(columns[index]) for index in range(self.layout.width, width)):
            return None
        joined = "\n".join(itertools.chain.from_iterable(columns[index] for index in self.indices))
        marks = {mark for mark in ".," if mark in joined} | ({self.decimal} if self.decimal else set())
        if len(marks) > 1 or "_" in joined:
            return None
        cells = joined.replace(",", ".").split("\n")
        if "" in cells:
            cells = [cell or "nan" for cell in cells]
        try:
            table = np.fromiter(map(float, cells), float, len(cells)).reshape(len(self.indices), len(rows)).T
        except ValueError:
            return None
        required = table[:, [role in ("x", "y", "z") for role in self.roles]]
        if np.isnan(required).any() or (np.abs(table) >= 1e15).any():
            return None
        self.decimal = marks.pop() if marks else None
        return table

    def _row(self, line: int, cells: Sequence[str]) -> list[float] | None:
        cells = trimmed(cells)
        if len(cells) == len(self.header) and [fold(cell) for cell in cells] == self.header:
            return None
        quoted = excerpt(" ".join(cells))
        if len(cells) > self.layout.width and sum(cell_number(cell) is not None for cell in cells) >= 3:
            raise InputError(
                f"'{quoted}' has {len(cells)} cells, and {self.layout.width} are expected",
                place=self.log.place(line),
                remedy="If numbers have decimal commas or names have spaces, separate the columns with semicolons.",
            )
        picked = [cells[index].strip() if index < len(cells) else "" for index in self.indices]
        required = [cell for role, cell in zip(self.roles, picked, strict=True) if role in ("x", "y", "z")]
        if dressed := next((cell for cell in required if _DRESSED_NUMBER.fullmatch(cell)), None):
            remedy = "Write a plain number, with a minus sign in front if it is negative, and the unit in the header."
            raise InputError(f"'{dressed}' is not a plain number", place=self.log.place(line), remedy=remedy)
        if any(cell_number(cell) is None for cell in required):
            if any(cell_number(cell) is not None for cell in required):
                named = self.layout.columns.get("feature", len(cells))
                self.lost[fold(cells[named]) if named < len(cells) else ""] += 1
            self.log.note(line, f"'{quoted}' is cut short or has no number for x, y or z, and is left out.")
            return None
        return [self._number(cell, line) for cell in picked]

    def _number(self, cell: str, line: int) -> float:
        if cell_number(cell) is None:
            if cell:
                self.log.note(line, f"'{excerpt(cell)}' is not a number, and is not used.")
            return np.nan
        marks = re.findall("[.,]", cell)
        if marks and self.decimal is None:
            self.decimal = marks[-1]
        other = "," if self.decimal == "." else "."
        # A separator of thousands is certain only beside the decimal one, or where the setup has named that.
        is_grouped = re.fullmatch(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{other}' ][0-9]{{3}})+(?:[^{other}0-9][0-9]*)?", cell)
        if is_grouped and (other not in cell or self.decimal in marks or self.options.decimal):
            cell = re.sub(f"[{other}' ]", "", cell)
        value = None if other in cell else number(cell)
        if value is None:
            raise ambiguous_number(cell, self.decimal or ",", self.log.place(line))
        return value
