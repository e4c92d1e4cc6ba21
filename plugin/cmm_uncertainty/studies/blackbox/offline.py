"""Software that cannot be called: write a point file for each run, and later read a result file for each."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cmm_formats.errors import InputError
from cmm_formats.plain_data import from_table, to_table
from cmm_formats.registry import file_bytes, input_set

from ...files.atomic import folder_aside, publish, write_atomically
from ...geometry.pose import Array
from .covariance import BlackBoxResult, propagated
from .differences import Schedule, derivatives, schedule_for
from .files import point_file, results_in
from .point_effects import PointEffects

MANIFEST, POINTS, RESULTS = "runs.json", "points", "results"


@dataclass(frozen=True)
class Manifest:
    """What the second step must know of the first. The setup may change between them."""

    format: int
    points_sha256: str
    steps: tuple[float, ...]
    checks: tuple[tuple[float, ...], ...]


def write_runs(effects: PointEffects, folder: Path, resolution: float, step: float | None) -> int:
    """Returns the number of runs. Their files and the manifest appear together."""
    if any(folder.glob(f"{POINTS}/*")) or any(folder.glob(f"{RESULTS}/*")) or (folder / MANIFEST).exists():
        remedy = "Empty it or choose another, so that old results cannot be taken for new ones."
        raise InputError("already holds runs", file=folder, remedy=remedy)
    schedule = schedule_for(effects, resolution, step)
    checks = tuple(tuple(check.ravel().tolist()) for check in schedule.checks)
    manifest = Manifest(1, _digest(schedule.points), tuple(schedule.steps.tolist()), checks)
    with folder_aside(folder) as aside:
        for run in range(len(schedule)):
            points = point_file(effects.features, schedule.points_of(run))
            write_atomically(aside / POINTS / f"{_label(run)}.csv", points)
        write_atomically(aside / MANIFEST, json.dumps(to_table(manifest)) + "\n")
        (aside.parent / RESULTS).mkdir(exist_ok=True)
        publish(aside, folder)
    return len(schedule)


def read_runs(effects: PointEffects, folder: Path, resolution: float | None, angles: Sequence[str]) -> BlackBoxResult:
    schedule = _schedule(folder / MANIFEST, effects.points)
    paths = _result_files(folder / RESULTS, len(schedule))
    answers = [results_in(path, effects.setup.input) for path in paths]
    found = derivatives(schedule, [results for results, _ in answers], [str(path) for path in paths], resolution)
    return propagated(effects, schedule, found, [*angles, *answers[0][1]])


def _schedule(path: Path, points: Array) -> Schedule:
    remedy = "Give the folder that `cmmu blackbox write` made, with the same input."
    try:
        manifest = from_table(Manifest, json.loads(file_bytes(path)))
        if manifest.format != 1 or manifest.points_sha256 != _digest(points):
            raise InputError("was written for other points, or by another version")
        steps, checks = np.reshape(manifest.steps, len(points)), np.reshape(manifest.checks, (-1, *points.shape))
    except InputError as error:
        raise InputError(error.problem, file=path, place=error.place, remedy=remedy) from None
    except ValueError as error:
        raise InputError(f"is damaged ({error})", file=path, remedy=remedy) from None
    return Schedule(points, steps, checks)


def _result_files(folder: Path, count: int) -> list[Path]:
    found: dict[int, set[Path]] = {}
    for path in folder.glob("*"):
        if (match := re.match(r"run-(\d{5})(?!\d)", path.name, re.IGNORECASE)) and path.is_file():
            leading = input_set(path)[0]
            found.setdefault(int(match[1]), set()).add(leading if leading.exists() else path)
    if missing := [_label(run) for run in range(count) if run not in found]:
        problem = f"lacks the results of {len(missing)} of {count} runs: {', '.join(missing[:5])}"
        remedy = "Evaluate each point file, and save its results here under a name that starts like its own."
        raise InputError(problem + (" and more" if len(missing) > 5 else ""), file=folder, remedy=remedy)
    for paths in found.values():
        if len(paths) > 1:
            names = ", ".join(sorted(path.name for path in paths))
            raise InputError(f"has several results for one run: {names}", file=folder, remedy="Keep one.")
    return [found[run].pop() for run in range(count)]


def _label(run: int) -> str:
    return f"run-{run:05d}"


def _digest(points: Array) -> str:
    return hashlib.sha256((points.round(9) + 0.0).astype("<f8").tobytes()).hexdigest()
