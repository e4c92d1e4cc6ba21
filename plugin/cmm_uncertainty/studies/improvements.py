"""The setup lines that would most improve an answer: those that replace the assumptions behind most of its variance."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from cmm_formats.inspection import Inspection, Part
from cmm_formats.results import Result

from ..setup.sections import Setup
from .template import datum_matches, first_part, name_list, quoted, unprobed_pattern_lines


@dataclass(frozen=True)
class Improvement:
    #: The mean share of the values' variances that rests on the assumption.
    share: float
    reason: str
    lines: tuple[str, ...]


def lacks_machine(inspection: Inspection, setup: Setup) -> bool:
    return not (setup.machine.mpe_e or setup.machine.file or (inspection.machine and inspection.machine.mpe_constant))


def unmatched_datums(part: Part, setup: Setup) -> list[str]:
    return [label for label, names in datum_matches(part).items() if not names and label not in setup.datums]


def improvements(inspection: Inspection, setup: Setup, result: Result) -> list[Improvement]:
    values = [c for part in result.parts for c in part.characteristics if c.u and "placeholder" not in c.flags]
    shares = Counter[tuple[str, str]]()
    for c in values:
        for line in c.budget:
            shares[line.source, c.basis] += (line.u / (c.u or 1)) ** 2 / len(values)  # type: ignore[assignment]

    def share(sources: str, bases: str = "points features value") -> float:
        return sum(shares[source, basis] for source in sources.split() for basis in bases.split())

    found = []

    def offer(missing: object, weight: float, reason: str, *lines: str) -> None:
        if missing:
            found.append(Improvement(weight, reason, lines))

    probe, thermal, part = setup.probe, setup.thermal, first_part(inspection)
    keys = ["[machine]", 'mpe_e = "2.5 + L/300"']
    offer(lacks_machine(inspection, setup), share("machine repeatability probe"), "The machine is assumed", *keys)
    keys = ["[probe]", "form_um = 2.0", "size_um = 1.0"]
    offer(None in (probe.form_um, probe.size_um), share("probe"), "The probe is assumed", *keys)
    keys = ["[thermal]", "part_c = [19.0, 21.0]", "scales_c = [19.0, 21.0]", "part_cte = 11.5", "compensated = false"]
    unsaid = None in (thermal.part_c, thermal.part_cte) or (thermal.scales_c is None and not thermal.together)
    offer(unsaid, share("thermal"), "The temperature or the material is assumed", *keys)
    of_form = share("form", "features value") + share("form", "points") / 2
    offer(setup.form.typical_um is None, of_form, "The surfaces' usual form is assumed", "[form]", "typical_um = 5")
    keys = unprobed_pattern_lines(part)
    offer(keys and not setup.pattern, share("form repeatability", "features"), "The probing is assumed", *keys)
    if any(each.features for each in inspection.parts):
        loose = unmatched_datums(part, setup)
        on_loose = sum(any(d.split("(")[0] in loose for d in c.datums) for c in values) / max(len(values), 1)
        keys = [f"{quoted(label)} = {name_list(['FEATURE NAME'])}" for label in loose]
        offer(loose, on_loose, "Some datums match no feature", "[datums]", *keys)
    keys = ["[alignment]", 'features = ["PRIMARY", "SECONDARY", "TERTIARY"]']
    offer(setup.alignment.features is None, share("alignment"), "The alignment is assumed", *keys)
    angles = sum(c.unit == "deg" and c.basis == "value" for c in values) / max(len(values), 1)
    reason = "The length over which angles were measured is assumed"
    offer(setup.value.arm_mm is None, angles, reason, "[value]", "arm_mm = 10")
    return sorted((each for each in found if each.share >= 0.01), key=lambda improvement: -improvement.share)
