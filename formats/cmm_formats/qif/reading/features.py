"""One Feature for each feature measurement, or for each feature of a plan."""

from __future__ import annotations

import contextlib
import graphlib
import math
from collections import Counter
from dataclasses import replace

from ...findings import Finding, Quantity
from ...inspection import Construction, Criterion, Feature
from ...reading import vectors
from ..vocabulary import CONSTRUCTION_METHODS, CRITERIA, FEATURE_TYPES, hyphenated
from .links import Aspects, Links
from .nodes import ABSENT, Node, attempt, in_sequence
from .points import PartPoints, nominal_points, paired_nominal_points
from .shapes import read_shapes

# A location that is another feature's to the last digit, and is this far (mm) off its own nominal, is a stale copy.
_STALE_DISTANCE = 1.0
#: The bases that come last, whatever the file's order.
_SECOND_BASES = ("ProjectionPlane", "PointFeature")


def read_feature(key: str, aspects: Aspects, links: Links, part_points: PartPoints) -> Feature:
    measurement, definition, notes = aspects.measurement, aspects.definition, list(aspects.broken_links)
    tapered = definition.first("TaperAngle", "DraftAngle").text.strip("0.")
    feature_type = "other" if tapered else FEATURE_TYPES.get(aspects.kind, "other")
    if feature_type == "other":
        notes.append(f"Features of the kind '{hyphenated(aspects.kind)}' are not modelled.")
    is_set = bool(aspects.item["DeterminationMode/Set"])
    if is_set:
        notes.append("This feature was set to its nominal, not measured.")
    construction = _construction(aspects, links, notes)
    points, whole_set = part_points.probed(measurement, notes)
    chord = None if points is None else vectors.unit(vectors.vector(points.xyz[-1] - points.xyz[0]))
    nominal, actual = read_shapes(aspects, chord, notes)
    if feature_type == "point" and points is None and actual and not (construction or is_set):
        points = part_points.stray(measurement, actual.location, notes)
    outcome = "the nominal points are not used"
    if feature_type == "freeform" and points is not None:
        planned = attempt(notes, outcome, paired_nominal_points, aspects, len(points), notes)
    else:
        planned = attempt(notes, outcome, nominal_points, aspects, notes)
    short_of_a_turn = nominal is not None and nominal.sweep is not None and nominal.sweep < 2 * math.pi - 1e-6
    return Feature(
        id=key,
        name=aspects.name(key),
        type=feature_type,
        nominal=nominal,
        actual=actual,
        internal={"INTERNAL": True, "EXTERNAL": False}.get(definition["InternalExternal"].text),
        partial=feature_type != "other" and (aspects.kind.endswith(("Arc", "Segment")) or short_of_a_turn),
        round_ends=aspects.kind.startswith("Elongated") or definition["EndType/SlotEndEnum"].text == "ROUND",
        points=points,
        whole_set=whole_set,
        nominal_points=planned,
        form=attempt(notes, "it is not used", _form, measurement["Form"]),
        criterion=read_criterion(aspects, notes),
        construction=construction,
        notes=tuple(dict.fromkeys(notes)),
    )


def read_criterion(aspects: Aspects, notes: list[str]) -> Criterion | None:
    """The substitute feature algorithm of a feature or characteristic."""
    algorithm = aspects.first("SubstituteFeatureAlgorithm")
    choice = next((child for child in algorithm if child.name != "Attributes"), algorithm)
    word = choice.token
    if choice.name.endswith("Id"):
        word = (attempt(notes, "the criterion is unknown", choice.target, "Algorithm") or ABSENT)["Name"].token
    key = "".join(filter(str.isalpha, word)).upper()
    if key not in (*CRITERIA, "", "DEFAULT", "UNDEFINED"):
        notes.append(choice.remark(f"names the fit '{word}', which is not modelled."))
    return CRITERIA.get(key)


def without_stale_locations(features: list[Feature]) -> list[Feature]:
    """Some writers leave the last feature's Location in a constructed one that names no bases."""
    counts = Counter(feature.actual.location for feature in features if feature.actual)
    repaired = []
    for feature in features:
        actual, nominal, construction = feature.actual, feature.nominal, feature.construction
        unexplained = construction is not None and not construction.bases
        if actual and actual.location and unexplained and counts[actual.location] > 1 and nominal and nominal.location:
            direction = None if feature.type == "slot" else nominal.direction
            distance = vectors.distance(feature.type, actual.location, nominal.location, direction)
            if distance > _STALE_DISTANCE:
                note = Finding("qif-stale-location", distance=Quantity(distance))
                feature = replace(feature, actual=replace(actual, location=None), notes=(*feature.notes, note))
        repaired.append(feature)
    return repaired


def without_cycles(features: list[Feature]) -> list[Feature]:
    """Constructions that lead back to themselves or to no feature, and those built on them, lose their bases."""
    bases = {f.id: f.construction.bases if f.construction else () for f in features}
    sorter, waiting = graphlib.TopologicalSorter(bases), set(bases)
    with contextlib.suppress(graphlib.CycleError):  # The sorter still gives all that no cycle holds up.
        sorter.prepare()
    while ready := waiting.intersection(sorter.get_ready()):
        sorter.done(*ready)
        waiting -= ready
    note = "Its construction rests on a circular or dangling reference, so its bases are not used."
    return [
        replace(f, construction=Construction("unknown"), notes=(*f.notes, note)) if f.id in waiting else f
        for f in features
    ]


def _form(node: Node) -> float | None:
    form = node.length()
    if form is not None and form < 0:
        raise node.flaw("is negative")
    return form


def _construction(aspects: Aspects, links: Links, notes: list[str]) -> Construction | None:
    unknown = "how the feature was constructed is unknown"
    if members := list(aspects.nominal["FeatureNominalIds"]):
        bases = attempt(notes, "the members of the group are unknown", links.features, members)
        return Construction("best-fit", bases) if bases else Construction("unknown")
    details = aspects.item["DeterminationMode/Checked/CheckDetails"]
    constructed = details["Constructed"] if details else aspects.nominal["Constructed"]
    if not constructed:
        return None
    method = next((child for child in constructed if child.name != "NominalsCalculated"), None)
    if method is None:
        notes.append("This feature was constructed, and the file does not say from what.")
        return Construction("unknown")
    return attempt(notes, unknown, _method, method, links) or Construction("unknown")


def _method(method: Node, links: Links) -> Construction:
    if method.name not in CONSTRUCTION_METHODS:
        raise method.flaw("is a construction that is not modelled")
    bases = in_sequence([child for child in method if child["FeatureId"]])
    bases.sort(key=lambda base: base.name in _SECOND_BASES)
    if not bases:
        raise method.flaw("names no base feature")
    if any(base["ReferencedComponent"].text == "NOMINAL" for base in bases):
        raise method.flaw("uses the nominal of a feature, which is not modelled")
    features = links.features(base["FeatureId"] for base in bases)
    return Construction(CONSTRUCTION_METHODS[method.name], features, method["Offset"].length() or 0.0)
