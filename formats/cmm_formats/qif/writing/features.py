"""Features: their definitions, nominals, items and measurements.

No nominal is ever made up. A feature whose nominal lacks something that the schema demands is written as a
measurement without an item, and in a plan as an OtherShapeFeature.
"""

from __future__ import annotations

from dataclasses import dataclass

from ...inspection import Construction, Criterion, Feature, Part, Shape, Vector
from ..entries import Element, add, add_own_element
from ..vocabulary import CRITERIA, SUPPLEMENT
from .builder import Builder, add_ids, add_vector, doubles, in_degrees
from .points import add_listed_points, add_nominal_set, add_point_list

#: For each type, its QIF kind and the fields that its nominal must have.
_KINDS = {
    "point": ("Point", "location"),
    "line": ("Line", "location direction"),
    "plane": ("Plane", "location direction"),
    "circle": ("Circle", "location direction diameter"),
    "sphere": ("Sphere", "location diameter"),
    "cylinder": ("Cylinder", "location direction diameter"),
    "cone": ("Cone", "location direction diameter angle"),
    "torus": ("Torus", "location direction diameter minor_diameter"),
    "slot": ("OppositeParallelLines", "location direction secondary width"),
    "parallel-planes": ("OppositeParallelPlanes", "location direction width"),
    "freeform": ("PointDefinedSurface", ""),
    "pattern": ("Group", ""),
    "other": ("OtherShape", ""),
}
_PARTIAL_KINDS = {"circle": "CircularArc", "cylinder": "CylindricalSegment", "cone": "ConicalSegment"}
_SIDES = {True: "INTERNAL", False: "EXTERNAL", None: "NOT_APPLICABLE"}
_ALGORITHMS = {criterion: word for word, criterion in CRITERIA.items()}
#: The fewest bases that the schema lets a best fit have.
_BEST_FIT = {
    "Point": 3, "Line": 2, "Plane": 3, "Circle": 3, "CircularArc": 3, "Sphere": 4, "Cylinder": 6, "Cone": 6,
    "CylindricalSegment": 6, "ConicalSegment": 6, "Torus": 9, "OppositeParallelLines": 3, "OppositeParallelPlanes": 4,
}  # fmt: skip
#: Two bases that are numbered: the element and the name of each base.
_PAIRS = {
    ("Point", "middle"): ("MidPoint", "BaseFeature"),
    ("Line", "middle"): ("Midline", "BaseLine"),
    ("Plane", "middle"): ("Midplane", "BasePlane"),
    **{(kind, "intersection"): ("Intersection", "IntersectionFeature") for kind in ("Point", "Line", "Circle")},
}
#: Bases that each have a role: the element, and in its order each role with its place in `Construction.bases`.
_ROLES: dict[tuple[str, str], tuple[str, dict[str, int]]] = {
    ("Point", "projection"): ("Projection", {"ProjectionPlane": 1, "ProjectionFeature": 0}),
    ("Line", "projection"): ("Projection", {"ProjectionPlane": 1, "ProjectionLine": 0}),
    ("Circle", "projection"): ("Projection", {"ProjectionCircle": 0, "ProjectionPlane": 1}),
    ("Plane", "offset"): ("Offset", {"BasePlane": 0}),
    **{(kind, "copy"): ("Cast", {"BaseFeature": 0}) for kind in _BEST_FIT},
    **{
        (kind, name.lower()): (name, {f"{name}Feature": 0, "PointFeature": 1})
        for kind in ("Line", "Plane")
        for name in ("Parallel", "Perpendicular")
    },
}


@dataclass(frozen=True)
class Planned:
    """How a feature stands in the plan. The ids are empty for one that has no item."""

    kind: str
    nominal: str = ""
    item: str = ""
    #: The NominalPointSet of one that has no item to refer to it.
    point_set: str = ""


def plan_features(builder: Builder, part: Part, is_plan: bool) -> dict[str, Planned]:
    """Write the definitions, nominals and items of a part's features. In a plan, an item has its feature's id."""
    complete = {f.id for f in part.features if _has_nominal(f)}
    for f in part.features:
        if f.type == "pattern" and f.construction and f.construction.bases and complete >= set(f.construction.bases):
            complete.add(f.id)
    planned = {}
    for f in part.features:
        if f.id in complete or is_plan:
            kind = _kind(f) if f.id in complete else "OtherShape"
            planned[f.id] = Planned(kind, builder.new_id(), f.id if is_plan else builder.new_id())
        else:
            points = f.nominal_points
            planned[f.id] = Planned(_kind(f), point_set=add_nominal_set(builder, points) if points else "")
    items = {key: entry.item for key, entry in planned.items() if entry.item}
    for f in part.features:
        if planned[f.id].item:
            _add_nominal(builder, f, planned)
            _add_item(builder, f, planned[f.id], items)
    return planned


