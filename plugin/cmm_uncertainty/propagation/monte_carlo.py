"""Monte Carlo in the manner of JCGM 101: seeded blocks of trials, until each value's U is stable."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..core.distributions import scatter_left, unsteadiness
from ..execution.threads import Item, in_parallel
from ..geometry.pose import Array
from ..model.element import FAILURES
from ..model.trials import AsMeasured, Trials
from ..sources.form.model import square_root
from ..sources.form.sampling import SET
from ..sources.influences import Influences
from .draws import Draws, LeastExtent, accounted_as
from .linear import Linearised
from .measurand import Measurand, TrialSettings

BLOCK = 1000
# Blocks are run in pairs whatever the number of cores, so that the figures do not depend on it.
_AT_ONCE, _GIVEN_AT_ONCE = 2, 10
# Longer blocks are quicker, and suit a long run whose trials are given. Their memory grows with the features.
_LONG_BLOCK, _FEW_FEATURES = _GIVEN_AT_ONCE * BLOCK // 4, 30
# The heights that a block's surfaces must have in all.
_WORTH_A_THREAD = 1_000_000
_PLAIN_BLOCKS = 4
_FIRST_TANGENT_ROUND, _LARGEST_ROUND = 6 * BLOCK, 20 * BLOCK
# Where a value's own features have no points, U rests on an assumed pattern, and need not be as steady.
_UNPROBED_SLACK = 2.0
_BUDGET_TRIALS, _BUDGET_BLOCK = 300, 1 << 30

#: Told the trials done and the most that may be needed.
Progress = Callable[[int, int], None]


@dataclass(eq=False)
class Samples:
    """Corrections (trials, outputs) of the trials that did not fail."""

    blocks: list[Array] = field(default_factory=list)
    trials: int = 0
    stable: bool = False
    #: Whether they rest on whole surfaces, which are drawn in stratified sets.
    stratified: bool = False

    @property
    def corrections(self) -> Array:
        if len(self.blocks) > 1:
            self.blocks = [np.concatenate(self.blocks)]
        return self.blocks[0]

    def check(self, settings: TrialSettings, slack: float = 1.0) -> None:
        """Decide whether the trials are enough, unless their number was given."""
        if settings.trials is None:
            enough = slack * settings.stability
            self.stable = len(self.corrections) < 100 or self.unsteadiness(settings.coverage) <= enough

    def unsteadiness(self, coverage: float) -> float:
        """One and a half standard deviations of U, over U. Once a trial has failed, the sets cannot be told apart."""
        first = self.corrections[:, 0]
        in_sets = self.stratified and len(first) == self.trials
        return unsteadiness(first, coverage) * (scatter_left(first, coverage, SET) if in_sets else 1.0)


def tangent_samples(
    key: int, measurand: Measurand, linearised: Linearised, influences: Influences, settings: TrialSettings
) -> Samples:
    """The trials of one value whose model is linear. They are cheap, so each round doubles their number."""
    tangent, samples = Tangent(linearised, influences), Samples()
    rng, most = np.random.default_rng([settings.seed, key]), settings.trials or settings.max_trials
    while samples.trials < most and not samples.stable:
        count = min(max(samples.trials, _FIRST_TANGENT_ROUND), most - samples.trials, _LARGEST_ROUND)
        drawn = tangent.draw(rng, count)
        for term in measurand.terms:
            drawn += (term.mean + term.u * term.draw(rng, count))[:, None]
        samples.blocks.append(_floored(drawn, measurand.floor))
        samples.trials += count
        samples.check(settings)
    return samples


class Simulation:
    """Trials of the whole model, which all values of a part share."""

    def __init__(self, measurands: Mapping[int, Measurand], influences: Influences, settings: TrialSettings) -> None:
        self._measurands, self._influences, self._settings = measurands, influences, settings
        #: Whether each value rests on one feature alone, so that all features can take the same random numbers.
        self._apart = settings.in_bulk and all(len(m.inputs.all) <= 1 for m in measurands.values())
        self._size = _AT_ONCE * BLOCK if self._apart else BLOCK
        features = {fid for each in measurands.values() for fid in each.inputs.all}
        if (settings.trials or 0) >= _AT_ONCE * _LONG_BLOCK and len(features) <= _FEW_FEATURES:
            self._size = _LONG_BLOCK
        measured = Trials(influences.model, AsMeasured(influences.measured_shape))
        #: Those whose measured surfaces are unknown, so that each trial has its own.
        self._unprobed = {
            key
            for key, m in measurands.items()
            if any(influences.model.elements[f].residuals is None for f in m.inputs.surfaces)
        }
        self._of_unknown_extent = {
            key
            for key, m in measurands.items()
            if influences.conditions.keeps("form")
            and any(influences.model.elements[f].region.least for f in m.inputs.surfaces)
        }
        self._references = {
            key: measurand.function(measured.moved(measurand.moves))
            for key, measurand in measurands.items()
            if measurand.function and key not in self._unprobed
        }

    def run(self, progress: Progress | None = None) -> dict[int, Samples]:
        settings = self._settings
        samples = {key: Samples(stratified=bool(each.inputs.surfaces)) for key, each in self._measurands.items()}
        most, done, waiting = settings.trials or settings.max_trials, 0, list(self._measurands)
        # Where the number of trials is given, nothing is decided between the rounds.
        each_round = _AT_ONCE * BLOCK if settings.trials is None else _GIVEN_AT_ONCE * BLOCK
        while waiting and done < most:
            starts = range(done, min(done + each_round, most), self._size)
            for block in self._each(partial(self._block_from, waiting, most), starts):
                for key, corrections in block.items():
                    samples[key].trials += len(corrections)
                    samples[key].blocks.append(corrections[np.isfinite(corrections).all(axis=1)])
            done = min(done + each_round, most)
            # Sorting all samples after every round would cost more than the trials of a long run.
            if done <= 20 * BLOCK or done % (20 * BLOCK) == 0:
                for key in waiting:
                    samples[key].check(settings, _UNPROBED_SLACK if self._measurands[key].assumed else 1.0)
                waiting = [key for key in waiting if not samples[key].stable]
            if progress:
                progress(done if waiting else most, most)
        if not self._influences.conditions.keeps("form"):
            self._widen_to_plain_spread(samples, min(most, _PLAIN_BLOCKS * BLOCK))
        return samples

    def _each(self, work: Callable[[Item], dict[int, Array]], items: Sequence[Item]) -> list[dict[int, Array]]:
        """Small arrays keep the interpreter busy, and two threads would then only hinder each other."""
        surfaces = {fid for each in self._measurands.values() for fid in each.inputs.surfaces}
        forms = (self._influences[fid].form for fid in surfaces)
        heights = self._size * sum(len(form.layout) for form in forms if form is not None)
        return in_parallel(work, items) if heights >= _WORTH_A_THREAD else [work(item) for item in items]

    def _block_from(self, keys: list[int], most: int, start: int, shaken: bool = False) -> dict[int, Array]:
        return self._block(keys, start // BLOCK, min(self._size, most - start), shaken=shaken)

    def _widen_to_plain_spread(self, samples: dict[int, Samples], trials: int) -> None:
        """With form left out, a surface's smoothness may place a maximum but not narrow it: it keeps at least the
        spread that shaking its points gives."""
        keys = [key for key, measurand in self._measurands.items() if measurand.inputs.surfaces]
        starts = range(0, trials, self._size) if keys else ()
        blocks = self._each(partial(self._block_from, keys, trials, shaken=True), starts)
        for key in keys:
            corrections, plain = samples[key].corrections, np.concatenate([block[key][:, 0] for block in blocks])
            if len(corrections) > 1 and corrections[:, 0].std() > 0 and np.isfinite(plain).any():
                mean, factor = corrections.mean(axis=0), max(np.nanstd(plain) / corrections[:, 0].std(), 1)
                samples[key].blocks = [_floored(mean + factor * (corrections - mean), self._measurands[key].floor)]

    def budgets(self, keys: list[int]) -> dict[int, dict[str, float]]:
        """Each source's total effect: how much the value changes when that source alone is drawn anew (Jansen)."""
        alike: dict[tuple[str, ...], list[int]] = {}
        for key in keys:
            alike.setdefault(tuple(sorted(self._sources(self._measurands[key]))), []).append(key)

        def runs(names: tuple[str, ...]) -> dict[int, Array]:
            return self._block(alike[names], _BUDGET_BLOCK, (1 + len(names)) * _BUDGET_TRIALS, names)

        # The longest runs go first, so that two threads end together.
        effects, groups = {}, sorted(alike, key=lambda names: -len(names) * len(alike[names]))
        for names, found in zip(groups, self._each(runs, groups), strict=True):
            for key, corrections in found.items():
                rows = corrections[:, 0].reshape(-1, _BUDGET_TRIALS)
                changes = np.sqrt((np.nan_to_num(rows[1:] - rows[0]) ** 2).mean(axis=1) / 2)
                effects[key] = dict(zip(names, changes.tolist(), strict=True))
        return effects

    def _sources(self, measurand: Measurand) -> set[str]:
        streams = {term.source for term in measurand.terms}
        for fid in measurand.inputs.features:
            streams |= {*self._influences[fid].loadings, *self._influences[fid].covariances}
        for fid in measurand.inputs.surfaces:
            form = self._influences[fid].form
            streams |= {*self._influences[fid].point_loadings, *(form.streams if form else ())}
        return {accounted_as(name, self._influences) for name in streams}

    def _block(
        self, keys: list[int], block: int, count: int, redrawn: Sequence[str] = (), shaken: bool = False
    ) -> dict[int, Array]:
        surfaces = {fid for key in keys for fid in self._measurands[key].inputs.surfaces}
        draws = Draws(self._influences, self._settings.seed, block, count, surfaces, redrawn, shaken, self._apart)
        true, seen = Trials(self._influences.model, draws), Trials(self._influences.model, AsMeasured(draws.seen_shape))
        least, found = Trials(self._influences.model, LeastExtent(draws)), {}
        for key in keys:
            measurand = self._measurands[key]
            corrections = np.zeros((count, 1))
            if measurand.function is not None:
                try:
                    with np.errstate(all="ignore"):
                        reference = self._references.get(key)
                        reference = measurand.function(seen.moved(measurand.moves)) if reference is None else reference
                        value = measurand.function(true.moved(measurand.moves))
                        if key in self._of_unknown_extent:
                            within = measurand.function(least.moved(measurand.moves))
                            value = within + draws.reach() * (value - within)
                        corrections = corrections + value - reference
                except FAILURES:
                    corrections = corrections + np.nan
            for index, term in enumerate(measurand.terms):
                corrections = (
                    corrections
                    + (term.mean + term.u * term.draw(draws.stream(term.source, f"term {index}"), count))[:, None]
                )
            found[key] = _floored(corrections, measurand.floor)
        return found


