"""One measurement: the part is put on a machine, at some temperature, and probed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from .data_sheet import DataSheet
from .design import Design, Errors
from .figures import Array, into, out_of, pose_at
from .machine import Cmm, draw_cmm, draw_untested_cmm
from .making import MadeFeature
from .sites import probed_places, surface

# A handbook's expansion coefficient is good to about a tenth, a scale maker's to a twentieth, and a sensor to 0.1 K.
_PART_CTE_SHARE = 0.1
_SCALES_CTE_SHARE = 0.05
_SENSOR_K = 0.1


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
