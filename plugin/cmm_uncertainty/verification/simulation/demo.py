"""The bundled example: a bearing bracket with one value in doubt and one clear failure."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path

import numpy as np
import trimesh

from cmm_formats.qif import to_qif

from ...files.atomic import write_atomically
from . import callouts, features
from .data_sheet import DataSheet
from .design import Design, Process
from .features import X, Y, Z
from .mesh import Opening, block_mesh
from .parts import SimulatedPart, simulate

SHEET = DataSheet()
SEED = 1

_LENGTH, _WIDTH, _HEIGHT = 120.0, 80.0, 30.0
_BORE = Opening(45, 40, ((40, 0), (40, -6), (30, -6), (30, -_HEIGHT)), segments=72)
_HOLES = [Opening(x, y, ((6.6, 0), (6.6, -_HEIGHT)), segments=32) for x, y in ((21, 16), (69, 16), (69, 64), (21, 64))]
_SLOT = Opening(98, 54, ((10, 0), (10, -_HEIGHT)), stretch=18, segments=32)
_SEAT_DEPTH, _SEAT_DEG = 15.0, 30.0
_SEAT_MOUTH = 10 + 2 * _SEAT_DEPTH * math.tan(math.radians(_SEAT_DEG / 2))
_SEAT = Opening(98, 20, ((_SEAT_MOUTH, 0), (10, -_SEAT_DEPTH), (10, -_HEIGHT)))
_OPENINGS = (_BORE, *_HOLES, _SLOT, _SEAT)
_PROBE_CLEARANCE = 2.0

_COMMENTS = {
    "mpe_e": "µm, with L in mm, from the data sheet",
    "repeatability_um": "standard deviation of one point",
    "form_um": "ISO 10360-5 limits",
    "part_c": "the range that the temperature stays in",
    "part_cte": "1e-6/K: steel",
    "model": "the surface between the probed points",
}


def bracket() -> Design:
    """The drawing. Its bore is made just under the upper limit, and its third hole is drilled out of place."""
    grid = [(u, v) for v in np.linspace(0.07, 0.93, 6).tolist() for u in np.linspace(0.05, 0.95, 8).tolist()]
    clear = [(u, v) for u, v in grid if all(o.clearance(u * _LENGTH, v * _WIDTH) > _PROBE_CLEARANCE for o in _OPENINGS)]
    top = features.plane("DATUM_A", (60, 40, 0), Z, (_LENGTH, _WIDTH)).probed_at(clear).as_datum("A")
    front = features.plane("DATUM_B", (60, 0, -15), (0, -1, 0), (_LENGTH, _HEIGHT), points=18, rows=3).as_datum("B")
    left = features.plane("DATUM_C", (0, 40, -15), (-1, 0, 0), (_WIDTH, _HEIGHT), points=15, rows=3).as_datum("C")
    right = features.plane("END_FACE", (_LENGTH, 40, -15), X, (_WIDTH, _HEIGHT), points=15, rows=3)
    bore = features.cylinder("BORE", (_BORE.x, _BORE.y, -_HEIGHT), 30, 24, points=60, levels=4)
    bore = bore.made_with(size=0.0202, form=0.004)
    recess = features.circle("COUNTERBORE", (_BORE.x, _BORE.y, -3), 40, points=36)
    holes = [features.circle(f"HOLE_{n}", (o.x, o.y, -5), 6.6, points=12) for n, o in enumerate(_HOLES, 1)]
    holes[2] = holes[2].made_with(shift=(0.071, -0.048, 0))
    slot = features.slot("SLOT", (_SLOT.x, _SLOT.y, -5), 28, 10, along=Y, points=20)
    seat = features.cone("SEAT", (_SEAT.x, _SEAT.y, -_SEAT_DEPTH), 10, _SEAT_DEPTH, _SEAT_DEG, points=36)
    characteristics = [
        callouts.form("FLATNESS_A", top, 0.02),
        callouts.perpendicularity("PERP_B", front, 0.03),
        callouts.angle("ANGLE_B_C", front, left, tolerance_deg=0.05),
        callouts.distance("LENGTH", left, right, 0.05),
        callouts.diameter("DIA_BORE", bore, (0, 0.021)),
        callouts.form("CYL_BORE", bore, 0.012),
        callouts.perpendicularity("PERP_BORE", bore, 0.02),
        callouts.position("POS_BORE", bore, 0.05),
        callouts.diameter("DIA_COUNTERBORE", recess, 0.03),
        callouts.form("ROUND_COUNTERBORE", recess, 0.02),
        *(callouts.diameter(f"DIA_{hole.name}", hole, 0.03) for hole in holes),
        *(callouts.position(f"POS_{hole.name}", hole, 0.08, mmc=True) for hole in holes),
        callouts.distance("PITCH_1_2", holes[0], holes[1], 0.05, in_plane=Z),
        callouts.distance("BORE_TO_SLOT", recess, slot, 0.05, along=X),
        callouts.width("WIDTH_SLOT", slot, 0.03),
        callouts.length("LENGTH_SLOT", slot, 0.1),
        callouts.angle("ANGLE_SEAT", seat, tolerance_deg=0.1),
    ]
    process = Process(form=(0.003, 0.008), location=(0.004, 0.008), tilt=(0.002, 0.005))
    return Design([top, front, left, right, bore, recess, *holes, slot, seat], characteristics, "Bracket", process)


def measured_bracket() -> SimulatedPart:
    """The one part that the example holds."""
    return simulate(bracket(), SHEET, seed=SEED)


def bracket_mesh() -> trimesh.Trimesh:
    """The nominal part."""
    return block_mesh((_LENGTH, _WIDTH, _HEIGHT), _OPENINGS)


def setup_text() -> str:
    """The setup file that states the simulated machine's data sheet."""
    lines = ["# The machine and the room in which the simulated bracket was measured."]
    for section, table in SHEET.setup().items():
        lines += ["", f"[{section}]"]
        for key, value in table.items():
            entry = f"{key} = {json.dumps(value)}"
            lines.append(f"{entry:<28} # {_COMMENTS[key]}" if key in _COMMENTS else entry)
    return "\n".join(lines) + "\n"


def write_example(folder: str | os.PathLike[str]) -> tuple[Path, ...]:
    """Write bracket.qif, bracket.toml and bracket.stl, and return their paths."""
    contents = {
        Path(folder, "bracket.qif"): to_qif(measured_bracket().inspection),
        Path(folder, "bracket.toml"): setup_text().encode(),
        Path(folder, "bracket.stl"): trimesh.exchange.stl.export_stl(bracket_mesh()),
    }
    for path, content in contents.items():
        write_atomically(path, content)
    return tuple(contents)
