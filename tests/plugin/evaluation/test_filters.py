"""Filtered scans. Each surface is a sum of waves, so that what a filter leaves of it is known from its transmission."""

from dataclasses import replace

import numpy as np
import pytest
from lxml import etree

import cmm_formats
from cmm_formats.errors import InputError
from cmm_formats.inspection import Filter
from cmm_formats.qif import to_qif
from drawings import callout, inspection, probed, result, results, ring, tube

TURNS = np.arange(1200) * 2 * np.pi / 1200
# Ovality and 50 undulations, of 2 µm each, whose crests and troughs meet.
UNFILTERED, AT_50_UPR = 0.008, 0.004 * 0.5 ** (2 / 50) ** 2 + 0.002


def scan(dirt=0.0):
    radii = 10 + 0.002 * np.cos(2 * TURNS) + 0.002 * np.cos(50 * TURNS) + dirt * (np.arange(1200) == 150)
    return probed("C", "circle", ring((0, 0, 0), 2, 1200) * radii[:, None], internal=False)


def roundness(feature, setup=None, **more):
    return result([feature], callout("circularity", "C", **more), setup, trials=300)


def test_the_setups_filter_defines_the_value_and_the_truth():
    found = roundness(scan(), {"filter": [{"upr": 50}], "machine": {"mpe_e": 0.5}})
    assert found.reported == pytest.approx(AT_50_UPR, abs=2e-6)
    assert found.evaluation == "minimum-zone, Gaussian filter at 50 UPR"
    assert found.interval[0] < AT_50_UPR < found.interval[1] < UNFILTERED


def test_a_values_own_filter_outranks_the_setups_and_leaves_other_values_alone():
    callouts = [
        callout("circularity", "C", name="own", filter=Filter(upr=50)),
        callout("circularity", "C", name="other"),
    ]
    found = results([scan()], callouts, {"filter": [{"wavelength_mm": 0.001}]}, trials=200)
    assert (found["own"].reported, found["other"].reported) == pytest.approx((AT_50_UPR, UNFILTERED), abs=2e-6)


def test_each_section_of_a_cylinder_and_each_track_of_a_plane_is_filtered_alone():
    points = tube((0, 0, 0), 20, 1, count=1200, levels=2)
    points[:, :2] *= 1 + 0.0002 * np.cos(50 * np.tile(TURNS, 2))[:, None] * np.repeat([1, -1], 1200)[:, None]
    x = np.tile(np.arange(601) * 0.1, 3)
    heights = 0.002 * np.cos(2 * np.pi * x / 2.5) * np.sin(np.pi * x / 60) ** 2 * np.repeat([1, -1, 1], 601)
    features = [probed("T", "cylinder", points), probed("P", "plane", np.c_[x, np.repeat([0, 1, 2], 601), heights])]
    setup = {"filter": [{"upr": 50}, {"type": "plane", "wavelength_mm": 2.5}]}
    found = results(features, [callout("cylindricity", "T"), callout("flatness", "P")], setup, trials=100)
    assert [each.reported for each in found.values()] == pytest.approx([0.002, 0.002], rel=0.01)


def test_the_audit_finds_a_usual_filter_but_it_cannot_pass_the_value():
    tight, loose = (
        roundness(scan(), {"machine": {"mpe_e": 0.3}}, value=AT_50_UPR, limits=(0, t)) for t in (0.0075, 0.02)
    )
    assert tight.reproduced and "Gaussian filter at 50 UPR" in tight.evaluation
    assert (tight.decision, loose.decision) == ("inconclusive", "pass")
    stated = {"machine": {"mpe_e": 0.3}, "filter": [{"upr": 50}]}
    assert roundness(scan(), stated, value=AT_50_UPR, limits=(0, 0.0075)).decision == "pass"


def test_a_filter_that_nearly_gives_the_value_is_named_as_a_cause():
    found = roundness(scan(), value=1.01 * AT_50_UPR)
    assert found.reproduced is False
    assert any("A filter may be the cause: Gaussian filter at 50 UPR" in note for note in found.notes)


