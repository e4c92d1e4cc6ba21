"""The checks that ISO or ASME adds where the drawing writes nothing, such as a size's two-point sizes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cmm_formats.findings import Finding
from cmm_formats.inspection import LOCATION_TYPES, ORIENTATION_TYPES, SIZE_TYPES, STATISTICS, Characteristic

from ..audit.auditor import Audit
from ..audit.procedures import STATISTIC_NAMES
from ..characteristics import FAMILIES
from ..characteristics.median import is_of_the_middle, median_points
from ..characteristics.net_value import departures
from ..characteristics.simultaneous import sharing_a_gauge
from ..characteristics.size import sizes_meant
from ..characteristics.walls import are_opposed, has_walls
from ..core.checks import Check, Procedure
from ..model.element import FAILURES, Element
from ..model.part import PartModel
from ..model.trials import Trials
from .bounds import bends, between_faces, high_points, local_sizes
from .stated import as_drawn, cannot_fail

# Features of one size callout differ by less than this share of their size.
_ALIKE = 0.05


def default_checks(given: Characteristic, audit: Audit, trials: Trials) -> Iterator[Check]:
    if given.limits in (None, (None, None)):
        return
    if given.type in SIZE_TYPES:
        yield from _of_sizes(given, audit.procedure, trials)
    elif "datums" in FAMILIES[given.type].options:
        drawn = _as_drawn(given, audit, trials.model)
        found = list(_of_a_zone(given, drawn, trials))
        yield from found
        # Where the surface is set against the gauge, the axis has no say.
        every = found if any(map(is_functional_gauging, found)) else [drawn, *found]
        yield from filter(None, (_to_tangent_datums(given, each, trials.model) for each in every))
        yield from high_points(given, audit.procedure, trials)
        if _asks_for_the_surface(given, trials):
            yield from bends(given, trials.model)


def is_functional_gauging(check: Check) -> bool:
    return check.procedure is not None and check.procedure.on_boundary


def replaces(procedure: Procedure, used: Procedure) -> bool:
    """Whether a default's procedure stands in place of the one that gave the value, and so may allow more."""
    is_beside = procedure.span == "median" or bool(procedure.simultaneous)
    return not is_beside and (procedure.on_boundary or procedure.datums != used.datums)


def _as_drawn(given: Characteristic, audit: Audit, model: PartModel) -> Check:
    used = replace(audit.procedure, choice=0) if given.type == "point-profile" else audit.procedure
    found = next(as_drawn(given, used, model), Check("", limits=given.limits, procedure=used))
    return replace(found, name=f"its {given.type.replace('-', ' ')}", is_stated=False)


def _to_tangent_datums(given: Characteristic, other: Check, model: PartModel) -> Check | None:
    """From datums that touch the part, where a least-squares one lies within the material."""
    assert other.procedure is not None
    datums = [model.elements[fid] for fids in model.datum_ids(given.frame) for fid in fids]
    has_form = any(each.residuals is not None and np.ptp(each.residuals) > 1e-6 for each in datums)
    if model.strategy.datum_association != "auto" or other.procedure.datums == "tangent" or not has_form:
        return None
    procedure, doubts = replace(other.procedure, datums="tangent"), cannot_fail(Finding("datum-points-not-highest"))
    return replace(other, name=f"{other.name} from tangent datums", procedure=procedure, doubts=doubts)


def _asks_for_the_surface(given: Characteristic, trials: Trials) -> bool:
    """Whether more than a fit must lie in the zone, and the file lacks the points for that."""
    kind, model = given.type, trials.model
    fids = model.members(given.features)
    if kind not in LOCATION_TYPES | ORIENTATION_TYPES or given.projected_length:
        return False
    if all(model.element(fid).base.kind == "plane" for fid in fids):
        # The orientation of a face without points is taken to hold its form, as a CMM's does.
        return kind == "position"
    if model.strategy.standard == "asme" and not given.modifier and kind not in LOCATION_TYPES - {"position"}:
        return False
    try:
        for fid in fids:
            median_points(trials, fid)
    except FAILURES:
        return True
    return False


