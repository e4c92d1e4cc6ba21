"""The distribution of each line of a budget, named from what was propagated."""

from __future__ import annotations

from dataclasses import replace

from cmm_formats.results import CharacteristicResult

from ..sources.influences import Influences
from .task import Task

# Each named distribution that a source may have is told from the others by its excess kurtosis.
_BY_KURTOSIS = {0.0: "normal", -1.2: "rectangular", -0.6: "triangular", -1.5: "u-shaped", 6.0: "exponential"}
# These are drawn from a model of their own, and have no named distribution.
_MODELLED = "simulated"


def with_distributions(result: CharacteristicResult, task: Task, influences: Influences) -> CharacteristicResult:
    lines = (replace(line, distribution=_of_source(line.source, task, influences)) for line in result.budget)
    return replace(result, budget=tuple(lines))


def _of_source(source: str, task: Task, influences: Influences) -> str:
    terms = [term for term in task.measurand.terms if term.source == source and term.u] if task.measurand else []
    if terms:
        return " and ".join(dict.fromkeys(_BY_KURTOSIS.get(term.kurtosis, _MODELLED) for term in terms))
    if source in ("machine", "form"):
        return _MODELLED
    if source in influences.shared:
        return _BY_KURTOSIS.get(influences.shared[source].kurtosis, _MODELLED)
    return "rectangular" if source == "rounding" else "normal"
