"""From tip centres to the surface: which side the material is on, and the points moved onto it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cmm_formats.findings import Finding
from cmm_formats.inspection import Feature, PointSet, Shape

from ..geometry.least_squares import distances, fit
from ..geometry.pose import Array, DegenerateFit, Geometry, axes_about, norm, rejected
from ..geometry.shapes import SHAPES
from .element import merged

# For these, equal tips change only the size of the fit.
_CONCENTRIC = ("circle", "sphere", "cylinder")


class Side(NamedTuple):
    """The fit with its axes turned to the material, and 1 or -1 as distances grow out of it or into it."""

    geometry: Geometry
    outward: int
    known: bool = True
    notes: tuple[str, ...] = ()


def side_of(feature: Feature, points: PointSet, fitted: Geometry) -> Side:
    """Tell the side from the points' normals, the file's word, or where the reported feature lies from the tips."""
    tip = 0.0 if points.tip_radii is None else float(points.tip_radii.mean())
    if fitted.kind in ("point", "line"):
        return _probed_from(feature, points, fitted, tip)
    said = None if feature.internal is None or fitted.kind == "plane" else -1 if feature.internal else 1
    if said is None and points.normals is not None:
        said = 1 if (_gradients(fitted, points.xyz) * points.normals).sum() >= 0 else -1
    # A nominal tells the side only if nothing else does: a part that is far out of tolerance would mislead it.
    seen = _shown_by(feature.actual, fitted, tip)
    has_normal = fitted.kind == "plane" and feature.nominal is not None and feature.nominal.direction is not None
    if not seen and not said and not has_normal:
        seen = _shown_by(feature.nominal, fitted, tip)
    if seen and said and seen != said:
        return Side(fitted, seen, notes=(Finding("material-side-contradicted"),))
    if fitted.kind == "plane" and merged(feature.actual, feature.nominal).direction is not None:
        said = said or 1
    if seen or said:
        return Side(fitted, seen or said or 1)
    if tip:
        raise DegenerateFit(Finding("material-side-unknown"))
    return Side(fitted, 1 if fitted.kind == "plane" else -1, known=False)


def compensated(points: PointSet, side: Side) -> tuple[Array, Geometry]:
    """The surface points and their fit. Tips of unlike radii bend the first fit, so it is repeated."""
    surface, geometry = points.xyz, side.geometry
    if points.tip_radii is None or not points.tip_radii.any() or not side.known:
        return surface, geometry
    are_unlike = np.ptp(points.tip_radii) > 0
    for _ in range(4 if are_unlike else 1):
        surface = points.xyz - side.outward * points.tip_radii[:, None] * _gradients(geometry, points.xyz)
        start = geometry if geometry is not side.geometry else _offset(geometry, side.outward * points.tip_radii.mean())
        geometry = fit(start.kind, surface[None], start) if are_unlike or start.kind not in _CONCENTRIC else start
    return surface, geometry


def _offset(geometry: Geometry, tip: float) -> Geometry:
    names = SHAPES[geometry.kind].sizes
    shrinks = [name != "angle" and (name != "diameter" or geometry.kind != "torus") for name in names]
    return replace(geometry, sizes=geometry.sizes - 2 * tip * np.array([*shrinks, 0, 0][:2]))


def _gradients(geometry: Geometry, xyz: Array) -> Array:
    distance = SHAPES[geometry.kind].surface.distance(geometry.to_local(xyz[None]), geometry.sizes)
    return distance.gradient[0] @ geometry.axes[0]


def _shown_by(shape: Shape | None, fitted: Geometry, tip: float) -> int | None:
    """The side on which a shape's surface is one tip radius from the tip centres, if there is one."""
    if shape is None or not tip:
        return None
    names, index = SHAPES[fitted.kind].sizes, 1 if fitted.kind == "torus" else 0
    size = getattr(shape, names[index]) if names else None
    if shape.location is not None and (fitted.kind == "plane" or (fitted.kind == "cone" and size is not None)):
        gap = (
            -float(distances(fitted, np.array([[shape.location]]))[0, 0]) if size is None else _cone_gap(shape, fitted)
        )
    elif size is not None and fitted.kind != "cone":
        gap = (fitted.sizes[0, index] - size) / 2
    else:
        return None
    return (1 if gap > 0 else -1) if abs(abs(gap) - tip) < tip / 2 else None


def _cone_gap(shape: Shape, fitted: Geometry) -> float:
    height, (diameter, angle) = fitted.to_local(np.array([[shape.location]]))[0, 0, 2], fitted.sizes[0]
    return float((diameter - (shape.diameter or 0)) / 2 * np.cos(angle / 2) + height * np.sin(angle / 2))


def _probed_from(feature: Feature, points: PointSet, fitted: Geometry, tip: float) -> Side:
    shape, is_line = merged(feature.actual, feature.nominal), fitted.kind == "line"
    given = shape.secondary if is_line else shape.direction
    options = [] if points.normals is None else [points.normals.mean(axis=0)]
    # Some files give as a line's normal that of the plane in which it was measured, so its tips are asked first.
    for placed in (feature.actual, feature.nominal):
        if tip and placed is not None and placed.location is not None:
            away = fitted.origin[0] - placed.location
            away = rejected(away, fitted.direction[0]) if is_line else away
            contrary = given is None or (is_line and abs(away @ given) < tip / 4)
            if abs(norm(away) - tip) < tip / 4 and (contrary or (is_line and placed is feature.actual)):
                options.append(away)
    if given is not None:
        options.append(np.array(given))
    if not options:
        return Side(fitted, 1, False, (Finding("tip-centres-not-compensated"),) if tip else ())
    normal = options[0][None]
    return Side(replace(fitted, axes=axes_about(fitted.direction, normal) if is_line else axes_about(normal)), 1)
