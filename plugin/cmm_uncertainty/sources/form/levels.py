"""How much form a feature is expected to have, before its own points are seen."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import FORM_TYPES, Characteristic, Feature, Part

from ...model.element import FAILURES
from ...model.probed import fitted_element
from ..conditions import TYPICAL_FORM_UM
from .prior import FormLevel
from .unprobed import Pool

# A form level that the user states is taken to be right within a factor of about three; a default, within seven.
STATED_SPREAD = 0.6
#: With fewer residuals than this, points can show that a form is large, but not that it is small.
TELLING_RESIDUALS = 3
# The default holds up to this size in mm, and grows with the root of a greater one, as general tolerances roughly do.
_USUAL_SIZE = 100.0
# A process is chosen to use about this share of its tolerance.
_OF_TOLERANCE = 1 / 3
# A runout is form and eccentricity, in unknown shares.
_OF_RUNOUT = 1 / 2
# Surfaces from one process are not independent evidence, so many count as no more than this.
_MOST_WEIGHT = 3
# So many features are fitted for their form, each with about so many of its points.
_MOST_FITTED, _POINTS_FITTED = 200, 200
#: Features of one kind are made by like processes. Each is told by its own type, else by the type of its value.
_KINDS = {
    "round": (
        "circle", "cylinder", "cone", "torus", "diameter", "radius", "circularity", "cylindricity", "conicity",
        "toroidicity", "position", "concentricity", "coaxiality", "angle",
    ),
    "flat": ("plane", "line", "slot", "parallel-planes", "flatness", "straightness", "width", "thickness", "symmetry"),
    "spherical": ("sphere", "sphericity", "spherical-diameter", "spherical-radius"),
}  # fmt: skip
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words}


class Shown(NamedTuple):
    """The form that one surface of the file shows, peak to valley in mm."""

    name: str
    kind: str
    form: float


@dataclass(frozen=True, eq=False)
class FormLevels:
    """Shared by a file's parts."""

    #: The setup's level, or the default.
    prior: FormLevel
    #: The parts whose surfaces may raise it. None where the setup states it.
    parts: tuple[Part, ...] | None = None
    pools: dict[object, Pool] = field(default_factory=dict)

    def expected(
        self, *types: str, name: str | None = None, size: float = 0.0, tolerance: float | None = None,
        runout: float = 0.0,
    ) -> FormLevel:  # fmt: skip
        """Equation 4, for a feature of one of these types. An unknown one may be of any kind.

        Each piece of evidence gives a level. None goes below the default, so only a feature's own points lower U.
        """
        if self.parts is None:
            return self.prior
        default = self.prior.typical * math.sqrt(max(size / _USUAL_SIZE, 1))
        hints = (_OF_TOLERANCE * (tolerance or 0.0), _OF_RUNOUT * runout)
        evidence = [(default, 1.0), *((hint, 1.0) for hint in hints if hint > default)]
        kinds = {_KIND_OF.get(each) for each in types} or {None}
        like = [each for kind, each in self._of_kinds.items() if kind in kinds or None in kinds]
        for form, weight in filter(None, [max(like, default=None), self._of_names.get(name)]):
            evidence.append((max(form, default), weight))
        return FormLevel(tuple(evidence))

    def in_words(self) -> Finding:
        default = self.prior.typical
        raised = {kind: float(f"{form * 1e3:.2g}") for kind, (form, _) in self._of_kinds.items() if form > default}
        shown = tuple(Finding("form-of-kind", form=Quantity(form, "µm"), kind=kind) for kind, form in raised.items())
        form = Quantity(default * 1e3, "µm")
        return Finding("default-or-shown-form", form=form, shown=shown) if shown else Finding("default-form", form=form)

    @cached_property
    def _of_kinds(self) -> dict[str | None, tuple[float, float]]:
        return _medians([(each.kind, each.form) for each in self._shown])

    @cached_property
    def _of_names(self) -> dict[str | None, tuple[float, float]]:
        return _medians([(each.name, each.form) for each in self._shown if each.name])

    @cached_property
    def _shown(self) -> list[Shown]:
        """The file's form values, and the residuals of features that have none."""
        shown, unvalued = [], []
        for part in self.parts or ():
            features = {feature.id: feature for feature in part.features}
            values = [c for c in part.characteristics if c.type in FORM_TYPES and c.value and c.invalid is None]
            for c in values:
                kind = _KIND_OF.get(kinds_measured(c, features)[0]) or _KIND_OF.get(c.type, "other")
                name = next((features[fid].name for fid in c.features if fid in features), "")
                shown.append(Shown(name, kind, c.value or 0.0))
            valued = {fid for c in values for fid in c.features}
            unvalued += [f for f in part.features if f.id not in valued and f.points and f.type in _KIND_OF]
        return shown + list(islice(_fitted(unvalued, self.prior.typical), _MOST_FITTED))


def form_levels(typical_um: float | None, parts: tuple[Part, ...]) -> FormLevels:
    if typical_um is not None:
        return FormLevels(FormLevel.stated(typical_um / 1e3, STATED_SPREAD))
    return FormLevels(FormLevel.stated(TYPICAL_FORM_UM / 1e3), parts)


def _fitted(features: list[Feature], default: float) -> Iterator[Shown]:
    for feature in features:
        assert feature.points is not None
        some = np.unique(np.linspace(0, len(feature.points) - 1, _POINTS_FITTED).astype(int))
        try:
            element = fitted_element(feature, feature.points.take(some))
        except FAILURES:
            continue
        form = float(np.ptp(np.asarray(element.residuals)))
        if form > default or len(some) - len(element.layout.columns) >= TELLING_RESIDUALS:
            yield Shown(feature.name, _KIND_OF[feature.type], form)


def _medians(forms: list[tuple[str, float]]) -> dict[str | None, tuple[float, float]]:
    """For each key, the median of its forms and the weight of that."""
    groups: dict[str, list[float]] = {}
    for key, form in forms:
        groups.setdefault(key, []).append(form)
    return {key: (statistics.median(each), min(len(each), _MOST_WEIGHT)) for key, each in groups.items()}


def kinds_measured(characteristic: Characteristic, features: Mapping[str, Feature]) -> list[str]:
    """The types of a value's features, as far as the file tells them; else the value's own type."""
    types: list[str] = [features[fid].type for fid in characteristic.features if fid in features]
    types = types or [kind for _, kind in characteristic.named_features]
    return [kind if kind in _KIND_OF else characteristic.type for kind in types] or [characteristic.type]
