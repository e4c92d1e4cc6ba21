"""Takes the records of a file through the engine, and groups their characteristics into the parts of an inspection."""

from __future__ import annotations

import dataclasses
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from ..inspection import Characteristic, Inspection, Part
from ..log import Log
from ..options import ReadOptions
from ..reading.identity import Ids, identity_of, timestamp
from ..reading.words import length_scale, strictest, written_verdict
from ..text.decoding import ambiguous_number, fold, step_finder
from .characteristic import row_of
from .limits import ResultRow, with_limits
from .notation import figure, quantity_of, several_figures
from .record import FIGURES, Record

_NUMERIC = (*FIGURES, "tolerance")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:([.,' ])[0-9]{3})(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]*)?")


def inspection_of(records: Sequence[Record], options: ReadOptions, log: Log) -> Inspection:
    """Records with the same `part` and `serial` are one part."""
    records = [each for record in _with_plain_numbers(records, options) for each in _one_value_each(record)]
    for reason in dict.fromkeys(record["held"] for record in records if record["held"]):
        log.lose("", f"The export that this table was made from was not released: {reason}.")
    scale = length_scale(_stated_scale(records), options, log)
    step = step_finder([found.digits for record in records if (found := figure(record["value"]))])
    rows = [row_of(record, _scale(record) or scale, step, options, log) for record in records]
    groups: dict[tuple[str, ...], list[tuple[Record, Characteristic]]] = {}
    for record, row, result in zip(records, rows, with_limits(rows), strict=True):
        key = tuple(fold(_said(record, name)) for name in ("part", "serial", "run"))
        groups.setdefault(key, []).append((record, _own_status(result, row)))
    ids = Ids()
    parts = tuple(_part(group, number, ids, log) for number, group in enumerate(groups.values(), 1))
    return log.inspection(parts, parts[0].identity.name or parts[0].identity.number)


def _said(record: Record, name: str) -> str:
    return record[name] or record.about.get(name, "")


def _units(record: Record) -> Iterator[str]:
    value = figure(record["value"])
    yield from (record["unit"], record.units.get("value", ""), record.about.get("lengths", ""))
    yield from (record.units.get("nominal", ""), value.unit if value else "")


def _stated_scale(records: Sequence[Record]) -> float | None:
    """For the rows that name no unit. A roughness or a form in µm says nothing of the sizes beside it."""
    units = (unit for record in records for unit in _units(record) if unit)
    scales = [per_unit for kind, per_unit in map(quantity_of, units) if kind == "length"]
    all_say = all(any(_units(record)) for record in records if figure(record["value"]))
    return next((each for each in scales if each >= 1), scales[0] if scales and all_say else None)


def _scale(record: Record) -> float | None:
    kind, per_unit = quantity_of(record.about.get("lengths") or record.units.get("nominal", ""))
    return per_unit if kind == "length" else None


def _with_plain_numbers(records: Sequence[Record], options: ReadOptions) -> list[Record]:
    """Without separators of thousands. 1.200 among decimal commas may have one, and is refused."""
    numbers = [found for record in records for key in _NUMERIC if (found := figure(record[key]))]
    marks = Counter(mark for found in numbers for mark in ".," if mark in found.digits)
    certain = {mark for found in numbers for mark in ".," if mark in found.digits and not _GROUPED.match(found.digits)}
    likeliest = max(sorted(certain or marks or {"."}), key=marks.__getitem__)
    decimal = options.decimal or likeliest

    def plain(cell: str, place: str) -> str:
        found = _GROUPED.fullmatch(cell)
        if not found or (found[1] == decimal and not found[2]):
            return cell
        if found[2] or options.decimal or found[1] not in ".,":
            return cell.replace(found[1], "")
        raise ambiguous_number(cell, decimal, place.lower())

    return [
        dataclasses.replace(
            record, cells=record.cells | {key: plain(record[key], record.place) for key in _NUMERIC if record[key]}
        )
        for record in records
    ]


def _one_value_each(record: Record) -> list[Record]:
    values = several_figures(record["value"])
    if not values:
        return [record]
    cells = {key: cell for key, cell in record.cells.items() if key != "deviation"}
    beside = record.beside.union(values)
    return [dataclasses.replace(record, cells=cells | {"value": value}, beside=beside) for value in values]


def _own_status(result: Characteristic, row: ResultRow) -> Characteristic:
    """A failure that covers several values is not that of one within the limits, if another lies outside them."""
    if result.status != "fail" or result.limits is None or result.value is None:
        return result
    low, high = result.limits

    def is_outside(value: float) -> bool:
        return (low is not None and value < low) or (high is not None and value > high + (result.bonus or 0.0))

    is_cleared = not is_outside(result.value) and any(map(is_outside, row.beside))
    return dataclasses.replace(result, status=None) if is_cleared else result


def _identified(group: list[tuple[Record, Characteristic]]) -> Iterator[Characteristic]:
    """With unique ids. A filler stands beside the last real value of its name."""
    ids, latest = Ids(), dict[str, str]()
    for record, result in group:
        own, sibling = ids.new(result.id), latest.get(result.name) if record.is_filler and result.value == 0 else None
        latest[result.name] = sibling or own
        yield dataclasses.replace(result, id=own, placeholder_for=sibling)


def _part(group: list[tuple[Record, Characteristic]], number: int, part_ids: Ids, log: Log) -> Part:
    def first(name: str) -> str:
        return next((said for record, _ in group if (said := _said(record, name))), "")

    measured_at = timestamp(first("date"), first("time"))
    if first("date") and not measured_at:
        log.note(group[0][0].place, "a date whose day and month are not certain is not used.", once=True)
    about = {name: first(name) for name in ("revision", "drawing", "order", "lot", "operator", "machine", "program")}
    verdicts = {written_verdict(word) for record, _ in group if (word := _said(record, "part_status"))}
    return Part(
        part_ids.new(first("part") or first("serial") or str(number)),
        first("serial") or None,
        characteristics=tuple(_identified(group)),
        measured_at=measured_at,
        status="invalid" if "invalid" in verdicts and "fail" not in verdicts else strictest(*verdicts),
        identity=identity_of(about | {"number": first("part_number"), "name": first("part_name")}),
    )