def _of_a_zone(given: Characteristic, drawn: Check, trials: Trials) -> Iterator[Check]:
    assert drawn.procedure is not None
    kind, standard = given.type, trials.model.strategy.standard
    elements = map(trials.element, trials.model.members(given.features))
    can_bend = kind in LOCATION_TYPES | ORIENTATION_TYPES and all(each.residuals is not None for each in elements)
    # A projected zone holds the fitted axis.
    can_bend = can_bend and not (given.projected_length or drawn.procedure.length)
    by_both = kind in LOCATION_TYPES - {"position"}
    if can_bend and any(departures(given, trials, drawn.procedure).values()):
        procedure = replace(drawn.procedure, on_boundary=True, criterion="least-squares")
        yield replace(drawn, name=f"{drawn.name} on a functional gauge", procedure=procedure)
    elif can_bend and (by_both or standard != "asme"):
        procedure = replace(drawn.procedure, span="median", criterion="least-squares")
        doubts = drawn.doubts or (() if by_both or standard == "iso" else cannot_fail(Finding("standard-unknown")))
        yield replace(drawn, name=f"{drawn.name} at its median points", procedure=procedure, doubts=doubts)
    if standard != "iso" and (kind != "position" or not drawn.procedure.choice):
        rows = sharing_a_gauge(given, trials)
        if {row.id for row in rows} - {row.id for row in drawn.procedure.fellows}:
            procedure = Procedure(datums=drawn.procedure.datums, best_fit=True, simultaneous=rows)
            name = f"{drawn.name} on one gauge with the other callouts to its datums"
            yield replace(drawn, name=name, procedure=procedure, doubts=cannot_fail(Finding("may-be-separate")))


def _of_sizes(given: Characteristic, used: Procedure, trials: Trials) -> Iterator[Check]:
    model, meanings = trials.model, sizes_meant(given, trials)
    is_chosen = model.strategy.size_criterion != "auto" or (given.compute and given.criterion)
    is_plain = not given.size_modifiers and not is_chosen
    if not meanings:
        if is_plain:
            yield from between_faces(given, trials)
        return
    own, index, factor = used.pick(meanings)
    size = trials.element(own).base.sizes[0, index]
    for choice, (fid, its_index, _) in enumerate(meanings):
        element, plain = trials.element(fid), Procedure(choice=choice)
        if its_index != index or abs(element.base.sizes[0, index] - size) > _ALIKE * size:
            continue
        if fid != own:
            name = f"the {given.type} of {element.feature.name}"
            yield Check(name, limits=given.limits, procedure=replace(used, choice=choice), is_stated=False)
        if factor != 1 or not (is_plain or fid != own):
            continue
        asked, is_probed = _statistics(given, element, model), has_walls(element, index)
        is_sided = element.feature.internal is not None or element.uncompensated is not None
        known = [each for each in asked if is_probed and (is_sided if each == "E" else are_opposed(element, index))]
        doubts = cannot_fail(Finding("standard-unknown")) if is_plain and model.strategy.standard == "unknown" else ()
        for statistic in known:
            name = f"the {STATISTIC_NAMES[statistic]} of {element.feature.name}"
            local = replace(plain, statistic=statistic)
            yield Check(name, limits=given.limits, procedure=local, is_stated=False, doubts=doubts)
        in_file = ["SN", "SX"] if fid == own and None not in (given.extremes or (None,)) else []
        # A bend changes no two-point size, and may be all of the form.
        if {*asked} - {*known, *in_file} and (is_plain or fid != own) and not _may_bend(element, model):
            yield from local_sizes(element, model)


def _statistics(given: Characteristic, element: Element, model: PartModel) -> list[str]:
    """Both standards limit the two-point sizes. ASME adds the envelope, unless the axis has a straightness."""
    asked: set[str] = set(given.size_modifiers)
    if asked:
        local = ["SN", "SX"] if asked & {"LP", "E"} and not asked & STATISTICS else []
        return [*local, *asked & {"E"}]
    return ["SN", "SX", *["E"] * (model.strategy.standard != "iso" and not _may_bend(element, model))]


def _may_bend(element: Element, model: PartModel) -> bool:
    return any(map(is_of_the_middle, model.applying_to(element.feature.id)))
