"""The tables of docs/learning.md: how often intervals hold on simulated parts, before and after learning.

python benchmarks/learning.py example|form|unprobed|machine|repeat|room --series N --seed N
"""

from __future__ import annotations

import argparse
import contextlib
import io
import re
import shlex
import shutil
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cmm_formats import Inspection
from cmm_formats.inspection import FORM_TYPES
from cmm_uncertainty import annotate, cli, load_result
from cmm_uncertainty.setup.learned import Learned, LengthTest, learned_json
from cmm_uncertainty.setup.loading import load_setup
from cmm_uncertainty.studies.learning import lessons
from cmm_uncertainty.verification import simulation as sim
from cmm_uncertainty.verification.simulation import room, series
from cmm_uncertainty.verification.simulation.measuring import cmm_with, mount
from cmm_uncertainty.verification.simulation.parts import make_part, true_evaluation

SHEETS = (sim.LABORATORY, sim.INSPECTION_ROOM, sim.SHOP_FLOOR)
QUICK = {"evaluation": {"trials": 1000, "budgets": False}}
DOCS = Path(__file__).parents[1] / "docs"
CASES = {
    "same": "The same process",
    "replaced": "Another signature and level",
    "added": "A new cause, half to all of the signature's size",
    "doubled": "The same shape, twice as large",
    "tripled": "The same shape, three times as large",
    "halved": "The same shape, half as large",
    "turned": "The same shape, turned by 5 to 45°",
}
GAINS = {"doubled": 2, "tripled": 3, "halved": 0.5}
NAMES = {"circularity": "Roundness"}


class Interval(NamedTuple):
    """One value of one part. The last three compare it with the unlearned one, where that was asked for."""

    case: object
    type: str
    series: int
    held: bool
    flagged: bool
    held_before: bool
    width_ratio: float
    u_ratio: float


def judged(case, number, part, truth, setup, learned=None, plain=None):
    """The part's values that have a `truth`. `plain` is the setup to compare with."""
    export = part if isinstance(part, Inspection) else Inspection((part,))
    after = annotate(export, setup | QUICK, learned=learned).parts[0].characteristics
    before = after if plain is None else annotate(export, plain | QUICK).parts[0].characteristics
    for new, old in zip(after, before, strict=True):
        if new.id in truth:
            now, then = (c.interval[0] <= truth[c.id] <= c.interval[1] for c in (new, old))
            ratios = np.ptp(new.interval) / np.ptp(old.interval), new.U / old.U
            yield Interval(case, new.type, number, now, "changed-process" in new.flags, then, *ratios)


def of(rows, case, kind=None):
    return [row for row in rows if row.case == case and kind in (None, row.type)]


def percent(rows, field):
    return f"{100 * np.mean([getattr(row, field) for row in rows]):.1f}"


def median(rows, field="width_ratio"):
    return f"{np.median([getattr(row, field) for row in rows]):.2f}"


def held(rows):
    """Parts of one series share its scans or its machine, so the standard error is taken between the series."""
    shares = [np.mean([row.held for row in rows if row.series == each]) for each in {row.series for row in rows}]
    return f"{percent(rows, 'held')} ± {100 * np.std(shares, ddof=1) / len(shares) ** 0.5:.1f}"


def table(head, rows):
    lines = ["| " + " | ".join(cells) + " |" for cells in (head, *rows)]
    print(lines[0], "|---|" + "--:|" * (len(head) - 1), *lines[1:], sep="\n")


def undecided(callouts):
    return [replace(callout, limits=None) for callout in callouts]


def written(folder, **learned):
    path = Path(folder, "learned.json")
    path.write_text(learned_json(Learned("benchmark", **learned)), encoding="utf-8")
    return path


