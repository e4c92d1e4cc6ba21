"""Elements without points of their own: the listed places, or else a probing pattern, are laid on the feature."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import Feature

from ..geometry.least_squares import fit, sensitivity, too_few_distinct
from ..geometry.pose import Array, DegenerateFit, Geometry, Undetermined
from ..geometry.shapes import SHAPES
from ..geometry.start import hemisphere
from ..setup.sections import PatternSetup, holding_for
from .element import Element, Layout, NotEvaluable, Region, geometry_of, kind_of, merged
from .extent import hull, inside, outlined, reaching, region_of, squared_up, stated_ends, stated_outline

DEFAULT_COUNTS = {
    "point": 1, "line": 5, "plane": 9, "circle": 8, "sphere": 9, "cylinder": 16, "cone": 16, "torus": 24, "slot": 10,
    "parallel-planes": 8,
}  # fmt: skip
# A plane or line of unknown extent is taken to reach across this share of the part.
_SHARE_OF_PART = 0.5
#: More points than this would add nothing to the answer: form, not noise, rules long before.
MOST_POINTS = 600
# So many points are enough to tell whether a list repeats itself.
_LOOKED_AT = 600


def pattern_for(feature: Feature, patterns: Sequence[PatternSetup]) -> PatternSetup:
    """The setup's patterns that hold for a feature, as one."""
    chosen = PatternSetup()
    for pattern in holding_for(feature, patterns):
        chosen = replace(chosen, **{key: value for key, value in vars(pattern).items() if value is not None})
    return chosen


def laid_element(
    feature: Feature, pattern: PatternSetup, part_size: float, listed: Places | None = None
) -> tuple[Element, str | None]:
    """The element, and in words the default pattern if one had to be assumed."""
    kind, shape = kind_of(feature), merged(feature.actual, feature.nominal)
    base = geometry_of(kind, shape)
    if base is None and feature.type == "slot":
        base = geometry_of("open-slot", shape)
    if base is None:
        raise NotEvaluable("the file gives neither its points nor its place, direction and size")
    if SHAPES[base.kind].sizes and base.sizes[0, 1 if kind == "torus" else 0] <= 0 and kind != "cone":
        raise NotEvaluable("its size in the file is not positive")
    if kind == "cone" and not 0 < base.sizes[0, 1] < np.pi:
        raise NotEvaluable("its angle in the file is not between 0 and 180°")
    sided = {"point": shape.direction, "line": shape.secondary}.get(kind, True) is not None
    outward = -1 if SHAPES[base.kind].sizes and feature.internal is not False else 1
    assumed = None
    if listed is not None:
        # A slot that was probed only on its walls has no ends.
        base = _at_centroid(squared_up(geometry_of(listed.base.kind, shape) or base, listed.xyz), listed.xyz)
        layout = Layout.on(base, base.to_local(listed.xyz[None])[0])
        region = region_of(feature, base, layout.local, extent_given(pattern))
        count = len(layout)
        note = (
            Finding("probed-as-planned", count=count)
            if listed.are_planned
            else Finding("probed-at-its-points", count=count)
        )
    else:
        base, region = _bounded(feature, base, pattern, part_size)
        count = pattern.count or feature.n_points or DEFAULT_COUNTS[feature.type]
        layout = Layout.on(base, _lay(base, region, min(count, MOST_POINTS), pattern))
        if not determines(base, base.to_world(layout.local)[0]):
            # A constructed feature's count is of its bases, and shows no poor probing.
            is_probed = (pattern.count or feature.n_points) and feature.construction is None
            failure = Undetermined if is_probed else NotEvaluable
            raise failure(Finding("pattern-does-not-determine", count=count))
        region = _probed_anywhere(base, region, layout)
        note = _described(base, region, len(layout), pattern)
        if kind != "point" and not (pattern.count or feature.n_points):
            assumed = Finding("default-point-count", type=feature.type, count=len(layout))
    notes = [] if kind == "point" else [note]
    if feature.construction is not None:
        notes.append(Finding("construction-treated-as-probed"))
    return Element(feature, "features", base, region, layout, None, outward, sided, notes=tuple(notes)), assumed


def extent_given(pattern: PatternSetup) -> Array | None:
    return None if pattern.extent_mm is None else np.broadcast_to(pattern.extent_mm, 2).astype(float)


def _probed_anywhere(base: Geometry, region: Region, layout: Layout) -> Region:
    """Nobody says how near the points came to the edges. So the surface may end at the pattern, or at its extent."""
    low, high = layout.local.min(axis=0), layout.local.max(axis=0)
    if base.kind == "plane":
        return replace(region, least=hull(layout.local[:, :2], np.zeros(2)))
    return replace(region, least=reaching(region, (low[2], high[2]))) if SHAPES[base.kind].derived == "axis" else region


