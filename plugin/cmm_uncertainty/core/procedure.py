"""One way to evaluate a characteristic. Exports seldom say which the CMM took, so the audit tries them in turn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from cmm_formats.inspection import Characteristic

T = TypeVar("T")


class NoMoreChoices(Exception):
    """`Procedure.choice` is past the last one."""


@dataclass(frozen=True)
class Procedure:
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
