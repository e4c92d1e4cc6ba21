"""Finds the procedure that reproduces the CMM's value, or says why none does."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import ORIENTATION_TYPES, SIZE_TYPES, SPREADS, Characteristic, DatumFrame

from ..characteristics import FAMILIES, location
from ..characteristics.net_value import value_and_net_value
from ..characteristics.span import judged_places
from ..characteristics.zones import checks_nothing
from ..core.checks import NoMoreChoices, Procedure, quantity
from ..geometry.pose import STEP, Array
from ..model.element import ALIGNMENT, FAILURES, Layout, NotEvaluable
from ..model.probed import AGREEMENT
from ..model.trials import AsMeasured, Inputs, Trials, uncompensated
from ..sources.form.choice import reported_form
from ..sources.influences import Influences
from .procedures import procedures

# In radians: AGREEMENT over 50 mm.
_ANGLE_AGREEMENT = 2e-7
# In mm: how far datums without points or a form value may differ from the CMM's.
_OPEN_DATUM = 1e-3
_DUST = 1e-9
# Without a reported value, a later convention must be this much nearer the nominal to displace an earlier one.
_CLEARLY_NEARER = {"angle": math.radians(2), "length": 0.5}


@dataclass(frozen=True, eq=False)
class Audit:
    procedure: Procedure
    #: What the procedure gives, and what it rests on.
    value: float
    inputs: Inputs
    #: None where the value is no check of the CMM's.
    reproduced: bool | None = None
    notes: tuple[str, ...] = ()


def _all_points(influences: Influences, fid: str) -> tuple[Layout, Array]:
    element = influences.model.elements[fid]
    return influences.measured_shape(fid) if element.residuals is None else (element.layout, element.residuals[None])


class Auditor:
    def __init__(self, influences: Influences) -> None:
        self._influences, self._model = influences, influences.model
        self._trials = Trials(self._model, AsMeasured(partial(_all_points, influences)), exact=True)

    def audit(self, given: Characteristic) -> Audit:
        """Raises one of FAILURES if no procedure can be evaluated."""
        if given.type not in FAMILIES:
            raise NotEvaluable(f"its type, {given.type}, is not evaluated from geometry")
        first, near, failure, reported = None, None, None, given.value
        for procedure in procedures(given, self._model):
            try:
                tried = self._nearest_choice(given, procedure)
            except FAILURES as error:
                failure = failure or error
                continue
            if procedure.best_fit and abs(tried.value) < _DUST and abs(reported or 0) > self._printed(given):
                # The fit can put this feature on its nominal wherever it lies, so the CMM made no such fit.
                continue
            if procedure.best_fit and reported is None and self._checks_nothing(given, procedure):
                continue
            first = first or tried
            if reported is None or self._is_simulated(tried.inputs):
                if tried is first:
                    return first
            elif abs(tried.value - reported) <= self._printed(given):
                return self._matched(tried)
            elif near is None and self._within_rounding(given, tried):
                # With points, the first procedure that agrees is kept: a later one could be nearer only by chance.
                if not self._unprobed(tried.inputs):
                    return self._matched(tried)
                near = replace(tried, notes=(Finding("reproduced-roughly"),))
        if near is not None:
            return self._matched(near)
        if first is None:
            raise failure or NotEvaluable("it cannot be evaluated")
        return self._explained(given, first)

    def is_invented(self, inputs: Inputs) -> bool:
        """Whether a value rests on anything but measurements."""
        return bool(inputs.guesses) or self._is_unmeasured(inputs) or self._is_simulated(inputs)

    def _is_unmeasured(self, inputs: Inputs) -> bool:
        """Whether one of the features is only its nominal, or was sketched from the very values to be checked."""
        features = (self._model.elements[fid].feature for fid in self._unprobed(inputs))
        return any(feature.actual is None or feature.sketched for feature in features)

    def _matched(self, tried: Audit) -> Audit:
        if self._is_unmeasured(tried.inputs):
            return replace(tried, reproduced=None, notes=())
        return replace(tried, reproduced=True)

    def _checks_nothing(self, given: Characteristic, procedure: Procedure) -> bool:
        if given.type != "position" or given.orientation_only:
            return False
        return checks_nothing(location.zones(given, Trials(self._model, self._trials.state), procedure))

    def _is_simulated(self, inputs: Inputs) -> bool:
        return bool(self._unprobed(inputs) & inputs.surfaces)

    def _unprobed(self, inputs: Inputs) -> set[str]:
        return {fid for fid in inputs.all - {ALIGNMENT} if self._model.elements[fid].basis != "points"}

    def evaluate(self, given: Characteristic, procedure: Procedure, trials: Trials | None = None) -> Audit:
        trials = trials or self._trials
        trials.inputs = Inputs()
        if procedure.simultaneous or procedure.on_boundary:
            value = float(value_and_net_value(given, procedure, trials)[0, 0])
        else:
            value = float(FAMILIES[given.type].evaluate(given, trials, procedure)[0])
        if not math.isfinite(value):
            raise NotEvaluable("its fit has no solution")
        return Audit(procedure, value, trials.inputs)

    def _nearest_choice(self, given: Characteristic, procedure: Procedure) -> Audit:
        best = self.evaluate(given, procedure)
        target, margin = given.value, self._printed(given)
        if target is None:
            target, margin = given.nominal or None, _CLEARLY_NEARER[given.quantity]
        if target is None or self._is_simulated(best.inputs) or procedure.statistic in SPREADS:
            return best
        for choice in itertools.count(1):
            if abs(best.value - target) <= margin:
                break
            try:
                other = self.evaluate(given, replace(procedure, choice=choice))
            except NoMoreChoices:
                break
            best = other if abs(other.value - target) < abs(best.value - target) - margin else best
        return best

    def _printed(self, given: Characteristic) -> float:
        return 0.51 * given.resolution + (_ANGLE_AGREEMENT if given.quantity == "angle" else AGREEMENT)

    def _within_rounding(self, given: Characteristic, tried: Audit) -> bool:
        gap = abs(tried.value - (given.value or 0)) - self._printed(given)
        return gap <= self._rounding_allowance(given, tried)

    def _rounding_allowance(self, given: Characteristic, tried: Audit) -> float:
        """How far the rounding of the file's points and features can move the value."""
        rng, steps, of_points = np.random.default_rng(0), {}, 0.0
        for fid in sorted(tried.inputs.all - {ALIGNMENT}):
            element = self._model.elements[fid]
            feature, spans = element.feature, np.ptp(element.layout.local, axis=0)
            length, turn, size = feature.resolution, feature.direction_resolution, feature.resolution
            if element.basis == "points" and feature.points is not None:
                length = size = feature.points.resolution
                turn = length / max(np.median(spans), spans.max() / 10, 1e-3) * (element.base.kind != "point")
                if fid in tried.inputs.surfaces and element.residuals is not None:
                    # Compensating before or after an extreme fit differs by a little, and software does either.
                    order = 1e-3 * float(np.ptp(element.residuals)) * (element.uncompensated is not None)
                    of_points = max(of_points, 2 * length + order)
            if length or turn:
                bounds = 0.6 * np.array(
                    [length] * 3 + [turn] * 3 + [size, turn if element.base.kind == "cone" else size]
                )
                steps[fid] = bounds * rng.choice([-1, 1], (24, STEP))
        datums = {fid for fids in self._model.datum_ids(given.frame) for fid in fids}
        if unprobed := self._unprobed(tried.inputs) & datums:
            # Without a datum's points, its association is open by as much as its form.
            forms = [reported_form(self._model.elements[fid], self._model) for fid in unprobed]
            of_points += max([_OPEN_DATUM, *(form.value for form in forms if form)])
        if not steps:
            return of_points
        trials = Trials(self._model, AsMeasured(self._influences.measured_shape, steps))
        values = FAMILIES[given.type].evaluate(given, trials, tried.procedure)
        return of_points + float(np.abs(values - tried.value).max())

    def _explained(self, given: Characteristic, first: Audit) -> Audit:
        """No procedure gives the reported value: look for the known causes."""
        reported = given.value or 0.0
        if implied := self._implied_length(given, first):
            return implied
        placeless = given.type not in SIZE_TYPES | ORIENTATION_TYPES | {"angle", "angle-between"} and any(
            (actual := self._model.elements[fid].feature.actual) is None or actual.location is None
            for fid in self._unprobed(first.inputs)
        )
        if placeless or self.is_invented(first.inputs):
            lacking = tuple(sorted(first.inputs.guesses)) or ("all of the measured geometry",)
            return replace(first, notes=(Finding("not-audited", lacking=lacking),))
        note = Finding(
            "not-reproduced",
            reported=quantity(reported, given),
            evidence="features" if self._unprobed(first.inputs) else "points",
            recomputed=quantity(first.value, given),
        )
        return replace(first, reproduced=False, notes=(note, *first.notes, *self._causes(given, first)))

    def _axis_length(self, given: Characteristic, tried: Audit) -> float | None:
        fids = self._model.members(given.features)
        if given.type not in ORIENTATION_TYPES or len(fids) != 1 or tried.inputs.surfaces & set(fids):
            return None
        if self._model.elements[fids[0]].shape.derived != "axis" or tried.value <= 0:
            return None
        ends = judged_places(given, Trials(self._model, self._trials.state), fids[0], tried.procedure.span)
        return float(np.linalg.norm(ends[-1] - ends[0]))

    def _implied_length(self, given: Characteristic, first: Audit) -> Audit | None:
        """An orientation is a lean times a length. Where the file omits the length, the value itself may tell it."""
        length = self._axis_length(given, first)
        element = self._model.elements[self._model.members(given.features)[0]]
        if not length or element.region.stated or first.value < 3 * self._rounding_allowance(given, first):
            return None
        implied = length * (given.value or 0) / first.value
        if (
            not length * (0.9 if element.basis == "points" else 0.2)
            <= implied
            <= max(1.5 * self._model.size, 3 * length)
        ):
            return None
        note = Finding("axis-length-implied", length=Quantity(implied))
        return replace(self.evaluate(given, replace(first.procedure, length=implied)), notes=(note,))

    def _gives(self, given: Characteristic) -> bool:
        """Whether a changed characteristic would be reproduced."""
        try:
            tried = self._nearest_choice(given, Procedure(span="reported"))
        except FAILURES:
            return False
        return abs(tried.value - (given.value or 0)) <= self._printed(given)

    def _causes(self, given: Characteristic, first: Audit) -> list[Finding]:
        reported, causes = given.value or 0.0, []
        if length := self._axis_length(given, first):
            lengths = {"lean": first.value, "length": length, "needed": length * reported / first.value}
            extent = "probed" if first.procedure.span == "probed" else "toleranced"
            causes.append(Finding("axis-too-short", extent=extent, **{k: Quantity(v) for k, v in lengths.items()}))
        if any(self._model.datum_ids(given.frame)) and self._gives(replace(given, frame=DatumFrame())):
            causes.append(Finding("value-not-from-datums"))
        tips = [self._model.elements[fid] for fid in first.inputs.features - {ALIGNMENT}]
        radii = [e.feature.points.tip_radii for e in tips if e.uncompensated and e.feature.points]
        if radii:
            try:
                forgetful = Trials(uncompensated(self._model), self._trials.state, exact=True)
                gap = abs(self.evaluate(given, first.procedure, forgetful).value - reported)
            except FAILURES:
                return causes
            if gap <= 10 * self._printed(given):
                ball = 2 * max(float(each.max()) for each in radii if each is not None)
                off = abs(reported - first.value)
                causes.append(Finding("value-of-tip-centres", off=Quantity(off), ball=Quantity(ball)))
        return causes
