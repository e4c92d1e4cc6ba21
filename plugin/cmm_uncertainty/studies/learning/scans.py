"""Each feature's signature, from parts on which it was scanned."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cmm_formats.inspection import FORM_TYPES
from cmm_formats.plain_data import from_table
from cmm_formats.text.decoding import fold

from ...geometry.exchange import zone_width
from ...geometry.pose import Array
from ...model.element import FAILURES, Element, Layout, NotEvaluable
from ...setup.learned import FEWEST_SCANS, Signature
from ...sources.form.model import Surfaces
from ...sources.influences import Influences
from ...sources.signature.choice import SCAN_POINTS
from ...sources.signature.placing import carried
from ...sources.signature.process import Nodes

_SURFACES, _POINTS_COMPARED = 300, 250
_AS_SEEN = ("repeatability", "rounding", "form")


@dataclass(frozen=True, eq=False)
class Scan:
    """What the generic model makes of one scan: the whole surface, without its noise. In mm."""

    part: str
    element: Element
    nodes: Layout
    heights: Array
    heights_u: Array
    #: The logarithms of the form values that the whole feature may have.
    forms: Array
    roughness: float
    #: The RMS of the probe's and the machine's part in the heights.
    instrument: float
    fit_covariance: Array
    characteristics: list[str]


def signatures_of(parts: Iterable[tuple[str, Influences]]) -> tuple[list[Signature], list[str]]:
    """From each part's name and influences: the signatures, and what was passed over."""
    scans: dict[str, list[Scan]] = {}
    notes: list[str] = []
    sparse: dict[str, str] = {}
    for part, influences in parts:
        probed = [e for e in influences.model.elements.values() if not e.bases and e.feature.type != "point"]
        as_seen = Influences(influences.model, replace(influences.conditions, kept=_AS_SEEN), influences.levels)
        uses = Counter(fold(element.feature.name) for element in probed)
        for element in probed:
            name = element.feature.name
            if element.residuals is None or len(element.layout) < SCAN_POINTS:
                sparse.setdefault(fold(name), name)
                continue
            try:
                if uses[fold(name)] > 1:
                    raise NotEvaluable("several features have that name")
                scan = _scan(part, element, as_seen, influences)
            except FAILURES as error:
                notes.append(f"{name} teaches nothing: {error}.")
                continue
            scans.setdefault(fold(name), []).append(scan)
    signatures = [found for group in scans.values() if (found := _signature(group, notes))]
    if names := [name for key, name in sparse.items() if key not in scans]:
        notes.append(f"These have under {SCAN_POINTS} points, and keep the generic model: {', '.join(names)}.")
    return signatures, list(dict.fromkeys(notes))


def _scan(part: str, element: Element, as_seen: Influences, influences: Influences) -> Scan:
    """`as_seen` has the noise and the form alone, so its surfaces keep what probe and machine added."""
    form = as_seen[element.feature.id].form
    if form is None or len(form.layout) <= len(form.probed):
        raise NotEvaluable(f"the model knows no surface between the points of a {element.feature.type}")
    assert element.residuals is not None
    if np.ptp(element.residuals) < 1e-6:
        raise NotEvaluable("its points show no form at all, as nominal points would")
    rng, beyond = np.random.default_rng(17), np.arange(len(form.probed), len(form.layout))
    surfaces, steps = form.surfaces(lambda source: rng, _SURFACES), list(element.shape.surface.steps)
    nodes, heights = form.layout.take(beyond), np.asarray(surfaces.shape[:, beyond], float)
    some = np.sort(rng.permutation(len(element.layout))[:_POINTS_COMPARED])
    places, between = element.layout.take(some), Nodes(nodes.local, element.base.kind)
    smooth = between.at(between.spline(heights.mean(axis=0)[None]), places.local)[0]
    left, errors = (
        each - each @ np.linalg.pinv(places.columns) @ places.columns
        for each in (element.residuals[some] - smooth, _errors(element, some, influences, rng))
    )
    noise = influences.conditions.instrument.repeatability**2 / element.averaged
    # Errors like those that the scan holds are added to it once more, which shows what they did to its form.
    zones = np.log(zone_width(places.columns, element.residuals[some] + np.vstack([0 * left, errors])))
    forms = np.log(_forms(form.layout, surfaces, rng)) - (zones[1:] - zones[0])
    return Scan(
        part, element, nodes, heights.mean(axis=0), heights.std(axis=0), forms, max(left.var() - noise, 0) ** 0.5,
        float(errors.std()), form.steps.covariance[np.ix_(steps, steps)],
        [c.name for c in influences.model.characteristics_of(element.feature.id) if c.type in FORM_TYPES],
    )  # fmt: skip


