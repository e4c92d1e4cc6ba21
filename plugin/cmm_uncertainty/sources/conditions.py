"""The machine, probe and room: from the setup, else the file, else a stated default. All in mm and K."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import Machine, Part
from cmm_formats.results import Origin

from ..setup import sections
from ..setup.learned import FormLesson, WorkpieceLesson
from ..setup.mpe import Mpe, parse_mpe
from ..setup.sections import OPTIONAL_SOURCES, SOURCES, Setup, Temperature, ThermalSetup

TYPICAL_MPE = "2.5 + L/300"
TYPICAL_VOLUME = (700.0, 1000.0, 600.0)
TYPICAL_FORM_UM = 5.0
REFERENCE_STYLUS_MM = 20.0
# Shares of MPE_E's constant. With them the simulated ISO 10360-2 test leaves room for the machine's geometry.
REPEATABILITY_SHARE, PROBE_FORM_SHARE, PROBE_SIZE_SHARE = 1 / 8, 0.8, 0.4
# Data sheets allow more for scanning than for single points, as the probe lags and bends under friction.
SCANNING_FACTOR = 1.5
_TYPICAL_C = (19.0, 21.0)
# A temperature in the file is one reading, at one place and time.
_READING_K = 0.3
# 50 °F is 10 °C, and no CMM works at 50 °C.
_WARMEST_SHOP_C = 50.0
# 25 residuals from a sphere span about 3.6 standard deviations, and a probe is taken to use 85 % of its form limit.
_RANGE_OF_25 = 3.6 / 0.85


@dataclass(frozen=True)
class Instrument:
    """What the machine's geometry is scaled against."""

    mpe: Mpe
    repeatability: float
    probe_form: float
    probe_size: float
    volume: tuple[float, float, float]
    #: The form limit of the scanning test, over that of single points.
    scanning_factor: float = SCANNING_FACTOR

    @property
    def scanning(self) -> Instrument:
        return replace(self, probe_form=self.scanning_factor * self.probe_form)

    @property
    def lobing(self) -> float:
        """RMS of the probe's direction-dependent error: what the form limit leaves once repeatability has its part."""
        whole = self.probe_form / _RANGE_OF_25
        return math.sqrt(max(whole**2 - self.repeatability**2, (whole / 2) ** 2))

    @property
    def tip_diameter(self) -> float:
        """Standard uncertainty of the qualified tip diameter, with the size limit as its 95 % bound."""
        return self.probe_size / 1.96


@dataclass(frozen=True)
class Conditions:
    """The setup's tables that the sources need. Those of machine, probe and room have their defaults filled in."""

    instrument: Instrument
    #: The limit for the distance between two styli's centres.
    stylus_location: float
    machine: sections.MachineSetup
    probe: sections.ProbeSetup
    thermal: ThermalSetup
    stated_thermal: ThermalSetup
    form: sections.FormSetup
    alignment: sections.AlignmentSetup
    value: sections.ValueSetup
    extras: tuple[sections.ExtraSetup, ...]
    #: The names of the sources that count, or None for all.
    kept: tuple[str, ...] | None
    #: For each source, what had to be assumed.
    assumptions: dict[str, list[str]] = field(compare=False)
    #: For each source whose size is the same for all features, where that size came from.
    origins: dict[str, Origin] = field(default_factory=dict, compare=False)
    #: The standard deviation, on each axis, of the shift from the start of a run to its end.
    drift: float = 0.0
    #: The factor on the machine's geometric errors, from its length test.
    machine_scale: float = 1.0
    #: What was learned of the parts and of a calibrated workpiece, if it holds here.
    form_lesson: FormLesson | None = field(default=None, compare=False)
    workpiece: WorkpieceLesson | None = field(default=None, compare=False)
    #: Whether the part at hand disagrees, as a whole, with the learned form.
    process_changed: bool = False
    #: What the reader must be told, such as learned data that was not used.
    notes: tuple[str, ...] = ()

    def keeps(self, source: str) -> bool:
        return (self.kept is None or source in self.kept) and self.form.bears(source)

    def length_limit(self, length: float) -> float:
        """The MPE, as the length test leaves it. A test that was passed does not lower the constant, the probe's."""
        mpe, scale = self.instrument.mpe, self.machine_scale
        return scale * float(mpe.at(length)) + max(1 - scale, 0) * mpe.constant

    @property
    def optional(self) -> tuple[str, ...]:
        """Those of the optional sources that have a size."""
        gradient = self.thermal.part_gradient_k_m or self.thermal.machine_gradient_k_m
        sizes = (self.drift, gradient, self.probe.length_mm)
        return tuple(name for name, size in zip(OPTIONAL_SOURCES, sizes, strict=True) if size)

    def counts(self, source: str) -> bool:
        """Whether a built-in source is kept, and has a size."""
        return self.keeps(source) and (source not in OPTIONAL_SOURCES or source in self.optional)

    def on_evidence(self) -> Conditions:
        """For the probed points alone. What the user left unsaid of the temperatures may be anything."""
        percent = 100.0 if self.stated_thermal.part_cte is None else self.thermal.cte_percent
        thermal = replace(self.thermal, compensated=self.stated_thermal.compensated, cte_percent=percent)
        kept = self.kept or (*SOURCES, *OPTIONAL_SOURCES)
        return replace(self, thermal=thermal, kept=tuple(name for name in kept if name != "form"))


