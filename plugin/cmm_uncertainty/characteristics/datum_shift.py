"""The play of datums at a material condition on the pins and rings of a gauge."""

from __future__ import annotations

import numpy as np

from cmm_formats.inspection import LOCATION_TYPES, ORIENTATION_TYPES, Characteristic

from ..geometry.frames import DatumFeature, mobility, twist_rows
from ..geometry.pose import Array
from ..model.trials import Trials
from .bonus import departure
from .family import matched_datums
from .median import is_of_the_middle
from .zones import Offsets, Play, Zones, settled, width

# In mm: the dust of arithmetic.
_SEATED = 1e-9


def play_of(characteristic: Characteristic, trials: Trials, zones: Zones) -> Play | None:
    """None where no datum is known to have any."""
    datums = matched_datums(characteristic, trials)
    measured = [[trials.element(fid).base for fid in fids] for fids in datums]
    twists, held, clearance_of = [np.zeros((0, 6))], {}, {}
    for index, fids in enumerate(datums):
        clearances = _clearances(characteristic, trials, index)
        if clearances is None:
            continue
        if len(zones.plan.taken[index]):
            twists.append(mobility(zones.plan, index, measured))
        for fid, member, clearance in zip(fids, zones.plan.datums[index], clearances, strict=True):
            held[fid] = _on_its_pin(trials, fid, member, zones)
            clearance_of[fid] = clearance
    if not sum(map(len, twists)):
        return None
    seated = {fid: offsets.vectors for fid, offsets in held.items()}
    if any((width(seated[fid]) > clearance_of[fid] + _SEATED).any() for fid in held):
        seated = settled(Zones(held, zones.plan, zones.motion, np.vstack(twists)), None, clearance_of)
    # A datum that goes on its pin nowhere fails its own tolerance. Here it may only not move further off.
    radii = [(held[fid], np.maximum(clearance_of[fid], width(seated[fid])) / 2) for fid in held]
    return Play(np.vstack(twists), radii)


def shift_is_known(characteristic: Characteristic, trials: Trials) -> bool:
    """Whether the play of every datum at a material condition can be worked out."""
    datums = enumerate(characteristic.frame.datums)
    return all(_clearances(characteristic, trials, index) is not None for index, datum in datums if datum.modifier)


def _clearances(characteristic: Characteristic, trials: Trials, index: int) -> list[Array] | None:
    """Between each of a datum's features and its boundary, as a diameter or width."""
    datum, fids = characteristic.frame.datums[index], trials.model.datum_ids(characteristic.frame)[index]
    if datum.modifier is None or not fids:
        return None
    clearances = []
    for fid in fids:
        found = departure(trials, fid, datum.modifier, 0, datum.sizes)
        if found is None:
            return None
        clearances.append(found.within_limits(_own_tolerance(characteristic, trials, index, fid)))
    return clearances


def _own_tolerance(characteristic: Characteristic, trials: Trials, index: int, fid: str) -> float:
    """The datum feature's geometric tolerance to the datums before it: of those that name most of them, the least.

    A primary datum has only the form of its axis or centre plane, and a pattern the position among its members.
    """
    model, datums = trials.model, trials.model.datum_ids(characteristic.frame)
    found = []
    for other in model.applying_to(fid):
        tolerance, its = (other.limits or (None, None))[1], model.datum_ids(other.frame)
        locates = other.type in LOCATION_TYPES
        of_axis = is_of_the_middle(other)
        relates = (locates or other.type in ORIENTATION_TYPES) and bool(its or len(datums[index]) > 1)
        if tolerance is not None and (of_axis or relates) and len(its) <= index and its == datums[: len(its)]:
            found.append((not locates and len(datums[index]) > 1, -len(its), tolerance))
    return min(found)[2] if found else 0.0


def _on_its_pin(trials: Trials, fid: str, member: DatumFeature, zones: Zones) -> Offsets:
    points = zones.motion.inward(trials.feature(fid).to_world(trials.element(fid).corners))
    vectors = (points - member.ideal.origin) @ member.normals.T
    return Offsets(vectors, twist_rows(points[0][:, None], member.normals, zones.plan.centre))
