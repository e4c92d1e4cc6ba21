"""Elements from probed points: fitted, or for a free-form surface each point against its nominal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import Feature, PointSet

from ..geometry.least_squares import distances, fit, too_few_distinct
from ..geometry.pose import Array, DegenerateFit, Geometry, cross, dot, norm, unit
from ..geometry.shapes import SHAPES
from ..geometry.start import principal
from .compensation import compensated, side_of
from .element import Element, Layout, NotEvaluable, Region, geometry_of, kind_of, merged
from .extent import region_of, squared_up

# Two evaluations agree when they differ by less than this, in mm, plus what the file's rounding allows.
AGREEMENT = 1e-5
# Residuals above this share of the points' spread mean a poor start or the wrong kind of feature.
_POOR_FIT = 0.01
_FEW = 1000
_LEAST_TAPER = 1e-6
# For a circle to have a plane of its own, its points must lie this many times nearer to it than to the given one.
_FLATTER = 20
# In mm: a tilt that shortens the projected diameter by less is left alone. The cosine of the greatest tilt, 10°.
_NEGLIGIBLE, _MOST_TILT = 1e-4, 0.985
#: For points (n, 3): the nearest points of the nominal surface, and its outward normals there.
NominalSurface = Callable[[Array], tuple[Array, Array]]


def fitted_element(feature: Feature, points: PointSet) -> Element:
    """Fit, compensate and bound a feature. Raises DegenerateFit where its points do not allow that."""
    fitted = _first_fit(feature, points.xyz)
    if len(points) < _FEW and too_few_distinct(fitted.kind, points.xyz):
        raise DegenerateFit(f"too few of its points are distinct to define a {feature.type}")
    side = side_of(feature, points, fitted)
    surface, base = compensated(points, side)
    if SHAPES[base.kind].sizes and base.sizes[0, 0] <= 0:
        raise DegenerateFit("its size is not positive once the tip radius is taken off: check inside and outside")
    if base.kind == "cone" and base.sizes[0, 1] < _LEAST_TAPER:
        raise DegenerateFit("its points lie on a cylinder, so they define no cone")
    base = squared_up(base, surface)
    local, residuals = base.to_local(surface[None])[0], distances(base, surface[None])[0]
    layout = Layout.on(base, local)
    element = Element(
        replace(feature, points=points),
        "points",
        base,
        region_of(feature, base, layout.local),
        layout,
        residuals,
        side.outward,
        side.known or base.kind not in ("point", "line"),
        uncompensated=None if surface is points.xyz else side.geometry,
    ).warning(*side.notes)
    if base.kind != "point" and residuals.std() > _POOR_FIT * norm(local).mean():
        gap = Quantity(float(np.abs(residuals).max()))
        element = element.warning(Finding("poor-fit", gap=gap, shape=element.shape.name))
    return element


def _first_fit(feature: Feature, xyz: Array) -> Geometry:
    kind, shape = kind_of(feature), merged(feature.actual, feature.nominal)
    normal = None if shape.direction is None else np.array(shape.direction)
    if kind == "circle" and len(xyz) >= 3:
        own = principal("plane", xyz[None]).direction[0]
        nominal = feature.nominal.direction if feature.nominal else None
        slack = 1e-7 + 2 * feature.direction_resolution
        # A reported normal that is the points' own, and not the nominal one, was measured.
        if normal is None or (norm(cross(own, normal)) < slack < norm(cross(own, np.array(nominal or (0, 0, 1))))):
            kind = "free-circle"
        reported = feature.actual.diameter if feature.actual else None
        if kind == "circle" and normal is not None and _lie_in_a_tilted_plane(xyz, own, normal, reported):
            kind = "free-circle"
    # A slot has ends only if its points need them: any two walls fit a closed slot too.
    kinds = list(dict.fromkeys(["open-slot", kind, "round-slot", "square-slot"])) if feature.type == "slot" else [kind]
    hint = geometry_of(kind, shape)
    if hint is None and normal is not None and not SHAPES[kind].sizes:
        hint = Geometry.single(kind, xyz[0], normal)
    if kind == "line" and shape.secondary is None:
        # With no surface normal, its form lies the way that its points stray most.
        hint = None
    planar = normal if kind == "circle" or feature.type == "slot" else None
    best, failure = None, None
    for each, start in [(k, s) for k in kinds for s in ([None] if hint is None or len(kinds) > 1 else [hint, None])]:
        try:
            found = fit(each, xyz[None], start, planar)
        except DegenerateFit as error:
            failure = failure or error
            continue
        misfit = distances(found, xyz[None]).std()
        if best is None or misfit < best[0] / (2 if len(kinds) == 1 else 5):
            best = misfit, found
        if (len(kinds) == 1 or misfit < AGREEMENT) and misfit <= _POOR_FIT * norm(xyz - xyz.mean(axis=0)).mean():
            break
    if best is None:
        raise failure or DegenerateFit("it has no points")
    if normal is None or kind in ("cone", "sphere", "point"):
        return best[1]
    return best[1].facing(normal[None])


def against_report(element: Element) -> list[str]:
    """Say so where the file's own feature is not the least-squares fit of its points."""
    feature = element.feature
    reported = geometry_of(element.base.kind, feature.actual)
    if reported is None or element.shape.name in ("slot", "line"):
        return []
    tolerance = AGREEMENT + 2 * feature.resolution + (feature.points.resolution if feature.points else 0)
    tolerance += 2 * feature.direction_resolution * float(np.ptp(element.layout.local, axis=0).max())
    sample = element.layout.local[:: max(1, len(element.layout) // 200)]

    def gap(geometry: Geometry) -> float:
        if geometry.kind == "point":
            return float(norm(geometry.origin - reported.origin)[0])
        points = element.base.to_world(sample)
        facing = reported if reported.kind == "cone" else reported.facing(geometry.direction)
        return float(np.abs(distances(geometry, points) - distances(facing, points)).max())

    if gap(element.base) <= tolerance:
        return []
    if element.uncompensated is not None and gap(element.uncompensated) <= tolerance:
        return [Finding("reported-at-tip-centre")]
    for criterion in ("minimum-zone", "tangent", "maximum-inscribed", "minimum-circumscribed"):
        try:
            if gap(element.extreme(criterion)[0]) <= tolerance:
                return [Finding("reported-by-other-criterion", criterion=criterion)]
        except DegenerateFit:
            continue
    return [Finding("reported-off-the-fit", gap=Quantity(gap(element.base)))]


def _lie_in_a_tilted_plane(points: Array, own: Array, normal: Array, reported: float | None) -> bool:
    """Whether points (n, 3) are a circle in the plane of their `own` normal, and oval if projected along `normal`.

    Else they only lie at uneven depths in a bore. Any three points have a plane, so they prove none.
    A `reported` diameter tells which fit the CMM made.
    """
    centred = points - points.mean(axis=0)
    cosine, reach = abs(float(own @ normal)), float(norm(centred).max())
    if len(points) < 4 or cosine < _MOST_TILT or 2 * reach * (1 - cosine) < _NEGLIGIBLE:
        return False
    if _FLATTER * np.linalg.norm(centred @ own) / np.sqrt(len(points) - 3) > (centred @ normal).std():
        return False
    try:
        free, projected = fit("free-circle", points[None]), fit("circle", points[None], None, normal)
    except DegenerateFit:
        return False
    if reported is not None and abs(projected.sizes[0, 0] - reported) < abs(free.sizes[0, 0] - reported) / 2:
        return False
    # A slanting cut through a straight bore is round only as projected.
    return bool(distances(free, points[None]).std() < 2 * distances(projected, points[None]).std() + 1e-7)


def freeform_element(feature: Feature, cad: NominalSurface | None) -> Element:
    """An element whose ideal surface is the nominal one, so that its residuals are the deviations from nominal."""
    points, nominal = feature.points, feature.nominal_points
    if points is None or not len(points):
        raise NotEvaluable("the file does not hold its points")
    normals = None if nominal is None else nominal.normals if nominal.normals is not None else points.normals
    if nominal is not None and len(nominal) == len(points) and normals is not None:
        feet = nominal.xyz
    elif cad is not None:
        feet, normals = cad(points.xyz)
    else:
        raise NotEvaluable(Finding("no-nominal-points"))
    normals = unit(normals)
    gaps = dot(points.xyz - feet, normals)
    base = Geometry.single("point", points.xyz.mean(axis=0))
    local = points.xyz - gaps[:, None] * normals - base.origin
    deviations = gaps - (0 if points.tip_radii is None else points.tip_radii)
    layout = Layout(local, normals, np.zeros((0, len(local))))
    return Element(feature, "points", base, Region(local.min(axis=0), local.max(axis=0)), layout, deviations)
