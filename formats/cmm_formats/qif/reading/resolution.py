"""The decimals that a file kept, for each kind of value.

Writers mix values that the CMM rounded with ones that they computed or copied from the nominal at full precision, so
the step is that of most values, not of all.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...inspection import Characteristic, Feature, Vector
from ...reading.changes import replace
from ...text.rounding import rounding_step
from ..vectors import unit

_SAMPLE = 200
_SIZES = ("diameter", "minor_diameter", "width", "length")


def usual_step(values: Iterable[float]) -> float:
    """The step that nine in ten of the rounded values keep; 0 unless most values are rounded."""
    distinct = sorted({abs(value) for value in values if value})
    return _usual([rounding_step([value]) for value in distinct[:: len(distinct) // _SAMPLE + 1]])


def _usual(steps: list[float]) -> float:
    rounded = sorted(step for step in steps if step)
    return rounded[len(rounded) // 10] if 2 * len(rounded) > len(steps) else 0.0


def with_feature_resolutions(features: Sequence[tuple[Feature, float]]) -> list[Feature]:
    """`features` are those of the whole file, each with the mm per unit of its measured lengths."""
    pools: dict[float, list[float]] = defaultdict(list)
    directions = set()
    for feature, scale in features:
        pools[scale] += [length / scale for length in _measured_lengths(feature)]
        direction = feature.actual.direction if feature.actual else None
        copied = feature.nominal is not None and feature.nominal.direction == direction
        if direction and not copied and sum(component != 0 for component in direction) > 1:
            directions.add(direction)
    steps = {scale: usual_step(pool) for scale, pool in pools.items()}
    sample = sorted(directions)[:: len(directions) // _SAMPLE + 1]
    direction_step = _usual([_direction_step(direction) for direction in sample])
    return [
        # A vector along an axis shows no decimals. Where all are, they are taken to keep as many as the lengths.
        replace(f, resolution=steps[scale] * scale, direction_resolution=direction_step if sample else steps[scale])
        if f.actual
        else f
        for f, scale in features
    ]


def with_value_resolutions(characteristics: Sequence[tuple[Characteristic, float]]) -> list[Characteristic]:
    """`characteristics` are those of the whole file, each with the mm or radians per unit of its value."""
    pools = defaultdict(list)
    for c, scale in characteristics:
        if c.value is not None:
            pools[c.quantity, scale].append((c.value / scale, c.value == c.nominal))
    steps = {
        kind: usual_step([value for value, copied in pool if not copied] or [value for value, _ in pool])
        for kind, pool in pools.items()
    }
    resolved = []
    for c, scale in characteristics:
        if c.value is not None and c.quantity != "other" and (step := steps[c.quantity, scale]):
            written = c.value / scale
            keeps_step = abs(written - step * round(written / step)) < 1e-10
            c = replace(c, resolution=(step if keeps_step else rounding_step([written])) * scale)
        resolved.append(c)
    return resolved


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
