"""The characteristics of a design: each is a `Characteristic` that has no value yet. Tolerances in mm."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

from numpy.typing import ArrayLike

from cmm_formats.inspection import Characteristic, Datum, DatumFrame, Zone

from .evaluation import nominal_value
from .features import DesignedFeature
from .figures import unit, vector

#: Plus and minus one figure, or the lower and the upper deviation.
Tolerance = float | tuple[float, float]

FORMS = {
    "line": "straightness",
    "plane": "flatness",
    "circle": "circularity",
    "cylinder": "cylindricity",
    "cone": "conicity",
    "sphere": "sphericity",
}


def diameter(name: str, feature: DesignedFeature, tolerance: Tolerance = 0.05) -> Characteristic:
    """The least-squares diameter."""
    _require(name, feature, "circle", "cylinder", "sphere")
    kind = "spherical-diameter" if feature.kind == "sphere" else "diameter"
    return _dimension(Characteristic(name, name, kind), (feature,), tolerance)


def width(name: str, feature: DesignedFeature, tolerance: Tolerance = 0.05) -> Characteristic:
    """A slot's least-squares width."""
    _require(name, feature, "slot")
    return _dimension(Characteristic(name, name, "width"), (feature,), tolerance)


def length(name: str, feature: DesignedFeature, tolerance: Tolerance = 0.05) -> Characteristic:
    """A slot's overall least-squares length."""
    _require(name, feature, "slot")
    return _dimension(Characteristic(name, name, "length"), (feature,), tolerance)


def coordinate(name: str, feature: DesignedFeature, along: ArrayLike, tolerance: Tolerance = 0.05) -> Characteristic:
    """Where a feature's centre lies in the part's coordinates."""
    _require(name, feature, "point", "circle", "sphere", "slot")
    return _dimension(Characteristic(name, name, "coordinate", direction=vector(unit(along))), (feature,), tolerance)


def distance(
    name: str,
    first: DesignedFeature,
    second: DesignedFeature,
    tolerance: Tolerance = 0.05,
    *,
    along: ArrayLike | None = None,
    in_plane: ArrayLike | None = None,
) -> Characteristic:
    """Between two centres: in space, `along` a direction, or projected on the plane with the normal `in_plane`.

    With neither, a distance to a plane is taken along its normal; of two planes, along the first's.
    """
    direction = None if along is None else vector(unit(along))
    plane = None if in_plane is None else vector(unit(in_plane))
    callout = Characteristic(name, name, "distance", direction=direction, plane=plane)
    return _dimension(callout, (first, second), tolerance)


def angle(
    name: str, first: DesignedFeature, second: DesignedFeature | None = None, *, tolerance_deg: float = 0.1
) -> Characteristic:
    """A cone's full apex angle, or the angle between the normals or directions of two features."""
    if second is None:
        _require(name, first, "cone")
        return _dimension(Characteristic(name, name, "angle", "angle"), (first,), math.radians(tolerance_deg))
    for feature in (first, second):
        _require(name, feature, "line", "plane", "cylinder", "cone")
    callout = Characteristic(name, name, "angle-between", "angle")
    return _dimension(callout, (first, second), math.radians(tolerance_deg))


def form(name: str, feature: DesignedFeature, tolerance: float = 0.03) -> Characteristic:
    """The minimum-zone straightness, flatness, circularity, cylindricity, conicity or sphericity."""
    _require(name, feature, *FORMS)
    return _zone(name, FORMS[feature.kind], feature, tolerance)


def position(
    name: str, feature: DesignedFeature, tolerance: float = 0.1, datums: Iterable[str] = "ABC", *, mmc: bool = False
) -> Characteristic:
    """Of a centre, or of a least-squares axis over its length. At MMC the design must also hold its diameter."""
    _require(name, feature, "circle", "cylinder", "sphere")
    zone: Zone = "spherical" if feature.kind == "sphere" else "diametral"
    return replace(_zone(name, "position", feature, tolerance, datums, zone), modifier="mmc" if mmc else None)


def perpendicularity(
    name: str, feature: DesignedFeature, tolerance: float = 0.05, datums: Iterable[str] = "A"
) -> Characteristic:
    """Of a plane's surface, or of a cylinder's least-squares axis over its length."""
    return _orientation(name, "perpendicularity", feature, tolerance, datums)


def parallelism(
    name: str, feature: DesignedFeature, tolerance: float = 0.05, datums: Iterable[str] = "A"
) -> Characteristic:
    """Of a plane's surface, or of a cylinder's least-squares axis over its length."""
    return _orientation(name, "parallelism", feature, tolerance, datums)


def runout(name: str, feature: DesignedFeature, datum: str, tolerance: float = 0.1) -> Characteristic:
    """The circular runout of a circle, or the total runout of a cylinder, that is coaxial with the datum."""
    _require(name, feature, "circle", "cylinder")
    return _zone(name, "circular-runout" if feature.kind == "circle" else "total-runout", feature, tolerance, [datum])


def profile(name: str, feature: DesignedFeature, tolerance: float = 0.2) -> Characteristic:
    """The zone about the nominal that holds a circle or a plane, in the frame of datums A, B and C."""
    _require(name, feature, "circle", "plane")
    return _zone(name, "line-profile" if feature.kind == "circle" else "surface-profile", feature, tolerance, "ABC")


def _require(name: str, feature: DesignedFeature, *kinds: str) -> None:
    if feature.kind not in kinds:
        raise ValueError(f"{name}: {feature.name} is a {feature.kind}, and must be one of: {', '.join(kinds)}")


def _dimension(callout: Characteristic, features: tuple[DesignedFeature, ...], tolerance: Tolerance) -> Characteristic:
    callout = replace(callout, features=tuple(feature.name for feature in features))
    nominal = round(nominal_value(callout, features), 12)
    lower, upper = tolerance if isinstance(tolerance, tuple) else (-tolerance, tolerance)
    return replace(callout, nominal=nominal, limits=(round(nominal + lower, 12), round(nominal + upper, 12)))


def _orientation(
    name: str, kind: str, feature: DesignedFeature, tolerance: float, datums: Iterable[str]
) -> Characteristic:
    _require(name, feature, "plane", "cylinder")
    return _zone(name, kind, feature, tolerance, datums, "planar" if feature.kind == "plane" else "diametral")


def _zone(
    name: str,
    kind: str,
    feature: DesignedFeature,
    tolerance: float,
    datums: Iterable[str] = (),
    zone: Zone | None = None,
) -> Characteristic:
    frame = DatumFrame(tuple(Datum(label) for label in datums))
    return Characteristic(name, name, kind, limits=(0.0, tolerance), features=(feature.name,), frame=frame, zone=zone)
