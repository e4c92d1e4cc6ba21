"""The setup's `[[feature]]` and `[[characteristic]]` tables, in mm and degrees. docs/formats.md describes each key."""

from __future__ import annotations

import dataclasses
import math
import re
from dataclasses import dataclass
from typing import Literal

from cmm_formats.errors import InputError, suggestion
from cmm_formats.inspection import (
    ANGLE_TYPES,
    CHARACTERISTIC_TYPES,
    GLOBAL_SIZES,
    LOCATION_TYPES,
    ORIENTATION_TYPES,
    PROFILE_TYPES,
    RUNOUT_TYPES,
    SIZE_TYPES,
    STATISTICS,
    ZONE_TYPES,
    Characteristic,
    ConstructionMethod,
    Criterion,
    Datum,
    DatumFrame,
    FeatureType,
    Limits,
    Modifier,
    Shape,
    SizeModifier,
    UnitZone,
    Vector,
    Zone,
)
from cmm_formats.iso286 import KNOWN, fit_limits
from cmm_formats.reading.vectors import AXES, unit_vector
from cmm_formats.text.rounding import rounding_step

from .checks import require

Direction = Literal["x", "y", "z"] | Vector

_DATUM = re.compile(r"\s*([^()\s][^()]*?)\s*(?:\(([ML])\))?\s*", re.IGNORECASE)
_MODIFIERS: dict[str, Modifier] = {"M": "mmc", "L": "lmc"}
_BETWEEN = frozenset({"distance", "angle-between"})
_NEEDS_DATUM = ORIENTATION_TYPES | RUNOUT_TYPES | (LOCATION_TYPES - {"position"})
_TAKES_DATUM = ORIENTATION_TYPES | RUNOUT_TYPES | LOCATION_TYPES | PROFILE_TYPES | {"point-profile"}
_TAKES_ZONE = ORIENTATION_TYPES | LOCATION_TYPES | {"straightness", "flatness"}
# The types on which each optional key has a meaning.
_TYPES_OF_KEY = {
    "datums": _TAKES_DATUM,
    "nominal": CHARACTERISTIC_TYPES - ZONE_TYPES - {"point-profile"},
    "direction": _TAKES_ZONE | {"coordinate", "angular-coordinate", "distance"},
    "plane": _BETWEEN | {"coordinate", "angular-coordinate"},
    "origin": {"coordinate", "angular-coordinate"},
    "radial": {"coordinate"},
    "reach": {"distance"},
    "zone": _TAKES_ZONE,
    "modifier": _TAKES_ZONE,
    "maximum_tolerance": _TAKES_ZONE,
    "projected_length": ORIENTATION_TYPES | {"position"},
    "basic_angle": {"angularity"},
    "zone_offset": PROFILE_TYPES,
    "orientation_only": PROFILE_TYPES | {"position"},
    "fit": SIZE_TYPES - {"radius", "spherical-radius"},
    "size_modifiers": SIZE_TYPES,
    "unit_tolerance": {"straightness", "flatness"},
    "unit": {"straightness", "flatness"},
}


