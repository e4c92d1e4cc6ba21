"""The nominal and the measured geometry of a feature, with the mistakes of real writers put right."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...inspection import Shape, Vector
from ...reading import vectors
from ...text.size_limits import MAX_COORDINATE_MM
from ..vocabulary import FEATURE_TYPES
from .links import Aspects
from .nodes import ABSENT, Node, attempt, or_none

LOCATIONS = ("Location", "Axis/AxisPoint", "CenterLine/StartPoint", "CenterPlane/Point")
#: For each size of a Shape, the elements that can hold it, and what each must be multiplied by.
SIZES = {
    "diameter": (("Diameter", 1), ("Radius", 2), ("MajorDiameter", 1)),
    "minor_diameter": (("MinorDiameter", 1),),
    "width": (("Width", 1),),
    "length": (("Length", 1),),
    "angle": (("FullAngle", 1), ("HalfAngle", 2)),
}
# A vector that was rounded to two decimals is within this of unit length.
_ROUNDED_UNIT = 0.01
_OUTLINE_CORNERS = 24


def direction_nodes(node: Node, kind: str) -> tuple[Node, Node]:
    """The elements that should hold a shape's `direction` and `secondary`."""
    if kind == "Line":
        return node["Direction"], node["Normal"]
    if kind == "ElongatedCylinder":
        return node["DepthVector"], node["CenterPlane/Normal"]
    direction = node.first("Normal", "Axis/Direction", "CenterPlane/Normal", "AxisVector", "Direction")
    return direction, node.first("CenterLine/Vector", "LengthVector")


def size_node(node: Node, kind: str, field: str) -> tuple[Node, int]:
    """The element that holds one size of a shape, and its multiplier. An elongated circle's diameter is its width."""
    if kind.startswith("Elongated"):
        field = {"width": "diameter", "diameter": "width"}.get(field, field)
    return next(((node[name], times) for name, times in SIZES[field] if node[name]), (ABSENT, 1))


def read_direction(node: Node, notes: list[str]) -> Vector | None:
    """A unit vector. One of about the right length is scaled; any other may not be a direction at all."""
    vector = node.vector()
    if vector is None:
        return None
    length = math.hypot(*vector)
    if not 0.5 <= length <= 2:
        raise node.flaw(f"has the length {length:.6g} in place of 1")
    if abs(length - 1) > _ROUNDED_UNIT:
        notes.append(node.remark(f"has the length {length:.6g}, and was scaled to 1."))
    return vectors.unit(vector)


def read_shapes(aspects: Aspects, chord: Vector | None, notes: list[str]) -> tuple[Shape | None, Shape | None]:
    """The nominal and the actual. `chord` is the direction from the first probed point to the last."""
    kind = aspects.kind
    actual = _shape(aspects.measurement, aspects.measurement, kind, None, notes)
    nominal = _shape(aspects.nominal, aspects.definition, kind, actual.location, notes)
    if FEATURE_TYPES.get(kind) == "slot":
        nominal = _slot_directions(nominal, None, aspects.nominal, notes)
        actual = _slot_directions(actual, nominal.direction, aspects.measurement, notes)
    if kind == "Line" and actual.direction is None and vectors.parallel(actual.secondary, nominal.direction or chord):
        notes.append(aspects.measurement["Normal"].remark("runs along the line, and is taken as its direction."))
        actual = replace(actual, direction=actual.secondary, secondary=None)
    return (None if nominal == Shape() else nominal), (None if actual == Shape() else actual)


def _shape(node: Node, sizes: Node, kind: str, measured_at: Vector | None, notes: list[str]) -> Shape:
    unused = "it is not used"
    first, second = direction_nodes(node, kind)
    placing = or_none(_swapped, node.first(*LOCATIONS), first, measured_at, notes)
    location, direction = placing or (
        attempt(notes, unused, node.first(*LOCATIONS).point),
        attempt(notes, unused, read_direction, first, notes),
    )
    secondary = attempt(notes, unused, read_direction, second, notes)
    if kind == "ElongatedCylinder":
        secondary = vectors.unit(vectors.cross(secondary, direction)) if secondary and direction else None
    size = {field: attempt(notes, unused, _size, node if kind == "Line" else sizes, kind, field) for field in SIZES}
    shape = Shape(
        location, direction, secondary, size["diameter"], size["minor_diameter"], size["width"], size["length"],
        size["angle"], boundary=attempt(notes, "the outline is not used", _boundary, node) or (),
    )  # fmt: skip
    if sizes["LargeEndDistance"]:
        shape = replace(shape, length=attempt(notes, "the cone's length is not used", _cone_length, sizes))
    sweep = node.first("Sweep", "SweepFull", "SweepMeasurementRange")
    return (sweep and attempt(notes, "the sweep is not used", _swept, shape, sweep, notes)) or shape


