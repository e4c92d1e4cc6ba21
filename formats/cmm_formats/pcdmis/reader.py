"""Reads a PC-DMIS text report: one characteristic for each row."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path

from ..errors import InputError
from ..inspection import (
    ANGLE_TYPES,
    FORM_TYPES,
    ZONE_TYPES,
    Characteristic,
    Datum,
    DatumFrame,
    Identity,
    Inspection,
    Part,
)
from ..log import Log
from ..options import ReadOptions
from ..reading.identity import Ids, timestamp
from ..reading.vectors import AXES
from ..reading.words import OF_A_SPHERE, length_scale
from ..rows.limits import ResultRow, with_limits, with_unread
from ..sketches import with_listed_features
from ..text.decoding import excerpt, fold
from ..text.delimited import lines_of
from .blocks import Block, Row, Run, read_runs
from .descriptions import Description, describe
from .figures import printed_row, with_checked_positions

_ROW_TYPES = {
    "X": "coordinate", "Y": "coordinate", "Z": "coordinate", "D": "diameter", "DF": "diameter", "R": "radius",
    "A": "angle", "A/2": "half-angle",
    "L": "length", "LF": "length", "WF": "width", "H": "height", "T": "point-profile",
    "RN": "circularity", "FL": "flatness", "TP": "position", "PR": "coordinate", "PA": "angular-coordinate",
    "D1": "diameter", "D2": "diameter", "D3": "diameter",
}  # fmt: skip
# Rows of a datum, and rows in a work plane that the report does not name.
_NOT_OF_THE_FEATURE = ("D1", "D2", "D3", "PR", "PA")


def read_pcdmis(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    """One part for each run in the report."""
    log = Log()
    runs = read_runs(lines_of(data, path, options, log), log)
    if not runs:
        raise InputError("holds no PC-DMIS dimension", file=path, remedy="Export the report in text mode.")
    blocks = [block for run in runs for block in run.blocks]
    stated = next((scale for block in blocks if (scale := describe(block.description).scale)), None)
    scale = length_scale(stated, options, log)
    rows = [_rows(run, scale, log) for run in runs]
    # One program wrote all the runs, so each can show how another's tolerances are meant.
    results = iter(with_limits([row for run in rows for row in run]))
    parts = tuple(
        _part(run, str(number), [next(results) for _ in own])
        for number, (run, own) in enumerate(zip(runs, rows, strict=True), 1)
    )
    return log.inspection(parts, runs[0].header.get("PART NAME") or None)


def _rows(run: Run, scale: float, log: Log) -> list[ResultRow]:
    ids, rows = Ids(), list[ResultRow]()
    descriptions = [describe(block.description) for block in run.blocks]
    # The title of a feature control frame leaves out the types of its features.
    named = {fold(name): kind for each in descriptions for name, kind in each.features if kind != "other"}
    types = {key: feature.type for key, feature in run.features.items()} | named
    for block, untyped in zip(run.blocks, descriptions, strict=True):
        typed = tuple(
            (name, types.get(fold(name), kind) if kind == "other" else kind) for name, kind in untyped.features
        )
        described = dataclasses.replace(untyped, features=typed)
        scale = described.scale or scale
        if not described.is_known and block.description:
            log.note(block.line, f"{block.label} is of an unknown kind, '{described.kind}'.")
        if described.kind == "position" and block.rows and not any(row.axis in ("TP", "M") for row in block.rows):
            report = log.cut if block is run.blocks[-1] else log.lose
            report(block.line, f"the position {block.label} has no TP row, so it may be cut off.")
        own = []
        for row in block.rows or [Row(block.line, "M", {}, "has no rows")]:
            result = _with_options(_described(block, described, row, ids), block, described)
            for what in (what for name, _ in typed for what in run.filters.get(fold(name), ())):
                result = with_unread(result, what)
            factor = {"angle": math.pi / 180, "length": scale, "other": 1.0}[result.quantity]
            if result.type == "position" and "DISPLAY=RADIUS" in described.options:
                result, factor = _as_diameter(result, block, row), 2 * factor
            own.append(printed_row(result, row, described, factor, log))
        rows += with_checked_positions(own, block, described, scale)
    return rows


def _as_diameter(result: Characteristic, block: Block, row: Row) -> Characteristic:
    """The row of a position that is displayed as a radius is doubled as a whole."""
    note = "The report shows it as a radius. Its value, tolerance and bonus are doubled, to give the zone's diameter."
    result = dataclasses.replace(result, notes=(*result.notes, note))
    if row.shows or "OUTTOL" in row.cells:
        return result
    return with_unread(result, f"Line {block.line}: no status shows that its tolerance is a radius too.", "requirement")


def _with_options(result: Characteristic, block: Block, described: Description) -> Characteristic:
    """A frame's options bear on its zone, not on the coordinates and sizes that are listed with it."""
    if described.kind in ZONE_TYPES and result.type not in ZONE_TYPES:
        return result
    for option in described.unread_options:
        result = with_unread(result, f"Line {block.line}: the option '{excerpt(option)}' is not applied.")
        result = dataclasses.replace(result, named_features=())
    if "FIT TO DATUMS=ON" in described.options and any(datum.modifier for datum in block.datums.values()):
        # The report does not say by how much the fit has moved the frame.
        result = dataclasses.replace(result, named_features=())
    for line in (datum.line for datum in block.datums.values() if datum.modifier):
        result = with_unread(result, f"Line {line}: the shift that this datum allows is not applied.", "allowance")
    return result


