"""`cmmu compare`."""

from __future__ import annotations

import argparse
import statistics
from pathlib import Path

from cmm_formats import InputError
from cmm_formats.result_json import load_result
from cmm_formats.text.rounding import decimals_for, fixed

from ..setup.loading import read_toml
from ..studies.comparison import NameMap, Pair, compare
from . import DONE
from .terminal import bulleted, columns


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", type=Path, metavar="A", help="a result JSON")
    parser.add_argument("second", type=Path, metavar="B", help="another, for the same parts")
    words = "A's name and B's; or a TOML file with the tables [names] and [parts]. May be repeated"
    parser.add_argument("--map", action="append", default=[], metavar="NAME=NAME|FILE", help=words)
    parser.add_argument("--each", action="store_true", help="list every part's values, not a summary")


def run(arguments: argparse.Namespace) -> int:
    pairs, notes = compare(load_result(arguments.first), load_result(arguments.second), _name_map(arguments.map))
    one_part = len({pair.part for pair in pairs}) == 1
    print(_each(pairs) if arguments.each or one_part else _summary(pairs))
    agreeing = sum(abs(pair.en) <= 1 for pair in pairs)
    print(f"\n{agreeing} of {len(pairs)} values agree (|En| <= 1). En = (A - B) / sqrt(U_A² + U_B²).")
    if notes:
        print(bulleted("Notes", notes))
    return DONE


def _name_map(entries: list[str]) -> NameMap:
    names, parts = {}, {}
    for entry in entries:
        if Path(entry).is_file():
            given = read_toml(NameMap, Path(entry), "--map")
            names.update(given.names)
            parts.update(given.parts)
        elif "=" in entry:
            first, _, second = entry.partition("=")
            names[first.strip()] = second.strip()
        else:
            raise InputError(
                f"--map '{entry}' is neither a file nor a pair", remedy='Write --map "NAME IN A=NAME IN B".'
            )
    return NameMap(names, parts)


def _title(pair: Pair) -> str:
    return " = ".join(dict.fromkeys(pair.names))


def _each(pairs: list[Pair]) -> str:
    rows = [["Part", "Characteristic", "A", "U", "B", "U", "Unit", "En", ""]]
    for pair in pairs:
        a, b = pair.first, pair.second
        figures = [fixed(value, decimals_for(c.U)) for c in (a, b) for value in (c.reported, c.U)]
        rows.append([pair.part, _title(pair), *figures, a.unit or "", fixed(pair.en, 2), "differ" * (abs(pair.en) > 1)])
    return columns(rows, right=(2, 3, 4, 5, 7))


def _summary(pairs: list[Pair]) -> str:
    rows = [["Characteristic", "Parts", "Mean A - B", "Std dev", "U of A", "U of B", "Unit", "Largest |En|", "Agree"]]
    for title in dict.fromkeys(map(_title, pairs)):
        group = [pair for pair in pairs if _title(pair) == title]
        differences = [pair.difference for pair in group]
        sizes = [statistics.median(getattr(pair, side).U for pair in group) for side in ("first", "second")]
        spread = statistics.stdev(differences) if len(group) > 1 else None
        figures = [fixed(value, decimals_for(max(sizes))) for value in (statistics.mean(differences), spread, *sizes)]
        errors = [abs(pair.en) for pair in group]
        verdict = [fixed(max(errors), 2), str(sum(error <= 1 for error in errors))]
        rows.append([title, str(len(group)), *figures, group[0].first.unit or "", *verdict])
    return columns(rows, right=(1, 2, 3, 4, 5, 7, 8))
