"""Times the product beside its baselines, in one run, and prints each ratio with its target.

    pip install ".[bench]" && python benchmarks/run.py [NAME...]

Each command is also timed with the code of an earlier release, in turns. It needs Linux, two idle cores, this
repository's history and the public QIF files (--data). The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

import batch
import numpy as np
from baselines import scipy_cylinder, scipy_loop
from commands import REPOSITORY, Run, annotate, compiled, missing_or_different, python, tree_of
from limits import bore as qif2_bore
from limits import oversized
from lxml import etree

import cmm_formats
from cmm_formats import Characteristic, Feature, Inspection, Part, PointSet, Shape
from cmm_formats.qif import to_qif
from cmm_uncertainty.geometry.least_squares import fit
from cmm_uncertainty.verification import simulation as sim

FIRST_RELEASE, LAST_RELEASE = "272c8f2", "c5b3496"
SAMPLE = "3.0/QIF_PTS_SAMPLE.QIF"
LOOP_TRIALS = 250


class Row(NamedTuple):
    what: str
    figures: str
    ratio: float
    #: Such as ">= 30". A row with none is for information.
    target: str

    @property
    def met(self) -> bool:
        if not self.target:
            return True
        sense, bound = self.target.split()
        return self.ratio >= float(bound) if sense == ">=" else self.ratio <= float(bound)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median of several runs."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return float(np.median(times))


@dataclass(frozen=True)
class Bench:
    #: The public QIF files.
    data: Path
    #: For all that is made.
    folder: Path
    #: In place of each command's own number.
    turns: int | None

    def out(self, source: Path, cores: int) -> Path:
        return self.folder / f"out-{source.stem}-{cores}"

    def timed(
        self, what: str, source: Path, *flags: object, turns: int, cores: int = 2, status: int = 0
    ) -> Generator[Row, None, Run]:
        """Yields the row that compares `cmmu annotate` with the last release's, and returns its median run."""
        now, before = [], []
        release = tree_of(LAST_RELEASE, self.folder)
        rivals = [(now, REPOSITORY, self.out(source, cores)), (before, release, self.folder / "out")]
        for _ in range(self.turns or turns):
            for runs, tree, out in rivals:
                runs.append(annotate(source, out, *flags, cores=cores, tree=tree, status=status))
            # They take turns at going first, so that a change in the computer's load falls on both.
            rivals.reverse()
        new, old = (median(run.seconds for run in runs) for runs in (now, before))
        yield Row(f"{what}: now / {LAST_RELEASE}", f"{new:.2f} s, {old:.2f} s", new / old, "<= 1.15")
        return Run(new, median(run.peak_gib for run in now))

    def on_one_core_and_two(
        self, what: str, source: Path, turns: int, target: str, files: int = 1
    ) -> Generator[Row, None, Run]:
        """Returns the run on two. Each of the `files` must have a result, and the same on both."""
        one = yield from self.timed(f"{what}, one core", source, turns=turns, cores=1)
        two = yield from self.timed(f"{what}, two cores", source, turns=turns)
        yield quotient(f"{what}: one core / two", one.seconds, two.seconds, target)
        wrong = missing_or_different(self.out(source, 1), self.out(source, 2), files)
        yield Row(f"{what}: results that are missing, or differ on one core and two", "", wrong, "<= 0")
        return two


def quotient(what: str, above: float, below: float, target: str) -> Row:
    """Of two times in seconds."""
    return Row(what, f"{above:.2f} s, {below:.2f} s", above / below, target)


def monte_carlo(bench: Bench) -> Iterator[Row]:
    source, flags = bench.data / SAMPLE, ("--method", "mc", "--trials", 10_000, "--to", "json")
    features = cmm_formats.read(source).parts[0].features
    circles, plane = [f.points.xyz for f in features if f.type == "circle"], features[0].whole_set.xyz
    ours = yield from bench.timed("10,000 trials", source, *flags, turns=5)
    loop = seconds(lambda: scipy_loop(circles, plane, LOOP_TRIALS), 3) * 10_000 / LOOP_TRIALS
    yield quotient("10,000 trials: SciPy loop / ours", loop, ours.seconds, ">= 75")


