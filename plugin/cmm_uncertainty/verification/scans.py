"""Dense scans of real surfaces, as the truth of a coverage test. It shares no code with the model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cmm_formats import read
from cmm_formats.errors import InputError
from cmm_formats.inspection import Inspection

from .simulation.figures import Array, Figure, distances, into, least_squares, minimum_zone, pose_at

#: The filter of the true form: undulations a turn on a circle, and the wavelength in mm on a line.
CUT_OFF_UPR, CUT_OFF_MM = 50, 0.8
# Dirt lies more than so many standard deviations from the smooth form.
_DIRT = 4.0
_FEWEST = {"line": 10, "plane": 100, "circle": 100}
_WIDEST_GAP = np.radians(15)
# Points lie on a figure if they scatter about it by less than this share of their spread.
_NEAR = 0.02
_MOST_ON_A_PROFILE = 3000
_SUFFIXES = (".csv", ".txt", ".xyz", ".ply", ".qif", ".dmo", ".xlsx")


@dataclass(frozen=True, eq=False)
class Scan:
    """A line, plane, circle or cylinder in its own coordinates, which are those of `figure`."""

    name: str
    figure: Figure
    #: The points (n, 3) of each section of a cylinder; of any other kind, all in one.
    sections: tuple[Array, ...]

    @property
    def points(self) -> Array:
        return np.vstack(self.sections)

    def true_values(self) -> dict[str, float]:
        """The minimum zone as `form`, and the `diameter` to which each angle counts alike, since scans bunch."""
        values = {"form": minimum_zone(self.figure, self.points)}
        if self.figure.sizes:
            even = np.vstack([nearest_by_angle(each, np.linspace(0, 360, 720, False)) for each in self.sections])
            values["diameter"] = 2 * least_squares(self.figure, even).sizes[0]
        return values


def nearest_by_angle(points: Array, degrees: Array) -> Array:
    return points[np.cos(_angles(points) - np.radians(degrees)[:, None]).argmax(axis=1)]


def read_scans(path: Path, cleaned: bool = True) -> tuple[list[Scan], list[str]]:
    """The scans in a file or a folder, and a sentence for each file that gave none."""
    files = sorted(p for p in path.rglob("*") if p.suffix.lower() in _SUFFIXES) if path.is_dir() else [path]
    scans, skipped = [], []
    for file in files:
        try:
            found = scans_of(read(file), file.stem, cleaned)
        except InputError as error:
            if not path.is_dir():
                raise
            skipped.append(f"{file.name} could not be read: {error.problem}.")
            continue
        scans += found
        skipped += [f"{file.name} holds no dense scan."] * (not found)
    if not scans:
        raise no_dense_scan(path)
    return scans, skipped


def no_dense_scan(path: Path | None) -> InputError:
    remedy = "Give x, y, z of a whole circle, a cylinder's sections or a plane with 100 points each, or a line with 10."
    return InputError("holds no dense scan", file=path, remedy=remedy)


def scans_of(inspection: Inspection, name: str = "", cleaned: bool = True) -> list[Scan]:
    """Each feature's kind is told from its points. A cylinder also gives each of its sections as a circle."""
    features = [f for part in inspection.parts for f in part.features if f.points is not None]
    scans: list[Scan] = []
    for feature in features:
        assert feature.points is not None
        if len(feature.points) >= min(_FEWEST.values()):
            label = f"{name} {feature.name}".strip() if len(features) > 1 else name or feature.name
            scans += _recognised(label, feature.points.xyz, cleaned)
    return scans


