"""The GUM's linear law, T = A S A^T, summed source by source."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.distributions import Student
from ..geometry.pose import STEP, Array
from ..model.trials import AsMeasured, Trials
from ..sources.influences import Influences
from .measurand import Measurand

# Central differences take this share of each step's own standard uncertainty, within these bounds in mm or radians.
_DIFFERENCE, _SMALLEST, _LARGEST = 0.02, 1e-8, 1e-5
# The model counts as linear if, at some random errors, it departs from its tangent by less than this share of u.
_PROBES, _CURVED = 32, 0.03
# A sum with less excess kurtosis than this has a 95 % interval within 1 % of a normal one's.
_NEARLY_NORMAL = 0.15


@dataclass(frozen=True, eq=False)
class Linearised:
    #: For each probed feature: the derivatives by its step, (8, outputs).
    gradients: dict[str, Array]
    #: Whether the model is linear over the range of the errors.
    holds: bool


@dataclass(frozen=True, eq=False)
class LinearResult:
    distributions: list[Student]
    budget: dict[str, float]
    nearly_normal: bool


def linearise(measurand: Measurand, influences: Influences) -> Linearised:
    """One evaluation of the model, on rows that step each feature up and down and then try random errors."""
    fids = sorted(measurand.inputs.features)
    if measurand.function is None or not fids:
        return Linearised({}, True)
    spreads = np.array([np.sqrt(np.diag(influences[fid].covariance)) for fid in fids]).ravel()
    active = np.flatnonzero(spreads + np.abs(np.concatenate([influences[fid].mean for fid in fids])) > 1e-14)
    sizes = np.clip(_DIFFERENCE * spreads[active], _SMALLEST, _LARGEST)
    ups = np.zeros((len(active), len(spreads)))
    ups[np.arange(len(active)), active] = sizes
    rng = np.random.default_rng(0)
    probes = np.hstack(
        [influences[fid].mean + rng.standard_normal((_PROBES, STEP)) @ influences[fid].root.T for fid in fids]
    )
    rows = np.vstack([np.zeros((1, len(spreads))), ups, -ups, probes])
    state = AsMeasured(
        influences.measured_shape, {fid: rows[:, STEP * i : STEP * (i + 1)] for i, fid in enumerate(fids)}
    )
    values = measurand.function(Trials(influences.model, state, moves=measurand.moves))
    values = np.broadcast_to(values, (len(rows), values.shape[1]))
    gradient = np.zeros((len(spreads), values.shape[1]))
    gradient[active] = (values[1 : 1 + len(ups)] - values[1 + len(ups) : -_PROBES]) / (2 * sizes[:, None])
    tangent = probes @ gradient
    departure = np.sqrt(((values[-_PROBES:] - values[0] - tangent) ** 2).mean(axis=0))
    holds = bool((departure <= _CURVED * tangent.std(axis=0) + 1e-11).all())
    return Linearised({fid: gradient[STEP * i : STEP * (i + 1)] for i, fid in enumerate(fids)}, holds)


def linear_law(measurand: Measurand, linearised: Linearised, influences: Influences) -> LinearResult:
    outputs = next((gradient.shape[1] for gradient in linearised.gradients.values()), 1)
    results = [
        _one_output(measurand, {f: g[:, i] for f, g in linearised.gradients.items()}, influences)
        for i in range(outputs)
    ]
    return LinearResult([student for student, _, _ in results], results[0][1], all(normal for _, _, normal in results))


def joint_covariance(gradients: dict[str, Array], influences: Influences) -> tuple[Array, Array]:
    """The mean and covariance of several outputs' errors."""
    mean = sum(influences[fid].mean @ gradient for fid, gradient in gradients.items())
    total = sum(g.T @ own @ g for fid, g in gradients.items() for own in influences[fid].covariances.values())
    for name in influences.shared:
        loading = sum(
            g.T @ influences[fid].loadings[name] for fid, g in gradients.items() if name in influences[fid].loadings
        )
        total = total + np.atleast_2d(loading) @ np.atleast_2d(loading).T
    outputs = next(iter(gradients.values())).shape[1]
    return np.broadcast_to(mean, outputs), np.broadcast_to(total, (outputs, outputs))


def _one_output(
    measurand: Measurand, gradients: dict[str, Array], influences: Influences
) -> tuple[Student, dict[str, float], bool]:
    variances: dict[str, float] = {}
    mean = cumulant = estimated = 0.0

    def add(source: str, variance: float, kurtosis: float = 0.0) -> float:
        variances[source] = variances.get(source, 0.0) + max(variance, 0.0)
        return kurtosis * variance**2

    for name, source in influences.shared.items():
        loadings = [
            g @ influences[fid].loadings[name] for fid, g in gradients.items() if name in influences[fid].loadings
        ]
        if loadings:
            cumulant += abs(add(name, float((np.sum(loadings, axis=0) ** 2).sum()), source.kurtosis))
    for fid, gradient in gradients.items():
        feature = influences[fid]
        mean += float(gradient @ feature.mean)
        for name, covariance in feature.covariances.items():
            add(name, float(gradient @ covariance @ gradient))
        if feature.residual_whole is not None:
            estimated += float(gradient @ feature.residual_whole @ gradient) ** 2 / feature.freedom
        elif feature.form is not None and feature.residual_form is None:
            cumulant += abs(feature.form.steps.fourth_cumulant(gradient))
    for term in measurand.terms:
        mean += term.mean
        cumulant += abs(add(term.source, term.u**2, term.kurtosis))
    variance = sum(variances.values())
    # Welch-Satterthwaite. Only variances that were estimated from residuals have finite degrees of freedom.
    freedom = variance**2 / estimated if estimated > 0 else math.inf
    budget = {source: math.sqrt(each) for source, each in variances.items()}
    return Student(mean, math.sqrt(variance), freedom), budget, cumulant <= _NEARLY_NORMAL * variance**2
