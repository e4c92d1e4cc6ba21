"""Values to which the model gives no U, or next to none."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..model.probed import AGREEMENT
from ..propagation.engine import propagate
from ..propagation.measurand import Propagated, TrialSettings
from .figures import DUST, is_exact
from .task import Task, without_u
from .tasks import Modeller

# A value is unmoved if this share of so many trials leaves it within so many mm or radians.
_MOSTLY, _TRIALS, _STILL = 0.75, 200, 1e-9
_ADDED = "In the model no error moves it as a rule, so the budget of a value without features is added."
_UNDETERMINED = "Its features hardly determine it: too many of its trials had no solution."


def with_sound_u(
    index: int, task: Task, found: Propagated | None, modeller: Modeller, settings: TrialSettings
) -> tuple[Task, Propagated | None]:
    """The task and its outcome: as they are, with the value budget added, or with no U at all."""
    if found is not None and _is_unmoved(index, task, found, modeller, settings):
        # The model stays, since it holds the audit, the doubt in a bonus, and the trials in which the value does move.
        task = replace(task, model_alone=task.measurand, notes=(*task.notes, _ADDED))
        task = replace(task, measurand=modeller.again(task))
        assert task.measurand is not None
        found = propagate({index: task.measurand}, modeller.influences, settings)[index]
    # Where the trials fail, the value budget would be far too small: it is for features that were probed well.
    return (without_u(task, _UNDETERMINED) if found is None else task), found


def _is_unmoved(index: int, task: Task, found: Propagated, modeller: Modeller, settings: TrialSettings) -> bool:
    """As a datum's own coordinate is, or a position that a datum's play takes up. Its rounding does not count."""
    given, measurand = task.characteristic, task.measurand
    if measurand is None or task.audit is None or modeller.influences.conditions.kept is not None:
        return False
    is_at_zero = measurand.floor is not None and -measurand.floor <= given.resolution + AGREEMENT
    if not is_at_zero and found.u > 2 * math.hypot(*(term.u for term in measurand.terms)) + 2 * DUST[given.quantity]:
        return False
    alone = propagate({index: replace(measurand, terms=())}, modeller.influences, settings.fixed(_TRIALS))[index]
    if alone is None:
        return False
    return is_exact(task, alone) or bool(np.diff(alone.correction.below(np.array([-_STILL, _STILL])))[0] >= _MOSTLY)
