"""What a reader is told of a value's bonus and datum shift, and what of them could not be counted."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from cmm_formats.inspection import FORM_TYPES, SIZE_TYPES, Characteristic, Unread

from ..characteristics.bonus import ROUNDED, Departure, is_thread, stated_bonus
from ..model.part import PartModel
from .bounds import MATING, Unseen, form_of


def not_counted(
    given: Characteristic, model: PartModel, departures: Mapping[str, Departure | None] | None, counts_shift: bool
) -> Iterator[Unread]:
    """`departures` is None for a value that has no geometry."""
    if given.limits in (None, (None, None)):
        return
    if given.modifier and given.bonus is None and (departures is None or None in departures.values()):
        if any(is_thread(model, model.element(fid)) for fid in departures or ()):
            yield Unread("No bonus was counted: a thread earns none from its minor or major diameter.", "allowance")
        else:
            words = "No bonus was counted: the file gives neither one, nor the feature's size limits and side."
            yield Unread(words, "allowance")
    if departures is None and len(set(given.bonuses)) > 1:
        yield Unread("Of its features' bonuses only the least was counted.", "allowance")
    for fid, stated, found in _overstated(given, model, departures or {}):
        residuals = model.element(fid).residuals
        if stated > found + ROUNDED + (0 if residuals is None else 2 * np.ptp(residuals)):
            yield Unread(f"The file's bonus of {stated:.4g} mm does not follow from the feature's size.", "allowance")
    if any(datum.modifier for datum in given.frame.datums) and not counts_shift:
        yield Unread("No datum shift was counted for its datums at a material condition.", "allowance")


def remarks(given: Characteristic, model: PartModel, departures: Mapping[str, Departure | None]) -> Iterator[str]:
    for fid, stated, found in _overstated(given, model, departures):
        name = model.element(fid).feature.name
        yield f"The file gives a bonus of {stated:.4g} mm, and the size of {name} earns only {found:.4g} mm."


def cost_of_form(
    given: Characteristic, model: PartModel, departures: Mapping[str, Departure | None]
) -> Iterator[Unseen]:
    """A bonus from a mean size is too great by as much as the reported form puts the mating size elsewhere."""
    if given.type in FORM_TYPES or given.bonus is not None or given.bonus_sizes:
        return
    for fid, departure in departures.items():
        element = model.element(fid)
        criteria = {element.feature.criterion, *(c.criterion for c in model.applying_to(fid) if c.type in SIZE_TYPES)}
        if departure is not None and element.residuals is None and not criteria & MATING:
            words = f"The form of {element.feature.name} may leave its mating size too little of the bonus."
            yield Unseen(words, (min(form_of(element, model), max(departure.measured, 0.0)),))


def _overstated(
    given: Characteristic, model: PartModel, departures: Mapping[str, Departure | None]
) -> Iterator[tuple[str, float, float]]:
    for fid, departure in departures.items():
        stated = stated_bonus(given, model, fid)
        if departure is not None and stated is not None:
            found = min(max(departure.measured, 0.0), departure.span)
            if stated > found + ROUNDED:
                yield fid, stated, found
