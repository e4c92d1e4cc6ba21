"""One Characteristic for each characteristic measurement, and one more for each lower segment of a composite."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Literal

from ...inspection import GLOBAL_SIZES, PROFILE_TYPES, ZONE_TYPES, Characteristic, Criterion, DatumFrame, Feature
from ...plain_data import replace
from ...reading.vectors import X
from ...reading.words import is_hand_gauge
from ...rows.notation import KindOfQuantity
from ..vocabulary import AXES, RENAMED_CHARACTERISTICS, SEGMENTS, hyphenated
from .account import Account
from .datums import defined_datum, read_frame
from .features import read_criterion
from .links import Aspects, Links
from .nodes import ABSENT, Node, attempt
from .placements import Placement
from .requirements import limits_of_fit, read_filter, sizes_named, with_size_modifiers, with_unit_zone, with_zone_data
from .shapes import read_direction
from .statuses import with_status
from .tolerances import NO_LIMITS, dimension_limits, read_value, with_extremes, with_zone

_ANGLE_KINDS = ("Angle", "AngleBetween", "AngleFrom", "AngularCoordinate", "UserDefinedAngular")
_OTHER_KINDS = ("UserDefined", "Weld", "Thread", "SurfaceTexture")
#: ISO 1101's symbols for an association are those of ISO 14405's global sizes without their first G.
_SYMBOLS = GLOBAL_SIZES | {symbol[1:]: criterion for symbol, criterion in GLOBAL_SIZES.items()}
_IDENTIFIER = re.compile(
    r"(?:(?:part|piece|serial|sample|lot|batch|cavity|order|job|run|operator|machine|fixture)[\s_.-]*"
    r"(?:number|num|no|nr|id|#)|serial|s/n|p/n)\.?",
    re.IGNORECASE,
)
_FEATURE_LISTS = ("FeatureMeasurementIds", "FeatureActualIds", "FeatureItemIds", "FeatureNominalIds")
_NOMINAL_SIZES = {
    "diameter": ("diameter", 1.0), "spherical-diameter": ("diameter", 1.0), "radius": ("diameter", 0.5),
    "spherical-radius": ("diameter", 0.5), "width": ("width", 1.0), "length": ("length", 1.0),
}  # fmt: skip


def read_characteristics(links: Links, features: dict[str, Feature]) -> Iterator[Characteristic]:
    unpaired: dict[tuple[Node, tuple[str, ...]], Characteristic] = {}
    for key, aspects in links.characteristic_aspects.items():
        account = Account()
        for what in aspects.broken_links:
            account.lose(what)
        characteristic = _characteristic(key, aspects, links, features, account)
        if characteristic.type.endswith("-profile") and aspects.item:
            pair = (aspects.item, characteristic.features)
            if pair in unpaired and _is_filler(characteristic, unpaired[pair]):
                first = unpaired.pop(pair).id
                characteristic = replace(characteristic, placeholder_for=first)
                account.notes.append(f"This 0 only fills the second place beside measurement {first}.")
            else:
                unpaired[pair] = characteristic
        characteristic = _with_account(characteristic, account)
        yield characteristic
        yield from _lower_segments(characteristic, aspects, links)


def _is_filler(second: Characteristic, first: Characteristic) -> bool:
    """A 0 that says nothing against the part which the first does not."""
    worse = (second.status == "fail" and first.status != "fail") or (second.invalid and not first.invalid)
    return second.value == 0 and not worse and (second.extremes == first.extremes or not any(second.extremes or ()))


def _with_account(characteristic: Characteristic, account: Account) -> Characteristic:
    notes, unread = tuple(dict.fromkeys(account.notes)), tuple(dict.fromkeys(account.unread))
    return replace(characteristic, notes=notes, unread=unread)


def _characteristic(
    key: str, aspects: Aspects, links: Links, features: dict[str, Feature], account: Account
) -> Characteristic:
    measurement, definition, notes = aspects.measurement, aspects.definition, account.notes
    kind = RENAMED_CHARACTERISTICS.get(aspects.kind) or hyphenated(aspects.kind)
    name = aspects.name(key)
    quantity = _quantity(aspects, name, notes)
    _use_links(aspects, account)
    characteristic = Characteristic(
        id=key,
        name=name,
        type=kind,
        quantity=quantity,
        value=_value(measurement, quantity, account),
        nominal=attempt(
            notes, "there is no nominal", read_value, account.use(aspects.nominal["TargetValue"]), quantity
        ),
        features=attempt(notes, "its features are unknown", _features, aspects, links) or (),
        frame=read_frame(definition["DatumReferenceFrameId"], links, account),
        bonus=account.length(measurement["Bonus"], "allowance"),
        basic_angle=account.attempt("either", "it is not used", account.use(aspects.nominal["Angle"]).angle),
        criterion=_criterion(aspects, account),
        filter=read_filter(kind, definition, account),
        gauge=_gauge(aspects, account),
        balloon=aspects.balloon,
    )
    if characteristic.type == "angle" and len(characteristic.features) == 2:
        characteristic = replace(characteristic, type="angle-between")
    if characteristic.type in ZONE_TYPES - PROFILE_TYPES and (characteristic.value or 0) < 0:
        account.lose(measurement["Value"].remark("is negative, which the width of a zone cannot be."), "requirement")
    if definition["ToleranceValue"] or definition["ZoneShape"] or definition["ToleranceZonePerUnitArea"]:
        characteristic = with_zone(characteristic, definition, account)
    else:
        characteristic = _with_limits(characteristic, aspects, features, account)
    characteristic = with_unit_zone(with_size_modifiers(characteristic, definition, account), definition, account)
    sizes = sizes_named(definition["SizeCharacteristicDefinitionId"], links, account)
    characteristic = replace(characteristic, bonus_sizes=sizes if characteristic.modifier else ())
    characteristic = with_zone_data(characteristic, measurement, links, account)
    characteristic = with_status(with_extremes(characteristic, measurement, aspects, account), measurement, account)
    _account_for_purpose(characteristic, aspects, account)
    placed = attempt(notes, "it is not tied to features", _placed, characteristic, aspects, links, account)
    account.close(measurement, aspects.item, aspects.nominal, definition)
    # Features without the direction in which they were compared would give another number.
    return placed or replace(characteristic, features=())


def _use_links(aspects: Aspects, account: Account) -> None:
    """Account for the references between the four elements, to features, and to lower segments."""
    for node, above in ((aspects.measurement, "Item"), (aspects.item, "Nominal"), (aspects.nominal, "Definition")):
        if node and not account.use(node[f"Characteristic{above}Id"]):
            account.lose(node.remark(f"names no {above.lower()}, so its tolerance is unknown."))
        for name in _FEATURE_LISTS:
            account.use(node[name])
    for reference in aspects.nominal["FeatureNominalPairs"].within("FirstFeature", "SecondFeature"):
        account.use(reference)
    for prefix in SEGMENTS.values():
        definition = account.use(aspects.definition.starting(prefix))
        if not account.use(aspects.measurement.starting(prefix)) and definition and aspects.measurement:
            account.lose(definition.remark("has no measurement."), "requirement")
    for node in filter(None, (aspects.item, aspects.nominal)):
        for group in node.file.top["Characteristics/SimultaneousRequirementGroups"]:
            if any(member.text == node.get("id") for member in group.within("Id")):
                account.lose(group.remark("ties it to other characteristics, and is not evaluated."), "requirement")


def _quantity(aspects: Aspects, name: str, notes: list[str]) -> KindOfQuantity:
    if aspects.kind in _ANGLE_KINDS:
        return "angle"
    if aspects.kind == "UserDefinedLinear":
        titles = (name, aspects.definition["WhatToMeasure"].token)
        whole = re.fullmatch(r"\d*(\.0*)?", aspects.measurement["Value"].text)
        if whole and any(_IDENTIFIER.fullmatch(title) for title in titles):
            notes.append(f"'{name}' is stored as a length, but by its name and value it is an identifier.")
            return "other"
        return "length"
    return "other" if aspects.kind.startswith(_OTHER_KINDS) else "length"


def _value(measurement: Node, quantity: KindOfQuantity, account: Account) -> float | None:
    node = account.use(measurement["Value"])
    if stated := node.get("combinedUncertainty"):
        account.notes.append(
            f"The file gives this value a combinedUncertainty of its own, {stated}, which is not used."
        )
    if quantity == "other":  # It may well be a word.
        return attempt(account.notes, "there is no value", node.number)
    return account.attempt("either", "there is no value", read_value, node, quantity)


def _features(aspects: Aspects, links: Links) -> tuple[str, ...]:
    if measured := list(aspects.measurement.first("FeatureMeasurementIds", "FeatureActualIds")):
        return links.features(measured)
    pairs = aspects.nominal["FeatureNominalPairs"].within("FirstFeature", "SecondFeature")
    planned = aspects.item["FeatureItemIds"] or aspects.nominal["FeatureNominalIds"]
    features = links.features(list(planned) or pairs)
    if (
        links.uses[aspects.item] > 1
        and aspects.measurement
        and len(features) > (2 if aspects.kind.endswith("Between") else 1)
    ):
        raise aspects.measurement.flaw(f"does not say which of its item's {len(features)} features it is for")
    return features


def _criterion(aspects: Aspects, account: Account) -> Criterion | None:
    """The fit that was used, else the drawing's. One that was asked for, and is another, stays unread."""
    definition = aspects.definition
    algorithms = [node["SubstituteFeatureAlgorithm"] for node in (aspects.measurement, aspects.item, aspects.nominal)]
    # An item's overrides its nominal's.
    used, planned = algorithms[0], algorithms[1] or algorithms[2]
    criterion = read_criterion(aspects, account.notes)
    as_planned = not used or criterion == read_criterion(replace(aspects, measurement=ABSENT), [])
    for node in algorithms:
        if node is not planned or as_planned:
            account.use(node)
    symbols = (
        definition["DimensionModifiers/DeterminationModifier"],
        definition["ReferenceFeatureAssociationSpecificationElement/Association"],
    )
    asked = {symbol: _SYMBOLS[symbol.text] for symbol in symbols if symbol.text in _SYMBOLS}
    if definition["TangentPlane"].is_true:
        asked = {definition["TangentPlane"]: "tangent", **asked}
    criterion = criterion or next(iter(asked.values()), None)
    for node, wanted in asked.items():
        if wanted == criterion:
            account.use(node)
    return criterion


