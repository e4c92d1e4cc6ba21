"""QIF 3's measured point sets, as lists of numbers or binary arrays."""

from __future__ import annotations

import base64

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...inspection import PointSet
from ...text.rounding import rounding_step
from ...text.size_limits import MAX_COORDINATE_MM, MAX_POINTS
from ..vocabulary import SUPPLEMENT
from .nodes import Node, attempt
from .placements import Placements, transform
from .supplement import supplement_of
from .units import unit_scale

Array = NDArray[np.float64]

_TRUTH = {"true": True, "1": True, "false": False, "0": False}
TIP_ENDINGS = ("Sensor", "ProbeTip")


def refuse_too_many(count: int, node: Node) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"holds more than {MAX_POINTS:,} points in one part",
            file=node.file.path,
            place=f"line {node.element.sourceline}",
            remedy="Thin the scan, or export fewer features to a file.",
        )


def measured_set(node: Node, placements: Placements, notes: list[str]) -> PointSet:
    """A QIF 3 MeasuredPointSet, in the common coordinate system."""
    count = _count(node)
    scale = _set_scale(node)
    written = _floats(node, "Points", count, 3)
    if written is None:
        raise node.flaw("has no Points")
    xyz = written * scale
    if np.abs(xyz).max() > MAX_COORDINATE_MM:
        raise node.flaw(f"has a point beyond {MAX_COORDINATE_MM / 1e6:g} km")
    normals = attempt(notes, "the points have no normals", _normals, node, count)
    tips = attempt(notes, "the styli are unknown", _tips, node, count)
    radii = _tip_radii(node, count, scale, tips)
    uncertainties = attempt(notes, "the points have no uncertainty of their own", _uncertainties, node, count, scale)
    # The schema spells it TranformId.
    matrix = node.first("TranformId", "TransformId").target("Transform")
    if matrix or node["CoordinateSystemId"]:
        placement = transform(matrix) if matrix else placements.of(node["CoordinateSystemId"])
        axes = np.array(placement.axes)
        xyz = xyz @ axes + placement.origin
        normals = None if normals is None else normals @ axes
        uncertainties = None if uncertainties is None else np.sqrt(uncertainties**2 @ axes**2)
    stated = supplement_of(node).get("resolution")
    resolution = stated if isinstance(stated, float) and 0 <= stated < 1e3 else rounding_step(written) * scale
    return PointSet(xyz, radii, normals, uncertainties, stylus_names(tips), resolution)


def nominal_point_ids(node: Node, count: int) -> list[Node] | None:
    """The nominal point of each point of a MeasuredPointSet, where it says."""
    return _references(node, "MeasurePointNominalIds", count, ("MeasurePoint", "DefiningPoint"))


def _count(node: Node) -> int:
    text = node.get("count")
    if not (text.isascii() and text.isdigit() and len(text) < 19 and int(text)):
        raise node.flaw(f"has the count '{text[:20]}'")
    refuse_too_many(int(text), node)
    return int(text)


def _set_scale(node: Node) -> float:
    own = {unit["UnitName"].token: unit for unit in node["Units"].all("LinearUnit")}
    name = node.get("linearUnit")
    if name in own:
        return unit_scale(own[name], "linear")
    if own and not name:
        if len(own) > 1:
            raise node.flaw("defines several units of length and names none as its own")
        return unit_scale(own.popitem()[1], "linear")
    return node.scale()


def _bytes(node: Node, entries: int, widths: tuple[int, ...]) -> tuple[bytes, int]:
    """A binary array, and the bytes in each entry. Writers count either points or numbers, so the total decides."""
    try:
        data = base64.b64decode("".join(node.text.split()), validate=True)
    except ValueError:
        raise node.flaw("is not Base64") from None
    width, spare = divmod(len(data), entries)
    declared = node.get("sizeElement")
    if spare or width not in widths or declared not in ("", str(width), str(3 * width)):
        raise node.flaw(f"holds {len(data)} bytes, which is not {entries} numbers of its sizeElement")
    return data, width


def _floats(node: Node, name: str, count: int, columns: int) -> Array | None:
    if source := node[name]:
        values = source.array()
        if len(values) != count * columns:
            raise source.flaw(f"holds {len(values)} numbers, where the count of {count} points needs {count * columns}")
    elif source := node[f"Binary{name}"]:
        data, width = _bytes(source, count * columns, (4, 8))
        with np.errstate(invalid="ignore"):
            values = np.frombuffer(data, f"<f{width}").astype(float)
        # Round numbers in the other byte order look like this.
        if ((values != 0) & (np.abs(values) < (1e-200 if width == 8 else 1e-37))).any():
            raise source.flaw("is not of little-endian floating-point numbers")
    else:
        return None
    if not (np.abs(values) < 1e15).all():
        raise source.flaw("holds a number that is not finite")
    return values.reshape(count, columns) if columns > 1 else values


