"""The definition of each characteristic, applied alike to probed points and to whole true surfaces."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cmm_formats.inspection import FORM_TYPES, RUNOUT_TYPES, ZONE_TYPES, Characteristic

from .features import DesignedFeature
from .figures import Array, Figure, distances, into, least_squares, minimum_zone
from .sites import surface, whole_places

# The narrowest zone round a whole surface is found to a nanometre, and round probed points to a hundredth of that.
_DENSE_ZONE_MM = 1e-6
_PROBED_ZONE_MM = 1e-8


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points that stand for a feature."""

    design: DesignedFeature
    points: Array
    tip_radius: float = 0.0
    #: For a whole surface, further points that count in a zone and not in a least-squares fit.
    edges: Array | None = None

    @property
    def offset(self) -> float:
        return self.design.side * self.tip_radius

    def seen_from(self, pose: Array) -> Cloud:
        edges = None if self.edges is None else into(pose, self.edges)
        return replace(self, points=into(pose, self.points), edges=edges)

    def zone(self, start: Figure, motions: Array | None = None) -> float:
        if self.edges is None:
            return minimum_zone(start, self.points, motions, _PROBED_ZONE_MM)
        return minimum_zone(start, np.vstack([self.points, self.edges]), motions, _DENSE_ZONE_MM)


@dataclass(frozen=True, eq=False)
class Frame:
    """A datum reference frame."""

    #: Carries the design's coordinates into those of the points.
    pose: Array
    #: The motions (6, k) that its datums leave free, in the design's coordinates.
    freedom: Array


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A part in the coordinate system made from its datums: clouds and figures by name, and values by id."""

    clouds: dict[str, Cloud]
    figures: dict[str, Figure]
    values: dict[str, float]


def evaluate(clouds: Mapping[str, Cloud], datums: Mapping[str, str], callouts: Sequence[Characteristic]) -> Evaluation:
    """Align to `datums` (label to feature name, in order), fit every feature and evaluate every characteristic."""
    alignment = datum_frame([clouds[name] for name in datums.values()][:3])
    aligned = {name: cloud.seen_from(alignment.pose) for name, cloud in clouds.items()}
    figures = {name: fit_feature(cloud) for name, cloud in aligned.items()}
    frames = {tuple(datums)[:3]: Frame(np.eye(4), alignment.freedom)}
    values = {}
    for callout in callouts:
        cloud, figure = aligned[callout.features[0]], figures[callout.features[0]]
        if callout.type in FORM_TYPES:
            values[callout.id] = cloud.zone(figure)
        elif callout.type in ZONE_TYPES:
            labels = tuple(datum.label for datum in callout.frame.datums)
            if labels not in frames:
                frames[labels] = datum_frame([aligned[datums[label]] for label in labels])
            values[callout.id] = _related_zone(callout, cloud, figure, frames[labels])
        else:
            pairs = [(aligned[name].design, figures[name]) for name in callout.features]
            values[callout.id] = _dimension(callout, pairs)
    return Evaluation(aligned, figures, values)


def nominal_value(callout: Characteristic, features: Sequence[DesignedFeature]) -> float:
    """A size, coordinate, distance or angle on the nominal geometry."""
    return _dimension(callout, [(feature, feature.figure) for feature in features])


def fit_feature(cloud: Cloud) -> Figure:
    """The least-squares figure. A plane lies at its points' centroid, and an axis starts at its nominal end."""
    figure = least_squares(cloud.design.figure, cloud.points, cloud.offset)
    x, y, z = into(figure.pose, cloud.points).mean(axis=0)
    if figure.kind in ("point", "plane"):
        return figure.moved([x, y, 0, 0, 0, 0])
    if figure.kind in ("circle", "slot"):
        return figure.moved([0, 0, z, 0, 0, 0])
    return figure.moved([0, y, 0, 0, 0, 0]) if figure.kind == "line" else figure


