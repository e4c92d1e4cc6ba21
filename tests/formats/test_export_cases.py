"""Exports in the layouts that real files showed, each with a fault that a reader once had."""

import dataclasses
import math
import re

import pytest
from pytest import approx

import cmm_uncertainty
from cmm_formats import Identity, read
from cmm_formats.dmis import to_dmis
from cmm_formats.pcdmis.descriptions import name_and_balloon
from cmm_formats.qif import to_qif
from cmm_uncertainty.cli import main
from cmm_uncertainty.setup.loading import load_setup
from format_checks import SAMPLES, features, read_text, results, said
from known_cases import cases, check
from shared_data import FIXTURES, shared

CASES = FIXTURES / "cases/exports"


@pytest.mark.parametrize("case", cases("exports"))
def test_the_known_cases(case, tmp_path):
    check(case, tmp_path)


@pytest.mark.parametrize(
    ("label", "name", "balloon"),
    [
        ("#21LOC1", "LOC1", "21"),
        ("#44BDIST1", "DIST1", "44B"),
        ("#30A", "#30A", "30A"),
        ("#3,#4", "#3,#4", "3, 4"),
        ("#5-7 BORE", "BORE", "5-7"),
        ("#7.2FCFFLAT1", "FCFFLAT1", "7.2"),
        ("#12 3D", "3D", "12"),
        ("BORE #12", "BORE #12", "12"),
        ("10MM_BORE", "10MM_BORE", None),
    ],
)
def test_balloons_in_labels(label, name, balloon):
    assert name_and_balloon(label) == (name, balloon)


def test_a_position_shown_as_a_radius_is_doubled():
    position = results(read(CASES / "position-options.txt"))["PIN.TP"]
    assert (position.value, position.limits, position.unread) == (approx(2 * math.hypot(0.09, 0.12)), (0, 0.8), ())


def test_a_sketch_carries_values_and_checks_none():
    result = cmm_uncertainty.annotate(CASES / "balloons.txt")
    (part,) = result.parts
    sketched = [c for c in part.characteristics if c.basis == "features"]
    assert [c.reported for c in sketched] == [8.02, 9.03, 14.05, 26.31, 12.26]
    assert {c.reproduced for c in sketched} == {None} and said(result.assumptions, "sketched")
    assert all(said(feature.notes, "stands in") for feature in part.features)


def test_a_sketch_has_its_point_count_and_is_no_datum():
    (circle,) = cmm_uncertainty.annotate(CASES / "feature-lines.txt").parts[0].features
    assert (circle.name, circle.n_points) == ("CIR1", 7)
    part = cmm_uncertainty.annotate(CASES / "datum-rows.txt").parts[0]
    assert [f.name for f in part.features] == ["CIR1"] and not any(fids for f in part.frames for fids in f.features)


def test_a_sketch_far_from_the_origin_keeps_its_length(tmp_path):
    """The machine's share of a coordinate of 900 mm is that of a length, though the report shows no other feature."""
    text = (
        CASES / "feature-lines.txt"
    ).read_text() + "X     900.000      0.100      0.100    900.020      0.020      0.000\n"
    setup = {"machine": {"mpe_e": "2 + L/100"}, "evaluation": {"sources": ["machine"]}}
    size, place = cmm_uncertainty.annotate(read_text(tmp_path, text), setup).parts[0].characteristics
    assert place.basis == "features" and place.U > 2 * size.U


def test_both_results_of_a_point_get_its_profile_tolerance():
    inspection = read(CASES / "profile-label.dmo")
    first, second = (results(inspection)[f"Q-1_{end}"] for end in ("DN", "DN2"))
    assert [(c.limits, c.features, c.unread) for c in (first, second)] == [
        ((-0.1, 0.1), ("Q-1",), ()),
        ((-0.1, 0.1), (), ()),
    ]
    assert not inspection.unread


def test_taught_points_outrank_placeholders(tmp_path):
    ring = [(50 + 10 * i, 20, 30 + 10 * k, -i, 0, -k) for i, k in ((1, 0), (0, 1), (-1, 0), (0, -1))]
    wall = [(100, y, z, 1, 0, 0) for y, z in ((0, 0), (40, 0), (0, 25))]
    text = (CASES / "taught-points.dmi").read_text().removesuffix("ENDFIL\n")
    for kind, nominal, points in (("CIRCLE", "INNER,CART,0,0,0,0,0,1,5", ring), ("PLANE", "CART,0,0,0,0,0,1", wall)):
        hits = "".join(f"PTMEAS/CART,{','.join(map(str, point))}\n" for point in points)
        text += f"F({kind})=FEAT/{kind},{nominal}\nMEAS/{kind},F({kind}),{len(points)}\n{hits}ENDMES\n"
    found = {name: each.nominal for name, each in features(read_text(tmp_path, text + "ENDFIL\n")).items()}
    assert (found["P2"].location, found["PLANE"].direction) == ((800, 0, 0), approx((1, 0, 0)))
    assert (found["CIRCLE"].location, found["CIRCLE"].diameter) == (approx((50, 20, 30)), approx(20))


