"""Machines that pass their acceptance tests: ISO 10360-5 for the probe and ISO 10360-2 for lengths."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq

from .data_sheet import DataSheet
from .figures import Array
from .machine import Cmm, draw_guideways, draw_lobing

#: The share of its limit that a machine's worst error uses.
USED_SHARE = (0.6, 1.0)
_ATTEMPTS = 300
_REPEATS = 3
# The 25 points on the test sphere: each ring's angle from the pole, its count and its first azimuth, in degrees.
_RINGS = ((0.0, 1, 0.0), (22.5, 4, 0.0), (45.0, 8, 22.5), (67.5, 4, 45.0), (90.0, 8, 67.5))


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
