"""One evaluator a GD&T family, and the registry that finds it."""

from __future__ import annotations

from cmm_formats.inspection import FORM_TYPES, LOCATION_TYPES, ORIENTATION_TYPES, RUNOUT_TYPES, SIZE_TYPES

from . import dimensions, form, location, orientation, profile, runout, size
from .family import Family

_SHIFT = ("shift", "fellows")
_MOVE = ("best_fit", *_SHIFT, "repeats_worst", "fit")
_BY_TYPES: list[tuple[frozenset[str] | set[str], Family]] = [
    (SIZE_TYPES | {"angle"}, Family(size.evaluate, ("statistic", "sided", "criterion"))),
    ({"coordinate", "angular-coordinate"}, Family(dimensions.coordinate, ("criterion",))),
    ({"distance"}, Family(dimensions.distance, ("sided", "criterion"))),
    ({"angle-between"}, Family(dimensions.angle_between, ("sided", "criterion"))),
    (FORM_TYPES, Family(form.evaluate, ("per_unit", "reference"))),
    (ORIENTATION_TYPES, Family(orientation.evaluate, (*_SHIFT, "datums", "span", "criterion"), orientation.zones)),
    (LOCATION_TYPES, Family(location.evaluate, (*_MOVE, "datums", "span", "criterion"), location.zones)),
    ({"point-profile"}, Family(profile.at_a_point, ("datums", "cad"))),
    (
        {"line-profile", "surface-profile"},
        Family(profile.evaluate, ("best_fit", *_SHIFT, "datums", "cad"), profile.zones),
    ),
    (RUNOUT_TYPES, Family(runout.evaluate, ("datums",))),
]

FAMILIES = {kind: family for kinds, family in _BY_TYPES for kind in kinds}
