"""The coverage test, in the manner of ISO/TS 15530-4: how often do the intervals hold a known truth?

Each part has fresh surfaces and a fresh machine. The model is told the machine's data sheet and the export.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, get_args

import numpy as np

from cmm_formats.errors import InputError, suggestion
from cmm_formats.inspection import Inspection
from cmm_formats.results import CharacteristicResult

from . import simulation as sim
from .cases import PIECE, SHEETS, Case, CaseFilter, declared_patterns, select
from .running import TRIALS, Annotate, Progress, for_each, results_by_id
from .scores import Coverage, Outcome, score
from .simulation.parts import EVERY_ERROR

Evidence = Literal["points", "features", "value"]

#: Form, peak to valley in mm. The surfaces of one part lie in a window of that range, whose ends have this ratio.
FORM_RANGE, _FORM_SPAN = (0.0005, 0.3), 25


@dataclass(frozen=True)
class _Judge:
    cases: tuple[Case, ...]
    model: str
    evidence: Evidence
    trials: int
    seed: int
    annotate: Annotate | None
    measurand: str = "surface"

    def __post_init__(self) -> None:
        if self.evidence not in get_args(Evidence):
            remedy = suggestion(self.evidence, get_args(Evidence))
            raise InputError(f"'{self.evidence}' is not a level of evidence", remedy=remedy)

    def outcomes(self, part: sim.SimulatedPart) -> list[Outcome]:
        """One for each case."""
        design = _design_for(self.cases)
        export, setup = _narrowed(part.inspection, design), part.sheet.setup(self.model)
        if self.measurand != "surface":
            setup["form"]["measurand"] = self.measurand
        number = int(export.parts[0].id)
        ask = partial(results_by_id, self.annotate, trials=self.trials, seed=self.seed + number)
        try:
            with_points = ask(export, setup) if self.evidence != "value" else {}
            if self.evidence == "features":
                given = ask(sim.without_points(export), setup | {"pattern": declared_patterns(design)})
            else:
                given = with_points if self.evidence == "points" else ask(sim.values_only(export), setup)
        except Exception as error:
            error.add_note(f"The model failed on simulated part {number}.")
            raise
        outcomes = []
        for case in self.cases:
            answer, best = given.get(case.name), with_points.get(case.name)
            if answer is None:
                outcomes.append(Outcome(part.truth[case.name], None))
                continue
            outcome = Outcome(part.truth[case.name], _in_radians_or_mm(answer), answer.reproduced)
            if self.evidence == "features" and answer.U is not None and best is not None and best.U:
                outcome = replace(outcome, u_ratio=answer.U / best.U)
            outcomes.append(outcome)
        return outcomes

    def coverage(self, rows: Sequence[Sequence[Outcome]]) -> Coverage:
        """From the outcomes of each part."""
        scores = tuple((case, score([row[index] for row in rows])) for index, case in enumerate(self.cases))
        return Coverage(self.model, self.evidence, scores, score([outcome for row in rows for outcome in row]))


def run(
    parts: int,
    seed: int,
    *,
    model: str = "field",
    evidence: Evidence = "points",
    cases: CaseFilter = None,
    jobs: int = 1,
    progress: Progress | None = None,
    trials: int = TRIALS,
    annotate: Annotate | None = None,
    measurand: str = "surface",
) -> Coverage:
    """Make and judge so many parts: `judge(make_parts(parts, seed), seed=seed)`, keeping none of them in memory."""
    _require_parts(parts)
    referee = _Judge(select(cases), model, evidence, trials, seed, annotate, measurand)
    return referee.coverage(for_each(partial(_make_and_judge, referee), range(1, parts + 1), jobs, progress))


def make_parts(
    parts: int,
    seed: int,
    *,
    cases: CaseFilter = None,
    errors: sim.Errors = EVERY_ERROR,
    jobs: int = 1,
    progress: Progress | None = None,
) -> list[sim.SimulatedPart]:
    """Measured test pieces with their truth. The list can be pickled, and judged any number of times."""
    _require_parts(parts)
    return for_each(partial(_make, _design_for(select(cases)), seed, errors), range(1, parts + 1), jobs, progress)


def judge(
    parts: Sequence[sim.SimulatedPart],
    *,
    seed: int = 0,
    model: str = "field",
    evidence: Evidence = "points",
    cases: CaseFilter = None,
    jobs: int = 1,
    progress: Progress | None = None,
    trials: int = TRIALS,
    annotate: Annotate | None = None,
) -> Coverage:
    """Score the model on parts from `make_parts`. With no filter, on every case that they hold."""
    _require_parts(len(parts))
    chosen = select(list(parts[0].truth) if cases is None else cases)
    if absent := [case.name for case in chosen if case.name not in parts[0].truth]:
        raise InputError(f"the parts were made without {absent[0]}", remedy="Make them again with these cases.")
    referee = _Judge(chosen, model, evidence, trials, seed, annotate)
    return referee.coverage(for_each(referee.outcomes, parts, jobs, progress))


def _in_radians_or_mm(answer: CharacteristicResult) -> tuple[float, float] | None:
    """The interval in the truth's unit."""
    if answer.interval is None or answer.unit != "deg":
        return answer.interval
    return math.radians(answer.interval[0]), math.radians(answer.interval[1])


def _require_parts(count: int) -> None:
    if count < 1:
        raise InputError("a coverage test needs at least one part", remedy="Ask for 100 or more.")


def _design_for(cases: Sequence[Case]) -> sim.Design:
    return PIECE.narrowed_to({case.name for case in cases})


def _make(design: sim.Design, seed: int, errors: sim.Errors, number: int, at_points: bool = False) -> sim.SimulatedPart:
    least, most = FORM_RANGE
    finest = least * (most / least / _FORM_SPAN) ** np.random.default_rng([seed, number]).random()
    design = replace(design, process=replace(design.process, form=(finest, _FORM_SPAN * finest)))
    sheet, tips = SHEETS[number % len(SHEETS)], number % 2 == 1
    return sim.simulate(design, sheet, seed=seed, number=number, errors=errors, tip_centres=tips, at_points=at_points)


def _make_and_judge(referee: _Judge, number: int) -> list[Outcome]:
    at_points = referee.measurand == "points"
    return referee.outcomes(_make(_design_for(referee.cases), referee.seed, EVERY_ERROR, number, at_points))


def _narrowed(inspection: Inspection, design: sim.Design) -> Inspection:
    """The export without what the design leaves out."""
    names, ids = {item.name for item in design.features}, {item.id for item in design.characteristics}
    part = inspection.parts[0]
    features = tuple(item for item in part.features if item.id in names)
    characteristics = tuple(item for item in part.characteristics if item.id in ids)
    return replace(inspection, parts=(replace(part, features=features, characteristics=characteristics),))
