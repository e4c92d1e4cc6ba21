"""What the drawing asks of a value, and the procedure by which each check is evaluated. In mm and radians."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from cmm_formats.findings import Quantity
from cmm_formats.inspection import Characteristic, Limits, Unread

#: What a check can do to the decision.
#:   binds    it can fail the value.
#:   holds    it can keep the value from passing, and cannot fail it.
#:   allows   it may allow more, so it can keep the value from failing.
#:   either   it may hold, or allow.
#:   mistake  the file or the setup is at fault. If that matters, the value is inconclusive.
#:   voids    the U is not that of the instrument, so no decision can rest on it.
Force = Literal["binds", "holds", "allows", "either", "mistake", "voids"]

_FORCES: dict[str, Force] = {"requirement": "holds", "allowance": "allows", "either": "either"}
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Check:
    """One thing that the drawing asks of a value. The reported value is the first.

    There are three kinds:

    - The reported value has its own limits, estimate and `doubts`. So has each further check, such as a size's
      envelope, once its `procedure` has been evaluated.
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

    @property
    def can_fail(self) -> bool:
        """Whether it could fail the value. Otherwise it can only keep it from passing."""
        return self.force == "binds" and not any(doubt.force in ("allows", "either") for doubt in self.doubts)


def unread_checks(unread: Iterable[Unread]) -> list[Check]:
    """What a reader could not use."""
    return [Check(each.what, _FORCES[each.bearing]) for each in unread]


def quantity(value: float, given: Characteristic) -> Quantity:
    """A figure of this characteristic, as a finding's fact."""
    return Quantity(math.degrees(value), "deg") if given.quantity == "angle" else Quantity(value)


class NoMoreChoices(Exception):
    """`Procedure.choice` is past the last one."""


@dataclass(frozen=True)
class Procedure:
    """One way to evaluate a characteristic. Exports seldom say which the CMM took, so the audit tries them in turn."""

    #: How the toleranced feature is fitted.
    criterion: str = "least-squares"
    #: The feature from which a form value is taken.
    reference: str = "minimum-zone"
    #: How the datums are associated: least-squares or tangent.
    datums: str = "least-squares"
    #: Over what an axis or plane is judged: whole, probed, middle, reported (the file's own point on it), surface,
    #: or median (the centres of its sections, or of its opposite points).
    span: str = "whole"
    #: The length over which an axis's orientation is judged, where only the reported value tells it.
    length: float | None = None
    #: Whether what the datums leave free is fitted to the least value, or follows the alignment.
    best_fit: bool = False
    #: Whether the value already has the benefit of datum shift.
    shift: bool = False
    #: Whether a profile's nominal is the CAD mesh.
    cad: bool = False
    #: Which of a family's conventions is meant, such as an angle or its supplement. They differ grossly, so the one
    #: nearest to the reported value is taken.
    choice: int = 0
    #: The rows of a callout that is reported feature by feature, this one among them. They move as one.
    fellows: tuple[Characteristic, ...] = ()
    #: Whether each of those rows repeats the value of the worst feature.
    repeats_worst: bool = False
    #: What a pattern's move makes least: the greatest offset (minimax), the same less each bonus (gauge), or the sum
    #: of the squares (least-squares).
    fit: str = "minimax"
    #: A size that no fit gives: one of ISO 14405's statistics of the two-point sizes, or E for the mating envelope.
    statistic: str | None = None
    #: Whether a form value is that of the worst unit length or area.
    per_unit: bool = False
    #: Whether a distance or angle keeps the side that the nominal features give it.
    sided: bool = True
    #: The callouts to the same datums, this one among them, that are set on one gauge.
    simultaneous: tuple[Characteristic, ...] = ()
    #: Whether the value is judged by what its surface needs to clear the gauge, and not by its axis.
    on_boundary: bool = False

    def pick(self, options: Sequence[T]) -> T:
        if self.choice >= len(options):
            raise NoMoreChoices
        return options[self.choice]
