"""The neutral inspection model that every format fills. Frozen; lengths in mm, angles in radians.

All coordinates of one part are in one coordinate system, the part's. A reader states what the file says, and puts
what it repaired into `notes`. What it could not use, and that may bear on a verdict, goes into `unread`. It fits
nothing and compensates nothing.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Vector = tuple[float, float, float]
Limits = tuple[float | None, float | None]

FeatureType = Literal[
    "point", "line", "plane", "circle", "sphere", "cylinder", "cone", "torus", "slot", "parallel-planes",
    "freeform", "pattern", "other",
]  # fmt: skip
Criterion = Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed", "tangent"]
LengthUnit = Literal["mm", "inch"]
Modifier = Literal["mmc", "lmc"]
Standard = Literal["iso", "asme"]
Zone = Literal["diametral", "spherical", "planar"]
ConstructionMethod = Literal[
    "best-fit", "middle", "intersection", "projection", "copy", "offset", "parallel", "perpendicular", "unknown"
]

SizeModifier = Literal["LP", "GG", "GC", "GX", "GN", "E", "SX", "SN", "SA", "SM", "SD", "SR", "SQ"]

SIZE_TYPES = frozenset(
    {"diameter", "radius", "spherical-diameter", "spherical-radius", "width", "length", "height", "depth", "thickness"}
)
# `form` is that of a feature whose type the file does not give.
FORM_TYPES = frozenset(
    {"straightness", "flatness", "circularity", "cylindricity", "sphericity", "conicity", "toroidicity", "form"}
)
ORIENTATION_TYPES = frozenset({"parallelism", "perpendicularity", "angularity"})
LOCATION_TYPES = frozenset({"position", "concentricity", "coaxiality", "symmetry"})
RUNOUT_TYPES = frozenset({"circular-runout", "total-runout"})
#: Some software reports these as their worst deviation, with its sign.
PROFILE_TYPES = frozenset({"line-profile", "surface-profile"})
# The width of a zone, negative only where a profile is given so. A point profile is a signed deviation, and no zone.
ZONE_TYPES = FORM_TYPES | ORIENTATION_TYPES | LOCATION_TYPES | RUNOUT_TYPES | PROFILE_TYPES
ANGLE_TYPES = frozenset({"angle", "angle-between", "angular-coordinate"})
#: ISO 14405's symbols for a size of the whole feature, and for a statistic of its two-point sizes.
GLOBAL_SIZES: dict[str, Criterion] = {
    "GG": "least-squares", "GC": "minimum-zone", "GX": "maximum-inscribed", "GN": "minimum-circumscribed",
}  # fmt: skip
STATISTICS = frozenset({"SX", "SN", "SA", "SM", "SD", "SR", "SQ"})
#: The statistics that are no size themselves: the range and the standard deviation.
SPREADS = frozenset({"SR", "SQ"})
CHARACTERISTIC_TYPES = SIZE_TYPES | (ZONE_TYPES - {"form"}) | ANGLE_TYPES | {"coordinate", "distance", "point-profile"}


def binding(kind: str, limits: Limits | None) -> Limits:
    """The limits that a value of this type could miss. A zone cannot be less than zero, so zero is none."""
    low, high = limits or (None, None)
    return None if kind in ZONE_TYPES and not low else low, high


def outside_by(value: float, limits: Limits) -> float:
    """How far a value lies beyond the nearer limit. It is negative inside the limits."""
    low, high = limits
    return max(-math.inf if low is None else low - value, -math.inf if high is None else value - high)


@dataclass(frozen=True, eq=False)
class PointSet:
    """Probed points. Every array has one row a point."""

    xyz: NDArray[np.float64]
    #: The radius still to be compensated: the tip's for a tip centre, 0 for a surface point. None: all are 0.
    tip_radii: NDArray[np.float64] | None = None
    #: Unit vectors that point out of the material.
    normals: NDArray[np.float64] | None = None
    #: Standard uncertainty of x, y and z, shape (n, 3).
    uncertainties: NDArray[np.float64] | None = None
    #: The name of the stylus that took each point.
    styli: tuple[str, ...] | None = None
    #: The step that the coordinates were rounded to.
    resolution: float = 0.0

    def __len__(self) -> int:
        return len(self.xyz)

    def take(self, index: NDArray[np.intp]) -> PointSet:
        """The points with these indices."""
        radii, normals, doubts = (
            None if a is None else a[index] for a in (self.tip_radii, self.normals, self.uncertainties)
        )
        styli = self.styli and tuple(self.styli[each] for each in index)
        return PointSet(self.xyz[index], radii, normals, doubts, styli, self.resolution)


@dataclass(frozen=True)
class Filter:
    """How a scan is smoothed before it is evaluated. With nothing given, it is not."""

    #: The cut-off of a Gaussian low-pass filter: undulations a turn, or a wavelength.
    upr: float | None = None
    wavelength: float | None = None
    #: Points further from the least-squares feature than so many standard deviations are removed first.
    outliers: float | None = None


@dataclass(frozen=True)
class Shape:
    """The nominal or the reported geometry of a feature. What the file leaves out is None."""

    #: The centre, or any point of the plane, line or axis.
    location: Vector | None = None
    #: Unit vector: the direction of a line or axis (toward a cone's wide end); else the normal of the point, plane
    #: or centre plane, or of the plane in which a circle or slot lies.
    direction: Vector | None = None
    #: Unit vector: a line's surface normal, a slot's long direction, or where the sweep of an arc or segment starts.
    secondary: Vector | None = None
    #: A cone's is at `location`. A torus's is its major diameter.
    diameter: float | None = None
    minor_diameter: float | None = None
    width: float | None = None
    #: A slot's is overall. A line, cylinder or cone reaches this far from `location` along `direction`.
    length: float | None = None
    #: A cone's full apex angle.
    angle: float | None = None
    #: The angle that an arc or segment spans, anticlockwise about `direction` from `secondary`.
    sweep: float | None = None
    #: The corners of a plane's outline.
    boundary: tuple[Vector, ...] = ()


@dataclass(frozen=True)
class Construction:
    """How a feature was made from others; its own type says what is made.

    `best-fit` goes through the bases' centres, and `middle` halves two. `projection` takes (feature, plane).
    `parallel` and `perpendicular` take (reference, point to pass through).
    """

    method: ConstructionMethod
    bases: tuple[str, ...] = ()
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Feature:
    """One measured feature. Arcs are circles, segments are their whole shape, and edge points are points."""

    #: Unique among the part's features: the QIF id of the measurement element, else the label.
    id: str
    name: str
    type: FeatureType
    nominal: Shape | None = None
    actual: Shape | None = None
    #: True for a hole or slot, False for a shaft or rib, None where the file does not say.
    internal: bool | None = None
    #: An arc or segment: the feature is only its own extent, not the whole circle or sphere.
    partial: bool = False
    #: Whether a slot's ends are round.
    round_ends: bool = False
    points: PointSet | None = None
    #: Where `points` is a selection from a larger set that no other feature uses: that whole set.
    whole_set: PointSet | None = None
    #: Where a program or plan probes the feature; for a freeform, the nominal point of each probed one.
    nominal_points: PointSet | None = None
    #: What the file says of points that it does not hold: their count, standard deviation and form (range).
    n_points: int | None = None
    sigma: float | None = None
    form: float | None = None
    criterion: Criterion | None = None
    #: For a pattern, method `best-fit` with its members as bases.
    construction: Construction | None = None
    #: The steps that the lengths and the unit vectors of `actual` were rounded to.
    resolution: float = 0.0
    direction_resolution: float = 0.0
    notes: tuple[str, ...] = ()
    #: Built from the values of a report, with stand-ins for what those leave open. It is no datum, and checks nothing.
    sketched: bool = False
    #: Whether it is a thread that was probed on its crests. None where nobody says.
    threaded: bool | None = None
    #: The filter through which all its values are evaluated.
    filter: Filter | None = None
    #: What bears on all its values and was not used, such as a filter of another kind.
    unread: tuple[Unread, ...] = ()


@dataclass(frozen=True)
class Datum:
    """One compartment of a feature control frame. A common datum has a label such as `A-B`."""

    label: str
    #: Ids of the features that the file links to it (several for a common datum, pattern or targets), if any.
    features: tuple[str, ...] = ()
    modifier: Modifier | None = None
    #: The names of the size characteristics that the file says its play comes from.
    sizes: tuple[str, ...] = ()


@dataclass(frozen=True)
class DatumFrame:
    """Datums in order of precedence."""

    datums: tuple[Datum, ...] = ()


@dataclass(frozen=True)
class Unread:
    """Something that the file says of a characteristic, and that was not used."""

    #: A sentence that names it and its place in the file.
    what: str
    #: A `requirement` can only ask more of the part, and an `allowance` only less. `either` may do both.
    bearing: Literal["requirement", "allowance", "either"] = "either"


@dataclass(frozen=True)
class UnitZone:
    """A form tolerance that holds for every stretch of some length, or every patch of some area."""

    tolerance: float
    #: A stretch has only a length. So has a round patch, whose diameter it is.
    length: float
    width: float | None = None
    round: bool = False
    #: The unit vector along a rectangle's length.
    direction: Vector | None = None


@dataclass(frozen=True)
class Characteristic:
    """One measured value of one characteristic."""

    #: Unique among the part's characteristics: the QIF id of the measurement element, else the label.
    id: str
    name: str
    #: One of CHARACTERISTIC_TYPES, or the file's own word for anything else, in lower case with hyphens.
    #: `angle` is a feature's own (a cone's apex); `angle-between` is between two features.
    type: str
    quantity: Literal["length", "angle", "other"] = "length"
    #: The absolute value, also where the file holds a deviation.
    value: float | None = None
    nominal: float | None = None
    #: Absolute limits, without bonus: (0, tolerance) for a zone, and signed deviations for a point profile.
    limits: Limits | None = None
    status: Literal["pass", "fail"] | None = None
    #: Feature ids.
    features: tuple[str, ...] = ()
    #: Where a report names its features and does not describe them: each one's name and type. `features` stays empty
    #: until a program, a point list or the setup supplies them all.
    named_features: tuple[tuple[str, FeatureType], ...] = ()
    frame: DatumFrame = DatumFrame()
    #: The unit vector along which a coordinate, a one-dimensional distance or a planar zone is measured.
    direction: Vector | None = None
    #: The normal of the plane in which a two-dimensional distance, an angle or a polar coordinate is measured.
    plane: Vector | None = None
    #: The point from which a coordinate is measured. A coordinate with no `direction` and `radial` is a polar radius.
    origin: Vector = (0.0, 0.0, 0.0)
    radial: bool = False
    #: A distance between the nearest or farthest sides of round features, in place of their centres.
    reach: Literal["minimum", "maximum"] | None = None
    zone: Zone | None = None
    modifier: Modifier | None = None
    #: The bonus that the CMM reported, and the most that tolerance and bonus may come to.
    bonus: float | None = None
    maximum_tolerance: float | None = None
    projected_length: float | None = None
    #: An angularity's basic angle.
    basic_angle: float | None = None
    #: A profile zone's centre, out of the material from the nominal surface.
    zone_offset: float = 0.0
    #: The datums only orient the zone, as in the lower segment of a composite tolerance.
    orientation_only: bool = False
    criterion: Criterion | None = None
    #: For a filler (a second profile value of 0): the id of the measurement that it stands beside.
    placeholder_for: str | None = None
    #: True where the user defined it and no CMM has evaluated it: the value is ours to compute.
    compute: bool = False
    #: The step that `value` was rounded to.
    resolution: float = 0.0
    notes: tuple[str, ...] = ()
    #: The least and the greatest local value, where the file gives either beside `value` and the limits hold for them.
    #: A line or surface profile's are its signed deviations from the nominal surface, out of the material.
    extremes: Limits | None = None
    unread: tuple[Unread, ...] = ()
    #: A sentence, where the CMM marks the value as not to be trusted, or the file breaks off within it.
    invalid: str | None = None
    #: A sentence, where the file's deviation, amount out of tolerance or status agrees with no reading of the rest.
    mismatch: str | None = None
    #: The name of the hand gauge that gave the value, where no CMM did.
    gauge: str | None = None
    #: Its number on the drawing, as text.
    balloon: str | None = None
    #: What the drawing writes after a size: `LP` for two-point sizes, `E` for the envelope, and the symbols above.
    size_modifiers: tuple[SizeModifier, ...] = ()
    #: A zone per unit. `limits` are those of the whole feature, if it has any. `value` may be of either.
    per_unit: UnitZone | None = None
    #: The bonus that the CMM reported for each of several `features`, in their order. `bonus` is then the least.
    bonuses: tuple[float, ...] = ()
    #: The names of the size characteristics that the file says the bonus comes from.
    bonus_sizes: tuple[str, ...] = ()
    #: The filter of this value alone, which outranks its features'.
    filter: Filter | None = None


@dataclass(frozen=True)
class Machine:
    """What a file says of a CMM. MPE_E = min(mpe_constant + mpe_slope * L, mpe_cap), in mm."""

    name: str = ""
    mpe_constant: float | None = None
    mpe_slope: float = 0.0
    mpe_cap: float | None = None
    #: Standard deviation of one point on each axis.
    repeatability: float | None = None
    probe_form: float | None = None
    probe_size: float | None = None
    volume: Vector | None = None
    #: In 1/K.
    scales_cte: float | None = None
    scales_cte_uncertainty: float | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Identity:
    """What a file says of a part and its measurement, in the file's own words."""

    #: Of the design.
    number: str | None = None
    name: str | None = None
    revision: str | None = None
    drawing: str | None = None
    #: Of this workpiece.
    order: str | None = None
    lot: str | None = None
    #: Of its measurement.
    operator: str | None = None
    machine: str | None = None
    program: str | None = None


