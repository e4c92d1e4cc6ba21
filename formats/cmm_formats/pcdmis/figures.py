"""What the cells of one row say: its value, tolerance figures, status and local values.

A position is then checked against the other rows of its block.
"""

from __future__ import annotations

import math
from dataclasses import replace

from ..findings import Finding, Quantity, at
from ..inspection import PROFILE_TYPES, ZONE_TYPES, Characteristic, Modifier, Unread
from ..log import Log
from ..reading.words import MODIFIERS, Verdict, disowned, strictest, verdict_of
from ..rows.limits import ResultRow, with_unread
from ..text.decoding import excerpt
from .blocks import Block, Row, cell_step, cell_value
from .descriptions import Description

_FIGURES = ("NOMINAL", "+TOL", "-TOL", "BONUS", "MEAS", "DEV", "OUTTOL", "MAX", "MIN")
_WITHOUT_BEARING = ("DEVANG", "STDDEV")
_STATUS_COLUMNS = ("OUTTOL", "STATUS", "RESULT")
# Under a coordinate of these, MAX and MIN are how far the points reach to either side of the centre.
_WITH_A_CENTRE = ("circle", "cylinder", "sphere", "cone", "slot", "parallel-planes")


def printed_row(result: Characteristic, row: Row, described: Description, scale: float, log: Log) -> ResultRow:
    """`scale` is mm or radians per unit of the row."""
    place, is_zone = f"Line {row.line}", result.type in ZONE_TYPES
    cells = {name: found * scale for name, cell in row.cells.items() if (found := cell_value(cell)) is not None}
    value, nominal, deviation = cells.get("MEAS"), cells.get("NOMINAL"), cells.get("DEV")
    if "MEAS" not in row.cells and deviation is not None and (is_zone or nominal is not None):
        value = deviation + (0.0 if is_zone else nominal or 0.0)
    words = [cell for name, cell in row.cells.items() if name in _STATUS_COLUMNS and name not in cells]
    words += [" ".join(row.remarks)]
    invalid = disowned(place, *words)
    if row.problem or value is None:
        invalid = log.note(row.line, f"{result.name} {row.problem or 'has no measured value'}.")
    modifier = MODIFIERS.get(row.cells.get("NOMINAL", "").upper()) if is_zone else None
    result = replace(
        result,
        value=value,
        nominal=None if is_zone else nominal,
        status=strictest(*map(verdict_of, words), _status(row, cells, modifier)),
        modifier=modifier,
        bonus=cells.get("BONUS") if is_zone and (modifier or cells.get("BONUS")) else None,
        resolution=cell_step(row.cells.get("MEAS") or row.cells.get("DEV", "")) * scale,
        unread=(*result.unread, *_unread_cells(row, cells, result.type)),
        invalid=invalid,
    )
    lower, upper = cells.get("-TOL"), cells.get("+TOL")
    if not is_zone and (lower is None) != (upper is None):
        if lower or upper:
            result = with_unread(result, f"{place}: it has only one of +TOL and -TOL, so its limits are not known.")
        lower = upper = None
    has_centre = result.type == "coordinate" and any(kind in _WITH_A_CENTRE for _, kind in described.features)
    printed = ResultRow(
        result,
        place,
        lower,
        upper,
        deviation,
        cells.get("OUTTOL"),
        # PC-DMIS can be set to show lower tolerances with their sign.
        conventions=("magnitude", "signed"),
        step=max(cell_step(row.cells.get(name, "")) for name in ("DEV", "OUTTOL")) * scale,
        local=(None, None) if has_centre else (cells.get("MIN"), cells.get("MAX")),
    )
    return _as_profile(printed, described) if result.type in PROFILE_TYPES else printed


def _status(row: Row, cells: dict[str, float], modifier: Modifier | None) -> Verdict | None:
    if cells.get("OUTTOL") or row.shows == "fail":
        return "fail"
    is_without_tolerance = cells.get("+TOL") == 0 and not cells.get("-TOL") and not modifier
    if is_without_tolerance:
        return None
    return "pass" if "OUTTOL" in cells and not row.problem else row.shows


