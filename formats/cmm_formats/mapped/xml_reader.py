"""Reads points and features from any XML layout, through the XPath mapping in the setup."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from lxml import etree

from ..errors import InputError
from ..inspection import Feature, Inspection, Part, Shape
from ..log import Log
from ..options import ReadOptions, XmlFeatures, XmlPoints
from ..points.cloud import Cloud, parts_of
from ..reading.identity import Ids
from ..reading.vectors import location, unit_vector
from ..reading.words import feature_type, is_internal, length_scale
from ..text import xml_values as xml
from ..text.decoding import excerpt, fold, number, printed_step
from ..text.rounding import rounding_step
from ..text.size_limits import check_points


def read_mapped_xml(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    """One part. Points join the feature of the same name."""
    log = Log()
    root = xml.plain_root(data, path, log)
    if options.xml is None:
        remedy = "Say where its points or features are, under [input.xml.points] or [input.xml.features] in the setup."
        raise InputError(f"is XML of an unknown layout, with the root <{root.tag}>", file=path, remedy=remedy)
    scale = length_scale(None, options, log)
    features = _features(root, options.xml.features, scale, log) if options.xml.features else []
    places = {fold(feature.name): index for index, feature in reversed(list(enumerate(features)))}
    clouds = [_cloud(root, options.xml.points, scale, log)] if options.xml.points else []
    for probed in (feature for part in parts_of(clouds, options, log) for feature in part.features):
        if (index := places.get(fold(probed.name))) is None:
            features.append(probed)
        else:
            features[index] = dataclasses.replace(features[index], points=probed.points)
    return log.inspection((Part("1", features=tuple(features)),))


def _query(expression: str, elements: list[xml.Element], place: str) -> Iterator[object]:
    """What the XPath finds from each of the elements."""
    try:
        yield from map(etree.XPath(expression, regexp=False, smart_strings=False), elements)
    except (etree.XPathError, ValueError) as error:
        remedy = "Write XPath 1.0, without namespace prefixes."
        raise InputError(f"'{expression}' is not a valid XPath ({error})", place=place, remedy=remedy) from None


def _columns(
    root: xml.Element, mapping: XmlPoints | XmlFeatures, table: str
) -> tuple[list[xml.Element], dict[str, list[str]]]:
    """The elements that `path` finds, and for each other key its text in each of them."""
    place = f"input.xml.{table}"
    [found] = _query(mapping.path, [root], f"{place}.path")
    elements = [item for item in found if isinstance(item, xml.Element)] if isinstance(found, list) else []
    if not elements:
        names = ", ".join(dict.fromkeys(str(element.tag) for element in root.iter("*")))
        problem = f"'{mapping.path}' finds no element"
        raise InputError(problem, place=f"{place}.path", remedy=f"The file has: {excerpt(names, 200)}.")
    check_points(len(elements))
    columns = {}
    for key, expression in dataclasses.asdict(mapping).items():
        if key != "path" and expression is not None:
            each = zip(_query(expression, elements, f"{place}.{key}"), elements, strict=True)
            columns[key] = [_text(found, element, f"{place}.{key}") for found, element in each]
            if not any(columns[key]):
                remedy = (
                    f"Write it from a <{elements[0].tag}> element, such as the one on line {elements[0].sourceline}."
                )
                raise InputError(f"'{expression}' finds nothing", place=f"{place}.{key}", remedy=remedy)
    return elements, columns


def _text(found: object, element: xml.Element, place: str) -> str:
    if isinstance(found, list):
        if len(found) > 1:
            problem = f"finds {len(found)} values for the element on line {element.sourceline}"
            raise InputError(problem, place=place, remedy="Narrow it to one.")
        found = found[0] if found else ""
    return str(found.text or "" if isinstance(found, xml.Element) else found).strip()


def _cloud(root: xml.Element, mapping: XmlPoints, scale: float, log: Log) -> Cloud:
    elements, columns = _columns(root, mapping, "points")
    names = columns.pop("feature", None)
    numbers = {key: np.array([number(cell) for cell in cells], float) for key, cells in columns.items()}
    good = np.isfinite(numbers["x"] + numbers["y"] + numbers["z"])
    if not good.any():
        problem = f"no point has numbers for x, y and z; the first has '{excerpt(columns['x'][0])}' for x"
        raise InputError(problem, place="input.xml.points", remedy="Correct the XPaths.")
    for index in np.flatnonzero(~good):
        log.note(xml.place(elements[index]), "this point has no number for x, y or z, and is left out.")
    log.lose_points(int(np.sum(~good)))
    resolution = rounding_step(np.column_stack([numbers[axis] for axis in "xyz"])) * scale
    return Cloud(
        {key: values[good] * (1.0 if key in ("i", "j", "k") else scale) for key, values in numbers.items()},
        {"feature": [name for name, is_good in zip(names, good, strict=True) if is_good]} if names else {},
        resolution,
    )


def _features(root: xml.Element, mapping: XmlFeatures, scale: float, log: Log) -> list[Feature]:
    elements, columns = _columns(root, mapping, "features")
    ids = Ids()
    return [
        _feature({key: cells[index] for key, cells in columns.items()}, xml.place(element), ids, scale, log)
        for index, element in enumerate(elements)
    ]


def _feature(cells: dict[str, str], place: str, ids: Ids, scale: float, log: Log) -> Feature:
    def value(key: str, factor: float = 1.0) -> float | None:
        found = number(cells.get(key, ""))
        if found is None and cells.get(key):
            notes.append(log.note(place, f"the {key} of {name}, '{excerpt(cells[key])}', is not a number."))
        return None if found is None else found * factor

    name, kind, notes = cells["name"] or "unnamed", feature_type(cells["type"]), []
    if kind is None:
        notes.append(log.note(place, f"{name} is of a type that is not known, '{excerpt(cells['type'])}'."))
    shape = Shape(
        location([value(axis) for axis in "xyz"], scale),
        unit_vector([value(letter) for letter in "ijk"]),
        diameter=value("diameter", scale) or value("radius", 2 * scale),
        width=value("width", scale),
        length=value("length", scale),
        angle=value("angle", math.pi / 180),
    )
    return Feature(
        ids.new(name),
        name,
        kind or "other",
        actual=None if shape == Shape() else shape,
        internal=is_internal(cells.get("side", "")),
        partial=fold(cells["type"]) == "arc",
        resolution=printed_step(*(cells.get(key, "") for key in ("x", "y", "z", "diameter", "radius"))) * scale,
        direction_resolution=printed_step(*(cells.get(letter, "") for letter in "ijk")),
        notes=tuple(notes),
    )
