"""The references within one part: from each measurement to its definition, and from the plan to what was measured."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from .document import Workpiece
from .nodes import ABSENT, Node, attempt
from .placements import Placements

_FEATURE_ENDINGS = ("FeatureMeasurement", "FeatureActual", "Item", "Nominal")
_DESIGNATORS = ("CharacteristicDesignator/Designator", "KeyCharacteristic/Designator")


@dataclass(frozen=True)
class Aspects:
    """The four elements that describe a feature or characteristic. Any but one of them can be absent."""

    family: Literal["Feature", "Characteristic"]
    #: What stands before the family in their names, such as `Circle`.
    kind: str
    measurement: Node
    item: Node
    nominal: Node
    definition: Node
    #: A note on each reference between them that leads nowhere.
    broken_links: tuple[str, ...]

    def first(self, path: str) -> Node:
        """The child of the most particular element that has it."""
        return self.measurement[path] or self.item[path] or self.nominal[path] or self.definition[path]

    def name(self, key: str) -> str:
        """The file's name for it, else its kind and its id."""
        if self.family == "Feature":
            return self.first("FeatureName").token or self.nominal["Name"].token or f"{self.kind} {key}"
        return self._planned_text("Name", *_DESIGNATORS) or f"{self.kind} {key}"

    @property
    def balloon(self) -> str | None:
        return self._planned_text(*_DESIGNATORS)

    def _planned_text(self, *paths: str) -> str | None:
        texts = (node[path].token for node in (self.item, self.nominal, self.definition) for path in paths)
        return next(filter(None, texts), None)


def aspects_of(node: Node, family: Literal["Feature", "Characteristic"]) -> Aspects:
    """Follow a measurement, item or nominal up to its definition."""
    kind, notes = node.name.partition(family)[0], list[str]()

    def follow(start: Node, role: str) -> Node:
        outcome = f"its {role.lower()} and what follows from that are unknown"
        # A pattern's shape stands between the family and the role, as in PatternFeatureCircleItem.
        ending = role if kind == "Pattern" else f"}}{kind}{family}{role}"
        reference = start[f"{family}{role}Id"]
        return attempt(notes, outcome, reference.target, ending) or ABSENT

    role = next((role for role in ("Item", "Nominal") if node.name.endswith(role)), "Measurement")
    measurement = node if role == "Measurement" else ABSENT
    item = node if role == "Item" else follow(measurement, "Item")
    nominal = node if role == "Nominal" else follow(item, "Nominal")
    definition = follow(nominal, "Definition")
    return Aspects(family, kind, measurement, item, nominal, definition, tuple(notes))


class Links:
    """Finds the features, characteristics and coordinate systems of one part that a reference means."""

    def __init__(self, workpiece: Workpiece) -> None:
        self.feature_aspects = {key: aspects_of(node, "Feature") for key, node in workpiece.features.items()}
        self.characteristic_aspects = {
            key: aspects_of(node, "Characteristic") for key, node in workpiece.characteristics.items()
        }
        self.placements = Placements(workpiece.node)
        #: How many measurements each characteristic item has.
        self.uses = Counter(aspects.item for aspects in self.characteristic_aspects.values())
        #: For each characteristic definition, the names of the part's characteristics that have it.
        self.names: dict[Node, dict[str, None]] = defaultdict(dict)
        for key, aspects in self.characteristic_aspects.items():
            self.names[aspects.definition][aspects.name(key)] = None
        self._ids: dict[Node, list[str]] = defaultdict(list)
        for key, aspects in self.feature_aspects.items():
            for node in filter(None, (aspects.measurement, aspects.item, aspects.nominal)):
                self._ids[node].append(key)

    def features(self, references: Iterable[Node]) -> tuple[str, ...]:
        """In order. A group that has no measurement of its own stands for its members."""
        found: list[str] = []
        for reference in references:
            pending, visited = [reference], set()
            while pending:
                current = pending.pop()
                target = current.target(*_FEATURE_ENDINGS)
                if target in visited:
                    continue
                visited.add(target)
                ids = self._ids.get(target, [])
                if len(ids) > 1:
                    raise current.flaw(f"refers to a feature that was measured {len(ids)} times")
                if ids:
                    found += ids
                    continue
                members = list((target["FeatureNominalId"].target("Nominal") or target)["FeatureNominalIds"])
                if not members:
                    raise current.flaw(f"refers to id {target.get('id')}, which is no measured feature of this part")
                pending += reversed(members)
        return tuple(found)
