"""The input document, with the results written into it: as our entries, and in QIF's own uncertainty attributes."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..inspection import Characteristic, Feature, Inspection, Part, Shape
from ..plain_data import to_table
from ..results import CharacteristicResult, FeatureResult, PartResult, Result
from ..text.rounding import plain_decimal
from .entries import Element, add, add_entry, child_at, fill, lay_out, recount, serialized, set_figures
from .reading.document import Workpiece, load, workpieces_of
from .reading.inspection import SIGNATURE_NOTE
from .reading.long_lists import put_back
from .reading.nodes import ABSENT, Node, collector_paused, or_none
from .reading.shapes import LOCATIONS, SIZES, direction_nodes, size_node
from .writing.inspection import content_id, to_qif
from .writing.numbering import renumbered

_COMPUTED = "No CMM reported this: it was computed by cmm-uncertainty from the probed points."
Figures = dict[str, str]

_DIGITS = 9


@collector_paused()
def enriched_qif(result: Result) -> bytes:
    """The QIF input with uncertainties added and nothing lost; for any other input, new QIF 3.0 with them."""
    inspection = result.inspection
    if inspection is None:
        remedy = "Annotate the CMM's export again."
        raise InputError("QIF cannot be written from a result without its input", file=result.input.name, remedy=remedy)
    data = inspection.document
    if data is None:
        inspection = _with_computed_values(inspection, result)
        data = to_qif(inspection)
        inspection, _ = renumbered(inspection)
    file = load(data, inspection.path if inspection.document else None)
    count_name = "N" if _is_qif_2_0(file.root) else "n"
    notes = [*result.notes, *([SIGNATURE_NOTE] if file.top["Signature"] else [])]
    header = _fields(replace(result, parts=(), setup={}, notes=tuple(dict.fromkeys(notes))))
    header |= {"setup": json.dumps(result.setup, default=str), "units": "mm deg"}
    parts = add(add_entry(file.root, "Annotation", header, count_name), "parts")
    workpieces = workpieces_of(file)
    for part, part_result in zip(inspection.parts, result.parts, strict=True):
        workpiece = workpieces.get(part.id) or Workpiece(ABSENT, {}, {})
        _enrich_part(workpiece, part, part_result, add(parts, "item"), count_name)
    lay_out(file.root)
    # The new QPId follows from all the rest, so its place is held until that is text.
    held = str(content_id(b""))
    _renew_identity(file.root, held)
    text = put_back(serialized(file.root), file.long_lists)
    return text.replace(held.encode(), str(content_id(text)).encode(), 1)


def _enrich_part(workpiece: Workpiece, part: Part, result: PartResult, summary: Element, count_name: str) -> None:
    """What has no element of its own, such as a characteristic from the setup, goes in the part's summary."""
    unplaced: dict[str, list[dict[str, Any]]] = {"features": [], "characteristics": []}
    for feature, feature_result in zip(part.features, result.features, strict=True):
        node = workpiece.features.get(feature.id)
        if node is None:
            unplaced["features"].append(_fields(feature_result))
            continue
        entry = add_entry(node.element, "Feature", _fields(feature_result), count_name)
        for target, figures in _feature_figures(node, feature.actual or Shape(), feature_result):
            set_figures(entry, node.element, target.element, figures)
    for characteristic, value_result in zip(part.characteristics, result.characteristics, strict=True):
        node, measurement = workpiece.elements_of(characteristic.id)
        if not node:
            unplaced["characteristics"].append(_fields(value_result))
            continue
        entry = add_entry(node.element, "Characteristic", _fields(value_result), count_name)
        set_figures(
            entry, node.element, measurement["Value"].element, _value_figures(measurement["Value"], value_result)
        )
    fill(summary, to_table(replace(result, features=(), characteristics=())) | unplaced)


def _fields(record: Result | FeatureResult | CharacteristicResult) -> dict[str, Any]:
    """As in the result JSON, but that an open limit is infinite and the histogram is left out."""
    table = to_table(record)
    table.pop("distribution", None)
    for name in ("limits", "acceptance_limits", "extremes"):
        if table.get(name):
            low, high = table[name]
            table[name] = [-math.inf if low is None else low, math.inf if high is None else high]
    return table


def _with_computed_values(inspection: Inspection, result: Result) -> Inspection:
    """Bare points come with no geometry and no values, and QIF needs both to put an uncertainty on."""
    parts = (
        replace(
            part,
            features=tuple(map(_with_fit, part.features, computed.features)),
            characteristics=tuple(map(_with_value, part.characteristics, computed.characteristics)),
        )
        for part, computed in zip(inspection.parts, result.parts, strict=True)
    )
    return inspection if inspection.is_plan else replace(inspection, parts=tuple(parts))


def _with_fit(feature: Feature, result: FeatureResult) -> Feature:
    if feature.actual is not None or result.basis != "points" or not result.values:
        return feature
    values = dict(zip(result.parameters, result.values, strict=True))
    fields: dict[str, Any] = {name: values[name] for name in SIZES if name in values}
    for field, names in (("location", "xyz"), ("direction", "ijk")):
        if names[0] in values:
            fields[field] = tuple(values[name] for name in names)
    if "angle" in fields:
        fields["angle"] = math.radians(fields["angle"])
    if feature.type == "slot" and result.outline is not None:
        fields["secondary"] = tuple(result.outline.axes[0].tolist())
    return replace(feature, actual=Shape(**fields), notes=(*feature.notes, _COMPUTED))


