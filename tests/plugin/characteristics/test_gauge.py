"""Our verdict on patterns at MMC against a gauge that shares no code with us. HYPOTHESIS_PROFILE=long runs all 300."""

import os

import numpy as np
import pytest

from drawings import block_datums, callout, grid, noise_only, probed, results, ring, tube
from virtual_gauge import DEPTH, bent_pattern, clearance, random_pattern

SEEDS = range(300 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 5)


def measured(name, made):
    points = [ring((*end, z), made.diameter, 8) for end, z in zip(made.ends, (0, -DEPTH), strict=True)]
    shape = {"diameter": made.limits[0], "length": DEPTH, "internal": made.internal}
    return probed(name, "cylinder", np.vstack(points), (*made.place, -DEPTH), **shape)


def judged(pattern):
    made = {f"H{number}": each for number, each in enumerate(pattern.features)}
    features = [measured(name, each) for name, each in (made | pattern.datums).items()]
    features.append(probed("A", "plane", grid((-70, -70, 0), (140, 0, 0), (0, 140, 0)), (0, 0, 0)))
    if pattern.frame == ("B", "C"):
        features.append(probed("B", "plane", grid((-70, -70, -9), (140, 0, 0), (0, 0, 8)), (0, -70, 0), (0, -1, 0)))
        features.append(probed("C", "plane", grid((-70, -70, -9), (0, 140, 0), (0, 0, 8)), (-70, 0, 0), (-1, 0, 0)))
    callouts = [callout("diameter", name, name=name, limits=e.limits) for name, e in (made | pattern.datums).items()]
    at_mmc = {"modifier": "mmc", "zone": "diametral"}
    for label, kind, datums in (("B", "perpendicularity", ["A"]), ("C", "position", ["A", "B(M)"])):
        if (datum := pattern.datums.get(label)) and datum.tolerance:
            callouts.append(callout(kind, label, datums=datums, limits=(0, datum.tolerance), **at_mmc))
    limits = (0, pattern.features[0].tolerance)
    callouts.append(callout("position", *made, name="pattern", datums=["A", *pattern.frame], limits=limits, **at_mmc))
    setup = noise_only(0.5)
    setup["evaluation"] |= {"budgets": False, "max_trials": 2000}
    return results(features, callouts, setup, trials=200)["pattern"]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_pattern_passes_where_the_gauge_goes(seed):
    pattern = random_pattern(seed)
    room, found = clearance(pattern), judged(pattern)
    assert found.limits[1] - found.reported == pytest.approx(room, abs=2e-4)
    if abs(room) > found.U:
        assert found.decision == ("pass" if room > 0 else "fail")


@pytest.mark.parametrize("seed", range(100, 180) if len(SEEDS) > 5 else range(100, 104))
def test_a_bent_pattern_passes_where_a_gauge_clears_its_points(seed):
    held, internal, modifier, made, room = bent_pattern(seed)
    shape = {"length": 20, "diameter": 10.1, "internal": internal}
    features = [probed(f"H{n}", "cylinder", xyz, (*place, -20), **shape) for n, (place, xyz) in enumerate(made)]
    names, datums = [each.id for each in features], block_datums()
    callouts = [callout("diameter", name, name=name, limits=(10, 10.2), size_modifiers=("GG",)) for name in names]
    if held == "shift":
        datums[1] = probed("B", "cylinder", tube((0, 0, -20), 20.03, 20), (0, 0, -20), length=20, internal=True)
        callouts.append(callout("diameter", "B", limits=(20, 20.1)))
    kind, frame = "perpendicularity" if held == "square" else "position", {"fixed": "ABC", "shift": ["A", "B(M)"]}
    zone = {"modifier": modifier, "zone": "diametral", "limits": (0, 0.06)}
    callouts.append(callout(kind, *names, name="pattern", datums=frame.get(held, "A"), **zone))
    setup = noise_only(0.2)
    setup["evaluation"] |= {"budgets": False, "max_trials": 1000}
    found = results([*features, *datums], callouts, setup, trials=200)["pattern"]
    assert found.decision == ("pass" if room > 0 else "fail") or abs(room) < 0.002


def shifted(offset, setup, diameter=10, tolerance=0.05, modifier=None, **more):
    """A hole's position to a datum hole that leaves 0.02 mm of play each way."""
    datum = probed("B", "circle", ring((50, 50, 0), 20.04), (50, 50, 0), diameter=20, internal=True)
    hole = probed("H", "circle", ring((80 + offset, 50, 0), diameter), (80, 50, 0), diameter=10, internal=True)
    sizes = [callout("diameter", name, name=name, limits=(low, low + 0.1)) for name, low in (("B", 20), ("H", 10))]
    position = callout("position", "H", name="P", datums=("A", "B(M)"), limits=(0, tolerance), modifier=modifier)
    return results([block_datums()[0], datum, hole], [*sizes, position], setup, **more)["P"]


def test_u_does_not_vanish_where_the_play_of_a_datum_takes_up_the_offset():
    """These offsets give 0 in all, nearly all and most of the trials. The last is beyond the play."""
    *taken_up, beyond = (shifted(each, {"machine": {"mpe_e": "1.9+L/300"}}) for each in (0.017, 0.0186, 0.019, 0.022))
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
    setup = {"machine": {"mpe_e": "1.9+L/300"}, "evaluation": {"budgets": False, "max_trials": 2000}}
    assert len({shifted(offset, setup, 10.004, 0, "mmc", seed=seed, trials=200).decision for seed in range(5)}) == 1
