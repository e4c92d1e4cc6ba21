"""Reads CALYPSO's chr, fet and hdr tables. Any one of them finds the other two."""

from __future__ import annotations

import dataclasses
import hashlib
import math
import re
from pathlib import Path

from ..errors import InputError
from ..inspection import Feature, FeatureType, Inspection, Machine, Part, Shape
from ..log import Log, read_together
from ..options import ReadOptions
from ..reading.identity import Ids, identity_of, labelled, timestamp
from ..reading.vectors import location, unit_vector
from ..reading.words import feature_type, length_scale, millimetres
from ..registry import files_of_set
from ..rows.limits import with_limits
from ..text.decoding import fold, number, printed_step, step_finder
from .characteristics import result_row
from .rows import Row, read_table

_FIGURES = (
    "x",
    "y",
    "z",
    "nx",
    "ny",
    "nz",
    "diameter",
    "len",
    "apexangle",
    "iosign",
    "numberofpoints",
    "sigma",
    "form",
)
_NO_TEMPERATURE = 999.0
_WITHOUT = {"chr": "characteristics", "fet": "features", "hdr": "temperatures"}


def read_tables(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    """One part for each part number."""
    log = Log()
    tables = _tables(data, path, options, log)
    leading = tables.get("chr") or tables.get("fet")
    if not leading:
        remedy = "Keep the _chr.txt, _fet.txt and _hdr.txt files of a run together in one folder."
        raise InputError("has no characteristics or features in it or beside it", file=path, remedy=remedy)
    runs: dict[tuple[str, str], dict[str, list[Row]]] = {}
    for kind in ("chr", "fet", "hdr"):
        for row in tables.get(kind, ()):
            key = (fold(row["planid"]), fold(row["partnb"]))
            if row.is_cut and "id" not in row.cells and kind != "hdr" and runs:
                key = list(runs)[-1]
            if key in runs or tables[kind] is leading:
                runs.setdefault(key, {"chr": [], "fet": [], "hdr": []})[kind].append(row)
            elif kind == "hdr" and any((key[0], fold(other["partnb"])) in runs for other in tables[kind]):
                log.lose(row.place, f"part {row['partnb']} has a header and no results.")
            else:
                log.note(row.place, "this row is of another plan or part, and is not used.")
    ids = Ids()
    parts = tuple(_part(rows, ids, options, log) for rows in runs.values())
    name = next((row["dmeid"] for rows in runs.values() for row in rows["hdr"]), "")
    inspection = log.inspection(parts, leading[0]["planid"] or None)
    return dataclasses.replace(inspection, machine=Machine(name) if name else None)


def _tables(data: bytes, path: Path, options: ReadOptions, log: Log) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {}
    for member, content in files_of_set(data, path):
        kind, rows = read_table(content, member, options, log)
        if kind in tables:
            raise InputError(f"is a second {kind} table", file=member, remedy="Check the names of the files.")
        tables[kind] = rows
        if member != path:
            log.note("", read_together(member.name, hashlib.sha256(content).hexdigest()))
    for kind, lost in _WITHOUT.items():
        if kind not in tables:
            log.note("", f"No {kind} table lies beside {path.name}, so there are no {lost}.")
    return tables


def _part(rows: dict[str, list[Row]], part_ids: Ids, options: ReadOptions, log: Log) -> Part:
    header = rows["hdr"][0] if rows["hdr"] else Row("", {})
    if len(rows["hdr"]) > 1:
        log.note(rows["hdr"][1].place, "the part number comes again; its runs are read as one part.")
    units = (header["lengthunit"], *(row["unit"] for row in rows["chr"]))
    scale = length_scale(next((found for unit in units if (found := millimetres(unit))), None), options, log)
    features, evaluations = _features(rows["fet"], scale, log)

    def find(name: str, used_by: str) -> Feature | None:
        return evaluations.get((fold(name), fold(used_by))) or evaluations.get((fold(name), ""))

    ids, step = Ids(), step_finder([row["actual"] for row in rows["chr"]])
    results = with_limits(
        [result_row(row, ids.new(row["id"] or "unnamed"), scale, step, find, log) for row in rows["chr"]]
    )
    serial = (rows["chr"] or rows["fet"])[0]["partnb"]
    # partnb counts the parts, and partid is the design's number.
    said = [(column, cell) for column, cell in header.cells.items() if column != "partnb"]
    about = labelled([("part number", header["partid"]), *said, ("planid", (rows["chr"] or rows["fet"])[0]["planid"])])
    scales = (_temperature(header, f"temperaturescale{axis}", log) for axis in "xyz")
    return Part(
        part_ids.new(serial or "1"),
        serial or None,
        tuple(features),
        tuple(results),
        part_temperature=_temperature(header, "temperatureworkpiece", log),
        scale_temperatures=tuple(temperature for temperature in scales if temperature is not None),
        measured_at=timestamp(header["date"], header["time"]),
        identity=identity_of(about),
    )


def _temperature(header: Row, column: str, log: Log) -> float | None:
    """In °C where the file names a unit, else as it is written. CALYPSO writes 0 where it has no sensor."""
    found = re.fullmatch(r"(?i)(.*?)\s*°?\s*([CFK]?)", header[column])
    value = number(found[1]) if found else None
    if not found or not value or abs(value) >= _NO_TEMPERATURE:
        if header[column]:
            log.note(header.place, f"{column} is '{header[column]}', which is no temperature, and is not used.")
        return None
    unit = fold(found[2] or header["temperatureunit"]).removeprefix("deg").strip("° ")[:1]
    return (value - 32) / 1.8 if unit == "f" else value - 273.15 if unit == "k" else value


def _features(rows: list[Row], scale: float, log: Log) -> tuple[list[Feature], dict[tuple[str, str], Feature]]:
    """The features, and each by its name and the characteristic that it was evaluated for.

    A feature comes once for each characteristic. Rows with the same figures are one feature; rows that differ, because
    of another filter or fit, are kept apart.
    """
    ids = Ids()
    distinct: dict[tuple[object, ...], Feature] = {}
    evaluations: dict[tuple[str, str], Feature] = {}
    for row in rows:
        found = re.fullmatch(r'(.+?)\("(.*)"\)', row["id"])
        name, used_by = found.groups() if found else (row["id"], "")
        if row.is_cut or not name:
            log.note(row.place, "this row is cut short, and is not used.")
            continue
        feature = _feature(row, name, scale, log)
        key = (
            fold(name),
            feature.type,
            feature.actual,
            feature.n_points,
            feature.sigma,
            feature.form,
            bool(feature.unread),
        )
        if key not in distinct:
            note = f"It is {name} as evaluated for {used_by or 'another use'}, with other figures than at first."
            notes = (*feature.notes, note) if (fold(name), "") in evaluations else feature.notes
            distinct[key] = dataclasses.replace(feature, id=ids.new(name), notes=notes)
        evaluations.setdefault((fold(name), ""), distinct[key])
        evaluations.setdefault((fold(name), fold(used_by)), distinct[key])
    return list(distinct.values()), evaluations


def _feature(row: Row, name: str, scale: float, log: Log) -> Feature:
    kind = feature_type(row["type"]) or feature_type(row["idsymbol"]) or "other"
    notes = []
    if kind == "other":
        notes.append(log.note(row.place, f"{name} is of a type that is not known, '{row['type']}'."))
    if unreadable := row.unreadable(*_FIGURES, *(f"nom_{column}" for column in _FIGURES)):
        notes.append(log.note(row.place, f"not a number, and not used: {', '.join(unreadable)}."))
    elif kind != "other" and not all(row[axis] for axis in "xyz"):
        notes.append(log.note(row.place, f"{name} lacks x, y or z."))
    count, side = row.number("numberofpoints"), row.number("iosign")
    low, high, form = (row.number(column, scale) for column in ("mindev", "maxdev", "form"))
    has_side = side and kind not in ("point", "line", "plane", "freeform")
    return Feature(
        name,
        name,
        kind,
        _shape(row, "nom_", kind, scale),
        _shape(row, "", kind, scale),
        internal=(side or 0) < 0 if has_side else None,
        n_points=int(count) if count and count >= 1 else None,
        sigma=row.number("sigma", scale),
        form=high - low if form is None and low is not None and high is not None else form,
        resolution=printed_step(row["x"], row["y"], row["z"], row["diameter"]) * scale,
        direction_resolution=printed_step(row["nx"], row["ny"], row["nz"]),
        notes=tuple(notes),
        unread=tuple(row.unread_filters()),
    )


def _shape(row: Row, prefix: str, kind: FeatureType, scale: float) -> Shape | None:
    def size(column: str, factor: float, *kinds: str) -> float | None:
        return (row.number(prefix + column, factor) or None) if kind in kinds else None

    shape = Shape(
        location([row.number(prefix + axis) for axis in "xyz"], scale),
        unit_vector([row.number(f"{prefix}n{axis}") for axis in "xyz"]),
        diameter=size("diameter", scale, "circle", "sphere", "cylinder", "cone"),
        length=size("len", scale, "line", "cylinder", "cone"),
        angle=size("apexangle", math.pi / 180, "cone"),
    )
    return None if shape == Shape() else shape
