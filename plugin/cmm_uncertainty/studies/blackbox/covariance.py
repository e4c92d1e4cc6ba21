"""T = A S A^T, source by source, and the reasons to doubt it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cmm_formats.errors import InputError, suggestion
from cmm_formats.findings import code_of
from cmm_formats.inspection import Characteristic
from cmm_formats.results import Contribution, Source

from ...core.distributions import Student
from ...geometry.pose import Array
from ...results.assumptions import general_assumptions, part_assumptions
from ...setup.sections import matches
from ...sources.terms import direct_terms
from ...version import __version__
from .differences import Derivatives, Schedule
from .point_effects import PointEffects

# Shares of u, or of the derivatives, from which a flaw is worth a warning.
_BENT, _MISSED, _PEAKS, _ROUNDED = 0.2, 0.15, 0.2, 0.2
# The assumptions that [[pattern]] replaces. The other software sees the probed points alone.
_OF_PATTERNS = ("assumed-even-probing", "assumed-extents", "assumed-extent-beyond-points")


@dataclass(frozen=True)
class BlackBoxValue:
    """One result of the other software. `unit` is mm unless the result was named as an angle."""

    name: str
    unit: str
    value: float
    u: float
    k: float | None
    U: float
    #: The value less the mean of the true value.
    bias: float
    budget: tuple[Contribution, ...]
    #: Its last decimal; 0 for full precision.
    resolution: float
    #: Why U should not be relied on. Empty for a sound one.
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class BlackBoxResult:
    version: str
    input: Source
    seed: int
    coverage: float
    values: tuple[BlackBoxValue, ...]
    #: T, in the order and units of `values`.
    covariance: tuple[tuple[float, ...], ...]
    #: The step for each feature, in mm.
    steps: dict[str, float]
    runs: int
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]


def propagated(effects: PointEffects, schedule: Schedule, found: Derivatives, angles: Sequence[str]) -> BlackBoxResult:
    for name in angles:
        if not any(matches(each, name) for each in found.names):
            raise InputError(f"there is no result '{name}'", place="--angles", remedy=suggestion(name, found.names))
    setup, values = effects.setup, []
    by_source, means, estimated = _by_source(effects, found.jacobian)
    total = sum(by_source.values(), np.zeros((len(found.names),) * 2))
    for index, name in enumerate(found.names):
        variances = {each: float(matrix[index, index]) for each, matrix in by_source.items()}
        is_angle, resolution = matches(name, tuple(angles)), found.resolutions[name]
        scale = math.degrees(1) if is_angle else 1.0
        stand_in = Characteristic(name, name, "", "angle" if is_angle else "length", resolution=resolution / scale)
        warnings = _warnings(effects, schedule, found, index, math.sqrt(max(total[index, index], 0)))
        for term in direct_terms(stand_in, effects.influences.conditions):
            variances[term.source] = variances.get(term.source, 0.0) + (term.u * scale) ** 2
        total[index, index] = variance = sum(variances.values())
        u, freedom = math.sqrt(variance), variance**2 / estimated[index] if estimated[index] > 0 else math.inf
        expanded = Student(float(means[index]), u, freedom).half_width(setup.decision.coverage)
        lines = (Contribution(each, math.sqrt(v)) for each, v in variances.items() if v > 1e-12 * variance)
        budget = tuple(sorted(lines, key=lambda line: -line.u))
        values.append(
            BlackBoxValue(
                name, "deg" if is_angle else "mm", float(found.values[index]), u, expanded / u if u > 1e-13 else None,
                expanded, -float(means[index]) + 0.0, budget, resolution, warnings,
            )
        )  # fmt: skip
    firsts = np.cumsum([0, *(len(feature.points or ()) for feature in effects.features)])
    steps = {feature.name: float(schedule.steps[row]) for feature, row in zip(effects.features, firsts, strict=False)}
    return BlackBoxResult(
        __version__, Source.of(effects.inspection), setup.evaluation.seed, setup.decision.coverage, tuple(values),
        tuple(map(tuple, total.tolist())), steps, len(schedule), _assumptions(effects), _notes(effects),
    )  # fmt: skip


def _by_source(effects: PointEffects, jacobian: Array) -> tuple[dict[str, Array], Array, Array]:
    """Each source's (m, m); the mean of the true less the measured results; and Welch-Satterthwaite's denominator."""
    flat, influences = jacobian.reshape(len(jacobian), -1), effects.influences
    found = {name: (flat * each.ravel()) @ flat.T for name, each in effects.independent.items()}
    means, estimated = np.zeros(len(flat)), np.zeros(len(flat))

    def add(name: str, matrix: Array) -> None:
        found[name] = found.get(name, 0.0) + matrix

    for name, displacement in effects.shared.items():
        loadings = flat @ displacement.reshape(flat.shape[1], -1)
        add(name, loadings @ loadings.T)
        means -= loadings.sum(axis=1) * influences.shared[name].mean
    if not influences.conditions.keeps("form"):
        return found, means, estimated
    loose = (jacobian * effects.loose_normals).sum(axis=2) * effects.loose_form
    add("form", loose @ loose.T)
    for feature in effects.fitted:
        # Form leaves the whole surface's fit a step away from the points' fit. The points are moved by that step.
        own, used = influences[feature.fid], np.ix_(feature.steps, feature.steps)
        gradient = (jacobian[:, feature.rows] * feature.normals).sum(axis=2) @ feature.moves
        add("form", gradient @ own.covariances["form"][used] @ gradient.T)
        means += gradient @ (own.mean - own.offset)[feature.steps]
        if own.residual_whole is not None:
            estimated += np.diag(gradient @ own.residual_whole[used] @ gradient.T) ** 2 / own.freedom
    return found, means, estimated


def _warnings(effects: PointEffects, schedule: Schedule, found: Derivatives, index: int, u: float) -> tuple[str, ...]:
    slopes, bends, warnings = found.jacobian[index], found.bends[index], []
    resolution = found.resolutions[found.names[index]]
    if abs(found.drift[index]) > max(1.5 * resolution, 0.01 * u, 1e-12):
        warnings.append("The same points gave two different results, so its differences are no derivatives.")
    power = float((slopes**2).sum())
    if not power and not bends.any():
        words = "No step of any point changed it: it is a constant, or has too few decimals. Its U is not known."
        return (*warnings, words)
    # What rounding alone puts into each slope that it touches. It puts three times that into a bend.
    blur = resolution**2 / 24 / schedule.steps[:, None] ** 2 * ((slopes != 0) | (bends != 0))
    bent = float((bends**2).sum()) - 7 * blur.sum() > _BENT**2 * power
    missed = float((found.misses[index] ** 2).mean()) - resolution**2 / 2 > (_MISSED * u) ** 2 + 1e-22
    if blur.sum() > _ROUNDED**2 * power:
        warnings.append("Its decimals are too few for the step, which blurs u. Report more, or give a larger step.")
    if bent or missed:
        warnings.append(
            "It is not smooth over the size of the errors, as at a maximum, a minimum zone or a position near zero. "
            "The linear law does not hold, and U may be far off: `cmmu annotate` uses Monte Carlo for such values."
        )
    peaks = 0.0
    for feature in effects.fitted:
        along = (slopes[feature.rows] * feature.normals).sum(axis=1)
        peaks += float(((along - feature.moves @ np.linalg.lstsq(feature.moves, along, rcond=None)[0]) ** 2).sum())
    if peaks - blur.sum() > _PEAKS**2 * power:
        warnings.append(
            "It rests on single points and not only on least-squares features, as a form value or a contacting fit "
            "does. U leaves out the peaks that the points missed, and is too small."
        )
    if float((slopes.sum(axis=0) ** 2).sum()) - 9 * blur.sum() > 0.01 * power:
        warnings.append(
            "It moves with the whole part, so it rests on an alignment whose points are not in the file, and U leaves "
            "that out. Add the datums' points, and have the software align on them."
        )
    return tuple(warnings)


def _assumptions(effects: PointEffects) -> tuple[str, ...]:
    influences = effects.influences
    assumed = [
        *general_assumptions(influences.conditions),
        *part_assumptions(influences, effects.setup, {"points"}, False),
    ]
    assumed = [text for text in assumed if code_of(text) not in _OF_PATTERNS]
    if effects.unfitted and influences.conditions.keeps("form"):
        assumed.append(
            f"No feature could be fitted to {', '.join(effects.unfitted)}, so each point has its own form deviation, "
            f"of standard deviation {effects.loose_form * 1e3:.2g} µm ([form] typical_um, [[feature]] type)."
        )
    units = "The results are in mm, or in degrees where named as angles (--angles), and U is for a normal distribution."
    return (*assumed, units, *effects.inspection.assumptions)


def _notes(effects: PointEffects) -> tuple[str, ...]:
    model = effects.influences.model
    elements = (model.elements[feature.fid] for feature in effects.fitted)
    notes = [note for element in elements for note in element.value_notes]
    typed = [extra.name for extra in effects.setup.extra if extra.types is not None]
    notes += [f"[[extra]] '{name}' goes by type, which these results lack, and is left out." for name in typed]
    return (*effects.inspection.notes, *notes)
