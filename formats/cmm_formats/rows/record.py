"""One result as named cells of text, with the tolerances that it gives in words, such as `Ø20 H7`, spelt out."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..findings import Finding, at
from ..inspection import PROFILE_TYPES, ZONE_TYPES, Unread
from ..log import Log
from ..reading.words import Verdict, is_blank
from ..text.decoding import excerpt
from .notation import FIT, figure, requirement, requirement_in, states_limits
from .type_words import ROUGHNESS, type_of_cell, types_in

TOLERANCES = ("lower_tolerance", "upper_tolerance")
LIMITS = ("lower_limit", "upper_limit")
FIGURES = ("value", "nominal", *TOLERANCES, *LIMITS, "bonus", "deviation", "excess", "minimum", "maximum")
# A feature control frame whose symbol was lost with its font: a number, and then a modifier or datums.
_FRAME = r"[0-9] ?[ⓂⓁ]|[0-9]([ |]+[A-Z])+\|?$"


@dataclass(frozen=True, eq=False)
class Record:
    """One result as its file writes it."""

    #: Such as `Line 12`.
    place: str
    #: By the names in options.FIELDS. `description` holds more words that may tell the type, `fit` an ISO 286 class.
    cells: dict[str, str]
    #: What the file says once of many records: the part's identity, `part_status`, and the default unit as `lengths`.
    about: Mapping[str, str] = field(default_factory=dict)
    #: The unit of length that a heading names, by field.
    units: Mapping[str, str] = field(default_factory=dict)
    #: What else shows the status.
    verdicts: tuple[Verdict, ...] = ()
    #: The other values that the status covers.
    beside: frozenset[str] = frozenset()
    unread: tuple[Unread, ...] = ()
    invalid: str | None = None
    mismatch: str | None = None
    #: Whether a table that cmmu wrote calls it a placeholder.
    is_filler: bool = False
    #: Whether its format defines each cell, so that none merely fills a form.
    is_strict: bool = False

    def __getitem__(self, name: str) -> str:
        return self.cells.get(name, "")


def types_named(record: Record) -> list[str]:
    # A name such as LOC1.D ends in its axis.
    exact = map(type_of_cell, (record["type"], record["axis"], *record["name"].split(".")[1:][-1:]))
    texts = ("type", "axis", "requirement", "name", "description", "feature" * (not record["name"]))
    return [*filter(None, exact), *(kind for key in texts for kind in types_in(record[key]))]


def failure_in(place: str, why: str, about: dict[str, str] | None = None) -> Record:
    """Stands for a line that cannot be read and still shows a failure, so that the failure is not lost with it."""
    return Record(place, {}, about or {}, verdicts=("fail",), invalid=at(place, why))


def with_earlier_doubts(record: Record, flags: str, decision: str) -> Record:
    """A table that cmmu wrote holds less than the export behind it. What was in doubt then stays in doubt."""
    words, place = flags.split(), record.place
    doubts = [word for word in words if word in ("unread", "mismatch")]
    unread = [Unread(f"{place}: an earlier evaluation flagged it as {word}.") for word in doubts]
    if decision.endswith("fail") and not doubts:
        unread.append(Unread(f"{place}: an earlier evaluation failed it, perhaps on more evidence.", "requirement"))
    is_invalid = "invalid" in words or (bool({"not-reproduced", "cmm-passed"} & {*words}) and decision != "pass")
    invalid = f"{place}: an earlier evaluation found it invalid, or disagreed with the CMM." if is_invalid else None
    return dataclasses.replace(
        record, unread=(*record.unread, *unread), invalid=record.invalid or invalid, is_filler="placeholder" in words
    )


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
