"""A measurement in a room that is neither steady nor even, on a machine that is given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from cmm_formats.inspection import Part

from .data_sheet import DataSheet
from .design import Design, Errors
from .evaluation import Cloud, evaluate
from .export import export_part
from .figures import Array, into, out_of
from .machine import Cmm
from .making import MadeFeature
from .measuring import Mounting, mount, probe

_TIP_RADIUS = 1.5


@dataclass(frozen=True, eq=False)
class Room:
    """What disturbs one run, along the design's axes. Lengths in mm, and gradients in K/mm."""

    #: How far the part has moved by the end of the run.
    drift: Array | float = 0.0
    #: The time in which the drift slows to 1/e, in runs. It is steady if this is long.
    settling: float = 1e3
    #: The swing of the air conditioning as a share of the drift, and its cycles a run.
    swing: float = 0.0
    cycles: float = 1.0
    part_gradient: Array | None = None
    #: Along the machine's axes.
    machine_gradient: Array | None = None

    def moved(self, times: Array) -> Array:
        """The drift (n, 3) at shares of the run."""
        warmed = np.expm1(-times / self.settling) / np.expm1(-1 / self.settling)
        return (warmed + self.swing * np.sin(2 * np.pi * self.cycles * times))[:, None] * np.ones(3) * self.drift


STILL = Room()


def draw_room(rng: Generator, drift_um: float, part_k_m: float, machine_k_m: float) -> Room:
    """A run within these limits, which hold on each axis."""
    drift, part, machine = rng.uniform(-1e-3, 1e-3, (3, 3)) * [[drift_um], [part_k_m], [machine_k_m]]
    return Room(drift, rng.lognormal(0, 0.8), rng.uniform(0, 0.2), rng.uniform(0.5, 3), part, machine)


def measure(
    design: Design, made: dict[str, MadeFeature], mounting: Mounting, sheet: DataSheet, rng: Generator, name: str,
    room: Room = STILL,
) -> Part:  # fmt: skip
    """Probe the features in the design's order, and export the part."""
    centres = [probe(made[feature.name], mounting, _TIP_RADIUS, rng) for feature in design.features]
    middle, clouds = np.vstack(centres).mean(axis=0), {}
    for feature, points, times in zip(design.features, centres, _times([len(c) for c in centres]), strict=True):
        error = room.moved(times)
        if room.part_gradient is not None:
            error += _warped(points - middle, room.part_gradient * sheet.part_cte * 1e-6)
        if room.machine_gradient is not None:
            error += _misread(points, middle, mounting, room.machine_gradient * sheet.scales_cte * 1e-6)
        clouds[feature.name] = Cloud(feature, points + error, _TIP_RADIUS)
    return export_part(design, evaluate(clouds, design.datums, design.characteristics), name)


def measure_on(
    design: Design, made: dict[str, MadeFeature], cmm: Cmm, sheet: DataSheet, rng: Generator, name: str,
    room: Room = STILL,
) -> Part:  # fmt: skip
    """The same, with the part put on the machine anew."""
    return measure(design, made, mount(design, cmm, sheet, Errors(), rng), sheet, rng, name, room)


def _times(counts: list[int]) -> list[Array]:
    """The way to a feature takes 4 s, a single point 1.5 s, and a scanned one 0.1 s."""
    steps = [np.r_[4.0, np.full(count - 1, 1.5 if count < 50 else 0.1)] for count in counts]
    clock = np.cumsum(np.concatenate(steps))
    return np.split(clock / clock[-1], np.cumsum(counts)[:-1])


def _warped(arms: Array, strain: Array) -> Array:
    """Along the gradient each layer grows by its own warmth, and the layers curl into shells about the cold side."""
    steepness = np.linalg.norm(strain)
    if not steepness:
        return np.zeros_like(arms)
    warm = strain / steepness
    height = arms @ warm
    across = arms - height[:, None] * warm
    return steepness * (height[:, None] * across + np.outer(height**2 - (across**2).sum(axis=1), warm) / 2)


def _misread(points: Array, middle: Array, mounting: Mounting, strain: Array) -> Array:
    """Each scale is warmer at one end, and each guideway bends away from its warm side and tilts its carriage."""
    volume = mounting.cmm.guideways.volume
    places = out_of(mounting.pose, np.vstack([points, middle]))
    x, _, z = places.T
    zero, error = np.zeros_like(x), np.zeros_like(places)
    for axis, arm in enumerate((np.array([zero, zero, z - volume[2]]).T, np.array([x, zero, z]).T, 0 * places)):
        along, travel = np.eye(3)[axis], places[:, axis, None] - volume[axis] / 2
        sideways = strain - strain[axis] * along
        error += travel**2 / 2 * (sideways - strain[axis] * along) - np.cross(travel * np.cross(sideways, along), arm)
    return into(mounting.pose, places[:-1] + error[:-1] - error[-1]) - points