@dataclass(frozen=True)
class FeatureDefinition:
    """Makes a feature, or completes the file's feature of the same name."""

    name: str
    type: FeatureType | None = None
    #: The features whose points it takes. Default: its own.
    points: str | tuple[str, ...] | None = None
    #: The first and last of those points to take, counted from 1.
    rows: tuple[int, int] | None = None
    internal: bool | None = None
    partial: bool | None = None
    round_ends: bool | None = None
    criterion: Criterion | None = None
    construction: ConstructionMethod | None = None
    bases: tuple[str, ...] = ()
    offset: float | None = None
    # The nominal geometry, as in Shape.
    location: Vector | None = None
    direction: Direction | None = None
    secondary: Direction | None = None
    diameter: float | None = None
    minor_diameter: float | None = None
    width: float | None = None
    length: float | None = None
    angle: float | None = None
    sweep: float | None = None
    threaded: bool | None = None

    def __post_init__(self) -> None:
        require(bool(self.name.strip()), "name", "is empty", "Give the feature a name.")
        _check_directions(self, "direction", "secondary")
        _check_positive(self, "minor_diameter", "width", "length", *(() if self.type == "cone" else ("diameter",)))
        require((self.diameter or 0) >= 0, "diameter", "is negative", "Give the diameter at 'location'.")
        require(self.angle is None or 0 < self.angle < 180, "angle", "is out of range", "Give 0 to 180 degrees.")
        require(self.sweep is None or 0 < self.sweep <= 360, "sweep", "is out of range", "Give 0 to 360 degrees.")
        is_ordered = self.rows is None or 1 <= self.rows[0] <= self.rows[1]
        require(is_ordered, "rows", "is not a range", "Write [first, last], counted from 1.")
        require(self.points != (), "points", "is empty", "Name a feature of the file, or leave the key out.")
        if self.construction or self.bases:
            self._check_construction()
        has_offset = self.offset is not None
        require(
            has_offset == (self.construction == "offset"), "offset", "goes with construction = 'offset'", "Give both."
        )

    def _check_construction(self) -> None:
        method = self.construction or ("best-fit" if self.type == "pattern" else None)
        require(method not in (None, "unknown"), "construction", "is missing", "Say how the bases make the feature.")
        is_probed = self.points is not None or self.rows is not None
        require(not is_probed, "points", "cannot go with a construction", "Give points or bases, not both.")
        least, most = {"best-fit": (2, math.inf), "intersection": (2, 3), "copy": (1, 1), "offset": (1, 1)}.get(
            str(method), (2, 2)
        )
        wanted = f"Give {least}{' or more' if most > least else ''} for '{method}'."
        require(least <= len(self.bases) <= most, "bases", f"has {len(self.bases)} names", wanted)

    def nominal(self, known: Shape | None = None) -> Shape | None:
        """The nominal geometry in mm and radians, laid over what is `known`."""
        given = {key: getattr(self, key) for key in ("location", "diameter", "minor_diameter", "width", "length")}
        given |= {
            "direction": _unit(self.direction),
            "secondary": _unit(self.secondary),
            "angle": self.angle and math.radians(self.angle),
            "sweep": self.sweep and math.radians(self.sweep),
        }
        given = {key: value for key, value in given.items() if value is not None}
        return dataclasses.replace(known or Shape(), **given) if given else known


