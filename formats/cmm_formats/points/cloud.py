"""Sorts the columns of a point list into parts and features."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..findings import Finding
from ..inspection import Feature, Part, PointSet
from ..log import Log
from ..options import ReadOptions
from ..reading.identity import Ids
from ..reading.vectors import unit_rows
from ..reading.words import feature_type, is_internal
from ..text.decoding import fold
from ..text.size_limits import MAX_COORDINATE_MM


@dataclass(frozen=True, eq=False)
class Cloud:
    """Columns by role, with one entry a point. Lengths are in mm, and an empty cell is NaN or ``."""

    numbers: dict[str, NDArray[np.float64]]
    texts: dict[str, list[str]] = field(default_factory=dict)
    resolution: float = 0.0
    #: The name of its feature, where it has no feature column.
    name: str = "POINTS"
    #: How many points could not be read, by folded feature name; under `` where there are no names.
    lost: dict[str, int] = field(default_factory=dict)


def parts_of(clouds: Sequence[Cloud], options: ReadOptions, log: Log) -> tuple[Part, ...]:
    """One part for each entry of the part column, else one; in the order of the file."""
    parts: dict[str, tuple[str, Ids, list[Feature]]] = {}
    for cloud in clouds:
        size = len(cloud.numbers["x"])
        serials, part_codes = _codes(cloud, "part", "", log)
        names, feature_codes = _codes(cloud, "feature", cloud.name, log)
        codes = part_codes * len(names) + feature_codes
        order = np.argsort(codes, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if size else []
        for rows in sorted(groups, key=lambda rows: rows[0]):
            serial, name = serials[part_codes[rows[0]]], names[feature_codes[rows[0]]]
            _, ids, features = parts.setdefault(fold(serial), (serial, Ids(), []))
            features.append(_feature(ids.new(name), name, cloud, rows, options, log))
    return tuple(Part(serial or "1", serial or None, tuple(features)) for serial, _, features in parts.values())


def _codes(cloud: Cloud, role: str, default: str, log: Log) -> tuple[list[str], NDArray[np.intp]]:
    """The different names in a column, whatever their case, and each row's index into them."""
    cells = cloud.texts.get(role)
    if cells is None:
        return [default], np.zeros(len(cloud.numbers["x"]), np.intp)
    names, by_key, by_cell = [default], {fold(default): 0}, {}
    for cell in dict.fromkeys(cells):
        if cell.strip() and fold(cell) not in by_key:
            by_key[fold(cell)] = len(names)
            names.append(cell.strip())
        by_cell[cell] = by_key[fold(cell)] if cell.strip() else -1
    codes = np.fromiter(map(by_cell.__getitem__, cells), np.intp, len(cells))
    if (codes < 0).any() and (codes >= 0).any():
        log.assume(Finding("empty-cell-continues-above", role=role))
    above = np.maximum.accumulate(np.where(codes >= 0, np.arange(len(codes)), 0))
    return names, np.maximum(codes[above], 0)


def _feature(id: str, name: str, cloud: Cloud, rows: NDArray[np.intp], options: ReadOptions, log: Log) -> Feature:
    def columns(*roles: str) -> NDArray[np.float64] | None:
        if roles[0] not in cloud.numbers:
            return None
        table = np.column_stack([cloud.numbers[role][rows] for role in roles])
        return None if np.isnan(table).all() else table

    def refuse(problem: str, remedy: str) -> InputError:
        return InputError(problem, place=f"feature {name}", remedy=remedy)

    xyz, vectors = columns("x", "y", "z"), columns("i", "j", "k")
    if xyz is None or not (np.abs(xyz) <= MAX_COORDINATE_MM).all():
        raise refuse(f"a coordinate is not a number within ±{MAX_COORDINATE_MM:,.0f} mm", "Check the unit and columns.")
    normals = None if vectors is None else unit_rows(vectors if options.normals == "outward" else -vectors)
    if vectors is not None and normals is None:
        log.note(f"Feature {name}", "some of its normals are zero or missing, so none is used.")
    uncertainties = columns("ux", "uy", "uz")
    uncertainties = columns("u", "u", "u") if uncertainties is None else uncertainties
    if uncertainties is not None and not (uncertainties >= 0).all():
        raise refuse("an uncertainty is missing or negative", "Give one for all of the feature's points, or for none.")
    radii = columns("tip_radius")
    if radii is not None and not (radii >= 0).all():
        raise refuse("a tip radius is missing or negative", "Give one for each point, and 0 for a surface point.")
    if radii is None and options.tip_radius is None:
        log.assume(Finding("assumed-surface-points"))
    tip_radii = np.full(len(rows), options.tip_radius or 0.0) if radii is None else radii[:, 0]
    styli = tuple(cloud.texts["stylus"][row].strip() for row in rows.tolist()) if "stylus" in cloud.texts else ()
    points = PointSet(
        xyz, tip_radii if tip_radii.any() else None, normals, uncertainties, styli if any(styli) else None,
        cloud.resolution,
    )  # fmt: skip
    kind, side = (_one_word(cloud, role, rows, name) for role in ("type", "side"))
    if kind and feature_type(kind) is None:
        log.note(f"Feature {name}", Finding("unknown-type-in-point-list", type=kind))
    if side and is_internal(side) is None:
        log.note(f"Feature {name}", f"the side '{side}' is neither inner nor outer, and is not used.")
    lost = cloud.lost.get(fold(name) if "feature" in cloud.texts else "")
    notes = (f"{lost} of its points could not be read; the notes on the file give their lines.",) if lost else ()
    return Feature(
        id,
        name,
        feature_type(kind) or "other",
        internal=is_internal(side),
        partial=kind == "arc",
        points=points,
        notes=notes,
    )


def _one_word(cloud: Cloud, role: str, rows: NDArray[np.intp], name: str) -> str:
    cells = cloud.texts.get(role)
    words = sorted({fold(cell).rstrip(".") for cell in {cells[row] for row in rows.tolist()}} - {""}) if cells else []
    if len(words) > 1:
        problem = f"has more than one {role}: {', '.join(words[:5])}"
        raise InputError(problem, place=f"feature {name}", remedy="Give each feature a name of its own.")
    return words[0] if words else ""
