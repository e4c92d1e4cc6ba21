"""The CMM's own verdicts, and whether each follows from the value and the limits as they were read."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Literal

from ...inspection import GLOBAL_SIZES, ZONE_TYPES, Characteristic, Limits, Unread
from ...plain_data import replace
from ..vocabulary import NO_STATUS, WORST_FIRST
from .account import Account
from .document import own_format
from .nodes import Node, or_none
from .tolerances import excess, judged_values

_PASSES = ("PASS", "PASSED", "OK", "GOOD", "ACCEPT", "ACCEPTED", "CONFORMING", "INTOL", "INTOLERANCE")
_FAILS = (
    "FAIL", "FAILED", "REWORK", "SCRAP", "NOK", "NOTOK", "NG", "BAD", "REJECT", "REJECTED", "NONCONFORMING", "OOT",
    "OUTOL", "OUTTOL", "OUTOFTOL", "OUTOFTOLERANCE",
)  # fmt: skip
_VERDICTS: dict[str, Literal["pass", "fail"]] = {**dict.fromkeys(_PASSES, "pass"), **dict.fromkeys(_FAILS, "fail")}
_NEEDS_NO_VERDICT = ("BASIC", "BASICORTED", "TED", "REF", "REFERENCE", NO_STATUS.replace(" ", "").upper())
#: No verdict was formed. That is as it should be for a value without a tolerance.
_NOT_JUDGED = ("NOTANALYZED", "UNDEFINED", "")
#: The schema demands a status of each part, so these are what a writer that forms none must say.
_PART_NOT_JUDGED = ("UNKNOWN", "NOTCALCULATED", *_NOT_JUDGED, *_NEEDS_NO_VERDICT)
_NO_DESIGNATOR = ("", "NA", "NONE", "NO", "FALSE", "0")
#: Another interpretation is taken only if it brings all the figures this many times nearer to the nominal.
_MUCH_NEARER = 4


def with_status(characteristic: Characteristic, measurement: Node, account: Account) -> Characteristic:
    """Add the verdict of a measurement or lower segment, once its limits are known."""
    node = account.use(_stated(account.enter(measurement["Status"])))
    word = _word(node)
    status, invalid = _VERDICTS.get(word), None
    if node and not status and word not in _NEEDS_NO_VERDICT:
        untoleranced = word in _NOT_JUDGED and characteristic.limits is None
        # Our first format wrote NOT_ANALYZED where the input had no status.
        if not untoleranced and not (word == "NOTANALYZED" and own_format(node.file) == 1):
            invalid = node.remark(f"is '{node.token[:60]}', which is neither a pass nor a fail.")
    designator = account.use(measurement["NonConformanceDesignator"])
    if _word(designator) not in _NO_DESIGNATOR and status != "fail":
        account.notes.append(designator.remark("marks it as non-conforming, which counts as the CMM's fail."))
        status = "fail"
    datums = account.use(measurement["DatumsOk"])
    if datums and not datums.is_true:
        doubt = datums.remark("says that a datum feature did not pass.")
        if status == "fail":
            account.lose(doubt, "requirement")
        else:
            invalid = invalid or doubt
    return replace(characteristic, status=status, invalid=invalid or characteristic.invalid)


def part_status(results: Node, notes: list[str]) -> Literal["pass", "fail", "invalid"] | None:
    """The worst that is said of the inspection, of its workpiece and of its groups of characteristics."""
    components = (or_none(reference.target, "ActualComponent") for reference in results["ActualComponentIds"])
    whole = [results["InspectionStatus"], *(component["Status"] for component in components if component)]
    groups = results["MeasuredCharacteristics/CharacteristicGroupStatuses"].within("Status")
    found = set()
    for holder in (*whole, *groups):
        node = _stated(holder)
        if _word(node) in _PART_NOT_JUDGED:
            continue
        verdict = _VERDICTS.get(_word(node), "invalid")
        if verdict == "invalid" or (verdict == "fail" and holder in groups):
            notes.append(node.remark(f"is '{node.token[:60]}', which counts against the whole part."))
        if verdict != "pass" or holder in whole:
            found.add(verdict)
    return next((verdict for verdict in WORST_FIRST if verdict in found), None)


def _stated(status: Node) -> Node:
    """The element with the word: the enumeration's or the free text."""
    return next(iter(status), status)


