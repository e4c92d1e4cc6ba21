"""QIF's own uncertainty attributes, for a value and for a feature's location, direction and sizes."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...inspection import Shape
from ...results import CharacteristicResult, FeatureResult
from ...text.rounding import plain_decimal
from ..reading.nodes import Node, or_none
from ..reading.shapes import LOCATIONS, SIZES, direction_nodes, size_node

Figures = dict[str, str]

_DIGITS = 9


def value_figures(node: Node, result: CharacteristicResult) -> Figures:
    """For a Value element; empty where there is nothing to set."""
    if not node or result.u is None or result.unit is None:
        return {}
    return _pair("", result.u, result.bias or 0.0, _per_unit(node, is_angle=result.unit == "deg"))


def feature_figures(measurement: Node, reported: Shape, result: FeatureResult) -> Iterator[tuple[Node, Figures]]:
    """The elements of a feature measurement that the reader used, each with its attributes."""
    if not result.parameters or not result.covariance:
        return
    kind = measurement.name.partition("Feature")[0]
    carry = _to_reported_location(result, reported)
    variances = np.diag(carry @ np.array(result.covariance) @ carry.T).clip(min=0)
    biases = carry @ np.array(result.bias or [0.0] * len(result.parameters))
    errors = dict(zip(result.parameters, zip(np.sqrt(variances).tolist(), biases.tolist(), strict=True), strict=True))

    def triple(names: str, scale: float | None) -> Figures:
        pairs = (_pair(axis, *errors[name], scale) for axis, name in zip("xyz", names, strict=True))
        return {name: text for pair in pairs for name, text in pair.items()}

    if reported.location and "x" in errors and (location := measurement.first(*LOCATIONS)):
        yield location, triple("xyz", _per_unit(location, is_angle=False))
    # Where the reader found the direction in the other vector's element, that is the one it belongs on.
    first, second = direction_nodes(measurement, kind)
    if reported.direction and "i" in errors and (first or second):
        yield first or second, triple("ijk", 1.0)
    for field in SIZES:
        node, times = size_node(measurement, kind, field)
        if node and field in errors and getattr(reported, field) is not None:
            scale = _per_unit(node, is_angle=field == "angle")
            yield node, _pair("", *errors[field], scale and scale * times)


def _per_unit(node: Node, *, is_angle: bool) -> float | None:
    """mm or degrees per unit of the element; None if its unit is undefined."""
    scale = or_none(node.scale, "angular" if is_angle else "linear")
    return math.degrees(scale) if scale and is_angle else scale


def _pair(axis: str, u: float, bias: float, scale: float | None) -> Figures:
    if scale is None or not math.isfinite(u + bias):
        return {}
    names = (f"{axis}CombinedUncertainty", f"{axis}MeanError") if axis else ("combinedUncertainty", "meanError")
    # Validators need not take more than about twenty digits of an xs:decimal.
    texts = (plain_decimal(round(abs(value) / scale, 18), _DIGITS) for value in (u, bias))
    return dict(zip(names, texts, strict=True))


def _to_reported_location(result: FeatureResult, reported: Shape) -> NDArray[np.float64]:
    """The matrix that carries errors from our point of an axis or plane to the point that the file reports.

    The two can lie far apart, and a tilt moves the far one more.
    """
    carry = np.eye(len(result.parameters))
    if reported.location is None or result.parameters[:6] != tuple("xyzijk"):
        return carry
    lever = np.subtract(reported.location, result.values[:3])
    direction = np.array(result.values[3:6])
    if result.type in ("plane", "parallel-planes"):
        carry[:3, 3:6] = -np.outer(direction, lever)
    elif result.type in ("line", "cylinder", "cone"):
        carry[:3, 3:6] = lever @ direction * np.eye(3)
    if result.type == "cone" and {"diameter", "angle"} <= set(result.parameters):
        diameter, angle = result.parameters.index("diameter"), result.parameters.index("angle")
        half_angle = math.radians(result.values[angle]) / 2
        carry[diameter, angle] = math.radians(lever @ direction) / math.cos(half_angle) ** 2
    return carry
