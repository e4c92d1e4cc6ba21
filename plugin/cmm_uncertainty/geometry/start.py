"""Start values for the least-squares fits, from algebraic fits alone."""

from __future__ import annotations

import numpy as np

from .pose import Array, DegenerateFit, Geometry, Undetermined, axes_about, norm, unit
from .shapes import SHAPES

# Points are taken to lie on a line or in a plane when their spread off it is below this share of their length.
_FLAT = 1e-5
_SEARCH_POINTS = 60
_SEARCH_DIRECTIONS = 300
_CANDIDATES = 16


def principal(kind: str, points: Array) -> Geometry:
    """The exact least-squares point, line or plane of points (trials, n, 3); for other kinds, their plane."""
    centroid = points.mean(axis=1)
    sizes = np.zeros((len(points), 2))
    if kind == "point":
        return Geometry(kind, centroid, np.tile(np.eye(3), (len(points), 1, 1)), sizes)
    _, spread, directions = np.linalg.svd(points - centroid[:, None], full_matrices=points.shape[1] < 3)
    if spread[:, 0].min() < 1e-9:
        raise DegenerateFit("the points coincide")
    if kind == "line":
        return Geometry(kind, centroid, axes_about(directions[:, 0], directions[:, 1]), sizes)
    if (spread[:, 1] < _FLAT * spread[:, 0]).any():
        raise Undetermined(f"the points lie on a line, so they define no {SHAPES[kind].name}")
    if kind in ("sphere", "cone", "parallel-planes") and (spread[:, 2] < _FLAT * spread[:, 0]).any():
        raise Undetermined(f"the points lie in one plane, so they define no {SHAPES[kind].name}")
    return Geometry(kind, centroid, axes_about(directions[:, 2], directions[:, 0]), sizes)


def candidates(kind: str, points: Array, normal: Array | None = None) -> tuple[Geometry, Array]:
    """Likely starts for points (n, 3), one a row, and the points that they were judged on."""
    # Many points have few false minima, so a coarser search will do.
    coarser = 2 if len(points) > _SEARCH_POINTS else 1
    if len(points) > _SEARCH_POINTS:
        points = points[np.random.default_rng(0).choice(len(points), _SEARCH_POINTS, replace=False)]
    plane = principal(kind, points[None])
    if kind in ("cylinder", "cone", "torus", "parallel-planes"):
        axes = axes_about(np.vstack([plane.axes[0], hemisphere(_SEARCH_DIRECTIONS // coarser)]))
    else:
        axes = plane.axes if normal is None else axes_about(normal[None], plane.axes[:, 0])
    if SHAPES[kind].name == "slot":
        turns = np.linspace(0, np.pi, 36, endpoint=False)[:, None]
        axes = axes_about(np.repeat(axes[:, 2], 36, 0), np.cos(turns) * axes[:, 0] + np.sin(turns) * axes[:, 1])
    local = (points - plane.origin) @ axes.transpose(0, 2, 1)
    centre, sizes = _ALGEBRAIC[SHAPES[kind].name](local)
    found = Geometry(kind, plane.origin + np.einsum("ti,tij->tj", centre, axes), axes, sizes)
    misfit = (SHAPES[kind].surface.distance(local - centre[:, None], sizes).value ** 2).sum(axis=1)
    if SHAPES[kind].name == "slot":
        # A slot is longer than it is wide, but the same points fit it either way round.
        return found.rows(np.flatnonzero(sizes[:, 1] >= sizes[:, 0])), points
    best = np.argsort(np.nan_to_num(misfit, nan=np.inf))[: _CANDIDATES // coarser]
    return found.rows(np.union1d(best, np.arange(min(3, len(found))))), points


def hemisphere(count: int) -> Array:
    """Evenly spread unit vectors with z above 0, on a Fibonacci spiral."""
    z = (np.arange(count) + 0.5) / count
    turn = np.arange(count) * np.pi * (3 - np.sqrt(5))
    return unit(np.column_stack([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]))


def _regress(columns: list[Array], target: Array) -> Array:
    design = np.stack([*columns, np.ones_like(target)], axis=-1)
    rows = design.transpose(0, 2, 1)
    normal = rows @ design
    # A trace of ridge keeps a direction that the points do not span from making the system singular.
    normal += np.eye(len(columns) + 1) * (1e-12 * normal + 1e-30)
    return np.linalg.solve(normal, rows @ target[..., None])[..., 0]


def _round(coordinates: Array) -> tuple[Array, Array]:
    """Kåsa's centre, padded to three coordinates, and the mean diameter about it."""
    count = coordinates.shape[-1]
    centre = np.zeros((len(coordinates), 3))
    squares = (coordinates**2).sum(axis=-1)
    centre[:, :count] = _regress(list(np.moveaxis(coordinates, -1, 0)), squares)[:, :count] / 2
    diameter = 2 * norm(coordinates - centre[:, None, :count]).mean(axis=1)
    return centre, np.column_stack([diameter, np.zeros_like(diameter)])


def _circle(local: Array) -> tuple[Array, Array]:
    return _round(local[..., :2])


def _cone(local: Array) -> tuple[Array, Array]:
    x, y, z = np.moveaxis(local, -1, 0)
    centre = _regress([x, y, z, z * z], x * x + y * y)[:, :3] * [0.5, 0.5, 0]
    slope, radius = _regress([z], norm(local[..., :2] - centre[:, None, :2])).T
    return centre, np.column_stack([2 * radius, 2 * np.arctan(slope)])


def _torus(local: Array) -> tuple[Array, Array]:
    centre, _ = _circle(local)
    tube, minor = _round(np.stack([norm(local[..., :2] - centre[:, None, :2]), local[..., 2]], axis=-1))
    centre[:, 2] = tube[:, 1]
    return centre, np.column_stack([2 * tube[:, 0], minor[:, 0]])


def _slot(local: Array) -> tuple[Array, Array]:
    low, high = local.min(axis=1), local.max(axis=1)
    return (low + high) * [0.5, 0.5, 0], (high - low)[:, [1, 0]]


def _parallel_planes(local: Array) -> tuple[Array, Array]:
    low, high = local.min(axis=1), local.max(axis=1)
    return (low + high) * [0, 0, 0.5], (high - low)[:, [2, 2]] * [1, 0]


_ALGEBRAIC = {
    "circle": _circle,
    "sphere": _round,
    "cylinder": _circle,
    "cone": _cone,
    "torus": _torus,
    "slot": _slot,
    "parallel-planes": _parallel_planes,
}
