"""One module an influence. Each maps independent random variables to displacements of the points."""

from __future__ import annotations

from collections.abc import Callable

from ..model.part import PartModel
from . import drift, gradient, machine, noise, probe, thermal
from .conditions import Conditions
from .shared import SharedSource

#: Errors that all features share, each a low-rank factor.
SHARED: dict[str, Callable[[PartModel, Conditions], SharedSource]] = {
    "probe": probe.ProbeSource,
    "machine": machine.MachineSource,
    "thermal": thermal.ThermalSource,
    "drift": drift.DriftSource,
    "gradient": gradient.GradientSource,
    "stylus": probe.StylusSource,
}
#: Errors that are independent from point to point, each a diagonal.
INDEPENDENT = {"repeatability": noise.repeatability, "rounding": noise.rounding, "probe": probe.undirected}
