"""Times the product beside its baselines, in one run, and prints each ratio with its target.

    pip install ".[bench]" && python benchmarks/run.py [NAME...]

It needs Linux, two idle cores, this repository's history and the public QIF files (--data). The exit status is 1 if
a target is missed.
"""

from __future__ import annotations

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import batch
import numpy as np
from baselines import scipy_cylinder, scipy_loop
from lxml import etree

import cmm_formats
from cmm_formats import Characteristic, Feature, Inspection, Part, PointSet, Shape
from cmm_formats.qif import to_qif
from cmm_uncertainty.geometry.least_squares import fit
from cmm_uncertainty.verification import simulation as sim
from cmm_uncertainty.verification.simulation.export import without_points

CMMU = "import sys; from cmm_uncertainty.cli import main; sys.exit(main())"
# The child reports its own peak: what the kernel tells a parent includes the parent's memory at the fork.
PEAK = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read())); "
LOOP_TRIALS, TURNS = 250, 9
# The ratio of one core to two lies within a narrow range, so it needs more turns to stand clear of the noise.
CORE_TURNS = 25
REPOSITORY, RELEASE = Path(__file__).resolve().parents[1], "272c8f2"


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


def in_turns(*ways: Callable[[], float], turns: int = TURNS) -> list[float]:
    """The median of each way's seconds. They take turns, so that a change in the computer's load falls on all."""
    return np.median([[way() for way in ways] for _ in range(turns)], axis=0).tolist()


def python(code: str, *words: object, repeats: int = 5) -> tuple[float, float]:
    """The seconds and the peak GiB of a whole process."""
    printed = []
    command = [sys.executable, "-c", PEAK + code, *map(str, words)]
    taken = seconds(lambda: printed.append(subprocess.run(command, check=True, capture_output=True).stdout), repeats)
    return taken, int(printed[-1].rpartition(b"VmHWM:")[2].split()[0]) / 2**20


def annotate(source: Path, folder: Path, *flags: object, repeats: int = 5) -> tuple[float, float]:
    return python(CMMU, "annotate", source, "-o", folder / "out", *flags, repeats=repeats)


def once(source: Path, folder: Path, *flags: object) -> float:
    return annotate(source, folder, *flags, repeats=1)[0]


def monte_carlo(data: Path, folder: Path) -> Iterator[Row]:
    source = data / "3.0/QIF_PTS_SAMPLE.QIF"
    features = cmm_formats.read(source).parts[0].features
    circles = [f.points.xyz for f in features if f.type == "circle"]
    flags, plane = ("--method", "mc", "--trials", 10_000, "--to", "json"), features[0].whole_set.xyz
    loop, ours = in_turns(
        lambda: seconds(lambda: scipy_loop(circles, plane, LOOP_TRIALS), 1) * 10_000 / LOOP_TRIALS,
        partial(once, source, folder, *flags),
    )
    yield Row("10,000 trials: SciPy loop / ours", f"{loop:.0f} s, {ours:.2f} s", loop / ours, ">= 75")


def defaults(data: Path, folder: Path) -> Iterator[Row]:
    start, _ = python("import numpy, scipy.linalg, lxml.etree")
    ours, _ = annotate(data / "3.0/QIF_PTS_SAMPLE.QIF", folder, "--to", "qif,json")
    yield Row("Defaults: ours / Python's start-up", f"{ours:.2f} s, {start:.2f} s", ours / start, "<= 10")


