"""Characteristics: their definitions, nominals, items and measurements.

No tolerance or direction is ever made up. A characteristic that lacks one which its kind demands is written as a
user-defined one, with its type in WhatToMeasure.
"""

from __future__ import annotations

from ...inspection import (
    CHARACTERISTIC_TYPES,
    FORM_TYPES,
    ORIENTATION_TYPES,
    SIZE_TYPES,
    STATISTICS,
    ZONE_TYPES,
    Characteristic,
    Part,
    UnitZone,
)
from ...reading import vectors
from ..entries import Element, add
from ..reading.placements import Placement
from ..vocabulary import AXES, NO_STATUS
from .builder import Builder, add_ids, add_vector, decimal
from .datums import MATERIAL_CONDITIONS, DatumWriter, coordinate_system
from .features import Planned, add_criterion

_USER_DEFINED = {"length": "UserDefinedLinear", "angle": "UserDefinedAngular", "other": "UserDefinedAttribute"}
_ANGLE_KINDS = ("Angle", "AngleBetween", "AngularCoordinate")
#: The schema's kinds that we can write. Any other type is written as user-defined, so that the file stays valid.
_STANDARD_KINDS = (
    *_ANGLE_KINDS, "Angularity", "Circularity", "CircularRunout", "Coaxiality", "Concentricity", "Conicity",
    "Cylindricity", "Depth", "Diameter", "DistanceBetween", "Flatness", "Height", "Length", "LinearCoordinate",
    "LineProfile", "Parallelism", "Perpendicularity", "PointProfile", "Position", "Radius", "SphericalDiameter",
    "SphericalRadius", "Sphericity", "Straightness", "SurfaceProfile", "Symmetry", "Thickness", "Toroidicity",
    "TotalRunout", "Width",
)  # fmt: skip
_WITH_BONUS = ("Position", "Parallelism", "Perpendicularity", "Angularity", "Flatness", "Straightness")
_WITH_ZONE_SHAPE = ("Position", "Coaxiality", "Concentricity", "Straightness", *_WITH_BONUS[1:4])


def plan_characteristics(
    builder: Builder, part: Part, features: dict[str, Planned], datums: DatumWriter, is_plan: bool
) -> list[tuple[str, str]]:
    """Write the definitions, nominals and items of a part's characteristics. Returns each one's kind and item id."""
    flat = {f.id for f in part.features if f.type in ("plane", "slot", "parallel-planes")}
    planned: dict[str, tuple[str, str]] = {}
    for c in part.characteristics:
        kind = _kind(c)
        sibling = planned.get(c.placeholder_for or "")
        if sibling and sibling[0] == kind and not is_plan:
            planned[c.id] = sibling
            continue
        definition, definition_id = builder.listed("CharacteristicDefinitions", f"{kind}CharacteristicDefinition")
        nominal, nominal_id = builder.listed("CharacteristicNominals", f"{kind}CharacteristicNominal")
        add(nominal, "CharacteristicDefinitionId", definition_id)
        if _is_zone(c) and kind not in _USER_DEFINED.values():
            _fill_zone(builder, definition, c, kind, datums, is_flat=not flat.isdisjoint(c.features))
            builder.angle(nominal, "Angle", c.basic_angle if kind == "Angularity" else None)
            add_vector(nominal, "Vector", c.plane if kind == "LineProfile" else None)
        else:
            _fill_dimension(builder, definition, nominal, c, kind)
        item, item_id = builder.listed("CharacteristicItems", f"{kind}CharacteristicItem", c.id if is_plan else None)
        add(item, "Name", c.name)
        if c.balloon:
            add(item, "CharacteristicDesignator/Designator", c.balloon)
        items = [features.get(key, Planned("")).item for key in c.features]
        add_ids(item, "FeatureItemIds", items if all(items) else ())
        add_criterion(item, c.criterion)
        add(item, "CharacteristicNominalId", nominal_id)
        planned[c.id] = (kind, item_id)
    return list(planned.values())


