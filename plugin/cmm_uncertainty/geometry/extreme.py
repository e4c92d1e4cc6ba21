"""Fits that rest on the extreme points: minimum zone, maximum inscribed, minimum circumscribed and tangent."""

from __future__ import annotations

import numpy as np

from .exchange import minimax, minimax_norm, one_sided, with_edges
from .pose import SIZE_1, STEP, Array, DegenerateFit, Geometry, norm
from .shapes import SHAPES, jacobian
from .valleys import SETTLED, Neighbourhood

_ROUNDS = 30


def extreme_step(kind: str, criterion: str, columns: Array, deviations: Array, outward: int = 1) -> Array:
    """The step (trials, 8) from a feature to its extreme fit, to first order.

    columns : (p, n), the feature's surface Jacobian. deviations : (trials, n). `outward` is 1 where distances grow out
    of the material, else -1. A tangent plane or line is the minimum zone's, moved out to the highest point; for a
    feature of size, tangent means the largest pin or the smallest ring.
    """
    side, cost = _aim(kind, criterion, outward)
    solved = minimax(columns, deviations) if cost is None else one_sided(columns, deviations, side, cost)
    if criterion == "tangent" and not side:
        solved[:, 0] += outward * (outward * (deviations + solved @ columns)).max(axis=1)
    step = np.zeros((len(deviations), STEP))
    step[:, SHAPES[kind].surface.steps] = solved
    return step


def extreme_fit(criterion: str, points: Array, start: Geometry, outward: int = 1) -> tuple[Geometry, Array]:
    """Exact extreme fits to points (trials, n, 3) near one least-squares feature, and the points' distances from them.

    Raises DegenerateFit where the first trial has no such fit. A later trial that has none is a row of NaN.
    """
    surface, (side, cost) = SHAPES[start.kind].surface, _aim(start.kind, criterion, outward)
    fits = [_exact(trial, start, side, cost) for trial in points]
    if np.isnan(fits[0].origin).any():
        raise DegenerateFit(f"the points do not enclose a {criterion.replace('-', ' ')} {SHAPES[start.kind].name}")
    origin, axes, sizes = (
        np.concatenate(rows) for rows in zip(*((f.origin, f.axes, f.sizes) for f in fits), strict=True)
    )
    found = Geometry(start.kind, origin, axes, sizes)
    left = surface.distance(found.to_local(points), found.sizes).value
    if not side and criterion != "tangent":
        return found, left
    touching = side or outward
    gap, step = touching * (touching * left).max(axis=1), np.zeros((len(points), STEP))
    step[:, SIZE_1 if side else surface.steps[0]] = 2 * gap if side else gap
    return found.moved(step), left - gap[:, None]


def explicit_criterion(kind: str, criterion: str, outward: int) -> str:
    """The criterion, with a tangent feature of size called by the name of its fit."""
    if criterion == "tangent" and SIZE_1 in SHAPES[kind].surface.steps:
        return "minimum-circumscribed" if outward > 0 else "maximum-inscribed"
    return criterion


def _aim(kind: str, criterion: str, outward: int) -> tuple[int, Array | None]:
    """The side of the points on which the fit must lie, and the cost of each of its steps. A zone has neither."""
    steps, criterion = SHAPES[kind].surface.steps, explicit_criterion(kind, criterion, outward)
    if criterion in ("minimum-zone", "tangent"):
        return 0, None
    if SIZE_1 not in steps or len(SHAPES[kind].sizes) != 1:
        raise DegenerateFit(f"a {SHAPES[kind].name} has no {criterion.replace('-', ' ')} fit")
    side = 1 if criterion == "minimum-circumscribed" else -1
    return side, side * np.eye(len(steps))[steps.index(SIZE_1)] / 2


def _exact(points: Array, current: Geometry, side: int, cost: Array | None) -> Geometry:
    """One linear programme after another, for as long as their optimum is a corner too sharp for curvature to move."""
    surface, step, promised = SHAPES[current.kind].surface, np.zeros((1, STEP)), np.inf
    if not np.isfinite(points).all():
        return current.moved(step + np.nan)
    for _ in range(_ROUNDS):
        local = current.to_local(points[None])
        distance = surface.distance(local, current.sizes)
        deviations = distance.value[0]
        if not np.abs(deviations - promised).max() > SETTLED:
            break
        columns = jacobian(local, distance, surface.steps)[0]
        solved, edges, rises = with_edges(columns, deviations, side, cost)
        step[0, surface.steps], promised = solved, deviations + solved @ columns
        near = Neighbourhood(current, local[0], columns, float(np.ptp(promised)), side)
        level = near.too_level(rises)
        if level.any():
            return near.best(solved, edges[level])
        current = current.moved(step)
    return current


def enclosing_diameter(local: Array) -> Array:
    """The minimum zone (trials,) of a line in space, for points (trials, n, 3) near the z axis."""
    height = np.nanmean(local[..., 2], axis=0)
    columns = np.zeros((4, len(height), 2))
    columns[0, :, 0] = columns[1, :, 1] = -1
    columns[2, :, 1], columns[3, :, 0] = height, -height
    solved = minimax_norm(columns, local[..., :2])
    return 2 * norm(local[..., :2] + np.einsum("tp,pnk->tnk", solved, columns)).max(axis=1)
