"""The lines of a value's budget: for each source, where its size came from and how it is distributed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cmm_formats.results import Contribution, Origin

from ..model.element import ALIGNMENT, Element
from ..model.patterns import pattern_for
from .influences import Influences
from .shared import SIMULATED
from .terms import Term

_WEAKEST_FIRST: tuple[Origin, ...] = ("assumed", "stated", "measured")
# With so many residuals, the level that was expected of a surface hardly moves its figures.
_MANY_RESIDUALS = 30
# Of the errors that are a feature's own. The others are normal.
_DISTRIBUTIONS = {"form": SIMULATED, "rounding": "rectangular"}


def budget_lines(
    sizes: Mapping[str, float], terms: Sequence[Term], fids: set[str], influences: Influences
) -> tuple[Contribution, ...]:
    """For a value with these terms, which rests on these features. `sizes` has each source's standard uncertainty."""
    elements = [influences.model.elements[fid] for fid in fids - {ALIGNMENT}]
    origins = {**influences.conditions.origins, "form": _of_form(elements, influences)}
    if elements and all(e.feature.points and e.feature.points.uncertainties is not None for e in elements):
        origins["repeatability"] = "stated"
    origins |= {term.source: term.origin for term in terms if term.origin}
    # The file's decimals and the user's own terms are stated.
    return tuple(
        Contribution(source, u, origins.get(source, "stated"), distribution_of(source, terms, influences))
        for source, u in sizes.items()
    )


def distribution_of(source: str, terms: Sequence[Term], influences: Influences) -> str:
    if names := dict.fromkeys(term.distribution for term in terms if term.source == source and term.u):
        return " and ".join(names)
    shared = influences.shared.get(source)
    return shared.distribution if shared else _DISTRIBUTIONS.get(source, "normal")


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
