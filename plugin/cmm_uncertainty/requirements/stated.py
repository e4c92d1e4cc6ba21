"""What the drawing asks of a feature beyond the value that was reported, and what of that cannot be checked."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cmm_formats.inspection import (
    FORM_TYPES,
    GLOBAL_SIZES,
    LOCATION_TYPES,
    ORIENTATION_TYPES,
    PROFILE_TYPES,
    RUNOUT_TYPES,
    SIZE_TYPES,
    SPREADS,
    STATISTICS,
    Characteristic,
    Limits,
    Unread,
)

from ..audit.auditor import Audit
from ..audit.procedures import STATISTIC_NAMES, can_fit, fellows_of
from ..characteristics.dimensions import drawn_direction, meant
from ..characteristics.size import sizes_meant
from ..characteristics.span import is_a_probed_face
from ..characteristics.walls import are_opposed, has_walls
from ..core.procedure import Procedure
from ..model.part import PartModel
from ..model.trials import Trials


@dataclass(frozen=True)
class Requirement:
    #: As the subject of a sentence.
    name: str
    procedure: Procedure
    limits: Limits | None
    #: Whether the file spells it out. Such a one is always decided, and is unread where it cannot be evaluated.
    is_stated: bool = True
    #: A sentence, where it may keep the value from passing but cannot fail it.
    doubt: str | None = None


def requirements(characteristic: Characteristic, audit: Audit, trials: Trials) -> Iterator[Requirement | Unread]:
    if characteristic.type in SIZE_TYPES:
        yield from _of_a_size(characteristic, audit, trials)
        return
    if zone := characteristic.per_unit:
        if is_per_unit(characteristic, audit):
            if characteristic.limits and audit.procedure.per_unit:
                yield Requirement("its form as a whole", Procedure(), characteristic.limits)
            yield from _of_a_unit_value(characteristic, audit)
            return
        yield Requirement("its form per unit", Procedure(per_unit=True), (0.0, zone.tolerance))
    if characteristic.limits:
        yield from as_drawn(characteristic, audit.procedure, trials.model)
        yield from _left_open(characteristic, audit.procedure, trials.model)


def unchecked(characteristic: Characteristic, reason: str) -> Iterator[Unread]:
    """The stated requirements of a value that has no geometry."""
    asked, extremes = set(characteristic.size_modifiers), characteristic.extremes or (None, None)
    if characteristic.per_unit and is_per_unit(characteristic, None):
        yield from _of_a_unit_value(characteristic, None)
    elif characteristic.per_unit:
        yield Unread(f"Its form per unit is not evaluated: {reason}.", "requirement")
    if "E" in asked:
        yield Unread(f"The envelope requirement is not evaluated: {reason}.", "requirement")
    if "LP" in asked and not asked & STATISTICS and None in extremes:
        yield Unread(f"Its two-point sizes (LP) are not evaluated: {reason}.", "requirement")
    for symbol in sorted(asked):
        if symbol in STATISTICS or GLOBAL_SIZES.get(symbol, characteristic.criterion) != characteristic.criterion:
            yield Unread(f"The size that {symbol} asks for is not evaluated: {reason}.")


def is_per_unit(characteristic: Characteristic, audit: Audit | None) -> bool:
    """Whether the value is that of the worst unit. Unless the points tell, it is if the file gives the whole's too."""
    if audit is not None and (audit.reproduced or characteristic.compute):
        return audit.procedure.per_unit
    return characteristic.per_unit is not None and (not characteristic.limits or bool(characteristic.extremes))


def as_judged(characteristic: Characteristic, audit: Audit | None) -> Characteristic:
    """With the limits that suit what its value has turned out to be."""
    low, high = characteristic.limits or (None, None)
    if characteristic.per_unit and is_per_unit(characteristic, audit):
        return replace(characteristic, limits=(0.0, characteristic.per_unit.tolerance), extremes=None)
    doubled = characteristic.type == "point-profile" and audit and audit.reproduced and audit.procedure.choice
    if not doubled or low is None or high is None:
        return characteristic
    middle = 0.0 if doubled == 1 else (low + high) / 2
    least, greatest = (
        None if each is None else 2 * (each - middle) for each in characteristic.extremes or (None, None)
    )
    limits = (2 * (low - middle), 2 * (high - middle))
    explained = characteristic.status == "pass" and limits[0] <= (characteristic.value or 0) <= limits[1]
    return replace(
        characteristic,
        limits=limits,
        extremes=characteristic.extremes and (least, greatest),
        mismatch=None if explained else characteristic.mismatch,
    )


def _of_a_unit_value(characteristic: Characteristic, audit: Audit | None) -> Iterator[Unread]:
    if not characteristic.extremes and not (audit and (audit.reproduced or characteristic.compute)):
        yield Unread("Its value is taken as that per unit, and may be that of the whole feature.", "allowance")


