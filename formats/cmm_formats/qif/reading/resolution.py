"""The decimals that a file kept, for each kind of value.

Writers mix values that the CMM rounded with ones that they computed or copied from the nominal at full precision, so
the step is that of most values, not of all.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

from ...inspection import Characteristic, Feature, Part, Vector
from ...plain_data import replace
from ...reading.vectors import unit
from ...text.rounding import rounding_step
from .document import Workpiece
from .nodes import Node, or_none
from .shapes import LOCATIONS

_SAMPLE = 200
_SIZES = ("diameter", "minor_diameter", "width", "length")


class Resolutions:
    """The usual steps of a whole file, found apart for each unit that it writes in."""

    def __init__(self, parts: list[Part], workpieces: dict[str, Workpiece]) -> None:
        lengths: dict[float, list[float]] = defaultdict(list)
        values = defaultdict(list)
        directions = set()
        for part in parts:
            for f in part.features:
                scale = _feature_scale(workpieces[part.id].features[f.id])
                lengths[scale] += [length / scale for length in _measured_lengths(f)]
                direction = f.actual.direction if f.actual else None
                copied = f.nominal is not None and f.nominal.direction == direction
                if direction and not copied and sum(component != 0 for component in direction) > 1:
                    directions.add(direction)
            for c in part.characteristics:
                if c.value is not None:
                    scale = _value_scale(c, workpieces[part.id].elements_of(c.id)[1])
                    values[c.quantity, scale].append((c.value / scale, c.value == c.nominal))
        self._lengths = {scale: _usual_step(pool) for scale, pool in lengths.items()}
        self._values = {
            kind: _usual_step([value for value, copied in pool if not copied] or [value for value, _ in pool])
            for kind, pool in values.items()
        }
        self._directions = _usual(list(map(_direction_step, _sample(directions)))) if directions else None

    def of_feature(self, feature: Feature, measurement: Node) -> Feature:
        if feature.actual is None:
            return feature
        scale = _feature_scale(measurement)
        # A vector along an axis shows no decimals. Where all are, they are taken to keep as many as the lengths.
        direction_step = self._lengths[scale] if self._directions is None else self._directions
        return replace(feature, resolution=self._lengths[scale] * scale, direction_resolution=direction_step)

    def of_value(self, c: Characteristic, measurement: Node) -> Characteristic:
        scale = _value_scale(c, measurement)
        if c.value is None or c.quantity == "other" or not (step := self._values[c.quantity, scale]):
            return c
        written = c.value / scale
        keeps_step = abs(written - step * round(written / step)) < 1e-10
        return replace(c, resolution=(step if keeps_step else rounding_step([written])) * scale)


def _feature_scale(measurement: Node) -> float:
    node = measurement.first(*LOCATIONS, "Diameter", "Radius", "Width")
    return (or_none(node.scale) if node else None) or 1.0


def _value_scale(c: Characteristic, measurement: Node) -> float:
    node = measurement["Value"]
    return (or_none(node.scale, "angular" if c.quantity == "angle" else "linear") if node else None) or 1.0


def _sample(distinct: set[Any]) -> list[Any]:
    return sorted(distinct)[:: len(distinct) // _SAMPLE + 1]


def _usual_step(values: list[float]) -> float:
    return _usual([rounding_step([value]) for value in _sample({abs(value) for value in values if value})])


def _usual(steps: list[float]) -> float:
    """The step that nine in ten of the rounded values keep; 0 unless most values are rounded."""
    rounded = sorted(step for step in steps if step)
    return rounded[len(rounded) // 10] if 2 * len(rounded) > len(steps) else 0.0


def _measured_lengths(feature: Feature) -> list[float]:
    """Without those that only repeat the nominal."""
    actual, nominal = feature.actual, feature.nominal
    if actual is None:
        return []
    pairs = [(getattr(actual, size), getattr(nominal, size, None)) for size in _SIZES]
    pairs += zip(actual.location or (), (nominal and nominal.location) or (None,) * 3, strict=False)
    return [value for value, planned in pairs if value is not None and value != planned]


def _direction_step(direction: Vector) -> float:
    """Rounded vectors are scaled to unit length again, by the writer or by us, which hides their decimals."""
    for decimals in range(2, 8):
        x, y, z = (round(component, decimals) for component in direction)
        if math.dist(unit((x, y, z)) or (x, y, z), direction) < 1e-11:
            return 10.0**-decimals
    return 0.0
