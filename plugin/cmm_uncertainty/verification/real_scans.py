"""The coverage test on real surfaces: dense scans are thinned, and the full scan stands for the truth.

The thinned points share their machine, probe and temperature with the full scan. So this tests the model of the
surface between and beyond the points, and by default the other sources are left out. No extent is stated.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cmm_formats.errors import InputError
from cmm_formats.inspection import Characteristic, Feature, Inspection, Part, PointSet, Shape

from .cases import Case
from .running import TRIALS, Annotate, Progress, for_each, results_by_id
from .scans import Scan, nearest_by_angle, no_dense_scan, scans_of
from .scores import Coverage, Outcome, score
from .simulation.callouts import FORMS
from .simulation.figures import Array, least_squares, minimum_zone

_FORM_ALONE = {"evaluation": {"sources": ["form"]}}


@dataclass(frozen=True)
class Thinning:
    kind: str
    #: Along a line, round a circle or each of a cylinder's three sections, or along each side of a plane.
    count: int
    arc_deg: float = 360.0

    @property
    def points(self) -> int:
        return self.count * {"plane": self.count, "cylinder": 3}.get(self.kind, 1)


THINNINGS = (
    *(Thinning("circle", count) for count in (8, 16, 36)),
    *(Thinning("circle", count, 180) for count in (8, 16)),
    *(Thinning("cylinder", count) for count in (6, 12)),
    *(Thinning("line", count) for count in (5, 10, 20)),
    *(Thinning("plane", count) for count in (3, 4, 5, 7)),
)


def thinned(scan: Scan, how: Thinning, phase: float) -> Array:
    """The scanned points nearest to an even pattern.

    A `phase` from 0 to 1 turns a pattern through all that is new, or moves it from the edges to half a spacing inside.
    """
    if how.kind in ("circle", "cylinder"):
        whole = how.arc_deg == 360
        turns = np.linspace(0, how.arc_deg, how.count, not whole) + phase * 360 / (how.count if whole else 1)
        levels = sorted({0, len(scan.sections) // 2, len(scan.sections) - 1})
        return np.vstack([nearest_by_angle(scan.sections[level], turns) for level in levels])
    points, shares = scan.points, np.linspace(phase / how.count / 2, 1 - phase / how.count / 2, how.count)
    places = points[:, 2:] if how.kind == "line" else points[:, :2]
    grid = np.stack(np.meshgrid(*[shares] * places.shape[1]), axis=-1).reshape(-1, places.shape[1])
    targets = places.min(axis=0) + grid * np.ptp(places, axis=0)
    return points[np.unique([((places - target) ** 2).sum(axis=1).argmin() for target in targets])]


def run_real_scans(
    inspection: Inspection | Sequence[Scan],
    *,
    phases: int = 12,
    seed: int = 0,
    model: str = "field",
    setup: Mapping[str, Any] | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
    trials: int = TRIALS,
    annotate: Annotate | None = None,
) -> Coverage:
    """Thin every scan, of an inspection or a list, in each way at so many phases.

    The phases of one scan are not independent trials.
    """
    scans = scans_of(inspection) if isinstance(inspection, Inspection) else inspection
    if not scans:
        raise no_dense_scan(inspection.path if isinstance(inspection, Inspection) else None)
    if phases < 1:
        raise InputError("there are no phases to thin at", remedy="Ask for 1 or more.")
    tables: dict[str, Any] = dict(_FORM_ALONE if setup is None else setup)
    tables["form"] = {**tables.get("form", {}), "model": model}
    rows = for_each(partial(_outcomes, phases, tables, trials, seed, annotate), scans, jobs, progress)
    groups: dict[Case, list[Outcome]] = {}
    for case, outcome in sorted((pair for row in rows for pair in row), key=lambda pair: pair[0].family):
        groups.setdefault(case, []).append(outcome)
    pooled = score([outcome for group in groups.values() for outcome in group])
    return Coverage(model, "points", tuple((case, score(group)) for case, group in groups.items()), pooled)


def _outcomes(
    phases: int, setup: dict[str, Any], trials: int, seed: int, annotate: Annotate | None, scan: Scan
) -> list[tuple[Case, Outcome]]:
    truth, found = scan.true_values(), []
    for how, phase in _patterns(scan, phases):
        given = results_by_id(annotate, _export(scan, thinned(scan, how, phase)), setup, trials, seed)
        for key, value in truth.items():
            answer = given.get(key)
            outcome = Outcome(value, None) if answer is None else Outcome(value, answer.interval, answer.reproduced)
            found.append((_case(key, how), outcome))
    return found


def _patterns(scan: Scan, phases: int) -> Iterator[tuple[Thinning, float]]:
    """Those that leave out half of the points or more."""
    for how in THINNINGS:
        if how.kind == scan.figure.kind and 2 * how.points <= len(scan.points):
            yield from ((how, phase) for phase in np.linspace(0, 1, phases, endpoint=not scan.figure.sizes).tolist())


def _case(key: str, how: Thinning) -> Case:
    family = key if key == "diameter" else FORMS[how.kind].replace("circularity", "roundness")
    span = how.kind if how.kind in ("line", "plane") else f"{'whole' if how.arc_deg == 360 else 'half'} {how.kind}"
    name = f"{family}_{span.replace(' ', '_')}_{how.points}"
    return Case(name, family, f"{span}, {how.points} points", how.points, how.arc_deg)


def _export(scan: Scan, points: Array) -> Inspection:
    """What a CMM would export that took only these points. A round feature is taken to be a shaft."""
    figure, kind = least_squares(scan.figure, points), scan.figure.kind
    nominal = Shape(direction=(0.0, 0.0, 1.0), secondary=(1.0, 0.0, 0.0) if kind == "line" else None)
    feature = Feature("SCAN", "SCAN", kind, nominal, internal=False if figure.sizes else None, points=PointSet(points))
    values = [Characteristic("form", "form", FORMS[kind], value=minimum_zone(figure, points), features=("SCAN",))]
    if figure.sizes:
        values.append(Characteristic("diameter", "diameter", "diameter", value=2 * figure.sizes[0], features=("SCAN",)))
    return Inspection((Part("1", features=(feature,), characteristics=tuple(values)),))
