"""Figures of a setup that look like millimetres where micrometres are asked for. They would make U far too small.

They are questioned and not refused, since a tiny figure is also a way to switch a source off.
"""

from __future__ import annotations

from collections.abc import Iterator

from cmm_formats.findings import Finding, Quantity

from .mpe import parse_mpe
from .sections import Setup

# In µm: under the best machines' data sheets, and over a usual one's figure in mm.
_LEAST_LIMIT, _LEAST_REPEATABILITY = 0.04, 0.005


def unit_questions(setup: Setup) -> list[str]:
    return [
        Finding(
            "setup-figure-looks-like-mm", key=key, figure=Quantity(figure, "µm"), meant=Quantity(figure * 1e3, "µm")
        )
        for key, figure, least in _micrometres(setup)
        if figure and figure < least
    ]


def _micrometres(setup: Setup) -> Iterator[tuple[str, float | None, float]]:
    """Each key, its figure, and the least that is likely."""
    if setup.machine.mpe_e is not None:
        yield "the constant of [machine] mpe_e", parse_mpe(str(setup.machine.mpe_e)).constant * 1e3, _LEAST_LIMIT
    yield "[machine] repeatability_um", setup.machine.repeatability_um, _LEAST_REPEATABILITY
    yield "[machine] drift_um", setup.machine.drift_um, _LEAST_LIMIT
    for key in ("form_um", "size_um", "scanning_um", "location_um"):
        yield f"[probe] {key}", getattr(setup.probe, key), _LEAST_LIMIT
    yield "[form] typical_um", setup.form.typical_um, _LEAST_LIMIT
    yield "[alignment] u_um", setup.alignment.u_um, _LEAST_LIMIT
    for pattern in setup.pattern:
        yield "[[pattern]] form_um", pattern.form_um, _LEAST_LIMIT
    # Any other term of the user's own may be as small as it likes.
    for extra in setup.extra:
        if extra.gauges:
            yield f"the gauge's [[extra]] term '{extra.name}'", extra.u_um or extra.half_width_um, _LEAST_LIMIT
