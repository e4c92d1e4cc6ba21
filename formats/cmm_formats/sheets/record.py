"""What a result can be traced to, in words: who measured what for whom, and how it was evaluated."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Sequence
from pathlib import PureWindowsPath
from typing import Any

from ..findings import Finding, code_of
from ..results import PartResult, Result

#: Each key of [report] that says something of the job, with its heading.
HEADINGS = {
    "laboratory": "Laboratory",
    "address": "Address",
    "number": "Report number",
    "date": "Date of issue",
    "customer": "Customer",
    "order": "Order",
    "part": "Part",
    "part_number": "Part number",
    "drawing": "Drawing",
    "revision": "Revision",
    "serial": "Serial number",
    "lot": "Lot",
    "received": "Received",
    "measured": "Measured",
    "operator": "Operator",
    "approver": "Approver",
    "machine": "Machine",
    "machine_serial": "Machine serial",
    "certificate": "Calibration certificate",
    "calibration_due": "Calibration due",
    "procedure": "Procedure or program",
    "conditions": "Conditions",
    "remarks": "Remarks",
}
#: Without these, a customer cannot tell who vouches for what.
NEEDED = ("laboratory", "customer", "number", "part", "serial", "measured", "approver", "machine", "certificate")
# Where the setup and the file differ on these, the report may be of another part, so it shows both.
_COMPARED = ("part_number", "drawing", "revision", "serial")
_MOST_LISTED = 6
#: The assumptions that nobody may overlook, and the words that go before each.
_CAUTIONS = {
    "no-machine": "Provisional.",
    "sources-left-out": "Provisional.",
    "measurand-points": "Probed points only.",
}


def identity_of(result: Result) -> dict[str, str]:
    """By the keys of [report] and in their order, without what nobody stated.

    The setup's [report] outranks the file's own words.
    """
    stated = {key: str(text).strip() for key, text in result.setup.get("report", {}).items()}
    by_part = [of_part(part) for part in result.parts]
    found = {key: _summed_up(key, [each.get(key) for each in by_part]) for key in HEADINGS}
    if not found["part"] and not found["part_number"] and result.inspection:
        found["part"] = result.inspection.title or ""
    found["machine"] = found["machine"] or result.setup.get("machine", {}).get("name", "")
    if "number" in stated:
        stated["number"] = stated["number"].replace("{file}", PureWindowsPath(result.input.name or "result").stem)
    for key in _COMPARED:
        if stated.get(key) and found[key] and stated[key].casefold() != found[key].casefold():
            stated[key] += f" (the CMM's file has {found[key]})"
    return {key: text for key in HEADINGS if (text := stated.get(key) or found[key])}


def of_part(part: PartResult) -> dict[str, str]:
    """What the file says of one part."""
    known = part.identity
    said = {
        "part": known.name,
        "part_number": known.number if known.number != known.name else None,
        "drawing": known.drawing,
        "revision": known.revision,
        "serial": part.serial,
        "order": known.order,
        "lot": known.lot,
        "measured": part.measured_at and part.measured_at.replace("T", " ", 1)[:16],
        "operator": known.operator,
        "machine": known.machine,
        "procedure": known.program,
    }
    return {key: text for key, text in said.items() if text}


def unstated(result: Result) -> list[str]:
    known = identity_of(result)
    return [key for key in NEEDED if key not in known and not (key == "part" and "part_number" in known)]


def fingerprint(result: Result) -> str:
    """Tells apart two reports that share a number, or have none: it follows the input, the figures and the verdicts."""
    values = (f"{c.id} {c.U or 0:.3e} {c.decision}" for part in result.parts for c in part.characteristics)
    said = "\n".join([result.input.sha256 or "", result.rule, *values])
    return hashlib.sha256(said.encode(errors="replace")).hexdigest()[:10]


def _summed_up(key: str, texts: Iterable[str | None]) -> str:
    distinct = list(dict.fromkeys(filter(None, texts)))
    if key == "measured" and len(distinct) > 1:
        return f"{min(distinct)} to {max(distinct)}"
    return ", ".join(distinct) if len(distinct) <= _MOST_LISTED else "several, given with each part"


def title_of(result: Result) -> str:
    known, title = identity_of(result), result.inspection.title if result.inspection else None
    named = known.get("part") or known.get("part_number")
    return (named if "part" in result.setup.get("report", {}) else title or named) or result.input.name or "Inspection"


def coverage_text(result: Result) -> str:
    return f"{result.coverage * 100:g} %"


def assumes(result: Result, *codes: str) -> bool:
    return any(code_of(each) in codes for each in result.assumptions)


def machine_assumed(result: Result) -> bool:
    return assumes(result, "no-machine")


def is_sketched(result: Result) -> bool:
    """Whether features were made up from a report's rows, so that where they lie is partly a guess."""
    return assumes(result, "sketched-features")


