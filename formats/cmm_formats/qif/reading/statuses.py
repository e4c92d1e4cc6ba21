"""The CMM's own verdicts, on a value and on a whole part."""

from __future__ import annotations

import re
from typing import Literal

from ...inspection import Characteristic
from ...reading.changes import replace
from ..vocabulary import NO_STATUS, WORST_FIRST
from .account import Account
from .document import own_format
from .nodes import Node, or_none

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
