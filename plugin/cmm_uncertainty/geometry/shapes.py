"""Each kind of feature as a signed distance in its own coordinates, and the steps that its points determine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .pose import RX, RY, RZ, SIZE_1, SIZE_2, TX, TY, TZ, Array


class Distance(NamedTuple):
    """Signed distances (trials, n), their gradients (trials, n, 3), and their derivatives by each size."""

    value: Array
    gradient: Array
    by_size: tuple[Array | float, ...] = ()


DistanceFunction = Callable[[Array, Array], Distance]


@dataclass(frozen=True)
class Stage:
    """A distance whose squares are minimised over some of the eight steps."""

    distance: DistanceFunction
    steps: tuple[int, ...]


@dataclass(frozen=True)
class ShapeModel:
    """A kind of feature. Its first stage is the surface; the others place the origin at the points' centroid."""

    name: str
    sizes: tuple[str, ...]
    stages: tuple[Stage, ...]
    #: What it offers as a datum or a toleranced feature.
    derived: str

    @property
    def surface(self) -> Stage:
        return self.stages[0]

    @property
    def sliding(self) -> list[int]:
        """Which of its own x, y and z its axis or centre plane can slide along, and stay the same."""
        return {"axis": [2], "plane": [0, 1]}.get(self.derived, [])

    @property
    def sliding_mask(self) -> Array:
        """The same, as 1 or 0 for each of x, y and z."""
        return np.eye(3)[self.sliding].sum(axis=0)


def jacobian(local: Array, distance: Distance, steps: tuple[int, ...]) -> Array:
    """How the distances change with each of `steps` of the feature: (trials, len(steps), n)."""
    gradient = distance.gradient
    rows = np.empty((gradient.shape[0], len(steps), gradient.shape[1]))
    for row, step in enumerate(steps):
        if step < RX:
            rows[:, row] = -gradient[..., step]
        elif step < SIZE_1:
            a, b = (step + 1) % 3, (step + 2) % 3
            rows[:, row] = local[..., b] * gradient[..., a] - local[..., a] * gradient[..., b]
        else:
            rows[:, row] = distance.by_size[step - SIZE_1]
    return rows


def _along(axis: int) -> DistanceFunction:
    def distance(local: Array, sizes: Array) -> Distance:
        return Distance(local[..., axis], np.broadcast_to(np.eye(3)[axis], local.shape))

    return distance


def _between(axis: int) -> DistanceFunction:
    def distance(local: Array, sizes: Array) -> Distance:
        gradient = np.where(local[..., axis, None] < 0, -1.0, 1.0) * np.eye(3)[axis]
        return Distance(np.abs(local[..., axis]) - sizes[:, :1] / 2, gradient, (-0.5,))

    return distance


def _polar(x: Array, y: Array) -> tuple[Array, Array]:
    radius = np.sqrt(x * x + y * y)
    outward = np.zeros((*radius.shape, 3))
    safe = np.maximum(radius, 1e-300)
    outward[..., 0], outward[..., 1] = x / safe, y / safe
    return radius, outward


def _radial(local: Array, sizes: Array) -> Distance:
    radius, outward = _polar(local[..., 0], local[..., 1])
    return Distance(radius - sizes[:, :1] / 2, outward, (-0.5,))


def _spherical(local: Array, sizes: Array) -> Distance:
    radius = np.sqrt(np.einsum("tni,tni->tn", local, local))
    return Distance(radius - sizes[:, :1] / 2, local / np.maximum(radius, 1e-300)[..., None], (-0.5,))


def _conical(local: Array, sizes: Array) -> Distance:
    excess, gradient, _ = _radial(local, sizes)
    cos, sin, height = np.cos(sizes[:, 1:] / 2), np.sin(sizes[:, 1:] / 2), local[..., 2]
    gradient *= cos[..., None]
    gradient[..., 2] = -sin
    return Distance(excess * cos - height * sin, gradient, (-cos / 2, -(excess * sin + height * cos) / 2))


def _toroidal(local: Array, sizes: Array) -> Distance:
    excess, gradient, _ = _radial(local, sizes)
    tube, outward = _polar(excess, local[..., 2])
    gradient *= outward[..., :1]
    gradient[..., 2] = outward[..., 1]
    return Distance(tube - sizes[:, 1:] / 2, gradient, (-outward[..., 0] / 2, -0.5))


def _round_slot(local: Array, sizes: Array) -> Distance:
    x, straight = local[..., 0], (sizes[:, 1:] - sizes[:, :1]) / 2
    radius, outward = _polar(np.sign(x) * np.maximum(np.abs(x) - straight, 0), local[..., 1])
    endwise = np.abs(outward[..., 0])
    return Distance(radius - sizes[:, :1] / 2, outward, ((endwise - 1) / 2, -endwise / 2))


def _square_slot(local: Array, sizes: Array) -> Distance:
    side, end = _between(1)(local, sizes), _between(0)(local, sizes[:, 1:])
    at_end = end.value > side.value
    gradient = np.where(at_end[..., None], end.gradient, side.gradient)
    return Distance(np.maximum(side.value, end.value), gradient, (-0.5 * ~at_end, -0.5 * at_end))


_X, _Y, _Z = Stage(_along(0), (TX,)), Stage(_along(1), (TY,)), Stage(_along(2), (TZ,))
_FLAT = Stage(_along(2), (TZ, RX, RY))
_ROUND = Stage(_radial, (TX, TY, SIZE_1))
_SLOT_STEPS = (TX, TY, RZ, SIZE_1, SIZE_2)

# A circle or slot lies in a plane whose normal is given; a "free-circle" finds its own. A line's x is its surface
# normal. A slot's x is its long direction.
SHAPES = {
    "point": ShapeModel("point", (), (_Z, _X, _Y), "point"),
    "line": ShapeModel("line", (), (Stage(_along(0), (TX, RY)), Stage(_along(1), (TY, RX)), _Z), "axis"),
    "plane": ShapeModel("plane", (), (_FLAT, _X, _Y), "plane"),
    "circle": ShapeModel("circle", ("diameter",), (_ROUND, _Z), "centre"),
    "free-circle": ShapeModel("circle", ("diameter",), (_ROUND, _FLAT), "centre"),
    "sphere": ShapeModel("sphere", ("diameter",), (Stage(_spherical, (TX, TY, TZ, SIZE_1)),), "point"),
    "cylinder": ShapeModel("cylinder", ("diameter",), (Stage(_radial, (TX, TY, RX, RY, SIZE_1)), _Z), "axis"),
    "cone": ShapeModel("cone", ("diameter", "angle"), (Stage(_conical, (TX, TY, RX, RY, SIZE_1, SIZE_2)), _Z), "axis"),
    "torus": ShapeModel(
        "torus", ("diameter", "minor_diameter"), (Stage(_toroidal, (TX, TY, TZ, RX, RY, SIZE_1, SIZE_2)),), "centre"
    ),
    "round-slot": ShapeModel("slot", ("width", "length"), (Stage(_round_slot, _SLOT_STEPS), _Z), "centre"),
    "square-slot": ShapeModel("slot", ("width", "length"), (Stage(_square_slot, _SLOT_STEPS), _Z), "centre"),
    "open-slot": ShapeModel("slot", ("width",), (Stage(_between(1), (TY, RZ, SIZE_1)), _X, _Z), "centre"),
    "parallel-planes": ShapeModel(
        "parallel-planes", ("width",), (Stage(_between(2), (TZ, RX, RY, SIZE_1)), _X, _Y), "plane"
    ),
}
