"""Walks through the statements, and records for each run of the program what was said in which state."""

from __future__ import annotations

import bisect
import dataclasses
import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from ..errors import InputError
from ..findings import Finding
from ..log import Log
from ..options import ReadOptions
from ..reading.identity import labelled
from ..reading.words import length_scale, millimetres
from ..text.decoding import excerpt, fold
from .algorithms import Algorithm, kind_of, read_algorithm
from .raw_points import PointBlock, Stylus
from .shapes import FEATURE_TYPES
from .statements import POINT_ROWS, Statement, Units, statements, value
from .systems import System, Systems

T = TypeVar("T")

PLANES = {"XYPLAN": (0, 1, 2), "YZPLAN": (1, 2, 0), "ZXPLAN": (2, 0, 1)}
#: The statements that say what was measured, each with its kind of label and its field of Identity.
IDENTIFIERS = {
    "PARTID": ("PN", "number"), "PARTRV": ("PR", "revision"), "PARTSN": ("PS", "serial"), "LOTID": ("LI", "lot"),
    "OPERID": ("OP", "operator"), "DMEID": ("DI", "machine"), "PLANID": ("PL", "program"),
}  # fmt: skip
_IDENTIFIER_LABELS = {label: word for word, (label, _) in IDENTIFIERS.items()}

# Motion, devices, display and bookkeeping: nothing in them bears on a result.
_WITHOUT_BEARING = frozenset(
    """ACLRAT BADTST BOUND CALIB CLMPID CLMPSN CLOSE CRSLCT CZONE CZSLCT DECL DECPL DELETE DEVICE DISPLY DMEHW PAUSE
    DMESW DMESWI DMESWV DMIS ENDGO ERROR EXTENS FEDRAT FINPOS FIXTID FIXTSN FLY FROM GOHOME GOTARG GOTO GROUP KEYCHAR
    MFGDEV MODE OPEN PATH PREVOP PROCID PROMPT PTBUFF QISDEF RAPID REPORT RESUME SCNMOD
    SCNSET SENSOR SNSET SNSGRP SNSMNT TECOMP TEXT THLDEF TOOLDF VFORM WRIST WRITE ENDIF ENDDO ENDMAC ENDSEL ENDCAS
    ELSE""".split()  # noqa: SIM905
)
_NOT_RUN = frozenset(
    {"ASSIGN", "CALL", "CASE", "DFTCAS", "DO", "IF", "INCLUD", "JUMPTO", "MACRO", "OBTAIN", "READ", "SELECT", "VALUE"}
)
_ASSIGNMENT = re.compile(r"[\w\[\], ]+=\s*(ASSIGN|OBTAIN|VALUE|PROMPT)\s*/", re.IGNORECASE)
_OPENING = frozenset({"FILNAM", "DMISMN", "DMISMD"})
_WITH_SYSTEM = ("DATSET", "ROTATE", "TRANS", "LOCATE")


@dataclass(frozen=True, eq=False)
class Said:
    """A statement with the state that it was written in."""

    statement: Statement
    units: Units
    system: System
    #: The index of the last `OUTPUT` before it; -1 where there is none.
    output: int
    algorithm: Algorithm

    @property
    def line(self) -> int:
        return self.statement.line


@dataclass(eq=False)
class FeaturePoints:
    """The points of one feature: probed, or asked for by a `MEAS` block."""

    said: Said
    label: str
    blocks: list[PointBlock] = field(default_factory=list)
    #: The count that `MEAS` states.
    count: int | None = None


@dataclass
class Run:
    """One run of a program: one part."""

    features: list[Said] = field(default_factory=list)
    tolerances: list[Said] = field(default_factory=list)
    outputs: list[Said] = field(default_factory=list)
    constructions: list[Said] = field(default_factory=list)
    datums: list[Said] = field(default_factory=list)
    probed: list[FeaturePoints] = field(default_factory=list)
    planned: list[FeaturePoints] = field(default_factory=list)
    #: The values of FILNAM, DMISMN, DATE, TIME and the IDENTIFIERS; in lower case, what QISDEF says of the part.
    header: dict[str, str] = field(default_factory=dict)
    #: No run of the file has a result.
    is_plan: bool = False

    @property
    def has_content(self) -> bool:
        return bool(self.features or self.tolerances or self.probed or self.outputs)

    @property
    def has_results(self) -> bool:
        return bool(self.probed) or any(s.statement.kind in ("FA", "TA") for s in (*self.features, *self.tolerances))


