"""QIF ids for a neutral model: whole numbers that are unique in the whole document."""

from __future__ import annotations

import re
from dataclasses import replace

from ...inspection import Datum, DatumFrame, Feature, Inspection, Part
from ..reading.document import PLAN_ID

# Ids are unsigned 32-bit numbers; half of the range is left for the elements that the writer adds.
_LARGEST_KEPT = 2**31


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
