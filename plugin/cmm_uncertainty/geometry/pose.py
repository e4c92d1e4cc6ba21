"""Ideal features and rigid motions, one row a trial."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

# A small change of any feature is eight numbers: shifts along its own axes, turns about them, and its sizes.
TX, TY, TZ, RX, RY, RZ, SIZE_1, SIZE_2 = range(8)
STEP = 8


class DegenerateFit(ValueError):
    """The points or features do not determine what was asked of them."""


class Undetermined(DegenerateFit):
    """The points are enough, but lie so that many features fit them alike. Any fit of them is far in doubt."""


@dataclass(frozen=True, eq=False)
class Geometry:
    """Ideal features of one kind (a key of shapes.SHAPES).

    origin : (trials, 3). axes : (trials, 3, 3), whose rows are the feature's own x, y and z; z is its axis or normal.
    sizes : (trials, 2), in mm and radians, with 0 for those that the kind lacks.
    """

    kind: str
    origin: Array
    axes: Array
    sizes: Array

    @classmethod
    def single(
        cls, kind: str, origin: ArrayLike, z: ArrayLike = (0, 0, 1), x: ArrayLike | None = None, *sizes: float
    ) -> Geometry:
        """One feature, from its origin, its z and, where it matters, its x direction."""
        towards = None if x is None else np.array([x], float)
        padded = np.array([[*sizes, 0.0, 0.0][:2]])
        return cls(kind, np.array([origin], float), axes_about(np.array([z], float), towards), padded)

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def direction(self) -> Array:
        return self.axes[:, 2]

    def to_local(self, points: Array) -> Array:
        """Points (trials or 1, n, 3) in the features' own coordinates."""
        return (points - self.origin[:, None]) @ self.axes.transpose(0, 2, 1)

    def to_world(self, local: Array) -> Array:
        """The reverse of `to_local`; `local` may also be (n, 3)."""
        return local @ self.axes + self.origin[:, None]

    def moved(self, step: Array) -> Geometry:
        """The features after a step, (trials, 8)."""
        origin = self.origin + rotate(self.axes, step[:, :3])
        if step[:, 3:6].any():
            turn = rotation(step[:, 3:6]).transpose(0, 2, 1)
            axes = (turn.reshape(-1, 3) @ self.axes[0]).reshape(-1, 3, 3) if len(self) == 1 else turn @ self.axes
        else:
            axes = np.broadcast_to(self.axes, (len(origin), 3, 3))
        return Geometry(self.kind, origin, axes, self.sizes + step[:, 6:])

    def rows(self, index: ArrayLike | slice) -> Geometry:
        chosen = index if isinstance(index, slice) else np.atleast_1d(index)
        return Geometry(self.kind, self.origin[chosen], self.axes[chosen], self.sizes[chosen])

    def facing(self, z: Array, x: Array | None = None) -> Geometry:
        """The same features with z reversed where it opposes `z`, and x turned as near to `x` as it can be."""
        sign = np.where(dot(self.direction, z) < 0, -1.0, 1.0)[:, None]
        return replace(self, axes=axes_about(self.direction * sign, self.axes[:, 0] if x is None else x))


