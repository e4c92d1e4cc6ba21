"""A callout as a functional gauge sees it: each feature has its own bonus, and all move within the datums' play."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from cmm_formats.inspection import LOCATION_TYPES, ORIENTATION_TYPES, Characteristic

from ..core.checks import Procedure
from ..geometry.frames import DatumFeature, mobility, twist_rows
from ..geometry.pose import Array, greatest
from ..model.trials import Trials
from .bonus import bonus, departure, gauge_side, own_departure, stated_bonus
from .family import ZonesOf, judged, matched_datums, rows_by_feature
from .median import is_of_the_middle
from .walls import envelope_size, has_walls, held_square
from .zones import Offsets, Play, Zones, settled, width

T = TypeVar("T")
# After a feature's id, the key of its surface.
_WALL = "\0wall"
# In mm: the dust of arithmetic.
_SEATED = 1e-9


def in_zones(characteristic: Characteristic, trials: Trials, procedure: Procedure, of: ZonesOf) -> list[Array]:
    """The offsets (trials, n, k) of each judged feature, after the move that the procedure names."""

    def move() -> dict[str, Array]:
        zones = of(characteristic, trials, procedure)
        play = play_of(characteristic, trials, zones) if procedure.shift else None
        if procedure.fit == "least-squares":
            return settled(replace(zones, free=zones.free[:0]), play)
        return settled(
            zones, play, bonuses_of(characteristic, trials, procedure, zones) if procedure.fit == "gauge" else None
        )

    moved = _shared("offsets", trials, procedure, move)
    return [moved[fid] for fid in judged(characteristic, trials, procedure)]


def widest(characteristic: Characteristic, trials: Trials, procedure: Procedure, of: ZonesOf) -> Array:
    """A location or orientation value: the width of the zone that holds each of its features."""
    return greatest(map(width, in_zones(characteristic, trials, procedure, of)))


def on_the_functional_gauge(
    characteristic: Characteristic, trials: Trials, procedure: Procedure, of: ZonesOf
) -> Array | None:
    """The least tolerance with which the gauge would go. None where neither a bonus nor a shift can be worked out."""
    settings = _shared("gauge", trials, procedure, lambda: _needs(characteristic, trials, procedure, of))
    fids = judged(characteristic, trials, procedure)
    net_values = [greatest(needs[fid] for fid in fids) for needs in settings]
    return np.min(np.broadcast_arrays(*net_values), axis=0) if net_values else None


def _shared(what: str, trials: Trials, procedure: Procedure, make: Callable[[], T]) -> T:
    """The rows of one callout have one evaluation."""
    return trials.once((what, procedure), make) if procedure.fellows else make()


def _needs(characteristic: Characteristic, trials: Trials, procedure: Procedure, of: ZonesOf) -> list[dict[str, Array]]:
    """For each setting of the gauge that counts, the tolerance that each feature needs beside its bonus."""
    zones, rows = of(characteristic, trials, procedure), rows_by_feature(characteristic, trials, procedure)
    play, bonuses = play_of(characteristic, trials, zones), bonuses_of(characteristic, trials, procedure, zones)
    if play is None and bonuses is None:
        return []
    # A feature that is reported alone is not blamed for a shift that only the others need.
    plays = [play] if play is None or procedure.shift or not procedure.fellows else [play, None]
    room = {fid: (bonuses or {}).get(fid, np.zeros(1)) for fid in zones.offsets}
    walled = {fid for fid, offsets in zones.offsets.items() if _has_a_wall(rows[fid], trials, procedure, fid, offsets)}
    if procedure.on_boundary:
        return [_by_the_walls(rows, trials, zones, each, room, walled) for each in plays]

    def needed(fid: str, vectors: Array) -> Array:
        offsets = zones.offsets[fid]
        if fid not in walled or len(offsets.own):
            return width(vectors)
        # A bump can press on a gauge pin that the fitted axis and mating size clear.
        wall = _wall(rows[fid], trials, fid, replace(offsets, vectors=vectors))
        return np.maximum(width(vectors), 2 * wall.vectors[..., 0].max(axis=1) - _gap(rows[fid], trials, fid))

    return [
        {fid: needed(fid, vectors) - room[fid] for fid, vectors in settled(zones, each, bonuses).items()}
        for each in plays
    ]


def _by_the_walls(
    rows: dict[str, Characteristic], trials: Trials, zones: Zones, play: Play | None, bonuses: dict[str, Array],
    walled: set[str],
) -> dict[str, Array]:  # fmt: skip
    """The same where the surfaces alone meet the gauge, which is moved to suit them and not their axes."""
    offsets, room, lifts = dict(zones.offsets), dict(bonuses), {}
    for fid in sorted(walled):
        wall, side = _wall(rows[fid], trials, fid, offsets[fid], to_the_ends=True), _side(rows[fid], trials, fid)
        gap, found = _gap(rows[fid], trials, fid), own_departure(rows[fid], trials, fid, offsets[fid].across)
        # Form that takes the mating size past its limit costs more than the bonus. A wrong size is the size's fault.
        spare = room[fid] + gap - (np.clip(-found.measured - found.change, 0, gap) if found else 0.0)
        # The gauge must not slip between the points, where the wall lies no further back than the furthest of them.
        room[fid] = spare - 2 * (side * trials.shape(fid)[1]).min(axis=1)
        # A wall limits the move on one side only. Lifted well clear of zero, its offsets are their own lengths.
        lifts[fid] = 4 * float(np.abs(np.nan_to_num(wall.vectors)).max())
        offsets[fid + _WALL], room[fid + _WALL] = (
            replace(wall, vectors=wall.vectors + lifts[fid]),
            spare + 2 * lifts[fid],
        )
    moved = settled(replace(zones, offsets=offsets), play, room)
    needs = {fid: width(moved[fid]) - room[fid] for fid in zones.offsets}
    for fid, lift in lifts.items():
        reach, side = width(moved[fid + _WALL]), _side(rows[fid], trials, fid)
        if len(offsets[fid].own):
            surface = side * (moved[fid + _WALL][..., 0] - lift)
            reach = side * held_square(trials.element(fid), trials.shape(fid)[0], surface, side) + 2 * lift
        needs[fid] = np.maximum(needs[fid], reach - room[fid + _WALL])
    return needs


def bonuses_of(
    characteristic: Characteristic, trials: Trials, procedure: Procedure, zones: Zones
) -> dict[str, Array] | None:
    """Where a feature's size does not tell, the file's figure stands in. None if that figure is all there is."""
    if characteristic.modifier is None:
        return None
    rows = rows_by_feature(characteristic, trials, procedure)
    known = {fid: bonus(rows[fid], trials, fid, offsets.across) for fid, offsets in zones.offsets.items()}
    moves = len(zones.free) or any(datum.modifier for datum in characteristic.frame.datums)
    if all(each is None for each in known.values()) and not (moves or characteristic.bonuses):
        return None
    return {fid: _as_stated(rows[fid], trials, fid) if each is None else each for fid, each in known.items()}


def _as_stated(row: Characteristic, trials: Trials, fid: str) -> Array:
    stated = stated_bonus(row, trials.model, fid)
    return np.array([(row.bonus if stated is None else stated) or 0.0])


def _has_a_wall(row: Characteristic, trials: Trials, procedure: Procedure, fid: str, offsets: Offsets) -> bool:
    """Whether the feature's surface can be set against a pin or ring."""
    element = trials.element(fid)
    if row.modifier is None or offsets.places is None or offsets.across is None or row.projected_length:
        return False
    return element.shape.name != "slot" and procedure.criterion == "least-squares" and has_walls(element, 0)


