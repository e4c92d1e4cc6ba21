"""Extreme fits against SciPy: `linprog` for the linear programme, SLSQP for the exact geometry."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize

from cmm_uncertainty.geometry.exchange import minimax_norm, zone_width
from cmm_uncertainty.geometry.extreme import enclosing_diameter, extreme_fit
from cmm_uncertainty.geometry.least_squares import distances, fit
from cmm_uncertainty.geometry.pose import DegenerateFit, Geometry
from cmm_uncertainty.geometry.valleys import Neighbourhood
from ideal_points import on_feature
from multistart import PATTERNS, by_slsqp, exact_distance, probed


def zone_by_linprog(columns, deviations):
    ones = np.ones((len(deviations), 1))
    rows = np.block([[columns.T, -ones], [-columns.T, -ones]])
    cost = np.eye(len(columns) + 1)[-1]
    return 2 * linprog(cost, rows, np.r_[-deviations, deviations] * 1e3, bounds=(None, None)).fun / 1e3


def layouts(name, rng):
    if name == "grid":
        x, y = np.mgrid[0:5, 0:4].reshape(2, -1) * 10.0
        return np.array([np.ones(20), x, y])
    turn = {"ring": np.arange(16) * np.pi / 8, "short arc": np.linspace(0, 0.3, 12), "random": rng.uniform(0, 6, 40)}
    rows = np.array([np.cos(turn[name]), np.sin(turn[name]), np.ones(len(turn[name]))])
    return np.vstack([rows, rows[:2] * rng.choice([-5.0, 5.0], len(turn[name]))]) if name == "random" else rows


@given(st.sampled_from(["grid", "ring", "short arc", "random"]), st.integers(0, 10**6), st.booleans())
def test_warm_started_trials_equal_linprog(name, seed, ties):
    rng = np.random.default_rng(seed)
    columns = layouts(name, rng)
    shape = (6, columns.shape[1])
    deviations = 1e-3 * (rng.integers(-1, 2, shape) if ties else rng.normal(size=shape))
    expected = [zone_by_linprog(columns, row) for row in deviations]
    assert zone_width(columns, deviations) == pytest.approx(expected, abs=1e-9)


def test_a_perfect_surface_has_no_zone_and_a_failed_trial_stays_failed():
    columns = layouts("grid", None)
    widths = zone_width(columns, np.array([np.zeros(20), np.full(20, np.nan), columns[1] * 1e-3]))
    assert widths == pytest.approx([0, np.nan, 0], abs=1e-10, nan_ok=True)


@pytest.mark.parametrize(
    ("kind", "criterion", "arc"),
    [(kind, "minimum-zone", 360) for kind in ("line", "plane", "circle", "sphere", "cylinder", "cone")]
    + [("circle", "minimum-zone", 30), ("cylinder", "minimum-zone", 90)]
    + [(k, c, 360) for k in ("circle", "sphere", "cylinder") for c in ("maximum-inscribed", "minimum-circumscribed")],
)
def test_exact_fits_equal_slsqp(kind, criterion, arc):
    # On a short arc SLSQP can stall from one start, depending on its build.
    starts = 4 if arc < 90 else 1
    for seed in range(3):
        rng = np.random.default_rng(seed)
        points = on_feature(kind, rng, n=40, arc=arc) + rng.normal(0, 0.002, (3, 40, 3))
        start = fit(
            kind, points[:1], Geometry.single(kind, (0, 0, 0), (0, 0, 1), (1, 0, 0), 20, 0.6 * (kind == "cone"))
        )
        if kind == "line":
            start = Geometry.single(kind, (0, 0, 0), (0, 0, 1), (1, 0, 0))
        found, left = extreme_fit(criterion, points, start)
        ours = np.ptp(left, axis=1) if criterion == "minimum-zone" else found.sizes[:, 0] / 2
        assert ours == pytest.approx([by_slsqp(kind, criterion, trial, starts) for trial in points], abs=1e-7)


@pytest.mark.parametrize(
    ("pattern", "criterion"),
    [(pattern, "minimum-zone") for pattern in PATTERNS]
    + [
        (pattern, criterion)
        for pattern in ("circle of 8", "cylinder of 2 x 6", "cylinder of 4 x 8", "sphere of 3 x 6")
        for criterion in ("maximum-inscribed", "minimum-circumscribed")
    ],
)
def test_fits_to_regular_patterns_equal_the_best_of_many_starts(pattern, criterion):
    """Opposite points and whole sections leave these fits some play, which only curvature takes up."""
    kind = PATTERNS[pattern][0]
    points = np.array([probed(pattern, np.random.default_rng(seed), 0.05) for seed in range(3)])
    start = fit(kind, points[:1], Geometry.single(kind, (0, 0, 0), (0, 0, 1), (1, 0, 0), 10, 0.6 * (kind == "cone")))
    found, left = extreme_fit(criterion, points, start)
    ours = np.ptp(left, axis=1) if criterion == "minimum-zone" else found.sizes[:, 0] / 2
    assert ours == pytest.approx([by_slsqp(kind, criterion, trial, starts=12) for trial in points], abs=1e-7)
    assert left == pytest.approx(distances(found, points), abs=1e-12)


@pytest.mark.parametrize("criterion", ["minimum-zone", "maximum-inscribed", "minimum-circumscribed"])
def test_fits_that_rest_in_a_corner_are_right_without_the_slower_search(criterion, monkeypatch):
    """With this much form a fit's valley is searched, though uneven points leave it no play."""
    calls, quick = [], 0
    for name, method in (("best", Neighbourhood.best), ("_minimise", Neighbourhood._minimise)):
        monkeypatch.setattr(Neighbourhood, name, lambda *given, n=name, m=method: calls.append(n) or m(*given))
    for rng in map(np.random.default_rng, range(5)):
        turn, radius = np.arange(18) * 2 * np.pi / 9 + rng.normal(0, 0.2, 18), 5 + rng.normal(0, 0.03, 18)
        points = np.c_[radius * np.cos(turn), radius * np.sin(turn), np.repeat([-3.5, 3.5], 9)]
        start = fit("cylinder", points[None], Geometry.single("cylinder", (0, 0, 0), (0, 0, 1), (1, 0, 0), 10))
        calls.clear()
        found, left = extreme_fit(criterion, points[None], start)
        quick += calls == ["best"]
        ours = np.ptp(left) if criterion == "minimum-zone" else found.sizes[0, 0] / 2
        assert ours == pytest.approx(by_slsqp("cylinder", criterion, points, starts=6), abs=1e-7)
    assert quick


