"""Straightness, flatness, circularity, cylindricity, sphericity, conicity and toroidicity: whole, or per unit."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from cmm_formats.inspection import Characteristic, UnitZone

from ..core.checks import Procedure
from ..geometry.exchange import zone_width
from ..geometry.extreme import enclosing_diameter, extreme_step
from ..geometry.pose import Array, rejected, unit
from ..model.element import Element, Layout, NotEvaluable
from ..model.trials import Surface, Trials
from .family import toleranced, worst_of
from .median import WIDTHS, bend, is_of_the_middle, sections

WHOLE_SURFACE = {
    "straightness": "line", "flatness": "plane", "circularity": "circle", "cylindricity": "cylinder",
    "sphericity": "sphere", "conicity": "cone", "toroidicity": "torus",
}  # fmt: skip
# A unit length or area is tried at up to this many points. Of its places, the worst as measured and some more that are
# spread over the feature are followed through the trials.
_ANCHORS, _WORST, _SPREAD = 300, 12, 12
# A point this share of the unit beyond its edge still counts, so that a grid at the unit's pitch is not lost to noise.
_EDGE = 1e-3


def evaluate(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> Array:
    return worst_of(
        toleranced(characteristic, trials), procedure, partial(_of_feature, characteristic, trials, procedure)
    )


def _of_feature(characteristic: Characteristic, trials: Trials, procedure: Procedure, fid: str) -> Array:
    element = trials.element(fid)
    if procedure.per_unit and characteristic.per_unit:
        if is_of_the_middle(characteristic):
            raise NotEvaluable("the straightness of an axis is not evaluated per unit length")
        return _per_unit(characteristic.per_unit, trials, fid)
    name, diametral = element.shape.name, is_of_the_middle(characteristic)
    if characteristic.type == "straightness" and name == "line" and characteristic.zone == "diametral":
        local = trials.feature(fid).to_local(trials.centres(fid)) if element.bases else trials.surface(fid).local()
        return enclosing_diameter(local)
    if WHOLE_SURFACE.get(characteristic.type) == name:
        return _whole(trials, fid, procedure.reference)
    if name in ("cylinder", "cone") and characteristic.type == "circularity":
        surface = trials.surface(fid)
        rings = sections(surface.layout.local[:, 2], least=4)
        return np.max(
            [zone_width(surface.layout.columns[[0, 1, 4]][:, ring], surface.shape[:, ring]) for ring in rings], 0
        )
    if name in ("cylinder", "cone") and characteristic.type == "straightness":
        return bend(element, *trials.shape(fid)) if diametral else _generator_straightness(trials.surface(fid))
    if name in WIDTHS and diametral:
        return bend(element, *trials.shape(fid))
    raise NotEvaluable(f"the {characteristic.type} of a {name} is not evaluated from points")


def _whole(trials: Trials, fid: str, reference: str) -> Array:
    (layout, shape), element = trials.shape(fid), trials.element(fid)
    columns = layout.columns
    if len(element.layout) <= len(columns) and not trials.model.strategy.infers_form:
        raise NotEvaluable(f"{len(element.layout)} points leave no residuals to show its form")
    if reference == "least-squares":
        return np.ptp(shape - shape @ np.linalg.pinv(columns) @ columns, axis=1)
    if trials.exact and element.residuals is not None:
        return np.ptp(element.extreme(reference)[1], axis=1)
    if reference == "minimum-zone":
        return zone_width(columns, shape)
    step = extreme_step(element.base.kind, reference, columns, shape, element.outward)
    return np.ptp(shape + step[:, element.shape.surface.steps] @ columns, axis=1)


def _generator_straightness(surface: Surface) -> Array:
    x, y, z = surface.layout.local.T
    lines = sections((np.degrees(np.arctan2(y, x)) + 0.77) % 360, least=3)
    return np.max([zone_width(np.array([np.ones(len(line)), z[line]]), surface.shape[:, line]) for line in lines], 0)


def _per_unit(zone: UnitZone, trials: Trials, fid: str) -> Array:
    """Straightness per unit length or flatness per unit area: the worst of the unit's places on the feature."""
    element = trials.element(fid)
    if element.residuals is None or element.bases:
        raise NotEvaluable(f"the file has no points of {element.feature.name}")
    if element.shape.name != ("line" if zone.width is None and not zone.round else "plane"):
        raise NotEvaluable(f"such a unit is not laid on a {element.shape.name}")
    places = _unit_places(zone, element)
    layout, shape = trials.shape(fid)
    covered = (_covered(zone, layout, *place) for place in places)
    widths = [
        zone_width(layout.columns[:, each], shape[:, each]) for each in covered if each.sum() > len(layout.columns)
    ]
    if not widths:
        raise NotEvaluable("too few of its points lie within one unit")
    return np.max(widths, axis=0)


@lru_cache(maxsize=8)
def _unit_places(zone: UnitZone, element: Element) -> list[tuple[Array, Array]]:
    """The middle and the sides' directions of each place that is followed."""
    layout, residuals = element.layout, element.residuals
    assert residuals is not None
    found, reached = {}, np.zeros(len(layout), bool)
    for place in _candidates(zone, element):
        inside = _covered(zone, layout, *place)
        if inside.sum() > len(layout.columns) and (key := np.packbits(inside).tobytes()) not in found:
            columns, heights = layout.columns[:, inside].T, residuals[inside]
            found[key] = float(np.ptp(heights - columns @ np.linalg.lstsq(columns, heights, rcond=None)[0])), place
            reached |= inside
    if reached.mean() < 0.5:
        raise NotEvaluable("too few of its points lie within one unit")
    ranges, places = zip(*found.values(), strict=True)
    spread = np.linspace(0, len(places) - 1, _SPREAD).astype(int)
    return [places[index] for index in sorted({*np.argsort(ranges)[-_WORST:], *spread})]


def _candidates(zone: UnitZone, element: Element) -> Iterator[tuple[Array, Array]]:
    """A circle about each point; a length or rectangle with each of its ends or corners on each point."""
    local, residuals, (x, y, z) = element.layout.local, element.residuals, np.eye(3)
    assert residuals is not None
    anchors = local[np.unique([*range(0, len(local), len(local) // _ANCHORS + 1), np.abs(residuals).argmax()])]
    if zone.round:
        yield from ((anchor, np.array([x, y])) for anchor in anchors)
        return
    if zone.width is None:
        lays = [z[None]]
    elif zone.direction is None:
        lays = [np.array([x, y]), np.array([y, x])]
    else:
        along = unit(rejected(element.base.axes[0] @ zone.direction, z))
        lays = [np.array([along, np.cross(z, along)])]
    for sides, anchor in itertools.product(lays, anchors):
        for signs in itertools.product((-1, 0, 1), repeat=len(sides)):
            yield anchor + (signs * _halves(zone)) @ sides, sides


def _halves(zone: UnitZone) -> Array:
    return np.array([zone.length] if zone.width is None else [zone.length, zone.width]) / 2


def _covered(zone: UnitZone, layout: Layout, middle: Array, sides: Array) -> Array:
    shares = (layout.local - middle) @ sides.T / _halves(zone)
    return np.linalg.norm(shares, 2 if zone.round else np.inf, axis=1) <= 1 + _EDGE
