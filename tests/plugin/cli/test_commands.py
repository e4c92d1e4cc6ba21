"""init, inspect, compare, validate and verify."""

import contextlib
import re
import tomllib
from dataclasses import replace

import pytest

import cmm_uncertainty
from cmm_formats import Feature, Shape
from cmm_formats.qif import to_qif
from cmm_uncertainty.cli import main
from cmm_uncertainty.cli.demo import EXAMPLES
from cmm_uncertainty.cli.result_table import result_table
from cmm_uncertainty.setup.loading import load_setup
from cmm_uncertainty.setup.mpe import Mpe, parse_mpe
from drawings import Z, callout, inspection
from shared_data import FIXTURES, shared

ODD_NAME = 'Bore "1" \\ =1+1<b>\n[x]'


def unprobed(tmp_path):
    hole = Feature("1", ODD_NAME, "circle", actual=Shape((0, 0, 0), Z, diameter=10), internal=True)
    callouts = [
        callout("diameter", "1", value=10.0, limits=(9.9, 10.1)),
        callout("position", "1", value=0.1, datums="A"),
    ]
    (tmp_path / "part.qif").write_bytes(to_qif(inspection([hole], callouts)))
    return str(tmp_path / "part.qif")


def test_init_changes_nothing_as_written_and_every_line_of_it_is_a_valid_key(tmp_path):
    target = tmp_path / "setup.toml"
    assert main(["init", unprobed(tmp_path), "-o", str(target)]) == 0
    assert load_setup(target) == load_setup(None)
    opened = tomllib.loads(re.sub(r'(?m)^# (\[\[|[\w"]+ = )', r"\1", target.read_text("utf-8")))
    setup = load_setup(opened)
    assert setup.pattern[0].features[0].split() == ODD_NAME.split()
    assert (setup.machine.mpe_e, list(setup.datums)) == ("2.5 + L/300", ["A"])
    assert main(["init", "-o", str(target)]) == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.9 + L/300", Mpe(0.0019, 1e-3 / 300)),
        ("(1,9 + 3L/1000) µm", Mpe(0.0019, 3e-6)),
        ("±(3.0 + 4.0 × L/1000)", Mpe(0.003, 4e-6)),
        ("2 + 0.004*L", Mpe(0.002, 4e-6)),
        ("0.6 + L/600 ≤ 2.5", Mpe(0.0006, 1e-3 / 600, 0.0025)),
        ("5", Mpe(0.005)),
    ],
)
def test_mpe_as_data_sheets_print_it(text, expected):
    assert vars(parse_mpe(text)) == pytest.approx(vars(expected))
    assert vars(parse_mpe(str(expected))) == pytest.approx(vars(expected), rel=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_setup_as_notepad_saves_it(encoding, tmp_path):
    (tmp_path / "s.toml").write_bytes('[machine]\r\nmpe_e = "1.9 + L/300" # µm\r\n'.encode(encoding))
    assert load_setup(tmp_path / "s.toml").machine.mpe_e == "1.9 + L/300"


def test_init_gives_a_bare_point_list_definitions_that_work(tmp_path):
    source, target = FIXTURES / "samples/ring.xyz", tmp_path / "setup.toml"
    assert main(["init", str(source), "-o", str(target)]) == 0
    head = target.read_text("utf-8").partition("[machine]")[0]
    setup = tomllib.loads(re.sub(r"(?m)^# (\[\[|\w+ = )", r"\1", head))
    assert cmm_uncertainty.annotate(source, setup, trials=100).parts[0].characteristics[0].basis == "points"


def test_a_setup_can_be_windows_1252_with_its_keywords_in_any_case(tmp_path):
    text = """[datums]\nA = "Fläche"\n[decision]\nrule = "ilac-g8"\n[thermal]\ncompensated = true
[evaluation]\nsources = ["machine", "Spannen"]\n[[extra]]\nname = "Spannen"\nu_um = 1\ntypes = "diameter"
[[characteristic]]\nname = "Ø"\ntype = "flatness"\nfeatures = "Fläche"\ntolerance = 0.1\n"""
    shouted = re.sub(r'"(?:Fläche|Spannen|Ø)"|(\w+)', lambda found: (found[1] or "").upper() or found[0], text)
    assert 'RULE = "ILAC-G8"' in shouted
    (tmp_path / "s.toml").write_bytes(shouted.encode("cp1252"))
    assert load_setup(tmp_path / "s.toml") == load_setup(tomllib.loads(text))


def test_a_setup_name_that_matches_nothing_is_noted(tmp_path):
    notes = cmm_uncertainty.annotate(EXAMPLES / "bracket.qif", {"datums": {"B": "DATUM_X"}}, trials=100).notes
    assert "[datums] B names 'DATUM_X', which matches no feature" in " ".join(notes)


def test_inspect_says_what_is_missing_and_stops_asking_once_it_is_given(tmp_path, capsys):
    source = unprobed(tmp_path)
    assert main(["inspect", source]) == 0
    told = capsys.readouterr().out
    assert all(words in told for words in ("1 circle", "A feature for datum A", "mpe_e =", "[[pattern]]"))
    (tmp_path / "s.toml").write_text('[machine]\nmpe_e = "2"\n[[pattern]]\ncount = 12')
    main(["inspect", source, "--setup", str(tmp_path / "s.toml")])
    told = capsys.readouterr().out
    assert "mpe_e =" not in told
    assert "[[pattern]]" not in told
    assert "The machine's accuracy" not in told


def test_inspect_asks_for_the_scales_temperature_beside_the_parts(tmp_path, capsys):
    """In a warm shop, scales that are left at 20 °C would give a bias that is not there."""
    (tmp_path / "s.toml").write_text("[thermal]\npart_c = [23, 25]\npart_cte = 11.5")
    (tmp_path / "bar.csv").write_text("Name,Nominal,Tolerance,Actual\nLength,500,0.1,500.02\n")
    assert main(["inspect", str(tmp_path / "bar.csv"), "--setup", str(tmp_path / "s.toml")]) == 0
    told = capsys.readouterr().out
    assert "scales_c = " in told
    assert "1 value from the value and its type alone" in told


def test_init_names_the_features_that_a_report_only_mentions(capsys):
    assert main(["init", str(FIXTURES / "samples/cover-pcdmis-inch.txt"), "-o", "-"]) == 0
    assert 'features = ["CIR1", "CIR2"]' in capsys.readouterr().out


def test_a_date_in_the_setup_needs_no_quotes(tmp_path):
    (tmp_path / "s.toml").write_text("[report]\ndate = 2025-03-12\nmeasured = 2025-03-11 14:41:00")
    assert load_setup(tmp_path / "s.toml").report.stated == {"date": "2025-03-12", "measured": "2025-03-11 14:41:00"}


@pytest.mark.parametrize(("command", "offered"), [("annotate", True), ("watch", False)])
def test_help_offers_a_point_file_only_where_it_is_taken(command, offered, capsys):
    with contextlib.suppress(SystemExit):
        main([command, "--help"])
    told = capsys.readouterr().out
    assert "--program" in told
    assert ("--points" in told) == offered


def test_values_of_one_name_are_told_apart_by_their_features():
    holes = [Feature(n, f"HOLE_{n}", "circle", actual=Shape((20 * int(n), 0, 0), Z, diameter=10)) for n in "123"]
    sizes = [replace(callout("diameter", n, name="6", value=10.0, limits=(10.5, 11)), id=f"d{n}") for n in "12"]
    other = callout("diameter", "3", name="BORE", value=10.0, limits=(10.1, 11))
    told = result_table(cmm_uncertainty.annotate(inspection(holes, [*sizes, other]), trials=100))
    failed = re.search(r"Failed: (.*)\.", told)[1].split(", ")
    assert sorted(failed) == ["BORE", "diameter 6 of HOLE_1", "diameter 6 of HOLE_2"]


def laboratory(path, name, values, u_um):
    one = inspection([], [])
    parts = [
        replace(one.parts[0], id=s, serial=s, characteristics=(callout("diameter", name=name, value=v),))
        for s, v in values.items()
    ]
    setup = {"extra": [{"name": "all", "u_um": u_um / 1.959964}]}
    cmm_uncertainty.write(cmm_uncertainty.annotate(replace(one, parts=tuple(parts)), setup, sources=["extra"]), path)
    return str(path)


def test_compare_pairs_parts_by_serial_and_names_by_the_map(tmp_path, capsys):
    first = laboratory(tmp_path / "a.json", "D1", {"S1": 10.000, "S2": 10.010}, 3)
    second = laboratory(tmp_path / "b.json", "Bore", {"S2": 10.000, "S1": 10.002}, 4)
    assert main(["compare", first, second]) == 2
    assert "--map" in capsys.readouterr().err
    assert main(["compare", first, second, "--map", "D1=Bore", "--each"]) == 0
    told = capsys.readouterr().out
    assert re.search(r"S1 .* -0\.40\n", told)
    assert re.search(r"S2 .* 2\.00 +differ", told)
    assert main(["compare", first, second, "--map", "D1=Bor"]) == 2
    assert "Did you mean 'Bore'?" in capsys.readouterr().err


def test_validate(tmp_path, capsys):
    schema, broken = str(shared("qif-schema")), tmp_path / "broken.qif"
    broken.write_bytes((EXAMPLES / "bracket.qif").read_bytes().replace(b"Diameter>", b"Diametre>", 2))
    assert main(["validate", str(EXAMPLES / "bracket.qif"), "--schema", schema]) == 0
    assert main(["validate", str(broken), "--schema", schema]) == 2
    assert "Diametre" in capsys.readouterr().out


def test_verify_prints_a_row_a_case(capsys):
    assert main(["verify", "--parts", "3", "--cases", "DIA_HALF_16", "--jobs", "1", "--trials", "200"]) == 0
    assert re.search(r"diameter +\| half circle, 16 points +\| +3 \|", capsys.readouterr().out)
