"""The machine's 21 kinematic errors as smooth random functions, scaled so that its acceptance test just passes."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..geometry.frames import twist_rows
from ..geometry.pose import Array, cross, rotation, unit
from ..model.part import PartModel
from .conditions import Conditions, Instrument
from .shared import SIMULATED, ProbedPoints, SharedSource

PASS_RATE = 0.95
_TEST_MACHINES, _LAYOUTS = 3000, 12
# However large the repeatability is said to be, geometry keeps this share of the MPE.
_LEAST_SHARE = 0.3
# A mapped machine's residual errors are waves of every length. These are the model's, in mm.
_WAVELENGTHS = np.array([7.0, 17.0, 41.0, 100.0, 240.0, 580.0, 1400.0])
# Before scaling, a wave's RMS is this share of the MPE at half its length. Below the knee it falls as a square root.
_WAVE, _KNEE = 0.1, 240.0
# Straightness over scale waves; and as shares of the MPE's mean slope: linear scale error, squareness, and turns.
_STRAIGHTNESS, _SCALE, _SQUARENESS, _TURN = 1.1, 0.12, 0.3, 0.1


class VirtualMachines(NamedTuple):
    """Machines that just pass: each one's kinematic variables are a row of `draws` @ `factor`.T, or its negative."""

    #: Uncorrelated, and of variance 1.
    draws: Array
    factor: Array
    #: The share of machines that would pass with no kinematic errors.
    passing_without: float
    #: The share of the MPE that a machine's worst length uses in a lucky test: nine tests in ten show more.
    lucky_share: float


def kinematic_field(positions: Array, instrument: Instrument) -> Array:
    """The unscaled error (n, 3, variables) at machine positions (n, 3), taken from the middle of the volume.

    The X carriage carries Y, which carries Z; each turn acts on the arm from its carriage to the probe.
    """
    volume, count = np.array(instrument.volume), len(positions)
    diagonal = float(np.linalg.norm(volume))
    slope = float(instrument.mpe.at(diagonal)) / diagonal
    heights = _WAVE * instrument.mpe.at(_WAVELENGTHS / 2) * np.sqrt(np.minimum(_WAVELENGTHS / _KNEE, 1))
    phases, travel = 2 * np.pi * positions[..., None] / _WAVELENGTHS, 2 * positions / volume
    waves = np.concatenate([np.sin(phases) * heights, np.cos(phases) * heights], axis=2)
    bends = np.stack([travel, np.sin(np.pi * travel), np.cos(np.pi * travel)], axis=2) * _TURN * slope
    eye, blocks = np.eye(3), []
    for axis in range(3):
        shifts = eye * np.where(np.arange(3) == axis, 1.0, _STRAIGHTNESS)
        arm = (positions - [0, 0, volume[2] / 2]) * (np.arange(3) > axis) if axis < 2 else -0.1 * volume * eye[2]
        turns = cross(eye, np.broadcast_to(arm, (count, 3))[:, None]).transpose(0, 2, 1)
        blocks.append((shifts[..., None] * waves[:, None, None, axis]).reshape(count, 3, -1))
        blocks.append((turns[..., None] * bends[:, None, None, axis]).reshape(count, 3, -1))
        linear = positions[:, [axis, (axis + 1) % 3]] * [_SCALE, _SQUARENESS] * slope
        blocks.append(eye[axis][:, None] * linear[:, None])
    return np.concatenate(blocks, axis=2)


def _length_test(instrument: Instrument, rng: np.random.Generator) -> tuple[Array, Array]:
    """Five lengths along each axis and space diagonal, as an engineer might place them: each variable's effect on
    the 35 lengths, and their limits."""
    spans = np.vstack([np.eye(3), [[1, 1, 1], [-1, 1, 1], [1, -1, 1], [-1, -1, 1]]]) * instrument.volume
    shares = np.linspace(0.04, 0.67, 5) + rng.uniform(0, 0.04, 5)
    first = np.repeat(rng.uniform(-0.1, 0.1, (7, 3)) * instrument.volume - spans / 3, 5, axis=0)
    # A step gauge gives all five lengths from one place; gauge blocks each lie in their own.
    first += rng.uniform(-0.05, 0.05, first.shape) * instrument.volume * rng.integers(2)
    gauges = (spans[:, None] * shares[:, None]).reshape(-1, 3)
    change = kinematic_field(first + gauges, instrument) - kinematic_field(first, instrument)
    return np.einsum("ni,nir->rn", unit(gauges), change), instrument.mpe.at(np.linalg.norm(gauges, axis=1))