def _word(node: Node) -> str:
    return re.sub(r"[\s_./-]", "", node.text).upper()


def checked(characteristic: Characteristic, measurement: Node, *, fails_elsewhere: bool) -> Characteristic:
    """`fails_elsewhere` is for a composite with a lower segment that may be why its one status is a fail."""
    c = characteristic
    if c.placeholder_for or c.invalid or _agrees(c) or (c.status == "fail" and fails_elsewhere):
        return c
    others = [(other, how) for other, how in _other_interpretations(c) if _agrees(other)]
    # A 0 may only fill the place of a value, and must not become the nominal.
    evident = [
        (other, how)
        for other, how in others
        if _MUCH_NEARER * _reach(other) <= _reach(c) and (other.limits != c.limits or all(judged_values(c)))
    ]
    status = measurement["Status"] or measurement
    if len(evident) == 1:
        other, how = evident[0]
        return replace(other, notes=(*c.notes, status.remark(f"and the nominal show that {how}, and so it is read.")))
    unread = c.unread
    if others and c.status == "pass":
        unread += (Unread(status.remark(f"would fit if {others[0][1]}, so the limits are in doubt.")),)
    value = f" ({measurement['Value'].token})" if measurement["Value"] else ""
    verdict, side = ("passes", "outside") if c.status == "pass" else ("fails", "within")
    mismatch = measurement.remark(f"{verdict} it, but what was measured{value} lies {side} the limits as read.")
    return replace(c, unread=unread, mismatch=mismatch)


def _agrees(c: Characteristic) -> bool:
    """Whether the status can follow from the figures, with their rounding and all that was not read."""
    values = judged_values(c)
    if not c.status or not c.limits or not values:
        return True
    low, high = c.limits
    if high is not None and c.type in ZONE_TYPES:
        # Only a pass can be explained by a bonus that the file does not state.
        unknown = math.inf if c.status == "pass" and c.modifier and c.bonus is None else 0.0
        high = min(high + (max((c.bonus or 0.0, *c.bonuses)) or unknown), max(high, c.maximum_tolerance or math.inf))
    worst = max(excess(value, (low, high), c) for value in values)
    slack = c.resolution * (1.0 if c.bonus else 0.5) + 1e-9
    bearings = {item.bearing for item in c.unread}
    if c.status == "fail":
        # The value need not be all that the CMM judged.
        asks_more = (
            c.per_unit
            or len(set(c.bonuses)) > 1
            or any(GLOBAL_SIZES.get(m, m) != c.criterion for m in c.size_modifiers)
        )
        return worst >= -slack or bool(asks_more) or bool(bearings - {"allowance"})
    return worst <= slack or bool(bearings - {"requirement"}) or any(datum.modifier for datum in c.frame.datums)


def _other_interpretations(c: Characteristic) -> Iterator[tuple[Characteristic, str]]:
    """The dimension as it would be, had its writer mixed up deviations and absolute values."""
    nominal = c.nominal
    if not nominal or c.value is None or c.type in ZONE_TYPES or c.type == "point-profile":
        return
    yield replace(c, limits=_moved(c.limits, nominal)), "the limits are deviations from the nominal"
    yield replace(c, limits=_moved(c.limits, -nominal)), "the tolerances are absolute limits"
    extremes = _moved(c.extremes, nominal)
    yield replace(c, value=round(c.value + nominal, 12), extremes=extremes), "the value is a deviation from the nominal"
    if extremes:
        yield replace(c, extremes=extremes), "MinValue and MaxValue are deviations from the nominal"


def _moved(pair: Limits | None, by: float) -> Limits | None:
    if pair is None:
        return None
    low, high = (None if each is None else round(each + by, 12) for each in pair)
    return low, high


def _reach(c: Characteristic) -> float:
    """How far from the nominal the farthest figure lies."""
    return max(abs(each - (c.nominal or 0.0)) for each in (*judged_values(c), *(c.limits or ())) if each is not None)