def datum_frame(datums: Sequence[Cloud]) -> Frame:
    """Fit each datum by least squares, using only the motions that the earlier ones left free (ISO 5459)."""
    pose, freedom = np.eye(4), np.eye(6)
    for cloud in datums:
        nominal = cloud.design.figure
        motions = _own_motions(nominal, freedom)
        slopes = distances(nominal, surface(cloud.design, nominal, whole_places(cloud.design, 0.01))[0])[1]
        _, gains, combinations = np.linalg.svd(slopes[:, :6] @ motions)
        held = int((gains > 1e-7).sum())
        if held == 0:
            raise ValueError(f"{cloud.design.name} holds nothing that the datums before it left free")
        fitted = least_squares(nominal.carried(pose), cloud.points, cloud.offset, motions @ combinations[:held].T)
        pose, freedom = fitted.pose @ np.linalg.inv(nominal.pose), freedom @ combinations[held:].T
    return Frame(pose, freedom)


def _own_motions(figure: Figure, motions: Array) -> Array:
    """Motions (6, k) of the design's coordinates, in a figure's own."""
    shifts, turns, axes = motions[:3].T, motions[3:].T, figure.pose[:3, :3]
    return np.hstack([(shifts + np.cross(turns, figure.origin)) @ axes, turns @ axes]).T


def _centre(feature: DesignedFeature, figure: Figure) -> Array:
    return figure.origin + (figure.z * feature.length / 2 if figure.kind in ("line", "cylinder", "cone") else 0.0)


def _dimension(callout: Characteristic, pairs: Sequence[tuple[DesignedFeature, Figure]]) -> float:
    first, last = pairs[0][1], pairs[-1][1]
    match callout.type:
        case "diameter" | "spherical-diameter" | "width":
            return 2 * first.sizes[0]
        case "length":
            return 2 * sum(first.sizes)
        case "angle":
            return 2 * first.sizes[1]
        case "angle-between":
            return float(np.arctan2(np.linalg.norm(np.cross(first.z, last.z)), first.z @ last.z))
        case "coordinate":
            return float(_centre(*pairs[0]) @ np.array(callout.direction))
        case "distance":
            between = _centre(*pairs[1]) - _centre(*pairs[0])
            if callout.direction is not None:
                return float(abs(between @ callout.direction))
            if callout.plane is not None:
                return float(np.linalg.norm(np.cross(between, callout.plane)))
            normals = [figure.z for figure in (first, last) if figure.kind == "plane"]
            return float(abs(between @ normals[0]) if normals else np.linalg.norm(between))
    raise ValueError(f"{callout.name}: the simulator cannot evaluate a {callout.type}")


def _related_zone(callout: Characteristic, cloud: Cloud, figure: Figure, frame: Frame) -> float:
    """A position, orientation, runout or profile. A runout's feature is nominally coaxial with its datum."""
    nominal = cloud.design.figure
    target, free = nominal.carried(frame.pose), _own_motions(nominal, frame.freedom)
    if callout.type in RUNOUT_TYPES or callout.type.endswith("profile"):
        points = cloud.points if cloud.edges is None else np.vstack([cloud.points, cloud.edges])
        deviations = distances(target, points)[0] - cloud.offset
        return float(np.ptp(deviations) if callout.type in RUNOUT_TYPES else 2 * np.abs(deviations).max())
    if figure.kind == "plane":
        return cloud.zone(target, np.column_stack([free, np.eye(6)[2]]))
    needed = [3, 4] if figure.kind == "cylinder" else []
    if callout.type == "position":
        needed += [0, 1, 2] if figure.kind == "sphere" else [0, 1]
    if callout.frame.datums and np.abs(free[needed]).max(initial=0) > 1e-7:
        raise ValueError(f"{callout.name}: its datums leave the zone free to move, which the simulator cannot evaluate")
    ends = into(target.pose, figure.origin + np.outer([0, cloud.design.length], figure.z))
    if callout.type != "position":
        return float(np.linalg.norm((ends[1] - ends[0])[:2]))
    return 2 * float(np.linalg.norm(ends if figure.kind == "sphere" else ends[:, :2], axis=1).max())
