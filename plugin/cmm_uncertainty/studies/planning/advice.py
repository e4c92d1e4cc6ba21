"""For each value in doubt, a sentence on what would help most. It changes no other figure of the result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from threadpoolctl import threadpool_limits

from cmm_formats.inspection import Inspection
from cmm_formats.results import CharacteristicResult, PartResult, Result
from cmm_formats.sheets.figures import clearance
from cmm_formats.sheets.series import part_name

from ...setup.sections import Setup
from . import remedies
from .remedies import Kind, Remedy, amount, best_first, spread_in_words, tried_remedies
from .study import Study

# The cost is bounded by counts, not by the clock, so that the same input always gives the same report.
# No further value is taken up once so many have been, or so much of Study.work is spent.
_MOST_VALUES, _MOST_WORK = 6, 24
_TRIALS, _MOST_POINTS = 500, 144
# A remedy must take this share off U to be named. Less would be lost in the scatter of so few trials.
_WORTH = 0.15
# Advice is handed on to a like part whose U is within this factor.
_ALIKE = 1.2
_NOT_TRIED = "No remedies were tried for this value, to keep the run short: the plan command tries them for all."
_MISTAKE = "First find why the reported value is not reproduced, since no smaller U removes that doubt."


@dataclass(frozen=True)
class _Tried:
    part: PartResult
    U: float
    remedies: list[Remedy]


def in_doubt(result: CharacteristicResult) -> bool:
    undecided = result.decision not in (None, "pass", "fail")
    # No smaller U would save a value that fails by many times its U.
    limits = [limit for limit in result.limits or () if limit is not None]
    far_out = result.decision == "fail" and all(abs((result.reported or 0) - x) > 3 * (result.U or 0) for x in limits)
    # Where a rule has overruled the figures, the doubt is not one that a smaller U removes.
    overruled = result.p_conform is None and not {"unread", "invalid", "mismatch", "cmm-failed"}.isdisjoint(
        result.flags
    )
    # Remedies are tried on the model, and an experiment's U is not the model's.
    overruled |= result.basis == "calibrated"
    return bool(result.U) and not overruled and (undecided or ("large-uncertainty" in result.flags and not far_out))


def with_advice(result: Result, inspection: Inspection, setup: Setup) -> Result:
    """The undecided values come first, and among them those whose U is largest against their tolerance."""
    values = [list(part.characteristics) for part in result.parts]
    doubtful = [(p, i) for p, own in enumerate(values) for i, c in enumerate(own) if in_doubt(c)]
    if not doubtful:
        return result
    doubtful.sort(key=lambda place: _urgency(values[place[0]][place[1]]))
    studies: dict[int, Study] = {}
    known: dict[object, list[_Tried]] = {}
    left = _MOST_VALUES
    quick = replace(setup, evaluation=replace(setup.evaluation, trials=_TRIALS, budgets=False))
    with threadpool_limits(1):
        for p, i in doubtful:
            part, value = result.parts[p], values[p][i]
            assert value.U is not None
            earlier = known.setdefault(_kind_of(part, value), [])
            tried = next((each for each in earlier if 1 / _ALIKE <= each.U / value.U <= _ALIKE), None)
            if tried is None and left and sum(study.work for study in studies.values()) < _MOST_WORK:
                if p not in studies:
                    studies[p] = Study(inspection, p, quick, _MOST_POINTS)
                tried, left = _Tried(part, value.U, _screened(studies[p], i, value)), left - 1
                earlier.append(tried)
            advice = _NOT_TRIED if tried is None else best_advice(value, tried.remedies, tried.U)
            if tried is not None and tried.part is not part:
                advice += f" This was tried on part {part_name(tried.part)}."
            values[p][i] = replace(value, advice=f"{value.advice} {advice}" if value.advice else advice)
    parts = (replace(part, characteristics=tuple(own)) for part, own in zip(result.parts, values, strict=True))
    return replace(result, parts=tuple(parts))


def best_advice(value: CharacteristicResult, ranked: Sequence[Remedy], now: float) -> str:
    """The remedies are in order, the best first, and were tried against a U of `now`."""
    useful = [(remedy, remedy.U) for remedy in ranked if remedy.U is not None and (1 - _WORTH) * now >= remedy.U]
    sentences = [_MISTAKE] if value.reproduced is False else []
    if not useful:
        cause = f"; the largest source is '{value.budget[0].source}'" if value.budget else ""
        sentences.append(f"No single remedy that was tried lowers U by {_WORTH:.0%}{cause}.")
    leads = (("What helps most", f"U would go from {amount(now, value.unit)} to"), ("Next best", "That gives"))
    for (remedy, predicted), (opening, start) in zip(useful, leads, strict=False):
        figure = f"{start} about {amount(predicted, value.unit)}.{spread_in_words(remedy, value.unit)}"
        sentences.append(f"{opening}: {remedy.words}. {figure}")
    if value.basis == "value":
        sentences.append("With the features or points in the export, other probing could be tried too.")
    gap = abs(clearance(value, value.reported or 0.0))
    if useful and value.decision not in (None, "pass", "fail") and gap < useful[0][1] * 0.8:
        place = f"only {amount(gap, value.unit)} from" if gap > 1e-9 else "on"
        sentences.append(f"The value lies {place} its limit, so it may stay in doubt.")
    return " ".join(sentences)


def _screened(study: Study, index: int, value: CharacteristicResult) -> list[Remedy]:
    """Every remedy on one surface, and the two that could be named on three."""
    best = tried_remedies(study, index, _hopeless(value), surfaces=1)[:2]
    hopeful = (remedy for remedy in best if remedy.U is not None and (value.U or 0) * (1 - _WORTH / 2) > remedy.U)
    return best_first([remedies.tried(study, index, remedy, 3) for remedy in hopeful])


def _urgency(value: CharacteristicResult) -> tuple[bool, float]:
    low, high = value.limits or (None, None)
    width = abs((high or 0) - (low or 0)) or math.inf
    return value.decision in ("pass", "fail"), -(value.U or 0) / width


def _hopeless(value: CharacteristicResult) -> list[Kind]:
    """Remedies that the budget shows to be in vain."""
    if not value.u or abs(value.bias or 0) > value.u / 4:
        return []
    thermal = sum(line.u for line in value.budget if line.source == "thermal")
    return ["temperature"] if thermal < 0.3 * value.u else []


def _kind_of(part: PartResult, value: CharacteristicResult) -> object:
    features = tuple((f.name, f.n_points) for f in part.features if f.id in value.features)
    return value.name, value.type, value.basis, value.nominal, value.datums, value.evaluation, features
