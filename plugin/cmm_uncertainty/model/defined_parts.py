"""Applies the setup's features and characteristics to an inspection."""

from __future__ import annotations

import dataclasses
import graphlib
from collections.abc import Sequence

from cmm_formats.attach import linked, only_named
from cmm_formats.errors import InputError, suggestion
from cmm_formats.inspection import Construction, Feature, Inspection, Part, PointSet
from cmm_formats.reading.identity import Ids
from cmm_formats.reading.vectors import joined
from cmm_formats.text.decoding import fold

from ..setup.definitions import CharacteristicDefinition, FeatureDefinition


def define(
    inspection: Inspection,
    features: Sequence[FeatureDefinition] = (),
    characteristics: Sequence[CharacteristicDefinition] = (),
) -> Inspection:
    """Apply the definitions to every part. A name that a part lacks is an InputError."""
    if not features and not characteristics:
        return inspection
    try:
        parts = tuple(_defined_part(part, features, characteristics) for part in inspection.parts)
    except InputError as error:
        error.file = error.file or (str(inspection.path) if inspection.path else None)
        raise
    return dataclasses.replace(inspection, parts=parts)


def _defined_part(
    part: Part, features: Sequence[FeatureDefinition], characteristics: Sequence[CharacteristicDefinition]
) -> Part:
    """The part with the defined features made or completed, and the defined characteristics added."""
    _refuse_repeats([definition.name for definition in features], "feature")
    _refuse_repeats([definition.name for definition in characteristics], "characteristic")
    part = _with_features(part, features)
    names, ids, added = _Names(part.features), Ids(), []
    for result in part.characteristics:
        ids.new(result.id)
    for number, definition in enumerate(characteristics, 1):
        place = f"characteristic[{number}].features"
        found = [names.find(name, place) for name in definition.feature_names]
        for feature in found:
            if feature.type == "other":
                remedy = f'Add a [[feature]] with name = "{feature.name}" and its type.'
                raise InputError(f"the type of '{feature.name}' is not known", place=place, remedy=remedy)
        added.append(definition.characteristic(ids.new(definition.name), tuple(feature.id for feature in found)))
    return dataclasses.replace(part, characteristics=(*part.characteristics, *added))


class _Names:
    """Finds a feature by its name, whatever the case; or by its id, where names repeat."""

    def __init__(self, features: Sequence[Feature]) -> None:
        self._features = features
        self._by_id = {feature.id: feature for feature in features}
        self._by_name: dict[str, list[Feature]] = {}
        for feature in features:
            self._by_name.setdefault(fold(feature.name), []).append(feature)

    def get(self, name: str, place: str) -> Feature | None:
        found = self._by_name.get(fold(name), [])
        if len(found) > 1 and name not in self._by_id:
            remedy = f"Write one of their ids: {', '.join(feature.id for feature in found[:10])}."
            raise InputError(f"{len(found)} features are named '{name}'", place=place, remedy=remedy)
        return found[0] if len(found) == 1 else self._by_id.get(name)

    def find(self, name: str, place: str) -> Feature:
        if feature := self.get(name, place):
            return feature
        raise self.unknown(name, place)

    def unknown(self, name: str, place: str, advice: str = "") -> InputError:
        remedy = suggestion(name, (feature.name for feature in self._features))
        return InputError(f"there is no feature '{name}'", place=place, remedy=f"{remedy} {advice}".strip())


def _refuse_repeats(names: list[str], table: str) -> None:
    seen = set()
    for number, name in enumerate(names, 1):
        if fold(name) in seen:
            raise InputError(f"'{name}' is defined twice", place=f"{table}[{number}].name", remedy="Rename one.")
        seen.add(fold(name))


