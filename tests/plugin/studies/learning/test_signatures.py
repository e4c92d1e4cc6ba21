"""Form that starts from scanned parts. benchmarks/learning.py measures how often its intervals hold."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from cmm_formats import Feature, InputError, Shape
from cmm_uncertainty import annotate
from cmm_uncertainty.studies.learning.lessons import form_lesson
from cmm_uncertainty.verification import simulation as sim
from cmm_uncertainty.verification.simulation import room, series
from cmm_uncertainty.verification.simulation.measuring import cmm_with
from cmm_uncertainty.verification.simulation.parts import true_evaluation
from drawings import Z, callout, grid, inspection, probed, ring
from learning_data import saved, taught

SETUP = {
    "machine": {"mpe_e": "0.5 + L/1000", "repeatability_um": 0.05},
    "probe": {"form_um": 0.3, "size_um": 0.1},
    "thermal": {"part_c": 20, "scales_c": 20},
    "evaluation": {"trials": 1000, "budgets": False},
}
# The lower end for hidden lobes lies in a thin, flat tail, which 1,000 trials place only to a tenth.
STEADY = SETUP | {"evaluation": {"trials": 30_000, "budgets": False}}
CALLOUTS = [callout("circularity", "BORE"), callout("diameter", "BORE")]
# Each part's form, as a multiple of the usual.
SCANNED = (0.95, 1.0, 1.05, 0.97, 1.03)


def eight_lobes(turn):
    """10 µm from peak to valley. Eight even points all meet its peaks, and see a round bore 10 µm too large."""
    return 0.005 * np.cos(8 * turn)


def oval(turn):
    return 0.004 * np.cos(2 * turn + 0.4) + 0.001 * np.cos(5 * turn)


def bore(form, count, size=1.0, centre=(0, 0, 0), start=0):
    turn = 2 * np.pi * (np.arange(count) + start) / count
    radius = 15 + size * form(turn) + np.random.default_rng(round(100 * size)).normal(0, 5e-5, count)
    xyz = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), 0 * turn]) + centre
    return probed("BORE", "circle", xyz, internal=True)


def learned_from(folder, features):
    parts = [inspection([each], [callout("circularity", "BORE", name="RND")]).parts[0] for each in features]
    return saved(folder, form=taught(form_lesson, parts, SETUP)[0])


@pytest.fixture(scope="module")
def lobed(tmp_path_factory):
    return learned_from(tmp_path_factory.mktemp("lobed"), [bore(eight_lobes, 96, size) for size in SCANNED])


@pytest.fixture(scope="module")
def ovals(tmp_path_factory):
    return learned_from(tmp_path_factory.mktemp("oval"), [bore(oval, 96, s, start=7 * s) for s in SCANNED])


def later(feature, learned, callouts=CALLOUTS, setup=SETUP):
    return annotate(inspection([feature], callouts), setup, learned=learned).parts[0]


def holds(value, truth):
    return value.interval[0] < truth < value.interval[1]


def test_lobes_that_the_points_cannot_see_are_put_in(lobed):
    roundness, diameter = later(bore(eight_lobes, 8), lobed, setup=STEADY).characteristics
    assert roundness.reported < 0.0003 and holds(roundness, 0.010) and "changed-process" not in roundness.flags
    # Lobes of half the height would leave the same residuals, so the interval reaches that far and little further.
    assert 0.004 < roundness.interval[0] < 0.005
    assert diameter.reported == pytest.approx(30.010, abs=2e-4) and holds(diameter, 30)
    assert diameter.bias == pytest.approx(0.010, rel=0.1)


def test_learned_form_fails_no_value_by_itself(lobed):
    tight = [callout("circularity", "BORE", limits=(0, 0.004))]
    (roundness,) = later(bore(eight_lobes, 8), lobed, tight, STEADY).characteristics
    assert roundness.interval[0] > 0.004 and roundness.decision == "inconclusive"


def test_the_points_tell_this_parts_amplitude_and_the_budget_calls_it_measured(ovals):
    truth = 1.15 * np.ptp(oval(np.linspace(0, 2 * np.pi, 3600)))
    feature = bore(oval, 8, 1.15, centre=(0.2, -0.1, 0), start=0.3)
    (plain, _), (roundness, diameter) = (later(feature, each).characteristics for each in (None, ovals))
    assert holds(roundness, truth) and np.ptp(roundness.interval) < min(0.3 * truth, 0.5 * np.ptp(plain.interval))
    assert {line.source: line.origin for line in diameter.budget}["form"] == "measured"


def mostly_hidden(own_phase):
    """Eight points take seven lobes for a shift of the centre. They see a faint oval, beside the part's own form."""
    return lambda turn: 0.004 * np.cos(7 * turn) + 0.001 * np.cos(2 * turn) + 0.0004 * np.cos(3 * turn + own_phase)


