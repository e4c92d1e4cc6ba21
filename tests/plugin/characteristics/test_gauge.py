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
