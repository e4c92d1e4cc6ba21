"""`cmmu inspect`."""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from cmm_formats.findings import code_of
from cmm_formats.inspection import Inspection

from ..outputs.wording import BASES, CAUSES, count, some_of
from ..results.inspection import annotate_inspection, lack_of_values
from ..setup.loading import load_setup
from ..setup.sections import Setup
from ..studies.template import (
    datum_matches,
    definition_lines,
    first_part,
    improvements,
    lacks_machine,
    unmatched_datums,
)
from . import DONE, options
from .terminal import bulleted, printable, stacked

# Enough for the shares of a budget.
_TRIALS = 500


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="FILE")
    options.add_input_options(parser)


def run(arguments: argparse.Namespace) -> int:
    setup = load_setup(options.setup_from(arguments), trials=_TRIALS)
    inspection = options.inspection_from(arguments, arguments.input, setup)
    part, title = first_part(inspection), f", {inspection.title}" if inspection.title else ""
    print(printable(f"{arguments.input.name}: {inspection.format}{title}"))
    noticed = bulleted("Noticed while reading", [*inspection.assumptions, *inspection.notes, *part.notes])
    print(stacked(bulleted("It holds", _held(inspection)), bulleted("It lacks", _lacking(inspection, setup)), noticed))
    if lack := lack_of_values(inspection):
        print(f"\nIt {lack.problem}. {lack.remedy}")
        return DONE
    result = annotate_inspection(replace(inspection, parts=inspection.parts[:1]), setup)
    values = result.parts[0].characteristics
    codes, unconfirmed = ("not-reproduced", *CAUSES, "mistake-matters"), [c for c in values if c.reproduced is False]
    audit = [f"{c.name}: {' '.join(note for note in c.notes if code_of(note) in codes)}" for c in unconfirmed]
    bases = Counter(c.basis for c in values if "placeholder" not in c.flags)
    evidence = [f"{count(number, 'value')} from {BASES[basis]}" for basis, number in bases.most_common()]
    title = "Evidence" + " for the first part" * (len(inspection.parts) > 1)
    if said := stacked(bulleted(title, evidence), bulleted("Values that could not be reproduced", audit)):
        print(said)
    if not values:
        print("\nNothing says what to evaluate. Put lines such as these into the setup:\n")
        print("\n".join(f"  {printable(line)}" for line in definition_lines(part)))
    found = improvements(inspection, setup, result)
    heading = "\nSetup lines that would most improve the answer (put in your own figures; shares overlap):"
    print(heading if found else "")
    for improvement in found:
        print(f"\n  # {improvement.reason}: about {improvement.share:.0%} of the variance.")
        print("\n".join(f"  {printable(line)}" for line in improvement.lines))
    return DONE


def _counted(words: Iterable[str]) -> str:
    return ", ".join(f"{number} {word}" for word, number in Counter(words).most_common()) or "none"


def _held(inspection: Inspection) -> list[str]:
    held = [f"Parts: {len(inspection.parts)}"]
    for part in inspection.parts[:1]:
        probed = [len(feature.points) for feature in part.features if feature.points is not None]
        held.append(f"Features: {_counted(feature.type for feature in part.features)}")
        held.append(f"Characteristics: {_counted(c.type for c in part.characteristics)}")
        held += [f"Points: {sum(probed)}, on {len(probed)} of the {len(part.features)} features"] if probed else []
        held += [f"The part's temperature: {part.part_temperature:g} °C"] if part.part_temperature is not None else []
        matched = [f"{label} = {'+'.join(names)}" for label, names in datum_matches(part).items() if names]
        held += [f"Datums: {', '.join(matched)}"] if matched else []
    if inspection.machine and inspection.machine.mpe_constant:
        held.append(f"The machine: {inspection.machine.name}")
    return held


def _lacking(inspection: Inspection, setup: Setup) -> list[str]:
    """What neither the file nor the setup gives."""
    lacking = []
    for part in inspection.parts[:1]:
        bare = [feature.name for feature in part.features if feature.points is None and feature.type != "pattern"]
        if not part.features:
            lacking.append("Features and points. Export them, or attach a point export with --points, for a closer U.")
        elif bare:
            names = some_of(bare, 8)
            lacking.append(f"Points for {names}. Attach them with --points, or the probing pattern with --program.")
        if part.part_temperature is None and setup.thermal.part_c is None:
            lacking.append("Temperatures.")
        if loose := unmatched_datums(part, setup):
            lacking.append(f"A feature for datum {', '.join(loose)}.")
    if lacks_machine(inspection, setup):
        lacking.append("The machine's accuracy.")
    return lacking
