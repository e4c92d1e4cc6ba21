"""What a learned file does to U, shown on one of the parts that taught it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from cmm_formats.inspection import Feature, Inspection, Part
from cmm_formats.results import CharacteristicResult
from cmm_formats.text.decoding import fold

from ...model.element import FAILURES
from ...model.patterns import DEFAULT_COUNTS, pattern_for
from ...model.probed import fitted_element
from ...results.inspection import annotate_inspection, lack_of_values
from ...setup.learned import Learned
from ...setup.sections import Setup
from ..planning.probing import relaid, with_count
from .lessons import unlearned

MOST_VALUES, _TRIALS = 40, 2000


@dataclass(frozen=True)
class Effect:
    #: Each value without the learned file, and with it.
    values: tuple[tuple[CharacteristicResult, CharacteristicResult], ...]
    #: What of the file did not hold for this part.
    notes: tuple[str, ...]


def effect_of(learned: Learned, path: Path, inspection: Inspection, setup: Setup, thinned: bool) -> Effect:
    """On the inspection's last part, as of the newest lesson. `path` is where `learned` was written.

    With `thinned`, the features that have a signature keep only the points of a usual pattern.
    """
    part = replace(inspection.parts[-1], measured_at=max(lesson.record.measured_on for lesson in learned.lessons))
    if thinned and learned.form is not None:
        part = _thinned(part, {fold(signature.name) for signature in learned.form.signatures}, setup)
    example = replace(inspection, parts=(replace(part, characteristics=part.characteristics[:MOST_VALUES]),))
    if lack_of_values(example):
        return Effect((), ())
    quick = replace(unlearned(setup).evaluation, trials=_TRIALS, max_trials=_TRIALS, budgets=False)
    before, after = (
        annotate_inspection(example, replace(setup, evaluation=replace(quick, learned=name)))
        for name in (None, str(path))
    )
    pairs = zip(before.parts[0].characteristics, after.parts[0].characteristics, strict=True)
    notes = tuple(note for note in after.notes if note not in before.notes)
    return Effect(tuple((old, new) for old, new in pairs if old.U and new.U), notes)


def _thinned(part: Part, names: set[str], setup: Setup) -> Part:
    features = tuple(_sparse(f, setup) if fold(f.name) in names else f for f in part.features)
    changed = {new.id for new, old in zip(features, part.features, strict=True) if new is not old}
    values = tuple(
        replace(c, value=None, compute=True, status=None, extremes=None, mismatch=None)
        if changed.intersection(c.features)
        else c
        for c in part.characteristics
    )
    return replace(part, features=features, characteristics=values)


def _sparse(feature: Feature, setup: Setup) -> Feature:
    """The feature with those of its points that lie nearest an even pattern, of the setup's count or the default."""
    points = feature.points
    if points is None:
        return feature
    try:
        scanned = fitted_element(feature, points)
        count = pattern_for(feature, setup.pattern).count or DEFAULT_COUNTS[feature.type]
        rows = np.unique(KDTree(scanned.points).query(relaid(scanned, with_count(scanned, count)).points)[1])
    except FAILURES:
        return feature
    return replace(feature, points=points.take(rows), whole_set=None, n_points=None, sigma=None, form=None, filter=None)
