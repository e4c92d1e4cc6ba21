"""What a result says of the learned form: where it was used, where not, and where the process has changed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from cmm_formats.results import CharacteristicResult, PartResult
from cmm_formats.text.decoding import fold

from ..characteristics.form import WHOLE_SURFACE
from ..geometry.shapes import SHAPES
from ..model.element import ALIGNMENT, FAILURES
from ..setup.learned import Signature
from ..sources.influences import Influences
from ..sources.signature.change import whole_part_changed
from ..sources.signature.choice import OF_A_CHANGED_PART, SignatureUse
from .task import Task

_MOST_NAMES = 12

#: For form values without features, by their index: the name of the learned feature, and what came of its signature.
OfValues = dict[int, tuple[str, SignatureUse]]


def checked(influences: Influences) -> Influences:
    """The same; or without any learned form, if the part as a whole disagrees with it."""
    conditions = influences.conditions
    if conditions.form_lesson is None or not _together_changed(_findings(influences).values()):
        return influences
    return Influences(influences.model, replace(conditions, process_changed=True), influences.levels)


def _together_changed(findings: Iterable[SignatureUse]) -> bool:
    return whole_part_changed(each.reshaped for each in findings if each.reshaped is not None)


def with_signatures(tasks: list[Task], influences: Influences) -> tuple[list[Task], OfValues]:
    """The tasks, with a signature's term in place of the value budget's for the form."""
    matched = {index: each for index, task in enumerate(tasks) if (each := _signature_of_value(task, influences))}
    if not matched:
        return tasks, {}
    from ..sources.signature.values import missed_form

    model, conditions = influences.model, influences.conditions
    found = {i: missed_form(tasks[i].characteristic, each, model, conditions.instrument) for i, each in matched.items()}
    if conditions.process_changed or _together_changed(finding for finding, _ in found.values()):
        found = dict.fromkeys(found, (OF_A_CHANGED_PART, None))
    tasks = list(tasks)
    for index, (_, term) in found.items():
        if term is not None and (measurand := tasks[index].measurand) is not None:
            terms = (*(each for each in measurand.terms if each.source != "form"), term)
            tasks[index] = replace(tasks[index], measurand=replace(measurand, terms=terms))
    return tasks, {index: (matched[index].name, finding) for index, (finding, _) in found.items()}


def _signature_of_value(task: Task, influences: Influences) -> Signature | None:
    """One whose name, or whose value's name, this value gives. A feature that the file describes has had its turn."""
    given, conditions, model = task.characteristic, influences.conditions, influences.model
    if conditions.form_lesson is None or not conditions.keeps("form") or task.basis != "value" or not given.value:
        return None
    if given.gauge is not None or given.zone == "diametral" or any(fid in model.elements for fid in given.features):
        return None
    names = [fold(model.features[fid].name) for fid in given.features if fid in model.features]
    names += [fold(name) for name, _ in given.named_features]
    found = [
        each
        for each in conditions.form_lesson.signatures
        if SHAPES[each.kind].name == WHOLE_SURFACE.get(given.type)
        and (set(names) == {fold(each.name)} if names else fold(given.name) in map(fold, each.characteristics))
    ]
    return found[0] if len(found) == 1 else None


def with_findings(
    result: PartResult, tasks: list[Task], of_values: OfValues, influences: Influences
) -> tuple[PartResult, list[str]]:
    """The result with its notes and flags, and what was assumed."""
    lesson = influences.conditions.form_lesson
    if lesson is None or not influences.conditions.keeps("form"):
        return result, []
    findings = _findings(influences)
    features = tuple(
        replace(f, notes=(*f.notes, findings[f.id].words)) if f.id in findings else f for f in result.features
    )
    values = tuple(
        _of_value(value, of_values[index][1]) if index in of_values else _with_change(value, tasks[index], influences)
        for index, value in enumerate(result.characteristics)
    )
    named = [*((influences.model.features[fid].name, each) for fid, each in findings.items()), *of_values.values()]
    used, changed = ([name for name, each in named if each.outcome == outcome] for outcome in ("used", "changed"))
    notes = [f"{name}: {each.words}" for name, each in named if each.outcome == "unfit"]
    if changed:
        notes.append(
            f"Changed process: the form of {_listed(changed)} disagrees with what was learned, so the generic model "
            "was used. Check the tool and the clamping; if the change is to stay, scan new parts."
        )
    if rescaled := [name for name, each in named if each.rescaled]:
        notes.append(
            f"Changed process: the form of {_listed(rescaled)} is much larger or smaller than what was learned. It is "
            "taken to have kept its shape. Check the tool and the clamping; if the change is to stay, scan new parts."
        )
    present = {fold(name) for name, _ in named}
    if absent := [each.name for each in lesson.signatures if fold(each.name) not in present]:
        notes.append(f"The learned form of {_listed(absent)} was not used: nothing in the file matches it.")
    assumed = [
        f"Measured: the form of {_listed(used)} starts from parts scanned up to {lesson.record.measured_on}. This "
        "part was made and clamped as they were, as far as its points or form values can show."
    ] * bool(used)
    return replace(result, features=features, characteristics=values, notes=(*result.notes, *notes)), assumed


def _findings(influences: Influences) -> dict[str, SignatureUse]:
    found = {}
    for fid, element in influences.model.elements.items():
        try:
            if not element.bases and (finding := influences[fid].signature) is not None:
                found[fid] = finding
        except FAILURES:
            continue
    return found


def changed_features(task: Task, influences: Influences) -> list[str]:
    """The names of those that a value rests on: its own and its datums', and not those that only align the part."""
    model, used = influences.model, task.measurand.inputs.all - {ALIGNMENT} if task.measurand else set()
    aligning = {fid for fids in model.alignment[0] for fid in fids} - model.own_features(task.characteristic)
    found = ((fid, influences[fid].signature) for fid in sorted(used - aligning, key=model.order.__getitem__))
    return [model.features[fid].name for fid, finding in found if finding and finding.flagged]


def _with_change(value: CharacteristicResult, task: Task, influences: Influences) -> CharacteristicResult:
    if not (changed := changed_features(task, influences)):
        return value
    note = f"The form of {_listed(changed)} disagrees with what was learned: the process may have changed."
    return replace(value, notes=(*value.notes, note), flags=(*value.flags, "changed-process"))


def _of_value(value: CharacteristicResult, finding: SignatureUse) -> CharacteristicResult:
    value = replace(value, flags=(*value.flags, "changed-process")) if finding.flagged else value
    if finding.outcome == "changed":
        return replace(value, notes=(*value.notes, finding.words))
    if finding.outcome == "unfit" or value.basis == "calibrated":
        return value
    budget = tuple(replace(line, origin="measured") if line.source == "form" else line for line in value.budget)
    return replace(value, notes=(*value.notes, finding.words), budget=budget)


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + f" and {more} more" * (more > 0)
