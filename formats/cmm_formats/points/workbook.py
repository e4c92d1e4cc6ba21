"""Reads a point list in an XLSX workbook."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from ..errors import InputError
from ..inspection import Inspection
from ..log import Log
from ..options import ReadOptions
from ..text import workbooks
from .cells import read_rows
from .cloud import Cloud, parts_of


def read_workbook(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    """Every visible sheet that holds points. Where several have no feature column, each is a feature of its name."""
    log, clouds = Log(), {}
    with workbooks.quietly():
        for sheet in workbooks.sheets(data, options, log):
            if cloud := _cloud(sheet, options, log):
                clouds[sheet.title] = cloud
    if not clouds:
        remedy = "Give one point a row, with x, y and z; or name the headings of its results in [input.table]."
        raise InputError("holds no table of points or results", file=path, remedy=remedy)
    named = [dataclasses.replace(cloud, name=title) if len(clouds) > 1 else cloud for title, cloud in clouds.items()]
    return log.inspection(parts_of(named, options, log))


def _cloud(sheet: workbooks.Sheet, options: ReadOptions, log: Log) -> Cloud | None:
    own = Log()
    try:
        cloud = read_rows(workbooks.rows(sheet, options.decimal), options, own)
    except InputError as error:
        if not error.place.startswith("sheet "):
            error.place = ", ".join(filter(None, (f"sheet {sheet.title}", error.place.replace("line", "row"))))
        error.remedy += " [input] sheet chooses one sheet."
        raise
    log.assume(*own.assumptions)
    log.unit = own.unit if cloud else log.unit
    for note in own.notes_by("row") if cloud else ("it holds no points.",):
        log.note(f"Sheet {sheet.title}", note)
    for sentence in own.unread:
        log.lose(f"Sheet {sheet.title}", sentence)
    return cloud