def test_the_smallest_ring_on_two_opposite_points_is_centred_between_them():
    turn = np.arange(8) * np.pi / 4
    radius = np.array([5.1, 5.02, 5.0, 4.97, 5.06, 4.99, 4.95, 5.01])
    points = np.c_[radius * np.cos(turn), radius * np.sin(turn), 0 * turn][None]
    found, _ = extreme_fit("minimum-circumscribed", points, fit("circle", points))
    assert found.sizes[0, 0] == pytest.approx(10.16, abs=1e-9)
    assert found.origin[0] == pytest.approx([0.02, 0, 0], abs=1e-4)


def test_a_later_trial_without_points_has_no_fit():
    points = probed("circle of 8", np.random.default_rng(0), 0.01)
    found, _ = extreme_fit("minimum-zone", np.array([points, points * np.nan]), fit("circle", points[None]))
    assert np.isnan(found.sizes[:, 0]).tolist() == [False, True]


@pytest.mark.parametrize("outward", [1, -1])
def test_a_tangent_plane_touches_from_outside_with_the_least_gap(outward):
    rng = np.random.default_rng(5)
    points = on_feature("plane", rng) + rng.normal(0, 0.002, (1, 24, 3))
    _, left = extreme_fit("tangent", points, fit("plane", points), outward)
    assert (outward * left).max() == pytest.approx(0, abs=1e-10)
    assert np.ptp(left) == pytest.approx(by_slsqp("plane", "minimum-zone", points[0]), abs=1e-7)


def test_nothing_can_be_inscribed_in_a_short_arc():
    rng = np.random.default_rng(2)
    points = on_feature("circle", rng, arc=90) + rng.normal(0, 0.002, (1, 24, 3))
    with pytest.raises(DegenerateFit, match="do not enclose"):
        extreme_fit("maximum-inscribed", points, fit("circle", points))


def test_the_smallest_circle_round_a_triangle():
    acute, obtuse = [[0, 0], [4, 0], [1, 3]], [[0, 0], [4, 0], [2, 0.5]]
    shift = minimax_norm(-np.eye(2)[:, None].repeat(3, 1), np.array([acute, obtuse], float))
    assert shift == pytest.approx(np.array([[2, 1], [2, 0]]), abs=1e-3)


def test_the_minimum_zone_of_a_line_in_space_equals_slsqp():
    rng = np.random.default_rng(4)
    points = on_feature("line", rng, n=12) + rng.normal(0, 0.002, (12, 3))
    found = minimize(
        lambda p: p[4], [0, 0, 0, 0, 50], method="SLSQP", options={"ftol": 1e-12, "maxiter": 300},
        constraints={"type": "ineq", "fun": lambda p: p[4] - 1e3 * exact_distance("cylinder", p / 1e3, points)},
    )  # fmt: skip
    assert enclosing_diameter(points[None]) == pytest.approx(2 * found.fun / 1e3, abs=1e-7)
