"""What `cmmu annotate` prints: a result's verdict, table and what needs attention; or the one table of a batch."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from cmm_formats.results import CharacteristicResult, PartResult, Result
from cmm_formats.sheets import figures, record
from cmm_formats.sheets.series import Series, distinct_names, series_of
from cmm_formats.text.rounding import decimals_for, fixed

from ..decision.gate import BY_GRAVITY, holds, in_words, standings
from ..outputs import wording
from ..outputs.wording import count
from ..shop.jobs import Outcome
from .terminal import bulleted, columns, footnote_marks, printable, stacked

# With more parts than this, one table sums them up.
_MOST_PARTS = 3
# How many values and notes the short form names and explains, and how many notes the long one.
_MOST_NAMED, _MOST_EXPLAINED, _FEW_NOTES, _MOST_NOTES = 7, 5, 3, 30
_MOST_ASSUMPTIONS = 15


def result_table(result: Result, verbose: bool = False) -> str:
    heading = f"{result.input.name or 'result'}: {wording.verdict(result)}", wording.basis_line(result)
    if len(result.parts) > _MOST_PARTS:
        body = [_across_parts(result)]
    else:
        names = wording.short_names(result) if result.parts[1:] else [part.serial for part in result.parts]
        body = [_one_part(*each, result.coverage, verbose) for each in zip(result.parts, names, strict=True)]
    if verbose:
        body += [bulleted("About the file", _first(_file_notes(result), _MOST_NOTES, "in the outputs"))]
        body += [bulleted("Assumptions", result.assumptions)]
    else:
        body += [bulleted("Needs attention", _attention(result)), "\n" + assumptions_line(result.assumptions)]
    everything = [c for part in result.parts for c in part.characteristics]
    tally = "\n" * verbose + printable(in_words(standings(everything), holds(result)))
    return stacked(*map(printable, heading), *body, tally)


def assumptions_line(assumptions: Sequence[str]) -> str:
    if not assumptions:
        return "Nothing was assumed. --verbose lists every note."
    gravest = "".join(f", and {clause}" for clause in record.grave_assumptions(assumptions))
    return f"U rests on {wording.count(len(assumptions), 'assumption')}{gravest}. --verbose lists them, and every note."


def _first(items: list[str], most: int, where: str) -> list[str]:
    return items if len(items) <= most + 1 else [*items[:most], f"{len(items) - most} more are {where}."]


def _file_notes(result: Result) -> list[str]:
    notes = [*result.notes, *(note for part in result.parts for note in part.notes)]
    for part in result.inspection.parts[:_MOST_PARTS] if result.inspection else ():
        notes += [f"{feature.name}: {note}" for feature in part.features for note in feature.notes]
    return list(dict.fromkeys(notes))


def _left_out(part: PartResult) -> list[str]:
    return [f"{f.name}: {f.notes[-1]}" for f in part.features if f.basis == "none" and f.type != "pattern" and f.notes]


def _attention(result: Result) -> Iterator[str]:
    """The failures by name, and then what the table does not show by itself."""
    urgent, plain = wording.urgent_series(result), {"large-uncertainty", "few-points"}
    gravest = [wording.worst(series).value for series in urgent]
    namesakes = Counter(wording.ballooned(series.first) for series in series_of(result))

    def named(series: Series) -> str:
        name = wording.ballooned(series.first)
        return f"{name} of {series.features}" if namesakes[name] > 1 and series.features else name

    pairs = list(zip(urgent, gravest, strict=True))
    if failed := list(dict.fromkeys(named(series) for series, c in pairs if c.decision == "fail")):
        yield f"Failed: {wording.some_of(failed, _MOST_NAMED)}."
    unclear = [
        _explained(named(series), series, result)
        for series, c in pairs
        if c.decision != "fail" or c.is_overruled or set(c.flags) - plain
    ]
    yield from _first(unclear, _MOST_EXPLAINED, "explained by --verbose")
    notes = [*result.notes, *(note for part in result.parts for note in (*part.notes, *_left_out(part)))]
    yield from _first(list(dict.fromkeys(notes)), _FEW_NOTES, "among the notes of --verbose")


def _explained(name: str, series: Series, result: Result) -> str:
    entry = wording.worst(series)
    c, where = entry.value, f" on part {wording.short_names(result)[entry.part]}" if result.parts[1:] else ""
    said = [*wording.reasons(c, sources=False), figures.allowance_text(c, result.coverage)]
    return f"{name}{where}: {' '.join(filter(None, said))}"


def _one_part(part: PartResult, name: str | None, coverage: float, verbose: bool) -> str:
    values = [c for c in part.characteristics if verbose or "placeholder" not in c.flags]
    numbers: dict[str, int] = {}
    rows = [
        ["Characteristic", "Balloon", "Type", "Value", "U", "Unit", "Limits", "Conforms", "Decision", "Basis", "Notes"]
    ]
    names = distinct_names(part)
    for c in values:
        marks = footnote_marks(_notes(c, coverage), numbers)
        value = [figures.value_text(c), figures.uncertainty_text(c).removeprefix("± "), c.unit or ""]
        decided = [figures.limits_text(c), figures.chance_text(c.p_conform), wording.standing(c)]
        rows.append([names[c.id], c.balloon or "", c.type, *value, *decided, c.basis, marks])
    table = _table([row if verbose else row[:-2] for row in rows], ("Value", "U", "Conforms"))
    table = (f"\nPart {printable(name)}\n" if name else "\n") + (table if values else _features(part))
    notes = bulleted("Notes", numbers, numbered=True), bulleted("Features left out", _left_out(part))
    return stacked(table, *notes) if verbose else table


def _notes(c: CharacteristicResult, coverage: float) -> list[str]:
    if "placeholder" in c.flags:
        return ["A placeholder, with its sibling's U."]
    return [*c.notes, *filter(None, [figures.allowance_text(c, coverage), c.advice])]


def _table(rows: list[list[str]], numbers: Sequence[str]) -> str:
    """Without its second column, the balloons, where they add nothing to the names."""
    if all(row[1] in ("", row[0]) for row in rows[1:]):
        rows = [[row[0], *row[2:]] for row in rows]
    return columns(rows, right=[rows[0].index(title) for title in numbers])


def _features(part: PartResult) -> str:
    rows = [["Feature", "Type", "Basis", "Parameters in mm and degrees, each with its standard uncertainty"]]
    for feature in part.features:
        shown = []
        for index, (name, value) in enumerate(zip(feature.parameters, feature.values, strict=True)):
            u = max(feature.covariance[index][index], 0) ** 0.5
            if name not in ("i", "j", "k"):
                decimals = min(decimals_for(u), 5)
                shown.append(f"{name} {fixed(value, decimals)} ({fixed(u, decimals)})")
        rows.append([feature.name, feature.type, feature.basis, "  ".join(shown)])
    return columns(rows)


def _across_parts(result: Result) -> str:
    rows = [["Characteristic", "Balloon", "Feature", "Lowest", "Highest", "Largest U", "Unit", "Basis", "Decisions"]]
    for series in series_of(result):
        first, widest = series.first, series.widest
        span = (figures.rounded(widest, each) for each in series.span)
        spread = figures.uncertainty_text(widest).removeprefix("± ")
        tally = in_words(counts) if (counts := standings(series.values)) else ""
        rows.append(
            [first.name, first.balloon or "", series.features, *span, spread, first.unit or "", first.basis, tally]
        )
    lead = f"\n{len(result.parts)} parts. Each part's values and notes are in the outputs.\n"
    return lead + _table(rows, ("Lowest", "Highest", "Largest U"))


def batch_table(outcomes: Sequence[Outcome], folder: Path, passed_over: str, verbose: bool = False) -> str:
    rows = [["File", "Parts", "Values", "Pass", "In doubt", "Fail", "Worst", "Remarks"]]
    for outcome in outcomes:
        if outcome.status != "done":
            rows.append([str(outcome.source), *[""] * 6, "NOT ANNOTATED"])
            continue
        counts = Counter(outcome.decisions)
        doubtful = counts.total() - counts["pass"] - counts["fail"]
        figures = (outcome.parts, outcome.values, counts["pass"], doubtful, counts["fail"])
        worst = next((decision for decision in BY_GRAVITY if counts[decision]), "")
        worst = "held" if outcome.holds and worst in ("pass", "") else worst
        rows.append([str(outcome.source), *map(str, figures), worst, "; ".join(remarks(outcome))])
    done = [outcome for outcome in outcomes if outcome.status == "done"]
    total = sum((Counter(outcome.decisions) for outcome in done), Counter[str]())
    written = sum(len(outcome.written) for outcome in done)
    tally = f"\n{len(done)} of {len(outcomes)} files annotated: {in_words(total)}."
    wrote = f"Wrote {count(written, 'file')} to {printable(str(folder))}"
    return stacked(columns(rows, right=(1, 2, 3, 4, 5)), _assumptions(done, verbose), tally, passed_over, wrote)


def remarks(outcome: Outcome) -> list[str]:
    stems = {path.name.rpartition(".uncertainty.")[0] for path in outcome.written} - {outcome.source.stem}
    counted = ((outcome.not_reproduced, "not reproduced"), (outcome.without, "without U"))
    held = [hold.reason for hold in outcome.holds]
    return [
        *held,
        *(f"{number} {words}" for number, words in counted if number),
        *(f"written as {stem}" for stem in stems),
    ]


def _assumptions(done: Sequence[Outcome], verbose: bool) -> str:
    counts = Counter(text for outcome in done for text in outcome.assumptions)
    if not verbose:
        return f"\n{assumptions_line(list(counts))}" if counts else ""
    lines = [
        text if files == len(done) else f"In {files} of {len(done)} files: {text}"
        for text, files in counts.most_common(_MOST_ASSUMPTIONS)
    ]
    if len(counts) > len(lines):
        lines.append(f"{len(counts) - len(lines)} more are in the outputs of the files that they concern.")
    return bulleted("Assumptions", lines)
