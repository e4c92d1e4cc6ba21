"""Free-form surfaces: each point against its nominal point, or against a CAD mesh."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cmm_formats.findings import Finding
from cmm_formats.inspection import Feature

from ..geometry.pose import Array, Geometry, dot, unit
from .element import Element, Layout, NotEvaluable, Region

#: For points (n, 3): the nearest points of the nominal surface, and its outward normals there.
NominalSurface = Callable[[Array], tuple[Array, Array]]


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
