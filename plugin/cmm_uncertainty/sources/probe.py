"""The probe: each stylus's tip size and lobing, the offsets between styli, and what a long stylus adds."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..geometry.pose import Array
from ..model.element import Element
from ..model.part import PartModel
from ..setup.sections import ProbeSetup, matches
from .conditions import REFERENCE_STYLUS_MM, Conditions, Instrument
from .harmonics import spherical_harmonics
from .shared import ProbedPoints, SharedSource

# Lobing's variance by degree: oval, three-lobed (a touch trigger's seat) and four-lobed.
_LOBING_SHARES = {2: 0.35, 3: 0.5, 4: 0.15}
# A probe is stiffer along its stylus, taken to be z, than across it. On half a test sphere that looks like another
# centre, so it comes on top of the lobing that the test limits. This is its size as a share of that.
_AXIAL = 0.8
_PER_STYLUS = 2 + sum(2 * degree + 1 for degree in _LOBING_SHARES)
# Two centres, each of this standard deviation an axis, are within the location limit 95 times in 100.
_LOCATION_SHARE = 1 / 3.95


def styli_of(element: Element, probe: ProbeSetup) -> tuple[str, ...]:
    """The stylus of all the element's points, or of each."""
    for name, patterns in probe.styli.items():
        if matches(element.feature.name, patterns):
            return (name,)
    points = element.feature.points
    return points.styli if element.basis == "points" and points is not None and points.styli else ("",)


def lobing(normals: Array, instrument: Instrument) -> Array:
    """The error along each normal for each variable of one stylus: its tip, its lobes, its stiffness. (n, 23)."""
    waves, degrees = spherical_harmonics(normals, max(_LOBING_SHARES))
    shares = np.array([_LOBING_SHARES[int(degree)] / (2 * degree + 1) for degree in degrees])
    tip, axial = np.full(len(normals), instrument.tip_diameter / 2), _AXIAL * normals[:, 2] ** 2
    return np.column_stack([tip, instrument.lobing * np.column_stack([waves * shares**0.5, axial])])


def undirected(element: Element, instrument: Instrument) -> Array:
    """Where a point's or line's probing direction is unknown, the probe's error may lie along any axis."""
    variance = 0.0 if element.sided else (instrument.tip_diameter / 2) ** 2 + instrument.lobing**2
    return np.broadcast_to(variance, (len(element.layout), 3))


class ProbeSource(SharedSource):
    """A tip that is taken too small makes shafts larger and holes smaller, by the same amount."""

    def __init__(self, model: PartModel, conditions: Conditions) -> None:
        self._instrument, self._location = conditions.instrument, conditions.stylus_location
        self._styli = sorted({name for e in model.elements.values() for name in set(styli_of(e, conditions.probe))})
        self._width = _PER_STYLUS + (3 if len(self._styli) > 1 else 0)
        self.size = self._width * len(self._styli)

    def displacement(self, probed: ProbedPoints) -> Array:
        along = lobing(probed.normals, self._instrument)
        if probed.scanned.any():
            along = np.where(probed.scanned[:, None], lobing(probed.normals, self._instrument.scanning), along)
        own = probed.normals[:, :, None] * along[:, None]
        if len(self._styli) == 1:
            return own
        offsets = np.broadcast_to(np.eye(3) * self._location * _LOCATION_SHARE, (len(own), 3, 3))
        used = probed.styli[:, None] == np.array(self._styli)
        both = np.concatenate([own, offsets], axis=2)
        return (used[:, None, :, None] * both[:, :, None]).reshape(len(own), 3, self.size)


def _excess_of(stylus: str, probe: ProbeSetup) -> float:
    """The probe's errors are those of a lever, and grow with its length. This is what that adds to them, in squares.

    A stylus's own name outranks a wildcard.
    """
    lengths = probe.length_mm if isinstance(probe.length_mm, dict) else {"*": probe.length_mm or 0.0}
    by_rank = sorted(lengths.items(), key=lambda entry: ("*" in entry[0] or "?" in entry[0], -entry[1]))
    length = next((each for name, each in by_rank if matches(stylus, name)), 0.0)
    return math.sqrt(max((length / (probe.reference_length_mm or REFERENCE_STYLUS_MM)) ** 2 - 1, 0))


def long_stylus_uncertainty(conditions: Conditions) -> float:
    """What the longest stylus adds to the standard uncertainty of a length between two points."""
    probe, instrument = conditions.probe, replace(conditions.instrument, repeatability=0.0)
    longest = max(_excess_of(name, probe) for name in (probe.length_mm if isinstance(probe.length_mm, dict) else [""]))
    return longest * math.hypot(instrument.tip_diameter, 2**0.5 * instrument.lobing)


class StylusSource(ProbeSource):
    """A stylus that is longer than the one for which the probe's limits hold.

    All of the form limit is taken as lobing here, since the noise within it grows with the length too.
    """

    def __init__(self, model: PartModel, conditions: Conditions) -> None:
        super().__init__(model, replace(conditions, instrument=replace(conditions.instrument, repeatability=0.0)))
        self._excess = {name: _excess_of(name, conditions.probe) for name in self._styli}

    def displacement(self, probed: ProbedPoints) -> Array:
        return super().displacement(probed) * np.array([self._excess[name] for name in probed.styli])[:, None, None]
