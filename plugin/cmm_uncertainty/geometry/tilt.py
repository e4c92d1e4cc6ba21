"""Whether a circle's points define its plane, or only lie at uneven depths in a bore."""

from __future__ import annotations

import numpy as np

from .least_squares import distances, fit
from .pose import Array, DegenerateFit, norm

# The points must lie this many times nearer to their own plane than to the given one.
_FLATTER = 20
# In mm: a tilt that shortens the projected diameter by less is left alone. The cosine of the greatest tilt, 10°.
_NEGLIGIBLE, _MOST_TILT = 1e-4, 0.985


def lie_in_a_tilted_plane(points: Array, own: Array, normal: Array, reported: float | None) -> bool:
    """Whether points (n, 3) are a circle in the plane of their `own` normal, and oval if projected along `normal`.

    Any three points have a plane, so they prove none. A `reported` diameter tells which fit the CMM made.
    """
    centred = points - points.mean(axis=0)
    cosine, reach = abs(float(own @ normal)), float(norm(centred).max())
    if len(points) < 4 or cosine < _MOST_TILT or 2 * reach * (1 - cosine) < _NEGLIGIBLE:
        return False
    if _FLATTER * np.linalg.norm(centred @ own) / np.sqrt(len(points) - 3) > (centred @ normal).std():
        return False
    try:
        free, projected = fit("free-circle", points[None]), fit("circle", points[None], None, normal)
    except DegenerateFit:
        return False
    if reported is not None and abs(projected.sizes[0, 0] - reported) < abs(free.sizes[0, 0] - reported) / 2:
        return False
    # A slanting cut through a straight bore is round only as projected.
    return bool(distances(free, points[None]).std() < 2 * distances(projected, points[None]).std() + 1e-7)
