"""The `T` and `TA` statements that stand for a characteristic."""

from __future__ import annotations

import math

from ..inspection import PROFILE_TYPES, ZONE_TYPES, Characteristic, Feature, Vector
from ..reading.vectors import AXES
from ..text.rounding import plain_decimal
from .dimensions import figure
from .runs import PLANES
from .statements import Units
from .tolerances import TYPES, Tolerance

_WORDS = {kind: word for word, kind in reversed(TYPES.items())} | {
    "spherical-diameter": "DIAM", "spherical-radius": "RAD", "sphericity": "CIRLTY", "coaxiality": "CONCEN",
    "length": "CORTOL,LENGTH", "height": "CORTOL,HEIGHT", "depth": "CORTOL,DEPTH", "thickness": "WIDTH",
    "angular-coordinate": "CORTOL,ANGLE", "coordinate": "CORTOL",
}  # fmt: skip
# So many decimals tell a reader that nothing was rounded.
_FULL_DECIMALS = 10


def numbers(*values: float | None) -> str:
    """Fields at full precision, with no exponent. None is an empty field, and final ones are left out."""
    return ",".join("" if value is None else _exact(value) for value in values).rstrip(",")


def tolerance_lines(result: Characteristic, label: str, features: list[Feature]) -> list[str]:
    """The statements, or a single comment where DMIS has no form for the characteristic."""
    word = _WORDS.get(result.type)
    axis = _axis(result.direction)
    plane = next((name for name, axes in PLANES.items() if result.plane == AXES["xyz"[axes[2]]]), None)
    is_polar = result.radial or result.type == "angular-coordinate"
    if result.type in ("coordinate", "angular-coordinate"):
        is_possible = not any(result.origin) and (plane == "XYPLAN" if is_polar else axis is not None)
    elif result.type in ("distance", "angle-between"):
        is_possible = (result.plane is None or plane is not None) and (result.direction is None or axis is not None)
    else:
        is_possible = True
    if word is None or not is_possible:
        return _not_written(result, label, "")
    if result.type == "coordinate":
        word += ",RADIAL" if result.radial else f",{axis}"
    status = _status(result)
    if result.type in ZONE_TYPES or result.type == "point-profile":
        asked, found = _zone(result, status)
    elif result.type in ("distance", "angle-between"):
        reach = {"minimum": ",MIN", "maximum": ",MAX", None: ""}[result.reach]
        tail = f",{axis or 'PT2PT'}{reach}" if result.type == "distance" else ""
        tail += f",{plane}" if plane else ""
        asked, found = _between(result, status, tail)
    else:
        asked, found = _dimension(result, status, word, features)
    if not found:
        return _not_written(result, label, " with no feature to give its nominal")
    lines = [f"T({label})=TOL/{word},{asked}"] if asked else []
    if result.value is not None:
        lines.append(f"TA({label})=TOL/{word},{found}")
    elif status:
        lines.append(f"TA({label})=TOL/{word}{status}")
    lost = [
        *(["limits"] if result.limits and not asked else []),
        *(["projected zone"] if result.projected_length else []),
        *(["freedom to shift"] if result.orientation_only else []),
        *(["local values"] if _loses_extremes(result) else []),
        *(["criterion"] if result.criterion not in (None, "tangent") else []),
    ]
    return lines + [f"$$ not written: the {what} of {label}" for what in lost] or [
        f"$$ not written: {label}, which is empty"
    ]


def bare_result(label: str, status: str) -> str:
    """A result that has only its status, such as `,OUTOL`."""
    return f"TA({label})=TOL/OTHER{status}"


def _not_written(result: Characteristic, label: str, why: str) -> list[str]:
    """A value that is not known to be good leaves its status behind."""
    comment, status = f"$$ not written: {label}, a {result.type} of {result.value}{why}", _status(result)
    is_good = status == ",INTOL" or (not status and (result.value is None or result.limits is None))
    return [comment] if is_good else [bare_result(label, status), comment]


def _status(result: Characteristic) -> str:
    """INTOL or OUTOL, and a word of our own for a doubt that DMIS cannot hold. The reader passes neither word."""
    low, high = result.limits or (None, None)
    lost = [value for value in result.extremes or () if value is not None and _loses_extremes(result)]
    if result.type in PROFILE_TYPES and high is not None:
        low, high = result.zone_offset - high / 2, result.zone_offset + high / 2
    is_beyond = any((low is not None and value < low) or (high is not None and value > high) for value in lost)
    is_doubted = lost or result.unread or result.mismatch
    doubt = ",INVALID" if result.invalid or result.gauge or is_beyond else ",UNREAD" if is_doubted else ""
    return {"pass": ",INTOL", "fail": ",OUTOL", None: ""}[result.status] + doubt


