import numpy as np
import pytest

from cmm_formats import Feature, PointSet, Shape
from cmm_uncertainty.geometry.least_squares import distances, fit
from cmm_uncertainty.model.probed import fitted_element
from drawings import Z, ring, tube

ORIGIN = (0, 0, 0)
TIPS = {
    "circle": ring(ORIGIN, 20, 9, 200),
    "cylinder": tube(ORIGIN, 20, 30),
    "sphere": np.vstack([ring(ORIGIN, 20, 6), ring((0, 0, 6), 16, 5)]),
}


@pytest.mark.parametrize("internal", [True, False])
@pytest.mark.parametrize("kind", TIPS)
def test_the_compensated_feature_is_the_fit_of_the_compensated_points(kind, internal):
    xyz = TIPS[kind] + np.random.default_rng(0).normal(0, 0.02, TIPS[kind].shape) * [1, 1, 0]
    points = PointSet(xyz, np.full(len(xyz), 1.5))
    element = fitted_element(Feature("F", "F", kind, Shape(ORIGIN, Z), internal=internal, points=points), points)
    surface = element.points[None]
    assert element.base.sizes[0, 0] == pytest.approx(23 if internal else 17, abs=0.1)
    assert element.residuals == pytest.approx(distances(fit(kind, surface), surface)[0], abs=1e-9)
