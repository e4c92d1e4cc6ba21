"""All that bears on one value's decision, in mm and radians."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from cmm_formats.inspection import ZONE_TYPES, Characteristic, Limits, Unread
from cmm_formats.results import Decision

from ..core.distributions import Distribution
from .conformity import decided, is_within


@dataclass(frozen=True)
class Rival:
    """Another figure for the same requirement."""

    value: float
    #: What it is, such as "the recomputed value".
    name: str


@dataclass(frozen=True, eq=False)
class Drawn:
    """Something that the drawing asks beyond the reported value, with a value, limits and an uncertainty of its own."""

    #: What it is, such as "its envelope".
    name: str
    case: Case


@dataclass(frozen=True, eq=False)
class Case:
    #: What the file says.
    given: Characteristic
    rule: str
    coverage: float
    #: With the bonus, and for an angle on the value's own turn.
    limits: Limits | None = None
    #: The true value less the reported one. None where the value has no uncertainty.
    correction: Distribution | None = None
    #: The same on evidence alone: at the probed points, and with no default to shift it. Costly, so asked for late.
    evidence: Callable[[], Distribution | None] = lambda: None
    #: The file's least and greatest local values, and what a single point adds to their standard uncertainty.
    extremes: tuple[Rival, ...] = ()
    local_u: float = 0.0
    #: What the file's other figures may mean, where they could also be harmless.
    stricter: tuple[Rival, ...] = ()
    #: What the value would be if a mistake in the file or the setup were put right.
    corrected: tuple[Rival, ...] = ()
    #: What the reader, or the model, could not use.
    unread: tuple[Unread, ...] = ()
    #: Whether a hand gauge gave the value, and the setup gives no uncertainty for it.
    lacks_gauge_u: bool = False
    drawn: tuple[Drawn, ...] = ()

    @property
    def value(self) -> float:
        return self.given.value or 0.0

    @property
    def binding(self) -> Limits:
        """The limits that a value could miss. A zone cannot be less than zero, so zero is none."""
        low, high = self.limits or (None, None)
        return None if self.given.type in ZONE_TYPES and not low else low, high

    @property
    def is_judged(self) -> bool:
        """Whether there is a value, an uncertainty and a limit."""
        return self.correction is not None and self.binding != (None, None)

    @property
    def is_outside(self) -> bool:
        """Whether the reported value, or a local one, lies outside the limits."""
        values = (self.value, *(extreme.value for extreme in self.extremes))
        return self.given.value is not None and not all(is_within(value, self.binding) for value in values)

    @property
    def cmm_failed(self) -> bool:
        """By its status; or where it gives none, by a value that nothing unread could bring inside the limits."""
        if self.given.status is not None or self.given.compute:
            return self.given.status == "fail"
        return self.is_outside and not self.unread_of("allowance")

    def unread_of(self, bearing: str) -> list[str]:
        return [item.what for item in self.unread if item.bearing in (bearing, "either")]

    def decision_on(self, value: float, correction: Distribution | None = None) -> Decision:
        """What the user's rule makes of a figure, before any of ours."""
        correction = correction or self.correction
        assert correction is not None
        return decided(value, self.binding, correction, self.rule, self.coverage)

    def local(self, correction: Distribution) -> Distribution:
        """The error of a local value. A zone's is one already."""
        return correction if self.given.type in ZONE_TYPES else correction.widened(self.local_u)

    def shown(self, value: float) -> str:
        return f"{math.degrees(value):.6g}°" if self.given.quantity == "angle" else f"{value:.6g} mm"


def whole_turns(given: Characteristic) -> float:
    """What brings an angle's nominal and limits to the turn on which its value is written: 359.96° is near 0°."""
    marks = [limit for limit in given.limits or () if limit is not None]
    marks = marks if len(marks) == 2 or given.nominal is None else [given.nominal]
    if given.quantity != "angle" or given.value is None or not marks:
        return 0.0
    return math.tau * round((given.value - sum(marks) / len(marks)) / math.tau)