def _errors(element: Element, some: Array, influences: Influences, rng: np.random.Generator) -> Array:
    """Draws (surfaces, n) of what the shared sources add to the heights of some of the points."""
    normals, probed = element.layout.normals[some] @ element.base.axes[0], influences.probed_points(element, some)
    errors = np.zeros((_SURFACES, len(some)))
    for source in influences.shared.values():
        errors += source.draw(rng, _SURFACES) @ np.einsum("ni,nir->rn", normals, source.displacement(probed))
    return errors


def _forms(layout: Layout, surfaces: Surfaces, rng: np.random.Generator) -> Array:
    """The minimum zone of each surface. One of unknown extent ends anywhere from the least to the most."""
    most = zone_width(layout.columns, surfaces.shape)
    if surfaces.certain is None:
        return most
    least = zone_width(layout.columns[:, : surfaces.certain], surfaces.shape[:, : surfaces.certain])
    return least + rng.random(len(most)) * (most - least)


def _signature(scans: list[Scan], notes: list[str]) -> Signature | None:
    first, name = scans[0], scans[0].element.feature.name
    kept, rows = [], []
    for scan in scans:
        try:
            rows.append(_on_the_nodes_of(first, scan))
            kept.append(scan)
        except FAILURES as error:
            notes.append(f"{name} of {scan.part} was left out: against that of {first.part}, {error}.")
    if len(kept) < FEWEST_SCANS:
        notes.append(f"{name} teaches nothing: one scan cannot show how parts differ.")
        return None
    heights, heights_u = np.array(rows).transpose(1, 0, 2) * 1e3
    values, vectors = np.linalg.eigh(first.fit_covariance)
    base = first.element.base
    table = {
        "name": name,
        "kind": base.kind,
        "origin": _rounded(base.origin[0], 6),
        "axes": _rounded(base.axes[0], 9),
        "sizes": _rounded(base.sizes[0], 6),
        "nodes": _rounded(first.nodes.local, 4),
        "heights_um": _rounded(heights, 3),
        "heights_u_um": _rounded(np.median(heights_u, axis=0), 3),
        "form_um": _rounded(np.exp([scan.forms.mean() for scan in kept]) * 1e3, 4),
        "form_doubt": _rounded(np.mean([scan.forms.std() for scan in kept]), 4),
        "roughness_um": _rounded(np.mean([scan.roughness for scan in kept]) * 1e3, 3),
        "fit_root": _rounded((vectors * np.sqrt(np.maximum(values, 0))).T, 10),
        "instrument_um": _rounded(np.mean([scan.instrument for scan in kept]) * 1e3, 3),
        "characteristics": list(dict.fromkeys(each for scan in kept for each in scan.characteristics)),
    }
    return from_table(Signature, table, name)


def _on_the_nodes_of(first: Scan, scan: Scan) -> Array:
    """The scan's heights and their uncertainty, (2, N)."""
    if scan is first:
        return np.array([scan.heights, scan.heights_u])
    _, places, sign = carried(first.element.base, first.nodes, scan.element)
    own = Nodes(scan.nodes.local, scan.element.base.kind)
    nearest, gaps = own.nearest(places.local)
    if gaps.max() > 1:
        raise NotEvaluable("it was scanned over less of the surface")
    return np.array([sign * own.at(own.spline(scan.heights[None]), places.local)[0], scan.heights_u[nearest]])


def _rounded(values: Any, decimals: int) -> Any:
    return (np.round(values, decimals) + 0.0).tolist()
