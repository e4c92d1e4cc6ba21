"""Scans as the CMM's software evaluated them: outliers removed, then the profile filtered."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import Feature, Filter, PointSet

from ..geometry.gaussian_filter import WIDTH, low_pass
from ..geometry.pose import Array, norm
from ..setup.sections import FilterSetup, holding_for
from .element import Element
from .extent import clusters
from .probed import fitted_element

ROUND = ("circle", "cylinder", "cone")
# With fewer points than this, none can be told from the form.
_FEWEST_FOR_OUTLIERS = 12
# A spike is at most so many points wide, and at least so high, in mm.
_SPIKE_POINTS, _LEAST_SPIKE = 3, 0.002
# A scan has at least so many points, as a rule no further apart than this, in mm.
_SCANNED_POINTS, _SCANNED_STEP = 100, 0.5

#: The indices of a profile's points, their places along it in mm, and its length if it is closed.
Profile = tuple[NDArray[np.intp], Array, float | None]


def filter_for(feature: Feature, stated: Sequence[FilterSetup]) -> Filter | None:
    """The file's, else the setup's. Undulations a turn that are stated for all features are meant for round ones."""
    for entry in reversed(holding_for(feature, stated)):
        fits = entry.upr is None or feature.type in ROUND or entry.features or entry.type
        if feature.filter is None and fits:
            return Filter(entry.upr, entry.wavelength_mm, entry.outliers)
    return feature.filter


def filtered_element(feature: Feature, points: PointSet, setting: Filter | None) -> Element:
    """The element of the points that the filter leaves, with notes on what it did."""
    element, notes = fitted_element(feature, points), []
    if setting is None or element.base.kind == "point":
        return element
    if setting.outliers and len(points) >= _FEWEST_FOR_OUTLIERS:
        heights = np.abs(np.asarray(element.residuals))
        kept = heights <= setting.outliers * math.sqrt((heights**2).mean()) + 1e-9
        if not kept.all():
            removed, farthest = int((~kept).sum()), Quantity(float(heights.max()) * 1e3, "µm")
            notes.append(Finding("outliers-removed", removed=removed, count=len(points), farthest=farthest))
            points = points.take(np.flatnonzero(kept))
            element = fitted_element(feature, points)
    if setting.upr and element.shape.name not in ROUND:
        notes.append(Finding("filter-needs-wavelength", shape=element.shape.name))
    elif setting.upr or setting.wavelength:
        heights, averaged = _mean_line(element, setting)
        if averaged < 1.5:
            notes.append(Finding("too-sparse-to-filter"))
        shift = (heights - np.asarray(element.residuals))[:, None] * element.layout.normals @ element.base.axes[0]
        element = replace(fitted_element(feature, replace(points, xyz=points.xyz + shift)), averaged=averaged)
    return replace(element, filter=setting).warning(*notes)


def _mean_line(element: Element, setting: Filter) -> tuple[Array, float]:
    """The filtered residuals (n,), and over how many points' noise each of them is a mean."""
    heights, counts = np.array(element.residuals), []
    for indices, places, period in _profiles(element):
        girth = 2 * np.pi * float(norm(element.layout.local[indices, :2]).mean())
        cut_off = girth / setting.upr if setting.upr else setting.wavelength or 0.0
        heights[indices] = low_pass(places, heights[indices], cut_off, period)
        step = float(np.median(np.diff(np.sort(places)))) if len(places) > 1 else math.inf
        counts.append(
            np.full(len(places), np.clip(2 * math.sqrt(math.pi) * WIDTH * cut_off / (step + 1e-9), 1, len(places)))
        )
    return heights, float(np.median(np.concatenate(counts)))


def _profiles(element: Element) -> Iterator[Profile]:
    """A line by its length, sections by their angle, and any other scan along its path in the order of the file."""
    local, everything = element.layout.local, np.arange(len(element.layout))
    if element.base.kind == "line":
        yield everything, local[:, 2], None
        return
    rings = [everything] if element.shape.name == "circle" else clusters(local[:, 2], 0.05)
    thin = all(np.ptp(local[ring, 2]) < 0.5 for ring in rings) and len(rings) ** 2 < len(local)
    if element.shape.name == "circle" or (element.shape.name in ROUND and thin):
        for ring in rings:
            radius = float(norm(local[ring, :2]).mean())
            yield ring, radius * np.arctan2(local[ring, 1], local[ring, 0]), 2 * np.pi * radius
        return
    steps = norm(np.diff(local, axis=0))
    path = np.r_[0, np.cumsum(steps)]
    # Where the stylus jumps to another track, a new profile starts.
    for run in np.split(everything, np.flatnonzero(steps > 5 * np.median(steps)) + 1):
        yield run, path[run], None


def in_words(setting: Filter) -> Finding:
    steps = []
    if setting.upr:
        steps.append(Finding("gaussian-filter-by-upr", upr=setting.upr))
    elif setting.wavelength:
        steps.append(Finding("gaussian-filter-by-wavelength", wavelength=Quantity(setting.wavelength)))
    if setting.outliers:
        steps.append(Finding("outlier-filter", deviations=setting.outliers))
    return Finding("filter-steps", steps=tuple(steps)) if steps else Finding("no-filter")


def looks_scanned(points: PointSet) -> bool:
    if len(points) < _SCANNED_POINTS:
        return False
    return 0.02 * _SCANNED_STEP < float(np.median(norm(np.diff(points.xyz[:2000], axis=0)))) <= _SCANNED_STEP


def spike_note(element: Element) -> list[str]:
    """Names the highest or lowest point if, with its next neighbours, it stands far clear of all the others."""
    heights, local = np.asarray(element.residuals), element.layout.local
    if len(heights) < _FEWEST_FOR_OUTLIERS:
        return []
    heights = heights - np.median(heights)
    top = int(np.abs(heights).argmax())
    heights *= np.sign(heights[top])
    nearest = np.argpartition(norm(local - local[top]), _SPIKE_POINTS)[:_SPIKE_POINTS]
    # Among few points, a neighbour is far away, and one that is high too is form.
    spike = nearest[heights[nearest] > heights[top] / 3] if len(heights) >= _SCANNED_POINTS else [top]
    rest = np.delete(heights, spike)
    clear = heights[top] - rest.max()
    if clear < max(_LEAST_SPIKE, (0.5 + _FEWEST_FOR_OUTLIERS / len(heights)) * np.ptp(rest)):
        return []
    x, y, z = map(Quantity, element.points[top].tolist())
    return [Finding("spike", x=x, y=y, z=z, height=Quantity(float(clear) * 1e3, "µm"))]
