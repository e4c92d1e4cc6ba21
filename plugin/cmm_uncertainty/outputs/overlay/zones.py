"""Tolerance zones, magnified about the measured feature: the feature stays, and its zone moves by the deviation.

A zone that hangs on datums is drawn only where its place gives the reported value again. The CMM may have used a
best fit or a datum shift, and a zone in the wrong place would show a pass as a failure.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from cmm_formats.inspection import Characteristic
from cmm_formats.results import CharacteristicResult, FrameResult

from ...geometry.pose import Array, axes_about
from .pieces import Piece, rim, sheet, wires
from .placed import AXES, FLATS, Patch, Placed, around, shrinking_limit

_OPACITY = 0.05
# How far a zone may reach before it dwarfs the part, as shares of the part's size: beside a plane, and any other.
_WIDEST_SLAB, _WIDEST = 0.08, 0.3
# A drawn zone may be out of place by this share of its tolerance, or by U if that is more.
_SLACK = 0.03
# For each type of size: the feature's parameter, and that parameter over the value.
_SIZES = {
    "diameter": ("diameter", 1), "spherical-diameter": ("diameter", 1), "radius": ("diameter", 2),
    "spherical-radius": ("diameter", 2), "width": ("width", 1), "length": ("length", 1), "angle": ("angle", 1),
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Callout:
    """One value, with what places its zone."""

    result: CharacteristicResult
    given: Characteristic | None
    frame: FrameResult | None
    features: Mapping[str, Placed]

    @property
    def value(self) -> float:
        return self.result.reported or 0.0

    @property
    def tolerance(self) -> float:
        return (self.result.limits or (0, 0))[1] or 0.0

    @property
    def gaps(self) -> list[float]:
        """From the value to each limit."""
        return [limit - self.value for limit in self.result.limits or () if limit is not None]

    @property
    def slack(self) -> float:
        return max(_SLACK * self.tolerance, min(self.result.U or 0.0, 0.2 * self.tolerance))

    @property
    def primary(self) -> Placed | None:
        ids = self.frame.features[0] if self.frame and self.frame.features else ()
        return self.features.get(ids[0]) if len(ids) == 1 else None


def zone(callout: Callout) -> list[Piece]:
    """Empty where the value has no zone in space, or it cannot be placed."""
    c = callout.result
    build = _size if c.type in _SIZES else _BUILDERS.get(c.type)
    if build is None or c.decision is None or len(c.features) != 1 or c.features[0] not in callout.features:
        return []
    placed = callout.features[c.features[0]]
    return [bounded for piece in build(callout, placed) for bounded in _drawn_together(placed, [piece])]


def _drawn_together(placed: Placed, pieces: list[Piece]) -> list[Piece]:
    """Pieces that are drawn together or not at all."""
    widest = (_WIDEST_SLAB if placed.kind in FLATS else _WIDEST) * placed.detail.size
    limit = min(min(piece.limit, widest / max(piece.reach, 1e-12)) for piece in pieces)
    return [replace(piece, limit=limit) for piece in pieces]


def _wall(places: Array, offset: Array, limit: float = math.inf) -> list[Piece]:
    return [sheet("zones", places, offset, _OPACITY, limit), rim("zones", places, offset, limit)]


def _skin(placed: Placed, patch: Patch, growth: Array) -> list[Piece]:
    offset, limit = growth * patch.normals, 0.9 * shrinking_limit(patch, growth)
    if placed.kind in ("circle", "slot"):
        return [wires("zones", patch.places.mean(axis=0)[None], offset[:1], limit)]
    return _wall(patch.places, offset, limit)


def _size(callout: Callout, placed: Placed) -> list[Piece]:
    name, factor = _SIZES[callout.result.type]
    if name not in placed.sizes or not math.isclose(placed.sizes[name], factor * callout.value, rel_tol=0.05):
        return []
    column = list(placed.sizes).index(name)
    growths = [(patch, patch.by_size[..., column, None] * factor) for patch in placed.patches]
    return [p for patch, by in growths if by.any() for gap in callout.gaps for p in _skin(placed, patch, by * gap)]


def _form(callout: Callout, placed: Placed) -> list[Piece]:
    """Parallel to the fitted feature, and centred on the range of its points."""
    outline, kind = placed.outline, (callout.result.type, placed.kind)
    if _probed(placed) and np.ptp(outline.deviations) > callout.tolerance >= callout.value:
        # Only the minimum zone, which leans against the fitted feature, holds these points.
        return []
    if kind == ("flatness", "plane"):
        return _slab(placed, placed.axes[2], callout.tolerance)
    if kind == ("straightness", "line"):
        heights = (outline.points - placed.origin) @ placed.axes[0] if _probed(placed) else np.zeros(1)
        offsets = (_middle(heights) + np.array([-0.5, 0.5]) * callout.tolerance)[:, None, None] * placed.axes[0]
        return [wires("zones", placed.along_axis(2)[None], offsets)]
    if kind not in (("circularity", "circle"), ("cylindricity", "cylinder"), ("sphericity", "sphere")):
        return []
    middle = 0.0
    if _probed(placed):
        arms = outline.points - placed.origin
        radii = np.linalg.norm(arms if placed.kind == "sphere" else arms @ placed.axes[:2].T, axis=1)
        middle = _middle(radii) - placed.sizes["diameter"] / 2
    growths = [np.array([middle + side * callout.tolerance]) for side in (-0.5, 0.5)]
    return [piece for growth in growths for piece in _skin(placed, placed.patches[0], growth)]


def _probed(placed: Placed) -> bool:
    return placed.result.basis == "points" and len(placed.outline.points) > 0


def _middle(values: Array) -> float:
    return float(values.min() + values.max()) / 2


def _heights(placed: Placed, normal: Array) -> Array:
    """Along `normal`, of the probed points, or else of the plane's corners."""
    places = placed.outline.points if _probed(placed) else placed.across_plane(2).reshape(-1, 3)
    return (places - placed.origin) @ normal


