"""The geometry in a `FEAT` statement."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..inspection import Feature, FeatureType, Shape, Vector
from ..log import Log
from ..reading.vectors import location, unit_vector, vector
from ..reading.words import is_internal
from ..text.decoding import excerpt, printed_step
from .statements import Statement, Units, value

FEATURE_TYPES: dict[str, FeatureType] = {
    "POINT": "point", "EDGEPT": "point", "LINE": "line", "PLANE": "plane", "CIRCLE": "circle", "ARC": "circle",
    "SPHERE": "sphere", "CYLNDR": "cylinder", "CYLINDER": "cylinder", "CONE": "cone", "TORUS": "torus",
    "CPARLN": "slot", "PARPLN": "parallel-planes", "GSURF": "freeform", "GCURVE": "freeform", "PATERN": "pattern",
}  # fmt: skip
_OPTIONS = {"INNER", "OUTER", "CART", "POL", "BND", "UNBND", "ROUND", "FLAT", "OPEN", "MIDPL", "4POINT"}


@dataclass
class Numbers:
    """Reads a statement's numbers from left to right. A missing one is None."""

    cells: list[str]
    units: Units
    polar: bool = False
    used: int = 0
    is_short: bool = False
    has_angles_for_vector: bool = False
    length_cells: list[str] = field(default_factory=list)
    direction_step: float = 0.0

    def take(self, count: int, optional: bool = False) -> list[str]:
        cells = self.cells[self.used : self.used + count]
        self.is_short |= len(cells) < count and not (optional and not cells)
        self.used += len(cells)
        return cells + [""] * (count - len(cells))

    def length(self, optional: bool = False, factor: float = 1.0) -> float | None:
        (cell,) = self.take(1, optional)
        self.length_cells.append(cell)
        found = value(cell)
        self.is_short |= found is None and not optional
        return None if found is None else found * self.units.length * factor

    def angle(self, optional: bool = False) -> float | None:
        found = value(self.take(1, optional)[0])
        return None if found is None else found * self.units.angle

    def point(self) -> Vector | None:
        cells = self.take(3)
        self.length_cells += cells[::2] if self.polar else cells
        first, second, third = (value(cell) for cell in cells)
        if first is None or second is None or third is None:
            self.is_short = True
            return None
        xyz = [first, second, third]
        if self.polar:
            turn = second * self.units.angle
            for axis, along in zip(
                self.units.plane, (first * math.cos(turn), first * math.sin(turn), third), strict=True
            ):
                xyz[axis] = along
        point = location(xyz, self.units.length)
        self.is_short |= point is None
        return point

    def direction(self, optional: bool = False) -> Vector | None:
        cells = self.take(3, optional)
        known = [found for cell in cells if (found := value(cell)) is not None]
        step = printed_step(*cells)
        cosines = [math.cos(math.radians(found)) for found in known]
        if len(known) == 3 and min(known) >= 0 and 50 < max(known) <= 180 and abs(math.hypot(*cosines) - 1) < 1e-3:
            self.has_angles_for_vector = True
            known, step = cosines, math.radians(step)
        self.direction_step = self.direction_step or step
        return unit_vector(known)


def read_feature(statement: Statement, units: Units, log: Log) -> Feature:
    """An `F` gives the nominal and an `FA` the actual, in the current system. What is not understood is noted."""
    label, name = statement.label, f"{statement.kind}({statement.label})"
    kind = FEATURE_TYPES.get(statement.minor, "other")
    options = {word for word in statement.words[1:] if word in _OPTIONS}
    internal = next((is_internal(word) for word in options & {"INNER", "OUTER"}), None)
    if kind == "other":
        problem = f"{name} is of no known feature type, so its geometry is not used: '{excerpt(statement.text)}'."
        return Feature(label, label, kind, internal=internal, notes=(log.note(statement.line, problem),))
    if kind in ("freeform", "pattern"):
        return Feature(label, label, kind)
    cells = [cell for cell in statement.fields[1:] if cell.upper() not in _OPTIONS]
    while cells and not cells[-1]:
        cells.pop()
    numbers = Numbers(cells, units, "POL" in options)
    shape: Shape | None = _shape(statement.minor, numbers, options)
    spare = len(cells) - numbers.used
    notes = []
    if not_a_number := next((cell for cell in cells if cell and value(cell) is None), None):
        shape = None
        notes.append(f"{name} has '{excerpt(not_a_number)}' in place of a number, so its geometry is not used.")
    elif spare > 1:
        shape = None
        notes.append(f"{name} has {spare} numbers too many (decimal commas?), so its geometry is not used.")
    elif numbers.is_short:
        shape = None if shape == Shape() else shape
        notes.append(f"{name} is cut short, or has an empty or impossible number; the rest of it is used.")
    elif spare:
        log.note(statement.line, f"a spare number ends FEAT/{statement.minor}, and is ignored.", once=True)
    if numbers.has_angles_for_vector:
        log.note(statement.line, "directions are given as angles to X, Y and Z in degrees, and read so.", once=True)
    feature = Feature(
        label,
        label,
        kind,
        internal=internal,
        partial=statement.minor == "ARC",
        round_ends="ROUND" in options,
        notes=tuple(log.note(statement.line, note) for note in notes),
    )
    if statement.kind == "F" or shape is None:
        return replace(feature, nominal=shape)
    resolution = printed_step(*numbers.length_cells) * units.length
    return replace(feature, actual=shape, resolution=resolution, direction_resolution=numbers.direction_step)


