"""A feature as the model holds it: its fitted geometry, its extent and the points that stand for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cmm_formats.findings import Finding
from cmm_formats.inspection import Feature, Filter, Shape
from cmm_formats.results import Basis

from ..geometry.extreme import extreme_fit
from ..geometry.pose import STEP, Array, DegenerateFit, Geometry
from ..geometry.shapes import SHAPES, ShapeModel, jacobian

# The id under which the assumed error of the part's coordinate system is held, like a feature's.
ALIGNMENT = "\0alignment"


class NotEvaluable(Exception):
    """The file does not hold what the evaluation needs. Its argument says what, as a clause or a finding."""


#: What stops one feature or value, and must not stop the others.
FAILURES = (NotEvaluable, DegenerateFit, np.linalg.LinAlgError)


@dataclass(frozen=True, eq=False)
class Layout:
    """Places on an ideal surface, in the feature's own coordinates."""

    local: Array
    #: The direction in which the distance from the surface grows, (n, 3).
    normals: Array
    #: The Jacobian of the distances by the surface's steps, (p, n).
    columns: Array

    @classmethod
    def on(cls, base: Geometry, local: Array) -> Layout:
        """The feet of points (n, 3) on the surface."""
        surface = SHAPES[base.kind].surface
        distance = surface.distance(local[None], base.sizes)
        feet = local - distance.value[0, :, None] * distance.gradient[0]
        columns = jacobian(feet[None], surface.distance(feet[None], base.sizes), surface.steps)[0]
        return cls(feet, np.ascontiguousarray(distance.gradient[0]), columns)

    def __len__(self) -> int:
        return len(self.local)

    def __add__(self, other: Layout) -> Layout:
        columns = np.hstack([self.columns, other.columns])
        return Layout(np.vstack([self.local, other.local]), np.vstack([self.normals, other.normals]), columns)

    def take(self, index: NDArray[np.intp]) -> Layout:
        return Layout(self.local[index], self.normals[index], self.columns[:, index])


@dataclass(frozen=True, eq=False)
class Region:
    """The extent of the whole feature, in its own coordinates."""

    low: Array
    high: Array
    #: Whether the file or the setup gave it.
    stated: bool = False
    #: Start and end angle of an arc or segment.
    sweep: tuple[float, float] | None = None
    #: A plane's corners, (k, 2).
    outline: Array | None = None
    holes: tuple[Array, ...] = ()
    #: Where the extent is not known, this region is the most that it can be, and `least` the least.
    least: Region | None = None


