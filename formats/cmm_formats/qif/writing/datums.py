"""Datums, datum reference frames and coordinate systems. Each is written once, however often it is used."""

from __future__ import annotations

import re

from ...inspection import Datum, DatumFrame, Modifier, Part
from ..entries import Element, add, child_at
from ..reading.placements import Placement
from ..vocabulary import PRECEDENCES
from .builder import Builder, add_ids, add_vector
from .features import Planned

MATERIAL_CONDITIONS: dict[Modifier | None, str] = {"mmc": "MAXIMUM", "lmc": "LEAST", None: "NONE"}


class DatumWriter:
    """Writes the datums of one part."""

    def __init__(self, builder: Builder, part: Part, planned: dict[str, Planned]) -> None:
        self._builder = builder
        self._planned = planned
        self._labels = {datum.label: datum for datum in part.datums}
        for datum in part.datums:
            self._definition(datum)

    def frame(self, frame: DatumFrame) -> str:
        """The id of a DatumReferenceFrame."""
        compartments = tuple((self._members(datum), datum.modifier) for datum in frame.datums)
        shared = self._builder.shared
        if ("frame", compartments) not in shared:
            element, shared["frame", compartments] = self._builder.listed("DatumReferenceFrames", "DatumReferenceFrame")
            holder = add(element, "Datums", n=len(compartments))
            for position, (members, modifier) in enumerate(compartments):
                _add_compartment(add(holder, "Datum"), members, modifier, position)
        return shared["frame", compartments]

    def _members(self, datum: Datum) -> tuple[str, ...]:
        """The ids of the definitions in a compartment: several for a common datum of the part's own datums."""
        halves = [self._labels.get(label) for label in datum.label.split("-")]
        known = [half for half in halves if half is not None]
        features = tuple(key for half in known for key in half.features)
        if len(known) == len(halves) and datum.features in ((), features):
            return tuple(self._definition(half) for half in known)
        return (self._definition(datum),)

    def _definition(self, datum: Datum) -> str:
        nominals = tuple(self._planned.get(key, Planned("")).nominal for key in datum.features)
        nominals = nominals if all(nominals) else ()
        key, shared = ("datum", datum.label, nominals), self._builder.shared
        if key not in shared:
            element, shared[key] = self._builder.listed("DatumDefinitions", "DatumDefinition")
            add(element, "DatumLabel", re.sub(r"[^A-Za-z0-9_.-]", "_", datum.label) or "_")
            add_ids(element, "FeatureNominalIds", nominals)
        return shared[key]


def _add_compartment(element: Element, members: tuple[str, ...], modifier: Modifier | None, position: int) -> None:
    def add_simple(parent: Element, definition: str) -> None:
        simple = add(parent, "SimpleDatum")
        add(simple, "DatumDefinitionId", definition)
        add(simple, "MaterialModifier", MATERIAL_CONDITIONS[modifier])
        add(simple, "ReferencedComponent", "ACTUAL")

    if len(members) == 1:
        add_simple(element, members[0])
    else:
        compound = add(element, "CompoundDatum", n=len(members))
        for number, definition in enumerate(members, 1):
            member = add(compound, "Datum")
            add_simple(member, definition)
            add(member, "SequenceNumber", number)
    if position < len(PRECEDENCES):
        add(element, "Precedence/PrecedenceEnum", PRECEDENCES[position])
    else:
        add(element, "Precedence/OtherPrecedence", position + 1)


def coordinate_system(builder: Builder, placement: Placement) -> str:
    """The id of a CoordinateSystem."""
    if placement not in builder.shared:
        element, builder.shared[placement] = builder.listed("CoordinateSystemDefinitions", "CoordinateSystem")
        matrix = add(element, "NominalTransform")
        rotation = add(matrix, "Rotation")
        for name, axis in zip("XYZ", placement.axes, strict=True):
            add_vector(rotation, f"{name}Direction", axis)
        builder.point(matrix, "Origin", placement.origin)
    return builder.shared[placement]


def add_alignment(builder: Builder, part: Part, datums: DatumWriter) -> None:
    """The common coordinate system, made from the part's alignment. A document has only one."""
    if not (part.alignment and part.alignment.datums) or "common" in builder.shared:
        return
    primary = part.alignment.datums[0].features
    axes = (f.nominal.direction for f in part.features if f.id in primary and f.nominal and f.nominal.direction)
    if (axis := next(axes, None)) is None:
        return
    element, builder.shared["common"] = builder.listed("CoordinateSystemDefinitions", "CoordinateSystem")
    operation = add(add(element, "AlignmentOperations", n=1), "DatumPrecedence")
    add(operation, "SequenceNumber", 1)
    add(operation, "DatumReferenceFrameId", datums.frame(part.alignment))
    add_vector(operation, "PrimaryAxis", axis)
    add(child_at(builder.root, "CoordinateSystems"), "CommonCoordinateSystemId", builder.shared["common"])