def _slab(placed: Placed, normal: Array, width: float) -> list[Piece]:
    places = placed.across_plane(3)
    to_middle = _middle(_heights(placed, normal)) - (places - placed.origin) @ normal
    return [p for side in (-0.5, 0.5) for p in _wall(places, (to_middle + side * width)[..., None] * normal)]


def _marks(placed: Placed, direction: Array, gaps: list[float]) -> list[Piece]:
    """A small square at each limit of a value that is measured along one direction."""
    x, y, _ = axes_about(direction[None])[0] * 2.5 * placed.detail.lip
    square = placed.origin + np.array([[-x - y, x - y], [y - x, x + y]])
    stems = [wires("zones", placed.origin, np.array([[0 * direction, gap * direction]])) for gap in gaps]
    marks = [[stem, *_wall(square, gap * direction)] for stem, gap in zip(stems, gaps, strict=True)]
    return [piece for mark in marks for piece in _drawn_together(placed, mark)]


def _point_profile(callout: Callout, placed: Placed) -> list[Piece]:
    if placed.kind != "point" or not len(placed.outline.normals):
        return []
    return _along(callout, placed, placed.outline.normals[0], [place for place, _ in _nominal_places(callout, placed)])


def _coordinate(callout: Callout, placed: Placed) -> list[Piece]:
    if callout.given is None or callout.given.direction is None or callout.given.radial:
        return []
    return _along(callout, placed, np.array(callout.given.direction), [np.array(callout.given.origin)])


def _along(callout: Callout, placed: Placed, direction: Array, starts: list[Array]) -> list[Piece]:
    """The limits of a value that is measured along a direction from one of the `starts`."""
    slack = max(_SLACK * float(np.ptp(callout.gaps)), callout.result.U or 0.0)
    agrees = any(abs((placed.origin - start) @ direction - callout.value) <= slack for start in starts)
    return _marks(placed, direction, callout.gaps) if agrees else []


def _orientation(callout: Callout, placed: Placed) -> list[Piece]:
    datum = callout.primary
    if datum is None or callout.given is None or not {datum.kind, placed.kind} <= {*AXES, *FLATS}:
        return []
    for target in _directions(callout.given, placed, datum):
        if placed.kind in FLATS:
            excess = float(np.ptp(_heights(placed, target))) - callout.value
            # Without points, the value holds a form that the picture lacks.
            if excess <= callout.slack and (excess >= -callout.slack or not _probed(placed)):
                return _slab(placed, target, callout.tolerance)
        else:
            ends = placed.along_axis(2)
            if found := _zone_about(callout, placed, ends, ends.mean(axis=0), axes_about(target[None])[0, :2]):
                return found
    return []


def _directions(given: Characteristic, placed: Placed, datum: Placed) -> Iterator[Array]:
    """The direction at the basic angle to the datum that is nearest to the feature's own."""
    own = placed.axes[2]
    reference = datum.axes[2] * (1 if datum.axes[2] @ own >= 0 else -1)
    basic = {"parallelism": 0.0, "perpendicularity": math.pi / 2}.get(given.type, given.basic_angle)
    aside = own - (own @ reference) * reference
    if basic is not None:
        acute = math.acos(abs(math.cos(basic)))
        for angle in (acute, math.pi / 2 - acute):
            target = math.cos(angle) * reference + math.sin(angle) * aside / max(float(np.linalg.norm(aside)), 1e-300)
            if target @ own > math.cos(math.radians(10)):
                yield target


