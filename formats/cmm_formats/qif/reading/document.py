"""A QIF file with the local files that it refers to, and where each version keeps its results."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from lxml import etree

from ...errors import InputError
from ...text import safe_xml
from ...text.size_limits import MAX_FILE_BYTES
from ..entries import remove_entries
from ..vocabulary import APPLICATION, FORMAT, QIF2, QIF3, SEGMENTS, SUPPLEMENT
from .long_lists import NotSeparable, by_holder, cut_out
from .nodes import ABSENT, File, Node, attempt
from .units import assume_missing_units, stated_scales

PLAN_ID = "plan"


@dataclass(frozen=True)
class Workpiece:
    """The elements of one part, by the ids that the neutral model gives them. A plan's are items or nominals."""

    node: Node
    features: dict[str, Node]
    characteristics: dict[str, Node]

    def elements_of(self, key: str) -> tuple[Node, Node]:
        """A characteristic's element, and the one with its value and status. The two differ for a lower segment."""
        if key in self.characteristics:
            return self.characteristics[key], self.characteristics[key]
        upper, _, number = key.rpartition(".")
        for segment, prefix in SEGMENTS.items():
            if upper in self.characteristics and number == str(segment):
                return self.characteristics[upper], self.characteristics[upper].starting(prefix)
        return ABSENT, ABSENT


def qif_root(data: bytes, path: Path | None) -> etree._Element:
    """The root element, or InputError if it is not that of a QIF version which is read."""
    root = safe_xml.parse(data, path).getroot()
    namespace, _, name = root.tag.lstrip("{").rpartition("}")
    place = f"line {root.sourceline}"
    if name != "QIFDocument":
        remedy = "Export the results as QIF 2.0, 2.1 or 3.0."
        raise InputError(f"is XML with the root {name}, not QIFDocument", file=path, place=place, remedy=remedy)
    if namespace not in (QIF2, QIF3):
        problem = f"is in the namespace '{namespace}', which is not that of QIF 2 or 3"
        raise InputError(problem, file=path, place=place, remedy="Export it as QIF 2.0, 2.1 or 3.0.")
    return root


def _parsed(data: bytes, path: Path | None, whole: bool) -> File:
    shorter, lists = (data, []) if whole else cut_out(data, path)
    try:
        root = qif_root(shorter, path)
        long_lists = by_holder(root, lists)
    except (InputError, NotSeparable):
        if not lists:
            raise
        return _parsed(data, path, whole=True)
    remove_entries(root)
    return File(root, path, long_lists=long_lists)


def load(data: bytes, path: Path | None, *, whole: bool = False) -> File:
    """Parse a file as its CMM wrote it, that is without the figures of an earlier annotation.

    Unless it is to be `whole`, long lists of points stay out of the tree, and reading one may raise NotSeparable.
    """
    files = [_parsed(data, path, whole)]
    opened = {path.resolve(): files[0]} if path else {}
    for file in files:  # Grows as references are followed.
        file.scales = stated_scales(file)
        for reference in file.top["ExternalQIFReferences"]:
            outcome = "what it defines is missing; put that file in the input's folder"
            if other := attempt(files[0].notes, outcome, _external, reference, path, opened):
                file.externals[reference.get("id")] = other
                if other not in files:
                    files.append(other)
    encoding = safe_xml.encoding_assumption(data, path)
    files[0].assumptions = ([encoding] if encoding else []) + assume_missing_units(files)
    return files[0]


def _external(reference: Node, input_path: Path | None, opened: dict[Path, File]) -> File:
    uri = reference["URI"].text
    if not uri or input_path is None or reference.file.path is None:
        raise reference.flaw("cannot be looked for, without a URI and a folder to start from")
    relative = unquote(uri).replace("\\", "/")
    if relative.startswith("file:///"):
        relative = relative.removeprefix("file://")
    elif not relative.startswith("file://"):
        relative = relative.removeprefix("file:")
    outside = reference.flaw(f"names '{uri}', which is not a local file in or below the input's folder")
    if ":" in relative or relative.startswith("//"):
        raise outside
    try:
        path = (reference.file.path.parent / relative).resolve()
        if not path.is_relative_to(input_path.parent.resolve()):
            raise outside
        if path not in opened:
            if not path.is_file() or path.stat().st_size > MAX_FILE_BYTES:
                raise reference.flaw(f"names '{uri}', which is absent or too large")
            opened[path] = File(qif_root(path.read_bytes(), path), path, is_external=True)
    except (OSError, ValueError, RuntimeError, InputError) as error:
        reason = error.problem if isinstance(error, InputError) else "cannot be opened"
        raise reference.flaw(f"names '{uri}', which {reason}") from None
    top = opened[path].top
    own = [top["QPId"], top["Version/ThisInstanceQPId"], *top["VersionHistory"].within("QPIdReference")]
    if reference["QPId"].text.lower() not in {node.text.lower() for node in own}:
        raise reference.flaw(f"names '{uri}', which has another QPId and is not the file that was meant")
    return opened[path]


def own_format(file: File) -> int | None:
    """The version of our writing, for a document that we wrote."""
    if file.top["Header/Application/Name"].text != APPLICATION:
        return None
    return FORMAT if any(node.get("name") == f"{SUPPLEMENT}format" for node in file.top["Attributes"]) else 1


def workpieces_of(file: File) -> dict[str, Workpiece]:
    """The parts of a result by their ids, or the one of a plan."""
    return results_of(file) or {PLAN_ID: _plan_of(file)}


def results_of(file: File) -> dict[str, Workpiece]:
    """Each MeasurementResults element, by part id."""
    results = file.top.first("Results", "MeasurementsResults")
    found = (results["MeasurementResultsSet"] or results).all("MeasurementResults")
    return {
        part_id: Workpiece(
            node,
            _by_id(node["MeasuredFeatures/FeatureActuals"] or node["MeasuredFeatures"]),
            _by_id(node["MeasuredCharacteristics"].first("CharacteristicMeasurements", "CharacteristicActuals")),
        )
        for part_id, node in _by_id(found).items()
    }


def _plan_of(file: File) -> Workpiece:
    """The items of a file without results, and the nominals that have no item."""

    def planned(aspect: str) -> dict[str, Node]:
        lists = file.top[f"{aspect}s"]
        items = list(lists[f"{aspect}Items"])
        used = {reference.text for item in items if not (reference := item[f"{aspect}NominalId"]).get("xId")}
        return _by_id(items + [nominal for nominal in lists[f"{aspect}Nominals"] if nominal.get("id") not in used])

    return Workpiece(
        file.top.first("Plan/UnorderedPlanRoot", "Plan", "MeasurementPlan"),
        planned("Feature"),
        planned("Characteristic"),
    )


def _by_id(nodes: Iterable[Node]) -> dict[str, Node]:
    """An id that is missing or repeated gets the element's position, so that no element is lost."""
    found: dict[str, Node] = {}
    for position, node in enumerate(nodes, 1):
        key = node.get("id")
        while not key or key in found:
            key = f"{key}#{position}"
        found[key] = node
    return found
