"""What the shop has measured, put in place of the data sheet and the defaults: where it holds, and never in silence."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from statistics import NormalDist

import numpy as np

from cmm_formats.inspection import Machine, Part
from cmm_formats.text.decoding import fold

from ..setup.learned import FormLesson, Learned, LengthTest, Record, RepeatLesson, WorkpieceLesson, day_of
from ..setup.mpe import Mpe, parse_mpe
from ..setup.sections import Setup
from .conditions import Conditions, Instrument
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
    mpe = Mpe(known.mpe_constant, known.mpe_slope, known.mpe_cap or math.inf) if known.mpe_constant else None
    days = [day_of(part.measured_at) for part in parts]
    dated = [day or date.today() for day in days] or [date.today()]
    return Subject(
        _distinct(part.identity.machine for part in parts) or _distinct([setup.machine.name or known.name]),
        mpe if setup.machine.mpe_e is None else parse_mpe(str(setup.machine.mpe_e)),
        _distinct(part.identity.number for part in parts),
        _distinct(part.identity.revision for part in parts),
        (min(dated), max(dated)),
        all(days),
    )


def _distinct(names: Iterable[str | None]) -> tuple[str, ...]:
    return tuple({fold(name): name for name in names if name}.values())


def with_learned(conditions: Conditions, learned: Learned, subject: Subject, largest: float) -> Conditions:
    """`largest` is the size of the largest part."""
    today = "" if subject.is_dated else f" The export bears no date, so it is taken as of today, {subject.days[1]}."
    conditions = _saying(conditions, "", f"Learned data is from {learned.name}, SHA-256 {learned.sha256}.{today}")
    if learned.repeat_runs is not None:
        conditions = _with_repeat_runs(conditions, learned.repeat_runs, subject)
    if learned.length_test is not None:
        conditions = _with_length_test(conditions, learned.length_test, subject, largest)
    if learned.form is not None:
        conditions = _with_form(conditions, learned.form, subject)
    if learned.workpiece is not None:
        conditions = _with_workpiece(conditions, learned.workpiece, subject)
    return conditions


def _saying(conditions: Conditions, source: str, *sentences: str, anew: bool = False) -> Conditions:
    earlier = [] if anew else conditions.assumptions.get(source, [])
    return replace(conditions, assumptions=conditions.assumptions | {source: [*earlier, *sentences]})


def _measured(conditions: Conditions, source: str) -> Conditions:
    return replace(conditions, origins=conditions.origins | {source: "measured"})


def _unused(conditions: Conditions, what: str, why: str) -> Conditions:
    return replace(conditions, notes=(*conditions.notes, f"The learned {what} was not used: {why}."))


def _other(what: str, learned: str | None, present: tuple[str, ...]) -> str | None:
    others = [name for name in present if learned is not None and fold(name) != fold(learned)]
    return f"it is of {what} '{learned}', and this is '{others[0]}'" if others else None


def _other_machine(record: Record, subject: Subject) -> str | None:
    if record.mpe_e is not None and subject.mpe is not None and str(parse_mpe(record.mpe_e)) != str(subject.mpe):
        return f"it is of a machine with MPE_E = {record.mpe_e} µm, and this one has {subject.mpe} µm"
    return _other("the machine", record.machine, subject.machines)


def _out_of_date(record: Record, subject: Subject) -> str | None:
    for day in subject.days:
        if abs(record.age(day)) > record.valid_days:
            held = f"it was measured on {record.measured_on} and holds for {record.valid_days} days"
            return f"{held}, and this is of {day}. Learn it again"
    return None


def _on_this_machine(conditions: Conditions, record: Record, subject: Subject) -> Conditions:
    if record.machine is not None and subject.machines:
        return conditions
    words = "No name shows that this is the machine on which the data was learned; it is taken to be ([machine] name)."
    return _saying(conditions, "", words)


def _with_repeat_runs(conditions: Conditions, lesson: RepeatLesson, subject: Subject) -> Conditions:
    if why := _other_machine(lesson.record, subject) or _out_of_date(lesson.record, subject):
        return _unused(conditions, "result of the repeat runs", why)
    runs, used = f"{lesson.runs} repeat runs on {lesson.record.measured_on}", lesson.repeatability.used_um
    conditions = replace(
        _on_this_machine(conditions, lesson.record, subject),
        instrument=replace(conditions.instrument, repeatability=used / 1e3),
        machine=replace(conditions.machine, repeatability_um=used),
    )
    words = f"Measured: the repeatability of one point is {used:.2g} µm, from {runs}. Styli and speeds are as then."
    conditions = _measured(_saying(conditions, "repeatability", words, anew=True), "repeatability")
    seen = [axis.used_um for axis in lesson.drift if axis is not None]
    drift = math.hypot(max(seen, default=0.0), lesson.steady_drift_um or 0.0)
    if not seen and lesson.steady_drift_um is None:
        return _saying(conditions, "", f"The {runs} could not show the drift ([machine] drift_um).")
    if drift / 1e3 <= conditions.drift:
        return _saying(conditions, "", f"The {runs} showed no more drift than the setup states ([machine] drift_um).")
    steady = ", and no drift is the same in every run" * (lesson.steady_drift_um is None)
    unseen = " and ".join(axis for axis, found in zip("XYZ", lesson.drift, strict=True) if found is None)
    unseen = f" It is taken to be no more along {unseen}, which they could not show." * bool(unseen)
    words = (
        f"Measured: the drift over a run has u = {drift:.2g} µm, on the worst axis of {runs}.{unseen} "
        f"This run lasts no longer than those{steady} ([machine] drift_um)."
    )
    return _measured(_saying(replace(conditions, drift=drift / 1e3), "drift", words), "drift")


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
        why = why or f"it is of {record.measured_on}, after this measurement, and the machine may have been adjusted"
    if share <= 1:
        # A machine that failed its test does not get its data sheet back by waiting.
        why = why or _out_of_date(record, subject)
        if largest > max(test.lengths_mm):
            why = why or f"its longest length is {max(test.lengths_mm):.0f} mm, and the part is {largest:.0f} mm across"
    if why:
        return _unused(conditions, "length test", why)
    age = record.age(subject.days[1])
    scale = machine_scale(test, conditions.instrument, age)
    words = (
        f"Measured: the machine used {share:.0%} of its MPE in the length test of {record.measured_on}. {age} days "
        f"later its errors are taken as {scale:.0%} of those of one that just meets the data sheet. It has not been "
        "moved, struck or adjusted since."
    )
    failed = f"The machine did not keep to MPE_E = {conditions.instrument.mpe} µm in its last length test."
    conditions = replace(conditions, machine_scale=scale, notes=(*conditions.notes, *[failed] * (share > 1)))
    return _measured(_saying(_on_this_machine(conditions, record, subject), "machine", words), "machine")


def _with_form(conditions: Conditions, lesson: FormLesson, subject: Subject) -> Conditions:
    record = lesson.record
    why = _other("the part", record.part, subject.parts) or _other("revision", record.revision, subject.revisions)
    if conditions.form.model != "field" or not conditions.form.bears("form"):
        why = why or 'it needs [form] model = "field" and measurand = "surface"'
    if why := why or _out_of_date(record, subject):
        return _unused(conditions, "form", why)
    if record.part is None or not subject.parts:
        words = "No part number shows that the form was learned on this design; features match by name and place."
        conditions = _saying(conditions, "form", words)
    return replace(conditions, form_lesson=lesson)


def _with_workpiece(conditions: Conditions, lesson: WorkpieceLesson, subject: Subject) -> Conditions:
    why = _other_machine(lesson.record, subject) or _out_of_date(lesson.record, subject)
    if conditions.kept is not None:
        why = why or "its U holds all sources, and only some were asked for (--sources)"
    if why:
        return _unused(conditions, "U of the calibrated workpiece", why)
    return replace(_on_this_machine(conditions, lesson.record, subject), workpiece=lesson)
