"""A whole QIF file as an Inspection, with the results that it should hold and does not."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import cast

from ...errors import InputError
from ...findings import Finding, at, code_of
from ...inspection import Datum, DatumFrame, Inspection, Part
from ...reading.words import system_of
from ..vocabulary import SEGMENTS
from .characteristics import read_characteristics
from .datums import part_datums, read_alignment
from .document import PLAN_ID, Workpiece, load, own_format, results_of, workpieces_of
from .features import read_feature, without_cycles, without_stale_locations
from .links import Aspects, Links, aspects_of
from .long_lists import NotSeparable, check_unread
from .machines import machine_used
from .nodes import Element, File, Node, collector_paused, or_none
from .points import PartPoints
from .resolution import Resolutions
from .statuses import checked, part_status
from .supplement import supplemented
from .traceability import with_traceability

SIGNATURE_NOTE = "The input has an XML signature. It is kept in the enriched QIF, but does not hold for that copy."
_MEASUREMENTS = ("CharacteristicMeasurement", "CharacteristicActual")
_LISTS = ("MeasurementResultsSet", "CharacteristicMeasurements", "CharacteristicActuals")
#: How the names of the elements that state a tolerance begin.
_TOLERANCES = (
    "Tolerance", "LimitsAndFits", "DefinedAsLimit", "PassValues", "FailValues", "ThreadSpecification", "Roughness"
)  # fmt: skip


@collector_paused()
def read_qif(data: bytes, path: Path | None = None) -> Inspection:
    """Read QIF 2.0, 2.1 or 3.0. What cannot be used gets a note; InputError is for a file of which nothing can."""
    try:
        inspection = inspection_of(file := load(data, path))
        check_unread(file.long_lists)
    except NotSeparable:
        inspection = inspection_of(load(data, path, whole=True))
    return replace(inspection, path=path, document=data)


def inspection_of(file: File) -> Inspection:
    results, workpieces = results_of(file), workpieces_of(file)
    is_plan = not results
    if is_plan and not ((plan := workpieces[PLAN_ID]).features or plan.characteristics or plan.node):
        holds = "only describes machines" if file.top["MeasurementResources"] else "holds no results and no plan"
        raise InputError(holds, file=file.path, remedy="Export the measurement results from the CMM's software.")
    parts = [_part(key, workpiece, file) for key, workpiece in workpieces.items()]
    resolutions = Resolutions(parts, workpieces)
    notes = list(file.notes)
    if file.top["Signature"]:
        notes.append(SIGNATURE_NOTE)
    machine = machine_used(file, notes)
    if machine and machine.name:
        parts = [replace(part, identity=replace(part.identity, machine=machine.name)) for part in parts]
    inspection = Inspection(
        parts=tuple(_finished(part, workpieces[part.id], resolutions) for part in parts),
        format="qif",
        title=parts[0].identity.name or parts[0].identity.number,
        machine=machine,
        is_plan=is_plan,
        assumptions=tuple(file.assumptions),
        notes=tuple(notes),
        unread=(*_passed_over(file, results), *_short_lists(file), *_missing_rows(file, results)),
        unit=system_of(or_none(file.top.scale) or 1.0),
    )
    return supplemented(inspection, file.top)


def _part(key: str, workpiece: Workpiece, file: File) -> Part:
    links = Links(workpiece)
    points = PartPoints(workpiece, links.placements)
    features = [read_feature(name, aspects, links, points) for name, aspects in links.feature_aspects.items()]
    features = without_cycles(without_stale_locations(features))
    notes = points.unclaimed() + [
        node.remark(f"has a missing or repeated id, and is called '{name}'.")
        for name, node in (*workpiece.features.items(), *workpiece.characteristics.items())
        if name != node.get("id")
    ]
    # Points that are lost change what a value rests on, so that is said of the part too.
    notes += [at(f.name, note) for f in features for note in f.notes if code_of(note) == "qif-points-lost"]
    part = Part(
        id=key,
        features=tuple(features),
        characteristics=tuple(read_characteristics(links, {feature.id: feature for feature in features})),
        datums=part_datums(file, links),
        alignment=read_alignment(file, links, notes),
        status=part_status(workpiece.node, notes),
    )
    part = with_traceability(part, workpiece, file, notes)
    return replace(part, notes=tuple(dict.fromkeys(notes)))


def _finished(part: Part, workpiece: Workpiece, resolutions: Resolutions) -> Part:
    """Add the resolutions, check each status against the rounded figures, and then apply our own attributes."""
    nodes = workpiece.features
    features = [supplemented(resolutions.of_feature(f, nodes[f.id]), nodes[f.id]) for f in part.features]
    doubtful = {c.id.rpartition(".")[0] for c in part.characteristics if c.status != "pass"}
    characteristics = []
    for c in part.characteristics:
        owner, measurement = workpiece.elements_of(c.id)
        c = checked(resolutions.of_value(c, measurement), measurement, fails_elsewhere=c.id in doubtful)
        characteristics.append(supplemented(c, owner) if owner is measurement else c)
    part = replace(part, features=tuple(without_cycles(features)), characteristics=tuple(characteristics))
    whole = supplemented(part, workpiece.node)
    if part.status == "fail" and not any(c.status == "fail" for c in characteristics):
        # Our attribute may say that the part's FAIL only followed from a value's. With none left, it stands by itself.
        whole = replace(whole, status="fail")
    return _without_dangling_ids(whole)


def _without_dangling_ids(part: Part) -> Part:
    """Our attributes name features by id, and another program may since have removed one."""
    known = {feature.id for feature in part.features}
    note = "It refers to a feature that is no longer in the file, so its ties to features are not used."

    def whole(ids: tuple[str, ...], datums: tuple[Datum, ...] = ()) -> bool:
        return known.issuperset(ids) and all(known.issuperset(datum.features) for datum in datums)

    def untied(datums: tuple[Datum, ...]) -> tuple[Datum, ...]:
        return tuple(datum if whole(datum.features) else replace(datum, features=()) for datum in datums)

    return replace(
        part,
        characteristics=tuple(
            c
            if whole(c.features, c.frame.datums)
            else replace(c, features=(), frame=DatumFrame(untied(c.frame.datums)), notes=(*c.notes, note))
            for c in part.characteristics
        ),
        datums=untied(part.datums),
        alignment=part.alignment and DatumFrame(untied(part.alignment.datums)),
    )


def _passed_over(file: File, workpieces: dict[str, Workpiece]) -> Iterator[str]:
    """A sentence for each result that the file holds where none is read."""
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
    """A sentence for each result that the file should hold and does not."""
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
