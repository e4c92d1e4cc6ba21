"""Checks that the file has no points for, each with a bound from the file's other figures.

Such a check counts only where its bound is wide enough to change the decision.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import LOCATION_TYPES, PROFILE_TYPES, Characteristic

from ..characteristics import FAMILIES
from ..characteristics.net_value import value_and_net_value
from ..characteristics.span import is_a_probed_face
from ..characteristics.walls import has_walls
from ..core.checks import Check, Procedure
from ..geometry.frames import can_touch
from ..geometry.pose import SIZE_2, STEP, Array
from ..model.element import FAILURES, Element
from ..model.part import PartModel
from ..model.probed import AGREEMENT
from ..model.trials import Trials
from ..sources.form.choice import reported_form

#: The fits that touch the surface already.
MATING = frozenset({"maximum-inscribed", "minimum-circumscribed", "tangent"})
_SHOWING_A_BEND = ("straightness", "flatness", "cylindricity", "conicity")


def form_of(element: Element, model: PartModel) -> float:
    """Peak to valley, by its points or else as the file reports it. 0 where neither tells."""
    if element.residuals is not None:
        return float(np.ptp(element.residuals))
    reported = reported_form(element, model)
    return reported.value if reported and reported.is_zone else 0.0


def local_sizes(element: Element, model: PartModel) -> Iterator[Check]:
    """A feature whose form is f has two-point sizes and envelopes up to about f either side of its fitted size."""
    if (form := form_of(element, model)) > AGREEMENT:
        finding = Finding("local-sizes-unknown", form=Quantity(form), feature=element.feature.name)
        yield Check(finding, "holds", bound=(-form, form))


def between_faces(given: Characteristic, trials: Trials) -> Iterator[Check]:
    """A wedge can have the right mean thickness."""
    faces, found = [trials.element(fid) for fid in trials.model.members(given.features)], []
    if len(faces) != 2 or any(face.base.kind != "plane" for face in faces):
        return
    if not all(map(is_a_probed_face, faces)):
        small, large = sorted(faces, key=lambda face: float(np.ptp(face.corners, axis=0).max()))
        wedge = np.ptp(large.base.to_local(small.base.to_world(small.corners[None]))[0, :, 2]) / 2
        if (reach := float(wedge) + sum(form_of(face, trials.model) for face in faces)) > AGREEMENT:
            yield Check(Finding("faces-may-be-uneven", reach=Quantity(reach)), "holds", bound=(-reach, reach))
        return
    for one, other in (faces, faces[::-1]):
        local = other.base.to_local(one.points[None])[0]
        is_opposite = ((local >= other.region.low) & (local <= other.region.high))[:, :2].all(axis=1)
        found += np.abs(local[is_opposite, 2]).tolist()
    if found:
        least, most, size = min(found), max(found), abs(given.value or 0.0)
        finding = Finding("faces-are-uneven", least=Quantity(least), most=Quantity(most))
        yield Check(finding, "holds", bound=(least - size, most - size))


def bends(given: Characteristic, model: PartModel) -> Iterator[Check]:
    """For an axis or centre plane whose median points are unknown, and for a face that is known by its fit alone."""
    for element in map(model.element, model.members(given.features)):
        if element.residuals is None:
            own = [c.value or 0.0 for c in model.applying_to(element.feature.id) if c.type in _SHOWING_A_BEND]
            form = max([element.feature.form or 0.0, *own]) * (element.shape.derived in ("axis", "plane"))
        else:
            is_gauged = given.modifier and has_walls(element, 0)
            form = form_of(element, model) if _could_show_a_bend(element) and not is_gauged else 0.0
        if form > AGREEMENT:
            finding = Finding("bend-unknown", form=Quantity(form), feature=element.feature.name)
            yield Check(finding, "holds", bound=(form * _across(given),))


def high_points(given: Characteristic, procedure: Procedure | None, trials: Trials) -> Iterator[Check]:
    """Datums that cannot be laid on their points may lie anywhere within their form. No `procedure`: no geometry."""
    model = trials.model
    if given.type not in FAMILIES or model.strategy.datum_association == "least-squares":
        return
    own = model.members(given.features)
    forms = {
        element: form
        for element in _untouched(given, procedure, model)
        if element.feature.criterion not in MATING and element.feature.id not in own
        if (form := form_of(element, model)) > AGREEMENT
    }
    if not forms:
        return
    reach = _across(given) * float(np.linalg.norm(list(forms.values())))
    changes = (procedure and _within_their_form(given, procedure, trials, forms)) or (-reach, reach)
    datums = tuple(Finding("form-of", feature=e.feature.name, form=Quantity(form)) for e, form in forms.items())
    finding = Finding("high-points-unknown", datums=datums, change=Quantity(max(map(abs, changes))))
    yield Check(finding, "either", bound=changes)


def _could_show_a_bend(element: Element) -> bool:
    """Points in two sections cannot, so their form is no sign of one."""
    if element.shape.name not in ("cylinder", "cone"):
        return element.shape.name == "parallel-planes"
    heights = element.layout.local[:, 2]
    return bool((np.abs(heights - (heights.min() + heights.max()) / 2) < np.ptp(heights) / 3).any())


def _across(given: Characteristic) -> int:
    """A zone about a fixed middle grows by twice an offset."""
    return 2 if given.type in LOCATION_TYPES | PROFILE_TYPES else 1


def _untouched(given: Characteristic, procedure: Procedure | None, model: PartModel) -> list[Element]:
    """The measured features of the datums that the check from tangent datums leaves at their fits."""

    def leaves(fid: str) -> list[Element]:
        element = model.element(fid)
        return [leaf for base in element.bases for leaf in leaves(base)] or [element]

    datums = tuple(filter(None, model.datum_ids(given.frame)))
    by_datum = [[leaf for fid in fids for leaf in leaves(fid)] for fids in datums]
    if procedure is not None and all(leaf.basis == "points" for each in by_datum for leaf in each):
        by_datum = [
            each
            for each, fids, members in zip(by_datum, datums, model.plan(datums).datums, strict=True)
            if not can_touch(members) or any(model.element(fid).bases for fid in fids)
        ]
    return [leaf for each in by_datum for leaf in each if leaf.base.kind != "point"]


def _within_their_form(
    given: Characteristic, procedure: Procedure, trials: Trials, forms: dict[Element, float]
) -> tuple[float, float] | None:
    """The least and greatest change, where shifts, tilts and sizes move no datum's surface by more than its form."""
    ways = [
        (element.feature.id, step, form / max(float(np.ptp(column)), 1.0))
        for element, form in forms.items()
        for step, column in zip(element.shape.surface.steps, element.layout.columns, strict=True)
        if step != SIZE_2
    ]

    def changes(signs: Array) -> Array:
        moves = {fid: np.zeros((len(signs) + 1, STEP)) for fid, _, _ in ways}
        for (fid, step, amount), column in zip(ways, signs.T, strict=True):
            moves[fid][1:, step] = amount * column
        for element, form in forms.items():
            steps = moves[element.feature.id]
            moved = np.abs(steps[:, element.shape.surface.steps] @ element.layout.columns).max(axis=1, keepdims=True)
            steps *= form / np.maximum(moved, form)
        net_values = value_and_net_value(given, procedure, trials.moved(moves))[:, -1]
        return np.broadcast_to(net_values - net_values[0], len(signs) + 1)[1:]

    try:
        alone = changes(np.vstack([np.eye(len(ways)), -np.eye(len(ways))]))
        rising = np.where(alone[: len(ways)] >= alone[len(ways) :], 1.0, -1.0)
        found = np.r_[alone, changes(np.array([rising, -rising]))]
    except FAILURES:
        return None
    return (float(found.min()), float(found.max())) if np.isfinite(found).all() else None
