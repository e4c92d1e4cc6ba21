"""A value's figures as a report prints them: U to two significant digits, the others to match, in a CMM's columns."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable
from statistics import NormalDist
from typing import NamedTuple

from ..inspection import LOCATION_TYPES, ZONE_TYPES, Limits, binding, outside_by
from ..results import CharacteristicResult, Decision
from ..text.rounding import decimals_for, fixed, plain_decimal

#: From the gravest to the best.
DECISIONS: tuple[Decision, ...] = ("fail", "conditional-fail", "inconclusive", "conditional-pass", "pass")
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# The decimals with which a drawing's figures are shown: at least, and at most.
_DECIMALS = {"mm": (3, 4), "inch": (4, 5), "deg": (2, 4), None: (0, 6)}


def one_line(text: str) -> str:
    """Text with a space for each character that would break a line, end a field or reverse what follows."""
    return _CONTROLS.sub(" ", text)


def exact(value: float | None) -> str:
    """A number without its binary noise and with no exponent; empty for None."""
    return "" if value is None else plain_decimal(round(value, 12) + 0.0, 12)


def rounded(c: CharacteristicResult, value: float | None) -> str:
    """One of a characteristic's figures, to the last decimal of its U."""
    return exact(value) if c.U is None else fixed(value, decimals_for(c.U))


def two_digits(value: float | None) -> str:
    return fixed(value, decimals_for(abs(value or 0)))


def unit_of(c: CharacteristicResult) -> str:
    """The unit as it follows a number."""
    return {"mm": " mm", "inch": " in", "deg": "°", None: ""}[c.unit]


def clearance(c: CharacteristicResult, value: float) -> float:
    """How far a value lies inside the nearer of the limits with bonus; negative outside them."""
    return 0.0 - outside_by(value, binding(c.type, c.limits))


def amount_out(c: CharacteristicResult, value: float | None = None) -> float:
    """By how much the reported value, or another, lies above its limits with bonus; negative below them."""
    value, high = c.reported if value is None else value, binding(c.type, c.limits)[1]
    if value is None or clearance(c, value) >= 0:
        return 0.0
    return round(value - high if high is not None and value > high else clearance(c, value), 9) + 0.0


def value_decimals(c: CharacteristicResult) -> int:
    """Those of U; and more, where rounding would hide on which side of a limit the value lies."""
    if c.reported is None or c.U is None:
        return len(exact(c.reported).partition(".")[2])
    decimals, out = decimals_for(c.U), amount_out(c)
    for more in range(decimals, 9):
        if bool(out) == bool(round(out, more)) == bool(amount_out(c, round(c.reported, more))):
            return more
    return max(decimals, 9)


def value_text(c: CharacteristicResult) -> str:
    return fixed(c.reported, value_decimals(c))


def is_lopsided(c: CharacteristicResult) -> bool:
    """Whether reported ± U would give a wrong idea of the interval, or reach below zero for the width of a zone."""
    if c.interval is None or c.reported is None or not c.U:
        return False
    return abs(sum(c.interval) / 2 - c.reported) > 0.25 * c.U or (c.type in ZONE_TYPES and c.reported < c.U)


def uncertainty_text(c: CharacteristicResult) -> str:
    """`± 0.0011`; or, as a drawing has unequal limits, from the value to the ends of its interval: `+0.040/-0.002`."""
    if c.interval is None or c.reported is None or not is_lopsided(c):
        return "" if c.U is None else f"± {rounded(c, c.U)}"
    down, up = (rounded(c, end - c.reported) for end in c.interval)
    return f"{'+' * (float(up) >= 0)}{up}/{'+' if float(down) > 0 else '-'}{down.lstrip('-')}"


def coverage_factor(coverage: float) -> float:
    """The k of a normal distribution."""
    return NormalDist().inv_cdf((1 + coverage) / 2)


def sampling_allowance(c: CharacteristicResult, coverage: float) -> tuple[float, float] | None:
    """For a maximum over a surface, how far its interval reaches above the value, in two parts that add up to that.

    The second is the expanded uncertainty of all sources but form. The first, the allowance, is what remains.
    """
    if c.type not in ZONE_TYPES - LOCATION_TYPES or not is_lopsided(c) or not c.budget or c.budget[0].source != "form":
        return None
    assert c.interval is not None and c.reported is not None
    rest = coverage_factor(coverage) * math.hypot(*(line.u for line in c.budget[1:]))
    allowance = c.interval[1] - c.reported - rest
    return (allowance, rest) if allowance > rest else None


def allowance_text(c: CharacteristicResult, coverage: float) -> str:
    parts = sampling_allowance(c, coverage)
    if parts is None:
        return ""
    allowance, rest = rounded(c, parts[0]) + unit_of(c), two_digits(parts[1]) + unit_of(c)
    return f"Sampling allowance, for surface that was not probed: +{allowance}. All other sources: ± {rest}."


