"""Frozen dataclasses: built from TOML or JSON tables with every key checked, turned back into tables, and copied."""

from __future__ import annotations

import dataclasses
import functools
import math
import types
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from .errors import InputError, suggestion

T = TypeVar("T")

_PLAIN = float, str, int, type(None)
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}

if TYPE_CHECKING:
    from dataclasses import replace as replace
else:

    def replace(record: Any, /, **changes: Any) -> Any:
        """A quick `dataclasses.replace`, for large records that a reader changes a field at a time."""
        fields = vars(record) | changes
        if len(fields) != len(record.__dataclass_fields__) or hasattr(record, "__post_init__"):
            return dataclasses.replace(record, **changes)
        changed = object.__new__(type(record))
        object.__setattr__(changed, "__dict__", fields)
        return changed


def keyword(written: Any, known: Collection[Any]) -> Any:
    """The known word that was meant, whatever its letter case. Else what was written."""
    if not isinstance(written, str) or written in known:
        return written
    return next((word for word in known if str(word).casefold() == written.strip().casefold()), written)


def from_table(kind: type[T], table: object, place: str = "") -> T:
    """Convert `table` to the dataclass `kind`, or raise InputError with the key as its place.

    A dataclass checks its own ranges in `__post_init__`, by raising InputError with the field's name as the place.
    """
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table, not {table!r}", place=place, remedy="Write it as a [section] of keys.")
    hints = _hints(kind)  # type: ignore[arg-type]
    values = {}
    for written, value in table.items():
        key = keyword(written, hints)
        if key not in hints:
            unknown = InputError(f"unknown key '{key}'", place=place, remedy=_remedy_for(str(key), hints))
            unknown.unknown_key = str(key)
            raise unknown
        if key in values:
            raise InputError(f"the key '{key}' is given twice", place=place, remedy="Remove one.")
        values[key] = _convert(hints[key], value, _join(place, key))
    for entry in dataclasses.fields(kind):  # type: ignore[arg-type]
        if entry.name not in values and entry.default is entry.default_factory is dataclasses.MISSING:
            raise InputError(f"the key '{entry.name}' is missing", place=place, remedy="Add it.")
    try:
        return kind(**values)
    except InputError as error:
        error.place = _join(place, error.place)
        raise


def to_table(value: Any) -> Any:
    """Dataclasses as plain dicts and lists, without the fields that are marked as kept in memory."""
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, tuple | list):
        return [item if isinstance(item, _PLAIN) else to_table(item) for item in value]
    if dataclasses.is_dataclass(value):
        kind: type = type(value)
        return {n: item if isinstance(item := getattr(value, n), _PLAIN) else to_table(item) for n in _stored(kind)}
    if isinstance(value, Mapping):
        return {key: to_table(item) for key, item in value.items()}
    return to_table(list(value))


@functools.cache
def _stored(kind: type) -> tuple[str, ...]:
    return tuple(entry.name for entry in dataclasses.fields(kind) if entry.metadata.get("json", True))


@functools.cache
def _hints(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {name: hints[name] for name in _stored(kind)}


def _remedy_for(key: str, hints: dict[str, Any]) -> str:
    for section, hint in hints.items():
        if isinstance(hint, type) and dataclasses.is_dataclass(hint) and key.lower() in _hints(hint):
            return f"It belongs under [{section}]."
    return suggestion(key, hints)


def _join(place: str, key: str) -> str:
    return ".".join(part for part in (place, key) if part)


def _convert(hint: Any, value: Any, place: str) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint is Any:
        return value
    if origin in (Union, types.UnionType):
        return _convert_union(arguments, value, place)
    if origin is Literal:
        value = keyword(value, arguments)
        if value not in arguments:
            raise InputError(f"{value!r} is not a choice", place=place, remedy=suggestion(str(value), arguments))
        return value
    if origin is tuple:
        return _convert_list(arguments, value, place)
    if origin is dict:
        if not isinstance(value, Mapping):
            raise InputError(f"expected a table, not {value!r}", place=place, remedy="Write it as key = value pairs.")
        return {key: _convert(arguments[1], item, _join(place, key)) for key, item in value.items()}
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return from_table(hint, value, place)
    accepted = (int, float) if hint is float else hint
    if not isinstance(value, accepted) or isinstance(value, bool) != (hint is bool):
        raise InputError(f"{value!r} is of the wrong kind", place=place, remedy=f"Write {_WORDS[hint]}.")
    if hint is float and not math.isfinite(value):
        raise InputError(f"{value!r} is not a finite number", place=place, remedy="Write a number.")
    return float(value) if hint is float else value


def _convert_union(options: tuple[Any, ...], value: Any, place: str) -> Any:
    if value is None and type(None) in options:
        return None
    is_list = isinstance(value, list | tuple)
    # The option of the value's own build goes first, so that its complaint is the one shown.
    ordered = sorted((o for o in options if o is not type(None)), key=lambda o: (get_origin(o) is tuple) != is_list)
    errors = []
    for option in ordered:
        try:
            return _convert(option, value, place)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _convert_list(arguments: tuple[Any, ...], value: Any, place: str) -> tuple[Any, ...]:
    if not isinstance(value, list | tuple):
        remedy = f"Write [[{place}]]." if isinstance(value, Mapping) else "Write it in square brackets."
        raise InputError(f"expected a list, not {value!r}", place=place, remedy=remedy)
    hints = (arguments[0],) * len(value) if arguments[-1] is Ellipsis else arguments
    if len(hints) != len(value):
        raise InputError(f"has {len(value)} entries", place=place, remedy=f"Give {len(hints)}.")
    return tuple(_convert(h, item, f"{place}[{i}]") for i, (h, item) in enumerate(zip(hints, value, strict=True), 1))
