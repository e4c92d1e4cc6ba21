"""Results that a file should hold and does not, and those that it holds where none is read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

from ...findings import Finding
from ..vocabulary import SEGMENTS
from .document import Workpiece, own_format
from .links import Aspects, aspects_of
from .nodes import Element, File, Node, or_none

_MEASUREMENTS = ("CharacteristicMeasurement", "CharacteristicActual")
_LISTS = ("MeasurementResultsSet", "CharacteristicMeasurements", "CharacteristicActuals")
#: How the names of the elements that state a tolerance begin.
_TOLERANCES = (
    "Tolerance", "LimitsAndFits", "DefinedAsLimit", "PassValues", "FailValues", "ThreadSpecification", "Roughness"
)  # fmt: skip


def omissions(file: File, workpieces: dict[str, Workpiece]) -> tuple[str, ...]:
    """One sentence for each."""
    return (*_passed_over(file, workpieces), *_short_lists(file), *_missing_rows(file, workpieces))


def _passed_over(file: File, workpieces: dict[str, Workpiece]) -> Iterator[str]:
    read = {node.element for workpiece in workpieces.values() for node in workpiece.characteristics.values()}
    for element in cast(list[Element], file.root.xpath("descendant::*[contains(local-name(), 'Characteristic')]")):
        if element.tag.endswith(_MEASUREMENTS) and element not in read:
            yield file.node(element).remark("stands outside a part's list of measurements, and is not read.")


def _short_lists(file: File) -> Iterator[str]:
    for holder in file.named(*_LISTS):
        stated = holder.get("n") or holder.get("N")
        if stated.isdecimal() and float(stated) > len(holder.children):
            yield holder.remark(f"says that it holds {stated[:20]} entries, and holds {len(holder.children)}.")


def _missing_rows(file: File, workpieces: dict[str, Workpiece]) -> Iterator[str]:
    items = (item for source in file.with_externals for item in source.top["Characteristics/CharacteristicItems"])
    planned = [aspects for item in items if _is_toleranced(aspects := aspects_of(item, "Characteristic"))]
    measured = {key: _measurements_by_item(workpiece) for key, workpiece in workpieces.items()}
    components = {key: {node.text for node in each.node["ActualComponentIds"]} for key, each in workpieces.items()}
    # In our own documents, parts of different designs share no item.
    ours = {item for items in measured.values() for item in items} if own_format(file) else set()
    for key, workpiece in workpieces.items():
        # One workpiece can be measured in several runs.
        runs = [measured[other] for other in workpieces if other == key or components[other] & components[key]]
        others = (items for items in measured.values() if ours and not items.keys().isdisjoint(measured[key]))
        elsewhere = ours.difference(*others) if measured[key] else set()
        for aspects in planned:
            found = [node for run in runs for node in run.get(aspects.item, ())]
            if aspects.item not in elsewhere:
                yield from _unmeasured(aspects, found, workpiece.node)


def _unmeasured(aspects: Aspects, measurements: list[Node], results: Node) -> list[str]:
    segments = {number: prefix for number, prefix in SEGMENTS.items() if aspects.definition.starting(prefix)}
    lacking = [number for number, prefix in segments.items() if not any(node.starting(prefix) for node in measurements)]
    if measurements and not lacking:
        return []
    facts = {"name": aspects.name(aspects.item.get("id")), "item": aspects.item.place, "results": results.place}
    if not measurements:
        return [Finding("qif-item-not-measured", **facts)]
    return [Finding("qif-segment-not-measured", number=number, **facts) for number in lacking]


def _measurements_by_item(workpiece: Workpiece) -> dict[Node, list[Node]]:
    found: dict[Node, list[Node]] = {}
    for node in workpiece.characteristics.values():
        if item := or_none(node["CharacteristicItemId"].target, "Item"):
            found.setdefault(item, []).append(node)
    return found


def _is_toleranced(aspects: Aspects) -> bool:
    """An item whose definition is lost may be."""
    stated = any(child.name.startswith(_TOLERANCES) for child in (*aspects.definition, *aspects.nominal))
    return not aspects.definition or (stated and not aspects.definition["DimensionType"])
