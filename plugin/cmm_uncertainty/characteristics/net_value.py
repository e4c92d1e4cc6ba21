"""A value beside its net value: the same less its bonus and datum shift, on which conformity is decided."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cmm_formats.inspection import Characteristic

from ..core.checks import Procedure
from ..geometry.pose import Array, greatest
from ..model.trials import Trials
from . import FAMILIES, simultaneous
from .bonus import Departure, bonus, own_departure
from .family import toleranced
from .gauge import on_the_functional_gauge, shift_is_known


def counts_shift(characteristic: Characteristic, trials: Trials) -> bool:
    return FAMILIES[characteristic.type].zones is not None and shift_is_known(characteristic, trials)


def departures(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> dict[str, Departure | None]:
    """What each feature's bonus comes from, by feature id. None for one whose size does not tell."""
    if characteristic.modifier is None:
        return {}
    zones_of = FAMILIES[characteristic.type].zones
    offsets = zones_of(characteristic, trials, replace(procedure, fellows=())).offsets if zones_of else {}
    return {
        fid: own_departure(characteristic, trials, fid, offsets[fid].across if offsets else None)
        for fid in toleranced(characteristic, trials)
    }


def value_and_net_value(characteristic: Characteristic, procedure: Procedure, trials: Trials) -> Array:
    """(trials, 2); or (trials, 1), where neither a bonus nor a shift can be worked out."""
    if procedure.simultaneous:
        return np.column_stack(
            np.broadcast_arrays(*simultaneous.value_and_net_value(characteristic, trials, procedure))
        )
    family = FAMILIES[characteristic.type]
    value, net_value = family.evaluate(characteristic, trials, procedure), None
    if family.zones is not None and (characteristic.modifier or any(d.modifier for d in characteristic.frame.datums)):
        net_value = on_the_functional_gauge(characteristic, trials, procedure, family.zones)
    elif characteristic.modifier:
        net_value = _one_by_one(characteristic, trials, replace(procedure, choice=0))
    if procedure.on_boundary and net_value is not None:
        value = np.maximum(value, net_value)
    if net_value is None:
        return value[:, None]
    return np.column_stack(np.broadcast_arrays(value, np.minimum(value, net_value)))


def _one_by_one(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> Array | None:
    net_values, evaluate = [], FAMILIES[characteristic.type].evaluate
    for fid in toleranced(characteristic, trials):
        if (gained := bonus(characteristic, trials, fid)) is None:
            return None
        net_values.append(evaluate(replace(characteristic, features=(fid,)), trials, procedure) - gained)
    return greatest(net_values)
