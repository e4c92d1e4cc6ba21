"""A probed feature measured again in thought: a surface that agrees with its points, and new points on that surface.

The new points go through the same form model as real ones will, so the prediction knows what they will reveal.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cmm_formats.inspection import PointSet

from ...geometry.pose import Array
from ...model.element import Element
from ...sources.conditions import Instrument
from ...sources.influences import Influences
from ...sources.probe import lobing

# Surfaces are drawn in this number and ranked by their form. They are then taken from the middle outward.
_DRAWN = 45
_RANKS = (22, 10, 34, 16, 28, 4, 40)
_NEIGHBOURS = 8


def remeasured(
    old: Element, new: Element, stretch: float, influences: Influences, instrument: Instrument, seed: int, number: int
) -> Element:
    """`new` with residuals. It is `old` itself, or `old` with another pattern; `number` chooses the surface."""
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
