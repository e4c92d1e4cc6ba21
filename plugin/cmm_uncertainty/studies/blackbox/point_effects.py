"""S, the covariance of the probed points, as factors: what each of our sources does to each coordinate."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from cmm_formats.errors import InputError
from cmm_formats.inspection import Feature, Inspection, Part, PointSet

from ...evaluation.preparation import prepare
from ...geometry.pose import Array
from ...model.element import Element
from ...model.part import PartModel
from ...setup.sections import Setup
from ...sources import INDEPENDENT
from ...sources.drift import turns_of
from ...sources.form.prior import PEAK_TO_RMS
from ...sources.influences import Influences
from ...sources.probe import styli_of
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


@dataclass(eq=False)
class PointEffects:
    """Arrays have one row for each point of `features`, in that order."""

    inspection: Inspection
    features: tuple[Feature, ...]
    influences: Influences
    setup: Setup
    #: By source: variances (N, 3); and displacements (N, 3, variables) for variables of variance 1.
    independent: dict[str, Array] = field(default_factory=dict)
    shared: dict[str, Array] = field(default_factory=dict)
    fitted: list[Fitted] = field(default_factory=list)
    #: The features that we cannot fit, by name, and the directions (N, 3) in which their form acts; else zero.
    unfitted: list[str] = field(default_factory=list)
    loose_normals: Array = field(default_factory=lambda: np.zeros((0, 3)))

    @property
    def points(self) -> Array:
        return np.vstack([feature.points.xyz for feature in self.features if feature.points is not None])

    @property
    def loose_form(self) -> float:
        """The standard deviation of each point's own form deviation, on the features that we cannot fit."""
        return self.influences.levels.expected().typical / PEAK_TO_RMS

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
    found = PointEffects(inspection, features, Influences(model, conditions, prepared.levels), setup)
    found.unfitted = [feature.name for feature in features if feature.id in loose]
    elements = [(model.elements[each.id], f.id in loose) for f in features for each in loose.get(f.id, [f])]
    points, outward, styli, loose_normals, start = [], [], list[str](), [], 0
    for element, is_loose in elements:
        count, normals = len(element.layout), element.layout.normals @ element.base.axes[0]
        own = styli_of(element, setup.probe)
        points.append(element.points)
        outward.append(element.outward * element.sided * normals)
        styli += own if len(own) > 1 else own * count
        loose_normals.append(normals * element.sided if is_loose else 0 * normals)
        if not is_loose and element.base.kind != "point":
            steps = list(element.shape.surface.steps)
            found.fitted.append(
                Fitted(element.feature.id, slice(start, start + count), normals, -element.layout.columns.T, steps)
            )
        start += count
    found.loose_normals = np.vstack(loose_normals)
    for name, variances_of in INDEPENDENT.items():
        if setup.keeps(name):
            found.independent[name] = np.vstack([variances_of(e, conditions.instrument) for e, _ in elements])
    if setup.keeps("form") and loose:
        unsided = np.concatenate([[is_loose and not e.sided] * len(e.layout) for e, is_loose in elements])
        found.independent["form"] = np.outer(unsided, np.full(3, found.loose_form**2))
    turns = np.concatenate([turns_of(element, model) for element, _ in elements])
    scanned = np.concatenate([np.full(len(element.layout), element.scanned) for element, _ in elements])
    probing = ProbedPoints(np.vstack(points), np.vstack(outward), tuple(styli), turns, scanned)
    found.shared = {name: source.displacement(probing) for name, source in found.influences.shared.items()}
    return found


def _is_fitted(element: Element | None) -> bool:
    return element is not None and element.basis == "points" and not element.bases and not element.is_freeform


def _as_points(feature: Feature) -> list[Feature]:
    """Each point as a feature, so that machine, probe and temperature act on it as on any other."""
    points = feature.points
    assert points is not None

    def single(index: int) -> PointSet:
        row = slice(index, index + 1)
        normals, uncertainties = (
            None if each is None else each[row] for each in (points.normals, points.uncertainties)
        )
        normals = normals if normals is not None and np.isfinite(normals).all() and normals.any() else None
        return PointSet(
            points.xyz[row], None, normals, uncertainties, points.styli and points.styli[row], points.resolution
        )

    return [Feature(f"{feature.id}\0{i}", feature.name, "point", points=single(i)) for i in range(len(points))]
