"""Points in every form that the schema allows."""

import base64
import struct

import numpy as np
import pytest

from cmm_formats.errors import InputError
from formats.qif.handmade import feature, part_of, said, units, xml

XYZ = np.array([[1, 2, 3], [4, 5, 6], [7, 8, 9.5]])
TEXT = xml(Points="1 2 3 <!-- second -->4 5 6\n7 8 9.5")
SURFACE = xml(Compensated="true")
WHOLE = xml(WholePointSetId=90)
#: A quarter turn about z, then 100 along x.
TURN = xml(Rotation=xml(XDirection="0 1 0", YDirection="-1 0 0", ZDirection="0 0 1"), Origin="100 0 0")
TURNED = np.array([[98, 1, 3], [95, 4, 6], [92, 7, 9.5]])


def binary(name, code, values, size):
    data = base64.encodebytes(struct.pack(f"{code[0]}{len(values)}{code[1]}", *values)).decode()
    return f'<{name} count="3" sizeElement="{size}">{data}</{name}>'


def point_set(body, attributes="", key=90, count=3):
    return f'<MeasuredPointSet id="{key}" count="{count}" {attributes}>{body}</MeasuredPointSet>'


def plane(body, attributes="", references=WHOLE, **pieces):
    measured = feature("Plane", 10, xml(PointList=references))
    return part_of(measured, sets=point_set(body, attributes), **pieces).features[0]


@pytest.mark.parametrize(
    "points",
    [TEXT, *(binary("BinaryPoints", code, XYZ.ravel(), size) for code, size in (("<d", 24), ("<d", 8), ("<f", 12)))],
)
def test_text_and_binary(points):
    found = plane(points + SURFACE).points
    assert np.array_equal(found.xyz, XYZ) and found.tip_radii is None


def test_ranges_and_single_points_in_their_order():
    references = '<SinglePointSetId index="3">90</SinglePointSetId><RangePointSetId range="1 1">90</RangePointSetId>'
    found = plane(TEXT + xml(Compensated="false", ProbeRadii="1 2 3"), references=references)
    assert np.array_equal(found.points.xyz, XYZ[[2, 0]]) and list(found.points.tip_radii) == [3, 1]
    assert np.array_equal(found.whole_set.xyz, XYZ)


def test_a_reference_to_one_point_does_not_number_the_whole_set(monkeypatch):
    """That would make the time grow with the square of the number of points."""
    lengths, arange = [], np.arange
    monkeypatch.setattr(np, "arange", lambda *ends: lengths.append(len(arange(*ends))) or arange(*ends))
    found = plane(TEXT + SURFACE, references='<SinglePointSetId index="2">90</SinglePointSetId>')
    assert np.array_equal(found.points.xyz, XYZ[[1]]) and len(XYZ) not in lengths


def test_a_shared_set_is_nobodys_whole_set():
    halves = [
        feature("Line", key, xml(PointList=f'<RangePointSetId range="{rows}">90</RangePointSetId>'))
        for key, rows in ((10, "1 2"), (20, "2 3"))
    ]
    assert [f.whole_set for f in part_of(*halves, sets=point_set(TEXT + SURFACE)).features] == [None, None]


@pytest.mark.parametrize(
    ("body", "radii"),
    [
        (xml(Compensated="0", ProbeRadius=1.5), [1.5, 1.5, 1.5]),
        (xml(Compensations="false true 0", ProbeRadius=1.5), [1.5, 0, 1.5]),
        (binary("BinaryCompensated", "<B", [0, 0, 7], 1) + binary("BinaryProbeRadii", "<d", [1, 2, 3], 8), [1, 2, 0]),
    ],
)
def test_tip_centres(body, radii):
    assert list(plane(TEXT + body).points.tip_radii) == radii