def _swapped(
    place: Node, normal: Node, measured_at: Vector | None, notes: list[str]
) -> tuple[Vector | None, Vector | None] | None:
    """Location and direction, where a unit vector stands in the first and something else in the second."""
    as_location, as_normal = place.vector(), normal.vector()
    if as_location is None or as_normal is None:
        return None
    if abs(math.hypot(*as_location) - 1) > 1e-3 or abs(math.hypot(*as_normal) - 1) <= _ROUNDED_UNIT:
        return None
    location, direction = normal.point(place.scale()), vectors.unit(as_location)
    if measured_at and location:
        if math.dist(location, measured_at) >= math.dist(vectors.scaled(as_location, place.scale()), measured_at):
            return None
    elif vectors.parallel(vectors.unit(as_normal), direction):
        notes.append(place.remark(f"and {normal.name} may have changed places, so the location is not used."))
        return None, direction if vectors.dot(as_location, as_normal) > 0 else None
    notes.append(place.remark(f"and {normal.name} have changed places, and were put back."))
    return location, direction


def _size(node: Node, kind: str, field: str) -> float | None:
    source, times = size_node(node, kind, field)
    value = source.angle() if field == "angle" else source.length()
    if value is None:
        return None
    if value < 0 or (field == "angle" and value * times >= math.pi):
        raise source.flaw(f"is {source.text}, which no feature can have")
    return value * times


def _cone_length(node: Node) -> float | None:
    large, small = node["LargeEndDistance"].length(), node["SmallEndDistance"].length()
    if small or not large or large < 0:
        raise node.flaw("has its locating point away from its small end")
    return large


def _swept(shape: Shape, sweep: Node, notes: list[str]) -> Shape:
    start = read_direction(sweep["DirBeg"], notes)
    domain = sweep["DomainAngle"]
    if start is None or not domain:
        raise sweep.flaw("lacks its start or its angles")
    low, high = sorted(value * domain.scale("angular") for value in domain.numbers(2))
    if not 0 < high - low <= 2 * math.pi + 1e-6:
        raise domain.flaw("spans no angle, or more than a turn")
    if low:
        return replace(
            shape, secondary=shape.direction and vectors.turned(start, shape.direction, low), sweep=high - low
        )
    return replace(shape, secondary=start, sweep=high)


def _boundary(node: Node) -> tuple[Vector, ...]:
    if line := node["PolyLine"]:
        values = line.array()
        if len(values) % 3 or not (np.abs(values) < MAX_COORDINATE_MM / line.scale()).all():
            raise line.flaw("is not a list of points")
        return tuple((x, y, z) for x, y, z in (values.reshape(-1, 3) * line.scale()).tolist())
    if box := node["Rectangle"]:
        corner, length, width = box["CornerPoint"].point(), box["Length"].length(), box["Width"].length()
        along, across = (read_direction(box[f"{side}Direction"], []) for side in ("Length", "Width"))
        if not (corner and length and width and along and across):
            raise box.flaw("is incomplete")
        steps = ((0, 0), (length, 0), (length, width), (0, width))
        return tuple(vectors.moved(vectors.moved(corner, along, a), across, b) for a, b in steps)
    if disc := node["Circle"]:
        centre, diameter = disc["CenterPoint"].point(), disc["Diameter"].length()
        normal = read_direction(disc["Normal"], [])
        if not (centre and diameter and normal):
            raise disc.flaw("is incomplete")
        angles = (2 * math.pi * corner / _OUTLINE_CORNERS for corner in range(_OUTLINE_CORNERS))
        spokes = (vectors.turned(vectors.across(normal), normal, angle) for angle in angles)
        return tuple(vectors.moved(centre, spoke, diameter / 2) for spoke in spokes)
    return ()


def _slot_directions(shape: Shape, nominal_normal: Vector | None, node: Node, notes: list[str]) -> Shape:
    """A centre line cannot run along the normal: its Vector then is the normal, and the long direction is unknown."""
    if not vectors.parallel(shape.secondary, shape.direction or nominal_normal):
        return shape
    notes.append(node["CenterLine/Vector"].remark("is the slot's normal, so it gives no long direction."))
    return replace(shape, direction=shape.direction or shape.secondary, secondary=None)
