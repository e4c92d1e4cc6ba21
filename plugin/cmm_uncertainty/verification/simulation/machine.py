"""A moving-bridge CMM with its probe: what it indicates for a tip centre. Lengths in mm.

The machines that are drawn pass their acceptance tests: ISO 10360-5 for the probe and ISO 10360-2 for lengths.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq

from .data_sheet import DataSheet
from .figures import Array

# From the end of the ram to the tip.
_STYLUS = np.array([0.0, 0.0, -120.0])
#: The share of its limit that a machine's worst error uses.
USED_SHARE = (0.6, 1.0)
_ATTEMPTS = 300
_REPEATS = 3
# The 25 points on the test sphere: each ring's angle from the pole, its count and its first azimuth, in degrees.
_RINGS = ((0.0, 1, 0.0), (22.5, 4, 0.0), (45.0, 8, 22.5), (67.5, 4, 45.0), (90.0, 8, 67.5))


@dataclass(frozen=True, eq=False)
class Guideways:
    """The errors of three stacked carriages: y carries x, which carries the ram z."""

    volume: Array
    #: For each axis and each of its three shifts and three turns: a slope, a bow and a wave. Shape (3, 6, 3).
    amplitudes: Array
    #: The cycles of each wave over the travel, and its phase. Shape (3, 6).
    cycles: Array
    phases: Array
    #: The lean of y toward x, of z toward x and of z toward y.
    squareness: Array
    #: Rows: the amplitude, pitch and phase of each scale's periodic error.
    periodic: Array

    def displacement(self, points: Array) -> Array:
        """The error (n, 3) of the position indicated at points in the machine's coordinates."""
        x, y, z = points.T
        zero, drop = np.zeros_like(x), z - self.volume[2]
        arms = (np.array([zero, zero, drop]).T + _STYLUS, np.array([x, zero, z]).T, _STYLUS)
        amplitude, pitch, phase = self.periodic
        total = amplitude * np.sin(2 * np.pi * points / pitch + phase)
        total[:, 0] += self.squareness[0] * y + self.squareness[1] * z
        total[:, 1] += self.squareness[2] * z
        for axis, arm in enumerate(arms):
            travel = points[:, axis, None] / self.volume[axis] - 0.5
            slope, bow, wave = self.amplitudes[axis].T
            motion = 2 * slope * travel + 4 * bow * travel**2
            motion += wave * np.sin(2 * np.pi * self.cycles[axis] * travel + self.phases[axis])
            total += motion[:, :3] + np.cross(motion[:, 3:], arm)
        return total


@dataclass(frozen=True, eq=False)
class Lobing:
    """How a probe's pre-travel varies with direction."""

    #: Of the three lobes of a kinematic seat, their overtone, an elliptical response, and stiffness along the stylus.
    weights: Array
    phases: Array

    def along(self, normals: Array) -> Array:
        """The error (n,) along surface normals, in the machine's coordinates."""
        azimuth, level = np.arctan2(normals[:, 1], normals[:, 0]), np.hypot(normals[:, 0], normals[:, 1])
        seat, ellipse = 3 * azimuth + self.phases[0], 2 * azimuth + self.phases[1]
        shapes = [level * np.cos(seat), level * np.cos(2 * seat), level**2 * np.cos(ellipse), 2 * normals[:, 2] ** 2]
        return self.weights @ np.array(shapes)


@dataclass(frozen=True, eq=False)
class Cmm:
    """One machine at 20 °C."""

    guideways: Guideways
    lobing: Lobing
    #: The factors on the two patterns of error.
    geometry_scale: float = 0.0
    lobing_scale: float = 0.0
    #: How far out of the material every point is indicated: half the error of the qualified tip diameter.
    tip_error: float = 0.0
    repeatability: float = 0.0
    #: Of the noise along the probing direction.
    skewness: float = 0.4

    def systematic(self, centres: Array, normals: Array) -> Array:
        """The repeatable error (n, 3) at tip centres that touch surfaces with these normals."""
        probing = self.tip_error + self.lobing_scale * self.lobing.along(normals)
        return self.geometry_scale * self.guideways.displacement(centres) + probing[:, None] * normals

    def noise(self, normals: Array, rng: Generator) -> Array:
        """Noise (n, 3) with the repeatability on every axis. A late trigger skews it into the material."""
        shape = 4 / self.skewness**2
        late = (rng.gamma(shape, size=len(normals)) - shape) / np.sqrt(shape)
        even = rng.normal(size=normals.shape)
        return self.repeatability * (even - (np.sum(even * normals, axis=1) + late)[:, None] * normals)


def draw_guideways(volume: Array, rng: Generator) -> Guideways:
    """Errors of about 1 µm whose balance differs from one machine to the next."""
    scale, straightness, rotation, squareness, periodic = rng.lognormal(0, 0.6, 5) * 1e-3
    weights = np.empty((3, 6, 3))
    weights[:, :3] = straightness * np.array([0.0, 0.5, 0.2])
    weights[:, 3:] = rotation / volume.max() * np.array([0.8, 0.4, 0.2])
    weights[np.arange(3), np.arange(3)] = scale * np.array([1.0, 0.35, 0.2])
    # A scale's periodic error comes from the interpolation of its grating, or from a drive wheel or belt.
    pitch = np.where(rng.random(3) < 0.5, rng.uniform(0.019, 0.021, 3), rng.uniform(4, 60, 3))
    return Guideways(
        volume,
        amplitudes=weights * rng.uniform(-1.7, 1.7, weights.shape),
        cycles=rng.uniform(1, 5, (3, 6)),
        phases=rng.uniform(0, 2 * np.pi, (3, 6)),
        squareness=2 * squareness / volume.max() * rng.uniform(-1.7, 1.7, 3),
        periodic=np.array([0.1 * periodic * rng.uniform(0.3, 1.5, 3), pitch, rng.uniform(0, 2 * np.pi, 3)]),
    )


