"""A whole inspection, from the neutral model to the result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from cmm_formats.errors import InputError
from cmm_formats.findings import Finding
from cmm_formats.inspection import Inspection, Part
from cmm_formats.plain_data import to_table
from cmm_formats.results import Result, Source

from ..evaluation.like_parts import LikeParts
from ..evaluation.preparation import Preparation, prepare
from ..execution.processes import in_processes
from ..model.cad import reach_of, unit_note
from ..setup.loading import unit_questions
from ..setup.sections import SOURCES, Setup
from ..sources.conditions import Conditions, fahrenheit_question
from ..sources.machine import PASS_RATE, virtual_machines
from ..version import __version__
from .assumptions import general_assumptions, unused_names
from .parts import Annotated, Progress, annotate_part
from .shares import helpers_for, runs_of

_blas = cache(ThreadpoolController)
_MOST_UNREAD = 20
_STEPS_A_PART = 1000


def annotate_inspection(
    inspection: Inspection, setup: Setup, progress: Progress | None = None, *, predicting: bool = False
) -> Result:
    """With `predicting`, characteristics marked `compute` get the U that measuring the nominal part would give."""
    if lack := lack_of_values(inspection, predicting):
        raise lack
    prepared = prepare(setup, inspection.parts, inspection.machine, predicting=predicting)
    conditions = prepared.conditions
    assumptions = [*general_assumptions(conditions), *inspection.assumptions]
    if setup.evaluation.cad:
        assumptions += filter(None, [unit_note(Path(setup.evaluation.cad), reach_of(inspection.parts))])
    # The matrices are small: more threads only slow them, and would make the last digits depend on the cores.
    with _blas().limit(limits=1):
        each = _annotate_parts(inspection.parts, prepared, progress)
    done = [part.result for part in each]
    valued = [replace(given, characteristics=part.values) for given, part in zip(inspection.parts, each, strict=True)]
    assumptions += [words for part in each for words in part.assumptions]
    questions = (fahrenheit_question(conditions.thermal, part) for part in inspection.parts)
    notes = [*_lost(inspection), *inspection.notes, *questions, *unused_names(setup, inspection)]
    notes += [*unit_questions(setup), *conditions.notes, *_inconsistent(conditions)]
    extras = [extra.name for extra in setup.extra if setup.keeps(extra.name) or setup.keeps("extra")]
    filled = replace(setup, machine=conditions.machine, probe=conditions.probe, thermal=conditions.thermal)
    return Result(
        version=__version__,
        input=Source.of(inspection),
        setup=_given(to_table(filled)),
        sources=(*filter(setup.keeps, (*SOURCES[:-1], *conditions.optional)), *extras),
        seed=setup.evaluation.seed,
        trials=max((c.trials or 0 for part in done for c in part.characteristics), default=0),
        coverage=setup.decision.coverage,
        rule=setup.decision.rule,
        assumptions=tuple(dict.fromkeys(assumptions)),
        notes=tuple(dict.fromkeys(filter(None, notes))),
        parts=tuple(done),
        inspection=replace(inspection, parts=tuple(valued)),
        unread=inspection.unread,
        cut_off=inspection.cut_off,
        measurand=setup.form.measurand,
    )


def lack_of_values(inspection: Inspection, predicting: bool = False) -> InputError | None:
    """Why there is nothing to annotate, if so."""
    if inspection.is_plan and not predicting:
        remedy = "Give the CMM's result file, or predict its uncertainties with `cmmu plan`."
        return InputError("is a plan, with no measured values", file=inspection.path, remedy=remedy)
    values = any(c.value is not None or c.compute for part in inspection.parts for c in part.characteristics)
    if values or any(f.actual is not None or f.points is not None for part in inspection.parts for f in part.features):
        return None
    remedy = "Export the measured values or features from the CMM's software, not only pass and fail."
    return InputError("holds no measured values", file=inspection.path, remedy=remedy)


def _annotate_parts(parts: tuple[Part, ...], prepared: Preparation, progress: Progress | None) -> list[Annotated]:
    def report(index: int, done: int, most: int) -> None:
        if progress:
            progress(_STEPS_A_PART * index + _STEPS_A_PART * done // most, _STEPS_A_PART * len(parts))

    def in_a_helper() -> Callable[[range], list[Annotated]]:
        return partial(_annotate_run, parts, recipe(), lambda *_: None)

    recipe, helpers = prepared.recipe(parts), helpers_for(parts, sum(len(part.features) for part in parts))
    here = partial(_annotate_run, parts, prepared, report)
    runs = in_processes(here, runs_of(parts), helpers, in_a_helper)
    report(len(parts), 0, 1)
    return [part for run in runs for part in run]


def _annotate_run(
    parts: tuple[Part, ...], prepared: Preparation, report: Callable[[int, int, int], None],
    run: range,
) -> list[Annotated]:  # fmt: skip
    like, found = LikeParts() if len(run) > 1 else None, []
    # A pool is drawn on the first feature that asks for it, which must not depend on what this process did before.
    prepared.levels.pools.clear()
    for index in run:
        found.append(annotate_part(parts[index], prepared, partial(report, index), like))
        report(index, 1, 1)
    return found


def _lost(inspection: Inspection) -> list[str]:
    lost = [*filter(None, [inspection.cut_off]), *inspection.unread[:_MOST_UNREAD]]
    more = len(inspection.unread) - _MOST_UNREAD
    return [*lost, Finding("more-unread-results", count=more)] if more > 0 else lost


def _inconsistent(conditions: Conditions) -> list[str]:
    if not conditions.keeps("machine"):
        return []
    passing = virtual_machines(conditions.instrument).passing_without
    return [Finding("repeatability-exceeds-mpe", share=1 - passing)] if passing < PASS_RATE - 0.05 else []


def _given(table: Any) -> Any:
    """A table without its empty entries, as TOML would hold it."""
    if isinstance(table, dict):
        pruned = {key: _given(value) for key, value in table.items()}
        return {key: value for key, value in pruned.items() if value not in (None, {}, [])}
    return [_given(item) for item in table] if isinstance(table, list) else table
