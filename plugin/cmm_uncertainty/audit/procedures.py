"""The standard ways to read a characteristic, likeliest first, and each one in words."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from cmm_formats.inspection import FORM_TYPES, RUNOUT_TYPES, SIZE_TYPES, STATISTICS, Characteristic

from ..characteristics import FAMILIES
from ..characteristics.profile import CONVENTIONS, POINT_CONVENTIONS
from ..characteristics.span import is_a_probed_face
from ..core.checks import Procedure
from ..model.part import PartModel

_CRITERIA = ("least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed", "tangent")
# The more procedures are tried, the likelier one matches by chance. No more than this many things are varied at once.
_MOST_CHANGES = 3
_SPANS = {
    "whole": "over its whole extent",
    "probed": "over the probed extent",
    "middle": "at the middle of its points",
    "reported": "at the reported point",
    "surface": "at its points",
    "median": "at its median points",
}
STATISTIC_NAMES = {
    "SX": "greatest two-point size",
    "SN": "least two-point size",
    "SA": "mean two-point size",
    "SM": "median two-point size",
    "SD": "mid-range of two-point sizes",
    "SR": "range of two-point sizes",
    "SQ": "standard deviation of two-point sizes",
    "E": "mating envelope",
}

Groups = dict[Hashable, tuple[Characteristic, ...]]
# For each model's lists of rows with one control frame: their ids, and their groups by name and by nominal size.
# Each row asks, so without this the time would grow with the square of their number.
_CALLOUTS: WeakKeyDictionary[PartModel, dict[int, tuple[set[str], Groups, Groups]]] = WeakKeyDictionary()


def procedures(given: Characteristic, model: PartModel) -> Iterator[Procedure]:
    """The default procedure, then those that differ from it in one way, in two, and so on."""
    options, names = _options(given, model), FAMILIES[given.type].options
    has_play, seen = any(datum.modifier for datum in given.frame.datums), set()
    places = sorted(itertools.product(*(range(len(options[name])) for name in names)), key=lambda p: sum(map(bool, p)))
    for place in places:
        if sum(map(bool, place)) <= _MOST_CHANGES:
            found = replace(
                Procedure(), **{name: options[name][index] for name, index in zip(names, place, strict=True)}
            )
            if (found := _without_the_idle(found, has_play)) not in seen:
                seen.add(found)
                yield found


def described(given: Characteristic, procedure: Procedure, model: PartModel) -> str:
    kind, options = given.type, FAMILIES[given.type].options
    if procedure.statistic:
        return STATISTIC_NAMES[procedure.statistic]
    words = [procedure.reference if kind in FORM_TYPES else procedure.criterion]
    words = words if {"criterion", "reference"} & set(options) else []
    elements = [model.element(fid) for fid in model.members(given.features)]
    if procedure.length:
        words.append(f"over {procedure.length:.3g} mm")
    elif "span" in options and any(len(element.corners) > 1 for element in elements):
        words.append(_SPANS[procedure.span])
    if "datums" in options:
        words.append(f"{procedure.datums} datums" if any(model.datum_ids(given.frame)) else "as aligned")
    if kind.endswith("-profile") and procedure.choice:
        words.append((POINT_CONVENTIONS if kind == "point-profile" else CONVENTIONS)[procedure.choice])
    extras = {
        "least-squares best fit" if procedure.fit == "least-squares" else "best fit": procedure.best_fit,
        "datum shift": procedure.shift,
        f"as one of {len(procedure.fellows)} that move together": procedure.fellows,
        "against the CAD mesh": procedure.cad,
        "per unit": procedure.per_unit,
        "of one feature only": procedure.choice and kind in FORM_TYPES | RUNOUT_TYPES,
        "whichever side it lies on": not procedure.sided,
    }
    return ", ".join(words + [name for name, used in extras.items() if used])


def fellows_of(given: Characteristic, model: PartModel) -> tuple[tuple[Characteristic, ...], bool]:
    """The rows that may report one callout with this one, and whether the file says so by giving them one name."""
    if FAMILIES[given.type].zones is None:
        return (), False
    alike = model.called_out_like(given)
    if not alike:
        return (), False
    known, key = _CALLOUTS.setdefault(model, {}), id(alike)
    if key not in known:
        rows = [row for row in alike if row.features and row.placeholder_for is None]
        by_name, by_sizes = _groups(rows, lambda row: row.name), _groups(rows, lambda row: _nominal_sizes(row, model))
        known[key] = {row.id for row in rows}, by_name, by_sizes
    ids, by_name, by_sizes = known[key]
    if given.id not in ids:
        return (), False
    if given.name in by_name:
        return by_name[given.name], True
    may_be = given.type == "position" or any(datum.modifier for datum in given.frame.datums)
    return by_sizes.get(_nominal_sizes(given, model), ()) if may_be else (), False


def _groups(rows: list[Characteristic], key: Callable[[Characteristic], Hashable]) -> Groups:
    """The rows of each key, where they are not all of the same features."""
    groups: dict[Hashable, list[Characteristic]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return {each: tuple(group) for each, group in groups.items() if len({row.features for row in group}) > 1}


def can_fit(given: Characteristic, model: PartModel, fellows: tuple[Characteristic, ...]) -> bool:
    """Whether its datums leave something free that a best fit may use."""
    if "best_fit" not in FAMILIES[given.type].options:
        return False
    datums = model.datum_ids(given.frame)
    if given.orientation_only or (datums and all(datums)):
        return given.orientation_only or len(model.plan(datums).free) > 0
    # A single feature that is fitted freely always lands on its nominal, which checks nothing.
    is_pattern = bool(fellows) or len(model.members(given.features)) > 1
    return any(datums) or is_pattern or given.type.endswith("e-profile")


def _nominal_sizes(row: Characteristic, model: PartModel) -> frozenset[object]:
    features = (model.features.get(fid) for fid in model.members(row.features))
    return frozenset(f and (f.type, *((f.nominal.diameter, f.nominal.width) if f.nominal else ())) for f in features)


def _without_the_idle(procedure: Procedure, has_play: bool) -> Procedure:
    """With the default for each option that makes no difference beside the others."""
    if procedure.statistic:
        return replace(procedure, criterion="least-squares")
    fellows = procedure.fellows if procedure.best_fit or has_play else ()
    is_used = procedure.best_fit or (procedure.shift and procedure.fit == "gauge")
    return replace(
        procedure,
        fellows=fellows,
        repeats_worst=procedure.repeats_worst and bool(fellows),
        fit=procedure.fit if is_used else "minimax",
    )


def _statistics(given: Characteristic, probed: bool) -> list[str | None]:
    """What a size with these modifiers may have been reported as. None is the fit's size."""
    asked, open_to_doubt = set(given.size_modifiers), probed and not given.compute
    if named := sorted(asked & STATISTICS):
        return [*named, *[None] * open_to_doubt]
    return [None, "SN", "SX", "SA", "SM", "SD"] if open_to_doubt and asked & {"LP", "E"} else [None]


