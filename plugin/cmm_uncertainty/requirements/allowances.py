"""The doubts in a value's bonus and datum shift."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import FORM_TYPES, SIZE_TYPES, Characteristic

from ..characteristics.bonus import ROUNDED, Departure, is_thread, stated_bonus
from ..core.checks import Check
from ..model.element import Element
from ..model.part import PartModel
from .bounds import MATING, form_of

#: By feature id, how far its size lies from its material condition. None where the file does not tell.
Departures = Mapping[str, Departure | None]


def uncounted_allowances(
    given: Characteristic, model: PartModel, departures: Departures | None, counts_shift: bool
) -> Iterator[Check]:
    """`departures` is None for a value that has no geometry."""
    if given.limits in (None, (None, None)):
        return
    if given.modifier and given.bonus is None and (departures is None or None in departures.values()):
        has_thread = any(is_thread(model, model.element(fid)) for fid in departures or ())
        yield Check(Finding("no-bonus-for-thread") if has_thread else Finding("bonus-unknown"), "allows")
    if departures is None and len(set(given.bonuses)) > 1:
        yield Check(Finding("least-bonus-counted"), "allows")
    for element, stated, found in _overstated(given, model, departures or {}):
        if stated > found + ROUNDED + (0 if element.residuals is None else 2 * np.ptp(element.residuals)):
            yield Check(Finding("bonus-unexplained", stated=Quantity(stated)), "allows")
    if any(datum.modifier for datum in given.frame.datums) and not counts_shift:
        yield Check(Finding("datum-shift-unknown"), "allows")


def bonus_notes(given: Characteristic, model: PartModel, departures: Departures) -> Iterator[Finding]:
    for element, stated, found in _overstated(given, model, departures):
        yield Finding("bonus-overstated", stated=Quantity(stated), feature=element.feature.name, earned=Quantity(found))


def bonus_lost_to_form(given: Characteristic, model: PartModel, departures: Departures) -> Iterator[Check]:
    """A bonus from a mean size is too great by as much as the reported form puts the mating size elsewhere."""
    if given.type in FORM_TYPES or given.bonus is not None or given.bonus_sizes:
        return
    for fid, departure in departures.items():
        element = model.element(fid)
        criteria = {element.feature.criterion, *(c.criterion for c in model.applying_to(fid) if c.type in SIZE_TYPES)}
        if departure is not None and element.residuals is None and not criteria & MATING:
            lost = min(form_of(element, model), max(departure.measured, 0.0))
            yield Check(Finding("mating-size-unknown", feature=element.feature.name), "holds", bound=(lost,))


def _overstated(
    given: Characteristic, model: PartModel, departures: Departures
) -> Iterator[tuple[Element, float, float]]:
    """Each feature for which the file gives a greater bonus than its size earns, with those two."""
    for fid, departure in departures.items():
        stated = stated_bonus(given, model, fid)
        if departure is not None and stated is not None:
            found = min(max(departure.measured, 0.0), departure.span)
            if stated > found + ROUNDED:
                yield model.element(fid), stated, found
