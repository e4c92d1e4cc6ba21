"""The measurement model of one check: from its features where the file has them, else from the value budget."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from cmm_formats.findings import Finding
from cmm_formats.inspection import FORM_TYPES, ZONE_TYPES, Characteristic, Filter
from cmm_formats.results import Basis

from ..audit.auditor import Audit, Auditor
from ..audit.filters import filterable
from ..audit.procedures import described
from ..characteristics import FAMILIES
from ..characteristics.net_value import counts_shift, departures, value_and_net_value
from ..core.checks import Check
from ..geometry.pose import STEP, Array
from ..model.element import FAILURES, NotEvaluable
from ..model.probed import AGREEMENT
from ..model.trials import AsMeasured, Inputs, Trials
from ..propagation.measurand import Measurand
from ..requirements.allowances import bonus_lost_to_form, bonus_notes, uncounted_allowances
from ..requirements.bounds import high_points
from ..requirements.reported import is_a_width, value_check, with_fitting_limits
from ..requirements.stated import checks_without_geometry
from ..sources.form.levels import kinds_measured
from ..sources.influences import Influences
from ..sources.terms import Term, direct_terms
from ..sources.value_budget import DEFAULT_ARM_MM, optional_terms, value_terms

_MOST_FILTERS_KEPT = 20


@dataclass(frozen=True, eq=False)
class Task:
    """A measurement task: one value, what its U rests on, and what is to be propagated for it."""

    #: For a further check, with our value and that check's limits.
    characteristic: Characteristic
    basis: Basis
    measurand: Measurand | None = None
    audit: Audit | None = None
    #: In words, how the value was evaluated. For a further check, its name.
    evaluation: str | None = None
    #: What bonus and datum shift add to the tolerance, as measured.
    allowance: float | None = None
    notes: tuple[str, ...] = ()
    #: The doubts that were met on the way. `Modeller.check_of` adds those that the file gives.
    doubts: tuple[Check, ...] = ()
    #: The further checks that are decided with the value.
    further: tuple[Task, ...] = ()
    #: The default checks that the points meet. Each joins `further` only if it turns out to lie near a limit.
    defaults: tuple[Check, ...] = ()
    #: Where the value budget was added to the measurand: that as it was before.
    model_alone: Measurand | None = None

    @cached_property
    def judged(self) -> Characteristic:
        return with_fitting_limits(self.characteristic, self.audit)

    def without_u(self, why: Finding) -> Task:
        """Where any U of ours would be far too small. The value then cannot pass."""
        bare = Task(self.characteristic, "none", None, self.audit, notes=self.notes, doubts=self.doubts)
        if self.characteristic.limits is None:
            return replace(bare, notes=(*self.notes, why))
        return replace(bare, doubts=(Check(why, "either"), *self.doubts))


class Modeller:
    """Makes the tasks of one part, as it is seen through one filter and under one set of conditions."""

    def __init__(self, influences: Influences, has_met: Callable[[str, Influences], bool] = lambda *_: False) -> None:
        """`has_met` tells whether a feature's errors were worked out on a like part."""
        self.influences, self.model, self._has_met = influences, influences.model, has_met
        self.auditor = Auditor(influences)
        self.measured = Trials(self.model, AsMeasured(influences.measured_shape))
        self._filtered: dict[tuple[tuple[str, ...], Filter], Modeller] = {}

    def through(self, given: Characteristic, setting: Filter | None) -> Modeller:
        """For the same part, with this value's features seen through another filter."""
        if setting is None or not (fids := tuple(element.feature.id for element in filterable(given, self.model))):
            return self
        if (fids, setting) not in self._filtered:
            if len(self._filtered) > _MOST_FILTERS_KEPT:
                self._filtered.clear()
            model, plain = self.model.filtered(fids, setting), self.influences
            self._filtered[fids, setting] = Modeller(Influences(model, plain.conditions, plain.levels))
        return self._filtered[fids, setting]

    @cached_property
    def on_evidence(self) -> Modeller:
        """For the probed points alone, and with no default to shift a value."""
        return Modeller(Influences(self.model, self.influences.conditions.on_evidence(), self.influences.levels))

    def check_of(self, task: Task) -> Check:
        """What is decided of a task."""
        size_u = self.influences.conditions.instrument.mpe.constant / math.sqrt(3)
        check = value_check(task.characteristic, task.audit, task.allowance, self.model, size_u, task.doubts)
        return replace(check, name=task.evaluation or check.name)

    def by_features(self, given: Characteristic, audit: Audit, notes: tuple[str, ...] = ()) -> Task:
        """The audit's procedure becomes the measurement model. Raises one of FAILURES where it cannot."""
        function, model = partial(value_and_net_value, given, audit.procedure), self.model
        is_probed = all(model.element(fid).basis == "points" for fid in model.own_features(given))
        sizes = departures(given, self.measured, audit.procedure)
        doubts = tuple(uncounted_allowances(given, model, sizes, counts_shift(given, self.measured)))
        notes = (*notes, *bonus_notes(given, model, sizes))
        moves = {} if is_probed else self._moves(given, audit)
        trials = self.measured.moved(moves)
        trials.inputs = Inputs()
        measured = function(trials)[0]
        if not np.isfinite(measured).all():
            raise NotEvaluable("its fit has no solution")
        # There is a net value where the model gives a bonus or a datum shift. The check's limit grows by those.
        value, *net_value = measured.tolist()
        allowance = value - net_value[0] if net_value else None
        # A failure is to be met here. A feature like an earlier part's has none, and its errors may never be asked for.
        self.influences.work_out(fid for fid in trials.inputs.all if not self._has_met(fid, self.influences))
        # A mistake is no uncertainty, so where the value is not reproduced the corrections are not cut off by it.
        mistaken = audit.reproduced is False and not moves
        floor = _floor(replace(given, value=audit.value) if mistaken else given)
        terms = direct_terms(given, self.influences.conditions)
        if given.type in ("coordinate", "distance", "position") and not is_probed and model.is_only_listed:
            # A report's rows leave lever arms unknown. The machine and the alignment then count as for a bare value.
            terms += [term for term in self._value_terms(given) if term.source in ("machine", "alignment")]
        measurand = Measurand(function, trials.inputs, tuple(terms), moves, floor, not is_probed)
        evaluation = described(given, audit.procedure, model) or None
        doubts += tuple(bonus_lost_to_form(given, model, sizes))
        basis: Basis = "points" if is_probed else "features"
        return Task(given, basis, measurand, audit, evaluation, allowance, notes, doubts)

    def by_value(self, given: Characteristic, why: str) -> Task:
        """For a value that cannot be evaluated from features. `why` says so, in a clause."""
        doubts = (
            *uncounted_allowances(given, self.model, None, counts_shift=False),
            *checks_without_geometry(given, why),
            *high_points(given, None, self.measured),
        )
        return Task(given, "value", self.value_budget(given), notes=(Finding("value-only", why=why),), doubts=doubts)

    def by_hand_gauge(self, given: Characteristic) -> Task:
        """For a gauge that has its own U in the setup. The value gets that, and nothing of a CMM's."""
        measurand = Measurand(None, terms=tuple(direct_terms(given, self.influences.conditions)), floor=_floor(given))
        notes = (Finding("own-u-for-gauge", gauge=given.gauge),)
        return replace(self.by_value(given, "a hand gauge gave it"), measurand=measurand, notes=notes)

    def value_budget(self, given: Characteristic) -> Measurand:
        """The unknown form gives it long tails, so a value several U outside its limits keeps a small chance."""
        conditions = self.influences.conditions
        optional = optional_terms(given, conditions, self.model.size, conditions.value.arm_mm or DEFAULT_ARM_MM)
        terms = (*self._value_terms(given), *optional, *direct_terms(given, conditions))
        return Measurand(None, terms=terms, floor=_floor(given))

    def measurand_of(self, task: Task) -> Measurand | None:
        """That of another modeller's task, under this one's conditions. Only a value budget holds them in its terms."""
        given, alone = task.characteristic, task.model_alone
        if alone is not None:
            sources = {term.source for term in alone.terms}
            added = (term for term in self.value_budget(given).terms if term.source not in sources)
            return replace(alone, terms=(*alone.terms, *added))
        has_a_cmms_u = given.gauge is None or any(doubt.force == "voids" for doubt in task.doubts)
        return self.value_budget(given) if task.basis == "value" and has_a_cmms_u else task.measurand

    def where_probed(self, task: Task) -> Measurand | None:
        """The same for a value of ours, whose axis or plane is then judged no further than its points reach."""
        given, audit = task.characteristic, task.audit
        if task.basis != "points" or audit is None or audit.procedure.span != "whole":
            return self.measurand_of(task)
        try:
            near = self.auditor.evaluate(given, replace(audit.procedure, span="probed"))
            probed = self.by_features(replace(given, value=near.value), near)
        except FAILURES:
            return self.measurand_of(task)
        assert probed.measurand is not None
        less = near.value - (probed.allowance or 0.0) - audit.value + (task.allowance or 0.0)
        if less >= -AGREEMENT:
            return self.measurand_of(task)
        terms = (*probed.measurand.terms, Term.of("form", "normal", 0, less))
        return replace(probed.measurand, terms=terms, floor=None)

    def _value_terms(self, given: Characteristic) -> list[Term]:
        levels = self.influences.levels
        form = levels.expected(*kinds_measured(given, self.model.features))
        return value_terms(given, self.model, self.influences.conditions, form, levels.prior.typical)

    def _moves(self, given: Characteristic, audit: Audit) -> dict[str, Array]:
        """A step that brings a reported feature to where it gives the reported value.

        Files round directions, and omit datums. Near zero that changes the shape of a zone value's distribution.
        """
        reported, fid = given.value or 0.0, self.model.members(given.features)[0]
        element = self.model.elements[fid]
        if given.type not in ZONE_TYPES - FORM_TYPES or element.bases or element.basis == "points":
            return {}
        if abs(audit.value - reported) <= 0.1 * reported:
            return {}
        reach = max(float(np.ptp(element.layout.local, axis=0).max()), 1.0)
        ladder = max(reported, audit.value) * np.geomspace(0.02, 2, 14)
        directions = np.eye(STEP)[:5] * np.array([1, 1, 1, 1 / reach, 1 / reach, 0, 0, 0])
        steps = np.vstack([np.zeros(STEP), (np.r_[ladder, -ladder][:, None, None] * directions).reshape(-1, STEP)])
        values = FAMILIES[given.type].evaluate(given, self.measured.moved({fid: steps}), audit.procedure)
        return {fid: steps[[np.nanargmin(np.abs(values - reported))]]}


def _floor(given: Characteristic) -> float | None:
    return -abs(given.value or 0.0) if is_a_width(given) else None
