"""The setup, shared out: each stage gets what it needs of it, and no more."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from cmm_formats.inspection import Machine, Part

from ..model.cad import nominal_surface, reach_of, triangles_of
from ..model.part import PartModel, Strategy, part_size
from ..model.probed import NominalSurface
from ..propagation.measurand import TrialSettings
from ..setup.learned import Learned, load_learned
from ..setup.loading import stated_machine
from ..setup.sections import Setup
from ..sources.conditions import Conditions, resolve_conditions
from ..sources.form.levels import FormLevels, form_levels
from ..sources.influences import Influences
from ..sources.learned import subject_of, with_learned
from .learned_form import LearnedForm


@dataclass(frozen=True, eq=False)
class Preparation:
    """What the parts of one file have in common."""

    setup: Setup
    strategy: Strategy
    cad: NominalSurface | None
    conditions: Conditions
    levels: FormLevels
    settings: TrialSettings
    #: The one that the setup or else the export names.
    machine: Machine | None
    learned: Learned | None
    #: Whether U is predicted for a part that is still to be measured.
    predicting: bool

    def recipe(self, parts: tuple[Part, ...]) -> Callable[[], Preparation]:
        """Makes the same in another process, even if the learned file is replaced meanwhile."""
        return partial(prepare, self.setup, parts, self.machine, self.learned, self.predicting)

    def influences_on(self, part: Part) -> Influences:
        stated = self.setup.evaluation.standard
        strategy = replace(self.strategy, standard=(part.standard or "unknown") if stated == "auto" else stated)
        influences = Influences(PartModel(part, strategy, self.cad), self.conditions, self.levels)
        if self.conditions.form_lesson and LearnedForm(influences).has_changed:
            return Influences(influences.model, replace(self.conditions, process_changed=True), self.levels)
        return influences


def prepare(
    setup: Setup,
    parts: tuple[Part, ...],
    machine: Machine | None,
    learned: Learned | None = None,
    predicting: bool = False,
) -> Preparation:
    """`machine` is the one that the export names."""
    e, size = setup.evaluation, setup.value.size_mm
    aligned, as_field = setup.alignment.features, setup.form.model == "field"
    reach = 0.0 if e.cad is None else reach_of(parts)
    triangles = None if e.cad is None else triangles_of(Path(e.cad), reach)
    largest = max(part_size(part, size) for part in parts)
    machine = stated_machine(setup) or machine
    conditions = resolve_conditions(setup, machine, parts, largest)
    if e.learned is not None:
        learned = learned or load_learned(Path(e.learned))
        conditions = with_learned(conditions, learned, subject_of(setup, machine, parts), largest)
    return Preparation(
        setup,
        Strategy(
            setup.pattern,
            setup.datums,
            aligned,
            setup.keeps("alignment"),
            size,
            e.sizes,
            e.datums,
            as_field,
            setup.filter,
            triangles,
        ),
        None if e.cad is None else nominal_surface(Path(e.cad), reach),
        conditions,
        form_levels(setup.form.typical_um, parts),
        TrialSettings(e.method, e.trials, e.max_trials, e.stability, e.budgets, e.seed, setup.decision.coverage),
        machine,
        learned,
        predicting,
    )
