"""Tells a file's format from its content, and hands it to that format's reader."""

from __future__ import annotations

import dataclasses
import hashlib
import importlib
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from .errors import InputError, suggestion
from .inspection import Inspection
from .options import ReadOptions
from .text import decoding, size_limits

ENTRY_POINT_GROUP = "cmm_formats.readers"
_START = 1 << 16
_LINE_FORMATS = ("dmis", "calypso", "pcdmis", "dfq", "text", "table", "points")

Reader = Callable[[bytes, Path, ReadOptions], Inspection]


@dataclass(frozen=True)
class Format:
    """One format. Another package adds one with an entry point that names such an object."""

    name: str
    #: Whether a file is of this format, from its first 64 KiB as text.
    recognises: Callable[[str], bool]
    read: Reader
    #: Whether the format's end mark is there, from the file's first 64 KiB and last 4 KiB as text.
    is_complete: Callable[[str, str], bool] = lambda start, end: True


def read(path: str | os.PathLike[str], *, format: str | None = None, options: ReadOptions | None = None) -> Inspection:
    """Read a CMM export. Its format is told from the content, unless `format` names it. Raises InputError."""
    path, options = Path(path), options or ReadOptions()
    data = file_bytes(path, _START)
    start = decoding.preview(data)
    chosen, broken = (_named(format), []) if format else _recognised(start, path, options)
    if len(data) == _START and path.is_file():
        data = file_bytes(path, as_lines=_is_read_by_lines(chosen, start))
    try:
        inspection = chosen.read(data, path, options)
    except InputError as error:
        error.file = error.file or os.fspath(path)
        error.problem = "; the ".join([error.problem, *broken])
        raise
    notes, sha256 = (*inspection.notes, *(f"The {why}." for why in broken)), hashlib.sha256(data).hexdigest()
    return dataclasses.replace(inspection, format=chosen.name, path=path, sha256=sha256, notes=notes)


def _is_read_by_lines(chosen: Format, start: str) -> bool:
    if chosen.name == "ply":
        return bool(re.search(r"format\s+ascii", start))
    return chosen.name in _LINE_FORMATS and not start.startswith("PK\x03\x04")


def file_bytes(path: Path, most: int = -1, *, as_lines: bool = False) -> bytes:
    """A file's content, or its start. It is refused if it is missing, empty or too large; `as_lines` adds the limits
    for text that is read line by line."""
    try:
        if path.is_dir():
            raise InputError("is a folder", file=path, remedy="Name a file in it.")
        size = path.stat().st_size
        if size > size_limits.MAX_FILE_BYTES:
            problem = f"has {size:,} bytes, and the limit is {size_limits.MAX_FILE_BYTES:,}"
            raise InputError(problem, file=path, remedy="Export fewer parts or points to one file.")
        with path.open("rb") as file:
            if as_lines and size > size_limits.MAX_LINE_BYTES:
                size_limits.check_lines(file, path)
                file.seek(0)
            # A pipe can be read only once.
            data = file.read(most if path.is_file() else -1)
    except FileNotFoundError:
        raise InputError("does not exist", file=path, remedy="Check the name and the folder.") from None
    except OSError as error:
        problem = f"cannot be read ({error.strerror or error})"
        raise InputError(problem, file=path, remedy="Check its permissions, and that no program holds it.") from None
    if len(data) < _START and not decoding.preview(data).strip():
        raise InputError("is empty", file=path, remedy="Export it again.")
    return data


def input_set(path: str | os.PathLike[str]) -> tuple[Path, ...]:
    """The files that belong together with this one, the leading one first, whether or not they exist yet."""
    path = Path(path)
    if path.suffix.lower() in (".dfd", ".dfx"):
        letters = "DX" if path.suffix[-1].isupper() else "dx"
        return tuple(path.with_suffix(path.suffix[:-1] + letter) for letter in letters)
    found = re.fullmatch(r"(.*[_.-]|)(chr|fet|hdr)(\.[a-z]+)", path.name, re.IGNORECASE)
    if not found:
        return (path,)
    case = str.upper if found[2].isupper() else str.title if found[2].istitle() else str.lower
    return tuple(
        path if kind == found[2].lower() else path.with_name(found[1] + case(kind) + found[3])
        for kind in ("chr", "fet", "hdr")
    )