def _with_limits(
    characteristic: Characteristic, aspects: Aspects, features: dict[str, Feature], account: Account
) -> Characteristic:
    # A characteristic in a user's own unit keeps its limits in the nominal.
    tolerance = aspects.definition["Tolerance"] or aspects.nominal
    nominal = characteristic.nominal
    deviations = tolerance["DefinedAsLimit"] and not tolerance["DefinedAsLimit"].is_true
    fit = aspects.definition["LimitsAndFitsSpecification"]
    if (deviations or fit) and not aspects.nominal["TargetValue"] and characteristic.type in _NOMINAL_SIZES:
        field, share = _NOMINAL_SIZES[characteristic.type]
        sizes = {getattr(features[key].nominal, field, None) for key in characteristic.features}
        if len(sizes) == 1 and (size := sizes.pop()):
            nominal = size * share
            account.notes.append(
                "The file gives no TargetValue, so the limits are taken about the feature's nominal size."
            )
    if fit:
        return replace(characteristic, nominal=nominal, limits=limits_of_fit(fit, nominal, account))
    limits = account.attempt(
        "either", NO_LIMITS, dimension_limits, tolerance, nominal, characteristic.quantity, account
    )
    return replace(characteristic, nominal=nominal, limits=limits)


def _account_for_purpose(characteristic: Characteristic, aspects: Aspects, account: Account) -> None:
    """Basic, reference and set dimensions. Beside limits, the word leaves in doubt whether those hold."""
    words = (aspects.definition["NonTolerance"], aspects.definition["DimensionType"])
    if any(word.text == "SET" for word in words):
        account.notes.append("This value was set, not measured. U is what a measurement of it would have.")
    if characteristic.limits is None:
        for word in words:
            account.use(word)


