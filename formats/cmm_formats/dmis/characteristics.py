"""Turns tied tolerances into characteristics."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable

from ..findings import Finding, Quantity, at
from ..inspection import ANGLE_TYPES, PROFILE_TYPES, SIZE_TYPES, ZONE_TYPES, Characteristic, DatumFrame, UnitZone, Zone
from ..log import Log
from ..options import ReadOptions
from ..reading.identity import Ids, balloon_in
from ..reading.vectors import AXES, unit_vector
from ..reading.words import OF_A_SPHERE, own_word
from ..rows.limits import ResultRow, with_limits, with_unread
from ..text.decoding import step_finder
from .dimensions import Convention, Dimension, figure, near_turn
from .doubts import with_doubts
from .features import Entry, Features
from .items import BETWEEN, Item, items_of
from .runs import PLANES
from .ties import Tie

_ZONES: dict[str, Zone] = {
    "circle": "diametral", "cylinder": "diametral", "cone": "diametral", "plane": "planar",
    "parallel-planes": "planar",
}  # fmt: skip


def characteristics(ties: list[Tie], features: Features, options: ReadOptions, log: Log) -> tuple[Characteristic, ...]:
    """One for each value, and one without a value for each result that cannot be understood."""
    items = [item for tie in ties for item in items_of(tie, log)]
    dimensions = {item: _dimension(item) for item in items if _is_dimension(item)}
    shown = {dimension.evidence for item, dimension in dimensions.items() if item.type not in BETWEEN} - {None}
    steps = {
        is_angle: step_finder([item.cell for item in items if (item.type in ANGLE_TYPES) == is_angle])
        for is_angle in (False, True)
    }
    has_statuses = any(item.found.status for item in items)
    ids, rows = Ids(), []
    for item in items:
        result = _described(item, ids.new(item.name), features, steps[item.type in ANGLE_TYPES], log)
        row = ResultRow(with_doubts(result, item, has_statuses, log), f"Line {item.tie.said.line}")
        if item in dimensions:
            held = _conventions(item, dimensions[item], shown, options, log)
            row = _with_dimension(row, item, dimensions[item], held)
        elif item.type in PROFILE_TYPES:
            row = _with_profile(row, item)
        elif item.type is not None:
            row = _with_zone(row, item)
        rows.append(row)
    return tuple(
        _against_feature(result, row, item, dimensions[item]) if item in dimensions else result
        for result, row, item in zip(with_limits(rows), rows, items, strict=True)
    )


def _is_dimension(item: Item) -> bool:
    return item.type is not None and item.type not in ZONE_TYPES and item.type != "point-profile"


def _described(item: Item, id: str, features: Features, step: Callable[[str], float], log: Log) -> Characteristic:
    """Everything but the value and its limits."""
    tie, either, said = item.tie, item.either, item.tie.said
    datums = item.asked.datums or item.found.datums
    entries, notes = list(tie.entries), list(tie.notes)
    related = [entry for datum, _ in datums for entry in features.datum_entries(datum, said.line)]
    if either.word.endswith("WRT"):
        entries, related, datums = related + entries, [], []
    if item.type in BETWEEN and len(entries) != 2:
        entries = []
    is_placed = item.type in ("coordinate", "angular-coordinate") or either.axis is not None
    if len({entry.system.group for entry in entries + related} | ({said.system.group} if is_placed else set())) > 1:
        notes.append(
            "Its features lie in coordinate systems that the file does not tie together, so they are not used."
        )
        entries = []
    move = features.move(said.system)
    direction = AXES[either.axis] if either.axis else unit_vector(either.vector)
    plane = next((axes for flag, axes in PLANES.items() if flag in item.flags), None)
    is_polar = either.word == "CORTOL" and (either.is_radial or item.type == "angular-coordinate")
    plane = said.units.plane if is_polar else plane
    if item.type == "angular-coordinate":
        direction = AXES["xyz"[said.units.plane[0]]]
    if item.type == "position" and item.flags & {"RADIAL", "ANGLE"}:
        notes.append("A position in a polar zone is not evaluated from its feature.")
        entries = []
    if tie.is_second:
        notes.append("It is a second result for that tolerance, and the file does not say how the two differ.")
        entries = []
    return Characteristic(
        id,
        item.name,
        _type(item, entries),
        "other" if item.type is None else "angle" if item.type in ANGLE_TYPES else "length",
        status=item.found.status,
        features=tuple(entry.feature.id for entry in entries),
        frame=DatumFrame(tuple(features.datum(datum, said.line, modifier) for datum, modifier in datums)),
        direction=move.direction(direction),
        plane=move.direction(AXES["xyz"[plane[2]]]) if plane else None,
        origin=move.point((0.0, 0.0, 0.0)) if is_placed else (0.0, 0.0, 0.0),
        radial=is_polar and either.is_radial,
        resolution=(math.radians(1 / 3600) if ":" in item.cell else step(item.cell) * item.scale())
        if item.cell
        else 0.0,
        notes=tuple(notes),
        balloon=balloon_in(item.name),
    )


def _type(item: Item, entries: list[Entry]) -> str:
    if item.type is None:
        # The prefix keeps a word that is cut short or unknown from passing for one of the model's types.
        return f"tol-{own_word(word)}" if (word := item.found.word or item.asked.word) else "unknown"
    if item.extreme or "MINOR" in item.flags:
        return f"{item.extreme or 'minor'}-{item.type}"
    if entries and entries[0].feature.type == "sphere":
        return OF_A_SPHERE.get(item.type, item.type)
    return item.type


def _dimension(item: Item) -> Dimension:
    assert item.type is not None
    asked, said = item.asked_values, item.tie.said
    band = abs(asked[-1] - asked[-2]) if len(asked) > 1 else 0.0
    if item.type in BETWEEN:
        if "LIMIT" in item.asked.flags:
            return Dimension(item.written, None)
        return Dimension(item.written, asked[0] if len(asked) == 3 else None, band=band)
    entries = item.tie.entries
    if not entries or (item.type.endswith("coordinate") and entries[0].system.group != said.system.group):
        return Dimension(item.written, None)
    local = entries[0].system.seen_from(said.system)
    nominal, measured = (
        figure(item.type, item.either, local.shape(shape), said.units)
        for shape in (entries[0].feature.nominal, entries[0].feature.actual)
    )
    if item.type == "angular-coordinate":
        written = item.written
        if nominal is not None and written is not None and abs(written) > math.pi:
            nominal = near_turn(nominal, written)
        measured = near_turn(measured, nominal)
    # An extreme is not the figure of the FA, so the nominal cannot be worked back from it.
    return Dimension(item.written, nominal, None if item.extreme and nominal is None else measured, band)


def _conventions(
    item: Item, dimension: Dimension, shown: set[Convention | None], options: ReadOptions, log: Log
) -> tuple[Convention, ...]:
    """What the TA may hold, the likelier first."""
    if item.type in BETWEEN and (dimension.evidence or item.flags & {"LIMIT"} or "NOMINL" in item.found.flags):
        return (dimension.evidence or "size",)
    if options.dmis_values != "auto":
        if dimension.evidence not in (None, options.dmis_values):
            problem = Finding("dmis-values-against-setup", label=item.tie.label, holds=dimension.evidence)
            log.note(item.tie.said.line, problem)
        return (options.dmis_values,)
    if dimension.evidence:
        return (dimension.evidence,)
    if len(shown) != 1 and dimension.written is not None and dimension.nominal != 0:
        log.assume(Finding("dmis-deviations-assumed"))
        return ("deviation", "size")
    return ("size",) if shown == {"size"} else ("deviation",)


def _with_dimension(row: ResultRow, item: Item, dimension: Dimension, held: tuple[Convention, ...]) -> ResultRow:
    value, nominal = dimension.resolved(held[0])
    result, asked, notes = row.result, item.asked_values, row.result.notes
    if "LIMIT" in item.asked.flags and len(asked) >= 2:
        row = dataclasses.replace(row, lower=asked[0], upper=asked[1], conventions=("absolute",))
    elif len(figures := asked[1:] if item.type in BETWEEN else asked) >= 2:
        row = dataclasses.replace(row, lower=figures[0], upper=figures[1], conventions=("signed", "swapped"))
    elif asked:
        result = with_unread(result, f"{row.place}: T({item.tie.label}) lacks a number, so its limits are not known.")
    if value is None and dimension.written is not None:
        what = Finding("dmis-deviation-without-nominal", written=item.cell)
        result = with_unread(result, at(row.place, what))
    elif nominal is not None and dimension.nominal is None:
        notes += ("The file has no nominal for it; the measured feature less the deviation is taken as the nominal.",)
    if dimension.nominal is not None:
        value = dimension.written
        row = dataclasses.replace(row, holds=tuple("value" if each == "size" else "deviation" for each in held))
    if item.extreme and value is not None and dimension.written is not None:
        both = (value - dimension.written + found * item.scale() for found in item.found.values[:2])
        row = dataclasses.replace(row, beside=frozenset(both))
    reach = {"MIN", "MAX"} & item.flags if item.type == "distance" else set()
    result = dataclasses.replace(
        result,
        value=value,
        nominal=nominal,
        reach="minimum" if "MIN" in reach else "maximum" if reach else None,
        notes=notes,
    )
    return dataclasses.replace(row, result=result)


def _against_feature(result: Characteristic, row: ResultRow, item: Item, dimension: Dimension) -> Characteristic:
    """The FA says a size or a centre a second time. Another fit can move it a little, but not across a limit."""
    (low, high), measured = result.limits or (None, None), dimension.measured
    if low is None or high is None or measured is None or result.value is None or item.extreme or result.mismatch:
        return result
    feature = item.tie.entries[0].feature
    has_centre = item.type == "coordinate" and feature.type in ("point", "circle", "sphere")
    slack = feature.resolution + 1e-9
    is_outside = not low - slack <= measured <= high + slack
    if (has_centre or item.type in SIZE_TYPES) and is_outside and low <= result.value <= high:
        what = Finding(
            "dmis-feature-outside-limits", label=item.tie.label, feature=feature.name, measured=Quantity(measured)
        )
        return dataclasses.replace(result, mismatch=at(row.place, what))
    return result


def _with_profile(row: ResultRow, item: Item) -> ResultRow:
    """A profile's TA holds the lowest and the highest deviation; the value is the zone that takes both in."""
    result, asked = row.result, sorted(item.asked_values[:2])
    found = sorted(value * item.scale() for value in item.found.values[:2])
    if len(found) == 2 == len(item.found.numbers[:2]):
        # One number is the width of a zone about the nominal surface.
        asked = [-abs(asked[0]) / 2, abs(asked[0]) / 2] if len(asked) == 1 else asked
        asked = [-abs(asked[0]), abs(asked[0])] if asked and asked[0] == asked[1] else asked
        deviations = " and ".join(item.found.numbers[:2])
        note = f"The value is the width of the centred zone that holds the file's deviations, {deviations}."
        result = dataclasses.replace(
            result,
            value=2 * max(abs(deviation - sum(asked) / 2) for deviation in found),
            extremes=(found[0], found[1]),
            resolution=2 * result.resolution,
            notes=(*result.notes, note),
        )
    elif len(found) == 1 and len(asked) == 1 and found[0] >= 0:
        result = dataclasses.replace(result, value=found[0])
    elif found:
        what = f"the file gives one number, {item.cell}, and does not say whether it is a deviation or a zone."
        result = with_unread(result, at(row.place, what))
    if len(asked) == 2 and not item.tie.actual:
        result = dataclasses.replace(result, limits=(0.0, asked[1] - asked[0]), zone_offset=sum(asked) / 2)
        return dataclasses.replace(row, result=result)
    lower = asked[0] if len(asked) == 2 else None
    upper = None if not asked else asked[1] if len(asked) == 2 else abs(asked[0])
    return dataclasses.replace(row, result=result, lower=lower, upper=upper)