class Definitions(Generic[T]):
    """What each label means at a line of the file, since DMIS lets a label be defined again."""

    def __init__(self) -> None:
        #: Every meaning of each label, by the folded label.
        self.meanings: dict[str, list[T]] = defaultdict(list)
        self._lines: dict[str, list[int]] = defaultdict(list)

    def define(self, label: str, line: int, meaning: T) -> None:
        self.meanings[fold(label)].append(meaning)
        self._lines[fold(label)].append(line)

    def find(self, label: str, line: int) -> T | None:
        """The last meaning up to the line, else the first after it."""
        lines = self._lines.get(fold(label))
        return self.meanings[fold(label)][max(0, bisect.bisect_right(lines, line) - 1)] if lines else None


def read_runs(lines: list[str], options: ReadOptions, log: Log) -> list[Run]:
    """The runs in a file, in order."""
    found = list(statements(lines))
    _mark_cuts(found, lines, log)
    stated = next((_units(statement, Units()) for statement in found if statement.word == "UNITS"), None)
    units = dataclasses.replace(stated or Units(), length=length_scale(stated.length if stated else None, options, log))
    walk = _Walk(log, units)
    for statement in found:
        walk.take(statement)
        if stray := _stray_result(statement):
            walk.take(stray)
    is_plan = not any(run.has_results for run in walk.runs)
    for number, run in enumerate(walk.runs, 1):
        if not is_plan and not run.has_content and "FILNAM" in run.header:
            log.lose(f"Run {number}", Finding("dmis-run-without-results", name=excerpt(run.header["FILNAM"])))
    return [dataclasses.replace(run, is_plan=is_plan) for run in walk.runs if run.has_content]


def _mark_cuts(found: list[Statement], lines: list[str], log: Log) -> None:
    """Find each run that has no ENDFIL, and mend the statement in which it breaks off."""
    opened_by: set[str] = set()
    has_results = False
    for index, statement in enumerate(found):
        word = statement.word
        is_next_run = word in _OPENING and (word in opened_by or (has_results and bool(opened_by)))
        if is_next_run and has_results:
            log.cut(found[index - 1].line, "a run ends without ENDFIL, so it may be cut off.")
            if found[index - 1].line == statement.line:
                found[index - 1] = _broken_off(found[index - 1], log)
        elif is_next_run and found[index - 1].word not in _OPENING:
            log.cut(found[index - 1].line, "a run ends before its results, so it may be cut off.")
        if is_next_run or word == "ENDFIL":
            opened_by, has_results = set(), False
        opened_by |= {word} & _OPENING
        has_results = has_results or statement.kind in ("FA", "TA")
    last = next((line.strip() for line in reversed(lines) if line.strip()), "")
    is_unended = bool(lines[-1].strip(" \t")) or last.endswith("$")
    # A writer that opens no run with FILNAM or DMISMN closes none with ENDFIL.
    has_marks = any(statement.word in (*_OPENING, "ENDFIL") for statement in found)
    starts_run = bool(found) and is_unended and any(word.startswith(found[-1].text.upper()) for word in _OPENING)
    if opened_by or (has_marks and has_results) or starts_run:
        log.cut(found[-1].line, "the file ends without ENDFIL, so it may be cut off.")
    elif found and not has_marks and is_unended and not _has_whole_end(found[-1]):
        log.cut(found[-1].line, "the last line has no line end, so the file may be cut off.")
    else:
        return
    if is_unended:
        found[-1] = _broken_off(found[-1], log)


def _has_whole_end(statement: Statement) -> bool:
    return bool(re.search(r"(?i)(?:[)']|TOL|RFS|[ML]MC|ENDAT)$", statement.text)) and bool(statement.word)


def _broken_off(statement: Statement, log: Log) -> Statement:
    """The number in which a cut-off file ends may have lost digits."""
    if statement.rows:
        log.note(statement.rows[-1][0], "the last point may be cut short, and is left out.")
        return dataclasses.replace(statement, rows=statement.rows[:-1])
    statement = dataclasses.replace(statement, damage="is where the file breaks off")
    if statement.fields and value(statement.fields[-1]) is not None:
        log.note(statement.line, f"the last number, {statement.fields[-1]}, may be cut short, and is not used.")
        return dataclasses.replace(statement, fields=statement.fields[:-1])
    return statement


