"""A whole QIF file as an Inspection."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...findings import at, code_of
from ...inspection import Characteristic, Datum, DatumFrame, Feature, Inspection, Part
from ...reading.words import system_of
from .agreement import checked
from .characteristics import Context, read_characteristics
from .conditions import with_conditions
from .datums import part_datums, read_alignment
from .document import PLAN_ID, Document, Workpiece, aspects_of, load, plan_of, results_of
from .features import read_feature, without_cycles, without_stale_locations
from .links import Links
from .long_lists import NotSeparable, check_unread
from .machines import machine_used
from .nodes import File, Node, collector_paused, or_none
from .omissions import omissions
from .placements import Placements
from .points import PartPoints
from .resolution import with_feature_resolutions, with_value_resolutions
from .shapes import LOCATIONS
from .standards import read_standard
from .statuses import part_status
from .supplement import supplemented

SIGNATURE_NOTE = "The input has an XML signature. It is kept in the enriched QIF, but does not hold for that copy."


@collector_paused()
def read_qif(data: bytes, path: Path | None = None) -> Inspection:
    """Read QIF 2.0, 2.1 or 3.0. What cannot be used gets a note; InputError is for a file of which nothing can."""
    try:
        inspection = inspection_of(document := load(data, path))
        check_unread(document.file.long_lists)
    except NotSeparable:
        inspection = inspection_of(load(data, path, whole=True))
    return replace(inspection, path=path, document=data)


def workpieces_of(file: File) -> dict[str, Workpiece]:
    """The parts of a result by their ids, or the one of a plan."""
    return results_of(file) or {PLAN_ID: plan_of(file)}


def inspection_of(document: Document) -> Inspection:
    file = document.file
    is_plan = not results_of(file)
    workpieces = workpieces_of(file)
    if is_plan and not ((plan := workpieces[PLAN_ID]).features or plan.characteristics or plan.node):
        holds = "only describes machines" if file.top["MeasurementResources"] else "holds no results and no plan"
        raise InputError(holds, file=file.path, remedy="Export the measurement results from the CMM's software.")
    measurements: dict[str, dict[str, Node]] = {key: {} for key in workpieces}
    parts = [_part(key, workpiece, file, measurements[key]) for key, workpiece in workpieces.items()]
    parts = [_checked(part, measurements[part.id]) for part in _with_resolutions(parts, workpieces, measurements)]
    notes = list(document.notes)
    if file.top["Signature"]:
        notes.append(SIGNATURE_NOTE)
    machine = machine_used(file, notes)
    if machine and machine.name:
        parts = [replace(part, identity=replace(part.identity, machine=machine.name)) for part in parts]
    inspection = Inspection(
        parts=tuple(_supplemented(part, workpieces[part.id]) for part in parts),
        format="qif",
        title=parts[0].identity.name or parts[0].identity.number,
        machine=machine,
        is_plan=is_plan,
        assumptions=document.assumptions,
        notes=tuple(notes),
        unread=omissions(file, {} if is_plan else workpieces),
        unit=system_of(or_none(file.top.scale) or 1.0),
    )
    return supplemented(inspection, file.top)


def _part(key: str, workpiece: Workpiece, file: File, measurements: dict[str, Node]) -> Part:
    """One part. The element that holds each characteristic's value and status is put into `measurements`."""
    noted: dict[str, list[str]] = {feature: [] for feature in workpiece.features}
    described = {name: aspects_of(node, "Feature", noted[name]) for name, node in workpiece.features.items()}
    links, placements = Links(described), Placements(workpiece.node)
    points = PartPoints(workpiece, placements)
    features = [read_feature(name, aspects, links, points, noted[name]) for name, aspects in described.items()]
    features = without_cycles(without_stale_locations(features))
    context = Context({feature.id: feature for feature in features}, links, placements)
    characteristics = list(read_characteristics(workpiece.characteristics, context))
    measurements.update((characteristic.id, node) for characteristic, node in characteristics)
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
        characteristics=tuple(characteristic for characteristic, _ in characteristics),
        datums=part_datums(file, links),
        alignment=read_alignment(file, links, notes),
        status=part_status(workpiece.node, notes),
        standard=read_standard(file, notes),
    )
    part = with_conditions(part, workpiece, notes)
    return replace(part, notes=tuple(dict.fromkeys(notes)))


def _checked(part: Part, measurements: dict[str, Node]) -> Part:
    doubtful = {c.id.rpartition(".")[0] for c in part.characteristics if c.status != "pass"}
    return replace(
        part,
        characteristics=tuple(
            checked(c, measurements[c.id], fails_elsewhere=c.id in doubtful) for c in part.characteristics
        ),
    )


def _with_resolutions(
    parts: list[Part], workpieces: dict[str, Workpiece], measurements: dict[str, dict[str, Node]]
) -> list[Part]:
    def scale(node: Node, kind: str) -> float:
        return (or_none(node.scale, kind) if node else None) or 1.0

    features: list[tuple[Feature, float]] = [
        (f, scale(workpieces[part.id].features[f.id].first(*LOCATIONS, "Diameter", "Radius", "Width"), "linear"))
        for part in parts
        for f in part.features
    ]
    characteristics: list[tuple[Characteristic, float]] = [
        (c, scale(measurements[part.id][c.id]["Value"], "angular" if c.quantity == "angle" else "linear"))
        for part in parts
        for c in part.characteristics
    ]
    new_features = iter(with_feature_resolutions(features))
    new_characteristics = iter(with_value_resolutions(characteristics))
    return [
        replace(
            part,
            features=tuple(next(new_features) for _ in part.features),
            characteristics=tuple(next(new_characteristics) for _ in part.characteristics),
        )
        for part in parts
    ]


def _supplemented(part: Part, workpiece: Workpiece) -> Part:
    features = [supplemented(f, workpiece.features[f.id]) for f in part.features]
    characteristics = [
        supplemented(c, workpiece.characteristics[c.id]) if c.id in workpiece.characteristics else c
        for c in part.characteristics
    ]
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
