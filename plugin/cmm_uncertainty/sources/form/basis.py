"""The shapes of which a feature's form is made, and the dense grid on which the whole feature is judged."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legvander

from ...geometry.pose import Array, unit
from ...geometry.start import hemisphere
from ...model.element import Element, Region
from ...model.extent import clusters, inside, on_face, probed_sweep
from ..harmonics import spherical_harmonics

# How likely each count of lobes is to rule a round feature: ovality and three-jaw chucks lead.
_LOBES = {2: 0.3, 3: 0.28, 4: 0.1, 5: 0.11, 6: 0.06, 7: 0.06, 8: 0.02, 9: 0.04}
_WAVINESS = 0.06
# Lobes mostly run straight along a bore, so their change with height has this share of the variance.
_ALONG_AXIS = 0.25
# Machining leaves a lay: waves that run straight across a face have this many times the variance of others.
_LAY = 5.0
# Phase per half-length of the tool marks' ripples: unrelated numbers, so that no spacing of rows is in step with all.
_MARKS = np.array([11.0, 17.3, 24.1, 31.9, 41.3, 53.7])


@dataclass(frozen=True, eq=False)
class Basis:
    #: From places (n, 3) in the feature's own coordinates to the shapes' values there, (n, m).
    values: Callable[[Array], Array]
    #: Each shape's waves over the feature, from 2 up.
    order: Array
    #: Times order^-exponent, it gives each shape's variance: it spreads a frequency over the shapes that have it.
    density: Array
    #: Shapes with one number differ only in phase.
    group: Array
    #: Sets of shapes that may rule the form, each with its prior probability.
    lobes: list[tuple[float, Array]]
    grid: Array
    #: The area that each grid point stands for.
    weights: Array
    #: Tool marks, from places to values (n, k): ripples too fine for the grid, which a whole row of points can share.
    marks: Callable[[Array], Array] | None = None
    #: The shapes of a plain bend, which may be all but the whole of a form.
    bow: Array | None = None
    #: Where the extent is in doubt: how many of the grid's places, from the first on, make up the least of it.
    certain: int | None = None


def basis_of(element: Element, count: int) -> Basis | None:
    """The basis that `count` points can resolve, and some more. None for a kind whose points stand alone."""
    make = _BY_NAME.get(element.shape.name)
    if make is None or element.is_freeform:
        return None
    most, least = make(element, count), element.region.least
    if least is None:
        return most
    # Each place weighs the mean of its weights in the least and in the greatest extent.
    inner, beyond = make(replace(element, region=least), count), _beyond(least, most.grid)
    outer = most.weights / most.weights.sum()
    weights = np.r_[(2 - outer[beyond].sum()) * inner.weights / inner.weights.sum(), outer[beyond]]
    return replace(most, grid=np.vstack([inner.grid, most.grid[beyond]]), weights=weights, certain=len(inner.grid))


def _beyond(region: Region, places: Array) -> Array:
    if region.outline is not None:
        return ~inside(region.outline, places[:, :2])
    start, end = region.sweep or (0, 2 * np.pi)
    turned = (np.arctan2(places[:, 1], places[:, 0]) - start) % (2 * np.pi) > end - start
    return turned | (places[:, 2] < region.low[2] - 1e-3) | (places[:, 2] > region.high[2] + 1e-3)


def _angles(element: Element, highest: int, steps: int) -> tuple[Callable[[Array], Array], Array, Array]:
    """Harmonics 0 to `highest` round the axis, their orders, and grid angles. An arc counts as 3/4 of a period."""
    start, end = element.region.sweep or (0, 2 * np.pi)
    orders = np.repeat(np.arange(highest + 1), 2)[1:]
    stretch = 1.5 * np.pi / (end - start) if element.region.sweep else 1.0

    def values(local: Array) -> Array:
        turn = (np.arctan2(local[:, 1], local[:, 0]) - (start + end) / 2 + np.pi) % (2 * np.pi) - np.pi
        return np.cos(stretch * turn[:, None] * orders - np.pi / 2 * (np.arange(len(orders)) % 2))

    return values, orders, np.linspace(start, end, steps, endpoint=element.region.sweep is not None)


def _resolved(element: Element, count: float) -> int:
    """Half the points that the whole period would have at the probed spacing."""
    start, end = probed_sweep(element.layout.local[:: max(1, len(element.layout) // 1000)])
    whole = element.region.sweep[1] - element.region.sweep[0] if element.region.sweep else 2 * np.pi
    return int(count / 2 * whole / max(end - start, 0.1))


def _round_lobes(orders: Array, straight: Array) -> list[tuple[float, Array]]:
    lobes = [(chance, (orders == count) & straight) for count, chance in _LOBES.items()]
    return [*lobes, (_WAVINESS, (orders > max(_LOBES)) & (orders <= 24) & straight)]


def _circle(element: Element, count: int) -> Basis:
    highest = int(np.clip(_resolved(element, count), 24, 110))
    steps = max(120, 3 * highest)
    harmonics, orders, angles = _angles(element, highest, steps)
    grid = element.base.sizes[0, 0] / 2 * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(steps)])
    order = orders[3:].astype(float)
    lobes = _round_lobes(order, order > 0)
    return Basis(lambda local: harmonics(local)[:, 3:], order, np.ones(len(order)), order, lobes, grid, np.ones(steps))


def _slot(element: Element, count: int) -> Basis:
    """Harmonics of the way round its outline. An open slot's walls are two stretches of such a way."""
    region, kind, radius = element.region, element.base.kind, element.base.sizes[0, 0] / 2
    middle, half = (region.high[0] + region.low[0]) / 2, (region.high[0] - region.low[0]) / 2
    straight = half if kind == "open-slot" else max(half - radius, 0.0)
    knots = np.cumsum([0, np.pi * radius / 2, 2 * straight, np.pi * radius / 2])
    highest = int(np.clip(count / 2, 24, 110))
    order = np.repeat(np.arange(2.0, highest + 1), 2)

    def values(local: Array) -> Array:
        x, y = local[:, 0] - middle, local[:, 1]
        along = np.clip(x, -straight, straight)
        way = np.copysign(radius * np.arctan2(np.abs(y), x - along) + straight - along, y)
        return np.cos(np.pi * way[:, None] / knots[-1] * order - np.pi / 2 * (np.arange(len(order)) % 2))

    start, end = knots[1:3] if kind == "open-slot" else knots[[0, 3]]
    way = np.linspace(start, end, max(120, 3 * highest) + 1)[1::2]
    turn = np.interp(way, knots, np.pi * np.array([0, 0.5, 0.5, 1]))
    outward = radius * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    if kind == "square-slot":
        outward *= radius / np.abs(outward).max(axis=1, keepdims=True)
    side = outward + (middle + np.interp(way, knots, straight * np.array([1, 1, -1, -1])))[:, None] * np.eye(3)[0]
    grid, lobes = np.vstack([side, side * [1, -1, 1]]), _round_lobes(order, order > 0)
    # The fit takes up most of the broad harmonics, so the finer ones have more of the form than on a circle.
    return Basis(values, order, order**1.5, order, lobes, grid, np.ones(len(grid)))


