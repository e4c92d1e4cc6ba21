"""Work shared between the parts of one file.

Without points, a value's errors depend on its features' geometry and not on the last microns of it. So a value that
is all but the same as one on an earlier part takes that one's distribution of errors.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cmm_formats.inspection import FORM_TYPES, ORIENTATION_TYPES, SIZE_TYPES, Characteristic, DatumFrame

from ..core.estimates import Estimate
from ..geometry.pose import Array
from ..model.element import ALIGNMENT, Element, Layout
from ..sources.form.choice import expected_level, reported_form
from ..sources.influences import Influences
from ..sources.thermal import strain_of
from .features import moments
from .tasks import Task

_SHARED_TYPES = SIZE_TYPES | FORM_TYPES | ORIENTATION_TYPES | {"distance", "angle", "angle-between"}
# Alike means within this many mm in place, and this share in every size, form value and direction cosine.
_PLACE, _SHARE = 0.5, 0.02
# So many values' trials are kept, or a long file of unlike parts would fill the memory.
_MOST_KEPT = 2000


@dataclass
class LikeParts:
    _known: dict[Hashable, list[tuple[Array, Any]]] = field(default_factory=dict)
    _kept: int = 0

    def moments(self, element: Element, influences: Influences) -> tuple[Array, Array]:
        """The mean and covariance of a feature's errors: an earlier part's if that will do."""
        key, marks = _of_feature(element, influences)
        if (found := self._alike(key, marks)) is None:
            found = moments(element, influences)
            if key is not None:
                self._known.setdefault(key, []).append((marks, found))
        return found

    def has_met(self, fid: str, influences: Influences) -> bool:
        """Whether the errors of a like feature could be worked out on an earlier part."""
        return fid != ALIGNMENT and self._alike(*_of_feature(influences.model.elements[fid], influences)) is not None

    def find(self, task: Task, influences: Influences) -> Estimate | None:
        return self._alike(*_described(task, influences))

    def keep(self, task: Task, influences: Influences, found: Estimate) -> None:
        key, marks = _described(task, influences)
        if key is not None and self._kept < _MOST_KEPT:
            self._known.setdefault(key, []).append((marks, found))
            self._kept += 1

    def _alike(self, key: Hashable, marks: Array) -> Any:
        return next((found for known, found in self._known.get(key, ()) if np.abs(known - marks).max() <= 1), None)


def _of_feature(element: Element, influences: Influences) -> tuple[Hashable, Array]:
    if element.basis == "points" or element.bases:
        return None, np.zeros(0)
    key, marks = _of_features([element], influences)
    return key, np.concatenate([marks, element.anchor / _PLACE])


def _of_features(elements: list[Element], influences: Influences) -> tuple[Hashable, Array]:
    forms = [reported_form(element, influences.model) for element in elements]
    sizes = [form.value if form else 0.0 for form in forms]
    levels = [expected_level(element, influences.model, influences.levels) for element in elements]
    sizes += [each for level in levels for each in (level.typical, max(level.evidence)[0])]
    sizes += [size for e in elements for size in (*e.base.sizes[0], *(e.region.high - e.region.low))]
    places = [each for e in elements for each in (e.base.origin[0] / _PLACE, e.base.axes.ravel() / _SHARE)]
    places += [_where_probed(element.layout) for element in elements]
    features = tuple((e.feature.name, e.base.kind, len(e.layout), e.outward) for e in elements)
    conditions = influences.conditions
    key = features, strain_of(influences.model, conditions.thermal), conditions.process_changed
    return key, np.concatenate([_in_shares(sizes), *places])


def _where_probed(layout: Layout) -> Array:
    return np.r_[
        layout.local.mean(axis=0) / _PLACE, layout.local.std(axis=0) / _PLACE, layout.normals.mean(axis=0) / _SHARE
    ]


def _goes_by_direction(given: Characteristic) -> bool:
    """Whether a modelled value's errors depend on which way its feature is off, which the marks are too coarse for."""
    if given.type == "distance":
        return abs(given.value or 0.0) < 10 * _PLACE
    return given.type not in SIZE_TYPES | FORM_TYPES


def _in_shares(sizes: list[float]) -> Array:
    return np.log(np.abs(sizes) + 1e-9) / _SHARE


def _described(task: Task, influences: Influences) -> tuple[Hashable, Array]:
    """What must be equal, or None if the task is not to be shared; and what must be within 1."""
    given, model, measurand = task.characteristic, influences.model, task.measurand
    if measurand is None:
        return None, np.zeros(0)
    fids = sorted(measurand.inputs.all - {ALIGNMENT}, key=model.order.__getitem__)
    elements = [model.elements[fid] for fid in fids]
    probed = any(element.basis == "points" for element in elements)
    is_bare = task.basis == "value"
    is_modelled = task.audit is not None and bool(fids) and not _goes_by_direction(given)
    if probed or given.type not in _SHARED_TYPES or task.allowance is not None or not (is_bare or is_modelled):
        return None, np.zeros(0)
    features, marks = _of_features(elements, influences)
    values = [given.value or 0.0]
    if task.audit is None or is_bare:
        # A bare value's terms follow its size, so they need only be alike too.
        values += [figure for term in measurand.terms for figure in (term.u, term.mean)]
        how: Hashable = tuple((term.source, term.mean > 0, term.kurtosis) for term in measurand.terms)
    else:
        values += [] if measurand.inputs.surfaces else [task.audit.value]
        how = task.audit.procedure, tuple((term.source, term.u) for term in measurand.terms)
    frame = DatumFrame(tuple(replace(datum, features=()) for datum in given.frame.datums))
    callout = replace(given, id="", value=None, status=None, bonus=None, bonuses=(), features=(), frame=frame, notes=())
    callout = replace(callout, extremes=None, unread=(), invalid=None, mismatch=None)
    toleranced = tuple(model.features[fid].name for fid in model.members(given.features))
    return (callout, toleranced, how, features), np.concatenate([marks, _in_shares(values)])
