"""Finds the type, unit, figures and status of the characteristic in one record. Its limits are settled afterwards."""

from __future__ import annotations

import dataclasses
import functools
import math
import re
from collections.abc import Callable, Iterator, Mapping

from ..findings import Finding, at
from ..inspection import ANGLE_TYPES, PROFILE_TYPES, ZONE_TYPES, Characteristic, Datum, DatumFrame, Modifier, Unread
from ..iso286 import fit_limits
from ..log import Log
from ..options import ReadOptions
from ..reading.identity import balloon_in
from ..reading.vectors import AXES
from ..reading.words import MODIFIERS, Verdict, is_blank, said_of_excess, strictest, written_verdict
from ..text.decoding import excerpt, first_match, printed_step
from .limits import Band, ResultRow, with_unread
from .notation import Figure, KindOfQuantity, figure, quantity_of
from .record import (
    FIGURES,
    LIMITS,
    TOLERANCES,
    Record,
    has_limits,
    spelled_out_cells,
    types_named,
    without_form_fillers,
)
from .type_words import OTHER, ROUGHNESS, type_of_cell, types_in

_ANGLES = ANGLE_TYPES | {"half-angle"}
_MODIFIER_SIGNS: dict[Modifier, str] = {"mmc": r"Ⓜ|\(M\)|\bMMC\b", "lmc": r"Ⓛ|\(L\)|\bLMC\b"}
_SIGN_REMEDY = 'Set [input] lower_tolerance = "signed" or "magnitude", or add a column with the status.'


def row_of(record: Record, scale: float, step: Callable[[str], float], options: ReadOptions, log: Log) -> ResultRow:
    """`scale` is the millimetres in the file's unit. The row's id is its name, and is still to be made unique."""
    place, name, stated, record = record.place, _name(record), figure(record["nominal"]), without_form_fillers(record)
    cells, unread = spelled_out_cells(record, log)
    written = {key: found for key in FIGURES if (found := figure(cells.get(key, "")))}
    # A tolerance may be in µm where its value is in mm.
    units = (each.unit for key, each in written.items() if key in ("value", "nominal") or each.unit == "°")
    unit = cells.get("unit") or next(filter(None, units), "")
    kind, quantity = _type_and_quantity(record, {key: each.value for key, each in written.items()}, unit, options)
    source = "deviation" if "value" not in cells else "value"
    status, invalid = _status(record, source in written, options)
    if source not in written and not written.keys() & {*TOLERANCES, *LIMITS} and not invalid:
        kind, quantity, unread = "attribute" if kind == "dimension" else kind, "other", []
    if kind == "dimension" and quantity == "length":
        log.assume(Finding("assumed-type"))

    def factor(key: str) -> float:
        # The row's own unit outranks a heading, unless that heading differs from the one of the values.
        heading, usual = record.units.get(key, ""), record.units.get("value", "")
        own = (written[key].unit, heading if heading != usual else "", unit, usual)
        per_unit = next((per for said, per in map(quantity_of, own) if said == quantity), None)
        return {"length": per_unit or scale, "angle": math.radians(per_unit or 1.0)}.get(quantity, 1.0)

    figures = {key: each.value * factor(key) for key, each in written.items()}
    if cells.get("fit") and not has_limits(cells):
        is_metric = quantity == "length" and "nominal" in written and factor("nominal") == 1
        limits = fit_limits(cells["fit"], figures["nominal"]) if is_metric else None
        figures |= dict(zip(LIMITS, limits or (), strict=False))
        if limits is None:
            unread.append(Unread(f"{place}: the limits of the fit '{excerpt(cells['fit'])}' are not known."))
    if source == "deviation" and source in written and ("nominal" in written or not figures.get("lower_limit", 0) > 0):
        figures["value"] = figures["deviation"] + figures.get("nominal", 0.0)
        if stated and stated.value and "nominal" not in written:
            unread.append(
                Unread(f"{place}: its nominal was read as its tolerance, and its deviation may be from that.")
            )
    unread += _unreadable(record, cells, written, quantity)
    to_row = factor(source) if source in written else 0.0
    is_sexagesimal = quantity == "angle" and "'" in record[source]
    axis = re.search(r"(?i)^([xyz])$", record["axis"]) if kind == "coordinate" else None
    result = Characteristic(
        name,
        name,
        kind,
        quantity,
        figures.get("value"),
        status=strictest(*status),
        named_features=((record["feature"], "other"),)
        if record["feature"] and _is_of_one_feature(record, kind)
        else (),
        frame=DatumFrame(tuple(map(_datum, filter(None, re.split(r"[|,;\s]+", record["datums"]))))),
        direction=AXES[axis[1].lower()] if axis else None,
        resolution=(1 / 3600 if is_sexagesimal else step(written[source].digits)) * to_row if to_row else 0.0,
        unread=(*record.unread, *unread),
        invalid=record.invalid or invalid,
        mismatch=record.mismatch,
        gauge=record["gauge"] or None,
        balloon=re.sub(r"^[# ]+|(?<=[0-9])\.0$", "", record["balloon"]) or balloon_in(name),
    )
    steps = (printed_step(written[key].digits) * factor(key) for key in ("deviation", "excess") if key in written)
    row = ResultRow(
        result,
        place,
        deviation=figures.get("deviation"),
        excess=figures.get("excess"),
        beside=_values(record.beside, to_row),
        step=max(steps, default=0.0),
        local=(figures.get("minimum"), figures.get("maximum")),
        remedy=_SIGN_REMEDY,
    )
    if kind in ZONE_TYPES and not (kind in PROFILE_TYPES and _lower(figures)):
        return _as_zone(row, record, figures)
    lower = cells.get("lower_tolerance", "")
    is_signed = lower != record["lower_tolerance"] or (lower[:1] == "+" and lower != cells.get("upper_tolerance"))
    return _as_dimension(row, figures, "signed" if is_signed else options.lower_tolerance)


