"""Features that are built from a report's rows must not make a coordinate look better known than its bare value."""

import pytest

import cmm_uncertainty
from format_checks import read_text

HEADER = "AX    NOMINAL       +TOL       -TOL       MEAS        DEV     OUTTOL\n"


@pytest.mark.parametrize(("kind", "third"), [("CIRCLE", "D"), ("POINT", "Z")])
def test_a_far_feature_has_the_errors_of_its_whole_length(kind, third, tmp_path):
    figures = {"X": 400, "Y": 5, third: 10}
    rows = [f"{axis} " + "".join(f"{v:11.3f}" for v in (n, 0.1, 0.1, n, 0, 0)) + "\n" for axis, n in figures.items()]
    report = f"DIM LOC1= LOCATION OF {kind} F1  UNITS=MM\n{HEADER}{''.join(rows)}"
    listed, bare = (
        cmm_uncertainty.annotate(read_text(tmp_path, text), {"evaluation": {"method": "linear"}}).parts[0]
        for text in (report, "Name,Nominal,Tol,Actual\nX,400,0.1,400.000\nY,5,0.1,5.000\n")
    )
    for ours, plain in zip(listed.characteristics, bare.characteristics, strict=False):
        assert (ours.basis, plain.basis) == ("features", "value")
        found, least = ({line.source: line.u for line in c.budget} for c in (ours, plain))
        assert all(found[source] > 0.99 * least[source] for source in ("machine", "thermal", "alignment"))
        assert ours.U < 1.5 * plain.U
