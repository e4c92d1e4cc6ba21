"""Finds out what each column of a point list holds: from the setup, its header, or its shape."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..errors import InputError, suggestion
from ..findings import Finding
from ..log import Log
from ..options import ReadOptions
from ..reading.words import millimetres
from ..text.decoding import excerpt, first_of, fold, number

Row = tuple[int, Sequence[str]]

TEXT_ROLES = ("feature", "type", "side", "stylus", "part")
NUMBER_ROLES = ("x", "y", "z", "i", "j", "k", "u", "ux", "uy", "uz", "tip_radius", "tip_diameter")

_MEASURED = "(?:actual|act|measured|meas|ist|pos|position|point|coord|coordinate|koordinate|value|axis)?"
_PATTERNS = {
    **{axis: f"{_MEASURED}{axis}{_MEASURED}" for axis in "xyz"},
    **{
        letter: f"{_MEASURED}(?:{letter}|(?:n|normal|vector)[{axis}{letter}]|{axis}normal){_MEASURED}"
        for letter, axis in zip("ijk", "xyz", strict=True)
    },
    **{f"u{axis}": f"(?:u|unc|uncertainty|sigma){axis}" for axis in "xyz"},
    "u": "u|unc|uncertainty|standarduncertainty|sigma",
    "tip_radius": "(?:tip|probe|stylus|ball)(?:radius|rad|r)",
    "tip_diameter": "(?:tip|probe|stylus|ball)(?:diameter|dia|d)",
    "feature": "(?:feature|element)(?:name|id|label)?",
    "type": "(?:feature|element|geo)?type",
    "side": "side",
    "stylus": "stylus|stylusname|probe|tip",
    "part": "part|partid|serial|serialnumber|serialno",
    "name": "name|label",
    "count": "|n|no|nr|id|index|(?:point|pt|hit)(?:no|nr|id|number|index)?",
}
_role_of = first_of(_PATTERNS)
# A row with more is neither a point nor a header, and is not searched.
_MOST_COLUMNS = 1000
_THOUSANDS = re.compile(r"[.,' ](?=[0-9]{3}[.,' ])")
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_UNIT_SUFFIX = re.compile(r"(.*?)(?:\s+in\s+|[\s_/,]+)([^\W\d_]+)")
_COLUMNS_REMEDY = (
    'Add a header row with x, y and z, or set [input] columns, such as ["feature", "x", "y", "z"]. '
    "If it holds results, not points, describe it in [input.table] or [input.text]."
)


@dataclass
class PointColumns:
    """Which column of a point list holds what."""

    columns: dict[str, int] = field(default_factory=dict)
    #: Millimetres per unit, for the columns that name their own.
    scales: dict[str, float] = field(default_factory=dict)
    #: The coverage factor, for the uncertainty columns that name one.
    coverage: dict[str, float] = field(default_factory=dict)
    width: int = 0
    #: The index of the first row of points.
    start: int = 0
    header: Sequence[str] = ()


def cell_number(cell: str) -> float | None:
    """The number in a cell, whatever its separators; good enough to tell numbers from text."""
    return number(_THOUSANDS.sub("", cell)) if 0 < len(cell) < 60 else None


def find_layout(rows: Sequence[Row], options: ReadOptions, log: Log) -> PointColumns | None:
    """The layout that the first rows show. None where they hold no table of numbers."""
    numeric = [_shape(cells) if len(cells) - cells.count("") < _MOST_COLUMNS else () for _, cells in rows]
    counts = list(map(sum, numeric))
    headed = next((index for index, (_, cells) in enumerate(rows) if counts[index] < 2 and is_header(cells)), None)
    shapes = [shape if count >= 2 else None for shape, count in zip(numeric, counts, strict=True)]
    usual = Counter(shape for shape in shapes if shape).most_common(1)
    if headed is None and not usual:
        return None
    start = shapes.index(usual[0][0]) if headed is None else headed + 1
    if options.columns:
        layout = _from_names(options.columns, None, log)
    elif headed is not None:
        layout = _from_names(rows[headed][1], rows[headed][0], log)
    else:
        layout = _from_shape(
            rows, start, [row for row, shape in zip(rows, shapes, strict=True) if shape == usual[0][0]], log
        )
    layout.start, layout.header = start, () if headed is None else rows[headed][1]
    for line, cells in rows[: start if headed is None else headed]:
        title = " ".join(cell for cell in cells if cell)
        found = re.search(r"(?i)\b(?:units?|einheit)\W{1,4}([^\W\d_]+)", title)
        if found and (scale := millimetres(found[1])):
            layout.scales = dict.fromkeys("xyz", layout.scales.get("x", scale)) | layout.scales
        else:
            log.note(line, f"taken for a title, and not used: '{excerpt(title)}'.")
    return layout


def trimmed(cells: Sequence[str]) -> Sequence[str]:
    """A row without its final empty cells."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _shape(cells: Sequence[str]) -> tuple[bool, ...]:
    return tuple(cell_number(cell) is not None for cell in trimmed(cells))


