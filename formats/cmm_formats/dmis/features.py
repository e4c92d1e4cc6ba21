"""The features of one run, brought into one coordinate system."""

from __future__ import annotations

import bisect
import dataclasses
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from ..findings import Finding
from ..inspection import Construction, ConstructionMethod, Datum, Feature, Modifier, Shape, Unread
from ..log import Log
from ..options import ReadOptions
from ..reading.identity import Ids
from ..reading.vectors import same_place
from ..text.decoding import fold
from .raw_points import as_taught, point_set
from .runs import FeaturePoints, Run, Said
from .shapes import FEATURE_TYPES, read_feature
from .statements import Reference
from .systems import System

_METHODS: dict[str, ConstructionMethod] = {
    "BF": "best-fit", "MIDPT": "middle", "MIDLI": "middle", "MIDPL": "middle", "INTOF": "intersection",
    "PIERCE": "intersection", "PROJPT": "projection", "PROJLI": "projection", "PROJCT": "projection", "TR": "copy",
    "PARTO": "parallel", "PERPTO": "perpendicular",
}  # fmt: skip


@dataclass(eq=False)
class Entry:
    """A feature, and the system whose coordinates it has."""

    feature: Feature
    system: System
    is_used: bool = True


@dataclass
class Features:
    """Finds the feature that a label means at a line of the file."""

    #: The system in which most features are given.
    system: System
    entries: list[Entry] = field(default_factory=list)
    _by_label: dict[str, list[tuple[int, Entry]]] = field(default_factory=lambda: defaultdict(list))
    _datums: dict[str, list[tuple[int, list[Entry]]]] = field(default_factory=lambda: defaultdict(list))
    _ids: Ids = field(default_factory=Ids)

    def find(self, label: str, line: int) -> Entry | None:
        """The last feature of that label up to the line, else the first after it."""
        known = self._by_label.get(fold(label))
        if not known:
            return None
        return known[max(0, bisect.bisect_right(known, line, key=lambda pair: pair[0]) - 1)][1]

    def use(self, label: str, line: int) -> Entry | None:
        """As `find`, and the feature is kept even if it has only a nominal."""
        if entry := self.find(label, line):
            entry.is_used = True
        return entry

    def datum_entries(self, datum: Reference, line: int) -> list[Entry]:
        if datum.kind != "DAT":
            return [entry] if (entry := self.use(datum.label, line)) else []
        if known := self._datums.get(fold(datum.label)):
            return known[max(0, bisect.bisect_right(known, line, key=lambda pair: pair[0]) - 1)][1]
        letters = datum.label.split("-")
        found = [self.datum_entries(Reference("DAT", letter), line) for letter in letters] if len(letters) > 1 else []
        return [entry for entries in found for entry in entries] if all(found) else []

    def datum(self, datum: Reference, line: int, modifier: Modifier | None = None) -> Datum:
        return Datum(datum.label, tuple(entry.feature.id for entry in self.datum_entries(datum, line)), modifier)

    def define_datum(self, label: str, line: int, entries: list[Entry]) -> None:
        self._datums[fold(label)].append((line, entries))

    def add(self, feature: Feature, said: Said, *, is_used: bool = True) -> Entry:
        """Keep a feature whose coordinates are already those of `home(said.system)`."""
        feature = dataclasses.replace(feature, id=self._ids.new(feature.name))
        self.entries.append(Entry(feature, self.home(said.system), is_used))
        self.repeat(self.entries[-1], said.line)
        return self.entries[-1]

    def repeat(self, entry: Entry, line: int) -> None:
        self._by_label[fold(entry.feature.name)].append((line, entry))

    def home(self, system: System) -> System:
        """The system into which coordinates of `system` are brought."""
        return self.system if system.group == self.system.group else System(system.group)

    def move(self, system: System) -> System:
        return system.seen_from(self.home(system))


