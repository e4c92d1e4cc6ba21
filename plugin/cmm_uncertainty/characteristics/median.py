"""The median line or surface of a feature: where its middle really runs, which a fit straightens."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cmm_formats.inspection import Characteristic

from ..geometry.exchange import zone_width
from ..geometry.extreme import enclosing_diameter
from ..geometry.pose import Array
from ..model.element import Element, Layout, NotEvaluable
from ..model.extent import clusters
from ..model.trials import Trials
from .walls import midpoints, surround

WIDTHS = ("slot", "parallel-planes")


def is_of_the_middle(characteristic: Characteristic) -> bool:
    """Whether it limits the form of a median line or surface. Only those can have a material condition."""
    is_derived = characteristic.zone == "diametral" or characteristic.modifier is not None
    return is_derived and characteristic.type in ("straightness", "flatness")


def sections(coordinate: Array, least: int) -> list[NDArray[np.intp]]:
    """The points of each cross-section: those with all but the same coordinate."""
    span = float(np.ptp(coordinate))
    runs = clusters(coordinate, max(span / 100, 0.05))
    found = [run for run in runs if len(run) >= least and np.ptp(coordinate[run]) <= max(span / 10, 0.2)]
    if not found:
        raise NotEvaluable("its points do not lie in sections")
    return found


def section_centres(layout: Layout, shape: Array, all_round: bool = False) -> Array:
    """The least-squares centres (trials, k, 3) of a cylinder's or cone's sections, in its own coordinates."""
    height = layout.local[:, 2]
    rings = [ring for ring in sections(height, least=3) if not all_round or surround(layout.normals[ring, :2])]
    if len(rings) < 3:
        raise NotEvaluable("the median line of an axis needs points in three sections")
    centres = np.zeros((len(shape), len(rings), 3))
    for index, ring in enumerate(rings):
        centres[:, index, :2] = -shape[:, ring] @ np.linalg.pinv(layout.columns[[0, 1, 4]][:, ring])[:, :2]
        centres[:, index, 2] = height[ring].mean()
    return centres


def bend(element: Element, layout: Layout, shape: Array) -> Array:
    """The straightness of the line through those centres, or the form of a width's median points, (trials,)."""
    if element.shape.name not in WIDTHS:
        return enclosing_diameter(section_centres(layout, shape))
    middles = midpoints(element, layout, shape)
    across, along = (1, [0]) if element.shape.name == "slot" else (2, [0, 1])
    columns = np.vstack([np.ones(middles.shape[1]), middles[0][:, along].T])
    if np.linalg.matrix_rank(columns, tol=0.1) < len(columns) or middles.shape[1] <= 2 * len(columns):
        raise NotEvaluable("too few of its points lie opposite each other to show the form of its middle")
    return zone_width(columns, middles[..., across])


def median_points(trials: Trials, fid: str) -> Array:
    """Points (trials, k, 3) of the median line or surface, in the part's coordinates."""
    element = trials.element(fid)
    if element.residuals is None:
        raise NotEvaluable(f"the file has no points of {element.feature.name}")
    if element.bases and element.shape.name == "line":
        return trials.centres(fid)
    if element.bases or element.shape.name not in ("cylinder", "cone", *WIDTHS):
        raise NotEvaluable(f"a {element.shape.name} has no median line")
    is_round = element.shape.derived == "axis"
    local = section_centres(*trials.shape(fid), all_round=True) if is_round else midpoints(element, *trials.shape(fid))
    geometry = trials.feature(fid)
    return geometry.origin[:, None] + local @ geometry.axes
