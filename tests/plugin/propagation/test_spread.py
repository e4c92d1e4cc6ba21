"""u of each family against a plain loop that perturbs the points and refits, with no code of the product.

The loop checks spread only: for a form value its interval lies further from the truth than the value does.
"""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation
from scipy.stats import norm

import cmm_uncertainty
from cmm_uncertainty.core.distributions import Sampled
from cmm_uncertainty.verification.simulation.demo import measured_bracket
from cmm_uncertainty.verification.simulation.export import without_points
from drawings import X, block_datums, callout, grid, inspection, noise_only, probed, results, ring, tube
from shared_data import shared

NOISE = 1e-3
ROUGH = np.random.default_rng(7)
POINTS = {f.id: f.points.xyz for f in block_datums()} | {
    "P": ring((30.05, 40.02, -5), 12, 12),
    "Q": ring((80, 70, -5), 8, 8),
    "H": tube((60, 20, -20), 16, 20, lean=(0.04, 0.03)),
    "R": ring((60.06, 20, 5), 30, 12),
    "T": grid((10, 10, 10), (50, 0, 0.03), (0, 50, 0)) + np.outer(ROUGH.normal(0, 0.03, 9), [0, 0, 1]),
    "S": np.array([[50, 50, 20.04]]),
}
NOMINALS = {"P": ("circle", (30, 40, -5)), "Q": ("circle", (80, 70, -5)), "H": ("cylinder", (60, 20, -20))}
NOMINALS |= {"R": ("circle", (60, 20, 5)), "T": ("plane", (0, 0, 10)), "S": ("point", (50, 50, 20))}
CALLOUTS = [
    callout("diameter", "P"), callout("coordinate", "P", direction=X), callout("distance", "P", "Q"),
    callout("angle-between", "A", "B"), callout("flatness", "T"), callout("parallelism", "T", datums="A"),
    callout("perpendicularity", "H", datums="A", zone="diametral"), callout("position", "P", datums="ABC"),
    callout("coaxiality", "R", datums="H"), callout("point-profile", "S", datums="ABC"),
    callout("surface-profile", "T", datums="ABC"), callout("circular-runout", "R", datums="H"),
]  # fmt: skip


def normal(points, like):
    found = np.linalg.svd(points - points.mean(axis=0))[2][2]
    return found * np.sign(found @ like)


def circle(points):
    x, y, rest = np.linalg.lstsq(np.c_[2 * points[:, :2], np.ones(len(points))], (points[:, :2] ** 2).sum(axis=1))[0]
    return np.array([x, y, points[:, 2].mean()]), 2 * np.sqrt(rest + x * x + y * y)


def one_trial(p):
    up = normal(p["A"], [0, 0, 1])
    level = p["B"] - np.outer(p["B"] @ up, up)
    along = np.linalg.svd(level - level.mean(axis=0))[2][0]
    along *= np.sign(along[0])
    axes = np.array([along, np.cross(up, along), up])
    origin = np.array([p["C"].mean(axis=0) @ axes[0], p["B"].mean(axis=0) @ axes[1], p["A"].mean(axis=0) @ up])
    centres = np.array([circle(level)[0] for level in np.split(p["H"], 3)])
    axis = (centres[2] - centres[0]) / np.linalg.norm(centres[2] - centres[0])
    (centre, diameter), heights = circle(p["P"]), p["T"] @ up - origin[2]
    design, ones = np.c_[p["T"][:, :2], np.ones(9)], np.ones((9, 1))
    zone = linprog(
        [0, 0, 0, 1],
        np.block([[design, -ones], [-design, -ones]]),
        np.r_[p["T"][:, 2], -p["T"][:, 2]],
        bounds=(None, None),
    )
    return [
        diameter,
        centre[0],
        np.linalg.norm((centre - circle(p["Q"])[0])[:2]),
        np.degrees(np.arccos(up @ normal(p["B"], [0, -1, 0]))),
        2 * zone.fun,
        np.ptp(heights),
        20 * np.linalg.norm(np.cross(axis, up)),
        2 * np.linalg.norm((axes @ centre - origin)[:2] - [30, 40]),
        2 * np.linalg.norm(np.cross(circle(p["R"])[0] - centres.mean(axis=0), axis)),
        p["S"][0] @ up - origin[2] - 20,
        2 * np.abs(heights - 10).max(),
        np.ptp(np.linalg.norm(np.cross(p["R"] - centres.mean(axis=0), axis), axis=1)),
    ]


def features():
    return [
        *block_datums(),
        *(probed(name, kind, POINTS[name], at, diameter=1, length=20) for name, (kind, at) in NOMINALS.items()),
    ]


def test_u_agrees_within_5_percent():
    rng = np.random.default_rng(0)
    loop = np.array([one_trial({k: v + rng.normal(0, NOISE, v.shape) for k, v in POINTS.items()}) for _ in range(3000)])
    for method in ("auto", "mc"):
        ours = results(features(), CALLOUTS, noise_only(), method=method, trials=8000)
        assert [c.reported for c in ours.values()] == pytest.approx(one_trial(POINTS), abs=2e-5)
        assert {key: c.u for key, c in ours.items()} == pytest.approx(
            dict(zip(ours, loop.std(axis=0), strict=True)), rel=0.05
        )


