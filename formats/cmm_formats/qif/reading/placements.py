"""Coordinate systems and transforms, as they lie in the file's common coordinate system."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

from ...inspection import Vector
from ...reading.vectors import ORIGIN, X, Y, Z, cross, dot, moved, unit
from .nodes import ABSENT, File, Node

# Axes that were rounded to three decimals are this far from square, at most.
_SQUARE = 3e-3


@dataclass(frozen=True)
class Placement:
    """An origin, and the x, y and z directions."""

    origin: Vector = ORIGIN
    axes: tuple[Vector, Vector, Vector] = (X, Y, Z)


def transform(node: Node) -> Placement:
    """A transform's matrix. Rounded axes are made square again, so that it changes no length."""
    origin = node["Origin"].point(node.scale()) or ORIGIN
    if not node["Rotation"]:
        return Placement(origin)
    x, y, z = (node[f"Rotation/{axis}Direction"].vector() or ORIGIN for axis in "XYZ")
    unit_x = unit(x) or ORIGIN
    unit_y = unit(moved(y, unit_x, -dot(y, unit_x))) or ORIGIN
    axes = (unit_x, unit_y, cross(unit_x, unit_y))
    if not any(axes[2]) or any(math.dist(a, b) > _SQUARE for a, b in zip(axes, (x, y, z), strict=True)):
        raise node.flaw("is not a right-handed rotation")
    return Placement(origin, axes)


def common_system(file: File) -> Node:
    """The coordinate system that the file calls common; else its only one, if that has no transform."""
    systems = file.top["CoordinateSystems"]
    if systems["CommonCoordinateSystemId"]:
        return systems["CommonCoordinateSystemId"].target("CoordinateSystem")
    defined = systems.within("CoordinateSystem")
    return defined[0] if len(defined) == 1 and not defined[0]["NominalTransform"] else ABSENT


class Placements:
    """The coordinate systems of one part: as they were measured, else as they were planned."""

    def __init__(self, results: Node) -> None:
        self._results = results
        self._known: dict[Node, Placement] = {}

    @functools.cached_property
    def _measured(self) -> dict[Node, Node]:
        found = {}
        for link in self._results["CoordinateSystemActualTransformAssociations"]:
            found[link["CoordinateSystemId"].target("CoordinateSystem")] = link["ActualTransformId"].target("Transform")
        for link in self._results["CoordinateSystemActualTransforms"]:
            found[link["CoordinateSystemId"].target("CoordinateSystem")] = link["ActualTransform"]
        return found

    def of(self, reference: Node) -> Placement:
        """The system that a CoordinateSystemId names; the common one where there is no such reference."""
        if not reference:
            return Placement()
        system = reference.target("CoordinateSystem")
        if system not in self._known:
            matrix = self._measured.get(system) or system["NominalTransform"]
            if system is common_system(system.file):
                self._known[system] = Placement()
            elif matrix:
                self._known[system] = transform(matrix)
            else:
                raise system.flaw("has no transform to the common coordinate system")
        return self._known[system]