def _with_zone(row: ResultRow, item: Item) -> ResultRow:
    result, asked, either = row.result, item.asked_values, item.either
    if item.type == "point-profile":
        lower, upper = asked[:2] if len(asked) > 1 else (None, asked[0]) if asked else (None, None)
        if lower is None and upper:
            result, upper = with_unread(result, f"{row.place}: T({item.tie.label}) has only one limit."), None
        result = dataclasses.replace(result, value=item.written, nominal=0.0)
        return dataclasses.replace(row, result=result, lower=lower, upper=upper, conventions=("signed", "swapped"))
    basic_angle = None
    if item.type == "angularity":
        if len(asked) > 1:
            basic_angle = item.asked.values[0] * item.scale(asked=True, angle=True)
        elif asked:
            result = with_unread(result, f"{row.place}: T({item.tie.label}) lacks its angle or its zone.")
        asked = asked[1:]
    modifier = item.asked.modifier or item.found.modifier
    with_bonus = item.found.with_bonus
    result = dataclasses.replace(
        result,
        value=item.written,
        zone=_zone(item, result),
        modifier=modifier,
        bonus=max(0.0, with_bonus * item.scale() - asked[0]) if modifier and asked and with_bonus else None,
        maximum_tolerance=either.maximum and either.maximum * item.scale(asked=True),
        basic_angle=basic_angle,
        orientation_only="FEATUR" in item.flags,
        per_unit=UnitZone(asked[1], asked[2], next(iter(asked[3:]), None)) if item.asked.has_unit_zone else None,
        criterion="tangent" if "TANGPL" in item.flags else None,
    )
    return dataclasses.replace(row, result=result, upper=asked[0] if asked else None)


def _zone(item: Item, result: Characteristic) -> Zone | None:
    if result.direction or "PARPLN" in item.flags:
        return "planar"
    if item.type != "position" or not item.tie.entries:
        return None
    kind = item.tie.entries[0].feature.type
    if kind in ("point", "sphere"):
        return "diametral" if "2D" in item.flags else "spherical"
    return _ZONES.get(kind)
