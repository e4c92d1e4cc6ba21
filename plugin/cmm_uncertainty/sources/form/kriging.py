"""What the residuals say of the form, by the equations of docs/model.md, which names the array sizes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...execution.threads import meanwhile
from ...geometry.pose import STEP, Array
from .model import Mixture, quick_root
from .prior import PEAK_TO_RMS, FieldPrior, FormLevel, Lobes

# Components that together weigh less than this are dropped.
_NEGLIGIBLE = 1e-4
# With more modes than this, they are worked out on a second core, and waited for when first needed.
_WORTH_A_THREAD = 64


@dataclass(frozen=True, eq=False)
class Modes:
    """Combinations of the residuals that are independent under each spectrum."""

    #: W (v, n), and V (S, v, v) with its eigenvalues (S, v): the form's variance in each mode, at amplitude 1.
    whitening: Array
    vectors: Array
    strengths: Array
    #: The residuals in those modes, y (S, v).
    observed: Array


@dataclass(frozen=True, eq=False)
class Components:
    """The posterior: each component's spectrum, squared amplitude and probability, all (c,)."""

    spectrum: Array
    power: Array
    weights: Array


def modes_of(prior: FieldPrior, contrasts: Array, noise: Array, fixed: Array, residuals: Array) -> Callable[[], Modes]:
    """Equations 2 and 3, from the contrasts (v, n), noise variances (n,) and factors (n, r) of known size."""
    # With no noise at all, the points would pin the surface harder than single precision can follow.
    floor = max(1e-3 * residuals.std(), 1e-4 * np.abs(fixed).max(initial=0), 1e-9) ** 2
    known = contrasts @ fixed
    root = np.linalg.cholesky((contrasts * (noise + floor)) @ contrasts.T + known @ known.T)
    whiten = np.linalg.solve(root, contrasts)
    seen, rough = whiten @ prior.at_points, prior.roughness[:, None, None] * (whiten @ whiten.T)
    covariances = (seen * prior.variances[:, None]) @ seen.T + rough
    solved = meanwhile(partial(np.linalg.eigh, covariances), len(seen) > _WORTH_A_THREAD)

    def modes() -> Modes:
        strengths, vectors = solved()
        return Modes(whiten, vectors, np.maximum(strengths, 0), whiten @ residuals @ vectors)

    return modes


def visible(prior: FieldPrior, contrasts: Array) -> float:
    """The share of a form's variance that a residual has, as a mean in ratio over the spectra: small on an arc."""
    if not len(contrasts):
        return 1.0
    shares = prior.variances @ ((contrasts @ prior.at_points) ** 2).mean(axis=0) + prior.roughness
    return float(np.exp(prior.chances @ np.log(shares)))


def amplitude_prior(
    level: FormLevel | None, lobes: Lobes, noise: float, freedom: int, share: float
) -> tuple[Array, Array]:
    """Equation 4: squared amplitudes and their log probabilities. No level asks for Jeffreys's prior.

    No level is less than the amplitude that would leave these residuals, if this `share` of its variance is in them.
    """
    if level is None and not freedom:
        return np.zeros(1), np.zeros(1)
    shown, least = max(lobes.rms_left, noise**0.5, 1e-9), (max(lobes.rms_left**2 - noise, 0) / share) ** 0.5
    if level is not None and lobes.variances.any():
        # With the lobes found, what is left may be far below the noise.
        level, least = FormLevel.stated(PEAK_TO_RMS * shown / 5, 1.3), 0.0
    centres = np.array([shown]) if level is None else level.centres(least)
    lowest = min(np.log(centres.min()) - 5, np.log(max(lobes.rms_left, 1e-9)) - 1 if freedom else np.inf)
    highest = np.log(centres.max()) + (4.01 if level else 4 + 4 / max(freedom, 1))
    amplitudes = np.exp(np.arange(lowest, highest, min(0.25, 0.7 / max(freedom, 1) ** 0.5)))
    power = amplitudes**2
    return power, np.log(power / (power + noise) if level is None else level.density(amplitudes, least))


def restricted_likelihood(modes: Modes, chances: Array, power: Array, belief: Array) -> Components:
    """Equation 5: how well each spectrum, of prior `chances` (S,), and each amplitude explains the residuals."""
    # One over each mode's variance (S, amplitudes, v). For a scan this is large, so it is worked on in place.
    inverse = power[:, None] * modes.strengths[:, None]
    inverse += 1
    misfit = (np.reciprocal(inverse, out=inverse) @ modes.observed[..., None] ** 2)[..., 0]
    score = (np.log(inverse, out=inverse).sum(axis=2) - misfit) / 2 + belief + np.log(chances)[:, None]
    weights = np.exp(score - score.max()).ravel()
    rising = np.argsort(weights)
    kept = np.sort(rising[np.cumsum(weights[rising]) > _NEGLIGIBLE * weights.sum()])
    return Components(kept // len(power), power[kept % len(power)], weights[kept] / weights[kept].sum())


def kriged_amounts(prior: FieldPrior, lobes: Lobes, modes: Modes, mix: Components) -> Array:
    """The posterior mean of the shapes' coefficients (m,): the mean of equation 6 over the components."""
    which, power = mix.spectrum, mix.power[:, None]
    pulls, amounts = modes.observed[which] / (power * modes.strengths[which] + 1), np.zeros(len(lobes.variances))
    for each in np.unique(which):
        rows = which == each
        toward = pulls[rows] @ modes.vectors[each].T @ modes.whitening @ prior.at_points
        amounts += mix.weights[rows] @ ((power[rows] * prior.variances[each] + lobes.variances) * toward)
    return amounts


def kriged_step(gain: Array, prior: FieldPrior, lobes: Lobes, modes: Modes, mix: Components, unseen: Array) -> Mixture:
    """Equation 7: the distribution of the step gain @ form, for a gain (8, n) with p rows that are not zero."""
    used, which, power = np.flatnonzero(gain.any(axis=1)), mix.spectrum, mix.power[:, None, None]
    gain, shapes, whiten = gain[used], prior.at_points, modes.whitening
    # The step's covariance with the form at the points: by the found lobes (p, n), and by each spectrum (S, p, n).
    fixed = (gain @ shapes * lobes.variances) @ shapes.T
    scaled = (gain @ shapes * prior.variances[:, None]) @ shapes.T + prior.roughness[:, None, None] * gain
    # Its covariance with the modes, and the kriging weights, both (c, p, v).
    link = power * (scaled @ whiten.T @ modes.vectors)[which] + (fixed @ whiten.T @ modes.vectors)[which]
    kriging = link / (power * modes.strengths[which][:, None] + 1)
    covariance = power * (scaled @ gain.T)[which] + fixed @ gain.T - kriging @ link.transpose(0, 2, 1)
    if unseen.any():
        # Equation 8: unseen form passes through what the kriging misses of the gain, (c, p, n).
        missed = np.empty((len(which), *gain.shape))
        for each in np.unique(which):
            missed[which == each] = gain - kriging[which == each] @ (modes.vectors[each].T @ whiten)
        hidden = (shapes * unseen[:-1]) @ shapes.T + unseen[-1] * np.eye(len(shapes))
        covariance += (missed.reshape(-1, len(hidden)) @ hidden).reshape(missed.shape) @ missed.transpose(0, 2, 1)
    means, roots = np.zeros((len(which), STEP)), np.zeros((len(which), STEP, max(len(used), 1)))
    if len(used):
        means[:, used] = np.einsum("cpv,cv->cp", kriging, modes.observed[which])
        roots[:, used] = quick_root(covariance)
    return Mixture(mix.weights, means, roots)