def holes(data: Path, folder: Path) -> Iterator[Row]:
    drilled = [sim.circle(f"HOLE{i}", (20 + 25 * (i % 20), 20 + 25 * (i // 20), -5), 10) for i in range(200)]
    callouts = [c for h in drilled for c in (sim.diameter(f"DIA_{h.name}", h), sim.form(f"RND_{h.name}", h))]
    probed, cores = sim.simulate(sim.Design(drilled, callouts)).inspection, sorted(os.sched_getaffinity(0))
    archive = subprocess.run(["git", "archive", RELEASE], cwd=REPOSITORY, check=True, stdout=subprocess.PIPE).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "release", filter="data")
    release = {"PYTHONPATH": os.pathsep.join(str(folder / "release" / each) for each in ("formats", "plugin"))}
    ways = {"release": (cores[:2], release), "two": (cores[:2], {}), "one": (cores[:1], {})}

    def timed(source: Path, name: str) -> float:
        if name != "pair":
            return batch.command(source, folder / name, "qif,json", *ways[name])
        # Two whole commands with a core each: what this computer's second core is worth just now.
        with ProcessPoolExecutor(2) as pool:
            runs = [pool.submit(batch.command, source, folder / f"on{c}", "qif,json", [c], {}) for c in cores[:2]]
        return sum(run.result() for run in runs) / 4

    def medians(source: Path, names: list[str], turns: int) -> list[float]:
        return in_turns(*(partial(timed, source, name) for name in names), turns=turns)

    (folder / "warm.qif").write_bytes(to_qif(sim.simulate(sim.Design(drilled[:1], callouts[:2])).inspection))
    (folder / "holes.qif").write_bytes(to_qif(probed))
    (folder / "bare.qif").write_bytes(to_qif(without_points(probed)))
    medians(folder / "warm.qif", ["release", "two"], 1)
    old, two = medians(folder / "holes.qif", ["release", "two"], TURNS)
    yield Row("200 holes: first release / now", f"{old:.1f} s, {two:.2f} s", old / two, ">= 4")
    two, one, pair = medians(folder / "holes.qif", ["two", "one", "pair"], CORE_TURNS)
    yield Row("200 holes: one core / two", f"{one:.2f} s, {two:.2f} s", one / two, ">= 1.7")
    yield Row("200 holes: the most that two cores could give", f"{one:.2f} s, {pair:.2f} s", one / pair, "")
    yield Row("200 holes: results that differ on one core and two", "", differing(folder, "holes"), "<= 0")
    old, two, one = medians(folder / "bare.qif", ["release", "two", "one"], 3)
    yield Row("200 holes without points: first release / now", f"{old:.1f} s, {two:.2f} s", old / two, "")
    yield Row("200 holes without points: one core / two", f"{one:.2f} s, {two:.2f} s", one / two, "")
    yield Row("200 holes without points: results that differ", "", differing(folder, "bare"), "<= 0")


def differing(folder: Path, stem: str) -> int:
    return len({(folder / way / f"{stem}.uncertainty.json").read_bytes() for way in ("one", "two")}) - 1


def files(data: Path, folder: Path) -> Iterator[Row]:
    batch.write_files(folder, 200)
    (one, alone), (two, shared) = batch.on_one_core_and_two(folder, "qif,json").values()
    yield Row("200 files: one core / two", f"{one:.1f} s, {two:.1f} s", one / two, f">= {batch.TARGET}")
    same = sum(shared.get(name) == result for name, result in alone.items())
    yield Row("200 files: results that differ", "", 200 - same, "<= 0")


def fits(data: Path, folder: Path) -> Iterator[Row]:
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


def growth(what: str, small: Path, large: Path, folder: Path) -> Iterator[Row]:
    (short, _), (long, peak) = (annotate(source, folder, "--to", "qif,json", repeats=1) for source in (small, large))
    yield Row(f"{what}: time", f"{long:.1f} s, {short:.1f} s", long / short, "<= 12")
    yield Row(f"{what}: peak GiB of the larger", "", peak, "<= 2")


def points(data: Path, folder: Path) -> Iterator[Row]:
    made = [made_file(folder / f"p{count}.qif", "cylinder", 1, count) for count in (100_000, 1_000_000)]
    yield from growth("1,000,000 / 100,000 points", *made, folder)


def features(data: Path, folder: Path) -> Iterator[Row]:
    made = [made_file(folder / f"f{count}.qif", "circle", count, 16) for count in (200, 2000)]
    yield from growth("2,000 / 200 features", *made, folder)


def trials(data: Path, folder: Path) -> Iterator[Row]:
    source, flags = data / "3.0/QIF_PTS_SAMPLE.QIF", ("--method", "mc", "--to", "json", "--trials")
    few, many = (annotate(source, folder, *flags, count, repeats=1)[1] for count in (10_000, 210_000))
    kept = 23 * 200_000 * 8 / 2**30
    yield Row(
        "200,000 more trials: more memory / their samples",
        f"{(many - few) * 1024:.0f} MiB, {kept * 1024:.0f} MiB",
        (many - few) / kept,
        "<= 2",
    )


def parts(data: Path, folder: Path) -> Iterator[Row]:
    for source in (data / "2.1/nist-plate-lab-a.qif", data / "2.1/nist-plate-lab-b.QIF"):
        document = etree.parse(source)
        for element in [*list(document.iter("{*}MeasurementResults"))[1:], *document.iter("{*}Statistics")]:
            element.getparent().remove(element)
        document.write(folder / "one.qif")
        runs = (partial(once, each, folder, "--to", "qif,json") for each in (folder / "one.qif", source))
        one, twenty = in_turns(*runs)
        yield Row(f"Twenty parts / one, {source.stem}", f"{twenty:.2f} s, {one:.2f} s", twenty / one, "<= 5")


BENCHMARKS = {
    work.__name__: work for work in (holes, monte_carlo, defaults, fits, points, features, trials, parts, files)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of {', '.join(BENCHMARKS)}")
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared/data/qif")
    arguments, met = parser.parse_args(), True
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {min(unknown)}")
    if not arguments.data.is_dir():
        parser.error(f"the public QIF files are not in {arguments.data}: give their folder with --data")
    print(f"{os.cpu_count()} cores\n\n| Ratio | Figures | Measured | Target |\n|---|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        # An installed package has its byte code. A checkout gets it here, from each command's first run.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(folder) / "byte-code")
        annotate(arguments.data / "3.0/QIF_PTS_SAMPLE.QIF", Path(folder), "--to", "qif,json", repeats=1)
        for name in arguments.names or BENCHMARKS:
            for row in BENCHMARKS[name](arguments.data, Path(folder)):
                print(
                    f"| {row.what} | {row.figures} | {row.ratio:.2f} | {row.target}{'' if row.met else ', MISSED'} |",
                    flush=True,
                )
                met &= row.met
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
