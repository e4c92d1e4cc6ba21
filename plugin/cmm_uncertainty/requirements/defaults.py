"""What a standard asks where the drawing writes nothing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cmm_formats.inspection import LOCATION_TYPES, ORIENTATION_TYPES, SIZE_TYPES, STATISTICS, Characteristic

from ..audit.auditor import Audit
from ..audit.procedures import STATISTIC_NAMES
from ..characteristics import FAMILIES
from ..characteristics.margin import departures
from ..characteristics.median import is_of_the_middle, median_points
from ..characteristics.simultaneous import sharing_a_gauge
from ..characteristics.size import sizes_meant
from ..characteristics.walls import are_opposed, has_walls
from ..core.procedure import Procedure
from ..model.element import FAILURES, Element
from ..model.part import PartModel
from ..model.trials import Trials
from .bounds import Unseen, bends, between_faces, high_points, local_sizes
from .stated import Requirement, as_drawn

_OPEN = "The drawing's standard is not known ([evaluation] standard)."
_UNTOUCHED = "The probed points of its datums need not be their highest ([evaluation] datums)."
_SEPARATE = "ASME sets callouts with the same datums on one gauge, unless the drawing separates them."
# Features of one size callout differ by less than this share of their size.
_ALIKE = 0.05


def readings(characteristic: Characteristic, audit: Audit, trials: Trials) -> Iterator[Requirement | Unseen]:
    if characteristic.limits in (None, (None, None)):
        return
    if characteristic.type in SIZE_TYPES:
        yield from _of_sizes(characteristic, audit.procedure, trials)
    elif "datums" in FAMILIES[characteristic.type].options:
        drawn = _drawn(characteristic, audit, trials.model)
        found = list(_of_a_zone(characteristic, drawn, trials))
        yield from found
        # Where the surface is set against the gauge, the axis has no say.
        every = found if any(each.procedure.on_boundary for each in found) else [drawn, *found]
        yield from filter(None, (_to_tangent_datums(characteristic, each, trials.model) for each in every))
        yield from high_points(characteristic, audit.procedure, trials)
        if _asks_for_the_surface(characteristic, trials):
            yield from bends(characteristic, trials.model)


def may_allow_more(reading: Requirement, used: Procedure) -> bool:
    """Whether it stands in place of the value's own evaluation, and not only beside it."""
    procedure = reading.procedure
    is_beside = procedure.span == "median" or bool(procedure.simultaneous)
    return not is_beside and (procedure.on_boundary or procedure.datums != used.datums)


def _drawn(characteristic: Characteristic, audit: Audit, model: PartModel) -> Requirement:
    used = replace(audit.procedure, choice=0) if characteristic.type == "point-profile" else audit.procedure
    plain = Requirement("", used, characteristic.limits)
    found = next(as_drawn(characteristic, used, model), plain)
    return replace(found, name=f"its {characteristic.type.replace('-', ' ')}", is_stated=False)


def _to_tangent_datums(characteristic: Characteristic, other: Requirement, model: PartModel) -> Requirement | None:
    """From datums that touch the part, where a least-squares one lies within the material."""
    datums = [model.elements[fid] for fids in model.datum_ids(characteristic.frame) for fid in fids]
    has_form = any(each.residuals is not None and np.ptp(each.residuals) > 1e-6 for each in datums)
    if model.strategy.datum_association != "auto" or other.procedure.datums == "tangent" or not has_form:
        return None
    procedure = replace(other.procedure, datums="tangent")
    return replace(other, name=f"{other.name} from tangent datums", procedure=procedure, doubt=_UNTOUCHED)


def _asks_for_the_surface(characteristic: Characteristic, trials: Trials) -> bool:
    """Whether more than a fit must lie in the zone, and the file lacks the points for that."""
    kind, model = characteristic.type, trials.model
    fids = model.members(characteristic.features)
    if kind not in LOCATION_TYPES | ORIENTATION_TYPES or characteristic.projected_length:
        return False
    if all(model.element(fid).base.kind == "plane" for fid in fids):
        # The orientation of a face without points is taken to hold its form, as a CMM's does.
        return kind == "position"
    if model.strategy.standard == "asme" and not characteristic.modifier and kind not in LOCATION_TYPES - {"position"}:
        return False
    try:
        for fid in fids:
            median_points(trials, fid)
    except FAILURES:
        return True
    return False


