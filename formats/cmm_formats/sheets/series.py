"""Each characteristic across the parts of a result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..inspection import Limits
from ..results import CharacteristicResult, PartResult, Result
from .figures import drawing_limits
from .units import mapped


@dataclass(frozen=True)
class Entry:
    """One value, with the index of its part and its index in that part."""

    part: int
    index: int
    value: CharacteristicResult


@dataclass(frozen=True)
class Series:
    """One characteristic of one feature: at most one entry a part."""

    features: str
    entries: tuple[Entry, ...]

    @property
    def first(self) -> CharacteristicResult:
        return self.entries[0].value

    @property
    def values(self) -> list[CharacteristicResult]:
        return [entry.value for entry in self.entries]

    @property
    def span(self) -> Limits:
        reported = [c.reported for c in self.values if c.reported is not None]
        return min(reported, default=None), max(reported, default=None)

    @property
    def largest_u(self) -> float | None:
        return max((c.U for c in self.values if c.U is not None), default=None)

    @property
    def widest(self) -> CharacteristicResult:
        """The value with the largest U."""
        return max(self.values, key=lambda c: c.U or 0.0)


def part_name(part: PartResult) -> str:
    return part.serial or part.id


def part_names(result: Result) -> list[str]:
    """For people: each part's serial, or else its place in the file, since an id would be taken for a serial."""
    return [part.serial or f"#{number}" for number, part in enumerate(result.parts, 1)]


def feature_names(part: PartResult) -> list[str]:
    """For each characteristic, the names of its features."""
    names = {feature.id: feature.name for feature in part.features}
    return [", ".join(names.get(fid, fid) for fid in c.features) for c in part.characteristics]


def distinct_names(part: PartResult) -> dict[str, str]:
    """By id, each name; where others have it and its balloon too, with its features, or else with the id."""
    pairs = list(zip(part.characteristics, feature_names(part), strict=True))
    real = [(c.name, c.balloon, features) for c, features in pairs if "placeholder" not in c.flags]
    alike, same = Counter(each[:2] for each in real), Counter(real)

    def distinct(c: CharacteristicResult, features: str) -> str:
        if alike[c.name, c.balloon] < 2:
            return c.name
        return f"{c.name} ({features if features and same[c.name, c.balloon, features] == 1 else c.id})"

    return {c.id: distinct(c, features) for c, features in pairs}


def series_of(result: Result) -> list[Series]:
    """Values belong together if name, type, features and drawing limits agree; repeats in a part go by their order.

    Placeholders are no measurements, and belong to no series.
    """
    groups: dict[tuple[object, ...], tuple[str, list[Entry]]] = {}
    for number, part in enumerate(result.parts):
        seen = Counter[tuple[object, ...]]()
        for index, (c, features) in enumerate(zip(part.characteristics, feature_names(part), strict=True)):
            if "placeholder" not in c.flags:
                # An angle's limits are shown on its value's own turn, which may differ from part to part.
                limits = [v if v is None or c.unit != "deg" else round(round(v, 7) % 360, 7) for v in drawing_limits(c)]
                key = (c.name, c.type, c.unit, features, *limits)
                seen[key] += 1
                groups.setdefault((*key, seen[key]), (features, []))[1].append(Entry(number, index, c))
    return [Series(features, _on_one_turn(entries)) for features, entries in groups.values()]


def _on_one_turn(entries: Sequence[Entry]) -> tuple[Entry, ...]:
    """Angles that parts write on different turns, as 0.031° and 359.962°, are all moved to one."""
    marks = [_reference_angle(entry.value) for entry in entries]
    known = [mark for mark in marks if mark is not None]
    if not known or max(known) - min(known) <= 180:
        return tuple(entries)
    target = min(known, key=abs)
    return tuple(
        entry if mark is None else replace(entry, value=_turned(entry.value, round((target - mark) / 360)))
        for entry, mark in zip(entries, marks, strict=True)
    )


def about_zero(series: Series) -> Series:
    """Limits round 360° become those round 0°, so that they are the same however an export writes its value."""
    low, high = series.first.limits or (None, None)
    if series.first.unit != "deg" or low is None or high is None or not low <= 360 <= high or low < 180:
        return series
    return replace(series, entries=tuple(replace(entry, value=_turned(entry.value, -1)) for entry in series.entries))


def _reference_angle(c: CharacteristicResult) -> float | None:
    """A figure that shows the turn on which an angle is written."""
    figures = (*(c.limits or ()), c.nominal, c.reported) if c.unit == "deg" else ()
    return next((each for each in figures if each is not None), None)


def _turned(c: CharacteristicResult, turns: int) -> CharacteristicResult:
    return mapped(c, lambda angle: round(angle + 360 * turns, 10))
