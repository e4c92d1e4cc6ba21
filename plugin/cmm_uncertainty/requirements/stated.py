"""The checks that the drawing states beyond the reported value, such as an envelope or a form per unit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from cmm_formats.findings import Finding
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
)

from ..audit.auditor import Audit
from ..audit.procedures import STATISTIC_NAMES, can_fit, fellows_of
from ..characteristics.dimensions import drawn_direction, meant
from ..characteristics.size import sizes_meant
from ..characteristics.span import is_a_probed_face
from ..characteristics.walls import are_opposed, has_walls
from ..core.checks import Check, Force, Procedure
from ..model.part import PartModel
from ..model.trials import Trials
from .reported import is_per_unit


def stated_checks(given: Characteristic, audit: Audit, trials: Trials) -> Iterator[Check]:
    if given.type in SIZE_TYPES:
        yield from _of_a_size(given, audit, trials)
        return
    if zone := given.per_unit:
        if is_per_unit(given, audit):
            if given.limits and audit.procedure.per_unit:
                yield Check("its form as a whole", limits=given.limits, procedure=Procedure())
            yield from _of_a_unit_value(given, audit)
            return
        yield Check("its form per unit", limits=(0.0, zone.tolerance), procedure=Procedure(per_unit=True))
    if given.limits:
        yield from as_drawn(given, audit.procedure, trials.model)
        yield from _left_open(given, audit.procedure, trials.model)


def checks_without_geometry(given: Characteristic, why: str) -> Iterator[Check]:
    """What the drawing states beyond the value, where none of it can be evaluated."""
    asked, extremes = set(given.size_modifiers), given.extremes or (None, None)
    if given.per_unit and is_per_unit(given, None):
        yield from _of_a_unit_value(given, None)
    elif given.per_unit:
        yield not_evaluated("its form per unit", why)
    if "E" in asked:
        yield not_evaluated("the envelope requirement", why)
    if "LP" in asked and not asked & STATISTICS and None in extremes:
        yield Check(Finding("two-point-sizes-not-evaluated", why=why), "holds")
    for symbol in sorted(asked):
        if symbol in STATISTICS or GLOBAL_SIZES.get(symbol, given.criterion) != given.criterion:
            yield not_evaluated(f"the size that {symbol} asks for", why, "either")


def not_evaluated(name: str, why: str, force: Force = "holds") -> Check:
    return Check(Finding("check-not-evaluated", check=name, why=why), force)


def cannot_fail(why: Finding) -> tuple[Check]:
    """The doubts of a check that may keep the value from passing, and no more."""
    return (Check(why, "allows"),)


def _of_a_unit_value(given: Characteristic, audit: Audit | None) -> Iterator[Check]:
    if not given.extremes and not (audit and (audit.reproduced or given.compute)):
        yield Check(Finding("value-taken-per-unit"), "allows")


def _of_a_size(given: Characteristic, audit: Audit, trials: Trials) -> Iterator[Check]:
    procedure, limits, asked = audit.procedure, given.limits, set(given.size_modifiers)
    if not limits:
        return
    if not (meanings := sizes_meant(given, trials)):
        yield from checks_without_geometry(given, "it is a distance between two features")
        yield from as_drawn(given, procedure, trials.model)
        return
    fid, index, _ = procedure.pick(meanings)
    element, plain = trials.element(fid), Procedure(choice=procedure.choice)
    if not has_walls(element, index):
        fitted = element.feature.criterion if audit.reproduced and element.residuals is None else None
        reported = replace(given, criterion=fitted or procedure.criterion)  # type: ignore[arg-type]
        why = f"the file has no points on opposite sides of {element.feature.name}"
        yield from checks_without_geometry(reported, why)
        return
    statistics = sorted(asked & STATISTICS)
    criterion = next((GLOBAL_SIZES[each] for each in asked & GLOBAL_SIZES.keys()), given.criterion)
    is_global = bool(asked & GLOBAL_SIZES.keys()) or not asked
    if criterion and is_global and (procedure.statistic or procedure.criterion != criterion):
        by_fit = replace(plain, criterion=criterion)
        yield Check(f"its {criterion} size", limits=limits, procedure=by_fit, is_stated=bool(asked))
    if "E" in asked:
        yield Check("its envelope", limits=limits, procedure=replace(plain, statistic="E"))
        if element.shape.name in ("circle", "slot"):
            yield Check(Finding("envelope-in-one-section", feature=element.feature.name), "holds")
    if not statistics and ("LP" in asked or ("E" in asked and not is_global)):
        statistics = ["SN", "SX"]
    if SPREADS & asked and (limits[0] or 0) > element.base.sizes[0, index] / 2:
        yield Check(Finding("limits-are-not-of-a-spread"), "either")
        return
    for statistic in statistics:
        doubts = () if are_opposed(element, index) else cannot_fail(Finding("no-opposite-points"))
        if statistic == procedure.statistic:
            yield from doubts
        else:
            local = replace(plain, statistic=statistic)
            yield Check(f"its {STATISTIC_NAMES[statistic]}", limits=limits, procedure=local, doubts=doubts)


def as_drawn(given: Characteristic, used: Procedure, model: PartModel) -> Iterator[Check]:
    """The drawing's evaluation, where the one that gave the value may ask for less."""
    kind, drawn = given.type, used
    elements = [model.element(fid) for fid in model.members(given.features)]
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
            drawn = replace(drawn, criterion="tangent" if given.criterion == "tangent" else "least-squares")
    fellows, is_stated = fellows_of(given, model)
    joins = bool(fellows) and not used.fellows and (used.best_fit or any(d.modifier for d in given.frame.datums))
    if drawn == used and not joins:
        return
    doubts = cannot_fail(Finding("pattern-unknown")) if joins and not is_stated else ()
    is_free = all(model.datum_ids(given.frame)) and can_fit(given, model, fellows if is_stated else ())
    fits = used.best_fit or is_free
    together = fellows if joins or (is_stated and fits) else used.fellows
    drawn = replace(drawn, fellows=together, best_fit=fits, fit="gauge" if together else "minimax", repeats_worst=False)
    name = _name(given, used, drawn)
    yield Check(name, limits=given.limits, procedure=drawn, is_stated=joins and is_stated, doubts=doubts)


