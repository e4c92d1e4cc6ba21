"""Orthogonal least-squares fits, and their sensitivities to the points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .pose import STEP, Array, DegenerateFit, Geometry, Undetermined, axes_about, dot
from .shapes import SHAPES, jacobian
from .start import candidates, principal

# A fit has converged when a step moves the surface at the points by less than this, in mm.
_CONVERGED = 2e-12
# Past this condition number of the scaled normal equations, the points leave a parameter undetermined.
_SINGULAR = 1e13
# A start whose residuals are below this share of the points' spread has found the feature.
_CLEAR_FIT = 1e-3
_CLOSED_FORM = ("point", "line", "plane")

# For `refit_circles` alone.
_CIRCLE_ITERATIONS = 12
# The next step is smaller than the last by about residual over radius; stop when it would be below this, in mm.
_CIRCLE_CONVERGED = 1e-11
# Trials are taken in chunks that stay in the processor's cache.
_CIRCLE_CHUNK = 16_384


def fewest_points(kind: str) -> int:
    return len(SHAPES[kind].surface.steps)


def too_few_distinct(kind: str, points: Array) -> bool:
    return len(set(map(tuple, points.tolist()))) < fewest_points(kind)


def fit(kind: str, points: Array, start: Geometry | None = None, normal: Array | None = None) -> Geometry:
    """Fit one feature a trial by orthogonal distance.

    points : (trials, n, 3), in mm. `start` is a nearby feature, whose sense of direction is kept; without it the fit
    finds its own. A circle or slot lies normal to `normal`, else to the start's direction, else in its points' plane.
    Raises DegenerateFit if the points do not determine the feature. A later trial that fails is a row of NaN.
    """
    name = SHAPES[kind].name
    if points.shape[1] < fewest_points(kind):
        raise DegenerateFit(f"a {name} needs {fewest_points(kind)} points, and there are {points.shape[1]}")
    if not np.isfinite(points[0]).all():
        raise DegenerateFit("a coordinate is not a finite number")
    if kind in _CLOSED_FORM:
        found = principal(kind, points)
        if start is None:
            return found
        if kind == "point":
            return replace(found, axes=np.broadcast_to(start.axes, found.axes.shape))
        return found.facing(start.direction, start.axes[:, 0])
    if start is None:
        start = _best_start(kind, points[0], normal)
    elif normal is not None:
        start = replace(start, axes=axes_about(normal[None], start.axes[:, 0]))
    if kind == "free-circle":
        start = replace(start, axes=principal(kind, points).facing(start.direction, start.axes[:, 0]).axes)
    start = replace(start, kind=kind)
    found, converged = refit_circles(points, start) if name == "circle" else (start, np.zeros(1, bool))
    if not converged.all():
        found, converged = _refine(points, start, iterations=300)
        found = _centred(found, points)
    _require_determined(found.rows(0), points[:1], bool(converged[0]))
    if not converged.all():
        found = found.moved(np.where(converged[:, None], np.zeros(STEP), np.nan))
    return found


def distances(geometry: Geometry, points: Array) -> Array:
    """Signed distances (trials, n) of points from the features' surfaces."""
    return SHAPES[geometry.kind].surface.distance(geometry.to_local(points), geometry.sizes).value


def sensitivity(geometry: Geometry, points: Array) -> Array:
    """The step of a fitted feature for a unit move of each of its points (n, 3) along X, Y and Z: (8, n, 3).

    These are the Gauss-Newton derivatives, which leave out terms of the order of residual over feature size.
    """
    local = geometry.to_local(points[None])
    stages = SHAPES[geometry.kind].stages
    steps = tuple(step for stage in stages for step in stage.steps)
    coupling, loads = [], []
    for stage in stages:
        distance = stage.distance(local, geometry.sizes)
        known = tuple(step for step in steps if step < 6 + len(distance.by_size))
        rows = np.zeros((len(steps), len(points)))
        rows[[steps.index(step) for step in known]] = jacobian(local, distance, known)[0]
        own = rows[[steps.index(step) for step in stage.steps]]
        coupling.append(own @ rows.T)
        loads.append(own[:, :, None] * (distance.gradient[0] @ geometry.axes[0]))
    gain = np.zeros((STEP, len(steps)))
    try:
        gain[list(steps)] = -np.linalg.inv(np.vstack(coupling))
    except np.linalg.LinAlgError:
        raise Undetermined(f"the points leave the {SHAPES[geometry.kind].name} undetermined") from None
    return (gain @ np.concatenate(loads).reshape(len(steps), -1)).reshape(STEP, -1, 3)


def _best_start(kind: str, points: Array, normal: Array | None) -> Geometry:
    starts, sample = candidates(kind, points, normal)
    with np.errstate(all="ignore"):
        # With many points, a few steps mostly show the winner. Otherwise all starts are followed to the end.
        found, _ = _refine(sample[None], starts, iterations=4 if len(points) > len(sample) else 60)
        misfit = (distances(found, sample[None]) ** 2).sum(axis=1)
        if np.nanmin(misfit, initial=np.inf) > _CLEAR_FIT**2 * ((sample - sample.mean(axis=0)) ** 2).sum():
            found, _ = _refine(sample[None], found, iterations=60)
            misfit = (distances(found, sample[None]) ** 2).sum(axis=1)
    return found.rows(np.argmin(np.nan_to_num(misfit, nan=np.inf)))


