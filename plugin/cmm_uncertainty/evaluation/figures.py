"""A characteristic's result: what the file says, and the figures of its uncertainty."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from cmm_formats.inspection import FORM_TYPES, ZONE_TYPES, Characteristic, Limits
from cmm_formats.results import CharacteristicResult, Contribution, Histogram

from ..core.distributions import Distribution, Sampled, Student
from ..propagation.measurand import Propagated
from .task import Task, is_a_width

_BINS = 32
# In mm and radians: a standard uncertainty below this is the dust of arithmetic.
DUST = {"length": 1e-5, "angle": 1e-7}


def bare_result(task: Task, notes: tuple[str, ...] = ()) -> CharacteristicResult:
    """What the file says and what the audit found, with no uncertainty."""
    given, audit = task.characteristic, task.audit
    checked = audit is not None and (audit.reproduced is not None or given.compute)
    return CharacteristicResult(
        given.id,
        given.name,
        given.type,
        None if given.quantity == "other" else "deg" if given.quantity == "angle" else "mm",
        task.basis,
        reported=in_unit(given.value, given),
        recomputed=audit.value * _scale(given) if audit and checked else None,
        reproduced=audit.reproduced if audit else None,
        flags=("not-reproduced",) if audit and audit.reproduced is False else (),
        limits=limits_in_unit(given.limits, given),
        notes=(*given.notes, *task.notes, *notes),
        nominal=in_unit(given.nominal, given),
        cmm_status=given.status,
        features=given.features,
        datums=tuple(
            datum.label + {"mmc": "(M)", "lmc": "(L)", None: ""}[datum.modifier] for datum in given.frame.datums
        ),
        evaluation=task.evaluation,
        extremes=limits_in_unit(given.extremes, given),
        balloon=given.balloon,
        gauge=given.gauge,
    )


def placeholder_result(task: Task, sibling: CharacteristicResult) -> CharacteristicResult:
    if sibling.U is None or task.characteristic.value is None:
        note = f"As a placeholder for measurement {sibling.id} it has no decision."
        return replace(bare_result(task, (note,)), basis="none", flags=("placeholder",))
    note = f"As a placeholder it has the uncertainty of measurement {sibling.id}, and no decision."
    bare = bare_result(replace(task, basis=sibling.basis), (note,))
    assert bare.reported is not None
    interval = (bare.reported - sibling.U, bare.reported + sibling.U)
    if task.characteristic.type in ZONE_TYPES:
        interval = (max(interval[0], 0.0), interval[1])
    figures = {name: getattr(sibling, name) for name in ("method", "u", "k", "U", "budget")}
    return replace(bare, interval=interval, bias=0.0, flags=("placeholder",), **figures)


def full_result(task: Task, found: Propagated, coverage: float) -> CharacteristicResult:
    given, correction, scale = task.characteristic, found.correction, _scale(task.characteristic)
    value, expanded = given.value or 0.0, correction.half_width(coverage)
    budget = sorted(
        (Contribution(s, u * scale) for s, u in found.budget.items() if u > 1e-6 * found.u), key=lambda c: -c.u
    )
    finite = isinstance(correction, Student) and math.isfinite(correction.freedom)
    low, high = _interval(value, correction, coverage, given)
    return replace(
        bare_result(
            task,
            (*found.notes, "None of the sources that were kept acts on it.") if is_exact(task, found) else found.notes,
        ),
        method=found.method,
        u=found.u * scale,
        k=expanded / found.u if found.u > 1e-13 else None,
        U=expanded * scale,
        interval=(low * scale, high * scale),
        bias=-correction.mean * scale + 0.0,
        budget=tuple(budget),
        degrees_of_freedom=correction.freedom if finite and isinstance(correction, Student) else None,
        trials=found.trials,
        failed_trials=found.failed,
        distribution=_histogram(value, correction, scale, is_a_width(given)),
    )


def is_exact(task: Task, found: Propagated) -> bool:
    """Whether no error moves the value, as with a datum's own coordinate."""
    return found.u < DUST[task.characteristic.quantity]


def _interval(value: float, correction: Distribution, coverage: float, given: Characteristic) -> tuple[float, float]:
    """Probabilistically symmetric. A zone's distribution is skewed, so its interval is the shortest; or from zero,
    where the distribution comes near to it.

    Errors in two directions seldom cancel, so trials put a zone with datums too far from zero. For its lower end they
    are weighed as if each size of zone were as likely beforehand, and not each place of the feature.
    """
    tail, is_zone = (1 - coverage) / 2, is_a_width(given)
    if is_zone and isinstance(correction, Sampled):
        tails = np.linspace(0.1, 1, 10) * tail
        tail = min(tails, key=lambda each: correction.quantile(each + coverage) - correction.quantile(each))
    low, high = value + correction.quantile(tail), value + correction.quantile(tail + coverage)
    if is_zone and given.type not in FORM_TYPES and low > 0 and isinstance(correction, Sampled):
        low = value + correction.quantile_by_size(tail, value)
    if is_zone and low < (value + correction.quantile(0.5)) / 3:
        return 0.0, max(value + correction.quantile(coverage), 0.0)
    return low, high


def _histogram(value: float, correction: Distribution, scale: float, is_zone: bool) -> Histogram | None:
    low, high = correction.quantile(0.002), correction.quantile(0.995)
    low = max(low, -value) if is_zone else low
    if high - low < 1e-13:
        return None
    chances = np.diff(correction.below(np.linspace(low - 1e-15, high, _BINS + 1)))
    return Histogram((value + low) * scale, (value + high) * scale, tuple(np.round(chances, 4).tolist()))


def _scale(given: Characteristic) -> float:
    return math.degrees(1) if given.quantity == "angle" else 1.0


def in_unit(value: float | None, given: Characteristic) -> float | None:
    # Degrees that went to radians and back should read as they did in the file.
    return value if value is None or given.quantity != "angle" else round(math.degrees(1) * value, 12)


def limits_in_unit(limits: Limits | None, given: Characteristic) -> Limits | None:
    return None if limits is None else (in_unit(limits[0], given), in_unit(limits[1], given))
