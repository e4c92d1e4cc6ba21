"""Finds the limits that the rows of a report mean, from what each row says twice.

Two tolerance figures can be read in several ways: 20 with 0.048 and -0.035 is 19.965 to 20.048 for one writer, and
20.035 to 20.048 for another. The row's deviation, amount out of tolerance and status rule meanings out. Among those
that remain, the file's other rows choose, and then the format's convention.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..errors import InputError
from ..findings import Finding, Quantity, at
from ..inspection import PROFILE_TYPES, SIZE_TYPES, ZONE_TYPES, Characteristic, Limits, Unread

Band = Literal["signed", "magnitude", "swapped", "swapped-magnitude", "below", "absolute"]
#: What a value column holds. `magnitude` is the value, of which the writer judges only the size.
Holds = Literal["value", "deviation", "magnitude"]


# From the nominal and the figures in the lower and the upper column, the two limits. A missing figure is infinite.
_BANDS: dict[Band, Callable[[float, float, float], tuple[float, float]]] = {
    "signed": lambda nominal, lower, upper: (nominal + lower, nominal + upper),
    "magnitude": lambda nominal, lower, upper: (nominal - (lower if lower > -math.inf else math.inf), nominal + upper),
    "swapped": lambda nominal, lower, upper: (nominal + upper, nominal + lower),
    "swapped-magnitude": lambda nominal, lower, upper: (nominal - upper, nominal + lower),
    "below": lambda nominal, lower, upper: (
        nominal - max(abs(lower), abs(upper)),
        nominal - min(abs(lower), abs(upper)),
    ),
    "absolute": lambda nominal, lower, upper: (min(lower, upper), max(lower, upper)),
}
# Three printed figures enter a comparison with a limit, each rounded by half a step.
_STEPS_OF_SLACK = 1.5
# Two different figures that both lie within this share of the nominal are limits, not deviations.
_NEAR_NOMINAL = 0.1


@dataclass(frozen=True, eq=False)
class ResultRow:
    """A characteristic as its row prints it, in mm or radians, before its limits are known."""

    #: With the value, nominal, status, resolution, modifier, bonus and a profile's extremes as they are written.
    result: Characteristic
    #: Such as `Line 12`.
    place: str
    #: The figures in the columns of the lower and the upper tolerance. None is no limit on that side.
    lower: float | None = None
    upper: float | None = None
    deviation: float | None = None
    #: The amount out of tolerance, with or without its sign.
    excess: float | None = None
    #: The meanings of the two figures that the format is known for, the usual one first. Any other needs proof.
    conventions: tuple[Band, ...] = ("signed",)
    #: The same for the value.
    holds: tuple[Holds, ...] = ("value",)
    #: Further values, written as the value is, that the row's status covers.
    beside: frozenset[float] = frozenset()
    #: The step of the most coarsely printed figure, where it is coarser than the value's.
    step: float = 0.0
    #: The figures under MIN and MAX, where they are not yet the characteristic's extremes.
    local: Limits = (None, None)
    #: If given, the file is refused with this where the row has no status, and nothing tells how it is to be read.
    remedy: str = ""

    @functools.cached_property
    def slack(self) -> float:
        return _STEPS_OF_SLACK * max(self.step, self.result.resolution) + 1e-9

    @functools.cached_property
    def is_two_sided_profile(self) -> bool:
        """Its figures limit the deviations from the nominal surface, not the value."""
        return self.result.type in PROFILE_TYPES and self.lower is not None

    @functools.cached_property
    def is_zone(self) -> bool:
        return self.result.type in ZONE_TYPES and not self.is_two_sided_profile


class _Way(NamedTuple):
    """One way to read a row: what its two tolerance figures are, and what its value column holds."""

    band: Band
    holds: Holds


@dataclass(frozen=True)
class _Meaning:
    """The limits and the value that a row means, if it is read in one way."""

    low: float
    high: float
    value: float | None
    deviation: float | None
    #: How far the worst value lies outside the limits; negative inside them.
    outside: float | None


def with_limits(rows: Sequence[ResultRow]) -> list[Characteristic]:
    """The characteristics of one file or run, each with its limits, its `mismatch`, and what stays unread of them."""
    meanings = [_meanings(row) for row in rows]
    agreeing = [
        {way: meaning for way, meaning in found.items() if not _disagreement(row, meaning)}
        for row, found in zip(rows, meanings, strict=True)
    ]
    proved = {way for each in zip(rows, meanings, agreeing, strict=True) for way in _proved_ways(*each)}
    possible = [
        {way: meaning for way, meaning in found.items() if way in proved or _is_usual(row, way)}
        for row, found in zip(rows, agreeing, strict=True)
    ]
    # A zone reads alike in every way, and so tells nothing.
    telling = [(row, found) for row, found in zip(rows, possible, strict=True) if found and not row.is_zone]
    refuted = Counter(way for row, found in telling for way in _ways(row) if way not in found)
    shown = {min(found, key=refuted.__getitem__) for _, found in telling}
    results = (
        _with_likeliest_limits(row, _not_ruled_out(row, found, refuted, shown))
        if found
        else _with_doubtful_limits(row, every, refuted)
        for row, every, found in zip(rows, meanings, possible, strict=True)
    )
    return list(map(_with_local_values, results, rows))


def _ways(row: ResultRow) -> tuple[_Way, ...]:
    """In order of preference."""
    return _all_ways(row.conventions, row.holds)


@functools.cache
def _all_ways(conventions: tuple[Band, ...], holds: tuple[Holds, ...]) -> tuple[_Way, ...]:
    every: dict[Holds, None] = dict.fromkeys((*holds, "magnitude"))
    return tuple(_Way(band, held) for held in every for band in dict.fromkeys((*conventions, *_BANDS)))


def _is_usual(row: ResultRow, way: _Way) -> bool:
    return way.band in row.conventions and way.holds in row.holds


def _meanings(row: ResultRow) -> dict[_Way, _Meaning]:
    ways = _ways(row)[:1] if row.is_zone else _ways(row)
    return {way: meaning for way in ways if (meaning := _meaning(row, way))}


def _meaning(row: ResultRow, way: _Way) -> _Meaning | None:
    """None where this way gives no limits, or ones that hold nothing."""
    result = row.result
    if row.is_zone:
        if row.upper is None or row.upper < 0 or not (row.upper or result.modifier):
            return None
        allowed = min(row.upper + (result.bonus or 0.0), result.maximum_tolerance or math.inf)
        outside = None if result.value is None else result.value - allowed
        return _Meaning(0.0, row.upper, result.value, result.value, outside)
    nominal = 0.0 if row.is_two_sided_profile else result.nominal
    if not (row.lower or row.upper) or (nominal is None and (way.band != "absolute" or way.holds != "value")):
        return None
    is_absolute = _look_absolute(row)
    if is_absolute != (way.band == "absolute") and (is_absolute or not (row.excess or _is_usual(row, way))):
        return None
    lower, upper = (-math.inf if row.lower is None else row.lower, math.inf if row.upper is None else row.upper)
    centre = abs(nominal or 0.0) if way.holds == "magnitude" else nominal or 0.0
    low, high = _BANDS[way.band](centre, lower, upper)
    if not high - low > 1e-12:
        return None
    written = (result.extremes or ()) if row.is_two_sided_profile else (result.value,)
    own = tuple(value for value in written if value is not None)
    against = way.holds, centre, low, high, result.quantity == "angle"
    excesses = [_outside(own, *against)] if own else []
    if row.beside and not row.is_two_sided_profile:
        excesses.append(_outside_once(row.beside, *against))
    outside = max(excesses, default=None)
    if row.is_two_sided_profile or result.value is None:
        value, deviation = result.value, None
    else:
        value = _as_value(result.value, way.holds, centre)
        deviation = None if nominal is None else _difference(row, value, centre)
    if way.holds == "magnitude" and (nominal or 0.0) < 0:
        low, high, value = -high, -low, value and -value
    return _Meaning(low, high, value, deviation, outside)


def _outside(written: Iterable[float], holds: Holds, centre: float, low: float, high: float, is_angle: bool) -> float:
    """How far the worst of the values lies outside the limits."""
    middle = (low + high) / 2 if math.isfinite(high - low) else centre
    offsets = (_as_value(value, holds, centre) - middle for value in written)
    turned = (middle + (math.remainder(offset, math.tau) if is_angle else offset) for offset in offsets)
    return max(max(low - value, value - high) for value in turned)


# Each of a row's parts asks the same about all the others.
_outside_once = functools.lru_cache(maxsize=64)(_outside)


def _look_absolute(row: ResultRow) -> bool:
    nominal = row.result.nominal
    if not nominal or row.lower is None or row.upper is None or row.lower == row.upper:
        return False
    return max(abs(row.lower - nominal), abs(row.upper - nominal)) < _NEAR_NOMINAL * abs(nominal)


def _as_value(written: float, holds: Holds, nominal: float) -> float:
    return nominal + written if holds == "deviation" else abs(written) if holds == "magnitude" else written


def _difference(row: ResultRow, value: float, other: float) -> float:
    """Angles that differ by whole turns are the same."""
    return math.remainder(value - other, math.tau) if row.result.quantity == "angle" else value - other


def _deviation_agrees(row: ResultRow, deviation: float | None) -> bool:
    return row.deviation is None or deviation is None or abs(_difference(row, row.deviation, deviation)) <= row.slack


def _disagreement(row: ResultRow, meaning: _Meaning) -> str:
    """Which of the row's figures contradicts the meaning, if any."""
    result, outside = row.result, meaning.outside
    if not _deviation_agrees(row, meaning.deviation):
        return "deviation"
    if outside is None:
        return ""
    bearings = {unread.bearing for unread in result.unread}
    # What was not read may be why the CMM is kinder or harsher than the figures.
    may_be_kinder = bool(bearings & {"allowance", "either"}) or (result.modifier is not None and result.bonus is None)
    may_be_harsher = bool(bearings & {"requirement", "either"} or (result.extremes and not row.is_two_sided_profile))
    if row.excess is not None and not row.is_two_sided_profile:
        # The amount itself is rounded, and so is a bonus.
        more, slack = abs(row.excess) - max(outside, 0.0), row.slack * 5 / 3
        if (more > slack and not may_be_harsher) or (more < -slack and not may_be_kinder):
            return "amount out of tolerance"
    if result.status == "pass" and outside > row.slack and not may_be_kinder:
        return "status"
    return "status" if result.status == "fail" and outside < -row.slack and not may_be_harsher else ""


