"""The kinds of output, and the one function that writes them."""

from __future__ import annotations

import os
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from cmm_formats.errors import InputError
from cmm_formats.plain_data import from_table
from cmm_formats.results import CharacteristicResult, Result
from cmm_formats.sheets.units import checked_unit, in_units

from ..files.atomic import write_atomically
from ..setup.sections import ReportSetup
from .palette import checked_colour
from .wording import held_line, reasons_by_part


@dataclass(frozen=True)
class Writer:
    #: As module:function, imported when it is first needed. It returns the file's content, unless it takes the path.
    function: str
    #: Its parameters after the result: any of `style`, `path`, `held` and `reasons`.
    takes: tuple[str, ...] = ()
    #: Of its lengths, unless a unit is asked for. A record is written from the result `unchanged`, whatever is asked.
    units: Literal["unchanged", "mm", "input"] = "input"


WRITERS = {
    "qif": Writer("cmm_formats.qif:enriched_qif", units="unchanged"),
    "json": Writer("cmm_formats.result_json:result_json", units="unchanged"),
    "html": Writer("cmm_uncertainty.outputs.report.page:page", ("style",)),
    "pdf": Writer("cmm_uncertainty.outputs.pdf.document:document"),
    "png": Writer("cmm_uncertainty.outputs.overlay.picture:png", ("style",)),
    "glb": Writer("cmm_uncertainty.outputs.overlay.gltf:glb", ("style",)),
    "vtm": Writer("cmm_uncertainty.outputs.overlay.multiblock:write_vtm", ("style", "path")),
    "csv": Writer("cmm_formats.sheets.csv_table:result_csv", ("reasons",), "mm"),
    "xlsx": Writer("cmm_formats.sheets.workbook:result_workbook", ("held", "reasons"), "mm"),
    "dfq": Writer("cmm_formats.sheets.dfq:result_dfq", units="mm"),
}
DEFAULT_KINDS = ("qif", "json", "html")


@dataclass(frozen=True)
class Style:
    """How a result is shown."""

    #: None chooses it so that the uncertainties can be seen.
    magnification: float | None = None
    colour: str = "decision"
    units: str | None = None


class NotWritten(Exception):
    """An output that this computer cannot make. The others are still written, and the message says what to install."""


def write(
    result: Result,
    path: str | os.PathLike[str],
    *,
    magnification: float | None = None,
    colour: str = "decision",
    units: str | None = None,
    report: Mapping[str, str | int] | None = None,
) -> None:
    """Write a result as the kind that the path's suffix names. The file appears whole or not at all.

    `units` is `mm` or `inch`. `report` has keys of the setup's [report], and outranks it.
    """
    target = Path(path)
    writer = WRITERS[kind := checked_kind(target.suffix.lstrip("."))]
    source = result.inspection.path if result.inspection else None
    if source is not None and target.exists() and source.exists() and target.samefile(source):
        raise InputError("is the input, which is never changed", file=target, remedy="Choose another name.")
    if kind == "dfq" and all(c.reported is None for part in result.parts for c in part.characteristics):
        raise NotWritten(f"No DFQ was written: {result.input.name or 'the result'} holds no values of characteristics.")
    if report:
        stated = result.setup.get("report", {}) | from_table(ReportSetup, report, "report").stated
        result = replace(result, setup={**result.setup, "report": stated})
    if writer.units != "unchanged":
        result = as_shown(result, units or ("mm" if writer.units == "mm" else None))
    offered: dict[str, Callable[[], object]] = {
        "style": lambda: Style(magnification, checked_colour(colour)),
        "path": lambda: target,
        "held": lambda: held_line(result),
        "reasons": lambda: reasons_by_part(result),
    }
    content = pkgutil.resolve_name(writer.function)(result, *(offered[name]() for name in writer.takes))
    if "path" not in writer.takes:
        write_atomically(target, content)


def as_shown(result: Result, units: str | None) -> Result:
    """In the unit that is asked for, else the file's. The first release kept a probability beside a decision that
    overruled it, and that is left out."""

    def consistent(c: CharacteristicResult) -> CharacteristicResult:
        if c.reason or c.p_conform is None or c.decision is None:
            return c
        if c.decision == "inconclusive":
            agrees = 1 - result.coverage < c.p_conform < result.coverage
        else:
            agrees = (c.p_conform >= 0.5) == c.decision.endswith("pass")
        return c if agrees else replace(c, p_conform=None, acceptance_limits=None)

    parts = tuple(replace(p, characteristics=tuple(map(consistent, p.characteristics))) for p in result.parts)
    return in_units(replace(result, parts=parts), checked_unit(units or result.input.unit))


def checked_kind(kind: str) -> str:
    if kind.lower() not in WRITERS:
        raise InputError(f"'{kind}' is no kind of output", remedy=f"Use one of {', '.join(WRITERS)}.")
    return kind.lower()


def blocks_folder(vtm: Path) -> Path:
    return vtm.with_name(f"{vtm.stem}.blocks")


def files_of(output: Path) -> list[str]:
    """The files that make up an output, relative to its folder. A VTM has its blocks, of those that are there."""
    blocks = blocks_folder(output).glob(f"block-{'[0-9a-f]' * 16}.vtp") if output.suffix.lower() == ".vtm" else ()
    return [output.name, *(f"{block.parent.name}/{block.name}" for block in blocks)]
