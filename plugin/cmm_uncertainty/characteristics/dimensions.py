"""Coordinates, distances and angles."""

from __future__ import annotations

import numpy as np

from cmm_formats.inspection import Characteristic, Vector

from ..core.checks import Procedure
from ..geometry.pose import Array, Geometry, axes_about, cross, dot, norm, rejected, rotate, unit
from ..geometry.shapes import SHAPES
from ..model.element import Element, NotEvaluable
from ..model.trials import Trials
from .family import toleranced

# Axes within about 5° of each other are meant to be parallel.
_PARALLEL = 0.09
# The cosine of 10°: further than that from its nominal direction, a feature is in another coordinate system.
_SAME_SYSTEM = 0.985
# In radians: how well the nominal features must give the nominal angle, and within what two conventions both do.
_AS_DRAWN, _TIE = 0.035, 1e-4
# In mm: a distance below this is a step, which a faulty part can have on the wrong side.
_STEP = 0.5
_SLOT_CORNER_SIGNS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
# A direction is square to an axis of a slot if it leans by less than this: the sine of about 5°.
_SQUARE_TO_SLOT = 0.09


def coordinate(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> Array:
    fid = toleranced(characteristic, trials)[0]
    place = trials.alignment().inward(_place(trials, fid, procedure)[:, None])[:, 0] - characteristic.origin
    normal = np.array(characteristic.plane or (0.0, 0.0, 1.0))
    if characteristic.type == "angular-coordinate":
        x, y, _ = axes_about(normal[None], np.array([characteristic.direction or (1.0, 0.0, 0.0)]))[0]
        expected = characteristic.value if characteristic.value is not None else characteristic.nominal or 0.0
        return procedure.pick([(np.arctan2(place @ y, place @ x) - expected + np.pi) % (2 * np.pi) - np.pi + expected])
    if characteristic.direction is not None:
        return procedure.pick([place @ characteristic.direction])
    if characteristic.radial:
        return norm(procedure.pick([rejected(place, normal), place]))
    raise NotEvaluable("it names no direction")


def distance(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> Array:
    fids = toleranced(characteristic, trials, least=2)[:2]
    elements = [trials.element(fid) for fid in fids]
    first, second = (trials.feature(fid, procedure.criterion) for fid in fids)
    apart = second.origin - first.origin
    options: list[tuple[Array, Array | None]]
    if characteristic.direction is not None:
        aligned = _aligned(trials, characteristic.direction)
        options = [(_place(trials, fids[1], procedure) - _place(trials, fids[0], procedure), aligned), (apart, aligned)]
    else:
        if characteristic.plane is not None:
            apart = rejected(apart, _aligned(trials, characteristic.plane))
        options = _gaps(apart, [each.shape.derived for each in elements], [first.direction, second.direction])
    apart, along = procedure.pick(options)
    if characteristic.reach:
        return _between_sides(first, second, apart, along, farthest=characteristic.reach == "maximum")
    if along is not None and procedure.sided and (side := _side(characteristic, elements, along[0])):
        return side * dot(apart, along)
    gap = norm(apart) if along is None else np.abs(dot(apart, along))
    expected = characteristic.value if characteristic.value is not None else characteristic.nominal
    return -gap if expected is not None and expected < 0 else gap


def angle_between(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> Array:
    fids = toleranced(characteristic, trials, least=1 if characteristic.direction else 2)[:2]
    elements = [trials.element(fid) for fid in fids]
    if any(element.shape.derived == "point" for element in elements):
        raise NotEvaluable("a point has no direction")
    directions = [
        trials.feature(fid, procedure.criterion).axes[:, 0 if element.shape.name == "slot" else 2]
        for fid, element in zip(fids, elements, strict=True)
    ]
    nominals = [drawn for element in elements if (drawn := drawn_direction(element)) is not None]
    if len(fids) == 1 and characteristic.direction:
        directions.append(_aligned(trials, characteristic.direction))
        nominals.append(np.array(characteristic.direction))
    planes = sum(element.shape.derived == "plane" for element in elements)
    normal = None if characteristic.plane is None else _aligned(trials, characteristic.plane)
    angle, target = _angle(directions, normal), meant(characteristic)
    if procedure.sided and len(nominals) == 2 and target is not None:
        # Which convention is meant shows on the nominal features. On the measured ones, 88° would pass for 92°.
        drawn = _angle(nominals, None if characteristic.plane is None else np.array(characteristic.plane))
        misses = np.abs(np.array(_angle_conventions(drawn, planes)) - target)
        if misses.min() < _AS_DRAWN:
            hinge = cross(*nominals)
            if normal is None and norm(hinge) > _TIE:
                angle = np.where(dot(cross(*directions), hinge) < 0, np.where(angle < 1, 0, 2 * np.pi) - angle, angle)
            tie = misses.min() + _TIE + 4 * max(element.feature.direction_resolution for element in elements)
            return procedure.pick(
                [a for a, miss in zip(_angle_conventions(angle, planes), misses, strict=True) if miss <= tie]
            )
    return procedure.pick(_angle_conventions(angle, planes))


def meant(characteristic: Characteristic) -> float | None:
    """The nominal, or else the middle of the limits."""
    limits = [limit for limit in characteristic.limits or () if limit is not None]
    return sum(limits) / len(limits) if characteristic.nominal is None and limits else characteristic.nominal


def _angle(directions: list[Array], normal: Array | None) -> Array:
    if normal is None:
        return np.arctan2(norm(cross(*directions)), dot(*directions))
    first, second = (rejected(direction, normal) for direction in directions)
    return np.arctan2(dot(cross(first, second), normal), dot(first, second))


def _angle_conventions(angle: Array, planes: int) -> list[Array]:
    """The ways in which software states the angle between two features, the most usual first."""
    turns = (1, 3) if planes == 1 else (2, 0, 4) if planes == 2 else (0, 2, 4)
    # Two faces meet at the supplement of the angle between their outward normals.
    signs = (-1, 1) if planes else (1, -1)
    return [s * (turn * np.pi / 2 + sign * angle) for s in (1, -1) for turn in turns for sign in signs]


def drawn_direction(element: Element) -> Array | None:
    """The nominal direction, pointing as the measured one does. None if it is in another coordinate system."""
    nominal, is_slot = element.feature.nominal, element.shape.name == "slot"
    drawn = nominal and (nominal.secondary if is_slot else nominal.direction)
    agreement = element.base.axes[0, 0 if is_slot else 2] @ drawn if drawn else 0.0
    return np.sign(agreement) * np.array(drawn) if abs(agreement) > _SAME_SYSTEM else None


def _side(characteristic: Characteristic, elements: list[Element], along: Array) -> float:
    """The sign that makes a distance along `along` the one that the drawing means; 0 where nothing tells."""
    target, (first, second) = meant(characteristic), (each.feature.nominal for each in elements)
    normals = [(drawn_direction(e), 1 - 2 * i) for i, e in enumerate(elements) if e.shape.derived == "plane"]
    drawn, away = (np.array(characteristic.direction), 1) if characteristic.direction else (*normals, (None, 0))[0]
    if target is None or drawn is None or abs(drawn @ along) < _SAME_SYSTEM:
        return 0.0
    sense = float(np.sign(drawn @ along))
    if target and first and second and first.location and second.location:
        apart = float(np.subtract(second.location, first.location) @ drawn)
        if abs(apart) > 1e-6 and abs(abs(apart) - abs(target)) < _STEP:
            return sense * float(np.sign(apart * target))
    # A step that we compute goes along the direction, or else out of the first plane. A CMM's may go either way.
    is_signed = characteristic.direction is not None or ((characteristic.limits or (0, 0))[0] or 0) < 0
    return sense * away if characteristic.compute and is_signed and abs(target) < _STEP else 0.0


def _place(trials: Trials, fid: str, procedure: Procedure) -> Array:
    geometry = trials.feature(fid, procedure.criterion)
    return geometry.to_world(trials.element(fid).place(geometry)[:, None])[:, 0]


def _aligned(trials: Trials, direction: Vector) -> Array:
    return rotate(trials.alignment().axes, np.array([direction]))


def _gaps(apart: Array, roles: list[str], directions: list[Array]) -> list[tuple[Array, Array | None]]:
    """The distances that software gives for two such features, the most usual first.

    Each is a vector, with the direction along which it counts; or with None, where its whole length does.
    """
    flat = [direction for role, direction in zip(roles, directions, strict=True) if role == "plane"]
    axes = [direction for role, direction in zip(roles, directions, strict=True) if role == "axis"]
    axes = axes or [direction for role, direction in zip(roles, directions, strict=True) if role == "centre"]
    chosen = flat or axes
    if len(chosen) == 2:
        if norm(cross(*chosen))[0] > _PARALLEL and not flat:
            return [(apart, unit(cross(*chosen))), (apart, None)]
        chosen.append(unit(chosen[0] + chosen[1] * np.sign(dot(*chosen))[:, None]))
    return [*((apart, each) if flat else (rejected(apart, each), None) for each in chosen), (apart, None)]


def _between_sides(first: Geometry, second: Geometry, apart: Array, along: Array | None, farthest: bool) -> Array:
    """The distance between the nearest or farthest sides of two features.

    `apart` (trials, 3) goes from middle to middle. It counts along `along`, or with its whole length. Each feature is
    taken as a rectangle that is rounded off: a hole is a point with a radius, a slot with round ends is a line with
    one, and a square slot has none.
    """
    gap, pair = norm(apart) if along is None else np.abs(dot(apart, along)), (first, second)
    slots = [each for each in pair if SHAPES[each.kind].name == "slot"]
    wall = np.abs(first.sizes[:, 0] - second.sizes[:, 0]) / 2
    if not slots and gap[0] < wall[0] and all(each.sizes[0, 0] for each in pair):
        return wall + gap if farthest else wall - gap
    sign, towards = 1 if farthest else -1, unit(apart) if along is None else along
    if any(each.kind == "open-slot" and abs(dot(each.axes[:, 0], towards)[0]) > _SQUARE_TO_SLOT for each in slots):
        raise NotEvaluable("the ends of its slot were not probed")
    radii = sum(each.sizes[:, 0] / 2 for each in pair if each.kind != "square-slot")
    beside_an_edge = any(
        SHAPES[each.kind].derived == "axis" and abs(dot(each.direction, slot.direction)[0]) < _SQUARE_TO_SLOT
        for each in pair
        for slot in slots
    )
    if not slots or along is not None or beside_an_edge or any(each.kind == "open-slot" for each in slots):
        reaches = sum(dot(_slot_corners(each), towards[:, None]).max(axis=1) for each in slots)
        return gap + sign * (reaches + radii)
    if farthest:
        spans = apart[:, None, None] + _slot_corners(second)[:, :, None] - _slot_corners(first)[:, None]
        return norm(spans).max(axis=(1, 2)) + radii
    return np.minimum(_to_core(first, second, apart), _to_core(second, first, -apart)) - radii


def _slot_half_sides(feature: Geometry) -> Array:
    """Half the length and width, (trials, 2), of the rectangle that `_between_sides` takes a feature for."""
    width, length = feature.sizes.T
    if feature.kind == "square-slot":
        return np.column_stack([length, width]) / 2
    return np.column_stack([(length - width) * (feature.kind == "round-slot"), 0 * width]) / 2


def _slot_corners(feature: Geometry) -> Array:
    return (_SLOT_CORNER_SIGNS * _slot_half_sides(feature)[:, None]) @ feature.axes[:, :2]


def _to_core(feature: Geometry, other: Geometry, apart: Array) -> Array:
    """From the nearest corner of the other's rectangle to this one's."""
    local = (apart[:, None] + _slot_corners(other)) @ feature.axes.transpose(0, 2, 1)
    box = np.pad(_slot_half_sides(feature), ((0, 0), (0, 1)))[:, None]
    return norm(np.maximum(np.abs(local) - box, 0)).min(axis=1)
