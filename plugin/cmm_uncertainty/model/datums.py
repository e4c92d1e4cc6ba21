"""Datum labels matched to features, and those features as the frame solver wants them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cmm_formats.inspection import Datum, Part

from ..geometry.frames import DatumFeature
from ..geometry.pose import Array, Geometry, axes_about, cross, norm, rejected, unit
from ..setup.sections import Names, matches
from .element import Element, NotEvaluable, merged

# Measured directions within this angle of parallel or square are taken to be meant so, in radians.
_SNAP = np.radians(3)
# A feature further than this from its nominal direction is not in the nominal's coordinate system.
_SAME_SYSTEM = np.radians(10)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def features_of(datum: Datum, part: Part, named: Mapping[str, Names]) -> tuple[str, ...]:
    """The ids of a datum's features: by the setup, else the file's link, else by name. Empty if nothing matches."""
    label = re.sub(r"^(datum|dat|bezug)(?=.)", "", _plain(datum.label))
    for key, patterns in named.items():
        if _plain(key) in (label, _plain(datum.label)):
            return tuple(feature.id for feature in part.features if matches(feature.name, patterns))
    linked = datum.features or next((d.features for d in part.datums if d.label == datum.label and d.features), ())
    if linked:
        return linked
    spellings = (_plain(datum.label), label, f"datum{label}", f"dat{label}", f"{label}datum", f"bezug{label}")
    for spelling in spellings:
        if found := tuple(feature.id for feature in part.features if _plain(feature.name) == spelling):
            return found
    members = [features_of(Datum(each), part, named) for each in datum.label.split("-")] if "-" in datum.label else []
    return tuple(fid for member in members for fid in member) if all(members) else ()


def nominal_of(element: Element) -> Geometry | None:
    """The nominal feature, with its axes pointing as the measured one's do. None if the file has no nominal place."""
    shape, base = element.feature.nominal, element.base
    if shape is None or shape.location is None:
        return None
    direction = base.direction if shape.direction is None else np.array([shape.direction])
    x = np.array([shape.secondary]) if shape.secondary is not None and element.shape.name == "slot" else base.axes[:, 0]
    if base.kind not in ("sphere", "point"):
        if norm(cross(direction, base.direction))[0] > np.sin(_SAME_SYSTEM):
            raise NotEvaluable(f"{element.feature.name} and its nominal are not in one coordinate system")
        direction = direction * np.sign(direction @ base.direction[0])
        x = x * (1 if x[0] @ base.axes[0, 0] >= 0 else -1)
    filled = merged(shape, element.feature.actual)
    given = [getattr(filled, name) for name in element.shape.sizes]
    sizes = [base.sizes[0, index] if size is None else size for index, size in enumerate(given)]
    return Geometry(base.kind, np.array([shape.location]), axes_about(direction, x), np.array([[*sizes, 0, 0][:2]]))


def datum_features(datums: Sequence[Sequence[Element]], as_measured: bool) -> list[list[DatumFeature]]:
    """Each datum's features with their ideal counterparts: the nominals if all have one, else the measured features."""
    elements = [element for members in datums for element in members]
    if as_measured:
        ideals = [element.base for element in elements]
    else:
        nominals = [nominal for element in elements if (nominal := nominal_of(element)) is not None]
        ideals = nominals if len(nominals) == len(elements) else _idealised(datums)
    remaining = iter(ideals)
    return [[_held(e, next(remaining), index == 0) for e in members] for index, members in enumerate(datums)]


def _idealised(datums: Sequence[Sequence[Element]]) -> list[Geometry]:
    """The measured features, made exactly coaxial, parallel or square where they nearly are."""
    ideals: list[Geometry] = []
    earlier: list[Array] = []
    for members in datums:
        bases = [_snapped(base, earlier) for base in _common([element.base for element in members])]
        ideals += bases
        earlier.append(bases[0].direction[0])
    return ideals


def _common(bases: list[Geometry]) -> list[Geometry]:
    """Coaxial or coplanar features of one datum, put on one axis or plane."""
    first, origins = bases[0], np.array([base.origin[0] for base in bases])
    if len(bases) < 2 or first.kind in ("point", "sphere"):
        return bases
    span = unit(origins[-1] - origins[0])
    if first.kind == "plane" and np.ptp(origins @ first.direction[0]) < 0.1:
        lifts = (origins - first.origin) @ first.direction[0]
        return [
            replace(b, origin=b.origin - h * first.direction, axes=first.axes)
            for b, h in zip(bases, lifts, strict=True)
        ]
    if first.kind != "plane" and norm(cross(span, first.direction[0])) < _SNAP and span.any():
        return [replace(base, axes=axes_about(span[None] * np.sign(base.direction @ span))) for base in bases]
    return bases


def _snapped(base: Geometry, earlier: Sequence[Array]) -> Geometry:
    direction = base.direction[0]
    for other in earlier:
        if norm(cross(direction, other)) < _SNAP:
            direction = other * np.sign(direction @ other)
            break
        if abs(direction @ other) < _SNAP:
            direction = unit(rejected(direction, other))
    return replace(base, axes=axes_about(direction[None], base.axes[:, 0]))


def _held(element: Element, ideal: Geometry, primary: bool) -> DatumFeature:
    local, x, y, z = element.layout.local, *np.eye(3)
    spread = np.maximum(np.sqrt((local**2).mean(axis=0)), 1e-3)
    role = element.shape.derived
    if role == "plane":
        variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(local[:, :2].T, bias=True)))
        arms = np.column_stack([directions.T * np.sqrt(2 * np.maximum(variances, 1e-6))[:, None], np.zeros(2)])
        handles, held = np.vstack([arms, -arms]), (2,)
        return DatumFeature(ideal, handles, held, element.outward)
    if role == "axis":
        on_face = element.base.kind == "line" and element.sided and not primary and not element.bases
        return DatumFeature(ideal, np.array([z, -z]) * spread[2], (0,) if on_face else (0, 1), element.outward)
    if element.shape.name == "slot":
        return DatumFeature(ideal, np.array([x, -x]) * spread[0], (1,), element.outward)
    on_face = element.base.kind == "point" and element.sided and not element.bases
    return DatumFeature(
        ideal, 0 * y[None], (2,) if on_face else (0, 1) if role == "centre" else (0, 1, 2), element.outward
    )
