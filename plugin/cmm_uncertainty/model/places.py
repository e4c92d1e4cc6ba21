"""Where a feature was probed, if the file lists the points and they are not what its element is fitted to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cmm_formats.inspection import Feature

from ..geometry.least_squares import fit, sensitivity, too_few_distinct
from ..geometry.pose import Array, DegenerateFit, Geometry, Undetermined
from ..geometry.shapes import SHAPES
from ..setup.sections import PatternSetup
from .element import geometry_of, kind_of, merged

# So many points are enough to tell whether a list repeats itself.
_LOOKED_AT = 600


class Places(NamedTuple):
    #: The reported or nominal feature, else the fit of the points.
    base: Geometry
    xyz: Array
    are_planned: bool


def listed_places(feature: Feature, pattern: PatternSetup) -> Places | None:
    """The measured points, else the planned ones unless the setup's pattern outranks them.

    Raises Undetermined where they are all its points and leave it open, since no pattern may then stand in for them.
    """
    is_declared = pattern.count or pattern.arc_deg or pattern.levels
    points = feature.points or (None if is_declared else feature.nominal_points)
    if not points or kind_of(feature) not in SHAPES:
        return None
    shape, xyz = merged(feature.actual, feature.nominal), points.xyz
    for kind in dict.fromkeys((kind_of(feature), "open-slot" if feature.type == "slot" else kind_of(feature))):
        try:
            base = geometry_of(kind, shape) or fit(kind, xyz[None])
        except (DegenerateFit, np.linalg.LinAlgError):
            continue
        if determines(base, xyz):
            return Places(base, xyz, not feature.points)
    if feature.construction is not None or len(points) < (feature.n_points or 0):
        return None
    which = f"{len(xyz)} {'measured' if feature.points else 'planned'} {'point does' if len(xyz) == 1 else 'points do'}"
    raise Undetermined(f"its {which} not determine a {SHAPES[kind].name}: probe more of it")


def determines(base: Geometry, points: Array) -> bool:
    if too_few_distinct(base.kind, points[:_LOOKED_AT].round(6)):
        return False
    try:
        return bool(np.abs(sensitivity(base, points)).max() < 1e5)
    except DegenerateFit:
        return False