@pytest.mark.parametrize(
    "tips", [xml(TipIds=xml(Ids="71 72 71")), xml(BinaryTipIds=binary("Ids", "<I", [71, 72, 71], 4))]
)
def test_tips_name_the_styli_and_can_give_the_radius(tips):
    resources = "".join(
        f'<ProbeTip id="{key}">{xml(Name="ball", TipEndDiameter=size)}</ProbeTip>' for key, size in ((71, 4), (72, 2))
    )
    found = plane(TEXT + xml(Compensated="false") + tips, head=units() + xml(MeasurementResources=resources)).points
    assert found.styli == ("ball #71", "ball #72", "ball #71") and list(found.tip_radii) == [2, 1, 2]


def test_a_set_in_its_own_unit():
    unit = xml(Units=xml(LinearUnit=xml(UnitName="hand", UnitConversion=xml(Factor=0.1016))))
    body = unit + TEXT + xml(Compensated="false", ProbeRadius=0.01)
    found = plane(body, 'linearUnit="hand" combinedUncertainty="0.001" zCombinedUncertainty="0.002"').points
    assert found.xyz == pytest.approx(XYZ * 101.6) and found.tip_radii == pytest.approx([1.016] * 3)
    assert found.uncertainties[2] == pytest.approx([0.1016, 0.1016, 0.2032])
    assert found.resolution == pytest.approx(1.016)


@pytest.mark.parametrize(
    ("reference", "head", "results"),
    [
        (xml(TranformId=80), xml(Transforms=f'<Transform id="80">{TURN}</Transform>'), ""),
        (xml(CoordinateSystemId=81), f'<CoordinateSystem id="81">{xml(NominalTransform=TURN)}</CoordinateSystem>', ""),
        (
            xml(CoordinateSystemId=81),
            f'<CoordinateSystem id="81">{xml(NominalTransform=xml(Origin="5 5 5"))}</CoordinateSystem>',
            xml(
                ActualTransforms=f'<Transform id="80">{TURN}</Transform>',
                CoordinateSystemActualTransformAssociations=xml(Link=xml(ActualTransformId=80, CoordinateSystemId=81)),
            ),
        ),
    ],
)
def test_transforms_move_points_normals_and_uncertainties(reference, head, results):
    attributes = 'xCombinedUncertainty="1" yCombinedUncertainty="2" zCombinedUncertainty="3"'
    body = reference + TEXT + xml(Normals="2 0 0 0 1 0 0 0 1") + SURFACE
    found = plane(body, attributes, head=units() + head, results=results).points
    assert found.xyz == pytest.approx(TURNED) and found.uncertainties[0] == pytest.approx([2, 1, 3])
    assert found.normals == pytest.approx(np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]))


def test_points_inside_the_feature_as_in_qif_2():
    listed = "".join(
        f"<MeasurePoint><Point {attributes}>1 0 0</Point>{rest}</MeasurePoint>"
        for attributes, rest in (
            ('linearUnit="inch" combinedUncertainty="0.1"', xml(Compensated="false", ProbeRadius=2)),
            ('combinedUncertainty="0.5"', SURFACE),
        )
    )
    found = part_of(feature("Line", 10, xml(PointList=listed))).features[0].points
    assert list(found.xyz[:, 0]) == [25.4, 1] and list(found.tip_radii) == [2, 0]
    assert found.uncertainties[:, 1] == pytest.approx([2.54, 0.5])


