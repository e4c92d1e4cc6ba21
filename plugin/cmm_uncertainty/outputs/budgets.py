"""A budget in words and figures, as the GUM lays one out."""

from __future__ import annotations

from typing import NamedTuple

from cmm_formats.results import CharacteristicResult
from cmm_formats.sheets import figures
from cmm_formats.text.rounding import fixed

_SOURCES = {
    "repeatability": "Repeatability of probing",
    "probe": "Probe size and lobing",
    "machine": "Machine geometry",
    "thermal": "Temperature",
    "form": "Form and sampling",
    "alignment": "Alignment",
    "rounding": "Rounding in the file",
    "drift": "Drift during the run",
    "gradient": "Temperature gradients",
    "stylus": "Stylus length",
    "certificate": "Certificate of the calibrated workpiece",
    "scatter of the runs": "Scatter of the runs",
    "bias of the runs": "Bias of the runs",
    "expansion": "Expansion of the calibrated workpiece",
    "other parts": "How production parts differ from it",
}
_SCALES = {"mm": 1e3, "inch": 1e6}
_UNRECORDED = "not recorded"
#: What the words of a budget mean.
KEY = (
    "A figure is measured (found from measurements of this part or on this machine), stated (given by the laboratory, "
    "a data sheet or the CMM's file) or assumed (a default). A line that rests on several takes the weakest. "
    "A simulated distribution is drawn from a model of the source, and has no simple shape. Each standard uncertainty "
    "is the source's effect on the value, with its sensitivity already applied; the share is of the variance. "
    "U is the least amount for which the value ± U holds the coverage, and k is U over the combined standard "
    "uncertainty. Both are found from the distribution, so k departs from 2 where that is not normal or is biased. "
    "Unequal limits are the ends of the interval, and may reach a little beyond U."
)


class Line(NamedTuple):
    source: str
    origin: str
    distribution: str
    u: str
    share: str


def small_unit(c: CharacteristicResult) -> str:
    return {"mm": "µm", "inch": "µin"}.get(c.unit or "", "°")


def in_small_unit(c: CharacteristicResult, figure: float | None) -> str:
    """To two significant digits."""
    scaled = (figure or 0.0) * _SCALES.get(c.unit or "", 1)
    return figures.two_digits(float(f"{scaled:.1e}"))


def in_decimals_of_u(c: CharacteristicResult, figure: float) -> str:
    """In the small unit, to the last decimal of the combined standard uncertainty."""
    return fixed(figure * _SCALES.get(c.unit or "", 1), len(in_small_unit(c, c.u).partition(".")[2]))


def source_name(source: str) -> str:
    return _SOURCES.get(source, source)


def lines_of(c: CharacteristicResult) -> list[Line]:
    lines = []
    for line, share in zip(c.budget, figures.variance_shares(c), strict=True):
        words = source_name(line.source), line.origin or _UNRECORDED, line.distribution or _UNRECORDED
        lines.append(Line(*words, in_small_unit(c, line.u), figures.share_text(share)))
    return lines


def method_of(c: CharacteristicResult) -> str:
    if c.basis == "calibrated":
        return "by experiment, with the bias added to U"
    said = [{"linear": "linear law", "mc": "Monte Carlo", None: ""}[c.method]]
    if c.trials:
        said.append(f"{c.trials:,} trials")
    if c.failed_trials:
        said.append(f"{c.failed_trials} failed")
    if c.degrees_of_freedom:
        said.append(f"{c.degrees_of_freedom:.0f} degrees of freedom")
    return ", ".join(filter(None, said))
