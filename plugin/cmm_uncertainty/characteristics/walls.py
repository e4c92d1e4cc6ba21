"""Sizes that rest on a feature's walls and not on its fit: the envelopes, and two-point sizes.

`index` says which of the feature's sizes is meant: 0 for a diameter or width, 1 for a slot's length.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..geometry.exchange import one_sided
from ..geometry.pose import RX, RY, RZ, SIZE_1, SIZE_2, TX, TY, Array, norm
from ..model.element import Element, Layout, NotEvaluable
from ..model.trials import Trials

_WITH_WALLS = ("circle", "cylinder", "sphere", "slot", "parallel-planes")
# The mean of the normals is 0 where points surround a feature, 0.5 on half a ball and 0.64 on half a circle.
_SURROUNDED = 0.45
# How far a point may lie from the place opposite another, as a share of the radius. Within about 6° they are opposed.
# Up to about 45° the wall is interpolated.
_OPPOSED, _NEARLY_OPPOSED = 0.15, 1.1
# Up to so many places, trying every pair is quicker than importing a search tree.
_FEW_PLACES = 1000


def has_walls(element: Element, index: int) -> bool:
    """Whether the feature's own points lie on all sides of this size."""
    if element.residuals is None or element.bases or element.shape.name not in _WITH_WALLS:
        return False
    return surround(element.layout.normals[_on_walls(element, element.layout, index)])


def surround(normals: Array) -> bool:
    """Whether points with these normals lie on all sides."""
    return len(normals) > 1 and float(norm(normals.mean(axis=0))) < _SURROUNDED


def beyond_the_fit(element: Element, layout: Layout, shape: Array, index: int, side: int) -> Array:
    """An envelope's size less the fitted one, (trials,). `side` is 1 for the smallest ring, -1 for the largest pin."""
    walls, columns = _on_walls(element, layout, index), layout.columns
    if element.shape.name == "slot":
        steps = (TX, SIZE_2) if index else (TY, RZ, SIZE_1)
        columns, shape = columns[[element.shape.surface.steps.index(step) for step in steps]][:, walls], shape[:, walls]
    return _envelope(columns, shape, side)


def held_square(element: Element, layout: Layout, shape: Array, side: int) -> Array:
    """The same for an envelope that may shift, and may not tilt."""
    steps = element.shape.surface.steps
    return _envelope(layout.columns[[i for i, step in enumerate(steps) if step not in (RX, RY)]], shape, side)


def _envelope(columns: Array, shape: Array, side: int) -> Array:
    found = one_sided(columns, shape, side, side * np.eye(len(columns))[-1])[:, -1]
    # Where the points let an envelope slip out between them, it is held on the fitted centre.
    return np.where(np.isnan(found), 2 * side * (side * shape).max(axis=1), found)


def envelope_size(trials: Trials, fid: str, index: int, side: int) -> Array:
    element = _probed_all_round(trials.element(fid), index)
    key = "envelope", fid, index, side
    beyond = trials.once(key, lambda: beyond_the_fit(element, *trials.shape(fid), index, side))
    return trials.feature(fid).sizes[:, index] + beyond


def two_point_sizes(trials: Trials, fid: str, index: int) -> Array:
    """The sizes (trials, m) through the fitted centre, axis or centre plane, from each place that has an opposite."""
    element, (layout, shape) = _probed_all_round(trials.element(fid), index), trials.shape(fid)
    own, others, weights, gaps = _opposites(element, layout, index)
    used = gaps < (_OPPOSED if gaps.min() < _OPPOSED else _NEARLY_OPPOSED)
    if not used.any():
        raise NotEvaluable("none of its points lie opposite each other")
    both = shape.take(own[used], axis=1)
    for other, weight in zip(others[used].T, weights[used].T, strict=True):
        both += shape.take(other, axis=1) * weight.astype(shape.dtype)
    return trials.feature(fid).sizes[:, index, None] + both


def midpoints(element: Element, layout: Layout, shape: Array) -> Array:
    """The middles (trials, m, 3) of opposite points across a width, in the feature's own coordinates."""
    _probed_all_round(element, 0)
    own, others, weights, gaps = _opposites(element, layout, 0)
    used = gaps < _OPPOSED
    if not used.any():
        raise NotEvaluable("none of its points lie opposite each other")
    aside = shape[:, own[used]] - (shape[:, others[used]] * weights[used]).sum(axis=2)
    return layout.local[own[used]] + (aside[..., None] - element.base.sizes[0, 0]) / 2 * layout.normals[own[used]]


def are_opposed(element: Element, index: int) -> bool:
    """Whether two-point sizes were probed, and not only interpolated."""
    has_pairs = len(_on_walls(element, element.layout, index, straight=True)) > 1
    return has_pairs and bool(_opposites(element, element.layout, index)[3].min() < _OPPOSED)


def _probed_all_round(element: Element, index: int) -> Element:
    if not has_walls(element, index):
        raise NotEvaluable(f"the file has no points on opposite sides of {element.feature.name}")
    return element


def _on_walls(element: Element, layout: Layout, index: int, straight: bool = False) -> NDArray[np.intp]:
    """A slot's width is between its sides. Its length is between its ends, or with `straight` between their tips."""
    if element.shape.name != "slot":
        return np.arange(len(layout))
    return np.flatnonzero(np.abs(layout.normals[:, 1 - index]) > (0.7 if index and not straight else 0.99))


@lru_cache(maxsize=32)
def _opposites(element: Element, layout: Layout, index: int) -> tuple[Array, Array, Array, Array]:
    """Places (m,), the two nearest to the opposite of each with their weights (m, 2), and the nearer one's gap (m,)."""
    own, size = _on_walls(element, layout, index, straight=True), element.base.sizes[0, index]
    if len(own) < 2:
        raise NotEvaluable("none of its points lie opposite each other")
    local, normals = layout.local[own], layout.normals[own]
    is_round = "diameter" in element.shape.sizes
    reach = size / 2 if is_round else max(float(np.ptp(local - size / 2 * normals, axis=0).max()), size) / 2
    # With the normals as further coordinates, the near wall of a thin rib is never taken for the far one.
    places, wanted = np.hstack([local / reach, normals]), np.hstack([(local - size * normals) / reach, -normals])
    gaps, nearest = _two_nearest(places, wanted)
    weights = gaps[:, ::-1] / np.maximum(gaps.sum(axis=1, keepdims=True), 1e-300)
    weights[(gaps[:, 1] > _NEARLY_OPPOSED) | (gaps[:, 1] == 0)] = (1, 0)
    return own, own[nearest], weights, gaps[:, 0]


def _two_nearest(places: Array, wanted: Array) -> tuple[Array, NDArray[np.intp]]:
    """For each of the `wanted`: the distances and the numbers (m, 2) of the two nearest places, the nearer first."""
    if len(places) > _FEW_PLACES:
        from scipy.spatial import KDTree

        return KDTree(places).query(wanted, k=2)
    middle, each = places.mean(axis=0), np.arange(len(wanted))
    squares = ((places - middle) ** 2).sum(axis=1) - 2 * (wanted - middle) @ (places - middle).T
    first = squares.argmin(axis=1)
    squares[each, first] = np.inf
    nearest = np.column_stack([first, squares.argmin(axis=1)])
    return norm(places[nearest] - wanted[:, None]), nearest