@pytest.mark.parametrize(
    ("body", "references", "words"),
    [
        (xml(Points="1 2 3 4 5 6") + SURFACE, WHOLE, "holds 6 numbers"),
        (xml(Points="1 2 3 4 NaN 6 7 8 9") + SURFACE, WHOLE, "not finite"),
        (xml(Points="1,5 2 3 4 5 6 7 8 9") + SURFACE, WHOLE, "not a number"),
        (xml(Points="1e9 2 3 4 5 6 7 8 9") + SURFACE, WHOLE, "beyond 10 km"),
        (xml(BinaryPoints="not base 64!") + SURFACE, WHOLE, "Base64"),
        (binary("BinaryPoints", ">d", XYZ.ravel(), 24) + SURFACE, WHOLE, "little-endian"),
        (binary("BinaryPoints", "<f", XYZ.ravel(), 24) + SURFACE, WHOLE, "sizeElement"),
        (TEXT + xml(Compensated="false"), WHOLE, "no probe radius"),
        (TEXT, WHOLE, "compensated"),
        (xml(TranformId=5) + TEXT + SURFACE, WHOLE, "no Transform"),
        (TEXT + SURFACE, '<RangePointSetId range="0 2">90</RangePointSetId>', "points 0 to 2 of a set of 3"),
        (TEXT + SURFACE, xml(WholePointSetId=91), "id 91"),
    ],
)
def test_a_bad_set_gets_a_note_and_spares_the_others(body, references, words):
    bad, good = part_of(
        feature("Plane", 10, xml(PointList=references, Location="1 2 3")),
        feature("Plane", 20, xml(PointList=xml(WholePointSetId=95))),
        sets=point_set(body) + point_set(TEXT + SURFACE, key=95),
    ).features
    assert bad.points is None and bad.actual.location == (1, 2, 3) and said(bad, words) and said(bad, "line")
    assert len(good.points) == 3


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (xml(Point="1 NaN 3"), "finite numbers"),
        (xml(Point="1 2"), "2 numbers in place of 3"),
        (xml(Point="1 2 3", Compensated="false"), "no probe radius"),
        (SURFACE, "without coordinates"),
    ],
)
def test_one_bad_point_inside_the_feature_is_named(body, words):
    listed = xml(MeasurePoint=xml(Point="0 0 0")) + xml(MeasurePoint=body)
    found = part_of(feature("Line", 10, xml(PointList=listed))).features[0]
    assert found.points is None and said(found, words)


def test_a_mirroring_transform_is_not_used():
    mirror = TURN.replace("0 0 1", "0 0 -1")
    found = plane(xml(TranformId=80) + TEXT + SURFACE, head=units() + f'<Transform id="80">{mirror}</Transform>')
    assert found.points is None and said(found, "right-handed")


def test_a_point_takes_no_stray_set_that_lies_elsewhere():
    stray = point_set(xml(Points="1 2 3.001") + SURFACE, count=1)
    part = part_of(feature("Point", 10, xml(Location="1 2 3")), sets=stray)
    assert part.features[0].points is None and said(part, "not used: 90")


def test_too_many_points_are_refused_before_they_are_read():
    with pytest.raises(InputError, match="more than 10,000,000 points"):
        part_of(feature("Plane", 10, xml(PointList=WHOLE)), sets=point_set(TEXT + SURFACE, count=10_000_001))


def test_a_freeform_is_paired_with_its_nominal_points():
    defining = "".join(
        f'<DefiningPoint id="{60 + n}">{xml(Point=f"{n} 0 0", Normal="0 0 1", SequenceNumber=n)}</DefiningPoint>'
        for n in (2, 1, 3)
    )
    surface = feature("PointDefinedSurface", 10, xml(PointList=WHOLE), nominal=xml(DefiningPoints=defining))
    for pairing, order in (("", [1, 2, 3]), (xml(MeasurePointNominalIds=xml(Ids="63 61 61")), [3, 1, 1])):
        found = part_of(surface, sets=point_set(TEXT + SURFACE + pairing)).features[0]
        assert found.type == "freeform" and list(found.nominal_points.xyz[:, 0]) == order
    found = part_of(surface, sets=point_set(xml(Points="1 2 3") + SURFACE, count=1)).features[0]
    assert found.nominal_points is None and said(found, "does not pair")


def test_a_text_node_past_lxmls_default_limit_loads():
    count = 200_000
    body = xml(Points="1.00000000000000001 2.00000000000000002 3.00000000000000003\n" * count) + SURFACE
    assert len(body) > 10_000_000
    found = part_of(feature("Plane", 10, xml(PointList=WHOLE)), sets=point_set(body, count=count)).features[0].points
    assert found.xyz.shape == (count, 3) and (found.xyz == [1, 2, 3]).all()
