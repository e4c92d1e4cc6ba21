"""What a process will make next, from the few parts that were scanned.

A surface is its amplitude times a shape of RMS 1. That is the scans' mean shape, plus a sum of their departures from
it, plus random waves for the departures that no scan happened to show. K is the count of scans, N of nodes, m of
shapes and c of components; a component is one guess at the amplitude and at the size of each kind of departure.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls
from scipy.special import betaincinv, chdtri, ndtri

from ...geometry.exchange import zone_width
from ...geometry.pose import Array, Geometry
from ...model.element import Layout
from ...setup.learned import Signature
from ..form.model import Nuisance
from .change import ALTERED, GROWN, REPLACED, SHRUNK

# The random waves come in bands: cycles over the feature, and each band's share of a form of which nothing is known.
_CYCLES, _UNKNOWN_FORM = np.array([0.6, 1.5, 4.0, 10.0]), np.array([0.6, 0.25, 0.1, 0.05])
_WAVES_A_BAND = 40
# One imagined further scan keeps a few like ones from promising too much. It departs by so much in the logarithm of
# its amplitude, and by this RMS in its shape.
_IMAGINED_AMPLITUDE, _IMAGINED_SHAPE = 0.1, 0.1
# A scan's departure in shape is mostly that of a lobe or two, and so counts for this many degrees of freedom.
_FREEDOM_A_SCAN = 3
# This share of the variance of a scan's form value is common to all scans, as their probe and their paths are.
_SHARED_DOUBT = 0.3
# Each component's amplitude is blurred by this share, which fills the gaps between them.
_BLUR = 0.03
# A signature has grown or shrunk from this factor on; less is how parts differ anyway. The logarithm of what lies
# beyond it is exponential with this mean, so that no factor is ruled out.
_LEAST_GAIN, _FURTHER_GAIN = 1.5, 0.4
_UNCHANGED_COMPONENTS, _RESCALED_COMPONENTS, _CHANGED_COMPONENTS = 600, 300, 200
# A bore's form changes more slowly along it than round it, and its nodes lie further apart that way.
_ALONG_A_BORE = 0.3


@dataclass(frozen=True, eq=False)
class Components:
    """Heights = mean x shapes[0] + normal amounts of all shapes + roughness. Each array has one row a component."""

    weights: Array
    #: Whether it stands for another shape, and for the same shape at another level.
    reshaped: Array
    rescaled: Array
    mean: Array
    #: Of the amounts, for each block of shapes: the mean shape, the scans' departures, and each band of waves.
    variances: Array
    #: The factor on the scans' roughness.
    roughness: Array

    def take(self, index: Array) -> Components:
        return Components(*(each[index] for each in vars(self).values()))


class Process:
    """In mm, and in the coordinates of the feature as it was learned."""

    def __init__(self, signature: Signature) -> None:
        self.signature, heights = signature, np.array(signature.heights_um) / 1e3
        origin, axes, sizes = (np.array([each]) for each in (signature.origin, signature.axes, signature.sizes))
        self.base = Geometry(signature.kind, origin, axes, sizes)
        self.layout = Layout.on(self.base, np.array(signature.nodes))
        self.nodes = Nodes(self.layout.local, signature.kind)
        roughness = signature.roughness_um / 1e3
        self._heights, self._amplitudes = heights, np.sqrt((heights**2).mean(axis=1) + roughness**2)
        unit, scans = heights / self._amplitudes[:, None], len(heights)
        self._scanned = np.vstack([unit.mean(axis=0), (unit - unit.mean(axis=0)) / (scans - 1) ** 0.5])
        self._spline = self.nodes.spline(self._scanned)
        #: The variance of a shape about the mean one.
        self.variation = float((self._scanned[1:] ** 2).sum(axis=0).mean())

        rng, band = np.random.default_rng(1101), np.repeat(np.arange(len(_CYCLES)), _WAVES_A_BAND)
        self._frequencies = 2 * np.pi * _CYCLES[band, None] * rng.standard_normal((len(band), 3)) / 2**0.5
        self._phases = rng.uniform(0, 2 * np.pi, (len(band), 1))
        waves = self._waves(self.layout.local)
        self._fitted = waves @ np.linalg.pinv(self.layout.columns)
        waves -= self._fitted @ self.layout.columns
        self._sizes = np.sqrt(np.bincount(band, (waves**2).mean(axis=1)))[band, None]
        # The last shape stands for the tool marks that lie between the nodes. Probed points get roughness instead.
        marks = 2**0.5 * roughness * np.cos(rng.uniform(0, np.pi, len(self.layout)))
        #: The shapes at the nodes (m, N), and the block of each.
        self.on_nodes = np.vstack([self._scanned, waves / self._sizes, marks])
        self.block = np.r_[0, np.ones(scans, int), 2 + band, 0]

    def shapes_at(self, places: Layout) -> Array:
        """(m, n)."""
        waves = (self._waves(places.local) - self._fitted @ places.columns) / self._sizes
        return np.vstack([self.nodes.at(self._spline, places.local), waves, np.zeros(len(places))])

    def roughness_at(self, places: Layout) -> Array:
        """The standard deviation (n,) of a point's height about what the nodes say."""
        unknown = np.array(self.signature.heights_u_um) ** 2
        # What even the best-known nodes have is noise and roughness. The rest is for lying off the scanned paths.
        off_the_path = (unknown - unknown.min())[self.nodes.nearest(places.local)[0]]
        return np.sqrt(np.maximum(off_the_path, self.signature.roughness_um**2)) / 1e3

    def misfit_at(self, places: Layout) -> Array:
        """A factor (p, n) for how far the scans' fit may lie from the whole feature's."""
        return np.array(self.signature.fit_root) @ places.columns

    def beside(self, nuisance: Nuisance, count: int) -> Nuisance:
        """What sets `count` later points apart from the scans: their own errors, and the scans'."""
        of_scans = np.full(count, (self.signature.instrument_um / 1e3) ** 2)
        return Nuisance({**nuisance.independent, "form": of_scans}, nuisance.shared)

    def amounts(self, components: Components, rng: np.random.Generator) -> Array:
        """One draw of each component, (c, m)."""
        spread = np.sqrt(components.variances)[:, self.block]
        amounts = spread * rng.standard_normal(spread.shape)
        amounts[:, 0] += components.mean
        amounts[:, -1] = components.roughness
        return amounts

    def stretches(self, rng: np.random.Generator, trials: int) -> Array:
        """Factors (trials, 1) from the heights at the nodes to those of the whole surface, with its peaks."""
        return rng.lognormal(*self._stretch, (trials, 1))

    @cached_property
    def components(self) -> Components:
        rng = np.random.default_rng(5459)
        unchanged = self._unchanged(rng, _UNCHANGED_COMPONENTS, 1 - GROWN - SHRUNK - ALTERED - REPLACED)
        altered = _reshaped(self._unchanged(rng, _CHANGED_COMPONENTS, ALTERED), rng, keeps_signature=True)
        replaced = _reshaped(self._unchanged(rng, _CHANGED_COMPONENTS, REPLACED), rng, keeps_signature=False)
        grown, shrunk = self._rescaled(rng, GROWN, 1), self._rescaled(rng, SHRUNK, -1)
        groups = (vars(each).values() for each in (unchanged, altered, replaced, grown, shrunk))
        found = Components(*map(np.concatenate, zip(*groups, strict=True)))
        typical = np.exp(np.log(self._amplitudes).mean())
        return replace(found, mean=typical * found.mean, variances=typical**2 * found.variances)

    def _unchanged(self, rng: np.random.Generator, count: int, chance: float) -> Components:
        """In units of the typical amplitude. Both spreads are scaled inverse chi-squared, as few samples leave them."""
        scans, even = len(self._amplitudes), _stratified(rng, 5, count)
        squares = _IMAGINED_AMPLITUDE**2 + scans * np.log(self._amplitudes).var()
        logs = np.sqrt(squares / chdtri(scans, even[0]) * (1 + 1 / scans)) * ndtri(even[1])
        amplitude, freedom = np.exp(np.clip(logs, -4, 4)), _FREEDOM_A_SCAN * (scans - 1)
        variation = (_IMAGINED_SHAPE**2 + freedom * self.variation) / chdtri(freedom + 1, even[2]) * (1 + 1 / scans)
        as_scanned = betaincinv(scans - 1, 3, even[3])
        variances = self._shared_out(np.minimum(variation, 2.0), as_scanned) * amplitude[:, None] ** 2
        roughness = amplitude * np.exp(0.3 * ndtri(even[4]))
        weights, none = np.full(count, chance / count), np.zeros(count, bool)
        return Components(weights, none, none, amplitude * self._lasting, variances, roughness)

    def _rescaled(self, rng: np.random.Generator, chance: float, sign: int) -> Components:
        """The same shapes, larger or smaller, as a worn tool or another clamping force leaves them."""
        usual = self._unchanged(rng, _RESCALED_COMPONENTS, chance)
        gain = (_LEAST_GAIN * _stratified(rng, 1, _RESCALED_COMPONENTS)[0] ** -_FURTHER_GAIN) ** sign
        # Only what the scans showed shrinks, and not the allowances for what they could not show. Else a part that
        # needs none would pass for one whose signature has gone, though its points may see nothing of that.
        departures = _FREEDOM_A_SCAN * (len(self._amplitudes) - 1) * self.variation
        imagined = _IMAGINED_SHAPE**2 / (_IMAGINED_SHAPE**2 + departures)
        rough = max(float(np.mean(self.roughness_at(self.layout) ** 2)), 1e-24)
        off_the_path = 1 - (self.signature.roughness_um / 1e3) ** 2 / rough
        undone = np.maximum(gain**-2 - 1, 0)
        usual.variances[:, 1:] *= 1 + imagined * undone[:, None]
        roughness = usual.roughness * np.sqrt(1 + off_the_path * undone)
        return _times(replace(usual, rescaled=~usual.rescaled, roughness=roughness), gain)

    def _shared_out(self, variation: Array, as_scanned: Array) -> Array:
        scanned = variation * as_scanned / max(self.variation, 1e-12)
        waves = np.outer(variation * (1 - as_scanned), self._bands)
        return np.column_stack([np.full(len(variation), _BLUR**2), scanned, waves])

    @cached_property
    def _lasting(self) -> float:
        """The share of the mean shape that is more than the scans' departures have left in it by chance."""
        chance = self.variation / len(self._amplitudes) / max(float((self._scanned[0] ** 2).mean()), 1e-12)
        return max(1 - chance, 0.0) ** 0.5

    @cached_property
    def _bands(self) -> Array:
        """Each band's share: those with which the waves' covariance is nearest the departures', and some of any."""
        blocks = [self.on_nodes[self.block == each] for each in range(1, 2 + len(_CYCLES))]
        overlaps = np.array([[((a @ b.T) ** 2).sum() for a in blocks] for b in blocks[1:]])
        root = np.linalg.cholesky(overlaps[:, 1:] + 1e-9 * overlaps.max() * np.eye(len(_CYCLES)))
        shares = nnls(root.T, np.linalg.solve(root, overlaps[:, 0]))[0]
        return 0.75 * shares / shares.sum() + 0.25 * _UNKNOWN_FORM if shares.any() else _UNKNOWN_FORM

    @cached_property
    def _stretch(self) -> tuple[float, float]:
        """The mean and spread of its logarithm. With it, surfaces as varied as the scans have the scans' form."""
        count, scans, form = 200, len(self._amplitudes), np.array(self.signature.form_um) / 1e3
        variances = self._shared_out(np.full(count, self.variation), np.full(count, (scans - 1) / (scans + 2)))
        one, typical = np.ones(count), np.exp(np.log(self._amplitudes).mean())
        unit = Components(one, one, one, self._lasting * one, variances, one / typical)
        amounts = self.amounts(unit, np.random.default_rng(0))
        drawn = np.log(zone_width(self.layout.columns, amounts @ self.on_nodes)).mean()
        missed = np.log(form / np.maximum(zone_width(self.layout.columns, self._heights + self.on_nodes[-1]), 1e-12))
        shared = self.signature.form_doubt * (_SHARED_DOUBT + (1 - _SHARED_DOUBT) / scans) ** 0.5
        spread = np.hypot(shared, missed.std(ddof=1) * (1 + 1 / scans) ** 0.5)
        return float(np.log(form / self._amplitudes).mean() - drawn), float(spread)

    def _waves(self, local: Array) -> Array:
        return np.cos(self._frequencies @ self.nodes.scaled(local).T + self._phases)


