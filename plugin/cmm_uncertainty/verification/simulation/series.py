"""Parts from one process, which leaves much the same form on each; and a machine that is better than its data sheet."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.random import Generator

from .data_sheet import DataSheet
from .design import Design, Errors
from .features import DesignedFeature
from .figures import Array
from .machine import Certificate, Cmm, draw_cmm, errors_of_indication, gauge_placements
from .making import MadeFeature, make_feature, with_form
from .sites import whole_places
from .surfaces import Relief, draw_relief

Change = Literal["replaced", "added", "grown"]

#: Each feature of a steady process draws from these ranges: the spread of the logarithm of its form from part to part,
#: the RMS of each part's own form over that of the signature, and by how many degrees a round signature turns.
SPREAD, OWN_SHARE, TURN_DEG = (0.05, 0.2), (0.1, 0.3), (0.0, 2.0)


@dataclass(frozen=True, eq=False)
class Habit:
    """What a process does to one feature."""

    #: Of RMS 1, and the form that it has as a rule, in mm.
    signature: Relief
    form: float
    spread: float
    own_share: float
    turn_deg: float


def draw_habits(design: Design, rng: Generator) -> dict[str, Habit]:
    low, high = design.process.form
    return {
        feature.name: Habit(
            _unit_relief(feature, rng),
            low * (high / low) ** rng.random(),
            *(rng.uniform(*each) for each in (SPREAD, OWN_SHARE, TURN_DEG)),
        )
        for feature in design.features
    }


def changed(design: Design, habits: dict[str, Habit], change: Change, rng: Generator) -> dict[str, Habit]:
    """Another signature and level; a new cause of half to all of the old one's size; or twice the form."""
    if change == "replaced":
        return draw_habits(design, rng)
    if change == "grown":
        return {name: replace(habit, form=2 * habit.form) for name, habit in habits.items()}
    altered = {}
    for feature in design.features:
        old, share = habits[feature.name], rng.uniform(0.5, 1)
        both, whole = _sum(old.signature, _unit_relief(feature, rng), share, 0.0), float(np.hypot(1, share))
        altered[feature.name] = replace(old, signature=both, form=old.form * whole)
    return altered


def make_in_series(design: Design, habits: dict[str, Habit], rng: Generator) -> dict[str, MadeFeature]:
    made = {}
    for feature in design.features:
        habit, ideal = habits[feature.name], make_feature(feature, design.process, Errors(form=False), rng)
        turn = rng.normal(0, habit.turn_deg / 360) * (feature.kind not in ("line", "plane"))
        relief = _sum(habit.signature, _unit_relief(feature, rng), habit.own_share, turn)
        places = whole_places(feature, 0.1)
        form = habit.form * rng.lognormal(0, habit.spread) * np.ptp(relief(*places)) / np.ptp(habit.signature(*places))
        made[feature.name] = with_form(feature, ideal.figure, relief, float(form))
    return made


def _sum(first: Relief, second: Relief, share: float, turn: float) -> Relief:
    return lambda u, v: first(u + turn, v) + share * second(u, v)


def _unit_relief(feature: DesignedFeature, rng: Generator) -> Relief:
    relief = draw_relief(feature.kind, rng)
    size = float(relief(*whole_places(feature, 0.1)).std())
    return lambda u, v: relief(u, v) / size


def draw_cmm_using(sheet: DataSheet, share: float, rng: Generator) -> tuple[Cmm, Certificate]:
    """A machine whose worst length uses this share of the MPE, with that test. Its probe is as much better."""
    probe = {key: share * getattr(sheet, key) for key in ("repeatability_um", "probe_form_um", "probe_size_um")}
    better = replace(sheet, mpe_constant_um=share * sheet.mpe_constant_um, mpe_divisor=sheet.mpe_divisor / share)
    cmm, tested = draw_cmm(replace(better, **probe), rng)
    lengths, ends, normals = gauge_placements(cmm.guideways.volume, rng)
    noise = cmm.noise(normals, rng)

    def errors(machine: Cmm) -> Array:
        return errors_of_indication(machine.systematic(ends, normals) + noise, normals)

    scales = cmm.geometry_scale * np.linspace(0, 3, 61)
    used = [np.abs(errors(replace(cmm, geometry_scale=each)) / sheet.mpe(lengths)).max() for each in scales]
    cmm = replace(cmm, geometry_scale=float(scales[1:][np.abs(np.array(used[1:]) - share).argmin()]))
    return cmm, replace(tested, lengths=lengths, length_errors=errors(cmm))
