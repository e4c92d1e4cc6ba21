"""The report's prose: the summary, the audit, the assumptions and the record."""

from __future__ import annotations

from collections import Counter
from itertools import groupby

from cmm_formats.results import Result
from cmm_formats.sheets import figures, record
from cmm_formats.sheets.record import HEADINGS, identity_of
from cmm_formats.sheets.series import Series, part_names

from .. import wording
from .markup import Content, Html, bullets, pairs, tag
from .tables import badge, row_id

_MOST_EXPLAINED = 3


def summary(result: Result) -> Html:
    values = [c for part in result.parts for c in part.characteristics]
    measured = [c for c in values if "placeholder" not in c.flags]
    tiles = [tag(f"div.tile.{each}", tag("b", str(n)), each) for each, n in figures.decision_counts(measured).items()]
    others = {
        "not reproduced": sum("not-reproduced" in c.flags for c in values),
        "with a large U": sum("large-uncertainty" in c.flags for c in values),
        "with no decision": sum(c.decision is None for c in measured),
    }
    tiles += [tag("div.tile", tag("b", str(number)), words) for words, number in others.items() if number]
    return tag(
        "section",
        tag("h2.verdict", wording.decisions_line(result)),
        tag("p.caution.held", held) if (held := wording.held_line(result)) else None,
        (tag("p.caution", tag("b", record.caution_heading(text), " "), text) for text in record.cautions(result)),
        tag("div.tiles", tiles),
        (_group(list(group), result) for _, group in groupby(wording.urgent_series(result), _kind)),
        id="summary",
    )


def _kind(series: Series) -> str:
    word = wording.standing(wording.worst(series).value)
    return "fail" if word == "fail" else "need a look" if word in ("pass", "") else "are in doubt"


def _group(urgent: list[Series], result: Result) -> Content:
    """All are named, the first with their reasons. So many failures do not crowd out what is in doubt."""
    explained = _MOST_EXPLAINED + (len(urgent) == _MOST_EXPLAINED + 1)
    entries = [wording.worst(series) for series in urgent[explained:]]
    links = [[tag("a", wording.ballooned(e.value), href=f"#{row_id(e.part, e.index)}"), " "] for e in entries]
    more = tag("p.more", tag("b", f"{len(links)} more {_kind(urgent[0])}: "), links) if links else None
    return [bullets((_item(series, result) for series in urgent[:explained]), "ul.urgent"), more]


def identity(result: Result) -> Html | None:
    known = [
        tag("div", tag("dt", HEADINGS[key]), tag("dd", text.replace("\n", ", ")))
        for key, text in identity_of(result).items()
    ]
    return tag("dl", known, id="identity") if known else None


def _item(series: Series, result: Result) -> Content:
    entry = wording.worst(series)
    c, said = entry.value, wording.reasons(entry.value)
    if len(result.parts) > 1:
        where = wording.short_names(result)[entry.part]
        said[:1] = [first[0].lower() + first[1:] for first in said[:1]]
        said.insert(
            0, f"Across the parts: {figures.tally(series.values) or 'no decisions'}. The gravest is on part {where}:"
        )
    balloon = f"({c.balloon}) " if c.balloon not in (None, c.name) else None
    heading = [balloon, tag("b", c.name), f" {c.type}", f" of {series.features}" if series.features else None]
    if c.decision in ("pass", None):
        heading += [tag("span.flag", wording.FLAGS[flag][0]) for flag in c.flags if flag in wording.FLAGS]
    return tag(
        "a",
        tag("span.line", badge(c), tag("span.what", heading), tag("span.figure", figures.statement(c))),
        tag("small", " ".join([*said, *filter(None, [figures.allowance_text(c, result.coverage), c.advice])])),
        href=f"#{row_id(entry.part, entry.index)}",
    )


def audit(result: Result) -> Html:
    values = [c for part in result.parts for c in part.characteristics]
    checked = [c for c in values if c.reproduced is not None]
    said = "No value could be recomputed: the file holds too little of the points and features behind them."
    if checked:
        agreed = sum(bool(c.reproduced) for c in checked)
        said = f"Recomputed from the file's own data: {len(checked)} of {wording.count(len(values), 'value')}. "
        said += f"Of those, {agreed} agree with the CMM and {len(checked) - agreed} do not."
    rows = [
        tag(
            "tr",
            tag(
                "td.name",
                tag("a", c.name, href=f"#{row_id(number, index)}"),
                tag("small", f"part {part_names(result)[number]}"),
            ),
            tag("td.number", figures.rounded(c, c.reported)),
            tag("td.number", figures.rounded(c, c.recomputed)),
            tag("td", " ".join(c.notes)),
        )
        for number, part in enumerate(result.parts)
        for index, c in enumerate(part.characteristics)
        if "not-reproduced" in c.flags
    ]
    head = tag(
        "tr", tag("th", "Not reproduced"), tag("th.number", "Reported"), tag("th.number", "Recomputed"), tag("th")
    )
    flags = Counter(flag for c in values for flag in c.flags)
    return tag(
        "section",
        tag("h2", "Audit"),
        tag("p", said),
        tag("table.findings", tag("thead", head), tag("tbody", rows)) if rows else None,
        pairs((f"{name} ({flags[flag]})", meaning) for flag, (name, meaning) in wording.FLAGS.items() if flags[flag]),
        [tag("h3", "About the file"), bullets(result.notes)] if result.notes else None,
        id="audit",
    )


def assumptions(result: Result) -> Html:
    cautions = record.cautions(result)
    items = bullets(tag("b", text) if text in cautions else text for text in result.assumptions)
    lead = "The figures rest on these. The setup key in brackets replaces each." if items else "Nothing was assumed."
    return tag("section", tag("h2", "Assumptions"), tag("p", lead), items, id="assumptions")


def traceability(result: Result) -> Html:
    setup = [tag("h3", "Setup, with the defaults filled in"), pairs(record.setup_lines(result))]
    return tag("section", tag("h2", "Traceability"), pairs(record.record(result)), setup, id="traceability")
