"""The tolerance results of a DML document.

Their element names are those of the published schema. Their attributes are recognised by the words in their names.
"""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..findings import Finding
from ..inspection import (
    ANGLE_TYPES,
    CHARACTERISTIC_TYPES,
    FORM_TYPES,
    PROFILE_TYPES,
    SIZE_TYPES,
    ZONE_TYPES,
    Characteristic,
    Feature,
    Limits,
    Modifier,
    Unread,
    Zone,
)
from ..log import Log
from ..reading.identity import Ids
from ..reading.vectors import AXES
from ..reading.words import disowned, own_word, strictest, verdict_of
from ..rows.limits import Band, ResultRow, with_limits, with_unread
from ..text import xml_values as xml
from ..text.decoding import excerpt, fold, number, printed_step

_ZONES: dict[str, Zone] = {"cyl": "diametral", "pln": "planar", "sph": "spherical"}
_MODIFIERS: dict[str, Modifier] = {"mmc": "mmc", "lmc": "lmc"}
_PROFILES = {"profile-surface": "surface-profile", "profile-line": "line-profile", "profile-point": "point-profile"}
# Attributes, by the words in their names.
_LOWER, _UPPER = "(.*_)?(min|low).*", "(.*_)?(max|upp|high|plus).*"
_WIDTH = "(tol(erance)?|zone|value)(_(tol(erance)?|zone|value))?"
_DEVIATION, _EXCESS, _BONUS = "dev(iation)?", "out_?(of_)?tol(erance)?(_.*)?|exceed.*", "bonus.*"
_STATUS = "(.*_)?(status|result|verdict|state|condition)"
_WITHOUT_BEARING = "(.*_)?(id|ids|ref|idref|name|label|description|comment|note|text|time|date)"


@dataclass(frozen=True)
class Units:
    """Millimetres and radians per unit of the file."""

    length: float
    angle: float


def characteristics(
    root: xml.Element, features: dict[xml.Element, Feature], units: Units, log: Log
) -> tuple[Characteristic, ...]:
    """One for each entry of every `tolerance_actual_list`."""
    by_id = {found: element for element in root.iter("*") if (found := xml.attributes(element).get("id"))}
    entries = [entry for holder in xml.descendants(root, "tolerance_actual_list") for entry in xml.children(holder)]
    if entries:
        log.assume(Finding("dml-read-by-attribute-names"))
    listed = {element for entry in entries for element in entry.iter()}
    for element in root.iter("*"):
        word = xml.name(element)
        if word.endswith("_actual") and element not in listed and not re.search("feature|point|transform", word):
            if _status_words(element):
                entries.append(element)
            else:
                log.lose(xml.place(element), f"<{element.tag}> is in no tolerance_actual_list, and is not read.")
    cited = {value for entry in entries for element in entry.iter("*") for value in xml.attributes(element).values()}
    for asked in (each for holder in xml.descendants(root, "tolerance_list") for each in xml.children(holder)):
        if entries and (key := xml.attributes(asked).get("id")) and key not in cited:
            log.lose(xml.place(asked), f"the tolerance '{xml.cell(asked, 'name', 'id')}' has no result.")
    ids = Ids()
    return tuple(with_limits([_row(entry, by_id, features, units, ids, log) for entry in entries]))


