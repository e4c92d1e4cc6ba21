"""Surfaces of a known process where the file holds no points, weighed by how well they give the reported form."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...geometry.exchange import zone_width
from ...geometry.pose import STEP, Array, rotation
from ...model.element import Layout, NotEvaluable
from ..form.model import SINGLE, Mixture, Nuisance, Streams, Surfaces, choose, step_gain
from ..form.unprobed import ReportedForm
from .change import Change
from .placing import Placed

# Each of so many placings of the pattern gets one surface of every third component.
_PLACINGS, _SHARE = 12, 3
# A surface counts if the form that it would report is within about this share of the reported one.
_ALIKE = 0.06
# The outer points of a flat feature lie between these shares of the way from its middle to its edge.
_REACH = (0.65, 0.95)
# Points beyond the scanned surface are moved onto it, if this share of the pattern lies on it.
_LEAST_COVERED = 0.6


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
