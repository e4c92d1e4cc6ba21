"""Point, line and surface profile, against nominal points, an analytic nominal or a CAD mesh."""

from __future__ import annotations

from functools import partial

import numpy as np

from cmm_formats.findings import Finding
from cmm_formats.inspection import Characteristic

from ..core.checks import Procedure
from ..geometry.frames import FramePlan, twist_rows
from ..geometry.pose import Array, Motion, dot, side_by_side
from ..geometry.shapes import SHAPES
from ..model.datums import nominal_of
from ..model.element import NotEvaluable, geometry_of
from ..model.trials import Trials
from .family import datum_frame, toleranced, zones_from
from .gauge import in_zones
from .zones import Offsets

#: The ways in which CMMs report a profile, by `Procedure.choice`. The first is the drawing's.
CONVENTIONS = (
    "twice the worst deviation",
    "the range of the deviations",
    "the worst deviation",
    "the worst deviation from the nominal surface",
)
POINT_CONVENTIONS = ("the deviation", "twice the deviation", "twice the distance from the middle of the zone")


def evaluate(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> Array:
    """The width of the zone about its centre that holds all deviations, or another of the CONVENTIONS."""
    deviations = side_by_side([each[..., 0] for each in in_zones(characteristic, trials, procedure, zones)])
    low, high, offset = deviations.min(axis=1), deviations.max(axis=1), characteristic.zone_offset
    worst = np.maximum(high, -low)
    if (characteristic.value or 0) < 0:
        # Only a deviation has a sign. It stays on the reported side in every trial.
        return procedure.pick([2 * worst, high - low, low, low + offset][: 3 + bool(offset)])
    return procedure.pick([2 * worst, high - low, worst, np.maximum(high + offset, -low - offset)][: 3 + bool(offset)])


def offsets(
    characteristic: Characteristic, trials: Trials, procedure: Procedure, plan: FramePlan, motion: Motion, fid: str
) -> Offsets:
    deviations, points, normals = _deviations(trials, fid, motion, procedure.cad, at_a_point=False)
    rows = twist_rows(points, normals, plan.centre)[:, None]
    return Offsets((deviations - characteristic.zone_offset)[..., None], rows)


zones = partial(zones_from, offsets)


def at_a_point(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> Array:
    """The signed deviation, out of the material, or another of the POINT_CONVENTIONS."""
    _, motion = datum_frame(characteristic, trials, procedure)
    fids = toleranced(characteristic, trials)
    deviations = side_by_side([_deviations(trials, fid, motion, procedure.cad, at_a_point=True)[0] for fid in fids])
    low, high = characteristic.limits or (None, None)
    middle = 0.0 if low is None or high is None else (low + high) / 2
    worst = deviations[np.arange(len(deviations)), np.abs(deviations - middle).argmax(axis=1)]
    return procedure.pick([worst] if characteristic.compute else [worst, 2 * worst, 2 * np.abs(worst - middle)])


def _deviations(trials: Trials, fid: str, motion: Motion, cad: bool, at_a_point: bool) -> tuple[Array, Array, Array]:
    """Deviations (trials, n) in the datum frame, and the first trial's points and outward normals, (n, 3) each."""
    element = trials.element(fid)
    # Of a feature without points, a point profile can only mean the place that the file reports.
    single = (element.base.kind == "point" and not element.is_freeform) or (at_a_point and element.residuals is None)
    single = single and not element.shape.sizes
    if single and element.base.kind != "point":
        trials.guess("the point that was probed")
    in_part = trials.feature(fid).to_world(element.anchor[None]) if single else trials.surface(fid).points()
    points = motion.inward(in_part)
    if cad:
        if trials.model.cad is None:
            raise NotEvaluable("no CAD mesh was given")
        # The nearest nominal points of the ideal surface hold for all trials, which move by microns.
        places = element.base.origin if single else element.base.to_world(trials.surface(fid).layout.local)[0]
        feet, normals = trials.model.cad(places if element.is_freeform else _settled(motion, places))
    elif element.is_freeform:
        layout = trials.surface(fid).layout
        feet, normals = layout.local + element.base.origin, layout.normals
    else:
        nominal = nominal_of(element)
        if nominal is None or geometry_of(element.base.kind, element.feature.nominal) is None or not element.sided:
            raise NotEvaluable(Finding("no-nominal-surface", feature=element.feature.name))
        distance = SHAPES[nominal.kind].surface.distance(nominal.to_local(points), nominal.sizes)
        return element.outward * distance.value, points[0], element.outward * distance.gradient[0] @ nominal.axes[0]
    return dot(points - feet, normals), points[0], normals


def _settled(motion: Motion, places: Array) -> Array:
    """Places in the datum frame, where that is far enough from the part's coordinates to matter."""
    moved = motion.inward(places[None])[0]
    return moved if np.abs(moved - places).max() > 0.2 else places
