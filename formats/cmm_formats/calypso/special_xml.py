"""Reads the XML that CALYPSO hands to a special program: features, with no tolerances."""

from __future__ import annotations

import dataclasses
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..findings import Finding
from ..inspection import Feature, Inspection, Part, Shape, Vector
from ..log import Log
from ..options import ReadOptions
from ..reading.identity import Ids
from ..reading.vectors import location, unit_vector, vector
from ..reading.words import feature_type, length_scale
from ..text import xml_values as xml
from ..text.decoding import number, printed_step

_EXTENTS = {"cylinder": ("height",), "cone": ("height",), "line": ("length",), "plane": ("length", "width")}


def read_special_xml(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    """One feature for each `GeometryData/Element`."""
    log, ids = Log(), Ids()
    root = xml.plain_root(data, path, log)
    elements = [found for holder in xml.descendants(root, "geometrydata") for found in xml.children(holder, "element")]
    if not elements:
        raise InputError("holds no GeometryData/Element", file=path, remedy="Export it again, with its features.")
    scale = length_scale(None, options, log)
    log.assume(Finding("geometry-taken-as-measured"))
    features = tuple(_feature(element, ids, scale, log) for element in elements)
    return log.inspection((Part("1", features=features),))


def _rectangle(corner: Vector, normal: Vector, length: float, width: float) -> tuple[Vector, ...]:
    across = np.cross(normal, (0, 1, 0) if abs(normal[0]) > 0.9 else (1, 0, 0))
    across /= np.linalg.norm(across)
    along = np.cross(across, normal)
    return tuple(vector(corner + a * length * along + b * width * across) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1)))


def _feature(element: xml.Element, ids: Ids, scale: float, log: Log) -> Feature:
    word = xml.cell(element, "geotype")
    name, kind = xml.cell(element, "identifier") or word or "unnamed", feature_type(word) or "other"
    position, direction = xml.triple(element, "xyz", "position"), xml.triple(element, "xyz", "vector")
    written = xml.cell(element, "radius")
    radius = number(written) if kind in ("circle", "sphere", "cylinder", "cone") else None
    extents = _EXTENTS.get(kind, ())
    sizes = [size * scale for key in extents if (size := number(xml.cell(element, key)) or 0) > 0]
    shape = Shape(
        location(xml.numbers(position), scale),
        unit_vector(xml.numbers(direction)),
        diameter=2 * radius * scale if radius else None,
        length=sizes[0] if sizes and kind != "plane" else None,
    )
    if len(sizes) == 2 and shape.location and shape.direction:
        log.assume(Finding("assumed-plane-extent"))
        shape = dataclasses.replace(shape, boundary=_rectangle(shape.location, shape.direction, *sizes))
    is_inverse = {"true": True, "false": False}.get(xml.cell(element, "inverseorientation").lower())
    notes = []
    if kind == "other":
        notes.append(f"{name} is of a type that is not known, '{word}'.")
    elif shape.location is None or (kind in ("circle", "sphere", "cylinder") and not radius):
        notes.append(f"{name} lacks a Position or Radius that can be read.")
    known = ("geotype", "identifier", "position", "vector", "radius", *extents, *["inverseorientation"] * bool(radius))
    for other in (*xml.attributes(element), *map(xml.name, xml.children(element))):
        if other not in known:
            log.note(xml.place(element), f"'{other}' is not used.", once=True)
    return Feature(
        ids.new(name),
        name,
        kind,
        actual=None if shape == Shape() else shape,
        internal=is_inverse if radius else None,
        resolution=printed_step(*position, written) * scale,
        direction_resolution=printed_step(*direction),
        notes=tuple(log.note(xml.place(element), note) for note in notes),
    )