def files_of_set(data: bytes, path: Path) -> Iterator[tuple[Path, bytes]]:
    """Those of its `input_set` that exist, each with its content. `data` is that of `path`."""
    for member in input_set(path):
        if member == path:
            yield path, data
        elif found := beside(member):
            yield found, file_bytes(found, as_lines=True)


def beside(path: Path) -> Path | None:
    """The file of this name, whatever its letter case, if there is one."""
    if path.exists():
        return path
    try:
        return next(
            (other for other in path.parent.iterdir() if decoding.fold(other.name) == decoding.fold(path.name)), None
        )
    except OSError:
        return None


def looks_complete(path: str | os.PathLike[str]) -> bool:
    """Whether the format's own end mark is there. True where it has none; False for a missing or empty file."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(_START)
            size = file.seek(0, os.SEEK_END)
            file.seek(max(len(data), (size - 4096) // 4 * 4))
            data += file.read(8192)
    except OSError:
        return False
    start, end = decoding.preview(data), decoding.ending(data)
    if not start.strip():
        return False
    if start.startswith("PK\x03\x04"):
        return b"PK\x05\x06" in data[-4096:]
    if start.lstrip().startswith("<"):
        return _root_is_closed(start, end)
    chosen = next((entry for entry in _SPECIFIC if entry.recognises(start)), None)
    chosen = chosen or next((entry for entry in _plug_ins()[0] if entry.recognises(start)), None)
    return chosen is None or chosen.is_complete(start, end)


def _late(module: str, function: str) -> Reader:
    def reader(data: bytes, path: Path, options: ReadOptions) -> Inspection:
        return getattr(importlib.import_module(f"{__package__}.{module}"), function)(data, path, options)

    return reader


def _read_qif(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    return importlib.import_module(f"{__package__}.qif").read_qif(data, path)


def _xml_root(start: str) -> str:
    """The local name of the root element, or nothing if this is not XML."""
    if not start.lstrip().startswith("<"):
        return ""
    found = re.search(r"<(?:[\w.-]+:)?([^\W\d][\w.-]*)", re.sub(r"(?s)<!--.*?(?:-->|\Z)", "", start))
    return found[1] if found else ""


def _root_is_closed(start: str, end: str) -> bool:
    root = _xml_root(start)
    return bool(root and re.search(rf"</(?:[\w.-]+:)?{re.escape(root)}\s*>\s*(?:<[!?].*>\s*)?\Z", end, re.DOTALL))


def _has(pattern: str) -> Callable[[str], bool]:
    return lambda start: not _xml_root(start) and re.search(pattern, start, re.IGNORECASE | re.MULTILINE) is not None


def _dmis_is_complete(start: str, end: str) -> bool:
    # A writer that opens no file with FILNAM or DMISMN does not close one with ENDFIL.
    return not _has(r"^[ \t]*(FILNAM|DMISM[ND])[ \t]*/")(start) or bool(re.search(r"(?i)ENDFIL\s*(\$\$.*\s*)*\Z", end))


_SPECIFIC = (
    Format("qif", lambda start: _xml_root(start) == "QIFDocument", _read_qif),
    Format("dml", lambda start: _xml_root(start).lower() == "dimensional_inspection_results", _late("dml", "read_dml")),
    Format(
        "calypso-xml",
        lambda start: bool(_xml_root(start)) and "geometrydata" in start.lower() and "geotype" in start.lower(),
        _late("calypso.special_xml", "read_special_xml"),
    ),
    Format("ply", _has(r"\Aply[ \t]*\n"), _late("points.ply", "read_ply")),
    Format("xlsx", lambda start: start.startswith("PK\x03\x04"), _late("table.reader", "read_workbook")),
    Format(
        "dmis",
        _has(r"^[ \t]*(?:(?:DMISM[ND]|FILNAM)[ \t]*/|[FT]A?[ \t]*\(.{1,200}=[ \t]*(?:FEAT|TOL)[ \t]*/)"),
        _late("dmis", "read_dmis"),
        _dmis_is_complete,
    ),
    Format(
        "calypso",
        _has(r"(?:^|[\t;,])[ \"]*(?:planid|partnb)[ \"]*[\t;,]"),
        _late("calypso.tables", "read_tables"),
        lambda start, end: bool(re.search(r"(?i)\n\W{0,3}END\W*\Z", end)),
    ),
    Format("pcdmis", _has(r"^[ \t]*(?:AX[ \t]+(?:NOMINAL|MEAS)\b|DIM .{1,80}=)"), _late("pcdmis", "read_pcdmis")),
    Format(
        "dfq",
        _has(r"^[ \t]*+(?:K0(?:100|001) +\S+ *$|K(?:0001|2002|2101)/[0-9]|(?:K0001 )?[-+0-9.,E ]+[\x0f\x14][-+0-9])"),
        _late("qdas.reader", "read_qdas"),
    ),
)
# These take almost anything, so plug-ins are asked first.
_GENERAL = (
    Format("xml", lambda start: bool(_xml_root(start)), _late("mapped.xml_reader", "read_mapped_xml")),
    # These two depend on the setup, and are told by `_general`.
    Format("text", lambda start: False, _late("mapped.text_reader", "read_mapped_text")),
    Format("table", lambda start: False, _late("table.reader", "read_table")),
    Format(
        "points",
        _has(r"[0-9]\.?[ \"]{0,3}[,;| \t][ \t\"]{0,40}[-+]?\.?[0-9]|\bx\b.{1,12}\by\b"),
        _late("points.delimited", "read_delimited"),
    ),
)
_FOREIGN = (
    (r"\s*!(Type:|Account|Option:)", "a Quicken finance file, which shares only the .qif ending with QIF results"),
    (r"%PDF", "a PDF document"),
    (r"\{\\rtf", "an RTF document"),
    (r"\s*ISO-10303-21", "a STEP model, which holds no measurements"),
    (r"\s*solid\b.*\s+facet", "an STL model, which holds no measurements"),
    (r"\s*<(!DOCTYPE )?html", "a web page"),
    (r"\s*(\{\s*\"|\[\s*\{)", "a JSON file"),
    (r".{1,2}\x11.{1,5}\x1a", "an Excel 97-2003 workbook or a like Office file"),
    (r".PNG", "a picture"),
)


def _plug_ins() -> tuple[list[Format], dict[str, str]]:
    """The formats that other packages add, and why each broken one could not be loaded."""
    from importlib.metadata import entry_points

    formats, broken = [], {}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            loaded = entry.load()
            if not isinstance(loaded, Format):
                raise TypeError("it is not a cmm_formats.registry.Format")
            formats.append(loaded)
        except Exception as error:
            broken[entry.name] = f"plug-in '{entry.name}' ({entry.value}) cannot be loaded: {error}"
    return formats, broken


def _named(name: str) -> Format:
    known = {entry.name: entry for entry in (*_SPECIFIC, *_GENERAL)}
    if name.lower() in known:
        return known[name.lower()]
    formats, broken = _plug_ins()
    known |= {entry.name: entry for entry in formats}
    if name in known:
        return known[name]
    if name in broken:
        raise InputError(f"the {broken[name]}", remedy="Reinstall or remove its package.")
    raise InputError(f"'{name}' is not a known format", place="--format", remedy=suggestion(name, known))


def _recognised(start: str, path: Path, options: ReadOptions) -> tuple[Format, list[str]]:
    """A file that only a general reader takes may be meant for a plug-in, so the broken ones are named with it."""
    if chosen := next((entry for entry in _SPECIFIC if entry.recognises(start)), None):
        return chosen, []
    formats, broken = _plug_ins()
    if chosen := next((entry for entry in formats if entry.recognises(start)), None):
        return chosen, []
    kind = next((kind for pattern, kind in _FOREIGN if re.match(pattern, start, re.IGNORECASE)), None)
    if kind is None and start.count("\0") < 3 and (chosen := _general(start, options)):
        return chosen, list(broken.values())
    raise InputError(
        "; the ".join([f"is {kind}" if kind else "is in no format that can be read", *broken.values()]),
        file=path,
        remedy="Export the results as QIF, DMIS, DFQ, a PC-DMIS text report, CALYPSO tables, or a table of results or "
        "points (CSV or XLSX)." + " Any other text report needs a mapping in the setup's [input.text]." * (not kind),
    )


def _general(start: str, options: ReadOptions) -> Format | None:
    """A report is never taken for a point list, though its rows hold numbers."""
    if not _xml_root(start):
        mapped, table = (
            importlib.import_module(f"{__package__}.{each}") for each in ("mapped.text_reader", "table.reader")
        )
        if mapped.is_mapped(start, options):
            return _named("text")
        if table.is_table(start, options):
            return _named("table")
        if not options.columns and mapped.is_report(start):
            return _named("text")
    return next((entry for entry in _GENERAL if entry.recognises(start)), None)
