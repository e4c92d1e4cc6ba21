"""Chooses between the linear law and Monte Carlo for each value, and runs them."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..core.distributions import Sampled, Student
from ..model.element import FAILURES
from ..sources.influences import Influences
from .linear import LinearResult, linear_law, linearise
from .measurand import Measurand, Propagated, TrialSettings
from .monte_carlo import Progress, Samples, Simulation, tangent_samples

# Past this share of failed trials, the rest are no fair sample.
_MOST_FAILED = 0.1
_NOTICEABLY = 1.1
_STRAYS = "A few trials lie over ten times as far out as the 95 % interval. For u and k they count as lying that far."


def propagate(
    measurands: Mapping[int, Measurand],
    influences: Influences,
    settings: TrialSettings,
    progress: Progress | None = None,
) -> dict[int, Propagated | None]:
    """The outcome for each measurand; None where its trials failed."""
    method = settings.method
    outcomes: dict[int, Propagated | None] = {}
    simulated = {}
    for key, measurand in measurands.items():
        try:
            influences.finish(measurand.inputs.all)
            # A maximum over a surface has no linear law: its points' noise has to be taken out, not added again.
            linearised = None if measurand.inputs.surfaces else linearise(measurand, influences)
        except FAILURES:
            outcomes[key] = None
            continue
        if linearised is None:
            simulated[key] = measurand
            continue
        law = linear_law(measurand, linearised, influences)
        first = law.distributions[0]
        valid = linearised.holds and (measurand.floor is None or first.mean - 4 * first.u > measurand.floor)
        if method == "linear" or (method == "auto" and valid and law.nearly_normal):
            words = "The linear law was asked for, but does not hold here: the value is too near zero or a corner."
            outcomes[key] = _from_linear(law, () if valid else (words,))
        elif linearised.holds:
            outcomes[key] = _from_samples(
                tangent_samples(key, measurand, linearised, influences, settings), law, None, settings, valid
            )
        else:
            simulated[key] = measurand
    if simulated:
        simulation = Simulation(simulated, influences, settings)
        samples = simulation.run(progress)
        budgets = simulation.budgets(list(simulated)) if settings.budgets else {}
        for key in simulated:
            outcomes[key] = _from_samples(samples.pop(key), None, budgets.get(key), settings)
    return outcomes


def _from_linear(law: LinearResult, notes: tuple[str, ...] = ()) -> Propagated:
    correction = law.distributions[0]
    return Propagated(correction, law.distributions[-1], correction.u, "linear", law.budget, notes=notes)


def _from_samples(
    samples: Samples,
    law: LinearResult | None,
    effects: dict[str, float] | None,
    settings: TrialSettings,
    exact: bool = False,
) -> Propagated | None:
    kept = samples.corrections
    failed, notes = samples.trials - len(kept), []
    if failed > _MOST_FAILED * samples.trials:
        return None
    if law is not None and exact:
        kept += np.array([each.mean for each in law.distributions]) - kept.mean(axis=0)
    correction, coverage = Sampled(kept[:, 0]), settings.coverage
    margin = Sampled(kept[:, -1]) if kept.shape[1] > 1 else correction
    if law is not None and settings.method == "auto" and not failed:
        pairs = ((law.distributions[0], correction), (law.distributions[-1], margin))
        if all(_agree(linear, sampled, coverage, settings.stability) for linear, sampled in pairs):
            return _from_linear(law)
    if failed:
        notes.append(f"{failed} of {samples.trials} trials had no solution, and were left out.")
    # Trials that were found stable need no second look.
    doubt = 0.0 if samples.stable and len(kept) >= 100 else samples.unsteadiness(coverage)
    if doubt > 2.5 * settings.stability:
        share = f"about {doubt:.0%}" if math.isfinite(doubt) else "an unknown share"
        notes.append(f"After {samples.trials} trials U may still be off by {share} ([evaluation] trials, max_trials).")
    # Where the model is linear its u is exact. Under the residual model it is the GUM's, and Student's t goes into k.
    u = law.distributions[0].u if law is not None and exact else correction.u
    held_in = correction.has_strays and not (law is not None and exact)
    if held_in and kept[:, 0].std() > _NOTICEABLY * u:
        notes.append(_STRAYS)
    budget = _summing_to(u, effects or {}, held_in) if law is None else _summing_to(u, law.budget)
    return Propagated(correction, margin, u, "mc", budget, samples.trials, failed, tuple(notes))


def _summing_to(u: float, lines: dict[str, float], has_strays: bool = False) -> dict[str, float]:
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
