"""Spells out the tolerances that a record gives in words, such as `20 ±0.1` or `Ø20 H7`, as cells of their own."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping

from ..findings import Finding
from ..inspection import PROFILE_TYPES, ZONE_TYPES, Unread
from ..log import Log
from ..reading.statuses import is_blank
from ..text.decoding import excerpt
from .notation import FIT, figure, requirement, requirement_in, states_limits
from .record import LIMITS, TOLERANCES, Record, types_named
from .type_words import ROUGHNESS

# A feature control frame whose symbol was lost with its font: a number, and then a modifier or datums.
_FRAME = r"[0-9] ?[ⓂⓁ]|[0-9]([ |]+[A-Z])+\|?$"


def without_form_fillers(record: Record) -> Record:
    """Without cells that only fill a form: tolerances that are all 0, and a zone's width repeated as its nominal."""
    values = {key: found.value for key in ("nominal", "tolerance", *TOLERANCES) if (found := figure(record[key]))}
    nominal, upper = values.pop("nominal", 0.0), values.get("upper_tolerance", values.get("tolerance"))
    is_repeated = nominal == upper and not values.get("lower_tolerance") and "±" not in record["tolerance"]
    if (
        is_repeated
        and _speaks_of_zone(record)
        and not re.search(r"\b[XYZ]$", f"{record['name']} {record['axis']}".strip())
    ):
        idle = ["nominal", *["deviation"] * bool(record["value"])]
    else:
        idle = [] if any(values.values()) else list(values)
    if record.is_strict or not (nominal and idle):
        return record
    return dataclasses.replace(record, cells={key: cell for key, cell in record.cells.items() if key not in idle})


def spelled_out_cells(record: Record, log: Log) -> tuple[dict[str, str], list[Unread]]:
    """The cells, with those that a requirement or a single tolerance stands for. Columns of their own outrank them."""
    cells, unread = {key: "" if is_blank(cell) else cell for key, cell in record.cells.items()}, []
    texts = {key: cells.get(key, "") for key in ("tolerance", "requirement")}
    texts["tolerance"] = re.sub(r"^(?=[0-9.,]+ ?/ ?-)", "+", texts["tolerance"])
    if re.fullmatch(FIT, texts["tolerance"]):
        cells["fit"] = texts.pop("tolerance")
    elif re.fullmatch(r"(?i)m(ax|in)\.?", texts["tolerance"]) and figure(cells.get("nominal", "")):
        texts["nominal"] = f"{cells.pop('nominal')} {texts.pop('tolerance')}"
    nominal = figure(cells.get("nominal") or "0")
    # The word in `2.0 MIN` looks like a unit.
    if (not nominal or (nominal.unit and not has_limits(cells))) and states_limits(cells["nominal"]):
        texts["nominal"] = cells.pop("nominal")
    texts |= {key: _stated_in(record, key) for key in ("name", "description")}
    for key, text in texts.items():
        is_limited = has_limits(cells)
        found = requirement(text) if text else {}
        if found is None and not is_limited and re.search("[0-9]", text):
            unread.append(Unread(f"{record.place}: the requirement '{excerpt(text)}' is not understood."))
        found = found or {}
        if key == "tolerance" and "nominal" in found and found.keys() <= {"nominal", "unit"}:
            found = _from_lone_tolerance(found.pop("nominal"), record, log) | found
        if key == "nominal" and cells.get("bonus") and found.keys() == {"upper_limit"}:
            found = {"upper_tolerance": found["upper_limit"]}
        unit = found.pop("unit", "") if key == "tolerance" else ""
        if key == "tolerance" or record.units.get(key):
            found = {
                name: cell + (unit or record.units.get(key, "")) * (name != "unit") for name, cell in found.items()
            }
        kept = {name: cell for name, cell in found.items() if not (is_limited and name in (*TOLERANCES, *LIMITS))}
        cells |= {name: cell for name, cell in kept.items() if not cells.get(name)}
    if has_limits(cells) or cells.get("fit") or unread:
        return cells, unread
    if _is_width(record, cells.get("nominal"), log):
        cells["upper_tolerance" if _speaks_of_zone(record) else "upper_limit"] = cells.pop("nominal", "")
    elif re.search(r"[^\W\d]", texts.get("tolerance", "")) or re.search(_FRAME, texts["requirement"]):
        text = texts.get("tolerance") or texts["requirement"]
        unread.append(Unread(f"{record.place}: the requirement '{excerpt(text)}' is not understood."))
    return cells, unread


def has_limits(cells: Mapping[str, str]) -> bool:
    return any(cells.get(name) for name in (*TOLERANCES, *LIMITS))


def _stated_in(record: Record, key: str) -> str:
    """The requirement within a name. That of `Depth of Ø20 H7` is the bore's, and not the depth's."""
    text = requirement_in(record[key])
    is_fit = bool(text) and (requirement(text) or {}).keys() == {"nominal", "fit"}
    return "" if is_fit and {*types_named(record)} - {"diameter"} else text


def _is_width(record: Record, nominal: str | None, log: Log) -> bool:
    """Whether the lone figure of a row without tolerances is the width of its zone."""
    kind = next(iter(types_named(record)), "")
    if kind not in (*ZONE_TYPES, ROUGHNESS) or nominal != record.cells.get("nominal"):
        return kind in (*ZONE_TYPES, ROUGHNESS)
    found = figure(nominal or "")
    is_width = bool(found and found.value > 0) and kind not in ("position", "symmetry", *PROFILE_TYPES)
    if is_width:
        log.assume(Finding("nominal-taken-for-tolerance"))
    return is_width


def _from_lone_tolerance(cell: str, record: Record, log: Log) -> dict[str, str]:
    """With a sign it is one deviation. Without, it is the width of a zone, or else holds to either side."""
    if cell[0] in "+-":
        return dict(zip(TOLERANCES, (cell, "0") if cell[0] == "-" else ("0", cell), strict=True))
    nominal = figure(record["nominal"] or record["requirement"])
    is_zone = _speaks_of_zone(record) and not (nominal and nominal.value)
    if not is_zone and "±" not in record["tolerance"]:
        log.assume(Finding("tolerance-taken-as-symmetric"))
    return {"upper_tolerance": cell} | ({} if is_zone else {"lower_tolerance": f"-{cell}"})


def _speaks_of_zone(record: Record) -> bool:
    return next(iter(types_named(record)), "") in ZONE_TYPES
