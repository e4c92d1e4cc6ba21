"""Which values need attention, and why, in sentences."""

from __future__ import annotations

import re
from collections.abc import Sequence

from cmm_formats.findings import code_of
from cmm_formats.inspection import binding
from cmm_formats.results import CharacteristicResult, Flag, Result
from cmm_formats.sheets import figures
from cmm_formats.sheets.record import caution_heading, cautions, coverage_text
from cmm_formats.sheets.series import Entry, Series, part_names, series_of

from ..decision.gate import NOT_EVALUATED, holds, standings

_MOST_HOLDS, _MOST_NAMED = 4, 5
SYMBOLS = {"fail": "✕", "conditional-fail": "✕?", "inconclusive": "?", "conditional-pass": "✓?", "pass": "✓"}
#: Each flag's tag, and what it means.
FLAGS: dict[Flag, tuple[str, str]] = {
    "not-reproduced": ("not reproduced", "No standard evaluation of the file's own data gives the reported value."),
    "cmm-passed": ("CMM passed it", "The CMM passed it; with its uncertainty it does not pass."),
    "cmm-failed": ("CMM failed it", "The CMM's value or status does not pass, so it is held although it is in doubt."),
    "large-uncertainty": ("large U", "U takes up a large share of the tolerance."),
    "few-points": ("few points", "A feature has too few points to show its own form."),
    "unread": ("not all read", "The file says something of it that was not used."),
    "invalid": ("not valid", "The CMM does not vouch for the value, or the file breaks off within it."),
    "mismatch": ("file disagrees", "The file's status, deviation or amount out does not fit its value and limits."),
    "changed-process": ("changed process", "A feature's form disagrees with what was learned from scanned parts."),
    "placeholder": ("placeholder", "A filler in the file, not a measurement."),
}
#: The codes of the known causes of a value that is not reproduced.
CAUSES = ("axis-too-short", "value-not-from-datums", "value-of-tip-centres")
BASES = {
    "points": "the probed points",
    "features": "the fitted features and a probing pattern",
    "value": "the value and its type alone",
    "calibrated": "repeated measurements of a calibrated workpiece",
    "none": "nothing: it has no uncertainty",
}


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some_of(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def listed(words: Sequence[str]) -> str:
    """Such as `a, b and c`."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def shortened(text: str, most: int) -> str:
    """With its middle left out: names in a series differ at either end."""
    text = figures.one_line(text)
    return text if len(text) <= most else f"{text[: most * 2 // 3 - 1]}…{text[most * 2 // 3 - most :]}"


def short_names(result: Result) -> list[str]:
    """The parts' names. Long ones go without the words that they all start and end with."""
    names = part_names(result)
    if len(set(names)) > 1 and max(map(len, names)) > 24:
        words = [re.split(r"(?<=[\W_])|(?=[\W_])", name) for name in names]
        start = _shared_start(words)
        end = _shared_start([each[start:][::-1] for each in words])
        cut = ["".join(each[start : len(each) - end]) for each in words]
        names = ["…" * bool(start) + name + "…" * bool(end) for name in cut] if all(cut) else names
    return [shortened(name, 40) for name in names]


def _shared_start(names: list[list[str]]) -> int:
    """How many words all names start with."""
    agreeing = [len(set(words)) == 1 for words in zip(*names, strict=False)]
    return [*agreeing, False].index(False)


def balloon_of(c: CharacteristicResult) -> str | None:
    """Its number on the drawing. Some software repeats a name such as DIA_BORE there, which is no number."""
    return None if c.balloon == c.name and _is_worded(c.name) and not c.name[0].isdigit() else c.balloon


def _is_worded(name: str) -> bool:
    return sum(map(str.isalpha, name)) > 1


def has_balloons(result: Result) -> bool:
    return any(balloon_of(c) for part in result.parts for c in part.characteristics)


def numbers_of(result: Result) -> list[dict[int, str]]:
    """For each part, the number of each value that is listed: its balloon, or else its row."""
    prefix, numbers = "R" * has_balloons(result), []
    for part in result.parts:
        rows = [(index, c) for index, c in enumerate(part.characteristics) if "placeholder" not in c.flags]
        numbers.append({index: balloon_of(c) or f"{prefix}{row}" for row, (index, c) in enumerate(rows, 1)})
    return numbers


def called(c: CharacteristicResult) -> str:
    """Its name; with its type, where the name is only a balloon's number."""
    return c.name if _is_worded(c.name) else f"{c.type} {c.name}".strip()


def ballooned(c: CharacteristicResult) -> str:
    """As it is called, after its balloon."""
    return called(c) if c.balloon in (None, c.name) else f"({c.balloon}) {called(c)}"


def needs_attention(c: CharacteristicResult) -> bool:
    doubted = not {"not-reproduced", "unread", "mismatch"}.isdisjoint(c.flags)
    return doubted or c.decision not in ("pass", None) or is_unevaluated(c)


def is_unevaluated(c: CharacteristicResult) -> bool:
    """Whether it needed a decision, and got none."""
    return c.decision is None and NOT_EVALUATED in standings([c])


def standing(c: CharacteristicResult) -> str:
    return c.decision or (NOT_EVALUATED if is_unevaluated(c) else "")


def urgent_series(result: Result) -> list[Series]:
    """The characteristics that need attention on any part, the gravest first."""
    urgent = (series for series in series_of(result) if any(map(needs_attention, series.values)))
    return sorted(urgent, key=lambda series: by_urgency(worst(series).value))


def attention_line(result: Result) -> str:
    values = [worst(series).value for series in urgent_series(result)]
    named = [f"{shortened(ballooned(c), 30)} ({_why(c)})" for c in values]
    return f"Needs attention: {some_of(named, _MOST_NAMED)}" if values else ""


def _why(c: CharacteristicResult) -> str:
    flagged = (FLAGS[flag][0] for flag in c.flags if flag in ("not-reproduced", "unread", "mismatch"))
    return next(flagged, standing(c)) if c.decision in ("pass", None) else standing(c)


def by_urgency(c: CharacteristicResult) -> tuple[float, bool, bool, float]:
    """The gravest decision first, and what the CMM passed. Then the furthest out, or the largest U over tolerance."""
    within = -(figures.tolerance_share(c) or 0.0) if c.decision == "pass" else margin(c) or 0.0
    grade = figures.DECISIONS.index("pass") - 0.5 if is_unevaluated(c) else figures.gravity(c)
    return grade, not needs_attention(c), "cmm-passed" not in c.flags, within


def worst(series: Series) -> Entry:
    return min(series.entries, key=lambda entry: by_urgency(entry.value))


def margin(c: CharacteristicResult) -> float | None:
    """How far the interval keeps inside the nearer limit, in units of U."""
    if c.interval is None or c.decision is None or not c.U:
        return None
    return min(figures.clearance(c, end) for end in c.interval) / c.U


def symbol(c: CharacteristicResult) -> str:
    return "!" if c.decision in ("pass", None) and needs_attention(c) else SYMBOLS.get(c.decision or "", "–")


def verdict(result: Result) -> str:
    """The whole result in a sentence, and in another what else keeps it from release."""
    return f"{decisions_line(result)} {held_line(result)}".strip()


def reasons_by_part(result: Result) -> list[str]:
    """What keeps each part from release, beyond its decisions. A part without rows is spoken of in the others'."""
    found = holds(result)
    shared = {None, *(index for index, part in enumerate(result.parts) if not part.characteristics)}
    return [
        "; ".join(hold.reason for hold in found if hold.part == index or hold.part in shared)
        for index in range(len(result.parts))
    ]


def held_line(result: Result) -> str:
    """What keeps a result from release, beyond its decisions. What concerns the whole file comes first."""
    missing = standings(c for part in result.parts for c in part.characteristics).get(NOT_EVALUATED, 0)
    held = [f"{count(missing, 'toleranced value')} could not be evaluated"] * bool(missing)
    held += [hold.reason for hold in sorted(holds(result), key=lambda hold: hold.part is not None)]
    more = f"; and {len(held) - _MOST_HOLDS} more" * (len(held) > _MOST_HOLDS)
    return f"Not released: {'; '.join(held[:_MOST_HOLDS])}{more}." if held else ""


def banners(result: Result) -> list[str]:
    """What must head every picture: that the result is held, and that its figures are provisional."""
    return [*filter(None, [held_line(result)]), *(f"{caution_heading(text)} {text}" for text in cautions(result))]


def decisions_line(result: Result) -> str:
    decisions = [c.decision for part in result.parts for c in part.characteristics if c.decision]
    if not decisions:
        return "No decisions: no value has both limits and an uncertainty."
    failed, passed = decisions.count("fail"), decisions.count("pass")
    doubtful = len(decisions) - failed - passed
    of = f"{count(len(decisions), 'decided value')}" + (f" on {len(result.parts)} parts" * (len(result.parts) > 1))
    if passed == len(decisions):
        return f"All {of} pass." if passed > 1 else "The one decided value passes."
    said = [
        f"{failed} {'fails' if failed == 1 else 'fail'}" * bool(failed),
        f"{doubtful} {'is' if doubtful == 1 else 'are'} in doubt" * bool(doubtful),
    ]
    return f"Of {of}, {' and '.join(filter(None, said))}."


def basis_line(result: Result) -> str:
    measurand = " of the probed points alone" * (result.measurand == "points")
    return f"U for {coverage_text(result)} coverage{measurand} · decision rule {result.rule}"


def reasons(c: CharacteristicResult, sources: bool = True) -> list[str]:
    """How the value stands to its limits, and what makes up its uncertainty."""
    overruled = c.is_overruled or is_unevaluated(c)
    said = [c.reason or "" if overruled else _against_limits(c)]
    if "not-reproduced" in c.flags:
        said.append(f"Recomputed from the file's data it is {figures.rounded(c, c.recomputed)}{figures.unit_of(c)}.")
        said += [note for note in c.notes if code_of(note) in CAUSES]
    if c.decision == "pass" and not {"unread", "mismatch"}.isdisjoint(c.flags) and not overruled:
        said.append(c.reason or "")
        said.append("Something that the file says of it was not used: see its notes." * ("unread" in c.flags))
    turns_on_u = c.decision not in ("pass", None) and (c.decision != "fail" or "cmm-passed" in c.flags)
    if sources and c.budget and turns_on_u and not overruled:
        share = figures.variance_shares(c)[0]
        said.append(f"Largest source: {c.budget[0].source}, {share * 100:.0f} % of the variance.")
    return list(filter(None, said))


def _against_limits(c: CharacteristicResult) -> str:
    if c.interval is None or c.reported is None or c.decision in ("pass", None):
        return ""
    interval = f"Its interval, {figures.interval_text(c)},"
    low, high = binding(c.type, c.limits)
    if low is not None and high is not None and c.interval[0] < low and c.interval[1] > high:
        return f"{interval} spans both limits."
    for limit, name, sign in ((high, "upper", 1), (low, "lower", -1)):
        if limit is not None and max(sign * (end - limit) for end in c.interval) > 0:
            beyond = min(sign * (end - limit) for end in c.interval) > 0
            how = "crosses" if not beyond else "lies above" if sign > 0 else "lies below"
            hidden = sign * (c.reported - limit) <= 0 and figures.is_lopsided(c)
            why = f" The reported value is inside, but biased {'low' if sign > 0 else 'high'}." * hidden
            has_chance = not beyond and c.p_conform is not None
            chance = f": it conforms with {figures.chance_text(c.p_conform)} probability" if has_chance else ""
            return f"{interval} {how} the {name} limit {figures.limit_text(c, limit)}{chance}.{why}"
    return f"{interval} is inside the limits, but see its notes." if c.notes else f"{interval} is close to a limit."
