"""Values that were evaluated through a filter of their own: one that the file states, or one that the audit finds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from cmm_formats.inspection import Characteristic, Filter

from ..model.filtering import ROUND, in_words
from ..sources.influences import Influences
from .task import Task
from .tasks import Modeller

#: The usual cut-offs, likeliest first: undulations a turn on round features, and wavelengths in mm on others.
USUAL_UPR, USUAL_MM = (50, 15, 150, 500), (2.5, 0.8, 8.0, 0.25)
_USUAL_OUTLIERS = 3.0
_FEWEST_POINTS = 50
# Software differs in how it cuts the weights short and treats the ends, which moves a value by up to this share.
_NEAR = 0.03


class Filters:
    """Sets each value's task on the part as that value's filter shows it."""

    def __init__(self, plain: Modeller, predicting: bool) -> None:
        self._plain, self._model, self._predicting = plain, plain.influences.model, predicting
        self._known: dict[tuple[tuple[str, ...], Filter], Modeller] = {}

    def task(self, characteristic: Characteristic) -> tuple[Task, Modeller]:
        task, modeller = self._reproducing(characteristic)
        elements = modeller.influences.model.elements
        used = (elements[fid].filter for fid in self._probed(characteristic) if fid in elements)
        words = dict.fromkeys(in_words(each) for each in used if each is not None and task.audit is not None)
        return replace(task, evaluation=", ".join(filter(None, [task.evaluation, *words])) or None), modeller

    def _reproducing(self, characteristic: Characteristic) -> tuple[Task, Modeller]:
        modeller = self._through(characteristic, characteristic.filter)
        stated = modeller.task(characteristic)
        if stated.audit is None or stated.audit.reproduced is not False:
            return stated, modeller
        missed = []
        for setting in self._usual(characteristic):
            other = self._through(characteristic, setting)
            audit = other.audit(characteristic)
            if audit is not None and audit.reproduced:
                return _found(other.task(characteristic), setting, stated.audit.value), other
            if audit is not None:
                missed.append((abs(audit.value - (characteristic.value or 0)), audit.value, in_words(setting)))
        gap, value, words = min(missed, default=(0.0, 0.0, ""))
        if words and gap < min(_NEAR * abs(value), abs(stated.audit.value - (characteristic.value or 0)) / 3):
            cause = f"A filter may be the cause: {words} gives {value:.7f} mm. If it was used, state it ([[filter]])."
            stated = replace(stated, notes=(*stated.notes, cause))
        return stated, modeller

    def _probed(self, characteristic: Characteristic) -> tuple[str, ...]:
        elements = (self._model.elements.get(fid) for fid in self._model.members(characteristic.features))
        return tuple(e.feature.id for e in elements if e and e.basis == "points" and not e.bases and not e.is_freeform)

    def _usual(self, characteristic: Characteristic) -> Iterator[Filter]:
        elements = [self._model.elements[fid] for fid in self._probed(characteristic)]
        if characteristic.quantity != "length" or not any(len(e.layout) >= _FEWEST_POINTS for e in elements):
            return
        is_round = all(element.shape.name in ROUND for element in elements)
        cut_offs = (
            [Filter(upr=each) for each in USUAL_UPR] if is_round else [Filter(wavelength=each) for each in USUAL_MM]
        )
        # Points that were exported after filtering need none, whatever was stated.
        yield from [Filter()] * bool(characteristic.filter or any(element.filter for element in elements))
        yield from cut_offs
        yield from (replace(each, outliers=_USUAL_OUTLIERS) for each in (Filter(), *cut_offs))

    def _through(self, characteristic: Characteristic, setting: Filter | None) -> Modeller:
        if setting is None or not (fids := self._probed(characteristic)):
            return self._plain
        if (fids, setting) not in self._known:
            plain = self._plain.influences
            if len(self._known) > 20:
                self._known.clear()
            influences = Influences(self._model.filtered(fids, setting), plain.conditions, plain.levels)
            self._known[fids, setting] = Modeller(influences, self._predicting)
        return self._known[fids, setting]


def _found(task: Task, setting: Filter, as_stated: float) -> Task:
    """Nobody said that the drawing allows this filter, so the value without it must conform too."""
    note = (
        f"The reported value follows from the points with: {in_words(setting)}. Nothing states that, and without it "
        f"they give {as_stated:.6g} mm. If the drawing allows it, state it ([[filter]])."
    )
    return replace(task, unfiltered=as_stated, notes=(*task.notes, note))
