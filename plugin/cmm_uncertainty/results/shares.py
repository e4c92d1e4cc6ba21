"""How a file's work is cut for several cores: its parts into runs, and a large part into shares.

The cuts depend on the file alone, never on the cores, and so do the figures.
"""

from __future__ import annotations

import os
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from typing import NamedTuple

from cmm_formats.inspection import FORM_TYPES, SIZE_TYPES, Part

from ..execution.processes import helper_getting_ready, spare_helpers

# A part is shared out if so many of its features have values of their own.
_FEWEST_FEATURES = 24
_FEATURES_A_SHARE = 3
# Only the parts of one run share their work, so runs are long and few.
_FEWEST_PARTS, _MOST_RUNS = 10, 4
# A helper is worth its start for so many features. It holds a copy of all points.
_FEATURES_A_HELPER, _MOST_HELPERS, _MOST_POINTS = 40, 7, 500_000
# A QIF file of this many bytes may have work for a helper, which can start while the file is read. A longer one is a
# scan, or takes too long for that to matter. Other kinds seldom have many features. A start for nothing slows the job.
_LONG_READ, _LONGEST_READ = 250_000, 2_000_000


class Share(NamedTuple):
    """Places in the part's lists."""

    characteristics: tuple[int, ...]
    features: tuple[int, ...]


def whole(part: Part) -> Share:
    return Share(tuple(range(len(part.characteristics))), tuple(range(len(part.features))))


def shares_of(part: Part) -> list[Share]:
    """The sizes and forms of a few features are a share. All else has datums or patterns in common, and comes first."""
    places = {feature.id: place for place, feature in enumerate(part.features) if feature.type != "pattern"}
    own: dict[int, list[int]] = {}
    for index, c in enumerate(part.characteristics):
        if c.type in SIZE_TYPES | FORM_TYPES and len(c.features) == 1 and c.features[0] in places:
            own.setdefault(places[c.features[0]], []).append(index)
    if len(own) < _FEWEST_FEATURES:
        return [whole(part)]
    features, apart = sorted(own), {index for indices in own.values() for index in indices}
    groups = (features[start : start + _FEATURES_A_SHARE] for start in range(0, len(own), _FEATURES_A_SHARE))
    values, every = whole(part)
    rest = Share(tuple(i for i in values if i not in apart), tuple(place for place in every if place not in own))
    return [rest, *(Share(tuple(i for place in group for i in own[place]), tuple(group)) for group in groups)]


def runs_of(parts: tuple[Part, ...]) -> list[range]:
    """Parts whose values all rest on points gain nothing from each other, so each is a run."""
    probed = all(f.points or f.construction for part in parts for f in part.features)
    probed = probed and all(c.features for part in parts for c in part.characteristics)
    count = len(parts) if probed else min(max(len(parts) // _FEWEST_PARTS, 1), _MOST_RUNS)
    return [range(*ends) for ends in pairwise(len(parts) * run // count for run in range(count + 1))]


def helpers_for(parts: tuple[Part, ...], features: int) -> int:
    """How many helper processes are worth starting, where so many of the parts' `features` could be left to them."""
    points = sum(len(feature.points) for part in parts for feature in part.features if feature.points is not None)
    return min(features // _FEATURES_A_HELPER, _MOST_HELPERS, _MOST_POINTS // max(points, 1), spare_helpers())


def getting_ready_for(source: object) -> AbstractContextManager[None]:
    """If reading the file takes a while, one helper process imports the model meanwhile."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    if name.lower().endswith(".qif") and os.path.isfile(name) and _LONG_READ <= os.path.getsize(name) <= _LONGEST_READ:
        return helper_getting_ready(f"{__package__}.inspection")
    return nullcontext()
