"""Makes the files of this folder with the project's simulator: python docs/examples/learning/make.py"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cmm_formats import Inspection
from cmm_formats.inspection import Identity
from cmm_formats.qif import to_qif
from cmm_uncertainty.verification import simulation as sim
from cmm_uncertainty.verification.simulation import room, series
from cmm_uncertainty.verification.simulation.measuring import mount
from cmm_uncertainty.verification.simulation.parts import true_evaluation

HERE = Path(__file__).parent
SHEET = replace(sim.INSPECTION_ROOM, part_c=(19.8, 20.2), scales_c=(19.8, 20.2))
SETUP = """[machine]
name = "CMM 2"
mpe_e = "1.9 + L/300"

[probe]
form_um = 0.8
size_um = 0.4

[thermal]
part_c = [19.8, 20.2]
scales_c = [19.8, 20.2]
part_cte = 11.5
scales_cte = 8.0
compensated = false
"""


def lever(bore_points, face_points):
    face = sim.plane("FACE", (0, 0, 0), sim.Z, (90, 90), points=face_points, rows=round(face_points**0.5))
    bore = sim.circle("BORE", (0, 0, -5), 40, points=bore_points)
    places = {"PIN_1": (300, 0, -5), "PIN_2": (80, 60, -5), "PIN_3": (220, -60, -5)}
    pins = [sim.circle(name, place, 12, points=8) for name, place in places.items()]
    callouts = [
        sim.form("FLAT_FACE", face, 0.010),
        sim.form("ROUND_BORE", bore, 0.010),
        sim.diameter("DIA_BORE", bore, 0.02),
        sim.distance("CENTRES", bore, pins[0], 0.05, in_plane=sim.Z),
    ]
    return sim.Design([face, bore, *pins], callouts, "Lever", sim.Process(form=(0.006, 0.008), size=(0.002, 0.003)))


def save(name, parts, day):
    """Points keep five decimals, as a CMM's export does."""

    def short(feature):
        points = replace(feature.points, xyz=feature.points.xyz.round(5), normals=None)
        return replace(feature, points=points)

    identity, when = Identity(number="L-200", revision="B"), f"{day}T09:00:00"
    parts = (replace(p, features=tuple(map(short, p.features)), identity=identity, measured_at=when) for p in parts)
    (HERE / name).write_bytes(to_qif(Inspection(tuple(parts))))


def main():
    rng, scanned, usual = np.random.default_rng(200), lever(180, 144), lever(8, 9)
    cmm, test = series.draw_cmm_using(SHEET, 0.4, rng)
    habits = series.draw_habits(usual, rng)
    (HERE / "setup.toml").write_text(SETUP)
    rows = (f"{length:.1f},{1e3 * error:.2f}\n" for length, error in zip(test.lengths, test.length_errors, strict=True))
    (HERE / "length-test.csv").write_text("length_mm,error_um\n" + "".join(rows))

    def measured(design, habits, name):
        made = series.make_in_series(design, habits, rng)
        print(name, true_evaluation(design, made).values)
        return room.measure_on(design, made, cmm, SHEET, rng, name)

    save("scans.qif", [measured(scanned, habits, str(101 + i)) for i in range(5)], "2025-03-10")
    save("part.qif", [measured(usual, habits, "140")], "2025-03-24")
    new_chuck = habits | {"BORE": replace(series.draw_habits(usual, rng)["BORE"], form=0.012)}
    save("changed.qif", [measured(usual, new_chuck, "188")], "2025-04-14")

    master = series.make_in_series(usual, habits, rng)
    mounting = mount(usual, cmm, SHEET, sim.Errors(), rng)
    rooms = [room.Room(rng.normal(0, 0.0004, 3)) for _ in range(6)]
    runs = [room.measure(usual, master, mounting, SHEET, rng, str(i), each) for i, each in enumerate(rooms, 1)]
    save("runs.qif", [replace(run, serial="MASTER") for run in runs], "2025-03-11")
    value = true_evaluation(usual, master).values["DIA_BORE"]
    (HERE / "certificate.toml").write_text(
        f'title = "Master lever, certificate 2291"\n\n[[characteristic]]\nname = "DIA_BORE"\nvalue = {value:.4f}\n'
        "U_um = 0.4\nworkpiece_u_um = 0.2\n"
    )


if __name__ == "__main__":
    main()