def add_measurement(builder: Builder, parent: Element, sets: Element, feature: Feature, planned: Planned) -> Element:
    element = add(parent, f"{planned.kind}FeatureMeasurement", id=feature.id)
    if planned.point_set:
        add_own_element(element, f"{SUPPLEMENT}NominalPointSetId", "NominalPointSetId").text = planned.point_set
    if planned.item:
        add(element, "FeatureItemId", planned.item)
    else:
        add(element, "FeatureName", feature.name)
    add_point_list(builder, element, sets, feature)
    if not planned.item:
        add_criterion(element, feature.criterion)
    shape = feature.actual or Shape()
    _add_placing(builder, element, feature.type, shape)
    _add_sizes(builder, element, feature.type, planned.kind, shape, is_definition=False)
    if feature.type == "plane":
        _add_outline(builder, element, shape)
    if feature.type == "circle" and not planned.kind.endswith("Arc"):
        builder.length(element, "Form", feature.form)
    if feature.type in _PARTIAL_KINDS:
        _add_sweep(element, "SweepFull" if feature.partial else "SweepMeasurementRange", shape)
    if planned.kind not in ("Circle", "Point", "Group", "OtherShape"):
        builder.length(element, "Form", feature.form)
    return element


def add_criterion(element: Element, criterion: Criterion | None) -> None:
    if criterion is not None:
        add(element, "SubstituteFeatureAlgorithm/SubstituteFeatureAlgorithmEnum", _ALGORITHMS[criterion])


def _has_nominal(feature: Feature) -> bool:
    if feature.type in ("freeform", "pattern", "other"):
        return feature.type == "other" or (feature.type == "freeform" and bool(feature.nominal_points))
    return all(getattr(feature.nominal, field, None) is not None for field in _KINDS[feature.type][1].split())


def _kind(feature: Feature) -> str:
    nominal = feature.nominal
    swept = nominal is not None and nominal.sweep is not None and nominal.secondary is not None
    if feature.partial and feature.type in _PARTIAL_KINDS and (swept or not _has_nominal(feature)):
        return _PARTIAL_KINDS[feature.type]
    return _KINDS[feature.type][0]


def _add_nominal(builder: Builder, feature: Feature, planned: dict[str, Planned]) -> None:
    kind, shape = planned[feature.id].kind, feature.nominal or Shape()
    feature_type = "other" if kind == "OtherShape" else feature.type
    definition, definition_id = builder.listed("FeatureDefinitions", f"{kind}FeatureDefinition")
    if feature_type == "other":
        add(definition, "Description", feature.type)
    elif feature_type not in ("point", "line", "plane", "freeform", "pattern"):
        add(definition, "InternalExternal", _SIDES[feature.internal])
        _add_sizes(builder, definition, feature_type, kind, shape, is_definition=True)
    if feature_type in ("slot", "parallel-planes"):
        add(definition, "EndType/SlotEndEnum", "ROUND" if feature.round_ends else "UNDEFINED")

    nominal, _ = builder.listed("FeatureNominals", f"{kind}FeatureNominal", planned[feature.id].nominal)
    add(nominal, "FeatureDefinitionId", definition_id)
    if feature.nominal_points and feature_type == "freeform":
        add_listed_points(builder, add(nominal, "DefiningPoints"), "DefiningPoint", feature.nominal_points)
    elif feature.nominal_points:
        add(add(nominal, "PointList", n=1), "WholePointSetId", add_nominal_set(builder, feature.nominal_points))
    if feature_type == "pattern" and feature.construction:
        add_ids(nominal, "FeatureNominalIds", (planned[base].nominal for base in feature.construction.bases))
    _add_placing(builder, nominal, feature_type, shape)
    if feature_type == "plane":
        _add_outline(builder, nominal, shape)
    if kind in _PARTIAL_KINDS.values():
        _add_sweep(nominal, "Sweep", shape)
    if kind == "CircularArc":
        nominal.append(nominal[-2])  # An arc alone has its Normal after its Sweep.


def _add_item(builder: Builder, feature: Feature, planned: Planned, items: dict[str, str]) -> None:
    item, _ = builder.listed("FeatureItems", f"{planned.kind}FeatureItem", planned.item)
    add(item, "FeatureNominalId", planned.nominal)
    add(item, "FeatureName", feature.name)
    add_criterion(item, feature.criterion)
    if planned.kind != "Group":
        details = add(item, "DeterminationMode/Checked/CheckDetails")
        if feature.construction is None:
            add(details, "Measured")
        else:
            _add_construction(builder, add(details, "Constructed"), planned.kind, feature.construction, items)


