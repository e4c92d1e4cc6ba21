"""Separate callouts to the same datums on one gauge: one best fit and one datum shift for them all."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cmm_formats.inspection import Characteristic

from ..core.checks import Procedure
from ..geometry.pose import Array, Motion
from ..model.element import FAILURES
from ..model.probed import AGREEMENT
from ..model.trials import Inputs, Trials
from . import location, profile
from .family import datum_frame, toleranced
from .gauge import bonuses_of, play_of
from .zones import Offsets, Zones, near_their_fit, settled, width

_OFFSETS = {"position": location.offsets, "line-profile": profile.offsets, "surface-profile": profile.offsets}

Rows = tuple[Characteristic, ...]


def sharing_a_gauge(characteristic: Characteristic, measured: Trials) -> Rows:
    """The callouts to its datums that each go alone and have less room together, if it is one of them."""
    model, frame = measured.model, characteristic.frame
    datums = model.datum_ids(frame)
    if not _takes_part(characteristic) or not datums or not all(datums):
        return ()
    if not len(model.plan(datums).free) and not any(datum.modifier for datum in frame.datums):
        return ()

    def conflicting() -> Rows:
        rows = tuple(row for row in model.part.characteristics if row.frame == frame and _takes_part(row))
        if len({row.features for row in rows}) < 2:
            return ()
        alone = {row.id: _excess((row,), measured) for row in rows}
        # One that is out by itself, or that alone sets how little room is left, is no fault of the others.
        rows = tuple(row for row in rows if alone[row.id] <= 0)
        while len(rows) > 1:
            tightest = max(alone[row.id] for row in rows)
            if _excess(rows, measured) > tightest + AGREEMENT:
                return rows
            rows = tuple(row for row in rows if alone[row.id] < tightest - AGREEMENT)
        return ()

    rows = measured.once(("conflicting", frame), conflicting)
    return rows if characteristic.id in {row.id for row in rows} else ()


def value_and_net_value(characteristic: Characteristic, trials: Trials, procedure: Procedure) -> tuple[Array, Array]:
    """Its zone, and the same less its bonus, after the move that suits all of `procedure.simultaneous` best."""
    rows = procedure.simultaneous
    key = ("simultaneous", procedure.datums, *(row.id for row in rows))
    return trials.once(key, lambda: _on_one_gauge(rows, trials, procedure.datums))[characteristic.id]


def _takes_part(row: Characteristic) -> bool:
    is_toleranced = row.limits is not None and row.limits[1] is not None and row.placeholder_for is None
    return row.type in _OFFSETS and is_toleranced and bool(row.features) and not row.orientation_only


def _tolerance(row: Characteristic) -> float:
    return (row.limits or (0, 0))[1] or 0.0


def _excess(rows: Rows, measured: Trials) -> float:
    """By how much the worst of them misses the gauge. Infinite where one cannot be set on it."""
    outer, measured.inputs = measured.inputs, Inputs()
    try:
        found = _on_one_gauge(rows, measured, "least-squares")
        if any(measured.element(fid).basis != "points" for fid in measured.inputs.surfaces):
            return np.inf
        return max(float(found[row.id][1][0]) - _tolerance(row) for row in rows)
    except FAILURES:
        return np.inf
    finally:
        measured.inputs = outer


def _on_one_gauge(rows: Rows, trials: Trials, datums: str) -> dict[str, tuple[Array, Array]]:
    plan, motion = datum_frame(rows[0], trials, Procedure(datums=datums))
    pairs = {f"{row.id}\0{fid}": (row, fid) for row in rows for fid in toleranced(row, trials)}

    def offsets(frame: Motion) -> Mapping[str, Offsets]:
        return {
            key: _OFFSETS[row.type](row, trials, _procedure(trials, fid), plan, frame, fid)
            for key, (row, fid) in pairs.items()
        }

    zones = near_their_fit(offsets, plan, motion, plan.free)
    bonuses = {
        key: _bonus(row, trials, replace(zones, offsets={fid: zones.offsets[key]})) for key, (row, fid) in pairs.items()
    }
    room = {key: _tolerance(row) + bonuses[key] for key, (row, _) in pairs.items()}
    widths = {key: width(each) for key, each in settled(zones, play_of(rows[0], trials, zones), room).items()}
    found: dict[str, tuple[Array, Array]] = {}
    for key, (row, _) in pairs.items():
        value, net_value = found.get(row.id, (np.zeros(1), np.full(1, -np.inf)))
        found[row.id] = np.maximum(value, widths[key]), np.maximum(net_value, widths[key] - bonuses[key])
    return found


def _procedure(trials: Trials, fid: str) -> Procedure:
    """A feature counts as far as the file says that it reaches."""
    element = trials.element(fid)
    span = "whole" if element.region.stated else "probed" if element.basis == "points" else "reported"
    return Procedure(span=span, cad=trials.model.cad is not None)


def _bonus(row: Characteristic, trials: Trials, of_one_feature: Zones) -> Array:
    found = bonuses_of(row, trials, Procedure(), of_one_feature)
    return next(iter(found.values())) if found else np.zeros(1)
