"""A calibrated workpiece's U as that of like values."""

import pytest
from scipy import stats

from cmm_formats import Part
from cmm_uncertainty import annotate
from cmm_uncertainty.studies.learning.lessons import workpiece_lesson
from drawings import callout, inspection
from learning_data import saved, taught

CERTIFICATE = 'title = "Bar 7"\n[[characteristic]]\nname = "L"\nvalue = 100\nU_um = 1.2\nlike = "SPAN_*"\n'
# b = 2 µm, u_cal = 0.6 µm and u_p = sqrt(20 / 19) µm.
BY_HAND = 0.002 + 2 * (0.6**2 + 20 / 19) ** 0.5 / 1e3


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workpiece")
    (folder / "bar.toml").write_text(CERTIFICATE)
    values = enumerate([100.001, 100.003] * 10)
    runs = [Part(str(i), characteristics=(callout("distance", name="L", value=v),)) for i, v in values]
    lesson, _ = taught(workpiece_lesson, runs, {"evaluation": {"method": "linear"}}, folder / "bar.toml")
    return saved(folder, workpiece=lesson)


def judged(learned, name="L", kind="distance", value=100.01, setup=None, **more):
    found = annotate(inspection([], [callout(kind, name=name, value=value, **more)]), setup, learned=learned)
    return found.parts[0].characteristics[0]


@pytest.mark.parametrize("name", ["L", "span_2"])
def test_a_like_value_gets_the_experiments_u_with_its_basis(learned, name):
    found = judged(learned, name)
    assert (found.basis, found.U) == ("calibrated", pytest.approx(BY_HAND))
    assert found.interval == pytest.approx((100.01 - BY_HAND, 100.01 + BY_HAND), abs=1e-8)
    assert "20 runs on Bar 7" in found.notes[0]
    assert {line.source: line.origin for line in found.budget} == {
        "bias of the runs": "measured",
        "scatter of the runs": "measured",
        "certificate": "stated",
    }


def test_a_close_decision_keeps_that_u(learned):
    """The limit is b and 1.645 standard deviations away, where the model would be asked for more trials."""
    found = judged(learned, limits=(99.0, 100.012 + (BY_HAND - 0.002) * 1.65 / 1.96))
    assert (found.U, found.decision) == (pytest.approx(BY_HAND), "pass")


@pytest.mark.parametrize("side", [-1, 1])
def test_the_worse_sign_of_b_decides(learned, side):
    """The limit is b and 1.5 standard deviations away."""
    limit = 100.01 + side * (0.002 + (BY_HAND - 0.002) * 1.5 / 1.96)
    found = judged(learned, limits=tuple(sorted((limit, 100 - side))))
    assert (found.decision, found.p_conform) == ("inconclusive", pytest.approx(stats.norm.cdf(1.5), abs=1e-4))


def test_a_value_that_conforms_with_one_sign_of_b_is_in_doubt(learned):
    found = judged(learned, limits=(100.005, 100.0095), status="fail")
    assert (found.decision, found.p_conform) == ("inconclusive", 0.5)
    assert min(found.distribution.probabilities) > 0


def test_an_extra_term_still_counts(learned):
    found = judged(learned, setup={"extra": [{"name": "burrs", "u_um": 3}]})
    assert pytest.approx(2 * (0.6**2 + 20 / 19 + 9) ** 0.5 / 1e3) == found.U - 0.002


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"value": 150.0}, "too far from 150"),
        ({"kind": "diameter"}, "L is a distance"),
        ({"setup": {"thermal": {"part_c": 30}}}, "as from temperature"),
        ({"setup": {"thermal": {"part_c": [10, 30]}}}, "far more error"),
        ({"setup": {"machine": {"drift_um": 20}}}, "far more error"),
    ],
)
def test_an_unlike_value_keeps_the_models_u_and_says_why(learned, more, words):
    found, plain = judged(learned, **more), judged(None, **more)
    assert (found.basis, found.U) == ("value", plain.U) and words in found.notes[0]


@pytest.mark.parametrize(
    ("runs_at", "part_at", "decision"),
    [(20, 20, "pass"), (20, 26, "inconclusive"), (26, 26, "pass"), (26, 20, "pass"), (26, 14, "inconclusive")],
)
def test_a_position_has_the_experiments_u_only_at_the_runs_temperature(tmp_path, runs_at, part_at, decision):
    """Six kelvin move a hole in aluminium by 0.04 mm in 300, and the position does not tell which way."""

    def setup(degrees):
        return {"thermal": {"part_c": degrees, "part_cte": 23, "compensated": False}, "value": {"size_mm": 300}}

    (tmp_path / "plate.toml").write_text('title = "Plate"\n[[characteristic]]\nname = "P"\nvalue = 0.02\nU_um = 1.2\n')
    values = enumerate([0.019, 0.021] * 10)
    runs = [Part(str(i), characteristics=(callout("position", name="P", value=v),)) for i, v in values]
    lesson, _ = taught(workpiece_lesson, runs, setup(runs_at), tmp_path / "plate.toml")
    found = judged(saved(tmp_path, workpiece=lesson), "P", "position", 0.02, setup(part_at), limits=(0, 0.05))
    assert (found.basis, found.decision) == ("calibrated" if runs_at == part_at else "value", decision)


def test_a_coarser_rounding_than_in_the_runs_counts(learned):
    found = judged(learned, resolution=0.005)
    assert pytest.approx(2 * (0.6**2 + 20 / 19 + 25 / 12) ** 0.5 / 1e3) == found.U - 0.002
    assert pytest.approx(BY_HAND) == judged(learned, resolution=0.001).U


def test_another_name_is_left_alone(learned):
    assert judged(learned, "M") == judged(None, "M")