@dataclass(frozen=True, eq=False)
class Part:
    """One measured workpiece."""

    id: str
    serial: str | None = None
    features: tuple[Feature, ...] = ()
    characteristics: tuple[Characteristic, ...] = ()
    #: Datum labels that the file ties to features, whether or not a characteristic uses them.
    datums: tuple[Datum, ...] = ()
    #: The features that the file says the coordinate system was made from.
    alignment: DatumFrame | None = None
    #: In °C.
    part_temperature: float | None = None
    scale_temperatures: tuple[float, ...] = ()
    #: ISO 8601.
    measured_at: str | None = None
    notes: tuple[str, ...] = ()
    #: The CMM's verdict on the whole part. `invalid` is a run that it did not finish or does not vouch for.
    status: Literal["pass", "fail", "invalid"] | None = None
    identity: Identity = Identity()
    #: Whose rules the file says that its drawing follows.
    standard: Standard | None = None


@dataclass(frozen=True, eq=False)
class Inspection:
    """Everything that one export holds."""

    parts: tuple[Part, ...]
    #: The registry's name for the format, such as `qif` or `dmis`.
    format: str = "memory"
    path: Path | None = None
    sha256: str | None = None
    #: The name or number of the design that was measured.
    title: str | None = None
    machine: Machine | None = None
    #: A plan or program: nominals and tolerances, and no results.
    is_plan: bool = False
    #: What the reader had to assume, each with its remedy.
    assumptions: tuple[str, ...] = ()
    #: What the reader repaired or passed over, each with its place in the file.
    notes: tuple[str, ...] = ()
    #: The bytes of a QIF input, from which the enriched copy is made.
    document: bytes | None = field(default=None, repr=False)
    #: One sentence for each result in the file that became no characteristic, with its place.
    unread: tuple[str, ...] = ()
    #: A sentence, where the file ends too early, so that results may be missing.
    cut_off: str | None = None
    #: The system in which the file gives its lengths, for showing them again. Here they are in mm all the same.
    unit: LengthUnit = "mm"
