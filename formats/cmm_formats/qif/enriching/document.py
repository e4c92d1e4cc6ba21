"""The input document, with the results written into it."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...inspection import Characteristic, Feature, Inspection, Part, Shape
from ...plain_data import to_table
from ...results import CharacteristicResult, FeatureResult, PartResult, Result
from ..editing import Element, add, serialized
from ..entries import add_entry, fill, lay_out, set_figures
from ..reading.document import Workpiece, load
from ..reading.inspection import SIGNATURE_NOTE, workpieces_of
from ..reading.long_lists import put_back
from ..reading.nodes import ABSENT, Node, collector_paused
from ..reading.shapes import SIZES
from ..vocabulary import SEGMENTS
from ..writing.inspection import content_id, to_qif
from ..writing.numbering import renumbered
from .figures import feature_figures, value_figures
from .identity import is_qif_2_0, renew_identity

_COMPUTED = "No CMM reported this: it was computed by cmm-uncertainty from the probed points."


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
    file = load(data, inspection.path if inspection.document else None).file
    count_name = "N" if is_qif_2_0(file.root) else "n"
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
    renew_identity(file.root, held)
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
        for target, figures in feature_figures(node, feature.actual or Shape(), feature_result):
            set_figures(entry, node.element, target.element, figures)
    for characteristic, value_result in zip(part.characteristics, result.characteristics, strict=True):
        node, value = _elements_of(characteristic.id, workpiece)
        if not node:
            unplaced["characteristics"].append(_fields(value_result))
            continue
        entry = add_entry(node.element, "Characteristic", _fields(value_result), count_name)
        set_figures(entry, node.element, value.element, value_figures(value, value_result))
    fill(summary, to_table(replace(result, features=(), characteristics=())) | unplaced)


def _elements_of(key: str, workpiece: Workpiece) -> tuple[Node, Node]:
    """A characteristic's element and its Value. A lower segment's lie in the element of its upper one."""
    if key in workpiece.characteristics:
        return workpiece.characteristics[key], workpiece.characteristics[key]["Value"]
    upper, _, number = key.rpartition(".")
    for segment, prefix in SEGMENTS.items():
        if upper in workpiece.characteristics and number == str(segment):
            return workpiece.characteristics[upper], workpiece.characteristics[upper].starting(prefix)["Value"]
    return ABSENT, ABSENT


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