def plate(circle_points, plane_points, margin=None):
    """With a `margin`, the faces are scanned in ten rows, to within that share of their edges."""
    bores = [sim.circle(f"BORE_{i}", (60 * i, 0, -5), 20 + 20 * i, points=circle_points) for i in range(2)]
    rows = round(plane_points**0.5)
    faces = [
        sim.plane(f"FACE_{i}", (100 * i, 90, 0), sim.Z, (80, 80 - 30 * i), points=plane_points, rows=rows)
        for i in range(2)
    ]
    if margin is not None:
        along, across = (np.linspace(margin, 1 - margin, count) for count in (plane_points // 10, 10))
        faces = [face.probed_at([(u, v) for v in across for u in along]) for face in faces]
    callouts = [sim.form(f"FORM_{each.name}", each) for each in bores + faces]
    callouts += [sim.diameter(f"DIA_{each.name}", each) for each in bores]
    return sim.Design(bores + faces, undecided(callouts))


def housing(scanned):
    """One of each of the other kinds of feature that can be learned."""
    line, round_points, levels, sphere = (120, 360, 6, 150) if scanned else (5, 16, 2, 9)
    features = [
        sim.line("EDGE", (0, 0, 0), sim.X, 80, normal=sim.Z, points=line),
        sim.cylinder("BORE", (40, 40, -30), 20, 30, points=round_points, levels=levels),
        sim.cone("SEAT", (90, 40, -30), 20, 30, 30, points=round_points, levels=levels),
        sim.sphere("BALL", (0, 60, 0), 20, points=sphere),
    ]
    return sim.Design(features, undecided([sim.form(f"FORM_{each.name}", each) for each in features]))


def after_a_change(design, habits, case, rng):
    if case in GAINS:
        return {name: replace(habit, form=GAINS[case] * habit.form) for name, habit in habits.items()}
    if case == "turned":
        turn, names = rng.uniform(5, 45) / 360, [each.name for each in design.features if is_round(each)]
        reliefs = {name: lambda u, v, old=habits[name].signature: old(u + turn, v) for name in names}
        return habits | {name: replace(habits[name], signature=relief) for name, relief in reliefs.items()}
    return habits if case == "same" else series.changed(design, habits, case, rng)


def is_round(feature):
    return feature.kind not in ("line", "plane")


def later_parts(arguments, folder, cases):
    """Each process is learned from its scans, and then makes one part a case. Yields what `judged` takes."""
    scanned, sparse = plate(360, 500, arguments.margin), plate(8, 9)
    if arguments.design == "housing":
        scanned, sparse = housing(True), housing(False)
    flat = {f"FORM_{each.name}" for each in sparse.features if not is_round(each)}
    for number in range(arguments.series):
        rng, sheet = np.random.default_rng([arguments.seed, number]), SHEETS[number % 3]
        habits, cmm, setup = series.draw_habits(sparse, rng), cmm_with(sheet, sim.Errors(), rng), sheet.setup()
        # The simulated probe scans as well as it touches.
        setup["probe"]["scanning_um"] = sheet.probe_form_um
        if arguments.process != "steady":
            loose = {"turn_deg": 1000.0} if arguments.process == "turned" else {"own_share": 10.0, "spread": 0.5}
            habits = {name: replace(habit, **loose) for name, habit in habits.items()}
        parts = (series.make_in_series(scanned, habits, rng) for _ in range(arguments.scans))
        scans = [Inspection(tuple(room.measure_on(scanned, m, cmm, sheet, rng, str(i)) for i, m in enumerate(parts)))]
        lesson, _ = lessons.form_lesson(scans, load_setup(setup), lessons.record_of(scans, load_setup(setup)))
        learned = written(folder, form=lesson)
        for case in cases:
            made = series.make_in_series(sparse, after_a_change(sparse, habits, case, rng), rng)
            export = Inspection((room.measure_on(sparse, made, cmm, sheet, rng, "later"),))
            truth = true_evaluation(sparse, made, 0.5).values
            truth = {key: value for key, value in truth.items() if case != "turned" or key not in flat}
            yield case, number, export, truth, setup, learned, setup if case == "same" else None


def form(arguments, folder):
    # Learning is half of the cost, so each process makes more parts where the figure lies nearest its target.
    cases = arguments.cases or [case for case in CASES for _ in range({"same": 3, "doubled": 2}.get(case, 1))]
    rows = [row for later in later_parts(arguments, folder, cases) for row in judged(*later)]
    kinds, lines = list(dict.fromkeys(row.type for row in rows)), []
    for case in dict.fromkeys(cases):
        by_kind = [of(rows, case, kind) for kind in kinds]
        lines.append([CASES[case], *(held(e) if e else "" for e in by_kind), percent(of(rows, case), "flagged")])
        if case == "same":
            lines.append(["Width ratio of those", *map(median, by_kind), ""])
    table(["Later parts", *(f"{NAMES.get(kind, kind.capitalize())} held, %" for kind in kinds), "Flagged, %"], lines)


def unprobed(arguments, folder):
    exports, rows = {"Features and values": sim.without_points, "Values alone": sim.values_only}, []
    for _, number, export, *rest in later_parts(arguments, folder, arguments.cases or ["same", "same"]):
        rows += (row for name, thinned in exports.items() for row in judged(name, number, thinned(export), *rest))
    kinds = ("circularity", "flatness")
    table(
        ["The export has", "Roundness held, %", "Width ratio", "Flatness held, %", "Width ratio"],
        [[name, *(cell(of(rows, name, kind)) for kind in kinds for cell in (held, median))] for name in exports],
    )


def example(arguments, folder):
    """Runs the manual's own commands."""
    commands = re.findall(r"(?m)^    cmmu (.*)", (DOCS / "learning.md").read_text(encoding="utf-8"))
    with contextlib.chdir(shutil.copytree(DOCS / "examples/learning", Path(folder, "example"))):
        with contextlib.redirect_stdout(io.StringIO()):
            assert not any(cli.main(shlex.split(command)) for command in commands)
        both = [load_result(f"{each}/part.uncertainty.json").parts[0].characteristics for each in ("before", "after")]

    def cell(value):
        low, high = value.interval
        return f"{low:.4f} to {high:.4f}, `{value.decision}`" if value.type in FORM_TYPES else f"± {value.U:.4f}"

    names = (
        "Flatness, at most 0.010",
        "Roundness, at most 0.010",
        "Diameter, by the calibrated lever",
        "Centre distance",
    )
    lines = [[name, f"{old.reported:.4f}", cell(old), cell(new)] for name, old, new in zip(names, *both, strict=True)]
    table(["Value", "Reported", "Interval before", "Interval after"], lines)


def bar():
    """Bores up to 470 mm apart, in a part with a height, whose surfaces are good."""
    places = [(0, 0, 0), (400, 0, 0), (0, 250, -60), (400, 250, -60), (200, 120, -120), (200, 0, 0)]
    bores = [sim.circle(f"B{i}", place, 30, points=16) for i, place in enumerate(places)]
    pairs = ((0, 1), (0, 3), (1, 2), (2, 3))
    callouts = [sim.distance(f"D{i}{j}", bores[i], bores[j], in_plane=sim.Z) for i, j in pairs]
    return sim.Design(bores, undecided(callouts), process=sim.Process(form=(0.0005, 0.002)))


def machine(arguments, folder):
    design, rows = bar(), []
    sheet = replace(sim.INSPECTION_ROOM, part_c=(19.9, 20.1), scales_c=(19.9, 20.1))
    # A quarter as many of the poorer machines show that U grows for them.
    counts = {0.4: arguments.series, 0.8: arguments.series // 4}
    for share, number in ((share, number) for share, count in counts.items() for number in range(count)):
        rng, setup = np.random.default_rng([arguments.seed, number]), sheet.setup()
        cmm, test = series.draw_cmm_using(sheet, share, rng)
        record, lengths = lessons.record_of([], load_setup(setup)), tuple(test.lengths.tolist())
        errors = LengthTest(record, lengths, tuple((1e3 * test.length_errors).tolist()), (0.0,) * len(lengths))
        made = make_part(design, sim.Errors(), arguments.seed, number)
        part, truth = room.measure_on(design, made, cmm, sheet, rng, "1"), true_evaluation(design, made, 0.1).values
        rows += judged(share, number, part, truth, setup, written(folder, length_test=errors), setup)
    groups = {f"{100 * share:.0f} % of the MPE": of(rows, share) for share in counts}
    table(
        ["The machines use", "Held before, %", "Held after, %", "U after over U before"],
        [[name, percent(each, "held_before"), held(each), median(each, "u_ratio")] for name, each in groups.items()],
    )


def block():
    faces = [
        sim.plane("TOP", (150, 100, 0), sim.Z, (300, 200), points=25, rows=5),
        sim.plane("STEP", (150, 260, -40), sim.Z, (300, 60), points=9, rows=3),
    ]
    places = [(30, 30), (270, 170), (150, 100), (270, 30), (30, 170), (90, 100)]
    bores = [sim.circle(f"B{i}", (x, y, -5), 30, points=12) for i, (x, y) in enumerate(places)]
    callouts = [sim.distance(f"D{j}", bores[0], bores[j], in_plane=sim.Z) for j in (1, 4)]
    callouts += [sim.distance("HEIGHT", *faces), sim.form("FLAT", faces[0]), sim.diameter("DIA", bores[2])]
    return sim.Design([faces[0], *bores, faces[1]], undecided(callouts), process=sim.Process(form=(0.001, 0.004)))


def repeat(arguments, folder):
    """Ten runs, with a repeatability of 0.3 µm and a steady creep whose end has a standard deviation of 2 µm."""
    design, sheet, found = block(), sim.INSPECTION_ROOM, defaultdict(list)
    for number in range(arguments.series):
        rng, setup = np.random.default_rng([arguments.seed, number]), load_setup(None)
        made, cmm = make_part(design, sim.Errors(), arguments.seed, number), cmm_with(sheet, sim.Errors(), rng)
        mounting = mount(design, cmm, sheet, sim.Errors(), rng)
        rooms = [room.Room(rng.normal(0, 0.002, 3)) for _ in range(10)]
        runs = [Inspection(tuple(room.measure(design, made, mounting, sheet, rng, "1", each) for each in rooms))]
        lesson, _ = lessons.runs_lesson(runs, setup, lessons.record_of(runs, setup))
        found["Repeatability", "sets", 0.3].append(lesson.repeatability)
        found["Drift", "axes", 2.0] += filter(None, lesson.drift)
    lines = []
    for (name, counted, true), estimates in found.items():
        share = np.mean([each.low_um <= true <= each.high_um for each in estimates])
        rms, error = np.mean([each.um**2 for each in estimates]) ** 0.5, (share * (1 - share) / len(estimates)) ** 0.5
        inside = f"{100 * share:.0f} ± {100 * error:.0f}"
        lines.append([f"{name}, {len(estimates)} {counted}", str(true), f"{rms:#.3g}", inside])
    table(["Standard deviation", "Put in, µm", "RMS of the estimates, µm", "Its interval held, %"], lines)


def disturbed(arguments, folder):
    design, sheet, rows = block(), sim.LABORATORY, []
    cases = {"Drift": (5, 0, 0), "Gradients": (0, 10, 2), "Both": (5, 10, 2)}
    for number in range(arguments.series):
        rng, stated = np.random.default_rng([arguments.seed, number]), sheet.setup()
        case, limits = list(cases.items())[number % 3]
        stated["machine"]["drift_um"] = limits[0]
        stated["thermal"] |= {"part_gradient_k_m": limits[1], "machine_gradient_k_m": limits[2]}
        made, cmm = make_part(design, sim.Errors(), arguments.seed, number), cmm_with(sheet, sim.Errors(), rng)
        part = room.measure_on(design, made, cmm, sheet, rng, "1", room.draw_room(rng, *limits))
        rows += judged(case, number, part, true_evaluation(design, made, 0.25).values, stated, plain=sheet.setup())
    lines = []
    for case in cases:
        groups = [of(rows, case, kind) for kind in ("distance", "diameter", "flatness")]
        counts = (f"{sum(row.held for row in each)} of {len(each)}" for each in groups)
        lines.append([case, percent(groups[0], "held_before"), *counts])
    table(["Simulated", "Distances held unstated, %", "Distances held stated", "Diameters", "Flatnesses"], lines)


def main():
    studies = {each.__name__: each for each in (example, form, unprobed, machine, repeat)} | {"room": disturbed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--series", type=int, default=100, help="processes, machines or sets of runs")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--design", choices=("plate", "housing"), default="plate")
    parser.add_argument(
        "--margin", type=float, default=0.02, help="the share of a face that its scan leaves at each edge"
    )
    parser.add_argument("--scans", type=int, default=5)
    parser.add_argument("--process", choices=("steady", "turned", "erratic"), default="steady")
    parser.add_argument("--cases", nargs="+", choices=CASES, help="one later part each; by default, the manual's")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        studies[arguments.study](arguments, folder)


if __name__ == "__main__":
    main()
