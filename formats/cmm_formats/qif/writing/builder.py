"""A QIF 3.0 document under construction."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from typing import Any

from lxml import etree

from ...errors import InputError
from ...inspection import Vector
from ...text.rounding import plain_decimal
from ..entries import Element, add, child_at, recount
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
