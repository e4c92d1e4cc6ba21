"""The features of one run, brought into one coordinate system."""

from __future__ import annotations

import dataclasses
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..findings import Finding
from ..inspection import Construction, ConstructionMethod, Datum, Feature, Modifier, Shape, Unread
from ..log import Log
from ..options import ReadOptions
from ..reading.identity import Ids
from ..reading.vectors import same_place
from .raw_points import point_set
from .runs import Definitions, FeaturePoints, Run, Said
from .shapes import FEATURE_TYPES, read_feature
from .statements import Reference
from .systems import System
from .taught import as_taught

#: Where no word of a method ends in the type that is made (PT, LI or PL), its first is written.
METHODS: dict[str, ConstructionMethod] = {
    "BF": "best-fit", "MIDPT": "middle", "MIDLI": "middle", "MIDPL": "middle", "INTOF": "intersection",
    "PIERCE": "intersection", "PROJCT": "projection", "PROJPT": "projection", "PROJLI": "projection", "TR": "copy",
    "PARTO": "parallel", "PERPTO": "perpendicular",
}  # fmt: skip


@dataclass(eq=False)
class Entry:
    """A feature, and the system whose coordinates it has."""

    feature: Feature
    system: System
    is_used: bool = True


class Features(Definitions[Entry]):
    """Finds the feature that a label means at a line of the file."""

    def __init__(self, system: System) -> None:
        super().__init__()
        #: The system in which most features are given.
        self.system = system
        self.entries: list[Entry] = []
        self.datums = Definitions[list[Entry]]()
        self._ids = Ids()

    def use(self, label: str, line: int) -> Entry | None:
        """As `find`, and the feature is kept even if it has only a nominal."""
        if entry := self.find(label, line):
            entry.is_used = True
        return entry

    def datum_entries(self, datum: Reference, line: int) -> list[Entry]:
        if datum.kind != "DAT":
            return [entry] if (entry := self.use(datum.label, line)) else []
        if (defined := self.datums.find(datum.label, line)) is not None:
            return defined
        letters = datum.label.split("-")
        found = [self.datum_entries(Reference("DAT", letter), line) for letter in letters] if len(letters) > 1 else []
        return [entry for entries in found for entry in entries] if all(found) else []

    def datum(self, datum: Reference, line: int, modifier: Modifier | None = None) -> Datum:
        return Datum(datum.label, tuple(entry.feature.id for entry in self.datum_entries(datum, line)), modifier)

    def add(self, feature: Feature, said: Said, *, is_used: bool = True) -> Entry:
        """Keep a feature whose coordinates are already those of `home(said.system)`."""
        feature = dataclasses.replace(feature, id=self._ids.new(feature.name))
        self.entries.append(Entry(feature, self.home(said.system), is_used))
        self.define(feature.name, said.line, self.entries[-1])
        return self.entries[-1]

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
    nominals = Definitions[tuple[Said, Feature]]()
    for said in run.features:
        if said.statement.kind == "F":
            nominals.define(said.statement.label, said.line, (said, _read(said, log)))
    for said in actuals:
        _add_actual(features, said, nominals.find(said.statement.label, said.line), log)
    for label, definitions in nominals.meanings.items():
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
        features.datums.define(label, said.line, [entry for entry in entries if entry] if all(entries) else [])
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


def _add_actual(features: Features, said: Said, definition: tuple[Said, Feature] | None, log: Log) -> None:
    read, label = _read(said, log), said.statement.label
    actual, nominal = features.move(said.system).shape(read.actual), None
    if definition:
        defined, plan = definition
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
            features.define(label, said.line, earlier)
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
    method: ConstructionMethod = next((METHODS[word] for word in statement.words if word in METHODS), "unknown")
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
