"""A value to be propagated, and how."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

from ..geometry.pose import Array
from ..model.trials import Inputs, Trials
from ..sources.terms import Term

# What bears on a close decision is found on these random numbers, so that no seed can be picked to pass.
DECIDING_SEED = 14253


@dataclass(frozen=True, eq=False)
class Measurand:
    #: (trials, outputs): the value, and with a bonus also the value less the bonus. None where there are only terms.
    function: Callable[[Trials], Array] | None
    inputs: Inputs = field(default_factory=Inputs)
    terms: tuple[Term, ...] = ()
    #: Steps that put features where they give the reported value.
    moves: dict[str, Array] = field(default_factory=dict)
    #: The least that the true value's error can be: a zone is never negative.
    floor: float | None = None
    #: Whether it rests on a laid pattern.
    assumed: bool = False


@dataclass(frozen=True)
class TrialSettings:
    """How to propagate. docs/setup.md explains each under [evaluation] and [decision]."""

    method: Literal["auto", "linear", "mc"]
    #: A fixed number; or None, for as many as make U stable, up to `max_trials`.
    trials: int | None
    max_trials: int
    stability: float
    budgets: bool
    seed: int
    coverage: float
    #: For the shares of a large part, where processes and not threads take the cores, and many features are alike.
    in_bulk: bool = False

    def fixed(self, trials: int) -> TrialSettings:
        """For a side question, in whose answer the user's seed must have no say."""
        return replace(self, seed=DECIDING_SEED, trials=trials, budgets=False)