def _slid(base: Geometry, shift: Array) -> Geometry:
    widening = 2 * shift[2] * np.tan(base.sizes[0, 1] / 2) if base.kind == "cone" else 0.0
    return base.moved(np.array([[*shift, 0, 0, 0, widening, 0]]))


def _at_centroid(base: Geometry, points: Array) -> Geometry:
    return _slid(base, base.to_local(points[None])[0].mean(axis=0) * SHAPES[base.kind].sliding_mask)


def _bounded(feature: Feature, base: Geometry, pattern: PatternSetup, part_size: float) -> tuple[Geometry, Region]:
    """The feature with its origin in the middle of its extent, and that extent."""
    given = extent_given(pattern)
    shape, (size, second) = merged(feature.actual, feature.nominal), base.sizes[0]
    half, stated = np.array([size / 2, size / 2, 0.0]), given is not None
    if base.kind == "plane" and given is None and stated_outline(feature, base) is not None:
        corners = np.array(shape.boundary)
        base = _at_centroid(squared_up(base, corners), corners)
        return base, outlined(base.to_local(corners[None])[0, :, :2], True)
    if base.kind == "plane" and given is None and shape.length and shape.width:
        given, stated = np.array([shape.length, shape.width]), True
    if SHAPES[base.kind].derived == "plane":
        guess = shape.length or (2 * size if size else _SHARE_OF_PART * part_size)
        half = np.append((given if given is not None else np.full(2, guess)) / 2, size / 2)
    elif SHAPES[base.kind].derived == "axis":
        ends = stated_ends(feature, base, None)
        guess = {"line": _SHARE_OF_PART * part_size, "cylinder": size}.get(base.kind) or max(size / 3, 1.0)
        length = given[0] if given is not None else ends[1] - ends[0] if ends else guess
        middle = sum(ends) / 2 if ends else 0.0
        if base.kind == "cone":
            middle = max(middle, length / 2 - 0.49 * size / np.tan(second / 2))
        base, half[2], stated = _slid(base, np.array([0, 0, middle])), length / 2, stated or ends is not None
        half[:2] = base.sizes[0, 0] / 2
    elif feature.type == "slot":
        half[0], stated = (second or shape.length or 3 * size) / 2, bool(second or shape.length)
    elif base.kind in ("sphere", "torus"):
        half += [0, 0, size / 2] if base.kind == "sphere" else second / 2
    sweep = (0.0, shape.sweep or np.radians(pattern.arc_deg or 90)) if feature.partial else None
    return base, Region(-half, half, stated, None if base.kind == "sphere" else sweep)


def _spread(count: int, to_edges: bool | None = True) -> Array:
    """Places from -1 to 1, an eighth of the whole in from the ends; `to_edges`, half a spacing and at most a tenth."""
    return np.linspace(-1, 1, count) * (max(1 - 1 / count, 0.8) if to_edges else 0.75) if count > 1 else np.zeros(1)


def _arc(region: Region, pattern: PatternSetup) -> float:
    whole = region.sweep[1] - region.sweep[0] if region.sweep else 2 * np.pi
    return float(np.radians(pattern.arc_deg)) if pattern.arc_deg else whole


def _ring(count: int, region: Region, pattern: PatternSetup) -> Array:
    arc = _arc(region, pattern)
    # Two points of a whole ring are not set opposite each other, where they would fix only one direction.
    steps = np.linspace(0, arc, count) if arc < 2 * np.pi - 1e-6 else np.arange(count) * (arc / max(count, 3))
    turns = np.radians(pattern.start_deg or 0) + steps
    return np.column_stack([np.cos(turns), np.sin(turns), np.zeros(count)])