def _recognised(name: str, points: Array, cleaned: bool) -> Iterator[Scan]:
    centre = points.mean(axis=0)
    _, spreads, axes = np.linalg.svd(points - centre, full_matrices=False)
    if not spreads[0]:
        return
    if spreads[1] < _NEAR * spreads[0]:
        yield Scan(name, Figure("line", np.eye(4)), (_line(into(pose_at(centre, *axes[:2]), points), cleaned),))
        return
    # A coordinate axis comes first: along it, the points of a section have one height however unevenly they lie.
    for axis in (*np.eye(3)[::-1], *axes[::-1]):
        if sections := _sections(into(pose_at(centre, axis), points)):
            radius = float(np.hypot(*sections[0].T[:2]).mean())
            circle = Figure("circle", np.eye(4), (radius,))
            sections = [_circle(circle, each, cleaned) for each in sections]
            yield from (Scan(name, circle, (each * [1, 1, 0],)) for each in sections)
            if len(sections) > 1:
                yield Scan(name, Figure("cylinder", np.eye(4), (radius,)), tuple(sections))
            return
    if spreads[2] < _NEAR * spreads[1] and len(points) >= _FEWEST["plane"]:
        squarest = min((*np.eye(3), axes[0]), key=lambda x: _box_area(points, axes[2], x))
        x, y, z = (local := into(pose_at(centre, axes[2], squarest), points)).T
        u, v = x / np.abs(x).max(), y / np.abs(y).max()
        smooth = np.column_stack([u**i * v**j for i, j in product(range(7), repeat=2) if i + j < 7])
        yield Scan(name, Figure("plane", np.eye(4)), (local[_without_dirt(smooth, z)] if cleaned else local,))


def _box_area(points: Array, normal: Array, along: Array) -> float:
    if abs(normal @ along) > 0.9:
        return np.inf
    return float(np.ptp(into(pose_at(points[0], normal, along), points), axis=0)[:2].prod())


def _sections(local: Array) -> list[Array]:
    """The whole, dense circles about z, if the points lie on such, with the axis brought to x = y = 0."""
    x, y, _ = local.T
    a, b, _ = np.linalg.lstsq(np.column_stack([2 * x, 2 * y, x**0]), x * x + y * y)[0]
    local = (local - [a, b, 0])[np.argsort(local[:, 2])]
    radii = np.hypot(*local.T[:2])
    runs = np.split(local, np.flatnonzero(np.diff(local[:, 2]) > 2 * _NEAR * radii.mean()) + 1)
    if radii.std() > _NEAR * radii.mean() or any(run[:, 2].std() > 2 * _NEAR * radii.mean() for run in runs):
        return []
    runs = [run[np.argsort(_angles(run))] for run in runs if len(run) >= _FEWEST["circle"]]
    return [run for run in runs if np.diff(_angles(run), append=_angles(run)[0] + 2 * np.pi).max() < _WIDEST_GAP]


def _angles(points: Array) -> Array:
    return np.arctan2(points[:, 1], points[:, 0])


def _circle(figure: Figure, points: Array, cleaned: bool) -> Array:
    if not cleaned:
        return points
    points = points[:: -(-len(points) // _MOST_ON_A_PROFILE)]
    angles, heights = _angles(points), distances(figure, points)[0]
    waves = angles[:, None] * np.arange(16)
    kept = _without_dirt(np.hstack([np.cos(waves), np.sin(waves[:, 1:])]), heights)
    angles = angles[kept]
    apart = (angles[:, None] - angles + np.pi) % (2 * np.pi) - np.pi
    radii = figure.sizes[0] + _filtered(apart * CUT_OFF_UPR / (2 * np.pi), angles, heights[kept])
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), points[kept, 2]])


def _line(points: Array, cleaned: bool) -> Array:
    points = points[np.argsort(points[:, 2])] * [1, 0, 1]
    if not cleaned or len(points) < 100:
        return points
    heights, _, places = points[:: -(-len(points) // _MOST_ON_A_PROFILE)].T
    kept = _without_dirt(np.polynomial.legendre.legvander(places / np.abs(places).max(), 15), heights)
    places = places[kept]
    return np.column_stack(
        [_filtered((places[:, None] - places) / CUT_OFF_MM, places, heights[kept]), 0 * places, places]
    )


def _without_dirt(smooth: Array, heights: Array) -> NDArray[np.bool_]:
    """Which heights (n,) lie near the best sum of the `smooth` shapes (n, m), once those that do not are left out."""
    kept = np.ones(len(heights), bool)
    for _ in range(10):
        left = heights - smooth @ np.linalg.lstsq(smooth[kept], heights[kept])[0]
        kept = np.abs(left) <= _DIRT * left[kept].std() + 1e-9
    return kept


def _filtered(apart: Array, places: Array, heights: Array) -> Array:
    """A direct convolution with the Gaussian weights, for distances (n, n) in cut-off lengths."""
    weights = np.exp(-(np.pi**2) / np.log(2) * apart**2) * (np.gradient(places) + 1e-12)
    return weights @ heights / weights.sum(axis=1)
