"""The rows of a chr table."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator

from ..inspection import ANGLE_TYPES, PROFILE_TYPES, ZONE_TYPES, Characteristic, Datum, DatumFrame, Feature, Unread
from ..log import Log
from ..reading.identity import balloon_in
from ..reading.vectors import AXES
from ..reading.words import OF_A_SPHERE, Verdict, disowned, millimetres, own_word, strictest, verdict_of
from ..rows.limits import ResultRow
from ..text.decoding import excerpt, fold, number
from .rows import Row

# Whole words only: a part of one, such as `diameter` in `twoPointDiameter`, would name another measurand.
_TYPES = {
    "[xyz](value|1)?": "coordinate", "diameter": "diameter", "radius": "radius", "width": "width", "length": "length",
    "height": "height", "depth": "depth", "(cone|apex)angle": "angle", "anglebetween(features)?": "angle-between",
    "straight(ness)?": "straightness", "flat(ness)?": "flatness", "round(ness)?|circularity": "circularity",
    "cyl(inder|indricity)?": "cylindricity", "par(allel|allelism)?": "parallelism",
    "perp(endicular|endicularity)?": "perpendicularity", "angularity": "angularity",
    "(true)?pos(ition)?(pol(ar)?|cart(esian)?)?(2d|3d|plane)?": "position", "concen(tric|tricity)?": "concentricity",
    "coax(ial|iality)?": "coaxiality", "symm?(etry)?": "symmetry", "(radial|axial|circular)runout": "circular-runout",
    "(total|cumulative)(radial|axial)?runout": "total-runout", "lineprofile": "line-profile",
    "form": "form", "resultelementlength": "computed-length", "resultelementangle": "angle-between",
    "(surface)?profile": "surface-profile", "(cartesian|simple|caliper|polar|[23]d)*distance([23]d)?": "distance",
}  # fmt: skip
_FORMS = {
    "line": "straightness", "plane": "flatness", "circle": "circularity", "cylinder": "cylindricity",
    "sphere": "sphericity", "cone": "conicity", "torus": "toroidicity",
}  # fmt: skip
_DEGREES = ("deg", "degree", "degrees", "°", "grad")
# CALYPSO writes this where a limit is switched off.
_NO_LIMIT = 999.0
_STATUS_COLUMN = re.compile("(tol|eval|meas)?_?(status|state|result|verdict)")
# Real tables have dozens of columns for names, groups and plots. Only one whose name hints at a verdict is reported.
_BEARING_COLUMN = re.compile(
    r"(?!(nat|user)?(upper|lower)tol|warninglimit)(.*(tol|limit|valid|error).*|m(in|ax).*|.*m(in|ax))"
)


def result_row(
    row: Row,
    id: str,
    scale: float,
    step: Callable[[str], float],
    find: Callable[[str, str], Feature | None],
    log: Log,
) -> ResultRow:
    """`find` gives the feature of a name, as it was evaluated for a characteristic of a name."""
    name = row["id"] or id
    names = [re.sub(r"^gdt|[\W_]", "", fold(row[column])) for column in ("idsymbol", "type")]
    # A position is followed by a row for each of its coordinates, in the frame of its datums.
    of_position = re.fullmatch(r"(?i)gdtPos\w*\.([xyz])", row["idsymbol"])
    names = [of_position[1].lower()] if of_position else names
    word, kind = next(
        ((word, kind) for word in names for pattern, kind in _TYPES.items() if re.fullmatch(pattern, word)), ("", "")
    )
    unit, notes = fold(row["unit"]), []
    is_angle = kind in ANGLE_TYPES or unit in _DEGREES or unit == "rad"
    is_length = not is_angle and (millimetres(unit) is not None if unit else bool(kind))
    scale = (millimetres(unit) or scale) if is_length else 1.0
    if is_angle and unit != "rad":
        scale = math.pi / 180
    if not kind or (kind in ANGLE_TYPES) != is_angle or not (is_angle or is_length):
        kind = f"calypso-{own_word(row['type'] or row['idsymbol'])}"
        notes.append(log.note(row.place, f"{name} is of a type or unit that is not known: '{row['type']}', '{unit}'."))
    value, nominal = row.number("actual", scale), row.number("nominal", scale)
    words = _status_words(row)
    invalid = disowned(row.place, *words)
    if value is None or row.is_cut:
        invalid = log.note(row.place, f"{name} is cut short, or has no number as its actual.")
    # A row has room for one feature, which is not enough for a distance or an angle.
    is_of_one = bool(row["featureid"]) and kind not in ("distance", "angle-between", "computed-length")
    is_of_one = is_of_one and not kind.startswith("calypso") and not of_position
    feature = find(row["featureid"], name) if is_of_one else None
    resolution = step(row["actual"]) * scale
    if feature and kind == "coordinate" and _is_elsewhere(feature, "xyz".index(word[0]), value, resolution):
        notes.append("It is given in another alignment than its feature, so the feature is not used.")
        feature, is_of_one = None, False
    if kind == "form":
        kind = _FORMS.get(feature.type, kind) if feature else kind
        feature, is_of_one = (None, False) if kind == "form" else (feature, is_of_one)
    if feature and feature.type == "sphere":
        kind = OF_A_SPHERE.get(kind, kind)
    lower, upper = (_tolerance(row, column, scale) for column in ("lowertol", "uppertol"))
    unread = [*_unread(row, kind, lower), *row.unread_filters()]
    if unreadable := row.unreadable("nominal", "lowertol", "uppertol"):
        what = f"{name} has no limits, since this is not a number: {', '.join(unreadable)}."
        unread.append(Unread(log.note(row.place, what)))
    status = strictest(_status(row, bool(lower or upper or unreadable)), *map(verdict_of, words))
    if unreadable or (row.is_cut and not {"lowertol", "uppertol"} <= row.cells.keys()):
        lower = upper = None
    datums = [(label, find(label, name)) for letter in "abc" if (label := row[f"datum{letter}id"])]
    result = Characteristic(
        id,
        name,
        kind,
        "angle" if is_angle else "length" if is_length else "other",
        value,
        None if kind in ZONE_TYPES else nominal,
        status=status,
        features=(feature.id,) if feature else (),
        named_features=((row["featureid"], "other"),) if is_of_one and not feature else (),
        frame=DatumFrame(tuple(Datum(label, (found.id,) if found else ()) for label, found in datums)),
        direction=AXES[word[0]] if kind == "coordinate" else None,
        resolution=resolution,
        notes=tuple(notes),
        unread=tuple(unread),
        invalid=invalid,
        balloon=balloon_in(name),
    )
    excess = row.number("exceed", scale)
    lower = (lower or None) if kind in ZONE_TYPES else lower
    return ResultRow(result, row.place, lower, upper, row.number("deviation", scale), excess)


def _is_elsewhere(feature: Feature, axis: int, value: float | None, resolution: float) -> bool:
    if value is None or feature.actual is None or feature.actual.location is None:
        return False
    return abs(feature.actual.location[axis] - value) > 2 * max(resolution, feature.resolution, 1e-6)


def _tolerance(row: Row, column: str, scale: float) -> float | None:
    found = row.number(column)
    return None if found is None or abs(found) >= _NO_LIMIT else found * scale


def _status_words(row: Row) -> list[str]:
    words = [cell for column, cell in row.cells.items() if _STATUS_COLUMN.fullmatch(column)]
    return [*words, row["exceed"]] if row.unreadable("exceed") else words


def _status(row: Row, has_tolerance: bool) -> Verdict | None:
    """`exceed` is empty within the tolerance. Even its first digits show a failure."""
    if number(row["exceed"] or row.stump.get("exceed", "")):
        return "fail"
    is_clear = "exceed" in row.cells and not row.unreadable("exceed")
    return "pass" if is_clear and has_tolerance and row.number("actual") is not None else None


def _unread(row: Row, kind: str, lower: float | None) -> Iterator[Unread]:
    def quoted(column: str) -> str:
        return f"{row.place}: '{excerpt(row[column])}' under {excerpt(column)} is not used"

    for column, cell in row.cells.items():
        if not cell or number(cell) == 0 or fold(cell) in ("false", "rfs"):
            continue
        if column == "mmc" or "bonus" in column:
            yield Unread(f"{quoted(column)}, so no bonus is added to the limits.", "allowance")
        elif _BEARING_COLUMN.fullmatch(column) and not _STATUS_COLUMN.fullmatch(column):
            yield Unread(f"{quoted(column)}.")
    for column in ("lowertol", "uppertol"):
        asked, used = _tolerance(row, f"user{column}", 1.0), _tolerance(row, column, 1.0)
        if asked is not None and used is not None and asked != used:
            yield Unread(f"{quoted(f'user{column}')}, and differs from {column}.")
    if kind in ZONE_TYPES and row.number("nominal"):
        yield Unread(f"{quoted('nominal')}, since a zone has none.")
    if kind in ZONE_TYPES and kind not in PROFILE_TYPES and lower:
        yield Unread(f"{quoted('lowertol')}, since a zone has none.")
    if kind not in ZONE_TYPES and len({"lowertol", "uppertol"} & row.cells.keys()) == 1 and not row.is_cut:
        yield Unread(f"{row.place}: the row has a cell for only one of its two tolerances.", "requirement")
    if row.unreadable("deviation"):
        yield Unread(f"{quoted('deviation')}.")
    if row.spare:
        yield Unread(f"{row.place}: '{excerpt(' '.join(row.spare))}' stands under no column, and is not used.")
