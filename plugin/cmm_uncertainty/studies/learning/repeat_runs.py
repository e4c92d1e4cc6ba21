"""Repeatability and drift, from runs of one program on one part.

Each point is compared with itself in the other runs, so the part's form and the machine's geometry drop out.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtri, ndtri, stdtrit

from cmm_formats.errors import InputError
from cmm_formats.text.decoding import fold

from ...geometry.frames import twist_rows
from ...geometry.least_squares import distances
from ...geometry.pose import Array, unit
from ...model.element import Element
from ...model.part import PartModel
from ...setup.learned import Estimate, Record, RepeatLesson
from ...sources.drift import run_clock, turns_of, walk
from ...sources.signature.choice import SCAN_POINTS

FEWEST_RUNS = 3
# Points of two runs are the same if they lie within the first of these, in mm; two of one run, within the second.
_SAME_POINT, _SAME_PLACE = 0.5, 0.1
_FEWEST_DEGREES = 10
# A motion counts as seen if its estimate in one run has no more than so many times the noise of one point.
_NOISE_GAIN = 3.0
# A place that is probed again shows the drift if this share of the run lies between.
_LATER = 0.3


@dataclass(frozen=True, eq=False)
class Repeated:
    """One feature: as the first run had it, and each run's distances from that (runs, n), less their mean."""

    element: Element
    deviations: Array
    #: The mean of the runs' points (n, 3), and the drift's line and bends at their times (n, 7).
    points: Array
    walk: Array

    @property
    def normals(self) -> Array:
        return self.element.layout.normals @ self.element.base.axes[0]


def repeat_lesson(runs: Sequence[PartModel], record: Record) -> tuple[RepeatLesson, list[str]]:
    """The lesson, and what was passed over."""
    if len(runs) < FEWEST_RUNS:
        raise InputError(f"{len(runs)} runs are too few", place="--repeat", remedy=f"Give {FEWEST_RUNS}, or better 10.")
    features, notes = _repeated(runs)
    normals, points = np.vstack([f.normals for f in features]), np.vstack([f.points for f in features])
    deviations, times = np.hstack([f.deviations for f in features]), np.vstack([f.walk for f in features])
    # A run may be aligned anew, be warmer, and have its tip qualified anew. None of that is drift.
    middle, sides = points.mean(axis=0), np.concatenate([np.full(len(f.points), f.element.outward) for f in features])
    anew = np.column_stack([twist_rows(points, normals, middle), ((points - middle) * normals).sum(axis=1), sides])
    line, bend = normals * times[:, :1], normals * times[:, 1:2]
    noise = _repeatability(features, deviations, np.hstack([anew, line]))
    x, y, z = (_drift(deviations, anew, line, bend, axis, noise.um / 1e3) for axis in range(3))
    steady = _steady(points, normals * sides[:, None], times[:, 0])
    return RepeatLesson(record, len(runs), noise, (x, y, z), steady), notes


def _repeated(runs: Sequence[PartModel]) -> tuple[list[Repeated], list[str]]:
    by_name = [_probed(run) for run in runs]
    features, unlike, clock = [], [], run_clock(runs[0])
    for key, first in by_name[0].items():
        others = [run[key].points for run in by_name if key in run and len(run[key].layout) == len(first.layout)]
        if len(others) < len(runs) or np.abs(np.array(others) - others[0]).max() > _SAME_POINT:
            unlike.append(first.feature.name)
            continue
        seen = np.vstack([distances(first.base, points[None]) for points in others])
        times = walk(clock, turns_of(first, runs[0]))
        features.append(Repeated(first, seen - seen.mean(axis=0), np.mean(others, axis=0), times))
    if not features:
        remedy = "Export the probed points, from one program, in one coordinate system."
        raise InputError("no feature has the same points in every run", place="--repeat", remedy=remedy)
    note = f"These lack the same points in every run, and were left out: {', '.join(unlike)}."
    return features, [note] * bool(unlike)


