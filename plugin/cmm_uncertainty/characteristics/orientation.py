"""Parallelism, perpendicularity and angularity."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from cmm_formats.inspection import Characteristic

from ..core.checks import Procedure
from ..geometry.exchange import minimax
from ..geometry.frames import datum_axis, twist_rows
from ..geometry.pose import Array, axes_about, dot, rejected, rotate, unit
from ..model.datums import nominal_of
from ..model.element import NotEvaluable
from ..model.trials import Trials
from .family import datum_frame, rows_by_feature
from .gauge import widest
from .median import median_points
from .span import judged_places
from .zones import Offsets, Zones, settled


@dataclass(frozen=True, eq=False)
class _Lean:
    """A feature against a zone that may lie anywhere."""

    #: Its places (trials, n, 3) from a point of it, and the directions (trials, k, 3) in which the zone limits them.
    arms: Array
    normals: Array
    #: The axis that the zone may still spin about, (trials, 3).
    spin: Array | None = None
    #: The same places (n, 3) in the feature's own coordinates, where they lie on its fitted axis or centre plane.
    places: Array | None = None


def zones(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> Zones:
    plan, motion = datum_frame(characteristic, trials, procedure, aligned=False)
    offsets = {}
    for fid in rows_by_feature(characteristic, trials, procedure):
        lean, turn = _lean(characteristic, trials, procedure, fid), motion.axes[0].T
        rows = twist_rows((lean.arms[0] @ turn)[:, None], lean.normals[0] @ turn, np.zeros(3))
        # Only a turn of the frame matters, since each zone may shift alone.
        own = np.eye(6)[:3] if lean.spin is None else np.vstack([np.eye(6)[:3], np.r_[0, 0, 0, lean.spin[0] @ turn]])
        vectors = lean.arms @ lean.normals.transpose(0, 2, 1)
        if lean.spin is not None and trials.element(fid).shape.derived == "plane":
            columns = np.array([np.ones(len(rows)), rows[:, 0] @ own[3]])
            vectors = vectors + (minimax(columns, vectors[..., 0]) @ columns)[..., None]
        elif procedure.span == "median" and vectors.shape[2] > 1:
            offsets[fid] = Offsets(
                settled(Zones({fid: Offsets(vectors, rows)}, plan, motion, own), None)[fid], rows, own=own
            )
            continue
        middle = (vectors.max(axis=1, keepdims=True) + vectors.min(axis=1, keepdims=True)) / 2
        across = None if lean.places is None else lean.normals[0]
        offsets[fid] = Offsets(vectors - middle, rows, across, lean.places, own)
    return Zones(offsets, plan, motion)


evaluate = partial(widest, of=zones)


def _lean(characteristic: Characteristic, trials: Trials, procedure: Procedure, fid: str) -> _Lean:
    element, geometry = trials.element(fid), trials.feature(fid, procedure.criterion)
    is_slot = element.shape.name == "slot"
    if element.shape.derived not in ("axis", "plane") and not is_slot:
        raise NotEvaluable(f"a {element.shape.name} has no direction of its own")
    direction, span = geometry.axes[:, 0 if is_slot else 2], "probed" if procedure.span == "probed" else "whole"
    targets = _targets(characteristic, trials, procedure, fid, direction)
    # A real surface is judged by its points; a tangent plane, or the "middle" procedure, by the fitted feature.
    by_points = element.base.kind in ("plane", "line") and not element.bases and procedure.span != "middle"
    by_points = by_points and procedure.criterion == "least-squares" and len(element.layout) > 2
    median = median_points(trials, fid) - geometry.origin[:, None] if procedure.span == "median" else None
    if element.shape.derived == "plane":
        target, spin = procedure.pick(targets)
        if median is not None:
            return _Lean(median, target[:, None], spin)
        if by_points:
            return _Lean(trials.surface(fid).points() - geometry.origin[:, None], target[:, None], spin)
        corners = judged_places(characteristic, trials, fid, span)
        return _Lean(corners @ geometry.axes, target[:, None], spin, corners)
    ends = judged_places(characteristic, trials, fid, span)
    length, options = procedure.length or float(np.linalg.norm(ends[-1] - ends[0])), []
    arms = direction[:, None] * np.array([[-length / 2], [length / 2]]) if median is None else median
    on_axis = None if is_slot or by_points or procedure.length or median is not None else ends
    for target, spin in targets:
        across, places = None, arms
        if characteristic.zone != "diametral":
            if characteristic.direction is not None:
                across = rotate(trials.alignment().axes, np.array([characteristic.direction]))
            elif by_points and element.sided and element.basis == "points":
                across = unit(rejected(geometry.axes[:, 0], target))
                places = trials.surface(fid).points() - geometry.origin[:, None]
            elif characteristic.zone == "planar":
                across = _zone_normal(characteristic, trials, procedure, target)
            if across is None and median is not None and spin is not None:
                # A bend along the two planes of the zone does not count.
                across = unit(rejected(spin, target))
        if across is not None:
            options.append(_Lean(places, rejected(across, target)[:, None], None, on_axis))
        options.append(_Lean(arms, axes_about(target, geometry.axes[:1, 1])[:, :2], spin, on_axis))
    return procedure.pick(options)


def _zone_normal(characteristic: Characteristic, trials: Trials, procedure: Procedure, target: Array) -> Array | None:
    """A planar zone for an axis lies parallel to the first datum plane that the axis runs along."""
    plan, motion = datum_frame(characteristic, trials, procedure, aligned=False)
    normals = (rotate(motion.axes, members[0].ideal.direction) for members in plan.datums if members[0].held == (2,))
    return next((normal for normal in normals if abs(dot(normal, target)[0]) < 0.1), None)


def _targets(
    characteristic: Characteristic, trials: Trials, procedure: Procedure, fid: str, direction: Array
) -> list[tuple[Array, Array | None]]:
    """The zone's directions, each with the axis that it may still spin about: locked by all datums, or by the first."""
    element = trials.element(fid)
    plan, motion = datum_frame(characteristic, trials, procedure, aligned=False)
    targets: list[tuple[Array, Array | None]] = []
    turns_freely = len(plan.free) and np.abs(plan.free[:, 3:]).max() > 1e-6
    has_nominal = element.feature.nominal is not None and element.feature.nominal.direction is not None
    if has_nominal and (not plan.datums or not turns_freely) and (nominal := nominal_of(element)) is not None:
        if not plan.datums:
            trials.guess("its datum")
            motion = trials.alignment()
        targets.append((rotate(motion.axes, nominal.axes[:, 0 if element.shape.name == "slot" else 2]), None))
    if plan.datums:
        members = plan.datums[0]
        primary, is_plane = members[0].ideal.direction, members[0].held == (2,)
        if members[0].held == (1,):
            primary, is_plane = members[0].ideal.axes[:, 1], True
        elif len(members) > 1 and (axis := datum_axis(members)) is not None:
            primary = axis.direction
        elif len(members[0].handles) == 1 and len(members) == 1:
            raise NotEvaluable("its first datum has no direction of its own")
        datum = rotate(motion.axes, primary)
        angle = _basic_angle(characteristic, is_plane == (element.shape.derived == "plane"), direction, datum)
        datum = datum * (1 if dot(direction, datum)[0] >= 0 else -1)
        if angle == 0:
            return [(datum, None)]
        targets.append((np.cos(angle) * datum + np.sin(angle) * unit(rejected(direction, datum)), datum))
    if not targets:
        raise NotEvaluable("its datum matches no feature, and it has no nominal direction")
    return targets


def _basic_angle(characteristic: Characteristic, alike: bool, direction: Array, datum: Array) -> float:
    """The angle between the two directions when the part is perfect, from 0 to 90°."""
    measured = float(np.arccos(min(abs(dot(direction, datum)[0]), 1)))
    if characteristic.type != "angularity":
        angle = 0.0 if (characteristic.type == "parallelism") == alike else np.pi / 2
    elif characteristic.basic_angle is None:
        raise NotEvaluable("the file gives no basic angle")
    else:
        acute = float(np.arccos(abs(np.cos(characteristic.basic_angle))))
        angle = min((acute, np.pi / 2 - acute), key=lambda option: abs(option - measured))
    if abs(angle - measured) > np.radians(10):
        raise NotEvaluable(
            f"its feature lies {np.degrees(abs(angle - measured)):.0f}° from where its datum puts the zone"
        )
    return angle if angle > 1e-9 else 0.0
