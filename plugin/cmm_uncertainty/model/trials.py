"""The part in one or many trials: features, surfaces and frames, each worked out once.

The same code gives the value (one row, as measured), a Jacobian (stepped rows) and Monte Carlo (drawn rows).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from ..geometry.constructions import centres, construct
from ..geometry.extreme import explicit_criterion, extreme_step
from ..geometry.frames import can_touch, establish
from ..geometry.least_squares import distances
from ..geometry.pose import STEP, Array, Geometry, Motion
from .element import ALIGNMENT, Element, Layout, NotEvaluable
from .part import DatumIds, PartModel

T = TypeVar("T")

# Nodes kept at a time, so that memory does not grow with the number of features.
_REMEMBERED = 300


class State(Protocol):
    """What each probed feature is like in the trials."""

    def step(self, fid: str) -> Array:
        """From the element's base to the trials' least-squares features, (trials or 1, 8)."""

    def shape(self, fid: str) -> tuple[Layout, Array]:
        """Places on the surface, and its distances there from that feature, (trials or 1, n)."""


@dataclass(frozen=True, eq=False)
class AsMeasured:
    """The part as measured, with some features stepped away from their bases."""

    shape: Callable[[str], tuple[Layout, Array]]
    steps: Mapping[str, Array] = field(default_factory=dict)

    def step(self, fid: str) -> Array:
        return self.steps.get(fid, np.zeros((1, STEP)))


@dataclass(eq=False)
class Inputs:
    """What an evaluation rested on."""

    features: set[str] = field(default_factory=set)
    surfaces: set[str] = field(default_factory=set)
    #: What it had to guess, so that its value is no check of the CMM's.
    guesses: set[str] = field(default_factory=set)

    @property
    def all(self) -> set[str]:
        return self.features | self.surfaces

    def add(self, other: Inputs) -> None:
        self.features |= other.features
        self.surfaces |= other.surfaces
        self.guesses |= other.guesses


@dataclass(frozen=True, eq=False)
class Surface:
    """A feature's surface in each trial."""

    geometry: Geometry
    layout: Layout
    #: Distances from `geometry`, (trials, n).
    shape: Array
    #: What the trials' sizes add to the layout's, (trials, sizes).
    growth: Array

    def local(self) -> Array:
        # A surface's sizes are the last of its steps.
        by_size = self.layout.columns[len(self.layout.columns) - self.growth.shape[1] :]
        return self.layout.local + (self.shape - self.growth @ by_size)[..., None] * self.layout.normals

    def points(self) -> Array:
        return self.geometry.to_world(self.local())