def _probed(run: PartModel) -> dict[tuple[str, int], Element]:
    """By name, and by turn among those of that name. A point probed from an unknown side shows nothing."""
    found, uses = {}, Counter[str]()
    for element in (run.elements[fid] for fid in run.order if fid in run.elements):
        if element.basis == "points" and not element.bases and not element.is_freeform and element.sided:
            name = fold(element.feature.name)
            uses[name] += 1
            found[name, uses[name]] = element
    return found


def _left(rows: Array, columns: Array) -> tuple[Array, int]:
    """What the columns (n, k) leave of rows (..., n), and its degrees of freedom. A column of mere tilt is none."""
    lengths = np.linalg.norm(columns, axis=0)
    real = lengths > 0.01 * len(columns) ** 0.5
    vectors, values, _ = np.linalg.svd(columns[:, real] / lengths[real], full_matrices=False)
    span = vectors[:, values > 1e-3]
    return rows - rows @ span @ span.T, len(span) - span.shape[1]


def _repeatability(features: list[Repeated], deviations: Array, motions: Array) -> Estimate:
    """From within the features, where drift is all but a straight line. Failing that, from the whole run."""
    parts, runs = [], len(deviations)
    for feature in features:
        count = len(feature.points)
        times = np.linspace(-1, 1, count)[:, None]
        drift = [feature.normals * times**power for power in range(1, 4 if count >= SCAN_POINTS else 2)]
        parts.append(_left(feature.deviations, np.hstack([feature.element.layout.columns.T, *drift])))
    if sum(freedom for _, freedom in parts) * (runs - 1) < _FEWEST_DEGREES:
        parts = [_left(deviations, motions)]
    freedom = sum(each for _, each in parts) * (runs - 1)
    if freedom < _FEWEST_DEGREES:
        raise InputError("the runs have too few points", place="--repeat", remedy="Give more runs, or more points.")
    variance = sum(float((left**2).sum()) for left, _ in parts) / freedom
    if variance < 1e-12:
        remedy = "Give real runs, exported with five decimals or more."
        raise InputError("the runs' points do not differ", place="--repeat", remedy=remedy)
    return _estimate(variance, freedom)


def _drift(deviations: Array, anew: Array, line: Array, bend: Array, axis: int, noise: float) -> Estimate | None:
    """From how the runs' straight lines scatter. If they bend more than a random walk does, that is what is used."""
    straight = _scatter(deviations, line, axis, anew, noise)
    bent = _scatter(deviations, bend, axis, np.hstack([anew, line]), noise)
    return replace(straight, used_um=max(straight.used_um, bent.used_um)) if straight and bent else straight


def _scatter(deviations: Array, motions: Array, axis: int, others: Array, noise: float) -> Estimate | None:
    own, _ = _left(motions[:, axis], np.hstack([others, np.delete(motions, axis, axis=1)]))
    if (strength := float(own @ own)) < _NOISE_GAIN**-2:
        return None
    return _estimate(float((deviations @ own / strength).var(ddof=1)), len(deviations) - 1, noise**2 / strength)


def _estimate(variance: float, freedom: int, of_noise: float = 0.0) -> Estimate:
    """What is used gives a normal distribution the 95 % interval of Student's t."""
    factors = (1, freedom / chdtri(freedom, 0.025), freedom / chdtri(freedom, 0.975))
    widened = (stdtrit(freedom, 0.975) / ndtri(0.975)) ** 2
    return Estimate(*(round(1e3 * math.sqrt(max(variance * f - of_noise, 0)), 4) for f in (*factors, widened)))


def _steady(points: Array, normals: Array, times: Array) -> float | None:
    """The drift that all runs share, in µm on the worst axis. It shows only where a run comes back to a place."""
    early, late = KDTree(points).query_pairs(_SAME_PLACE, output_type="ndarray").T
    again = (np.abs(times[late] - times[early]) > _LATER) & ((normals[early] * normals[late]).sum(axis=1) > 0.9)
    if not again.any():
        return None
    early, late = early[again], late[again]
    along = unit(normals[early] + normals[late])
    moved = ((points[late] - points[early]) * along).sum(axis=1)
    drift = np.linalg.lstsq(along * (times[late] - times[early])[:, None], moved, rcond=0.1)[0]
    return round(1e3 * float(np.abs(drift).max()), 4)