def _part(run: Run, id: str, results: list[Characteristic]) -> Part:
    header, named = run.header, {fold(name) for result in results for name, _ in result.named_features}
    part = Part(
        id,
        header.get("SER NUMBER") or None,
        tuple(feature for key, feature in run.features.items() if key in named),
        tuple(results),
        measured_at=timestamp(header.get("DATE", ""), header.get("TIME", "")),
        identity=Identity(name=header.get("PART NAME") or None, revision=header.get("REV NUMBER") or None),
    )
    return with_listed_features(part)


def _described(block: Block, described: Description, row: Row, ids: Ids) -> Characteristic:
    is_main = row.axis == "M" or (row.axis == "A" and described.kind == "angle-between")
    name = block.label if is_main else f"{block.label}.{row.axis}"
    kind = described.kind if is_main else _ROW_TYPES.get(row.axis, f"axis-{row.axis.lower()}")
    is_known = described.is_known and kind != "location" if is_main else row.axis in _ROW_TYPES
    features = () if row.axis in _NOT_OF_THE_FEATURE else described.features
    if datum := block.datums.get(row.axis):
        features = ((datum.name, datum.type),)
    if described.kind == "distance" and row.axis in ("X", "Y", "Z"):
        kind = "distance"
    if features and features[0][1] == "sphere":
        kind = OF_A_SPHERE.get(kind, kind)
    if kind == "diameter" and features and features[0][1] in ("slot", "parallel-planes"):
        kind = "width"
    has_datums = kind in ZONE_TYPES - FORM_TYPES - {"position"} or any(other.axis == "D1" for other in block.rows)
    datums = [Datum(datum.name, modifier=datum.modifier) for _, datum in sorted(block.datums.items())]
    datums = datums or [Datum(label) for label in described.datums]
    if kind in ZONE_TYPES and not datums and (has_datums or "FIT TO DATUMS=ON" in described.options):
        features = ()  # without its datums, it cannot be evaluated from the feature
    axes = [other.axis.lower() for other in block.rows if other.axis in ("X", "Y", "Z")]
    direction = AXES.get(row.axis.lower()) or (described.direction if is_main else None)
    if kind == "position" and len(axes) == 1:
        direction = AXES[axes[0]]
    return Characteristic(
        ids.new(name),
        name,
        kind,
        "angle" if kind in (*ANGLE_TYPES, "half-angle") else "length" if is_known else "other",
        named_features=features,
        frame=DatumFrame(tuple(datums) if kind in ZONE_TYPES else ()),
        direction=direction,
        radial=row.axis == "PR",
        reach=described.reach if is_main else None,
        zone="planar" if kind == "position" and direction else None,
        balloon=block.balloon,
    )
