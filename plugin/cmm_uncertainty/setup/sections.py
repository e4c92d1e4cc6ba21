"""The setup file's tables, in its own keys and units. None means "not given"; docs/setup.md has the defaults."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any, Literal, TypeVar

from cmm_formats import ReadOptions
from cmm_formats.errors import InputError, suggestion
from cmm_formats.inspection import CHARACTERISTIC_TYPES, Criterion, Feature, FeatureType
from cmm_formats.plain_data import keyword
from cmm_formats.text.size_limits import MAX_TRIALS

from .definitions import CharacteristicDefinition, FeatureDefinition
from .mpe import parse_mpe

FORMAT = 1
SOURCES = ("repeatability", "probe", "machine", "thermal", "form", "alignment", "rounding", "extra")
#: Sources that count only where their size is stated or was learned. An [[extra]] may have one of these names.
OPTIONAL_SOURCES = ("drift", "gradient", "stylus")

Names = str | tuple[str, ...]
Temperature = float | tuple[float, float]
DistributionName = Literal["normal", "rectangular", "triangular", "u-shaped"]
Entry = TypeVar("Entry", "PatternSetup", "FilterSetup")


def listed(names: Names | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else names or ()


def matches(name: str, patterns: Names | None) -> bool:
    """Whether a name is among the patterns, in which * and ? are wildcards and case does not count."""
    folded = name.casefold()
    return any(folded == p.casefold() or fnmatchcase(folded, p.casefold()) for p in listed(patterns))


def holding_for(feature: Feature, entries: Iterable[Entry]) -> list[Entry]:
    """Those that apply to a feature, the highest in rank last: names outrank types, and later entries earlier ones."""
    named = (entry for entry in entries if entry.features is None or matches(feature.name, entry.features))
    typed = (entry for entry in named if entry.type in (None, feature.type))
    return sorted(typed, key=lambda entry: (entry.features is not None, entry.type is not None))


def within(table: object, low: float, high: float, *keys: str) -> None:
    for key in keys:
        value = getattr(table, key)
        for number in value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else (value,):
            if number is not None and not low <= number <= high:
                remedy = f"Give a value from {low:,.12g} to {high:,.12g}, in the key's own unit."
                raise InputError(f"{number:,.12g} is out of range", place=key, remedy=remedy)


@dataclass(frozen=True)
class MachineSetup:
    mpe_e: str | float | None = None
    repeatability_um: float | None = None
    volume_mm: tuple[float, float, float] | None = None
    part_origin_mm: tuple[float, float, float] | None = None
    part_rotation_deg: tuple[float, float, float] | None = None
    file: str | None = None
    name: str | None = None
    drift_um: float | None = None

    def __post_init__(self) -> None:
        if self.mpe_e is not None:
            parse_mpe(str(self.mpe_e))
        within(self, 0, 1000, "repeatability_um", "drift_um")
        within(self, 10, 100_000, "volume_mm")


@dataclass(frozen=True)
class ProbeSetup:
    form_um: float | None = None
    size_um: float | None = None
    location_um: float | None = None
    styli: dict[str, Names] = field(default_factory=dict)
    scanning_um: float | None = None
    length_mm: float | dict[str, float] | None = None
    reference_length_mm: float | None = None

    def __post_init__(self) -> None:
        within(self, 0, 1000, "form_um", "size_um", "location_um", "scanning_um")
        within(self, 5, 1000, "length_mm", "reference_length_mm")


@dataclass(frozen=True)
class ThermalSetup:
    part_c: Temperature | None = None
    scales_c: Temperature | None = None
    part_cte: float | None = None
    scales_cte: float | None = None
    compensated: bool | None = None
    cte_percent: float = 10.0
    sensor_k: float = 0.2
    together: bool = False
    part_gradient_k_m: float | None = None
    machine_gradient_k_m: float | None = None

    def __post_init__(self) -> None:
        within(self, -20, 100, "part_c", "scales_c")
        within(self, -5, 300, "part_cte", "scales_cte")
        within(self, 0, 100, "cte_percent", "sensor_k", "part_gradient_k_m", "machine_gradient_k_m")
        for key in ("part_c", "scales_c"):
            value = getattr(self, key)
            if isinstance(value, tuple) and value[0] > value[1]:
                raise InputError("the range runs downward", place=key, remedy="Write [lowest, highest].")
        for key in ("part_cte", "scales_cte"):
            if 0 < abs(getattr(self, key) or 0) < 1e-3:
                raise InputError("is too small to be in 1e-6/K", place=key, remedy="For steel, write 11.5.")


@dataclass(frozen=True)
class FormSetup:
    model: Literal["field", "residual", "beta"] = "field"
    typical_um: float | None = None
    beta: tuple[float, float] | None = None
    measurand: Literal["surface", "points"] = "surface"

    def __post_init__(self) -> None:
        within(self, 0.01, 10_000, "typical_um")
        within(self, 0.5, 20, "beta")

    def bears(self, source: str) -> bool:
        """Whether a source bears on the measurand. The form between the points is no part of the points alone."""
        return source != "form" or self.measurand == "surface"


@dataclass(frozen=True)
class EvaluationSetup:
    datums: Literal["auto", "least-squares", "tangent"] = "auto"
    sizes: Literal["auto"] | Criterion = "auto"
    method: Literal["auto", "linear", "mc"] = "auto"
    trials: int | None = None
    max_trials: int = 20_000
    stability: float = 0.03
    budgets: bool = True
    seed: int = 1
    sources: tuple[str, ...] | None = None
    cad: str | None = None
    learned: str | None = None
    standard: Literal["auto", "unknown", "iso", "asme"] = "auto"

    def __post_init__(self) -> None:
        within(self, 100, MAX_TRIALS, "trials", "max_trials")
        within(self, 0.001, 0.5, "stability")
        within(self, 0, 2**63, "seed")


@dataclass(frozen=True)
class DecisionSetup:
    rule: Literal["iso-14253-1", "ilac-g8", "simple"] = "iso-14253-1"
    coverage: float = 0.95
    large_u: float = 0.25

    def __post_init__(self) -> None:
        within(self, 0.6, 0.9999, "coverage")
        within(self, 0.001, 10, "large_u")


@dataclass(frozen=True)
class AlignmentSetup:
    features: tuple[Names, ...] | None = None
    u_um: float | None = None

    def __post_init__(self) -> None:
        within(self, 0, 10_000, "u_um")


@dataclass(frozen=True)
class ValueSetup:
    size_mm: float | None = None
    arm_mm: float | None = None

    def __post_init__(self) -> None:
        within(self, 0.01, 100_000, "size_mm", "arm_mm")


@dataclass(frozen=True)
class PatternSetup:
    """How features without points were probed. With neither `features` nor `type`, it holds for all."""

    features: Names | None = None
    type: FeatureType | None = None
    count: int | None = None
    arc_deg: float | None = None
    start_deg: float | None = None
    levels: int | None = None
    extent_mm: float | tuple[float, float] | None = None
    form_um: float | None = None
    to_edges: bool | None = None
    scanned: bool | None = None

    def __post_init__(self) -> None:
        within(self, 1, 100_000, "count")
        within(self, 1, 1000, "levels")
        within(self, 5, 360, "arc_deg")
        within(self, 0.01, 100_000, "extent_mm", "form_um")


@dataclass(frozen=True)
class FilterSetup:
    """How scans are evaluated. With neither `features` nor `type`, it holds for all that it can."""

    features: Names | None = None
    type: FeatureType | None = None
    upr: float | None = None
    wavelength_mm: float | None = None
    outliers: float | None = None

    def __post_init__(self) -> None:
        within(self, 2, 100_000, "upr")
        within(self, 0.001, 10_000, "wavelength_mm")
        within(self, 2, 100, "outliers")
        if self.upr is not None and self.wavelength_mm is not None:
            raise InputError("a filter has one cut-off", place="upr", remedy="Give upr or wavelength_mm, not both.")


@dataclass(frozen=True)
class ExtraSetup:
    """A term of the user's own. With none of `characteristics`, `types` and `gauges`, it holds for all of its unit."""

    name: str
    characteristics: Names | None = None
    types: Names | None = None
    distribution: DistributionName = "normal"
    u_um: float | None = None
    half_width_um: float | None = None
    u_deg: float | None = None
    half_width_deg: float | None = None
    gauges: Names | None = None

    def __post_init__(self) -> None:
        sizes = ("u_um", "half_width_um", "u_deg", "half_width_deg")
        within(self, 0, 100_000, *sizes)
        if sum(getattr(self, key) is not None for key in sizes) != 1:
            raise InputError(f"'{self.name}' needs exactly one size", remedy=f"Give one of {', '.join(sizes)}.")
        if self.distribution == "normal" and self.u_um is None and self.u_deg is None:
            remedy = 'Give u_um or u_deg, or set distribution = "rectangular".'
            raise InputError("a normal distribution has no half-width", place="distribution", remedy=remedy)
        if self.name in SOURCES:
            raise InputError(f"'{self.name}' is a built-in source", place="name", remedy="Choose another name.")
        if self.types is not None:
            lowered = self.types.lower() if isinstance(self.types, str) else tuple(map(str.lower, self.types))
            object.__setattr__(self, "types", lowered)
        for kind in listed(self.types):
            if kind not in CHARACTERISTIC_TYPES:
                remedy = suggestion(kind, sorted(CHARACTERISTIC_TYPES))
                raise InputError(f"'{kind}' is no type of characteristic", place="types", remedy=remedy)


