"""What a result says of its workpiece: its identity, the time and the temperatures."""

from __future__ import annotations

import statistics
from dataclasses import replace

from ...inspection import Part
from .document import Workpiece
from .identity import read_identity
from .nodes import ABSENT, Node, attempt, or_none

#: The offset and the factor that give kelvin, by the first letter of the unit's name.
_TEMPERATURE_UNITS = {"c": (273.15, 1.0), "k": (0.0, 1.0), "f": (459.67, 5 / 9), "r": (0.0, 5 / 9)}
_PLAUSIBLE_C = (-10.0, 70.0)


def with_conditions(part: Part, workpiece: Workpiece, notes: list[str]) -> Part:
    results = workpiece.node
    found = (
        attempt(notes, "that workpiece's serial number is unknown", reference.target, "ActualComponent")
        for reference in results["ActualComponentIds"]
    )
    components = [component for component in found if component]
    serials = list(dict.fromkeys(filter(None, (component["SerialNumber"].text for component in components))))
    if len(serials) > 1:
        notes.append(results.remark("is for several workpieces, and is read as one part."))
    records = [results["InspectionTraceability"], *(component["Traceability"] for component in components)]
    records.append(results.file.top.first("Results", "MeasurementsResults")["InspectionTraceability"])
    designs = [or_none(each["PartId"].target, "Part") for each in components if each["PartId"]]
    times = (record.first("InspectionStart", "InspectionEnd").text for record in records)

    def temperatures(name: str) -> list[float]:
        nodes = (node for component in components for node in component["Traceability"].within(name))
        values = (attempt(notes, "it is not used", _celsius, node, notes) for node in nodes)
        return [value for value in values if value is not None]

    of_part, ambient = temperatures("ObjectTemperature"), temperatures("AmbientTemperature")
    if len(set(of_part)) > 1:
        notes.append(f"The part's temperature is the mean of readings from {min(of_part):g} to {max(of_part):g} °C.")
    if ambient:
        notes.append("The ambient temperatures of the file are taken as those of the scales.")
    return replace(
        part,
        serial=", ".join(serials) or None,
        measured_at=next(filter(None, times), None),
        part_temperature=statistics.fmean(of_part) if of_part else None,
        scale_temperatures=tuple(ambient),
        identity=read_identity(results.file, records, [design for design in designs if design]),
    )


def _celsius(node: Node, notes: list[str]) -> float:
    value = node.numbers(1)[0]
    units = node.file.top["FileUnits"]
    name = node.get("temperatureUnit") or units["PrimaryUnits/TemperatureUnit/UnitName"].token
    unit = next((unit for unit in units.within("TemperatureUnit") if unit["UnitName"].token == name), ABSENT)
    if not name:
        name = "kelvin" if value > 200 else "Fahrenheit" if value > 50 else "Celsius"
        notes.append(node.remark(f"has no unit. By its size it is taken as {name}."))
    letter = name.lower().removeprefix("degrees").removeprefix("degree").removeprefix("deg").lstrip("° _")[:1]
    if letter in _TEMPERATURE_UNITS:
        offset, factor = _TEMPERATURE_UNITS[letter]
    elif unit["UnitConversion/Factor"]:
        offset, factor = unit["UnitConversion/Offset"].number() or 0.0, unit["UnitConversion/Factor"].numbers(1)[0]
    else:
        raise node.flaw(f"is in the unknown unit '{name}'")
    celsius = value if letter == "c" else round((value + offset) * factor - 273.15, 9)
    if not _PLAUSIBLE_C[0] <= celsius <= _PLAUSIBLE_C[1]:
        raise node.flaw(f"comes to {celsius:g} °C, at which no CMM works")
    return celsius
