"""Completes a result from a second file, by feature name: a program's patterns, or a point export."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable

import numpy as np

from .errors import InputError, suggestion
from .findings import Finding, at
from .inspection import (
    Characteristic,
    Construction,
    Datum,
    DatumFrame,
    Feature,
    Inspection,
    Part,
    PointSet,
    Shape,
    Unread,
)
from .log import Log, one_cut_off, read_together
from .reading.identity import Ids
from .reading.vectors import same_place
from .text.decoding import fold

# A program's nominal and a result's that differ by more, in mm, are not of the same design.
_SAME_NOMINAL = 0.01


def with_points(inspection: Inspection, points: Inspection) -> Inspection:
    """Give each feature that has no points those of the same name in `points`."""
    if not any(feature.points is not None for part in points.parts for feature in part.features):
        raise InputError("holds no probed points", file=points.path, remedy="Give a point export with --points.")
    log = Log()
    parts = tuple(_with_points(part, source, points, log) for part, source in _pairs(inspection, points))
    log.assume(Finding("assumed-points-alignment", file=_name(points)))
    # Points are results, so what is missing of them is missing of the whole. A program holds none.
    return dataclasses.replace(
        _merged(inspection, parts, points, log),
        unread=(*inspection.unread, *(at(_name(points), text) for text in points.unread)),
        cut_off=one_cut_off(inspection.cut_off, points.cut_off and at(_name(points), points.cut_off)),
    )


def with_program(inspection: Inspection, program: Inspection) -> Inspection:
    """Give each feature the program's pattern, construction, criterion, filter and nominal, where it has none."""
    if not program.is_plan:
        raise InputError("holds results, not a program", file=program.path, remedy="Give the DMIS program (.dmi).")
    if len(program.parts) != 1:
        raise InputError(f"holds {len(program.parts)} programs", file=program.path, remedy="Keep one in the file.")
    log = Log()
    parts = tuple(_with_program(part, program, log) for part in inspection.parts)
    return _merged(inspection, parts, program, log)


def linked(
    part: Part, supplied: Iterable[Feature], may_link: Callable[[Characteristic], bool] = lambda _: True
) -> Part:
    """Tie the characteristics that only name their features to them, where all are among `supplied`.

    `may_link` is asked only of those.
    """
    ids = {fold(feature.name): feature.id for feature in supplied}

    def link(result: Characteristic) -> Characteristic:
        found = [ids.get(fold(name)) for name, _ in result.named_features]
        if result.features or not found or None in found or not may_link(result):
            return result
        return dataclasses.replace(result, features=tuple(id for id in found if id))

    return dataclasses.replace(part, characteristics=tuple(link(result) for result in part.characteristics))


def only_named(part: Part) -> list[Feature]:
    """An empty feature for each that the part's characteristics name and that it does not hold."""
    held, ids = {fold(feature.name) for feature in part.features}, Ids(feature.id for feature in part.features)
    named = {fold(name): (name, kind) for result in part.characteristics for name, kind in result.named_features}
    return [Feature(ids.new(name), name, kind) for key, (name, kind) in named.items() if key not in held]


def _name(source: Inspection) -> str:
    return source.path.name if source.path else "the second file"


def _unread_in(feature: Feature, name: str) -> list[Unread]:
    return [Unread(at(name, each.what), each.bearing) for each in feature.unread]


def _merged(inspection: Inspection, parts: tuple[Part, ...], source: Inspection, log: Log) -> Inspection:
    name = _name(source)
    record = [read_together(name, source.sha256)] if source.sha256 else []
    return dataclasses.replace(
        inspection,
        parts=parts,
        assumptions=(*inspection.assumptions, *(at(name, text) for text in source.assumptions), *log.assumptions),
        notes=(*inspection.notes, *record, *(at(name, text) for text in source.notes), *log.notes),
    )


def _pairs(inspection: Inspection, points: Inspection) -> list[tuple[Part, Part]]:
    if len(inspection.parts) == len(points.parts) == 1:
        result, source = inspection.parts[0], points.parts[0]
        if not (result.serial and source.serial) or fold(result.serial) == fold(source.serial):
            return [(result, source)]
    by_serial = {fold(part.serial): part for part in points.parts if part.serial}
    keys = [fold(part.serial or part.id) for part in inspection.parts]
    if len(by_serial) == len(points.parts) and len(set(keys)) == len(keys) and all(key in by_serial for key in keys):
        return [(part, by_serial[key]) for part, key in zip(inspection.parts, keys, strict=True)]
    ours, theirs = (", ".join(part.serial or part.id for part in each.parts[:10]) for each in (inspection, points))
    raise InputError(
        f"its parts ({theirs}) cannot be matched to those of the result ({ours})",
        file=points.path,
        remedy="Add a 'part' column with each part's serial number, or give one part a file.",
    )


