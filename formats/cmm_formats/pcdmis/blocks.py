"""Splits a report into its runs and dimension blocks, and slices each row by its block's header."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

from ..inspection import Construction, Feature, FeatureType, Modifier
from ..log import Log
from ..reading.words import Verdict, feature_type, verdict_of
from ..text.decoding import excerpt, fold, number, printed_step
from .descriptions import name_and_balloon

_TITLE = re.compile(r"(?:DIM\s+([^=]{1,200})|([^\s=][^=]{0,200}))=\s*(.*)", re.IGNORECASE)
_KIND = re.compile(r"[A-Z0-9 ]{3,40}?\s(?:OF|FROM|TO)\s", re.IGNORECASE)
_PAGE = re.compile(r"PART NUMBER\s*=|.*PAGE\s*#\s*=", re.IGNORECASE)
_FIELD = re.compile(r"(PART NAME|REV NUMBER|SER NUMBER|STATS COUNT)\s*:(.*)", re.IGNORECASE)
_GRAPH = re.compile(r"[-#<>|]+")
_GRAPH_AT_END = re.compile(r"(?:<-{2,}[-#|]*|[-#|]*-{2,}>|(?=[-#|]{5})[-|]*#[-|]*)$")
_GRAPH_WIDTH = 9
_AXIS = re.compile(r"[A-Z][A-Z0-9]?|A/2", re.IGNORECASE)
_DATUM = re.compile(r"(?:([A-Z]+) +)?([A-Z]\S*) +AT +(RFS|RMB|[ML]M[CB])\b", re.IGNORECASE)
_MADE = re.compile(r"([A-Z0-9 ]{3,40}?)\s+(MEASURED|BUILT)\s+FROM\s+([0-9]{1,8})\s+(?:HIT|FEATURE)", re.IGNORECASE)
_ALIGNMENT = re.compile(r"ACTIVE (?:ALIGNMENT|WORK ?PLANE) CHANGED TO ", re.IGNORECASE)
# Only a report that shows the program's commands has these, below the line that defines their feature.
_FILTER = re.compile(r"OUTLIER_REMOVAL\s*/\s*ON|SET\s*[,/]\s*FILTER|FILTER\s*/(?!\s*OFF)", re.IGNORECASE)
_BOUNDARIES: dict[str, Modifier] = {"M": "mmc", "L": "lmc"}
# The degree sign comes out as another character in another code page.
_DMS = re.compile(r"([-+]?)([0-9]{1,4})[^\x00-\x7f]{1,2}([0-9]{1,2})['′’]([0-9]{1,2}(?:[.,][0-9]+)?)(?:\"|″|”|'')")
# Numbers end under the end of their heading, give or take so many characters.
_SLACK = 2


@dataclass(frozen=True)
class Row:
    line: int
    axis: str
    #: By heading. Empty where the row could not be sliced.
    cells: dict[str, str]
    problem: str = ""
    #: What its graph shows, or its OUTTOL where that is not among the cells.
    shows: Verdict | None = None
    #: The words that follow its last column.
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class DatumRow:
    line: int
    name: str
    type: FeatureType
    modifier: Modifier | None


@dataclass
class Block:
    line: int
    label: str
    #: What follows the `=`.
    description: str
    rows: list[Row] = field(default_factory=list)
    #: By their rows: D1, D2 and D3.
    datums: dict[str, DatumRow] = field(default_factory=dict)
    balloon: str | None = None


@dataclass
class Run:
    header: dict[str, str] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
    #: What the lines that say how a feature was made give of it, by its folded name.
    features: dict[str, Feature] = field(default_factory=dict)
    #: The notes on the lines that state a filter or outlier removal, by the folded name of their feature.
    filters: dict[str, list[str]] = field(default_factory=dict)


def cell_value(cell: str) -> float | None:
    """A number, or an angle in degrees, minutes and seconds as degrees."""
    if found := _DMS.fullmatch(cell):
        degrees = int(found[2]) + int(found[3]) / 60 + float(found[4].replace(",", ".")) / 3600
        return math.copysign(degrees, -1 if found[1] == "-" else 1)
    return number(cell.removesuffix("°"))


def cell_step(cell: str) -> float:
    """The step that `cell_value` was rounded to."""
    return 1 / 3600 if _DMS.fullmatch(cell) else printed_step(cell.removesuffix("°"))


def read_runs(lines: list[str], log: Log) -> list[Run]:
    """The runs that hold a dimension."""
    runs = [Run()]
    headings: list[tuple[str, int]] = []
    defined = ""
    for line_number, raw in enumerate(lines, 1):
        line, words = raw.strip(), _words(raw)
        if not re.search(r"\w", line) or _PAGE.match(line):
            continue
        blocks, title = runs[-1].blocks, _TITLE.fullmatch(line)
        if title and title[2] and (title[3].upper().startswith("FEAT/") or _MADE.match(title[3])):
            defined = fold(title[2])
        if fields := _header_fields(line):
            if blocks:
                runs.append(Run())
            elif (serial := runs[-1].header.get("SER NUMBER")) and fields.get("SER NUMBER", serial) != serial:
                log.lose(line_number, f"the run before this one, of part {excerpt(serial)}, has no results.")
            runs[-1].header |= fields
        elif words[0][0].upper() == "AX":
            if not blocks or (blocks[-1].rows and not _follows_page_header(lines, line_number)):
                _start_nameless(blocks, line_number, log)
            headings = [(word.upper(), end) for word, end in words[1:]]
        elif title and title[2] and (made := _MADE.match(title[3])):
            runs[-1].features[fold(title[2])] = _made(title[2].strip(), made)
        elif _ALIGNMENT.match(line):
            log.note(line_number, "the report does not say how its alignments lie, so they are not used.", once=True)
        elif title and (title[1] or _is_title(title[3], lines[line_number : line_number + 8])):
            label, balloon = name_and_balloon((title[1] or title[2]).strip())
            blocks.append(Block(line_number, label, title[3], balloon=balloon))
            headings = []
        elif _FILTER.search(line):
            what = log.note(line_number, f"'{excerpt(line)}' is not applied.")
            runs[-1].filters.setdefault(defined, []).append(what)
        elif _is_row(line, words, headings):
            if not blocks:
                _start_nameless(blocks, line_number, log)
            _add_row(blocks[-1], line_number, raw, headings, is_last=line_number == len(lines))
        else:
            log.note(line_number, f"not a dimension, and not used: '{excerpt(line)}'.")
        if runs[-1].blocks and (title or words[0][0].upper() == "AX") and _ends_in_result(line):
            log.lose(line_number, f"a row has run into this line, and is not read: '…{line[-40:]}'.")
            stray = Row(line_number, "M", {}, "has run into a title or header", _graph(line))
            runs[-1].blocks.append(Block(line_number, f"LINE{line_number}", "", [stray]))
    _check_ends(runs, lines, log)
    return [run for run in runs if run.blocks]


def _made(name: str, made: re.Match[str]) -> Feature:
    """From `CIRCLE MEASURED FROM 7 HITS` or `POINT BUILT FROM 2 FEATURES`."""
    kind, count = feature_type(made[1]) or "other", int(made[3])
    if made[2].upper() == "MEASURED":
        return Feature(name, name, kind, n_points=count or None)
    # Three or more features are centres that it was fitted through.
    return Feature(name, name, kind, n_points=count if count > 2 else None, construction=Construction("unknown"))


def _start_nameless(blocks: list[Block], line: int, log: Log) -> None:
    log.note(line, "these rows have no DIM line of their own, so their features are not known.")
    blocks.append(Block(line, f"LINE{line}", ""))


def _is_title(description: str, following: list[str]) -> bool:
    """A message can look like a title without DIM, but it names no unit and has no header under it."""
    below = next((line.split() for line in following if line.strip() and not _PAGE.match(line.strip())), [""])
    return bool(_KIND.match(description)) and (below[0].upper() == "AX" or "UNITS" in description.upper())


def _ends_in_result(line: str) -> bool:
    return _graph(line) is not None and len(re.findall(r"[0-9][.,][0-9]", line)) > 2


def _check_ends(runs: list[Run], lines: list[str], log: Log) -> None:
    """A report has no end mark, so only one that breaks off within a header, a block or a line shows it."""
    for run in runs:
        if run.blocks and not run.blocks[-1].rows:
            log.cut(run.blocks[-1].line, f"the report ends within {run.blocks[-1].label}, so it may be cut off.")
    last, text = runs[-1], lines[-1].strip()
    rows = [row for block in last.blocks for row in block.rows]
    if rows and rows[-1].line == len(lines):
        graph = text.split()[-1]
        is_cut = bool(rows[-1].problem) or (bool(_GRAPH.fullmatch(graph)) and len(graph) < _GRAPH_WIDTH)
    else:
        is_cut = not last.blocks or bool(
            re.fullmatch(r"(?i)(?!END)\S{1,3}|(DIM|FCF|PART N|DATE|#).*|PART|\w\w? [-0-9., ]*", text)
        )
    if is_cut:
        log.cut(len(lines), "the report ends within a line or a header, so it may be cut off.")


def _words(line: str) -> list[tuple[str, int]]:
    """Each word with the column at which it ends."""
    return [(found[0], found.end()) for found in re.finditer(r"\S+", line.expandtabs())]


def _header_fields(line: str) -> dict[str, str]:
    if found := _FIELD.fullmatch(line):
        return {found[1].upper(): found[2].strip()}
    found = re.fullmatch(r"DATE\s*=(.{0,80}?)(?:TIME\s*=(.*))?", line, re.IGNORECASE)
    return {"DATE": found[1].strip(), "TIME": (found[2] or "").strip()} if found else {}


def _follows_page_header(lines: list[str], line_number: int) -> bool:
    before = [line.strip() for line in lines[max(0, line_number - 8) : line_number - 1] if line.strip()]
    return bool(before and _PAGE.match(before[-1]))


def _graph(line: str) -> Verdict | None:
    """An arrow points out of the tolerance, and a `#` marks the value within it."""
    found = _GRAPH_AT_END.search(line.rstrip()[-40:])
    return None if found is None else "fail" if {"<", ">"} & {*found[0]} else "pass"


def _is_row(line: str, words: list[tuple[str, int]], headings: list[tuple[str, int]]) -> bool:
    """Whether a line holds a result, however damaged, and is not a message that happens to have numbers."""
    is_judged = _graph(line) or words[-1][0].upper() in ("OUTOL", "OUTTOL")
    ends = [end for word, end in words if cell_value(word) is not None]
    if re.match(r"(?i)D[1-3]\s", line) or (is_judged and re.search(r"[0-9][.,'][0-9]", line)):
        return True
    if not headings and len(ends) < 3:
        return False
    if _AXIS.fullmatch(words[0][0]) and ends and 2 * len(ends) >= len(words) - 2:
        return True
    aligned = sum(any(abs(end - heading) <= _SLACK for _, heading in headings) for end in ends)
    return bool(headings) and (aligned >= max(2, len(words) - 2) or len(ends) >= max(4, len(headings) - 1))


def _add_row(block: Block, line: int, raw: str, headings: list[tuple[str, int]], *, is_last: bool) -> None:
    if re.match(r"(?i)\s*D[1-3]\s", raw) and (datum := _DATUM.search(raw[:400], raw.upper().index("D") + 2)):
        modifier = _BOUNDARIES.get(datum[3].upper()[0])
        block.datums[raw.split()[0].upper()] = DatumRow(
            line, datum[2], feature_type(datum[1] or "") or "other", modifier
        )
        raw = raw[: datum.start()] + " " * len(datum[0]) + raw[datum.end() :]
        if len(raw.split()) == 1:
            return
    block.rows.append(_row(line, raw, headings, is_last=is_last))


def _row(line: int, raw: str, headings: list[tuple[str, int]], *, is_last: bool) -> Row:
    (axis, _), *words = _words(raw)
    if cell_value(axis) is not None:
        axis, words = "?", _words(raw)
    graph = " ".join(word for word, _ in words if _GRAPH.fullmatch(word))
    axis, shows = axis.upper()[:20], _graph(graph) or _graph(raw)
    words = [word for word in words if not _GRAPH.fullmatch(word[0])]
    remarks: list[str] = []
    while words and cell_value(words[-1][0]) is None and _is_remark(words, headings):
        remarks.insert(0, words.pop()[0])
    if "fail" in map(verdict_of, remarks) or _has_excess(words, headings):
        shows = "fail"
    if not headings:
        return Row(line, axis, {}, "has no AX header above it", shows)
    is_full = len(words) == len(headings)
    if not (is_full or is_last or shows) and _ends_in_excess(words, headings):
        return Row(line, axis, {}, "has lost a cell", "fail")
    above = headings if is_full else [min(headings, key=lambda heading: abs(heading[1] - end)) for _, end in words]
    shifts = [end - heading_end for (_, end), (_, heading_end) in zip(words, above, strict=True)]
    # Where all cells but the last end alike under their headings, the last has lost digits.
    is_short = len(set(shifts[:-1])) <= 1 and (len(set(shifts)) > 1 or (len(words) < 2 and not is_full))
    has_end = bool(graph or remarks)
    is_cut = bool(words) and is_short and not has_end and (is_last or _has_fewer_digits(words))
    kept = len(words) - is_cut
    cells = {name: word for (name, _), (word, _) in zip(above[:kept], words, strict=False)}
    if not is_full and (len(cells) < kept or any(abs(shift) > _SLACK for shift in shifts[:kept])):
        return Row(line, axis, {}, "does not line up with its header", shows)
    is_cut = is_cut or (is_last and not has_end and headings[-1][0] not in cells)
    return Row(line, axis, cells, "is cut short" if is_cut else "", shows, tuple(remarks))


def _is_remark(words: list[tuple[str, int]], headings: list[tuple[str, int]]) -> bool:
    """Whether the last word stands beyond the columns."""
    word, end = words[-1]
    return not headings or (end - len(word) >= headings[-1][1] and not word[0].isdigit())


def _has_fewer_digits(words: list[tuple[str, int]]) -> bool:
    decimals = [len(re.sub(r"^[^.,']*", "", word)) for word, _ in words[-2:]]
    return len(decimals) < 2 or decimals[1] < decimals[0]


def _ends_in_excess(words: list[tuple[str, int]], headings: list[tuple[str, int]]) -> bool:
    """In a row that has lost a cell, a last figure that is not the deviation is the OUTTOL."""
    figures = [found for word, _ in words if (found := cell_value(word)) is not None]
    if [name for name, _ in headings[-3:]] != ["MEAS", "DEV", "OUTTOL"] or len(figures) < len(headings) - 1:
        return False
    *_, before, last = figures
    deviation = abs(math.remainder(before - figures[0], 360))
    return last > 0 and abs(last - deviation) > 1.5 * (printed_step(words[-1][0]) or 0.01)


def _has_excess(words: list[tuple[str, int]], headings: list[tuple[str, int]]) -> bool:
    """Whether a number other than zero can be seen under OUTTOL, even in a row that cannot be sliced."""
    names = [name for name, _ in headings]
    if "OUTTOL" not in names:
        return False
    index = names.index("OUTTOL")
    if len(words) == len(headings) or (len(words) > len(headings) and index == len(names) - 1):
        under = [words[index - len(names)][0]]
    else:
        # The column reaches back to the end of the one before it.
        start, stop = headings[index - 1][1] if index else 0, headings[index][1] + _SLACK
        under = [word for word, end in words if start < end - len(word) < stop]
    return any(cell_value(word) for word in under)
