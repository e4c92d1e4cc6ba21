"""The runs that the other software must make, and the derivatives that their results give."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cmm_formats.errors import InputError

from ...geometry.pose import Array
from .files import resolutions_of
from .point_effects import PointEffects

#: For each run, its results by name.
Runs = Sequence[Mapping[str, float]]

# One of n points moves a fitted result by about step / n, which must be this many units of the last decimal.
_UNITS, _FEWEST = 10, 5
# A step is no less than the errors that it stands for, so that it meets the corners that they would; in mm.
_LEAST_STEP = 0.001
# Nor more than this share of the feature's size, beyond which the feature's curvature would show.
_SHARE_OF_SIZE = 0.02
_CHECKS = 6


@dataclass(frozen=True, eq=False)
class Schedule:
    """Run 0 has the points as they are. Then each coordinate goes up and down by its step, all points move by each
    set of random errors and by its opposite, and the last run repeats the first.
    """

    #: (N, 3), (N,) and (checks, N, 3), in mm.
    points: Array
    steps: Array
    checks: Array

    def __len__(self) -> int:
        return 2 + 2 * (self.points.size + len(self.checks))

    def points_of(self, run: int) -> Array:
        moved, (pair, down) = self.points.copy(), divmod(run - 1, 2)
        if 0 < run < len(self) - 1:
            sign = -1 if down else 1
            if pair < moved.size:
                moved[divmod(pair, 3)] += sign * self.steps[pair // 3]
            else:
                moved += sign * self.checks[pair - moved.size]
        return moved


@dataclass(frozen=True, eq=False)
class Derivatives:
    """For m results. All are in each result's own unit, and per mm."""

    names: tuple[str, ...]
    values: Array
    #: A, (m, N, 3); and half of what the slopes upward and downward differ by.
    jacobian: Array
    bends: Array
    #: By how much the results of the random runs miss the straight line, (m, 2 * checks).
    misses: Array
    #: The last run less the first, (m,).
    drift: Array
    #: The last decimal of each result; 0 for full precision.
    resolutions: dict[str, float]


def schedule_for(effects: PointEffects, resolution: float, step: float | None) -> Schedule:
    """`resolution` is the last decimal of the results, and 0 for full precision. `step` outranks it."""
    steps = []
    for feature in effects.features:
        assert feature.points is not None
        count, xyz = len(feature.points), feature.points.xyz
        size = float(np.linalg.norm(np.ptp(xyz, axis=0))) or effects.influences.model.size
        chosen = max(min(_UNITS * max(count, _FEWEST) * resolution, _SHARE_OF_SIZE * size), _LEAST_STEP)
        steps += [step or float(f"{chosen:.2g}")] * count
    rng = np.random.default_rng(effects.setup.evaluation.seed)
    return Schedule(effects.points, np.array(steps), np.array([effects.drawn(rng) for _ in range(_CHECKS)]).round(9))


def derivatives(
    schedule: Schedule, runs: Runs, labels: Sequence[str], resolution: float | None, trial_runs: Runs = ()
) -> Derivatives:
    """`labels` say where each run's results came from. With no `resolution`, it is found from all that were seen."""
    names = tuple(runs[0])
    for label, run in zip(labels, runs, strict=True):
        if odd := run.keys() ^ set(names):
            problem = f"and the first run do not both have {', '.join(repr(name) for name in sorted(odd)[:5])}"
            raise InputError(f"this run {problem}", place=label, remedy="Have every run report the same results.")
    table = np.array([[run[name] for name in names] for run in runs], float).T
    values, size, shape = table[:, 0], schedule.points.size, (len(names), *schedule.points.shape)
    ups, downs = table[:, 1:-1:2] - values[:, None], table[:, 2:-1:2] - values[:, None]
    twice = 2 * np.repeat(schedule.steps, 3)
    jacobian, bends = (ups - downs)[:, :size] / twice, (ups + downs)[:, :size] / twice
    straight = jacobian @ schedule.checks.reshape(len(schedule.checks), size).T
    misses = np.hstack([ups[:, size:] - straight, downs[:, size:] + straight])
    decimals = resolutions_of([*runs, *trial_runs]) if resolution is None else dict.fromkeys(names, resolution)
    drift = table[:, -1] - values
    return Derivatives(names, values, jacobian.reshape(shape), bends.reshape(shape), misses, drift, decimals)
