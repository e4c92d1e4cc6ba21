"""A result as `cmmu annotate` prints it: the verdict, the table and what needs attention; on request, all the rest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from cmm_formats.results import CharacteristicResult, PartResult, Result
from cmm_formats.sheets import figures, record
from cmm_formats.sheets.series import Series, distinct_names, series_of
from cmm_formats.text.rounding import decimals_for, fixed

from ..decision.gate import holds, in_words, standings
from ..outputs import wording
from .terminal import bulleted, columns, footnote_marks, printable, stacked

# With more parts than this, one table sums them up.
_MOST_PARTS = 3
# How many values and notes the short form names and explains, and how many notes the long one.
_MOST_NAMED, _MOST_EXPLAINED, _FEW_NOTES, _MOST_NOTES = 7, 5, 3, 30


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
