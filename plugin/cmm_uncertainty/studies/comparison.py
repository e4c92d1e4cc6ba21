"""Normalised errors between two annotated results for the same parts."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from cmm_formats.errors import InputError, suggestion
from cmm_formats.results import CharacteristicResult, PartResult, Result


@dataclass(frozen=True)
class NameMap:
    """From the first result's names and serial numbers to the second's."""

    names: dict[str, str] = field(default_factory=dict)
    parts: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Pair:
    part: str
    names: tuple[str, str]
    first: CharacteristicResult
    second: CharacteristicResult

    @property
    def difference(self) -> float:
        return (self.first.reported or 0.0) - (self.second.reported or 0.0)

    @property
    def en(self) -> float:
        """The difference over the root sum of squares of the two U, which holds for independent measurements."""
        combined = math.hypot(self.first.U or 0.0, self.second.U or 0.0)
        if combined:
            return self.difference / combined
        return math.copysign(math.inf, self.difference) if self.difference else 0.0


def compare(first: Result, second: Result, mapping: NameMap) -> tuple[list[Pair], list[str]]:
    """The values that both results have, and notes on what was left without a partner."""
    if first.coverage != second.coverage:
        problem = f"the two results have coverages of {first.coverage:g} and {second.coverage:g}"
        raise InputError(problem, remedy="Annotate both with the same [decision] coverage.")
    parts, notes = _paired_parts(first, second, mapping.parts)
    for result, wanted in ((first, mapping.names.keys()), (second, mapping.names.values())):
        known = {name: None for part in result.parts for name in _labelled(part)}
        for name in wanted:
            if name not in known:
                raise InputError(f"has no value named '{name}'", file=result.input.name, remedy=suggestion(name, known))
    pairs, alone = [], {"first": dict[str, None](), "second": dict[str, None]()}
    for one, other in parts:
        ours, theirs = _labelled(one), _labelled(other)
        claimed, matched = set(mapping.names.values()), set()
        for name, value in ours.items():
            partner = mapping.names.get(name, None if name in claimed else name)
            if partner in theirs and theirs[partner].unit == value.unit:
                pairs.append(Pair(one.serial or one.id, (name, partner), value, theirs[partner]))
                matched.add(partner)
            else:
                alone["first"][name] = None
        alone["second"].update(dict.fromkeys(name for name in theirs if name not in matched))
    notes += [f"Only in the {which}: {', '.join(names)}." for which, names in alone.items() if names]
    if not pairs:
        raise InputError("the two results have no name in common", remedy=f"Pair them with --map. {' '.join(notes)}")
    return pairs, notes


def _labelled(part: PartResult) -> dict[str, CharacteristicResult]:
    """The values that have a U, by name. A name that repeats becomes NAME@FEATURE, or else NAME#2."""
    values = [c for c in part.characteristics if c.U is not None and "placeholder" not in c.flags]
    features, counts = {f.id: f.name for f in part.features}, Counter(c.name for c in values)
    labelled, seen = {}, Counter[str]()
    for c in values:
        on = "+".join(features.get(fid, fid) for fid in c.features)
        name = f"{c.name}@{on}" if counts[c.name] > 1 and on else c.name
        seen[name] += 1
        labelled[name if seen[name] == 1 else f"{name}#{seen[name]}"] = c
    return labelled


def _paired_parts(
    first: Result, second: Result, serials: Mapping[str, str]
) -> tuple[list[tuple[PartResult, PartResult]], list[str]]:
    theirs = {part.serial: part for part in second.parts if part.serial}
    unique = len(theirs) == sum(bool(part.serial) for part in second.parts)
    wanted = [(part, serials.get(part.serial or "", part.serial)) for part in first.parts]
    pairs = [(part, theirs[serial]) for part, serial in wanted if serial in theirs and unique]
    if pairs:
        unpaired = len(first.parts) + len(second.parts) - 2 * len(pairs)
        return pairs, [f"{unpaired} part(s) have no partner with the same serial number."] if unpaired else []
    if len(first.parts) != len(second.parts):
        problem = f"the results hold {len(first.parts)} and {len(second.parts)} parts, with no serial number in common"
        raise InputError(problem, remedy="Pair them under [parts] in the --map file.")
    told = len(first.parts) > 1 or (first.parts[0].serial and second.parts[0].serial)
    note = "No serial numbers match, so the parts were paired in their order ([parts] in the --map file)."
    return list(zip(first.parts, second.parts, strict=True)), [note] if told else []
