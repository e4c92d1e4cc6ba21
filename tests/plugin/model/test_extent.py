"""The extent of a face or an axis as evidence. A parabola's depth grows with the square of its length."""

import numpy as np
import pytest
import trimesh

import known_cases
from cmm_uncertainty.evaluation.preparation import prepare
from cmm_uncertainty.setup.loading import load_setup
from drawings import callout, grid, inspection, probed, result, tube

FORM_ALONE = {"evaluation": {"sources": ["form"]}}


def bowed(**nominal):
    points = grid((-20, -10, 0), (40, 0, 0), (0, 20, 0), (7, 5))
    points[:, 2] = 0.02 * (points[:, 0] / 20) ** 2
    return probed("P", "plane", points, **nominal)


def region(feature, **setup):
    part = inspection([feature], []).parts[0]
    element = prepare(load_setup(setup), (part,), None).influences_on(part).model.elements[feature.id]
    return element, np.ptp(element.base.to_world(element.corners)[0], axis=0)


@pytest.mark.parametrize("case", known_cases.cases("surfaces"))
def test_known_cases(case, tmp_path):
    known_cases.check(case, tmp_path)


def test_an_unknown_extent_lies_between_the_points_and_half_a_spacing_on():
    unknown, least, most = (
        result([bowed(**sides)], callout("flatness", "P"), FORM_ALONE, trials=2000)
        for sides in ({}, {"length": 40, "width": 20}, {"length": 40 * 7 / 6, "width": 25})
    )
    assert unknown.interval[0] == pytest.approx(0.02, abs=2e-4)
    assert 0.02 * (7 / 6) ** 2 < unknown.interval[1] < most.interval[1]
    assert unknown.bias == pytest.approx((least.bias + most.bias) / 2, rel=0.15)


@pytest.mark.parametrize(
    ("nominal", "setup"),
    [({"length": 60, "width": 20}, {}), ({}, {"pattern": [{"extent_mm": [60, 20]}]})],
)
def test_a_stated_extent_is_where_the_surface_ends(nominal, setup):
    assert region(bowed(**nominal), **setup)[1] == pytest.approx([60, 20, 0], abs=1e-3)
    low, high = result([bowed(**nominal)], callout("flatness", "P"), FORM_ALONE | setup, trials=1000).interval
    assert 0.03 < low < 0.02 * 1.5**2 < high


def test_an_extent_that_does_not_hold_the_points_is_set_aside_with_a_note():
    element, _ = region(bowed(length=10, width=5))
    assert not element.region.stated
    assert "does not hold its points" in " ".join(element.notes)


def test_an_axis_takes_a_length_that_has_no_place_about_its_points():
    assert region(probed("T", "cylinder", tube((0, 0, 0), 20, 10), length=30))[1][2] == pytest.approx(30)


def test_the_cad_face_gives_the_outline_its_holes_and_a_bores_ends(tmp_path):
    trimesh.creation.annulus(10, 40, 30, sections=64).export(tmp_path / "ring.stl")
    cad = {"evaluation": {"cad": str(tmp_path / "ring.stl")}}
    face, spans = region(probed("P", "plane", grid((-20, -20, 15), (40, 0, 0), (0, 40, 0), (2, 2))), **cad)
    assert spans[:2] == pytest.approx([80, 80], rel=0.01)
    assert [np.hypot(*hole.T).mean() for hole in face.region.holes] == pytest.approx([10])
    assert region(probed("T", "cylinder", tube((0, 0, -5), 20, 10)), **cad)[1][2] == pytest.approx(30)
    elsewhere, _ = region(probed("P", "plane", grid((0, 0, 20), (9, 0, 0), (0, 9, 0))), **cad)
    assert not elsewhere.region.stated
