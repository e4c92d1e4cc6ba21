"""The small charts, as marks in pixels that the page draws as SVG and the picture paints."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from cmm_formats.inspection import Limits, binding
from cmm_formats.results import CharacteristicResult
from cmm_formats.sheets import figures
from cmm_formats.sheets.series import Series

from .palette import ACCEPTANCE, BY_DECISION, EDGE, INK, MUTED, TOLERANCE

Scale = Callable[[float], float]


class Bar(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: str


class Dot(NamedTuple):
    x: float
    y: float
    radius: float
    colour: str


class Caption(NamedTuple):
    """Text centred on x, standing on y."""

    x: float
    y: float
    text: str
    colour: str


Mark = Bar | Dot | Caption


def strip(c: CharacteristicResult, width: float, height: float) -> list[Mark]:
    """The interval as a bar and the reported value as a dot, on the tolerance and the acceptance zone."""
    if c.reported is None or c.interval is None or "placeholder" in c.flags:
        return []
    x = _scale([c.reported, *c.interval, *(c.limits or ())], 5, width - 5)
    middle, (low, high) = height / 2, map(x, c.interval)
    marks: list[Mark] = [Bar(0, middle - 0.5, width, 1, TOLERANCE), *_zones(c, x, width, 2, height - 4)]
    length = max(high - low, 4)
    marks.append(Bar((low + high - length) / 2, middle - height / 4, length, height / 2, BY_DECISION[c.decision]))
    marks += [Bar(x(limit) - 0.6, 0, 1.2, height, INK) for limit in binding(c.type, c.limits) if limit is not None]
    return [*marks, Dot(x(c.reported), middle, 1.7, INK)]


def across(series: Series, parts: int, width: float, height: float) -> list[Mark]:
    """Each part's interval and value, from left to right, between its limits."""
    drawn = [entry for entry in series.entries if entry.value.reported is not None]
    if not drawn:
        return []
    ends = [v for e in drawn for v in (e.value.reported, *(e.value.interval or ()), *(e.value.limits or ()))]
    y, step = _scale(ends, height - 4, 4), width / parts
    runs: list[tuple[int, int, CharacteristicResult]] = []
    for entry in drawn:
        if runs and runs[-1][1] == entry.part and runs[-1][2].limits == entry.value.limits:
            runs[-1] = (runs[-1][0], entry.part + 1, entry.value)
        else:
            runs.append((entry.part, entry.part + 1, entry.value))
    marks: list[Mark] = []
    for first, last, c in runs:
        if c.limits is not None:
            bottom, top = (edge if v is None else y(v) for v, edge in zip(c.limits, (height, 0), strict=True))
            marks.append(Bar(first * step, top, (last - first) * step, bottom - top, TOLERANCE))
            limits = [limit for limit in binding(c.type, c.limits) if limit is not None]
            marks += [Bar(first * step, y(limit) - 0.5, (last - first) * step, 1, EDGE) for limit in limits]
    for entry in drawn:
        c, centre = entry.value, (entry.part + 0.5) * step
        if c.interval is not None:
            bottom, top = map(y, c.interval)
            marks.append(Bar(centre - 1, top, 2, bottom - top, BY_DECISION[c.decision]))
        marks.append(Dot(centre, y(c.reported or 0.0), 2.0 if c.decision == "pass" else 2.8, BY_DECISION[c.decision]))
    return marks


def distribution(c: CharacteristicResult, width: float, height: float) -> list[Mark]:
    """The distribution of the true value, with its interval, the reported value, and the limits that are near."""
    found = c.distribution
    if found is None or c.reported is None or c.interval is None or not any(found.probabilities):
        return []
    reach, limits = 1.2 * (found.high - found.low), binding(c.type, c.limits)
    near = [limit for limit in limits if limit is not None and found.low - reach < limit < found.high + reach]
    x = _scale([found.low, found.high, c.reported, *c.interval, *near], 30, width - 30)
    top, floor = 28, height - 28
    marks: list[Mark] = [*_zones(c, x, width, top, floor - top)]
    step, tallest = (found.high - found.low) / len(found.probabilities), max(found.probabilities)
    for index, probability in enumerate(found.probabilities):
        left, tall = found.low + index * step, 0.92 * (floor - top) * probability / tallest
        marks.append(Bar(x(left), floor - tall, 0.88 * (x(left + step) - x(left)), tall, EDGE))
    low, high = map(x, c.interval)
    marks += [Bar(0, floor, width, 1, EDGE), Bar(low, floor + 4, max(high - low, 2), 6, BY_DECISION[c.decision])]
    if high - low > 70:
        marks += [Caption(x(end), height - 4, figures.rounded(c, end), MUTED) for end in c.interval]
    else:
        marks.append(Caption(_inside((low + high) / 2, width), height - 4, figures.interval_text(c), MUTED))
    for limit in near:
        # It stops short of the word "reported".
        tip = top if abs(x(limit) - x(c.reported)) < 28 else 14
        marks.append(Bar(x(limit) - 0.75, tip, 1.5, floor - tip, INK))
        marks.append(Caption(_inside(x(limit), width), 10, f"limit {figures.limit_text(c, limit)}", INK))
    marks += [Bar(x(c.reported) - 0.4, top, 0.8, floor - top + 7, INK), Dot(x(c.reported), floor + 7, 2.5, INK)]
    return [*marks, Caption(x(c.reported), top - 4, "reported", MUTED)]


def _inside(x: float, width: float) -> float:
    return min(max(x, 50), width - 50)


def _zones(c: CharacteristicResult, x: Scale, width: float, top: float, height: float) -> list[Bar]:
    def band(limits: Limits, colour: str) -> Bar:
        ends = (edge if end is None else x(end) for end, edge in zip(limits, (0, width), strict=True))
        left, right = (min(max(end, 0), width) for end in ends)
        return Bar(left, top, max(right - left, 0), height, colour)

    return [band(each, colour) for each, colour in ((c.limits, TOLERANCE), (c.acceptance_limits, ACCEPTANCE)) if each]


def _scale(values: Iterable[float | None], start: float, end: float) -> Scale:
    known = [value for value in values if value is not None]
    low, span = min(known), max(known) - min(known)
    return lambda value: start + (end - start) * ((value - low) / span if span > 0 else 0.5)