def test_a_lone_spike_is_named_until_it_is_removed():
    dirty, cleaned = roundness(scan(0.03)), roundness(scan(0.03), {"filter": [{"outliers": 3}]})
    assert any("(7.09, 7.09, 0.00)" in note and "possible dirt" in note for note in dirty.notes)
    assert cleaned.reported == pytest.approx(UNFILTERED, abs=1e-6)
    assert any("1 of 1200 points" in note for note in cleaned.notes)
    assert not any("dirt" in note for note in (*cleaned.notes, *roundness(scan()).notes))


def test_two_cut_offs_are_refused():
    with pytest.raises(InputError, match="one cut-off"):
        roundness(scan(), {"filter": [{"upr": 50, "wavelength_mm": 2.5}]})


@pytest.mark.parametrize(
    ("symbol", "indices", "expected"),
    [
        ("G", {"SecondNestingIndex": 50}, Filter(upr=50)),
        ("G", {"FirstNestingIndex": 0.8}, Filter(wavelength=0.8)),
        ("G", {"FirstNestingIndex": 50}, None),
        ("G", {"FirstNestingIndex": 0.25, "SecondNestingIndex": 150}, None),
        ("S", {"SecondNestingIndex": 50}, None),
    ],
)
def test_a_qif_filter_is_either_applied_or_unread(symbol, indices, expected, tmp_path):
    given = replace(callout("circularity", "C", value=0.006), limits=(0.0, 0.01))
    root = etree.fromstring(to_qif(inspection([probed("C", "circle", ring((0, 0, 0), 20))], [given])))
    inner = "".join(f"<{name}>{value}</{name}>" for name, value in {"Symbol": symbol, **indices}.items())
    name, space = "ReferenceFeatureAssociationSpecificationElement", root.nsmap[None]
    words = f"<Filter><DualNestingIndexFilter>{inner}</DualNestingIndexFilter></Filter><Association>C</Association>"
    root.find(".//{*}CircularityCharacteristicDefinition").insert(
        0, etree.XML(f'<{name} xmlns="{space}">{words}</{name}>')
    )
    (tmp_path / "a.qif").write_bytes(etree.tostring(root))
    (read,) = cmm_formats.read(tmp_path / "a.qif").parts[0].characteristics
    assert (read.filter, bool(read.unread)) == (expected, expected is None)


@pytest.mark.parametrize(
    ("kind", "status", "decision"), [("GAUSS", "", "pass"), ("2RC", "", "inconclusive"), ("2RC", ",INTOL", "pass")]
)
def test_a_dmis_filter_is_applied_or_leaves_the_value_to_the_cmm(kind, status, decision, tmp_path):
    lines = [
        f"FILNAM/'t'\nUNITS/MM,ANGDEC\nGEOALG/CIRCLE,LSTSQR,FILTER,CIRCULAR,LOWPASS,50,{kind}",
        "T(R)=TOL/CIRLTY,0.05\nOUTPUT/FA(C),TA(R)\nFA(C)=FEAT/CIRCLE,OUTER,CART,0,0,0,0,0,1,20",
        *(f"FA(C)[{n}]=FEAT/CIRCLE,PTDATA,CART,{x},{y},{z}" for n, (x, y, z) in enumerate(scan().points.xyz, 1)),
        f"TA(R)=TOL/CIRLTY,{AT_50_UPR:.5f}{status}\nENDFIL\n",
    ]
    (tmp_path / "a.dmo").write_text("\n".join(lines))
    (part,) = cmm_formats.read(tmp_path / "a.dmo").parts
    found = result(part.features, part.characteristics[0], trials=300)
    assert (found.basis, found.decision, "unread" in found.flags) == ("points", decision, kind != "GAUSS")
    # A filter that the audit had to find would be named in a note.
    assert any("Nothing states that" in note for note in found.notes) == (kind != "GAUSS")