def _row(
    entry: xml.Element,
    by_id: dict[str, xml.Element],
    features: dict[xml.Element, Feature],
    units: Units,
    ids: Ids,
    log: Log,
) -> ResultRow:
    cited = [
        by_id[value]
        for element in entry.iter("*")
        for key, value in xml.attributes(element).items()
        if re.search("id|ref|tol|feat", key) and by_id.get(value, entry) is not entry
    ]
    definition = next(
        (element for element in cited if re.search("_(delta|limit|zone)$|ity$|ness$", xml.name(element))), None
    )
    owners = [features[element] for element in dict.fromkeys((*entry.iterancestors(), *cited)) if element in features]
    words = xml.name(entry).removesuffix("_actual").split("_")
    zone = _ZONES.get(words[-1]) if len(words) > 1 else None
    kind = own_word("-".join(words[:-1] if zone else words))
    axis = re.fullmatch("([xyz])(?:-coordinate)?", kind)
    kind = "coordinate" if axis else {"distance-between": "distance", **_PROFILES}.get(kind, kind)
    name = xml.cell(entry, "name") or xml.cell(definition, "name", "id") or kind
    is_known, notes = kind in CHARACTERISTIC_TYPES and (kind != "coordinate" or bool(axis)), []
    scale = units.angle if kind in ANGLE_TYPES else units.length if is_known else 1.0
    holders = ("value", "actual", "measured", xml.name(entry).removesuffix("_actual"))
    place, written = xml.place(entry), xml.cell(entry, *holders)
    value = None if (found := number(written)) is None else found * scale
    nominal = _number(definition, "nominal", scale)
    nominal = _nominal(kind, axis[1] if axis else "", owners) if nominal is None else nominal
    nominal = 0.0 if kind == "point-profile" else nominal
    deviation, excess = _number(entry, _DEVIATION, scale), _number(entry, _EXCESS, scale)
    if not written and deviation is not None and (nominal is not None or kind in ZONE_TYPES):
        value = deviation + (0.0 if kind in ZONE_TYPES else nominal or 0.0)
    statuses = _status_words(entry)
    invalid = disowned(place, *statuses)
    if value is None:
        invalid = log.note(place, f"<{entry.tag}> has no value that can be read.")
    if not is_known:
        notes.append(log.note(place, f"<{entry.tag}> is of a type that is not known."))
    said = {fold(text) for element in (entry, definition) for text in xml.attributes(element).values()}
    extremes = _number(entry, _LOWER, scale), _number(entry, _UPPER, scale)
    has_extremes = extremes != (None, None) and _are_local_values(extremes, kind, value)
    of_entry = [*holders, _DEVIATION, _EXCESS, _BONUS, *((_LOWER, _UPPER) if has_extremes else ())]
    of_definition = [_WIDTH] if kind in ZONE_TYPES else ["nominal"]
    of_definition += [_LOWER, _UPPER] if kind not in ZONE_TYPES or kind in PROFILE_TYPES else []
    unread = (*_unread(entry, of_entry, by_id), *_unread(definition, of_definition, by_id))
    has_datums = kind in ZONE_TYPES - FORM_TYPES
    if has_datums:
        notes.append("Its datums are not read, so it is not evaluated from its feature.")
    is_whole = is_known and not has_datums and len(owners) == (2 if kind in ("distance", "angle-between") else 1)
    result = Characteristic(
        ids.new(name),
        name,
        kind if is_known else f"dml-{kind}",
        "angle" if kind in ANGLE_TYPES else "length" if is_known else "other",
        value,
        None if kind in ZONE_TYPES else nominal,
        status=strictest("fail" if excess else None, *map(verdict_of, statuses)),
        features=tuple(feature.id for feature in owners) if is_whole else (),
        direction=AXES[axis[1]] if axis else None,
        zone=zone,
        modifier=next((modifier for word, modifier in _MODIFIERS.items() if word in said), None),
        bonus=_number(entry, _BONUS, scale),
        resolution=printed_step(written) * scale,
        notes=tuple(notes),
        extremes=extremes if has_extremes else None,
        unread=unread,
        invalid=invalid,
    )
    row = _with_tolerance(ResultRow(result, place, deviation=deviation, excess=excess), definition, scale)
    if row.lower is None and row.upper is None:
        row = dataclasses.replace(row, result=with_unread(row.result, f"{place}: its tolerance could not be read."))
    return row


