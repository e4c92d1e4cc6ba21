"""The form of a feature whose process is known: through its probed points, or by its reported form.

Array sizes are those of process.py.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...geometry.exchange import zone_width
from ...geometry.pose import STEP, Array, rotation
from ...model.element import Layout, NotEvaluable
from ..form.model import SINGLE, Mixture, Nuisance, Streams, Surfaces, choose, square_root, step_gain
from ..form.unprobed import ReportedForm
from .change import Change
from .placing import Placed

# Components that weigh less than this share of the heaviest are dropped.
_NEGLIGIBLE = 1e-4
# Tool marks can be in step with the pattern, so this share of the roughness's variance is the same at all points.
_IN_STEP = 0.25
# Each of so many placings of the pattern gets one surface of every third component.
_PLACINGS, _SHARE = 12, 3
# A surface counts if the form that it would report is within about this share of the reported one.
_ALIKE = 0.06
# The outer points of a flat feature lie between these shares of the way from its middle to its edge.
_REACH = (0.65, 0.95)
# Points beyond the scanned surface are moved onto it, if this share of the pattern lies on it.
_LEAST_COVERED = 0.6


class ProbedSignature:
    """Surfaces of a known process that agree with a few probed points.

    Each component is weighed by the likelihood of the residuals, and kriged on them, as in the generic model.
    """

    notes: tuple[str, ...] = ()

    def __init__(self, placed: Placed, places: Layout, residuals: Array, nuisance: Nuisance) -> None:
        nuisance = placed.process.beside(nuisance, len(places))
        self._placed, self._nuisance, self.streams = placed, nuisance, nuisance.streams
        self.probed, self.measured, self.layout = places, residuals, places + placed.nodes
        process, learned, count = placed.process, placed.as_learned(places), len(places)
        self._shapes, self._roughness = placed.sign * process.shapes_at(learned), process.roughness_at(learned)
        self._gain = step_gain(placed.element, places)
        # What moves all points as the fit does shows in no residual, and counts in the step alone.
        self._hidden = np.vstack([process.misfit_at(learned), _IN_STEP**0.5 * self._roughness])
        self._contrasts = np.linalg.svd(places.columns)[2][len(places.columns) :]

        prior, blocks = process.components, [self._shapes[process.block == b] for b in np.unique(process.block)]
        form = np.tensordot(prior.variances, np.array([block.T @ block for block in blocks]), 1)
        form += prior.roughness[:, None, None] ** 2 * np.diag(self._roughness**2)
        noise = np.diag(sum(nuisance.independent.values(), np.full(count, 1e-14)))
        noise += sum(factor @ factor.T for factor in nuisance.shared.values())
        seen = self._contrasts @ (form + noise) @ self._contrasts.T
        surprise = (residuals - np.outer(prior.mean, self._shapes[0])) @ self._contrasts.T
        inverse = np.linalg.inv(seen)
        misfit = np.einsum("cv,cvw,cw->c", surprise, inverse, surprise)
        score = np.log(prior.weights) - (np.linalg.slogdet(seen)[1] + misfit) / 2
        weights = np.exp(score - score.max())
        self.change = Change(*(float(weights[each].sum() / weights.sum()) for each in (prior.reshaped, prior.rescaled)))

        kept = np.flatnonzero(weights > _NEGLIGIBLE)
        self._components, self._inverse = prior.take(kept), inverse[kept]
        self.steps = self._steps(weights[kept] / weights[kept].sum(), form[kept], surprise[kept])

    def _steps(self, weights: Array, form: Array, surprise: Array) -> Mixture:
        gain, hidden = self._gain, self._hidden @ self._gain.T
        link = gain @ form @ self._contrasts.T
        kriging = link @ self._inverse
        means = np.outer(self._components.mean, gain @ self._shapes[0]) + np.einsum("cpv,cv->cp", kriging, surprise)
        covariance = gain @ form @ gain.T - kriging @ link.transpose(0, 2, 1) + hidden.T @ hidden
        return Mixture(weights, means, square_root(covariance).reshape(-1, STEP, STEP))

    def surfaces(self, streams: Streams, trials: int) -> Surfaces:
        process, rng, count = self._placed.process, streams("form"), len(self.probed)
        chosen = choose(rng, self.steps.weights, trials)
        components = self._components.take(chosen)
        amounts, roughness = process.amounts(components, rng), np.outer(components.roughness, self._roughness)
        rough = roughness * rng.standard_normal((trials, count))
        surprise = self.measured - amounts @ self._shapes - rough - self._nuisance.draw(streams, trials, count)
        # Matheron's rule.
        pull = np.einsum("tvw,tw->tv", self._inverse[chosen], surprise @ self._contrasts.T) @ self._contrasts
        amounts += components.variances[:, process.block] * (pull @ self._shapes.T)
        at_points = amounts @ self._shapes + rough + roughness**2 * pull
        step = (at_points + rng.standard_normal((trials, len(self._hidden))) @ self._hidden) @ self._gain.T
        stretches = process.stretches(rng, trials)
        amounts *= self._placed.sign * stretches
        # Where the scans showed more form than there is, they did so at these places too.
        at_points *= np.minimum(stretches, 1)
        on_nodes = amounts.astype(SINGLE) @ process.on_nodes.astype(SINGLE)
        return Surfaces(step, np.hstack([at_points, on_nodes], dtype=SINGLE))


class Pool:
    """Surfaces of the process, each probed with one placing of the element's pattern. Arrays have one row each."""

    def __init__(self, placed: Placed, nuisance: Nuisance) -> None:
        self.placed, self.nuisance, self.probed = placed, nuisance, placed.element.layout
        rng, everyone = np.random.default_rng(15530), np.arange(len(placed.process.components.weights))
        draws = [self._drawn(_placing(placed, rng), everyone[i % _SHARE :: _SHARE], rng) for i in range(_PLACINGS)]
        self._index, self.amounts, self.steps, seen = map(np.concatenate, zip(*draws, strict=True))
        self.seen = seen - seen @ np.linalg.pinv(self.probed.columns) @ self.probed.columns

    def _drawn(self, places: Layout, index: Array, rng: np.random.Generator) -> tuple[Array, Array, Array, Array]:
        """For these components: themselves, their amounts, their steps, and what the CMM would see of them."""
        process, learned = self.placed.process, self.placed.as_learned(places)
        components, misfit = process.components.take(index), process.misfit_at(learned)
        amounts = self.placed.sign * process.amounts(components, rng)
        roughness = np.outer(components.roughness, process.roughness_at(learned))
        heights = amounts @ process.shapes_at(learned) + roughness * rng.standard_normal(roughness.shape)
        hidden = rng.standard_normal((len(index), len(misfit))) @ misfit
        steps = (heights + hidden) @ step_gain(self.placed.element, places).T
        return index, amounts, steps, heights + self.nuisance.draw(lambda source: rng, len(index), len(places))

    @cached_property
    def _zones(self) -> Array:
        return zone_width(self.probed.columns, self.seen.astype(SINGLE))

    def given(self, reported: ReportedForm | None) -> tuple[Array, Array, Change]:
        """Each surface's weight, the factor with which it gives that form, and the chances of a change."""
        components, freedom = self.placed.process.components, len(self.probed) - len(self.probed.columns)
        weights, factor = components.weights[self._index], np.ones(len(self._index))
        if reported is not None and reported.value > 0 and freedom > 0:
            size = self._zones if reported.is_zone else np.sqrt((self.seen**2).sum(axis=1) / freedom)
            factor = reported.value / np.maximum(size, 1e-12)
            weights = weights * np.exp(-0.5 * (np.log(factor) / _ALIKE) ** 2)
        # A form that no surface comes near is of another shape too.
        shares = weights / max(weights.sum(), 1e-6)
        reshaped, rescaled = components.reshaped[self._index], components.rescaled[self._index]
        change = Change(1 - float(shares[~reshaped].sum()), float(shares[rescaled].sum()))
        weights = weights + 1e-300
        return weights / weights.sum(), factor, change


