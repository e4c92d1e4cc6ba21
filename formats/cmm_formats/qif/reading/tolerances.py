"""Limits and tolerance zones."""

from __future__ import annotations

from ...inspection import Characteristic, Limits, Modifier, Zone
from ...reading.changes import replace
from ..vocabulary import MODIFIERS
from .account import Account
from .nodes import ABSENT, Node
from .shapes import read_direction

_ZONES: dict[str, Zone] = {
    "DiametricalZone": "diametral",
    "SphericalZone": "spherical",
    "PlanarZone": "planar",
    "NonDiametricalZone": "planar",
}
NO_LIMITS = "there are no limits"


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
