"""The cells of delimited text. Each line stands alone, so a stray quote cannot swallow the rows below it."""

from __future__ import annotations

import csv
import itertools
import re
from pathlib import Path

from ..errors import InputError
from ..log import Log
from ..options import ReadOptions
from .decoding import decode
from .size_limits import MAX_CELL_LENGTH, MAX_COLUMNS

DELIMITERS = "\t;|,"


def lines_of(data: bytes, path: Path, options: ReadOptions, log: Log) -> list[str]:
    """The lines of a text file. The last is empty where the file ends in a line end."""
    text, assumptions = decode(data, path, options.encoding)
    log.assume(*assumptions)
    lines = text.split("\n")
    check_cells(lines, path)
    return lines


def check_cells(lines: list[str], path: Path) -> None:
    """Refuse a line that no spreadsheet could hold, whichever the delimiter, before its cells are looked at."""
    if max(map(len, lines), default=0) < MAX_COLUMNS:
        return
    for number, line in enumerate(lines, 1):
        if len(line) < MAX_COLUMNS:
            continue
        if max(map(line.count, DELIMITERS)) >= MAX_COLUMNS:
            problem = f"has more cells than the limit of {MAX_COLUMNS:,}"
        elif _has_long_cell(line):
            problem = f"has a cell that is longer than the limit of {MAX_CELL_LENGTH:,} characters"
        else:
            continue
        remedy = "Export it again, with each point or result on a line of its own."
        raise InputError(problem, file=path, place=f"line {number}", remedy=remedy)


def _has_long_cell(line: str) -> bool:
    # Such a cell covers one of these stretches whole.
    half = MAX_CELL_LENGTH // 2
    stretches = (line[start : start + half] for start in range(0, len(line) - half + 1, half))
    if all(any(each in stretch for each in DELIMITERS) for stretch in stretches):
        return False
    return max(map(len, re.split(f"[{DELIMITERS}]", line))) > MAX_CELL_LENGTH


def join_quoted(lines: list[str], delimiter: str) -> None:
    """Mend the rows that a line break inside quotes has split. Line numbers stay as they are."""
    opens = re.compile(f'(?:^|[{re.escape(delimiter)}])"[^"]*$')
    for index in itertools.compress(itertools.count(), lines):
        if '"' in (line := lines[index]) and line.count('"') % 2 and opens.search(line):
            end = next((n for n in range(index + 1, min(index + 5, len(lines))) if lines[n].count('"') % 2), None)
            if end is not None:
                lines[index : end + 1] = [" ".join(lines[index : end + 1])] + [""] * (end - index)


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
