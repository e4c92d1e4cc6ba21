"""Datum frames: the rigid motion that carries ideal datum features onto the measured ones, in order of precedence.

Each datum takes those degrees of freedom that it can constrain and that no earlier datum has taken. Planes, axes,
common datums, patterns and targets are all rows of one such problem. A twist is a shift and a turn, six numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .exchange import minimax, one_sided
from .pose import Array, Geometry, Motion, cross, norm, side_by_side, unit
from .shapes import SHAPES

# A datum constrains a motion if the motion moves it by more than this share of the motion's own size. The margin
# lets nominals that were taught from a real part, and so are a degree or two out of square, count as square.
_CONSTRAINS = 0.05
_ROUNDS = 8
# The error left after a round is of the order of the square of that round's turn.
_SMALL_TURN = 3e-6
_TANGENT_KINDS = ("plane", "line", "circle", "free-circle", "cylinder", "sphere")


@dataclass(frozen=True, eq=False)
class DatumFeature:
    """An ideal feature, and how its measured counterpart is held to it."""

    ideal: Geometry
    #: Points (m, 3), in the measured feature's own coordinates, that have the second moments of its surface.
    handles: Array
    #: Which of the ideal feature's own axes they are held along.
    held: tuple[int, ...]
    #: 1 where its distances grow out of the material, else -1.
    outward: int = 1

    @property
    def normals(self) -> Array:
        return self.ideal.axes[0, list(self.held)]


@dataclass(frozen=True, eq=False)
class FramePlan:
    """Which twists, about `centre`, each datum takes, and which stay free. Each array has one twist a row."""

    datums: tuple[tuple[DatumFeature, ...], ...]
    centre: Array
    taken: tuple[Array, ...]
    free: Array


def twist_rows(points: Array, normals: Array, centre: Array) -> Array:
    """How far a twist about `centre` moves points along normals; both broadcast to (..., 3). Returns (..., 6)."""
    moment = cross(points - centre, normals)
    return np.concatenate([np.broadcast_to(normals, moment.shape), moment], axis=-1)


def plan_frame(datums: Sequence[Sequence[DatumFeature]]) -> FramePlan:
    """Share the six degrees of freedom out among the datums."""
    free, taken = np.eye(6), []
    centre = previous = datums[0][0].ideal.origin[0] if datums else np.zeros(3)
    for members in datums:
        origins = np.array([member.ideal.origin[0] for member in members])
        middle = origins.mean(axis=0)
        reach = max(float(norm(origins - middle).max() or np.linalg.norm(middle - previous)), 1.0)
        # Motions are compared where this datum is, with turns weighed by its reach.
        metric = np.diag([1, 1, 1, reach, reach, reach]).astype(float)
        metric[:3] = twist_rows(middle, np.eye(3), centre)
        rows = np.vstack([_structure(member, reach, centre) for member in members])
        open_twists = np.linalg.solve(metric, np.linalg.qr(metric @ free.T)[0]).T
        _, strength, mix = np.linalg.svd(rows @ open_twists.T) if len(free) else (None, np.zeros(0), np.eye(0))
        rank = int((strength > _CONSTRAINS).sum())
        taken.append(mix[:rank] @ open_twists)
        free, previous = mix[rank:] @ open_twists, middle
    return FramePlan(tuple(tuple(members) for members in datums), centre, tuple(taken), free)


def establish(
    plan: FramePlan,
    measured: Sequence[Sequence[Geometry]],
    start: Motion,
    surfaces: Sequence[Sequence[Array] | None] | None = None,
) -> Motion:
    """The frame of every trial. What the datums leave free stays as in `start`.

    `measured` holds the least-squares features of each datum. A datum with `surfaces`, the points (trials, n, 3) of
    each of its features, is associated as a tangent: outside the material, with the least greatest gap.
    """
    handles = [
        [feature.to_world(member.handles) for member, feature in zip(members, features, strict=True)]
        for members, features in zip(plan.datums, measured, strict=True)
    ]
    motion = start
    for tangent in (None,) if surfaces is None else (None, surfaces):
        for _ in range(_ROUNDS):
            largest = 0.0
            for index, (members, twists) in enumerate(zip(plan.datums, plan.taken, strict=True)):
                if not len(twists):
                    continue
                points = tangent[index] if tangent else None
                if points is None:
                    rows, gaps = _held(members, [motion.inward(h) for h in handles[index]], plan.centre)
                else:
                    rows, gaps = _touching(members, [motion.inward(p) for p in points], plan.centre, twists)
                twist = gaps @ _gain(members, rows @ twists.T).T @ twists
                motion = motion.then(twist, plan.centre)
                largest = max(largest, float(np.nan_to_num(np.abs(twist[:, 3:])).max()))
            if largest < (_SMALL_TURN if len(motion.origin) == 1 else 100 * _SMALL_TURN):
                break
    return motion


def datum_axis(members: Sequence[DatumFeature]) -> Geometry | None:
    """The ideal axis that a datum stands for: its feature's, or the line through the centres of two balls."""
    first, last = members[0], members[-1]
    if first.held == (0, 1):
        return first.ideal
    apart = last.ideal.origin[0] - first.ideal.origin[0]
    if len(members) == 2 and first.held == last.held == (0, 1, 2) and apart.any():
        return Geometry.single("line", first.ideal.origin[0], apart)
    return None


