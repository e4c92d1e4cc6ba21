"""Probed points in a DMIS output, and the points that a program asks for, with the shape that those show."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..findings import Finding
from ..inspection import Feature, PointSet, Shape
from ..log import Log
from ..options import ReadOptions
from ..reading.vectors import location, unit_rows, unit_vector
from ..text.decoding import excerpt
from ..text.rounding import rounding_step
from ..text.size_limits import MAX_COORDINATE_MM, MAX_POINTS
from .statements import Units, value
from .systems import System

Array = NDArray[np.float64]

# In mm: taught points lie this near to a nominal that is meant.
_ON_NOMINAL = 1.0
_FEWEST = {"point": 1, "line": 2, "plane": 3, "circle": 3, "sphere": 4, "cylinder": 5}
_NOTE = "Its PTMEAS points do not lie on its nominal, which is taken for a placeholder. The points give its shape."


@dataclass(frozen=True)
class Stylus:
    name: str
    radius: float | None


@dataclass(eq=False)
class PointBlock:
    """Lines of x, y, z and perhaps i, j, k, with the state in which they were written."""

    units: Units
    system: System
    polar: bool
    #: Tip centres (`RAWDAT`), not surface points.
    raw: bool
    stylus: Stylus | None
    lines: list[tuple[int, str]]


def point_set(
    blocks: Sequence[PointBlock], target: System, options: ReadOptions, log: Log
) -> tuple[PointSet | None, int]:
    """The points in the system `target`, and how many lines could not be read."""
    n_lines = sum(len(block.lines) for block in blocks)
    if n_lines > MAX_POINTS:
        problem = f"a feature has {n_lines:,} points, and the limit is {MAX_POINTS:,}"
        raise InputError(problem, place=f"line {blocks[0].lines[0][0]}", remedy="Export fewer points.")
    tables, radii, styli, steps = [], [], [], []
    for block in blocks:
        table = _table(block, log)
        steps.append(rounding_step(table[:, :3:2] if block.polar else table[:, :3]) * block.units.length)
        tables.append(_placed(table, block, target))
        radii.append(np.full(len(table), _tip_radius(block, options, log)))
        styli += [block.stylus.name if block.stylus else ""] * len(table)
    if not styli:
        return None, n_lines
    table, tip_radii = np.concatenate(tables), np.concatenate(radii)
    points = PointSet(
        np.ascontiguousarray(table[:, :3]),
        tip_radii if tip_radii.any() else None,
        unit_rows(table[:, 3:]),
        styli=tuple(styli) if all(styli) else None,
        resolution=min(steps),
    )
    return points, n_lines - len(points)


def _table(block: PointBlock, log: Log) -> NDArray[np.float64]:
    """(n, 6), with NaN for a vector that is absent."""
    table = np.full((len(block.lines), 6), np.nan)
    try:
        whole = np.loadtxt([text for _, text in block.lines if text] or ["x"], delimiter=",", comments=None, ndmin=2)
    except ValueError:
        whole = np.empty((0, 0))
    if whole.shape in ((len(table), 3), (len(table), 6)):
        table[:, : whole.shape[1]] = whole
    else:
        for row, (line, text) in zip(table, block.lines, strict=True):
            cells = [value(cell.strip()) for cell in text.split(",")]
            if len(cells) in (4, 7):
                log.note(line, "a spare number ends a point, and is ignored.", once=True)
                cells.pop()
            if len(cells) in (3, 6):
                row[: len(cells)] = [np.nan if cell is None else cell for cell in cells]
    table[~(np.abs(table) <= MAX_COORDINATE_MM / block.units.length)] = np.nan
    good = np.isfinite(table[:, :3]).all(axis=1)
    for index in np.flatnonzero(~good):
        line, text = block.lines[index]
        log.note(line, f"the point '{excerpt(text)}' is cut short or not made of numbers, and is left out.")
    return table[good]


def _placed(table: NDArray[np.float64], block: PointBlock, target: System) -> NDArray[np.float64]:
    xyz = table[:, :3].copy()
    if block.polar:
        radius, turn, height = table[:, 0], table[:, 1] * block.units.angle, table[:, 2]
        xyz[:, list(block.units.plane)] = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])
    move = block.system.seen_from(target)
    return np.hstack([(xyz * block.units.length) @ move.rotation.T + move.shift, table[:, 3:] @ move.rotation.T])


def _tip_radius(block: PointBlock, options: ReadOptions, log: Log) -> float:
    if not block.raw:
        return 0.0
    if options.tip_radius is not None:
        return options.tip_radius
    if block.stylus and block.stylus.radius is not None:
        log.assume(Finding("dmis-tip-centres-assumed"))
        return block.stylus.radius
    log.assume(Finding("dmis-no-tip-size"))
    return 0.0


def as_taught(feature: Feature) -> Feature:
    """With the shape that a program's PTMEAS points show in place of its nominal, unless they lie on that or show none.

    A program that was taught at the machine often defines each feature at the origin, and holds its real place only in
    its points. The algebraic fits here only have to be good enough to lay those points on.
    """
    points, nominal = feature.nominal_points, feature.nominal or Shape()
    if points is None or feature.actual is not None or len(points) < _FEWEST.get(feature.type, np.inf):
        return feature
    # Further points of a point are taken beside it, to find its surface.
    if (feature.type == "point" and len(points) > 1) or _lie_on(feature.type, nominal, points.xyz):
        return feature
    taught = _shape(feature.type, nominal, points.xyz, points.normals)
    if not _lie_on(feature.type, taught, points.xyz):
        return feature
    return dataclasses.replace(feature, nominal=taught, notes=(*feature.notes, _NOTE))


def _lie_on(kind: str, shape: Shape, xyz: Array) -> bool:
    if shape.location is None or (shape.direction is None and kind not in ("point", "sphere")):
        return False
    offsets = xyz - shape.location
    along = offsets @ np.array(shape.direction or (0.0, 0.0, 1.0))
    reach = np.linalg.norm(offsets, axis=1)
    across = np.sqrt(np.maximum(reach**2 - along**2, 0.0))
    if kind == "line" and shape.secondary:
        # A line lies in a plane, and may be probed at any depth below it.
        across = np.sqrt(np.maximum(across**2 - (offsets @ np.array(shape.secondary)) ** 2, 0.0))
    radius = (shape.diameter or 0.0) / 2
    gaps = {"plane": along, "point": reach, "sphere": reach - radius}.get(kind, across - radius)
    return bool(np.abs(gaps).max() <= _ON_NOMINAL)


def _shape(kind: str, nominal: Shape, xyz: Array, normals: Array | None) -> Shape:
    middle = xyz.mean(axis=0)
    longest, _, flattest = np.linalg.eigh(np.cov(xyz.T, bias=True))[1].T[::-1]
    outward = np.array(nominal.direction or (0.0, 0.0, 1.0)) if normals is None else normals.mean(axis=0)
    if kind == "point":
        return Shape(location(middle.tolist()), unit_vector(outward.tolist()))
    if kind == "plane":
        return Shape(location(middle.tolist()), unit_vector(np.copysign(1, flattest @ outward) * flattest))
    if kind == "line":
        side = None if normals is None else unit_vector((outward - outward @ longest * longest).tolist())
        return Shape(location(middle.tolist()), unit_vector(longest.tolist()), side)
    axis = flattest
    if kind == "cylinder":
        axis = outward if normals is None else np.linalg.eigh(normals.T @ normals)[1][:, 0]
    offsets = xyz - middle
    if kind != "sphere":
        offsets -= np.outer(offsets @ axis, axis)
    squares = (offsets**2).sum(axis=1)
    centre = np.linalg.lstsq(2 * offsets, squares - squares.mean(), rcond=1e-9)[0]
    diameter = 2 * float(np.linalg.norm(offsets - centre, axis=1).mean())
    direction = None if kind == "sphere" else unit_vector(axis.tolist())
    return Shape(location((middle + centre).tolist()), direction, diameter=diameter)
