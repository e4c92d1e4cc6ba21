"""One part's overlay, as plain arrays."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from cmm_formats.inspection import Feature
from cmm_formats.results import FeatureResult, PartResult, Result
from cmm_formats.sheets.figures import coverage_factor, gravity
from cmm_formats.sheets.record import coverage_text, is_sketched
from cmm_formats.sheets.units import converted

from ...geometry.pose import Array
from ..palette import EDGED, INKED, SOLID, deepened, tone_of
from ..registry import NotWritten
from ..wording import count, shortened
from . import magnification as scale
from .labels import Label, feature_label
from .pieces import LAYERS, Layer, Piece, dots, rim, sheet, wires
from .placed import Detail, Placed, boundaries, stand_in_outline
from .underlay import Underlay
from .zones import Callout, zone

# The side of the tile that stands for a plane of unknown extent, as a share of the part's size.
_TILE = 0.17
_CROWD, _MOST_POINTS = 15, 200_000


@dataclass(frozen=True, eq=False)
class Scene:
    #: The CAD model's pieces come first.
    pieces: tuple[Piece, ...]
    #: The gravest come first.
    labels: tuple[Label, ...]
    #: The lowest and highest corner of the part, (2, 3).
    bounds: Array
    #: The one that was chosen for it.
    magnification: float
    #: What its boundaries stand for.
    key: str
    notes: tuple[str, ...]

    @property
    def layers(self) -> list[Layer]:
        present = {piece.layer for piece in self.pieces}
        return [layer for layer in LAYERS if layer in present]

    @property
    def first_layers(self) -> set[Layer]:
        """The zones of passed values would hide what matters, so they start switched off."""
        return set(self.layers) - {"passed-zones"}

    @property
    def is_crowded(self) -> bool:
        """Whether what needs attention would be lost among the rest."""
        return sum(label.feature >= 0 for label in self.labels) > _CROWD and any(each.is_urgent for each in self.labels)

    def focused(self) -> Scene:
        """The features that need attention, named and with their boundaries, among the outlines of the rest."""
        labels = tuple(replace(each, lines=(each.name,)) for each in self.labels if each.is_urgent)
        urgent = {("boundaries", label.feature) for label in labels}
        pieces = tuple(p for p in self.pieces if p.layer in ("cad", "features") or (p.layer, p.feature) in urgent)
        note = "Features that need no attention are only outlined. Zones and points are in the HTML report."
        return replace(self, pieces=pieces, labels=labels, notes=(note, *self.notes))

    def shown(self, magnification: float, layers: Collection[str], feature: int | None = None) -> list[Piece]:
        """The pieces of those layers that can be drawn, and all zones of one feature."""
        wanted = [p for p in self.pieces if p.layer in layers or (p.value >= 0 and p.feature == feature)]
        return [piece for piece in wanted if magnification <= piece.limit]

    def caption(self, magnification: float, layers: Collection[str]) -> list[str]:
        """The sentences that go with a view of those layers."""
        return [self.key, *self.omissions(magnification, layers), *self.notes]

    def omissions(self, magnification: float, layers: Collection[str]) -> list[str]:
        hidden = {(p.feature, p.value) for p in self.pieces if p.layer in layers and magnification > p.limit}
        zones = sum(value >= 0 for _, value in hidden)
        kinds = [count(n, noun) for n, noun in ((zones, "zone"), (len(hidden) - zones, "size shell")) if n]
        return [f"Too large to draw in full at {scale.times(magnification)}: {' and '.join(kinds)}."] if kinds else []


@dataclass(frozen=True, eq=False)
class Overlay:
    """Every part's scene. All are drawn at one magnification, so that they can be compared."""

    scenes: list[Scene]
    #: The index of the part to start with.
    first: int
    magnification: float

    @property
    def drawn(self) -> dict[int, Scene]:
        """By index, those that have something to draw."""
        return {index: scene for index, scene in enumerate(self.scenes) if scene.pieces}

    @property
    def switches(self) -> dict[str, str]:
        """What a viewer can switch on and off, with its title."""
        present = {layer for scene in self.scenes for layer in scene.layers}
        return {str(layer): title for layer, title in LAYERS.items() if layer in present} | {"labels": "Labels"}


def gravest_part(result: Result) -> int:
    """The index of the part that most needs a look."""
    return min(range(len(result.parts)), key=lambda i: [*sorted(map(gravity, result.parts[i].characteristics)), 9])


def overlay_of(
    result: Result, magnification: float | None, cad: Underlay, kind: str = "picture", most_points: int = _MOST_POINTS
) -> Overlay:
    """It starts with the gravest part that has something to draw. If none has, no output of that `kind` is written."""
    wanted, crowd = scale.checked(magnification), sum(len(part.features) for part in result.parts)
    scenes = [build_scene(result, index, cad, crowd, most_points) for index in range(len(result.parts))]
    for first in (gravest_part(result), *range(len(scenes))):
        if scenes[first].pieces:
            return Overlay(scenes, first, wanted or scenes[first].magnification)
    name = result.input.name or "the result"
    raise NotWritten(f"No {kind} was written: {name} holds no features to draw. HTML and PNG chart its values.")