def _side(row: Characteristic, trials: Trials, fid: str) -> int:
    assert row.modifier is not None
    return gauge_side(trials.element(fid), row.modifier)


def _gap(row: Characteristic, trials: Trials, fid: str) -> Array:
    """What the form has already cost the mating size."""
    side = _side(row, trials, fid)
    return side * (envelope_size(trials, fid, 0, side) - trials.feature(fid).sizes[:, 0])


def _wall(row: Characteristic, trials: Trials, fid: str, offsets: Offsets, to_the_ends: bool = False) -> Offsets:
    """How far each point of the surface stands towards the gauge, from the fitted size in its true place.

    With `to_the_ends`, the outer points stand for the ends of a feature that reaches beyond them.
    """
    assert offsets.places is not None and offsets.across is not None
    side, (layout, shape) = _side(row, trials, fid), trials.shape(fid)
    local, places, middle = layout.local, offsets.places, offsets.places.mean(axis=0)
    if to_the_ends:
        low, high = np.minimum(local.min(axis=0), places.min(axis=0)), np.maximum(local.max(axis=0), places.max(axis=0))
        local = low + (local - local.min(axis=0)) * (high - low) / np.maximum(np.ptp(local, axis=0), 1e-9)
    # Each point of the surface takes the offset of the axis or centre plane beside it.
    shares = 1 / len(places) + (local - middle) @ np.linalg.pinv(places - middle, rcond=1e-6)
    facing = layout.normals @ trials.element(fid).base.axes[0] @ offsets.across.T
    weights = side * (shares[:, :, None] * facing[:, None]).reshape(len(layout), -1)
    pushed = offsets.vectors.reshape(len(offsets.vectors), -1) @ weights.T
    return Offsets(
        (side * shape + pushed)[..., None], (weights @ offsets.rows.reshape(-1, 6))[:, None], own=offsets.own
    )


def play_of(characteristic: Characteristic, trials: Trials, zones: Zones) -> Play | None:
    """The play of datums at a material condition on the pins and rings of a gauge.

    None where no datum is known to have any.
    """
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