def _reshaped(usual: Components, rng: np.random.Generator, keeps_signature: bool) -> Components:
    """Another amplitude, and new waves: of half the signature's size as a rule, or in place of it."""
    even = ndtri(_stratified(rng, 2 + len(_CYCLES), len(usual.weights)))
    bands = _UNKNOWN_FORM * np.exp(even[2:].T)
    new = (usual.roughness * (0.6 * np.exp(0.6 * even[1]) if keeps_signature else 1.0)) ** 2
    variances = usual.variances * keeps_signature
    variances[:, 2:] += new[:, None] * bands / bands.sum(axis=1, keepdims=True)
    waved = replace(usual, reshaped=~usual.reshaped, mean=usual.mean * keeps_signature, variances=variances)
    return _times(waved, np.exp((0.4 if keeps_signature else 0.8) * even[0]))


def _times(usual: Components, factor: Array) -> Components:
    """Each component with its factor on the amplitude."""
    mean, variances = factor * usual.mean, factor[:, None] ** 2 * usual.variances
    return replace(usual, mean=mean, variances=variances, roughness=factor * usual.roughness)


def _stratified(rng: np.random.Generator, rows: int, count: int) -> Array:
    """Probabilities (rows, count): evenly spaced, and each row in its own order."""
    return rng.permuted(np.tile((np.arange(count) + 0.5) / count, (rows, 1)), axis=1)


