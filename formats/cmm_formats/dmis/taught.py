"""Replaces a placeholder nominal by the shape that a program's PTMEAS points show.

A program that was taught at the machine often defines each feature at the origin, and holds its real place only in its
points. The algebraic fits here only have to be good enough to lay those points on.
"""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ..inspection import Feature, Shape
from ..reading.vectors import location, unit_vector

Array = NDArray[np.float64]

# In mm: taught points lie this near to a nominal that is meant.
_ON_NOMINAL = 1.0
_FEWEST = {"point": 1, "line": 2, "plane": 3, "circle": 3, "sphere": 4, "cylinder": 5}
_NOTE = "Its PTMEAS points do not lie on its nominal, which is taken for a placeholder. The points give its shape."


def as_taught(feature: Feature) -> Feature:
    """The feature itself where its points lie on its nominal, or show no shape of its type."""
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
