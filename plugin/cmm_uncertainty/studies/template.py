"""The commented setup file that `cmmu init` writes. Every line is commented out, so as it stands it changes nothing."""

from __future__ import annotations

import json
from importlib.resources import files

from cmm_formats.inspection import Inspection, Part

from ..model.datums import features_of
from ..model.patterns import DEFAULT_COUNTS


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
