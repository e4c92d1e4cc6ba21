"""How a feature is probed, and the same feature probed in another way and measured again in thought."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from cmm_formats.inspection import PointSet, Vector

from ...geometry.pose import Array
from ...model.element import Element, Layout, merged
from ...model.extent import clusters, probed_sweep
from ...model.patterns import MOST_POINTS, laid_element
from ...setup.sections import PatternSetup
from ...sources.conditions import Instrument
from ...sources.influences import Influences
from ...sources.probe import lobing

ROUND = ("circle", "cylinder", "cone", "torus")
# Surfaces are drawn in this number and ranked by their form. They are then taken from the middle outward.
_DRAWN = 45
_RANKS = (22, 10, 34, 16, 28, 4, 40)
_NEIGHBOURS = 8


@dataclass(frozen=True)
class EvenPattern:
    """Points spread evenly over a feature's length or area, and over an arc of it."""

    count: int
    #: For a sphere, the angle of the cap. None for what is not round.
    arc_deg: float | None = None
    levels: int | None = None
    #: The feature's length, or both sides of a plane, are taken this many times as large.
    stretch: float = 1.0


def can_be_reprobed(element: Element) -> bool:
    return not element.bases and not element.is_freeform and element.base.kind != "point"


def present_pattern(element: Element) -> EvenPattern:
    local, kind = element.layout.local, element.feature.type
    if kind == "sphere":
        polar = np.arccos(np.clip(local[:, 2] / np.linalg.norm(local, axis=1), -1, 1))
        return EvenPattern(len(local), max(round(math.degrees(2 * polar.max())), 5))
    if kind not in ROUND:
        return EvenPattern(len(local))
    start, end = probed_sweep(local)
    turns = np.sort((np.arctan2(local[:, 1], local[:, 0]) - start + 1e-9) % (2 * np.pi))
    # The points go all round where the gap between the last and the first is like the others.
    closed = 2 * np.pi - (end - start) < max(1.3 * np.diff(turns).max(), math.radians(15))
    arc = 360 if closed and not element.feature.partial else max(round(math.degrees(end - start)), 5)
    levels = len(clusters(local[:, 2], np.ptp(local[:, 2]) / 30)) if kind in ("cylinder", "cone") else None
    return EvenPattern(len(local), arc, None if levels is None else max(levels, 2))


