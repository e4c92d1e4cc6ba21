"""Reads the table of a machine's length test."""

from __future__ import annotations

import csv
import hashlib
import re
from dataclasses import replace
from pathlib import Path

from cmm_formats.errors import InputError
from cmm_formats.registry import file_bytes
from cmm_formats.results import Source
from cmm_formats.text.decoding import decode, excerpt, fold, number

from ...setup.learned import LengthTest, Record
from ...setup.mpe import parse_mpe
from ...sources.learned import used_share

# Fewer results than these say too little, and fewer directions leave out the axes' squareness.
_FEWEST_RESULTS, _FEWEST_DIRECTIONS = 15, 4
# Outside these shares of the MPE, the errors are in another unit.
_LIKELY_SHARES = (0.02, 10.0)
#: Each column's names, with the factor to its unit here.
_COLUMNS = {
    "length": {"length_mm": 1.0},
    "error": {"error_um": 1.0, "error_mm": 1e3},
    "U": {"u_um": 1.0, "u_mm": 1e3},
}
_LAYOUT = "Give it a first row with length_mm and error_um, and then one row for each result."


def read_length_test(path: Path, record: Record) -> LengthTest:
    """`record` gives the day of the test and the machine."""
    if record.mpe_e is None:
        raise InputError("needs the MPE that it tested", file=path, remedy="Give [machine] mpe_e in the setup.")
    data = file_bytes(path, as_lines=True)
    try:
        lengths, errors, uncertainties = zip(*_results(decode(data, path)[0]), strict=True)
        source = Source(path.name, "length-test", hashlib.sha256(data).hexdigest())
        test = LengthTest(replace(record, inputs=(source,)), lengths, errors, uncertainties)
    except InputError as error:
        error.file = str(path)
        raise
    share = used_share(replace(test, U_um=(0.0,) * len(lengths)), parse_mpe(record.mpe_e))
    if not _LIKELY_SHARES[0] < share < _LIKELY_SHARES[1]:
        problem = f"has errors of up to {share:.1%} of the MPE, which no real test gives"
        raise InputError(problem, file=path, remedy="Check their unit, and name the column error_um or error_mm.")
    return test


def _results(text: str) -> list[tuple[float, float, float]]:
    lines = [(at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip(" \t;,") and line[0] != "#"]
    if not lines:
        raise InputError("is empty", remedy=_LAYOUT)
    delimiter = next((each for each in "\t;" if each in lines[0][1]), ",")
    header = [re.sub(r"\W+", "_", re.sub("[µμ]", "u", fold(c))).strip("_") for c in _cells(*lines[0], delimiter)]
    columns = {
        key: (header.index(name), factor)
        for key, names in _COLUMNS.items()
        for name, factor in names.items()
        if name in header
    }
    if missing := [next(iter(_COLUMNS[key])) for key in ("length", "error") if key not in columns]:
        raise InputError(f"has no column {missing[0]}", place=f"line {lines[0][0]}", remedy=_LAYOUT)
    results, directions = [], set[str]()
    for at, line in lines[1:]:
        cells = _cells(at, line, delimiter)
        if len(cells) != len(header) or any(number(cells[index]) is None for index, _ in columns.values()):
            remedy = "Give each column a cell, and each length and error a number. With decimal commas, separate by ;."
            raise InputError(f"'{excerpt(line)}' is no result", place=f"line {at}", remedy=remedy)
        values = {key: (number(cells[index]) or 0.0) * factor for key, (index, factor) in columns.items()}
        results.append((values["length"], values["error"], abs(values.get("U", 0.0))))
        directions |= {fold(cells[header.index("direction")])} if "direction" in header else set()
    if len(results) < _FEWEST_RESULTS or 0 < len(directions) < _FEWEST_DIRECTIONS:
        problem = f"has {len(results)} results" + f" in {len(directions)} directions" * bool(directions)
        raise InputError(f"{problem}, too few", remedy="Give the whole test: five lengths in seven directions.")
    return results


def _cells(at: int, line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter))
    except csv.Error as error:
        raise InputError(f"is no table ({error})", place=f"line {at}", remedy=_LAYOUT) from None
