"""What we write as DFQ, CSV and XLSX is an input too, and a DFQ keeps its identifiers from one export to the next."""

import dataclasses
import functools
import re

import pytest
from pytest import approx

import cmm_formats
import cmm_uncertainty
from cmm_formats.sheets.csv_table import result_csv
from cmm_formats.sheets.dfq import result_dfq
from cmm_formats.sheets.units import in_units
from cmm_formats.sheets.workbook import result_workbook
from cmm_uncertainty.decision.gate import holds, is_held, standings
from cmm_uncertainty.outputs.registry import write
from format_checks import SAMPLES, read_text
from shared_data import FIXTURES

QUICK = {"evaluation": {"sources": ["repeatability"], "method": "linear", "budgets": False}}
SOURCES = [SAMPLES / name for name in ("flange-pcdmis.txt", "washer-dml.xml", "hub_12_chr.txt", "tapa-dialect.dmo")]
SOURCES += [FIXTURES / "cases/exports" / name for name in ("half-angle.txt", "polar_chr.txt", "values.dfq")]
WRITERS = [result_dfq, result_csv, result_workbook]


@functools.cache
def annotated(path):
    return cmm_uncertainty.annotate(path, QUICK)


def figures(result):
    """Limits are written to nine decimals, so those in inches come back within 1.3e-8 mm."""
    return [
        [
            (c.type, c.unit, c.cmm_status, c.balloon),
            approx([c.reported, *(c.limits or (None, None)), c.bonus], abs=2e-8),
        ]
        for part in result.parts
        for c in part.characteristics
        if c.reported is not None
    ]


@pytest.mark.parametrize("unit", ["mm", "inch"])
@pytest.mark.parametrize("writer", WRITERS)
def test_values_limits_and_statuses_come_back(writer, unit, tmp_path):
    for source in SOURCES:
        again = read_text(tmp_path, writer(in_units(annotated(source), unit)))
        found = figures(cmm_uncertainty.annotate(again, QUICK))
        assert [[kind, numbers.expected] for kind, numbers in found] == figures(annotated(source)), source.name
        assert not (again.unread or again.cut_off)
        assert not any(c.mismatch for part in again.parts for c in part.characteristics)


@pytest.mark.parametrize("writer", WRITERS)
def test_doubts_come_back(writer, tmp_path):
    text = """Name;Nominal;Tol;Actual;Status;Gauge
=Slot;8;0.1;8.01;OK;Caliper\nOdd;9;0.1;9.01;error;\nThread;;;;NOK;\nOverall result;FAIL;;;;\n"""
    written = writer(cmm_uncertainty.annotate(read_text(tmp_path, text), QUICK))
    (part,) = read_text(tmp_path, written).parts
    slot, odd, thread = part.characteristics
    assert (slot.name, slot.gauge, bool(odd.invalid), thread.status, part.status) == (
        "=Slot",
        "Caliper",
        True,
        "fail",
        "fail",
    )


def identifiers(inspection, setup=QUICK):
    text = result_dfq(cmm_uncertainty.annotate(inspection, setup)).decode("cp1252")
    keys, names = (re.findall(rf"K200{n}/\d+ (.*)\r", text) for n in (1, 2))
    return re.findall(r"K100[12]/\d+ (.*)\r", text), dict(zip(keys, names, strict=True))


def test_identifiers_depend_neither_on_the_files_name_nor_on_the_order(tmp_path):
    inspection = cmm_formats.read(SAMPLES / "flange-pcdmis.txt")
    design, keys = identifiers(inspection)
    assert design == ["FLANGE", "FLANGE"]
    assert list(keys)[:3] == ["1", "2, 3 LOC1.X", "2, 3 LOC1.D"] and len(keys) == 10 and keys["ANGL1"] == "ANGL1"
    fewer = dataclasses.replace(inspection.parts[0], characteristics=inspection.parts[0].characteristics[:0:-1])
    other = dataclasses.replace(inspection, parts=(fewer,), path=tmp_path / "other.txt")
    assert identifiers(other) == (design, {key: name for key, name in keys.items() if key != "1"})
    assert identifiers(other, QUICK | {"report": {"part_number": "77-1"}})[0] == ["77-1", "FLANGE"]


def test_two_designs_in_one_file_stay_apart(tmp_path):
    text = "Part no.,Serial,Name,LSL,USL,Actual\nA,1,Bore,1.9,2.1,2.01\nB,2,Slot,3.9,4.1,4.02\n"
    again = read_text(tmp_path, result_dfq(cmm_uncertainty.annotate(read_text(tmp_path, text), QUICK)))
    found = [(p.identity.number, p.serial, [c.value for c in p.characteristics]) for p in again.parts]
    assert found == [("A", "1", [2.01]), ("B", "2", [4.02])]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "dfq"])
def test_a_held_result_stays_held(kind, tmp_path):
    text = "Serial,Name,LSL,USL,Actual\n1,Bore,1.9,2.1,2.01\n1,Slot,3.9,4.1,4.02\n2,Bore,1.9,2.1,2.02\n"
    both = read_text(tmp_path, text)
    whole = dataclasses.replace(both, parts=both.parts[:1])
    empty = dataclasses.replace(both.parts[1], characteristics=())
    faults = [{"cut_off": "It ends early."}, {"unread": ("Line 9.",)}, {"parts": both.parts}]
    for fault in [{}, *faults, {"parts": (*whole.parts, empty)}]:
        path = tmp_path / f"again.{kind}"
        write(cmm_uncertainty.annotate(dataclasses.replace(whole, **fault), QUICK), path)
        again = cmm_uncertainty.annotate(path, QUICK)
        counts = standings(c for part in again.parts for c in part.characteristics)
        assert is_held("inconclusive", counts, holds(again)) == bool(fault), fault


@pytest.mark.parametrize("values", [(0.031, 359.962), (359.962, 0.031), (359.962,)])
def test_an_angle_lies_on_the_turn_of_its_limits(values, tmp_path):
    rows = "".join(f"{n},Angle,0,0.1,{value}\n" for n, value in enumerate(values, 1))
    text = result_dfq(cmm_uncertainty.annotate(read_text(tmp_path, f"Serial,Name,Nominal,Tol,Actual\n{rows}"), QUICK))
    found = [float(each) for each in re.findall(rb"K(?:211[01]|0001)/\d+ (.*)\r", text)]
    assert found == approx([-0.1, 0.1, *(value - 360 * (value > 180) for value in values)])


@pytest.mark.parametrize("writer", WRITERS)
def test_a_placeholder_does_not_come_back_as_a_value_that_passes(writer, tmp_path):
    inspection = read_text(tmp_path, "Name,LSL,USL,Actual\nSpot,-0.1,0.1,0.05\nSpot,-0.1,0.1,0\nTrue zero,-0.1,0.1,0\n")
    spot, filler, zero = inspection.parts[0].characteristics
    values = spot, dataclasses.replace(filler, placeholder_for=spot.id), zero
    given = dataclasses.replace(inspection, parts=(dataclasses.replace(inspection.parts[0], characteristics=values),))
    again = cmm_uncertainty.annotate(read_text(tmp_path, writer(cmm_uncertainty.annotate(given, QUICK))), QUICK)
    assert [c.reported for c in again.parts[0].characteristics if c.decision] == [0.05, 0]