@dataclass(frozen=True)
class ReportSetup:
    """The identity of a report. None of it bears on a figure."""

    laboratory: str | None = None
    address: str | None = None
    logo: str | None = None
    number: str | int | None = None
    date: str | None = None
    customer: str | None = None
    order: str | int | None = None
    part: str | None = None
    part_number: str | int | None = None
    drawing: str | int | None = None
    revision: str | int | None = None
    serial: str | int | None = None
    lot: str | int | None = None
    received: str | None = None
    measured: str | None = None
    operator: str | None = None
    approver: str | None = None
    machine: str | None = None
    machine_serial: str | int | None = None
    certificate: str | int | None = None
    calibration_due: str | None = None
    procedure: str | None = None
    conditions: str | None = None
    remarks: str | None = None
    paper: Literal["a4", "letter"] | None = None

    @property
    def stated(self) -> dict[str, Any]:
        return {key: text for key, text in vars(self).items() if text is not None}


@dataclass(frozen=True)
class Setup:
    format: int = FORMAT
    machine: MachineSetup = MachineSetup()
    probe: ProbeSetup = field(default_factory=ProbeSetup)
    thermal: ThermalSetup = ThermalSetup()
    form: FormSetup = FormSetup()
    evaluation: EvaluationSetup = EvaluationSetup()
    decision: DecisionSetup = DecisionSetup()
    alignment: AlignmentSetup = AlignmentSetup()
    value: ValueSetup = ValueSetup()
    datums: dict[str, Names] = field(default_factory=dict)
    pattern: tuple[PatternSetup, ...] = ()
    extra: tuple[ExtraSetup, ...] = ()
    input: ReadOptions = field(default_factory=ReadOptions)
    feature: tuple[FeatureDefinition, ...] = ()
    characteristic: tuple[CharacteristicDefinition, ...] = ()
    filter: tuple[FilterSetup, ...] = ()
    report: ReportSetup = ReportSetup()

    def __post_init__(self) -> None:
        if self.format != FORMAT:
            remedy = "Update cmm-uncertainty."
            raise InputError(f"this version reads format {FORMAT}, not {self.format}", place="format", remedy=remedy)
        known = (*SOURCES, *OPTIONAL_SOURCES, *(extra.name for extra in self.extra))
        if self.evaluation.sources:
            meant = tuple(keyword(name, known) for name in self.evaluation.sources)
            object.__setattr__(self, "evaluation", replace(self.evaluation, sources=meant))
        for name in self.evaluation.sources or ():
            if name not in known:
                raise InputError(f"'{name}' is no source", place="evaluation.sources", remedy=suggestion(name, known))

    def keeps(self, source: str) -> bool:
        listed = self.evaluation.sources is None or source in self.evaluation.sources
        return listed and self.form.bears(source)