def _stray_result(statement: Statement) -> Statement | None:
    """A TA that stands for a status which some other statement shows, so that no failure is lost with its TA."""
    is_logic = statement.word in _NOT_RUN | {"TEXT", "WRITE", "PROMPT"} or _ASSIGNMENT.match(statement.text)
    if statement.kind == "TA" or is_logic or not statement.statuses:
        return None
    label = f"LINE{statement.line}"
    return Statement(statement.line, ",".join(statement.statuses), "", "TA", label, damage="is too damaged to read")


def _units(statement: Statement, before: Units) -> Units:
    length = millimetres(statement.minor)
    if length is None:
        remedy = "Write UNITS/MM,ANGDEC, or CM, METER, INCH or FEET."
        raise InputError(f"'{excerpt(statement.text)}' names no unit", place=f"line {statement.line}", remedy=remedy)
    return Units(length, 1.0 if "ANGRAD" in statement.words else math.pi / 180, before.plane)


@dataclass
class _Walk:
    log: Log
    units: Units
    runs: list[Run] = field(default_factory=lambda: [Run()])
    systems: Systems = field(default_factory=Systems)
    styli: dict[str, Stylus] = field(default_factory=dict)
    stylus: Stylus | None = None
    algorithms: dict[str, Algorithm] = field(default_factory=dict)
    measuring: FeaturePoints | None = None
    listing: PointBlock | None = None

    def take(self, statement: Statement) -> None:
        word = statement.word
        if word == "ENDFIL" or (word in ("FILNAM", "DMISMN") and self.runs[-1].has_results):
            self.runs.append(Run())
            self.systems, self.measuring, self.algorithms = Systems(), None, {}
            self.units = dataclasses.replace(self.units, plane=PLANES["XYPLAN"])
        listing, self.listing = self.listing, None
        if word == POINT_ROWS and listing is not None:
            listing.lines += statement.rows
        elif not (self._record(statement) or self._set_state(statement) or self._pass_over(statement)):
            more = f" and {len(statement.rows) - 1} more lines" if len(statement.rows) > 1 else ""
            is_result = re.search(r"(?i)\bTOL\s*/|^TA\b", statement.text) and not statement.statuses
            report = self.log.lose if is_result else self.log.note
            report(statement.line, f"unknown or cut-short statement, not used: '{excerpt(statement.text)}'{more}.")

    def _algorithm_for(self, statement: Statement) -> Algorithm:
        kind = kind_of(statement)
        if kind == "arc" and kind not in self.algorithms:
            kind = "circle"
            if self.algorithms.get(kind, Algorithm()) != Algorithm():
                self.log.assume(Finding("dmis-arc-follows-circle"))
        return self.algorithms.get(kind, Algorithm())

    def _record(self, statement: Statement) -> bool:
        run, word, kind = self.runs[-1], statement.word, statement.kind
        said = Said(statement, self.units, self.systems.current, len(run.outputs) - 1, self._algorithm_for(statement))
        features = statement.references_to("F", "FA")
        if kind in ("F", "FA") and word == "FEAT" and (statement.indexed or {"RAWDAT", "PTDATA"} & {*statement.words}):
            self._list_points(said)
        elif kind in ("F", "FA") and "FEAT".startswith(word):
            run.features.append(said)
        elif kind == "TA" or (kind == "T" and word == "TOL"):
            run.tolerances.append(said)
        elif word in ("OUTPUT", "EVAL"):
            run.outputs.append(said)
        elif word == "CONST" and features:
            run.constructions.append(said)
        elif word == "DATDEF" and features and statement.references_to("DAT"):
            run.datums.append(said)
        elif word in ("MEAS", "RMEAS") and features:
            count = next((int(cell) for cell in statement.fields if re.fullmatch("[0-9]{1,8}", cell)), None)
            self.measuring = FeaturePoints(said, features[0].label, count=count)
            run.planned.append(self.measuring)
        elif word == "PTMEAS" and self.measuring:
            cells = [cell for cell in statement.fields if cell.upper() not in ("CART", "POL")]
            self._rows(self.measuring, statement, raw=False).lines.append((statement.line, ",".join(cells[:6])))
        elif word in _OPENING or word in IDENTIFIERS or kind in _IDENTIFIER_LABELS:
            run.header[_IDENTIFIER_LABELS.get(kind, word)] = statement.quoted or ""
        elif word == "QISDEF" and len(texts := [cell.strip("' ") for cell in statement.fields]) == 2:
            run.header |= labelled([(texts[0], texts[1])])
        elif word in ("DATE", "TIME"):
            run.header[word] = ",".join(statement.fields).strip("' ")
        else:
            return False
        return True

    def _list_points(self, said: Said) -> None:
        statement, run = said.statement, self.runs[-1]
        listed = run.probed if statement.kind == "FA" else run.planned
        if not listed or fold(listed[-1].label) != fold(statement.label) or listed[-1].said.output != said.output:
            listed.append(FeaturePoints(said, statement.label))
        if statement.kind == "F":
            run.features.append(said)
        self.listing = self._rows(listed[-1], statement, raw="RAWDAT" in statement.words)
        start = max((n for n, word in enumerate(statement.words) if word in ("RAWDAT", "PTDATA")), default=0)
        cells = [cell for cell in statement.fields[start + 1 :] if cell.upper() not in ("CART", "POL")]
        # A curve or surface lists all its points, each with a vector, in one statement.
        width = 6 if len(cells) > 7 else 7
        self.listing.lines += [(said.line, ",".join(cells[n : n + width])) for n in range(0, len(cells), width)]

    def _rows(self, points: FeaturePoints, statement: Statement, *, raw: bool) -> PointBlock:
        """The last block if nothing has changed since, else a new one."""
        state = (self.units, self.systems.current, "POL" in statement.words, raw, self.stylus)
        last = points.blocks[-1] if points.blocks else None
        if last is None or state != (last.units, last.system, last.polar, last.raw, last.stylus):
            points.blocks.append(PointBlock(*state, []))
        return points.blocks[-1]

    def _set_state(self, statement: Statement) -> bool:
        word = statement.word
        if word == "UNITS":
            self.units = _units(statement, self.units)
        elif word == "WKPLAN" and statement.minor in PLANES:
            self.units = dataclasses.replace(self.units, plane=PLANES[statement.minor])
        elif word in _WITH_SYSTEM:
            self.systems.define(statement, self.units, self.log)
        elif word == "RECALL":
            self.systems.recall(statement)
        elif word == "SAVE":
            self.systems.save(statement)
        elif word == "SNSDEF":
            self._define_stylus(statement)
        elif word == "SNSLCT" and statement.references:
            label = statement.references[0].label
            self.stylus = self.styli.get(fold(label), Stylus(label, None))
        elif word == "GEOALG" and statement.minor in FEATURE_TYPES:
            kind = kind_of(statement)
            before = self.algorithms.get(kind, Algorithm())
            self.algorithms[kind] = read_algorithm(statement, self.units, before, self.log)
        elif word == "ENDMES":
            self.measuring = None
        else:
            return False
        return True

    def _define_stylus(self, statement: Statement) -> None:
        numbers = [found for cell in statement.fields if (found := value(cell)) is not None]
        is_ball = statement.minor == "PROBE" and len(numbers) in (7, 8) and not {"CYLNDR", "DISK"} & {*statement.words}
        stylus = Stylus(statement.label, abs(numbers[-1]) * self.units.length / 2 if is_ball else None)
        self.styli[fold(statement.label)] = stylus
        if self.stylus and fold(self.stylus.name) == fold(stylus.name):
            self.stylus = stylus

    def _pass_over(self, statement: Statement) -> bool:
        word = statement.word
        if word in _NOT_RUN or _ASSIGNMENT.match(statement.text):
            self.log.note(statement.line, "variables, loops, branches and macros are not run.", once=True)
            return True
        if word == "PRCOMP" and statement.minor == "OFF":
            self.log.note(statement.line, "probe compensation is off: features may be those of the tip centres.")
        is_text = bool(statement.kind) and not word and statement.quoted is not None
        is_jump_target = re.fullmatch(r"\(\w+\)", statement.text) is not None
        return is_text or is_jump_target or word in _WITHOUT_BEARING or word in ("PRCOMP", "ENDAT", "ENDFIL")