def _placed(characteristic: Characteristic, aspects: Aspects, links: Links, account: Account) -> Characteristic:
    """Add the directions of a coordinate, distance or angle."""
    nominal, notes = aspects.nominal, account.notes
    if not aspects.kind.endswith(("Coordinate", "Between", "From")):
        return characteristic
    for name in ("Direction", "CoordinateSystemId", "OriginReference", "AnalysisVector", "AnalysisMode"):
        account.use(nominal[name])
    account.use(aspects.measurement["AnalysisVector"])
    directive = account.use(nominal["MeasurementDirective/MeasurementDirectiveEnum"])
    if aspects.kind.endswith("Coordinate"):
        return _coordinate(characteristic, aspects, links.placements.of(nominal["CoordinateSystemId"]))
    if origin := nominal["OriginReference"]:
        characteristic = _from_origin(characteristic, origin, links, notes)
    vector = read_direction(aspects.first("AnalysisVector"), notes)
    if vector and links.placements.of(nominal["CoordinateSystemId"]).axes != Placement().axes:
        notes.append("Its AnalysisVector is taken to be in the common coordinate system, not the one that it names.")
    mode = nominal["AnalysisMode"].text
    if characteristic.features and vector is None and mode in ("ONEDIMENSIONAL", "TWODIMENSIONAL"):
        notes.append(nominal["AnalysisMode"].remark(f"is {mode}, and no AnalysisVector says in which direction."))
    reach: dict[str, Literal["minimum", "maximum"]] = {"MINIMUM": "minimum", "MAXIMUM": "maximum"}
    return replace(
        characteristic,
        direction=vector if mode == "ONEDIMENSIONAL" else None,
        plane=vector if mode == "TWODIMENSIONAL" else None,
        reach=reach.get(directive.text),
    )


