"""Points that each have an element: QIF 2's MeasurePoint, nominal points and defining points.

A scan can have a million of them, so they are read a column at a time, and only an element that has attributes or a
flaw is looked at by itself.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ...inspection import PointSet
from ...text.rounding import rounding_step
from ...text.size_limits import MAX_COORDINATE_MM
from .nodes import Element, Flaw, Node, attempt, text_of
from .point_sets import TIP_ENDINGS, Array, refuse_too_many, stated_uncertainty, stylus_names, unit_rows

#: For each name of a child, that child of each point that has one, by the point's row.
Columns = dict[str, dict[int, Element]]


def blocks_of(holder: Node) -> Iterator[list[Element]]:
    """The points of a list as the file has them. Those of a long list exist only a block at a time."""
    long_list = holder.file.long_lists.get(holder.element)
    for parent in long_list.blocks(holder.element) if long_list else [holder.element]:
        if points := list(parent.iterchildren("{*}MeasurePoint", "{*}DefiningPoint", "{*}TargetPoint")):
            yield points


def points_in(holder: Node, notes: list[str], *, measured: bool) -> PointSet | None:
    """The points of a list, in their order."""
    gathered, sequence = _Gathered(holder, measured), list[str]()
    for points in blocks_of(holder):
        gathered.add(points)
        if holder.name == "DefiningPoints":
            sequence += [point.findtext("{*}SequenceNumber", "").strip().zfill(10) for point in points]
    if not gathered.count:
        return None
    found = gathered.point_set(notes)
    return found.take(np.array(sorted(range(len(sequence)), key=sequence.__getitem__))) if sequence else found


def listed_points(holder: Node, points: Sequence[Element], notes: list[str]) -> PointSet:
    """Some of the nominal points of `holder`, which gives the unit of those that give none themselves."""
    gathered = _Gathered(holder, measured=False)
    gathered.add(points)
    return gathered.point_set(notes)


class _Gathered:
    """What the blocks of one list have given so far."""

    def __init__(self, holder: Node, measured: bool) -> None:
        self._holder, self._measured = holder, measured
        self.count, self._own_scale, self._has_normals = 0, 1.0, False
        #: For each kind of figure: its piece from each block, or the first flaw in it.
        self._pieces: dict[str, list[Any]] = defaultdict(list)
        self._flaws: dict[str, Flaw] = {}

    def add(self, points: Sequence[Element]) -> None:
        holder, count, scale, columns = self._holder, len(points), self._holder.scale(), _columns(points)
        refuse_too_many(self.count + count, holder)
        if not count or len(columns.get("Point", ())) != count:
            raise holder.flaw("has a point without coordinates")
        self._pieces["xyz"].append(_numbers(holder, columns["Point"], count, 3, scale))
        self._has_normals |= "Normal" in columns
        self._read("normals", _numbers, columns.get("Normal", {}), count, 3)
        self._read("sensors", _sensors, columns.get("SensorId", {}) | columns.get("TipId", {}))
        if self._measured:
            if not self.count:
                self._own_scale = Node(columns["Point"][0], holder.file).scale("linear", scale)
            self._pieces["radii"].append(_tip_radii(holder, columns, count))
            self._read("uncertainties", _uncertainties, columns["Point"])
        self.count += count

    def point_set(self, notes: list[str]) -> PointSet:
        xyz, normals = self._whole("xyz"), None
        if self._has_normals:
            outcome = "the points have no normals"
            normals = attempt(notes, outcome, lambda: unit_rows(self._whole("normals"), self._holder))
        styli = attempt(notes, "the styli are unknown", self._styli)
        if not self._measured:
            return PointSet(xyz, normals=normals, styli=styli)
        radii = self._whole("radii")
        return PointSet(
            xyz,
            radii if radii.any() else None,
            normals,
            attempt(notes, "the points have no uncertainty of their own", self._stated_uncertainties),
            styli,
            rounding_step(xyz / self._own_scale) * self._own_scale,
        )

    def _read(self, name: str, read: Callable[..., Any], *arguments: object) -> None:
        try:
            self._pieces[name].append(read(self._holder, *arguments))
        except Flaw as flaw:
            # Without its traceback, which would keep the block alive.
            self._flaws.setdefault(name, Flaw(*flaw.args))

    def _all(self, name: str) -> list[Any]:
        if name in self._flaws:
            raise self._flaws[name]
        return self._pieces[name]

    def _whole(self, name: str) -> Array:
        return np.concatenate(self._all(name))

    def _styli(self) -> tuple[str, ...] | None:
        sensors = [sensor for piece in self._all("sensors") for sensor in piece]
        if 0 < len(sensors) < self.count:
            raise self._holder.flaw("names a sensor for only some points")
        return stylus_names(sensors)

    def _stated_uncertainties(self) -> Array | None:
        values = self._whole("uncertainties")
        if np.isnan(values).all():
            return None
        if np.isnan(values).any():
            raise self._holder.flaw("gives an uncertainty for only some points")
        return values


def _columns(points: Sequence[Element]) -> Columns:
    by_tag: Columns = {}
    for row, point in enumerate(points):
        for child in point:
            by_tag.setdefault(child.tag, {})[row] = child
    return {tag.rpartition("}")[2]: column for tag, column in by_tag.items() if isinstance(tag, str)}


def _numbers(holder: Node, column: dict[int, Element], count: int, width: int, scale: float | None = None) -> Array:
    """Shape (count, width), with zeros where a point has no such child. `scale` makes them lengths."""
    values = np.zeros((count, width))
    try:
        written = np.array([text_of(element).split() for element in column.values()], float)
        values[list(column)] = written.reshape(len(column), width) * (scale or 1.0)
        singly = [row for row, element in column.items() if element.keys()]
        singly += np.flatnonzero(~(np.abs(values) <= MAX_COORDINATE_MM).all(axis=1)).tolist()
    except ValueError:
        singly = list(column)
    for row in singly:
        node = Node(column[row], holder.file)
        values[row] = node.lengths(width, scale) if scale else node.numbers(width)
    return values


def _tip_radii(holder: Node, columns: Columns, count: int) -> Array:
    flags = columns.get("Compensated", {})
    centres = [row for row, flag in flags.items() if text_of(flag).strip().lower() not in ("true", "1")]
    if not centres:
        return np.zeros(count)
    given = columns.get("ProbeRadius", {})
    if not all(row in given for row in centres):
        raise holder.flaw("holds tip centres and no probe radius")
    radii = _numbers(holder, {row: given[row] for row in centres}, count, 1, holder.scale())[:, 0]
    if radii.min() < 0:
        raise holder.flaw("has a negative probe radius")
    return radii


def _sensors(holder: Node, column: dict[int, Element]) -> list[Node]:
    elements = [column[row] for row in sorted(column)]
    keys = [(element.text, element.get("xId")) for element in elements]
    references = dict(zip(keys, elements, strict=True))
    sensors = {key: Node(element, holder.file).target(*TIP_ENDINGS) for key, element in references.items()}
    return [sensors[key] for key in keys]


def _uncertainties(holder: Node, column: dict[int, Element]) -> Array:
    """NaN for a point that has none."""
    scale = holder.scale()
    values = np.tile(np.array(stated_uncertainty(holder) or [np.nan] * 3) * scale, (len(column), 1))
    for row, element in column.items():
        if element.keys() and (own := stated_uncertainty(node := Node(element, holder.file))):
            values[row] = np.array(own) * node.scale("linear", scale)
    return values