@lru_cache(maxsize=8)
def virtual_machines(instrument: Instrument) -> VirtualMachines:
    """Draw machines, and scale them so that 95 % pass a length test of 7 directions x 5 lengths x 3 repeats.

    A data sheet is not slack, so all machines are first scaled to use about the same share of the MPE.
    The test holds the repeatability, which is thus not counted twice. Its lengths are probed from one side, so the
    probe's own limits come on top. Where noise alone fails over 2 % of the machines, geometry may fail another 3 %.
    """
    rng = np.random.default_rng(10360)
    fields, limits = (
        np.array(each) for each in zip(*(_length_test(instrument, rng) for _ in range(_LAYOUTS)), strict=True)
    )
    variables = rng.standard_normal((_TEST_MACHINES, fields.shape[1]))
    # Each machine is sized on the other layouts, and then tested on its own.
    layout, used = np.arange(_TEST_MACHINES) % _LAYOUTS, np.empty((_LAYOUTS, _TEST_MACHINES))
    own = np.empty((_TEST_MACHINES, limits.shape[1]))
    for each in range(_LAYOUTS):
        errors = fields[each].T @ variables.T
        own[each::_LAYOUTS], used[each] = errors.T[each::_LAYOUTS], np.abs(errors / limits[each, :, None]).max(axis=0)
    factors = rng.uniform(0.9, 1, _TEST_MACHINES) / used.mean(axis=0, where=np.arange(_LAYOUTS)[:, None] != layout)
    variables *= factors[:, None]
    geometry, limit = own * factors[:, None], limits[layout]
    noise = rng.normal(0, instrument.repeatability * 2**0.5, (3, *geometry.shape))
    passes = (np.abs(noise) <= limit).all(axis=(0, 2))
    room, passing = ((limit - np.sign(geometry) * noise) / np.abs(geometry)).min(axis=(0, 2)), float(passes.mean())
    share = np.quantile(room[passes], max(1 - PASS_RATE / passing, 0.03)) if passing > 0.5 else 0.0
    factor = np.linalg.cholesky(variables.T @ variables / _TEST_MACHINES)
    share = max(share, _LEAST_SHARE)
    lucky = float(np.quantile((np.abs(share * geometry + noise) / limit).max(axis=(0, 2)), 0.1))
    return VirtualMachines(variables @ np.linalg.inv(factor).T, share * factor, passing, lucky)


class MachineSource(SharedSource):
    """The errors over one part, less the shift and turn of the whole, which aligning the part takes out."""

    distribution = SIMULATED

    def __init__(self, model: PartModel, conditions: Conditions) -> None:
        instrument, stated, scale = conditions.instrument, conditions.machine, conditions.machine_scale
        machines = virtual_machines(instrument)
        self._instrument, self._machines = instrument, machines._replace(factor=scale * machines.factor)
        cloud = np.vstack([model.origin[None], *(e.base.to_world(e.corners[:4])[0] for e in model.elements.values())])
        cloud = cloud[:: max(1, len(cloud) // 200)]
        self._centre = (cloud.min(axis=0) + cloud.max(axis=0)) / 2
        turns = rotation(np.diag(np.radians(stated.part_rotation_deg or (0.0, 0.0, 0.0))))
        self._turn = turns[2] @ turns[1] @ turns[0]
        self._shift = -self._turn @ self._centre
        if stated.part_origin_mm is not None:
            self._shift = stated.part_origin_mm - np.array(self._instrument.volume) / 2
        rows = twist_rows(cloud[:, None], np.eye(3), self._centre).reshape(-1, 6)
        self._rigid = np.linalg.pinv(rows, rcond=1e-6) @ self._field(cloud).reshape(len(rows), -1)
        self.size = self._rigid.shape[1]

    def displacement(self, probed: ProbedPoints) -> Array:
        return self._field(probed.points) - twist_rows(probed.points[:, None], np.eye(3), self._centre) @ self._rigid

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        drawn = self._machines.draws.take(rng.integers(_TEST_MACHINES, size=trials), axis=0)
        drawn *= rng.choice([-1.0, 1.0], (trials, 1))
        return drawn

    def effect(self, rng: np.random.Generator, trials: int, loading: Array) -> Array:
        effects = self._machines.draws @ loading
        return np.vstack([effects, -effects])[rng.integers(2 * _TEST_MACHINES, size=trials)]

    def _field(self, points: Array) -> Array:
        field = kinematic_field(points @ self._turn.T + self._shift, self._instrument)
        return self._turn.T @ (field.reshape(3 * len(points), -1) @ self._machines.factor).reshape(field.shape)
