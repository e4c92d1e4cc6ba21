"""The setup's [[feature]] and [[characteristic]] tables."""

import math
import tomllib

import pytest
from pytest import approx

from cmm_formats import Construction, Datum, InputError, UnitZone, read
from cmm_formats.plain_data import from_table
from cmm_uncertainty.model.defined_parts import define
from cmm_uncertainty.setup.definitions import CharacteristicDefinition, FeatureDefinition
from format_checks import SAMPLES, features, read_text, results

PLATE = read(SAMPLES / "plate-points.csv")
RING = read(SAMPLES / "ring.xyz")


def defined(inspection, feature=(), characteristic=()):
    """Each entry is the inside of a TOML inline table."""

    def load(kind, entries):
        return [from_table(kind, tomllib.loads(f"t = {{{entry}}}")["t"]) for entry in entries]

    return define(inspection, load(FeatureDefinition, feature), load(CharacteristicDefinition, characteristic))


def test_rows_of_a_bare_list_become_features():
    found = features(
        defined(
            RING,
            [
                'name="M", type="point", construction="middle", bases=["left", "RIGHT"]',
                'name="LEFT", type="circle", rows=[1, 3], internal=true, diameter=12, direction="z", sweep=180',
                'name="RIGHT", type="circle", points="points", rows=[4, 6], criterion="minimum-zone"',
            ],
        )
    )
    assert list(found) == ["M", "LEFT", "RIGHT"]
    assert found["RIGHT"].points.xyz[:, 0].tolist() == [13.9987, 16.9996, 23.0022]
    assert (found["LEFT"].nominal.direction, found["LEFT"].nominal.sweep) == ((0, 0, 1), approx(math.pi))
    assert found["M"].construction == Construction("middle", ("LEFT", "RIGHT"))


def test_a_definition_completes_the_feature_of_the_file():
    bore = features(defined(read(SAMPLES / "bracket-standard.dmo"), ['name="bore", diameter=12.01']))["BORE"]
    assert (bore.nominal.diameter, bore.nominal.location, bore.actual.diameter) == (12.01, (20, 15, 0), 12.0171)


def test_points_of_several_features_are_joined():
    points = features(defined(PLATE, ['name="S", type="sphere", points=["TOP", "Bohrung Süd"], rows=[5, 6]']))[
        "S"
    ].points
    assert points.xyz[:, 0].tolist() == [50.0008, 26.0031]
    assert points.uncertainties[:, 0] == approx([0.0008, 0.0012])


def test_a_report_gains_the_feature_that_it_names():
    feature = 'name="CIR1", location=[-60, 0, 0], direction="z", diameter=20'
    inspection = defined(read(SAMPLES / "flange-pcdmis.txt"), [feature])
    assert (features(inspection)["CIR1"].type, results(inspection)["LOC1.D"].features) == ("circle", ("CIR1",))


def test_characteristics():
    size, position, angle, x = results(
        defined(
            PLATE,
            characteristic=[
                'name="D", type="diameter", features="Bohrung Süd", nominal=12, tolerance=[0, 0.018]',
                'name="P", type="position", features="Bohrung Süd", tolerance=0.1, datums=["A", "B(M)", "C-D"]',
                'name="A", type="angle-between", features=["TOP", "Bohrung Süd"], limits=[89, 91], value=90.125',
                'name="X", type="coordinate", features="Bohrung Süd", direction=[3, 4, 0], upper_limit=25',
            ],
        )
    ).values()
    assert (size.limits, size.value, size.compute) == ((12, 12.018), None, True)
    assert position.limits == (0, 0.1)
    assert position.frame.datums == (Datum("A"), Datum("B", (), "mmc"), Datum("C-D"))
    assert [math.degrees(v) for v in (angle.value, *angle.limits, angle.resolution)] == approx([90.125, 89, 91, 0.001])
    assert (angle.quantity, angle.compute) == ("angle", False)
    assert (x.direction, x.limits) == (approx((0.6, 0.8, 0)), (None, 25))


def test_every_part_gets_them(tmp_path):
    two = read_text(tmp_path, "part,x,y,z\n1,0,0,0\n2,0,0,1\n")
    parts = defined(two, ['name="POINTS", type="plane"'], ['name="F", type="flatness", features="POINTS"']).parts
    assert [(part.features[0].type, part.characteristics[0].features) for part in parts] == [("plane", ("POINTS",))] * 2


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        (['name="POINT", type="circle"'], r"feature\[1\]\.name.*Did you mean 'POINTS'"),
        (['name="A", type="circle", rows=[1, 7]'], "there are 6 points"),
        (['name="A", type="circle", rows=[0, 3]'], "counted from 1"),
        (['name="POINTS"'], "Add the key 'type'"),
        (['name="POINTS", type="circle", direction=[0, 0, 0]'], "direction: is zero"),
        (['name="A", type="point", construction="middle", bases=["POINTS"]'], "Give 2"),
        (['name="A", type="point", construction="copy", bases=["A"]'], "A → A"),
        (['name="POINTS", type="circle"'] * 2, "defined twice"),
    ],
)
def test_wrong_features(entries, cause):
    with pytest.raises(InputError, match=cause):
        defined(RING, entries)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ('type="flatness", features="TOPP"', r"characteristic\[1\]\.features.*Did you mean 'TOP'"),
        ('type="roundness", features="TOP"', "Did you mean 'circularity'"),
        ('type="distance", features="TOP"', "Give 2"),
        ('type="diameter", features="TOP", tolerance=0.1', "nominal: is missing"),
        ('type="diameter", features="TOP", limits=[2, 1]', "upper limit first"),
        ('type="diameter", features="TOP", nominal=1, tolerance=0.1, limits=[1, 2]', "given twice"),
        ('type="flatness", features="TOP", tolerance=[0, 0.1]', "one number"),
        ('type="flatness", features="TOP", datums=["A"]', "no meaning"),
        ('type="parallelism", features="TOP"', "needs a datum"),
        ('type="position", features="TOP", datums=["A(X)"]', "not a datum frame"),
        ('type="coordinate", features="TOP"', "direction"),
    ],
)
def test_wrong_characteristics(entry, cause):
    with pytest.raises(InputError, match=cause):
        defined(PLATE, characteristic=[f'name="C", {entry}'])


def test_fits_size_modifiers_and_units():
    def one(keys):
        table = tomllib.loads(f't = {{name="C", features="F", {keys}}}')["t"]
        return from_table(CharacteristicDefinition, table).characteristic("C", ())

    bore = one('type="diameter", nominal=25, fit="H7", size_modifiers=["GX"]')
    assert (bore.limits, bore.criterion) == (approx((25, 25.021)), "maximum-inscribed")
    assert one('type="flatness", unit_tolerance=0.01, unit=[25, 30]').per_unit == UnitZone(0.01, 25, 30)
    assert one('type="flatness", unit_tolerance=0.01, unit=25').per_unit == UnitZone(0.01, 25, round=True)
    for keys, words in (
        ('type="diameter", nominal=25, fit="Q7"', "not in the tables"),
        ('type="diameter", nominal=25, fit="H7", tolerance=0.1', "given twice"),
        ('type="diameter", size_modifiers=["GX", "SR"]', "do not go together"),
        ('type="straightness", unit=25', "unit_tolerance"),
    ):
        with pytest.raises(InputError, match=words):
            one(keys)
