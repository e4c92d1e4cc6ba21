"""Findings as JSON values, for the result JSON and for the QIF that we write."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any, get_args

from .earlier_sentences import EarlierSentence
from .errors import InputError
from .findings import Bearing, Finding, Quantity

#: How deep facts may lie within facts. Far more than any finding needs, and far less than would exhaust the stack.
_MAX_DEPTH = 32


def stored(fact: Any) -> Any:
    """A finding, or one of its facts, as strict JSON can hold it."""
    if isinstance(fact, Finding):
        extras = {"place": fact.place, "bearing": fact.bearing, "earlier": isinstance(fact, EarlierSentence)}
        table = {"code": fact.code, "text": str(fact), "facts": stored(fact.facts)}
        return table | {key: each for key, each in extras.items() if each}
    if isinstance(fact, dict):
        return {name: stored(each) for name, each in fact.items()}
    if isinstance(fact, tuple):
        return [stored(each) for each in fact]
    if isinstance(fact, Quantity):
        return stored(vars(fact))
    if isinstance(fact, Real) and math.isfinite(fact):
        return int(fact) if isinstance(fact, Integral) else float(fact)
    # Strict JSON has no number for a limit at infinity.
    return None if fact is None else str(fact)


def findings_by_text(tables: Any) -> dict[str, Finding]:
    """A list of stored findings, restored. Codes and facts that only a later release knows are kept as they are."""
    try:
        return {table["text"]: _finding(table, 0) for table in tables}
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise InputError("holds something that is no finding", place="findings") from None


def _finding(table: dict[str, Any], depth: int) -> Finding:
    text, code, place, bearing = table["text"], table["code"], table.get("place", ""), table.get("bearing")
    if not all(isinstance(each, str) for each in (text, code, place)) or bearing not in (None, *get_args(Bearing)):
        raise ValueError("a field is of the wrong kind")
    facts = {name: _fact(each, depth + 1) for name, each in table["facts"].items()}
    kind = EarlierSentence if table.get("earlier") else Finding
    return kind.stored(text, code=code, facts=facts, place=place, bearing=bearing)


def _fact(value: Any, depth: int) -> Any:
    if depth > _MAX_DEPTH or (isinstance(value, Real) and not math.isfinite(value)):
        raise ValueError("a fact could not be stored again")
    if isinstance(value, list):
        return tuple(_fact(each, depth + 1) for each in value)
    if not isinstance(value, dict):
        return value
    if value.keys() >= {"code", "text", "facts"}:
        return _finding(value, depth)
    table = {name: _fact(each, depth + 1) for name, each in value.items()}
    return Quantity(**table) if table.keys() == {"value", "unit"} else table
