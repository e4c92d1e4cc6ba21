"""A stylus that is longer than the one for which the probe's limits hold."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..geometry.pose import Array
from ..model.part import PartModel
from ..setup.sections import ProbeSetup, matches
from .conditions import REFERENCE_STYLUS_MM, Conditions
from .probe import ProbeSource
from .shared import ProbedPoints


def excess(stylus: str, probe: ProbeSetup) -> float:
    """The probe's errors are those of a lever, and grow with its length. This is what that adds to them, in squares.

    A stylus's own name outranks a wildcard.
    """
    lengths = probe.length_mm if isinstance(probe.length_mm, dict) else {"*": probe.length_mm or 0.0}
    by_rank = sorted(lengths.items(), key=lambda entry: ("*" in entry[0] or "?" in entry[0], -entry[1]))
    length = next((each for name, each in by_rank if matches(stylus, name)), 0.0)
    return math.sqrt(max((length / (probe.reference_length_mm or REFERENCE_STYLUS_MM)) ** 2 - 1, 0))


def of_a_length(conditions: Conditions) -> float:
    """What the longest stylus adds to the standard uncertainty of a length between two points."""
    probe, instrument = conditions.probe, replace(conditions.instrument, repeatability=0.0)
    longest = max(excess(name, probe) for name in (probe.length_mm if isinstance(probe.length_mm, dict) else [""]))
    return longest * math.hypot(instrument.tip_diameter, 2**0.5 * instrument.lobing)


class StylusSource(ProbeSource):
    """All of the form limit is taken as lobing here, since the noise within it grows with the length too."""

    def __init__(self, model: PartModel, conditions: Conditions) -> None:
        instrument = replace(conditions.instrument, repeatability=0.0)
        super().__init__(model, instrument, conditions.probe, conditions.stylus_location)
        self._excess = {name: excess(name, conditions.probe) for name in self._styli}

    def displacement(self, probed: ProbedPoints) -> Array:
        return super().displacement(probed) * np.array([self._excess[name] for name in probed.styli])[:, None, None]
