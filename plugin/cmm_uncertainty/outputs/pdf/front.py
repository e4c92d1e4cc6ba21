"""The first page: who measured what for whom, the verdict, the rule behind it, and room to sign."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from reportlab.platypus import Image, KeepTogether, Spacer, Table

from cmm_formats.findings import for_customer
from cmm_formats.results import Result
from cmm_formats.sheets import record
from cmm_formats.sheets.record import HEADINGS, NEEDED
from cmm_formats.sheets.series import part_names

from ...decision.gate import holds
from .. import wording
from ..logo import logo_png
from ..palette import BY_DECISION, INK, MUTED, WASHES
from . import statements
from .results import LONGEST
from .typesetting import BODY, RULE, SHADE, SMALL, Cell, Text, Typesetter, regular

TITLE = "Dimensional inspection report"
_ITEM = "customer", "order", "part", "part_number", "drawing", "revision", "serial", "lot", "received"
_MEASUREMENT = "measured", "operator", "procedure", "machine", "machine_serial", "certificate", "calibration_due"
# These are shown even where nobody stated them, so that the gap is seen before the report is signed.
_EXPECTED = (*NEEDED, "order", "drawing", "revision", "operator", "machine_serial")
_UNSTATED = Text("not stated", colour=MUTED)
_TONES = {statements.CONFORMS: "pass", statements.FAILS: "fail", statements.UNPROVEN: "inconclusive"}
_MOST_NAMED = 30


def front(result: Result, identity: dict[str, str], setter: Typesetter) -> Iterator[Any]:
    yield _letterhead(result, identity, setter)
    yield setter.paragraph(Text(TITLE, True), size=16, spaceBefore=10)
    number = (
        ("Report number ", Text(identity["number"], True)) if "number" in identity else ("Report number not stated",)
    )
    yield setter.prose(*number, f"  ·  issued {identity['date']}", size=9.5)
    yield Spacer(0, 5)
    yield _identity(result, identity, setter)
    for title, text in (("Conditions", statements.conditions(result)), ("Remarks", "")):
        if said := " ".join(filter(None, [identity.get(title.lower()), text])):
            yield setter.prose(Text(f"{title}. ", True), said, spaceBefore=5)
    yield from _verdict(result, setter)
    yield setter.prose(Text("Decision rule. ", True), statements.decision_rule(result), spaceBefore=8)
    yield setter.prose(Text("Uncertainty. ", True), statements.uncertainty(result), spaceBefore=5)
    yield KeepTogether(list(_signatures(identity, setter)))


def _letterhead(result: Result, identity: dict[str, str], setter: Typesetter) -> Table:
    name = (
        Text(identity["laboratory"], True) if "laboratory" in identity else Text("Laboratory not stated", colour=MUTED)
    )
    lines = [setter.paragraph(name, size=12), setter.paragraph(Text(identity.get("address", ""), colour=MUTED))]
    logo = logo_png(result.setup.get("report", {}).get("logo"))
    picture = Image(io.BytesIO(logo), 140, 48, kind="proportional", hAlign="RIGHT") if logo else ""
    whole = (0, 0), (-1, -1)
    style: list[tuple[Any, ...]] = [
        ("FONT", *whole, regular()),
        ("VALIGN", *whole, "MIDDLE"),
        ("ALIGN", (1, 0), (1, 0), "RIGHT"),
    ]
    style += [("LEFTPADDING", *whole, 0), ("RIGHTPADDING", *whole, 0), ("BOTTOMPADDING", *whole, 6)]
    return Table([[lines, picture]], [setter.width - 150, 150], style=[*style, ("LINEBELOW", *whole, 1.2, INK)])


def _identity(result: Result, identity: dict[str, str], setter: Typesetter) -> Table:
    def listed(keys: tuple[str, ...]) -> list[list[Cell]]:
        shown = (
            key
            for key in keys
            if key in identity or (key in _EXPECTED and not (key == "part" and "part_number" in identity))
        )
        return [[Text(HEADINGS[key], colour=MUTED), identity.get(key) or _UNSTATED] for key in shown]

    right = listed(_MEASUREMENT)
    if accuracy := statements.machine_accuracy(result):
        right.append([Text("Machine accuracy", colour=MUTED), accuracy])
    blank: list[Cell] = ["", ""]
    rows: list[list[Cell]] = [[Text("Workpiece", True), "", Text("Measurement", True), ""]]
    rows += [[*one, *other] for one, other in zip_longest(listed(_ITEM), right, fillvalue=blank)]
    half = setter.width / 2
    style = ("BACKGROUND", (0, 0), (-1, 0), SHADE), ("LINEBELOW", (0, 1), (-1, -1), 0.3, RULE)
    return setter.table(rows, [72, half - 84, 104, half - 92], *style, size=BODY, head=0, padding=2.2)


def _verdict(result: Result, setter: Typesetter) -> Iterator[Any]:
    gravest, headline = statements.overall(result)
    said = [Text(headline, True, size=13), Text(wording.decisions_line(result))]
    said += [Text(line) for line in (_by_part(result) if result.parts[1:] else _by_value(result))]
    tone, whole = _TONES[gravest], ((0, 0), (-1, -1))
    style = [("BACKGROUND", *whole, WASHES.get(tone, SHADE)), ("LINEBEFORE", *whole, 4, BY_DECISION[tone])]  # type: ignore[index]
    yield setter.heading("Statement of conformity")
    yield setter.table([[said]], [setter.width], *style, ("LEFTPADDING", *whole, 10), size=BODY, head=0, padding=6)
    for text in record.cautions(result):
        lead = f"{record.caution_heading(text)} "
        yield setter.prose(Text(lead, True, BY_DECISION["fail"]), for_customer(text), spaceBefore=5)


def _by_value(result: Result) -> Iterator[str]:
    values, numbers = result.parts[0].characteristics, wording.numbers_of(result)[0]
    noun = "balloon" if wording.has_balloons(result) else "item"
    groups: dict[str, list[str]] = {"Failed": [], "In doubt": [], "Not evaluated": [], "Value not confirmed": []}
    for index, number in numbers.items():
        c = values[index]
        if wording.standing(c) not in ("pass", ""):
            groups["Failed" if c.decision == "fail" else "In doubt" if c.decision else "Not evaluated"].append(number)
        if "not-reproduced" in c.flags:
            groups["Value not confirmed"].append(number)
    yield from (f"{title}: {_named(noun, found)}." for title, found in groups.items() if found)
    yield wording.held_line(result)


def _by_part(result: Result) -> Iterator[str]:
    found = statements.conformities(result)
    for statement in (statements.FAILS, statements.UNPROVEN, statements.CONFORMS):
        if names := [name for name, each in zip(part_names(result), found, strict=True) if each == statement]:
            yield f"{statement}: {_named('part', names)}."
    if held := [part_names(result)[hold.part] for hold in holds(result) if hold.part is not None]:
        yield f"Held, for a reason that heads its results: {_named('part', held)}."


def _named(noun: str, names: list[str]) -> str:
    names = sorted(set(names), key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(12), name))
    shown = [wording.shortened(name, LONGEST) for name in names[:_MOST_NAMED]]
    while len(", ".join(shown)) > 2 * LONGEST:
        shown.pop()
    more = f" and {len(names) - len(shown)} more" * (len(names) > len(shown))
    return f"{noun}{'s' * (len(names) > 1)} {', '.join(shown)}{more}"


def _signatures(identity: dict[str, str], setter: Typesetter) -> Iterator[Any]:
    def muted(words: str) -> Text:
        return Text(words, colour=MUTED, size=SMALL)

    roles = {"operator": "Measured by", "approver": "Approved by"}
    names: list[list[Cell]] = [[[muted(role), Text(identity.get(key, ""))], ""] for key, role in roles.items()]
    lines: list[Cell] = [muted("Signature and date"), "", muted("Signature and date"), ""]
    style = [("BOTTOMPADDING", (0, 0), (-1, 0), 34), *(("LINEABOVE", (n, 1), (n, 1), 0.6, INK) for n in (0, 2))]
    yield Spacer(0, 12)
    half = setter.width / 2
    yield setter.table([[*names[0], *names[1]], lines], [half - 14, 28, half - 20, 6], *style, size=BODY, head=0)
    yield Spacer(0, 4)
    yield setter.key(
        "The results relate only to the workpieces named here. The report is valid once it is signed. "
        "Copy it only in full."
    )