@dataclass(frozen=True, eq=False)
class Element:
    feature: Feature
    basis: Basis
    #: The least-squares feature, or the reported one where there are no points. One row.
    base: Geometry
    region: Region
    #: The probed points, the laid pattern, or the centres that a constructed feature goes through.
    layout: Layout
    #: The points' distances from `base`. None for a laid pattern.
    residuals: Array | None = None
    #: 1 where distances grow out of the material, else -1.
    outward: int = 1
    #: Whether the direction from which a point or line was probed is known.
    sided: bool = True
    #: Ids of the elements that it is constructed from.
    bases: tuple[str, ...] = ()
    #: The fit of the tip centres, where they were compensated.
    uncompensated: Geometry | None = None
    notes: tuple[str, ...] = ()
    #: Those of the notes that every value of this feature should repeat.
    value_notes: tuple[str, ...] = ()
    #: What was done to the points, and over how many points' noise each is now a mean.
    filter: Filter | None = None
    averaged: float = 1.0
    #: Whether the stylus stayed in contact from point to point.
    scanned: bool = False

    @property
    def shape(self) -> ShapeModel:
        return SHAPES[self.base.kind]

    @property
    def is_freeform(self) -> bool:
        return self.feature.type == "freeform"

    @property
    def has_form(self) -> bool:
        return self.base.kind != "point" or self.is_freeform

    @property
    def points(self) -> Array:
        """The surface points in the part's coordinates, (n, 3)."""
        lift = 0 if self.residuals is None else self.residuals[:, None] * self.layout.normals
        return self.base.to_world(self.layout.local + lift)[0]

    def extreme(self, criterion: str) -> tuple[Geometry, Array]:
        """The exact extreme fit of the measured points, and their distances from it.

        A ball touches along the normal of the surface that is fitted, so tip centres are fitted first, then offset.
        """
        points = self.feature.points
        if self.uncompensated is None or points is None or points.tip_radii is None or np.ptp(points.tip_radii):
            return extreme_fit(criterion, self.points[None], self.base, self.outward)
        fitted, distances = extreme_fit(criterion, points.xyz[None], self.uncompensated, self.outward)
        columns = Layout.on(fitted, fitted.to_local(points.xyz[None, :: max(1, len(points) // 500)])[0]).columns
        step = np.zeros((1, STEP))
        step[0, self.shape.surface.steps] = np.linalg.pinv(columns).sum(axis=0) * self.outward * points.tip_radii[0]
        return fitted.moved(step).facing(self.base.direction, self.base.axes[:, 0]), distances

    @cached_property
    def anchor(self) -> Array:
        """The reported or nominal location, slid onto the fitted plane or axis, in the feature's own coordinates."""
        anchor, actual = np.zeros(3), merged(self.feature.actual, self.feature.nominal)
        if actual.location is not None:
            free = self.shape.sliding
            anchor[free] = self.base.to_local(np.array([[actual.location]]))[0, 0, free]
        return anchor

    def place(self, geometry: Geometry) -> Array:
        """Where the file would report these features, in their own coordinates, (trials, 3).

        A plane or axis is cut at the anchor, since sliding along itself is no error. A cone given by its apex is there.
        """
        place = geometry.to_local(self.base.to_world(self.anchor[None]))[:, 0]
        place *= self.shape.sliding_mask
        if self.base.kind == "cone" and merged(self.feature.actual, self.feature.nominal).diameter == 0:
            place[:, 2] = -geometry.sizes[:, 0] / 2 / np.tan(geometry.sizes[:, 1] / 2)
        return place

    @cached_property
    def corners(self) -> Array:
        """The extreme places of the derived point, axis or centre plane, (k, 3)."""
        low, high = self.region.low, self.region.high
        if self.shape.derived == "axis":
            return np.array([[0, 0, low[2]], [0, 0, high[2]]])
        if self.shape.derived == "plane":
            box = np.array([[x, y] for x in (low[0], high[0]) for y in (low[1], high[1])])
            flat = box if self.region.outline is None else self.region.outline
            return np.column_stack([flat, np.zeros(len(flat))])
        if self.shape.name == "slot":
            return np.array([[low[0], 0, 0], [high[0], 0, 0]])
        return np.zeros((1, 3))

    def noting(self, *notes: str) -> Element:
        return replace(self, notes=(*self.notes, *notes)) if notes else self

    def warning(self, *notes: str) -> Element:
        named = (Finding("of-feature", feature=self.feature.name, note=note) for note in notes)
        return replace(self.noting(*notes), value_notes=(*self.value_notes, *named)) if notes else self


def merged(actual: Shape | None, nominal: Shape | None) -> Shape:
    """The reported geometry, with the nominal for what it leaves out."""
    if actual is None or nominal is None:
        return actual or nominal or Shape()
    gaps = {key: value for key, value in vars(nominal).items() if getattr(actual, key) is None}
    gaps["boundary"] = actual.boundary or nominal.boundary
    return replace(actual, **gaps)


def geometry_of(kind: str, shape: Shape | None) -> Geometry | None:
    """A shape as one row of geometry, or None if it lacks a part that the kind needs."""
    if shape is None or shape.location is None or (shape.direction is None and kind not in ("point", "sphere")):
        return None
    sizes = [getattr(shape, name) for name in SHAPES[kind].sizes]
    if any(size is None for size in sizes):
        return None
    return Geometry.single(kind, shape.location, shape.direction or (0, 0, 1), shape.secondary, *sizes)


def kind_of(feature: Feature) -> str:
    """The key in SHAPES for a feature."""
    if feature.type != "slot":
        return feature.type
    if feature.round_ends:
        return "round-slot"
    measured = feature.actual or feature.nominal
    return "open-slot" if measured is not None and measured.length is None else "square-slot"
