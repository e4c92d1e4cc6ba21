"""The little geometry that the formats need: vectors, sets of points, and whether two shapes are in one place.

A vector is a tuple, which for one at a time is quicker than an array.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..inspection import FeatureType, PointSet, Shape, Vector
from ..text.size_limits import MAX_COORDINATE_MM

X: Vector = (1.0, 0.0, 0.0)
Y: Vector = (0.0, 1.0, 0.0)
Z: Vector = (0.0, 0.0, 1.0)
ORIGIN: Vector = (0.0, 0.0, 0.0)
AXES = {"x": X, "y": Y, "z": Z}

# No made feature lies this far from its nominal: shapes that differ by more are in different coordinate systems.
_FAR_MM = 3.0
_FAR_RADIANS = math.radians(5)


def vector(values: Iterable[float]) -> Vector:
    x, y, z = values
    return float(x), float(y), float(z)


def location(values: Sequence[float | None], scale: float = 1.0) -> Vector | None:
    """A point in mm, or None if a coordinate is missing or past the limit."""
    known = [value * scale for value in values if value is not None and abs(value * scale) <= MAX_COORDINATE_MM]
    return vector(known) if len(known) == len(values) == 3 else None


def unit_vector(values: Sequence[float | None]) -> Vector | None:
    """The vector at unit length, or None if it is zero or a component is missing."""
    known = [value for value in values if value is not None]
    length = math.hypot(*known)
    return vector(value / length for value in known) if len(known) == len(values) == 3 and length > 1e-9 else None


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def scaled(a: Vector, factor: float) -> Vector:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


def moved(a: Vector, along: Vector, by: float) -> Vector:
    return (a[0] + by * along[0], a[1] + by * along[1], a[2] + by * along[2])


def unit(a: Vector) -> Vector | None:
    """None for a vector of no length. One that is of unit length keeps every digit."""
    length = math.hypot(*a)
    if length < 1e-9:
        return None
    return a if abs(length - 1) < 1e-15 else (a[0] / length, a[1] / length, a[2] / length)


def parallel(a: Vector | None, b: Vector | None) -> bool:
    """Whether two unit vectors are given and lie within about 10° of one line."""
    return a is not None and b is not None and abs(dot(a, b)) > 0.985


def turned(a: Vector, axis: Vector, angle: float) -> Vector:
    """`a` turned anticlockwise about a unit axis."""
    in_plane = moved(scaled(a, math.cos(angle)), cross(axis, a), math.sin(angle))
    return moved(in_plane, axis, dot(axis, a) * (1 - math.cos(angle)))


def across(a: Vector) -> Vector:
    """A unit vector at right angles to the unit vector `a`: as near to x as can be, else to y."""
    start = X if abs(a[0]) < 0.9 else Y
    return unit(moved(start, a, -dot(start, a))) or start


def unit_rows(rows: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """Every row of (n, 3) at unit length, or None if one is zero or missing."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / lengths if np.all(np.isfinite(lengths) & (lengths > 1e-9)) else None


def joined(sets: Sequence[PointSet], notes: list[str]) -> PointSet:
    """One set from several. What only some of them have is left out, with a note."""
    if len(sets) == 1:
        return sets[0]

    def shared(field: str) -> bool:
        given = [getattr(points, field) is not None for points in sets]
        if any(given) and not all(given):
            notes.append(f"Only some of the points have {field}, so none are used.")
        return all(given)

    def stacked(field: str) -> NDArray[np.float64] | None:
        return np.concatenate([getattr(points, field) for points in sets]) if shared(field) else None

    radii = np.concatenate([np.zeros(len(points)) if points.tip_radii is None else points.tip_radii for points in sets])
    return PointSet(
        np.concatenate([points.xyz for points in sets]),
        radii if radii.any() else None,
        stacked("normals"),
        stacked("uncertainties"),
        tuple(name for points in sets for name in points.styli or ()) if shared("styli") else None,
        max(points.resolution for points in sets),
    )


def same_place(kind: FeatureType, one: Shape, other: Shape) -> bool:
    """Whether two shapes can be one feature in one coordinate system. What either leaves out does not count."""
    if one.direction and other.direction and abs(dot(one.direction, other.direction)) < math.cos(_FAR_RADIANS):
        return False
    if one.location is None or other.location is None:
        return True
    return distance(kind, one.location, other.location, one.direction or other.direction) <= _FAR_MM


def distance(kind: FeatureType, one: Vector, other: Vector, direction: Vector | None) -> float:
    """Between two locations of a feature. A shift within a plane or along an axis does not count."""
    offset = moved(one, other, -1)
    if direction and kind in ("plane", "parallel-planes"):
        return abs(dot(offset, direction))
    if direction and kind in ("line", "cylinder", "cone", "circle", "slot"):
        return math.hypot(*cross(offset, direction))
    return math.hypot(*offset)
