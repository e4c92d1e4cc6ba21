"""A list of points that is kept out of the tree gives what it gives inside it."""

import numpy as np
import pytest

from cmm_formats import InputError, qif
from cmm_formats.qif.reading import long_lists
from cmm_formats.qif.reading.document import load
from formats.qif.handmade import assert_same, document, feature, result_for, xml

COUNT = 40


def point(n, name="MeasurePoint", place=None, extra=""):
    body = xml(Point=place or f"{n} {n % 3}.25 0", Normal="0 0 1", Compensated="false", ProbeRadius=1 + n % 2)
    return f'\n  <{name} id="{100 + n}">{body}{extra}</{name}>'


def plane(changed=(), holder="PointList", points=None):
    listed = "".join(dict(changed).get(n, point(n)) for n in range(COUNT)) if points is None else points
    return document(feature("Plane", 10, xml(**{holder: listed})), feature("Line", 20, xml(PointList=point(50) * 2)))


def in_blocks(monkeypatch):
    for name, size in (("_LARGE_FILE", 0), ("_LONG_LIST", 1000), ("_BLOCK", 500)):
        monkeypatch.setattr(long_lists, name, size)


REVERSED = "".join(point(n, "DefiningPoint", extra=xml(SequenceNumber=COUNT - n)) for n in range(COUNT))
DOCUMENTS = {
    "plain": plane(),
    "windows line ends": plane().replace(b"\n", b"\r\n"),
    "utf-16": plane().decode().encode("utf-16"),
    "a bad point": plane({30: point(30, place="1 2")}),
    "a bad normal": plane({30: point(30).replace("0 0 1", "up")}),
    "one point without a normal": plane({30: point(30).replace(xml(Normal="0 0 1"), "")}),
    "one point in inches": plane({30: point(30).replace("<Point>", '<Point linearUnit="inch">')}),
    "one uncertainty": plane({30: point(30).replace("<Point>", '<Point combinedUncertainty="0.1">')}),
    "points in a comment": plane({5: f"<!-- {point(5) * 9} -->"}),
    "defining points": plane(holder="DefiningPoints", points=REVERSED),
}


@pytest.mark.parametrize("data", DOCUMENTS.values(), ids=DOCUMENTS)
def test_blocks_give_the_same_points_notes_and_enriched_file(data, monkeypatch):
    whole = qif.read_qif(data)
    enriched = qif.enriched_qif(result_for(whole))
    in_blocks(monkeypatch)
    assert len(load(data, None).long_lists) == 1
    assert_same(whole, qif.read_qif(data))
    assert qif.enriched_qif(result_for(whole)) == enriched


def test_the_points_are_those_of_the_file_in_their_sequence(monkeypatch):
    in_blocks(monkeypatch)
    points = qif.read_qif(DOCUMENTS["defining points"]).parts[0].features[0].points
    assert points.xyz[:, 0].tolist() == [*reversed(range(COUNT))]
    assert np.array_equal(points.tip_radii, 1 + points.xyz[:, 0] % 2)


@pytest.mark.parametrize("holder", ["PointList", "Other"])
def test_damage_within_a_list_is_refused_with_its_line(holder, monkeypatch):
    data = plane({30: point(30).replace("</Normal>", "")})
    data = data.replace(b"<PointList>", f"<{holder}><PointList>".encode() if holder == "Other" else b"<PointList>")
    data = data.replace(b"</PointList>", f"</PointList></{holder}>".encode() if holder == "Other" else b"</PointList>")
    in_blocks(monkeypatch)
    line = data[: data.index(b'id="130"')].count(b"\n") + 1
    with pytest.raises(InputError, match=f"line {line}: is not well-formed"):
        qif.read_qif(data)
