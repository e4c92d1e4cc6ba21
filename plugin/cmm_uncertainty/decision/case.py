"""One check with its estimate, as the safeguards see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cmm_formats.findings import Finding
from cmm_formats.inspection import Characteristic, Limits, binding
from cmm_formats.results import Decision

from ..core.checks import Check, Force
from ..core.distributions import Distribution
from ..core.estimates import Estimate, Need
from .conformity import FAILING, GRAVITY, PASSING, decided, is_within

#: The estimates that have been made so far. None stands for one that cannot be made.
Estimates = Mapping[Need, Estimate | None]


class Missing(Exception):
    """Raised with the Need for an estimate that has not been made yet. `decide` returns that."""


@dataclass(frozen=True, eq=False)
class Case:
    #: What the file says.
    given: Characteristic
    check: Check
    rule: str
    coverage: float
    estimates: Estimates
    #: Which of them is its own.
    need: Need
    #: The check's and its estimate's, without those that are too small to matter.
    doubts: tuple[Check, ...] = ()
    #: The cases of the value's other checks.
    further: tuple[Case, ...] = ()

    @property
    def estimate(self) -> Estimate | None:
        """Raises Missing if it has not been made yet, as does all that rests on it."""
        return self._look_up(self.need)

    @cached_property
    def correction(self) -> Distribution | None:
        """The true net value less the measured one. None where the value has no uncertainty."""
        return self._net_correction_of(self.estimate)

    @property
    def evidence(self) -> Distribution | None:
        """The same from what was measured alone. It is costly, and Missing until a safeguard asks for it."""
        return self._net_correction_of(self._look_up(self.need._replace(on_evidence=True)))

    @property
    def value(self) -> float:
        return self.check.value or 0.0

    @property
    def binding(self) -> Limits:
        return binding(self.given.type, self.check.limits)

    @property
    def is_judged(self) -> bool:
        """Whether there is a value, an uncertainty and a limit."""
        return self.estimate is not None and self.binding != (None, None)

    @property
    def is_outside(self) -> bool:
        """Whether the value, or a local one, lies outside the limits."""
        values = (self.value, *(value for _, value in self.figures("binds")))
        return self.check.value is not None and not all(is_within(value, self.binding) for value in values)

    @property
    def cmm_failed(self) -> bool:
        """By its status; or where it gives none, by a value that nothing unread could bring inside the limits."""
        if self.given.status is not None or self.given.compute:
            return self.given.status == "fail"
        return self.is_outside and not self.unread("allows", "either")

    def figures(self, force: Force) -> list[tuple[Check, float]]:
        """The doubts of this force that have a value, each with that value."""
        return [(each, each.value) for each in self.doubts if each.force == force and each.value is not None]

    def unread(self, *forces: Force) -> list[Check]:
        """The doubts of these forces that could not be evaluated."""
        return [each for each in self.doubts if each.force in forces and each.value is None]

    def decision_on(self, value: float, correction: Distribution | None = None) -> Decision:
        """What the user's rule makes of a figure, before any safeguard."""
        correction = correction or self.correction
        assert correction is not None
        return decided(value, self.binding, correction, self.rule, self.coverage)

    def _look_up(self, need: Need) -> Estimate | None:
        if need not in self.estimates:
            raise Missing(need)
        return self.estimates[need]

    def _net_correction_of(self, estimate: Estimate | None) -> Distribution | None:
        return None if estimate is None else estimate.net_correction.widened(self.check.extra_u)


def case_of(
    given: Characteristic, checks: Sequence[Check], estimates: Estimates, rule: str, coverage: float, precise: bool
) -> Case:
    """The case of the reported value, with those of the other checks within it."""

    def alone(place: int, given: Characteristic) -> Case:
        case = Case(given, checks[place], rule, coverage, estimates, Need(place, precise))
        doubts = (*case.check.doubts, *(case.estimate.doubts if case.estimate else ()))
        bounded = (_if_it_matters(each, case) for each in doubts if each.bound is not None and case.is_judged)
        return replace(case, doubts=(*(each for each in doubts if each.bound is None), *filter(None, bounded)))

    case = alone(0, given)
    further = tuple(alone(place, replace(given, mismatch=None)) for place in range(1, len(checks)))
    if given.status == "fail" and any(each.is_judged and each.is_outside for each in further):
        # The CMM's fail is no contradiction, then.
        given = replace(given, mismatch=None)
    lost = (Check(Finding("check-without-solution", check=e.check.name), "holds") for e in further if not e.estimate)
    return replace(case, given=given, doubts=(*case.doubts, *lost), further=further)


def _if_it_matters(doubt: Check, case: Case) -> Check | None:
    """A bounded doubt counts only if its bound reaches another decision, and then only in that direction."""
    own, others = case.decision_on(case.value), [case.decision_on(case.value + change) for change in doubt.bound or ()]
    if own in PASSING and any(GRAVITY[other] > GRAVITY[own] for other in others):
        return replace(doubt, force="holds")
    if doubt.force == "either" and own in FAILING and any(other not in FAILING for other in others):
        return replace(doubt, force="allows")
    return None