process_of = lru_cache(maxsize=64)(Process)


class Nodes:
    """Heights between places (N, 3) in a feature's own coordinates. Lengths are counted in the feature's spans."""

    def __init__(self, places: Array, kind: str) -> None:
        spans = np.ptp(places, axis=0)
        if kind not in ("plane", "line"):
            spans[:2] = spans[:2].max()
        self._scale = np.where(spans > 1e-3 * spans.max(), 1 / np.maximum(spans, 1e-9), 0)
        self._scale[2] *= _ALONG_A_BORE if kind in ("cylinder", "cone") else 1.0
        self.places, self._scaled = places, self.scaled(places)
        self._gaps = self._gaps_to(places)
        #: The widest gap between neighbours.
        self.spacing = float(np.partition(self._gaps, min(4, len(places) - 1), axis=1)[:, :5].max())

    def scaled(self, places: Array) -> Array:
        return places * self._scale

    def nearest(self, places: Array) -> tuple[NDArray[np.intp], Array]:
        """For each place: the nearest node, and how many spacings away it is."""
        gaps = self._gaps_to(places)
        return gaps.argmin(axis=1), gaps.min(axis=1) / self.spacing

    def spline(self, heights: Array) -> Array:
        """What `at` needs of heights (rows, N)."""
        return np.linalg.solve(_kernel(self._gaps) + 1e-9 * np.eye(len(self.places)), heights.T).T

    def at(self, spline: Array, places: Array) -> Array:
        """The heights (rows, n) at other places."""
        return spline @ _kernel(self._gaps_to(places)).T

    def _gaps_to(self, places: Array) -> Array:
        scaled = self.scaled(places)
        squares = (scaled**2).sum(axis=1)[:, None] + (self._scaled**2).sum(axis=1) - 2 * scaled @ self._scaled.T
        return np.sqrt(np.maximum(squares, 0))


def _kernel(gaps: Array) -> Array:
    """Matérn's of order 3/2, as long as the feature: a cubic spline, however the nodes are spaced."""
    return (1 + gaps) * np.exp(-gaps)
