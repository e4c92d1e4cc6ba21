"""Reads and checks a setup file."""

from __future__ import annotations

import datetime
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from cmm_formats.errors import InputError, suggestion
from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import Machine
from cmm_formats.plain_data import from_table, to_table
from cmm_formats.text.decoding import decode

from .mpe import parse_mpe
from .sections import Setup

T = TypeVar("T")
SetupSource = Setup | Mapping[str, Any] | str | os.PathLike[str] | None

_MOST_BYTES = 20 << 20
# TOML knows only `true` and `false`.
_TRUTH = re.compile(r"^([ \t]*[\w.-]+[ \t]*=[ \t]*)(true|false)\b", re.IGNORECASE | re.MULTILINE)
_TOML_REMEDY = (
    'Put text in straight quotes ("1.9 + L/300"), write decimals with a point, '
    "and write a path with / or in single quotes."
)
_TWICE_REMEDY = "Each [table] and each key may stand only once: put the new lines under the heading that is there."
# In µm: under the best machines' data sheets, and over a usual one's figure in mm.
_LEAST_LIMIT, _LEAST_REPEATABILITY = 0.04, 0.005


def load_setup(source: SetupSource, **evaluation: Any) -> Setup:
    """A setup from a file, a table or nothing. Keyword arguments that are not None replace keys of [evaluation]."""
    if source is None or isinstance(source, Setup):
        setup = source or Setup()
    elif isinstance(source, Mapping):
        setup = from_table(Setup, source)
    else:
        path = Path(source)
        setup = read_toml(Setup, path, "--setup; `cmmu init` writes a setup file")
        setup = with_paths(setup, lambda name: str(path.parent / name))
    given = {key: value for key, value in evaluation.items() if value is not None}
    if not given:
        return setup
    return replace(setup, evaluation=from_table(type(setup.evaluation), to_table(setup.evaluation) | given))


def with_paths(setup: Setup, path_of: Callable[[str], str]) -> Setup:
    """With the name of each file that the setup points to replaced by its path."""

    def found(name: str | None) -> str | None:
        return None if name is None else path_of(name)

    return replace(
        setup,
        machine=replace(setup.machine, file=found(setup.machine.file)),
        evaluation=replace(setup.evaluation, cad=found(setup.evaluation.cad), learned=found(setup.evaluation.learned)),
        report=replace(setup.report, logo=found(setup.report.logo or None)),
    )


def stated_machine(setup: Setup) -> Machine | None:
    """The machine that [machine] file and name point to."""
    if setup.machine.file is None:
        return None
    from cmm_formats.qif import read_machines

    path, name = Path(setup.machine.file), setup.machine.name
    machines = {machine.name: machine for machine in read_machines(named_bytes(path, "[machine] file"), path)}
    if name is None and len(machines) == 1:
        name = next(iter(machines))
    if name not in machines:
        problem = f"has no machine named '{name}'" if name else f"holds {len(machines)} machines"
        raise InputError(problem, file=path, remedy=f"Set [machine] name. {suggestion(name or '', machines)}")
    if not machines[name].mpe_constant and setup.machine.mpe_e is None:
        raise InputError(f"states no accuracy for '{name}'", file=path, remedy="Give it as [machine] mpe_e.")
    return machines[name]


def named_bytes(path: Path, named_by: str) -> bytes:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"is larger than {_MOST_BYTES >> 20} MB", file=path, remedy=f"Check {named_by}.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", file=path, remedy=f"Check {named_by}.") from None


def read_toml(kind: type[T], path: Path, named_by: str, *, dates_as_text: bool = True) -> T:
    """A TOML file as the dataclass `kind`. `named_by` is the flag or key to check if it cannot be opened."""
    text, _ = decode(named_bytes(path, named_by), path)
    try:
        table = tomllib.loads(_TRUTH.sub(lambda found: found[1] + found[2].lower(), text))
        return from_table(kind, _dates_as_text(table) if dates_as_text else table)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = _TWICE_REMEDY if str(error).startswith(("Cannot declare", "Cannot overwrite")) else _TOML_REMEDY
        raise InputError(f"is not valid TOML: {error}", file=path, remedy=remedy) from None
    except InputError as error:
        error.file, error.place = str(path), _with_line(error, text)
        raise


def _dates_as_text(value: Any) -> Any:
    """TOML makes a type of its own of a date without quotes."""
    if isinstance(value, dict):
        return {key: _dates_as_text(each) for key, each in value.items()}
    return str(value) if isinstance(value, datetime.date) else value


def _with_line(error: InputError, text: str) -> str:
    """The error's place with its line, where the key stands only once in the file."""
    key = re.sub(r"\[\d+\]", "", error.place).rpartition(".")[2] if error.unknown_key is None else error.unknown_key
    pattern = re.compile(rf"\s*(\[+\s*)?{re.escape(key)}\s*[=\]]", re.IGNORECASE)
    lines = [number for number, line in enumerate(text.split("\n"), 1) if key and pattern.match(line)]
    return ", ".join(filter(None, [f"line {lines[0]}" if len(lines) == 1 else "", error.place]))


def unit_questions(setup: Setup) -> list[str]:
    """On figures that look like millimetres where micrometres are asked for. They would make U far too small.

    They are questioned and not refused, since a tiny figure is also a way to switch a source off.
    """
    return [
        Finding(
            "setup-figure-looks-like-mm", key=key, figure=Quantity(figure, "µm"), meant=Quantity(figure * 1e3, "µm")
        )
        for key, figure, least in _micrometres(setup)
        if figure and figure < least
    ]


def _micrometres(setup: Setup) -> Iterator[tuple[str, float | None, float]]:
    """Each key, its figure, and the least that is likely."""
    if setup.machine.mpe_e is not None:
        yield "the constant of [machine] mpe_e", parse_mpe(str(setup.machine.mpe_e)).constant * 1e3, _LEAST_LIMIT
    yield "[machine] repeatability_um", setup.machine.repeatability_um, _LEAST_REPEATABILITY
    yield "[machine] drift_um", setup.machine.drift_um, _LEAST_LIMIT
    for key in ("form_um", "size_um", "scanning_um", "location_um"):
        yield f"[probe] {key}", getattr(setup.probe, key), _LEAST_LIMIT
    yield "[form] typical_um", setup.form.typical_um, _LEAST_LIMIT
    yield "[alignment] u_um", setup.alignment.u_um, _LEAST_LIMIT
    for pattern in setup.pattern:
        yield "[[pattern]] form_um", pattern.form_um, _LEAST_LIMIT
    # Any other term of the user's own may be as small as it likes.
    for extra in setup.extra:
        if extra.gauges:
            yield f"the gauge's [[extra]] term '{extra.name}'", extra.u_um or extra.half_width_um, _LEAST_LIMIT
