"""The sheets of an XLSX workbook, as rows of text."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputError, suggestion
from ..log import Log
from ..options import ReadOptions
from .decoding import fold, tidy
from .size_limits import MAX_CELL_LENGTH, MAX_COLUMNS, MAX_ROWS
from .workbook_limits import REMEDY, check_archive

Sheet = Any


@contextmanager
def quietly() -> Iterator[None]:
    """openpyxl warns of the styles and extensions that it drops."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, the XML parser or openpyxl
        problem = f"is not a whole XLSX workbook ({error})"
        raise InputError(problem, remedy="Save it again as .xlsx, or as CSV.") from None


def sheets(data: bytes, options: ReadOptions, log: Log) -> list[Sheet]:
    import openpyxl

    with _refusing_damage():
        check_archive(zipfile.ZipFile(io.BytesIO(data)))
        found = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False).worksheets
    if options.sheet is not None:
        chosen = [sheet for sheet in found if fold(sheet.title) == fold(options.sheet)]
        if not chosen:
            remedy = suggestion(options.sheet, (sheet.title for sheet in found))
            raise InputError(f"has no sheet '{options.sheet}'", place="input.sheet", remedy=remedy)
        return chosen
    for sheet in found:
        if sheet.sheet_state != "visible":
            log.note(f"Sheet {sheet.title}", "it is hidden, and is not read.")
    return [sheet for sheet in found if sheet.sheet_state == "visible"]


def rows(sheet: Sheet, decimal: str | None) -> Iterator[tuple[int, list[str]]]:
    """Those that are not empty, each with its number."""
    with _refusing_damage():
        # Some writers state a wrong extent, and rows past it would be lost.
        sheet.reset_dimensions()
        for row_number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            cells = [_text(value, decimal) for value in row] if row else []
            if row_number > MAX_ROWS or len(cells) > MAX_COLUMNS or (cells and max(map(len, cells)) > MAX_CELL_LENGTH):
                limits = f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELL_LENGTH:,} characters a cell"
                place = f"sheet {sheet.title}, row {row_number}"
                raise InputError(f"is past Excel's limits of {limits}", place=place, remedy=REMEDY)
            if any(cells):
                yield row_number, cells


def _text(value: object, decimal: str | None) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal or ".")
    return "" if value is None else tidy(str(value)).strip()
