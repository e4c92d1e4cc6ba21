"""What a drawing adds to a tolerance: size modifiers, ISO fits, zones per unit, filters, and the bonus."""

from __future__ import annotations

from typing import cast

from ...inspection import GLOBAL_SIZES, SIZE_TYPES, STATISTICS, Characteristic, Filter, Limits, SizeModifier, UnitZone
from ...iso286 import fit_limits
from ...plain_data import replace
from .account import Account
from .links import Links
from .nodes import Node, or_none
from .shapes import read_direction

_UNITS = {"straightness": "ToleranceZonePerUnitLength", "flatness": "ToleranceZonePerUnitArea"}
_ROUND_TYPES = ("circularity", "cylindricity", "conicity", "circular-runout", "total-runout")
_USUAL_UPR = (15, 50, 150, 500, 1500)


def with_size_modifiers(characteristic: Characteristic, definition: Node, account: Account) -> Characteristic:
    """Those that are evaluated. A statistic of anything but two-point sizes stays unread."""
    if characteristic.type not in SIZE_TYPES:
        return characteristic
    account.enter(definition["DimensionModifiers"])
    way, rank = (definition[f"DimensionModifiers/{name}Modifier"] for name in ("Determination", "Significance"))
    known = [way] if way.text in ("LP", *GLOBAL_SIZES) else []
    known += [rank] if rank.text in STATISTICS and way.text in ("", "LP") else []
    words = [account.use(node).text for node in known] + ["E"] * account.flag(definition["EnvelopeRequirement"])
    return replace(characteristic, size_modifiers=cast(tuple[SizeModifier, ...], tuple(words)))


def limits_of_fit(specification: Node, nominal: float | None, account: Account) -> Limits | None:
    letter, grade = (specification[name].token for name in ("FormVariance", "Grade"))
    side = specification.get("zoneVariance").upper()
    code = (letter.upper() if side == "HOLE" else letter.lower() if side == "SHAFT" else letter) + grade.removeprefix(
        "IT"
    )
    limits = fit_limits(code, nominal) if nominal else None
    if limits:
        account.use(specification)
        account.notes.append(f"Its limits are those of the ISO 286 class {code}.")
    return limits


def with_unit_zone(characteristic: Characteristic, definition: Node, account: Account) -> Characteristic:
    node = definition[_UNITS[characteristic.type]] if characteristic.type in _UNITS else None
    if not node:
        return characteristic

    def read() -> UnitZone:
        rectangle, circle = node["RectangularUnitArea"], node["CircularUnitArea/CircularUnitAreaDiameter"]
        sides = [rectangle[f"RectangularUnitArea{side}"] for side in ("Length", "Width")] if rectangle else []
        figures = [
            each.length() or 0.0 for each in (node["ToleranceValuePerUnit"], *(sides or [circle or node["UnitLength"]]))
        ]
        if min(figures) <= 0:
            raise node.flaw("lacks its tolerance or its unit")
        direction = read_direction(rectangle["RectangularUnitAreaOrientation"], account.notes)
        return UnitZone(figures[0], figures[1], figures[2] if sides else None, bool(circle), direction)

    account.use(node)
    return replace(characteristic, per_unit=account.attempt("requirement", "it is not evaluated", read))


def with_zone_data(characteristic: Characteristic, measurement: Node, links: Links, account: Account) -> Characteristic:
    """The bonus of each feature, where the measurement or lower segment lists them."""

    def read() -> dict[str, float]:
        stated: dict[str, float] = {}
        for zone in measurement["ZoneDataSet"].all("ZoneData"):
            if (bonus := zone["Bonus"].length()) is None or not zone["FeatureItemId"]:
                raise zone.flaw("lacks its feature or its bonus")
            stated |= dict.fromkeys(links.features([zone["FeatureItemId"]]), bonus)
        return stated

    if not (listed := account.use(measurement["ZoneDataSet"])):
        return characteristic
    stated = account.attempt("allowance", "no bonus is taken from it", read)
    if stated is None:
        return characteristic
    # Where the measurement names a group, or no feature at all, the list tells its members.
    own = [stated[key] for key in characteristic.features if key in stated] or list(stated.values())
    if not own or (characteristic.features and len(stated) == 1 and not stated.keys() & set(characteristic.features)):
        account.lose(listed.remark("has no bonus for this feature."), "allowance")
        return characteristic
    is_each = len(own) > 1 and all(key in stated for key in characteristic.features)
    if len(own) > 1 and not is_each:
        account.lose(listed.remark("could not be matched to the features, so its least bonus counts."), "allowance")
    bonus = characteristic.bonus if characteristic.bonus is not None and not is_each else min(own)
    return replace(characteristic, bonus=bonus, bonuses=tuple(own) if is_each else ())


def sizes_named(reference: Node, links: Links, account: Account) -> tuple[str, ...]:
    """The characteristics that a SizeCharacteristicDefinitionId stands for. One that was not measured matches none."""
    if not account.use(reference):
        return ()
    definition = account.attempt("allowance", "that size is unknown", reference.target, "CharacteristicDefinition")
    return tuple(links.names[definition or reference]) or (f"size definition {reference.token}",)


def read_filter(kind: str, definition: Node, account: Account) -> Filter | None:
    """Only a Gaussian low-pass with one cut-off is read; any other filter stays unread.

    By the schema's notes, the first index is a length and the second is undulations a turn.
    """
    node = definition["ReferenceFeatureAssociationSpecificationElement/Filter/DualNestingIndexFilter"]
    indices = [child for child in node if child.name != "Symbol"]
    if node["Symbol"].text != "G" or len(indices) != 1:
        return None
    index, is_round = indices[0], kind in _ROUND_TYPES
    number = or_none(index.number) or 0.0
    found = None
    if index.name == "SecondNestingIndex" and is_round and number >= 2:
        found = Filter(upr=number)
    # A drawing's "G50-" on a round feature may well mean undulations, so it is not taken for a length.
    elif index.name == "FirstNestingIndex" and number > 0 and not (is_round and number in _USUAL_UPR):
        length = or_none(index.length)
        found = Filter(wavelength=length) if length else None
    if found is not None:
        account.use(node)
    return found
