"""Settles what each column of a table holds, from its heading and, where that is open, from its cells."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence

from ..errors import InputError
from ..reading.statuses import is_blank, written_verdict
from ..rows.notation import FIT, figure, requirement, several_figures, states_limits
from ..rows.record import FIGURES, LIMITS, TOLERANCES
from ..text.decoding import fold
from .headings import Heading

SPECIFYING = ("nominal", "tolerance", "requirement", *TOLERANCES, *LIMITS, "ut", "lt")
#: Of these, a table may have several columns.
_REPEATABLE = ("", "sample", "ignored", "status", "passed", "excess", "bearing", "lost")
_BEARING = re.compile(r"tol|limit|grenz|bonus|modifier|mmc|\bm(in|ax)|valid|status|result", re.IGNORECASE)


def with_settled_roles(headings: Sequence[Heading], columns: Sequence[Sequence[str]], place: str) -> list[Heading]:
    """Each with a field as its role; or `sample`, `ignored`, or a role that the reader acts on; or none.

    Of the columns that are not known, `lost` looks like further values, and `bearing` may bear on a verdict.
    """
    filled = [[cell for cell in filter(None, cells) if not is_blank(cell)] for cells in columns]
    given = [heading.role for heading in headings]
    roles = [_by_content(role, cells, given) for role, cells in zip(given, filled, strict=True)]
    for n, (heading, beside) in enumerate(itertools.pairwise(headings)):
        if roles[n] in ("tolerance", "requirement") and beside.text in ("", heading.text) and filled[n + 1]:
            roles[n : n + 2] = _divided(heading, columns[n], columns[n + 1], place) or roles[n : n + 2]
    if not {*roles} & {"name", "id", "description", "feature"}:
        # The names are then in the first column of words that is not known, or that `Measurement` heads.
        has_values = roles.count("value") + roles.count("result") + roles.count("sample") > 1
        wordy = (
            n for n, role in enumerate(roles) if role in ("", "value" * has_values) and _mostly(filled[n], _is_name)
        )
        first = next(wordy, None)
        roles = ["name" if n == first else role for n, role in enumerate(roles)]
    for weak, role in (("count", "balloon"), ("id", "name"), ("result", "value"), ("decision", "status")):
        is_taken = role in roles or (role == "value" and "sample" in roles)
        other = {"result": "", "decision": "decision"}.get(weak, "ignored")
        roles = [(other if is_taken else role) if each == weak else each for each in roles]
    requirements = filled[roles.index("requirement")] if "requirement" in roles else []
    if not {*roles} & {"tolerance", *TOLERANCES, *LIMITS} and not _mostly(requirements, states_limits):
        roles = [{"minimum": "lower_limit", "maximum": "upper_limit"}.get(role, role) for role in roles]
    values = next((columns[n] for n, role in enumerate(roles) if role in ("value", "sample")), ())
    for n, heading in enumerate(headings):
        if not roles[n] and filled[n] and _look_alike(columns[n], values):
            # A heading that is merged across several columns stands over the first.
            roles[n] = "sample" if not heading.text and roles[n - 1] in ("value", "sample") else "lost"
        elif not roles[n] and _BEARING.search(heading.text):
            roles[n] = "bearing"
    if roles.count("value") + roles.count("sample") > 1:
        # Beside several values, a least and a greatest are theirs, and a deviation is of none of them.
        spare = dict.fromkeys(("minimum", "maximum", "deviation"), "ignored")
        roles = [({"value": "sample"} | spare).get(role, role) for role in roles]
    found = [heading._replace(role=role) for heading, role in zip(headings, _once(roles, headings, place), strict=True)]
    for n, each in enumerate(found[1:], 1):
        if not each.text and each.role in (*TOLERANCES, *LIMITS):
            found[n] = found[n - 1]._replace(role=each.role)
    return found


def _divided(heading: Heading, left: Sequence[str], right: Sequence[str], place: str) -> list[str] | None:
    """The roles of two columns of numbers under one merged heading, such as `Tolerance` or `Limits`."""
    figures = [(figure(one), figure(other)) for one, other in zip(left, right, strict=True)]
    pairs = [(one.value, other.value) for one, other in figures if one and other]
    if not pairs:
        return None
    is_signed = any(min(pair) < 0 for pair in pairs)
    rising, falling = any(one < other for one, other in pairs), any(one > other for one, other in pairs)
    if (rising and falling) or (heading.role == "tolerance" and (rising or falling) and not is_signed):
        problem = f"two columns stand under '{heading.text}', and their figures do not tell which is the upper one"
        raise InputError(problem, place=place, remedy="Give each its own heading, such as +Tol and -Tol.")
    are_deviations = heading.role == "tolerance" or (is_signed and all(min(pair) <= 0 <= max(pair) for pair in pairs))
    return list(TOLERANCES if are_deviations else LIMITS)[:: 1 if rising else -1]


def _by_content(role: str, cells: list[str], roles: list[str]) -> str:
    if role in ("ut", "lt"):
        # UT is the upper tolerance beside LT, and the untere Toleranz beside OT.
        return "upper_tolerance" if role == "ut" and "upper_tolerance" not in roles else "lower_tolerance"
    if role == "fit" and not any(re.fullmatch(FIT, cell) for cell in cells):
        role = ""
    if role == "dimension":
        is_figure = _mostly(cells, lambda cell: re.match(r"\W*(\d+ ?[xX] )?[ØøR]?\W*\d", cell) and requirement(cell))
        return ("nominal" if "nominal" not in roles else "requirement") if is_figure else "name"
    is_verdict = role in ("", "result") and _mostly(cells, lambda cell: written_verdict(cell, in_full=not role))
    if is_verdict and (not role or {*roles} & {"value", "sample", "deviation"}):
        return "status"
    if role == "result" and not cells and {*roles} & {"value", "sample"}:
        return "status"
    return "datums" if role == "date" and _mostly(cells, lambda cell: not re.search(r"\d\d", cell)) else role


def _is_name(cell: str) -> bool:
    return bool(re.search(r"[^\W\d]", cell)) and not (figure(cell) or written_verdict(cell))


def _mostly(cells: Sequence[str], holds: Callable[[str], object]) -> bool:
    return 2 * sum(bool(holds(cell)) for cell in cells[:200]) > len(cells[:200])


def _look_alike(cells: Sequence[str], values: Sequence[str]) -> bool:
    def first(cell: str) -> float | None:
        found = figure(next(iter(several_figures(cell)), cell))
        return found.value if found else None

    pairs = [(first(cell), first(value)) for cell, value in zip(cells[:200], values, strict=False) if cell]
    near = [
        one is not None and other is not None and abs(one - other) <= 0.1 + 0.02 * abs(other) for one, other in pairs
    ]
    return 2 * sum(near) > len(near) and any(re.search("[.,]", cell) for cell in cells)


def _once(roles: list[str], headings: Sequence[Heading], place: str) -> list[str]:
    """Of two columns of words, the first holds. Two of the same figure cannot be told apart."""
    seen: set[str] = set()
    kept = []
    for role, heading in zip(roles, headings, strict=True):
        is_spare = role in seen and role not in _REPEATABLE
        seen.add(role)
        if is_spare and role in (*FIGURES, "tolerance"):
            first = headings[roles.index(role)].text
            remedy = (
                "Rename one." if fold(first) == fold(heading.text) else f"Set [input.table] {role} to the right one."
            )
            problem = f"the columns '{first}' and '{heading.text}' both hold the {role.replace('_', ' ')}"
            raise InputError(problem, place=place, remedy=remedy)
        kept.append(("description" if role == "name" and "description" not in roles else "") if is_spare else role)
    return kept