@dataclass(frozen=True)
class CharacteristicDefinition:
    """Adds a characteristic to every part."""

    name: str
    type: str
    features: str | tuple[str, ...]
    nominal: float | None = None
    #: A zone's width; for other types ± about the nominal, or [lower, upper] deviations from it.
    tolerance: float | tuple[float, float] | None = None
    limits: tuple[float, float] | None = None
    lower_limit: float | None = None
    upper_limit: float | None = None
    #: What the CMM reported. Without it, the value is computed.
    value: float | None = None
    datums: tuple[str, ...] = ()
    direction: Direction | None = None
    #: The normal of the plane in which it is measured.
    plane: Direction | None = None
    origin: Vector | None = None
    radial: bool = False
    reach: Literal["minimum", "maximum"] | None = None
    zone: Zone | None = None
    modifier: Modifier | None = None
    maximum_tolerance: float | None = None
    projected_length: float | None = None
    basic_angle: float | None = None
    zone_offset: float | None = None
    orientation_only: bool = False
    criterion: Criterion | None = None
    #: An ISO 286 class such as H7, in place of `tolerance`.
    fit: str | None = None
    size_modifiers: tuple[SizeModifier, ...] = ()
    #: A zone per unit, and that unit: a length, a round patch's diameter, or a rectangle's two sides.
    unit_tolerance: float | None = None
    unit: float | tuple[float, float] | None = None

    def __post_init__(self) -> None:
        kind = self.type.lower()
        object.__setattr__(self, "type", kind)
        require(bool(self.name.strip()), "name", "is empty", "Give the characteristic a name.")
        if kind not in CHARACTERISTIC_TYPES:
            hint = suggestion({"roundness": "circularity"}.get(kind, kind), sorted(CHARACTERISTIC_TYPES))
            raise InputError(f"'{kind}' is not a choice", place="type", remedy=hint)
        for key, kinds in _TYPES_OF_KEY.items():
            given = getattr(self, key)
            is_given = given is not None and given is not False and given != ()
            require(kind in kinds or not is_given, key, f"has no meaning for a {kind}", "Remove it.")
        count = len(self.feature_names)
        is_right = count == 2 if kind in _BETWEEN else count >= 1 if kind in ZONE_TYPES else count == 1
        require(is_right, "features", f"has {count} names", f"Give {2 if kind in _BETWEEN else 1} for a {kind}.")
        _check_directions(self, "direction", "plane")
        _check_positive(self, "projected_length", "maximum_tolerance")
        require(bool(self.datums) or kind not in _NEEDS_DATUM, "datums", "is missing", f"A {kind} needs a datum.")
        is_frame = len(self.datums) <= 3 and all(_DATUM.fullmatch(datum) for datum in self.datums)
        require(is_frame, "datums", "is not a datum frame", 'Write up to three, such as ["A", "B(M)", "C-D"].')
        has_axis = kind != "coordinate" or (self.direction is not None) != self.radial
        require(has_axis, "direction", "or radial = true is needed, and not both", 'Write direction = "x", say.')
        require(kind != "angularity" or self.basic_angle is not None, "basic_angle", "is missing", "Add it.")
        self._check_limits()
        self._check_size_modifiers()
        self._check_unit()

    def _check_size_modifiers(self) -> None:
        asked = set(self.size_modifiers)
        ways, ranks = asked & {"LP", *GLOBAL_SIZES}, asked & STATISTICS
        is_one_size = len(ways) <= 1 and len(ranks) <= 1 and not (ranks and asked - ranks - {"LP"})
        remedy = 'Give one size, such as ["GX"], ["LP", "SX"] or ["E"], and define a characteristic for each other.'
        require(is_one_size, "size_modifiers", "do not go together", remedy)
        agrees = all(self.criterion in (None, GLOBAL_SIZES[way]) for way in ways - {"LP"})
        require(agrees, "criterion", "is not the one that size_modifiers names", "Remove it.")

    def _check_unit(self) -> None:
        require((self.unit is None) == (self.unit_tolerance is None), "unit", "goes with unit_tolerance", "Give both.")
        _check_positive(self, "unit_tolerance")
        sides = self.unit if isinstance(self.unit, tuple) else () if self.unit is None else (self.unit,)
        require(all(side > 0 for side in sides), "unit", "is not positive", "Give it in mm.")
        require(len(sides) < 2 or self.type == "flatness", "unit", "of a straightness is one length", "Give that.")

    def _per_unit(self) -> UnitZone | None:
        if self.unit is None or self.unit_tolerance is None:
            return None
        if isinstance(self.unit, tuple):
            return UnitZone(self.unit_tolerance, *self.unit, direction=_unit(self.direction))
        return UnitZone(self.unit_tolerance, self.unit, round=self.type == "flatness")

    def _check_limits(self) -> None:
        one_sided = self.lower_limit is not None or self.upper_limit is not None
        ways = (self.tolerance is not None) + (self.limits is not None) + one_sided + (self.fit is not None)
        require(ways <= 1, "limits", "are given twice", "Give tolerance, limits, fit, or lower_limit and upper_limit.")
        if self.fit is not None:
            require(self.nominal is not None, "nominal", "is missing", "A fit needs the nominal size.")
            require(self._limits() is not None, "fit", "is not in the tables", f"They hold {KNOWN}. Give limits.")
        if self.type in ZONE_TYPES:
            is_width = not (self.limits or one_sided or isinstance(self.tolerance, tuple))
            require(is_width, "tolerance", f"of a {self.type} is one number", "Write tolerance = the zone's width.")
            is_measured = (self.value or 0) >= 0 or self.type in PROFILE_TYPES
            require(is_measured, "value", "is negative", "Give the width of the measured zone.")
        elif self.tolerance is not None and self.type != "point-profile":
            require(self.nominal is not None, "nominal", "is missing", "Add it, or give limits in place of tolerance.")
        if isinstance(self.tolerance, int | float):
            is_valid = self.tolerance > 0 or (self.tolerance == 0 and self.modifier is not None)
            require(is_valid, "tolerance", "is not positive", "Write a positive number, or [lower, upper].")
        low, high = self._limits() or (None, None)
        is_ordered = low is None or high is None or low < high or self.type in ZONE_TYPES
        key = "limits" if self.tolerance is None else "tolerance"
        require(is_ordered, key, "has the upper limit first", "Write the lower first.")

    @property
    def feature_names(self) -> tuple[str, ...]:
        return (self.features,) if isinstance(self.features, str) else self.features

    def _limits(self) -> Limits | None:
        if self.fit is not None:
            return fit_limits(self.fit, self.nominal or 0.0)
        if self.tolerance is None:
            one_sided = (self.lower_limit, self.upper_limit)
            return self.limits or (None if one_sided == (None, None) else one_sided)
        if isinstance(self.tolerance, tuple):
            low, high = self.tolerance
        elif self.type in ZONE_TYPES:
            low, high = 0.0, self.tolerance
        else:
            # A point profile's tolerance is the width of its zone, as on a drawing.
            high = self.tolerance / 2 if self.type == "point-profile" else self.tolerance
            low = -high
        return (self.nominal or 0.0) + low, (self.nominal or 0.0) + high

    def characteristic(self, id: str, features: tuple[str, ...]) -> Characteristic:
        """In mm and radians, on the features of these ids. Datums stay labels."""
        is_angle = self.type in ANGLE_TYPES

        def scaled(value: float | None) -> float | None:
            return math.radians(value) if is_angle and value is not None else value

        limits = self._limits()
        datums = [found for datum in self.datums if (found := _DATUM.fullmatch(datum))]
        is_polar = self.radial or self.type == "angular-coordinate"
        return Characteristic(
            id,
            self.name,
            self.type,
            "angle" if is_angle else "length",
            value=scaled(self.value),
            nominal=scaled(self.nominal),
            limits=limits and (scaled(limits[0]), scaled(limits[1])),
            features=features,
            frame=DatumFrame(tuple(Datum(d[1], (), _MODIFIERS.get((d[2] or "").upper())) for d in datums)),
            direction=_unit(self.direction),
            plane=_unit(self.plane or ("z" if is_polar else None)),
            origin=self.origin or (0.0, 0.0, 0.0),
            radial=self.radial,
            reach=self.reach,
            zone=self.zone,
            modifier=self.modifier,
            maximum_tolerance=self.maximum_tolerance,
            projected_length=self.projected_length,
            basic_angle=self.basic_angle and math.radians(self.basic_angle),
            zone_offset=self.zone_offset or 0.0,
            orientation_only=self.orientation_only,
            criterion=next((GLOBAL_SIZES[m] for m in self.size_modifiers if m in GLOBAL_SIZES), self.criterion),
            size_modifiers=self.size_modifiers,
            per_unit=self._per_unit(),
            compute=self.value is None,
            resolution=scaled(rounding_step([self.value or 0.0])) or 0.0,
        )


def _unit(direction: Direction | None) -> Vector | None:
    return AXES[direction] if isinstance(direction, str) else direction and unit_vector(direction)


def _check_directions(definition: object, *keys: str) -> None:
    for key in keys:
        given = getattr(definition, key)
        require(given is None or _unit(given) is not None, key, "is zero", 'Write "x", "y", "z" or [i, j, k].')


def _check_positive(definition: object, *keys: str) -> None:
    for key in keys:
        given = getattr(definition, key)
        require(given is None or given > 0, key, "is not positive", "Give it in mm.")
