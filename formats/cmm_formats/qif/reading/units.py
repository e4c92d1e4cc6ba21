"""The units that a file states, and those that must be assumed where it states none."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence

from ...errors import InputError
from ...findings import Finding
from .nodes import File, Flaw, Node, or_none

_DEGREE = math.pi / 180
_SPELLINGS = {
    "linear": {
        1.0: "mm millimeter millimetre",
        1e3: "m meter metre",
        10.0: "cm centimeter centimetre",
        1e-3: "um µm μm micron micrometer micrometre",
        1e-6: "nm nanometer nanometre",
        25.4: 'in inch inches "',
        304.8: "ft foot feet",
        0.0254: "mil thou",
        2.54e-5: "microinch microinches uin",
    },
    "angular": {
        1.0: "rad radian",
        1e-3: "mrad milliradian",
        _DEGREE: "deg degree ° decimaldegree",
        _DEGREE / 60: "arcmin arcminute",
        _DEGREE / 3600: "arcsec arcsecond",
        math.pi / 200: "gon grad gradian",
    },
}
#: mm or radians per unit, for the units whose name says enough.
KNOWN = {
    (kind, name): scale
    for kind, units in _SPELLINGS.items()
    for scale, names in units.items()
    for name in names.split()
}
_PER_SI_UNIT = {"linear": 1e3, "angular": 1.0}
_ELEMENTS = {"linear": "LinearUnit", "angular": "AngularUnit"}
_SIZE_KINDS = ("Diameter", "Radius", "Width", "Length", "Height", "Depth", "Thickness", "Distance", "SphericalDiameter")
# No CMM measures a part whose sizes are typically below 0.2 mm and all below 3 mm, so such numbers are metres.
_METRES_MEDIAN, _METRES_LARGEST = 0.2, 3.0
# Below this, the numbers would suit a part in inches as well as one in mm.
_COULD_BE_INCHES = 12.0


def stated_scales(file: File) -> dict[tuple[str, str], float]:
    """The scales of a file's FileUnits. A primary unit that is in doubt stops the reading."""
    units, scales = file.top["FileUnits"], dict(KNOWN)
    for kind, element in _ELEMENTS.items():
        for unit in units["OtherUnits"].all(element):
            # One that is in doubt is left undefined, and each value in it then gets a note.
            scales.pop((kind, unit["UnitName"].token), None)
            if scale := or_none(unit_scale, unit, kind):
                scales[kind, unit["UnitName"].token] = scale
        for role in ("", "PMI"):
            if unit := units["PrimaryUnits"][role + element]:
                try:
                    scales[kind, role] = scales[kind, unit["UnitName"].token or role] = unit_scale(unit, kind)
                except Flaw as flaw:
                    remedy = "Correct its UnitName, or its UnitConversion/Factor to metres or radians."
                    raise InputError(str(flaw), file=file.path, remedy=remedy) from None
    return scales


def unit_scale(unit: Node, kind: str) -> float:
    """mm or radians per unit. A known name wins over a factor that is only its rounded form."""
    name = unit["UnitName"].token
    folded = name.lower().replace(" ", "")
    known = KNOWN.get((kind, folded)) or KNOWN.get((kind, folded.removesuffix("s")))
    factor = unit["UnitConversion/Factor"].number()
    if factor is None:
        if known is None:
            raise unit.flaw(f"names the unknown unit '{name}' and gives no factor")
        return known
    if not 1e-12 < factor < 1e4 or (known and not math.isclose(factor * _PER_SI_UNIT[kind], known, rel_tol=3e-3)):
        raise unit.flaw(f"gives '{name}' the factor {factor:g}, which does not fit it")
    return known or factor * _PER_SI_UNIT[kind]


def assume_missing_units(files: Sequence[File]) -> list[str]:
    """Give every file a primary unit of length and of angle. Returns what was assumed."""
    assumptions: list[str] = []
    for kind, quantity, guess in (("linear", "length", _guess_length), ("angular", "angle", _guess_angle)):
        lacking = [file for file in files if (kind, "") not in file.scales]
        if not lacking:
            continue
        scale, reason = guess(lacking)
        lender = next((file for file in files if (kind, "") in file.scales), None)
        if lender is not None:
            scale = lender.scales[kind, ""]
            reason = reason and Finding("qif-unit-of-linked-file")
        for file in lacking:
            file.scales[kind, ""] = scale
        if reason and files[0] in lacking:
            assumptions.append(Finding("qif-no-unit", quantity=quantity, assumed=reason))
        elif reason:
            assumptions.append(Finding("qif-no-unit-in-external-file", quantity=quantity, assumed=reason))
    return assumptions


def _magnitudes(files: Sequence[File], kind: str, names: Sequence[str], owners: tuple[str, ...]) -> list[float]:
    """The unitless numbers of the elements `names`, and the values of the characteristics of the kinds `owners`."""
    nodes = [node for file in files for node in file.named(*names)]
    for file in files:
        for node in file.named("Value", "TargetValue") if (kind, "PMI") not in file.scales else ():
            parent = node.element.getparent()
            if parent is not None and file.node(parent).name.startswith(owners):
                nodes.append(node)
    words = (word for node in nodes if not node.get(f"{kind}Unit") for word in node.text.split()[:3])
    return [abs(number) for word in words if (number := _finite(word))]


def _finite(word: str) -> float:
    try:
        return float(word) if abs(float(word)) < 1e15 else 0.0
    except ValueError:
        return 0.0


def _guess_length(files: Sequence[File]) -> tuple[float, Finding | None]:
    sizes = _magnitudes(files, "linear", ("Diameter", "Radius", "Width", "Length"), _SIZE_KINDS)
    places = _magnitudes(files, "linear", ("Location", "AxisPoint", "Points"), ("LinearCoordinate",))
    if not sizes:
        has_lengths = places or any(True for file in files for _ in file.named("Value", "ToleranceValue"))
        return 1.0, Finding("qif-millimetres-unchecked") if has_lengths else None
    largest = max(sizes + places)
    if len(set(sizes)) > 1:
        span = Finding("qif-range-of-sizes", least=min(sizes), greatest=max(sizes))
    else:
        span = Finding("qif-one-size", size=sizes[0])
    if statistics.median(sizes) < _METRES_MEDIAN and largest < _METRES_LARGEST:
        return 1e3, Finding("qif-metres-assumed", sizes=span)
    if largest < _COULD_BE_INCHES:
        return 1.0, Finding("qif-millimetres-or-inches", sizes=span)
    return 1.0, Finding("qif-millimetres-assumed", sizes=span)


def _guess_angle(files: Sequence[File]) -> tuple[float, Finding | None]:
    names = ("Angle", "HalfAngle", "FullAngle", "DomainAngle")
    angles = _magnitudes(files, "angular", names, ("Angle", "AngularCoordinate", "UserDefinedAngular"))
    if not angles:
        return _DEGREE, None
    if max(angles) > 2 * math.pi + 0.01:
        return _DEGREE, Finding("qif-degrees-assumed", greatest=max(angles))
    for angle in angles:
        degrees = angle / _DEGREE
        if degrees > 1 and abs(degrees - 5 * round(degrees / 5)) < 0.005:
            return 1.0, Finding("qif-radians-assumed", angle=angle, degrees=degrees)
    return _DEGREE, Finding("qif-degrees-or-radians", greatest=max(angles))
