"""Probed points in a DMIS output, and the points that a program asks for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..findings import Finding
from ..inspection import PointSet
from ..log import Log
from ..options import ReadOptions
from ..reading.vectors import unit_rows
from ..text.decoding import excerpt
from ..text.rounding import rounding_step
from ..text.size_limits import MAX_COORDINATE_MM, MAX_POINTS
from .statements import Units, value
from .systems import System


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
