"""A whole Inspection as a QIF 3.0 document."""

from __future__ import annotations

import hashlib
import re
import uuid
from dataclasses import dataclass
from datetime import datetime

from lxml import etree

from ...errors import InputError
from ...inspection import Inspection, Machine, Part
from ..entries import Element, add, child_at, recount, serialized
from ..reading.document import workpieces_of
from ..reading.inspection import inspection_of
from ..reading.nodes import File, collector_paused
from ..reading.supplement import LABEL, Record, difference
from ..reading.units import stated_scales
from ..vocabulary import FORMAT
from . import characteristics, features
from .builder import Builder, add_ids, add_supplement, decimal
from .datums import DatumWriter, add_alignment
from .numbering import design_of, renumbered

_DATE_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-](0\d|1[0-3]):\d\d)?", re.ASCII)
_STANDARDS = {"iso": ("ISO", "1101"), "asme": ("ASME", "Y14.5"), None: ("not stated", "not stated")}


@dataclass(frozen=True)
class _Plan:
    """The items of one design, in the order of its parts' features and characteristics."""

    features: list[features.Planned]
    characteristics: list[tuple[str, str]]


@collector_paused()
def to_qif(inspection: Inspection, unit: str = "mm") -> bytes:
    """A valid QIF 3.0 document, in "mm" or "inch", that `read_qif` reads back as `inspection`.

    Ids that are not QIF ids, or that an earlier record has, are replaced by new numbers and kept as labels.
    """
    if not inspection.parts or (inspection.is_plan and len(inspection.parts) > 1):
        problem = f"a plan of {len(inspection.parts)} parts" if inspection.parts else "an inspection without parts"
        raise InputError(f"{problem} cannot be written as QIF", file=inspection.path, remedy="Give it one part.")
    numbered, last_id = renumbered(inspection)
    builder = Builder(last_id, unit)
    plans: dict[object, _Plan] = {}
    for part in numbered.parts:
        design = design_of(part) if len(numbered.parts) > 1 else None
        if design not in plans:
            plans[design] = _add_plan(builder, part, numbered.is_plan)
        if not numbered.is_plan:
            _add_results(builder, part, plans[design])
    _add_surroundings(builder, numbered)
    builder.close_lists()
    _add_supplements(builder.root, numbered, inspection)
    etree.indent(builder.root)
    child_at(builder.root, "QPId").text = "-"
    data = serialized(builder.root)
    return data.replace(b"<QPId>-<", f"<QPId>{content_id(data)}<".encode(), 1)


def content_id(data: bytes) -> uuid.UUID:
    """A QPId that is the same for the same content, so that a run can be repeated to the byte."""
    return uuid.uuid5(uuid.NAMESPACE_URL, f"urn:cmm-uncertainty:{hashlib.sha256(data).hexdigest()}")


def _add_plan(builder: Builder, part: Part, is_plan: bool) -> _Plan:
    planned = features.plan_features(builder, part, is_plan)
    datums = DatumWriter(builder, part, planned)
    add_alignment(builder, part, datums)
    return _Plan(list(planned.values()), characteristics.plan_characteristics(builder, part, planned, datums, is_plan))


def _add_results(builder: Builder, part: Part, plan: _Plan) -> None:
    results, _ = builder.listed("MeasurementResultsSet", "MeasurementResults", part.id)
    time = _date_time(part.measured_at)
    if time:
        add(results, "InspectionTraceability/InspectionStart", time)
    measured, sets = add(results, "MeasuredFeatures"), add(results, "MeasuredPointSets")
    for feature, planned in zip(part.features, plan.features, strict=True):
        features.add_measurement(builder, measured, sets, feature, planned)
    for holder in (measured, sets):
        recount(holder)
        if len(holder) == 0:
            results.remove(holder)
    if part.characteristics:
        values = add(results, "MeasuredCharacteristics/CharacteristicMeasurements", n=len(part.characteristics))
        for characteristic, (kind, item) in zip(part.characteristics, plan.characteristics, strict=True):
            characteristics.add_measurement(builder, values, characteristic, kind, item)
    status = _status(part)
    add(results, "InspectionStatus/InspectionStatusEnum", status)

    key = builder.new_id()
    add_ids(results, "ActualComponentIds", [key])
    component = add(add(builder.list("ActualComponentSets"), "ActualComponentSet", n=1), "ActualComponent", id=key)
    if part.serial is not None:
        add(component, "SerialNumber", part.serial)
    add(component, "Status/InspectionStatusEnum", status)
    if time and part.part_temperature is not None:
        environment = add(add(component, "Traceability/ProductEnvironments", n=1), "Environment")
        add(environment, "ObjectTemperature", decimal(part.part_temperature))
        add(environment, "DateAndTime", time)


