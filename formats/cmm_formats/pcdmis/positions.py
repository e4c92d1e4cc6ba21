"""A position, checked against the other rows of its block."""

from __future__ import annotations

import math
from dataclasses import replace

from ..findings import Finding, Quantity, at
from ..rows.limits import ResultRow, with_unread
from .blocks import Block, cell_value
from .descriptions import Description


def cross_checked(rows: list[ResultRow], block: Block, described: Description, scale: float) -> list[ResultRow]:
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
