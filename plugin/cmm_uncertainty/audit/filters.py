"""Finds the filter that the CMM seems to have used, where the stated one does not reproduce its value."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import Characteristic, Filter

from ..model.element import FAILURES, Element
from ..model.filtering import ROUND, in_words
from ..model.part import PartModel
from .auditor import Auditor

#: The usual cut-offs, likeliest first: undulations a turn on round features, and wavelengths in mm on others.
USUAL_UPR, USUAL_MM = (50, 15, 150, 500), (2.5, 0.8, 8.0, 0.25)
_USUAL_OUTLIERS = 3.0
_FEWEST_POINTS = 50
# Software differs in how it cuts the weights short and treats the ends, which moves a value by up to this share.
_NEAR = 0.03


def filterable(given: Characteristic, model: PartModel) -> list[Element]:
    """Those of a value's features that have points of their own."""
    elements = (model.elements.get(fid) for fid in model.members(given.features))
    return [e for e in elements if e and e.basis == "points" and not e.bases and not e.is_freeform]


def find_filter(
    given: Characteristic, recomputed: float, model: PartModel, through: Callable[[Filter], Auditor]
) -> tuple[Filter | None, tuple[Finding, ...]]:
    """The usual filter that reproduces the value, with a note. Failing that, only a note on one that comes near."""
    reported, missed = given.value or 0, []
    for setting in _usual(given, filterable(given, model)):
        auditor = through(setting)
        try:
            audit = auditor.audit(given)
        except FAILURES:
            continue
        if audit.reproduced:
            return setting, (Finding("filter-found", filter=in_words(setting), unfiltered=Quantity(recomputed)),)
        missed.append((abs(audit.value - reported), audit.value, in_words(setting)))
    gap, value, words = min(missed, default=(0.0, 0.0, ""))
    is_near = gap < min(_NEAR * abs(value), abs(recomputed - reported) / 3)
    return None, (Finding("filter-suspected", filter=words, value=Quantity(value)),) if is_near else ()


def _usual(given: Characteristic, elements: list[Element]) -> Iterator[Filter]:
    if given.quantity != "length" or not any(len(e.layout) >= _FEWEST_POINTS for e in elements):
        return
    is_round = all(element.shape.name in ROUND for element in elements)
    cut_offs = [Filter(upr=each) for each in USUAL_UPR] if is_round else [Filter(wavelength=each) for each in USUAL_MM]
    # Points that were exported after filtering need none, whatever was stated.
    if given.filter or any(element.filter for element in elements):
        yield Filter()
    yield from cut_offs
    yield from (replace(each, outliers=_USUAL_OUTLIERS) for each in (Filter(), *cut_offs))
