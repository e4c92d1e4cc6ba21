"""What a reader has to say keeps its code and facts on its way into the inspection."""

from cmm_formats import Feature, Inspection, Part, read
from cmm_formats.attach import with_points
from cmm_formats.findings import Finding, code_of, for_customer, with_inches
from cmm_formats.log import Log

RESULT = Inspection((Part("1", features=(Feature("1", "BORE", "circle"),)),))


def test_the_findings_of_a_second_file_keep_their_codes(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("feature,x,y,z\nBORE,1.0,0.0,0.0\nBORE2,0.0,1.0,0.0\nQ,0.0,0.0,1.0\n")
    both = with_points(RESULT, read(path))
    codes = ["assumed-length-unit", "assumed-surface-points", "assumed-points-alignment"]
    assert list(map(code_of, both.assumptions)) == codes
    assert for_customer(both.assumptions[0]) == "points.csv: The file names no unit of length; mm is assumed."
    near, far = both.notes[-2:]
    assert for_customer(near).endswith("are not used. Did you mean 'BORE'?")
    assert far.endswith("are not used. Use one of: BORE.")
    assert for_customer(far).endswith("are not used.")


def test_several_signs_of_a_cut_are_each_worded_for_the_customer():
    log = Log()
    log.cut(9, Finding("mapped-end-missing"))
    log.cut(9, "the report ends within a result.")
    cut_off = log.inspection(()).cut_off
    assert "[input.text]" in cut_off
    assert for_customer(cut_off) == cut_off.replace("the line that [input.text] end matches", "its usual last line")


def test_the_lengths_of_a_mismatch_can_be_shown_in_inches(tmp_path):
    path = tmp_path / "results.csv"
    path.write_text("Name,Nominal,+Tol,-Tol,Actual,Status\nBore diameter,25.3,0.1,-0.1,50.8,OK\n")
    mismatch = read(path).parts[0].characteristics[0].mismatch
    assert code_of(mismatch) == "row-contradicts-limits"
    assert with_inches(mismatch).endswith("50.8 mm (2.000 in) within limits of 25.2 to 25.4 mm (1.000 in).")
