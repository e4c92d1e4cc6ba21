"""Q-DAS files as input."""

import shutil

import pytest
from pytest import approx

from cmm_formats import InputError, read
from cmm_uncertainty.shop.inputs import Selection, gather
from cmm_uncertainty.shop.watcher import Arrivals
from format_checks import read_text, results, said
from shared_data import FIXTURES

CASES = FIXTURES / "cases/exports"
TWO = "K0100 2\nK2002/1 A\nK2110/1 1\nK2111/1 2\nK2002/2 B\nK2110/2 3\nK2111/2 4\n"


def values(inspection):
    return [[c.value for c in part.characteristics] for part in inspection.parts]


def test_identity_balloons_and_types():
    inspection = read(CASES / "values.dfq")
    part = inspection.parts[1]
    assert (part.identity.number, part.identity.name, part.measured_at) == ("7700", "Hülse", "2024-03-04T08:12:00")
    assert [(c.balloon, c.type, c.limits) for c in part.characteristics] == [
        ("1", "diameter", (13.95, 14.05)),
        ("2", "circularity", (0, 0.02)),
    ]


@pytest.mark.parametrize(
    "text",
    [
        TWO + "1.5\x0f3.5\n1.6\x0f3.6\n",
        TWO + "K0001 1,5\x0f3,5\nK0001 1,6\x0f3,6\n",
        TWO + "K0001/1 1.5\nK0001/1 1.6\nK0001/2 3.5\nK0001/2 3.6\n",
        TWO + "K0001/1/2 1.6\nK0001/1/1 1.5\nK0001/2/1 3.5\nK0001/2/2 3.6\n",
        TWO + "K0001 1.5\nK0001 3.5\nK0001 1.6\nK0001 3.6\n",
        TWO + "K0001/1 1.5\nK0014/1 a\nK0001/1 1.6\nK0014/1 b\nK0001/2 3.6\nK0014/2 b\nK0001/2 3.5\nK0014/2 a\n",
        "K0100 2\nK2002 A\x0fB\nK2110 1\x0f3\nK2111 2\x0f4\n1.5\x0f3.5\n1.6\x0f3.6\n",
        "K0100 2\nK2002 A\nK2110 1\nK2111 2\nK2002 B\nK2110 3\nK2111 4\n1.5\x0f3.5\n1.6\x0f3.6\n",
        TWO + "1.5\x0f3.5\n" + TWO + "1.6\x0f3.6\n",
    ],
)
def test_the_ways_to_write_two_parts(tmp_path, text):
    inspection = read_text(tmp_path, text)
    assert values(inspection) == [[1.5, 3.5], [1.6, 3.6]]
    assert [(c.name, c.limits) for c in inspection.parts[1].characteristics] == [("A", (1, 2)), ("B", (3, 4))]
    assert not (inspection.unread or inspection.cut_off)


def test_units_deviations_and_kinds_of_limit(tmp_path):
    text = """K0100 4\nK2142/0 cm\nK2002/1 A\nK2101/1 2\nK2112/1 0.001\nK2113/1 0.003
K2002/2 B\nK2110/2 2\nK2111/2 3\nK2120/2 0\nK2002/3 C\nK2110/3 0\nK2111/3 3\nK2120/3 0
K2002/4 D\nK2101/4 2\nK2111/4 2.1\nK2113/4 0.2\n2.002\x0f2.5\x0f2.5\x0f2.0\n"""
    a, b, c, d = results(read_text(tmp_path, text)).values()
    assert (a.value, a.limits, b.limits, c.limits) == (approx(20.02), approx((20.01, 20.03)), (20, 30), (None, 30))
    assert d.mismatch and not a.unread


def test_a_key_with_the_index_of_another_characteristic(tmp_path):
    text = TWO.replace("K2111/2 4", "K2111/1 4") + "1.5\x0f3.5\n"
    first, second = results(read_text(tmp_path, text)).values()
    assert (first.limits, second.limits) == ((1, 2), (3, None))
    assert "K2111/1 comes again" in first.mismatch and "another index" in second.unread[0].what


def test_every_value_is_read_or_reported(tmp_path):
    lines = ["1.5\x14129\x0f0\x14255", "1.x\x140\x0f3.5\x140\x0f9.5\x140", "K00x1/1 1.7", "1.5\x140\x0f3."]
    inspection = read_text(tmp_path, TWO + "\n".join(lines))
    assert values(inspection) == [[1.5, None, None], [None, 3.5, 9.5], [1.5, None, None]]
    assert [bool(c.invalid) for c in (*inspection.parts[0].characteristics[:2], results(inspection, 1)["A"])] == [
        1,
        0,
        1,
    ]
    assert said(inspection.unread, "Line 10") and "Line 11" in inspection.cut_off


def test_a_toleranced_group_without_a_value_is_a_missing_value(tmp_path):
    text = TWO.replace("K2110/1 1", "K2008/1 2\nK2009/1 109") + "0\x14256\x0f3.51200000000000E+0000\x140\n"
    position, member = results(read_text(tmp_path, text)).values()
    assert (position.type, position.value, position.limits) == ("position", None, (0, 2))
    assert (member.value, member.resolution) == (3.512, approx(0.001))


def test_a_count_of_defects_is_an_attribute(tmp_path):
    text = "K0100 1\nK2002/1 Thread\nK2004/1 1\n1000\x140\x140\x140\n1000\x141\x140\x140\n"
    found = [part.characteristics[0] for part in read_text(tmp_path, text).parts]
    assert [(c.quantity, c.status) for c in found] == [("other", "pass"), ("other", "fail")]


def test_a_pair_is_one_input_whichever_is_named(tmp_path):
    header, data = tmp_path / "pair.dfd", tmp_path / "PAIR.DFX"
    shutil.copy(CASES / "pair.dfd", header)
    assert Arrivals(settle=1, timeout=60).state((header,), quiet=2) == "waiting"
    with pytest.raises(InputError, match="DFX of the same name"):
        read(header)
    shutil.copy(CASES / "pair.dfx", data)
    assert values(read(header)) == values(read(data)) == [[35.12, 9.04], [34.91, 9.13]]
    assert [c.type for c in read(data).parts[0].characteristics] == ["coordinate", "diameter"]
    for kind in ("dfq", "csv", "xlsx"):
        shutil.copy(CASES / "values.dfq", tmp_path / f"pair.uncertainty.{kind}")
    (members,) = gather([tmp_path], Selection()).inputs
    assert [each.name.lower() for each in members] == ["pair.dfd", "pair.dfx"]