def _along(region: Region, axis: int, local: Array) -> Array:
    """A coordinate as -1 to 1 over the feature."""
    low, high = region.low[axis], region.high[axis]
    return (2 * local[:, axis] - low - high) / max(high - low, 1e-9)


def _cylinder(element: Element, count: int) -> Basis:
    region, heights = element.region, element.layout.local[:: max(1, len(element.layout) // 1000), 2]
    levels = min(len(clusters(heights, float(np.ptp(heights)) / 30)), int(count**0.5 / 2) + 1)
    highest = int(np.clip(_resolved(element, count / max(levels, 2)), 10, 24))
    steps = max(40, 3 * highest)
    harmonics, orders, angles = _angles(element, highest, steps)
    turns, degree = (each.ravel() for each in np.meshgrid(orders, np.arange(5), indexing="ij"))
    keep = (turns + degree >= 2) | ((turns == 0) & (degree == 1))
    keep &= ~((turns == 1) & (degree == 1)) & ((degree <= 2) | (turns <= 3))
    turns, degree = turns[keep], degree[keep]

    def values(local: Array) -> Array:
        products = harmonics(local)[:, :, None] * legvander(_along(region, 2, local), 4)[:, None]
        return products.reshape(len(local), -1)[:, keep]

    z = np.repeat(np.linspace(region.low[2], region.high[2], 7), steps)
    radius = element.base.sizes[0, 0] / 2 + z * np.tan(element.base.sizes[0, 1] / 2)
    grid = np.column_stack([radius * np.tile(np.cos(angles), 7), radius * np.tile(np.sin(angles), 7), z])
    order = np.maximum(np.hypot(turns, degree), 2)
    # Taper is as large as ovality, which has two shapes. A cone's fit takes it up, and a barrel alone is rarer.
    barrel = 0.3 if element.base.kind == "cone" else 0.8
    density = np.where(turns == 0, np.where(degree == 1, 2.0, barrel), np.where(degree > 0, _ALONG_AXIS, 1.0))
    lobes = [(0.6 * chance, mask) for chance, mask in _round_lobes(turns, degree <= 1)]
    lobes += [(0.3 * barrel, (turns == 0) & (degree <= 2)), (0.1, (turns == 1) & (degree == 2))]
    weights = np.repeat([1, 2, 2, 2, 2, 2, 1.0], steps) * np.abs(radius)

    def marks(local: Array) -> Array:
        """A helix, as a feed leaves it, and fainter rings."""
        round_it = harmonics(local)[:, :3] * [0.35, 1, 1]
        return (round_it[..., None] * _ripples(_along(region, 2, local))[:, None]).reshape(len(local), -1)

    return Basis(values, order, density, turns * 10 + degree, lobes, grid, weights, marks)


def _ripples(place: Array) -> Array:
    return np.hstack([np.cos(place[:, None] * _MARKS), np.sin(place[:, None] * _MARKS)])


def _profile(place: Array, highest: int) -> Array:
    """Legendre polynomials to degree 4, which bow and bend, then cosines, which ripple evenly to the ends."""
    return np.column_stack([legvander(place, 4), np.cos(np.pi / 2 * (place[:, None] + 1) * np.arange(5, highest + 1))])


def _flat_lobes(order: Array) -> list[tuple[float, Array]]:
    bands = [(0.76, 2, 2.9), (0.16, 2.9, 4.2), (0.04, 4.2, 8), (0.04, 8, 16)]
    return [(chance, (order >= low) & (order < high)) for chance, low, high in bands]


def _line(element: Element, count: int) -> Basis:
    region, highest = element.region, int(np.clip(count, 20, 120))
    order = np.arange(2.0, highest + 1)
    z = np.linspace(region.low[2], region.high[2], max(80, 2 * highest))
    grid, weights, lobes = z[:, None] * np.eye(3)[2], np.ones(len(z)), _flat_lobes(order)

    def values(local: Array) -> Array:
        return _profile(_along(region, 2, local), highest)[:, 2:]

    return Basis(values, order, np.ones(len(order)), order, lobes, grid, weights, bow=order == 2)


def _plane(element: Element, count: int) -> Basis:
    region, spans = element.region, np.maximum((element.region.high - element.region.low)[:2], 1e-6)
    stretch = np.minimum(spans.max() / spans, 3.0)
    highest = int(np.clip(1.2 * count**0.5, 9, 16))
    i, j = (each.ravel() for each in np.mgrid[: highest + 1, : highest + 1])
    # A narrow face is crowned across as readily as it is bowed along; finer shapes go by their wavelength.
    order = np.where(i + j <= 2, 2.0, np.hypot(i * stretch[0] ** 0.5, j * stretch[1] ** 0.5))
    keep = (i + j >= 2) & (order <= highest)
    # Only the broadest shapes are polynomials: products of finer ones would put most of their variance in the corners.
    bends = (i + j <= 3) | ((i + j == 4) & (i * j == 0))

    def values(local: Array) -> Array:
        places = [_along(region, axis, local) for axis in (0, 1)]
        along, across = (np.cos(np.pi / 2 * (place[:, None] + 1) * np.arange(highest + 1)) for place in places)
        shapes = along[:, i] * across[:, j]
        shapes[:, bends] = legvander(places[0], 4)[:, i[bends]] * legvander(places[1], 4)[:, j[bends]]
        return shapes[:, keep]

    side = max(13, highest + 2)
    x, y = np.meshgrid(*[(np.arange(side) + 0.5) / side] * 2)
    cells = region.low[:2] + np.column_stack([x.ravel(), y.ravel()]) * spans
    box = region.low[:2] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * spans
    corners = box if region.outline is None else region.outline
    within = cells[on_face(replace(region, outline=corners), cells)]
    cells = within if len(within) >= 12 else np.vstack([within, corners, element.layout.local[:200, :2]])
    shares = np.linspace(0, 1, max(1, 32 // len(corners)), endpoint=False)[:, None, None]
    edge = (corners + shares * (np.roll(corners, -1, axis=0) - corners)).reshape(-1, 2)
    grid = np.column_stack([np.vstack([cells, edge]), np.zeros(len(cells) + len(edge))])
    weights, order = np.r_[np.ones(len(cells)), np.zeros(len(edge))], order[keep]

    def marks(local: Array) -> Array:
        return np.hstack([_ripples(_along(region, axis, local)) for axis in (0, 1)])

    bow = ((i + j == 2) & (i != j))[keep]
    # A face sags most along its longer side, and twists less than it bows.
    sag = np.choose(i, [1 / stretch[1] ** 1.5, 0.5, 1 / stretch[0] ** 1.5], mode="clip")
    density = order**-1.25 * np.where(i + j == 2, sag, np.where(bends | (i * j > 0), 1, _LAY))[keep]
    return Basis(values, order, density, np.arange(len(order)), _flat_lobes(order), grid, weights, marks, bow)


def _sphere(element: Element, count: int) -> Basis:
    highest, radius = int(np.clip(count**0.5, 7, 12)), element.base.sizes[0, 0] / 2
    half = hemisphere(150)
    directions = np.vstack([half, -half])
    lowest = element.region.low[2] / radius
    directions[:, 2] = lowest + (directions[:, 2] + 1) * (1 - lowest) / 2
    directions[:, :2] = unit(directions[:, :2]) * np.sqrt(1 - directions[:, 2:] ** 2)
    order = spherical_harmonics(directions[:1], highest)[1]
    lobes = [(chance, order == degree) for degree, chance in ((2, 0.35), (3, 0.2), (4, 0.1))]
    # A ball is turned about its stem, and probed from the opposite pole, so its form often runs in rings about that.
    lobes.append((0.35, (spherical_harmonics(np.eye(3)[2:], highest)[0][0] != 0) & (order <= 4)))
    grid, weights = radius * directions, np.ones(len(directions))
    return Basis(lambda at: spherical_harmonics(unit(at), highest)[0], order, 1 / order, order, lobes, grid, weights)


_BY_NAME: dict[str, Callable[[Element, int], Basis]] = {
    "circle": _circle, "cylinder": _cylinder, "cone": _cylinder, "line": _line, "plane": _plane, "sphere": _sphere,
    "slot": _slot,
}  # fmt: skip
