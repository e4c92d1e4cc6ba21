"""Results in the manner of the Q-DAS ASCII transfer format, for SPC software."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from ..inspection import binding
from ..reading.identity import Ids
from ..results import CharacteristicResult, PartResult, Result
from ..text.rounding import decimals_for
from .figures import drawing_limits, exact, interval_text, one_line, rounded
from .record import coverage_text, machine_assumed
from .series import Series, about_zero, series_of

#: How K1900 starts, and what it says where the input was not whole. The reader goes by both.
WRITER, MISSING = "cmm-uncertainty", "results are missing"

_LIMIT, _NATURAL_BOUNDARY = "1", "2"
_VALID, _INVALID, _EMPTY = "0", "129", "255"
# The most characters that a text field holds.
_LENGTHS = {"K1001": 30, "K1002": 80, "K1004": 20, "K1041": 30, "K2001": 20, "K2002": 80, "K0014": 40}
_LONGEST = 255
_NAMELESS = "unnamed"

Field = tuple[str, int, str]


def result_dfq(result: Result) -> bytes:
    """Windows-1252 where that holds the text, as older software expects; else UTF-8 with a byte order mark."""
    designs: dict[tuple[str, str], list[PartResult]] = {}
    for part in result.parts:
        designs.setdefault(_design(part, result), []).append(part)
    fields, values, count = list[Field](), list[Field](), 0
    for index, (design, parts) in enumerate(designs.items(), 1):
        own = replace(result, parts=tuple(parts))
        every = [about_zero(each) for each in series_of(own)]
        kept = [(each, key) for each, key in zip(every, _keys(every), strict=True) if any(map(_is_known, each.values))]
        fields += _header(own, index, design)
        for number, (each, key) in enumerate(kept, count + 1):
            fields += _description(each, key, number, result)
        by_part = [{entry.part: entry.value for entry in each.entries} for each, _ in kept]
        for position, part in enumerate(parts):
            for number, entries in enumerate(by_part, count + 1):
                values += _value(entries.get(position), part, number)
        count += len(kept)
    lines = [f"{key}/{n} {_fitted(key, text)}" for key, n, text in (*fields, *values) if text.strip()]
    content = "".join(f"{line}\r\n" for line in (f"K0100 {count}", *lines))
    try:
        return content.encode("cp1252")
    except UnicodeEncodeError:
        return content.encode("utf-8-sig")


def _design(part: PartResult, result: Result) -> tuple[str, str]:
    """The number and name by which SPC software finds the part's history. So neither is ever the file's name."""
    stated, known = result.setup.get("report", {}), part.identity
    number, name = stated.get("part_number") or known.number, stated.get("part") or known.name
    title = result.inspection.title if result.inspection and result.input.format != "dmis" else None
    either = number or name or known.drawing or known.program or title or _NAMELESS
    return str(number or either), str(name or either)


def _keys(series: list[Series]) -> list[str]:
    """For each its balloon, or else its name; with as much more as tells it from the others."""
    keys = [each.first.balloon or each.first.name for each in series]
    for more in ([each.first.name * bool(each.first.balloon) for each in series], [each.features for each in series]):
        uses = Counter(keys)
        keys = [f"{key} {text}".strip() if uses[key] > 1 else key for key, text in zip(keys, more, strict=True)]
    ids = Ids()
    return [ids.new(key) for key in keys]


def _is_known(c: CharacteristicResult) -> bool:
    return c.reported is not None or c.cmm_status == "fail"


def _fitted(key: str, text: str) -> str:
    text, most = one_line(text), _LENGTHS.get(key, _LONGEST)
    # Two long identifiers that start alike must stay apart.
    end = f"~{zlib.crc32(text.encode()):08x}" if key in ("K1001", "K2001") else "..."
    return text if len(text) <= most else text[: most - len(end)] + end


def _header(result: Result, index: int, design: tuple[str, str]) -> Iterator[Field]:
    remark = (
        f"{WRITER} {result.version}; U for {coverage_text(result)}; rule {result.rule}; measurand {result.measurand}"
    )
    if result.unread or result.cut_off:
        remark += f"; {MISSING}"
    if machine_assumed(result):
        remark += "; no machine stated, U rests on a typical one"
    left_out = sum("placeholder" in c.flags or not _is_known(c) for p in result.parts for c in p.characteristics)
    if left_out:
        remark += f"; {left_out} placeholders or entries with no value left out"
    known = result.parts[0].identity
    yield from (("K1001", index, design[0]), ("K1002", index, design[1]))
    yield from (("K1004", index, known.revision or ""), ("K1041", index, known.drawing or ""))
    yield "K1202", index, known.machine or ""
    yield "K1900", index, remark + (f"; input SHA-256 {result.input.sha256}" if result.input.sha256 else "")


def _description(series: Series, key: str, number: int, result: Result) -> Iterator[Field]:
    c, (low, high) = series.first, drawing_limits(series.first)
    largest, remarks = series.largest_u, [c.type]
    if largest is not None:
        remarks.append(f"largest U {largest:.{decimals_for(largest)}f} ({coverage_text(result)})")
    if any(each.bonus for each in series.values):
        remarks.append("the upper limit is without bonus")
    if c.balloon:
        remarks.append(f"balloon={c.balloon}")
    yield "K2001", number, key
    yield "K2002", number, f"{c.name} ({series.features})" if series.features else c.name
    yield "K2004", number, "0"
    yield "K2022", number, str(decimals_for(largest))
    yield "K2101", number, exact(c.nominal)
    yield "K2110", number, exact(low)
    yield "K2111", number, exact(high)
    if low is not None:
        yield "K2120", number, _NATURAL_BOUNDARY if binding(c.type, (low, high))[0] is None else _LIMIT
    if high is not None:
        yield "K2121", number, _LIMIT
    yield "K2142", number, c.unit or ""
    yield "K2900", number, "; ".join(remarks)


def _value(c: CharacteristicResult | None, part: PartResult, number: int) -> Iterator[Field]:
    """A part that lacks the value gets an empty one, so that the n-th value of each characteristic is one part's."""
    yield "K0001", number, "0" if c is None or c.reported is None else exact(c.reported)
    yield "K0002", number, _EMPTY if c is None or c.reported is None else _INVALID if "invalid" in c.flags else _VALID
    if c is not None:
        said = {
            "cmm": c.cmm_status or "none",
            "part": part.cmm_status,
            "U": rounded(c, c.U),
            "interval": interval_text(c),
            "bonus": exact(c.bonus or None),
            "decision": c.decision,
            "flags": " ".join(c.flags),
            "gauge": (c.gauge or "").replace(";", ","),
        }
        yield "K0009", number, "; ".join(f"{name}={value}" for name, value in said.items() if value)
    yield "K0004", number, _measured_at(part)
    yield "K0006", number, f"#{part.identity.lot}" if part.identity.lot else ""
    yield "K0014", number, part.serial or ""
    yield "K0053", number, part.identity.order or ""


def _measured_at(part: PartResult) -> str:
    try:
        return datetime.fromisoformat(part.measured_at or "").strftime("%d.%m.%Y/%H:%M:%S")
    except ValueError:
        return ""
