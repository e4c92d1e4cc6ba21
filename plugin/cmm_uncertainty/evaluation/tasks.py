"""What is to be propagated for each characteristic, on the best evidence that the file has."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from cmm_formats.inspection import FORM_TYPES, ZONE_TYPES, Characteristic
from cmm_formats.results import Basis

from ..audit.auditor import Audit, Auditor
from ..audit.procedures import described
from ..characteristics import FAMILIES
from ..characteristics.margin import counts_shift, departures, value_and_margin
from ..geometry.pose import STEP, Array
from ..model.element import FAILURES, NotEvaluable
from ..model.probed import AGREEMENT
from ..model.trials import AsMeasured, Inputs, Trials
from ..propagation.measurand import Measurand
from ..requirements.allowances import cost_of_form, not_counted, remarks
from ..requirements.bounds import high_points
from ..requirements.stated import is_per_unit, unchecked
from ..sources.form.levels import kinds_measured
from ..sources.influences import Influences
from ..sources.optional import optional_terms
from ..sources.terms import Term, direct_terms, has_own_term
from ..sources.value_budget import DEFAULT_ARM_MM, value_terms
from .further import Further
from .like_parts import LikeParts
from .probing import poor_probing
from .task import Task, is_a_width, without_u


class Modeller:
    """With `predicting`, values that are ours to compute may rest on nominal features and typical surfaces."""

    def __init__(self, influences: Influences, predicting: bool, like: LikeParts | None = None) -> None:
        self._like = like
        self.influences, self._model, self._predicting = influences, influences.model, predicting
        self._auditor = Auditor(influences)
        self._measured = Trials(self._model, AsMeasured(influences.measured_shape))

    def task(self, characteristic: Characteristic) -> Task:
        if characteristic.quantity == "other":
            return Task(characteristic, "none", notes=("It is neither a length nor an angle.",))
        if characteristic.value is None and not characteristic.compute:
            return Task(characteristic, "none", notes=("The file gives no value.",))
        if characteristic.invalid and is_a_width(characteristic) and (characteristic.value or 0) < 0:
            return Task(characteristic, "none")
        if characteristic.gauge is None:
            return self._by_cmm(characteristic)
        if not has_own_term(characteristic, self.influences.conditions):
            note = f"'{characteristic.gauge}' gave this value. The U shown is what a CMM would have."
            task = self._by_cmm(characteristic)
            return replace(task, notes=(*task.notes, note), lacks_gauge_u=True)
        terms = tuple(direct_terms(characteristic, self.influences.conditions))
        note = f"'{characteristic.gauge}' gave this value, so U is the setup's and not a CMM's."
        measurand = Measurand(None, terms=terms, floor=_floor(characteristic))
        return self._without_geometry(Task(characteristic, "value", measurand, notes=(note,)), "a hand gauge gave it")

    def _by_cmm(self, characteristic: Characteristic) -> Task:
        try:
            task = self._modelled(characteristic)
        except FAILURES as error:
            if characteristic.value is None and not self._predicting:
                return Task(characteristic, "none", notes=(f"It could not be computed: {error}.",))
            task = self.by_value(characteristic, str(error))
        why = task.measurand and poor_probing(task, self._model)
        return without_u(task, why) if why else task

    def audit(self, characteristic: Characteristic) -> Audit | None:
        """The audit alone, which costs far less than a task. None where the value cannot be evaluated."""
        try:
            return self._auditor.audit(characteristic)
        except FAILURES:
            return None

    def by_value(self, characteristic: Characteristic, reason: str) -> Task:
        if characteristic.value is None:
            characteristic = replace(characteristic, value=_expected(characteristic))
        levels = self.influences.levels
        form = levels.expected(*kinds_measured(characteristic, self._model.features))
        terms = value_terms(characteristic, self._model, self.influences.conditions, form, levels.prior.typical)
        arm = self.influences.conditions.value.arm_mm or DEFAULT_ARM_MM
        terms += optional_terms(characteristic, self.influences.conditions, self._model.size, arm)
        terms += direct_terms(characteristic, self.influences.conditions)
        measurand = Measurand(None, terms=tuple(terms), floor=_floor(characteristic))
        task = Task(characteristic, "value", measurand, notes=(f"Only its value could be used: {reason}.",))
        return self._without_geometry(task, reason)

    def again(self, task: Task) -> Measurand | None:
        """What is to be propagated under this modeller's conditions. Only a value budget holds them in its terms."""
        if (alone := task.model_alone) is not None:
            budget, sources = self.by_value(task.characteristic, "as well").measurand, {t.source for t in alone.terms}
            assert budget is not None
            return replace(alone, terms=(*alone.terms, *(t for t in budget.terms if t.source not in sources)))
        if task.basis != "value" or (task.characteristic.gauge is not None and not task.lacks_gauge_u):
            return task.measurand
        return self.by_value(task.characteristic, "as before").measurand

    def where_probed(self, task: Task) -> Measurand | None:
        """For a value of ours: its correction where an axis or a plane is judged no further than its points reach."""
        given, audit = task.characteristic, task.audit
        if task.basis != "points" or audit is None or audit.procedure.span != "whole":
            return self.again(task)
        try:
            near = self._auditor.evaluate(given, replace(audit.procedure, span="probed"))
            probed = self._in_the_model(replace(given, value=near.value), near, ())
        except FAILURES:
            return self.again(task)
        assert probed.measurand is not None
        less = near.value - (probed.allowance or 0.0) - audit.value + (task.allowance or 0.0)
        if less >= -AGREEMENT:
            return self.again(task)
        return replace(
            probed.measurand, terms=(*probed.measurand.terms, Term.of("form", "normal", 0, less)), floor=None
        )

    def _modelled(self, characteristic: Characteristic) -> Task:
        audit = self._auditor.audit(characteristic)
        if characteristic.value is not None:
            return self._with_requirements(self._in_the_model(characteristic, audit, audit.notes))
        if self._auditor.is_invented(audit.inputs) and not self._predicting:
            lacking = " or ".join(sorted(audit.inputs.guesses)) or "the points of its feature"
            return Task(characteristic, "none", notes=(f"It could not be computed without {lacking}.",))
        value = _expected(characteristic) if self._predicting and characteristic.type not in FORM_TYPES else None
        notes = (*audit.notes, "The CMM did not report this value: it was computed here.")
        valued = replace(characteristic, value=value or audit.value)
        return self._with_requirements(self._in_the_model(valued, audit, notes))

    def _without_geometry(self, task: Task, reason: str) -> Task:
        given = task.characteristic
        unread = (*not_counted(given, self._model, None, counts_shift=False), *unchecked(given, reason))
        unseen = tuple(high_points(given, None, self._measured))
        return replace(task, unread=unread, unseen=unseen, requirements=self._reported_whole(task))

    def _reported_whole(self, task: Task) -> tuple[Task, ...]:
        """Beside a value per unit, the file may give the form of the whole feature."""
        given = task.characteristic
        whole = (given.extremes or (None, None))[1]
        if whole is None or not given.limits or not is_per_unit(given, task.audit):
            return ()
        alone = self.by_value(replace(given, value=whole, per_unit=None, extremes=None), "the file gives it")
        return (replace(alone, evaluation="the form that the file gives for the whole"),)

    def _with_requirements(self, task: Task) -> Task:
        if self._predicting:
            return task
        task = Further(self._auditor, self._measured, self._in_the_model).added_to(task)
        return replace(task, requirements=(*task.requirements, *self._reported_whole(task)))

    def _in_the_model(self, characteristic: Characteristic, audit: Audit, notes: tuple[str, ...]) -> Task:
        function, basis = partial(value_and_margin, characteristic, audit.procedure), self._basis(characteristic)
        sizes = departures(characteristic, self._measured, audit.procedure)
        unread = tuple(not_counted(characteristic, self._model, sizes, counts_shift(characteristic, self._measured)))
        notes = (*notes, *remarks(characteristic, self._model, sizes))
        moves = self._moves(characteristic, audit) if basis == "features" else {}
        trials = self._measured.moved(moves)
        trials.inputs = Inputs()
        measured = function(trials)[0]
        if not np.isfinite(measured).all():
            raise NotEvaluable("its fit has no solution")
        allowance = float(measured[0] - measured[1]) if len(measured) > 1 else None
        # A failure is to be met here. A feature like an earlier part's has none, and its errors may never be asked for.
        like, influences = self._like, self.influences
        influences.work_out(fid for fid in trials.inputs.all if not (like and like.has_met(fid, influences)))
        # A mistake is no uncertainty, so where the value is not reproduced the corrections are not cut off by it.
        mistaken = audit.reproduced is False and not moves
        floor = _floor(replace(characteristic, value=audit.value) if mistaken else characteristic)
        terms = (*direct_terms(characteristic, self.influences.conditions), *self._unplaced(characteristic, basis))
        measurand = Measurand(function, trials.inputs, terms, moves, floor, basis == "features")
        evaluation = described(characteristic, audit.procedure, self._model) or None
        unseen = tuple(cost_of_form(characteristic, self._model, sizes))
        return Task(characteristic, basis, measurand, audit, evaluation, allowance, notes, unread, unseen=unseen)

    def _unplaced(self, characteristic: Characteristic, basis: Basis) -> list[Term]:
        """A report's rows leave lever arms unknown. The machine and the alignment then count as for a bare value."""
        is_place = characteristic.type in ("coordinate", "distance", "position")
        if not (is_place and basis == "features" and self._model.is_only_listed):
            return []
        levels, conditions = self.influences.levels, self.influences.conditions
        form = levels.expected(*kinds_measured(characteristic, self._model.features))
        terms = value_terms(characteristic, self._model, conditions, form, levels.prior.typical)
        return [term for term in terms if term.source in ("machine", "alignment")]

    def _basis(self, characteristic: Characteristic) -> Basis:
        own = self._model.own_features(characteristic)
        return "points" if all(self._model.element(fid).basis == "points" for fid in own) else "features"

    def _moves(self, characteristic: Characteristic, audit: Audit) -> dict[str, Array]:
        """A step that brings a reported feature to where it gives the reported value.

        Files round directions, and omit datums. Near zero that changes the shape of a zone value's distribution.
        """
        reported, fid = characteristic.value or 0.0, self._model.members(characteristic.features)[0]
        element = self._model.elements[fid]
        if characteristic.type not in ZONE_TYPES - FORM_TYPES or element.bases or element.basis == "points":
            return {}
        if abs(audit.value - reported) <= 0.1 * reported:
            return {}
        reach = max(float(np.ptp(element.layout.local, axis=0).max()), 1.0)
        ladder = max(reported, audit.value) * np.geomspace(0.02, 2, 14)
        directions = np.eye(STEP)[:5] * np.array([1, 1, 1, 1 / reach, 1 / reach, 0, 0, 0])
        steps = np.vstack([np.zeros(STEP), (np.r_[ladder, -ladder][:, None, None] * directions).reshape(-1, STEP)])
        moved = self._measured.moved({fid: steps})
        values = FAMILIES[characteristic.type].evaluate(characteristic, moved, audit.procedure)
        return {fid: steps[[np.nanargmin(np.abs(values - reported))]]}


def _floor(characteristic: Characteristic) -> float | None:
    return -abs(characteristic.value or 0.0) if is_a_width(characteristic) else None


def _expected(characteristic: Characteristic) -> float:
    """The value for which U is predicted: the nominal, or for a zone half its tolerance."""
    low, high = characteristic.limits or (None, None)
    if characteristic.type in ZONE_TYPES:
        return (high or 0.0) / 2
    if characteristic.nominal is not None:
        return characteristic.nominal
    return (low + high) / 2 if low is not None and high is not None else high or low or 0.0
