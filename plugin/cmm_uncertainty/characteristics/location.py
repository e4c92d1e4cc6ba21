"""Position, concentricity, coaxiality and symmetry: twice the greatest distance from where the feature should be."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from cmm_formats.inspection import Characteristic

from ..core.checks import Procedure
from ..geometry.frames import FramePlan, datum_axis, twist_rows
from ..geometry.pose import Array, Geometry, Motion, rejected, unit
from ..model.datums import nominal_of
from ..model.element import Element, NotEvaluable, merged
from ..model.trials import Trials
from .family import zones_from
from .gauge import widest
from .median import median_points
from .span import judged_places
from .zones import Offsets


def offsets(
    characteristic: Characteristic, trials: Trials, procedure: Procedure, plan: FramePlan, motion: Motion, fid: str
) -> Offsets:
    element = trials.element(fid)
    ideal, options = _true_place(characteristic, trials, plan, fid)
    ends = _projected_from(element, plan) if characteristic.projected_length else (False,)
    normals, far_end = procedure.pick([(normals, end) for normals in options for end in ends])
    places = judged_places(characteristic, trials, fid, procedure.span, far_end)
    geometry = trials.feature(fid, procedure.criterion)
    if procedure.span == "median":
        points = motion.inward(median_points(trials, fid))
    else:
        on_surface = procedure.span == "surface"
        points = motion.inward(trials.surface(fid).points() if on_surface else geometry.to_world(places))
    if characteristic.type == "position" and procedure.span == "whole" and not characteristic.projected_length:
        points = _cut_to_nominal(points, ideal, element)
    apart = points - ideal.origin
    if characteristic.type == "position" and element.shape.name == "slot":
        # A slot's ends show how it is turned. Along itself, only its middle has a place.
        along = ideal.axes[0, 0]
        apart += ((motion.inward(geometry.origin[:, None]) - points) @ along)[..., None] * along
    vectors = apart @ normals.T
    rows = twist_rows((points[0] - vectors[0] @ normals)[:, None], normals, plan.centre)
    return Offsets(vectors, rows, normals @ motion.axes[0], places)


zones = partial(zones_from, offsets)
evaluate = partial(widest, of=zones)


def _true_place(
    characteristic: Characteristic, trials: Trials, plan: FramePlan, fid: str
) -> tuple[Geometry, list[Array]]:
    """Where the feature should be, and the sets of directions along which its offset may be meant."""
    element = trials.element(fid)
    if characteristic.type == "position":
        ideal = nominal_of(element)
        if ideal is None:
            raise NotEvaluable(f"{element.feature.name} has no nominal place")
        role = "slot" if element.shape.name == "slot" else element.shape.derived
        if (
            role == "slot"
            and element.basis != "points"
            and not merged(element.feature.actual, element.feature.nominal).secondary
        ):
            trials.guess(f"the direction of {element.feature.name}")
    else:
        wanted = (1,) if characteristic.type == "symmetry" else (2, 3)
        sized = [m for members in plan.datums for m in members if m.ideal.sizes[0, 0] or m.ideal.kind == "line"]
        fitting = [m for m in sized if len(m.held) in wanted] or sized or [m for ms in plan.datums for m in ms]
        if not fitting:
            raise NotEvaluable("its datum matches no feature")
        ideal, held = fitting[0].ideal, fitting[0].held
        role = {(2,): "plane", (1,): "slot", (0, 1, 2): "point"}.get(held, "axis")
        if role == "point" and (through := datum_axis(next(ms for ms in plan.datums if fitting[0] in ms))):
            ideal, role = through, "axis"
        flat = element.shape.derived == "plane" or element.shape.name == "slot"
        if flat and role in ("axis", "point") and characteristic.direction is None:
            # A keyway is symmetric about the plane that holds the datum and lies as the keyway does.
            own = element.base.axes[0, 1 if element.shape.name == "slot" else 2]
            return ideal, [unit(rejected(own, ideal.direction[0]) if role == "axis" else own)[None]]
        if characteristic.type == "symmetry":
            characteristic = replace(characteristic, zone="planar")
    x, y, z = axes = ideal.axes[0]
    if characteristic.zone == "spherical":
        return ideal, [axes]
    if characteristic.zone == "planar" and characteristic.direction is not None:
        return ideal, [np.array([characteristic.direction])]
    if role == "plane":
        return ideal, [z[None]]
    if role == "slot":
        return ideal, [axes[:2]] if characteristic.zone == "diametral" else [y[None], x[None], axes[:2]]
    if characteristic.zone == "planar":
        across = [each[None] for each in np.eye(3) if role == "point" or abs(each @ z) < 0.1]
        return ideal, [z[None], *across] if role == "point" else [axes[:2], *across]
    return ideal, [axes, axes[:2], np.eye(3)[:2]] if role == "point" else [axes[:2]]


def _projected_from(element: Element, plan: FramePlan) -> tuple[bool, ...]:
    """Whether a projected zone stands on the far end of the axis. First comes the end by the primary datum plane."""
    if not plan.datums or plan.datums[0][0].held != (2,):
        return True, False
    gaps = np.abs(plan.datums[0][0].ideal.to_local(element.base.to_world(element.corners))[0, :, 2])
    return (True, False) if gaps[-1] <= gaps[0] else (False, True)


def _cut_to_nominal(ends: Array, ideal: Geometry, element: Element) -> Array:
    """The ends (trials, 2, 3) of an axis, slid along it to the nominal feature's end faces in the datum frame."""
    length = element.feature.nominal.length if element.feature.nominal else None
    if element.shape.derived != "axis" or not element.region.stated or not length or element.bases:
        return ends
    heights = (ends - ideal.origin) @ ideal.direction[0]
    start = min((0, -length / 2, -length), key=lambda option: abs(option - heights[0, 0]))
    shares = (np.array([start, start + length]) - heights[:, :1]) / (heights[:, 1:] - heights[:, :1])
    return ends[:, :1] + shares[..., None] * (ends[:, 1:] - ends[:, :1])
