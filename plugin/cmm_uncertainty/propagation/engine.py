"""Chooses between the linear law and Monte Carlo for each value, and runs them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from cmm_formats.findings import Finding
from cmm_formats.results import Contribution

from ..core.distributions import Sampled, Student
from ..core.estimates import Estimate
from ..model.element import FAILURES
from ..sources.budget_lines import budget_lines
from ..sources.influences import Influences
from .linear import LinearResult, linear_law, linearise
from .measurand import Measurand, TrialSettings
from .monte_carlo import Progress, Samples, Simulation, tangent_samples

# Past this share of failed trials, the rest are no fair sample.
_MOST_FAILED = 0.1
_NOTICEABLY = 1.1

# Makes a value's budget from each source's standard uncertainty.
_Lines = Callable[[dict[str, float]], tuple[Contribution, ...]]


def propagate(
    measurands: Mapping[int, Measurand],
    influences: Influences,
    settings: TrialSettings,
    progress: Progress | None = None,
) -> dict[int, Estimate | None]:
    """The estimate of each measurand; None where its trials failed. Its key seeds its random numbers."""
    estimates: dict[int, Estimate | None] = {}
    simulated = {}
    for key, measurand in measurands.items():
        try:
            influences.finish(measurand.inputs.all)
            # A maximum over a surface has no linear law: its points' noise has to be taken out, not added again.
            linearised = None if measurand.inputs.surfaces else linearise(measurand, influences)
        except FAILURES:
            estimates[key] = None
            continue
        if linearised is None:
            simulated[key] = measurand
            continue
        law, lines = linear_law(measurand, linearised, influences), _lines_of(measurand, influences)
        first = law.distributions[0]
        valid = linearised.holds and (measurand.floor is None or first.mean - 4 * first.u > measurand.floor)
        if settings.method == "linear" or (settings.method == "auto" and valid and law.nearly_normal):
            estimates[key] = _from_linear(law, lines, () if valid else (Finding("linear-law-does-not-hold"),))
        elif linearised.holds:
            samples = tangent_samples(key, measurand, linearised, influences, settings)
            estimates[key] = _from_samples(samples, law.budget, lines, settings, law, valid)
        else:
            simulated[key] = measurand
    if simulated:
        simulation = Simulation(simulated, influences, settings)
        each = simulation.run(progress)
        effects = simulation.budgets(list(simulated)) if settings.budgets else {}
        for key, measurand in simulated.items():
            lines = _lines_of(measurand, influences)
            estimates[key] = _from_samples(each.pop(key), effects.get(key, {}), lines, settings)
    return estimates


def _lines_of(measurand: Measurand, influences: Influences) -> _Lines:
    return partial(budget_lines, terms=measurand.terms, fids=measurand.inputs.all, influences=influences)


def _from_linear(law: LinearResult, lines: _Lines, notes: tuple[str, ...] = ()) -> Estimate:
    correction = law.distributions[0]
    return Estimate(correction, law.distributions[-1], correction.u, "linear", lines(law.budget), notes=notes)


def _from_samples(
    samples: Samples,
    effects: dict[str, float],
    lines: _Lines,
    settings: TrialSettings,
    law: LinearResult | None = None,
    exact: bool = False,
) -> Estimate | None:
    """`effects` are the sources' standard uncertainties, up to a factor. An `exact` law gives the mean and u."""
    kept = samples.corrections
    failed, notes = samples.trials - len(kept), []
    if failed > _MOST_FAILED * samples.trials:
        return None
    if law is not None and exact:
        kept += np.array([each.mean for each in law.distributions]) - kept.mean(axis=0)
    correction, coverage = Sampled(kept[:, 0]), settings.coverage
    net_correction = Sampled(kept[:, -1]) if kept.shape[1] > 1 else correction
    if law is not None and settings.method == "auto" and not failed:
        pairs = ((law.distributions[0], correction), (law.distributions[-1], net_correction))
        if all(_agree(linear, sampled, coverage, settings.stability) for linear, sampled in pairs):
            return _from_linear(law, lines)
    if failed:
        notes.append(Finding("trials-failed", failed=failed, trials=samples.trials))
    # Trials that were found stable need no second look.
    doubt = 0.0 if samples.stable and len(kept) >= 100 else samples.unsteadiness(coverage)
    if not math.isfinite(doubt):
        notes.append(Finding("trials-too-few", trials=samples.trials))
    elif doubt > 2.5 * settings.stability:
        notes.append(Finding("u-unsteady", trials=samples.trials, share=doubt))
    # Where the model is linear its u is exact. Under the residual model it is the GUM's, and Student's t goes into k.
    u = law.distributions[0].u if law is not None and exact else correction.u
    held_in = correction.has_strays and not exact
    if held_in and kept[:, 0].std() > _NOTICEABLY * u:
        notes.append(Finding("stray-trials"))
    budget = lines(_summing_to(u, effects, held_in and law is None))
    return Estimate(correction, net_correction, u, "mc", budget, samples.trials, failed, tuple(notes))


def _summing_to(u: float, lines: dict[str, float], has_strays: bool) -> dict[str, float]:
    """Stray trials come from form, so its line is then the one in doubt, and takes what the others leave."""
    left = u**2 - sum(each**2 for source, each in lines.items() if source != "form")
    if has_strays and "form" in lines and left > 0:
        return lines | {"form": math.sqrt(left)}
    scale = u / (math.hypot(*lines.values()) or 1)
    return {source: each * scale for source, each in lines.items()}


def _agree(linear: Student, sampled: Sampled, coverage: float, stability: float) -> bool:
    """JCGM 101's check of the linear law: both ends of its interval match Monte Carlo's."""
    tails = ((1 - coverage) / 2, (1 + coverage) / 2)
    tolerance = stability * (sampled.quantile(tails[1]) - sampled.quantile(tails[0])) / 2
    return all(abs(linear.quantile(tail) - sampled.quantile(tail)) <= tolerance for tail in tails)
