"""Whether each line of a budget was measured, stated or assumed."""

from __future__ import annotations

from dataclasses import replace

from cmm_formats.results import CharacteristicResult, Origin

from ..model.element import ALIGNMENT, Element
from ..model.patterns import pattern_for
from ..sources.influences import Influences
from .task import Task

_WEAKEST_FIRST: tuple[Origin, ...] = ("assumed", "stated", "measured")
# With so many residuals, the level that was expected of a surface hardly moves its figures.
_MANY_RESIDUALS = 30


def with_origins(result: CharacteristicResult, task: Task, influences: Influences) -> CharacteristicResult:
    """The file's decimals and the user's own terms are stated."""
    fids = task.measurand.inputs.all - {ALIGNMENT} if task.measurand else set()
    elements = [influences.model.elements[fid] for fid in fids]
    origins = {**influences.conditions.origins, "form": _of_form(elements, influences)}
    if elements and all(e.feature.points and e.feature.points.uncertainties is not None for e in elements):
        origins["repeatability"] = "stated"
    return replace(result, budget=tuple(replace(c, origin=origins.get(c.source, "stated")) for c in result.budget))


def _of_form(elements: list[Element], influences: Influences) -> Origin:
    """The weakest among the surfaces that the value rests on."""
    typical: Origin = "assumed" if influences.conditions.form.typical_um is None else "stated"
    surfaces = [element for element in elements if element.has_form]
    return min((_of_surface(e, influences) or typical for e in surfaces), key=_WEAKEST_FIRST.index, default=typical)


def _of_surface(element: Element, influences: Influences) -> Origin | None:
    found = influences.conditions.form_lesson and influences[element.feature.id].signature
    if found and found.outcome == "used":
        return "measured"
    needed = 1 if influences.conditions.form.model == "residual" else _MANY_RESIDUALS
    if element.residuals is not None and len(element.layout) - len(element.layout.columns) >= needed:
        return "measured"
    return "stated" if pattern_for(element.feature, influences.model.strategy.patterns).form_um else None
