"""One block of Monte Carlo trials. Each source and feature has its own seeded stream, so order does not matter."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import cast

import numpy as np

from ..geometry.pose import STEP, Array
from ..model.element import ALIGNMENT, Layout
from ..sources.form.conditioned import ConditionedForm
from ..sources.form.model import Surfaces
from ..sources.form.sampling import Repeated, Spliced, Stream
from ..sources.influences import Influences

# Whole surfaces are large, so only the latest few are kept; the same seed gives them again.
_SURFACES_KEPT = 6
# With this, an unknown extent is the least in one trial of six, and the most in another.
_AT_AN_END = 0.25


class Draws:
    """The true part in `count` trials.

    With `redrawn`, they are equal runs: the first, and for each of those sources the same with that one drawn anew.
    `with_surfaces` are the features whose whole surfaces any value needs. With `shaken`, those are not conditioned.
    If no value rests on two features, those are `apart`: all their surfaces are then made of the same random numbers.
    """

    def __init__(
        self,
        influences: Influences,
        seed: int,
        block: int,
        count: int,
        with_surfaces: set[str],
        redrawn: Sequence[str] = (),
        shaken: bool = False,
        apart: bool = False,
    ) -> None:
        self._influences, self._seed, self._block, self.count = influences, seed, block, count
        self._with_surfaces, self._redrawn, self._shaken, self._apart = with_surfaces, redrawn, shaken, apart
        self._shared: dict[str, Array] = {}
        self._steps: dict[str, Array] = {}
        self._surfaces: dict[str, Surfaces] = {}

    def stream(self, source: str, subject: str, kind: type[Stream] = Stream) -> np.random.Generator:
        stream = kind(f"{self._seed} {self._block} {source}\0{subject}")
        if not self._redrawn:
            return stream
        rows = np.arange(self.count).reshape(1 + len(self._redrawn), -1)
        line = accounted_as(source, self._influences)
        rows[[False, *(each != line for each in self._redrawn)]] = rows[0]
        return cast(np.random.Generator, Spliced(stream, rows.ravel()))

    def step(self, fid: str) -> Array:
        if fid not in self._steps:
            effects, subject = self._influences[fid], self._subject(fid)
            step = np.zeros((self.count, STEP)) + effects.offset
            for name, loading in effects.loadings.items():
                step += self._variables(name) @ loading.T
            for name, root in effects.own_roots.items():
                step += self.stream(name, subject).standard_normal((self.count, root.shape[1])) @ root.T
            if effects.form is not None:
                whole = fid in self._with_surfaces
                step += (
                    self._drawn(fid).step
                    if whole
                    else effects.form.steps.draw(self.stream("form", subject), self.count)
                )
            self._steps[fid] = step
        return self._steps[fid]

    def shape(self, fid: str) -> tuple[Layout, Array]:
        effects = self._influences[fid]
        if effects.form is None:
            return self._influences.measured_shape(fid)
        shape = self._drawn(fid).shape
        for name, loading in effects.point_loadings.items():
            shape = shape + (self._variables(name) + self._influences.shared[name].mean) @ loading.T
        return effects.form.layout, shape

    def least_shape(self, fid: str) -> tuple[Layout, Array]:
        """The surface if it ends at its outer points."""
        layout, shape = self.shape(fid)
        certain = None if self._influences[fid].form is None else self._drawn(fid).certain
        return (layout, shape) if certain is None else (layout.take(np.arange(certain)), shape[:, :certain])

    def reach(self) -> Array:
        """How far surfaces of unknown extent reach (trials, 1), from 0 for the least to 1 for the most.

        Programs often probe right to the edges, or just half a spacing inside, so each end has its own probability.
        """
        return np.clip(self.stream("form", "extent").uniform(-_AT_AN_END, 1 + _AT_AN_END, (self.count, 1)), 0, 1)

    def seen_shape(self, fid: str) -> tuple[Layout, Array]:
        """The surface as the CMM saw it: its residuals, or without points what it would see of each trial's."""
        form = self._influences[fid].form
        seen = (
            None
            if form is None or self._influences.model.elements[fid].residuals is not None
            else self._drawn(fid).seen
        )
        return self._influences.measured_shape(fid) if form is None or seen is None else (form.probed, seen)

    def _variables(self, name: str) -> Array:
        if name not in self._shared:
            self._shared[name] = self._influences.shared[name].draw(self.stream(name, ""), self.count)
        return self._shared[name]

    def _subject(self, fid: str) -> str:
        return fid if fid == ALIGNMENT else str(self._influences.model.order[fid])

    def _drawn(self, fid: str) -> Surfaces:
        if fid not in self._surfaces:
            if len(self._surfaces) >= _SURFACES_KEPT:
                del self._surfaces[next(iter(self._surfaces))]
            form, kind = self._influences[fid].form, Repeated if self._apart else Stream
            subject = "surface" if self._apart else f"{self._subject(fid)} surface"
            assert form is not None
            draw = form.shaken if self._shaken and isinstance(form, ConditionedForm) else form.surfaces
            self._surfaces[fid] = draw(cache(lambda source: self.stream(source, subject, kind)), self.count)
        return self._surfaces[fid]


class LeastExtent:
    """The same trials, with each surface of unknown extent ending at its outer points."""

    def __init__(self, draws: Draws) -> None:
        self.step, self.shape = draws.step, draws.least_shape


def accounted_as(source: str, influences: Influences) -> str:
    """The budget line of a stream. With form left out, doubt about the surface at the points is the noise's doing."""
    keeps = influences.conditions.keeps
    if source in ("form", "repeatability") and not keeps(source):
        return next((name for name in ("repeatability", "probe", "form", "machine") if keeps(name)), source)
    return source
