"""The little geometry that reading needs: unit vectors, sets of points, and whether two shapes are in one place."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..inspection import FeatureType, PointSet, Shape, Vector
from ..text.size_limits import MAX_COORDINATE_MM

AXES: dict[str, Vector] = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}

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
    if one.direction and other.direction and abs(np.dot(one.direction, other.direction)) < math.cos(_FAR_RADIANS):
        return False
    if one.location is None or other.location is None:
        return True
    gap = np.subtract(one.location, other.location)
    direction = one.direction or other.direction
    if direction and kind in ("plane", "parallel-planes"):
        gap = np.dot(gap, direction) * np.array(direction)
    elif direction and kind in ("line", "cylinder", "cone", "circle", "slot"):
        gap = gap - np.dot(gap, direction) * np.array(direction)
    return bool(np.linalg.norm(gap) <= _FAR_MM)
