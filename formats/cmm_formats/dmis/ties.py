"""Ties each `TA` to its `T` and its features, through `OUTPUT` or, where labels differ, through its place."""

from __future__ import annotations

import bisect
from collections import Counter, defaultdict
from dataclasses import dataclass

from ..log import Log
from ..text.decoding import fold
from .features import Entry, Features
from .runs import Definitions, Run, Said
from .tolerances import segments

BETWEEN_TWO = ("DISTB", "ANGLB")


@dataclass(frozen=True, eq=False)
class Tie:
    """One result: what was asked, what was found, and on which features."""

    label: str
    nominal: Said | None
    actual: Said | None
    #: The statement whose units and coordinate system hold.
    said: Said
    entries: tuple[Entry, ...]
    notes: tuple[str, ...] = ()
    #: It is of a program, which has no results.
    is_planned: bool = False
    #: Another result has its `T` too, so this is some other figure of the feature.
    is_second: bool = False


def ties(run: Run, features: Features, log: Log) -> list[Tie]:
    """One for each `TA`, and one for each that an `OUTPUT` announces and that never comes."""
    index = _Index(run, features)
    found = [index.tie(said, log) for said in run.tolerances if said.statement.kind == "TA"]
    for number, output in enumerate(run.outputs):
        for label in index.unanswered[number]:
            entries = index.entries(number)
            nominal = index.nominals.find(label, output.line)
            if run.is_plan and any(_is_same(tie, label, entries) for tie in found[-20:]):
                continue
            found.append(Tie(label, nominal, None, output, entries, is_planned=run.is_plan))
    if not run.is_plan:
        _log_missing_results(run, found, log)
    return sorted(found, key=lambda tie: tie.said.line)


def _log_missing_results(run: Run, found: list[Tie], log: Log) -> None:
    """A `T` with no `TA` at all, and a label that is announced for more features than it has results."""
    given = Counter(fold(tie.label) for tie in found)
    by_nominal = Counter(fold(tie.nominal.statement.label) for tie in found if tie.nominal)
    used = {*by_nominal, *given}
    for said in run.tolerances:
        if said.statement.kind == "T" and fold(said.statement.label) not in used:
            log.lose(said.line, f"T({said.statement.label}) has no result.")
    announced: dict[tuple[str, str], dict[tuple[str, ...], tuple[str, int]]] = defaultdict(dict)
    for output in run.outputs:
        for kind, of in (("TA", "FA"), ("T", "F")):
            for label in _labels(output, kind):
                announced[fold(label), kind][tuple(map(fold, _labels(output, of)))] = label, output.line
    short: dict[str, tuple[int, str]] = {}
    for (key, kind), uses in announced.items():
        uses.pop((), None)
        answers = given[key] if kind == "TA" else max(given[key], by_nominal[key])
        if 0 < answers < len(uses):
            label, line = list(uses.values())[-1]
            short[key] = line, f"OUTPUT announces {kind}({label}) {len(uses)} times, and only {answers} of them come."
    for line, sentence in short.values():
        log.lose(line, sentence)


def _is_same(tie: Tie, label: str, entries: tuple[Entry, ...]) -> bool:
    """A program may name a tolerance in `EVAL` and then again in `OUTPUT`."""
    return fold(tie.label) == fold(label) and tie.entries == entries


def _labels(output: Said, *kinds: str) -> list[str]:
    return [found.label for found in output.statement.references_to(*kinds)]


