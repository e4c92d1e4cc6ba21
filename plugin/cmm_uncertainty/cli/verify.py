"""`cmmu verify`."""

from __future__ import annotations

import argparse
import os
from collections import Counter
from pathlib import Path

from .. import verification
from ..verification.scans import read_scans
from . import DONE, options
from .terminal import printable, progress_bar


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--parts", type=options.positive, default=100, metavar="N", help="simulated parts (default: 100)")
    add("--seed", type=options.positive, default=1, metavar="N", help="default: 1")
    models = ("field", "residual", "beta")
    add("--model", choices=models, default="field", help="the form model (default: field)")
    # Scripts may have shortened that flag to this, which --measurand also begins with.
    add("--m", dest="model", choices=models, default="field", help=argparse.SUPPRESS)
    add("--basis", choices=("points", "features", "value"), default="points", help="what the model is given")
    add("--cases", type=options.comma_list, metavar="NAME,...", help="only these, such as diameter,roundness")
    add("--trials", type=options.positive, default=2000, metavar="N", help="for each part (default: 2000)")
    add("--jobs", type=options.positive, default=os.cpu_count() or 1, metavar="N", help="default: one a core")
    add("--measurand", choices=("surface", "points"), default="surface", help="of simulated parts (default: surface)")
    add(
        "--scans", type=Path, metavar="PATH", help="thin the dense scans in this folder or file, in place of simulating"
    )
    add("--raw", action="store_true", help="take the scans as they are, with their dirt and with no filter")
    add("--all-sources", action="store_true", help="on scans, count a typical machine too, and not the form alone")
    add("--phases", type=options.positive, default=24, metavar="N", help="thinnings of each scan (default: 24)")


def _as_assumed(case: verification.Case) -> bool:
    """Whether a case is probed as the value budget assumes: 8 points or more, over the whole feature."""
    return case.points >= 8 and case.arc_deg == 360


def run(arguments: argparse.Namespace) -> int:
    shared = {name: getattr(arguments, name) for name in ("seed", "model", "jobs", "trials")}
    remarks = []
    with progress_bar("Verifying") as progress:
        if arguments.scans:
            scans, skipped = read_scans(arguments.scans, cleaned=not arguments.raw)
            shared["setup"] = {} if arguments.all_sources else None
            coverage = verification.run_real_scans(scans, phases=arguments.phases, progress=progress, **shared)
            kinds = Counter(scan.figure.kind for scan in scans)
            remarks = ["Scans: " + ", ".join(f"{kind} {count}" for kind, count in kinds.items()) + ".", *skipped]
        else:
            cases = arguments.cases or (_as_assumed if arguments.basis == "value" else None)
            shared |= {"evidence": arguments.basis, "measurand": arguments.measurand}
            coverage = verification.run(arguments.parts, cases=cases, progress=progress, **shared)
    print(f"How often the 95 % interval held the truth: {arguments.model} model, basis {arguments.basis}.\n")
    print(coverage.table())
    shares = (f"{family} {100 * held / asked:.1f}" for family, (held, asked) in coverage.held_by_family().items())
    print(f"\nHeld by kind, %: {', '.join(shares)}.")
    print(
        "A width ratio of 2 means twice as wide as 95 % needs. An angle's width is in mrad.",
        *map(printable, remarks),
        sep="\n",
    )
    return DONE