def _nothing_matches(source: Inspection, names: list[str], known: list[Feature]) -> InputError:
    return InputError(
        f"none of its features ({', '.join(names[:5])}) is in the result",
        file=source.path,
        remedy=f"Use the result's names. {suggestion(''.join(names[:1]), (f.name for f in known))}",
    )


def _with_points(part: Part, source: Part, points: Inspection, log: Log) -> Part:
    features, name = [*part.features, *only_named(part)], _name(points)
    places: dict[str, list[int]] = {}
    for index, feature in enumerate(features):
        places.setdefault(fold(feature.name), []).append(index)
    given, matched = [feature for feature in source.features if feature.points is not None], set()
    for probed in given:
        found = places.get(fold(probed.name))
        if not found:
            hint = suggestion(probed.name, (each.name for each in features))
            log.note(name, Finding("points-without-feature", feature=probed.name, hint=hint))
            continue
        feature = features[found[0]]
        matched.add(found[0])
        if feature.points is not None:
            log.note(name, f"{feature.name} has points already, and keeps them.")
            continue
        if len(found) > 1:
            log.note(name, f"{len(found)} features are named {feature.name}; the first gets the points.")
        if probed.points is not None and feature.n_points not in (None, len(probed.points)):
            log.note(name, f"{feature.name} has {len(probed.points)} points, and {feature.n_points} are reported.")
        features[found[0]] = dataclasses.replace(
            feature,
            type=probed.type if feature.type == "other" else feature.type,
            internal=probed.internal if feature.internal is None else feature.internal,
            points=probed.points,
            filter=feature.filter or probed.filter,
            unread=(*feature.unread, *_unread_in(probed, name)),
            notes=(*feature.notes, *probed.notes),
        )
    if not matched:
        raise _nothing_matches(points, [feature.name for feature in given], features)
    kept = tuple(feature for index, feature in enumerate(features) if index < len(part.features) or index in matched)
    return linked(dataclasses.replace(part, features=kept), (features[index] for index in sorted(matched)))


def _with_program(part: Part, program: Inspection, log: Log) -> Part:
    plan, name = program.parts[0], _name(program)
    planned = {fold(feature.name): feature for feature in plan.features}
    known = [*part.features, *only_named(part)]
    pairs = [(feature, planned[fold(feature.name)]) for feature in known if fold(feature.name) in planned]
    if not pairs:
        raise _nothing_matches(program, [feature.name for feature in plan.features], known)
    for feature in known:
        if fold(feature.name) not in planned:
            hint = suggestion(feature.name, (each.name for each in plan.features))
            log.note(name, Finding("feature-not-in-program", feature=feature.name, hint=hint))
    agrees = all(_agrees(feature, other, part) for feature, other in pairs if feature.type == other.type)
    if agrees:
        log.assume(Finding("assumed-program", file=name))
    else:
        log.note(name, "some of its nominals are not where the result has them, so none of them is used.")
    held = {feature.id for feature in part.features}
    ids = {other.id: feature.id for feature, other in reversed(pairs) if agrees or feature.id in held}
    extra = _needed(plan, ids, known) if agrees else []
    completed = {
        feature.id: _completed(feature, other, ids, agrees, name, log)
        for feature, other in (*pairs, *extra)
        if agrees or feature.id in held
    }
    features = {feature.id: feature for feature in part.features} | completed
    labels = {fold(datum.label) for datum in part.datums if datum.features}
    added = [datum for datum in _renamed(plan.datums, ids) if datum.features and fold(datum.label) not in labels]
    replaced = {fold(datum.label) for datum in added}
    part = dataclasses.replace(
        part,
        features=tuple(features.values()),
        datums=(*(datum for datum in part.datums if fold(datum.label) not in replaced), *added),
        alignment=part.alignment
        or (DatumFrame(_renamed(plan.alignment.datums, ids)) if plan.alignment and agrees else None),
    )
    return linked(part, (feature for feature in completed.values() if feature.nominal))


def _renamed(datums: tuple[Datum, ...], ids: dict[str, str]) -> tuple[Datum, ...]:
    return tuple(
        Datum(datum.label, tuple(ids[id] for id in datum.features) if ids.keys() >= {*datum.features} else ())
        for datum in datums
    )


