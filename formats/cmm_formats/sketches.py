"""Builds the features that a report only names, from the coordinates and sizes in its rows.

A report seldom lists all of a feature. What it leaves out gets a stand-in, and the feature is a *sketch*: good enough
to lay a probing pattern on, but no datum, and no check of the CMM. Only values that a sketch gives back are tied to it.
"""

from __future__ import annotations

import dataclasses
import math
import statistics
from dataclasses import dataclass, field

from .attach import linked
from .findings import Finding, code_of
from .inspection import Characteristic, Feature, FeatureType, Inspection, Part, Shape
from .reading.identity import Ids
from .reading.vectors import AXES, location
from .text.decoding import fold

_DIAMETERS = {"diameter": 1, "radius": 2, "spherical-diameter": 1, "spherical-radius": 2}
#: The types that can be built, each with the form that it can have.
_FORMS: dict[FeatureType, tuple[str, ...]] = {
    "point": (), "sphere": ("sphericity",), "circle": ("circularity",), "cylinder": ("circularity", "cylindricity"),
    "plane": ("flatness",),
}  # fmt: skip
_ROUND = ("sphere", "circle", "cylinder")
_ALONG = tuple(AXES[axis] for axis in "xyz")


@dataclass
class _Listed:
    """The rows of one feature."""

    name: str
    type: FeatureType = "other"
    rows: list[Characteristic] = field(default_factory=list)
    #: Whether the report gives the number of its points.
    is_counted: bool = False

    @property
    def coordinates(self) -> dict[int, Characteristic]:
        """By axis. None at all if two rows differ, since the feature is then listed in several alignments."""
        found = [(_ALONG.index(c.direction), c) for c in self.rows if c.type == "coordinate" and c.direction in _ALONG]
        first = dict(reversed(found))
        return first if all(first[axis].value == c.value for axis, c in found) else {}

    @property
    def size(self) -> Characteristic | None:
        return next((c for c in self.rows if c.type in _DIAMETERS and (c.value or 0) > 0), None)

    @property
    def is_whole(self) -> bool:
        return len(self.coordinates) == 3 and (self.type == "point" or (self.type == "sphere" and bool(self.size)))

    @property
    def axis(self) -> int | None:
        """A plane or point faces along its one coordinate. A circle's axis is the coordinate that is not listed."""
        listed = self.coordinates
        if self.type in ("point", "plane") and len(listed) == 1:
            return next(iter(listed))
        if self.type in ("point", "sphere"):
            return None
        unlisted = [axis for axis in (2, 1, 0) if axis not in listed]
        # A circle is projected into its nominal plane, so its height has no deviation.
        exact = [axis for axis, c in listed.items() if c.value == c.nominal]
        return unlisted[0] if unlisted else exact[0] if len(exact) == 1 else 2

    @property
    def located(self) -> dict[int, float]:
        """The coordinates that the feature's own fit gives."""
        listed = {axis: c.value or 0.0 for axis, c in self.coordinates.items()}
        if self.type == "plane":
            return listed if len(listed) == 1 else {}
        return {axis: value for axis, value in listed.items() if self.type == "point" or axis != self.axis}


def with_sketches(inspection: Inspection) -> Inspection:
    """The last resort for named features, after any program, point list and setup have supplied theirs."""
    parts = tuple(_without_empty(with_listed_features(part, sketching=True)) for part in inspection.parts)
    is_sketched = any(feature.sketched for part in parts for feature in part.features)
    # Our own QIF may say so already, in the words of another release.
    is_said = "sketched-features" in map(code_of, inspection.assumptions)
    assumed = [Finding("sketched-features")] if is_sketched and not is_said else []
    return dataclasses.replace(inspection, parts=parts, assumptions=(*inspection.assumptions, *assumed))


def with_listed_features(part: Part, *, sketching: bool = False) -> Part:
    """Without `sketching`, only the points and spheres whose every figure is listed."""
    held = {fold(feature.name): feature for feature in part.features}
    listed = {
        key: each
        for key, each in _listed(part).items()
        if (key not in held or _is_empty(held[key]))
        and (each.is_whole or (sketching and each.type in _FORMS and (each.size or each.type not in _ROUND)))
    }
    if not listed:
        return part
    ids = Ids(feature.id for feature in part.features)
    known = [[each.located[axis] for each in listed.values() if axis in each.located] for axis in range(3)]
    middle = [statistics.median(values or [0.0]) for values in known]
    built = {
        key: _feature(held.get(key) or Feature(ids.new(each.name), each.name, each.type), each, middle)
        for key, each in listed.items()
    }
    part = linked(part, built.values(), lambda c: _follows(c, [listed[fold(name)] for name, _ in c.named_features]))
    used = {fid for c in part.characteristics for fid in c.features}
    features = {feature.id: feature for feature in part.features} | {f.id: f for f in built.values() if f.id in used}
    return dataclasses.replace(part, features=tuple(features.values()))


