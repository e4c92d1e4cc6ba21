"""The kinds of output, and the one function that writes them."""

from __future__ import annotations

import importlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from cmm_formats.errors import InputError
from cmm_formats.plain_data import from_table
from cmm_formats.sheets.units import checked_unit, in_units

from ..files.atomic import write_atomically
from ..setup.sections import ReportSetup
from .wording import held_line, reasons_by_part

if TYPE_CHECKING:
    from cmm_formats.results import CharacteristicResult, Result

#: For each kind, its writer: function(result, path, style) for what is drawn, and function(result), which gives the
#: content, for those in `cmm_formats`. A module is imported when its kind is first written.
WRITERS = {
    "qif": ("cmm_formats.qif", "enriched_qif"),
    "json": ("cmm_formats.result_json", "result_json"),
    "html": ("cmm_uncertainty.outputs.report.page", "write_html"),
    "pdf": ("cmm_uncertainty.outputs.pdf.document", "write_pdf"),
    "png": ("cmm_uncertainty.outputs.overlay.picture", "write_png"),
    "glb": ("cmm_uncertainty.outputs.overlay.gltf", "write_glb"),
    "vtm": ("cmm_uncertainty.outputs.overlay.multiblock", "write_vtm"),
    "csv": ("cmm_formats.sheets.csv_table", "result_csv"),
    "xlsx": ("cmm_formats.sheets.workbook", "result_workbook"),
    "dfq": ("cmm_formats.sheets.dfq", "result_dfq"),
}
DEFAULT_KINDS = ("qif", "json", "html")
# Records keep their units. Unless a unit is asked for, tables are in mm and all else is in the file's own.
_RECORDS, _TABLES = ("qif", "json"), ("csv", "xlsx", "dfq")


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
    module, function = WRITERS[kind := checked_kind(target.suffix.lstrip("."))]
    source = result.inspection.path if result.inspection else None
    if source is not None and target.exists() and source.exists() and target.samefile(source):
        raise InputError("is the input, which is never changed", file=target, remedy="Choose another name.")
    if kind == "dfq" and all(c.reported is None for part in result.parts for c in part.characteristics):
        raise NotWritten(f"No DFQ was written: {result.input.name or 'the result'} holds no values of characteristics.")
    if report:
        stated = result.setup.get("report", {}) | from_table(ReportSetup, report, "report").stated
        result = replace(result, setup={**result.setup, "report": stated})
    if kind not in _RECORDS:
        result = as_shown(result, units or ("mm" if kind in _TABLES else None))
    writer = getattr(importlib.import_module(module), function)
    if kind == "xlsx":
        write_atomically(target, writer(result, held_line(result), reasons_by_part(result)))
    elif kind == "csv":
        write_atomically(target, writer(result, reasons_by_part(result)))
    elif module.startswith("cmm_formats"):
        write_atomically(target, writer(result))
    else:
        writer(result, target, Style(magnification, colour))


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