def _with_features(part: Part, definitions: Sequence[FeatureDefinition]) -> Part:
    in_file = [*part.features, *only_named(part)]
    names, ids = _Names(in_file), Ids()
    for feature in in_file:
        ids.new(feature.id)
    defined: list[Feature] = []
    sources: set[str] = set()
    for number, definition in enumerate(definitions, 1):
        place = f"feature[{number}]"
        own = names.get(definition.name, f"{place}.name")
        taken = _sources(definition, own, names, part, place)
        if own is None and not (taken or definition.bases or definition.location):
            raise names.unknown(definition.name, f"{place}.name", "A new feature needs points, bases or a location.")
        feature = own or Feature(ids.new(definition.name), definition.name, "other")
        defined.append(_completed(feature, definition, taken, place))
        sources |= {source.id for source in taken}
    # A bare list of points that has been shared out among features is not itself one.
    features = {f.id: f for f in part.features if not (f.id in sources and f.type == "other" and not _is_used(f, part))}
    features |= {feature.id: feature for feature in defined}
    names = _Names(list(features.values()))
    for number, (definition, feature) in enumerate(zip(definitions, defined, strict=True), 1):
        if definition.bases:
            bases = tuple(names.find(name, f"feature[{number}].bases").id for name in definition.bases)
            construction = Construction(definition.construction or "best-fit", bases, definition.offset or 0.0)
            features[feature.id] = dataclasses.replace(feature, construction=construction)
    if any(definition.bases for definition in definitions):
        _refuse_circles(features)
    usable = (
        f for f in features.values() if f.points is not None or f.construction or (f.nominal and f.nominal.location)
    )
    return linked(dataclasses.replace(part, features=tuple(features.values())), usable)


def _is_used(feature: Feature, part: Part) -> bool:
    return any(feature.id in user.features for user in part.characteristics) or any(
        feature.id in datum.features for datum in part.datums
    )


def _sources(
    definition: FeatureDefinition, own: Feature | None, names: _Names, part: Part, place: str
) -> list[Feature]:
    """The features whose points a definition takes."""
    if definition.points is not None:
        listed = (definition.points,) if isinstance(definition.points, str) else definition.points
        found = [names.find(name, f"{place}.points") for name in listed]
    elif definition.rows is None:
        return []
    elif own is not None and own.points is not None:
        found = [own]
    else:
        found = [feature for feature in part.features if feature.points is not None]
        if len(found) != 1:
            problem = f"the file has {len(found)} features with points"
            raise InputError(problem, place=f"{place}.rows", remedy="Say whose rows are meant, with 'points'.")
    for feature in found:
        if feature.points is None:
            raise InputError(f"'{feature.name}' has no points", place=f"{place}.points", remedy="Name one that has.")
    return found


def _completed(feature: Feature, definition: FeatureDefinition, sources: list[Feature], place: str) -> Feature:
    kind = definition.type or feature.type
    if kind == "other":
        raise InputError(f"the type of '{definition.name}' is not known", place=place, remedy="Add the key 'type'.")
    if feature.type not in ("other", kind) and (feature.actual or feature.nominal):
        remedy = f'Give the {kind} a name of its own, with points = "{feature.name}".'
        raise InputError(f"the file has '{feature.name}' as a {feature.type}", place=f"{place}.type", remedy=remedy)
    if definition.bases and feature.points is not None:
        remedy = "Give the constructed feature a name of its own."
        raise InputError(f"'{feature.name}' has probed points", place=f"{place}.bases", remedy=remedy)
    sets = [source.points for source in sources if source.points is not None]
    return dataclasses.replace(
        feature,
        type=kind,
        nominal=definition.nominal(feature.nominal),
        internal=feature.internal if definition.internal is None else definition.internal,
        partial=feature.partial if definition.partial is None else definition.partial,
        round_ends=feature.round_ends if definition.round_ends is None else definition.round_ends,
        threaded=feature.threaded if definition.threaded is None else definition.threaded,
        criterion=definition.criterion or feature.criterion,
        points=_selected(sets, definition.rows, place) if sets else feature.points,
        whole_set=None if sets else feature.whole_set,
    )


def _selected(sets: list[PointSet], rows: tuple[int, int] | None, place: str) -> PointSet:
    """The sets end to end, and of these the rows that are asked for."""
    total = sum(map(len, sets))
    first, last = rows or (1, total)
    if last > total:
        raise InputError(f"ends at {last}, and there are {total} points", place=f"{place}.rows", remedy="Correct it.")
    if len({points.uncertainties is None for points in sets}) > 1:
        remedy = "Give uncertainties for all of them, or for none."
        raise InputError("only some of these points have uncertainties", place=f"{place}.points", remedy=remedy)
    whole = joined(sets, [])
    by_point = {name: each for name, each in vars(whole).items() if name != "resolution" and each is not None}
    return dataclasses.replace(whole, **{name: each[first - 1 : last] for name, each in by_point.items()})


def _refuse_circles(features: dict[str, Feature]) -> None:
    graph = {id: feature.construction.bases for id, feature in features.items() if feature.construction}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        circle = " → ".join(features[id].name for id in error.args[1])
        problem = f"features are constructed from each other: {circle}"
        raise InputError(problem, place="feature", remedy="Correct their bases.") from None