def measurand_text(measurand: str) -> Finding:
    """What the true values are."""
    return Finding("true-value-of-points") if measurand == "points" else Finding("true-value-of-surface")


def grave_assumptions(assumptions: Sequence[str]) -> list[str]:
    """In a clause each, those on which every figure rests."""
    clauses = {"no-machine": "no machine was stated", "sources-left-out": "sources were left out"}
    return [clause for code, clause in clauses.items() if code in map(code_of, assumptions)]


def cautions(result: Result) -> list[str]:
    """What nobody may overlook: that results are missing, and the assumptions on which every figure rests."""
    unread = f"{len(result.unread)} of the file's results could not be read." if result.unread else None
    assumed = [each for each in result.assumptions if code_of(each) in _CAUTIONS]
    return [*filter(None, [result.cut_off, unread]), *assumed]


def reasons_held(result: Result, reasons: Sequence[str] | None) -> Sequence[str]:
    """For each part, what keeps it from release: the gate's reasons, or without them what the input lacked."""
    lacking = ["the file is cut off"] * bool(result.cut_off) + ["results could not be read"] * bool(result.unread)
    return ["; ".join(lacking)] * len(result.parts) if reasons is None else reasons


def caution_heading(text: str) -> str:
    """The word or two that go before one of the cautions."""
    return _CAUTIONS.get(code_of(text) or "", "Incomplete.")


def rule_text(result: Result) -> str:
    coverage = coverage_text(result)
    rule = {
        "iso-14253-1": f"A value passes if it conforms with a probability of {coverage} or more, and fails if it is "
        "outside its limits with that probability. Any other is inconclusive.",
        "ilac-g8": "A value passes if it is inside its limits by U or more, and fails if it is outside by more than U. "
        "Within U of a limit the decision is conditional.",
        "simple": "A value passes if it is inside its limits, whatever its uncertainty.",
    }.get(result.rule)
    return f"{rule} Where a decision departs from the rule, the reason is given with the value." if rule else ""


def record(result: Result) -> list[tuple[str, str]]:
    """What is needed to repeat the evaluation, apart from the setup."""
    return [
        ("Input", f"{result.input.name or 'not a file'} ({result.input.format})"),
        ("SHA-256 of the input", result.input.sha256 or "not known"),
        ("Software", f"cmm-uncertainty {result.version}"),
        ("Measurand", f"{measurand_text(result.measurand)}."),
        ("Coverage probability", coverage_text(result)),
        ("Decision rule", f"{result.rule}. {rule_text(result)}".strip()),
        ("Sources of uncertainty", ", ".join(result.sources)),
        ("Monte Carlo", f"seed {result.seed}, " + (f"up to {result.trials} trials" if result.trials else "not needed")),
    ]


def setup_lines(result: Result) -> list[tuple[str, str]]:
    """The resolved setup, one table a line. The CAD model goes by its name: its folder is not for customers.

    What [report] says heads each report, and is not said again.
    """
    lines = []
    for name, table in result.setup.items():
        if isinstance(table, dict) and name != "report":
            table = {**table, "cad": PureWindowsPath(table["cad"]).name} if "cad" in table else table
            lines.append((f"[{name}]", _keys(table)))
        elif isinstance(table, list):
            lines += [(f"[[{name}]]", _keys(each)) for each in table]
    return lines


def _keys(table: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {json.dumps(_tidy(value), ensure_ascii=False)}" for key, value in table.items())


def _tidy(value: Any) -> Any:
    return float(f"{value:.12g}") if isinstance(value, float) else value
