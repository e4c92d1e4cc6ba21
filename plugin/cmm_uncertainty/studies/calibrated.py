"""U from repeated measurements of a calibrated workpiece, in the manner of ISO 15530-3, beside the model's U.

The standard's text was not read: the formula is the one that is commonly quoted from it. docs/calibrated.md has it.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cmm_formats.errors import InputError, suggestion
from cmm_formats.inspection import FORM_TYPES, ORIENTATION_TYPES, SIZE_TYPES
from cmm_formats.results import CharacteristicResult, PartResult, Result, Source
from cmm_formats.text.decoding import fold

from ..evaluation.calibrated import ENOUGH_RESULTS, coverage_factor
from ..setup.checks import require
from ..setup.loading import read_toml
from ..setup.sections import Names


@dataclass(frozen=True)
class Certified:
    """One calibrated value, in mm or degrees, and what else the user knows of it."""

    name: str
    value: float
    U_um: float | None = None
    U_deg: float | None = None
    k: float = 2.0
    #: Where several values have the name: the name of its feature, or its id.
    feature: str | None = None
    id: str | None = None
    #: The length that expands. Default: the value, for a size, a distance or a coordinate.
    length_mm: float | None = None
    #: The standard uncertainty from how the production parts differ from the calibrated one in form and roughness.
    workpiece_u_um: float | None = None
    workpiece_u_deg: float | None = None
    #: For `cmmu learn`: the names of other characteristics that it stands for.
    like: Names | None = None

    def __post_init__(self) -> None:
        if (self.U_um is None) == (self.U_deg is None):
            raise InputError(f"'{self.name}' needs one uncertainty", remedy="Give U_um, or U_deg for an angle.")
        if (self.workpiece_u_deg if self.U_deg is None else self.workpiece_u_um) is not None:
            raise InputError(f"'{self.name}' mixes µm and degrees", remedy="Give both figures in one unit.")
        _not_negative(self, "U_um", "U_deg", "length_mm", "workpiece_u_um", "workpiece_u_deg")
        require(1 <= self.k <= 5, "k", f"{self.k:g} is no coverage factor", "Give the certificate's, such as 2.")


@dataclass(frozen=True)
class Certificate:
    characteristic: tuple[Certified, ...]
    #: Free text that names the workpiece and its certificate.
    title: str = ""
    #: The calibrated workpiece's mean temperature during the runs, and that of production parts when they are measured.
    temperature_c: float | None = None
    production_temperature_c: float | None = None
    #: Standard uncertainties of their expansion coefficients, in 1e-6/K.
    cte_u: float | None = None
    production_cte_u: float | None = None

    def __post_init__(self) -> None:
        _not_negative(self, "cte_u", "production_cte_u")
        for prefix in ("", "production_"):
            if (getattr(self, f"{prefix}temperature_c") is None) != (getattr(self, f"{prefix}cte_u") is None):
                raise InputError(
                    f"{prefix}temperature_c and {prefix}cte_u go together", remedy="Give both, or neither."
                )
        require(bool(self.characteristic), "characteristic", "is empty", "Add a [[characteristic]] for each value.")


@dataclass(frozen=True)
class Comparison:
    """One characteristic, in mm or degrees."""

    name: str
    unit: str
    n: int
    mean: float
    certified: float
    #: The systematic error: the mean less the certified value.
    b: float
    #: From the certificate, the scatter of the results, the calibrated workpiece's expansion, and the production parts.
    u_cal: float
    u_p: float
    u_b: float
    u_w: float
    k: float
    #: For results from which b is subtracted, and for results as the CMM reports them.
    U_corrected: float
    U_uncorrected: float
    #: The median over the results, and how many lie within hypot(own U, certificate's U) of the certified value.
    U_model: float
    covered: int
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Calibration:
    title: str
    inputs: tuple[Source, ...]
    coverage: float
    comparisons: tuple[Comparison, ...]
    #: Of this method, and those on which the model's U rests.
    assumptions: tuple[str, ...]
    model_assumptions: tuple[str, ...]
    notes: tuple[str, ...]


def load_certificate(path: Path) -> Certificate:
    return read_toml(Certificate, path, "--certificate", dates_as_text=False)


def calibrate(results: Sequence[Result], certificate: Certificate) -> Calibration:
    """Each part of each result is one measurement of the workpiece."""
    refuse_repeats([result.input for result in results])
    coverages = {result.coverage for result in results}
    if len(coverages) > 1:
        raise InputError("the results state different coverages", remedy="Annotate them all with one setup.")
    coverage, parts = coverages.pop(), [part for result in results for part in result.parts]
    comparisons = []
    for number, certified in enumerate(certificate.characteristic, 1):
        try:
            comparisons.append(_compared(certified, certificate, parts, coverage))
        except InputError as error:
            error.place = f"characteristic[{number}] of the certificate"
            raise
    assumed = ["The runs span the conditions of production: times of day, operators, styli and places on the machine."]
    if certificate.cte_u is None:
        assumed.append("The workpiece's expansion coefficient adds nothing, as at 20 °C (temperature_c, cte_u).")
    if certificate.production_cte_u is None:
        assumed.append("Production parts expand like this one (production_temperature_c, production_cte_u).")
    if plain := [c.name for c in certificate.characteristic if c.workpiece_u_um is None and c.workpiece_u_deg is None]:
        assumed.append(f"Production parts have this one's form and roughness, for {', '.join(plain)} (workpiece_u_um).")
    notes, serials = [], {part.serial for part in parts if part.serial}
    if len(serials) > 1:
        notes.append(f"The results bear {len(serials)} serial numbers. All must be of the one calibrated workpiece.")
    of_model = tuple(dict.fromkeys(text for result in results for text in result.assumptions))
    inputs = tuple(result.input for result in results)
    return Calibration(certificate.title, inputs, coverage, tuple(comparisons), tuple(assumed), of_model, tuple(notes))


def _compared(
    certified: Certified, certificate: Certificate, parts: Sequence[PartResult], coverage: float
) -> Comparison:
    found = [value for part in parts if (value := value_in(part, certified)) is not None]
    if bare := next((value for value in found if value.U is None), None):
        problem = f"'{certified.name}' has a result without a U of the model's, so the two cannot be compared"
        raise InputError(problem, remedy=" ".join(filter(None, [*bare.notes, "Leave it out of the certificate file."])))
    if len(found) < 2:
        names = dict.fromkeys(c.name for part in parts for c in part.characteristics)
        known = fold(certified.name) in map(fold, names)
        remedy = (
            f"Give {ENOUGH_RESULTS} or more, and check feature and id." if known else suggestion(certified.name, names)
        )
        raise InputError(f"'{certified.name}' has {len(found)} results, too few for a scatter", remedy=remedy)
    unit, scale = ("mm", 1e-3) if certified.U_deg is None else ("deg", 1.0)
    if any(value.unit != unit for value in found):
        raise InputError(f"'{certified.name}' is not in {unit}", remedy="Give U_um for a length, U_deg for an angle.")
    values, notes = [value.reported or 0.0 for value in found], []
    n, mean, scatter = len(values), statistics.fmean(values), statistics.stdev(values)
    if n < len(parts):
        notes.append(f"{len(parts) - n} of the {len(parts)} runs have no value for it.")
    if any(value.basis == "calibrated" for value in found):
        notes.append("In place of the model's U stands the one that was learned from an earlier experiment.")
    rounding = max((line.u for v in found for line in v.budget if line.source == "rounding"), default=0.0)
    u_p = max(scatter, rounding)
    if scatter < rounding or not scatter:
        notes.append("Its results scatter no more than their rounding, which stands in for u_p. Export more decimals.")
    stated = (certified.U_um or certified.U_deg or 0.0) * scale
    length = _expanding_length(certified, found[0], certificate, notes)
    u_b = _thermal(certificate.temperature_c, certificate.cte_u, length)
    u_w = math.hypot(
        _thermal(certificate.production_temperature_c, certificate.production_cte_u, length),
        (certified.workpiece_u_um or certified.workpiece_u_deg or 0.0) * scale,
    )
    u = math.hypot(stated / certified.k, u_p, u_b, u_w)
    k = coverage_factor(coverage, n, u, u_p)
    if n < ENOUGH_RESULTS:
        notes.append(f"The method asks for {ENOUGH_RESULTS} results. With {n}, k is from Student's t if larger.")
    b, of_model = mean - certified.value, statistics.median(value.U or 0.0 for value in found)
    covered = sum(abs((v.reported or 0.0) - certified.value) <= math.hypot(v.U or 0.0, stated) for v in found)
    notes += _doubts(values, b, math.hypot(of_model, stated), covered, coverage)
    return Comparison(
        certified.name if certified.feature is None else f"{certified.name} ({certified.feature})", unit, n, mean,
        certified.value, b, stated / certified.k, u_p, u_b, u_w, k, k * u, k * u + abs(b),
        of_model, covered, tuple(notes),
    )  # fmt: skip


def value_in(part: PartResult, certified: Certified) -> CharacteristicResult | None:
    features = {f.id for f in part.features if fold(f.name) == fold(certified.feature or "")}
    found = [
        c
        for c in part.characteristics
        if fold(c.name) == fold(certified.name) and c.reported is not None and "placeholder" not in c.flags
        and certified.id in (None, c.id) and (certified.feature is None or features.intersection(c.features))
    ]  # fmt: skip
    if len(found) > 1:
        remedy = f"Add its feature's name as feature, or one of these as id: {', '.join(c.id for c in found[:10])}."
        raise InputError(f"{len(found)} values of one part are named '{certified.name}'", remedy=remedy)
    return found[0] if found else None


def _expanding_length(
    certified: Certified, value: CharacteristicResult, certificate: Certificate, notes: list[str]
) -> float:
    if value.unit == "deg":
        return 0.0
    if certified.length_mm is not None:
        return certified.length_mm
    if value.type in SIZE_TYPES or value.type in ("distance", "coordinate"):
        return abs(certified.value)
    if value.type not in FORM_TYPES | ORIENTATION_TYPES and (certificate.cte_u or certificate.production_cte_u):
        notes.append(
            "No expansion is counted for it: give its distance from the datums as length_mm, doubled for a zone."
        )
    return 0.0


def _thermal(temperature: float | None, cte_u: float | None, length: float) -> float:
    return 0.0 if temperature is None else abs(temperature - 20) * (cte_u or 0.0) * 1e-6 * length


def _doubts(values: list[float], b: float, allowed: float, covered: int, coverage: float) -> list[str]:
    from scipy.special import bdtr

    n, notes = len(values), []
    if abs(b) > 10 * allowed:
        notes.append(
            "b is over ten times the model's U: check that the certificate gives this characteristic, in this unit."
        )
    elif bdtr(covered, n, coverage) < 0.01:
        notes.append(
            "The model's U covers too few results: check the setup, and look for a missing source ([[extra]])."
        )
    centre = statistics.median(values)
    spread = 1.4826 * statistics.median(abs(value - centre) for value in values)
    if n >= 10 and spread and (strays := sum(abs(value - centre) > 6 * spread for value in values)):
        notes.append(f"{strays} of its results lie far from the rest. They were kept: look for dirt or a mix-up.")
    return notes


def refuse_repeats(sources: Sequence[Source]) -> None:
    seen: dict[str, str | None] = {}
    for source in sources:
        if source.sha256 in seen:
            remedy = "A measurement that counts twice hides scatter: give each once."
            raise InputError(f"is the same measurement as {seen[source.sha256]}", file=source.name, remedy=remedy)
        if source.sha256:
            seen[source.sha256] = source.name


def _not_negative(table: object, *keys: str) -> None:
    for key in keys:
        require((getattr(table, key) or 0) >= 0, key, "is negative", "Give its size.")
