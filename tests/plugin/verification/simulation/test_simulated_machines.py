"""Simulated machines against their data sheets."""

import numpy as np
import pytest
from scipy.stats import skew

from cmm_uncertainty.verification import simulation as sim
from cmm_uncertainty.verification.simulation.figures import Figure, least_squares, pose_at
from cmm_uncertainty.verification.simulation.machine import (
    draw_cmm,
    draw_untested_cmm,
    gauge_placements,
    sphere_directions,
)


@pytest.mark.parametrize("sheet", [sim.LABORATORY, sim.INSPECTION_ROOM, sim.SHOP_FLOOR])
def test_every_machine_passed_with_little_to_spare(sheet):
    rng = np.random.default_rng(1)
    for _ in range(20):
        certificate = draw_cmm(sheet, rng)[1]
        mpe_um = sheet.mpe_constant_um + certificate.lengths / sheet.mpe_divisor
        assert 0.6 <= np.max(1e3 * np.abs(certificate.length_errors) / mpe_um) <= 1
        assert 0.6 <= 1e3 * certificate.probe_form / sheet.probe_form_um <= 1
        assert 1e3 * abs(certificate.probe_size) <= sheet.probe_size_um


def test_the_length_test_has_seven_directions_five_lengths_and_three_repeats():
    volume = np.array([700.0, 900.0, 500.0])
    lengths, ends, normals = gauge_placements(volume, np.random.default_rng(0))
    assert len(np.unique(normals[105:], axis=0)) == 7
    assert len(lengths) == 105
    assert all(len(set(row)) == 5 for row in lengths.reshape(7, 15))
    assert np.all((ends >= 0) & (ends <= volume))
    assert lengths.max() >= 0.66 * np.linalg.norm(volume)


@pytest.mark.parametrize("seed", range(3))
def test_the_certificate_is_what_the_machine_measures(seed):
    """With no noise to speak of, measuring a sphere and the same gauges afresh gives the certificate's figures."""
    sheet = sim.DataSheet(repeatability_um=1e-6)
    cmm, certificate = draw_cmm(sheet, np.random.default_rng(seed))

    normals, middle = sphere_directions(), np.full((25, 3), 250.0)
    probed = 12.5 * normals + cmm.systematic(middle, normals)
    fitted = least_squares(Figure("sphere", pose_at((0, 0, 0), sim.Z), (12.5,)), probed)
    assert 2 * fitted.sizes[0] - 25 == pytest.approx(certificate.probe_size, abs=1e-6)
    assert np.ptp(np.linalg.norm(probed - fitted.origin, axis=1)) == pytest.approx(certificate.probe_form, abs=1e-6)

    replay = np.random.default_rng(seed)
    draw_untested_cmm(sheet, replay)
    lengths, ends, faces = gauge_placements(np.array(sheet.volume_mm), replay)
    near, far = (ends + cmm.systematic(ends, faces)).reshape(2, 105, 3)
    assert np.linalg.norm(far - near, axis=1) - lengths == pytest.approx(certificate.length_errors, abs=1e-6)


def test_noise_has_the_stated_repeatability_on_each_axis_and_is_skewed_into_the_material():
    rng = np.random.default_rng(2)
    cmm = draw_cmm(sim.DataSheet(repeatability_um=0.35), rng)[0]
    noise = cmm.noise(np.tile([0.0, 0.0, 1.0], (100_000, 1)), rng)
    assert noise.std(axis=0) == pytest.approx(0.35e-3, rel=0.01)
    assert noise.mean(axis=0) == pytest.approx(0, abs=4e-6)
    assert skew(noise) == pytest.approx([0, 0, -cmm.skewness], abs=0.04)


def test_a_sheet_that_no_machine_can_meet_is_refused():
    with pytest.raises(ValueError, match="no machine with this repeatability"):
        draw_cmm(sim.DataSheet(repeatability_um=3.0), np.random.default_rng(0))
