"""Tells a report of results from a list of points: both are rows of numbers."""

from __future__ import annotations

import re

from ..options import ReadOptions
from ..reading.statuses import written_verdict
from ..rows.type_words import type_of_cell, types_in
from ..table.headings import heading_of
from ..text.decoding import fold

DECIMAL = r"(?<![\w.,:/])[-+]?[0-9]*[.,][0-9]+(?![.,:/][0-9]|[0-9])"
GRAPH = re.compile(r"(?<!\S)(?=[^\s]*--)(?=[^\s]*[*#<>])[-+*#<>|]{5,}(?!\S)")

_FIRST_LINES = 300
_HEADINGS = {"nominal", "value", "deviation", "tolerance", "upper_tolerance", "lower_tolerance", "excess"}


def is_report(start: str) -> bool:
    """By a tolerance graph, or rows labelled with axes and sizes; and where no header names x and y, by headings of
    results, by statuses, or by rows whose third figure is the difference of the other two."""
    lines = [line[:500] for line in start.split("\n", 4 * _FIRST_LINES)[:-1] or [start] if line.strip()][:_FIRST_LINES]
    figures = [
        [float(each.replace(",", ".")) for each in re.findall(DECIMAL, line.replace(", ", " "))] for line in lines
    ]
    words = [re.split(r'[\s;|=:"]+|,(?![0-9])|(?<![0-9]),', line.strip(' \t"')) for line in lines]
    titles = [row for row, found in zip(words, figures, strict=True) if not found and len(row) < 40]
    rows = [row for row, found in zip(words, figures, strict=True) if found]
    header = next((row for row in titles if {"x", "y"} <= {letter for word in row for letter in _axes(word)}), [])
    labels = {fold(row[0]) for row in rows if row[0].isalpha() and (types_in(row[0]) or type_of_cell(row[0]))}
    is_labelled = len(labels) > 1 and any(map(types_in, labels)) and not _roles(header) & {"name", "feature"}
    if is_labelled or any(found and GRAPH.search(line) for line, found in zip(lines, figures, strict=True)):
        return True
    is_headed = any(len(_roles(row) & _HEADINGS) > 1 for row in titles)
    is_judged = 2 * sum(written_verdict(row[-1], in_full=True) is not None for row in rows) > len(rows)
    return not header and (is_headed or is_judged or _are_differences([row for row in figures if len(row) == 3]))


def _axes(word: str) -> list[str]:
    return re.findall(r"(?<![a-z])[xy](?![a-z])|(?<=pos)[xy]$|^[xy](?=pos|coord|act|meas)", word.lower())


def _roles(words: list[str]) -> set[str]:
    return {heading_of(word, ReadOptions()).role for word in words}


def _are_differences(rows: list[list[float]]) -> bool:
    agree = all(abs(abs(one - other) - abs(third)) < 2e-3 for one, other, third in rows)
    return agree and any(0 < abs(third) < 0.1 * abs(one) for one, _, third in rows)