def _refine(points: Array, start: Geometry, iterations: int) -> tuple[Geometry, NDArray[np.bool_]]:
    """Levenberg-Marquardt on all trials at once, which is plain Gauss-Newton while the misfit falls."""
    surface = SHAPES[start.kind].surface
    count = max(len(points), len(start))
    damping, step = np.zeros(count), np.zeros((count, STEP))
    current, diagonal = start.moved(step), np.arange(len(surface.steps))
    local = current.to_local(points)
    distance = surface.distance(local, current.sizes)
    reach = 1 + np.abs(local[0]).max() / 100
    for _ in range(iterations):
        rows = jacobian(local, distance, surface.steps)
        normal, slope = rows @ rows.transpose(0, 2, 1), (rows @ distance.value[..., None])
        normal[:, diagonal, diagonal] *= 1 + 1e-14 + damping[:, None]
        normal[:, diagonal, diagonal] += 1e-30
        solved = -np.linalg.solve(np.nan_to_num(normal) + np.isnan(normal) * np.eye(len(diagonal)), slope)[..., 0]
        step[:, surface.steps] = solved
        movement = np.sqrt(np.abs(dot(solved, slope[..., 0])) / local.shape[1])
        converged = (movement < _CONVERGED * reach) & (damping < 1e-3)
        moved = current.moved(step)
        if (converged | np.isnan(movement)).all():
            return moved, converged
        misfit = dot(distance.value, distance.value)
        local = moved.to_local(points)
        distance = surface.distance(local, moved.sizes)
        worse = (dot(distance.value, distance.value) > misfit * (1 + 1e-7)) & (movement > 1e-9)
        damping = np.where(worse, np.maximum(damping * 10, 1e-6), damping / 10)
        if worse.any():
            moved = current.moved(np.where(worse[:, None], 0, step))
            local = moved.to_local(points)
            distance = surface.distance(local, moved.sizes)
        current = moved
    return current, converged


def _centred(geometry: Geometry, points: Array) -> Geometry:
    """Slide the origin to the centroid along the directions that the surface leaves free."""
    free = [step for stage in SHAPES[geometry.kind].stages[1:] for step in stage.steps if step < 3]
    step = np.zeros((len(geometry), STEP))
    step[:, free] = geometry.to_local(points.mean(axis=1, keepdims=True))[:, 0, free]
    if geometry.kind != "cone":
        return geometry.moved(step)
    step[:, 6] = 2 * step[:, 2] * np.tan(geometry.sizes[:, 1] / 2)
    cone = geometry.moved(step)
    widening = cone.facing(cone.direction * np.sign(cone.sizes[:, 1:]))
    return replace(widening, sizes=np.abs(cone.sizes))


def _require_determined(geometry: Geometry, points: Array, converged: bool) -> None:
    shape, local = SHAPES[geometry.kind], geometry.to_local(points)
    rows = jacobian(local, shape.surface.distance(local, geometry.sizes), shape.surface.steps)[0]
    length = max(float(np.ptp(local[0], axis=0).max()), 1e-9)
    rows /= np.array([length if 3 <= step < 6 else 1.0 for step in shape.surface.steps])[:, None]
    if np.isfinite(rows).all() and np.linalg.cond(rows @ rows.T) < _SINGULAR:
        if converged:
            return
        raise DegenerateFit(f"the fit does not converge, so the points do not look like a {shape.name}")
    principal(geometry.kind, points)
    hint = ": probe it at two heights or more" if geometry.kind in ("cylinder", "cone") else ""
    raise Undetermined(f"the points leave the {shape.name} undetermined{hint}")


def refit_circles(points: Array, start: Geometry) -> tuple[Geometry, NDArray[np.bool_]]:
    """Undamped Gauss-Newton in the start's plane, for points (trials, n, 3). Also says which trials converged.

    This is the commonest fit, so it is written out in two dimensions.
    """
    step, converged = np.zeros((len(points), STEP)), np.zeros(len(points), bool)
    size = max(1, _CIRCLE_CHUNK // points.shape[1])
    for first in range(0, len(points), size):
        rows = slice(first, first + size)
        local = (start if len(start) == 1 else start.rows(rows)).to_local(points[rows])
        x, y, z = np.ascontiguousarray(local.transpose(2, 1, 0))
        with np.errstate(all="ignore"):
            step[rows, 0], step[rows, 1], step[rows, 6], converged[rows] = _solve_circles(x, y)
        step[rows, 2] = z.mean(axis=0)
    step[:, 6] -= start.sizes[:, 0]
    return start.moved(step), converged


def _solve_circles(x: Array, y: Array) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
    """The centres' shifts and the diameters, for coordinates (n, trials), which are overwritten."""
    count = len(x)
    shift_x, shift_y = np.zeros(x.shape[1]), np.zeros(x.shape[1])

    def mean(a: Array, b: Array) -> Array:
        return np.einsum("nt,nt->t", a, b) / count

    for _ in range(_CIRCLE_ITERATIONS):
        radius = np.sqrt(x * x + y * y)
        cos, sin = x / radius, y / radius
        mean_cos, mean_sin, mean_radius = cos.sum(axis=0) / count, sin.sum(axis=0) / count, radius.sum(axis=0) / count
        radius -= mean_radius
        cos -= mean_cos
        sin -= mean_sin
        cc, cs, ss, cr, sr = mean(cos, cos), mean(cos, sin), mean(sin, sin), mean(cos, radius), mean(sin, radius)
        determinant = cc * ss - cs * cs
        dx, dy = (ss * cr - cs * sr) / determinant, (cc * sr - cs * cr) / determinant
        shift_x += dx
        shift_y += dy
        rate = np.sqrt(mean(radius, radius)) / mean_radius * (cc + ss) / determinant
        converged = np.sqrt(dx * dx + dy * dy) * rate < _CIRCLE_CONVERGED
        if converged.all():
            break
        x -= dx
        y -= dy
    return shift_x, shift_y, 2 * (mean_radius - mean_cos * dx - mean_sin * dy), converged
