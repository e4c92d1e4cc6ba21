"""Small exports for the tests of batches and the watcher, and workers that misbehave on cue."""

import os
import time
from pathlib import Path

from cmm_formats.qif import to_qif
from cmm_uncertainty.setup.loading import load_setup
from cmm_uncertainty.shop.jobs import Job, attempt
from cmm_uncertainty.verification import simulation as sim

KINDS = ("qif", "json")


def export(seed, size=0.0):
    """A QIF file with one hole: a diameter by the linear law, and a roundness by Monte Carlo."""
    hole = sim.circle("HOLE", (30, 20, -5), 12, points=12).made_with(size=size, form=0.002)
    design = sim.Design([hole], [sim.diameter("DIA", hole, 0.05), sim.form("ROUND", hole, 0.05)])
    return to_qif(sim.simulate(design, seed=seed).inspection)


def exports(folder, count):
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"part{number}.qif" for number in range(count)]
    for number, path in enumerate(paths):
        path.write_bytes(export(number))
    return paths


def job_for(source, folder):
    return Job(source, folder, KINDS, load_setup(None, trials=500))


def visible(folder):
    return sorted(path.name for path in folder.iterdir() if path.name != ".cmmu-watch")


def outputs_of(*stems):
    return sorted(f"{stem}.uncertainty.{kind}" for stem in stems for kind in KINDS)


def figures(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.json")}


def dies_on_part1(job):
    if job.source.stem == "part1":
        os._exit(9)
    return attempt(job)


def dies_once_on_part1(job):
    mark = Path(job.source.parent, ".died")
    if job.source.stem == "part1" and not mark.exists():
        mark.touch()
        os._exit(9)
    return attempt(job)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
