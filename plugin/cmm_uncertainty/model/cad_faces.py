"""The extent of a probed plane, cylinder or cone, from the face of the CAD mesh on which its points lie."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..geometry.least_squares import distances
from ..geometry.pose import Array, cross, unit
from .element import Element, Layout, Region
from .extent import holds_points, outlined

Faces = NDArray[np.int32]

# A face's corners lie within this of the fitted surface, in mm, and its normal within this angle of the surface's.
_NEAR, _ALIGNED = 0.3, {"plane": np.radians(1), "cylinder": np.radians(20), "cone": np.radians(20)}
_MOST_CORNERS = 48


def cad_region(element: Element, vertices: Array, faces: Faces) -> Region | None:
    """None where no one face holds the points: they may lie on several pads, or the mesh elsewhere."""
    if element.base.kind not in _ALIGNED:
        return None
    local = element.base.to_local(vertices[None])[0]
    found = [_region(element, local, face) for face in _connected(_on_the_surface(element, vertices, local, faces))]
    return next((region for region in found if region and holds_points(region, element.layout.local)), None)


def _on_the_surface(element: Element, vertices: Array, local: Array, faces: Faces) -> Faces:
    with np.errstate(all="ignore"):
        faces = faces[(np.abs(distances(element.base, vertices[None])[0]) < _NEAR)[faces].all(axis=1)]
        if not len(faces):
            return faces
        a, b, c = local[faces].transpose(1, 0, 2)
        along = np.abs((unit(cross(b - a, c - a)) * Layout.on(element.base, (a + b + c) / 3).normals).sum(axis=1))
    return faces[along > np.cos(_ALIGNED[element.base.kind])]


def _connected(faces: Faces) -> list[Faces]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if not len(faces):
        return []
    links = (np.ones(faces.size), (faces.ravel(), np.roll(faces, 1, axis=1).ravel()))
    labels = connected_components(coo_array(links, shape=(faces.max() + 1,) * 2), directed=False)[1][faces[:, 0]]
    return [faces[labels == label] for label in np.unique(labels)]


def _region(element: Element, local: Array, face: Faces) -> Region | None:
    if element.base.kind == "plane":
        loops = sorted((_corners(local[loop, :2]) for loop in _loops(face)), key=lambda xy: -np.ptp(xy, axis=0).prod())
        return replace(outlined(loops[0], True), holes=tuple(loops[1:])) if loops else None
    corners, region = local[np.unique(face)], element.region
    low, high = np.append(region.low[:2], corners[:, 2].min()), np.append(region.high[:2], corners[:, 2].max())
    return Region(low, high, True, region.sweep) if high[2] > low[2] else None


def _loops(face: Faces) -> list[list[int]]:
    """The closed runs of edges that belong to one triangle only."""
    edges = {(int(a), int(b)) for a, b in zip(face.ravel(), np.roll(face, 1, axis=1).ravel(), strict=True)}
    following, loops = {a: b for a, b in sorted(edges) if (b, a) not in edges}, []
    while following:
        loop = [next(iter(following))]
        while loop[-1] in following:
            loop.append(following.pop(loop[-1]))
        loops += [loop[:-1]] if len(loop) > 3 and loop[0] == loop[-1] else []
    return loops


def _corners(xy: Array) -> Array:
    """The polygon less the corners that change its area least, and less all that lie on a straight side."""
    while len(xy) > 3:
        before, after = xy - np.roll(xy, 1, axis=0), np.roll(xy, -1, axis=0) - xy
        areas = np.abs(before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0])
        if len(xy) <= _MOST_CORNERS and areas.min() > 1e-6 * np.ptp(xy, axis=0).prod():
            break
        xy = np.delete(xy, areas.argmin(), axis=0)
    return xy
