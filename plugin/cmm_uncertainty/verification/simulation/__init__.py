"""Simulated parts of known truth, measured on simulated CMMs.

It judges the uncertainty model, so it shares no code with it: its fits, surfaces and machines are its own.

    from .. import simulation as sim

    hole = sim.circle("HOLE", (30, 20, -5), 12, points=16, arc_deg=180)
    design = sim.Design([hole], [sim.diameter("DIA", hole, 0.02), sim.form("ROUND", hole, 0.03)])
    part = sim.simulate(design, seed=1, errors=sim.Errors(thermal=False))
    part.inspection, part.sheet.setup(), part.reported["DIA"], part.truth["DIA"]

`as_datum("A")` gives a feature a datum label, and `made_with(...)` prescribes its errors. `Errors.only("probe")`
keeps one error. `simulate_many` makes a series, and `one_inspection` puts it into one export.
"""

from .callouts import (
    angle,
    coordinate,
    diameter,
    distance,
    form,
    length,
    parallelism,
    perpendicularity,
    position,
    profile,
    runout,
    width,
)
from .data_sheet import INSPECTION_ROOM, LABORATORY, SHOP_FLOOR, DataSheet
from .design import Design, Errors, Process
from .export import values_only, without_points
from .features import DesignedFeature, X, Y, Z, circle, cone, cylinder, line, plane, point, slot, sphere
from .parts import SimulatedPart, one_inspection, simulate, simulate_many

__all__ = [
    "INSPECTION_ROOM", "LABORATORY", "SHOP_FLOOR", "DataSheet", "Design", "DesignedFeature", "Errors", "Process",
    "SimulatedPart", "X", "Y", "Z", "angle", "circle", "cone", "coordinate", "cylinder", "diameter", "distance", "form",
    "length", "line", "one_inspection", "parallelism", "perpendicularity", "plane", "point", "position", "profile",
    "runout", "simulate", "simulate_many", "slot", "sphere", "values_only", "width", "without_points",
]  # fmt: skip