def _with_value(characteristic: Characteristic, result: CharacteristicResult) -> Characteristic:
    value = result.recomputed if result.reported is None else result.reported
    if not characteristic.compute or characteristic.value is not None or value is None:
        return characteristic
    value = math.radians(value) if result.unit == "deg" else value
    return replace(characteristic, value=value, notes=(*characteristic.notes, _COMPUTED))


def _is_qif_2_0(root: Element) -> bool:
    """QIF 2.0 alone spells its counts `N`, and keeps its QPId under Version."""
    return root.get("versionQIF", "").strip().startswith("2.0")


def _renew_identity(root: Element, qpid: str) -> None:
    """An edited document is a new one: it gets a new QPId, and names the old one in its history."""
    earlier = ("QPId", "Attributes")
    if _is_qif_2_0(root):
        version = child_at(root, "Version", after=(*earlier, "VersionHistory"))
        identity = child_at(version, "ThisInstanceQPId", after=("TimeCreated", "SignOffs"))
    else:
        identity = child_at(root, "QPId")
    if old := (identity.text or "").strip():
        history = child_at(root, "VersionHistory", after=earlier)
        entry = add(history, "EarlierVersion")
        if created := root.findtext("{*}Version/{*}TimeCreated"):
            add(entry, "TimeCreated", created)
        add(entry, "QPIdReference", old)
        if not _is_qif_2_0(root):
            recount(history)
    identity.text = qpid


def _value_figures(node: Node, result: CharacteristicResult) -> Figures:
    """For a Value element; empty where there is nothing to set."""
    if not node or result.u is None or result.unit is None:
        return {}
    return _pair("", result.u, result.bias or 0.0, _per_unit(node, is_angle=result.unit == "deg"))


def _feature_figures(measurement: Node, reported: Shape, result: FeatureResult) -> Iterator[tuple[Node, Figures]]:
    """The elements of a feature measurement that the reader used, each with its attributes."""
    if not result.parameters or not result.covariance:
        return
    kind = measurement.name.partition("Feature")[0]
    carry = _to_reported_location(result, reported)
    variances = np.diag(carry @ np.array(result.covariance) @ carry.T).clip(min=0)
    biases = carry @ np.array(result.bias or [0.0] * len(result.parameters))
    errors = dict(zip(result.parameters, zip(np.sqrt(variances).tolist(), biases.tolist(), strict=True), strict=True))

    def triple(names: str, scale: float | None) -> Figures:
        pairs = (_pair(axis, *errors[name], scale) for axis, name in zip("xyz", names, strict=True))
        return {name: text for pair in pairs for name, text in pair.items()}

    if reported.location and "x" in errors and (location := measurement.first(*LOCATIONS)):
        yield location, triple("xyz", _per_unit(location, is_angle=False))
    # Where the reader found the direction in the other vector's element, that is the one it belongs on.
    first, second = direction_nodes(measurement, kind)
    if reported.direction and "i" in errors and (first or second):
        yield first or second, triple("ijk", 1.0)
    for field in SIZES:
        node, times = size_node(measurement, kind, field)
        if node and field in errors and getattr(reported, field) is not None:
            scale = _per_unit(node, is_angle=field == "angle")
            yield node, _pair("", *errors[field], scale and scale * times)


def _per_unit(node: Node, *, is_angle: bool) -> float | None:
    """mm or degrees per unit of the element; None if its unit is undefined."""
    scale = or_none(node.scale, "angular" if is_angle else "linear")
    return math.degrees(scale) if scale and is_angle else scale


def _pair(axis: str, u: float, bias: float, scale: float | None) -> Figures:
    if scale is None or not math.isfinite(u + bias):
        return {}
    names = (f"{axis}CombinedUncertainty", f"{axis}MeanError") if axis else ("combinedUncertainty", "meanError")
    # Validators need not take more than about twenty digits of an xs:decimal.
    texts = (plain_decimal(round(abs(value) / scale, 18), _DIGITS) for value in (u, bias))
    return dict(zip(names, texts, strict=True))


def _to_reported_location(result: FeatureResult, reported: Shape) -> NDArray[np.float64]:
    """The matrix that carries errors from our point of an axis or plane to the point that the file reports.

    The two can lie far apart, and a tilt moves the far one more.
    """
    carry = np.eye(len(result.parameters))
    if reported.location is None or result.parameters[:6] != tuple("xyzijk"):
        return carry
    lever = np.subtract(reported.location, result.values[:3])
    direction = np.array(result.values[3:6])
    if result.type in ("plane", "parallel-planes"):
        carry[:3, 3:6] = -np.outer(direction, lever)
    elif result.type in ("line", "cylinder", "cone"):
        carry[:3, 3:6] = lever @ direction * np.eye(3)
    if result.type == "cone" and {"diameter", "angle"} <= set(result.parameters):
        diameter, angle = result.parameters.index("diameter"), result.parameters.index("angle")
        half_angle = math.radians(result.values[angle]) / 2
        carry[diameter, angle] = math.radians(lever @ direction) / math.cos(half_angle) ** 2
    return carry
