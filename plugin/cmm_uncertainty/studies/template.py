"""The commented setup file that `cmmu init` writes, and those of its lines that would most improve an answer."""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import dataclass
from importlib.resources import files

from cmm_formats.inspection import Inspection, Part
from cmm_formats.results import Result

from ..model.datums import features_of
from ..model.patterns import DEFAULT_COUNTS
from ..setup.sections import Setup


def first_part(inspection: Inspection | None) -> Part:
    """The part that the examples are made for. It is empty where there is none."""
    return inspection.parts[0] if inspection and inspection.parts else Part("")


def quoted(text: str) -> str:
    """Any text as a TOML string on one line."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def name_list(names: list[str]) -> str:
    return f"[{', '.join(map(quoted, dict.fromkeys(names)))}]"


def _pattern_lines(kind: str, names: list[str]) -> list[str]:
    lines = ["[[pattern]]", f"features = {name_list(names)}", f"count = {DEFAULT_COUNTS[kind]}"]
    if kind in ("circle", "cylinder", "cone"):
        lines.append("arc_deg = 360")
    if kind in ("cylinder", "cone"):
        lines.append("levels = 2")
    if kind in ("cylinder", "cone", "line", "plane"):
        lines.append("extent_mm = [60, 40]" if kind == "plane" else "extent_mm = 20")
    return lines


def unprobed_pattern_lines(part: Part) -> list[str]:
    """A pattern for each type of the features for which the file tells nothing of the probing."""
    groups: dict[str, list[str]] = {}
    for feature in part.features:
        told = feature.points is not None or feature.nominal_points is not None or feature.n_points
        built = feature.construction is not None and feature.construction.bases
        if feature.type in DEFAULT_COUNTS and feature.type != "point" and not told and not built:
            groups.setdefault(feature.type, []).append(feature.name)
    return [line for kind, names in groups.items() for line in _pattern_lines(kind, names)]


def datum_matches(part: Part) -> dict[str, list[str]]:
    """Each datum label, with the names of the features that it matches."""
    names = {feature.id: feature.name for feature in part.features}
    datums = dict.fromkeys(datum for c in part.characteristics for datum in c.frame.datums)
    return {datum.label: [names[fid] for fid in features_of(datum, part, {}) if fid in names] for datum in datums}


def definition_lines(part: Part) -> list[str]:
    """Examples of what a file without feature types or tolerances needs."""
    if part.characteristics or not part.features:
        return []
    lines, features = [], part.features
    for feature in features:
        if feature.type == "other":
            kinds = 'type = "circle"   # or plane, cylinder, line, point, sphere, cone, torus, slot'
            lines += ["[[feature]]", f"name = {quoted(feature.name)}", kinds, "internal = true   # a hole"]
    chosen = next((f for f in features if f.type in ("circle", "cylinder", "other")), features[0])
    callout = ['type = "flatness"'] if chosen.type == "plane" else ['type = "diameter"', "nominal = 10"]
    lines += ["[[characteristic]]", 'name = "FIRST"', f"features = {quoted(chosen.name)}"]
    return [*lines, *callout, "tolerance = 0.05"]


def setup_template(part: Part) -> str:
    """The examples carry the part's feature names and datum labels, where it has any."""
    matches = datum_matches(part)
    datums = [
        f"{quoted(label)} = {name_list(names or ['FEATURE NAME'])}" + ("" if names else "   # matches no feature yet")
        for label, names in matches.items()
    ]
    features = [f"  {quoted(f.name)}: {f.type}, {len(f.points) if f.points else 'no'} points" for f in part.features]
    fills = {
        "features": ["The features in the file:", *features] if features else [],
        "datums": datums or ['A = ["TOP"]'],
        "alignment": [f"features = {name_list([n[0] for n in matches.values() if n][:3] or ['TOP', 'FRONT', 'LEFT'])}"],
        "patterns": unprobed_pattern_lines(part) or _pattern_lines("circle", ["HOLE*"]),
        "definitions": definition_lines(part),
    }
    lines = files(__package__).joinpath("template.toml").read_text("utf-8").splitlines()
    filled = [[f"# {each}" for each in fills[line[3:-1]]] if line.startswith("# {") else [line] for line in lines]
    return "\n".join(line for block in filled for line in block) + "\n"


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