def with_count(element: Element, count: int) -> EvenPattern:
    """So many points on the same arc, at more levels where there are enough for them."""
    now = present_pattern(element)
    levels = now.levels and max(min(now.levels, count // 4), round(math.sqrt(count) / 2), 2)
    return replace(now, count=count, levels=levels)


def widest_arc(element: Element) -> float | None:
    """An arc or segment can be probed only as far as it goes, and a sphere on one half."""
    if element.feature.type == "sphere":
        return None if element.feature.partial else 180
    if element.feature.type not in ROUND:
        return None
    sweep = element.region.sweep
    return 360 if sweep is None else round(math.degrees(sweep[1] - sweep[0]))


def extent_of(element: Element) -> tuple[float, ...]:
    """The length of an axis or the sides of a plane; empty for other features."""
    spans = (element.region.high - element.region.low).tolist()
    return tuple({"axis": spans[2:], "plane": spans[:2]}.get(element.shape.derived, ()))


def is_bunched(element: Element) -> bool:
    """Whether the points leave out much of an extent that the file states. Even patterns span 0.67 of it or more."""
    return element.region.stated and _covered_share(element) < 0.6


def _covered_share(element: Element) -> float:
    """The least share of the feature's length or sides that its points span."""
    spans = np.ptp(element.layout.local, axis=0)
    probed = spans[2:] if element.shape.derived == "axis" else spans[:2]
    return min((float(a / max(b, 1e-9)) for a, b in zip(probed, extent_of(element), strict=False)), default=1.0)


def relaid(element: Element, probing: EvenPattern) -> Element:
    """The feature where it was found, with the new pattern laid on it in place of its points. Raises NotEvaluable."""
    feature, base, region = element.feature, element.base, element.region
    middle = (region.low + region.high) / 2
    middle *= {"axis": [0, 0, 1], "plane": [1, 1, 0]}.get(element.shape.derived, [0, 0, 0])
    sizes = dict(zip(element.shape.sizes, base.sizes[0].tolist(), strict=False))
    if base.kind == "cone":
        sizes["diameter"] += 2 * float(middle[2]) * math.tan(sizes["angle"] / 2)
    start = probed_sweep(element.layout.local)[0] if feature.type in ROUND else 0.0
    offset = 0.0
    if region.sweep is not None:
        spare = region.sweep[1] - region.sweep[0] - math.radians(probing.arc_deg or 0)
        start, offset = region.sweep[0], max(spare, 0) / 2
    known = merged(feature.actual, feature.nominal)
    outline = [] if region.outline is None else np.c_[region.outline, np.zeros(len(region.outline))]
    shape = replace(
        known,
        location=_world(element, middle),
        direction=_vector(base.direction[0]),
        secondary=_vector(np.array([math.cos(start), math.sin(start), 0]) @ base.axes[0]) if element.sided else None,
        length=known.length if feature.type == "slot" else None,
        sweep=None if region.sweep is None else region.sweep[1] - region.sweep[0],
        boundary=tuple(_world(element, middle + (corner - middle) * probing.stretch) for corner in outline),
    )
    extent = tuple(max(side * probing.stretch, 0.01) for side in extent_of(element))
    pattern = PatternSetup(
        count=probing.count,
        arc_deg=probing.arc_deg,
        start_deg=math.degrees(offset),
        levels=probing.levels,
        to_edges=True,
        extent_mm=None if shape.boundary or not extent else (extent[0], extent[-1]),
    )
    stripped = replace(
        feature,
        actual=replace(shape, **sizes),
        nominal=feature.nominal and replace(feature.nominal, length=shape.length, boundary=()),
        internal=element.outward < 0 if element.shape.sizes else feature.internal,
        points=None, whole_set=None, nominal_points=None, construction=None,
        n_points=probing.count,
    )  # fmt: skip
    laid = laid_element(stripped, pattern, 1.0)[0]
    if laid.base.kind in ("round-slot", "square-slot") and probing.count > 10:
        laid = replace(laid, layout=Layout.on(laid.base, _round_the_slot(laid, min(probing.count, MOST_POINTS))))
    return replace(laid, region=replace(laid.region, stated=region.stated))


def _round_the_slot(slot: Element, count: int) -> Array:
    """Evenly along walls and ends. The model's default pattern has no more than three points on an end."""
    width, length = slot.base.sizes[0]
    rounded = slot.base.kind == "round-slot"
    wall, end = (max(length - width, 0), math.pi * width / 2) if rounded else (length, width)
    sides = []
    for side, share in ((1, count // 2), (-1, count - count // 2)):
        on_end = min(max(round(share * end / (wall + end)), 2), share - 2)
        along, across = ((np.arange(n) + 0.5) / n - 0.5 for n in (share - on_end, on_end))
        x = wall / 2 + rounded * width / 2 * np.cos(math.pi * across)
        y = width / 2 * np.sin(math.pi * across) if rounded else width * across
        sides.append(side * np.c_[np.r_[along * wall, x], np.r_[np.full(len(along), width / 2), y], np.zeros(share)])
    return np.vstack(sides)


def _world(element: Element, local: Array) -> Vector:
    return _vector(element.base.to_world(local[None])[0, 0])


def _vector(values: Array) -> Vector:
    x, y, z = values.tolist()
    return x, y, z


def remeasured(
    old: Element, new: Element, stretch: float, influences: Influences, instrument: Instrument, seed: int, number: int
) -> Element:
    """`new` with residuals. It is `old` itself, or `old` with another pattern; `number` chooses the surface.

    The new points go through the same form model as real ones will, so the prediction knows what they will reveal.
    """
    fid, keeps = old.feature.id, influences.conditions.keeps
    assert old.residuals is not None
    # With the same few draws for every part, their luck would be a bias in all predictions.
    seeds = [seed, influences.model.order[fid], round(1e5 * float(np.abs(old.residuals).sum()))]
    rng = np.random.default_rng([*seeds, number + 1])
    heights = _form(old, new, stretch, influences, np.random.default_rng(seeds), _RANKS[number], rng)
    normals = new.outward * new.layout.normals @ new.base.axes[0]
    if keeps("repeatability"):
        heights = heights + instrument.repeatability * rng.standard_normal(len(heights))
    if keeps("probe"):
        lobes = lobing(normals, instrument)
        heights = heights + lobes @ rng.standard_normal(lobes.shape[1])
    columns = new.layout.columns
    again = replace(new, basis="points", residuals=heights - np.linalg.pinv(columns) @ (columns @ heights))
    before = old.feature.points
    assert before is not None
    if new is old:
        return replace(
            again,
            feature=replace(old.feature, points=replace(before, xyz=again.points, tip_radii=None)),
            uncompensated=None,
        )
    styli = before.styli and (max(sorted(set(before.styli)), key=before.styli.count),) * len(heights)
    stated = None if before.uncertainties is None else np.tile(before.uncertainties.mean(axis=0), (len(heights), 1))
    points = PointSet(again.points, None, normals, stated, styli, before.resolution)
    return replace(again, feature=replace(new.feature, points=points), sided=old.sided)


def can_be_remeasured(element: Element, influences: Influences) -> bool:
    """At the same places. A dense scan cannot, since the form model holds it only as cells."""
    form = influences[element.feature.id].form
    return (
        form is not None and element.residuals is not None and np.array_equal(form.probed.local, element.layout.local)
    )


def _form(
    old: Element, new: Element, stretch: float, influences: Influences,
    drawing: np.random.Generator, rank: int, rng: np.random.Generator,
) -> Array:  # fmt: skip
    form = influences[old.feature.id].form
    assert form is not None
    shapes = np.asarray(form.surfaces(lambda source: drawing, _DRAWN).shape, float)
    shape, probed = shapes[np.argsort(shapes.std(axis=1))[rank]], len(form.probed)
    if new is old:
        return shape[:probed]
    if len(shape) == probed:
        # This form model knows no surface between the points: each has a deviation of its own.
        return shape.std() * rng.standard_normal(len(new.layout))
    shrink = {"axis": [1, 1, 1 / stretch], "plane": [1 / stretch, 1 / stretch, 1]}.get(new.shape.derived, [1, 1, 1])
    places = old.base.to_local(new.base.to_world(new.layout.local * shrink))[0]
    return _between(form.layout.local[probed:], shape[probed:], places)


def _between(nodes: Array, values: Array, places: Array) -> Array:
    """The nearest node's value, carried on along the slope there. An average would smooth the roughness away."""
    gaps = (nodes**2).sum(axis=1) - 2 * places @ nodes.T
    near = np.argsort(gaps, axis=1)[:, :_NEIGHBOURS]
    arms = nodes[near] - nodes[near].mean(axis=1, keepdims=True)
    slopes = (np.linalg.pinv(arms, rcond=0.3) @ values[near][..., None])[..., 0]
    return values[near[:, 0]] + (slopes * (places - nodes[near[:, 0]])).sum(axis=1)
