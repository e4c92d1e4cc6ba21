"""The one table that sums up a batch."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ..decision.gate import BY_GRAVITY, in_words
from ..outputs.wording import count
from ..shop.outcome import Outcome
from .result_table import assumptions_line
from .terminal import bulleted, columns, printable, stacked

_MOST_ASSUMPTIONS = 15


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
