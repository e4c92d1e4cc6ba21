"""Findings: whatever there is to say, as a code with facts. The catalogue in messages/ words each for its reader.

Code asks a finding for its `code`, `facts` or `bearing`, and never looks at its words. A finding is also a `str`, the
sentence for the CMM's operator, so it goes wherever programs expect one: into `notes`, `assumptions` and `reason`.
Plain text may stand in the same places, as from another package's reader. It is shown to every reader as it is.

In the catalogue, `{fact}` is filled in as by `str.format`. `{fact!u}` and `{fact!l}` change the case of its first
letter, and `{names: or }` joins a tuple by something other than commas. `<<text>>` is for the operator alone, and
`<<one|other>>` is `one` for the operator and `other` for the customer, who has never seen a setup file.
"""

from __future__ import annotations

import math
import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any, Literal, Self

#: What a finding did to a decision. A reason `overrules` the figures. What could not be checked `holds` a value (keeps
#: it from passing on our word), `allows` it more (keeps it from failing on our word), or may do `either`.
Bearing = Literal["overrules", "holds", "allows", "either"]

MM_PER_INCH = 25.4
_BY_READER = re.compile(r"<<([^|]*?)(?:\|([^|]*?))?>>")


@dataclass(frozen=True)
class Quantity:
    """A figure among a finding's facts."""

    value: float
    unit: Literal["mm", "µm", "deg"] = "mm"

    def __format__(self, spec: str) -> str:
        return f"{self.value:{spec}}°" if self.unit == "deg" else f"{self.value:{spec}} {self.unit}"


class Finding(str):
    """One entry of the catalogue, with its facts: text, numbers, quantities, other findings, or tuples of these.

    >>> finding = Finding("cmm-passed", decision="inconclusive")
    >>> finding.code, finding.facts
    ('cmm-passed', {'decision': 'inconclusive'})
    """

    code: str
    facts: dict[str, Any]
    #: Where in the file, or of what. It goes before the sentence.
    place: str = ""
    bearing: Bearing | None = None
    #: Whether its lengths are given in inches too.
    has_inches: bool = False

    def __new__(cls, code: str, /, **facts: Any) -> Self:
        return cls.stored(_WORDINGS[False, False].filled(code, facts), code=code, facts=facts)

    @classmethod
    def stored(cls, sentence: str, /, **fields: Any) -> Self:
        """A finding whose sentence is given."""
        finding = str.__new__(cls, sentence)
        vars(finding).update(fields)
        return finding

    def __reduce__(self) -> tuple[Any, ...]:
        return self.stored, (str(self),), vars(self)

    def worded(self, for_customer: bool, with_inches: bool) -> str:
        try:
            sentence = _WORDINGS[for_customer, with_inches].filled(self.code, self.facts)
        except (AttributeError, KeyError, TypeError, ValueError):
            # A reader's own sentence has no entry, and a later release may have stored other codes and facts.
            return str(self)
        return f"{self.place}: {sentence}" if self.place and sentence else sentence


def code_of(text: str | None) -> str | None:
    """None for plain text."""
    return text.code if isinstance(text, Finding) else None


def as_finding(text: str, code: str, bearing: Bearing | None = None) -> Finding:
    """With this bearing. Plain text gets `code`, and a finding keeps its own."""
    if not isinstance(text, Finding):
        return Finding.stored(text, code=code, facts={}, bearing=bearing)
    return text if bearing is None else text.stored(text, **vars(text) | {"bearing": bearing})


def quotes(text: str, other: str) -> bool:
    """Whether `other` is among the facts of a finding, at any depth."""
    facts = text.facts.values() if isinstance(text, Finding) else ()
    return any(isinstance(fact, str) and (fact == other or quotes(fact, other)) for fact in facts)


def at(place: str, text: str) -> str:
    """With its place before it, such as a line or a file. A finding stays one."""
    if not isinstance(text, Finding) or not place:
        return f"{place}: {text}" if place else text
    whole = f"{place}: {text.place}" if text.place else place
    return text.stored(f"{place}: {text}", **vars(text) | {"place": whole})


def for_customer(text: str) -> str:
    """Without the setup's keys and the advice. Empty for what concerns the operator alone."""
    return text.worded(True, text.has_inches).strip() if isinstance(text, Finding) else text


def with_inches(text: str) -> str:
    """With the inches beside each length. The millimetres stay, since they may quote the file."""
    if not isinstance(text, Finding):
        return text
    return text.stored(text.worded(False, True), **vars(text) | {"has_inches": True})


@cache
def catalogue() -> dict[str, str]:
    files = sorted(Path(__file__).with_name("messages").glob("*.toml"))
    return {code: entry for file in files for code, entry in tomllib.loads(file.read_text("utf-8")).items()}


@dataclass(frozen=True)
class _Wording(Formatter):
    for_customer: bool
    with_inches: bool

    def filled(self, code: str, facts: dict[str, Any]) -> str:
        return self.vformat(_BY_READER.sub(r"\2" if self.for_customer else r"\1", catalogue()[code]), (), facts)

    def convert_field(self, value: Any, conversion: str | None) -> Any:
        if conversion is None:
            return value
        text = self.format_field(value, "")
        return (text[:1].upper() if conversion == "u" else text[:1].lower()) + text[1:]

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, tuple):
            return (format_spec or ", ").join(filter(None, (self.format_field(each, "") for each in value)))
        if isinstance(value, Finding) and (self.for_customer or self.with_inches):
            return value.worded(self.for_customer, self.with_inches)
        text = format(value, format_spec)
        if self.with_inches and isinstance(value, Quantity) and value.unit == "mm" and math.isfinite(value.value):
            figure = text.removesuffix(" mm")
            decimals = 6 if "e" in figure else min(len(figure.partition(".")[2]) + 2, 6)
            return f"{text} ({float(figure) / MM_PER_INCH:.{decimals}f} in)"
        return text


_WORDINGS = {(customer, inches): _Wording(customer, inches) for customer in (False, True) for inches in (False, True)}
