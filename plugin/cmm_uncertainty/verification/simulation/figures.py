"""Ideal geometric figures: the distance of points from them, and their fits from a near start. In mm and radians."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import expm
from scipy.optimize import Bounds, LinearConstraint, milp

from cmm_formats.inspection import Vector

Array = NDArray[np.float64]
Kind = Literal["point", "line", "plane", "circle", "cylinder", "cone", "sphere", "slot"]

FLAT_KINDS = frozenset({"point", "line", "plane"})
# Which of a figure's own shifts (0 to 2) and turns (3 to 5) a fit frees. A circle, slot or line stays in its plane.
_FREE: dict[Kind, list[int]] = {
    "point": [2],
    "line": [0, 4],
    "plane": [2, 3, 4],
    "circle": [0, 1],
    "cylinder": [0, 1, 3, 4],
    "cone": [0, 1, 3, 4],
    "sphere": [0, 1, 2],
    "slot": [0, 1, 5],
}
_MOST_STEPS = 60
_SETTLED_MM = 1e-9
# The linear program sees the highest and lowest point of each of so many runs of points, and then those it missed.
_RUNS = 24


@dataclass(frozen=True, eq=False)
class Figure:
    """A figure in its own coordinates, and the pose that carries them into the part's.

    z is the normal of a point, plane, circle or slot, and the direction of a line or axis. x is a line's surface
    normal and a slot's long direction.
    """

    kind: Kind
    #: (4, 4), acting on columns.
    pose: Array
    #: The radius; then a cone's half angle, or half the distance between the centres of a slot's ends.
    sizes: tuple[float, ...] = ()

    @property
    def origin(self) -> Array:
        return self.pose[:3, 3]

    @property
    def x(self) -> Array:
        return self.pose[:3, 0]

    @property
    def z(self) -> Array:
        return self.pose[:3, 2]

    def carried(self, pose: Array) -> Figure:
        """The figure after a rigid motion given in the part's coordinates."""
        return replace(self, pose=pose @ self.pose)

    def moved(self, twist: ArrayLike) -> Figure:
        """The figure after a screw motion (three shifts, three turns) given in its own coordinates."""
        tx, ty, tz, rx, ry, rz = np.asarray(twist, float)
        generator = np.array([[0, -rz, ry, tx], [rz, 0, -rx, ty], [-ry, rx, 0, tz], [0, 0, 0, 0]])
        return replace(self, pose=self.pose @ expm(generator))


def unit(direction: ArrayLike) -> Array:
    """The unit vector along a direction."""
    values = np.asarray(direction, float)
    length = np.linalg.norm(values)
    if length < 1e-12:
        raise ValueError("a direction has no length")
    return values / length


def vector(values: ArrayLike) -> Vector:
    """Three plain floats."""
    x, y, z = np.asarray(values, float) + 0.0
    return float(x), float(y), float(z)


def pose_at(origin: ArrayLike, z: ArrayLike, x: ArrayLike | None = None) -> Array:
    """A right-handed pose. x defaults to the first coordinate axis that is well away from z."""
    z = unit(z)
    x = np.eye(3)[int(abs(z[0]) > 0.9)] if x is None else np.asarray(x, float)
    x = unit(x - (x @ z) * z)
    pose = np.eye(4)
    pose[:3] = np.column_stack([x, np.cross(z, x), z, np.asarray(origin, float)])
    return pose


def out_of(pose: Array, points: Array) -> Array:
    """Points (n, 3) given in a pose's coordinates, in the outer ones."""
    return points @ pose[:3, :3].T + pose[:3, 3]


def into(pose: Array, points: Array) -> Array:
    """Points (n, 3) in a pose's coordinates."""
    return (points - pose[:3, 3]) @ pose[:3, :3]


def distances(figure: Figure, points: Array) -> tuple[Array, Array]:
    """The signed distances (n,) of points, and their derivatives (n, 6 + sizes) by `Figure.moved` and the sizes.

    Positive is away from the centre or axis, or along the normal.
    """
    x, y, z = into(figure.pose, points).T
    zero, one = np.zeros_like(x), np.ones_like(x)
    by_size = [-one]
    if figure.kind == "line":
        distance, (i, j, k), by_size = x, (one, zero, zero), []
    elif figure.kind in FLAT_KINDS:
        distance, (i, j, k), by_size = z, (zero, zero, one), []
    elif figure.kind == "sphere":
        radius = np.sqrt(x * x + y * y + z * z)
        distance, (i, j, k) = radius - figure.sizes[0], (x / radius, y / radius, z / radius)
    else:
        across = x - np.clip(x, -figure.sizes[1], figure.sizes[1]) if figure.kind == "slot" else x
        radius = np.sqrt(across * across + y * y)
        distance, (i, j, k) = radius - figure.sizes[0], (across / radius, y / radius, zero)
        if figure.kind == "slot":
            by_size = [-one, -np.abs(i)]
        elif figure.kind == "cone":
            cos, sin = np.cos(figure.sizes[1]), np.sin(figure.sizes[1])
            by_size = [-cos * one, -distance * sin - z * cos]
            distance, (i, j, k) = distance * cos - z * sin, (i * cos, j * cos, -sin * one)
    return distance, np.array([-i, -j, -k, z * j - y * k, x * k - z * i, y * i - x * j, *by_size]).T