def test_a_small_datum_raises_the_u_of_a_far_position_and_leaves_a_distance_alone():
    holes = [probed(name, "circle", POINTS[name] + [0.02, 0, 0], NOMINALS[name][1]) for name in "PQ"]
    callouts = [callout("position", "Q", datums="ABC"), callout("distance", "P", "Q")]
    large, small = (results([*block_datums(size), *holes], callouts, noise_only()) for size in (100, 10))
    assert small["position"].u > 3 * large["position"].u
    assert small["distance"].u == pytest.approx(large["distance"].u, rel=1e-6)


def test_moving_and_turning_a_part_changes_no_u_of_a_size():
    points = tube((0, 0, 0), 20, 30, count=7) + np.random.default_rng(3).normal(0, 0.002, (21, 3))
    turn, found = Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix(), []
    for xyz, axis in ((points, (0, 0, 1)), (points @ turn.T + [400, -200, 90], tuple(turn[:, 2]))):
        part = inspection(
            [probed("H", "cylinder", xyz, None, axis), probed("C", "circle", xyz[:7], None, axis)],
            [callout("diameter", name, name=name) for name in "HC"],
        )
        result = cmm_uncertainty.annotate(part, sources=["repeatability", "form", "thermal"], method="linear")
        found.append([c.u for c in result.parts[0].characteristics])
    assert found[0] == pytest.approx(found[1], rel=1e-6)


@pytest.mark.parametrize("sources", [["repeatability"], ["repeatability", "form"]])
def test_the_noise_in_a_form_value_is_taken_out_and_not_added_again(sources):
    """True roundness 2 µm under 1 µm of noise: the CMM reports about 6, and a plain loop says 6 to 9."""
    turn, held = np.linspace(0, 2 * np.pi, 120, endpoint=False), 0
    for seed in range(10):
        points = ring((0, 0, 0), 20, 120) * (1 + 1e-4 * np.cos(3 * turn))[:, None]
        points += np.random.default_rng(seed).normal(0, NOISE, points.shape)
        found = results(
            [probed("C", "circle", points)], [callout("circularity", "C")], noise_only(), sources=sources, trials=500
        )["circularity"]
        assert found.reported > 0.005 > found.reported - found.bias
        held += found.interval[0] < 0.002 < found.interval[1]
    assert held >= 9


def test_a_budget_has_no_line_for_a_source_that_cannot_move_the_value():
    """Uniform expansion changes no angle, also where another value draws the same bore's whole surface."""
    part = cmm_uncertainty.annotate(without_points(measured_bracket().inspection), trials=1000).parts[0]
    square = next(c for c in part.characteristics if c.name == "PERP_BORE")
    assert sum(line.u for line in square.budget if line.source == "thermal") < 0.01 * square.u


def test_one_stray_trial_counts_for_u_as_lying_ten_half_widths_out():
    trials = norm.ppf((np.arange(4000) + 0.5) / 4000)
    assert Sampled(trials).u == trials.std(ddof=1) and not Sampled(trials).has_strays
    for stray in (100, 10_000):
        found = Sampled(np.r_[trials, stray])
        assert found.u == pytest.approx((1 + 19.6**2 / 4000) ** 0.5, rel=2e-3)
        assert found.half_width(0.95) == pytest.approx(1.96, abs=0.01)


def test_u_and_the_budget_do_not_hang_on_the_seed_where_a_datum_has_two_points():
    """Seed 1 draws one form of 0.4 mm for that line, which alone would make u four times as large."""
    path = shared("qif/3.0/QIF_PTS_SAMPLE.QIF")

    def position(**flags):
        values = cmm_uncertainty.annotate(path, **flags).parts[0].characteristics
        return next(c for c in values if c.name == "TP_CIRCLE1")

    stray, plain, alone = position(seed=1), position(seed=4), position(sources=["thermal"])
    assert stray.u == pytest.approx(plain.u, rel=0.1)
    assert [any("A few trials" in note for note in c.notes) for c in (stray, plain)] == [True, False]
    assert next(line.u for line in stray.budget if line.source == "thermal") == pytest.approx(alone.u, rel=0.1)
    assert np.hypot.reduce([line.u for line in stray.budget]) == pytest.approx(stray.u)


def test_where_most_trials_give_one_value_the_others_count_in_full():
    """As for a position that its datum's play nearly always takes up."""
    trials = np.r_[np.random.default_rng(0).normal(0, 1e-14, 1960), np.full(40, 1e-3)]
    assert Sampled(trials).u == pytest.approx(1e-3 * (0.02 * 0.98) ** 0.5, rel=1e-3)


def test_a_bare_position_near_zero_keeps_the_shares_of_its_budget():
    """The floor at zero narrows every source alike."""
    values = [callout("position", name=str(um), value=um / 1e3, limits=(0, 0.1)) for um in (4, 5, 60)]
    found = cmm_uncertainty.annotate(inspection([], values), {"machine": {"mpe_e": "1.9+L/300"}}).parts[0]
    shares = [{line.source: line.u / c.u for line in c.budget} for c in found.characteristics]
    assert shares[0] == pytest.approx(shares[2], rel=0.02) and shares[1] == pytest.approx(shares[2], rel=0.02)