def _of_a_zone(characteristic: Characteristic, drawn: Requirement, trials: Trials) -> Iterator[Requirement]:
    kind, standard = characteristic.type, trials.model.strategy.standard
    elements = map(trials.element, trials.model.members(characteristic.features))
    can_bend = kind in LOCATION_TYPES | ORIENTATION_TYPES and all(each.residuals is not None for each in elements)
    # A projected zone holds the fitted axis.
    can_bend = can_bend and not (characteristic.projected_length or drawn.procedure.length)
    by_both = kind in LOCATION_TYPES - {"position"}
    if can_bend and any(departures(characteristic, trials, drawn.procedure).values()):
        procedure = replace(drawn.procedure, on_boundary=True, criterion="least-squares")
        yield replace(drawn, name=f"{drawn.name} as its surface meets the gauge", procedure=procedure)
    elif can_bend and (by_both or standard != "asme"):
        yield replace(
            drawn,
            name=f"{drawn.name} at its median points",
            procedure=replace(drawn.procedure, span="median", criterion="least-squares"),
            doubt=drawn.doubt or (None if by_both or standard == "iso" else _OPEN),
        )
    if standard != "iso" and (kind != "position" or not drawn.procedure.choice):
        rows = sharing_a_gauge(characteristic, trials)
        if {row.id for row in rows} - {row.id for row in drawn.procedure.fellows}:
            procedure = Procedure(datums=drawn.procedure.datums, best_fit=True, simultaneous=rows)
            name = f"{drawn.name} on one gauge with the other callouts to its datums"
            yield replace(drawn, name=name, procedure=procedure, doubt=_SEPARATE)


def _of_sizes(characteristic: Characteristic, used: Procedure, trials: Trials) -> Iterator[Requirement | Unseen]:
    model, meanings = trials.model, sizes_meant(characteristic, trials)
    is_chosen = model.strategy.size_criterion != "auto" or (characteristic.compute and characteristic.criterion)
    is_plain = not characteristic.size_modifiers and not is_chosen
    if not meanings:
        if is_plain:
            yield from between_faces(characteristic, trials)
        return
    own, index, factor = used.pick(meanings)
    size = trials.element(own).base.sizes[0, index]
    for choice, (fid, its_index, _) in enumerate(meanings):
        element, plain = trials.element(fid), Procedure(choice=choice)
        if its_index != index or abs(element.base.sizes[0, index] - size) > _ALIKE * size:
            continue
        if fid != own:
            name = f"the {characteristic.type} of {element.feature.name}"
            yield Requirement(name, replace(used, choice=choice), characteristic.limits, False)
        if factor != 1 or not (is_plain or fid != own):
            continue
        asked, is_probed = _statistics(characteristic, element, model), has_walls(element, index)
        is_sided = element.feature.internal is not None or element.uncompensated is not None
        known = [each for each in asked if is_probed and (is_sided if each == "E" else are_opposed(element, index))]
        for statistic in known:
            name = f"the {STATISTIC_NAMES[statistic]} of {element.feature.name}"
            doubt = _OPEN if is_plain and model.strategy.standard == "unknown" else None
            yield Requirement(name, replace(plain, statistic=statistic), characteristic.limits, False, doubt)
        given = ["SN", "SX"] if fid == own and None not in (characteristic.extremes or (None,)) else []
        # A bend changes no two-point size, and may be all of the form.
        if {*asked} - {*known, *given} and (is_plain or fid != own) and not _may_bend(element, model):
            yield from local_sizes(element, model)


def _statistics(characteristic: Characteristic, element: Element, model: PartModel) -> list[str]:
    """Both standards limit the two-point sizes. ASME adds the envelope, unless the axis has a straightness."""
    asked: set[str] = set(characteristic.size_modifiers)
    if asked:
        local = ["SN", "SX"] if asked & {"LP", "E"} and not asked & STATISTICS else []
        return [*local, *asked & {"E"}]
    return ["SN", "SX", *["E"] * (model.strategy.standard != "iso" and not _may_bend(element, model))]


def _may_bend(element: Element, model: PartModel) -> bool:
    return any(map(is_of_the_middle, model.applying_to(element.feature.id)))