def test_a_wrapped_comment_is_a_comment_and_swallows_no_statement(tmp_path):
    assert read(CASES / "wrapped-comment.dmi").notes == ()
    text = (CASES / "wrapped-comment.dmi").read_text().replace("F(P2)=", "$$ costs 5 $\nF(P2)=")
    assert list(features(read_text(tmp_path, text))) == ["P1", "P2"]


def test_a_plan_tells_like_results_apart(capsys):
    assert main(["plan", str(CASES / "wrapped-comment.dmi")]) == 0
    assert re.findall(r"(?m)^Off \S+", capsys.readouterr().out)[:2] == ["Off (P1)", "Off (P2)"]


def test_side_extents_and_lines_of_calypso_xml():
    bore, top, axis = read(CASES / "special-program.xml").parts[0].features
    assert (bore.internal, bore.actual.length, axis.type, axis.actual.length) == (True, 12, "line", 80)
    assert top.actual.boundary == ((-20, -12.5, 0), (20, -12.5, 0), (20, 12.5, 0), (-20, 12.5, 0))


@pytest.mark.parametrize(("name", "statuses", "lost"), [("Bore place", ["fail"], 0), ("Seat form", [], 1)])
def test_a_calypso_row_without_its_tabs_keeps_its_failure(tmp_path, name, statuses, lost):
    lines = (CASES / "polar_chr.txt").read_text().split("\n")
    inspection = read_text(tmp_path, "\n".join(line.expandtabs() if name in line else line for line in lines))
    assert [c.status for c in results(inspection).values() if c.invalid] == statuses
    assert (len(results(inspection)), len(inspection.unread)) == (4 - lost, lost)


def test_each_format_keeps_the_identity(tmp_path):
    known = Identity("77", "Lever", "B", "D-1", "O-2", "L-3", "QA 2", "CMM 1", "lever.dmi")
    whole = read(CASES / "profile-label.dmo")
    whole = dataclasses.replace(whole, parts=(dataclasses.replace(whole.parts[0], identity=known),))
    assert [read_text(tmp_path, write(whole)).parts[0].identity for write in (to_dmis, to_qif)] == [known] * 2
    assert read(SAMPLES / "hub_12_hdr.txt").parts[0].identity == Identity(machine="CMM1", program="hub")
    assert read(SAMPLES / "flange-pcdmis.txt").parts[0].identity == Identity(name="FLANGE")
    washer = read(SAMPLES / "washer-dml.xml")
    assert (washer.parts[0].identity, washer.unit) == (Identity(None, "washer", "A", program="washer"), "inch")


def test_identity_and_balloons_of_the_qif_samples():
    wing, widget = (read(shared(f"qif/3.0/{name}.QIF")) for name in ("QIF_Results_Sample", "WIDGET_QIF_RESULTS"))
    assert wing.parts[0].identity == Identity("QM_X_123456", revision="1.02", order="PO123456")
    assert (widget.title, widget.parts[0].identity, widget.parts[0].serial) == (
        None,
        Identity(revision="1", order="123456"),
        None,
    )
    assert widget.parts[0].characteristics[0].balloon == "113"


#: For each reader, a pattern that finds each result of its files once, with no help from the reader.
RESULTS = {
    "pcdmis": r"(?m)^(?!AX|DIM)[A-Z][A-Z0-9/]{0,2} .*[0-9][.°][0-9]",
    "dmis": r"(?m)^\s*TA ?\(",
    "calypso": r"(?m)^(?!planid).*\t",
    "dml": r" result=",
    "table": r"(?m)^[0-9];",
    "dfq": r"(?:^|\n|K0001 |\x0f)[0-9]+\.[0-9]",
    "text": r"(?m)^Longueur| = ",
}
REPORTS = [
    *CASES.glob("*.dmo"),
    *SAMPLES.glob("*.dmo"),
    *(SAMPLES / name for name in ("flange-pcdmis.txt", "hub_12_chr.txt", "washer-dml.xml")),
]
REPORTS += [
    path for path in CASES.iterdir() if path.suffix in (".txt", ".dfq", ".dfx", ".res") or "table.c" in path.name
]


@pytest.mark.parametrize("path", sorted(set(REPORTS) - {CASES / "report-not-points.txt"}), ids=lambda path: path.name)
def test_the_results_in_a_file_are_those_read_and_those_reported_as_unread(path):
    setup = path.with_suffix(".toml")
    inspection = read(path, options=load_setup(setup if setup.exists() else None).input)
    count = len(re.findall(RESULTS[inspection.format], path.read_text("latin-1")))
    assert sum(len(part.characteristics) for part in inspection.parts) + len(inspection.unread) == count
