"""The band of a form plot, against a surface whose every place is known."""

import numpy as np
import pytest

from cmm_formats.inspection import Inspection, Part
from cmm_uncertainty import annotate
from drawings import callout, probed, results, ring


def lobes(angles):
    return 0.01 * np.cos(3 * angles + 0.4) + 0.004 * np.sin(2 * angles)


def outline_of(angles, internal=True, setup=None):
    points = (15 + lobes(angles))[:, None] * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    part = Part("1", features=(probed("C", "circle", points, internal=internal),))
    return annotate(Inspection((part,)), setup).parts[0].features[0].outline


@pytest.mark.parametrize("internal", [True, False])
def test_the_band_holds_the_surface_between_the_points(internal):
    band = outline_of(np.linspace(0, 2 * np.pi, 24, endpoint=False), internal).band
    truth = lobes(np.arctan2(band.places[:, 1], band.places[:, 0])) * (-1 if internal else 1)
    assert ((band.reach[:, 0] < truth) & (truth < band.reach[:, 1])).mean() >= 0.95
    assert np.ptp(band.reach, axis=1).mean() < np.ptp(truth) / 3


def test_the_band_widens_where_nothing_was_probed_and_is_absent_for_the_points_alone():
    angles = np.linspace(0, 1.4 * np.pi, 20)
    band = outline_of(angles).band
    unprobed = np.arctan2(band.places[:, 1], band.places[:, 0]) % (2 * np.pi) > 1.5 * np.pi
    assert np.ptp(band.reach[unprobed], axis=1).mean() > 2 * np.ptp(band.reach[~unprobed], axis=1).mean()
    assert outline_of(angles, setup={"form": {"measurand": "points"}}).band is None


def test_each_line_of_a_budget_names_its_distribution():
    extras = [{"name": "dust", "distribution": "u-shaped", "half_width_um": 1}]
    bore = probed("B", "circle", ring((0, 0, 0), 30, 8), internal=True)
    (c,) = results([bore], [callout("diameter", "B")], {"extra": extras}, method="linear").values()
    named = {line.source: line.distribution for line in c.budget}
    assert [named[key] for key in ("dust", "repeatability", "thermal")] == ["u-shaped", "normal", "simulated"]
