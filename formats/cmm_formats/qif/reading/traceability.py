"""What a file says of a workpiece: its design and order, the drawing's standard, the time and the temperatures."""

from __future__ import annotations

import re
import statistics
from dataclasses import replace

from ...inspection import Identity, Part, Standard
from .document import Workpiece
from .nodes import ABSENT, File, Node, attempt, or_none

#: The offset and the factor that give kelvin, by the first letter of the unit's name.
_TEMPERATURE_UNITS = {"c": (273.15, 1.0), "k": (0.0, 1.0), "f": (459.67, 5 / 9), "r": (0.0, 5 / 9)}
_PLAUSIBLE_C = (-10.0, 70.0)
# What some writers leave in a field that the user did not fill.
_UNFILLED = re.compile(r"version|part (number|name)|job no\W*|drawing\d*|#1|programmer|n/?a|none|cmm", re.IGNORECASE)
_REVISION = re.compile(r"rev(?:ision)?[ .]+(\w{1,4})", re.IGNORECASE)
#: BS 8888, and the DIN and JIS standards for tolerances, adopt ISO's.
_STANDARDS: dict[Standard, str] = {"asme": r"ASME|ANSI|Y ?14\.5", "iso": r"ISO|BSI?|DIN|JIS"}


def with_traceability(part: Part, workpiece: Workpiece, file: File, notes: list[str]) -> Part:
    results, standard = workpiece.node, _standard(file, notes)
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
        identity=_identity(results.file, records, [design for design in designs if design]),
        standard=standard,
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


def _identity(file: File, records: list[Node], designs: list[Node]) -> Identity:
    """`records` are the traceability elements of one workpiece, the most particular first."""
    product = file.top["Product"]
    listed = product["PartSet"].all("Part")
    # Of several designs, only the one that the workpiece points to is its own.
    design = designs[0] if designs else listed[0] if len(listed) == 1 else ABSENT
    drawing, model = (design[f"DefinitionExternal/{kind}"] for kind in ("PrintedDrawing", "DigitalModel"))
    records = [*records, file.top["PreInspectionTraceability"]]

    def recorded(*paths: str) -> str | None:
        return _first_filled(*(record[path].token for path in paths for record in records))

    number = _first_filled(design["ModelNumber"].token)
    misplaced = _REVISION.fullmatch(number or "")
    names = (design["Name"].token, design["Header/Name"].token, design.get("label"), product["Header/Name"].token)
    return Identity(
        number=None if misplaced else number,
        name=_first_filled(*names) or (None if number and not misplaced else _first_filled(model["Name"].token)),
        revision=_first_filled(design["Version"].token) or (misplaced[1] if misplaced else None),
        drawing=_first_filled(drawing["DrawingNumber"].token),
        order=recorded("OrderNumber", "PurchaseOrderNumber"),
        lot=recorded("LotNumber"),
        operator=recorded("InspectionOperator/Name"),
        program=recorded("InspectionProgram/Name"),
    )


def _first_filled(*texts: str) -> str | None:
    return next((text for text in texts if text and not _UNFILLED.fullmatch(text)), None)


def _standard(file: File, notes: list[str]) -> Standard | None:
    """That of the characteristics, in the file or its plan. None for a company's own, or where the words name both."""
    holders = (source.top["Characteristics"] for source in file.with_externals)
    words = " ".join(
        attempt(notes, "the drawing's standard is unknown", _standard_named, holder) or "" for holder in holders
    )
    found = [name for name, each in _STANDARDS.items() if re.search(rf"(?<![A-Z])({each})(?![A-Z])", words.upper())]
    return found[0] if len(found) == 1 else None


def _standard_named(holder: Node) -> str:
    """QIF 2 holds the name, and QIF 3 refers to a definition."""
    defined = holder["FormalStandardId"].target("Standard")
    return " ".join(node.token for node in (*holder["FormalStandard"], *defined["Organization"], defined["Designator"]))