def _unread_cells(row: Row, cells: dict[str, float], kind: str) -> list[Unread]:
    def is_used(name: str, cell: str) -> bool:
        if kind in ZONE_TYPES and name == "NOMINAL":
            return cell.upper() in MODIFIERS or cells.get(name) == 0
        if kind in ZONE_TYPES and name == "-TOL" and kind not in PROFILE_TYPES:
            return cells.get(name) == 0
        is_status = name in _STATUS_COLUMNS and name not in cells
        return is_status or name in _WITHOUT_BEARING or (name in _FIGURES and name in cells)

    return [
        Unread(f"Line {row.line}: '{excerpt(cell)}' under {excerpt(name)} is not used.")
        for name, cell in row.cells.items()
        if not is_used(name, cell)
    ]


def _as_profile(row: ResultRow, described: Description) -> ResultRow:
    """+TOL and -TOL limit MAX and MIN. A lone +TOL is the width of a zone, unless the title says where it lies."""
    low, high = row.local
    if "FORMONLY" in described.options and not row.lower:
        return replace(row, lower=None, local=(None, None))
    lower, upper = row.lower, row.upper
    is_centred = low is not None and high is not None and _is_twice_the_worst(row, low, high)
    is_located = bool(described.datums) and row.local != (None, None) and "FORMANDLOCATION" not in described.options
    if not lower and upper and (is_centred or is_located):
        lower = upper = upper / 2
    elif not lower and "FORMANDLOCATION" not in described.options:
        return replace(row, lower=None)
    result = replace(row.result, extremes=None if row.local == (None, None) else row.local)
    return replace(row, result=result, lower=lower or 0.0, upper=upper, local=(None, None))


def _is_twice_the_worst(row: ResultRow, low: float, high: float) -> bool:
    return row.result.value is not None and abs(2 * max(abs(low), abs(high)) - row.result.value) <= row.slack


def with_checked_positions(
    rows: list[ResultRow], block: Block, described: Description, scale: float
) -> list[ResultRow]:
    """`rows` are the block's. Datums or options can move the zone or add to its bonus, so they leave it unchecked."""
    is_round = all(kind in ("circle", "cylinder", "sphere") for _, kind in described.features)
    axes = rows if is_round and "DEV PERPEN CENTERLINE=ON" not in described.options else []
    return [
        _with_earned_bonus(_against_its_axes(row, axes), block, scale * (1 + ("DISPLAY=RADIUS" in described.options)))
        if row.result.type == "position" and row.result.named_features and not row.result.frame.datums
        else row
        for row in rows
    ]


def _against_its_axes(row: ResultRow, rows: list[ResultRow]) -> ResultRow:
    axes = [each for each in rows if each.result.type == "coordinate" and each.result.direction]
    # Of three deviations, one may lie along the feature's axis.
    least = 2 * math.hypot(*sorted(abs(each.deviation or 0.0) for each in axes)[:2])
    if row.result.value is None or least <= row.result.value + row.slack + 2 * sum(each.step for each in axes):
        return row
    words = at(row.place, Finding("position-below-its-deviations", position=Quantity(least)))
    return replace(row, result=replace(row.result, mismatch=words))


def _with_earned_bonus(row: ResultRow, block: Block, scale: float) -> ResultRow:
    of_sizes = [cell_value(each.cells.get("BONUS", "")) for each in block.rows if each.axis in ("DF", "LF", "WF")]
    stated, earned = row.result.bonus or 0.0, 0.0
    if row.result.modifier or not any(each.cells.get("NOMINAL", "").upper() == "RFS" for each in block.rows):
        earned = max((math.inf if each is None else each * scale for each in of_sizes), default=math.inf)
    if stated <= earned + row.slack:
        return row
    words = at(row.place, Finding("bonus-above-its-sizes", stated=Quantity(stated), earned=Quantity(earned)))
    return replace(row, result=with_unread(replace(row.result, bonus=earned), words, "allowance"))
