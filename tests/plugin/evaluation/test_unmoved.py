"""Values to which the model gives no U, or next to none."""

import pytest

from cmm_formats import Construction, Feature
from drawings import Z, block_datums, callout, probed, result, results, ring

MACHINE = {"machine": {"mpe_e": "1.9+L/300"}}


def shifted(offset, setup, diameter=10, tolerance=0.05, modifier=None, reported=None, **more):
    """A hole's position to a datum hole that leaves 0.02 mm of play each way."""
    datum = probed("B", "circle", ring((50, 50, 0), 20.04), (50, 50, 0), diameter=20, internal=True)
    hole = probed("H", "circle", ring((80 + offset, 50, 0), diameter), (80, 50, 0), diameter=10, internal=True)
    sizes = [callout("diameter", name, name=name, limits=(low, low + 0.1)) for name, low in (("B", 20), ("H", 10))]
    zone = {"datums": ("A", "B(M)"), "limits": (0, tolerance), "modifier": modifier}
    position = callout("position", "H", name="P", **zone, **(reported or {}))
    return results([block_datums()[0], datum, hole], [*sizes, position], setup, **more)["P"]


def test_u_does_not_vanish_where_the_play_of_a_datum_takes_up_the_offset():
    """These offsets give 0 in all, nearly all and most of the trials. The last is beyond the play."""
    *taken_up, beyond = (shifted(each, MACHINE) for each in (0.017, 0.0186, 0.019, 0.022))
    assert min(each.U for each in taken_up) > beyond.U > 0.001
    assert all(each.decision == "pass" and 1.5 < each.k < 3 for each in taken_up)


@pytest.mark.parametrize("offset", [0, 0.016, 0.0175])
def test_a_bonus_stays_in_doubt_where_the_play_takes_up_the_offset(offset):
    """With no tolerance of its own, the hole is good only if it is not too small, and its size is in doubt by 8 µm."""
    setup = {"machine": {"mpe_e": "0.9+L/400"}, "probe": {"size_um": 8}, "form": {"typical_um": 1}}
    setup["thermal"] = {"part_c": [19.9, 20.1], "scales_c": [19.9, 20.1]}
    found = shifted(offset, setup, 10.005, 0, "mmc")
    assert (found.basis, found.decision) == ("points", "inconclusive")


@pytest.mark.parametrize("offset", [0.0193, 0.0194])
def test_no_seed_decides_whether_a_value_is_unmoved(offset):
    setup = MACHINE | {"evaluation": {"budgets": False, "max_trials": 2000}}
    assert len({shifted(offset, setup, 10.004, 0, "mmc", seed=seed, trials=200).decision for seed in range(5)}) == 1


@pytest.mark.parametrize("offset", [0.01, 0.0186])
def test_rounding_or_a_small_term_of_the_users_does_not_lower_u(offset):
    plain = shifted(offset, MACHINE)
    rounded = shifted(offset, MACHINE, reported={"value": 0.0, "resolution": 1e-4})
    extra = shifted(offset, MACHINE | {"extra": [{"name": "fixture", "u_um": 0.1}]})
    assert pytest.approx([plain.U] * 2, rel=0.085) == [rounded.U, extra.U]


@pytest.mark.parametrize("resolution", [0.0, 0.001])
def test_a_datums_own_coordinate_keeps_its_audit_and_is_rounded_once(resolution):
    given = {"direction": Z, "value": 0.5, "limits": (0.45, 0.55), "resolution": resolution}
    found = result(block_datums(), callout("coordinate", "A", datums="ABC", **given), MACHINE, method="linear")
    assert (found.reproduced, found.decision) == (False, "inconclusive")
    lines = {line.source: line.u for line in found.budget}
    assert lines["machine"] == pytest.approx(0.0019 / 3**0.5, rel=0.001)
    assert lines.get("rounding", 0) == pytest.approx(resolution / 12**0.5, rel=0.001)


@pytest.mark.parametrize("seed", range(4))
def test_a_circle_through_three_holes_in_a_row_never_passes(seed):
    """Its size follows from a bow of 10 µm, so a micron is a tenth of it."""
    places = [(0, 0, 0), (10, 0.01, 0), (20, 0, 0)]
    holes = [probed(f"H{n}", "circle", ring(at, 5, 4), at, diameter=5, internal=True) for n, at in enumerate(places)]
    through = Feature("K", "K", "circle", construction=Construction("best-fit", ("H0", "H1", "H2")))
    size = callout("diameter", "K", value=10000.01, limits=(9900, 10100), status="pass")
    found = result([*holes, through], size, MACHINE | {"evaluation": {"max_trials": 2000}}, seed=seed)
    assert found.decision == "inconclusive" and (found.U is None or found.U > 1000)


def test_a_value_whose_trials_fail_has_no_u(monkeypatch):
    monkeypatch.setattr("cmm_uncertainty.propagation.engine._MOST_FAILED", -1)
    found = result(block_datums(), callout("flatness", "A", value=0.0, limits=(0, 1), status="pass"), trials=100)
    assert (found.U, found.decision) == (None, "inconclusive")
    assert "trials had no solution" in found.reason


@pytest.mark.parametrize("form", [{}, {"model": "residual"}, {"model": "beta"}, {"measurand": "points"}])
def test_three_points_show_no_form_under_any_model(form):
    circle = probed("C", "circle", ring((0, 0, 0), 20, 3), (0, 0, 0), diameter=20, internal=True)
    found = result([circle], callout("circularity", "C", value=0.0, limits=(0, 1)), MACHINE | {"form": form})
    assert found.decision == "inconclusive" and "show no form" in found.reason
