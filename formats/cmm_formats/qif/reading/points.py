"""Which points belong to which feature."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ...findings import Finding, code_of
from ...inspection import PointSet, Vector
from ...reading.vectors import joined
from ..vocabulary import SUPPLEMENT
from .document import Workpiece
from .links import Aspects
from .listed_points import blocks_of, listed_points, points_in
from .nodes import ABSENT, Flaw, Node, or_none
from .placements import Placements
from .point_sets import measured_set, nominal_point_ids, refuse_too_many


class PartPoints:
    """The point sets of one part. Each is decoded once, when it is first needed."""

    def __init__(self, workpiece: Workpiece, placements: Placements) -> None:
        self._placements = placements
        self._sets = list(workpiece.node["MeasuredPointSets"])
        self._decoded: dict[Node, tuple[PointSet | Flaw, list[str]]] = {}
        self._count = 0
        self._users: dict[str, set[Node]] = defaultdict(set)
        for feature in workpiece.features.values():
            for reference in _set_references(feature["PointList"]):
                self._users[reference.text].add(feature)

    def probed(self, feature: Node, notes: list[str]) -> tuple[PointSet | None, PointSet | None]:
        """A measurement's points, and the whole set where they are a selection that no other feature shares."""
        try:
            return self._probed(feature, notes)
        except Flaw as flaw:
            notes.append(Finding("qif-points-lost", flaw=flaw.args[0]))
            return None, None

    def stray(self, feature: Node, location: Vector | None, notes: list[str]) -> PointSet | None:
        """For a point whose reference is missing or broken: the one unclaimed set that lies at its location."""
        matches = self._strays.get(_key(location), []) if location else []
        if len(matches) != 1 or self._users[matches[0].get("id")]:
            return None
        self._users[matches[0].get("id")].add(feature)
        notes[:] = [note for note in notes if code_of(note) != "qif-points-lost"]
        notes.append(Finding("qif-point-set-adopted", element=feature.place, id=matches[0].get("id")))
        return self._set(matches[0], notes)

    def unclaimed(self) -> list[str]:
        """A note on the sets that no feature uses, if there are any."""
        ids = [node.get("id") for node in self._sets if not self._users[node.get("id")]]
        listed = ", ".join(ids[:10]) + (", ..." if len(ids) > 10 else "")
        return [f"No feature refers to these point sets, so they are not used: {listed}."] if ids else []

    @functools.cached_property
    def _strays(self) -> dict[tuple[float, ...], list[Node]]:
        found = defaultdict(list)
        for node in self._sets:
            if node.get("count") == "1" and not self._users[node.get("id")]:
                points = or_none(self._set, node, [])
                if points is not None:
                    found[_key(points.xyz[0])].append(node)
        return found

    def _set(self, node: Node, notes: list[str]) -> PointSet:
        if node not in self._decoded:
            own: list[str] = []
            try:
                self._decoded[node] = (measured_set(node, self._placements, own), own)
            except Flaw as flaw:
                self._decoded[node] = (flaw, [])
        points, own = self._decoded[node]
        if isinstance(points, Flaw):
            raise points
        notes.extend(own)
        return points

    def _probed(self, feature: Node, notes: list[str]) -> tuple[PointSet | None, PointSet | None]:
        holder = feature.first("PointList", "DefiningPoints")
        references = _set_references(holder)
        if not references:
            return points_in(holder, notes, measured=True), None
        nodes = [reference.target("MeasuredPointSet") for reference in references]
        pieces = []
        for reference, node in zip(references, nodes, strict=True):
            whole = self._set(node, notes)
            rows = _rows(reference, len(whole))
            pieces.append(whole if rows == slice(0, len(whole)) else whole.take(np.arange(rows.start, rows.stop)))
            self._count += len(pieces[-1])
            refuse_too_many(self._count, reference)
        points = joined(pieces, notes)
        if len(set(nodes)) > 1 or len(points) >= len(whole) or self._users[references[0].text] != {feature}:
            return points, None
        facts = {"element": feature.place, "used": len(points), "count": len(whole), "id": nodes[0].get("id")}
        notes.append(Finding("qif-part-of-point-set", **facts))
        return points, whole


def nominal_points(aspects: Aspects, notes: list[str]) -> PointSet | None:
    """Where the plan probes a feature, or the points that define a curve or surface."""
    holder = (
        aspects.nominal["DefiningPoints"]
        or aspects.item["DeterminationMode/Checked/CheckDetails/Measured/PointList"]
        or aspects.item["PointList"]
        or aspects.nominal["PointList"]
    )
    references = _set_references(holder)
    for attribute in aspects.measurement["Attributes"]:
        # Where a feature of our own writing has no nominal to hold the list.
        if attribute.get("name") == f"{SUPPLEMENT}NominalPointSetId":
            holder, references = attribute, list(attribute["UserDataXML"])
    if not references:
        return points_in(holder, notes, measured=False)
    pieces = []
    for reference in references:
        source = reference.target("NominalPointSet")
        chosen = [point.element for point in source.children[_rows(reference, len(source.children))]]
        pieces.append(listed_points(source, chosen, notes))
    return joined(pieces, notes)


def paired_nominal_points(aspects: Aspects, count: int, notes: list[str]) -> PointSet | None:
    """The nominal point of each of a freeform's probed points: by their references, else by their order."""
    holder = aspects.measurement["PointList"]
    ids = (point.find("{*}MeasurePointNominalId") for points in blocks_of(holder) for point in points)
    named = [ABSENT if each is None else Node(each, holder.file).target("Point") for each in ids]
    for reference in _set_references(holder):
        source = reference.target("MeasuredPointSet")
        size = int(source.get("count"))
        named += (nominal_point_ids(source, size) or [])[_rows(reference, size)]
    if len(named) == count and all(named):
        parent = named[0].element.getparent()
        holder = holder if parent is None else named[0].file.node(parent)
        return listed_points(holder, [point.element for point in named], notes)
    nominal = nominal_points(aspects, notes)
    if nominal is not None and len(nominal) != count:
        raise aspects.measurement.flaw(f"has {count} points for {len(nominal)} nominal ones, and does not pair them")
    return nominal


def _set_references(holder: Node) -> list[Node]:
    names = (f"{{*}}{kind}PointSetId" for kind in ("Whole", "Range", "Single"))
    return [holder.file.node(element) for element in holder.element.iterchildren(*names)]


def _rows(reference: Node, count: int) -> slice:
    """QIF counts from 1, and a range holds both its ends."""
    text = {"RangePointSetId": reference.get("range"), "SinglePointSetId": f"{reference.get('index')} " * 2}
    try:
        first, last = map(int, text.get(reference.name, f"1 {count}").split())
    except ValueError:
        raise reference.flaw("has no usable index or range") from None
    if not 1 <= first <= last <= count:
        raise reference.flaw(f"asks for points {first} to {last} of a set of {count}")
    return slice(first - 1, last)


def _key(location: Iterable[float]) -> tuple[float, ...]:
    return tuple(round(float(value), 6) for value in location)