def _loses_extremes(result: Characteristic) -> bool:
    return result.extremes is not None and (result.type not in PROFILE_TYPES or None in result.extremes)


def _exact(value: float) -> str:
    whole, _, decimals = plain_decimal(value).partition(".")
    return f"{whole}.{decimals.ljust(_FULL_DECIMALS, '0')}"


def _axis(direction: Vector | None) -> str | None:
    return next((f"{name.upper()}AXIS" for name, axis in AXES.items() if axis == direction), None)


def _scaled(result: Characteristic, *values: float) -> str:
    return numbers(*(math.degrees(value) if result.quantity == "angle" else value for value in values))


def _both_limits(result: Characteristic) -> tuple[float, float] | None:
    low, high = result.limits or (None, None)
    return None if low is None or high is None else (low, high)


def _dimension(result: Characteristic, status: str, word: str, features: list[Feature]) -> tuple[str, str]:
    """Limits are deviations from the feature's nominal, which is all that a reader has to go by."""
    tolerance = Tolerance(flags=set(word.split(",")))
    kind = {"thickness": "width"}.get(result.type, result.type.removeprefix("spherical-"))
    value, limits = result.value or 0.0, _both_limits(result)
    nominal, measured = (
        (figure(kind, tolerance, shape, Units()) for shape in (features[0].nominal, features[0].actual))
        if features
        else (None, None)
    )
    if nominal is None and measured is not None and abs(measured - value) < 1e-12:
        if result.nominal is None or abs(value - result.nominal) >= abs(value) / 2:
            return "", _scaled(result, value) + status
        nominal = result.nominal
    if nominal is None:
        return "", ""
    asked = _scaled(result, limits[0] - nominal, limits[1] - nominal) if limits else ""
    return asked, _scaled(result, value - nominal) + status


def _between(result: Characteristic, status: str, tail: str) -> tuple[str, str]:
    limits, value = _both_limits(result), result.value or 0.0
    lead = f"{status[1:]}," if status else ""
    if limits and result.nominal is not None:
        band = _scaled(result, limits[0] - result.nominal, limits[1] - result.nominal) + tail
        return f"NOMINL,{_scaled(result, result.nominal)},{band}", f"{lead}NOMINL,{_scaled(result, value)},{band}"
    if limits:
        band = _scaled(result, *limits) + tail
        return f"LIMIT,{band}", f"{lead}LIMIT,{_scaled(result, value)},{band}"
    return "", f"{lead}NOMINL,{_scaled(result, value)}{tail}"


def _zone(result: Characteristic, status: str) -> tuple[str, str]:
    value, (low, high) = result.value or 0.0, result.limits or (None, None)
    tail = "".join(
        f",DAT({datum.label}){f',{datum.modifier.upper()}' if datum.modifier else ''}" for datum in result.frame.datums
    )
    if result.type == "point-profile":
        return numbers(low, high) + tail if _both_limits(result) else "", numbers(value) + status + tail
    if result.type.endswith("profile"):
        centre = result.zone_offset if high is not None else 0.0
        asked = numbers(centre - high / 2, centre + high / 2) + tail if high is not None else ""
        deviations = centre - value / 2, centre + value / 2
        if result.extremes and not _loses_extremes(result):
            # Of the deviations and the width, the reader gets whichever reaches farther.
            worst = max(abs(deviation - centre) for deviation in result.extremes if deviation is not None)
            return asked, numbers(*(result.extremes if 2 * worst >= value - 1e-12 else deviations)) + status + tail
        return asked, numbers(*deviations) + status + tail
    along = _axis(result.direction) or (result.direction and f"VEC,{numbers(*result.direction)}")
    lead = ""
    if result.type == "position":
        lead = f"{along or ('2D' if result.zone == 'diametral' else '3D')},"
    else:
        tail += f",{along}" if along else ",PARPLN" if result.zone == "planar" else ""
        tail += ",TANGPL" if result.criterion == "tangent" else ""
    if result.type == "angularity":
        lead = f"{numbers(result.basic_angle and math.degrees(result.basic_angle))},"
    modifier = f",{result.modifier.upper()}" if result.modifier else ""
    maximum = f",MAX,{numbers(result.maximum_tolerance)}" if modifier and result.maximum_tolerance else ""
    bonus = f",{numbers(high + result.bonus)}" if modifier and high is not None and result.bonus is not None else ""
    asked = f"{lead}{numbers(high)}{modifier}{maximum}{tail}" if high is not None else ""
    return asked, f"{lead}{numbers(value)}{status}{modifier}{bonus}{tail}"