@functools.lru_cache(maxsize=64)
def _values(cells: frozenset[str], factor: float) -> frozenset[float]:
    """Every part of a row asks for those of all the others, so they are read once."""
    return frozenset(found.value * factor for cell in cells if (found := figure(cell)))


def _name(record: Record) -> str:
    name = record["name"] or record["feature"] or record["description"]
    balloon, required = record["balloon"], record["requirement"]
    # Balloon 1 before .750 must not read as 1.750.
    name = name or (f"#{balloon.lstrip('# ')}: {required}" if balloon and required else balloon or required)
    name = name or record["type"]
    axis = record["axis"] if record["axis"].upper() != "M" else ""
    return ".".join(filter(None, (name, axis))) or record.place.upper().replace(" ", "")


def _is_of_one_feature(record: Record, kind: str) -> bool:
    """Whether a program or point list with that feature would be enough to evaluate it."""
    return kind in ("diameter", "radius", "flatness", "circularity", "cylindricity") and "," not in record["feature"]


def _datum(word: str) -> Datum:
    return Datum(re.sub(r"[ⓂⓁ]|\([ML]\)", "", word), modifier=_modifier(word))


def _modifier(text: str) -> Modifier | None:
    return next((name for name, sign in _MODIFIER_SIGNS.items() if re.search(sign, text)), None)


def _type_and_quantity(
    record: Record, figures: Mapping[str, float], unit: str, options: ReadOptions
) -> tuple[str, KindOfQuantity]:
    """The type and quantity. A word counts only if the unit and the figures suit it."""
    said = quantity_of(unit)[0] if unit else None
    stated = first_match(options.types, _name(record), record["type"], record["balloon"])
    # What cmmu itself writes for a type that the model lacks.
    own = record["type"] if re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", record["type"]) else ""
    is_unitless = "unit" in record.cells and not unit
    candidates = types_named(record)
    if own and ("-" in own or (is_unitless and not types_in(own))) and not type_of_cell(own):
        return stated or own, _quantity(stated) if stated else said or "other"
    for kind in [stated] if stated else candidates:
        if kind in PROFILE_TYPES and _lower(figures) and not {"minimum", "maximum"} <= figures.keys():
            kind = "point-profile"
        if stated or kind == ROUGHNESS or (said in (None, _quantity(kind)) and _suits(kind, figures)):
            return kind, _quantity(kind)
    if said in ("angle", "other"):
        return "angle-between" if said == "angle" else own or OTHER, said
    return "coordinate" if "position" in candidates else "dimension", "length"