def _location(callout: Callout, placed: Placed) -> list[Piece]:
    spans = [placed.origin[None]]
    if placed.kind in AXES:
        spans = [placed.along_axis(2), placed.along_axis(3)[1:2], *spans]
    elif placed.kind in FLATS:
        spans = [placed.across_plane(2).reshape(-1, 3), *spans]
    for centre, axes in _true_places(callout, placed):
        for places in spans:
            for across in _limited_directions(callout, placed, axes):
                if found := _zone_about(callout, placed, places, centre, across):
                    return found
    return []


def _true_places(callout: Callout, placed: Placed) -> Iterator[tuple[Array, Array]]:
    """Where the feature should be: a point and axes."""
    if callout.result.type == "position":
        yield from _nominal_places(callout, placed)
    elif (datum := callout.primary) is not None:
        yield datum.origin, datum.axes


def _nominal_places(callout: Callout, placed: Placed) -> Iterator[tuple[Array, Array]]:
    """By the datum frame, and then by the part's coordinates."""
    nominal = placed.given.nominal if placed.given else None
    if nominal is not None and nominal.location is not None:
        direction = np.array(nominal.direction or placed.axes[2])
        frames = [(np.array(callout.frame.origin), np.array(callout.frame.axes))] if callout.frame else []
        for origin, turn in [*frames, (np.zeros(3), np.eye(3))]:
            yield origin + np.array(nominal.location) @ turn, axes_about((direction @ turn)[None], placed.axes[:1])[0]


def _limited_directions(callout: Callout, placed: Placed, axes: Array) -> list[Array]:
    """The directions, as rows, in which the zone may limit the feature."""
    given = callout.given
    if given is None:
        return []
    if given.zone == "spherical":
        return [axes]
    if given.zone == "planar" and given.direction is not None:
        return [np.array([given.direction])]
    if placed.kind in FLATS:
        return [axes[2:]]
    if placed.kind == "slot" and given.zone != "diametral":
        return [axes[1:2], axes[:1]]
    return [] if given.zone == "planar" else [axes[:2]]


def _zone_about(callout: Callout, placed: Placed, places: Array, centre: Array, across: Array) -> list[Piece]:
    """A zone about `centre` that limits `places` in the directions `across`: two planes, a cylinder or a sphere."""
    to_true = (centre - places) @ across.T @ across
    if abs(2 * np.linalg.norm(to_true, axis=1).max() - callout.value) > callout.slack:
        return []
    half, steps = callout.tolerance / 2, placed.detail.turn
    stems = wires("zones", places[:, None], np.stack([0 * to_true, to_true], axis=1))
    if len(across) == 1:
        if len(places) == 4:
            walls = [to_true.reshape(2, 2, 3) + side * half * across[0] for side in (-1, 1)]
            return [piece for offset in walls for piece in _wall(places.reshape(2, 2, 3), offset)]
        worst = int(np.abs(to_true @ across[0]).argmax())
        there = replace(placed, result=replace(placed.result, values=tuple(places[worst])))
        return _marks(there, across[0], [float(to_true[worst] @ across[0]) + side * half for side in (-1, 1)])
    if callout.given is not None and callout.given.zone == "planar":
        return []
    if len(across) == 3:
        circles = np.array([around(np.roll(across, shift, axis=0), steps) for shift in range(3)])
        pieces = [stems, wires("zones", places[0], to_true[0] + half * circles)]
    else:
        ring = to_true[:, None] + half * around(across, steps)
        skin = ring if len(places) > 1 else np.concatenate([ring, np.broadcast_to(to_true[:, None], ring.shape)])
        pieces = [stems, sheet("zones", places[:, None], skin, _OPACITY), wires("zones", places[:, None], ring)]
    return _drawn_together(placed, pieces)


_BUILDERS: dict[str, Callable[[Callout, Placed], list[Piece]]] = {
    **dict.fromkeys(("flatness", "straightness", "circularity", "cylindricity", "sphericity"), _form),
    **dict.fromkeys(("parallelism", "perpendicularity", "angularity"), _orientation),
    **dict.fromkeys(("position", "concentricity", "coaxiality", "symmetry"), _location),
    "point-profile": _point_profile,
    "coordinate": _coordinate,
}
