"""A feature's result as geometry: where it lies, how far it reaches, its surface, and its confidence boundary."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cmm_formats.inspection import Feature
from cmm_formats.results import FeatureResult, Outline

from ...geometry.pose import Array, axes_about
from .pieces import Piece, rim, sheet

AXES = ("line", "cylinder", "cone")
FLATS = ("plane", "parallel-planes")


@dataclass(frozen=True)
class Detail:
    """How finely a scene is meshed."""

    #: Steps in a whole turn.
    turn: int = 48
    #: Places along an axis or a plane's side. Odd, so that one lies in the middle.
    span: int = 11
    #: The part's diagonal, in mm.
    size: float = 100.0

    @property
    def lip(self) -> float:
        """Half the height of the band that stands for a circle or a slot."""
        return 0.004 * self.size


@dataclass(frozen=True, eq=False)
class Patch:
    """A grid on a surface that has a size."""

    #: (rows, columns, 3), and the unit vectors along which it grows.
    places: Array
    normals: Array
    #: How far it grows with each of the feature's sizes, (rows, columns, sizes).
    by_size: Array
    #: How far it can shrink, in mm.
    room: float


@dataclass(frozen=True, eq=False)
class Placed:
    result: FeatureResult
    outline: Outline
    given: Feature | None
    detail: Detail

    @property
    def kind(self) -> str:
        return self.result.type

    @property
    def axes(self) -> Array:
        return self.outline.axes

    @cached_property
    def origin(self) -> Array:
        return np.array(self.result.values[:3])

    @cached_property
    def sizes(self) -> dict[str, float]:
        first = 6 if "i" in self.result.parameters else 3
        return dict(zip(self.result.parameters[first:], self.result.values[first:], strict=True))

    @cached_property
    def turn(self) -> Array:
        """Unit vectors round the axis, (turn + 1, 3)."""
        return around(self.axes, self.detail.turn)

    def heights(self, count: int) -> Array:
        low, high = self.outline.extent[:, 2]
        return np.linspace(low, high, count)

    def along_axis(self, count: int) -> Array:
        return self.origin + self.heights(count)[:, None] * self.axes[2]

    def across_plane(self, count: int) -> Array:
        """(count, count, 3)."""
        x, y = (np.linspace(low, high, count) for low, high in self.outline.extent.T[:2])
        return self.origin + x[None, :, None] * self.axes[0] + y[:, None, None] * self.axes[1]

    @cached_property
    def patches(self) -> list[Patch]:
        """Empty for a feature with no size."""
        build = _PATCHES.get(self.kind)
        return build(self) if build and self.sizes else []


def around(axes: Array, steps: int, sweep: tuple[float, float] | None = None) -> Array:
    start, end = sweep or (0.0, 2 * math.pi)
    angles = np.linspace(start, end, steps + 1)[:, None]
    return np.cos(angles) * axes[0] + np.sin(angles) * axes[1]


def stand_in_outline(feature: FeatureResult, part_size: float) -> Outline:
    """For a result that was loaded from JSON, which keeps no extents: an axis as long as it is wide."""
    direction = feature.values[3:6] if "i" in feature.parameters else (0.0, 0.0, 1.0)
    half = dict(zip(feature.parameters, feature.values, strict=True)).get("diameter", part_size / 4) / 2
    none = np.empty((0, 3))
    return Outline(axes_about(np.array([direction]))[0], np.outer([-half, half], np.ones(3)), none, none, np.empty(0))


def _patch(places: Array, normals: Array, by_size: list[Array | float], room: float) -> Patch:
    growth = np.stack([np.broadcast_to(each, places.shape[:2]) for each in by_size], axis=-1)
    return Patch(places, np.broadcast_to(normals, places.shape), growth, room)


def _round(placed: Placed) -> list[Patch]:
    radial, lip = around(placed.axes, placed.detail.turn, placed.outline.sweep), placed.detail.lip
    count = placed.detail.span if placed.kind == "cone" else 2
    heights = (np.array([-lip, lip]) if placed.kind == "circle" else placed.heights(count))[:, None]
    half_angle = math.radians(placed.sizes.get("angle", 0.0)) / 2
    radii = np.maximum(placed.sizes["diameter"] / 2 + heights * math.tan(half_angle), 0)
    places = placed.origin + radii[..., None] * radial + heights[..., None] * placed.axes[2]
    by_angle = [heights * math.radians(0.5) / math.cos(half_angle) ** 2] if placed.kind == "cone" else []
    return [_patch(places, radial, [0.5, *by_angle], float(radii.mean()))]


def _sphere(placed: Placed) -> list[Patch]:
    radius = placed.sizes["diameter"] / 2
    lowest = math.asin(min(max(placed.outline.extent[0, 2] / radius, -1), 1)) if radius > 0 else 0.0
    latitudes = np.linspace(lowest, math.pi / 2, placed.detail.span)[:, None, None]
    normals = np.cos(latitudes) * placed.turn + np.sin(latitudes) * placed.axes[2]
    return [_patch(placed.origin + radius * normals, normals, [0.5], radius)]


def _torus(placed: Placed) -> list[Patch]:
    radial = around(placed.axes, placed.detail.turn, placed.outline.sweep)
    angles = np.linspace(0, 2 * math.pi, placed.detail.span + 2)[:, None, None]
    normals, tube = np.cos(angles) * radial + np.sin(angles) * placed.axes[2], placed.sizes["minor_diameter"] / 2
    places = placed.origin + placed.sizes["diameter"] / 2 * radial + tube * normals
    return [_patch(places, normals, [np.cos(angles[..., 0]) / 2, 0.5], tube)]


def _slot(placed: Placed) -> list[Patch]:
    if placed.given is None:
        # Without the inspection, neither its long direction nor its ends are known.
        return []
    (x, y, z), half, count = placed.axes, placed.sizes["width"] / 2, len(placed.sizes)
    low, high = placed.outline.extent[:, 0]
    centres = placed.origin + np.array([-1, 1])[:, None, None] * placed.detail.lip * z
    if placed.given.round_ends and count == 2:
        end = around(placed.axes, placed.detail.turn // 2, (-math.pi / 2, math.pi / 2))
        normals = np.vstack([end, -end, end[:1]])
        sides = np.repeat([1, -1, 1], [len(end), len(end), 1])[:, None]
        places = centres + sides * (placed.sizes["length"] / 2 - half) * x + half * normals
        return [_patch(places, normals, [(1 - np.abs(normals @ x)) / 2, np.abs(normals @ x) / 2], half)]
    along, across = np.linspace(low, high, 5)[:, None] * x, np.linspace(-half, half, 5)[:, None] * y
    by_width: list[Array | float] = [0.5, 0.0]
    walls = [_patch(centres + along + side * half * y, side * y, by_width[:count], half) for side in (-1, 1)]
    ends = [(low, -x), (high, x)] if count == 2 else []
    return walls + [_patch(centres + across + at * x, normal, [0.0, 0.5], abs(at)) for at, normal in ends]


def _parallel_planes(placed: Placed) -> list[Patch]:
    middle, half, z = placed.across_plane(3), placed.sizes["width"] / 2, placed.axes[2]
    return [_patch(middle + side * half * z, side * z, [0.5], half) for side in (-1, 1)]


_PATCHES = {
    "circle": _round,
    "cylinder": _round,
    "cone": _round,
    "sphere": _sphere,
    "torus": _torus,
    "slot": _slot,
    "parallel-planes": _parallel_planes,
}


def boundaries(placed: Placed, k: float) -> list[Piece]:
    """Statistical confidence boundaries (Bachmann et al.), from a feature's covariance.

    Each lies k standard uncertainties from the mean of the true feature, which is the fitted one less its bias.
    """
    derived = tube if placed.kind in AXES else sheets if placed.kind in FLATS else ellipsoid
    return [*derived(placed, k), *(piece for patch in placed.patches for piece in shell(placed, patch, k))]


def ellipsoid(placed: Placed, k: float) -> list[Piece]:
    """About a point or a centre."""
    covariance, bias = _moments(placed)
    latitudes = np.linspace(-math.pi / 2, math.pi / 2, placed.detail.span)[:, None, None]
    ball = np.cos(latitudes) * around(np.eye(3), max(placed.detail.turn // 3, 8)) + np.sin(latitudes) * np.eye(3)[2]
    return [sheet("boundaries", placed.origin, k * ball @ _root(covariance[:3, :3]) - bias[:3], 1.0)]


def tube(placed: Placed, k: float) -> list[Piece]:
    """About an axis: at each height, the ellipse of the axis's place there."""
    covariance, bias = _moments(placed)
    count, across = placed.detail.span, placed.axes[:2]
    heights = placed.heights(count)[:, None, None]
    gradients = np.concatenate([np.broadcast_to(across, (count, 2, 3)), heights * across], axis=2)
    roots = _root(gradients @ covariance[:6, :6] @ gradients.transpose(0, 2, 1))
    circle = around(np.eye(2), max(placed.detail.turn // 3, 8))
    offset = (k * circle @ roots - (gradients @ bias[:6])[:, None]) @ across
    return [sheet("boundaries", placed.along_axis(count)[:, None], offset, 0.75)]


def sheets(placed: Placed, k: float) -> list[Piece]:
    """On both sides of a plane: at each place, the uncertainty of the plane's height there."""
    covariance, bias = _moments(placed)
    places, normal = placed.across_plane(placed.detail.span), placed.axes[2]
    gradients = np.concatenate([np.broadcast_to(normal, places.shape), placed.origin - places], axis=2)
    offsets = [height * normal for height in _either_side(gradients, covariance[:6, :6], bias[:6], k)]
    return [p for each in offsets for p in (sheet("boundaries", places, each, 0.06), rim("boundaries", places, each))]


def shell(placed: Placed, patch: Patch, k: float) -> list[Piece]:
    """On both sides of a surface: the uncertainty of its sizes alone. The two skins are joined at their edges."""
    covariance, bias = _moments(placed)
    sizes = slice(-len(placed.sizes), None)
    inner, outer = _either_side(patch.by_size, covariance[sizes, sizes], bias[sizes], k)
    places = np.concatenate([patch.places, patch.places[::-1], patch.places[:1]])
    offset = np.concatenate([outer * patch.normals, (inner * patch.normals)[::-1], (outer * patch.normals)[:1]])
    opacity = 0.45 if placed.kind in ("circle", "slot") else 0.25
    return [sheet("boundaries", places, offset, opacity, shrinking_limit(patch, inner))]


def shrinking_limit(patch: Patch, growth: Array) -> float:
    """The magnification at which a surface that grows so would pass through its own centre."""
    least = float(growth.min())
    return patch.room / -least if least < 0 else math.inf


def _moments(placed: Placed) -> tuple[Array, Array]:
    covariance = np.array(placed.result.covariance)
    return covariance, np.array(placed.result.bias or np.zeros(len(covariance)))


def _either_side(gradients: Array, covariance: Array, bias: Array, k: float) -> tuple[Array, Array]:
    half = k * np.sqrt(np.maximum((gradients @ covariance * gradients).sum(axis=-1), 0))
    mean = -gradients @ bias
    return (mean - half)[..., None], (mean + half)[..., None]


def _root(covariance: Array) -> Array:
    """The symmetric square root, which turns the unit sphere into the standard ellipsoid."""
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.sqrt(np.maximum(variances, 0))[..., None, :] @ np.swapaxes(directions, -1, -2)
