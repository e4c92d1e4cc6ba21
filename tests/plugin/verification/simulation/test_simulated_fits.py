"""The simulator's fits against closed forms, exhaustive search and general solvers."""

import itertools

import numpy as np
import pytest
from scipy.optimize import least_squares as general_least_squares

from cmm_uncertainty.verification import simulation as sim
from cmm_uncertainty.verification.simulation.figures import (
    Figure,
    distances,
    least_squares,
    minimum_zone,
    pose_at,
    stepped,
)
from cmm_uncertainty.verification.simulation.sites import probed_places, surface

SLANT = (1, 2, 3)
FEATURES = [
    sim.line("F", (5, 6, 7), SLANT, 40, normal=(3, 0, -1)),
    sim.plane("F", (5, 6, 7), SLANT, (40, 30)),
    sim.circle("F", (5, 6, 7), 20, normal=SLANT),
    sim.cylinder("F", (5, 6, 7), 20, 30, axis=SLANT),
    sim.cone("F", (5, 6, 7), 20, 30, 40, axis=SLANT),
    sim.sphere("F", (5, 6, 7), 20),
    sim.slot("F", (5, 6, 7), 30, 10, normal=SLANT),
]


def noisy_points(feature, seed=0, sigma=0.01):
    points = surface(feature, feature.figure, probed_places(feature))[0]
    return points + np.random.default_rng(seed).normal(0, sigma, points.shape)


@pytest.mark.parametrize("feature", FEATURES, ids=lambda feature: feature.kind)
def test_derivatives_match_finite_differences(feature):
    points, figure = noisy_points(feature), feature.figure
    slopes = distances(figure, points)[1]
    for column, step in zip(slopes.T, 1e-6 * np.eye(slopes.shape[1]), strict=True):
        ahead, behind = (distances(stepped(figure, np.eye(6), way * step), points)[0] for way in (1, -1))
        assert column == pytest.approx((ahead - behind) / 2e-6, abs=1e-6)


@pytest.mark.parametrize("feature", FEATURES, ids=lambda feature: feature.kind)
def test_normals_point_out_of_the_material(feature):
    points, normals = surface(feature, feature.figure, probed_places(feature))
    assert distances(feature.figure, points + 0.5 * normals)[0] == pytest.approx(-0.5 if feature.internal else 0.5)


def test_plane_is_the_smallest_principal_axis():
    feature = FEATURES[1]
    points = noisy_points(feature, sigma=0.2)
    normal = np.linalg.svd(points - points.mean(axis=0))[2][2]
    assert np.cross(least_squares(feature.figure, points).z, normal) == pytest.approx(0, abs=1e-10)


def test_cylinder_agrees_with_a_general_solver():
    feature = sim.cylinder("F", (0, 0, 0), 20, 30, arc_deg=180)
    points = noisy_points(feature)

    def residuals(p):
        axis = np.array([p[2], p[3], 1])
        return np.linalg.norm(np.cross(points - [p[0], p[1], 0], axis / np.linalg.norm(axis)), axis=1) - p[4]

    x, y, i, j, radius = general_least_squares(residuals, [0, 0, 0, 0, 10], "3-point", xtol=1e-14, ftol=1e-14).x
    fitted = least_squares(feature.figure, points)
    assert fitted.sizes[0] == pytest.approx(radius, abs=1e-8)
    assert fitted.z[:2] / fitted.z[2] == pytest.approx([i, j], abs=1e-8)
    assert (fitted.origin - fitted.z * fitted.origin[2] / fitted.z[2])[:2] == pytest.approx([x, y], abs=1e-8)


@pytest.mark.parametrize("arc_deg", [360, 90])
@pytest.mark.parametrize("seed", range(3))
def test_roundness_is_the_best_of_all_candidate_centres(seed, arc_deg):
    """The centre of a minimum zone is where the bisectors of two pairs of points cross."""
    feature = sim.circle("F", (0, 0, 0), 20, points=9, arc_deg=arc_deg)
    points = noisy_points(feature, seed)
    xy, squares = points[:, :2], np.sum(points[:, :2] ** 2, axis=1)
    pairs = np.array(list(itertools.combinations(itertools.combinations(range(9), 2), 2)))
    first, second = pairs[..., 0], pairs[..., 1]
    centres = np.linalg.solve(2 * (xy[first] - xy[second]), (squares[first] - squares[second])[..., None])[..., 0]
    expected = np.ptp(np.linalg.norm(xy - centres[:, None], axis=2), axis=1).min()
    assert minimum_zone(feature.figure, points) == pytest.approx(expected, abs=1e-8)


def test_flatness_of_a_dense_twisted_and_tilted_square():
    x, y = (grid.ravel() for grid in np.meshgrid(np.linspace(-1, 1, 51), np.linspace(-1, 1, 51)))
    points = np.column_stack([40 * x, 40 * y, 0.003 * x * y + 0.02 * x - 0.01 * y])
    assert minimum_zone(Figure("plane", pose_at((0, 0, 0), sim.Z)), points) == pytest.approx(0.006, abs=1e-8)


def test_cylindricity_of_a_taper_is_its_change_of_radius():
    taper = sim.cone("F", (0, 0, 0), 20, 30, np.degrees(2 * np.arctan(0.005 / 30)), points=400, levels=5)
    points = surface(taper, taper.figure, probed_places(taper))[0]
    start = Figure("cylinder", pose_at((0.01, 0, 0), (0, 1e-4, 1)), (10.0,))
    assert minimum_zone(start, points) == pytest.approx(0.005 * np.ptp(points[:, 2]) / 30, abs=1e-8)