def draw_lobing(rng: Generator) -> Lobing:
    """A touch-trigger probe, mostly three-lobed, or less often an analogue one, mostly elliptical. About 1 µm."""
    typical = [1.0, 0.25, 0.25, 0.5] if rng.random() < 0.65 else [0.15, 0.05, 1.0, 0.6]
    weights = 1e-3 * np.array(typical) * rng.lognormal(0, 0.4, 4) * rng.choice([-1, 1], 4)
    return Lobing(weights, rng.uniform(0, 2 * np.pi, 2))


@dataclass(frozen=True, eq=False)
class Certificate:
    """The results of one machine's tests, in mm."""

    #: The 105 gauge lengths, and the error of indication for each.
    lengths: Array
    length_errors: Array
    probe_form: float
    probe_size: float


def draw_cmm(sheet: DataSheet, rng: Generator) -> tuple[Cmm, Certificate]:
    """A machine that passed both tests with little to spare. One that fails on noise and probe alone is redrawn."""
    cmm = draw_untested_cmm(sheet, rng)
    lengths, ends, normals = gauge_placements(cmm.guideways.volume, rng)
    geometry, mpe = errors_of_indication(cmm.guideways.displacement(ends), normals), sheet.mpe(lengths)
    for _ in range(_ATTEMPTS):
        if (qualified := _with_probe(cmm, sheet, rng)) is None:
            continue
        probed, form, size = qualified
        probing = errors_of_indication(probed.systematic(ends, normals) + probed.noise(normals, rng), normals)
        scale = _scale_to_limit(probing / mpe, geometry / mpe, lambda shares: np.abs(shares).max(), rng)
        if scale is not None:
            return replace(probed, geometry_scale=scale), Certificate(lengths, probing + scale * geometry, form, size)
    raise ValueError("no machine with this repeatability keeps to the sheet's MPE and probe limits")


def draw_untested_cmm(sheet: DataSheet, rng: Generator) -> Cmm:
    """A machine whose only error is its repeatability."""
    guideways = draw_guideways(np.array(sheet.volume_mm), rng)
    return Cmm(guideways, draw_lobing(rng), repeatability=sheet.repeatability_um * 1e-3, skewness=rng.uniform(0.2, 0.6))


def gauge_placements(volume: Array, rng: Generator) -> tuple[Array, Array, Array]:
    """Five gauges along three axes and four diagonals, three times each.

    Returns the lengths (105,), and the places (210, 3) and normals of the faces: all near ones, then all far ones.
    """
    spans = np.vstack([np.eye(3), [[1, 1, 1], [-1, 1, 1], [1, -1, 1], [-1, -1, 1]]]) * volume
    reach = np.linalg.norm(spans, axis=1)
    middles = volume * (0.5 + (spans == 0) * rng.uniform(-0.3, 0.3, spans.shape))
    longest = reach * rng.uniform(0.66, 0.8)
    lengths = np.repeat(np.linspace(np.minimum(25.0, longest / 5), longest, 5).T.ravel(), _REPEATS)
    directions = np.repeat(spans / reach[:, None], 5 * _REPEATS, axis=0)
    near = np.repeat(middles, 5 * _REPEATS, axis=0) - directions * np.repeat(longest, 5 * _REPEATS)[:, None] / 2
    return lengths, np.vstack([near, near + directions * lengths[:, None]]), np.vstack([-directions, directions])


def sphere_directions() -> Array:
    """The normals (25, 3) at which the test sphere is probed."""
    polar, azimuth = np.radians([(down, first + 360 * i / n) for down, n, first in _RINGS for i in range(n)]).T
    return np.array([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]).T


def errors_of_indication(displacements: Array, normals: Array) -> Array:
    return np.sum(displacements * normals, axis=1).reshape(2, -1).sum(axis=0)


def _with_probe(cmm: Cmm, sheet: DataSheet, rng: Generator) -> tuple[Cmm, float, float] | None:
    """The machine with lobing and a tip error, and its form and size errors on the sphere. None if it failed."""
    normals = sphere_directions()
    sphere = np.column_stack([normals, np.ones(len(normals))])
    radial = np.column_stack([np.sum(cmm.noise(normals, rng) * normals, axis=1), cmm.lobing.along(normals)])
    fitted = np.linalg.lstsq(sphere, radial)[0]
    noise, lobing = (radial - sphere @ fitted).T
    limit = sheet.probe_form_um * 1e-3
    scale = _scale_to_limit(noise / limit, lobing / limit, np.ptp, rng)
    if scale is None:
        return None
    size = rng.uniform(-1, 1) * sheet.probe_size_um * 1e-3
    tip_error = float(size / 2 - fitted[3] @ [1, scale])
    return replace(cmm, lobing_scale=scale, tip_error=tip_error), float(np.ptp(noise + scale * lobing)), size


def _scale_to_limit(fixed: Array, scaled: Array, worst: Callable[[Array], float], rng: Generator) -> float | None:
    """The factor on `scaled` at which the worst of the sum is a random share of 1. None if `fixed` exceeds it."""
    floor = worst(fixed)
    if floor >= USED_SHARE[1]:
        return None
    share = rng.uniform(max(USED_SHARE[0], floor), USED_SHARE[1])
    return float(brentq(lambda factor: worst(fixed + factor * scaled) - share, 0, 2.1 / worst(scaled), xtol=1e-13))
