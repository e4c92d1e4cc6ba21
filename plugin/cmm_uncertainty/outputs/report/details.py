"""All that is known of one value: its distribution, its budget, its figures and its notes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cmm_formats.findings import Finding, with_inches
from cmm_formats.results import CharacteristicResult, FeatureResult
from cmm_formats.sheets import figures

from .. import budgets, charts, wording
from .markup import Content, Html, bullets, joined, pairs, svg, tag

_CHART = 320, 150


def details(c: CharacteristicResult, features: Sequence[FeatureResult], coverage: float) -> Html:
    marks = charts.distribution(c, *_CHART)
    columns = [
        tag("div", tag("h4", "Distribution of the true value"), svg(marks, *_CHART)) if marks else None,
        tag("div.wide", tag("h4", "Budget"), _budget(c)) if c.budget else None,
    ]
    reasons = wording.reasons(c)
    said = [
        *_lopsided(c),
        *filter(None, [figures.allowance_text(c, coverage)]),
        *(note for note in c.notes if note != c.reason),
        *(f"{f.name}: {note}" for f in features for note in f.notes if _is_new(note, f.name, c)),
    ]
    return joined(
        [
            tag("p.why", " ".join(reasons)) if reasons else None,
            tag("p.advice", tag("b", "What would help: "), c.advice) if c.advice else None,
            tag("div.columns", columns),
            pairs(_facts(c, f"{coverage * 100:g} %")),
            bullets(dict.fromkeys(said)),
        ]
    )


def _is_new(note: str, feature: str, c: CharacteristicResult) -> bool:
    """Whether the value does not repeat this note of its feature."""
    repeated = Finding("of-feature", feature=feature, note=note)
    return note not in c.notes and repeated not in c.notes and with_inches(repeated) not in c.notes


def _lopsided(c: CharacteristicResult) -> list[str]:
    if not figures.is_lopsided(c) or "placeholder" in c.flags:
        return []
    return ["The interval is not centred on the reported value, so it is given by unequal limits in place of ± U."]


def _budget(c: CharacteristicResult) -> Html:
    rows = [
        tag(
            "tr",
            (tag("td", text) for text in (line.source, line.origin, line.distribution)),
            tag("td.number", line.u),
            tag("td.share", tag("i", style=f"width:{share:.0%}")),
            tag("td.number", line.share),
        )
        for line, share in zip(budgets.lines_of(c), figures.variance_shares(c), strict=True)
    ]
    titles = [tag("th", title) for title in ("Source", "Figure is", "Distribution")]
    head = tag("tr", titles, tag("th.number", f"u / {budgets.small_unit(c)}"), tag("th", "Share", colspan=2))
    total = tag("tr.total", tag("td", "Combined", colspan=3), tag("td.number", budgets.in_small_unit(c, c.u)))
    return tag("table.budget", head, rows, total)


def _facts(c: CharacteristicResult, coverage: str) -> Iterator[tuple[str, Content]]:
    def with_unit(text: str) -> str:
        return text + figures.unit_of(c) if text[-1:].isdigit() else text

    share = figures.tolerance_share(c)
    yield "Reported by the CMM", with_unit(figures.exact(c.reported)) + (f" ({c.cmm_status})" if c.cmm_status else "")
    agreement = {True: " (agrees)", False: " (does not agree)", None: ""}[c.reproduced]
    yield "Recomputed", with_unit(figures.rounded(c, c.recomputed)) + agreement
    yield "U", with_unit(figures.rounded(c, c.U)) + (f", k = {c.k:.2f}" if c.k else "")
    yield f"Interval, {coverage}", with_unit(figures.interval_text(c))
    yield "Bias (reported − mean)", with_unit(figures.rounded(c, c.bias))
    yield "Nominal", None if c.nominal is None else with_unit(figures.limit_text(c, c.nominal))
    bonus = f", with a bonus of {figures.limit_text(c, c.bonus)}" if c.bonus else ""
    yield "Limits", with_unit(figures.limits_text(c)) + bonus
    yield "Acceptance limits", with_unit(figures.acceptance_text(c))
    yield (
        "Least and greatest",
        with_unit(" to ".join(figures.exact(end) for end in c.extremes or () if end is not None)),
    )
    yield "Reason", None if c.is_overruled else c.reason
    yield "Conforms with", figures.chance_text(c.p_conform)
    yield "U over tolerance", None if share is None else f"{figures.two_digits(share * 100)} %"
    yield "Based on", wording.BASES[c.basis]
    yield "Evaluated as", c.evaluation
    yield "Method", budgets.method_of(c)
    yield "Id in the file", c.id
