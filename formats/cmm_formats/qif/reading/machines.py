"""CMMs from MeasurementResources. Writers disagree on the units of these figures, so each one's size is checked."""

from __future__ import annotations

import statistics
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...findings import Finding, Quantity
from ...inspection import Machine
from .document import load
from .nodes import File, Node, attempt, or_none

_CMM_NAMES = ("CMM", "CartesianCMM")
# A length error of this many mm or more can only have been meant in µm.
_LARGEST_ERROR = 0.3
# The mean range of ten normal readings, in standard deviations.
_RANGE_OF_TEN = 3.078
_B89_ERRORS = ("XLinearAccuracy", "YLinearAccuracy", "ZLinearAccuracy", "VolumetricPerformance")


def read_machines(data: bytes, path: Path | None = None) -> tuple[Machine, ...]:
    """Every CMM that a QIF file describes. A figure of zero is one that is not given."""
    file = load(data, path)
    stated = file.top["FileUnits/PrimaryUnits/LinearUnit"]
    assumed = () if stated else (Finding("qif-no-unit-for-machine"),)
    machines = [_machine(node) for node in file.named(*_CMM_NAMES)]
    if not machines:
        remedy = "Give a QIF file that has a CartesianCMM under MeasurementResources."
        raise InputError("describes no CMM", file=path, remedy=remedy)
    return tuple(replace(machine, notes=assumed + machine.notes) for machine in machines)


def machine_used(file: File, notes: list[str]) -> Machine | None:
    """The one CMM with figures that a result describes, or refers to among several."""
    machines = {node: _machine(node) for source in file.with_externals for node in source.named(*_CMM_NAMES)}
    machines = {node: m for node, m in machines.items() if replace(m, name="", notes=()) != Machine()}
    if len(machines) > 1:
        references = [
            node for source in file.with_externals for ids in source.named("MeasurementDeviceIds") for node in ids
        ]
        references += file.named("MeasurementDeviceId")
        used = {or_none(reference.target, "CMM") for reference in references}
        machines = {node: machine for node, machine in machines.items() if node in used}
        if len(machines) != 1:
            notes.append("The file describes several CMMs and does not tie its results to one, so none is used.")
            return None
    return next(iter(machines.values()), None)


def _machine(node: Node) -> Machine:
    notes: list[str] = []
    machine = Machine(name=node["Name"].token)
    for read in (_with_iso_10360, _with_b89, _with_volume, _with_scales):
        machine = attempt(notes, "those figures are not used", read, machine, node, notes) or machine
    if machine.mpe_constant is None:
        notes.append(Finding("qif-no-length-error"))
    if node["SensorIds"]:
        notes.append(Finding("qif-probes-not-read"))
    return replace(machine, notes=tuple(dict.fromkeys(notes)))


def _figure(node: Node) -> float | None:
    value = node.number()
    if value is not None and value < 0:
        raise node.flaw("is negative")
    return value or None


def _error(node: Node, notes: list[str]) -> float | None:
    value = _figure(node)
    if value is None:
        return None
    if value * node.scale() < _LARGEST_ERROR:
        return value * node.scale()
    if value >= 1e3 * _LARGEST_ERROR:
        raise node.flaw(f"is {value:g}, too large for a CMM in any unit")
    notes.append(node.remark(f"is {value:g}, too large for the file's unit, and is read as µm."))
    return value / 1e3


def _slope(node: Node, notes: list[str]) -> float:
    """In mm per mm, which for a CMM is between about 5e-7 and 5e-5."""
    rate = _figure(node) or 0.0
    if rate < 1e-4:
        return rate
    if rate >= 100:
        raise node.flaw(f"is {rate:g}, too large for a CMM in any unit")
    unit, factor = ("mm", 1e-3) if rate < 0.1 else ("µm", 1e-6)
    notes.append(node.remark(f"is {rate:g}, too large for a plain ratio, and is read as {unit} per metre."))
    return rate * factor


def _with_iso_10360(machine: Machine, node: Node, notes: list[str]) -> Machine:
    found = []
    for test in node.within("CartesianCMMISO10360Test"):
        figures = test["LesserError"] or test
        cap, base = _error(figures["MaxErrorConstant"], notes), _error(figures["LinearError/BaseError"], notes)
        slope = _slope(figures["LinearError/ErrorRate"], notes)
        if base or slope:
            found.append(replace(machine, mpe_constant=base or 0.0, mpe_slope=slope, mpe_cap=cap))
        elif cap:
            found.append(replace(machine, mpe_constant=cap))
    if len(found) > 1:
        notes.append(Finding("qif-several-length-errors", count=len(found)))
    return max(found, key=lambda m: min((m.mpe_constant or 0) + 500 * m.mpe_slope, m.mpe_cap or 1e9), default=machine)


def _with_b89(machine: Machine, node: Node, notes: list[str]) -> Machine:
    tests = node.within("CartesianCMMB89Test")
    errors = [error for test in tests for name in _B89_ERRORS if (error := _error(test[name], notes))]
    if errors and machine.mpe_constant is None:
        machine = replace(machine, mpe_constant=max(errors))
        notes.append(Finding("qif-b89-length-error", error=Quantity(max(errors) * 1e3, "µm")))
    if ranges := [spread for test in tests if (spread := _error(test["Repeatability"], notes))]:
        machine = replace(machine, repeatability=max(ranges) / _RANGE_OF_TEN)
        notes.append(Finding("qif-b89-repeatability", range=Quantity(max(ranges) * 1e3, "µm"), divisor=_RANGE_OF_TEN))
    return machine


def _with_volume(machine: Machine, node: Node, notes: list[str]) -> Machine:
    x, y, z = (node[f"CartesianWorkingVolume/{axis}AxisLength"].length() or 0.0 for axis in "XYZ")
    return replace(machine, volume=(x, y, z)) if min(x, y, z) > 0 else machine


def _with_scales(machine: Machine, node: Node, notes: list[str]) -> Machine:
    def per_kelvin(name: str) -> list[float]:
        values = [value for scale in node.within(name) if (value := scale.number())]
        if any(abs(value) > 1e-3 for value in values):
            notes.append(Finding("qif-expansion-in-millionths"))
        return [value / 1e6 if abs(value) > 1e-3 else value for value in values]

    expansions = per_kelvin("ScaleCoefficientOfExpansion")
    uncertainties = per_kelvin("ScaleCoefficientOfExpansionUncertainty")
    if len(set(expansions)) > 1:
        notes.append(Finding("qif-scales-differ"))
    return replace(
        machine,
        scales_cte=statistics.mean(expansions) if expansions else None,
        scales_cte_uncertainty=max(map(abs, uncertainties), default=None),
    )
