"""Reads a DFQ, or a DFD with the DFX beside it. The n-th value of each characteristic is the n-th part's."""

from __future__ import annotations

import dataclasses
import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError
from ..findings import Finding
from ..inspection import Inspection, Unread
from ..log import Log, read_together
from ..options import ReadOptions
from ..reading.words import Verdict, is_blank, is_hand_gauge, written_verdict
from ..registry import files_of_set, input_set
from ..rows.parts import inspection_of
from ..rows.record import Record, failure_in, with_earlier_doubts
from ..rows.type_words import OTHER, type_of_cell
from ..sheets.dfq import MISSING, WRITER
from ..text.decoding import decode, excerpt, number
from ..text.rounding import plain_decimal
from .fields import Contents, Description, Fields, Item, Value, is_counted

_KINDS = {
    "100": "straightness", "101": "flatness", "102": "circularity", "103": "cylindricity", "104": "line-profile",
    "105": "surface-profile", "106": "angularity", "107": "perpendicularity", "108": "parallelism", "109": "position",
    "110": "concentricity", "111": "symmetry", "112": "circular-runout", "113": "total-runout", "117": "coordinate",
    "118": "circular-runout", "120": "coordinate", "121": "coordinate", "122": "coordinate", "200": "distance",
    "201": "radius", "202": "diameter", "203": "angle-between", "206": "angle", "230": "width",
}  # fmt: skip
_OF_DESIGN = {
    "part_number": ("1001",), "part_name": ("1002",), "revision": ("1004", "1042"), "drawing": ("1041",),
    "order": ("1053",), "machine": ("1202", "1201"), "operator": ("1222", "1221"), "program": ("1231",),
}  # fmt: skip
_OF_VALUE = {"serial": "0014", "date": "0004", "lot": "0006", "order": "0053"}
_OF_CHARACTERISTIC = {"nominal": "2101", "lower_tolerance": "2112", "upper_tolerance": "2113"}
_VALID, _PLACEHOLDER, _DELETED = "0", "255", "256"
_NO_LIMIT, _NATURAL_BOUNDARY = "0", "2"
_AT_MMC = ("12", "13")


