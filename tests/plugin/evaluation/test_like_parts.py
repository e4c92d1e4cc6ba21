"""A part without points has the same errors after a part that only looks alike, as it has alone."""

import math
from dataclasses import replace

import pytest

from cmm_formats import Feature, Inspection, Part, PointSet, Shape
from cmm_uncertainty import annotate
from drawings import Z, callout, ring

SETUP = {"machine": {"mpe_e": "1.9+L/300"}}
STRIP = ((-100, -4, 0), (100, -4, 0), (100, 4, 0), (-100, 4, 0))


def reported(name, kind, points, form=None, place=(0, 0, 0), lean=(0, 0), **shape):
    direction = tuple(each / math.hypot(*lean, 1) for each in (*lean, 1))
    nominal, actual = (Shape(location=place, direction=each, **shape) for each in (Z, direction))
    return Feature(name, name, kind, nominal=nominal, actual=actual, n_points=points, form=form)


def leaning(kind, way):
    """A narrow datum is sure along its length, and unsure across."""
    lean = (0.0008 * (way == "along"), 0.0008 * (way == "across"))
    datum = reported("A", "plane", 8, 0.004, boundary=STRIP)
    if kind == "angle-between":
        face = reported("F", "plane", 16, 0.001, (0, 0, 20), lean, length=50, width=50)
        return (datum, face), (callout(kind, "F", "A", value=math.atan(0.0008), limits=(0, 0.001)),)
    bore = reported("H", "cylinder", 16, 0.001, lean=lean, diameter=10, length=50)
    return (datum, bore), (callout(kind, "H", datums="A", zone="diametral", value=0.04, limits=(0, 0.1)),)


def running_out(by):
    """Nothing but its runout tells of the journal's form."""
    datum = reported("A", "cylinder", 16, 0.002, diameter=20, length=50)
    journal = reported("J", "circle", 5, place=(0, 0, 60), diameter=30)
    size = callout("diameter", "J", value=30.0, limits=(29, 31))
    return (datum, journal), (size, callout("circular-runout", "J", datums="A", value=by, limits=(0, 1)))


def bored(arc=360, roundness=0.005):
    bore = replace(reported("H", "circle", 8, diameter=40), nominal_points=PointSet(ring((0, 0, 0), 40, 8, arc)))
    size = callout("diameter", "H", value=40.0, limits=(39, 41))
    return (bore,), (size, callout("circularity", "H", value=None, limits=(0, roundness)))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *((leaning(kind, "along"), leaning(kind, "across")) for kind in ("perpendicularity", "angle-between")),
        (running_out(0.005), running_out(0.2)),
        (bored(), bored(arc=40)),
        (bored(), bored(roundness=0.3)),
    ],
    ids=["orientation", "angle", "runout", "arc", "tolerance"],
)
def test_a_part_does_not_borrow_a_smaller_u(first, second):
    parts = tuple(Part(str(number), None, *each) for number, each in enumerate((first, second)))
    earlier, later, alone = (
        part.characteristics[0].U for some in (parts, parts[1:]) for part in annotate(Inspection(some), SETUP).parts
    )
    assert later == pytest.approx(alone, rel=0.1) and later > 2 * earlier