def _of_a_size(characteristic: Characteristic, audit: Audit, trials: Trials) -> Iterator[Requirement | Unread]:
    procedure, limits, asked = audit.procedure, characteristic.limits, set(characteristic.size_modifiers)
    if not limits:
        return
    if not (meanings := sizes_meant(characteristic, trials)):
        yield from unchecked(characteristic, "it is a distance between two features")
        yield from as_drawn(characteristic, procedure, trials.model)
        return
    fid, index, _ = procedure.pick(meanings)
    element, plain = trials.element(fid), Procedure(choice=procedure.choice)
    if not has_walls(element, index):
        fitted = element.feature.criterion if audit.reproduced and element.residuals is None else None
        reported = replace(characteristic, criterion=fitted or procedure.criterion)  # type: ignore[arg-type]
        yield from unchecked(reported, f"the file has no points on opposite sides of {element.feature.name}")
        return
    statistics = sorted(asked & STATISTICS)
    criterion = next((GLOBAL_SIZES[each] for each in asked & GLOBAL_SIZES.keys()), characteristic.criterion)
    is_global = bool(asked & GLOBAL_SIZES.keys()) or not asked
    if criterion and is_global and (procedure.statistic or procedure.criterion != criterion):
        yield Requirement(f"its {criterion} size", replace(plain, criterion=criterion), limits, bool(asked))
    if "E" in asked:
        yield Requirement("its envelope", replace(plain, statistic="E"), limits)
        if element.shape.name in ("circle", "slot"):
            yield Unread(f"The envelope of {element.feature.name} is known in one section only.", "requirement")
    if not statistics and ("LP" in asked or ("E" in asked and not is_global)):
        statistics = ["SN", "SX"]
    if SPREADS & asked and (limits[0] or 0) > element.base.sizes[0, index] / 2:
        yield Unread("Its limits are those of a size, and its modifier asks for a spread of sizes.")
        return
    for statistic in statistics:
        doubt = None if are_opposed(element, index) else "No two of its points lie opposite each other."
        if statistic != procedure.statistic:
            yield Requirement(
                f"its {STATISTIC_NAMES[statistic]}", replace(plain, statistic=statistic), limits, True, doubt
            )
        elif doubt:
            yield Unread(doubt, "allowance")


def as_drawn(characteristic: Characteristic, used: Procedure, model: PartModel) -> Iterator[Requirement]:
    """The drawing's evaluation, where the one that gave the value may ask for less."""
    kind, drawn, doubt = characteristic.type, used, None
    elements = [model.element(fid) for fid in model.members(characteristic.features)]
    if not used.sided:
        drawn = replace(used, sided=True, choice=0)
    elif kind in FORM_TYPES | RUNOUT_TYPES | PROFILE_TYPES:
        drawn = replace(used, choice=0)
    if kind in LOCATION_TYPES | ORIENTATION_TYPES and not used.length:
        if all(element.region.stated for element in elements):
            drawn = replace(drawn, span="whole")
        elif used.span in ("middle", "reported"):
            drawn = replace(drawn, span="probed" if all(e.basis == "points" for e in elements) else "whole")
    if kind == "position" and all(map(is_a_probed_face, elements)):
        drawn = replace(drawn, span="surface", criterion="least-squares")
    if kind in ORIENTATION_TYPES and not used.length:
        drawn = replace(drawn, choice=0)
        if all(element.base.kind in ("plane", "line") for element in elements):
            drawn = replace(drawn, criterion="tangent" if characteristic.criterion == "tangent" else "least-squares")
    fellows, is_stated = fellows_of(characteristic, model)
    joins = (
        bool(fellows) and not used.fellows and (used.best_fit or any(d.modifier for d in characteristic.frame.datums))
    )
    if drawn == used and not joins:
        return
    if joins and not is_stated:
        doubt = "The file does not say whether these features are one pattern."
    is_free = all(model.datum_ids(characteristic.frame)) and can_fit(
        characteristic, model, fellows if is_stated else ()
    )
    fits = used.best_fit or is_free
    together = fellows if joins or (is_stated and fits) else used.fellows
    drawn = replace(drawn, fellows=together, best_fit=fits, fit="gauge" if together else "minimax", repeats_worst=False)
    name = _name(characteristic, used, drawn)
    yield Requirement(name, drawn, characteristic.limits, joins and is_stated, doubt)


def _name(characteristic: Characteristic, used: Procedure, drawn: Procedure) -> str:
    """By the ways in which the drawing's evaluation differs from the one that was used."""
    kind, chose = characteristic.type, used.choice != drawn.choice
    differences = {
        "with its side": not used.sided,
        "over the whole feature": (used.span, used.criterion) != (drawn.span, drawn.criterion),
        "with all its datums": chose and kind in ORIENTATION_TYPES,
        "of all its features": chose and kind in FORM_TYPES | RUNOUT_TYPES,
        "as the zone about the nominal": chose and kind.endswith("-profile"),
        "with its pattern moved as one": drawn.fellows and not used.fellows,
    }
    return f"its {kind.replace('-', ' ').removesuffix(' between')} {' and '.join(filter(differences.get, differences))}"


def _left_open(characteristic: Characteristic, used: Procedure, model: PartModel) -> Iterator[Unread]:
    """What the setup does not tell of a value that is ours to compute."""
    if not characteristic.compute:
        return
    if characteristic.type == "position" and not used.best_fit and can_fit(characteristic, model, ()):
        yield Unread("Its datums do not locate it, so it was taken in the part's coordinate system.", "allowance")
    if characteristic.type == "angle-between" and (target := meant(characteristic)) is not None:
        off_square = abs(math.remainder(target, math.pi / 2))
        elements = map(model.element, model.members(characteristic.features))
        if 1e-6 < off_square < math.radians(10) and any(drawn_direction(element) is None for element in elements):
            yield Unread(
                "Without the nominal directions of its features, a lean the wrong way looks the same.", "requirement"
            )