def _coordinate(characteristic: Characteristic, aspects: Aspects, system: Placement) -> Characteristic:
    word = aspects.nominal["Direction"].text
    x, _, z = system.axes
    characteristic = replace(characteristic, origin=system.origin)
    if word in AXES:
        return replace(characteristic, direction=system.axes[AXES.index(word)])
    if word == "RADIAL":
        spherical = aspects.measurement["TypeOfCoordinates/CoordinateEnum"].text == "SPHERICAL_3D"
        return replace(characteristic, radial=True, plane=None if spherical else z)
    if word == "POLAR":
        return replace(characteristic, type="polar-angle", direction=z)
    if word in ("ANGULAR", "AZIMUTH"):
        return replace(characteristic, plane=z, direction=None if x == X else x)
    raise (aspects.nominal or aspects.measurement or aspects.item).flaw("does not say which coordinate it is")


def _from_origin(characteristic: Characteristic, origin: Node, links: Links, notes: list[str]) -> Characteristic:
    if origin["ReferencedComponent"].text == "NOMINAL":
        raise origin.flaw("is the nominal of a feature, which is not modelled")
    frame = characteristic.frame
    if origin["FeatureNominalId"]:
        start = links.features([origin["FeatureNominalId"]])
    else:
        datum = defined_datum(origin["DatumDefinitionId"].target("DatumDefinition"), links, notes)
        start, frame = (datum.features, frame) if len(datum.features) == 1 else ((), DatumFrame((datum,)))
    others = tuple(key for key in characteristic.features if key not in start)
    return replace(characteristic, features=start + others if others else (), frame=frame)


def _lower_segments(upper: Characteristic, aspects: Aspects, links: Links) -> Iterator[Characteristic]:
    for number, prefix in SEGMENTS.items():
        definition, measurement = aspects.definition.starting(prefix), aspects.measurement.starting(prefix)
        if not (measurement if aspects.measurement else definition):
            continue
        # What is unread of the whole callout is unread of each of its segments.
        account = Account()
        account.unread += upper.unread
        if not definition:
            account.lose(measurement.remark("has no definition, so its tolerance is unknown."))
        segment = replace(
            with_zone(replace(upper, bonus=None, bonuses=(), extremes=None), definition, account),
            id=f"{upper.id}.{number}",
            name=f"{upper.name} (segment {number})",
            value=_value(measurement, "length", account),
            frame=read_frame(definition["DatumReferenceFrameId"], links, account),
            orientation_only=True,
            placeholder_for=None,
        )
        segment = with_zone_data(segment, measurement, links, account)
        segment = with_status(with_extremes(segment, measurement, aspects, account), measurement, account)
        account.close(measurement, definition)
        yield _with_account(segment, account)


def _gauge(aspects: Aspects, account: Account) -> str | None:
    """The name of a device that is no CMM. An item lists those that may be used, and a measurement those that were."""
    planned = account.use(aspects.item["MeasurementDeviceIds"])
    references = list(account.use(aspects.measurement["MeasurementDeviceIds"])) or list(planned)
    devices = [account.attempt("either", "it may not be a CMM's value", each.target, "") for each in references]
    return next((device["Name"].token or device.name for device in devices if device and _is_no_cmm(device)), None)


def _is_no_cmm(device: Node) -> bool:
    """By the element's type: of the schema's devices, all CMMs and no others end in CMM. If it has none, by name."""
    if device.name != "MeasurementDevice":
        return not device.name.endswith("CMM")
    return is_hand_gauge(device["Name"].token)
