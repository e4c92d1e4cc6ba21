"""Values to which the model gives no U, or next to none. The value budget then stands in, or is added."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..propagation.engine import propagate
from ..propagation.measurand import Propagated, TrialSettings
from .figures import is_exact
from .judging import DECIDING_SEED
from .task import Task
from .tasks import Modeller

# A value is unmoved if this share of so many trials leaves it within so many mm or radians.
_MOSTLY, _TRIALS, _DUST = 0.75, 2000, 1e-9
_ADDED = "In most trials no error moves it, so the budget of a value without features is added."
# What was worked out from the geometry still holds for a value that no error moves.
_OF_GEOMETRY = ("unread", "unseen", "requirements", "pending")


def with_value_budget(
    index: int, task: Task, found: Propagated | None, modeller: Modeller, settings: TrialSettings
) -> tuple[Task, Propagated | None]:
    """The task and its outcome: as they are, unless the model has failed them."""
    if found is None:
        task = _by_value(task, modeller, "too many trials of its fit had no solution")
    elif modeller.influences.conditions.kept is not None:
        return task, found
    elif is_exact(task, found) and task.allowance is None:
        task = _by_value(task, modeller, "no error moves it in the model", *_OF_GEOMETRY)
    elif is_exact(task, found) or _is_mostly_unmoved(index, task, found, modeller, settings):
        # The model stays, since it holds the doubt in a bonus, and the trials in which the value does move.
        own, by_value = task.measurand, modeller.by_value(task.characteristic, "").measurand
        assert own is not None and by_value is not None
        task = replace(task, measurand=replace(own, terms=(*own.terms, *by_value.terms)), notes=(*task.notes, _ADDED))
    else:
        return task, found
    assert task.measurand is not None
    return task, propagate({index: task.measurand}, modeller.influences, settings)[index]


def _by_value(task: Task, modeller: Modeller, why: str, *kept: str) -> Task:
    by_value = modeller.by_value(task.characteristic, why)
    return replace(by_value, **{name: getattr(task, name) for name in ("lacks_gauge_u", *kept)})


def _is_mostly_unmoved(index: int, task: Task, found: Propagated, modeller: Modeller, settings: TrialSettings) -> bool:
    """As when a datum's play takes up an offset. The answer bears on the verdict, so the user's seed has no say."""
    if task.basis == "value" or task.measurand is None or not _share_unmoved(found) > _MOSTLY / 3:
        return False
    fixed = replace(settings, seed=DECIDING_SEED, trials=_TRIALS, budgets=False)
    again = propagate({index: task.measurand}, modeller.influences, fixed)[index]
    return again is not None and _share_unmoved(again) >= _MOSTLY


def _share_unmoved(found: Propagated) -> float:
    return float(np.diff(found.correction.below(np.array([-_DUST, _DUST])))[0])
