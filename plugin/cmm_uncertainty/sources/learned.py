"""What the shop has measured, put in place of the data sheet and the defaults: where it holds, and never in silence."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from statistics import NormalDist

import numpy as np

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import Machine, Part
from cmm_formats.text.decoding import fold

from ..setup.learned import FormLesson, Learned, LengthTest, Record, RepeatLesson, WorkpieceLesson, day_of
from ..setup.mpe import Mpe, parse_mpe
from ..setup.sections import Setup
from .conditions import Conditions, Instrument, stated_mpe
from .machine import virtual_machines

# Five lengths in seven directions.
FULL_TEST = 35


@dataclass(frozen=True)
class Subject:
    """What some parts, and the setup, say of where and when they were measured."""

    machines: tuple[str, ...]
    mpe: Mpe | None
    parts: tuple[str, ...]
    revisions: tuple[str, ...]
    #: The first and the last day. A part with no date counts as measured today.
    days: tuple[date, date]
    is_dated: bool


def subject_of(setup: Setup, machine: Machine | None, parts: Iterable[Part]) -> Subject:
    """The exports' own name for the machine outranks the setup's, which may have been copied from another."""
    parts, known = tuple(parts), machine or Machine()
    days = [day_of(part.measured_at) for part in parts]
    dated = [day or date.today() for day in days] or [date.today()]
    return Subject(
        _distinct(part.identity.machine for part in parts) or _distinct([setup.machine.name or known.name]),
        stated_mpe(setup, known),
        _distinct(part.identity.number for part in parts),
        _distinct(part.identity.revision for part in parts),
        (min(dated), max(dated)),
        all(days),
    )


def _distinct(names: Iterable[str | None]) -> tuple[str, ...]:
    return tuple({fold(name): name for name in names if name}.values())


def with_learned(conditions: Conditions, learned: Learned, subject: Subject, largest: float) -> Conditions:
    """`largest` is the size of the largest part."""
    if subject.is_dated:
        file = Finding("learned-file", file=learned.name, sha256=learned.sha256)
    else:
        today = str(subject.days[1])
        file = Finding("learned-file-for-undated-export", file=learned.name, sha256=learned.sha256, today=today)
    conditions = _assuming(conditions, "", file)
    if learned.repeat_runs is not None:
        conditions = _with_repeat_runs(conditions, learned.repeat_runs, subject)
    if learned.length_test is not None:
        conditions = _with_length_test(conditions, learned.length_test, subject, largest)
    if learned.form is not None:
        conditions = _with_form(conditions, learned.form, subject)
    if learned.workpiece is not None:
        conditions = _with_workpiece(conditions, learned.workpiece, subject)
    return conditions


def _assuming(conditions: Conditions, source: str, assumption: Finding) -> Conditions:
    assumed = [*conditions.assumptions.get(source, []), assumption]
    return replace(conditions, assumptions=conditions.assumptions | {source: assumed})


def _measured(conditions: Conditions, source: str, how: Finding) -> Conditions:
    return replace(_assuming(conditions, source, how), origins=conditions.origins | {source: "measured"})


def _noting(conditions: Conditions, note: Finding) -> Conditions:
    return replace(conditions, notes=(*conditions.notes, note))


def _other_name(learned: str | None, present: tuple[str, ...]) -> str | None:
    return next((name for name in present if learned is not None and fold(name) != fold(learned)), None)


def _other_machine(record: Record, subject: Subject) -> Finding | None:
    if record.mpe_e is not None and subject.mpe is not None and str(parse_mpe(record.mpe_e)) != str(subject.mpe):
        return Finding("learned-with-other-mpe", learned=record.mpe_e, present=str(subject.mpe))
    if name := _other_name(record.machine, subject.machines):
        return Finding("learned-on-other-machine", learned=record.machine, present=name)
    return None


def _other_design(record: Record, subject: Subject) -> Finding | None:
    if name := _other_name(record.part, subject.parts):
        return Finding("learned-on-other-part", learned=record.part, present=name)
    if name := _other_name(record.revision, subject.revisions):
        return Finding("learned-on-other-revision", learned=record.revision, present=name)
    return None


def _out_of_date(record: Record, subject: Subject) -> Finding | None:
    for day in subject.days:
        if abs(record.age(day)) > record.valid_days:
            measured_on, valid_days = record.measured_on, record.valid_days
            return Finding("learned-data-lapsed", measured_on=measured_on, valid_days=valid_days, day=str(day))
    return None


def _on_this_machine(conditions: Conditions, record: Record, subject: Subject) -> Conditions:
    if record.machine is not None and subject.machines:
        return conditions
    return _assuming(conditions, "", Finding("assumed-same-machine"))


def _with_repeat_runs(conditions: Conditions, lesson: RepeatLesson, subject: Subject) -> Conditions:
    if why := _other_machine(lesson.record, subject) or _out_of_date(lesson.record, subject):
        return _noting(conditions, Finding("repeat-runs-not-used", why=why))
    runs, used = Finding("repeat-runs", count=lesson.runs, day=lesson.record.measured_on), lesson.repeatability.used_um
    conditions = replace(
        conditions,
        instrument=replace(conditions.instrument, repeatability=used / 1e3),
        machine=replace(conditions.machine, repeatability_um=used),
        assumptions=conditions.assumptions | {"repeatability": []},
    )
    how = Finding("measured-repeatability", figure=Quantity(used, "µm"), runs=runs)
    conditions = _measured(_on_this_machine(conditions, lesson.record, subject), "repeatability", how)
    seen = [axis.used_um for axis in lesson.drift if axis is not None]
    drift = math.hypot(max(seen, default=0.0), lesson.steady_drift_um or 0.0)
    if not seen and lesson.steady_drift_um is None:
        return _assuming(conditions, "", Finding("drift-not-shown", runs=runs))
    if drift / 1e3 <= conditions.drift:
        return _assuming(conditions, "", Finding("drift-within-stated", runs=runs))
    unseen = tuple(axis for axis, found in zip("XYZ", lesson.drift, strict=True) if found is None)
    assumed = [Finding("assumed-drift-on-other-axes", axes=unseen)] if unseen else []
    shows_steady = lesson.steady_drift_um is not None
    assumed.append(Finding("assumed-run-time") if shows_steady else Finding("assumed-run-time-and-no-steady-drift"))
    how = Finding("measured-drift", drift=Quantity(drift, "µm"), runs=runs, assumed=tuple(assumed))
    return _measured(replace(conditions, drift=drift / 1e3), "drift", how)


def used_share(test: LengthTest, mpe: Mpe) -> float:
    """The greatest share of the MPE that any length used. A short table is raised to what a full one would show."""
    count, quantile = min(len(test.lengths_mm), FULL_TEST), NormalDist().inv_cdf
    shares = np.hypot(test.errors_um, test.U_um) / 1e3 / mpe.at(test.lengths_mm)
    return float(shares.max()) * quantile(1 - 0.5 / (FULL_TEST + 1)) / quantile(1 - 0.5 / (count + 1))


def machine_scale(test: LengthTest, instrument: Instrument, age: int) -> float:
    """The factor on the virtual machines with which this test would be a lucky one, since it tried few places.

    It returns evenly to 1, the data sheet, by the day on which the test lapses. A factor above 1 stays.
    """
    fresh = used_share(test, instrument.mpe) / min(virtual_machines(instrument).lucky_share, 1.0)
    return fresh + max(1 - fresh, 0) * min(age / test.record.valid_days, 1)


def _with_length_test(conditions: Conditions, test: LengthTest, subject: Subject, largest: float) -> Conditions:
    record, share = test.record, used_share(test, conditions.instrument.mpe)
    why = _other_machine(record, subject)
    if record.age(subject.days[0]) < 0:
        why = why or Finding("length-test-is-later", day=record.measured_on)
    if share <= 1:
        # A machine that failed its test does not get its data sheet back by waiting.
        why = why or _out_of_date(record, subject)
        if largest > (longest := max(test.lengths_mm)):
            why = why or Finding("length-test-too-short", longest=Quantity(longest), size=Quantity(largest))
    if why:
        return _noting(conditions, Finding("length-test-not-used", why=why))
    age = record.age(subject.days[1])
    scale = machine_scale(test, conditions.instrument, age)
    if share > 1:
        conditions = _noting(conditions, Finding("length-test-failed", mpe=str(conditions.instrument.mpe)))
    how = Finding("measured-machine", share=share, day=record.measured_on, age=age, scale=scale)
    return _measured(_on_this_machine(replace(conditions, machine_scale=scale), record, subject), "machine", how)


def _with_form(conditions: Conditions, lesson: FormLesson, subject: Subject) -> Conditions:
    record = lesson.record
    why = _other_design(record, subject)
    if conditions.form.model != "field" or not conditions.form.bears("form"):
        why = why or Finding("learned-form-needs-field-model")
    if why := why or _out_of_date(record, subject):
        return _noting(conditions, Finding("learned-form-not-used", why=why))
    if record.part is None or not subject.parts:
        conditions = _assuming(conditions, "form", Finding("assumed-same-design"))
    return replace(conditions, form_lesson=lesson)


def _with_workpiece(conditions: Conditions, lesson: WorkpieceLesson, subject: Subject) -> Conditions:
    why = _other_machine(lesson.record, subject) or _out_of_date(lesson.record, subject)
    if conditions.kept is not None:
        why = why or Finding("calibrated-workpiece-needs-all-sources")
    if why:
        return _noting(conditions, Finding("calibrated-workpiece-not-used", why=why))
    return replace(_on_this_machine(conditions, lesson.record, subject), workpiece=lesson)