def _options(given: Characteristic, model: PartModel) -> dict[str, list[Any]]:
    strategy, datums = model.strategy, model.datum_ids(given.frame)
    elements = [model.element(fid) for fid in model.members(given.features)]
    probed = all(element.basis == "points" and element.base.kind != "point" for element in elements)
    refittable = any(element.basis == "points" and element.base.kind != "point" for element in elements)
    named = given.criterion or next((e.feature.criterion for e in elements if e.feature.criterion), None)
    criteria = [named or "least-squares", *(_CRITERIA if refittable else ())]
    if strategy.size_criterion != "auto" and given.type in SIZE_TYPES:
        criteria = [strategy.size_criterion]
    datums_probed = any(model.elements[fid].basis == "points" for fids in datums for fid in fids)
    association = strategy.datum_association
    associations = ["least-squares", "tangent"][: 1 + datums_probed] if association == "auto" else [association]
    guessed = probed and not all(element.region.stated for element in elements)
    is_face = given.type == "position" and all(map(is_a_probed_face, elements))
    fellows, is_stated = fellows_of(given, model)
    is_pattern, is_profile = bool(fellows) or len(elements) > 1, given.type.endswith("e-profile")
    is_located = any(datums) and (len(elements) > 1 or given.type == "position")
    fitted_first = given.orientation_only or (given.compute and (is_profile or is_located))
    joined_first = is_stated or (given.orientation_only and not given.compute)
    unit, has_whole = given.per_unit is not None, bool(given.limits and not given.extremes)
    shifts = [given.compute, not given.compute]
    with_cad = model.cad is not None
    options: dict[str, list[Any]] = {
        "criterion": criteria,
        "reference": [given.criterion or "minimum-zone", *(_CRITERIA[:4] if probed else ())],
        "datums": associations,
        "span": [
            "probed" if guessed else "whole",
            "whole",
            *["probed"] * probed,
            "reported",
            "middle",
            *["surface"] * is_face,
        ],
        "best_fit": [bool(fitted_first), not fitted_first] if can_fit(given, model, fellows) else [False],
        "fellows": [fellows, ()] if joined_first else [(), fellows],
        "repeats_worst": [False, bool(fellows)],
        "fit": [
            "minimax",
            *["least-squares"] * is_pattern,
            *["gauge"] * (is_pattern and bool(given.modifier)),
        ],
        "statistic": _statistics(given, probed),
        "per_unit": [not has_whole, has_whole] if unit else [False],
        "sided": [True, given.compute or (given.type in SIZE_TYPES and len(elements) != 2)],
        "shift": shifts if any(datum.modifier for datum in given.frame.datums) else [False],
        "cad": [True, False] if with_cad else [False],
    }
    # Hashing would visit each of the fellows, and they can be thousands.
    return {
        name: [each for at, each in enumerate(values) if each not in values[:at]] for name, values in options.items()
    }