def build_scene(result: Result, index: int, cad: Underlay, crowd: int = 0, most_points: int = _MOST_POINTS) -> Scene:
    """`crowd` is the number of features that share the scene's budget of triangles, if more than the part's."""
    part, k = result.parts[index], coverage_factor(result.coverage)
    bounds = _bounds(part, cad)
    size = float(np.linalg.norm(bounds[1] - bounds[0]))
    crowd = max(len(part.features), crowd)
    turn, span = (48, 11) if crowd <= 150 else (24, 7) if crowd <= 800 else (12, 5)
    placed = _placed(result, index, Detail(turn, span, size))
    values: dict[str, list[int]] = {}
    for number, c in enumerate(part.characteristics):
        for fid in c.features:
            values.setdefault(fid, []).append(number)
    members = _members(result, index)
    probed = [f.outline for f in part.features if f.outline is not None and f.basis == "points"]
    stride = math.ceil(sum(len(outline.points) for outline in probed) / most_points) or 1
    pieces, labels = list(cad.pieces), []
    for number, feature in enumerate(part.features):
        own = [each for fid in (feature.id, *members.get(feature.id, ())) for each in values.get(fid, ())]
        tone = tone_of([part.characteristics[each] for each in own])
        made = _points(feature, stride)
        if feature.id in placed:
            made += _ideal(placed[feature.id], solid=not cad.pieces)
            made += [replace(piece, tone=tone) for piece in boundaries(placed[feature.id], k)]
        if made:
            pieces += [replace(piece, feature=number) for piece in made]
            labels.append(feature_label(part, number, own, placed.get(feature.id)))
    zones, unplaced = _zones(result, index, placed)
    frames, frame_labels, far = _frames(part, bounds)
    notes = [*cad.notes, *_notes(result, len(part.features) - len(labels), unplaced, far, stride)]
    if tiles := sum(each.outline is not each.result.outline for each in placed.values() if each.result.outline):
        notes.append(f"Of unknown extent, and drawn as a tile: {count(tiles, 'plane')}.")
    labels.sort(key=lambda label: label.rank)
    pieces += zones + frames
    key = f"Boundaries: k = {k:.2f}, {coverage_text(result)} along any one direction, in the part's coordinates."
    return Scene(tuple(pieces), (*labels, *frame_labels), bounds, scale.chosen(pieces, size), key, tuple(notes))


def _notes(result: Result, undrawn: int, unplaced: int, far: int, stride: int) -> Iterator[str]:
    if result.inspection is None:
        yield "Drawn from a result JSON, which keeps no points, nominals or extents: lengths of features are arbitrary."
    if is_sketched(result):
        yield "Features are sketched from the report's rows: where it gives no place or direction, theirs is a guess."
    if undrawn:
        yield f"Not drawn, for want of a geometry of their own: {count(undrawn, 'feature')}."
    if unplaced:
        yield f"No zone could be placed for {count(unplaced, 'value')} that did not pass."
    if far:
        yield f"Far from the part, and not drawn: the origin of {count(far, 'datum frame')}."
    if stride > 1:
        yield f"One probed point in {stride} is drawn, with each feature's highest and lowest."


def _bounds(part: PartResult, cad: Underlay) -> Array:
    places = [piece.base for piece in cad.pieces]
    for feature in part.features:
        outline = feature.outline
        if outline is not None and feature.values:
            box = np.stack(np.meshgrid(*outline.extent.T), axis=-1).reshape(-1, 3)
            places.append(feature.values[:3] + box @ outline.axes)
        elif outline is not None:
            places.append(outline.points)
        elif feature.values:
            radius = dict(zip(feature.parameters, feature.values, strict=True)).get("diameter", 0.0) / 2
            places.append(np.array(feature.values[:3]) + np.array([[-radius], [radius]]))
    every = np.vstack(places) if places else np.zeros((1, 3))
    bounds = np.array([every.min(axis=0), every.max(axis=0)])
    return bounds if np.ptp(bounds, axis=0).max() > 0.1 else bounds + np.array([[-5.0], [5.0]])


def _placed(result: Result, index: int, detail: Detail) -> dict[str, Placed]:
    given = {feature.id: feature for feature in result.inspection.parts[index].features} if result.inspection else {}
    stated = any("extent_mm" in pattern for pattern in result.setup.get("pattern", ()))
    placed = {}
    for f in result.parts[index].features:
        if f.values and f.covariance:
            outline = f.outline or stand_in_outline(f, detail.size)
            if f.type == "plane" and f.basis != "points" and not stated and not _is_bounded(given.get(f.id)):
                half = _TILE * detail.size / 2
                outline = replace(outline, extent=outline.extent.clip(-half, half))
            placed[f.id] = Placed(f, outline, given.get(f.id), detail)
    return placed


