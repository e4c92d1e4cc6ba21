"""The release gate. It lets through only what is known to be good: silence and a missing row are not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from cmm_formats.findings import Finding
from cmm_formats.results import IN_MEMORY, CharacteristicResult, PartResult, Result
from cmm_formats.sheets.series import part_names

from .conformity import FAILING

NOT_EVALUATED = "not evaluated"
BY_GRAVITY = ("fail", "conditional-fail", NOT_EVALUATED, "inconclusive", "conditional-pass", "pass")

#: A level of --fail-on. What is held at `fail` is held at `inconclusive` too.
FailOn = Literal["fail", "inconclusive"]


@dataclass(frozen=True)
class Hold:
    level: FailOn
    #: A clause, such as "the CMM failed 2 values".
    reason: str
    #: The index of the part that it concerns; None for the whole file.
    part: int | None = field(default=None, compare=False, metadata=IN_MEMORY)


def holds(result: Result) -> tuple[Hold, ...]:
    """What keeps a result from release, beyond what its tally of decisions shows."""
    names, found = part_names(result), list[Hold]()
    for index, (part, name) in enumerate(zip(result.parts, names, strict=True)):
        found += [replace(hold, part=index) for hold in _of_part(part, name if names[1:] else "")]
    found += _incomplete(result.parts, names)
    if result.cut_off:
        found.append(Hold("inconclusive", Finding("held-cut-off")))
    if result.unread:
        found.append(Hold("inconclusive", Finding("held-unread-results", count=len(result.unread))))
    return tuple(found)


def _of_part(part: PartResult, name: str) -> Iterator[Hold]:
    which = f"part {name}" if name else "the part"
    values = part.characteristics
    if doubted := sum("cmm-failed" in c.flags and c.decision not in FAILING for c in values):
        yield Hold("fail", Finding("held-cmm-failed-values", count=doubted, where=f" on {which}" * bool(name)))
    if part.cmm_status == "fail" and not any(c.cmm_status == "fail" for c in values):
        yield Hold("fail", Finding("held-cmm-failed-part", part=which))
    if part.cmm_status == "invalid":
        yield Hold("inconclusive", Finding("held-invalid-run", part=which))
    if not any(c.decision for c in values):
        yield Hold("inconclusive", Finding("held-nothing-decided", part=which))


def _incomplete(parts: tuple[PartResult, ...], names: list[str]) -> Iterator[Hold]:
    """The parts that have only some of the toleranced values that another part of the file has."""
    rows = [frozenset((c.name, c.type) for c in part.characteristics if c.limits) for part in parts]
    programs = set(rows)
    for index, own in enumerate(rows):
        if own and (missing := min((len(other - own) for other in programs if own < other), default=0)):
            yield Hold("inconclusive", Finding("held-values-missing", part=names[index], count=missing), index)


def is_held(level: FailOn | None, counts: Mapping[str, int], others: Iterable[Hold]) -> bool:
    """Whether --fail-on is met, by the standings of a result's values or by its other holds."""
    levels = {hold.level for hold in others}
    levels |= {"fail" if each in FAILING else "inconclusive" for each in counts if each != "pass"}
    return bool(levels) if level == "inconclusive" else level in levels


def standings(values: Iterable[CharacteristicResult]) -> dict[str, int]:
    """How many values have each decision, or needed one and got none. The others are left out."""
    counts: Counter[str] = Counter()
    for c in values:
        required = c.limits not in (None, (None, None)) or "unread" in c.flags or "invalid" in c.flags
        attested = c.unit is None and c.cmm_status == "pass"
        if c.decision:
            counts[c.decision] += 1
        elif "placeholder" not in c.flags and required and not attested:
            counts[NOT_EVALUATED] += 1
    return dict(counts)


def in_words(counts: Mapping[str, int], others: Iterable[Hold] = ()) -> str:
    tally = ", ".join(f"{counts[each]} {each}" for each in reversed(BY_GRAVITY) if counts.get(each))
    return "; ".join([tally or "no decisions", *(hold.reason for hold in others)])