def _parsed(name: str) -> tuple[str | None, float | None, float | None]:
    """A column's role, millimetres per unit and coverage factor."""
    name, scale, coverage = fold(name)[:200], None, None
    if found := re.search(r"\bk\s*=\s*([0-9]+(?:[.,][0-9]+)?)", name):
        name, coverage = name.replace(found[0], ""), number(found[1]) or None
    for inside in _BRACKETS.findall(name):
        word = inside.strip(" ,;")
        scale = millimetres(word) or scale
        if millimetres(word) or word in ("", "-", "1"):
            name = name.replace(inside, "", 1) if name.count(inside) == 1 else _BRACKETS.sub("", name)
    if scale is None and (found := _UNIT_SUFFIX.fullmatch(name)) and (scale := millimetres(found[2])):
        name = found[1]
    word = re.sub(r"[\W_]", "", name)
    return _role_of(word), scale, coverage


def is_header(cells: Sequence[str]) -> bool:
    return len(cells) < _MOST_COLUMNS and all(
        any(_parsed(cell)[0] == axis for cell in cells if axis in cell.lower()) for axis in "xy"
    )


def _from_names(names: Sequence[str], line: int | None, log: Log) -> PointColumns:
    place = "input.columns" if line is None else log.place(line)
    layout, unused = PointColumns(width=len(names) if line is None else len(trimmed(names))), []
    parsed = [_parsed(name) for name in names]
    folded, roles = [fold(name) for name in names], {role for role, _, _ in parsed}
    # Beside v and w, u is the first component of a vector.
    renamed = {"u": "i", "v": "j", "w": "k"} if {"u", "v", "w"} <= {*folded} and "i" not in roles else {}
    for index, (role, scale, coverage) in enumerate(parsed):
        role = renamed.get(folded[index], "feature" if role == "name" and "feature" not in roles else role)
        if role is None and line is None:
            remedy = suggestion(names[index], (*NUMBER_ROLES, *TEXT_ROLES))
            raise InputError(f"'{names[index]}' is not a kind of column", place=place, remedy=remedy)
        if role in layout.columns:
            problem = f"columns {layout.columns[role] + 1} and {index + 1} both hold '{role}'"
            raise InputError(problem, place=place, remedy='Rename one, or skip it with "" in [input] columns.')
        if role is None or role == "name":
            unused.append(names[index].strip())
        elif role != "count":
            layout.columns[role] = index
            layout.scales |= {role: scale} if scale else {}
            layout.coverage |= {role: coverage} if coverage else {}
    if "z" not in layout.columns and line is not None and unused:
        problem = f"has no z column, and '{excerpt(unused[0])}' is not a name that is known"
        raise InputError(problem, place=place, remedy=_COLUMNS_REMEDY)
    for group in (("x", "y"), ("i", "j", "k"), ("ux", "uy", "uz")):
        missing = [role for role in group if role not in layout.columns]
        if missing and (len(missing) < len(group) or group[0] == "x"):
            raise InputError(f"has no '{missing[0]}' column", place=place, remedy=f"Give all of {', '.join(group)}.")
    if unused and line is not None:
        log.note(line, Finding("unused-point-columns", columns=tuple(unused)))
    return layout


def _from_shape(rows: Sequence[Row], start: int, usual: Sequence[Row], log: Log) -> PointColumns:
    line, first = usual[0]
    shape = _shape(first)
    before = trimmed(rows[start - 1][1]) if start else ()
    if len(before) == len(shape) and all(before) and not any(_shape(before)):
        problem = f"the header '{excerpt(' '.join(before))}' does not name x, y and z"
        raise InputError(problem, place=log.place(rows[start - 1][0]), remedy=_COLUMNS_REMEDY)
    numeric = [index for index, is_number in enumerate(shape) if is_number]
    texts = [index for index, is_number in enumerate(shape) if not is_number and first[index].strip()]
    table = [[cell_number(cells[index]) or 0.0 for index in numeric[:7]] for _, cells in usual]
    if len(numeric) in (4, 7) and len(table) > 2 and all(row[0] == table[0][0] + n for n, row in enumerate(table)):
        numeric, table = numeric[1:], [row[1:] for row in table]
    has_normals = len(numeric) == 6 and all(abs(math.hypot(*row[3:]) - 1) < 0.02 for row in table)
    if len(texts) > 1 or not (len(numeric) == 3 or has_normals):
        whole = all(re.fullmatch(r"[-+]?[0-9]+", first[index].strip()) for index in numeric)
        cause = ": if its commas are decimal commas, they cannot be told from those between columns" * whole
        problem = f"has no header, and the meaning of its {len(shape)} columns is not certain{cause}"
        raise InputError(problem, place=log.place(line), remedy=_COLUMNS_REMEDY)
    columns = dict(zip("xyzijk", numeric, strict=False)) | ({"feature": texts[0]} if texts else {})
    in_order = sorted(columns, key=columns.__getitem__)
    listed = tuple(Finding("role-in-column", role=role, column=columns[role] + 1) for role in in_order)
    log.assume(Finding("assumed-point-columns", columns=listed))
    return PointColumns(columns, width=len(shape))