def _listed(part: Part) -> dict[str, _Listed]:
    found: dict[str, _Listed] = {}
    counted = {fold(feature.name) for feature in part.features if feature.n_points}
    for c in part.characteristics:
        for name, kind in c.named_features:
            each = found.setdefault(fold(name), _Listed(name, is_counted=fold(name) in counted))
            each.type = kind if each.type == "other" else each.type
            if len(c.named_features) == 1 and c.value is not None and not c.invalid:
                each.rows.append(c)
    return found


def _is_empty(feature: Feature) -> bool:
    has_bases = bool(feature.construction and feature.construction.bases)
    return feature.actual is None and feature.nominal is None and feature.points is None and not has_bases


def _without_empty(part: Part) -> Part:
    """A named feature of which only the number of points is known has nothing to show."""
    named = {fold(name) for c in part.characteristics for name, _ in c.named_features}
    datums = (*part.datums, *(datum for c in part.characteristics for datum in c.frame.datums))
    used = {fid for c in part.characteristics for fid in c.features} | {fid for d in datums for fid in d.features}
    used |= {fid for feature in part.features if feature.construction for fid in feature.construction.bases}
    kept = tuple(f for f in part.features if f.id in used or fold(f.name) not in named or not _is_empty(f))
    return part if len(kept) == len(part.features) else dataclasses.replace(part, features=kept)


def _feature(feature: Feature, listed: _Listed, middle: list[float]) -> Feature:
    rows, size, axis = listed.coordinates, listed.size if listed.type in _ROUND else None, listed.axis

    def shape(figure: str) -> Shape | None:
        place = location([getattr(rows[n], figure) if n in rows else middle[n] for n in range(3)])
        written = size and getattr(size, figure)
        diameter = written * _DIAMETERS[size.type] if size and written else None
        return place and Shape(place, None if axis is None else _ALONG[axis], diameter=diameter)

    guessed = []
    if unlisted := " and ".join(letter for n, letter in enumerate("xyz") if n not in rows):
        guessed.append(f"The report does not give its {unlisted}, so the middle of the other features stands in.")
    if axis is not None:
        guessed.append(f"The report does not give its direction, which is taken along {'xyz'[axis]}.")
    return dataclasses.replace(
        feature,
        type=listed.type,
        nominal=shape("nominal"),
        actual=shape("value"),
        resolution=max((c.resolution for c in (*rows.values(), *filter(None, [size]))), default=0.0),
        notes=(*feature.notes, *guessed),
        sketched=not listed.is_whole,
    )


def _follows(c: Characteristic, features: list[_Listed]) -> bool:
    """Whether the value follows from what is listed of its features, and from none of the stand-ins."""
    first = features[0]
    if c.value is None or c.frame.datums or c.modifier:
        return False
    if c.type == "distance" and all(each.is_whole for each in features):
        return True
    if c.type in _FORMS[first.type]:
        # What the points may have missed of a form depends on their number, which is then better not guessed.
        return len(features) == 1 and first.is_counted
    figure = _distance(c, *features) if c.type == "distance" and len(features) == 2 else _own_figure(c, first)
    return figure is not None and abs(figure - c.value) <= 2 * c.resolution + 1e-9


def _own_figure(c: Characteristic, listed: _Listed) -> float | None:
    if len(c.named_features) > 1:
        return None
    if c.type in _DIAMETERS and listed.size and listed.type in _ROUND:
        return (listed.size.value or 0.0) * _DIAMETERS[listed.size.type] / _DIAMETERS[c.type]
    if c.type == "coordinate" and c.direction in _ALONG:
        return listed.located.get(_ALONG.index(c.direction))
    rows = [listed.coordinates[axis] for axis in listed.located]
    has_nominals = all(row.nominal is not None for row in listed.coordinates.values())
    if c.type == "position" and listed.type == "circle" and len(rows) == 2 and has_nominals:
        return 2 * math.hypot(*((row.value or 0.0) - (row.nominal or 0.0) for row in rows))
    return None


def _distance(c: Characteristic, one: _Listed, other: _Listed) -> float | None:
    shared = one.located.keys() & other.located.keys()
    if c.direction in _ALONG:
        shared &= {_ALONG.index(c.direction)}
    elif c.direction or one.type != "plane" or other.type != "plane":
        return None
    return None if c.reach or not shared else abs(one.located[min(shared)] - other.located[min(shared)])