@pytest.fixture(scope="module")
def hidden(tmp_path_factory):
    scans = [bore(mostly_hidden(1.3 * i), 96, size) for i, size in enumerate(SCANNED)]
    return learned_from(tmp_path_factory.mktemp("hidden"), scans)


@pytest.mark.parametrize("gain", [0.5, 1, 2, 3])
def test_a_signature_that_has_grown_or_shrunk_is_flagged_and_keeps_its_hidden_lobes(hidden, gain):
    form = mostly_hidden(0.6)
    found, truth = later(bore(form, 8, gain), hidden), gain * np.ptp(form(np.linspace(0, 2 * np.pi, 3600)))
    roundness = found.characteristics[0]
    assert roundness.reported < 0.4 * truth and holds(roundness, truth) and roundness.interval[0] > 0.4 * truth
    assert ("changed-process" in roundness.flags) == (gain != 1)
    assert any("BORE is much larger or smaller" in note for note in found.notes) == (gain != 1)


def test_a_value_alone_that_has_doubled_is_flagged_and_keeps_the_signature(ovals):
    seen = later(bore(oval, 8, 2, start=0.3), None).characteristics[0].reported
    report = inspection([], [callout("circularity", value=seen, name="RND")])
    (found,) = annotate(report, SETUP, learned=ovals).parts[0].characteristics
    assert holds(found, 2 * np.ptp(oval(np.linspace(0, 2 * np.pi, 3600))))
    assert "changed-process" in found.flags and "starts from the signature" in " ".join(found.notes)


def test_two_scans_promise_less_than_five(lobed, tmp_path):
    few = learned_from(tmp_path, [bore(eight_lobes, 96, size) for size in (0.97, 1.03)])
    # The tails of a 95 % interval hold the allowance for a changed process, which no number of scans can lessen.
    setup = SETUP | {"decision": {"coverage": 0.8}}
    wide, narrow = (later(bore(eight_lobes, 8), each, setup=setup).characteristics[0] for each in (few, lobed))
    assert np.ptp(wide.interval) > 1.5 * np.ptp(narrow.interval)


@pytest.mark.parametrize("count", [8, 96])
def test_a_changed_process_is_flagged_and_gets_the_generic_model(ovals, count):
    feature = bore(lambda turn: 0.005 * np.cos(3 * turn), count)
    plain, found = later(feature, None), later(feature, ovals)
    assert [c.interval for c in found.characteristics] == [c.interval for c in plain.characteristics]
    assert all("changed-process" in c.flags for c in found.characteristics)
    assert found.notes[0].startswith("Changed process: the form of BORE")


def test_a_part_falls_back_as_a_whole_only_if_several_features_disagree(tmp_path):
    def part(forms, count, size=1.0):
        bores = [replace(bore(f, count, size, (50 * i, 0, 0)), id=f"B{i}", name=f"B{i}") for i, f in enumerate(forms)]
        return inspection(bores, [callout("diameter", each.id, name=each.id) for each in bores])

    def flagged(*forms):
        found = annotate(part(forms, 8), SETUP, learned=learned, method="linear").parts[0]
        return ["changed-process" in c.flags for c in found.characteristics]

    def three_lobes(turn):
        return 0.005 * np.cos(3 * turn)

    scans = [part([oval] * 4, 70, size).parts[0] for size in SCANNED[:3]]
    learned = saved(tmp_path, form=taught(form_lesson, scans, SETUP)[0])
    assert flagged(oval, oval, oval, three_lobes) == [False, False, False, True]
    assert flagged(oval, three_lobes, three_lobes, three_lobes) == [True] * 4