def _name(given: Characteristic, used: Procedure, drawn: Procedure) -> str:
    """By the ways in which the drawing's evaluation differs from the one that was used."""
    kind, chose = given.type, used.choice != drawn.choice
    differences = {
        "with its side": not used.sided,
        "over the whole feature": (used.span, used.criterion) != (drawn.span, drawn.criterion),
        "with all its datums": chose and kind in ORIENTATION_TYPES,
        "of all its features": chose and kind in FORM_TYPES | RUNOUT_TYPES,
        "as the zone about the nominal": chose and kind.endswith("-profile"),
        "with its pattern moved as one": drawn.fellows and not used.fellows,
    }
    return f"its {kind.replace('-', ' ').removesuffix(' between')} {' and '.join(filter(differences.get, differences))}"


def _left_open(given: Characteristic, used: Procedure, model: PartModel) -> Iterator[Check]:
    """What the setup does not tell of a value that is ours to compute."""
    if not given.compute:
        return
    if given.type == "position" and not used.best_fit and can_fit(given, model, ()):
        yield Check(Finding("datums-do-not-locate"), "allows")
    if given.type == "angle-between" and (target := meant(given)) is not None:
        off_square = abs(math.remainder(target, math.pi / 2))
        elements = map(model.element, model.members(given.features))
        if 1e-6 < off_square < math.radians(10) and any(drawn_direction(element) is None for element in elements):
            yield Check(Finding("side-of-angle-unknown"), "holds")
