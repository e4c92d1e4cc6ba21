"""A designed feature is made, with errors of size, place and form; and the part is put on a machine and probed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from .design import DataSheet, Design, Errors, Process
from .features import DesignedFeature
from .figures import Array, Figure, free_motions, into, linearised, out_of, pose_at, stepped
from .machine import Cmm, draw_cmm, draw_untested_cmm
from .sites import Places, edge_places, probed_places, surface, whole_places
from .surfaces import Relief, draw_relief

# A form error is scaled on a thinner lattice than the one that gives its true value.
_SCALING_DENSITY = 0.15
# A handbook's expansion coefficient is good to about a tenth, a scale maker's to a twentieth, and a sensor to 0.1 K.
_PART_CTE_SHARE = 0.1
_SCALES_CTE_SHARE = 0.05
_SENSOR_K = 0.1


@dataclass(frozen=True, eq=False)
class MadeFeature:
    """A real surface at 20 °C, in the design's coordinates."""

    design: DesignedFeature
    figure: Figure
    relief: Relief | None = None
    #: What turns the relief into mm out of the material.
    amplitude: float = 0.0

    def at(self, places: Places) -> tuple[Array, Array]:
        """Surface points (n, 3), and the figure's normals out of the material."""
        points, normals = surface(self.design, self.figure, places)
        if self.relief is not None:
            points = points + self.amplitude * self.relief(*places)[:, None] * normals
        return points, normals


def make_feature(feature: DesignedFeature, process: Process, errors: Errors, rng: Generator) -> MadeFeature:
    """Make one feature. Switching one error off leaves the draws of the others as they were."""
    size_spread, location_spread, tilt_spread, form = (
        low * (high / low) ** rng.random() if low else high * rng.random()
        for low, high in (process.size, process.location, process.tilt, process.form)
    )
    free, flaws, nominal = free_motions(feature.kind).sum(axis=1), feature.flaws, feature.figure
    extent = max(feature.length, feature.width, 2 * sum(nominal.sizes) if feature.kind == "slot" else 1.0)
    twist = rng.normal(size=6) * np.repeat([location_spread, tilt_spread / extent], 3) * free * errors.manufacture
    if flaws.shift is not None:
        twist[:3] = flaws.shift
    if flaws.tilt is not None:
        twist[3:] = flaws.tilt
    changes = rng.normal(size=2) * size_spread / 2 * errors.manufacture
    if flaws.size is not None:
        changes[0] = flaws.size / 2
    if feature.kind == "cone":
        changes[1] /= feature.length
    sizes = tuple(float(size + change) for size, change in zip(nominal.sizes, changes, strict=False))
    figure = replace(nominal.moved(twist), sizes=sizes)

    form = form * errors.form if flaws.form is None else flaws.form
    if form == 0 or feature.kind == "point":
        return MadeFeature(feature, figure)
    return with_form(feature, figure, draw_relief(feature.kind, rng), form)


def with_form(feature: DesignedFeature, figure: Figure, relief: Relief, form: float) -> MadeFeature:
    """The surface whose least-squares figure is `figure`, and whose range about it is `form`."""
    whole, motions = whole_places(feature, _SCALING_DENSITY), free_motions(feature.kind)
    u, v = np.hstack([whole, edge_places(feature, _SCALING_DENSITY)])
    slopes = linearised(figure, surface(feature, figure, (u, v))[0], motions)[1]
    heights, inner = relief(u, v), len(whole[0])
    fitted = np.linalg.lstsq(slopes[:inner], heights[:inner])[0].astype(float)
    amplitude = form / float(np.ptp(heights - slopes @ fitted))
    return MadeFeature(feature, stepped(figure, motions, feature.side * amplitude * fitted), relief, amplitude)


@dataclass(frozen=True, eq=False)
class Mounting:
    """A part on a machine."""

    cmm: Cmm
    #: Carries the design's coordinates into the machine's.
    pose: Array
    #: The relative error of every length, from the temperatures of the part and the scales.
    expansion: float
    #: The machine's error at the middle of the part, which setting a zero on the part removes.
    zero: Array


def cmm_with(sheet: DataSheet, errors: Errors, rng: Generator) -> Cmm:
    """A machine for the sheet, without the errors that are switched off."""
    cmm = draw_cmm(sheet, rng)[0] if errors.machine or errors.probe else draw_untested_cmm(sheet, rng)
    return replace(
        cmm,
        geometry_scale=cmm.geometry_scale * errors.machine,
        lobing_scale=cmm.lobing_scale * errors.probe,
        tip_error=cmm.tip_error * errors.probe,
        repeatability=cmm.repeatability * errors.repeatability,
    )


def mount(design: Design, cmm: Cmm, sheet: DataSheet, errors: Errors, rng: Generator) -> Mounting:
    """Put the part anywhere low in the volume, with z up and its sides roughly along the axes."""
    points = np.vstack([surface(feature, feature.figure, probed_places(feature))[0] for feature in design.features])
    turn = np.radians(90 * rng.integers(4) + rng.uniform(-2, 2))
    pose = pose_at((0, 0, 0), (0, 0, 1), (np.cos(turn), np.sin(turn), 0))
    turned = out_of(pose, points)
    room = cmm.guideways.volume - np.ptp(turned, axis=0)
    if room.min() < 0:
        raise ValueError("the part is larger than the machine's volume")
    pose[:3, 3] = room * rng.uniform([0.15, 0.15, 0.05], [0.85, 0.85, 0.4]) - turned.min(axis=0)
    zero = cmm.geometry_scale * cmm.guideways.displacement(turned + pose[:3, 3]).mean(axis=0)
    return Mounting(cmm, pose, _expansion(sheet, rng) * errors.thermal, zero)


def probe(made: MadeFeature, mounting: Mounting, tip_radius: float, rng: Generator) -> Array:
    """The tip centres (n, 3) that the machine indicates, carried back into the design's coordinates."""
    points, normals = made.at(probed_places(made.design))
    centres = out_of(mounting.pose, points * (1 + mounting.expansion) + tip_radius * normals)
    normals = normals @ mounting.pose[:3, :3].T
    error = mounting.cmm.systematic(centres, normals) + mounting.cmm.noise(normals, rng) - mounting.zero
    return into(mounting.pose, centres + error)


def _expansion(sheet: DataSheet, rng: Generator) -> float:
    warmth = np.array([rng.uniform(*sheet.part_c), rng.uniform(*sheet.scales_c)]) - 20
    stated = np.array([sheet.part_cte, sheet.scales_cte]) * 1e-6
    strain = stated * (1 + rng.uniform(-1, 1, 2) * [_PART_CTE_SHARE, _SCALES_CTE_SHARE]) * warmth
    if sheet.compensated:
        strain -= stated * (warmth + rng.uniform(-_SENSOR_K, _SENSOR_K, 2))
    return float((1 + strain[0]) / (1 + strain[1]) - 1)