def resolve_conditions(setup: Setup, machine: Machine | None, parts: tuple[Part, ...], largest: float) -> Conditions:
    """`machine` is what a file says, and `largest` the size of the largest part."""
    assumed: dict[str, list[str]] = {"": [], "repeatability": [], "probe": [], "machine": [], "thermal": []}
    known, given = machine or Machine(), setup.machine
    mpe = stated_mpe(setup, known)
    has_mpe = mpe is not None
    if mpe is None:
        mpe = parse_mpe(TYPICAL_MPE)
        assumed[""].append(Finding("no-machine", mpe=TYPICAL_MPE))
    elif given.mpe_e is None:
        if known.name:
            assumed[""].append(Finding("machine-from-file", name=known.name, mpe=str(mpe)))
        else:
            assumed[""].append(Finding("unnamed-machine-from-file", mpe=str(mpe)))
        assumed[""] += known.notes
    repeatability = _stated(given.repeatability_um, known.repeatability)
    if repeatability is None:
        repeatability = REPEATABILITY_SHARE * mpe.constant
        assumed["repeatability"].append(Finding("assumed-repeatability", figure=Quantity(repeatability * 1e3, "µm")))
    form, size = _stated(setup.probe.form_um, known.probe_form), _stated(setup.probe.size_um, known.probe_size)
    if form is None:
        form = PROBE_FORM_SHARE * mpe.constant
        assumed["probe"].append(Finding("assumed-probe-form", figure=Quantity(form * 1e3, "µm")))
    if size is None:
        size = PROBE_SIZE_SHARE * mpe.constant
        assumed["probe"].append(Finding("assumed-probe-size", figure=Quantity(size * 1e3, "µm")))
    has_probe_limits = not assumed["probe"]
    volume = given.volume_mm or known.volume
    if volume is None:
        scale = max(1.0, math.ceil(2 * largest / TYPICAL_VOLUME[1]) / 2)
        volume = (scale * TYPICAL_VOLUME[0], scale * TYPICAL_VOLUME[1], scale * TYPICAL_VOLUME[2])
    if given.part_origin_mm is None:
        x, y, z = map(Quantity, volume)
        assumed["machine"].append(Finding("assumed-place-in-machine", x=x, y=y, z=z))
    if not setup.probe.styli and not any(f.points and f.points.styli for part in parts for f in part.features):
        assumed["probe"].append(Finding("assumed-one-stylus"))
    location = mpe.constant if setup.probe.location_um is None else setup.probe.location_um / 1e3
    thermal = _thermal(setup.thermal, known, parts, assumed["thermal"])
    is_stated = {
        "repeatability": not assumed["repeatability"],
        "probe": has_probe_limits,
        "machine": has_mpe,
        "thermal": not assumed["thermal"],
        "alignment": setup.alignment.u_um is not None,
    }
    if setup.probe.length_mm:
        is_stated["stylus"] = is_stated["probe"] and setup.probe.reference_length_mm is not None
        reference = Quantity(setup.probe.reference_length_mm or REFERENCE_STYLUS_MM)
        assumed["stylus"] = [Finding("assumed-reference-stylus", length=reference)]
    scanning, scanning_um = SCANNING_FACTOR, setup.probe.scanning_um
    if scanning_um is not None:
        form = max(form, 1e-15)
        scanning = scanning_um / 1e3 / form
    return Conditions(
        Instrument(mpe, repeatability, form, size, volume, scanning),
        location,
        replace(given, mpe_e=str(mpe), repeatability_um=repeatability * 1e3, volume_mm=volume),
        replace(setup.probe, form_um=form * 1e3, size_um=size * 1e3, location_um=location * 1e3),
        thermal,
        *(setup.thermal, setup.form, setup.alignment, setup.value, setup.extra, setup.evaluation.sources),
        assumed,
        {source: "stated" if stated else "assumed" for source, stated in is_stated.items()},
        (given.drift_um or 0.0) / 1e3 / 3**0.5,
    )


