"""From a design to an export and the truth behind it."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from cmm_formats.inspection import Inspection, Shape

from .data_sheet import INSPECTION_ROOM, DataSheet
from .design import Design, Errors
from .evaluation import Cloud, Evaluation, evaluate
from .export import export_part, shape_of
from .making import MadeFeature, make_feature
from .measuring import cmm_with, mount, probe
from .sites import edge_places, probed_places, surface, whole_places

EVERY_ERROR = Errors()


@dataclass(frozen=True, eq=False)
class SimulatedPart:
    """One part as it was exported, and as it is. It can be pickled."""

    inspection: Inspection
    #: The true value of each characteristic, by id, in mm or radians.
    truth: dict[str, float]
    #: The least-squares figure of each whole feature, by id, in the frame of the true datums.
    true_shapes: dict[str, Shape]
    sheet: DataSheet

    @property
    def reported(self) -> dict[str, float]:
        """The exported value of each characteristic, by id."""
        return {item.id: item.value for item in self.inspection.parts[0].characteristics if item.value is not None}


def simulate(
    design: Design,
    sheet: DataSheet = INSPECTION_ROOM,
    *,
    seed: int = 0,
    number: int = 1,
    errors: Errors = EVERY_ERROR,
    same_part: bool = False,
    same_machine: bool = False,
    tip_radius: float = 1.5,
    tip_centres: bool = True,
    at_points: bool = False,
) -> SimulatedPart:
    """Make the part with this `number` in the series `seed`, and measure it once.

    Every number gets its own surfaces and machine, unless `same_part` or `same_machine` gives it those of number 1.
    Without `tip_centres`, the points are compensated along their nominal normals. With `at_points`, the truth is that
    of the probed places alone.
    """
    made = make_part(design, errors, seed, 1 if same_part else number)
    cmm = cmm_with(sheet, errors, _stream(seed, 1 if same_machine else number, "machine"))
    mounting = mount(design, cmm, sheet, errors, _stream(seed, number, "mounting"))
    clouds = {}
    for feature in design.features:
        centres = probe(made[feature.name], mounting, tip_radius, _stream(seed, number, f"noise {feature.name}"))
        if tip_centres:
            clouds[feature.name] = Cloud(feature, centres, tip_radius)
        else:
            normals = surface(feature, feature.figure, probed_places(feature))[1]
            clouds[feature.name] = Cloud(feature, centres - tip_radius * normals)
    part = export_part(design, evaluate(clouds, design.datums, design.characteristics), str(number))
    true = _true_at_points(design, made) if at_points else true_evaluation(design, made)
    shapes = {feature.name: shape_of(feature, true.figures[feature.name]) for feature in design.features}
    return SimulatedPart(Inspection((part,), title=design.title), true.values, shapes, sheet)


def simulate_many(
    design: Design,
    count: int,
    sheet: DataSheet = INSPECTION_ROOM,
    *,
    seed: int = 0,
    errors: Errors = EVERY_ERROR,
    same_part: bool = False,
    same_machine: bool = False,
) -> list[SimulatedPart]:
    """The parts numbered 1 to `count`."""
    return [
        simulate(design, sheet, seed=seed, number=number, errors=errors, same_part=same_part, same_machine=same_machine)
        for number in range(1, count + 1)
    ]


def one_inspection(parts: Iterable[SimulatedPart]) -> Inspection:
    """Several parts as one export."""
    inspections = [part.inspection for part in parts]
    return replace(inspections[0], parts=tuple(inspection.parts[0] for inspection in inspections))


def make_part(design: Design, errors: Errors, seed: int, number: int) -> dict[str, MadeFeature]:
    """The real surfaces, by name. A feature's surface does not depend on which others the design has."""
    return {
        feature.name: make_feature(feature, design.process, errors, _stream(seed, number, f"surface {feature.name}"))
        for feature in design.features
    }


def true_evaluation(design: Design, made: dict[str, MadeFeature], density: float = 1.0) -> Evaluation:
    """The characteristics of the whole surfaces, with no error of measurement."""
    clouds = {}
    for feature in design.features:
        # An ideal figure is fitted exactly by a few points, and only its edges can bound a zone.
        share = density if made[feature.name].relief else 0.02
        whole, edges = (made[feature.name].at(places(feature, share))[0] for places in (whole_places, edge_places))
        clouds[feature.name] = Cloud(feature, whole, edges=edges)
    return evaluate(clouds, design.datums, design.characteristics)


def _true_at_points(design: Design, made: dict[str, MadeFeature]) -> Evaluation:
    clouds = {each.name: Cloud(each, made[each.name].at(probed_places(each))[0]) for each in design.features}
    return evaluate(clouds, design.datums, design.characteristics)


def _stream(seed: int, number: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng([seed, number, zlib.crc32(purpose.encode())])
