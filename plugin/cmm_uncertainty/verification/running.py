"""Calling the model under test, once or over many processes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from cmm_formats.inspection import Inspection
from cmm_formats.results import CharacteristicResult, Result

from .. import api
from ..execution.processes import in_processes

Task = TypeVar("Task")
Answer = TypeVar("Answer")

#: Called as `annotate(inspection, setup=dict, trials=int, seed=int)`.
Annotate = Callable[..., Result]
#: Called with the number of tasks done, and their total.
Progress = Callable[[int, int], None]

TRIALS = 2000


def results_by_id(
    annotate: Annotate | None, inspection: Inspection, setup: dict[str, Any], trials: int, seed: int
) -> dict[str, CharacteristicResult]:
    """The results for a single part, by id. None stands for the product's own `annotate`."""
    if annotate is None:
        # Only the intervals are wanted, and the simple rule asks for no further trials.
        quick = {"evaluation": setup.get("evaluation", {}) | {"budgets": False}, "decision": {"rule": "simple"}}
        annotate, setup = api.annotate, setup | quick
    result = annotate(inspection, setup=setup, trials=trials, seed=seed)
    return {item.id: item for item in result.parts[0].characteristics}


def for_each(
    work: Callable[[Task], Answer], tasks: Sequence[Task], jobs: int, progress: Progress | None
) -> list[Answer]:
    """Do the tasks with one BLAS thread a process, and return the answers in the tasks' order."""
    with threadpool_limits(1):
        return in_processes(work, tasks, helpers=jobs - 1, progress=progress)