def statement(c: CharacteristicResult) -> str:
    """Such as `30.0206 ± 0.0011 mm`, or `0.007 +0.040/-0.002 mm`."""
    return "no value" if c.reported is None else f"{value_text(c)} {uncertainty_text(c)}".strip() + unit_of(c)


def interval_text(c: CharacteristicResult) -> str:
    return "" if c.interval is None else " to ".join(rounded(c, end) for end in c.interval)


def limit_text(c: CharacteristicResult, limit: float) -> str:
    return exact(round(limit, max(decimals_for(c.U), 5 if c.unit == "inch" else 4)))


def limits_text(c: CharacteristicResult) -> str:
    return _span(*(None if end is None else limit_text(c, end) for end in binding(c.type, c.limits)))


def acceptance_text(c: CharacteristicResult) -> str:
    if c.acceptance_limits is None:
        return "none: no value could pass" if c.p_conform is not None and not c.is_overruled else ""
    return _span(*(rounded(c, end) for end in binding(c.type, c.acceptance_limits)))


def _span(low: str | None, high: str | None) -> str:
    return f"{low} to {high}" if low and high else f"max {high}" if high else f"min {low}" if low else ""


def drawing_limits(c: CharacteristicResult) -> Limits:
    """The limits without this part's bonus."""
    low, high = c.limits or (None, None)
    return None if low is None else round(low, 9), None if high is None else round(high - (c.bonus or 0.0), 9)


def chance_text(probability: float | None) -> str:
    if probability is None:
        return ""
    return ">99.9 %" if probability > 0.999 else "<0.1 %" if probability < 0.001 else f"{probability * 100:.1f} %"


def tolerance_share(c: CharacteristicResult) -> float | None:
    """U over a zone's tolerance, or 2U over the span of two limits. None for a single limit of another kind."""
    low, high = binding(c.type, c.limits)
    if c.U is None or high is None or "placeholder" in c.flags or (low is None and c.type not in ZONE_TYPES):
        return None
    room = high if low is None else (high - low) / 2
    return c.U / room if room > 0 else None


def variance_shares(c: CharacteristicResult) -> list[float]:
    """Each line of the budget as a share of the sum of their squares."""
    total = sum(line.u**2 for line in c.budget)
    return [line.u**2 / total if total else 0.0 for line in c.budget]


def share_text(share: float) -> str:
    return "<1 %" if share < 0.005 else f"{share * 100:.0f} %"


def gravity(c: CharacteristicResult) -> int:
    """0 for a failure, and the most for a value with no decision."""
    return len(DECISIONS) if c.decision is None else DECISIONS.index(c.decision)


def decision_counts(values: Iterable[CharacteristicResult]) -> dict[Decision, int]:
    """Of the decisions that occur, the gravest first."""
    counts = Counter(c.decision for c in values)
    return {each: counts[each] for each in DECISIONS if counts[each]}


def tally(values: Iterable[CharacteristicResult]) -> str:
    return ", ".join(f"{number} {decision}" for decision, number in decision_counts(values).items())


class Columns(NamedTuple):
    """Each is empty where it does not apply."""

    nominal: str
    #: From the nominal, and without bonus. With no nominal they are the limits, after `max` and `min`.
    upper: str
    lower: str
    bonus: str
    value: str
    deviation: str
    out: str
    uncertainty: str


def nominal_of(c: CharacteristicResult) -> float | None:
    """A zone's width and a point's deviation are nominally zero."""
    return 0.0 if c.type in ZONE_TYPES or (c.type == "point-profile" and c.nominal is None) else c.nominal


def deviation(c: CharacteristicResult) -> float | None:
    nominal = nominal_of(c)
    return None if c.reported is None or nominal is None else round(c.reported - nominal, 12)


def columns_of(c: CharacteristicResult) -> Columns:
    nominal, decimals = nominal_of(c), value_decimals(c)
    low, high = binding(c.type, drawing_limits(c))
    least, most = _DECIMALS[c.unit]

    def drawn(figure: float | None) -> str:
        needed = len(exact(round(figure or 0.0, most)).partition(".")[2])
        return fixed(figure, max(least, needed))

    def tolerance(limit: float | None, word: str) -> str:
        if limit is None:
            return ""
        return f"{word} {drawn(limit)}" if nominal is None else _signed(drawn(limit - nominal))

    return Columns(
        *(drawn(nominal), tolerance(high, "max"), tolerance(low, "min"), drawn(c.bonus or None)),
        value_text(c),
        _signed(fixed(deviation(c), decimals)),
        _signed(fixed(amount_out(c) or None, decimals)),
        uncertainty_text(c),
    )


def _signed(text: str) -> str:
    return f"+{text}" if text and float(text) > 0 else text
