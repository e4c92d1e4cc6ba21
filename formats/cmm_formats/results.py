"""What the exporters write. Frozen; lengths in mm, angles in degrees, as in the result JSON."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .findings import Finding
from .inspection import Identity, Inspection, LengthUnit, Limits, Vector

Basis = Literal["points", "features", "value", "none", "calibrated"]
Decision = Literal["pass", "fail", "inconclusive", "conditional-pass", "conditional-fail"]
Origin = Literal["measured", "stated", "assumed"]
Flag = Literal[
    "not-reproduced",
    "cmm-passed",
    "cmm-failed",
    "large-uncertainty",
    "few-points",
    "placeholder",
    "unread",
    "invalid",
    "mismatch",
    "changed-process",
]

#: Marks a field that is kept in memory for pictures and writers, and left out of the JSON.
IN_MEMORY = {"json": False}


@dataclass(frozen=True, eq=False)
class Band:
    """Where the surface that was not probed may lie: at each place, with the result's coverage probability."""

    #: On the fitted feature, (m, 3).
    places: NDArray[np.float64]
    #: The lowest and highest distance from it, out of the material, (m, 2).
    reach: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Outline:
    """What a picture needs of a feature, beyond its parameters."""

    #: Rows: the feature's own x, y and z directions. z is (i, j, k); x is a slot's long direction or a line's normal.
    axes: NDArray[np.float64]
    #: The lowest and highest corner of the feature's extent along `axes`, from its (x, y, z). Shape (2, 3).
    extent: NDArray[np.float64]
    #: Surface points, (n, 3): probed, or for basis `features` the pattern that was laid.
    points: NDArray[np.float64]
    #: Unit vectors out of the material, (n, 3).
    normals: NDArray[np.float64]
    #: Each point's distance from the fitted feature, along its normal. Zeros for a laid pattern.
    deviations: NDArray[np.float64]
    #: Start and end angle about z, from x, of an arc or segment. None for a whole turn.
    sweep: tuple[float, float] | None = None
    #: Only for a probed circle or plane.
    band: Band | None = None


@dataclass(frozen=True, eq=False)
class FeatureResult:
    """A feature's parameters and their covariance.

    `parameters` are x, y, z; then i, j, k (not for a point or sphere); then `diameter` (circle, sphere, cylinder),
    `diameter`, `angle` (cone), `diameter`, `minor_diameter` (torus), `width`, `length` (slot) or `width` (parallel
    planes). They are empty where `basis` is `none`, and for a pattern or freeform.
    """

    id: str
    name: str
    type: str
    basis: Basis
    n_points: int | None = None
    parameters: tuple[str, ...] = ()
    values: tuple[float, ...] = ()
    covariance: tuple[tuple[float, ...], ...] = ()
    #: `values` minus the mean of the true parameters.
    bias: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()
    outline: Outline | None = field(default=None, repr=False, metadata=IN_MEMORY)


@dataclass(frozen=True)
class Contribution:
    """One line of a budget."""

    source: str
    u: float
    #: Whether its size was measured in this shop, stated by the setup or the file, or assumed. None if unrecorded.
    origin: Origin | None = None
    #: Such as `normal` or `rectangular`; `simulated` for one that is drawn from a model. None if unrecorded.
    distribution: str | None = None


@dataclass(frozen=True)
class Histogram:
    """The distribution of the true value: the probability in each of equal bins from `low` to `high`."""

    low: float
    high: float
    probabilities: tuple[float, ...]


