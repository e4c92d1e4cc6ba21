"""For the auditor: each value's budget, and what the figures rest on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from reportlab.platypus import CondPageBreak, KeepTogether

from cmm_formats.findings import for_customer
from cmm_formats.results import CharacteristicResult, Result
from cmm_formats.sheets import figures, record
from cmm_formats.sheets.record import fingerprint
from cmm_formats.sheets.series import Entry, part_names, series_of

from .. import budgets, wording
from ..palette import INK, MUTED
from ..wording import has_balloons, numbers_of
from . import statements
from .results import LONGEST, described
from .typesetting import RULE, SHADE, SMALL, TINY, Cell, Text, Typesetter

_SHARES = 0.33, 0.15, 0.22, 0.2, 0.1
_MOST_FEATURES = 300


def budget_appendix(result: Result, setter: Typesetter) -> Iterator[Any]:
    numbers, names = numbers_of(result), part_names(result)
    several = " Each is laid out for the part with the largest U, and those of other parts follow where they differ."
    yield setter.key(budgets.KEY + several * bool(result.parts[1:]))
    inputs: list[list[Cell]] = [list(each) for each in statements.inputs(result)]
    head: list[Cell] = [Text("Source", True), Text("What its figure rests on", True)]
    widths = [0.25 * setter.width, 0.75 * setter.width]
    yield setter.table([head, *inputs], widths, ("BACKGROUND", (0, 0), (-1, 0), SHADE), padding=0.8)
    for series in series_of(result):
        entries = [entry for entry in series.entries if entry.value.U is not None]
        if not entries:
            continue
        shown = max(entries, key=lambda entry: entry.value.U or 0.0)
        number = f"{'Balloon' if has_balloons(result) else 'Item'} {numbers[shown.part][shown.index]}"
        where = f", on part {names[shown.part]}" * bool(result.parts[1:])
        name, about = described(shown.value, series.features)
        title = f"{number}. {name}" + f" ({about})" * bool(about) + where
        others = [_other_parts(shown, entries, names, setter)] if entries[1:] else []
        yield KeepTogether([*_budget(wording.shortened(title, LONGEST), shown.value, result, setter), *others])


def _budget(title: str, c: CharacteristicResult, result: Result, setter: Typesetter) -> Iterator[Any]:
    unit, small = figures.unit_of(c), budgets.small_unit(c)
    yield setter.paragraph(
        Text(title, True), f": {figures.statement(c)}", size=SMALL + 0.5, spaceBefore=8, spaceAfter=2
    )
    rows: list[list[Cell]] = [["Source", "Figure is", "Distribution", f"Standard uncertainty / {small}", "Share"]]
    rows += [[wording.shortened(text, LONGEST) for text in line] for line in budgets.lines_of(c)]
    rows.append(["Combined standard uncertainty", "", "", budgets.in_small_unit(c, c.u), ""])
    rows.append(["Expanded uncertainty U", "", f"k = {c.k:.2f}" if c.k else "", budgets.in_small_unit(c, c.U), ""])
    style = ("BACKGROUND", (0, 0), (-1, 0), SHADE), ("LINEABOVE", (0, -2), (-1, -2), 0.4, INK)
    yield setter.table(rows, [share * setter.width for share in _SHARES], *style, right=(3, 4), padding=0.6)
    biased = c.bias is not None and float(figures.rounded(c, c.bias)) != 0
    said = [
        f"{record.coverage_text(result)} interval: {figures.interval_text(c)}{unit}.",
        f"Bias of the value: {figures.rounded(c, c.bias)}{unit}." * biased,
        figures.allowance_text(c, result.coverage),
        f"From {wording.BASES[c.basis]}; {budgets.method_of(c)}.",
        f"Evaluation: {c.evaluation}." * bool(c.evaluation),
        *(for_customer(note) for note in c.notes if note != c.reason),
    ]
    yield setter.paragraph(
        Text(" ".join(filter(None, said)).replace("± ", "±\N{NO-BREAK SPACE}"), colour=MUTED),
        size=TINY + 0.3,
        leftIndent=2.5,
    )


def _other_parts(shown: Entry, entries: list[Entry], names: list[str], setter: Typesetter) -> Any:
    """Parts whose budgets print alike share a row."""
    sources = list(dict.fromkeys(line.source for entry in (shown, *entries) for line in entry.value.budget))
    alike: dict[tuple[str, ...], list[str]] = {}
    for entry in entries:
        c, own = entry.value, {line.source: line.u for line in entry.value.budget}
        lines = (budgets.in_decimals_of_u(c, own.get(source, 0.0)) for source in sources)
        row = (*lines, budgets.in_small_unit(c, c.u), f"{c.k:.2f}" if c.k else "", budgets.in_small_unit(c, c.U))
        alike.setdefault(row, []).append(names[entry.part])
    if len(alike) == 1:
        said = f"To the digits of the combined uncertainty, the budget is the same on all {len(entries)} parts."
        return setter.paragraph(said, size=TINY + 0.3, leftIndent=2.5)
    titles = (wording.shortened(budgets.source_name(source), 40) for source in sources)
    head = [f"Parts; figures in {budgets.small_unit(shown.value)}", *titles, "Combined", "k", "U"]
    rows = [head, *([wording.shortened(", ".join(parts), 4 * LONGEST), *row] for row, parts in alike.items())]
    each = 0.72 * setter.width / (len(head) - 1)
    style = [("LINEBELOW", (0, 0), (-1, 0), 0.3, RULE), ("TOPPADDING", (0, 0), (-1, 0), 2)]
    widths = [0.28 * setter.width, *[each] * (len(head) - 1)]
    return setter.table(rows, widths, *style, right=range(1, len(head)), size=TINY, padding=0.2)


def _features(result: Result, setter: Typesetter) -> Iterator[Any]:
    """How each feature was probed, or is taken to have been. What parts have in common is said once."""
    rows: dict[tuple[str, ...], None] = {}
    for part in result.parts:
        for f in part.features:
            said = " ".join(filter(None, map(for_customer, f.notes)))
            texts = f.name, f.type, str(f.n_points or ""), said
            rows[tuple(wording.shortened(text, 4 * LONGEST) for text in texts)] = None
    if not rows:
        return
    head: list[Cell] = [Text(title, True) for title in ("Feature", "Type", "Points", "Notes")]
    style = ("BACKGROUND", (0, 0), (-1, 0), SHADE), ("LINEBELOW", (0, 1), (-1, -1), 0.3, RULE)
    widths = [105, 55, 34, setter.width - 194]
    yield CondPageBreak(70)
    yield setter.paragraph(Text("The features, and how they were probed", True), spaceBefore=8, spaceAfter=3)
    yield setter.table([head, *list(rows)[:_MOST_FEATURES]], widths, *style, right=(2,), size=TINY + 0.3, padding=0.8)
    if len(rows) > _MOST_FEATURES:
        yield setter.key(f"{len(rows) - _MOST_FEATURES:,} more are in the laboratory's record of the evaluation.")


def record_appendix(result: Result, setter: Typesetter) -> Iterator[Any]:
    lists = {
        "What was assumed": result.assumptions,
        "Results in the machine's file that could not be read": result.unread,
        "Notes on the machine's file": [note for note in result.notes if note not in result.unread],
    }
    for title, texts in lists.items():
        if said := list(dict.fromkeys(filter(None, map(for_customer, texts)))):
            yield setter.heading(title, 8.5)
            yield from (setter.paragraph(f"– {text}", size=SMALL, leftIndent=6, firstLineIndent=-6) for text in said)
    yield from _features(result, setter)
    yield setter.heading("Record of the evaluation", 8.5)
    rows = [(term, text) for term, text in record.record(result) if term != "Decision rule"]
    rows += [("Evaluation identifier", fingerprint(result))]
    table: list[list[Cell]] = [[Text(term, colour=MUTED), wording.shortened(text, 4 * LONGEST)] for term, text in rows]
    yield setter.table(table, [110, setter.width - 110], head=0, padding=0.6)