def read_features(run: Run, options: ReadOptions, log: Log) -> Features:
    """Every feature of a run. In a result, one that has only a nominal is kept if something refers to it."""
    actuals = [said for said in run.features if said.statement.kind == "FA"]
    placed = [*(actuals or run.features), *(listed.said for listed in run.probed)]
    features = Features(_main_system(placed))
    nominals: dict[str, list[tuple[Said, Feature]]] = defaultdict(list)
    for said in run.features:
        if said.statement.kind == "F":
            nominals[fold(said.statement.label)].append((said, _read(said, log)))
    for said in actuals:
        _add_actual(features, said, nominals.get(fold(said.statement.label), []), log)
    for label, definitions in nominals.items():
        for said, plan in definitions if features.find(label, 0) is None else ():
            feature = dataclasses.replace(plan, nominal=features.move(said.system).shape(plan.nominal))
            features.add(feature, said, is_used=run.is_plan)
    for listed in run.probed:
        _add_points(features, listed, options, log)
    for listed in run.planned:
        _add_pattern(features, listed, options, log)
    for said in run.datums:
        entries = [features.use(found.label, said.line) for found in said.statement.references_to("F", "FA")]
        label = said.statement.references_to("DAT")[-1].label
        features.define_datum(label, said.line, [entry for entry in entries if entry] if all(entries) else [])
    for said in (*run.constructions, *(said for said in run.features if said.statement.minor == "PATERN")):
        _add_construction(features, said, log)
    _report_systems(features, placed, log)
    return features


def _main_system(placed: list[Said]) -> System:
    if not placed:
        return System()
    latest_first = [said.system for said in reversed(placed)]
    group = Counter(system.group for system in latest_first).most_common(1)[0][0]
    return Counter(system for system in latest_first if system.group == group).most_common(1)[0][0]


def _report_systems(features: Features, placed: list[Said], log: Log) -> None:
    moves = [features.move(system) for system in {said.system for said in placed}]
    if any(np.abs(move.shift).max() > 1e-9 or np.abs(move.rotation - np.eye(3)).max() > 1e-12 for move in moves):
        log.assume(Finding("dmis-systems-joined"))
    apart = [entry for entry in features.entries if entry.system is not features.system]
    for entry in apart:
        note = "Its coordinates are those of a system that the file does not tie to the part's."
        entry.feature = dataclasses.replace(entry.feature, notes=(*entry.feature.notes, note))
    if any(entry.is_used for entry in apart):
        log.assume(Finding("dmis-systems-not-tied"))


def _read(said: Said, log: Log) -> Feature:
    feature, algorithm = read_feature(said.statement, said.units, log), said.algorithm
    return dataclasses.replace(feature, criterion=algorithm.criterion, filter=algorithm.filter, unread=algorithm.unread)


def _add_actual(features: Features, said: Said, nominals: list[tuple[Said, Feature]], log: Log) -> None:
    read, label = _read(said, log), said.statement.label
    actual, nominal = features.move(said.system).shape(read.actual), None
    if nominals:
        defined, plan = next((pair for pair in reversed(nominals) if pair[0].line < said.line), nominals[0])
        if read.type == "other" and len(said.statement.fields) < 2:
            read = dataclasses.replace(read, type=plan.type)
        if plan.type == read.type:
            nominal = _nominal_shape(features, defined, plan, said, actual, log)
            read = dataclasses.replace(read, internal=plan.internal if read.internal is None else read.internal)
        else:
            log.note(said.line, f"FA({label}) is a {read.type} and F({label}) a {plan.type}; the nominal is not used.")
    earlier = features.find(label, said.line)
    if earlier and earlier.system.group == said.system.group:
        if _is_repeat(earlier.feature, read, actual):
            features.repeat(earlier, said.line)
            if said.algorithm.is_filtered and (
                said.algorithm.unread or said.algorithm.filter != earlier.feature.filter
            ):
                what = log.note(said.line, f"FA({label}) comes again with another filter, which is not applied.")
                earlier.feature = dataclasses.replace(earlier.feature, unread=(*earlier.feature.unread, Unread(what)))
            return
        log.note(said.line, f"FA({label}) comes again with other values, and is kept as a second feature.")
    features.add(dataclasses.replace(read, nominal=nominal, actual=actual), said)


def _nominal_shape(
    features: Features, defined: Said, plan: Feature, measured: Said, actual: Shape | None, log: Log
) -> Shape | None:
    """The nominal where it was defined; but a writer that lists all nominals first means the system of the actual."""
    beside = features.move(measured.system).shape(plan.nominal)
    if defined.system is measured.system or beside is None:
        return beside
    own = features.move(defined.system).shape(plan.nominal) if defined.system.group == measured.system.group else None
    for shape in (own, beside):
        if shape and actual and same_place(plan.type, shape, actual):
            return shape
    if own is None:
        log.note(defined.line, f"F({defined.statement.label}) is in another system than its actual, and is not used.")
    return own