class _Index:
    def __init__(self, run: Run, features: Features) -> None:
        self.run, self.features = run, features
        self.nominals = Definitions[Said]()
        #: For each tolerance label, the numbers of the outputs that name it.
        self.named_in = Definitions[int]()
        self.actual_features = [said for said in run.features if said.statement.kind == "FA"]
        self.defined_under: dict[int, list[Said]] = defaultdict(list)
        for said in self.actual_features:
            self.defined_under[said.output].append(said)
        for number, output in enumerate(run.outputs):
            for label in _labels(output, "T", "TA"):
                self.named_in.define(label, number, number)
        self.taken: set[tuple[int | None, str]] = set()
        answered = set()
        for said in run.tolerances:
            if said.statement.kind == "T":
                self.nominals.define(said.statement.label, said.line, said)
            else:
                answered.add(fold(said.statement.label))
        self.spare = self._spare(answered)
        self.lent: set[tuple[Said, int]] = set()
        kinds = ("T", "TA") if run.is_plan else ("TA",)
        self.unanswered = [
            [label for label in _labels(output, *kinds) if fold(label) not in answered] for output in run.outputs
        ]

    def _spare(self, answered: set[str]) -> dict[str, list[Said]]:
        """For each feature's label, the `T`s that no `TA` has the label of: by their OUTPUT, else by their place."""
        spare: dict[str, list[Said]] = defaultdict(list)
        for label, definitions in self.nominals.meanings.items():
            for said in definitions if label not in answered else ():
                naming = [self.run.outputs[n] for n in self.named_in.meanings.get(label, ())]
                # A label that is defined again belongs to the features that are output with that definition.
                owners = [_labels(each, "F", "FA") for each in naming if len(definitions) == 1]
                owners = [labels for labels in owners if labels]
                before = bisect.bisect_right(self.run.features, said.line, key=lambda feature: feature.line)
                # The label in an OUTPUT may differ from that of the one feature which is defined under it.
                is_under = bool(before and naming) and self.run.features[before - 1].output == said.output
                if before and (not owners or (is_under and [len(labels) for labels in owners] == [1])):
                    owners.append([self.run.features[before - 1].statement.label])
                for key in dict.fromkeys("|".join(map(fold, labels)) for labels in owners):
                    spare[key].append(said)
        return {key: sorted(found, key=lambda said: said.line) for key, found in spare.items()}

    def _by_kind(self, said: Said, entries: tuple[Entry, ...]) -> tuple[Said | None, bool]:
        """The spare `T` of the same features and kind, and whether an earlier `TA` has it already.

        Several are taken in their order. Only a lone one serves more than one result.
        """
        actual = segments(said.statement)[0]
        spare = self.spare.get("|".join(fold(entry.feature.name) for entry in entries), ())
        alike = [each for each in spare if actual.type and segments(each.statement)[0].matches(actual)]
        free = next((each for each in alike if (each, said.output) not in self.lent), None)
        if free is None:
            return alike[0] if len(alike) == 1 else None, True
        self.lent.add((free, said.output))
        return free, False

    def entries(self, number: int) -> tuple[Entry, ...]:
        """The features that an output names. One that is never defined is the one defined under it in its place."""
        outputs = self.run.outputs
        labels = _labels(outputs[number], "F", "FA")
        end = outputs[number + 1].line if number + 1 < len(outputs) else 1 << 62
        under = {fold(said.statement.label): said for said in reversed(self.defined_under[number])}
        named = {fold(label) for label in labels}
        others = [said for key, said in reversed(under.items()) if key not in named]
        found = []
        for label in labels:
            said = under.get(fold(label))
            entry = self.features.find(label, said.line if said else end)
            if others and not said and (entry is None or _is_variant(label, others[0], entry)):
                said = others.pop(0)
                entry = self.features.find(said.statement.label, said.line)
            if entry is None:
                return ()
            entry.is_used = True
            found.append(entry)
        return tuple(found)

    def tie(self, said: Said, log: Log) -> Tie:
        label, notes = said.statement.label, []
        nominal = self.nominals.find(label, said.line)
        number = self.named_in.find(label, said.output)
        if (number, fold(label)) in self.taken:
            number = None
        self.taken.add((number, fold(label)))
        # Writers use one label for the tolerances of several features, so an OUTPUT that awaits a TA comes first.
        if number != said.output and (alias := self._alias(said)):
            self.unanswered[said.output].remove(alias)
            number, nominal = said.output, nominal or self.nominals.find(alias, said.line)
            self.lent |= {(nominal, said.output)} if nominal else set()
            notes.append(log.note(said.line, f"TA({label}) is taken for the TA({alias}) that OUTPUT announces."))
        if number is not None:
            entries = self.entries(number)
        else:
            entries = self._by_place(said)
            if entries:
                names = " and ".join(entry.feature.name for entry in entries)
                notes.append(f"No OUTPUT names it; it is taken to belong to {names}, which it follows.")
        if not entries:
            notes.append(log.note(said.line, f"the feature of TA({label}) is not in the file."))
        is_second = False
        if nominal is None and entries:
            nominal, is_second = self._by_kind(said, entries)
            if nominal is not None:
                log.note(said.line, "a TA with no T of its label takes its feature's T of the same kind.", once=True)
                notes.append(f"Its limits are those of T({nominal.statement.label}), of the same feature and kind.")
            is_second = is_second and nominal is not None
        return Tie(label, nominal, said, said, entries, tuple(notes), is_second=is_second)

    def _alias(self, said: Said) -> str | None:
        """The first label that the current output still awaits, and whose `T` is of the same kind or absent."""
        actual = segments(said.statement)[0]
        for label in self.unanswered[said.output] if said.output >= 0 else ():
            nominal = self.nominals.find(label, said.line)
            if nominal is None or not actual.type or segments(nominal.statement)[0].matches(actual):
                return label
        return None

    def _by_place(self, said: Said) -> tuple[Entry, ...]:
        if said.statement.minor in BETWEEN_TWO:
            entries = self.entries(said.output) if said.output >= 0 else ()
            return entries if len(entries) == 2 else ()
        before = bisect.bisect_right(self.actual_features, said.line, key=lambda feature: feature.line)
        if not before or self.actual_features[before - 1].output != said.output:
            return self.entries(said.output) if said.output >= 0 else ()
        last = self.actual_features[before - 1]
        entry = self.features.find(last.statement.label, last.line)
        return (entry,) if entry else ()


def _is_variant(label: str, other: Said, entry: Entry) -> bool:
    """Whether the label has only a nominal, and the actual differs from it by a suffix."""
    one, two = fold(label), fold(other.statement.label)
    return entry.feature.actual is None and (one.startswith(two) or two.startswith(one))