def _proved_ways(row: ResultRow, every: dict[_Way, _Meaning], agreeing: dict[_Way, _Meaning]) -> list[_Way]:
    """The unusual ways that this row speaks for. A bare pass or failure is no proof: too many ways would fit it."""
    if any(_is_usual(row, way) for way in agreeing) or row.result.unread:
        return []
    usual = [meaning for way, meaning in every.items() if _is_usual(row, way)]
    if row.excess:
        return [way for way in agreeing if way.holds in row.holds] or list(agreeing)
    if not usual:
        return [way for way in agreeing if way.holds in row.holds]
    if not any(_deviation_agrees(row, meaning.deviation) for meaning in usual):
        return [way for way in agreeing if way.band in row.conventions]
    return []


def _not_ruled_out(
    row: ResultRow, found: dict[_Way, _Meaning], refuted: Counter[_Way], shown: set[_Way]
) -> list[_Meaning]:
    """The likeliest meaning, and then those that neither the row nor the rest of the file rules out."""
    best = min(found, key=refuted.__getitem__)
    # Limits that leave out the nominal are rare enough for the format's other conventions to stay in play.
    is_rare = not found[best].low <= (row.result.nominal or 0.0) <= found[best].high
    in_play = [way for way in found if not _is_usual(row, best) or (is_rare and _is_usual(row, way))]
    rivals = [way for way in found if way in shown or (way in in_play and not refuted[way])]
    return [found[way] for way in dict.fromkeys((best, *rivals))]