def stated_mpe(setup: Setup, known: Machine) -> Mpe | None:
    """The setup's, else the file's."""
    if setup.machine.mpe_e is not None:
        return parse_mpe(str(setup.machine.mpe_e))
    return Mpe(known.mpe_constant, known.mpe_slope, known.mpe_cap or math.inf) if known.mpe_constant else None


def _stated(in_setup_um: float | None, in_file: float | None) -> float | None:
    """In mm: the setup's figure, else the file's. Only the setup's may be zero."""
    return (in_file or None) if in_setup_um is None else in_setup_um / 1e3


def temperatures(thermal: ThermalSetup, part: Part) -> tuple[tuple[float, float], tuple[float, float]]:
    """The ranges of the part's and the scales' temperatures, in °C."""

    def span(stated: Temperature | None, readings: tuple[float, ...]) -> tuple[float, float]:
        if stated is not None:
            return stated if isinstance(stated, tuple) else (stated, stated)
        return (min(readings) - _READING_K, max(readings) + _READING_K) if readings else _TYPICAL_C

    own = span(thermal.part_c, () if part.part_temperature is None else (part.part_temperature,))
    return own, own if thermal.together else span(thermal.scales_c, part.scale_temperatures)


def fahrenheit_question(thermal: ThermalSetup, part: Part) -> str | None:
    """A sentence where a temperature is no shop's in °C. It is used as given, and the decision allows for both."""
    warmest = max(high for _, high in temperatures(thermal, part))
    if warmest < _WARMEST_SHOP_C:
        return None
    return Finding("temperature-looks-like-fahrenheit", given=warmest, converted=(warmest - 32) / 1.8)


def _thermal(given: ThermalSetup, machine: Machine, parts: tuple[Part, ...], assumed: list[str]) -> ThermalSetup:
    logged = any(part.part_temperature is not None or part.scale_temperatures for part in parts)
    part_cte, scales_cte, compensated = given.part_cte, given.scales_cte, given.compensated
    part_c, scales_c = given.part_c, given.scales_c
    if part_c is None or (scales_c is None and not given.together):
        if logged:
            span = Finding("near-logged-temperatures", margin_k=_READING_K)
        else:
            span = Finding("between-temperatures", low_c=_TYPICAL_C[0], high_c=_TYPICAL_C[1])
            part_c, scales_c = part_c or _TYPICAL_C, scales_c or _TYPICAL_C
        if given.part_c is not None:
            assumed.append(Finding("assumed-scale-temperature", span=span))
        elif given.scales_c:
            assumed.append(Finding("assumed-part-temperature", span=span))
        else:
            assumed.append(Finding("assumed-temperatures", span=span))
    if part_cte is None:
        part_cte = 11.5
        assumed.append(Finding("assumed-part-expansion"))
    if scales_cte is None:
        scales_cte = 8.0 if machine.scales_cte is None else machine.scales_cte * 1e6
        if machine.scales_cte is None:
            assumed.append(Finding("assumed-scale-expansion"))
    if compensated is None and logged:
        assumed.append(Finding("unknown-compensation"))
    elif compensated is None:
        compensated = False
        assumed.append(Finding("assumed-no-compensation"))
    return replace(
        given, part_c=part_c, scales_c=scales_c, part_cte=part_cte, scales_cte=scales_cte, compensated=compensated
    )
