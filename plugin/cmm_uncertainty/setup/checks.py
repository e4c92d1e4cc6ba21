"""How the tables of a setup or a learned file check their own keys."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any, get_args, get_type_hints

from cmm_formats.errors import InputError


def require(holds: bool, key: str, problem: str, remedy: str = "") -> None:
    if not holds:
        raise InputError(problem, place=key, remedy=remedy)


@dataclass(frozen=True)
class Range:
    """What a key may hold, in its own unit: one number, or each of a list or a table of numbers."""

    low: float
    high: float

    def check(self, key: str, value: Any) -> None:
        for number in value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else (value,):
            if number is not None and not self.low <= number <= self.high:
                remedy = f"Give a value from {self.low:,.12g} to {self.high:,.12g}, in the key's own unit."
                raise InputError(f"{number:,.12g} is out of range", place=key, remedy=remedy)


class Checked:
    """A dataclass that refuses a value outside the `Range` with which its field is annotated."""

    def __post_init__(self) -> None:
        kind: type = type(self)
        for key, allowed in _ranges(kind):
            allowed.check(key, getattr(self, key))


@cache
def _ranges(kind: type) -> list[tuple[str, Range]]:
    hints = get_type_hints(kind, include_extras=True)
    return [(key, each) for key, hint in hints.items() for each in get_args(hint) if isinstance(each, Range)]
