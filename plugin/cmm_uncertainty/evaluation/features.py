"""The estimate of a feature: the covariance of its parameters, and the band in which its surface may lie."""

from __future__ import annotations

import numpy as np

from cmm_formats.results import Band

from ..geometry.pose import STEP, Array, Geometry
from ..model.element import Element
from ..model.trials import AsMeasured, Inputs, Trials
from ..propagation.linear import joint_covariance, linearise
from ..propagation.measurand import Measurand
from ..sources.influences import Influences

_STEP = 1e-6
# Enough for a picture. No figure of the result rests on these trials.
_BAND_TRIALS = 300


def parameters(element: Element, geometry: Geometry) -> Array:
    """(trials, parameters), with the location and a cone's diameter where the file reports the feature."""
    place = element.place(geometry)
    sizes = geometry.sizes[:, : len(element.shape.sizes)]
    if element.base.kind == "cone":
        sizes = np.column_stack([sizes[:, 0] + 2 * place[:, 2] * np.tan(sizes[:, 1] / 2), np.degrees(sizes[:, 1])])
    direction = [] if element.base.kind in ("point", "sphere") else [geometry.direction]
    return np.hstack([geometry.to_world(place[:, None])[:, 0], *direction, sizes])


def moments(element: Element, influences: Influences) -> tuple[Array, Array]:
    """The mean and covariance of its parameters' corrections."""
    fid = element.feature.id
    if not element.bases:
        values = parameters(element, element.base.moved(_STEP * np.vstack([np.eye(STEP), -np.eye(STEP)])))
        return joint_covariance({fid: (values[:STEP] - values[STEP:]) / (2 * _STEP)}, influences)
    measured = Trials(influences.model, AsMeasured(influences.measured_shape))
    measured.feature(fid)
    measurand = Measurand(lambda trials: parameters(element, trials.feature(fid)), Inputs(measured.inputs.features))
    return joint_covariance(linearise(measurand, influences).gradients, influences)


def band_of(element: Element, influences: Influences, coverage: float) -> Band | None:
    """Where the unprobed surface of a probed circle or plane may lie, for its form plot."""
    if element.feature.type not in ("circle", "plane") or element.bases or element.residuals is None:
        return None
    form = influences[element.feature.id].form
    if form is None or len(form.layout) == (probed := len(form.probed)):
        return None
    rng, columns = np.random.default_rng(0), form.layout.columns
    heights = form.surfaces(lambda source: rng, _BAND_TRIALS).shape
    # Each surface is given from its own fit. It is laid onto the probed points, from whose fit the plot is drawn.
    heights = heights - (heights[:, :probed] - form.measured) @ np.linalg.pinv(columns[:, :probed]) @ columns
    ordered, rank = np.sort((element.outward * heights[:, probed:]).T), round((1 - coverage) / 2 * (_BAND_TRIALS - 1))
    return Band(element.base.to_world(form.layout.local[None, probed:])[0], ordered[:, [rank, -1 - rank]])
