"""What each label says, and places for the labels at which they do not overlap."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cmm_formats.results import FeatureResult, PartResult
from cmm_formats.sheets.figures import gravity, statement

from ...geometry.pose import Array
from ..palette import Tone, tone_of
from ..wording import balloon_of, ballooned, by_urgency, needs_attention, shortened, symbol
from .placed import Placed

Pair = tuple[float, float]

_MOST_LINES = 2
MOST_LABELS = 40
# In line heights: how far from its feature a label is tried, and the gap that it keeps.
_DISTANCES, _GAP = (1.4, 2.6, 4.0, 5.5, 7.5, 10.0, 13.0, 17.0), 0.25
_TURNS = (0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6)


@dataclass(frozen=True, eq=False)
class Label:
    anchor: Array
    lines: tuple[str, ...]
    tone: Tone
    #: The index of its feature; -1 for a datum frame.
    feature: int = -1
    #: Lower ranks are placed first.
    rank: int = 9
    #: A letter at its anchor, with no box.
    bare: bool = False
    #: Places round its feature, (n, 3), which labels keep clear of where they can.
    body: Array | None = None
    #: The indices of its feature's values among the part's.
    values: tuple[int, ...] = ()
    #: All that it says where there is no room for values.
    name: str = ""

    @property
    def is_urgent(self) -> bool:
        """Whether its feature has a value that needs attention."""
        return len(self.lines) > 1


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def overlaps(self, other: Box, gap: float = 0.0) -> bool:
        beside = self.left >= other.right + gap or other.left >= self.right + gap
        return not (beside or self.top >= other.bottom + gap or other.top >= self.bottom + gap)

    def nearest(self, x: float, y: float) -> Pair:
        return min(max(x, self.left), self.right), min(max(y, self.top), self.bottom)

    def holds(self, x: float, y: float) -> bool:
        return self.left <= x <= self.right and self.top <= y <= self.bottom


def feature_label(part: PartResult, index: int, own: Sequence[int], placed: Placed | None) -> Label:
    """The feature's name, datum letters and balloons, and those of its `own` values that need attention."""
    feature, values = part.features[index], [part.characteristics[each] for each in own]
    pairs = (pair for frame in part.frames for pair in zip(frame.labels, frame.features, strict=True))
    letters = dict.fromkeys(label for label, ids in pairs if feature.id in ids and label != feature.name)
    urgent = sorted(filter(needs_attention, values), key=by_urgency)
    name = shortened(feature.name, 28) + "".join(f" [{shortened(letter, 8)}]" for letter in letters)
    if balloons := ", ".join(dict.fromkeys(filter(None, map(balloon_of, values)))):
        name += f" ({shortened(balloons, 20)})"
    lines = [f"{name}  ({len(urgent) - _MOST_LINES} more to see)" if len(urgent) > _MOST_LINES else name]
    lines += [f"{symbol(c)} {shortened(ballooned(c), 24)}: {statement(c)}" for c in urgent[:_MOST_LINES]]
    label = Label(_anchor(feature, placed), tuple(lines), tone_of(values), index, body=_body(placed), name=name)
    return replace(label, values=tuple(own), rank=min(map(gravity, urgent), default=6 if values else 7))


def _anchor(feature: FeatureResult, placed: Placed | None) -> Array:
    """Where a label points: at the surface, so that concentric features can be told apart."""
    if placed is not None and placed.patches:
        return placed.patches[0].places[:, 0].mean(axis=0)
    outline = feature.outline
    if outline is not None and feature.basis == "points" and len(outline.points):
        return outline.points[np.linalg.norm(outline.points - outline.points.mean(axis=0), axis=1).argmin()]
    assert placed is not None
    return placed.origin + placed.outline.extent.mean(axis=0) @ placed.axes


def _body(placed: Placed | None) -> Array | None:
    if placed is None or len(placed.patches) != 1:
        return None
    places = placed.patches[0].places
    return places[:: max(len(places) // 4, 1), :: max(places.shape[1] // 8, 1)].reshape(-1, 3)


def spread(
    anchors: Sequence[Pair], sizes: Sequence[Pair], frame: Box, line: float, outlines: Sequence[Array] = ()
) -> list[Box | None]:
    """A box in the frame for each label, in order of priority, or None where there is no room.

    It is clear of the other labels and of the anchors. Where that can be, it is also clear of the `outlines` of
    features and of the other labels' leaders, and its own leader passes under no label.
    """
    taken = [Box(x - line / 2, y - line / 2, x + line / 2, y + line / 2) for x, y in anchors]
    bodies = [Box(*each.min(axis=0), *each.max(axis=0)) for each in outlines]
    placed: list[Box] = []
    leaders: list[Pair] = []

    def is_tidy(anchor: Pair, box: Box) -> bool:
        if any(box.overlaps(body) for body in bodies) or any(box.holds(*step) for step in leaders):
            return False
        return not any(other.holds(*step) for step in _leader(anchor, box, line) for other in placed)

    boxes: list[Box | None] = []
    for anchor, size in zip(anchors, sizes, strict=True):
        found = None
        for box in _candidates(anchor, size, frame, line):
            if not any(box.overlaps(other, _GAP * line) for other in (*placed, *taken)):
                if is_tidy(anchor, box):
                    found = box
                    break
                found = found or box
        boxes.append(found)
        if found:
            placed.append(found)
            leaders += _leader(anchor, found, line)
    return boxes


def _leader(anchor: Pair, box: Box, line: float) -> list[Pair]:
    """Places along the leader, less than a line apart."""
    (x, y), end = anchor, box.nearest(*anchor)
    steps = int(math.dist(anchor, end) / line) + 1
    return [(x + (end[0] - x) * step / steps, y + (end[1] - y) * step / steps) for step in range(1, steps)]


def _candidates(anchor: Pair, size: Pair, frame: Box, line: float) -> Iterator[Box]:
    """Ever further from the anchor, and outward from the frame's middle first."""
    (x, y), (width, height) = anchor, size
    outward = math.atan2(y - (frame.top + frame.bottom) / 2, x - (frame.left + frame.right) / 2)
    # A label with values is large. It starts further off, to leave its feature and zones in sight.
    for distance in _DISTANCES[3:] if height > 2 * line else _DISTANCES:
        for turn in _TURNS:
            dx, dy = math.cos(outward + turn * math.pi / 6), math.sin(outward + turn * math.pi / 6)
            left = x + dx * distance * line + (dx - 1) * width / 2
            top = y + dy * distance * line + (dy - 1) * height / 2
            if frame.holds(left, top) and frame.holds(left + width, top + height):
                yield Box(left, top, left + width, top + height)