def add_measurement(builder: Builder, parent: Element, c: Characteristic, kind: str, item: str) -> Element:
    element = add(parent, f"{kind}CharacteristicMeasurement", id=c.id)
    if c.invalid and c.status != "fail":
        add(element, "Status/CharacteristicStatusEnum", "INDETERMINATE")
    elif c.status:
        add(element, "Status/CharacteristicStatusEnum", c.status.upper())
    else:
        add(element, "Status/OtherCharacteristicStatus", NO_STATUS)
    add(element, "CharacteristicItemId", item)
    add_ids(element, "FeatureMeasurementIds", c.features if all(map(str.isdigit, c.features)) else ())
    add_ids(element, "MeasurementDeviceIds", [_gauge(builder, c.gauge)] if c.gauge else ())
    if kind.endswith("Coordinate"):
        polar = "CYLINDRICAL_3D" if c.plane or not c.radial else "SPHERICAL_3D"
        cartesian = kind == "LinearCoordinate" and c.direction
        add(element, "TypeOfCoordinates/CoordinateEnum", "CARTESIAN_3D" if cartesian else polar)
    _add_value(builder, element, "Value", c.value, c)
    if c.extremes and c.quantity != "other":
        deviations = ("WorstPositiveDeviation", "WorstNegativeDeviation")
        names = deviations if kind.endswith("Profile") else ("MaxValue", "MinValue")
        for name, extreme in zip(names, reversed(c.extremes), strict=True):
            _add_value(builder, element, name, extreme, c)
    builder.length(element, "Bonus", c.bonus if kind in _WITH_BONUS else None)
    return element


def _gauge(builder: Builder, name: str) -> str:
    """The id of the device."""
    if ("gauge", name) not in builder.shared:
        device, builder.shared["gauge", name] = builder.listed("MeasurementDevices", "ManualMeasurementDevice")
        add(device, "Name", name)
    return builder.shared["gauge", name]


def _is_zone(c: Characteristic) -> bool:
    return c.type in ZONE_TYPES or c.type == "point-profile"


def _kind(c: Characteristic) -> str:
    kind = {"coordinate": "LinearCoordinate", "distance": "DistanceBetween"}.get(c.type)
    kind = kind or c.type.title().replace("-", "")
    low, high = c.limits or (None, None)
    lacking = (
        (_is_zone(c) and high is None and not c.per_unit)
        or (c.type == "point-profile" and low is None)
        or (c.type == "line-profile" and c.plane is None)
        or (c.type == "coordinate" and c.direction is None and not c.radial)
    )
    suits = (
        kind in _STANDARD_KINDS
        and c.type in CHARACTERISTIC_TYPES
        and c.quantity == ("angle" if kind in _ANGLE_KINDS else "length")
    )
    return kind if suits and not lacking else _USER_DEFINED[c.quantity]


def _add_value(builder: Builder, parent: Element, name: str, value: float | None, c: Characteristic) -> None:
    if c.quantity == "length":
        builder.length(parent, name, value)
    elif c.quantity == "angle":
        builder.angle(parent, name, value)
    elif value is not None:
        add(parent, name, decimal(value))


def _fill_dimension(builder: Builder, definition: Element, nominal: Element, c: Characteristic, kind: str) -> None:
    low, high = c.limits or (None, None)
    if c.type in SIZE_TYPES and kind not in _USER_DEFINED.values():
        _add_size_modifiers(definition, c)
    if c.quantity != "other":
        _add_value(builder, nominal, "TargetValue", c.nominal, c)
        if low is None and high is None:
            add(definition, "NonTolerance", "MEASURED")
        else:
            tolerance = add(definition, "Tolerance")
            _add_value(builder, tolerance, "MaxValue", high, c)
            _add_value(builder, tolerance, "MinValue", low, c)
            add(tolerance, "DefinedAsLimit", "true")
    if kind in _USER_DEFINED.values():
        add(definition, "WhatToMeasure", c.type)
    elif kind.endswith("Coordinate"):
        word, placement = _coordinate(c)
        add(nominal, "Direction", word)
        if placement != Placement():
            add(nominal, "CoordinateSystemId", coordinate_system(builder, placement))
    elif kind.endswith("Between"):
        along = c.direction if kind == "DistanceBetween" else None
        add_vector(nominal, "AnalysisVector", along or c.plane)
        add(nominal, "AnalysisMode", "ONEDIMENSIONAL" if along else "TWODIMENSIONAL" if c.plane else "THREEDIMENSIONAL")
        if c.reach:
            add(nominal, "MeasurementDirective/MeasurementDirectiveEnum", c.reach.upper())


