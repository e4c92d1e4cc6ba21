"""Times `cmmu annotate` on a folder with one core and with two, and checks that the figures are the same.

    python benchmarks/batch.py [--files 200] [--to qif,json] [--dask]

Each run is pinned to its cores, so this needs Linux. The files are simulated brackets, each a different part.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from pathlib import Path

from commands import annotate, results_in

from cmm_formats.qif import to_qif
from cmm_uncertainty.verification import simulation as sim

TARGET = 1.6


def design() -> sim.Design:
    top = sim.plane("TOP", (50, 30, 0), sim.Z, (100, 60)).as_datum("A")
    front = sim.plane("FRONT", (50, 0, -10), (0, -1, 0), (100, 20), points=8).as_datum("B")
    left = sim.plane("LEFT", (0, 30, -10), (-1, 0, 0), (60, 20), points=6).as_datum("C")
    holes = [sim.circle(f"HOLE{i}", (20 + 20 * i, 30, -5), 10) for i in range(4)]
    callouts = [sim.form("FLAT", top), sim.distance("PITCH", holes[0], holes[3])]
    for hole in holes:
        callouts += [sim.diameter(f"DIA_{hole.name}", hole), sim.position(f"POS_{hole.name}", hole)]
    return sim.Design([top, front, left, *holes], callouts)


def write_files(folder: Path, count: int) -> Path:
    (folder / "in").mkdir()
    drawing = design()
    for number in range(1, count + 1):
        (folder / f"in/part{number}.qif").write_bytes(to_qif(sim.simulate(drawing, number=number).inspection))
    return folder / "in"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=200)
    parser.add_argument("--to", default="qif,json", help="must include json")
    parser.add_argument("--dask", action="store_true", help="also run on a cluster of two workers on this computer")
    arguments = parser.parse_args()
    if len(os.sched_getaffinity(0)) < 2:
        parser.error("this needs two cores")
    seconds, results = {}, {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = write_files(folder, arguments.files)

        def timed(title: str, cores: int, *flags: str) -> None:
            seconds[title] = annotate(source, folder / title, "--to", arguments.to, *flags, cores=cores).seconds
            results[title] = results_in(folder / title)

        timed("one core", 1)
        timed("two cores", 2)
        if arguments.dask:
            from distributed import LocalCluster

            with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
                timed("Dask", 2, "--scheduler", cluster.scheduler_address)
    alone, expected = seconds["one core"], results["one core"]
    for title, taken in seconds.items():
        print(f"{title:10} {taken:7.1f} s  {alone / taken:.2f} times as fast")
    same = len(expected) == arguments.files and all(each == expected for each in results.values())
    ratio = alone / seconds["two cores"]
    print(f"{arguments.files} files: ratio {ratio:.2f} (target {TARGET}), figures {'identical' if same else 'DIFFER'}")
    return 0 if same and ratio >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
