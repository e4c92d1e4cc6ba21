"""The model of a whole part."""

from dataclasses import replace

from cmm_uncertainty import annotate
from cmm_uncertainty.verification import simulation as sim


def test_a_characteristic_may_give_its_features_as_a_list():
    hole = sim.circle("HOLE", (30, 20, -5), 12)
    probed = sim.simulate(sim.Design([hole], [sim.diameter("DIA", hole), sim.form("RND", hole)])).inspection
    for inspection in (probed, sim.without_points(probed)):
        part = inspection.parts[0]
        listed = tuple(replace(c, features=list(c.features)) for c in part.characteristics)
        changed = replace(inspection, parts=(replace(part, characteristics=listed),))
        found, expected = (annotate(each, trials=200).parts[0].characteristics for each in (changed, inspection))
        assert [c.U for c in found] == [c.U for c in expected]