def _with_likeliest_limits(row: ResultRow, meanings: list[_Meaning]) -> Characteristic:
    """Meanings that leave the value the same room decide it alike, whatever its uncertainty."""
    best = meanings[0]
    rivals = [other for other in meanings if abs((other.outside or 0.0) - (best.outside or 0.0)) > 1e-9]
    if not rivals:
        return _with_meaning(row, best)
    if row.result.status == "pass":
        best, *rivals = sorted((best, *rivals), key=lambda meaning: -(meaning.outside or 0.0))
    one, other = _quoted(row, best), _quoted(row, rivals[0])
    if row.remedy and row.result.status is None and not row.result.invalid:
        problem = f"the sign of a tolerance is not certain: it can be read as {one} or as {other}"
        raise InputError(problem, place=row.place[0].lower() + row.place[1:], remedy=row.remedy)
    return with_unread(_with_meaning(row, best), at(row.place, Finding("ambiguous-limits", one=one, other=other)))


def _with_doubtful_limits(row: ResultRow, every: dict[_Way, _Meaning], refuted: Counter[_Way]) -> Characteristic:
    """No meaning agrees with the row, or there is none."""
    result = row.result
    usual = [way for way in every if _is_usual(row, way)]
    if usual:
        meaning = every[min(usual, key=refuted.__getitem__)]
        said = Finding("row-contradicts-limits", figure=_disagreement(row, meaning), limits=_quoted(row, meaning))
        return dataclasses.replace(_with_meaning(row, meaning), mismatch=result.mismatch or at(row.place, said))
    if result.value is not None and result.nominal is not None:
        value = _as_value(result.value, row.holds[0], result.nominal)
        deviations = (value - result.nominal, abs(value) - abs(result.nominal))
        result = dataclasses.replace(result, value=value)
        if not any(_deviation_agrees(row, deviation) for deviation in deviations):
            result = dataclasses.replace(result, mismatch=f"{row.place}: its deviation is not its value less nominal.")
    if result.limits is None and (row.lower or row.upper or result.status):
        return with_unread(result, f"{row.place}: it has a tolerance or a status, and its limits could not be read.")
    return result


