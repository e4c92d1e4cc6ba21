"""What is known of a check's true value, in mm and radians."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

from cmm_formats.results import Contribution

from .checks import Check
from .distributions import Distribution


@dataclass(frozen=True, eq=False)
class Estimate:
    #: The true value less the measured one.
    correction: Distribution
    #: The same for the net value, which is the value less its bonus and datum shift. Conformity is decided on that.
    net_correction: Distribution
    u: float
    method: Literal["linear", "mc"]
    budget: tuple[Contribution, ...]
    trials: int | None = None
    failed: int | None = None
    notes: tuple[str, ...] = ()
    #: Doubts of the check that only its estimate shows.
    doubts: tuple[Check, ...] = ()


class Need(NamedTuple):
    """Which estimate. `Need()` is that of the reported value, from which its U is published."""

    #: The place of its check among the value's checks.
    check: int = 0
    #: With the most trials that are allowed, for a close decision.
    precise: bool = False
    #: From what was measured alone: at the probed points, and with no default to shift it.
    on_evidence: bool = False
