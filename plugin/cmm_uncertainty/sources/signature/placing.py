"""A learned surface, laid on the feature of a later part."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmm_formats.findings import Finding, Quantity

from ...geometry.least_squares import distances
from ...geometry.pose import Array, Geometry
from ...geometry.shapes import SHAPES
from ...model.element import Element, Layout, NotEvaluable
from .process import Process

# A feature is the one that was learned if it lies within so many mm of it, and this share of its size.
_NEAR_MM, _NEAR_SHARE = 0.5, 0.02
# A point further than so many node spacings from any node is on surface that was not learned.
_OFF_THE_SURFACE = 1.0


@dataclass(frozen=True, eq=False)
class Placed:
    process: Process
    element: Element
    #: From where the feature was learned to where it lies now, in the part's coordinates.
    shift: Array
    #: The nodes on the present feature, and 1 if its distances grow the same way as the learned one's, else -1.
    nodes: Layout
    sign: float

    def as_learned(self, places: Layout) -> Layout:
        """Places on the present feature, in the coordinates of the learned one."""
        base = self.process.base
        return Layout.on(base, base.to_local(self.element.base.to_world(places.local) - self.shift)[0])

    def covers(self, places: Layout) -> Array:
        return self.process.nodes.nearest(self.as_learned(places).local)[1] <= _OFF_THE_SURFACE


def placed_on(process: Process, element: Element) -> Placed:
    return Placed(process, element, *carried(process.base, process.layout, element))


def carried(then: Geometry, places: Layout, element: Element) -> tuple[Array, Layout, float]:
    """The shift, nodes and sign of `Placed`. Raises NotEvaluable if the element is not the same feature."""
    now = element.base
    if SHAPES[then.kind].name != element.shape.name:
        raise NotEvaluable(f"it is a {element.shape.name}, and not a {SHAPES[then.kind].name}")
    world, near = then.to_world(places.local), _NEAR_MM + _NEAR_SHARE * np.ptp(places.local, axis=0).max()
    # A plane or axis may slide along itself: its origin is only the middle of the points.
    shift = (then.to_local(now.origin[None])[0, 0] * (1 - element.shape.sliding_mask)) @ then.axes[0]
    if (gap := max(np.abs(distances(now, world)).max(), np.linalg.norm(shift))) > near:
        raise NotEvaluable(Finding("moved-since-learned", gap=Quantity(float(gap))))
    nodes = Layout.on(now, now.to_local(world + shift)[0])
    facing = ((nodes.normals @ now.axes[0]) * (places.normals @ then.axes[0])).sum(axis=1).mean()
    if abs(facing) < 0.9:
        raise NotEvaluable("it faces another way")
    return shift, nodes, float(np.sign(facing))