def _with_meaning(row: ResultRow, meaning: _Meaning) -> Characteristic:
    if row.is_zone and meaning.value is not None and meaning.value < 0 and not row.result.invalid:
        words = f"{row.place}: its value is negative, which the width of a zone cannot be."
        if -meaning.value > meaning.high:
            return dataclasses.replace(row.result, limits=(0.0, meaning.high), invalid=words)
        if row.result.type not in PROFILE_TYPES and meaning.value < -row.slack:
            row = dataclasses.replace(row, result=with_unread(row.result, words, "requirement"))
    if not row.is_two_sided_profile:
        low, high = (limit if math.isfinite(limit) else None for limit in (meaning.low, meaning.high))
        return dataclasses.replace(row.result, value=meaning.value, limits=(low, high))
    if not math.isfinite(meaning.high - meaning.low):
        return with_unread(row.result, f"{row.place}: only one side of its zone is given.")
    zone: Limits = (0.0, meaning.high - meaning.low)
    result = dataclasses.replace(row.result, limits=zone, zone_offset=(meaning.high + meaning.low) / 2)
    if result.extremes and None not in result.extremes:
        return result
    what = f"{row.place}: its tolerance limits the least and the greatest deviation, which the file does not give."
    return with_unread(result, what, "either" if result.zone_offset else "requirement")


def _quoted(row: ResultRow, meaning: _Meaning) -> Finding:
    quantity = row.result.quantity

    def rounded(figure: float) -> float:
        return round(math.degrees(figure) if quantity == "angle" else figure, 9)

    def with_unit(figure: float) -> Quantity | float:
        if quantity == "other":
            return rounded(figure)
        return Quantity(rounded(figure), "deg" if quantity == "angle" else "mm")

    limits = Finding("quoted-limits", low=rounded(meaning.low), high=with_unit(meaning.high))
    if meaning.value is None:
        return limits
    return Finding("quoted-value-and-limits", value=with_unit(meaning.value), limits=limits)


def _with_local_values(result: Characteristic, row: ResultRow) -> Characteristic:
    """The limits of a size hold for its MIN and MAX. Of other types they are named where they would break a limit."""
    local = [value for value in row.local if value is not None]
    if not local or result.value is None or result.limits is None:
        return result
    least, greatest = (result.value if value is None else value for value in row.local)
    if result.type in SIZE_TYPES | {"point-profile"} and least - row.slack <= result.value <= greatest + row.slack:
        return dataclasses.replace(result, extremes=row.local)
    low, high = result.limits
    if result.type in PROFILE_TYPES:
        local = [2 * abs(value) for value in local]
    elif result.type in ZONE_TYPES:
        local = [max(local) - min(local)]
    is_below = low is not None and min(local) < low - row.slack
    if is_below or (high is not None and max(local) > high + (result.bonus or 0.0) + row.slack):
        what = f"{row.place}: its MAX or MIN lies beyond the limits, and the report does not say that they hold for it."
        return with_unread(result, what, "requirement")
    return result


def with_unread(
    result: Characteristic, what: str, bearing: Literal["requirement", "allowance", "either"] = "either"
) -> Characteristic:
    """The characteristic, with one more thing that was not used."""
    return dataclasses.replace(result, unread=(*result.unread, Unread(what, bearing)))
