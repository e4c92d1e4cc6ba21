"""The places at which a feature's axis, centre or centre plane is judged."""

from __future__ import annotations

import numpy as np

from cmm_formats.inspection import Characteristic

from ..geometry.pose import Array
from ..model.element import Element, NotEvaluable
from ..model.trials import Trials


def is_a_probed_face(element: Element) -> bool:
    """Whether it is a real surface with points, so that they and not its fit must lie in a zone."""
    return element.base.kind == "plane" and element.residuals is not None and not element.bases


def judged_places(characteristic: Characteristic, trials: Trials, fid: str, span: str, far_end: bool = False) -> Array:
    """Places (k, 3) in the feature's own coordinates. A projected zone stands on one end of the axis."""
    element = trials.element(fid)
    corners = element.corners
    if len(corners) == 1:
        return corners
    if span in ("middle", "reported"):
        return np.zeros((1, 3)) if span == "middle" else element.anchor[None]
    if span == "probed":
        if element.basis != "points":
            raise NotEvaluable("it has no probed points")
        flat = element.layout.local * (np.ptp(corners, axis=0) > 0)
        corners = flat[np.unique([(flat @ toward).argmax() for toward in corners - corners.mean(axis=0)])]
        corners = corners[np.argsort(corners[:, 2])]
    elif not element.region.stated and element.basis != "points" and not characteristic.projected_length:
        trials.guess(f"the extent of {element.feature.name}")
    if characteristic.projected_length and element.shape.derived == "axis":
        foot, sense = (corners[-1], 1) if far_end else (corners[0], -1)
        return np.array([foot, foot + np.array([0, 0, sense * characteristic.projected_length])])
    return corners
