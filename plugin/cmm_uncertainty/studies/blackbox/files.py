"""What passes to and from the other software: point files out, result files in."""

from __future__ import annotations

import csv
import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cmm_formats import ReadOptions, read
from cmm_formats.errors import InputError
from cmm_formats.inspection import Feature, Part
from cmm_formats.points.writer import to_csv
from cmm_formats.registry import file_bytes
from cmm_formats.text.decoding import decode, excerpt, number
from cmm_formats.text.rounding import rounding_step

from ...geometry.pose import Array

_REMEDY = "Write one result a line as `name,value`, a JSON object of numbers, or a CMM export."


def by_feature(features: Sequence[Feature], points: Array) -> dict[str, Array]:
    ends = np.cumsum([len(feature.points or ()) for feature in features])
    return {feature.name: own for feature, own in zip(features, np.split(points, ends[:-1]), strict=True)}


def point_file(features: Sequence[Feature], points: Array) -> str:
    """The point list of one run, to a picometre. A name that a spreadsheet would take for a formula gets a `'`."""
    moved = []
    for feature, xyz in zip(features, by_feature(features, points).values(), strict=True):
        assert feature.points is not None
        styli = feature.points.styli and tuple(map(_as_text, feature.points.styli))
        own = replace(feature.points, xyz=xyz.round(9) + 0.0, styli=styli)
        moved.append(replace(feature, name=_as_text(feature.name), points=own))
    return to_csv(Part("", features=tuple(moved)))


def _as_text(name: str) -> str:
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def results_in(path: Path, options: ReadOptions) -> tuple[dict[str, float], tuple[str, ...]]:
    """The results by name, and the names of those that the file says are angles, in degrees."""
    text = decode(file_bytes(path), path, options.encoding)[0].strip()
    if text.startswith("{"):
        try:
            return checked(json.loads(text, object_pairs_hook=lambda pairs: _unique(pairs, path)), path), ()
        except (ValueError, RecursionError) as error:
            raise InputError(f"is not valid JSON ({error})", file=path, remedy=_REMEDY) from None
    try:
        return _listed(text, path), ()
    except InputError as error:
        try:
            export = read(path, options=options)
        except InputError:
            raise error from None
        found = [c for c in export.parts[0].characteristics if c.value is not None and c.quantity != "other"]
        if not found or len(export.parts) > 1:
            raise error from None
    seen, results, angles = Counter[str](), {}, []
    for c in (c for c in found if c.placeholder_for is None):
        seen[c.name] += 1
        name = c.name if seen[c.name] == 1 else f"{c.name}#{seen[c.name]}"
        results[name] = math.degrees(c.value or 0.0) if c.quantity == "angle" else c.value or 0.0
        angles += [name] * (c.quantity == "angle")
    return results, tuple(angles)


def checked(results: object, path: Path | None = None, place: str = "") -> dict[str, float]:
    if not isinstance(results, Mapping) or not results:
        raise InputError("gives no results by name", file=path, place=place, remedy="Return {name: value, ...}.")
    for name, value in results.items():
        if isinstance(value, bool) or not isinstance(value, int | float | np.floating) or not math.isfinite(value):
            problem = f"the result '{name}' is {excerpt(repr(value))}, which is no finite number"
            raise InputError(problem, file=path, place=place, remedy="Leave it out, or correct the evaluation.")
    return {str(name): float(value) for name, value in results.items()}


def resolutions_of(runs: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """The last decimal of each result, in mm or degrees. One that never changes cannot tell, and has the others'."""
    seen = {name: {run[name] for run in runs if name in run} for name in runs[0]}
    steps = {name: _step(values) for name, values in seen.items() if len(values) > 2}
    rest = _step({value for values in seen.values() for value in values})
    return {name: steps.get(name, rest) for name in seen}


def _step(values: set[float]) -> float:
    """Exports in inches have been turned into mm by now."""
    return max(rounding_step(values), 25.4 * rounding_step(value / 25.4 for value in values))


def _listed(text: str, path: Path) -> dict[str, float]:
    pairs = []
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip() and not line.startswith("#")]
    for count, (line_number, line) in enumerate(lines):
        mark = next((mark for mark in "\t;=," if mark in re.sub(r'"[^"]*"', "", line)), None)
        cells = [cell.strip() for cell in (next(csv.reader([line], delimiter=mark)) if mark else line.rsplit(None, 1))]
        value = number(cells[1]) if len(cells) == 2 and cells[0] else None
        if value is not None:
            pairs.append((cells[0], value))
        elif count or len(cells) != 2 or len(lines) == 1 or cells[1].lower() not in ("value", "result", "actual"):
            problem = f"'{excerpt(line)}' is not a name and a number"
            raise InputError(problem, file=path, place=f"line {line_number}", remedy=_REMEDY)
    return checked(_unique(pairs, path), path)


def _unique(pairs: Iterable[tuple[str, float]], path: Path) -> dict[str, float]:
    results: dict[str, float] = {}
    for name, value in pairs:
        if name in results:
            raise InputError(f"gives '{name}' twice", file=path, remedy="Give each result a name of its own.")
        results[name] = value
    return results