def defaults(bench: Bench) -> Iterator[Row]:
    ours = yield from bench.timed("Defaults", bench.data / SAMPLE, turns=5)
    start = seconds(lambda: python("import numpy, scipy.linalg, lxml.etree"))
    yield quotient("Defaults: ours / Python's start-up", ours.seconds, start, "<= 10")


def holes(bench: Bench) -> Iterator[Row]:
    drilled = [sim.circle(f"HOLE{i}", (20 + 25 * (i % 20), 20 + 25 * (i // 20), -5), 10) for i in range(200)]
    callouts = [c for h in drilled for c in (sim.diameter(f"DIA_{h.name}", h), sim.form(f"RND_{h.name}", h))]
    probed = sim.simulate(sim.Design(drilled, callouts)).inspection
    for what, name, inspection, target in (
        ("200 holes", "holes.qif", probed, ">= 4"),
        ("200 holes without points", "bare.qif", sim.without_points(probed), ""),
    ):
        source = bench.folder / name
        source.write_bytes(to_qif(inspection))
        now = yield from bench.on_one_core_and_two(what, source, 7, "")
        first = annotate(source, bench.folder / "out", tree=tree_of(FIRST_RELEASE, bench.folder))
        yield quotient(f"{what}: first release / now", first.seconds, now.seconds, target)


def files(bench: Bench) -> Iterator[Row]:
    source = batch.write_files(bench.folder, 200)
    yield from bench.on_one_core_and_two("200 files", source, 1, f">= {batch.TARGET}", files=200)


def fits(bench: Bench) -> Iterator[Row]:
    from engeom.geom2 import Circle2

    rng = np.random.default_rng(0)
    trials = ring(16, 1) + rng.normal(0, 1e-3, (10_000, 16, 3))
    flat, start = np.ascontiguousarray(trials[..., :2]), fit("circle", ring(16, 1)[None])
    theirs, ours = seconds(lambda: [Circle2.from_fit(xy) for xy in flat]), seconds(lambda: fit("circle", trials, start))
    yield Row("16-point circle: engeom / ours", f"{theirs * 100:.2f} µs, {ours * 100:.2f} µs", theirs / ours, ">= 1")
    bore = ring(10_000, 50) + rng.normal(0, 1e-3, (10_000, 3))
    theirs = seconds(lambda: scipy_cylinder(bore, [0.01, -0.01, 1e-3, 1e-3, 20.01]))
    near = fit("cylinder", bore[None]).moved(np.array([[0.01, -0.01, 0, 1e-3, 1e-3, 0, 0.01, 0]]))
    for words, given in (("ours, from near", near), ("ours, with no start", None)):
        ours = seconds(lambda given=given: fit("cylinder", bore[None], given))
        figures = f"{theirs * 1e3:.1f} ms, {ours * 1e3:.1f} ms"
        yield Row(f"10,000-point cylinder: SciPy / {words}", figures, theirs / ours, ">= 1")


def ring(count: int, levels: int) -> np.ndarray:
    turn = np.arange(count) * 2 * np.pi * levels / count
    return np.column_stack([10 * np.cos(turn), 10 * np.sin(turn), np.arange(count) * levels // count * 30 / levels])


def made_file(path: Path, kind: str, features: int, points: int) -> Path:
    """Three-lobed bores in rows, each with its diameter, position and form."""
    rng, made, callouts = np.random.default_rng(0), [], []
    for index in range(features):
        place, xyz = (25.0 * (index % 40), 25.0 * (index // 40), 0.0), ring(points, 50 if kind == "cylinder" else 1)
        xyz[:, :2] *= 1 + rng.uniform(1e-4, 4e-4) * np.cos(3 * np.arctan2(xyz[:, 1:2], xyz[:, :1]))
        probed = PointSet((xyz + place + rng.normal(0, 0.01, 3) + rng.normal(0, 3e-4, xyz.shape)).round(6))
        made.append(
            Feature(f"H{index}", f"H{index}", kind, Shape(place, (0, 0, 1), diameter=20), None, True, points=probed)
        )
        form = "cylindricity" if kind == "cylinder" else "circularity"
        for name, limits in (("diameter", (19.9, 20.1)), ("position", (0, 0.2)), (form, (0, 0.05))):
            label = f"{name}{index}"
            callouts.append(Characteristic(label, label, name, limits=limits, features=(f"H{index}",), compute=True))
    from cmm_uncertainty import annotate as evaluated

    part = Inspection((Part("1", None, tuple(made), tuple(callouts)),))
    valued = evaluated(
        part, {"evaluation": {"budgets": False}}, trials=100, sources=["repeatability"]
    ).inspection.parts[0]
    reported = tuple(replace(c, compute=False) for c in valued.characteristics)
    path.write_bytes(to_qif(Inspection((replace(valued, characteristics=reported),))))
    return path


def growth(what: str, small: Run, large: Run) -> Iterator[Row]:
    yield quotient(f"{what}: time", large.seconds, small.seconds, "<= 12")
    yield Row(f"{what}: peak GiB of the larger", "", large.peak_gib, "<= 2")


def points(bench: Bench) -> Iterator[Row]:
    few, many = (made_file(bench.folder / f"p{count}.qif", "cylinder", 1, count) for count in (100_000, 1_000_000))
    small = yield from bench.timed("100,000 points", few, turns=9)
    large = yield from bench.timed("1,000,000 points", many, turns=2)
    yield from growth("1,000,000 / 100,000 points", small, large)


def features(bench: Bench) -> Iterator[Row]:
    few, many = (made_file(bench.folder / f"f{count}.qif", "circle", count, 16) for count in (200, 2000))
    small = yield from bench.timed("200 features", few, turns=3)
    large = yield from bench.timed("2,000 features", many, turns=1)
    yield from growth("2,000 / 200 features", small, large)


def trials(bench: Bench) -> Iterator[Row]:
    source, flags = bench.data / SAMPLE, ("--method", "mc", "--to", "json", "--trials")
    few, many = (annotate(source, bench.folder / "out", *flags, count).peak_gib for count in (10_000, 210_000))
    kept = 23 * 200_000 * 8 / 2**30
    yield Row(
        "200,000 more trials: more memory / their samples",
        f"{(many - few) * 1024:.0f} MiB, {kept * 1024:.0f} MiB",
        (many - few) / kept,
        "<= 2",
    )


def parts(bench: Bench) -> Iterator[Row]:
    for source in (bench.data / "2.1/nist-plate-lab-a.qif", bench.data / "2.1/nist-plate-lab-b.QIF"):
        document = etree.parse(source)
        for element in [*list(document.iter("{*}MeasurementResults"))[1:], *document.iter("{*}Statistics")]:
            element.getparent().remove(element)
        document.write(bench.folder / "one.qif")
        one = yield from bench.timed(f"One part, {source.stem}", bench.folder / "one.qif", turns=5)
        twenty = yield from bench.timed(f"Twenty parts, {source.stem}", source, turns=5)
        yield quotient(f"Twenty parts / one, {source.stem}", twenty.seconds, one.seconds, "<= 5")


def limits(bench: Bench) -> Iterator[Row]:
    """The inputs of limits.py, which holds them to their own targets."""
    yield from bench.timed("QIF 2, a million points", qif2_bore(bench.folder / "bore.qif"), turns=3)
    for what, source in oversized(bench.folder):
        yield from bench.timed(what, source, turns=9, status=2)


BENCHMARKS = {
    work.__name__: work for work in (holes, monte_carlo, defaults, fits, points, features, trials, parts, files, limits)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of {', '.join(BENCHMARKS)}")
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared/data/qif")
    parser.add_argument("--turns", type=int, metavar="N", help="time each command so often (default: 1 to 9)")
    arguments, met = parser.parse_args(), True
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {min(unknown)}")
    if not arguments.data.is_dir():
        parser.error(f"the public QIF files are not in {arguments.data}: give their folder with --data")
    print(f"{os.cpu_count()} cores\n\n| Ratio | Figures | Measured | Target |\n|---|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        # An installed package has its byte code. Ours are compiled here, and what they import by a first run.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(folder) / "byte-code")
        bench = Bench(arguments.data, Path(folder), arguments.turns)
        for tree in (compiled(REPOSITORY), tree_of(LAST_RELEASE, bench.folder)):
            annotate(bench.data / "2.1/nist-plate-lab-a.qif", bench.folder / "out", tree=tree)
        for name in arguments.names or BENCHMARKS:
            for row in BENCHMARKS[name](bench):
                print(
                    f"| {row.what} | {row.figures} | {row.ratio:.2f} | {row.target}{'' if row.met else ', MISSED'} |",
                    flush=True,
                )
                met &= row.met
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