def _add_size_modifiers(definition: Element, c: Characteristic) -> None:
    if "E" in c.size_modifiers:
        add(definition, "EnvelopeRequirement", "true")
    if symbols := sorted((each for each in c.size_modifiers if each != "E"), key=STATISTICS.__contains__):
        holder = add(definition, "DimensionModifiers")
        for symbol in symbols:
            add(holder, "SignificanceModifier" if symbol in STATISTICS else "DeterminationModifier", symbol)


def _add_unit_zone(builder: Builder, definition: Element, zone: UnitZone, kind: str) -> None:
    element = add(definition, "ToleranceZonePerUnitArea" if kind == "Flatness" else "ToleranceZonePerUnitLength")
    builder.length(element, "ToleranceValuePerUnit", zone.tolerance)
    if kind != "Flatness":
        builder.length(element, "UnitLength", zone.length)
    elif zone.width is None:
        builder.length(add(element, "CircularUnitArea"), "CircularUnitAreaDiameter", zone.length)
    else:
        rectangle = add(element, "RectangularUnitArea")
        builder.length(rectangle, "RectangularUnitAreaLength", zone.length)
        builder.length(rectangle, "RectangularUnitAreaWidth", zone.width)
        add_vector(rectangle, "RectangularUnitAreaOrientation", zone.direction)


def _coordinate(c: Characteristic) -> tuple[str, Placement]:
    """QIF's word for a coordinate, and a coordinate system in which it is that."""
    axes = Placement().axes
    if c.type == "coordinate" and c.direction in axes:
        return AXES[axes.index(c.direction)], Placement(c.origin)
    if c.type == "coordinate" and c.direction:
        y = vectors.across(c.direction)
        return "XAXIS", Placement(c.origin, (c.direction, y, vectors.cross(c.direction, y)))
    z = c.plane or vectors.Z
    x = c.direction if c.direction and abs(vectors.dot(c.direction, z)) < 1e-9 else vectors.across(z)
    return "RADIAL" if c.type == "coordinate" else "AZIMUTH", Placement(c.origin, (x, vectors.cross(z, x), z))


def _fill_zone(
    builder: Builder, definition: Element, c: Characteristic, kind: str, datums: DatumWriter, *, is_flat: bool
) -> None:
    low, high = (limit or 0.0 for limit in c.limits or (None, None))
    if c.type == "point-profile":
        builder.length(definition, "ToleranceValue", high - low)
        builder.length(definition, "OuterDisposition", None if high == -low else high)
    else:
        builder.length(definition, "ToleranceValue", high if c.limits else None)
        if c.per_unit and kind in ("Flatness", "Straightness"):
            _add_unit_zone(builder, definition, c.per_unit, kind)
        if kind.endswith("Profile") and c.zone_offset:
            builder.length(definition, "OuterDisposition", c.zone_offset + high / 2)
    if c.type not in FORM_TYPES and c.frame.datums:
        add(definition, "DatumReferenceFrameId", datums.frame(c.frame))
    if kind in _WITH_BONUS:
        add(definition, "MaterialCondition", MATERIAL_CONDITIONS[c.modifier])
    if kind in _WITH_ZONE_SHAPE:
        _add_zone_shape(definition, c, kind, is_flat)
    if kind in _WITH_BONUS:
        builder.length(definition, "MaximumToleranceValue", c.maximum_tolerance)
    if kind == "Position" or c.type in ORIENTATION_TYPES:
        builder.length(definition, "ProjectedToleranceZoneValue", c.projected_length)
    if c.orientation_only and kind.endswith(("Position", "Profile")):
        add(definition, "OrientationOnly", "true")


def _add_zone_shape(definition: Element, c: Characteristic, kind: str, is_flat: bool) -> None:
    """The schema demands a shape. Where the model has none, it is the usual one for the feature."""
    zone = c.zone or ("planar" if is_flat or c.direction or kind == "Straightness" else "diametral")
    if zone == "planar":
        shape = add(
            definition, "ZoneShape/PlanarZone" if c.type in ORIENTATION_TYPES else "ZoneShape/NonDiametricalZone"
        )
        add_vector(shape, "ZoneOrientationVector", None if kind in ("Coaxiality", "Concentricity") else c.direction)
    else:
        spherical = zone == "spherical" and kind in ("Position", "Concentricity")
        add(definition, "ZoneShape/SphericalZone" if spherical else "ZoneShape/DiametricalZone")
