"""Surfaces that agree with the probed points to within their noise. Equations and shapes are those of kriging.py."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...geometry.pose import STEP, Array
from ...model.element import Element
from .cells import Cells
from .kriging import (
    Components,
    Modes,
    amplitude_prior,
    kriged_amounts,
    kriged_step,
    modes_of,
    restricted_likelihood,
    visible,
)
from .model import SINGLE, Mixture, Nuisance, Streams, Surfaces, chosen_at, step_gain
from .prior import FieldPrior, FormLevel, found_lobes, now_and_then, tamed
from .sampling import normal_at, normals, stratified

# Two more allowances, like that for unseen form, keep the model from trusting its own interpolation too far.
# The standard deviation of the logarithm of a factor on each trial's departure from the kriged mean. With few
# residuals the amplitude is in doubt already, and that counts toward it:
_DOUBT = 0.6
# The factor on the probe's and machine's part in the residuals:
_INSTRUMENT = 1.8
# The standard deviation of an unknown extent, where its least and its most are -1 and 1.
_SWAY = 1.0
# Roughness makes peaks as high as smooth form of so many times its variance does.
_PEAKY = 3.0


class Fields(NamedTuple):
    """One field a trial, in single precision, which resolves a millionth of the form and is twice as fast."""

    #: The spectrum of each (trials,), and its squared amplitude (trials, 1).
    spectrum: Array
    power: Array
    #: The variances of its shapes (trials, m) and of its roughness (trials, 1).
    variances: Array
    roughness: Array
    #: The factor on its departure from the kriged mean (trials, 1).
    doubt: Array
    #: The shapes' coefficients (trials, m), and the roughness at the points and then on the grid (trials, N).
    amounts: Array
    rough: Array


class Tables(NamedTuple):
    """What the trials of one feature look up."""

    #: The components (c,), from the one with the least doubtful surfaces to the one with the most.
    by_size: Array
    #: For each spectrum that has components: its modes as rows over the points and then the shapes, (v, n + m).
    from_modes: dict[int, Array]
    #: For each spectrum: its modes' strengths (S, v), and the variances of its shapes (S, m) and its roughness (S,).
    strengths: Array
    variances: Array
    roughness: Array


class ConditionedForm:
    """Without `whole`, sampling is left out: surfaces are given at the points only, and leave the fit alone."""

    notes: tuple[str, ...] = ()

    def __init__(
        self, element: Element, cells: Cells, prior: FieldPrior, nuisance: Nuisance, level: FormLevel | None,
        *, whole: bool,
    ) -> None:  # fmt: skip
        assert element.residuals is not None
        places, grid = element.layout.take(cells.centres), prior.grid if whole else None
        if grid is not None:
            nuisance = replace(nuisance, shared={name: _INSTRUMENT * each for name, each in nuisance.shared.items()})
        self._cells, self._prior, self._nuisance = cells, prior, nuisance
        shown = cells.centres if cells.extremes is None else cells.extremes
        self.probed, self.measured = element.layout.take(shown), element.residuals[shown]
        self.layout = self.probed if grid is None else self.probed + grid
        self.streams = nuisance.streams | ({"repeatability"} if cells.extremes is not None else set())
        self._shapes = np.ascontiguousarray(np.vstack([prior.at_points, prior.on_grid][: 1 + whole]).T, SINGLE)
        self._gain = step_gain(element, places, cells.shares)
        self._fit = None if whole else np.linalg.pinv(places.columns) @ places.columns

        contrasts = np.linalg.svd(places.columns)[2][len(places.columns) :]
        share = visible(prior, contrasts)
        rms = cells.means.std() / share**0.5 * (grid is not None)
        self._unseen = prior.unseen_beside(rms) + rms**2 * np.r_[prior.aliased(contrasts), 0]
        self._noise = sum(nuisance.independent.values(), np.zeros(len(places)))
        self._lobes = found_lobes(prior, contrasts, cells.means)
        fixed = np.hstack([prior.at_points * np.sqrt(self._lobes.variances), *nuisance.shared.values()])
        self._solved = modes_of(prior, contrasts, self._noise, fixed, cells.means)
        self._amplitudes = amplitude_prior(level, self._lobes, float(self._noise.mean()), len(contrasts), share)
        self._doubt = (_DOUBT**2 - 0.5 / max(len(contrasts), 2)) ** 0.5 * (grid is not None)
        self._fitted = list(element.shape.surface.steps)
        self._certain = None if grid is None or prior.certain is None else len(self.probed) + prior.certain

    @cached_property
    def _modes(self) -> Modes:
        return self._solved()

    @cached_property
    def _mix(self) -> Components:
        return restricted_likelihood(self._modes, self._prior.chances, *self._amplitudes)

    @cached_property
    def _sway(self) -> Array:
        """Equation 10: the fit of the whole moves with its extent."""
        sway, amounts = np.zeros(STEP), kriged_amounts(self._prior, self._lobes, self._modes, self._mix)
        sway[self._fitted] = np.asarray(self._prior.fitted_to_least) @ amounts * _SWAY
        return sway

    @cached_property
    def steps(self) -> Mixture:
        if self._fit is not None:
            return Mixture(np.ones(1), np.zeros((1, STEP)), np.zeros((1, STEP, 1)))
        steps = kriged_step(self._gain, self._prior, self._lobes, self._modes, self._mix, self._unseen)
        roots = steps.roots
        if self._certain is not None:
            roots = np.concatenate([roots, np.broadcast_to(self._sway[:, None], (len(roots), STEP, 1))], axis=2)
        return replace(steps, roots=roots, doubt=self._doubt)

    def surfaces(self, streams: Streams, trials: int) -> Surfaces:
        count, fields = len(self._cells.means), self._from_prior(streams("form"), trials)
        shape = self._conditioned(fields, self._nuisance.draw(streams, trials, count))
        step = shape[:, :count] @ self._gain.T if self._fit is None else np.zeros((trials, STEP))
        if self._fit is not None:
            shape -= shape @ self._fit
        factors = tamed(streams("form"), trials)
        tame = np.flatnonzero(factors < 1)
        shape[tame, count:] *= factors[tame]
        if self._cells.extremes is not None:
            peaks = self._cells.peaks(shape[:, :count], self.measured, self._noise.mean(), streams("repeatability"))
            shape = np.hstack([peaks, shape[:, count:]], dtype=SINGLE)
        if self._certain is not None:
            sway = streams("form").standard_normal((trials, 1)) * self._sway
            step, shape = step + sway, shape + (sway[:, self._fitted] @ self.layout.columns).astype(SINGLE)
        return Surfaces(step, shape, certain=self._certain)

    def shaken(self, streams: Streams, trials: int) -> Surfaces:
        """The measured points with their noise added once more, as a plain refitting loop has them."""
        if self._fit is None or self._cells.extremes is not None:
            return self.surfaces(streams, trials)
        noise = self._nuisance.draw(streams, trials, len(self.measured))
        return Surfaces(np.zeros((trials, STEP)), self.measured + noise - noise @ self._fit)

    def _from_prior(self, rng: np.random.Generator, trials: int) -> Fields:
        """Equation 1, with the allowances. What sets a trial's size is stratified: that is most of the scatter of U."""
        tables, (by_size, by_doubt, by_unseen) = self._tables, stratified(rng, trials).T
        component = tables.by_size[chosen_at(by_size, self._mix.weights[tables.by_size])]
        spectrum, power = self._mix.spectrum[component], self._mix.power[component, None].astype(SINGLE)
        variances, roughness = tables.variances.take(spectrum, axis=0), power * tables.roughness[spectrum, None]
        variances *= power
        if self._lobes.variances.any():
            variances += self._lobes.variances.astype(SINGLE)
        doubt, share = np.exp(self._doubt * normal_at(by_doubt))[:, None], now_and_then(by_unseen)
        amounts = share * self._unseen[:-1].astype(SINGLE)
        amounts += variances
        np.sqrt(amounts, out=amounts)
        amounts *= doubt
        amounts *= normals(rng, *amounts.shape)
        spread = doubt * np.sqrt(roughness + share * SINGLE(self._unseen[-1]))
        rough = spread * normals(rng, trials, self._shapes.shape[1])
        return Fields(spectrum, power, variances, roughness, doubt, amounts, rough)

    def _conditioned(self, fields: Fields, noise: Array) -> Array:
        """Equation 6, Matheron's rule: heights (trials, N), from fields that are corrected in place."""
        (spectrum, power, variances, roughness, doubt, amounts, rough), count = fields, noise.shape[1]
        tables, at_points = self._tables, self._shapes[:, :count]
        surprise = self._cells.means.astype(SINGLE) - doubt * noise - amounts @ at_points
        surprise -= rough[:, :count]
        # In the order of their spectra, the trials of each are one slice.
        order, ends = np.argsort(spectrum.astype(np.int16), kind="stable"), np.bincount(spectrum).cumsum().tolist()
        slices = [(each, slice(a, b)) for each, (a, b) in enumerate(pairwise([0, *ends])) if a < b]
        ordered, modes = surprise.take(order, axis=0), np.empty((len(order), tables.strengths.shape[1]), SINGLE)
        for each, rows in slices:
            np.matmul(ordered[rows], tables.from_modes[each][:, :count].T, out=modes[rows])
        modes /= power[order] * tables.strengths.take(spectrum[order], axis=0) + 1
        pulls = np.empty((len(order), count + amounts.shape[1]), SINGLE)
        for each, rows in slices:
            np.dot(modes[rows], tables.from_modes[each], out=pulls[rows])
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        pulls = pulls.take(back, axis=0)
        variances *= pulls[:, count:]
        amounts += variances
        rough[:, :count] += roughness * pulls[:, :count]
        rough += amounts @ self._shapes
        return rough

    @cached_property
    def _tables(self) -> Tables:
        prior, modes, mix = self._prior, self._modes, self._mix
        used, which = np.unique(mix.spectrum, return_inverse=True)
        to_modes = modes.vectors[used].transpose(0, 2, 1) @ modes.whitening
        # With little noise the terms of this product all but cancel, so it needs double precision.
        to_amounts = to_modes @ prior.at_points
        from_modes = np.concatenate([to_modes, to_amounts], axis=2, dtype=SINGLE)
        # The variance that each component leaves open between the points. Only the order of these matters.
        shown = to_amounts**2 @ prior.variances[used, :, None] ** 2
        power = mix.power[:, None]
        explained = (power * shown[which, :, 0] / (power * modes.strengths[mix.spectrum] + 1)).sum(axis=1)
        left = mix.power * ((prior.variances.sum(axis=1) + _PEAKY * prior.roughness)[mix.spectrum] - explained)
        singles = (each.astype(SINGLE) for each in (modes.strengths, prior.variances, prior.roughness))
        return Tables(np.argsort(left), dict(zip(used.tolist(), from_modes, strict=True)), *singles)
