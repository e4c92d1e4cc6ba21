"""The U that a measurement will have, from a plan, a program or an earlier result."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from threadpoolctl import threadpool_limits

from cmm_formats.errors import InputError, suggestion
from cmm_formats.findings import Finding
from cmm_formats.inspection import Inspection
from cmm_formats.results import CharacteristicResult, Result

from ...audit.auditor import FAILURES
from ...model.patterns import MOST_POINTS, pattern_for
from ...results.inspection import annotate_inspection
from ...setup.sections import Setup, matches
from .advice import in_doubt
from .probing import can_be_reprobed, with_count
from .remedies import PointsNeeded, Remedy, points_needed, tried_remedies
from .study import Change, Study


@dataclass(frozen=True)
class Forecast:
    """One characteristic as it will be measured, and what was tried for it."""

    value: CharacteristicResult
    #: The number of points on each of its features.
    counts: tuple[int, ...]
    #: None where none were tried.
    remedies: tuple[Remedy, ...] | None = None
    points: PointsNeeded | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    #: Of one part. Its values and decisions are predictions, and no record of a measurement.
    result: Result
    forecasts: tuple[Forecast, ...]
    notes: tuple[str, ...]


def plan(
    inspection: Inspection,
    setup: Setup,
    *,
    part: str | None = None,
    names: Sequence[str] = (),
    targets: Mapping[str, float] | None = None,
    advice: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Plan:
    """Remedies are tried for the characteristics in `names`, else for those in doubt. `targets` are U by unit."""
    inspection, notes = _one_part(inspection, part)
    _check_names(inspection, names)
    with threadpool_limits(1):
        result = annotate_inspection(inspection, setup, predicting=True)
        study = Study(inspection, 0, setup)
        notes += _adopt_stated_patterns(study, inspection)
        values, forecasts = result.parts[0].characteristics, []
        for index, value in enumerate(values):
            is_asked_for = not names or matches(value.name, tuple(names)) or value.id in names
            if not is_asked_for or "placeholder" in value.flags:
                continue
            value = _as_adopted(study, index, value)
            elements = [] if value.basis in ("value", "none") else study.influences.model.members(value.features)
            forecast = Forecast(
                value, tuple(len(study.element(fid).layout) for fid in elements if not study.element(fid).bases)
            )
            if value.U and value.basis != "calibrated":
                doubt = "large-uncertainty" in value.flags if inspection.is_plan else in_doubt(value)
                if advice and (names or doubt):
                    forecast = replace(forecast, remedies=tuple(tried_remedies(study, index)))
                if target := (targets or {}).get(value.unit or ""):
                    forecast = replace(forecast, points=points_needed(study, index, value, target))
            forecasts.append(forecast)
            if progress:
                progress(index + 1, len(values))
    return Plan(result, tuple(forecasts), tuple(notes))


def _one_part(inspection: Inspection, name: str | None) -> tuple[Inspection, list[str]]:
    """The part, with every length and angle that has no value marked as ours to predict."""
    labels = [part.serial or part.id for part in inspection.parts]
    chosen = [part for part in inspection.parts if name in (None, part.id, part.serial)]
    if not chosen:
        raise InputError(f"has no part '{name}'", file=inspection.path, remedy=suggestion(name or "", labels))
    part = chosen[0]
    marked = tuple(replace(c, compute=True) if c.value is None else c for c in part.characteristics)
    if not any(c.quantity != "other" for c in marked):
        remedy = "Give a file with tolerances, or define some under [[characteristic]] in the setup."
        raise InputError("has no length or angle to predict U for", file=inspection.path, remedy=remedy)
    note = f"Of the file's {len(labels)} parts, this is {part.serial or part.id} (--part)."
    notes = [note] if len(labels) > 1 else []
    if inspection.is_plan:
        notes.append("Sizes and places are taken at their nominals, and zones other than form at half their tolerance.")
    return replace(inspection, parts=(replace(part, characteristics=marked),)), notes


def _check_names(inspection: Inspection, names: Sequence[str]) -> None:
    known = inspection.parts[0].characteristics
    for name in names:
        if not any(matches(c.name, name) or c.id == name for c in known):
            remedy = suggestion(name, dict.fromkeys(c.name for c in known))
            raise InputError(f"has no characteristic '{name}'", file=inspection.path, remedy=remedy)


def _adopt_stated_patterns(study: Study, inspection: Inspection) -> list[str]:
    """In a plan, unlike a result, a [[pattern]] outranks the points that a feature was probed with."""
    changed, notes = {}, []
    for fid, element in study.influences.model.elements.items():
        stated = pattern_for(element.feature, study.setup.pattern)
        if element.basis == "points" and can_be_reprobed(element) and (stated.count or stated.arc_deg or stated.levels):
            now = with_count(element, stated.count or len(element.layout))
            changed[fid] = replace(now, arc_deg=stated.arc_deg or now.arc_deg, levels=stated.levels or now.levels)
    if any((pattern.count or 0) > MOST_POINTS for pattern in study.setup.pattern):
        notes.append(f"A pattern of more than {MOST_POINTS} points is taken to have {MOST_POINTS}.")
    if changed:
        try:
            study.adopt(changed)
        except FAILURES as error:
            raise InputError(str(error), file=inspection.path, place="[[pattern]]") from None
        names = ", ".join(feature.name for feature in study.part.features if feature.id in changed)
        notes.append(f"The setup's [[pattern]] replaces the points of {names}; the form that they showed is kept.")
    return notes


def _as_adopted(study: Study, index: int, value: CharacteristicResult) -> CharacteristicResult:
    if value.U is None or not study.adopted:
        return value
    if not any(e.feature.id in study.adopted for elements in study.features_of(index) for e in elements):
        return value
    lost = (Finding("pattern-not-evaluable"),)
    nothing = CharacteristicResult(
        value.id, value.name, value.type, value.unit, "none", notes=lost, balloon=value.balloon
    )
    return study.predict(index, Change()) or nothing
