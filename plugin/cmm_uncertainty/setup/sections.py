"""The setup file's tables, in its own keys and units. None means "not given"; docs/setup.md has the defaults."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, TypeVar

from cmm_formats import ReadOptions
from cmm_formats.errors import InputError, suggestion
from cmm_formats.inspection import CHARACTERISTIC_TYPES, Criterion, Feature, FeatureType
from cmm_formats.plain_data import keyword
from cmm_formats.text.size_limits import MAX_TRIALS

from .checks import Checked, Range, require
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


@dataclass(frozen=True)
class MachineSetup(Checked):
    mpe_e: str | float | None = None
    repeatability_um: Annotated[float | None, Range(0, 1000)] = None
    volume_mm: Annotated[tuple[float, float, float] | None, Range(10, 100_000)] = None
    part_origin_mm: tuple[float, float, float] | None = None
    part_rotation_deg: tuple[float, float, float] | None = None
    file: str | None = None
    name: str | None = None
    drift_um: Annotated[float | None, Range(0, 1000)] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mpe_e is not None:
            parse_mpe(str(self.mpe_e))


@dataclass(frozen=True)
class ProbeSetup(Checked):
    form_um: Annotated[float | None, Range(0, 1000)] = None
    size_um: Annotated[float | None, Range(0, 1000)] = None
    location_um: Annotated[float | None, Range(0, 1000)] = None
    styli: dict[str, Names] = field(default_factory=dict)
    scanning_um: Annotated[float | None, Range(0, 1000)] = None
    length_mm: Annotated[float | dict[str, float] | None, Range(5, 1000)] = None
    reference_length_mm: Annotated[float | None, Range(5, 1000)] = None


@dataclass(frozen=True)
class ThermalSetup(Checked):
    part_c: Annotated[Temperature | None, Range(-20, 100)] = None
    scales_c: Annotated[Temperature | None, Range(-20, 100)] = None
    part_cte: Annotated[float | None, Range(-5, 300)] = None
    scales_cte: Annotated[float | None, Range(-5, 300)] = None
    compensated: bool | None = None
    cte_percent: Annotated[float, Range(0, 100)] = 10.0
    sensor_k: Annotated[float, Range(0, 100)] = 0.2
    together: bool = False
    part_gradient_k_m: Annotated[float | None, Range(0, 100)] = None
    machine_gradient_k_m: Annotated[float | None, Range(0, 100)] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, span in (("part_c", self.part_c), ("scales_c", self.scales_c)):
            is_ordered = not isinstance(span, tuple) or span[0] <= span[1]
            require(is_ordered, key, "the range runs downward", "Write [lowest, highest].")
        for key, cte in (("part_cte", self.part_cte), ("scales_cte", self.scales_cte)):
            require(not cte or abs(cte) >= 1e-3, key, "is too small to be in 1e-6/K", "For steel, write 11.5.")


@dataclass(frozen=True)
class FormSetup(Checked):
    model: Literal["field", "residual", "beta"] = "field"
    typical_um: Annotated[float | None, Range(0.01, 10_000)] = None
    beta: Annotated[tuple[float, float] | None, Range(0.5, 20)] = None
    measurand: Literal["surface", "points"] = "surface"

    def bears(self, source: str) -> bool:
        """Whether a source bears on the measurand. The form between the points is no part of the points alone."""
        return source != "form" or self.measurand == "surface"


@dataclass(frozen=True)
class EvaluationSetup(Checked):
    datums: Literal["auto", "least-squares", "tangent"] = "auto"
    sizes: Literal["auto"] | Criterion = "auto"
    method: Literal["auto", "linear", "mc"] = "auto"
    trials: Annotated[int | None, Range(100, MAX_TRIALS)] = None
    max_trials: Annotated[int, Range(100, MAX_TRIALS)] = 20_000
    stability: Annotated[float, Range(0.001, 0.5)] = 0.03
    budgets: bool = True
    seed: Annotated[int, Range(0, 2**63)] = 1
    sources: tuple[str, ...] | None = None
    cad: str | None = None
    learned: str | None = None
    standard: Literal["auto", "unknown", "iso", "asme"] = "auto"


@dataclass(frozen=True)
class DecisionSetup(Checked):
    rule: Literal["iso-14253-1", "ilac-g8", "simple"] = "iso-14253-1"
    coverage: Annotated[float, Range(0.6, 0.9999)] = 0.95
    large_u: Annotated[float, Range(0.001, 10)] = 0.25


@dataclass(frozen=True)
class AlignmentSetup(Checked):
    features: tuple[Names, ...] | None = None
    u_um: Annotated[float | None, Range(0, 10_000)] = None


@dataclass(frozen=True)
class ValueSetup(Checked):
    size_mm: Annotated[float | None, Range(0.01, 100_000)] = None
    arm_mm: Annotated[float | None, Range(0.01, 100_000)] = None


@dataclass(frozen=True)
class PatternSetup(Checked):
    """How features without points were probed. With neither `features` nor `type`, it holds for all."""

    features: Names | None = None
    type: FeatureType | None = None
    count: Annotated[int | None, Range(1, 100_000)] = None
    arc_deg: Annotated[float | None, Range(5, 360)] = None
    start_deg: float | None = None
    levels: Annotated[int | None, Range(1, 1000)] = None
    extent_mm: Annotated[float | tuple[float, float] | None, Range(0.01, 100_000)] = None
    form_um: Annotated[float | None, Range(0.01, 100_000)] = None
    to_edges: bool | None = None
    scanned: bool | None = None


@dataclass(frozen=True)
class FilterSetup(Checked):
    """How scans are evaluated. With neither `features` nor `type`, it holds for all that it can."""

    features: Names | None = None
    type: FeatureType | None = None
    upr: Annotated[float | None, Range(2, 100_000)] = None
    wavelength_mm: Annotated[float | None, Range(0.001, 10_000)] = None
    outliers: Annotated[float | None, Range(2, 100)] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        has_one = self.upr is None or self.wavelength_mm is None
        require(has_one, "upr", "a filter has one cut-off", "Give upr or wavelength_mm, not both.")


@dataclass(frozen=True)
class ExtraSetup(Checked):
    """A term of the user's own. With none of `characteristics`, `types` and `gauges`, it holds for all of its unit."""

    name: str
    characteristics: Names | None = None
    types: Names | None = None
    distribution: DistributionName = "normal"
    u_um: Annotated[float | None, Range(0, 100_000)] = None
    half_width_um: Annotated[float | None, Range(0, 100_000)] = None
    u_deg: Annotated[float | None, Range(0, 100_000)] = None
    half_width_deg: Annotated[float | None, Range(0, 100_000)] = None
    gauges: Names | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        sizes = ("u_um", "half_width_um", "u_deg", "half_width_deg")
        if sum(getattr(self, key) is not None for key in sizes) != 1:
            raise InputError(f"'{self.name}' needs exactly one size", remedy=f"Give one of {', '.join(sizes)}.")
        if self.distribution == "normal" and self.u_um is None and self.u_deg is None:
            remedy = 'Give u_um or u_deg, or set distribution = "rectangular".'
            raise InputError("a normal distribution has no half-width", place="distribution", remedy=remedy)
        require(self.name not in SOURCES, "name", f"'{self.name}' is a built-in source", "Choose another name.")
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