def free_motions(kind: Kind) -> Array:
    """The motions (6, k) that an unconstrained fit may use."""
    return np.eye(6)[:, _FREE[kind]]


def least_squares(start: Figure, points: Array, offset: float = 0.0, motions: Array | None = None) -> Figure:
    """Fit by orthogonal distance, with the points lying `offset` from the surface, as tip centres do.

    The sizes are free, and so are the `motions` (6, k), given in the figure's own coordinates.
    """
    motions = free_motions(start.kind) if motions is None else motions
    figure = start
    for _ in range(_MOST_STEPS):
        distance, slopes = linearised(figure, points, motions)
        step = np.linalg.lstsq(slopes.T @ slopes, slopes.T @ (offset - distance), rcond=1e-14)[0].astype(float)
        figure = stepped(figure, motions, step)
        if np.abs(slopes @ step).max() < _SETTLED_MM:
            return figure
    raise ArithmeticError(f"the least-squares {start.kind} did not settle")


def minimum_zone(start: Figure, points: Array, motions: Array | None = None, within: float = 1e-8) -> float:
    """The width of the narrowest zone that holds the points, to `within` mm, by successive linear programs."""
    motions = free_motions(start.kind) if motions is None else motions
    figure, reach = start, np.inf
    chosen = np.zeros(len(points), bool)
    distance, slopes = linearised(figure, points, motions)
    for _ in range(_MOST_STEPS):
        chosen[_extremes(distance)] = True
        before = np.ptp(distance[chosen])
        step, promised, stride = _narrowest(distance[chosen], slopes[chosen], reach)
        figure = stepped(figure, motions, step)
        distance, slopes = linearised(figure, points, motions)
        if abs(np.ptp(distance) - promised) < within:
            return float(np.ptp(distance))
        # Where many figures are almost equally good, curvature undoes a long step's gain.
        if before - np.ptp(distance[chosen]) < 0.5 * (before - promised):
            reach = stride / 3
    raise ArithmeticError(f"the minimum-zone {start.kind} did not settle")


def linearised(figure: Figure, points: Array, motions: Array) -> tuple[Array, Array]:
    """The points' distances (n,), and their derivatives (n, k + sizes) by the motions and the sizes."""
    distance, slopes = distances(figure, points)
    return distance, np.hstack([slopes[:, :6] @ motions, slopes[:, 6:]])


def stepped(figure: Figure, motions: Array, step: Array) -> Figure:
    """The figure after a step along the columns that `linearised` gives."""
    count = motions.shape[1]
    sizes = tuple(float(size + change) for size, change in zip(figure.sizes, step[count:], strict=True))
    return replace(figure.moved(motions @ step[:count]), sizes=sizes)


def _extremes(distance: Array) -> NDArray[np.intp]:
    count = len(distance)
    if count <= 3 * _RUNS:
        return np.arange(count)
    runs = np.minimum(np.arange(_RUNS * -(-count // _RUNS)), count - 1).reshape(_RUNS, -1)
    rows, values = np.arange(_RUNS), distance[runs]
    return np.concatenate([runs[rows, values.argmax(axis=1)], runs[rows, values.argmin(axis=1)]])


def _narrowest(distance: Array, slopes: Array, reach: float) -> tuple[Array, float, float]:
    """The step within `reach` that minimises the largest distance, the width that it promises, and its stride.

    It is solved in µm, along orthonormal combinations of the parameters; `reach` and the stride are in those.
    """
    basis, gains, back = np.linalg.svd(slopes, full_matrices=False)
    kept = gains > 1e-9 * gains[0]
    basis, ones = basis[:, kept], np.ones((len(distance), 1))
    rows = LinearConstraint(np.block([[basis, -ones], [-basis, -ones]]), ub=np.concatenate([-distance, distance]) * 1e3)
    limits = np.append(np.full(kept.sum(), reach), np.inf)
    answer = milp(
        np.eye(len(limits))[-1], constraints=rows, bounds=Bounds(-limits, limits), options={"presolve": False}
    )
    if not answer.success:
        raise ArithmeticError(f"the minimum zone was not found: {answer.message}")
    return back[kept].T @ (answer.x[:-1] / gains[kept]) * 1e-3, 2e-3 * answer.x[-1], np.abs(answer.x[:-1]).max()