def test_a_later_scan_rests_on_its_own_points(ovals):
    plain, found = (later(bore(oval, 96, 1.02), each).characteristics[0] for each in (None, ovals))
    assert (found.interval, found.flags) == (plain.interval, plain.flags)


def test_a_later_scan_of_twice_the_form_is_flagged_and_rests_on_its_own_points(ovals):
    plain, found = (later(bore(oval, 96, 2), each).characteristics[0] for each in (None, ovals))
    assert found.interval == plain.interval and "changed-process" in found.flags


def test_without_points_the_reported_form_scales_the_signature(ovals):
    feature = Feature("BORE", "BORE", "circle", actual=Shape((0, 0, 0), Z, diameter=30.0), internal=True)
    seen = later(bore(oval, 8, 1.1, start=0.3), None).characteristics[0].reported
    values = [[callout("circularity", "BORE", value=each)] for each in (seen, 6 * seen)]
    plain, found = (later(feature, each, values[0]).characteristics[0] for each in (None, ovals))
    turn = np.linspace(0, 2 * np.pi, 3600)
    # The true roundness is the range about the best centre, which the five lobes move.
    zone = minimize(
        lambda at: np.ptp(1e3 * oval(turn) + at @ [np.cos(turn), np.sin(turn)]), [1, 1], method="Nelder-Mead"
    )
    assert holds(found, 1.1 * zone.fun / 1e3)
    assert np.ptp(found.interval) < 0.5 * np.ptp(plain.interval)
    assert "changed-process" in later(feature, ovals, values[1]).characteristics[0].flags


@pytest.mark.parametrize("named", [{"name": "rnd"}, {"named_features": (("BORE", "circle"),)}])
def test_a_report_of_values_alone_finds_the_signature_by_name(lobed, named):
    def judged(value):
        report = inspection([], [callout("circularity", value=value, limits=(0, 0.004), **named)])
        return annotate(report, SETUP, learned=lobed).parts[0].characteristics[0]

    found = judged(0.0004)
    assert holds(found, 0.010) and found.interval[0] > 0.004 and found.decision == "inconclusive"
    assert (found.basis, found.budget[0].source, found.budget[0].origin) == ("value", "form", "measured")
    assert "changed-process" in judged(0.02).flags


@pytest.mark.parametrize(
    ("feature", "words"),
    [
        (bore(oval, 8, centre=(5, 0, 0)), "BORE: Its learned form was not used: it has moved or grown by 5"),
        (probed("BORE", "circle", ring((0, 0, 0), 34, 8)), "it has moved or grown by 2"),
        (probed("BORE", "plane", grid((0, 0, 0), (9, 0, 0), (0, 9, 0))), "it is a plane, and not a circle"),
        (replace(bore(oval, 8), name="OTHER"), "The learned form of BORE was not used"),
    ],
)
def test_another_feature_does_not_get_the_signature_in_silence(ovals, feature, words):
    assert words in later(feature, ovals, []).notes[0]


def test_a_face_keeps_its_dome_whichever_way_its_normal_points(tmp_path):
    def face(counts, size, normal=Z, reach=100):
        xyz = grid((0, 0, 0), (reach, 0, 0), (0, 60, 0), counts)
        xyz[:, 2] = size * (2e-6 * (xyz[:, 0] - 50) ** 2 + 1e-6 * xyz[:, 0] * xyz[:, 1])
        return probed("FACE", "plane", xyz, direction=normal)

    learned, flatness = learned_from(tmp_path, [face((10, 8), s) for s in SCANNED[:3]]), [callout("flatness", "FACE")]
    up, down = (later(face((3, 3), 1.0, n), learned, flatness).characteristics[0] for n in (Z, (0, 0, -1.0)))
    assert up.flags == down.flags == () and down.interval == pytest.approx(up.interval, rel=0.05)
    assert "beyond the surface that was scanned" in later(face((3, 3), 1.0, reach=200), learned, []).notes[0]