def read_qdas(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    log = Log()
    contents = Contents(log)
    for member, content in files_of_set(data, path):
        if member != path:
            log.note("", read_together(member.name, hashlib.sha256(content).hexdigest()))
        text, assumptions = decode(content, member, options.encoding)
        log.assume(*assumptions)
        contents.take(text, member.name if len(input_set(path)) > 1 else "")
    records = [
        record
        for section, description in enumerate(contents.descriptions)
        for record in _records(description, section, log)
    ]
    if not any(item.fields for each in contents.descriptions for item in each.items.values()):
        raise InputError("describes no characteristic", remedy="Keep the DFD of the same name beside a DFX.")
    if not records:
        raise InputError("holds no measured values", remedy="Keep the DFX of the same name beside a DFD.")
    for place, line in contents.strays:
        if "cmm=fail" in line:
            records.append(failure_in(place, "it cannot be read, and shows a failure."))
        else:
            report = log.lose if re.search(r"[0-9][.,][0-9]|^K0", line) else log.note
            report(place, f"neither a key nor a value, and not used: '{excerpt(line)}'.")
    return inspection_of(records, dataclasses.replace(options, lower_tolerance="signed"), log)


def _records(description: Description, section: int, log: Log) -> Iterator[Record]:
    items = [item for _, item in sorted(description.items.items())]
    if description.count is not None and description.count > len(items):
        log.cut("K0100", f"it counts {description.count} characteristics, and the file has {len(items)}.")
    for position, design in enumerate(description.designs.values()):
        own = [item for item in items if item.design is design]
        if design.get("1900", "").startswith(WRITER) and MISSING in design["1900"]:
            log.lose("K1900", f"{MISSING} from the export that this file was made from.")
        about = {name: _first(design, keys) for name, keys in _OF_DESIGN.items()}
        for run, values in enumerate(_runs(own, log)):
            place = next(iter(values.values())).place
            for item in own:
                value = values.get(item) or Value(place, {}, item.fields)
                described = description.shared | value.described
                # Q-DAS software works out the value of a group, such as a position, from its members.
                is_group = described.get("2008", "0") != "0" and not number(value.fields.get("0001", ""))
                if is_group and number(described.get("2111", "")):
                    value = Value(value.place, {}, value.described)
                    log.note(value.place, "a group's value is not worked out from its members.", once=True)
                    is_group = False
                if value.fields.get("0002") == _DELETED or is_group:
                    log.note(
                        value.place, "values that are marked as deleted, and bare groups, are left out.", once=True
                    )
                else:
                    yield _record(item, value, described, about | {"run": f"{section} {position} {run}"})


def _first(fields: Fields, keys: tuple[str, ...]) -> str:
    return next((fields[key] for key in keys if not is_blank(fields.get(key, ""))), "")


def _runs(items: list[Item], log: Log) -> list[dict[Item, Value]]:
    """By their serial numbers where all values have one, else by their order."""
    has_serials = all(value.fields.get("0014") for item in items for value in item.values)
    runs: dict[tuple[str, int], dict[Item, Value]] = {}
    for item in items:
        seen: Counter[str] = Counter()
        for value in item.values:
            serial = value.fields["0014"] if has_serials else ""
            seen[serial] += 1
            runs.setdefault((serial, seen[serial]), {})[item] = value
    if not has_serials and len({len(item.values) for item in items} - {0}) > 1:
        log.assume(Finding("values-paired-by-order"))
    return list(runs.values())


def _record(item: Item, value: Value, described: Fields, about: dict[str, str]) -> Record:
    fields, place, is_ours = value.fields, value.place, item.design.get("1900", "").startswith(WRITER)
    said = dict(re.findall(r"(?:^|; )(\w+)=([^;]*)", f"{fields.get('0009', '')}; {described.get('2900', '')}"))
    cells = _described(item, described, is_ours) | {name: fields.get(key, "") for name, key in _OF_VALUE.items()}
    cells |= {
        "lot": cells["lot"].lstrip("#"),
        "value": _shortest(fields.get("0001", "")),
        "part_status": said.get("part", ""),
    }
    cells |= {name: said[name] for name in ("balloon", "gauge", "bonus") if name in said}
    if bonus := number(cells.get("bonus", "")):
        cells["upper_limit"] = f"{(number(cells.get('upper_limit', '')) or 0.0) + bonus:.12f}"
    attribute, invalid = fields.get("0002") or _VALID, None
    if attribute == _PLACEHOLDER and not number(cells["value"]):
        cells["value"] = ""
    elif attribute != _VALID:
        invalid = f"{place}: its attribute, K0002, is {excerpt(attribute)}, which is not that of a valid value."
    elif is_ours and "0009" not in fields and cells["value"]:
        invalid = f"{place}: it lacks the K0009 that holds its status."
    verdicts: list[Verdict | None] = [written_verdict(said.get("cmm") or fields.get("0009", ""), in_full=True)]
    verdicts += ["fail"] * ("cmm=fail" in " ".join(fields.values()))
    if described.get("2004", "0") not in ("0", "2") or "0021" in fields:
        defects = number(fields.get("0021", "")) if is_counted(described) or "0021" in fields else None
        verdicts.append(None if defects is None else "fail" if defects else "pass")
        cells |= {"unit": OTHER, "type": "attribute"}
    record = Record(
        place,
        cells,
        about,
        verdicts=tuple(filter(None, verdicts)),
        unread=tuple(_unread(item, described, place)),
        invalid=invalid,
        mismatch=item.mismatch,
        is_strict=True,
    )
    return with_earlier_doubts(record, said.get("flags", ""), said.get("decision", ""))


def _shortest(written: str) -> str:
    """14.012 for 1.40120000000000E+0001, whose zeros would hide how it was rounded."""
    value = number(written) if "E" in written.upper() else None
    return written if value is None else plain_decimal(value)


def _described(item: Item, described: Fields, is_ours: bool) -> dict[str, str]:
    short, key = described.get("2003", ""), described.get("2001", "")
    cells = {name: described[key] for name, key in _OF_CHARACTERISTIC.items() if described.get(key)}
    cells |= {"unit": described.get("2142", "")} if is_ours or described.get("2142") else {}
    cells["name"] = described.get("2002") or key or short or f"K{item.index}"
    own = described.get("2900", "").partition(";")[0] if is_ours else type_of_cell(short)
    cells["type"] = own or _KINDS.get(described.get("2009", ""), "")
    cells["description"] = short
    cells["balloon"] = key if re.fullmatch(r"#?[0-9][\w.,/-]{0,11}", key) and not is_ours else ""
    cells["gauge"] = gauge if is_hand_gauge(gauge := described.get("2402", "")) else ""
    for side, limit, kind in (("lower", "2110", "2120"), ("upper", "2111", "2121")):
        # Files have been seen that give a limit and call it none. Only a 0 is then believed to be none.
        is_none = described.get(kind) == _NO_LIMIT and not number(described.get(limit, ""))
        if is_none and number(cells.get(f"{side}_tolerance", "")):
            continue
        if is_none or described.get(kind) == _NATURAL_BOUNDARY:
            cells.pop(f"{side}_tolerance", None)
        elif described.get(limit):
            cells[f"{side}_limit"] = described[limit]
    return cells


def _unread(item: Item, described: Fields, place: str) -> Iterator[Unread]:
    for key, where in item.misplaced.items():
        if key not in described:
            yield Unread(f"{where}: this K{key} has another index, and may be meant for characteristic {item.index}.")
    if described.get("2008") in _AT_MMC:
        yield Unread(f"{place}: the bonus of its group is not worked out.", "allowance")
    if not item.fields:
        yield Unread(f"{place}: the file does not describe characteristic {item.index}.")