def _quantity(kind: str) -> KindOfQuantity:
    return "other" if kind in (OTHER, ROUGHNESS) else "angle" if kind in _ANGLES else "length"


def _lower(figures: Mapping[str, float]) -> float | None:
    return figures.get("lower_limit", figures.get("lower_tolerance"))


def _suits(kind: str, figures: Mapping[str, float]) -> bool:
    """`Position of the slot`, at 45 ± 0.1, is no zone."""
    if kind not in ZONE_TYPES or (kind in PROFILE_TYPES and _lower(figures)):
        return True
    has_nominal = bool(figures.get("nominal")) and "upper_limit" not in figures
    may_be_signed = kind in ("position", "symmetry") or figures.get("lower_limit", 0.0) > 0
    # As a length with only an upper limit, a negative value of any size would pass.
    upper = figures.get("upper_limit", figures.get("upper_tolerance", -1.0))
    is_capped = _lower(figures) is None and upper >= 0 and figures.get("nominal", 0.0) in (0.0, upper)
    return not (has_nominal or (figures.get("value", 0.0) < 0 and not is_capped) or (_lower(figures) and may_be_signed))


def _status(record: Record, has_value: bool, options: ReadOptions) -> tuple[list[Verdict | None], str | None]:
    """All that is said of it, and why it is invalid, if so. In place of a value there may be a word such as `OK`."""
    words = [word for word in (record["status"], record["value"] * (not has_value)) if not is_blank(word)]
    verdicts = [first_match(options.statuses, word) or written_verdict(word) for word in words]
    strange = next((word for word, verdict in zip(words, verdicts, strict=True) if verdict in (None, "invalid")), None)
    is_judged = has_value and any(record[key] for key in (*TOLERANCES, *LIMITS, "tolerance", "requirement"))
    excess = said_of_excess(record["excess"])
    verdicts += [excess if is_judged or excess == "fail" else None, *record.verdicts]
    if strange is None:
        return verdicts, None
    if strange == record["value"]:
        return verdicts, at(record.place, Finding("unknown-word-for-value", word=excerpt(strange)))
    return verdicts, at(record.place, Finding("unknown-status-word", word=excerpt(strange)))


def _unreadable(
    record: Record, cells: Mapping[str, str], read: Mapping[str, Figure], quantity: KindOfQuantity
) -> Iterator[Unread]:
    for found in read.values():
        is_own = found.unit and found.unit not in record.units.values()
        if is_own and quantity != "other" and quantity_of(found.unit)[0] != quantity:
            yield Unread(f"{record.place}: the unit '{found.unit}' does not suit its {quantity}.")
    for key in FIGURES[1:]:
        cell = cells.get(key, "")
        is_word = (key == "excess" and said_of_excess(cell)) or cell.upper() in MODIFIERS
        if cell and key not in read and not is_word:
            yield Unread(f"{record.place}: its {key.replace('_', ' ')}, '{excerpt(cell)}', is not a number.")


def _as_zone(row: ResultRow, record: Record, figures: Mapping[str, float]) -> ResultRow:
    """A tolerance is without its bonus, and a limit is with it."""
    words = " ".join(record[key] for key in ("nominal", "tolerance", "requirement"))
    bonus, upper = figures.get("bonus"), figures.get("upper_tolerance")
    if "upper_limit" in figures:
        upper = max(figures["upper_limit"] - (bonus or 0.0), 0.0)
    modifier = _modifier(words) or ("mmc" if bonus else None)
    result = dataclasses.replace(row.result, modifier=modifier, bonus=bonus if modifier else None)
    if _lower(figures) and not upper:
        result = with_unread(result, f"{row.place}: its zone has a lower tolerance, and no upper one.")
    return dataclasses.replace(
        row, result=result, upper=upper, deviation=None if figures.get("nominal") else row.deviation
    )


