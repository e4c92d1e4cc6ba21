"""Each boundary against its covariance: features are drawn at random from it, and their spread is measured."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cmm_formats.inspection import Feature, Inspection, Part, PointSet
from cmm_formats.results import FeatureResult, Outline
from cmm_formats.sheets.figures import coverage_factor
from cmm_uncertainty import annotate
from cmm_uncertainty.outputs.overlay.placed import Detail, Placed, boundaries
from cmm_uncertainty.outputs.overlay.scene import build_scene
from cmm_uncertainty.outputs.overlay.underlay import Underlay

AXES = Rotation.from_euler("xyz", [25, -40, 70], degrees=True).as_matrix()
ORIGIN = np.array([120.0, -35.0, 18.0])
K = 2.0
# The standard deviation of 200,000 draws is good to 0.16 %.
DRAWS, CLOSE = 200_000, 0.007


def placed_and_draws(kind, sizes, round_ends=False):
    """A tilted feature with a full covariance and a bias, and true features drawn from them."""
    random = np.random.default_rng(3)
    directed = kind not in ("point", "sphere")
    names = ("x", "y", "z", *"ijk" * directed, *sizes)
    scales = [1e-3] * 3 + [8e-5] * 3 * directed + [0.02 if name == "angle" else 1e-3 for name in sizes]
    factor = random.normal(size=(len(names), len(names))) * np.array(scales)[:, None]
    if directed:
        factor[3:6] -= np.outer(AXES[2], AXES[2] @ factor[3:6])
    values, bias = np.array([*ORIGIN, *(AXES[2] if directed else ()), *sizes.values()]), 0.4 * factor[:, 0]
    none = np.empty((0, 3))
    outline = Outline(AXES, np.array([[-20.0, -10.0, -6.0], [20.0, 15.0, 30.0]]), none, none, np.empty(0))
    result = FeatureResult("1", "F", kind, "points", None, names, tuple(values), factor @ factor.T, tuple(bias))
    draws = values - bias + random.normal(size=(DRAWS, len(names))) @ factor.T
    return Placed(result, outline, Feature("1", "F", kind, round_ends=round_ends), Detail(turn=360)), draws


def assert_either_side(low, high, heights):
    assert (high - low) / 2 == pytest.approx(K * heights.std(), rel=CLOSE)
    assert (high + low) / 2 == pytest.approx(heights.mean(), abs=2 * CLOSE * heights.std())


def test_k_is_the_normal_quantile():
    assert [coverage_factor(p) for p in (0.95, 0.9545, 0.99)] == pytest.approx([1.960, 2.000, 2.576], abs=5e-4)


@pytest.mark.parametrize(("kind", "sizes"), [("point", {}), ("circle", {"diameter": 12.0})])
def test_every_vertex_of_an_ellipsoid_is_k_mahalanobis_units_from_the_mean(kind, sizes):
    placed, _ = placed_and_draws(kind, sizes)
    piece = boundaries(placed, K)[0]
    arms = (piece.at(500) - ORIGIN) / 500 + placed.result.bias[:3]
    squares = np.einsum("ni,ij,nj->n", arms, np.linalg.inv(placed.result.covariance[:3, :3]), arms)
    assert np.sqrt(squares) == pytest.approx(K, rel=1e-9)


def test_a_tube_holds_the_axis_at_each_height_and_has_a_waist():
    placed, draws = placed_and_draws("cylinder", {"diameter": 12.0})
    piece, widths = boundaries(placed, K)[0], []
    for centre, ring in zip(piece.base.reshape(11, -1, 3)[:, 0], piece.offset.reshape(11, -1, 3), strict=True):
        along = (centre - draws[:, :3]) @ AXES[2] / (draws[:, 3:6] @ AXES[2])
        pierced = draws[:, :3] + along[:, None] * draws[:, 3:6] - centre
        for across in (AXES[0], AXES[1], (AXES[0] + AXES[1]) / 2**0.5):
            assert_either_side((ring @ across).min(), (ring @ across).max(), pierced @ across)
        widths.append(pierced.var(axis=0).sum())
    assert 0 < np.argmin(widths) < 10


def test_sheets_hold_the_plane_at_each_place():
    placed, draws = placed_and_draws("plane", {})
    low, high = (piece for piece in boundaries(placed, K) if piece.corners == 3)
    for index in (0, 10, 37, 60, 120):
        heights = ((draws[:, :3] - low.base[index]) * draws[:, 3:6]).sum(axis=1) / (draws[:, 3:6] @ AXES[2])
        assert_either_side(low.offset[index] @ AXES[2], high.offset[index] @ AXES[2], heights)


def cone_distance(x, y, z, diameter, angle):
    return np.hypot(x, y) - diameter / 2 - z * np.tan(np.radians(angle) / 2)


def torus_distance(x, y, z, diameter, tube):
    return np.hypot(np.hypot(x, y) - diameter / 2, z) - tube / 2


def slot_distance(x, y, z, width, length):
    return np.hypot(np.maximum(abs(x) - (length - width) / 2, 0), y) - width / 2


@pytest.mark.parametrize(
    ("kind", "sizes", "distance"),
    [
        ("circle", {"diameter": 12.0}, lambda x, y, z, d: np.hypot(x, y) - d / 2),
        ("cylinder", {"diameter": 12.0}, lambda x, y, z, d: np.hypot(x, y) - d / 2),
        ("sphere", {"diameter": 12.0}, lambda x, y, z, d: np.sqrt(x * x + y * y + z * z) - d / 2),
        ("cone", {"diameter": 20.0, "angle": 70.0}, cone_distance),
        ("torus", {"diameter": 30.0, "minor_diameter": 6.0}, torus_distance),
        ("slot", {"width": 10.0, "length": 40.0}, slot_distance),
        ("parallel-planes", {"width": 10.0}, lambda x, y, z, w: abs(z) - w / 2),
    ],
)
def test_a_shell_holds_the_surface_as_its_sizes_vary(kind, sizes, distance):
    placed, draws = placed_and_draws(kind, sizes, round_ends=True)
    piece, (rows, columns, _) = boundaries(placed, K)[-1], placed.patches[-1].places.shape
    base, moved = ((each.reshape(-1, columns, 3) - ORIGIN) @ AXES.T for each in (piece.base, piece.at(1)))
    for row, column in ((0, 0), (rows // 2, columns // 7), (rows - 1, columns // 4)):
        assert distance(*base[row, column], *sizes.values()) == pytest.approx(0, abs=1e-9)
        outer, inner = (distance(*moved[each, column], *sizes.values()) for each in (row, 2 * rows - 1 - row))
        assert_either_side(inner, outer, -distance(*base[row, column], *draws[:, -len(sizes) :].T))


def test_a_shell_is_withheld_before_it_turns_inside_out():
    placed, _ = placed_and_draws("cylinder", {"diameter": 12.0})
    shell = boundaries(replace(placed, result=replace(placed.result, bias=())), K)[-1]
    assert shell.limit == pytest.approx(6 / (K * placed.result.covariance[6, 6] ** 0.5 / 2))


def test_from_points_to_sheets_the_textbook_band_of_a_regression_comes_out():
    x, y = (each.ravel() for each in np.meshgrid(np.linspace(-30, 30, 5), np.linspace(-10, 10, 4)))
    points = PointSet(np.column_stack([x, y, 0 * x]), normals=np.tile([0.0, 0.0, 1.0], (20, 1)))
    inspection = Inspection((Part("1", features=(Feature("1", "TOP", "plane", points=points),)),))
    result = annotate(inspection, setup={"machine": {"repeatability_um": 1.0}}, sources=["repeatability"])
    sheets = [p for p in build_scene(result, 0, Underlay()).pieces if p.layer == "boundaries" and p.corners == 3]
    assert len(sheets) == 2
    for sheet in sheets:
        u = 1e-3 * np.sqrt(1 / 20 + sheet.base[:, 0] ** 2 / (x @ x) + sheet.base[:, 1] ** 2 / (y @ y))
        assert abs(sheet.offset[:, 2]) == pytest.approx(1.95996 * u, rel=1e-4)