def _is_repeat(earlier: Feature, read: Feature, actual: Shape | None) -> bool:
    """Whether a feature is only output again, perhaps in another system, with the rounding that this brings."""
    if earlier.type != read.type or actual is None or earlier.actual is None:
        return earlier.type == read.type and actual is None
    slack = 2 * max(earlier.resolution, read.resolution) + 1e-9
    turn = 2 * max(earlier.direction_resolution, read.direction_resolution) + 1e-9
    for name in ("location", "direction", "diameter", "minor_diameter", "width", "length", "angle"):
        one, other = getattr(earlier.actual, name), getattr(actual, name)
        allowed = turn if name in ("direction", "angle") else slack
        if (one is None) != (other is None) or (one is not None and np.abs(np.subtract(one, other)).max() > allowed):
            return False
    return True


def _add_points(features: Features, listed: FeaturePoints, options: ReadOptions, log: Log) -> None:
    said = listed.said
    entry = features.use(listed.label, said.line) or features.add(
        _filtered(Feature(listed.label, listed.label, FEATURE_TYPES.get(said.statement.minor, "other")), said), said
    )
    if any(block.system.group != entry.system.group for block in listed.blocks):
        log.note(said.line, f"the points of {listed.label} are in another system than the feature, and are not used.")
        return
    points, lost = point_set(listed.blocks, entry.system, options, log)
    log.lose_points(lost, listed.label)
    if points is None:
        return
    earlier, notes = entry.feature.points, entry.feature.notes
    if earlier is not None and not np.array_equal(earlier.xyz, points.xyz):
        log.note(said.line, f"{listed.label} has points already; this second list is not used.")
        return
    if lost:
        notes += (f"{lost} of its points could not be read; the notes on the file give their lines.",)
    entry.feature = dataclasses.replace(entry.feature, points=points, notes=notes)


def _add_pattern(features: Features, listed: FeaturePoints, options: ReadOptions, log: Log) -> None:
    line = listed.said.line
    entry = features.find(listed.label, line)
    if entry is None:
        log.note(line, f"MEAS names F({listed.label}), which is not defined.")
        return
    points, lost = point_set(listed.blocks, entry.system, options, log)
    is_apart = any(block.system.group != entry.system.group for block in listed.blocks)
    if points is not None and (lost or is_apart or listed.count not in (None, len(points))):
        problem = "are in another system than the feature" if is_apart else "are not all those that MEAS counts"
        log.note(line, f"the points of {listed.label} {problem}, so only their number is used.")
        points = None
    entry.feature = dataclasses.replace(
        entry.feature,
        nominal_points=points and dataclasses.replace(points, resolution=0.0),
        n_points=listed.count or None,
        criterion=listed.said.algorithm.criterion or entry.feature.criterion,
    )
    entry.feature = as_taught(_filtered(entry.feature, listed.said))


def _filtered(feature: Feature, probed: Said) -> Feature:
    """The filter in force when a feature is probed outranks that at its definition or output."""
    stated = probed.algorithm
    if not stated.is_filtered and stated.filter is None:
        return feature
    return dataclasses.replace(feature, filter=stated.filter, unread=stated.unread)


def _add_construction(features: Features, said: Said, log: Log) -> None:
    statement = said.statement
    references = statement.references_to("F", "FA")
    is_pattern = statement.word == "FEAT"
    label = statement.label if is_pattern else references.pop(0).label
    entry = features.find(label, said.line)
    if entry is None:
        log.note(said.line, f"CONST names F({label}), which is not defined.")
        return
    if is_pattern and not references:
        return
    method: ConstructionMethod = next((_METHODS[word] for word in statement.words if word in _METHODS), "unknown")
    method = "best-fit" if is_pattern else method
    bases = [features.use(found.label, said.line) for found in references]
    usable = [base for base in bases if base and base is not entry and base.system.group == entry.system.group]
    # A base that is nominal, or only some points of a feature, has no counterpart in the model.
    is_plain = is_pattern or all(found.kind == "FA" and not found.indexed for found in references)
    if method == "unknown" or not is_plain or len(usable) < max(len(bases), 1 if method == "copy" else 2):
        log.note(said.line, f"the construction of {label} cannot be followed; only its result is used.")
        method = "unknown"
    construction = Construction(method, tuple(base.feature.id for base in usable))
    entry.feature = dataclasses.replace(entry.feature, construction=construction)