def can_touch(members: Sequence[DatumFeature]) -> bool:
    """Whether a tangent association is defined: one plain feature, or coplanar planes."""
    kinds = {member.ideal.kind for member in members}
    return kinds <= set(_TANGENT_KINDS) and (len(members) == 1 or kinds == {"plane"})


def mobility(plan: FramePlan, index: int, measured: Sequence[Sequence[Geometry]]) -> Array:
    """The twists (r, 6) by which the frame may move if one datum has play, with the later datums still held."""

    def rows_of(stage: int) -> Array:
        pairs = zip(plan.datums[stage], measured[stage], strict=True)
        return _held(plan.datums[stage], [f.rows(0).to_world(m.handles) for m, f in pairs], plan.centre)[0]

    twists = plan.taken[index]
    for later in range(index + 1, len(plan.datums)):
        if len(plan.taken[later]):
            rows = rows_of(later)
            gain = _gain(plan.datums[later], rows @ plan.taken[later].T)
            twists = twists - twists @ rows.T @ gain.T @ plan.taken[later]
    return twists


def _structure(member: DatumFeature, reach: float, centre: Array) -> Array:
    """The member's rows as if it were `reach` long, so that a small datum constrains as much as a large one."""
    stretched = unit(member.handles) * reach
    rows = twist_rows(member.ideal.to_world(stretched)[0][:, None], member.normals, centre)
    return rows.reshape(-1, 6) / np.sqrt(len(stretched))


def _held(members: Sequence[DatumFeature], points: Sequence[Array], centre: Array) -> tuple[Array, Array]:
    """Rows (m, 6) and gaps (trials, m) of the handles."""
    rows, gaps = [], []
    for member, handles in zip(members, points, strict=True):
        rows.append(twist_rows(handles[0][:, None], member.normals, centre).reshape(-1, 6))
        gaps.append(((handles - member.ideal.origin).reshape(-1, 3) @ member.normals.T).reshape(len(handles), -1))
    return np.vstack(rows), side_by_side(gaps)


def _touching(
    members: Sequence[DatumFeature], points: Sequence[Array], centre: Array, twists: Array
) -> tuple[Array, Array]:
    """Rows, and the gaps between the ideal datum and the tangent feature, at the surface points."""
    all_rows, all_gaps = [], []
    for member, surface in zip(members, points, strict=True):
        distance = SHAPES[member.ideal.kind].surface.distance(member.ideal.to_local(surface), member.ideal.sizes)
        normals = member.outward * distance.gradient[0] @ member.ideal.axes[0]
        all_rows.append(twist_rows(surface[0], normals, centre))
        all_gaps.append(member.outward * distance.value)
    rows, gaps = np.vstack(all_rows), side_by_side(all_gaps)
    gaps = gaps - (level := gaps.mean(axis=1, keepdims=True))
    columns = np.vstack([-twists @ rows.T, -np.ones(len(rows))])
    if SHAPES[members[0].ideal.kind].sizes:
        return rows, -one_sided(columns, gaps, 1, np.eye(len(columns))[-1])[:, :-1] @ columns[:-1]
    fitted = -minimax(columns, gaps) @ columns
    # Handles and surface points give the same rows but for the sign of `outward`, which the gaps share.
    return rows, fitted + (gaps - fitted).max(axis=1, keepdims=True) + level


def _gain(members: Sequence[DatumFeature], design: Array) -> Array:
    """The least-squares map from gaps to twists. A flat datum that cannot be reached by a shift only orients."""
    gain = np.linalg.pinv(np.nan_to_num(design))
    flat = len(members) == 1 and len(members[0].held) == 1 and len(members[0].handles) > 1
    if flat and members[0].ideal.kind in ("plane", "line"):
        ones = np.ones(len(design))
        centred = design - design.mean(axis=0)
        if np.abs(design @ gain @ ones - ones).max() > _CONSTRAINS:
            return np.linalg.pinv(np.nan_to_num(centred))
    return gain
