"""What the GD&T families have in common: the features that a value is of, and the frame of its datums."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cmm_formats.findings import Finding
from cmm_formats.inspection import Characteristic

from ..core.checks import Procedure
from ..geometry.frames import FramePlan
from ..geometry.pose import Array, Motion, greatest
from ..model.element import NotEvaluable
from ..model.part import DatumIds
from ..model.trials import Trials
from .zones import Offsets, Zones, near_their_fit

ZonesOf = Callable[[Characteristic, Trials, Procedure], Zones]
OffsetsOf = Callable[[Characteristic, Trials, Procedure, FramePlan, Motion, str], Offsets]


@dataclass(frozen=True)
class Family:
    #: The value in each trial, in mm or radians.
    evaluate: Callable[[Characteristic, Trials, Procedure], Array]
    #: The fields of Procedure that it depends on.
    options: tuple[str, ...]
    #: Its features in their zones, where those can move with a datum's play.
    zones: ZonesOf | None = None


def toleranced(characteristic: Characteristic, trials: Trials, least: int = 1) -> tuple[str, ...]:
    """The ids of a characteristic's features, with patterns opened out."""
    fids = trials.model.members(characteristic.features)
    if not fids and characteristic.named_features:
        raise NotEvaluable(Finding("feature-only-named"))
    if len(fids) < least:
        raise NotEvaluable("it names no feature" if not fids else f"it names fewer than {least} features")
    return fids


def rows_by_feature(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> dict[str, Characteristic]:
    """The features that move as one, each with the characteristic that reports it."""
    return {fid: row for row in (*procedure.fellows, characteristic) for fid in toleranced(row, trials)}


def judged(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> tuple[str, ...]:
    """Those of them whose worst is this value."""
    if procedure.repeats_worst:
        return tuple(rows_by_feature(characteristic, trials, procedure))
    return toleranced(characteristic, trials)


def free_twists(characteristic: Characteristic, plan: FramePlan, procedure: Procedure) -> Array:
    """What a best fit may move. A zone that its datums only orient may shift as well."""
    free = np.vstack([plan.free, np.eye(6)[:3]]) if characteristic.orientation_only else plan.free
    return free if procedure.best_fit else free[:0]


def zones_from(offsets: OffsetsOf, characteristic: Characteristic, trials: Trials, procedure: Procedure) -> Zones:
    """The zones of a callout that its datums locate, from each feature's `offsets` in a frame."""
    plan, motion = datum_frame(characteristic, trials, procedure)
    fids, free = rows_by_feature(characteristic, trials, procedure), free_twists(characteristic, plan, procedure)

    def within(frame: Motion) -> dict[str, Offsets]:
        return {fid: offsets(characteristic, trials, procedure, plan, frame, fid) for fid in fids}

    return near_their_fit(within, plan, motion, free)


def worst_of(fids: tuple[str, ...], procedure: Procedure, value_of: Callable[[str], Array]) -> Array:
    """The greatest value of several features; or as a later choice one's own, since some software reports only that."""
    chosen = procedure.pick([fids, *((fid,) for fid in fids if len(fids) > 1)])
    return greatest(map(value_of, chosen))


def matched_datums(characteristic: Characteristic, trials: Trials) -> DatumIds:
    """The features of the datums, as far as the first that matches nothing: the alignment stands in from there."""
    datums = trials.model.datum_ids(characteristic.frame)
    for index, fids in enumerate(datums):
        if not fids:
            trials.guess(f"datum {characteristic.frame.datums[index].label}")
            return datums[:index]
    return datums


def datum_frame(
    characteristic: Characteristic, trials: Trials, procedure: Procedure, aligned: bool = True
) -> tuple[FramePlan, Motion]:
    datums = matched_datums(characteristic, trials)
    aligned = aligned or len(datums) < len(characteristic.frame.datums)
    return trials.model.plan(datums), trials.frame(datums, procedure.datums == "tangent", aligned)
