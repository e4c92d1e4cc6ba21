"""S, the covariance of the probed points, as factors: what each of our sources does to each coordinate."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from cmm_formats.errors import InputError
from cmm_formats.inspection import Feature, Inspection, Part

from ...evaluation.preparation import prepare
from ...geometry.pose import Array
from ...model.element import Element
from ...model.part import PartModel
from ...setup.sections import Setup
from ...sources import INDEPENDENT
from ...sources.form.prior import PEAK_TO_RMS
from ...sources.influences import Influences
from ...sources.shared import ProbedPoints

#: Each point costs six runs of the other software.
MOST_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Fitted:
    """A feature that we can fit: where its points are among all, and how they move with it."""

    fid: str
    rows: slice
    #: Unit vectors along which the distance from the surface grows, (n, 3).
    normals: Array
    #: How far each point moves along its normal for each step of the feature, (n, p), and which steps those are.
    moves: Array
    steps: list[int]


@dataclass(frozen=True, eq=False)
class PointEffects:
    """Arrays have one row for each point of `features`, in that order."""

    inspection: Inspection
    features: tuple[Feature, ...]
    influences: Influences
    setup: Setup
    #: By source: variances (N, 3); and displacements (N, 3, variables) for variables of variance 1.
    independent: dict[str, Array]
    shared: dict[str, Array]
    fitted: list[Fitted]
    #: The features that we cannot fit, by name, and the directions (N, 3) in which their form acts; else zero.
    unfitted: list[str]
    loose_normals: Array
    #: The standard deviation of each point's own form deviation on those features.
    loose_form: float

    @property
    def points(self) -> Array:
        return np.vstack([feature.points.xyz for feature in self.features if feature.points is not None])

    def drawn(self, rng: np.random.Generator) -> Array:
        """One set of measuring errors, (N, 3)."""
        shape = self.loose_normals.shape
        total = sum((np.sqrt(each) * rng.standard_normal(shape) for each in self.independent.values()), np.zeros(shape))
        return sum((each @ rng.standard_normal(each.shape[2]) for each in self.shared.values()), total)


def _only_part(inspection: Inspection, name: str | None) -> Part:
    chosen = [part for part in inspection.parts if name in (None, part.id, part.serial)]
    if len(chosen) != 1:
        known = ", ".join(part.serial or part.id for part in inspection.parts[:10])
        problem = f"holds {len(chosen)} parts" + (f" named '{name}'" if name else "")
        raise InputError(problem, file=inspection.path, remedy=f"Choose one with --part: {known}.")
    return chosen[0]


def _probed_features(part: Part, inspection: Inspection) -> tuple[Feature, ...]:
    """The features that have points, each with a name of its own."""
    probed = [feature for feature in part.features if feature.points is not None and len(feature.points)]
    count = sum(len(feature.points or ()) for feature in probed)
    if not count:
        remedy = "Give a point list or an export with points, or add the points with --points."
        raise InputError("holds no probed points", file=inspection.path, remedy=remedy)
    if count > MOST_POINTS:
        problem = f"has {count:,} points, which would take {6 * count:,} runs; the limit is {MOST_POINTS:,} points"
        raise InputError(problem, file=inspection.path, remedy="Thin the scans, or use `cmmu annotate`.")
    uses = Counter(feature.name for feature in probed)
    return tuple(f if uses[f.name] == 1 else replace(f, name=f"{f.name}#{f.id}") for f in probed)


def point_effects(inspection: Inspection, serial: str | None, setup: Setup) -> PointEffects:
    part = _only_part(inspection, serial)
    features = _probed_features(part, inspection)
    part = replace(part, features=tuple(replace(feature, whole_set=None) for feature in part.features))
    prepared = prepare(replace(setup, evaluation=replace(setup.evaluation, cad=None)), (part,), inspection.machine)
    model, conditions = PartModel(part, prepared.strategy), prepared.conditions
    loose = {f.id: _as_points(model.features[f.id]) for f in features if not _is_fitted(model.elements.get(f.id))}
    if loose:
        # Drift goes by the order of the features. Without it the loose points come last, which fixes the seeds.
        listed = part.features if conditions.drift else sorted(part.features, key=lambda f: f.id in loose)
        part = replace(part, features=tuple(each for f in listed for each in loose.get(f.id, [f])))
        model = PartModel(part, prepared.strategy)
    influences, loose_form = (
        Influences(model, conditions, prepared.levels),
        prepared.levels.expected().typical / PEAK_TO_RMS,
    )
    elements = [model.elements[each.id] for f in features for each in loose.get(f.id, [f])]
    each_element = [influences.probed_points(element, np.arange(len(element.layout))) for element in elements]
    probed = ProbedPoints(*map(np.concatenate, zip(*each_element, strict=True)))
    shared = {name: source.displacement(probed) for name, source in influences.shared.items()}
    independent = {
        name: np.vstack([variances_of(element, conditions.instrument) for element in elements])
        for name, variances_of in INDEPENDENT.items()
        if setup.keeps(name)
    }
    is_loose = np.concatenate([np.full(len(f.points or ()), f.id in loose) for f in features])
    if setup.keeps("form") and loose:
        # Where the side from which a point was probed is unknown, its form may lie along any axis.
        independent["form"] = np.outer(is_loose & ~probed.normals.any(axis=1), np.full(3, loose_form**2))
    unfitted, normals = [f.name for f in features if f.id in loose], probed.normals * is_loose[:, None]
    return PointEffects(
        inspection, features, influences, setup, independent, shared, _fitted(elements), unfitted, normals, loose_form
    )


def _fitted(elements: list[Element]) -> list[Fitted]:
    found, start = [], 0
    for element in elements:
        rows = slice(start, start + len(element.layout))
        if element.base.kind != "point":
            normals, steps = element.layout.normals @ element.base.axes[0], list(element.shape.surface.steps)
            found.append(Fitted(element.feature.id, rows, normals, -element.layout.columns.T, steps))
        start = rows.stop
    return found


def _is_fitted(element: Element | None) -> bool:
    return element is not None and element.basis == "points" and not element.bases and not element.is_freeform


def _as_points(feature: Feature) -> list[Feature]:
    """Each point as a feature, so that machine, probe and temperature act on it as on any other."""
    assert feature.points is not None
    found = []
    for index in range(len(feature.points)):
        point = replace(feature.points.take(np.array([index])), tip_radii=None)
        if point.normals is not None and not (np.isfinite(point.normals).all() and point.normals.any()):
            point = replace(point, normals=None)
        found.append(Feature(f"{feature.id}\0{index}", feature.name, "point", points=point))
    return found
