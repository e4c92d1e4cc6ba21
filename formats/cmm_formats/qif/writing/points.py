"""Measured and nominal points, at full precision."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...inspection import Feature, PointSet
from ..entries import Element, add, add_own_element, legal, recount
from ..vocabulary import SUPPLEMENT
from .builder import Builder, add_supplement, add_vector, decimal

_CHUNK_ROWS = 50_000


def add_point_list(builder: Builder, measurement: Element, sets: Element, feature: Feature) -> None:
    """A feature's PointList, and the set that it refers to under `sets`."""
    points, whole = feature.points, feature.whole_set
    if points is None or not len(points):
        return
    rows = None if whole is None else _rows_in(whole, points)
    holder = add(measurement, "PointList")
    if whole is None or rows is None:
        add(holder, "WholePointSetId", _add_set(builder, sets, points))
        if whole is not None:
            _add_set(builder, sets, whole)
    else:
        key = _add_set(builder, sets, whole)
        for run in np.split(rows + 1, np.flatnonzero(np.diff(rows) != 1) + 1):
            add(holder, "RangePointSetId", key, range=f"{run[0]} {run[-1]}")
    recount(holder)


def add_nominal_set(builder: Builder, points: PointSet) -> str:
    """A NominalPointSet, by its id."""
    holder, key = builder.listed("NominalPointSets", "NominalPointSet")
    add_listed_points(builder, holder, "MeasurePoint", points)
    return key


def add_listed_points(builder: Builder, holder: Element, name: str, points: PointSet) -> None:
    normals = [None] * len(points) if points.normals is None else points.normals.tolist()
    for number, (xyz, normal) in enumerate(zip(points.xyz.tolist(), normals, strict=True), 1):
        point = add(holder, name, id=builder.new_id())
        builder.point(point, "Point", xyz)
        add_vector(point, "Normal", normal)
        if name == "DefiningPoint":
            add(point, "SequenceNumber", number)
        elif points.styli:
            add(point, "SensorId", _sensor(builder, points.styli[number - 1]))
    recount(holder)


def _rows_in(whole: PointSet, points: PointSet) -> NDArray[np.intp] | None:
    """Where each point stands in the whole set, if all do."""
    positions = {tuple(xyz): row for row, xyz in enumerate(whole.xyz.tolist())}
    rows = np.array([positions.get(tuple(xyz), -1) for xyz in points.xyz.tolist()])
    return rows if rows.min() >= 0 else None


def _table(values: NDArray[np.float64]) -> str:
    """One row a line."""
    if not np.isfinite(values).all():
        raise InputError("a point that is not finite cannot be written as QIF", remedy="Leave that point out.")
    rows = np.asarray(values, float).reshape(len(values), -1)
    line = "\n" + " ".join(["%r"] * rows.shape[1])
    chunks = (rows[start : start + _CHUNK_ROWS] for start in range(0, len(rows), _CHUNK_ROWS))
    return "".join(line * len(chunk) % tuple(chunk.ravel().tolist()) for chunk in chunks) + "\n"


def _add_set(builder: Builder, sets: Element, points: PointSet) -> str:
    key = builder.new_id()
    element = add(sets, "MeasuredPointSet", id=key, count=len(points))
    add_supplement(element, {"resolution": float(points.resolution)})
    if points.uncertainties is not None:
        _add_uncertainties(element, points.uncertainties / builder.scale)
    add(element, "Points").text = _table(points.xyz / builder.scale)
    if points.normals is not None:
        add(element, "Normals").text = _table(points.normals)
    radii = np.zeros(len(points)) if points.tip_radii is None else points.tip_radii / builder.scale
    if radii.all() or not radii.any():
        add(element, "Compensated", "false" if radii.any() else "true")
    else:
        add(element, "Compensations", " ".join(np.where(radii == 0, "true", "false")))
    if (radii != radii[0]).any():
        add(element, "ProbeRadii").text = _table(radii)
    elif radii[0]:
        add(element, "ProbeRadius", decimal(radii[0]))
    if points.styli:
        sensors = {name: _sensor(builder, name) for name in dict.fromkeys(points.styli)}
        if len(sensors) == 1:
            add(element, "SensorId", *sensors.values())
        else:
            add(add(element, "SensorIds", n=len(points)), "Ids", " ".join(sensors[name] for name in points.styli))
    return key


def _add_uncertainties(element: Element, uncertainties: NDArray[np.float64]) -> None:
    """QIF has one figure an axis for a whole set, so figures that differ between points go in our namespace."""
    if (uncertainties != uncertainties[0]).any():
        add_own_element(element, f"{SUPPLEMENT}uncertainties", "PointUncertainties").text = _table(uncertainties)
        return
    for axis, value in zip("xyz", uncertainties[0], strict=True):
        element.set(f"{axis}CombinedUncertainty", decimal(value))
        element.set(f"{axis}MeanError", "0")


def _sensor(builder: Builder, name: str) -> str:
    if ("stylus", name) not in builder.shared:
        sensor, key = builder.listed("DetachableSensors", "SimpleTactileProbeSensor")
        plain = name == " ".join(legal(name).split()) != ""
        add(sensor, "Name", name if plain else f"{name} #{key}")
        add_supplement(sensor, {} if plain else {"name": name})
        builder.shared["stylus", name] = key
    return builder.shared["stylus", name]