def _floored(corrections: Array, floor: float | None) -> Array:
    return corrections if floor is None else corrections + np.maximum(floor - corrections[:, :1], 0)


class Tangent:
    """The trials of a model that is linear over the range of its errors.

    The sources keep their distributions, but each is first projected onto the value, so a trial costs a few numbers.
    """

    def __init__(self, linearised: Linearised, influences: Influences) -> None:
        gradients = linearised.gradients
        outputs = next((gradient.shape[1] for gradient in gradients.values()), 1)
        self._offset, normal = np.zeros(outputs), np.zeros((outputs, outputs))
        self._forms, self._shared = [], []
        for fid, gradient in gradients.items():
            feature = influences[fid]
            self._offset += feature.offset @ gradient
            normal += sum(gradient.T @ own @ gradient for own in feature.own.values())
            if feature.form is not None:
                self._forms.append(feature.form.steps.projected(gradient))
        for name, source in influences.shared.items():
            loadings = [
                influences[fid].loadings[name].T @ g for fid, g in gradients.items() if name in influences[fid].loadings
            ]
            if loadings:
                self._shared.append((source, np.sum(loadings, axis=0)))
        self._root = square_root(normal)

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        """Corrections (trials, outputs)."""
        corrections = self._offset + rng.standard_normal((trials, len(self._root))) @ self._root.T
        for source, loading in self._shared:
            corrections += source.effect(rng, trials, loading)
        for form in self._forms:
            corrections += form.draw(rng, trials)
        return corrections
