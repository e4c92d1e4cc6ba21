"""Sizes past which input is refused. Each is well above what a CMM writes."""

from __future__ import annotations

from pathlib import Path
from typing import BinaryIO

from ..errors import InputError

MAX_FILE_BYTES = 1 << 30
MAX_XML_DEPTH = 200
MAX_POINTS = 10_000_000
MAX_TRIALS = 10_000_000
MAX_COORDINATE_MM = 1e7
MAX_LINES = 10_000_000
MAX_LINE_BYTES = 1_000_000
#: Excel's own, for a sheet. The columns hold for delimited text too.
MAX_ROWS, MAX_COLUMNS, MAX_CELL_LENGTH = 1_048_576, 16_384, 32_767
#: Of a result table: its rows, and its values. Its cells count as if each row were as wide as the widest.
MAX_RESULTS, MAX_TABLE_CELLS = 200_000, 10_000_000


def check_points(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(f"has more points than the limit of {MAX_POINTS:,}", remedy="Export fewer points.")


def check_table(*, rows: int = 0, values: int = 0, cells: int = 0) -> None:
    counts = {"rows": (rows, MAX_RESULTS), "values": (values, MAX_RESULTS), "cells": (cells, MAX_TABLE_CELLS)}
    for what, (count, most) in counts.items():
        if count > most:
            remedy = "Export fewer parts to one file." + " Remove stray cells to its right." * (what == "cells")
            raise InputError(f"has more {what} than the limit of {most:,} for a result table", remedy=remedy)


def check_lines(file: BinaryIO, path: Path) -> None:
    """Refuse text with too long a line or too many, without holding it in memory."""
    feeds = returns = unended = 0
    # No line within one block is too long, so only those that cross blocks are measured.
    while block := file.read(MAX_LINE_BYTES):
        first = min((at for at in (block.find(b"\n"), block.find(b"\r")) if at >= 0), default=len(block))
        if unended + first > MAX_LINE_BYTES:
            problem = f"is longer than the limit of {MAX_LINE_BYTES:,} bytes for a line"
            remedy = "Export it again, with each point or result on a line of its own."
            raise InputError(problem, file=path, place=f"line {(feeds or returns) + 1}", remedy=remedy)
        last = max(block.rfind(b"\n"), block.rfind(b"\r"))
        unended = unended + len(block) if last < 0 else len(block) - last - 1
        feeds += block.count(b"\n")
        returns += 0 if feeds else block.count(b"\r")
        if (feeds or returns) > MAX_LINES:
            problem, remedy = f"is past the limit of {MAX_LINES:,} lines", "Export fewer parts or points to one file."
            raise InputError(problem, file=path, place=f"line {MAX_LINES + 1}", remedy=remedy)
