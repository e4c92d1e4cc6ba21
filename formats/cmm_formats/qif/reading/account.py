"""The account of one characteristic: which of its elements were used, and what the others may mean for its verdict.

Reading marks each element that it uses. Any other is unread, unless it is listed as having no bearing or only restates
the default. So an element that nobody here has heard of is never taken for absent.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, TypeVar

from ...findings import Finding
from ...inspection import Unread
from .nodes import Flaw, Node

T = TypeVar("T")
Bearing = Literal["requirement", "allowance", "either"]

NO_BEARING = frozenset({
    # Names, identities and traceability.
    "Attributes", "Description", "Name", "QPId", "CharacteristicDesignator", "KeyCharacteristic", "WhatToMeasure",
    "LocationOnDrawing", "EntityInternalIds", "EntityExternalIds", "VirtualMeasurement", "NotableEventIds",
    "TimeStamp", "ActualComponentId", "ManufacturingProcessId",
    # The same number in a second unit.
    "ToleranceDualValue", "TargetDualValue", "MaxDualValue", "MinDualValue",
    # Where the CMM took the value, and where the zone that it fitted came to lie.
    "ProfileCurveId", "DirectionCurveId", "Vector", "TypeOfCoordinates", "ReferenceLength", "DRFTransformActualId",
    "ZoneOrientation", "ZoneLine", "ZonePlane", "ZoneRadii", "ZoneAxis", "ZonePoint", "MeasurePointId",
    # Size and form are judged apart in any case.
    "Independency",
})  # fmt: skip
_REQUIREMENTS = frozenset({
    "EnvelopeRequirement", "CommonZone", "CommonTolerance", "UnitedOrContinuousFeature", "UnitedFeature",
    "StatisticalCharacteristic", "NotConvex", "ControlledRadius", "Extent", "LimitsAndFitsSpecification",
    "ToleranceZonePerUnitArea", "ToleranceZonePerUnitLength", "ToleranceZonePerUnitAngle",
    "ToleranceZonePerUnitArcLength", "ToleranceZonePerUnitPolarArea",
    "PassValues", "FailValues", "ThreadSpecificationId", "RoughnessAverage",
})  # fmt: skip
_ALLOWANCES = frozenset({
    "OffsetZone", "VariableAngle", "SeparateZone", "EachElement", "EachRadialElement", "DatumTranslation",
})  # fmt: skip
#: The words that say no more than leaving the element out.
_DEFAULTS = {
    "MaterialCondition": ("REGARDLESS", "NONE"),
    "MaterialModifier": ("REGARDLESS", "NONE"),
    "ReferencedComponent": ("ACTUAL", "MEASURED"),
    "Dimensionality": ("THREEDIMENSIONAL",),
    "Parameter": ("T",),
    "ExtentEnum": ("UNDEFINED",),
    "SubstituteFeatureAlgorithmEnum": ("DEFAULT", "UNDEFINED"),
}


class Account:
    """Gathers the notes on one characteristic, and what of it is unread."""

    def __init__(self, notes: list[str] | None = None) -> None:
        self.notes = [] if notes is None else notes
        self.unread: list[Unread] = []
        #: The used elements. True where all that one holds is used too.
        self._used: dict[Node, bool] = {}

    def use(self, node: Node) -> Node:
        """Mark an element as used, with all that it holds."""
        if node:
            self.enter(node)
            self._used[node] = True
        return node

    def enter(self, node: Node) -> Node:
        """Mark an element as used. Its children, and those of the elements above it, must each be accounted for."""
        above = node.element if node else None
        while above is not None and (outer := node.file.node(above)) not in self._used:
            self._used[outer] = False
            above = above.getparent()
        return node

    def flag(self, node: Node) -> bool:
        """A boolean. One that is neither true nor false stays unread."""
        return node.is_true and bool(self.use(node))

    def lose(self, what: str, bearing: Bearing = "either") -> None:
        """Record something that bears on the verdict as unread."""
        self.unread.append(Unread(what, bearing))

    def attempt(self, bearing: Bearing, outcome: str, read: Callable[..., T], *arguments: object) -> T | None:
        """What `read` gives; or None, where a flaw loses something that bears on the verdict."""
        try:
            return read(*arguments)
        except Flaw as flaw:
            self.lose(Finding("qif-flaw", flaw=flaw.args[0], outcome=outcome), bearing)
            return None

    def length(self, node: Node, bearing: Bearing) -> float | None:
        return self.attempt(bearing, "it is not used", self.use(node).length)

    def close(self, *nodes: Node) -> None:
        """Report what has not been used in these elements."""
        for child in (child for node in nodes for child in node):
            if child in self._used:
                if not self._used[child]:
                    self.close(child)
            elif not _says_nothing(child):
                words = f"({child.token[:40]}) " if child.token and not child.is_true else ""
                self.lose(child.remark(f"{words}is not evaluated."), _bearing(child.name))


def _bearing(name: str) -> Bearing:
    return "requirement" if name in _REQUIREMENTS else "allowance" if name in _ALLOWANCES else "either"


def _says_nothing(node: Node) -> bool:
    if node.name in NO_BEARING:
        return True
    if node.children:
        return all(map(_says_nothing, node))
    # A 0 is also a boolean, but a value of 0 is a number like any other.
    is_false = node.text.lower() == "false" or (node.text == "0" and not node.name.endswith(("Value", "Disposition")))
    return is_false or node.text.upper() in _DEFAULTS.get(node.name, ())
