"""Datums, datum reference frames and the alignment, tied to the features of one part."""

from __future__ import annotations

from ...inspection import Datum, DatumFrame
from ..vocabulary import PRECEDENCES
from .account import Account
from .links import Links
from .nodes import File, Node, attempt, in_sequence, or_none
from .placements import common_system
from .requirements import sizes_named
from .tolerances import read_modifier


def defined_datum(definition: Node, links: Links, notes: list[str]) -> Datum:
    """A datum with the features that it names, else those of its targets."""
    label = definition["DatumLabel"].token

    def features() -> tuple[str, ...]:
        targets = [reference.target("DatumTarget") for reference in definition["DatumTargetIds"]]
        of_targets = [target["FeatureNominalId"] for target in targets if target["FeatureNominalId"]]
        # Targets say where the datum is taken; the feature that they lie on is next best.
        found = or_none(links.features, of_targets) if definition["FeatureNominalIds"] else None
        return found or links.features(list(definition["FeatureNominalIds"]) or of_targets)

    found = attempt(notes, f"datum {label} is tied to no feature", features) or ()
    return Datum(label, tuple(dict.fromkeys(found)))


def part_datums(file: File, links: Links) -> tuple[Datum, ...]:
    """The datums that are tied to features. A broken tie is noted on each characteristic that needs it."""
    definitions = (node for source in file.with_externals for node in source.top["DatumDefinitions"])
    datums = (defined_datum(definition, links, []) for definition in definitions)
    return tuple(dict.fromkeys(datum for datum in datums if datum.features))


def read_frame(reference: Node, links: Links, account: Account) -> DatumFrame:
    """The frame that a DatumReferenceFrameId names; an empty one where there is no such reference."""

    def precedence(compartment: Node) -> int:
        word = compartment["Precedence/PrecedenceEnum"]
        return PRECEDENCES.index(account.use(word).text) if word.text in PRECEDENCES else len(PRECEDENCES)

    def read() -> DatumFrame:
        frame = account.use(reference).target("DatumReferenceFrame")
        compartments = sorted((account.enter(frame["Datums"]) or frame).all("Datum"), key=precedence)
        datums = tuple(_compartment(compartment, links, account) for compartment in compartments)
        if datums:
            account.use(frame["CoordinateSystemId"])  # It only restates where the datums put the frame.
        account.close(frame)
        return DatumFrame(datums)

    return account.attempt("either", "the datums are unknown", read) or DatumFrame()


def _compartment(compartment: Node, links: Links, account: Account) -> Datum:
    account.use(compartment["SequenceNumber"])
    if compound := compartment["CompoundDatum"]:
        members = [_compartment(member, links, account) for member in in_sequence(compound.all("Datum"))]
        # Half of a common datum would pass for the whole.
        complete = all(member.features for member in members)
        features = tuple(key for member in members for key in member.features) if complete else ()
        modifier = next((member.modifier for member in members if member.modifier), None)
        sizes = tuple(name for member in members for name in member.sizes)
        return Datum("-".join(member.label for member in members), features, modifier, sizes)
    node = compartment.first("SimpleDatum", "MeasuredDatumFeature", "ActualDatumFeature", "NominalDatumFeature")
    if node["DatumDefinitionId"]:
        datum = defined_datum(account.use(node["DatumDefinitionId"]).target("DatumDefinition"), links, account.notes)
    elif reference := node.first("FeatureNominalId", "FeatureItemId"):
        datum = _feature_datum([account.use(reference)], links)
    else:
        raise compartment.flaw("names no datum")
    if node.name == "NominalDatumFeature" or node["ReferencedComponent"].text == "NOMINAL":
        account.use(node["ReferencedComponent"])
        account.lose(node.remark(f"takes datum {datum.label} from its nominal; it is treated as a measured datum."))
    modifier = read_modifier(node["MaterialModifier"], account)
    sizes = sizes_named(node["SizeCharacteristicDefinitionId"], links, account)
    return Datum(datum.label, datum.features, modifier, sizes if modifier else ())


def _feature_datum(references: list[Node], links: Links) -> Datum:
    features = links.features(references)
    return Datum("-".join(links.feature_aspects[key].name(key) for key in features), features)


def read_alignment(file: File, links: Links, notes: list[str]) -> DatumFrame | None:
    """The features of the operations that made the common coordinate system."""

    def read() -> DatumFrame | None:
        systems = file.top["CoordinateSystems"].within("CoordinateSystem")
        aligned = [system for system in systems if system["AlignmentOperations"]]
        if not aligned:
            return None
        system = common_system(file)
        if not system:
            raise aligned[0].flaw("has alignment operations, but no coordinate system is named as the common one")
        datums: list[Datum] = []
        visited = set()
        # Only a system that is merely shifted or turned from its base takes its datums from that base.
        while system and system not in visited and not datums:
            visited.add(system)
            operations = system["AlignmentOperations"]
            for operation in in_sequence(list(operations)):
                datums += _operation_datums(operation, links, notes)
            system = operations["BaseCoordinateSystemId"].target("CoordinateSystem")
        return DatumFrame(tuple(dict.fromkeys(datums))) if datums else None

    return attempt(notes, "the alignment is unknown", read)


def _operation_datums(operation: Node, links: Links, notes: list[str]) -> list[Datum]:
    if operation["DatumReferenceFrameId"]:
        account = Account(notes)
        frame = read_frame(operation["DatumReferenceFrameId"], links, account)
        notes += [item.what for item in account.unread]
        return list(frame.datums)
    if bases := operation.all("BaseFeature"):
        return [_feature_datum([base["FeatureId"] for base in in_sequence(bases)], links)]
    return [
        _feature_datum([entity["BaseFeature/FeatureId"]], links)
        if entity["BaseFeature/FeatureId"]
        else defined_datum(entity["DatumDefinitionId"].target("DatumDefinition"), links, notes)
        for entity in operation.within("PrimaryEntity", "SecondaryEntity", "OriginEntity")
        if entity.first("BaseFeature/FeatureId", "DatumDefinitionId")
    ]