@dataclass(frozen=True)
class CharacteristicResult:
    """One value with its uncertainty and decision. docs/result-json.md defines each field."""

    id: str
    name: str
    type: str
    #: `inch` only in a copy that was made for showing.
    unit: Literal["mm", "deg", "inch"] | None
    basis: Basis
    reported: float | None = None
    recomputed: float | None = None
    reproduced: bool | None = None
    method: Literal["linear", "mc"] | None = None
    u: float | None = None
    k: float | None = None
    U: float | None = None
    interval: tuple[float, float] | None = None
    bias: float | None = None
    budget: tuple[Contribution, ...] = ()
    #: With the bonus at the measured size.
    limits: Limits | None = None
    p_conform: float | None = None
    decision: Decision | None = None
    notes: tuple[str, ...] = ()
    nominal: float | None = None
    bonus: float | None = None
    #: The reported values that the rule would pass. None where there are none, or no limits.
    acceptance_limits: Limits | None = None
    cmm_status: Literal["pass", "fail"] | None = None
    #: Feature ids, and datum labels in order of precedence.
    features: tuple[str, ...] = ()
    datums: tuple[str, ...] = ()
    #: In words, how the value was evaluated: criterion, datum association.
    evaluation: str | None = None
    #: Welch-Satterthwaite, under the residual model. None stands for infinity.
    degrees_of_freedom: float | None = None
    trials: int | None = None
    failed_trials: int | None = None
    distribution: Histogram | None = None
    flags: tuple[Flag, ...] = ()
    #: For a value in doubt, what would help most.
    advice: str | None = None
    #: Why it has its decision, or none.
    reason: str | None = None
    #: The least and the greatest local value, where the file gives them.
    extremes: Limits | None = None
    #: Its number on the drawing.
    balloon: str | None = None
    #: The name of the hand gauge that gave the value, where no CMM did.
    gauge: str | None = None

    @property
    def is_overruled(self) -> bool:
        """Whether the figures alone do not explain the decision. The reason is then among the notes too."""
        return isinstance(self.reason, Finding) and self.reason.bearing == "overrules"


@dataclass(frozen=True)
class FrameResult:
    """A datum reference frame as it was established."""

    labels: tuple[str, ...]
    #: For each label, the ids of its features. Empty where it matched none.
    features: tuple[tuple[str, ...], ...]
    #: Where the origin and the x, y and z directions of the nominal coordinates lie in the part's.
    origin: Vector
    axes: tuple[Vector, ...]


@dataclass(frozen=True, eq=False)
class PartResult:
    """The results for one workpiece."""

    id: str
    serial: str | None
    features: tuple[FeatureResult, ...]
    characteristics: tuple[CharacteristicResult, ...]
    frames: tuple[FrameResult, ...] = ()
    notes: tuple[str, ...] = ()
    #: The CMM's verdict on the whole part.
    cmm_status: Literal["pass", "fail", "invalid"] | None = None
    identity: Identity = field(default_factory=Identity)
    #: ISO 8601.
    measured_at: str | None = None


@dataclass(frozen=True)
class Source:
    """The file that was annotated."""

    name: str | None
    format: str
    sha256: str | None
    #: The system in which the file gives its lengths. The result's are in mm all the same.
    unit: LengthUnit = "mm"

    @classmethod
    def of(cls, inspection: Inspection) -> Source:
        name = inspection.path.name if inspection.path else None
        return cls(name, inspection.format, inspection.sha256, inspection.unit)


@dataclass(frozen=True, eq=False)
class Result:
    """An annotated inspection."""

    version: str
    input: Source
    #: The resolved setup, in the setup file's own keys and units.
    setup: dict[str, Any]
    sources: tuple[str, ...]
    seed: int
    #: The most trials that any value took; 0 where the linear law gave them all.
    trials: int
    coverage: float
    rule: str
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]
    parts: tuple[PartResult, ...]
    #: Its parts, features and characteristics match `parts` one for one. None for a result loaded from JSON.
    inspection: Inspection | None = field(default=None, repr=False, metadata=IN_MEMORY)
    #: The results in the file that could not be read, and a sentence if it ends too early.
    unread: tuple[str, ...] = ()
    cut_off: str | None = None
    #: Whether true values are those of the whole `surface`, or of the probed `points` alone.
    measurand: str = "surface"