def unit_rows(vectors: Array, node: Node) -> Array:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    if lengths.min() < 1e-9:
        raise node.flaw("has a point whose normal is missing or of no length")
    return vectors / np.where(np.abs(lengths - 1) < 1e-15, 1.0, lengths)


def _normals(node: Node, count: int) -> Array | None:
    normals = _floats(node, "Normals", count, 3)
    return None if normals is None else unit_rows(normals, node)


def _compensated(node: Node, count: int) -> NDArray[np.bool_]:
    if binary := node["BinaryCompensated"]:
        data, width = _bytes(binary, count, (1, 2, 4, 8))
        return np.frombuffer(data, f"<u{width}") != 0
    words = node.first("Compensated", "Compensations").text.lower().split()
    if len(words) != (1 if node["Compensated"] else count) or not set(words) <= set(_TRUTH):
        raise node.flaw("does not say of each point whether it is compensated")
    return np.broadcast_to(np.array([_TRUTH[word] for word in words]), count)


def _tip_radii(node: Node, count: int, scale: float, tips: list[Node] | None) -> Array | None:
    compensated = _compensated(node, count)
    if compensated.all():
        return None
    radii = _floats(node, "ProbeRadii", count, 1)
    if radii is not None:
        radii = radii * scale
    elif node["ProbeRadius"]:
        radii = np.full(count, node["ProbeRadius"].numbers(1)[0] * scale)
    else:
        diameters = {tip: tip["TipEndDiameter"].length() for tip in set(tips or ())}
        if not tips or None in diameters.values():
            raise node.flaw("holds tip centres and no probe radius")
        radii = np.array([diameters[tip] for tip in tips], float) / 2
    if radii.min() < 0:
        raise node.flaw("has a negative probe radius")
    return np.where(compensated, 0.0, radii)


def _references(node: Node, name: str, count: int, endings: tuple[str, ...]) -> list[Node] | None:
    """What a list or binary array of ids refers to, one a point."""
    holder = node.first(name, f"Binary{name}")
    if not holder:
        return None
    source = holder.first("XIds", "Ids")
    if node[name]:
        ids = source.text.split()
    else:
        data, width = _bytes(source or holder, count, (2, 4, 8))
        ids = list(map(str, np.frombuffer(data, f"<u{width}").tolist()))
    file = node.file.externals.get(holder["Id"].text) if holder["XIds"] else node.file
    if len(ids) != count or file is None:
        raise holder.flaw("does not give an id that can be followed for each point")
    found = {key: [e for e in file.ids.get(key, ()) if e.tag.endswith(endings)] for key in set(ids)}
    if unknown := sorted(key for key, elements in found.items() if len(elements) != 1):
        raise holder.flaw(f"refers to id {unknown[0][:20]}, which is no {endings[0]} in the file")
    return [file.node(found[key][0]) for key in ids]


def _tips(node: Node, count: int) -> list[Node] | None:
    for name in ("TipId", "SensorId"):
        if node[name]:
            return [node[name].target(*TIP_ENDINGS)] * count
        if tips := _references(node, f"{name}s", count, TIP_ENDINGS):
            return tips
    return None


def stylus_names(tips: list[Node] | None) -> tuple[str, ...] | None:
    """Two styli of one name are still two, so a name that the file repeats gets the id as well."""
    if not tips:
        return None
    names = {}
    for tip in set(tips):
        name = tip["Name"].token
        others = tip.file.top["MeasurementResources"].within(tip.name)
        is_unique = name and sum(other["Name"].token == name for other in others) <= 1
        names[tip] = str(supplement_of(tip).get("name", name if is_unique else f"{name} #{tip.get('id')}".strip()))
    return tuple(names[tip] for tip in tips)


def stated_uncertainty(node: Node) -> list[float] | None:
    """Of x, y and z, in the element's unit. One figure for the point stands for each axis."""
    texts = [node.get(f"{axis}CombinedUncertainty") or node.get("combinedUncertainty") for axis in "xyz"]
    if not any(texts):
        return None
    try:
        values = [float(text) for text in texts]
    except ValueError:
        values = [-1.0]
    if not all(0 <= value < 1e6 for value in values):
        raise node.flaw("does not give a usable uncertainty for each axis")
    return values


def _uncertainties(node: Node, count: int, scale: float) -> Array | None:
    for attribute in node["Attributes"]:
        if attribute.get("name") == f"{SUPPLEMENT}uncertainties":
            values = attribute["UserDataXML/PointUncertainties"].array()
            if len(values) != 3 * count or not ((values >= 0) & (values < 1e6)).all():
                raise attribute.flaw("does not give three uncertainties for each point")
            return values.reshape(count, 3) * scale
    stated = stated_uncertainty(node)
    return None if stated is None else np.tile(np.array(stated) * scale, (count, 1))