def _status(part: Part) -> str:
    """The CMM's word on the part, else what follows from its words on the values."""
    if part.status:
        return {"pass": "PASS", "fail": "FAIL", "invalid": "SYSERROR"}[part.status]
    statuses = {c.status for c in part.characteristics if c.status or c.limits}
    passed = statuses == {"pass"} and not any(c.invalid for c in part.characteristics)
    return "FAIL" if "fail" in statuses else "PASS" if passed else "UNKNOWN"


def _date_time(text: str | None) -> str | None:
    """The text, if it is an xs:dateTime."""
    try:
        return text if text and _DATE_TIME.fullmatch(text) and datetime.fromisoformat(text) else None
    except ValueError:
        return None


def _add_surroundings(builder: Builder, inspection: Inspection) -> None:
    identity = inspection.parts[0].identity
    if (number := identity.number or inspection.title) is not None:
        design = builder.listed("PartSet", "Part")[0]
        add(design, "ModelNumber", number)
        if identity.revision:
            add(design, "Version", identity.revision)
    if inspection.machine is not None:
        _add_machine(builder, inspection.machine)
    if len(builder.list("CharacteristicItems")):
        standards = child_at(builder.root, "StandardsDefinitions", after=("Header",))
        standard = add(standards, "Standard", id=builder.new_id())
        recount(standards)
        organization, designator = _STANDARDS[inspection.parts[0].standard]
        kind = "StandardsOrganizationEnum" if inspection.parts[0].standard else "OtherStandardsOrganization"
        add(standard, f"Organization/{kind}", organization)
        add(standard, "Designator", designator)
        child_at(child_at(builder.root, "Characteristics"), "FormalStandardId").text = standard.get("id")
    if inspection.is_plan:
        add(add(builder.root, "Plan/UnorderedPlanRoot/Steps", n=1), "MeasureEvaluateAll")


def _add_machine(builder: Builder, machine: Machine) -> None:
    element, _ = builder.listed("MeasurementDevices", "CartesianCMM")
    add(element, "Name", machine.name)
    if machine.volume is not None:
        volume = add(element, "CartesianWorkingVolume")
        for axis, length in zip("XYZ", machine.volume, strict=True):
            builder.length(volume, f"{axis}AxisLength", length)
    if machine.mpe_constant is not None:
        accuracy = add(add(element, "Accuracies", n=1), "CartesianCMMAccuracy")
        add(accuracy, "EnvironmentalRange")
        test = add(accuracy, "CartesianCMMISO10360Test" + ("" if machine.mpe_cap is None else "/LesserError"))
        builder.length(test, "MaxErrorConstant", machine.mpe_cap)
        linear = add(test, "LinearError")
        builder.length(linear, "BaseError", machine.mpe_constant)
        add(linear, "ErrorRate", decimal(machine.mpe_slope))
        add(accuracy, "AccuracySource/OtherAccuracySource", "not stated")


def _add_supplements(root: Element, numbered: Inspection, original: Inspection) -> None:
    """Read the document back, and keep in attributes whatever it does not say."""
    file = File(root)
    file.scales = stated_scales(file)
    read_back = inspection_of(file)

    def keep(element: Element, wanted: Record, got: Record, label: str | None = None) -> None:
        fields = {} if label in (None, getattr(got, "id", None)) else {LABEL: label}
        add_supplement(element, fields | difference(wanted, got))

    workpieces = workpieces_of(file).values()
    for workpiece, part, got, labels in zip(workpieces, numbered.parts, read_back.parts, original.parts, strict=True):
        keep(workpiece.node.element, part, got, labels.id)
        for f, got_f, old_f in zip(part.features, got.features, labels.features, strict=True):
            keep(workpiece.features[f.id].element, f, got_f, old_f.id)
        for c, got_c, old_c in zip(part.characteristics, got.characteristics, labels.characteristics, strict=True):
            keep(workpiece.characteristics[c.id].element, c, got_c, old_c.id)
    add_supplement(root, {"format": FORMAT} | difference(numbered, read_back))
