"""The sheets of an XLSX workbook, as rows of text. One that is too large is refused first, by counting its tags."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputError, suggestion
from ..log import Log
from ..options import ReadOptions
from .decoding import fold, tidy
from .size_limits import MAX_CELL_LENGTH, MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS

Sheet = Any
REMEDY = "Save it again from Excel with only the results or points, or as CSV."
_MOST_ROWS, _MOST_PARTS = 2_000_000, 10_000
# What is held in memory at once: the shared texts, the styles, or a row.
_MOST_TAGS = 5_000_000
_MOST_HELD_BYTES = 1 << 27
_BLOCK = 1 << 20
_NEVER_READ = re.compile(
    r"(?i)xl/(media/|embeddings/|pivotCache/|calcChain)|customXml/|.*\.(bin|data|jpe?g|png|[ew]mf)$"
)
_SHEET = re.compile(rb"<((?:[\w.-]{1,100}:)?)worksheet[\s>]")


@contextmanager
def quietly() -> Iterator[None]:
    """openpyxl warns of the styles and extensions that it drops."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield


@contextmanager
def naming(sheet: Sheet, advice: str = "") -> Iterator[None]:
    """An error within it gets the sheet before its place, and `advice` after its remedy."""
    try:
        yield
    except InputError as error:
        error.place = ", ".join(filter(None, (f"sheet {sheet.title}", error.place)))
        error.remedy += advice
        raise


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
                raise InputError(f"is past Excel's limits of {limits}", place=f"row {row_number}", remedy=REMEDY)
            if any(cells):
                yield row_number, cells


def _text(value: object, decimal: str | None) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal or ".")
    return "" if value is None else tidy(str(value)).strip()


def check_archive(archive: zipfile.ZipFile) -> None:
    entries = archive.infolist()
    if (size := sum(entry.file_size for entry in entries)) > MAX_FILE_BYTES:
        largest = max(entries, key=lambda entry: entry.file_size)
        raise _refusal(f"unpacks to {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}", largest)
    if len(entries) > _MOST_PARTS:
        raise InputError(f"has {len(entries):,} parts, and the limit is {_MOST_PARTS:,}", remedy=REMEDY)
    rows = 0
    for entry in entries:
        if not _NEVER_READ.match(entry.filename):
            rows += _rows_in(archive, entry, _MOST_ROWS - rows)


def _rows_in(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, rows_left: int) -> int:
    prefix: bytes | None = None
    # The cells, tags and bytes since the last block that began a row.
    rows = cells = tags = held = 0
    for index, block in enumerate(_blocks(archive, entry)):
        if index == 0 and (sheet := _SHEET.search(block)):
            prefix = b"<" + sheet[1]
        if prefix and (new := block.count(prefix + b"row") - block.count(prefix + b"rowB")):
            rows, cells, tags, held = rows + new, 0, 0, 0
        else:
            tags, held = tags + block.count(b"<"), held + len(block)
            cells += sum(block.count(prefix + each) for each in (b"c ", b"c>", b"c/")) if prefix else 0
        if rows > MAX_ROWS:
            raise _refusal(f"has more rows than Excel's limit of {MAX_ROWS:,}", entry)
        if rows > rows_left:
            raise _refusal(f"brings the rows of all sheets past the limit of {_MOST_ROWS:,}", entry)
        if cells > MAX_COLUMNS:
            raise _refusal(f"has more cells in a row than Excel's limit of {MAX_COLUMNS:,}", entry)
        if tags > _MOST_TAGS or held > _MOST_HELD_BYTES:
            limits = f"{_MOST_HELD_BYTES >> 20} MiB or {_MOST_TAGS:,} tags"
            raise _refusal(f"has more than the limit of {limits} of XML outside the rows", entry)
    return rows


def _blocks(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    """Each ends before a tag. Zeros are dropped, so that UTF-16 reads like UTF-8."""
    with archive.open(entry) as file:
        rest = file.read(4096).replace(b"\0", b"")
        while more := file.read(_BLOCK):
            block = rest + more.replace(b"\0", b"")
            last = block.rfind(b"<")
            if len(block) - last > _BLOCK:
                raise _refusal(f"has a text that is longer than Excel's limit of {MAX_CELL_LENGTH:,} characters", entry)
            yield block[:last]
            rest = block[last:]
        yield rest


def _refusal(problem: str, entry: zipfile.ZipInfo) -> InputError:
    return InputError(problem, place=f"part {entry.filename[:100]}", remedy=REMEDY)
