"""Reads the header, features and points of a DML document."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..findings import Finding
from ..inspection import Feature, FeatureType, Inspection, Part, PointSet, Shape
from ..log import Log
from ..options import ReadOptions
from ..reading.identity import Ids, identity_of, labelled, timestamp
from ..reading.vectors import location, unit_rows, unit_vector
from ..reading.words import Verdict, feature_type, is_internal, length_scale, millimetres, strictest, verdict_of
from ..text import xml_values as xml
from ..text.decoding import fold, number, printed_step
from ..text.rounding import rounding_step
from ..text.size_limits import check_points
from .tolerances import Units, characteristics

_PLACES = ("point", "center_point", "axis_point")
_DIRECTIONS = ("axis_vector", "vector", "normal")


def read_dml(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    """One part. All DML coordinates are in the part's system, so reporting transforms are not applied."""
    log, ids = Log(), Ids()
    root = xml.plain_root(data, path, log)
    program, model = (next(iter(xml.descendants(root, tag)), None) for tag in ("part_program_info", "cad_info"))
    unit = xml.cell(program, "linear_units")
    if unit and millimetres(unit) is None:
        raise InputError(f"linear_units '{unit}' is not a unit", file=path, remedy="Write MM, CM, M, INCH or FEET.")
    is_radians = fold(xml.cell(program, "angular_units")) == "radians"
    units = Units(length_scale(millimetres(unit), options, log), 1.0 if is_radians else math.pi / 180)
    default = next(iter(xml.descendants(root, "compensated_default")), None)
    elements = [found for holder in xml.descendants(root, "feature_list") for found in xml.children(holder, "feature")]
    features = {element: _feature(element, ids, units, default, options, log) for element in elements}
    for scan in xml.descendants(root, "scan_result_list"):
        log.lose(xml.place(scan), Finding("dml-scan-not-read"))
    results = characteristics(root, features, units, log)
    if not features and not results:
        raise InputError("holds no DML feature or tolerance", file=path, remedy="Export it again, with its results.")
    serial = xml.cell(model, "serial_no") or None
    about = _about(root, model, program)
    part = Part(
        xml.cell(root, "id") or "1",
        serial,
        tuple(features.values()),
        results,
        measured_at=timestamp(about.get("date", ""), about.get("time", "")),
        status=_status(root),
        identity=identity_of(about),
    )
    return log.inspection((part,), xml.cell(model, "name") or xml.cell(program, "name") or None)


def _about(root: xml.Element, model: xml.Element | None, program: xml.Element | None) -> dict[str, str]:
    """The header's attributes by their labels. An element such as `operator` stands for its `name`."""
    pairs = [("part name", xml.cell(model, "name")), ("program", xml.cell(program, "name"))]
    for element in (each for header in xml.descendants(root, "results_header") for each in header.iter("*")):
        if element is not program:
            label = xml.name(element).removeprefix("inspection_")
            pairs += [(label, xml.cell(element, "name") or element.text or "")]
            pairs += [(key, xml.cell(element, key)) for key in xml.attributes(element)]
    return labelled(pairs)


def _status(root: xml.Element) -> Verdict | None:
    """The verdict on the whole part. UNKNOWN is what a writer says that gives none."""
    words = [
        xml.cell(element, "status", "value", "result") or (element.text or "").strip()
        for element in root.iter("*")
        if xml.name(element).endswith("inspection_status")
    ]
    of_features = (xml.cell(feature, "status", "result") for feature in xml.descendants(root, "feature"))
    words += [word for word in of_features if verdict_of(word) == "fail"]
    verdicts = [verdict_of(word) or "invalid" for word in words if fold(word) not in ("", "unknown")]
    return "invalid" if "invalid" in verdicts and "fail" not in verdicts else strictest(*verdicts)