@dataclass(frozen=True, eq=False)
class Motion:
    """Coordinate systems within the part's: origin (trials, 3), and axes (trials, 3, 3) as rows."""

    origin: Array
    axes: Array

    @classmethod
    def identity(cls) -> Motion:
        return cls(np.zeros((1, 3)), np.eye(3)[None])

    def inward(self, points: Array) -> Array:
        """The coordinates in these systems of points (trials or 1, n, 3)."""
        return (points - self.origin[:, None]) @ self.axes.transpose(0, 2, 1)

    def then(self, twist: Array, centre: Array) -> Motion:
        """The systems shifted by twist[:, :3] and turned by twist[:, 3:] about `centre`, all in their own terms."""
        turn = rotation(twist[:, 3:]).transpose(0, 2, 1)
        shift = twist[:, :3] + centre - centre @ turn
        return Motion(self.origin + rotate(self.axes, shift), turn @ self.axes)


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def norm(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def cross(a: Array, b: Array) -> Array:
    """As numpy.cross, at a fraction of its cost on small arrays."""
    result = np.empty(a.shape if a.shape == b.shape else np.broadcast(a, b).shape)
    result[..., 0] = a[..., 1] * b[..., 2] - a[..., 2] * b[..., 1]
    result[..., 1] = a[..., 2] * b[..., 0] - a[..., 0] * b[..., 2]
    result[..., 2] = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return result


def unit(vectors: Array) -> Array:
    """Vectors scaled to length 1; a zero vector stays zero."""
    return vectors / np.maximum(norm(vectors), 1e-300)[..., None]


def rejected(vectors: Array, direction: Array) -> Array:
    """Vectors without their part along a unit direction."""
    return vectors - dot(vectors, direction)[..., None] * direction


def rotate(axes: Array, local: Array) -> Array:
    """Vectors (trials, 3) given along `axes`, in the outer coordinates."""
    return local @ axes[0] if len(axes) == 1 else np.einsum("...i,...ij->...j", local, axes)


def side_by_side(blocks: Sequence[Array]) -> Array:
    """Arrays (trials or 1, n) as one, (trials, N)."""
    trials = max(map(len, blocks))
    return np.hstack([np.broadcast_to(block, (trials, block.shape[1])) for block in blocks])


def greatest(values: Iterable[Array]) -> Array:
    """Of arrays (trials or 1,), in each trial."""
    return np.max(np.broadcast_arrays(*values), axis=0)


def axes_about(z: Array, x: Array | None = None) -> Array:
    """Right-handed axes (trials, 3, 3) with the given z, and x as near to `x` as it can be."""
    if len(z) == 1 and (x is None or len(x) == 1) and (single := _one_set_of_axes(z, x)):
        return np.array([single])
    z = unit(z)
    first = np.zeros_like(z) if x is None else rejected(unit(x), z)
    lost = norm(first) < 1e-6
    if lost.any():
        spare = np.where(np.abs(z[:, :1]) < 0.8, [1.0, 0.0, 0.0], [0.0, 1.0, 0.0])
        first = np.where(lost[:, None], rejected(spare, z), first)
    axes = np.empty((len(first), 3, 3))
    axes[:, 0], axes[:, 2] = unit(first), z
    axes[:, 1] = cross(z, axes[:, 0])
    return axes


def _one_set_of_axes(direction: Array, towards: Array | None) -> list[list[float]] | None:
    """The usual case, without NumPy's cost for each call."""
    z = direction[0].tolist()
    length = math.hypot(*z)
    x = towards[0].tolist() if towards is not None else [1, 0, 0] if abs(z[0]) < 0.8 * length else [0, 1, 0]
    reach = math.hypot(*x)
    if not length * reach > 0:
        return None
    i, j, k = z[0] / length, z[1] / length, z[2] / length
    along = x[0] * i + x[1] * j + x[2] * k
    a, b, c = x[0] - along * i, x[1] - along * j, x[2] - along * k
    if not (left := math.hypot(a, b, c)) >= 1e-6 * reach:
        return None
    a, b, c = a / left, b / left, c / left
    return [[a, b, c], [j * c - k * b, k * a - i * c, i * b - j * a], [i, j, k]]


def rotation(vector: Array) -> Array:
    """Rodrigues' matrices (trials, 3, 3) for rotation vectors (trials, 3)."""
    x, y, z = vector.T
    angle = np.maximum(np.sqrt(x * x + y * y + z * z), 1e-30)
    a, b = np.sin(angle) / angle, 2 * (np.sin(angle / 2) / angle) ** 2
    xy, xz, yz = b * x * y, b * x * z, b * y * z
    xx, yy, zz = b * x * x, b * y * y, b * z * z
    x, y, z = a * x, a * y, a * z
    entries = [1 - yy - zz, xy - z, xz + y, xy + z, 1 - xx - zz, yz - x, xz - y, yz + x, 1 - xx - yy]
    return np.ascontiguousarray(np.array(entries).T).reshape(-1, 3, 3)
