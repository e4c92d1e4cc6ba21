"""A QIF 3.0 document under construction, with ids that are unique in the whole of it."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from lxml import etree

from ...errors import InputError
from ...inspection import Datum, DatumFrame, Feature, Inspection, Part, Vector
from ...text.rounding import plain_decimal
from ..entries import Element, add, child_at, recount
from ..reading.document import PLAN_ID
from ..vocabulary import APPLICATION, QIF3, SUPPLEMENT

#: mm per unit.
UNITS = {"mm": 1.0, "inch": 25.4}
DEGREE = math.pi / 180

#: The lists that are filled as the writing goes, in the schema's order. Those that stay empty are removed.
_LISTS = (
    "DatumDefinitions",
    "CoordinateSystems/CoordinateSystemDefinitions",
    "DatumReferenceFrames",
    "MeasurementResources/MeasurementDevices",
    "MeasurementResources/DetachableSensors",
    "Product/PartSet",
    "Features/FeatureDefinitions",
    "Features/FeatureNominals",
    "Features/FeatureItems",
    "Features/NominalPointSets",
    "Characteristics/CharacteristicDefinitions",
    "Characteristics/CharacteristicNominals",
    "Characteristics/CharacteristicItems",
    "Results/MeasurementResultsSet",
    "Results/ActualComponentSets",
)
# Ids are unsigned 32-bit numbers; half of the range is left for the elements that the writer adds.
_LARGEST_KEPT = 2**31


class Builder:
    """Hands out ids, holds the document's lists, and writes numbers in its units."""

    def __init__(self, last_id: int, unit: str) -> None:
        if unit not in UNITS:
            raise InputError(f"QIF cannot be written in '{unit}'", remedy=f"Use one of: {', '.join(UNITS)}.")
        self.scale = UNITS[unit]
        self.last_id = last_id
        self.root = etree.Element(f"{{{QIF3}}}QIFDocument", nsmap={None: QIF3}, versionQIF="3.0.0")  # type: ignore[dict-item]
        #: The ids of elements that several others refer to, by what they hold.
        self.shared: dict[object, str] = {}
        add(self.root, "QPId")
        add(self.root, "Header/Application/Name", APPLICATION)
        self._add_units(unit)
        self._lists = {}
        for path in _LISTS:
            group, _, name = path.rpartition("/")
            parent = self.root.find(f"{{*}}{group}") if group else self.root
            self._lists[name] = add(add(self.root, group) if parent is None else parent, name)

    def new_id(self) -> str:
        self.last_id += 1
        return str(self.last_id)

    def listed(self, list_name: str, name: str, key: str | None = None) -> tuple[Element, str]:
        """A new element of one of the document's lists, and its id."""
        key = key or self.new_id()
        return add(self._lists[list_name], name, id=key), key

    def list(self, name: str) -> Element:
        return self._lists[name]

    def length(self, parent: Element, name: str, value: float | None) -> None:
        if value is not None:
            add(parent, name, decimal(value / self.scale))

    def angle(self, parent: Element, name: str, value: float | None) -> None:
        if value is not None:
            add(parent, name, decimal(in_degrees(value)))

    def point(self, parent: Element, name: str, value: Vector | None) -> None:
        if value is not None:
            add(parent, name, doubles(component / self.scale for component in value))

    def close_lists(self) -> None:
        for holder in self._lists.values():
            recount(holder)
            group = holder.getparent()
            if len(holder) == 0 and group is not None:
                group.remove(holder)
                if len(group) == 0:
                    self.root.remove(group)
        self.root.set("idMax", str(self.last_id))

    def _add_units(self, unit: str) -> None:
        units = add(self.root, "FileUnits/PrimaryUnits")
        for name, base, own, factor in (
            ("AngularUnit", "radian", "degree", DEGREE),
            ("LinearUnit", "meter", unit, round(self.scale / 1e3, 9)),
            ("TemperatureUnit", "kelvin", "celsius", 1.0),
        ):
            element = add(units, name)
            add(element, "SIUnitName", base)
            add(element, "UnitName", own)
            conversion = add(element, "UnitConversion")
            add(conversion, "Factor", decimal(factor))
        add(conversion, "Offset", "273.15")


def in_degrees(angle: float) -> float:
    """The shortest number of degrees that is this angle, so that 30° is not written as 29.999999999999996."""
    short = float(f"{angle / DEGREE:.14g}")
    return short if short * DEGREE == angle else angle / DEGREE


