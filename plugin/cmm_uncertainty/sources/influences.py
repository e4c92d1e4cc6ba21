"""What each source does to each probed feature. The covariance of the points themselves is never formed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..geometry.least_squares import sensitivity
from ..geometry.pose import STEP, Array
from ..model.element import ALIGNMENT, Element, Layout
from ..model.part import PartModel
from . import INDEPENDENT, SHARED
from .alignment import assumed_covariance
from .conditions import Conditions
from .drift import turns_of
from .form.cells import Cells, cells_of
from .form.choice import form_model
from .form.levels import FormLevels
from .form.model import FormModel, Nuisance, square_root, step_gain
from .probe import styli_of
from .shared import ProbedPoints
from .signature.choice import SignatureUse, signature_use

# A shared source's part in the residuals is kept down to this share of its own largest, and of the noise.
_FAINT = 0.05
# Once it has freed so large an array, Linux's allocator keeps the memory that it would else ask for again.
np.empty(30 << 20, np.uint8)


@dataclass(eq=False)
class FeatureEffects:
    """The step from a measured feature to the true one = mean + loadings @ shared variables + own errors + form."""

    loadings: dict[str, Array] = field(default_factory=dict)
    #: Covariances (8, 8) of the errors that are the feature's own, by source.
    own: dict[str, Array] = field(default_factory=dict)
    #: What the shared sources' means add.
    offset: Array = field(default_factory=lambda: np.zeros(STEP))
    form: FormModel | None = None
    #: Under the residual model: the GUM's covariance from form, and the whole that the residuals estimate.
    residual_form: Array | None = None
    residual_whole: Array | None = None
    freedom: float = math.inf
    #: For a free-form surface, which no fit sums up: the shared sources' loadings on each point of the layout.
    point_loadings: dict[str, Array] = field(default_factory=dict)
    #: What came of the feature's learned form, if it has one.
    signature: SignatureUse | None = None

    @cached_property
    def covariances(self) -> dict[str, Array]:
        """All that is independent of the other features, by source."""
        if self.form is None:
            return self.own
        return {**self.own, "form": self.form.steps.covariance if self.residual_form is None else self.residual_form}

    @cached_property
    def mean(self) -> Array:
        return (
            self.offset if self.form is None or self.residual_form is not None else self.offset + self.form.steps.mean
        )

    @cached_property
    def covariance(self) -> Array:
        shared = (loading @ loading.T for loading in self.loadings.values())
        return sum(self.covariances.values(), np.zeros((STEP, STEP))) + sum(shared, np.zeros((STEP, STEP)))

    @cached_property
    def root(self) -> Array:
        return square_root(self.covariance)

    @cached_property
    def own_roots(self) -> dict[str, Array]:
        return {source: square_root(covariance) for source, covariance in self.own.items()}


class Influences:
    """The errors of one part's features, each worked out when it is first asked for."""

    def __init__(self, model: PartModel, conditions: Conditions, levels: FormLevels) -> None:
        self.model, self.conditions, self.levels = model, conditions, levels
        kept = [name for name in SHARED if conditions.counts(name) and model.elements]
        self.shared = {name: SHARED[name](model, conditions) for name in kept}
        self._known: dict[str, FeatureEffects] = {}

    def __getitem__(self, fid: str) -> FeatureEffects:
        if fid not in self._known:
            self._known[fid] = self._alignment() if fid == ALIGNMENT else self._feature(self.model.elements[fid])
        return self._known[fid]

    def work_out(self, fids: Iterable[str]) -> None:
        """Now, so that a failure is met here. A scan's form model may go on meanwhile."""
        for fid in fids:
            _ = self[fid]

    def finish(self, fids: Iterable[str]) -> None:
        """Work them out to the end, so that threads only read."""
        for fid in fids:
            _ = self[fid].mean

    def measured_shape(self, fid: str) -> tuple[Layout, Array]:
        """The surface as the CMM saw it, at the places where trials are compared with it."""
        form = self[fid].form
        return (
            (self.model.elements[fid].layout, np.zeros((1, 1))) if form is None else (form.probed, form.measured[None])
        )

    def probed_points(self, element: Element, rows: Array) -> ProbedPoints:
        """Those of the element's points that have these indices."""
        styli, normals = styli_of(element, self.conditions.probe), element.layout.normals[rows] @ element.base.axes[0]
        return ProbedPoints(
            element.points[rows],
            element.outward * element.sided * normals,
            np.array([styli[row] for row in rows] if len(styli) > 1 else styli * len(rows)),
            turns_of(element, self.model)[rows],
            np.full(len(rows), element.scanned),
        )

    def _alignment(self) -> FeatureEffects:
        if not self.conditions.keeps("alignment"):
            return FeatureEffects()
        return FeatureEffects(
            own={"alignment": assumed_covariance(self.model, self.conditions, self.levels.prior.typical)}
        )

    def _feature(self, element: Element) -> FeatureEffects:
        conditions, effects, cells = self.conditions, FeatureEffects(), cells_of(element)
        points, few = element.points, cells.centres
        gain = np.zeros((STEP, 1, 3)) if element.is_freeform else sensitivity(element.base, points)
        normals = element.layout.normals[few] @ element.base.axes[0]
        independent, shared, averaged = {}, {}, cells.count * cells.shares * element.averaged
        for name, variances_of in INDEPENDENT.items():
            variances = variances_of(element, self.conditions.instrument)
            if conditions.keeps(name) and variances.any():
                independent[name] = (variances[few] * normals**2).sum(axis=1) / averaged
                if not element.is_freeform:
                    effects.own[name] = (gain * variances).reshape(STEP, -1) @ gain.reshape(STEP, -1).T
        if len(few) < len(points) and not element.is_freeform:
            gain = sensitivity(element.base, points[few])
        probed = self.probed_points(element, few)
        columns = element.layout.columns[:, few]
        fit = np.linalg.pinv(columns) if len(columns) else columns.T
        for name, source in self.shared.items():
            moves = source.displacement(probed)
            along = np.einsum("ni,nir->nr", normals, moves)
            if element.is_freeform:
                effects.point_loadings[name] = -(along if cells.extremes is None else np.repeat(along, 2, axis=0))
                continue
            effects.loadings[name] = -gain.reshape(STEP, -1) @ moves.reshape(-1, source.size)
            effects.offset += effects.loadings[name].sum(axis=1) * source.mean
            shared[name] = along - fit @ (columns @ along)
        if element.has_form:
            compact = shared if element.residuals is None else {name: _compact(each) for name, each in shared.items()}
            least = max(_FAINT**2 * sum(each.sum() for each in independent.values()), 1e-16)
            nuisance = Nuisance(independent, {name: each for name, each in compact.items() if (each**2).sum() > least})
            kept = conditions.keeps("form")
            effects.form = form_model(element, self.model, cells, nuisance, self.levels, conditions.form, kept)
            if kept and (found := signature_use(element, self.model, cells, nuisance, conditions)):
                effects.signature, effects.form = found, found.form or effects.form
            if conditions.form.model == "residual" and kept and element.residuals is not None:
                self._residual(effects, element, cells, nuisance)
        return effects

    def _residual(self, effects: FeatureEffects, element: Element, cells: Cells, nuisance: Nuisance) -> None:
        """Linares: the residuals' variance, with N - p degrees of freedom. Noise and lobing are already part of it."""
        assert element.residuals is not None
        freedom = len(element.layout) - len(element.layout.columns)
        gain = step_gain(element, element.layout)
        noise = float(sum(each.mean() for each in nuisance.independent.values())) * cells.count
        if not freedom:
            variance = 0.0 if noise else self.conditions.instrument.repeatability**2
            effects.residual_form = variance * gain @ gain.T
            return
        variance = float(element.residuals @ element.residuals) / freedom
        lobing = sum((each**2).sum() for each in nuisance.shared.values()) * cells.count / freedom
        effects.residual_form = max(variance - noise - lobing, 0) * gain @ gain.T
        if variance > noise + lobing:
            effects.residual_whole, effects.freedom = (variance - lobing) * gain @ gain.T, freedom


def _compact(factor: Array) -> Array:
    """A factor with fewer columns and all but the same covariance, which does not depend on eigenvectors' signs."""
    wide = factor.shape[1] > factor.shape[0]
    values, vectors = np.linalg.eigh(factor @ factor.T if wide else factor.T @ factor)
    kept = values > max(_FAINT**2 * values[-1], 1e-18)
    vectors = vectors[:, kept]
    turn, triangle = np.linalg.qr(
        vectors.T @ np.sin(np.outer(np.arange(1, len(vectors) + 1), np.arange(kept.sum()) + 0.5) ** 2)
    )
    return (vectors * np.sqrt(values[kept]) if wide else factor @ vectors) @ (turn * np.sign(np.diag(triangle)))