class Trials:
    """With `exact`, extreme fits are iterated to the end; else they are first-order, as befits errors of microns."""

    def __init__(
        self, model: PartModel, state: State, *, exact: bool = False, moves: Mapping[str, Array] | None = None
    ) -> None:
        self.model, self.state, self.exact, self.moves = model, state, exact, moves or {}
        self.inputs = Inputs()
        self._known: dict[tuple[Any, ...], tuple[Any, Inputs]] = {}
        self._whole: Trials | None = None

    def moved(self, moves: Mapping[str, Array]) -> Trials:
        """The same trials with some features stepped further. What does not rest on those is shared."""
        if not moves:
            return self
        other = Trials(self.model, self.state, exact=self.exact, moves=moves)
        other._whole = self
        return other

    def element(self, fid: str) -> Element:
        return self.model.element(fid)

    def guess(self, what: str) -> None:
        self.inputs.guesses.add(what)

    def feature(self, fid: str, criterion: str = "least-squares") -> Geometry:
        if criterion == "least-squares":
            return self.once(("feature", fid), lambda: self._least_squares(fid))
        return self.once(("feature", fid, criterion), lambda: self._extreme(fid, criterion))

    def surface(self, fid: str) -> Surface:
        element, geometry = self.element(fid), self.feature(fid)
        if element.bases:
            if element.residuals is None:
                raise NotEvaluable(f"{element.feature.name} is constructed, and has no surface")
            layout, shape = element.layout, distances(geometry, self.centres(fid))
        else:
            self.inputs.surfaces.add(fid)
            layout, shape = self.state.shape(fid)
        return Surface(geometry, layout, shape, (geometry.sizes - element.base.sizes)[:, : len(element.shape.sizes)])

    def shape(self, fid: str) -> tuple[Layout, Array]:
        """The surface's distances from its own fit, which is all that a form value needs."""
        if self.element(fid).bases:
            surface = self.surface(fid)
            return surface.layout, surface.shape
        self.inputs.surfaces.add(fid)
        return self.state.shape(fid)

    def centres(self, fid: str) -> Array:
        """The points that a constructed feature goes through, (trials, n, 3)."""
        return centres([self.feature(base) for base in self.element(fid).bases])

    def alignment(self) -> Motion:
        """Where the part's true coordinate system lies in the one that the CMM made."""
        return self.once(("alignment",), self._alignment)

    def frame(self, datums: DatumIds, tangent: bool = False, aligned: bool = True) -> Motion:
        """The datum frame. What the datums leave free follows the alignment, unless the caller does not care."""
        return self.once(("frame", datums, tangent, aligned), lambda: self._frame(datums, tangent, aligned))

    def once(self, key: tuple[Any, ...], make: Callable[[], T]) -> T:
        """What `make` gives, worked out once for these trials and remembered with what it rested on."""
        known = self._known.get(key)
        if known is None and self._whole is not None:
            known = self._whole._known.get(key)
            known = None if known is None or known[1].features & self.moves.keys() else known
        if known is None:
            outer, self.inputs = self.inputs, Inputs()
            try:
                known = make(), self.inputs
            finally:
                self.inputs = outer
            keeper = self if self._whole is None or known[1].features & self.moves.keys() else self._whole
            if len(keeper._known) > _REMEMBERED:
                keeper._known.clear()
            keeper._known[key] = known
        self.inputs.add(known[1])
        return known[0]

    def _least_squares(self, fid: str) -> Geometry:
        element = self.element(fid)
        if element.bases:
            how, bases = element.feature.construction, [self.feature(base) for base in element.bases]
            assert how is not None
            return construct(element.base.kind, how.method, bases, element.base, how.offset)
        self.inputs.features.add(fid)
        step = self.state.step(fid) + self.moves.get(fid, 0.0)
        return element.base.moved(step) if len(step) > 1 or step.any() else element.base

    def _extreme(self, fid: str, criterion: str) -> Geometry:
        element = self.element(fid)
        if element.base.kind == "point" or (element.residuals is None and criterion != self._named(element)):
            return self.feature(fid)
        surface = self.surface(fid)
        if self.exact and element.residuals is not None:
            criterion = explicit_criterion(element.base.kind, criterion, element.outward)
            return self.once(("exact", fid, criterion), lambda: element.extreme(criterion)[0])
        step = extreme_step(element.base.kind, criterion, surface.layout.columns, surface.shape, element.outward)
        return surface.geometry.moved(step)

    def _named(self, element: Element) -> str | None:
        """The criterion that the file or the setup names. A feature without points was fitted by no other."""
        own = (c.criterion for c in self.model.characteristics_of(element.feature.id) if c.criterion)
        return element.feature.criterion or next(own, self.model.strategy.size_criterion)

    def _alignment(self) -> Motion:
        datums, _ = self.model.alignment
        plan, motion = self.model.plan(datums, as_measured=True), Motion.identity()
        if len(plan.free):
            self.inputs.features.add(ALIGNMENT)
            motion = motion.then(self.state.step(ALIGNMENT)[:, :6], self.model.origin)
        return establish(plan, [[self.feature(fid) for fid in fids] for fids in datums], motion)

    def _frame(self, datums: DatumIds, tangent: bool, aligned: bool) -> Motion:
        plan = self.model.plan(datums)
        start = self.alignment() if aligned and len(plan.free) else Motion.identity()
        measured = [[self.feature(fid) for fid in fids] for fids in datums]
        if not tangent:
            return establish(plan, measured, start)
        surfaces = [
            [self.surface(fid).points() for fid in fids] if can_touch(members) and self._have_surfaces(fids) else None
            for fids, members in zip(datums, plan.datums, strict=True)
        ]
        return establish(plan, measured, start, surfaces)

    def _have_surfaces(self, fids: tuple[str, ...]) -> bool:
        return not any(self.element(fid).bases for fid in fids)


def uncompensated(model: PartModel) -> PartModel:
    """The model of the same part as software that forgot the tip radius would see it."""
    elements = {
        fid: replace(element, base=element.uncompensated.facing(element.base.direction, element.base.axes[:, 0]))
        if element.uncompensated is not None
        else element
        for fid, element in model.elements.items()
    }
    return replace(model, elements=elements, _plans={})
