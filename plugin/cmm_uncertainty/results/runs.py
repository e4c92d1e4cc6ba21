"""The parts of one file, in runs that can be evaluated apart. The file alone sets the runs, and so the figures."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise

from cmm_formats.inspection import Part

from ..evaluation.like_parts import LikeParts
from ..evaluation.preparation import Preparation
from ..propagation.monte_carlo import Progress
from .parts import Annotated, annotate_part
from .shares import Team, helpers_for

# Only the parts of one run share their work, so runs are long and few.
_FEWEST_PARTS, _MOST_RUNS = 10, 4
_STEPS_A_PART = 1000


def annotate_parts(
    parts: tuple[Part, ...], prepared: Preparation, predicting: bool, progress: Progress | None, team: Team
) -> list[Annotated]:
    def report(index: int, done: int, most: int) -> None:
        if progress:
            progress(_STEPS_A_PART * index + _STEPS_A_PART * done // most, _STEPS_A_PART * len(parts))

    with team:
        if len(parts) == 1:
            found = [annotate_part(parts[0], prepared, predicting, partial(report, 0), team=team)]
        else:
            runs = runs_of(parts)
            team.need(min(len(runs) - 1, helpers_for(parts, sum(len(part.features) for part in parts))))
            helping = partial(_helping, parts, prepared.recipe(parts), predicting)
            each_run = team.outcomes(partial(_annotated, parts, prepared, predicting, report), helping, runs)
            found = [part for run in each_run for part in run]
    report(len(parts), 0, 1)
    return found


def runs_of(parts: tuple[Part, ...]) -> list[range]:
    """Parts whose values all rest on points gain nothing from each other, so each is a run."""
    probed = all(f.points or f.construction for part in parts for f in part.features)
    probed = probed and all(c.features for part in parts for c in part.characteristics)
    count = len(parts) if probed else min(max(len(parts) // _FEWEST_PARTS, 1), _MOST_RUNS)
    return [range(*ends) for ends in pairwise(len(parts) * run // count for run in range(count + 1))]


def _annotated(
    parts: tuple[Part, ...], prepared: Preparation, predicting: bool, report: Callable[[int, int, int], None],
    run: range,
) -> list[Annotated]:  # fmt: skip
    like, found = LikeParts() if len(run) > 1 else None, []
    # A pool is drawn on the first feature that asks for it, which must not depend on what this process did before.
    prepared.levels.pools.clear()
    for index in run:
        found.append(annotate_part(parts[index], prepared, predicting, partial(report, index), like))
        report(index, 1, 1)
    return found


def _helping(
    parts: tuple[Part, ...], recipe: Callable[[], Preparation], predicting: bool
) -> Callable[[range], list[Annotated]]:
    """Run in a helper process."""
    return partial(_annotated, parts, recipe(), predicting, lambda *_: None)