def _feature(
    element: xml.Element, ids: Ids, units: Units, default: xml.Element | None, options: ReadOptions, log: Log
) -> Feature:
    name = xml.cell(element, "name", "id") or "unnamed"
    holder = next((found for found in xml.children(element) if xml.name(found).endswith("_feature")), None)
    word = "" if holder is None else xml.name(holder).removesuffix("_feature").removeprefix("constructed_")
    kind, notes = feature_type(word) or "other", []
    nominal, actual = (
        next((found for found in element.iter() if xml.name(found).endswith(f"_feature_{role}")), None)
        for role in ("nominal", "actual")
    )
    measured = _shape(actual, kind, units)
    if kind == "other":
        notes.append(f"{name} is of a type that is not known, '{word}'.")
    elif actual is not None and kind not in ("freeform", "pattern") and not (measured and measured.location):
        notes.append(f"{name} has no actual location that can be read.")
    return Feature(
        ids.new(name),
        name,
        kind,
        _shape(nominal, kind, units),
        measured,
        internal=is_internal(xml.cell(holder, "type")),
        partial=word == "arc",
        round_ends=any(fold(value) == "round" for value in xml.attributes(holder).values()),
        points=_points(element, units.length, default, options, log),
        resolution=printed_step(*xml.triple(actual, "xyz", *_PLACES)) * units.length,
        direction_resolution=printed_step(*xml.triple(actual, "ijk", *_DIRECTIONS)),
        notes=tuple(log.note(xml.place(element), note) for note in notes),
    )


def _shape(element: xml.Element | None, kind: FeatureType, units: Units) -> Shape | None:
    def size(*names: str, factor: float = units.length) -> float | None:
        found = number(xml.cell(element, *names))
        return None if found is None else found * factor

    if element is None or kind in ("other", "freeform", "pattern"):
        return None
    first = next((wanted for wanted in _DIRECTIONS if xml.child(element, wanted) is not None), "")
    second = ("length_vector", "adj_normal") if first == "normal" else ("normal",)
    shape = Shape(
        location(xml.numbers(xml.triple(element, "xyz", *_PLACES)), units.length),
        unit_vector(xml.numbers(xml.triple(element, "ijk", first))) if first else None,
        unit_vector(xml.numbers(xml.triple(element, "ijk", *second))),
        diameter=size("diameter", "major_diameter") or size("radius", factor=2 * units.length),
        minor_diameter=size("minor_diameter"),
        width=size("width"),
        length=size("length"),
        angle=size("angle", factor=units.angle) if kind == "cone" else None,
    )
    return None if shape == Shape() else shape


def _points(
    feature: xml.Element, scale: float, default: xml.Element | None, options: ReadOptions, log: Log
) -> PointSet | None:
    holder = xml.child(feature, "point_list")
    rows, radii = [], []
    for entry in xml.children(holder):
        # A point is an element with x, y and z, or holds one beside its nominal.
        inner = [found for found in entry.iter() if "x" in xml.attributes(found) and not _is_nominal(found, entry)]
        point = location(xml.numbers([xml.cell(inner[0], axis) for axis in "xyz"])) if len(inner) == 1 else None
        if point is None:
            log.lose(xml.place(entry), f"<{entry.tag}> does not hold one measured point, and is left out.")
            continue
        vectors = [found for found in entry.iter() if "i" in xml.attributes(found)]
        vector = next((found for found in vectors if not _is_nominal(found, entry)), vectors[0] if vectors else None)
        rows.append([*point, *xml.numbers([xml.cell(vector, letter) for letter in "ijk"])])
        radii.append(_tip_radius((inner[0], entry, holder), default, scale, options, log))
    check_points(len(rows))
    if not rows:
        return None
    table = np.array(rows, float)
    resolution = rounding_step(table[:, :3]) * scale
    return PointSet(
        table[:, :3] * scale, np.array(radii) if any(radii) else None, unit_rows(table[:, 3:]), resolution=resolution
    )


def _is_nominal(element: xml.Element, entry: xml.Element) -> bool:
    parent = element.getparent()
    return "nominal" in xml.name(element) or (
        element is not entry and parent is not None and _is_nominal(parent, entry)
    )


def _tip_radius(
    holders: tuple[xml.Element | None, ...], default: xml.Element | None, scale: float, options: ReadOptions, log: Log
) -> float:
    said = next((word for holder in holders if (word := xml.cell(holder, "compensated"))), "")
    said = fold(said or xml.cell(default, "compensated", "setting", "value"))
    if said in ("yes", "true", "1"):
        return 0.0
    radius = next((found for holder in (*holders, default) if (found := number(xml.cell(holder, "ball_radius")))), None)
    if said and radius:
        return abs(radius) * scale
    if options.tip_radius is None and said:
        problem = "its points are not compensated, and it gives no ball_radius"
        raise InputError(problem, remedy="Set [input] tip_radius.")
    if options.tip_radius is None:
        log.assume(Finding("dml-surface-points-assumed"))
    return options.tip_radius or 0.0