def _is_bounded(plane: Feature | None) -> bool:
    shapes = (plane.nominal, plane.actual) if plane else ()
    return any(shape is not None and shape.boundary for shape in shapes)


def _members(result: Result, index: int) -> dict[str, list[str]]:
    """For each member of a pattern, the patterns that it is in."""
    patterns: dict[str, list[str]] = {}
    for feature in result.inspection.parts[index].features if result.inspection else ():
        if feature.type == "pattern" and feature.construction:
            for member in feature.construction.bases:
                patterns.setdefault(member, []).append(feature.id)
    return patterns


def _points(feature: FeatureResult, stride: int) -> list[Piece]:
    """Probed points, each on a stem from the fitted surface. A laid pattern was never probed, and is left out."""
    outline = feature.outline
    if outline is None or feature.basis != "points" or not len(outline.points) or feature.type == "point":
        return []
    extremes = [int(outline.deviations.argmin()), int(outline.deviations.argmax())]
    kept = np.union1d(np.arange(0, len(outline.points), stride), extremes)
    offset = outline.deviations[kept, None] * outline.normals[kept]
    feet = outline.points[kept] - offset
    stems = wires("points", feet[:, None], np.stack([0 * offset, offset], axis=1))
    return [dots("points", feet, offset), replace(stems, tone=EDGED)]


def _ideal(placed: Placed, solid: bool) -> list[Piece]:
    """The fitted feature at true scale. Beside a CAD model its edges are enough."""
    grids = [patch.places for patch in placed.patches]
    if placed.kind == "plane":
        grids = [placed.across_plane(3)] if solid else []
    if placed.kind in ("circle", "slot"):
        edges = [wires("features", grid.mean(axis=0)[None], 0.0) for grid in grids]
    elif placed.kind == "line":
        edges = [wires("features", placed.along_axis(2)[None], 0.0)]
    elif placed.kind == "point":
        edges = [dots("features", placed.origin[None], np.zeros((1, 3)))]
    else:
        edges = [rim("features", grid, 0.0) for grid in grids]
    faces = [replace(sheet("features", grid, 0.0, 0.18), tone=SOLID) for grid in grids if solid]
    return [*(replace(edge, tone=EDGED) for edge in edges), *faces]


def _zones(result: Result, index: int, placed: dict[str, Placed]) -> tuple[list[Piece], int]:
    """The zones, and the number of values that did not pass and got none."""
    part, pieces, unplaced = result.parts[index], [], 0
    numbers = {feature.id: number for number, feature in enumerate(part.features)}
    frames = {frame.labels: frame for frame in part.frames}
    for number, c in enumerate(part.characteristics):
        given = result.inspection.parts[index].characteristics[number] if result.inspection else None
        frame = frames.get(tuple(datum.label for datum in given.frame.datums)) if given else None
        made = zone(Callout(converted(c, "mm"), given, frame, placed))
        unplaced += not made and c.decision not in ("pass", None)
        layer: Layer = "passed-zones" if c.decision == "pass" else "zones"
        for piece in made:
            feature = numbers[c.features[0]]
            pieces.append(replace(piece, layer=layer, tone=deepened(tone_of([c])), feature=feature, value=number))
    return pieces, unplaced


def _frames(part: PartResult, bounds: Array) -> tuple[list[Piece], list[Label], int]:
    """Three arms at each origin. Frames that the eye could not tell apart share theirs."""
    size, far = float(np.linalg.norm(bounds[1] - bounds[0])), 0
    groups: list[tuple[Array, list[str]]] = []
    for frame in sorted(part.frames, key=lambda each: -len(each.labels)):
        arms = frame.origin + 0.08 * size * np.vstack([np.zeros(3), frame.axes])
        if not any(frame.features):
            continue
        if np.linalg.norm(arms[0] - bounds.mean(axis=0)) > size:
            far += 1
            continue
        same = next((names for other, names in groups if np.abs(other - arms).max() < 0.01 * size), None)
        if same is None:
            groups.append((arms, same := []))
        same.append("|".join(frame.labels))
    pieces, labels = [], []
    for arms, names in groups:
        names = [name for name in dict.fromkeys(names) if not any(other.startswith(f"{name}|") for other in names)]
        pieces.append(wires("frames", arms[[[0, 1], [0, 2], [0, 3]]], 0.0))
        tips = arms[0] + 1.15 * (arms - arms[0])
        more = f" and {len(names) - 1} more" if names[1:] else ""
        labels.append(Label(arms[0], (f"Frame {shortened(names[0], 24)}{more}",), INKED, body=tips))
        labels += [Label(tip, (letter,), INKED, bare=True) for tip, letter in zip(tips[1:], "xyz", strict=True)]
    return pieces, labels, far