def finite(value: float) -> float:
    if not math.isfinite(value):
        raise InputError(f"the number {value} cannot be written as QIF", remedy="Leave out a value that is unknown.")
    return float(value)


def decimal(value: float) -> str:
    """An xs:decimal. Validators need not take more than about twenty digits."""
    return plain_decimal(round(finite(value), 20))


def doubles(values: Iterable[float]) -> str:
    return " ".join(repr(finite(value)) for value in values)


def add_vector(parent: Element, name: str, value: Vector | None) -> None:
    if value is not None:
        add(parent, name, doubles(value))


def add_ids(parent: Element, name: str, ids: Iterable[str]) -> None:
    """A list of references, unless it would be empty."""
    if listed := list(ids):
        holder = add(parent, name, n=len(listed))
        for key in listed:
            add(holder, "Id", key)


def add_supplement(element: Element, fields: dict[str, Any]) -> None:
    """Keep fields that QIF has no element for."""
    if fields:
        # Attributes come first in all but the document and a sensor.
        attributes = child_at(element, "Attributes", after=("Name",) if element.tag.endswith("Sensor") else ("QPId",))
        for name, value in fields.items():
            add(attributes, "AttributeStr", name=SUPPLEMENT + name, value=json.dumps(value))
        recount(attributes)


def renumbered(inspection: Inspection) -> tuple[Inspection, int]:
    """The inspection with QIF ids, and the largest of them. The first use of a usable id keeps it."""
    keys = {part.id for part in inspection.parts}
    for part in inspection.parts:
        keys.update((f.id for f in part.features), (c.id for c in part.characteristics))
    usable = {key for key in keys if re.fullmatch(r"[1-9][0-9]{0,9}", key) and int(key) <= _LARGEST_KEPT}
    last = max(map(int, usable), default=0)

    def take(key: str) -> str:
        nonlocal last
        if key in usable:
            usable.remove(key)
            return key
        last += 1
        return str(last)

    parts = tuple(
        _with_ids(part, take(part.id), [take(f.id) for f in part.features], [take(c.id) for c in part.characteristics])
        for part in inspection.parts
    )
    if inspection.is_plan:
        parts = tuple(replace(part, id=PLAN_ID) for part in parts)
    return replace(inspection, parts=parts), last


def _with_ids(part: Part, part_id: str, feature_ids: list[str], characteristic_ids: list[str]) -> Part:
    features = dict(zip((f.id for f in part.features), feature_ids, strict=True))
    characteristics = dict(zip((c.id for c in part.characteristics), characteristic_ids, strict=True))

    def ids(keys: tuple[str, ...]) -> tuple[str, ...]:
        # A reference to no feature must not come to mean one, so it is made into something that is no id.
        return tuple(features.get(key, f"?{key}") for key in keys)

    def datums(old: tuple[Datum, ...]) -> tuple[Datum, ...]:
        return tuple(replace(datum, features=ids(datum.features)) for datum in old)

    return replace(
        part,
        id=part_id,
        features=tuple(
            replace(f, id=key, construction=f.construction and replace(f.construction, bases=ids(f.construction.bases)))
            for key, f in zip(feature_ids, part.features, strict=True)
        ),
        characteristics=tuple(
            replace(
                c,
                id=key,
                features=ids(c.features),
                frame=DatumFrame(datums(c.frame.datums)),
                placeholder_for=characteristics.get(c.placeholder_for or ""),
            )
            for key, c in zip(characteristic_ids, part.characteristics, strict=True)
        ),
        datums=datums(part.datums),
        alignment=part.alignment and DatumFrame(datums(part.alignment.datums)),
    )


def design_of(part: Part) -> object:
    """A key that is equal for parts that were measured to one plan, and so can share its items."""
    positions = [str(position) for position in range(len(part.features) + len(part.characteristics))]
    part = _with_ids(part, "", positions[: len(part.features)], positions[len(part.features) :])
    features = tuple(
        (f.name, f.type, f.nominal, f.internal, f.partial, f.round_ends, f.criterion, f.construction, _points_key(f))
        for f in part.features
    )
    characteristics = tuple(
        replace(
            c,
            value=None,
            status=None,
            bonus=None,
            resolution=0.0,
            notes=(),
            extremes=None,
            unread=(),
            invalid=None,
            mismatch=None,
            gauge=None,
        )
        for c in part.characteristics
    )
    return features, characteristics, part.datums, part.alignment


def _points_key(feature: Feature) -> object:
    points = feature.nominal_points
    if points is None:
        return None
    return points.xyz.tobytes(), None if points.normals is None else points.normals.tobytes(), points.styli