def _as_dimension(row: ResultRow, figures: Mapping[str, float], sign: Band | None) -> ResultRow:
    nominal, value, place = figures.get("nominal"), figures.get("value"), row.place
    lower, upper = (figures.get(key) for key in TOLERANCES)
    low, high = (figures.get(key) for key in LIMITS)
    if nominal is None and value is not None and row.deviation is not None:
        nominal = value - row.deviation
    elif nominal is None and (lower or upper) and abs(value or 0.0) <= 3 * max(abs(lower or 0.0), abs(upper or 0.0)):
        # With no nominal, only a value of the size of its tolerance can be a deviation from zero.
        nominal = 0.0
    result = dataclasses.replace(row.result, nominal=nominal)
    if figures.get("bonus"):
        result = with_unread(result, f"{place}: its bonus is not used, since it is no zone.", "allowance")
    if result.type in PROFILE_TYPES:
        result, row = dataclasses.replace(result, extremes=row.local), dataclasses.replace(row, local=(None, None))
    limits = [abs(limit) for limit in (low, high) if limit is not None]
    if len(limits) == 2 and nominal and max(limits) < abs(nominal) / 2:
        # The headings say limits, and the figures are deviations.
        lower, upper = (low, high) if (lower, upper) == (None, None) else (lower, upper)
    elif limits:
        result = _checked_against_tolerances(result, row, (low, high), (lower, upper))
        if nominal and not result.type.endswith("-profile") and _may_be_deviations(nominal, low, high):
            result = with_unread(result, f"{place}: its limits do not suit its nominal, and may be deviations.")
        result = dataclasses.replace(result, limits=(low, high) if any(limits) or len(limits) == 1 else None)
        return dataclasses.replace(row, result=result, lower=low, upper=high, conventions=("absolute",))
    conventions: tuple[Band, ...] = (sign,) if sign else ("signed", "magnitude")
    if not sign and nominal and lower and upper and 0 < lower <= nominal <= upper and lower < upper:
        conventions += ("absolute",)
    if (lower is None) != (upper is None):
        conventions = (sign or ("magnitude" if (lower or 0.0) > 0 else "signed"),)
        if value is not None and nominal and (value < nominal if lower is None else value > nominal):
            what = f"{place}: it lies on the side of its nominal that has no tolerance, which may stand for 0."
            result = with_unread(result, what, "requirement")
    return dataclasses.replace(row, result=result, lower=lower, upper=upper, conventions=conventions)


def _may_be_deviations(nominal: float, low: float | None, high: float | None) -> bool:
    """Of the figures under headings that say limits. A press fit's or a thread's are a narrow band away from 0."""
    if low is None or high is None:
        return abs(low or high or 0.0) < abs(nominal) / 2 and (high is not None or (low or 0.0) * nominal <= 0)
    least, greatest = sorted((low, high))
    return not least <= nominal <= greatest and greatest - least > min(abs(low), abs(high))


def _checked_against_tolerances(
    result: Characteristic, row: ResultRow, limits: tuple[float | None, ...], tolerances: tuple[float | None, ...]
) -> Characteristic:
    """A row with both limits and tolerances says them twice."""
    pairs = [(limit, each) for limit, each in zip(limits, tolerances, strict=True) if limit is not None and each]
    gaps = [abs(abs(limit - result.nominal) - abs(each)) for limit, each in pairs if result.nominal is not None]
    if max(gaps, default=0.0) <= row.slack + 1e-6:
        return result
    return dataclasses.replace(result, mismatch=f"{row.place}: its limits are not its nominal with its tolerances.")
