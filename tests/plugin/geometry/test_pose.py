import numpy as np
import pytest

from cmm_uncertainty.geometry.pose import axes_about

Z = np.vstack([np.random.default_rng(0).normal(size=(20, 3)), np.eye(3), np.zeros(3)])


@pytest.mark.parametrize("x", [None, Z, 0 * Z, Z[::-1]], ids=["none", "parallel", "zero", "any"])
def test_one_set_of_axes_is_the_same_alone_as_among_many(x):
    alone = np.vstack([axes_about(Z[[row]], None if x is None else x[[row]]) for row in range(len(Z))])
    assert alone == pytest.approx(axes_about(Z, x), abs=1e-14)
    assert np.linalg.det(alone[:-1]) == pytest.approx(1)
