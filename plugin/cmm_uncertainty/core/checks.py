"""What the drawing asks of a value, in mm and radians."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from cmm_formats.findings import Quantity
from cmm_formats.inspection import ZONE_TYPES, Characteristic, Limits, Unread

from .procedure import Procedure

#: What a check can do to the decision.
#:   binds    it can fail the value.
#:   holds    it can keep the value from passing, and cannot fail it.
#:   allows   it may allow more, so it can keep the value from failing.
#:   either   it may hold, or allow.
#:   mistake  the file or the setup is at fault. If that matters, the value is inconclusive.
Force = Literal["binds", "holds", "allows", "either", "mistake"]

_FORCES: dict[str, Force] = {"requirement": "holds", "allowance": "allows", "either": "either"}


@dataclass(frozen=True, eq=False)
class Check:
    """One thing that the drawing asks of a value. The reported value is the first.

    There are three kinds:

    - The reported value, and each check with a `procedure` (such as a size's envelope), has its own limits, estimate
      and `doubts`.
    - A doubt with a `value` (such as the least local size) is judged with the limits and estimate of its check.
    - A doubt without one could not be evaluated. Its name is a finding that says so.
    """

    #: As the subject of a sentence, such as "its envelope".
    name: str
    force: Force = "binds"
    value: float | None = None
    limits: Limits | None = None
    procedure: Procedure | None = None
    #: For one that is not evaluated: the changes that it could make to the value. None if there is no telling.
    bound: tuple[float, ...] | None = None
    #: Whether the file spells it out. If not, it is a standard's default, which is left out where it cannot matter.
    is_stated: bool = True
    #: A standard uncertainty that it has beside that of the estimate.
    extra_u: float = 0.0
    doubts: tuple[Check, ...] = ()


def unread_checks(unread: Iterable[Unread]) -> list[Check]:
    """What a reader could not use."""
    return [Check(each.what, _FORCES[each.bearing]) for each in unread]


def binding(given: Characteristic, limits: Limits | None) -> Limits:
    """The limits that a value could miss. A zone cannot be less than zero, so zero is none."""
    low, high = limits or (None, None)
    return None if given.type in ZONE_TYPES and not low else low, high


def outside_by(value: float, limits: Limits) -> float:
    """How far a value lies beyond the nearer limit. It is negative inside the limits."""
    low, high = limits
    return max(-math.inf if low is None else low - value, -math.inf if high is None else value - high)


def quantity(value: float, given: Characteristic) -> Quantity:
    """A figure of this characteristic, as a finding's fact."""
    return Quantity(math.degrees(value), "deg") if given.quantity == "angle" else Quantity(value)
