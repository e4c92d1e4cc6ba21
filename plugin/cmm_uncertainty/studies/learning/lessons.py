"""From exports to lessons, each with the record of where it came from."""

from __future__ import annotations

import hashlib
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from threadpoolctl import threadpool_limits

from cmm_formats.errors import InputError
from cmm_formats.inspection import Inspection
from cmm_formats.registry import file_bytes
from cmm_formats.results import Source

from ...evaluation.calibrated import points_behind
from ...evaluation.preparation import prepare
from ...results.inspection import annotate_inspection
from ...setup.learned import CalibratedValue, FormLesson, Record, RepeatLesson, WorkpieceLesson
from ...setup.loading import stated_machine
from ...setup.sections import Setup, listed
from ...sources.influences import Influences
from ...sources.learned import subject_of
from ...sources.signature.choice import SCAN_POINTS
from ...sources.thermal import strain_of
from ..calibrated import calibrate, load_certificate, refuse_repeats, value_in
from .repeat_runs import repeat_lesson
from .scans import signatures_of

VALID_DAYS = 365
# Beside an experiment, the model's U only serves as a check.
_TRIALS = 500


def unlearned(setup: Setup) -> Setup:
    """Lessons are drawn with all sources, and from the measurements alone."""
    return replace(setup, evaluation=replace(setup.evaluation, learned=None, sources=None))


def record_of(inspections: Sequence[Inspection], setup: Setup, valid_days: int = VALID_DAYS) -> Record:
    """Raises InputError if the inputs are not all of one design, or one is given twice or not vouched for."""
    sources = tuple(Source(each.path.name if each.path else None, each.format, each.sha256) for each in inspections)
    refuse_repeats(sources)
    for each in inspections:
        if each.cut_off or any(part.status == "invalid" for part in each.parts):
            problem = "is cut off" if each.cut_off else "holds a run that the CMM does not vouch for"
            raise InputError(problem, file=each.path, remedy="Leave it out, or export it again.")
    machine = stated_machine(setup) or next((each.machine for each in inspections if each.machine), None)
    subject = subject_of(setup, machine, (part for each in inspections for part in each.parts))
    for what, names in (("part numbers", subject.parts), ("revisions", subject.revisions)):
        if len(names) > 1:
            raise InputError(f"the inputs bear the {what} {', '.join(names)}", remedy="Learn each one by itself.")
    return Record(
        sources,
        datetime.now(UTC).isoformat(timespec="seconds"),
        subject.days[1].isoformat(),
        valid_days,
        " and ".join(subject.machines) or None,
        None if subject.mpe is None else str(subject.mpe),
        next(iter(subject.parts), None),
        next(iter(subject.revisions), None),
    )


def form_lesson(inspections: Sequence[Inspection], setup: Setup, record: Record) -> tuple[FormLesson, list[str]]:
    """The lesson, and what was passed over."""
    as_field = replace(setup, form=replace(setup.form, model="field", measurand="surface"))
    with threadpool_limits(1):
        signatures, notes = signatures_of(_parts(inspections, as_field))
    if not signatures:
        remedy = (
            f"{' '.join(notes)} Give exports of two parts or more, with {SCAN_POINTS} points or more on a feature. "
            "For runs of one part, add --repeat."
        )
        raise InputError("the inputs teach no form", remedy=remedy.strip())
    serials = [part.serial for each in inspections for part in each.parts if part.serial]
    if len(set(serials)) < len(serials):
        notes.append("Some parts bear one serial number. If they are one part, U will be too small: give each once.")
    return FormLesson(record, tuple(signatures)), notes


def runs_lesson(inspections: Sequence[Inspection], setup: Setup, record: Record) -> tuple[RepeatLesson, list[str]]:
    _one_machine(inspections)
    # A filter would hide the noise of a single point.
    runs = _parts([_unfiltered(each) for each in inspections], replace(setup, filter=()))
    lesson, notes = repeat_lesson([influences.model for _, influences in runs], record)
    if len(serials := {part.serial for each in inspections for part in each.parts if part.serial}) > 1:
        notes.append(f"The runs bear {len(serials)} serial numbers. All must be of one part.")
    return lesson, notes


def workpiece_lesson(
    inspections: Sequence[Inspection], setup: Setup, record: Record, path: Path
) -> tuple[WorkpieceLesson, list[str]]:
    """`path` is the certificate file."""
    _one_machine(inspections)
    certificate = load_certificate(path)
    quick = replace(unlearned(setup).evaluation, trials=_TRIALS, max_trials=_TRIALS)
    results = [annotate_inspection(each, replace(setup, evaluation=quick)) for each in inspections]
    calibration, values = calibrate(results, certificate), []
    pairs = zip(results, inspections, strict=True)
    runs = [run for result, each in pairs for run in zip(result.parts, each.parts, strict=True)]
    for certified, c in zip(certificate.characteristic, calibration.comparisons, strict=True):
        found = [(value, part) for result, part in runs if (value := value_in(result, certified))]
        first, part = found[0]
        values.append(
            CalibratedValue(
                certified.name, first.type, c.certified, c.n, c.b, c.u_cal, c.u_p, c.u_b, c.u_w,
                certified.workpiece_u_um is not None or certified.workpiece_u_deg is not None,
                statistics.median(value.bias or 0.0 for value, _ in found),
                points_behind(first.features, {feature.id: feature for feature in part.features}),
                certified.feature, certified.id, listed(certified.like),
                statistics.median(value.U or 0.0 for value, _ in found),
            )
        )  # fmt: skip
    source = Source(path.name, "certificate", hashlib.sha256(file_bytes(path)).hexdigest())
    record = replace(record, inputs=(*record.inputs, source))
    notes = [*calibration.notes, *(f"{c.name}: {note}" for c in calibration.comparisons for note in c.notes)]
    strain = statistics.median(strain_of(i.model, i.conditions.thermal).mean for _, i in _parts(inspections, setup))
    return WorkpieceLesson(record, certificate.title, tuple(values), calibration.assumptions, strain), notes


def _unfiltered(inspection: Inspection) -> Inspection:
    parts = (replace(p, features=tuple(replace(f, filter=None) for f in p.features)) for p in inspection.parts)
    return replace(inspection, parts=tuple(parts))


def _one_machine(inspections: Sequence[Inspection]) -> None:
    names = subject_of(Setup(), None, (part for each in inspections for part in each.parts)).machines
    if len(names) > 1:
        raise InputError(f"the runs are from the machines {', '.join(names)}", remedy="Learn each one by itself.")


def _parts(inspections: Sequence[Inspection], setup: Setup) -> Iterator[tuple[str, Influences]]:
    for each in inspections:
        prepared = prepare(unlearned(setup), each.parts, each.machine)
        for part in each.parts:
            name = each.path.name if each.path and len(each.parts) == 1 else f"part {part.serial or part.id}"
            yield name, prepared.influences_on(part)
