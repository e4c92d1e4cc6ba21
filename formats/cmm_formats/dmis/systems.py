"""Coordinate systems, as far as a DMIS file says how they lie to each other."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..inspection import Shape, Vector
from ..log import Log
from ..reading.vectors import vector
from ..text.decoding import excerpt, fold
from .statements import Reference, Statement, Units, value

_MACHINE = -1


@dataclass(frozen=True, eq=False)
class System:
    """A coordinate system. Those of one `group` are tied by known transformations; those of two groups are not."""

    group: int = 0
    #: Take this system's coordinates to those of its group's first system: rotation @ p + shift.
    rotation: NDArray[np.float64] = field(default_factory=lambda: np.eye(3))
    shift: NDArray[np.float64] = field(default_factory=lambda: np.zeros(3))
    #: The datums and features that it was made from, and where.
    made_from: tuple[Reference, ...] = ()
    line: int = 0

    def seen_from(self, target: System) -> System:
        """The transformation from this system to `target`; none at all where they are not tied."""
        if self is target or self.group != target.group:
            return UNMOVED
        return System(self.group, target.rotation.T @ self.rotation, target.rotation.T @ (self.shift - target.shift))

    def point(self, point: Vector) -> Vector:
        return point if self is UNMOVED else vector(self.rotation @ point + self.shift)

    def direction(self, direction: Vector | None) -> Vector | None:
        return direction if self is UNMOVED or direction is None else vector(self.rotation @ direction)

    def shape(self, shape: Shape | None) -> Shape | None:
        if shape is None or self is UNMOVED:
            return shape
        return dataclasses.replace(
            shape,
            location=shape.location and self.point(shape.location),
            direction=self.direction(shape.direction),
            secondary=self.direction(shape.secondary),
        )


UNMOVED = System()


@dataclass
class Systems:
    """Follows `DATSET`, `ROTATE`, `TRANS`, `LOCATE` and `RECALL` through one run."""

    current: System = field(default_factory=System)
    _saved: dict[str, System] = field(default_factory=dict)
    #: The label of the last `D` statement and the system before it, until its `DA` has come.
    _pending: tuple[str, System] | None = None

    def define(self, statement: Statement, units: Units, log: Log) -> None:
        label, before = fold(statement.label), self.current
        made_from = (() if statement.word in ("DATSET", "LOCATE") else before.made_from) + statement.references
        if statement.kind == "DA" and self._pending and self._pending[0] == label:
            before, made_from = self._pending[1], self.current.made_from
        self._pending = (label, before) if statement.kind == "D" else None
        if statement.minor == "MCS":
            self.current = System(_MACHINE)
        elif (step := _step(statement, units, log)) is None:
            self.current = System(statement.line, made_from=made_from, line=statement.line)
        else:
            rotation, shift = before.rotation @ step[0], before.rotation @ step[1] + before.shift
            self.current = System(before.group, rotation, shift, made_from, statement.line)
        self._saved[label] = self.current

    def save(self, statement: Statement) -> None:
        for saved in statement.references_to("D", "DA"):
            self._saved.setdefault(fold(saved.label), self.current)

    def recall(self, statement: Statement) -> None:
        for recalled in statement.references_to("D", "DA"):
            self.current = self._saved.setdefault(fold(recalled.label), System(statement.line))
            self._pending = None


def _step(statement: Statement, units: Units, log: Log) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    """The rotation and shift from the new system's coordinates to the previous one's, if the statement has them."""
    numbers = [found for cell in statement.fields if (found := value(cell)) is not None]
    if "TRMATX" in statement.words:
        if len(numbers) == 12:
            forward = np.reshape(numbers[:9], (3, 3)).T
            if np.allclose(forward @ forward.T, np.eye(3), atol=2e-3) and np.linalg.det(forward) > 0:
                left, _, right = np.linalg.svd(forward)
                back = (left @ right).T
                return back, -back @ numbers[9:] * units.length
        log.note(statement.line, f"the matrix is cut short or is no rotation: '{excerpt(statement.text)}'.")
        return None
    axes = ["XYZ".index(word[0]) for word in statement.words if word[1:] in ("ORIG", "AXIS") and word[0] in "XYZ"]
    if not numbers or len(axes) != len(numbers) or len(statement.fields) != 2 * len(numbers):
        return None
    rotation, shift = np.eye(3), np.zeros(3)
    if statement.word == "TRANS":
        shift[axes] = np.multiply(numbers, units.length)
        return rotation, shift
    if statement.word == "ROTATE" and len(axes) == 1:
        first, second = (axes[0] + 1) % 3, (axes[0] + 2) % 3
        cosine, sine = math.cos(numbers[0] * units.angle), math.sin(numbers[0] * units.angle)
        rotation[np.ix_((first, second), (first, second))] = ((cosine, -sine), (sine, cosine))
        return rotation, shift
    return None
