"""The band in which the unprobed surface of a circle or plane may lie, for its form plot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cmm_formats.results import Band, FeatureResult

from ..sources.influences import Influences

# Enough for a picture. No figure of the result rests on these trials.
_TRIALS = 300
#: A part with more features than this has its form plots without bands, which would cost it seconds.
MOST_FEATURES = 200


def with_band(feature: FeatureResult, influences: Influences, coverage: float) -> FeatureResult:
    if feature.outline is None or feature.basis != "points" or feature.type not in ("circle", "plane"):
        return feature
    element = influences.model.elements[feature.id]
    form = None if element.bases or element.residuals is None else influences[feature.id].form
    if form is None or len(form.layout) == (probed := len(form.probed)):
        return feature
    rng, columns = np.random.default_rng(0), form.layout.columns
    heights = form.surfaces(lambda source: rng, _TRIALS).shape
    # Each surface is given from its own fit. It is laid onto the probed points, from whose fit the plot is drawn.
    heights = heights - (heights[:, :probed] - form.measured) @ np.linalg.pinv(columns[:, :probed]) @ columns
    ordered, rank = np.sort((element.outward * heights[:, probed:]).T), round((1 - coverage) / 2 * (_TRIALS - 1))
    band = Band(element.base.to_world(form.layout.local[None, probed:])[0], ordered[:, [rank, -1 - rank]])
    return replace(feature, outline=replace(feature.outline, band=band))