class UnprobedSignature:
    """Surfaces of a known process where the file holds no points, weighed by how well they give the reported form."""

    notes: tuple[str, ...] = ()

    def __init__(self, pool: Pool, reported: ReportedForm | None) -> None:
        self._process, self.streams = pool.placed.process, pool.nuisance.streams
        self.probed, self.layout = pool.probed, pool.placed.nodes
        weights, factor, self.change = pool.given(reported)
        kept = np.flatnonzero(weights >= 1e-4 * weights.max())
        self._amounts, self._seen, steps = (
            each[kept] * factor[kept, None] for each in (pool.amounts, pool.seen, pool.steps)
        )
        self.steps = Mixture(weights[kept] / weights[kept].sum(), steps, np.zeros((len(kept), STEP, 1)))

    @cached_property
    def measured(self) -> Array:
        order = np.argsort(np.ptp(self._seen, axis=1))
        return self._seen[order[np.searchsorted(np.cumsum(self.steps.weights[order]), 0.5)]]

    def surfaces(self, streams: Streams, trials: int) -> Surfaces:
        process, rng = self._process, streams("form")
        chosen = choose(rng, self.steps.weights, trials)
        amounts = (self._amounts[chosen] * process.stretches(rng, trials)).astype(SINGLE)
        return Surfaces(self.steps.means[chosen], amounts @ process.on_nodes.astype(SINGLE), self._seen[chosen])


def _placing(placed: Placed, rng: np.random.Generator) -> Layout:
    """Where the pattern may really lie. Unless a program says so, neither its start nor its reach is known."""
    element, nodes = placed.element, placed.nodes.local
    local, planned = element.layout.local, element.feature.nominal_points
    if planned is None or len(planned) != len(local):
        free = element.shape.sliding
        low, high, spans = nodes.min(axis=0)[free], nodes.max(axis=0)[free], np.ptp(local, axis=0)[free]
        local, shares = local.copy(), (local[:, free] - local.min(axis=0)[free]) / np.maximum(spans, 1e-9) - 0.5
        local[:, free] = (low + high) / 2 + shares * (high - low) * rng.uniform(*_REACH, len(free))
        if element.shape.sizes:
            local = local @ rotation(np.array([[0, 0, rng.uniform(0, 2 * np.pi)]]))[0]
    places = Layout.on(element.base, local)
    if (covered := placed.covers(places)).mean() < _LEAST_COVERED:
        raise NotEvaluable("its pattern does not fit the surface that was scanned")
    nearest = placed.process.nodes.nearest(placed.as_learned(places).local)[0]
    return Layout.on(element.base, np.where(covered[:, None], places.local, nodes[nearest]))