def _levels(count: int, pattern: PatternSetup) -> int:
    return max(2, min(pattern.levels or (2 if count < 24 else 3), count // 3))


def _grid(count: int, region: Region, pattern: PatternSetup) -> Array:
    """Rows along the longer side: so many, or as many as make the spacing even."""
    spans = (region.high - region.low)[:2]
    for wanted in range(count, 20 * count):
        across = int(np.clip(pattern.levels or round(np.sqrt(wanted * spans[1] / spans[0])), 2, max(2, wanted // 2)))
        x, y = np.meshgrid(_spread(-(-wanted // across), pattern.to_edges), _spread(across, pattern.to_edges))
        xy = (region.low + region.high)[:2] / 2 + np.column_stack([x.ravel(), y.ravel()]) * spans / 2
        xy = xy if region.outline is None else xy[inside(region.outline, xy)]
        if len(xy) >= count:
            break
    if len(xy) > count:
        xy = xy[np.linspace(0, len(xy) - 1, count).round().astype(int)]
    return np.column_stack([xy, np.zeros(len(xy))])


def _lay(base: Geometry, region: Region, count: int, pattern: PatternSetup) -> Array:
    """Points on or near the surface, in its own coordinates."""
    kind, (size, second), z = base.kind, base.sizes[0], np.array([0.0, 0.0, 1.0])
    if kind in ("point", "line"):
        return _spread(count, pattern.to_edges)[:, None] * region.high[2] * z
    if kind == "plane":
        return _grid(count, region, pattern)
    if kind == "parallel-planes":
        return np.vstack([_grid(max(count // 2, 3), region, pattern) + side * size / 2 * z for side in (-1, 1)])
    if kind == "circle":
        return size / 2 * _ring(count, region, pattern)
    if kind == "sphere":
        directions = hemisphere(count)
        directions[:, 2] = 1 - (1 - directions[:, 2]) * (1 - np.cos(np.radians(pattern.arc_deg or 180) / 2))
        directions[:, :2] *= np.sqrt((1 - directions[:, 2] ** 2) / (directions[:, :2] ** 2).sum(axis=1))[:, None]
        return size / 2 * directions
    if SHAPES[kind].name == "slot":
        return _lay_slot(base, region, count)
    levels = max(3, pattern.levels or 3) if kind == "torus" else _levels(count, pattern)
    rings = [_ring(len(share), region, pattern) for share in np.array_split(np.arange(count), levels)]
    if kind == "torus":
        tube = zip(rings, np.linspace(0, np.pi, levels), strict=True)
        return np.vstack(
            [(size + second * np.cos(turn)) / 2 * ring + second / 2 * np.sin(turn) * z for ring, turn in tube]
        )
    heights = zip(rings, _spread(levels, pattern.to_edges) * region.high[2], strict=True)
    return np.vstack([(size / 2 + height * np.tan(second / 2)) * ring + height * z for ring, height in heights])


def _lay_slot(base: Geometry, region: Region, count: int) -> Array:
    width, end = base.sizes[0, 0] / 2, region.high[0]
    turns = {"round-slot": [-1.0, 0.0, 1.0] if count >= 10 else [0.0], "square-slot": [0.0]}.get(base.kind, [])
    straight = max(end - width, 0.1 * end) if base.kind == "round-slot" else end
    walls = [[x * straight, side * width, 0] for x in _spread(max(count // 2 - len(turns), 2)) for side in (-1, 1)]
    ends = [[side * (end - width * (1 - np.cos(t))), width * np.sin(t), 0] for t in turns for side in (-1, 1)]
    return np.array(walls + ends)


def _described(base: Geometry, region: Region, count: int, pattern: PatternSetup) -> Finding:
    role, arc = SHAPES[base.kind].derived, Quantity(float(np.degrees(_arc(region, pattern))), "deg")
    if base.kind in ("circle", "torus"):
        return Finding("assumed-probing-of-arc", count=count, arc=arc)
    if role not in ("axis", "plane"):
        return Finding("assumed-probing", count=count)
    x, y, z = map(Quantity, (region.high - region.low).tolist())
    extent = Finding("extent-of-axis", length=z) if role == "axis" else Finding("extent-of-face", length=x, width=y)
    extent = extent if region.stated else Finding("assumed-extent", extent=extent)
    if base.kind in ("cylinder", "cone"):
        return Finding("assumed-probing-at-levels", count=count, arc=arc, levels=_levels(count, pattern), extent=extent)
    return Finding("assumed-probing-of-extent", count=count, extent=extent)


class Places(NamedTuple):
    #: The reported or nominal feature, else the fit of the points.
    base: Geometry
    xyz: Array
    are_planned: bool


def listed_places(feature: Feature, pattern: PatternSetup) -> Places | None:
    """The measured points, else the planned ones unless the setup's pattern outranks them.

    Raises Undetermined where they are all its points and leave it open, since no pattern may then stand in for them.
    """
    is_declared = pattern.count or pattern.arc_deg or pattern.levels
    points = feature.points or (None if is_declared else feature.nominal_points)
    if not points or kind_of(feature) not in SHAPES:
        return None
    shape, xyz = merged(feature.actual, feature.nominal), points.xyz
    for kind in dict.fromkeys((kind_of(feature), "open-slot" if feature.type == "slot" else kind_of(feature))):
        try:
            base = geometry_of(kind, shape) or fit(kind, xyz[None])
        except (DegenerateFit, np.linalg.LinAlgError):
            continue
        if determines(base, xyz):
            return Places(base, xyz, not feature.points)
    if feature.construction is not None or len(points) < (feature.n_points or 0):
        return None
    which = f"{len(xyz)} {'measured' if feature.points else 'planned'} {'point does' if len(xyz) == 1 else 'points do'}"
    raise Undetermined(f"its {which} not determine a {SHAPES[kind].name}: probe more of it")


def determines(base: Geometry, points: Array) -> bool:
    if too_few_distinct(base.kind, points[:_LOOKED_AT].round(6)):
        return False
    try:
        return bool(np.abs(sensitivity(base, points)).max() < 1e5)
    except DegenerateFit:
        return False
