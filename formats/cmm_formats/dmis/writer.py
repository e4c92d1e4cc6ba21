"""Writes an inspection as DMIS output, at full precision and with its points."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from ..inspection import Feature, Inspection, Part, PointSet, Shape
from ..reading.identity import Ids
from .algorithms import CRITERIA, clauses_of
from .features import METHODS
from .runs import IDENTIFIERS
from .shapes import FEATURE_TYPES
from .written_tolerances import bare_result, numbers, tolerance_lines

# Of several words for one type, the first is written.
_WORDS = {kind: word for word, kind in reversed(FEATURE_TYPES.items())} | {"other": "OBJECT"}
_ALGORITHMS = {criterion: word for word, criterion in CRITERIA.items()}


def to_dmis(inspection: Inspection) -> str:
    """One run for each part. What DMIS cannot hold is named in a `$$ not written` comment."""
    is_whole = not (inspection.unread or inspection.cut_off)
    lines = [line for part in inspection.parts for line in _run(part, inspection.title)]
    if lines and not is_whole:
        lines[-1] = "$$ not written: ENDFIL, since results of the source are missing"
    return "".join(f"{line}\n" for line in lines)


def _run(part: Part, title: str | None) -> Iterator[str]:
    yield f"FILNAM/{_quoted(title or '')},05.3"
    yield "UNITS/MM,ANGDEC"
    if part.serial:
        yield f"PS(SERIAL)=PARTSN/{_quoted(part.serial)}"
    for word, (label, name) in IDENTIFIERS.items():
        if text := getattr(part.identity, name, None):
            yield f"{label}({name.upper()})={word}/{_quoted(text)}"
    for name, label in (("name", "part name"), ("drawing", "drawing"), ("order", "order")):
        if text := getattr(part.identity, name):
            yield f"Q({name.upper()})=QISDEF/{_quoted(label)},{_quoted(text)}"
    if part.measured_at:
        yield f"DATE={part.measured_at[:10].replace('-', '/')}"
        yield from [f"TIME={part.measured_at[11:19]}"] if part.measured_at[11:] else []
    if part.part_temperature is not None or part.scale_temperatures:
        yield "$$ not written: temperatures"
    feature_ids, tolerance_ids = Ids(), Ids()
    labels = {feature.id: _label(feature.name, feature_ids) for feature in part.features}
    framed = [datum for result in part.characteristics for datum in result.frame.datums]
    aligned = part.alignment.datums if part.alignment else ()
    datums = {datum.label: datum.features for datum in (*aligned, *framed, *part.datums) if datum.features}
    for label, ids in datums.items():
        yield f"DATDEF/{','.join(f'FA({labels[id]})' for id in ids)},DAT({label})"
    if aligned:
        yield f"D(PART)=DATSET/{','.join(f'DAT({datum.label})' for datum in aligned)}"
    for feature in part.features:
        yield from _feature(feature, labels)
    by_id = {feature.id: feature for feature in part.features}
    for result in part.characteristics:
        label = _label(result.name, tolerance_ids)
        lines = tolerance_lines(result, label, [by_id[id] for id in result.features])
        if not lines[0].startswith("$$"):
            yield f"OUTPUT/{''.join(f'FA({labels[id]}),' for id in result.features)}TA({label})"
        yield from lines
    if part.status == "invalid" or (part.status == "fail" and all(r.status != "fail" for r in part.characteristics)):
        label = tolerance_ids.new("PART")
        yield f"OUTPUT/TA({label})"
        yield bare_result(label, ",OUTOL" if part.status == "fail" else ",INVALID")
    yield "ENDFIL"


def _quoted(text: str) -> str:
    return "'" + " ".join(text.split()).replace("'", "''") + "'"


def _label(name: str, ids: Ids) -> str:
    return ids.new(re.sub(r"[()\[\]$=',\s]+", lambda found: " " if found[0] == " " else "_", name.strip()) or "_")


def _feature(feature: Feature, labels: dict[str, str]) -> Iterator[str]:
    label, word = labels[feature.id], _WORDS[feature.type]
    bases = [labels[id] for id in feature.construction.bases] if feature.construction else []
    algorithm = _ALGORITHMS.get(feature.criterion) if feature.criterion else None
    clauses = ",UNREAD" if feature.unread else clauses_of(feature.filter)
    if algorithm or clauses:
        yield f"GEOALG/{word},{algorithm or 'DEFALT'}{clauses}"
    if feature.criterion and not algorithm:
        yield f"$$ not written: the {feature.criterion} criterion of {label}"
    shapes = [shape for shape in (feature.nominal, feature.actual) if shape]
    if any(shape.boundary or (feature.type != "circle" and shape.sweep) for shape in shapes) or (
        feature.type == "cone" and any(shape.length for shape in shapes)
    ):
        yield f"$$ not written: the extent of {label}"
    if feature.type in ("pattern", "freeform", "other"):
        yield ",".join([f"FA({label})=FEAT/{word}", *(f"FA({base})" for base in bases if feature.type == "pattern")])
    else:
        for kind, shape in (("F", feature.nominal), ("FA", feature.actual)):
            if shape is not None:
                yield f"{kind}({label})=FEAT/{_geometry(feature, shape)}"
        if feature.nominal is feature.actual is None:
            yield f"FA({label})=FEAT/{_geometry(feature, Shape())}"
        if feature.construction:
            yield _construction(feature, label, bases)
    if feature.nominal_points is not None or (feature.n_points and feature.points is None):
        planned = feature.nominal_points
        yield f"MEAS/{word},F({label}),{feature.n_points if planned is None else len(planned)}"
        yield from (f"PTMEAS/CART,{row}" for row in (_rows(planned) if planned is not None else ()))
        yield "ENDMES"
    if algorithm or clauses:
        yield f"GEOALG/{word},DEFALT{',ELIMINATE,OFF' if clauses else ''}"
    if feature.points is not None:
        yield from _points(feature.points, label, word)


def _geometry(feature: Feature, shape: Shape) -> str:
    side = {True: "INNER,", False: "OUTER,", None: ""}[feature.internal]
    place, direction, secondary = (
        vector or (None,) * 3 for vector in (shape.location, shape.direction, shape.secondary)
    )
    kind = feature.type
    if kind == "line" and shape.length and shape.location and shape.direction:
        end = np.add(shape.location, np.multiply(shape.length, shape.direction))
        return f"LINE,BND,CART,{numbers(*place, *end, *secondary)}"
    if kind == "line":
        return f"LINE,UNBND,CART,{numbers(*place, *direction, *secondary)}"
    if kind == "circle" and feature.partial:
        radius, sweep = shape.diameter and shape.diameter / 2, shape.sweep and math.degrees(shape.sweep)
        return f"ARC,{side}CART,{numbers(*place, *direction, radius, 0, sweep, *secondary)}"
    if kind == "sphere":
        return f"SPHERE,{side}CART,{numbers(*place, shape.diameter)}"
    if kind == "cone":
        if shape.location and shape.direction and shape.angle and shape.diameter is not None:
            to_apex = shape.diameter / 2 / math.tan(shape.angle / 2)
            place = tuple(np.subtract(shape.location, np.multiply(to_apex, shape.direction)))
        else:
            place = (None,) * 3
        return f"CONE,{side}CART,{numbers(*place, *direction, shape.angle and math.degrees(shape.angle))}"
    options, sizes = {
        "circle": (side, (shape.diameter,)),
        "cylinder": (side, (shape.diameter, shape.length)),
        "torus": (side, (shape.diameter, shape.minor_diameter)),
        "slot": (side + ("ROUND," if feature.round_ends else "FLAT,"), (*secondary, shape.length, shape.width)),
        "parallel-planes": (side + "MIDPL,", (shape.width,)),
    }.get(kind, ("", ()))
    return f"{_WORDS[kind]},{options}CART,{numbers(*place, *direction, *sizes)}"


def _construction(feature: Feature, label: str, bases: list[str]) -> str:
    assert feature.construction is not None
    words = [word for word, method in METHODS.items() if method == feature.construction.method]
    if not words:
        return f"$$ not written: the construction of {label}"
    ending = {"point": "PT", "line": "LI", "plane": "PL"}.get(feature.type)
    method = next((word for word in words if word[-2:] == ending), words[0])
    joint = ",THRU," if method in ("PARTO", "PERPTO") else ","
    return f"CONST/{_WORDS[feature.type]},F({label}),{method},{joint.join(f'FA({base})' for base in bases)}"


def _rows(points: PointSet) -> list[str]:
    table = points.xyz if points.normals is None else np.hstack([points.xyz, points.normals])
    return [numbers(*row) for row in table.tolist()]


def _points(points: PointSet, label: str, word: str) -> Iterator[str]:
    if points.uncertainties is not None:
        yield f"$$ not written: the uncertainties of the points of {label}"
    radii = [0.0] * len(points) if points.tip_radii is None else points.tip_radii.tolist()
    styli = points.styli or ("",) * len(points)
    rows = zip(radii, styli, _rows(points), strict=True)
    for (radius, stylus), group in itertools.groupby(rows, key=lambda row: row[:2]):
        name = _label(stylus, Ids()) if stylus else "TIP"
        if radius:
            yield f"S({name})=SNSDEF/PROBE,FIXED,CART,0,0,0,0,0,-1,{numbers(2 * radius)}"
        if radius or stylus:
            yield f"SNSLCT/S({name})"
        yield f"FA({label})=FEAT/{word},{'RAWDAT' if radius else 'PTDATA'}"
        yield from (f"/{row}" for _, _, row in group)
        yield "ENDAT"
