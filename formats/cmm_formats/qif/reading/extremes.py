"""The least and the greatest local value that a measurement gives beside its Value."""

from __future__ import annotations

import math

from ...findings import Finding
from ...inspection import PROFILE_TYPES, ZONE_TYPES, Characteristic, Limits
from ...reading.changes import replace
from ...text.rounding import rounding_step
from .account import Account
from .links import Aspects
from .nodes import ABSENT, Node
from .tolerances import read_value

#: The form of the whole feature, where Value is that of a unit length or area.
_OVERALL = ("MaxStraightness", "MaxFlatness", "MaxCircularity", "MaxCylindricity")
_GLOBAL_SIZES = ("GG", "GX", "GN", "GC", "CC", "CA", "CV")


def with_extremes(
    characteristic: Characteristic, measurement: Node, aspects: Aspects, account: Account
) -> Characteristic:
    """Add the extremes of a measurement or lower segment, where the limits hold for them."""
    if characteristic.type.endswith("-profile"):
        lows, highs = _deviations(characteristic, measurement, account)
    else:
        lows = _values(characteristic, account, measurement["MinValue"])
        highs = _values(characteristic, account, *(measurement[name] for name in ("MaxValue", *_OVERALL)))
    if not lows and not highs:
        return characteristic
    if reason := _limits_are_for_another_value(aspects):
        account.notes.append(Finding("qif-limits-not-for-local-values", element=reason.place))
        return characteristic
    extremes = (min(lows + highs) if lows else None, max(lows + highs) if highs else None)
    characteristic = replace(characteristic, extremes=extremes)
    return characteristic if measurement["Value"] else _with_worse_as_value(characteristic, measurement, account)


def judged_values(characteristic: Characteristic) -> list[float]:
    """The value and the extremes, each as it is compared with the limits."""
    extremes = [extreme for extreme in characteristic.extremes or () if extreme is not None]
    if characteristic.type in PROFILE_TYPES:
        extremes += [characteristic.value] if characteristic.value and characteristic.value < 0 else []
        extremes = [2 * abs(deviation - characteristic.zone_offset) for deviation in extremes]
    return extremes if characteristic.value is None else [characteristic.value, *extremes]


def excess(value: float, limits: Limits, characteristic: Characteristic) -> float:
    """How far a value lies beyond the nearer limit: negative within them. A zone's 0 is no limit."""
    low, high = limits
    if characteristic.type in ZONE_TYPES:
        low = None
    if characteristic.quantity == "angle" and (given := [limit for limit in limits if limit is not None]):
        middle = sum(given) / len(given)
        value = middle + math.remainder(value - middle, math.tau)
    return max(-math.inf if low is None else low - value, -math.inf if high is None else value - high)


def _values(characteristic: Characteristic, account: Account, *nodes: Node) -> list[float]:
    values = (
        account.attempt("requirement", "it is not used", read_value, account.use(node), characteristic.quantity)
        for node in nodes
        if node
    )
    return [value for value in values if value is not None]


def _deviations(profile: Characteristic, measurement: Node, account: Account) -> tuple[list[float], list[float]]:
    """A profile's candidates for the least and the greatest deviation along the normal."""
    negative = measurement["WorstNegativeDeviation"]
    lows = _values(profile, account, negative)
    highs = _values(profile, account, measurement["WorstPositiveDeviation"])
    if lows and highs and _is_magnitude(lows[0], highs[0], profile.value, negative.scale()):
        account.notes.append(negative.remark("only fits the other figures as a magnitude, and is taken as negative."))
        lows = [-lows[0]]
    points = _values(profile, account, *measurement["PointDeviations"].within("Deviation"))
    least, greatest = (_values(profile, account, measurement[name]) for name in ("MinValue", "MaxValue"))
    stated, width = least + greatest, (profile.limits or (None, None))[1]
    # These may be widths or deviations. No width is negative, and beyond the whole tolerance either is outside.
    if profile.type in PROFILE_TYPES and stated and min(stated) >= 0 and (width is None or max(stated) <= width):
        node = measurement.first("MaxValue", "MinValue")
        account.lose(node.remark("may be a deviation or the width of a zone, and is not evaluated."), "requirement")
        least = greatest = []
    return lows + points + least, highs + points + greatest


def _is_magnitude(negative: float, positive: float, value: float | None, scale: float) -> bool:
    """The schema lets the most negative deviation be positive, so only the other figures can tell."""
    if negative <= 0 or negative > positive or value is None:
        return negative > max(positive, 0)
    # Three numbers, each rounded by up to half a step.
    slack = 1.5 * rounding_step([number / scale for number in (negative, positive, value)]) * scale + 1e-9
    return abs(value - (positive + negative)) <= slack < abs(value - (positive - negative))


def _limits_are_for_another_value(aspects: Aspects) -> Node:
    """The element that ties the limits to a global size, to one statistic or to a zone that may move; else ABSENT."""
    definition = aspects.definition
    size = definition["DimensionModifiers/DeterminationModifier"]
    directive = aspects.nominal["MeasurementDirective/MeasurementDirectiveEnum"]
    reasons = (
        size.text.upper() in _GLOBAL_SIZES and size,
        definition["DimensionModifiers/SignificanceModifier"],
        directive.text.upper() in ("MINIMUM", "MAXIMUM", "AVERAGE") and directive,
        *(definition[name] for name in ("OffsetZone", "VariableAngle") if definition[name].is_true),
    )
    return next((reason for reason in reasons if isinstance(reason, Node) and reason), ABSENT)


def _with_worse_as_value(characteristic: Characteristic, measurement: Node, account: Account) -> Characteristic:
    limits = characteristic.limits or (characteristic.nominal or 0.0,) * 2
    value = max(judged_values(characteristic), key=lambda each: excess(each, limits, characteristic))
    account.notes.append(measurement.remark("has no Value, so the worse of its extremes stands for it."))
    needed = [limit is not None for limit in characteristic.limits or (None, None)]
    if characteristic.type in ZONE_TYPES:
        needed[0] = needed[1] and characteristic.type in PROFILE_TYPES
    if any(need and extreme is None for need, extreme in zip(needed, characteristic.extremes or (), strict=True)):
        account.lose(measurement.remark("gives no Value and only one extreme, so one side is unknown."), "requirement")
    return replace(characteristic, value=value)