def test_a_cone_keeps_the_lobes_that_its_points_cannot_see(tmp_path):
    def form(turn):
        return 0.004 * np.cos(8 * turn) + 0.001 * np.cos(2 * turn)

    def cone(count, levels, size):
        """Its half angle is 30°, and the form lies along the surface's normal."""
        turn, z = (
            each.ravel() for each in np.meshgrid(np.arange(count) * 2 * np.pi / count, np.linspace(0, 20, levels))
        )
        radius = 10 + z * np.tan(np.pi / 6) + size * form(turn) / np.cos(np.pi / 6)
        radius += np.random.default_rng(round(100 * size)).normal(0, 5e-5, len(z))
        return probed("SEAT", "cone", np.column_stack([radius * np.cos(turn), radius * np.sin(turn), z]), internal=True)

    scans = [inspection([cone(60, 4, size)], []).parts[0] for size in SCANNED[:3]]
    learned = saved(tmp_path, form=taught(form_lesson, scans, SETUP)[0])
    (found,) = later(cone(8, 2, 1.02), learned, [callout("conicity", "SEAT")]).characteristics
    truth = 1.02 * np.ptp(form(np.linspace(0, 2 * np.pi, 3600)))
    assert found.reported < 0.003 and holds(found, truth) and np.ptp(found.interval) < 0.6 * truth


def test_simulated_lines_cylinders_and_spheres_keep_their_truth(tmp_path):
    def design(line, cylinder, levels, sphere):
        features = [
            sim.line("EDGE", (0, 0, 0), sim.X, 80, normal=sim.Z, points=line),
            sim.cylinder("BORE", (40, 40, -30), 20, 30, points=cylinder, levels=levels),
            sim.sphere("BALL", (0, 60, 0), 20, points=sphere),
        ]
        callouts = [replace(sim.form(each.name, each), limits=None) for each in features]
        return sim.Design(features, callouts, process=sim.Process(form=(0.008, 0.012)))

    scanned, sparse, sheet, rng = design(80, 120, 5, 80), design(5, 16, 2, 9), sim.LABORATORY, np.random.default_rng(3)
    habits, cmm = series.draw_habits(sparse, rng), cmm_with(sheet, sim.Errors(), rng)
    made = [series.make_in_series(each, habits, rng) for each in (scanned, scanned, scanned, sparse)]
    scans = [room.measure_on(scanned, each, cmm, sheet, rng, str(i)) for i, each in enumerate(made[:3])]
    learned = saved(tmp_path, form=taught(form_lesson, scans, sheet.setup())[0])
    part, truth = room.measure_on(sparse, made[3], cmm, sheet, rng, "4"), true_evaluation(sparse, made[3], 0.2).values
    setup = sheet.setup() | {"evaluation": SETUP["evaluation"]}
    found = annotate(replace(inspection([], []), parts=(part,)), setup, learned=learned).parts[0]
    assert all("starts from the signature of 3" in feature.notes[-1] for feature in found.features)
    assert all(holds(value, truth[value.id]) for value in found.characteristics)


@pytest.mark.parametrize(
    ("features", "words"),
    [
        ([bore(oval, 96)], "one scan cannot show how parts differ"),
        ([bore(oval, 12), bore(oval, 12, 1.1)], "under 65 points"),
        ([probed("BORE", "circle", ring((0, 0, 0), 30, 96))] * 2, "no form at all"),
    ],
)
def test_what_teaches_nothing_is_refused_with_its_reason(features, words):
    with pytest.raises(InputError, match=words):
        taught(form_lesson, [inspection([each], []).parts[0] for each in features], SETUP)