def _needed(plan: Part, ids: dict[str, str], known: list[Feature]) -> list[tuple[Feature, Feature]]:
    """The bases and datum features that the result leaves out, each with its plan. Enters them into `ids`."""
    by_id, unique, needed = {feature.id: feature for feature in plan.features}, Ids(feature.id for feature in known), []
    datums = (*plan.datums, *(plan.alignment.datums if plan.alignment else ()))
    waiting, seen = [*ids, *(id for datum in datums for id in datum.features)], set()
    while waiting:
        other = by_id.get(waiting.pop(0))
        if other is None or other.id in seen:
            continue
        seen.add(other.id)
        waiting += other.construction.bases if other.construction else ()
        if other.id not in ids:
            ids[other.id] = unique.new(other.name)
            note = "It is not in the result; the program's nominal stands in for it."
            needed.append((Feature(ids[other.id], other.name, other.type, notes=(note,)), other))
    return needed


def _agrees(feature: Feature, planned: Feature, part: Part) -> bool:
    """Whether the program has the feature where the result has it, or has its reported coordinates."""
    if planned.nominal is None:
        return True
    if shape := feature.nominal or feature.actual:
        return same_place(feature.type, shape, planned.nominal)
    place = planned.nominal.location
    return place is None or all(
        abs(np.dot(result.direction, place) - result.nominal) <= _SAME_NOMINAL
        for result in part.characteristics
        if result.type == "coordinate" and result.direction and result.nominal is not None
        if [fold(name) for name, _ in result.named_features] == [fold(feature.name)]
    )


def _completed(feature: Feature, planned: Feature, ids: dict[str, str], agrees: bool, name: str, log: Log) -> Feature:
    if feature.type not in ("other", planned.type):
        log.note(name, f"{feature.name} is a {planned.type} there and a {feature.type} in the result, and is not used.")
        return feature
    pattern, shape = planned.nominal_points, feature.nominal or feature.actual
    if pattern is not None and shape and planned.nominal:
        sizes = (shape.diameter, planned.nominal.diameter)
        if sizes[0] and sizes[1] and abs(sizes[0] - sizes[1]) > 0.1 * sizes[1] and feature.type != "cone":
            log.note(name, f"{feature.name} has another diameter there, so only the number of its points is used.")
            pattern = None
        elif not same_place(planned.type, shape, planned.nominal):
            log.note(name, f"the pattern of {feature.name} is moved to where the result has the feature.")
            pattern = _carried(pattern, planned.nominal, shape)
    elif not agrees:
        pattern = None
    construction = planned.construction
    if construction:
        bases = tuple(ids[id] for id in construction.bases if id in ids)
        is_whole = len(bases) == len(construction.bases)
        construction = Construction(construction.method if is_whole else "unknown", bases, construction.offset)
    if feature.construction and (feature.construction.method != "unknown" or construction is None):
        construction = feature.construction
    return dataclasses.replace(
        feature,
        type=planned.type,
        nominal=feature.nominal or (planned.nominal if agrees else None),
        internal=planned.internal if feature.internal is None else feature.internal,
        partial=feature.partial or planned.partial,
        round_ends=feature.round_ends or planned.round_ends,
        nominal_points=pattern if feature.nominal_points is None else feature.nominal_points,
        n_points=feature.n_points or planned.n_points,
        criterion=feature.criterion or planned.criterion,
        filter=feature.filter or planned.filter,
        unread=(*feature.unread, *_unread_in(planned, name)),
        construction=construction,
    )


def _carried(pattern: PointSet, source: Shape, target: Shape) -> PointSet | None:
    """The pattern, moved with its feature by the shortest turn."""
    if source.location is None or target.location is None:
        return None
    rotation = np.eye(3)
    if source.direction and target.direction:
        start, end = np.array(source.direction), np.array(target.direction)
        # Two mirrorings make a turn: along the start, and then along the halfway direction.
        halfway = (
            start + end if np.linalg.norm(start + end) > 1e-6 else np.cross(start, np.eye(3)[np.argmin(abs(start))])
        )
        first, second = (np.eye(3) - 2 * np.outer(axis, axis) / (axis @ axis) for axis in (start, halfway))
        rotation = second @ first
    xyz = (pattern.xyz - source.location) @ rotation.T + target.location
    return dataclasses.replace(
        pattern, xyz=xyz, normals=None if pattern.normals is None else pattern.normals @ rotation.T
    )
