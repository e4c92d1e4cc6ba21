"""Each line of a budget says whether it was measured, stated or assumed."""

from drawings import callout, probed, results, ring

BORES = [
    probed(name, "circle", ring((x, 0, 0), 30, count), internal=True)
    for name, x, count in (("FEW", 0, 8), ("SCAN", 90, 60))
]
CALLOUTS = [callout("diameter", "FEW"), callout("diameter", "SCAN", name="scanned"), callout("distance", "FEW", "SCAN")]
STATED = {
    "machine": {"mpe_e": "2 + L/300", "repeatability_um": 0.3},
    "probe": {"form_um": 1.5, "size_um": 1},
    "thermal": {"part_c": [20, 21], "scales_c": 20, "part_cte": 11, "scales_cte": 8, "compensated": False},
    "form": {"typical_um": 4},
    "extra": [{"name": "clamping", "u_um": 1}],
}


def origins(setup):
    found = results(BORES, CALLOUTS, setup, method="linear")
    return {key: {line.source: line.origin for line in c.budget} for key, c in found.items()}


def test_defaults_are_assumed_and_a_scanned_surface_is_measured():
    found = origins(None)
    assert found["diameter"] == dict.fromkeys(("repeatability", "probe", "machine", "thermal", "form"), "assumed")
    assert (found["scanned"]["form"], found["distance"]["form"]) == ("measured", "assumed")


def test_what_the_setup_gives_is_stated():
    sources = ("repeatability", "probe", "machine", "thermal", "form", "clamping")
    assert origins(STATED)["diameter"] == dict.fromkeys(sources, "stated")


def test_one_default_makes_a_line_assumed():
    found = origins(STATED | {"probe": {"form_um": 1.5}, "thermal": {"part_c": [20, 21], "scales_c": 20}})["diameter"]
    assert (found["probe"], found["thermal"], found["machine"]) == ("assumed", "assumed", "stated")