def _status_words(entry: xml.Element) -> list[str]:
    """What stands under a name such as `result`, and any other word that passes, fails or disowns the value."""
    return [
        text
        for key, text in _said(entry)
        if text and fold(text) not in (*_MODIFIERS, "rfs") and not re.fullmatch(_WITHOUT_BEARING, key)
        if re.fullmatch(_STATUS, key) or verdict_of(text)
    ]


def _said(element: xml.Element | None) -> Iterator[tuple[str, str]]:
    """Each attribute and each element within, by name."""
    yield from xml.attributes(element).items()
    for inner in xml.children(element):
        own = xml.attributes(inner)
        if text := own.pop("value", "") or (inner.text or "").strip():
            yield xml.name(inner), text
        yield from ((key, text) for key, text in _said(inner) if key != "value")
        if not (text or own or len(inner)):
            yield xml.name(inner), xml.name(inner)


def _are_local_values(extremes: Limits, kind: str, value: float | None) -> bool:
    """Beside a size, they must hold the value between them; else they may be deviations, or limits."""
    if kind not in SIZE_TYPES or value is None:
        return kind in PROFILE_TYPES
    low, high = (value if extreme is None else extreme for extreme in extremes)
    return low <= value <= high


def _unread(element: xml.Element | None, numbers: list[str], by_id: dict[str, xml.Element]) -> Iterator[Unread]:
    """All but names, references, statuses, modifiers, and numbers under one of the patterns."""
    if element is None:
        return
    statuses = _status_words(element) if xml.name(element).endswith("_actual") else []
    for key, text in _said(element):
        if number(text) is not None and any(re.fullmatch(pattern, key) for pattern in numbers):
            continue
        is_reference = (text in by_id and re.search("tol|feat", key)) or "datum" in key
        is_modifier = fold(text) == "rfs" or (fold(text) in _MODIFIERS and key in xml.attributes(element))
        if text and text not in statuses and not (is_reference or is_modifier or re.fullmatch(_WITHOUT_BEARING, key)):
            yield Unread(f"{xml.place(element)}: {excerpt(key)} '{excerpt(text)}' in <{element.tag}> is not used.")


def _number(element: xml.Element | None, pattern: str, scale: float) -> float | None:
    """The number in the one attribute or element whose name fits."""
    found = [number(value) for key, value in _said(element) if re.fullmatch(pattern, key)]
    numbers = [value for value in found if value is not None]
    return numbers[0] * scale if len(numbers) == 1 else None


def _nominal(kind: str, axis: str, owners: list[Feature]) -> float | None:
    shape = owners[0].nominal if len(owners) == 1 else None
    if shape is None:
        return None
    if axis:
        return shape.location["xyz".index(axis)] if shape.location else None
    radius = shape.diameter and shape.diameter / 2
    sizes = {"diameter": shape.diameter, "radius": radius, "width": shape.width, "length": shape.length}
    return (sizes | {"angle": shape.angle}).get(kind)


def _with_tolerance(row: ResultRow, definition: xml.Element | None, scale: float) -> ResultRow:
    result = row.result
    if definition is None or result.quantity == "other":
        return row
    lower, upper = _number(definition, _LOWER, scale), _number(definition, _UPPER, scale)
    if result.type in ZONE_TYPES and not (result.type in PROFILE_TYPES and lower is not None and upper is not None):
        width = _number(definition, _WIDTH, scale)
        if width and result.extremes:
            return dataclasses.replace(row, lower=-width / 2, upper=width / 2)
        return dataclasses.replace(row, upper=width)
    if lower is None or upper is None:
        return row
    # An attribute that is named `minus` may hold a magnitude, and one that is named `min` or `lower` has its sign.
    conventions: tuple[Band, ...] = ("signed",)
    if xml.name(definition).endswith("_limit"):
        conventions = ("absolute",)
    elif any("minus" in key for key, _ in _said(definition)):
        conventions = ("magnitude", "signed") if lower > 0 else ("signed", "magnitude")
    return dataclasses.replace(row, lower=lower, upper=upper, conventions=conventions)
