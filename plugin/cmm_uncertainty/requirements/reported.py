"""The check of the reported value itself: its limits, and all that the file gives to doubt it by."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import FORM_TYPES, PROFILE_TYPES, ZONE_TYPES, Characteristic, Feature

from ..audit.auditor import Audit
from ..characteristics.form import WHOLE_SURFACE
from ..core.checks import Check, Force, unread_checks
from ..geometry.least_squares import fewest_points
from ..geometry.shapes import SHAPES
from ..model.element import kind_of
from ..model.part import PartModel


def value_check(
    given: Characteristic, audit: Audit | None, allowance: float | None, model: PartModel, size_u: float,
    found: tuple[Check, ...],
) -> Check:  # fmt: skip
    """`found` are the doubts that were met in evaluating the value.

    `allowance` is the bonus and datum shift, where `Modeller.by_features` found them.
    `size_u` is the standard uncertainty of a two-point size.
    """
    judged = with_fitting_limits(given, audit)
    turns, bonus = whole_turns(given), (given.bonus or 0.0) if allowance is None else allowance
    low, high = judged.limits or (None, None)
    limits = (None if low is None else low + turns, None if high is None else high + turns + bonus)
    is_reproduced = bool(audit and audit.reproduced)
    # A negative profile is a deviation, unless the points show what the zone is.
    is_deviation = given.type in PROFILE_TYPES and (given.value or 0) < 0 and not is_reproduced
    doubts = (
        *_local_values(judged, is_deviation, size_u),
        *([Check("the recomputed value", "mistake", audit.value)] if audit and audit.reproduced is False else ()),
        *unread_checks(given.unread),
        *found,
        *(() if is_reproduced else _of_a_profile(given, is_deviation)),
        *unread_checks(dict.fromkeys(each for feature in model.beneath(given) for each in feature.unread)),
        *_of_a_form(given, model),
    )
    if turns and given.nominal is None and None in (given.limits or ()):
        doubts += (Check(Finding("turn-unknown"), "either"),)
    # A bonus that only the file gives is as uncertain as the size that it comes from.
    extra_u = size_u if allowance is None and bonus else 0.0
    return Check("its value", "binds", given.value, limits if judged.limits else None, extra_u=extra_u, doubts=doubts)


def with_fitting_limits(given: Characteristic, audit: Audit | None) -> Characteristic:
    """With the limits that suit what its value has turned out to be: one per unit, or twice a deviation."""
    low, high = given.limits or (None, None)
    if given.per_unit and is_per_unit(given, audit):
        return replace(given, limits=(0.0, given.per_unit.tolerance), extremes=None)
    doubled = given.type == "point-profile" and audit and audit.reproduced and audit.procedure.choice
    if not doubled or low is None or high is None:
        return given
    middle = 0.0 if doubled == 1 else (low + high) / 2
    least, greatest = (None if each is None else 2 * (each - middle) for each in given.extremes or (None, None))
    limits = (2 * (low - middle), 2 * (high - middle))
    explained = given.status == "pass" and limits[0] <= (given.value or 0) <= limits[1]
    extremes = given.extremes and (least, greatest)
    return replace(given, limits=limits, extremes=extremes, mismatch=None if explained else given.mismatch)


def is_per_unit(given: Characteristic, audit: Audit | None) -> bool:
    """Whether the value is that of the worst unit. Unless the points tell, it is if the file gives the whole's too."""
    if audit is not None and (audit.reproduced or given.compute):
        return audit.procedure.per_unit
    return given.per_unit is not None and (not given.limits or bool(given.extremes))


def is_a_width(given: Characteristic) -> bool:
    """Whether the value is that of a zone, and so never below zero. A negative profile is a deviation."""
    is_signed = given.type in PROFILE_TYPES and (given.value or 0.0) < 0
    return given.type in ZONE_TYPES and not is_signed


def whole_turns(given: Characteristic) -> float:
    """What brings an angle's nominal and limits to the turn on which its value is written: 359.96° is near 0°."""
    marks = [limit for limit in given.limits or () if limit is not None]
    marks = marks if len(marks) == 2 or given.nominal is None else [given.nominal]
    if given.quantity != "angle" or given.value is None or not marks:
        return 0.0
    return math.tau * round((given.value - sum(marks) / len(marks)) / math.tau)


def _local_values(given: Characteristic, is_deviation: bool, size_u: float) -> Iterator[Check]:
    """The least and greatest that the file gives. A single point adds to their u, unless they are a zone's."""
    named = zip(("least", "greatest"), given.extremes or (), strict=False)
    local = [(name, each) for name, each in named if each is not None]
    if given.type not in PROFILE_TYPES:
        for name, each in local:
            value = each + whole_turns(given) - whole_turns(replace(given, value=each))
            yield Check(f"its {name} value", "binds", value, extra_u=0.0 if given.type in ZONE_TYPES else size_u)
    elif deviations := [each for _, each in local] + [given.value or 0.0] * is_deviation:
        # Where the zone is free to move, deviations from where the CMM put it prove no fault.
        may_move = given.status != "fail" and (not given.frame.datums or given.orientation_only)
        force: Force = "holds" if may_move else "binds"
        worst = max(abs(each - given.zone_offset) for each in deviations)
        yield Check("the zone width that its deviations need", force, 2 * worst)


def _of_a_profile(given: Characteristic, is_deviation: bool) -> Iterator[Check]:
    """Software differs in what it reports as a profile's value."""
    value, (low, high) = given.value or 0, given.limits or (None, None)
    is_passed = given.type == "point-profile" and given.status == "pass"
    if is_passed and low is not None and high is not None and not low <= value <= high and abs(value) <= high - low:
        yield Check(Finding("profile-may-be-doubled"), "allows")
    if is_deviation and None in (given.extremes or (None,)):
        yield Check(Finding("profile-is-a-deviation"), "either" if given.zone_offset else "holds")


def _of_a_form(given: Characteristic, model: PartModel) -> Iterator[Check]:
    """Signs that a form value does not show the whole form."""
    if given.type not in FORM_TYPES or given.gauge is not None:
        return
    features = list(filter(None, map(model.features.get, model.members(given.features))))
    for feature in features:
        if count := _exactly_fitted_points(feature, model):
            yield Check(Finding("points-show-no-form", count=count, feature=feature.name), "holds")
    # Another criterion of fit can give up to twice the value.
    most = max((given.limits or (None, None))[1] or math.inf, 2 * (given.value or 0.0))
    for f in features:
        if WHOLE_SURFACE.get(given.type) == f.type and not f.points and f.form and f.form > most:
            yield Check(Finding("feature-has-greater-form", feature=f.name, form=Quantity(f.form)), "holds")


def _exactly_fitted_points(feature: Feature, model: PartModel) -> int:
    """The number of its points, if they are so few that the fit goes through them all. Else 0."""
    element = model.elements.get(feature.id)
    if element is not None and (element.basis == "points" or feature.n_points):
        count, parameters = len(element.layout), len(element.layout.columns)
    else:
        count = len(feature.points) if feature.points else feature.n_points or 0
        parameters = fewest_points(kind_of(feature)) if element is None and kind_of(feature) in SHAPES else 0
    return count if count <= parameters else 0
