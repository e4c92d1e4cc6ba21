"""The changes worth trying for one value, each tried, and the number of points for a target U."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from cmm_formats.results import CharacteristicResult
from cmm_formats.text.rounding import decimals_for, fixed

from ...model.element import Element
from ...model.patterns import MOST_POINTS
from ...outputs.wording import listed
from ...sources.conditions import temperatures
from .probing import EvenPattern, extent_of, is_bunched, present_pattern, widest_arc, with_count
from .study import CONTROLLED, SURFACES, Change, Study

Kind = Literal["points", "datum-points", "arc", "datum", "temperature", "machine"]
_MORE = 4
# What points cannot remove must be this far above a target before that is called out of reach.
_CLEARLY = 1.1


@dataclass(frozen=True)
class Remedy:
    kind: Kind
    #: What to do, as an order.
    words: str
    change: Change
    #: In the value's unit. None where the changed measurement could not be evaluated.
    U: float | None = None
    #: The least and the greatest U among the surfaces that were tried.
    span: tuple[float, float] | None = None


@dataclass(frozen=True)
class PointsNeeded:
    target: float
    #: On each feature that has fewer. None where no number that was tried will do.
    count: int | None
    #: With that count, or else with the most that were tried.
    U: float | None
    words: str
    change: Change = field(default_factory=Change)


def amount(value: float, unit: str | None) -> str:
    """An uncertainty to two significant digits."""
    return fixed(value, decimals_for(value)) + ("°" if unit == "deg" else " mm")


def spread_in_words(remedy: Remedy, unit: str | None) -> str:
    """A sentence where the surfaces that were tried disagree, else nothing."""
    if remedy.span is None or remedy.span[1] <= 1.4 * remedy.span[0]:
        return ""
    return " It depends on the form not yet seen: {} to {}.".format(*(amount(each, unit) for each in remedy.span))


def tried_remedies(study: Study, index: int, skipped: Sequence[Kind] = (), surfaces: int = SURFACES) -> list[Remedy]:
    """Each remedy that applies, with the U that it would give, the lowest first."""
    remedies = (remedy for remedy in _candidates(study, index) if remedy.kind not in skipped)
    return best_first([tried(study, index, remedy, surfaces) for remedy in remedies])


def tried(study: Study, index: int, remedy: Remedy, surfaces: int) -> Remedy:
    found = [result.U or 0.0 for result in study.outcomes(index, remedy.change, surfaces)]
    return replace(remedy, U=found[len(found) // 2], span=(found[0], found[-1])) if found else remedy


def best_first(remedies: Sequence[Remedy]) -> list[Remedy]:
    return sorted(remedies, key=lambda remedy: math.inf if remedy.U is None else remedy.U)


def points_needed(study: Study, index: int, now: CharacteristicResult, target: float) -> PointsNeeded:
    """The fewest points found to reach the target: on the value's own features if enough, else on its datums too."""
    assert now.U is not None
    wanted = f"U = {target:g}{'°' if now.unit == 'deg' else ' mm'}"
    own, datums = study.features_of(index)
    if target >= now.U:
        count = min((len(element.layout) for element in own), default=None)
        return PointsNeeded(target, count, now.U, f"The present points already give {wanted} or less.")
    if not own and not datums:
        words = f"No number of points can be given for {wanted}: it has no feature whose pattern could be changed."
        return PointsNeeded(target, None, now.U, words)
    reached = [now, now]
    for elements in filter(None, [own, [*own, *datums] if datums else []]):
        for place, count in enumerate((MOST_POINTS // 4, MOST_POINTS)):
            if not (change := _at_least(elements, count)).patterns:
                continue
            found = study.predict(index, change)
            if found is None or found.U is None:
                return PointsNeeded(target, None, None, f"No number can be given for {wanted}: no other pattern fits.")
            if target >= found.U:
                return _fewest(study, index, elements, target, (count, found.U), wanted, now.unit)
            reached[place] = found
    fewer, most = (each.U or 0.0 for each in reached)
    # What more points can remove falls as 1/n in variance, and the rest stays.
    floor = math.sqrt(max(min(most, fewer) ** 2 - max(fewer**2 - most**2, 0) / 3, 0))
    points = "the present points" if reached[1] is now else f"{MOST_POINTS} on each feature"
    given = f"{points} give {amount(most, now.unit)}"
    if floor < _CLEARLY * target or (reached[1] is now and now.budget and now.budget[0].source == "repeatability"):
        return PointsNeeded(target, None, most, f"No number that was tried gives {wanted}, though more might: {given}.")
    cause = f", and the largest source is then '{reached[1].budget[0].source}'" if reached[1].budget else ""
    return PointsNeeded(target, None, most, f"No number of points will give {wanted}: {given}{cause}.")


def _fewest(
    study: Study, index: int, elements: list[Element], target: float, enough: tuple[int, float],
    wanted: str, unit: str | None,
) -> PointsNeeded:  # fmt: skip
    """Bisects between the present count and `enough`, a count with its U."""
    low, (high, reached) = min(len(element.layout) for element in elements), enough
    while high - low > max(1, low // 20):
        middle = max(round(math.sqrt(low * high)), low + 1)
        found = study.predict(index, _at_least(elements, middle))
        if found is not None and found.U is not None and target >= found.U:
            high, reached = middle, found.U
        else:
            low = middle
    change = _at_least(elements, high)
    words = f"For {wanted}, probe {_patterns(study, change)}: that gives {amount(reached, unit)}."
    return PointsNeeded(target, high, reached, words, change)


def _at_least(elements: Sequence[Element], count: int) -> Change:
    return Change(tuple((e.feature.id, with_count(e, count)) for e in elements if len(e.layout) < count))


def _candidates(study: Study, index: int) -> Iterator[Remedy]:
    own, datums = study.features_of(index)
    groups: tuple[tuple[Kind, list[Element]], ...] = (("points", own), ("datum-points", datums))
    for kind, elements in groups:
        sparse = [e for e in elements if 3 * len(e.layout) <= study.most_points]
        if sparse:
            change = Change(
                tuple((e.feature.id, with_count(e, min(_MORE * len(e.layout), study.most_points))) for e in sparse)
            )
            yield Remedy(kind, f"probe {_patterns(study, change)}", change)
    short = [e for e in (*own, *datums) if (widest_arc(e) or 0) > 1.15 * (present_pattern(e).arc_deg or math.inf)]
    if short:
        change = Change(tuple((e.feature.id, replace(_bounded(e), arc_deg=widest_arc(e))) for e in short))
        yield Remedy("arc", f"probe {_patterns(study, change)}", change)
    yield from _larger_datums([e for e in datums if extent_of(e)])
    ranges = temperatures(study.conditions.thermal, study.part)
    if study.setup.keeps("thermal") and any(low < CONTROLLED[0] or high > CONTROLLED[1] for low, high in ranges):
        words = "hold the part and the scales between {:g} and {:g} °C".format(*CONTROLLED)
        yield Remedy("temperature", words, Change(controlled=True))
    mpe = study.conditions.instrument.mpe
    halved = replace(mpe, constant=mpe.constant / 2, slope=mpe.slope / 2, cap=mpe.cap / 2)
    words = f"use a machine with MPE_E = {halved} µm, and half the repeatability and probe limits"
    yield Remedy("machine", words, Change(machine=0.5))


def _larger_datums(datums: list[Element]) -> Iterator[Remedy]:
    """Use all of the datums that there are. Only where that is done already, ask for larger ones."""
    if bunched := [e for e in datums if is_bunched(e)]:
        change = Change(tuple((e.feature.id, _bounded(e)) for e in bunched))
        sizes = listed([f"{e.feature.name} ({_size(e, 1)})" for e in bunched])
        yield Remedy("datum", f"spread the same number of points over the whole of {sizes}", change)
    elif datums:
        change = Change(tuple((e.feature.id, replace(_bounded(e), stretch=2.0)) for e in datums))
        sizes = listed([f"{e.feature.name} over {_size(e, 2)}" for e in datums])
        yield Remedy("datum", f"take datums twice as large, if the part allows: {sizes}", change)


def _bounded(element: Element) -> EvenPattern:
    return present_pattern(element) if len(element.layout) <= MOST_POINTS else with_count(element, MOST_POINTS)


def _size(element: Element, factor: float) -> str:
    return " x ".join(f"{float(f'{side * factor:.3g}'):g}" for side in extent_of(element)) + " mm"


def _patterns(study: Study, change: Change) -> str:
    names: dict[str, list[str]] = {}
    for fid, probing in change.patterns:
        element = study.element(fid)
        words = f"{probing.count} points"
        words += f" over {probing.arc_deg:g}°" if probing.arc_deg else ""
        words += f" at {probing.levels} levels" if probing.levels else ""
        words += " spread over all of it" if is_bunched(element) else ""
        names.setdefault(words, []).append(element.feature.name)
    return ", and ".join(f"{listed(each)} with {words}" for words, each in names.items())
