"""Reads any text report through the setup's `[input.text]`, and tells a report from a list of points."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path

from ..errors import InputError
from ..findings import Finding
from ..inspection import Inspection
from ..log import Log
from ..options import COUNTS, PART_FIELDS, ReadOptions, TextMapping
from ..reading.words import is_cmm, written_verdict
from ..rows.parts import inspection_of
from ..rows.record import FIGURES, Record, failure_in
from ..rows.type_words import type_of_cell, types_in
from ..table.columns import heading_of
from ..text.decoding import decode, excerpt, fold

_LONGEST_LINE = 2000
_NUMBER_AT_END = re.compile(r"(?:[-+]?[0-9]+(?:[.,][0-9]+)?|(?<![^\W\d])[-+]?[.,][0-9]+)°?$")
DECIMAL = r"(?<![\w.,:/])[-+]?[0-9]*[.,][0-9]+(?![.,:/][0-9]|[0-9])"
GRAPH = re.compile(r"(?<!\S)(?=[^\s]*--)(?=[^\s]*[*#<>])[-+*#<>|]{5,}(?!\S)")

_FIRST_LINES = 300
_HEADINGS = {"nominal", "value", "deviation", "tolerance", "upper_tolerance", "lower_tolerance", "excess"}


def is_mapped(start: str, options: ReadOptions) -> bool:
    """Whether the setup has a mapping that finds a result."""
    mapping, lines = options.text, start.split("\n")
    return mapping is not None and any(_result(_plain(line), mapping) for line in lines)


def read_mapped_text(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    """One characteristic for each line that `result` matches."""
    log, mapping = Log(), options.text
    if mapping is None:
        remedy = "Describe its lines in the setup's [input.text]: see 'Any other text report' in docs/formats.md."
        raise InputError("is a report in a layout that has no reader, and no list of points", remedy=remedy)
    text, assumptions = decode(data, path, options.encoding)
    log.assume(*assumptions)
    report, lines = _Report(mapping, log), text.split("\n")
    for line_number, line in enumerate(lines, 1):
        report.take(_plain(line), f"Line {line_number}")
    if not report.records:
        remedy = "Check the pattern against one of its lines. Letter case does not count."
        raise InputError("has no line that [input.text] result matches", remedy=remedy)
    if mapping.end and report.open:
        log.cut(len(lines), Finding("mapped-end-missing"))
    lengths = (len(_plain(line)) for line in lines[:-1] if _result(_plain(line), mapping))
    if report.records[-1].place == f"Line {len(lines)}" and len(_plain(lines[-1])) not in lengths:
        invalid = log.note(len(lines), "the last result has no line end, and may be cut short.")
        log.cut(len(lines), "the report ends within a result, so it may be cut off.")
        report.records[-1] = dataclasses.replace(report.records[-1], invalid=invalid)
    return inspection_of(report.records, options, log)


def _plain(line: str) -> str:
    return line[:_LONGEST_LINE].expandtabs().rstrip()


def _found(patterns: str | tuple[str, ...], line: str) -> list[dict[str, str]]:
    """The named groups of each pattern that matches."""
    matches = (
        re.search(each, line, re.IGNORECASE) for each in ((patterns,) if isinstance(patterns, str) else patterns)
    )
    return [
        {key.lower(): (text or "").strip() for key, text in found.groupdict().items()} for found in matches if found
    ]


def _result(line: str, mapping: TextMapping) -> dict[str, str] | None:
    found = [] if _found(mapping.ignore, line) else _found(mapping.result, line)
    if not found:
        return None
    cells = {key: line[first - 1 : last].strip() for key, (first, last) in mapping.columns.items()}
    for key in cells.keys() & {*FIGURES}:
        # A long number may have overwritten the end of the label before it.
        if number := _NUMBER_AT_END.search(cells[key]):
            cells[key] = number[0] if re.search(r"[^\W\d]", cells[key][: number.start()]) else cells[key]
    return cells | found[0]


@dataclasses.dataclass
class _Report:
    mapping: TextMapping
    log: Log
    records: list[Record] = dataclasses.field(default_factory=list)
    #: What the headings above say of the results, and of the part.
    headed: dict[str, str] = dataclasses.field(default_factory=dict)
    about: dict[str, str] = dataclasses.field(default_factory=lambda: {"run": "1"})
    #: The results since the last end mark.
    open: list[Record] = dataclasses.field(default_factory=list)
    has_used_heading: bool = False

    def take(self, line: str, place: str) -> None:
        if not re.search(r"\w", line) or _found(self.mapping.ignore, line):
            return
        if ends := _found(self.mapping.end, line):
            self._end(ends[0], place)
        elif (cells := _result(line, self.mapping)) is not None:
            self._add(self._record(cells, line, place))
        elif headings := _found(self.mapping.heading, line):
            self._head({key: text for found in headings for key, text in found.items()})
        else:
            self._pass_over(line, place)

    def _add(self, record: Record) -> None:
        self.records.append(record)
        self.open.append(record)
        self.has_used_heading = True

    def _record(self, cells: dict[str, str], line: str, place: str) -> Record:
        cells = self.headed | {key: text for key, text in cells.items() if text or key not in self.headed}
        cells = {key: text for key, text in cells.items() if key != "gauge" or not is_cmm(text)}
        spans = ((key, span) for key, span in self.mapping.columns.items() if key in FIGURES)
        split = next((key for key, (first, last) in spans if _splits(line, first - 1) or _splits(line, last)), None)
        invalid = split and f"{place}: a number runs over the edge of the columns of its {split}."
        return Record(place, cells, self.about, verdicts=("fail",) if _shows_failure(line) else (), invalid=invalid)

    def _head(self, fields: dict[str, str]) -> None:
        for key, text in fields.items():
            if key in (*PART_FIELDS, "unit"):
                name = "lengths" if key == "unit" else key
                self.about = dict(self.about) if self.about.get(name, text) != text else self.about
                self.about[name] = text
            else:
                self.headed[key], self.has_used_heading = text, False

    def _end(self, fields: dict[str, str], place: str) -> None:
        """The footer's counts are a check of the mapping. What follows it is another part."""
        self._head({key: text for key, text in fields.items() if key in PART_FIELDS})
        counts = {key: int(fields[key]) for key in COUNTS if fields.get(key, "").isdecimal()}
        stated = counts.get("count", sum(counts.values()) if len(counts) == 2 else None)
        if stated is not None and stated != len(self.open):
            self.log.lose(place, f"the report counts {stated} results, and {len(self.open)} were read.")
        self.about["part_status"] = "fail" if counts.get("failed") else fields.get("status", "")
        kept = {key: text for key, text in self.about.items() if key not in ("part_status", "part", "serial")}
        self.about, self.open, self.headed = kept | {"run": str(int(self.about["run"]) + 1)}, [], {}

    def _pass_over(self, line: str, place: str) -> None:
        figures = len(re.findall(DECIMAL, line))
        if figures and _shows_failure(line):
            self._add(failure_in(place, Finding("unmapped-failure"), self.about))
        elif figures > 1 or re.search(rf"[=:]\s*{DECIMAL}", line):
            self.log.lose(place, Finding("unmapped-result", text=excerpt(line)))
        else:
            self.log.note(place, Finding("unmapped-line", text=excerpt(line)))
            # It may be a heading that the mapping misses, and the results below it must not pass for the last one's.
            self.headed = {} if self.has_used_heading else self.headed


def _shows_failure(line: str) -> bool:
    """By an arrow out of a tolerance graph, or by a last word such as `NOK`."""
    return any(written_verdict(word, in_full=True) == "fail" for word in (*GRAPH.findall(line), line.split()[-1]))


def _splits(line: str, edge: int) -> bool:
    """Whether a number stands on both sides of an edge between columns."""
    numbers = re.finditer(r"(?:(?<![^\W\d])-)?[0-9]+(?:[.,][0-9]+)?", line)
    return any(found.start() < edge < found.end() for found in numbers)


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
