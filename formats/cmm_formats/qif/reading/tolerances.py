"""Limits and tolerance zones, and the least and greatest local value that must keep to them."""

from __future__ import annotations

import math

from ...findings import Finding
from ...inspection import PROFILE_TYPES, ZONE_TYPES, Characteristic, Limits, Modifier, Zone
from ...plain_data import replace
from ...text.rounding import rounding_step
from ..vocabulary import MODIFIERS
from .account import Account
from .links import Aspects
from .nodes import ABSENT, Node
from .shapes import read_direction

_ZONES: dict[str, Zone] = {
    "DiametricalZone": "diametral",
    "SphericalZone": "spherical",
    "PlanarZone": "planar",
    "NonDiametricalZone": "planar",
}
NO_LIMITS = "there are no limits"
#: The form of the whole feature, where Value is that of a unit length or area.
_OVERALL = ("MaxStraightness", "MaxFlatness", "MaxCircularity", "MaxCylindricity")
_GLOBAL_SIZES = ("GG", "GX", "GN", "GC", "CC", "CA", "CV")


def read_value(node: Node, quantity: str) -> float | None:
    """A length in mm, an angle in radians, or any other number as it stands."""
    return {"length": node.length, "angle": node.angle}.get(quantity, node.number)()


def dimension_limits(tolerance: Node, nominal: float | None, quantity: str, account: Account) -> Limits | None:
    """Absolute limits, from an element with MinValue, MaxValue and DefinedAsLimit."""
    as_limit = account.use(tolerance["DefinedAsLimit"])
    source = account.use(tolerance["DefinitionId"]).target("Tolerance") or tolerance
    nodes = [account.use(source[name]) for name in ("MinValue", "MaxValue")]
    if source is not tolerance:
        account.close(source)
    low, high = (read_value(node, quantity) for node in nodes)
    if low is None and high is None:
        if tolerance.name == "Tolerance":
            raise source.flaw("has neither a minimum nor a maximum")
        return None
    if low is not None and high is not None and low > high:
        raise source.flaw("has its minimum above its maximum")
    if as_limit.text.lower() not in ("true", "1", "false", "0"):
        raise tolerance.flaw("does not say whether it holds limits or deviations")
    if as_limit.is_true:
        return low, high
    if nominal is None:
        raise tolerance.flaw("holds deviations from a nominal that the file does not give")
    kind = {"length": "linear", "angle": "angular"}.get(quantity)
    scale = source.first("MinValue", "MaxValue").scale(kind) if kind else 1.0

    def absolute(deviation: float | None) -> float | None:
        # Summed in the file's decimals, so that a value which is written as the limit is equal to it.
        return None if deviation is None else float(f"{(nominal + deviation) / scale:.14g}") * scale

    return absolute(low), absolute(high)


def with_zone(characteristic: Characteristic, definition: Node, account: Account) -> Characteristic:
    """Add what a geometric tolerance's definition, or one of its lower segments, says of the zone."""
    zone = account.attempt("either", NO_LIMITS, _zone_limits, definition, characteristic.type, account)
    limits, offset = zone or (None, 0.0)
    shape = next((account.enter(child) for child in definition["ZoneShape"] if child.name in _ZONES), ABSENT)
    # A round zone lies along its feature, so only a planar one needs the vector.
    vector, direction = account.use(shape["ZoneOrientationVector"]), None
    if _ZONES.get(shape.name) == "planar":
        direction = account.attempt("either", "it is not used", read_direction, vector, account.notes)
    modifier = read_modifier(definition["MaterialCondition"], account)
    projected = definition.first("ProjectedToleranceZoneValue", "ProjectedToleranceZone")
    return replace(
        characteristic,
        limits=limits,
        zone_offset=offset,
        zone=_ZONES.get(shape.name),
        direction=direction,
        modifier=modifier,
        maximum_tolerance=account.length(definition["MaximumToleranceValue"], "requirement"),
        projected_length=account.length(projected, "either"),
        orientation_only=account.flag(definition["OrientationOnly"]),
    )


def read_modifier(node: Node, account: Account) -> Modifier | None:
    """The material condition of a tolerance or datum."""
    word = node.text.upper()
    if word in MODIFIERS:
        account.use(node)
        if word.endswith("_RPR"):
            account.lose(node.remark("has the reciprocity requirement, which is not evaluated."), "allowance")
    return MODIFIERS.get(word)


def _zone_limits(definition: Node, characteristic_type: str, account: Account) -> tuple[Limits | None, float]:
    """The limits, and the offset of the zone's centre where the limits do not hold it."""
    disposition = account.use(definition.first("OuterDisposition", "UnequallyDisposedZone"))
    width = account.use(definition["ToleranceValue"]).length()
    if width is None:
        return None, 0.0
    if account.use(definition["ToPointToleranceValue"]):
        raise definition.flaw("has a zone whose width varies along the feature")
    if width < 0:
        account.notes.append(
            definition["ToleranceValue"].remark("is negative. A zone is a width, so its size is used.")
        )
        width = -width
    outer = definition["OuterDisposition"].length()
    offset = (disposition.length() or 0.0) if outer is None else outer - width / 2
    if characteristic_type == "point-profile":
        outer = offset + width / 2 if outer is None else outer
        return (round(outer - width, 14), outer), 0.0
    return (0.0, width), offset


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