def _add_placing(builder: Builder, element: Element, feature_type: str, shape: Shape) -> None:
    """Location and directions, which a nominal and a measurement hold alike."""

    def pair(name: str, point: str, vector: str, direction: Vector | None) -> None:
        if shape.location is not None and direction is not None:
            holder = add(element, name)
            builder.point(holder, point, shape.location)
            add_vector(holder, vector, direction)

    if feature_type in ("cylinder", "cone"):
        pair("Axis", "AxisPoint", "Direction", shape.direction)
    elif feature_type == "slot":
        pair("CenterLine", "StartPoint", "Vector", shape.secondary)
        add_vector(element, "Normal", shape.direction)
    elif feature_type == "parallel-planes":
        pair("CenterPlane", "Point", "Normal", shape.direction)
        add_vector(element, "LengthVector", shape.secondary)
    elif feature_type not in ("freeform", "pattern", "other"):
        builder.point(element, "Location", shape.location)
        if feature_type != "sphere":
            name = {"line": "Direction", "torus": "AxisVector"}.get(feature_type, "Normal")
            add_vector(element, name, shape.direction)
        if feature_type == "line":
            builder.length(element, "Length", shape.length)
            add_vector(element, "Normal", shape.secondary)


def _add_sizes(
    builder: Builder, element: Element, feature_type: str, kind: str, shape: Shape, *, is_definition: bool
) -> None:
    if kind == "CircularArc":
        builder.length(element, "Radius", shape.diameter and shape.diameter / 2)
    elif feature_type in ("circle", "sphere", "cylinder", "cone"):
        builder.length(element, "Diameter", shape.diameter)
    elif feature_type == "torus":
        builder.length(element, "MinorDiameter", shape.minor_diameter)
        builder.length(element, "MajorDiameter", shape.diameter)
    elif feature_type in ("slot", "parallel-planes"):
        builder.length(element, "Width", shape.width)
    if feature_type in ("cylinder", "slot", "parallel-planes"):
        builder.length(element, "Length", shape.length)
    if feature_type == "cone":
        builder.angle(element, "FullAngle", shape.angle)
        ends = [("SmallEndDistance", 0.0), ("LargeEndDistance", shape.length)] if shape.length else []
        for name, distance in reversed(ends) if is_definition else ends:
            builder.length(element, name, distance)


def _add_sweep(element: Element, name: str, shape: Shape) -> None:
    if shape.sweep is not None and shape.secondary is not None:
        sweep = add(element, name)
        add_vector(sweep, "DirBeg", shape.secondary)
        add(sweep, "DomainAngle", doubles((0.0, in_degrees(shape.sweep))))


def _add_outline(builder: Builder, element: Element, shape: Shape) -> None:
    if shape.boundary:
        corners = doubles(value / builder.scale for corner in shape.boundary for value in corner)
        add(element, "PolyLine", corners, count=len(shape.boundary))


def _add_construction(
    builder: Builder, constructed: Element, kind: str, construction: Construction, items: dict[str, str]
) -> None:
    """Fill a Constructed element. It stays empty where the schema has no such construction or a base has no item."""
    if not all(base in items for base in construction.bases):
        return
    bases, key = [items[base] for base in construction.bases], (kind, construction.method)
    if construction.method == "best-fit" and kind in _BEST_FIT and len(bases) >= _BEST_FIT[kind]:
        method = add(constructed, "CenterOfGravity" if kind == "Point" else "BestFit", n=len(bases))
        for number, base in enumerate(bases, 1):
            _add_base(method, "BaseFeature", base, None if kind == "Point" else number)
    elif key in _PAIRS and len(bases) == 2:
        method = add(constructed, _PAIRS[key][0])
        for number, base in enumerate(bases, 1):
            _add_base(method, _PAIRS[key][1], base, number)
    elif key in _ROLES and len(bases) == len(_ROLES[key][1]):
        method = add(constructed, _ROLES[key][0])
        for role, place in _ROLES[key][1].items():
            _add_base(method, role, bases[place], None)
        if construction.method == "offset":
            builder.length(method, "Offset", construction.offset)


def _add_base(method: Element, name: str, item: str, number: int | None) -> None:
    base = add(method, name)
    add(base, "ReferencedComponent", "ACTUAL")
    add(base, "FeatureId", item)
    if number is not None:
        add(base, "SequenceNumber", number)