def _shape(word: str, numbers: Numbers, options: set[str]) -> Shape:
    """The numbers in the order that each of FEATURE_TYPES has them."""
    point, direction, length = numbers.point, numbers.direction, numbers.length
    match word:
        case "POINT":
            return Shape(point(), direction(optional=True))
        case "LINE" if "BND" in options:
            return _bounded_line(numbers)
        case "LINE" | "EDGEPT":
            return Shape(point(), direction(), direction(optional=True))
        case "PLANE":
            return Shape(point(), direction())
        case "CIRCLE":
            return Shape(point(), direction(), diameter=length())
        case "ARC":
            return _arc_through(point(), point(), point(), point()) if "4POINT" in options else _arc(numbers)
        case "SPHERE":
            return _sphere(numbers)
        case "CYLNDR" | "CYLINDER":
            return Shape(point(), direction(), diameter=length(), length=length(optional=True) or None)
        case "CONE":
            apex = point()
            return Shape(apex, direction(), diameter=0.0 if apex else None, angle=numbers.angle())
        case "TORUS":
            return Shape(point(), direction(), diameter=length(), minor_diameter=length())
        case "CPARLN":
            return Shape(point(), direction(), direction(), length=length(), width=length())
        case "PARPLN":
            return Shape(point(), direction(), width=length()) if "MIDPL" in options else _parallel_planes(numbers)
    raise KeyError(word)


def _bounded_line(numbers: Numbers) -> Shape:
    start, end, normal = numbers.point(), numbers.point(), numbers.direction(optional=True)
    if start is None or end is None:
        return Shape(start)
    return Shape(start, unit_vector(np.subtract(end, start).tolist()), normal, length=math.dist(start, end))


def _arc(numbers: Numbers) -> Shape:
    centre, normal, diameter = numbers.point(), numbers.direction(), numbers.length(factor=2)
    start, sweep, zero = numbers.angle(), numbers.angle(), numbers.direction(optional=True)
    if normal is None or start is None or sweep is None:
        return Shape(centre, normal, diameter=diameter)
    # Angles count from the statement's own vector, else from the first axis of the work plane.
    across = np.cross(normal, zero or np.eye(3)[numbers.units.plane[0]])
    start += min(sweep, 0)
    secondary = math.cos(start) * np.cross(across, normal) + math.sin(start) * across
    return Shape(centre, normal, unit_vector(secondary.tolist()), diameter, sweep=abs(sweep))


def _arc_through(start: Vector | None, middle: Vector | None, end: Vector | None, centre: Vector | None) -> Shape:
    if start is None or middle is None or end is None or centre is None:
        return Shape(centre)
    normal = unit_vector(np.cross(np.subtract(middle, start), np.subtract(end, middle)).tolist())
    first, last = np.subtract(start, centre), np.subtract(end, centre)
    sweep = math.atan2(np.dot(np.cross(first, last), normal), np.dot(first, last)) % math.tau if normal else None
    return Shape(centre, normal, unit_vector(first.tolist()), 2 * math.dist(start, centre), sweep=sweep)


def _sphere(numbers: Numbers) -> Shape:
    centre, diameter = numbers.point(), numbers.length()
    pole = numbers.direction() if len(numbers.cells) - numbers.used >= 3 else None
    numbers.angle(optional=True)
    return Shape(centre, pole, diameter=diameter)


def _parallel_planes(numbers: Numbers) -> Shape:
    centre, _, first, _, second = (
        numbers.point(), numbers.point(), numbers.direction(), numbers.point(), numbers.direction()
    )  # fmt: skip
    if first and second:
        first = unit_vector(vector(np.add(first, np.copysign(1, np.dot(first, second)) * np.array(second))))
    return Shape(centre, first, width=numbers.length())
