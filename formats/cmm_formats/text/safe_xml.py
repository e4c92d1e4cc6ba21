"""XML from anywhere, read with no entity expansion and no network, in whatever encoding it was saved."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from lxml import etree

from ..errors import InputError
from ..findings import Finding
from .size_limits import MAX_XML_DEPTH

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(rb"\s*<\?xml\s[^>]*\?>", re.IGNORECASE)
_DECLARED_ENCODING = re.compile(rb"encoding\s*=\s*[\"']([\w.:-]+)")
_QUICKEN = re.compile(rb"\s*!(Type:|Account|Option:|Clear:)", re.IGNORECASE)
_BEFORE_DOCTYPE = re.compile(rb"(?:\s+|<!--.*?-->|<\?.*?\?>)*+", re.DOTALL)
_DOCTYPE_WITH_SUBSET = re.compile(rb"<!DOCTYPE(?:[^\[>\"']|\"[^\"]*\"|'[^']*')*+\[")
_EXPORT_AGAIN = "Export the file again from the CMM's software."


def parse(data: bytes, path: Path | None = None) -> etree._ElementTree:
    """The document, with its comments and line numbers. Raises InputError for anything that is not harmless XML."""
    text = _without_declaration(_as_utf8(data, path)[0]).rstrip(b"\x00\x1a \t\r\n")
    _refuse_foreign(text, path)
    _refuse_entities(text, path)
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, load_dtd=False, no_network=True, huge_tree=True, strip_cdata=False
    )
    try:
        root = etree.fromstring(text, parser)
    except etree.XMLSyntaxError as error:
        raise _syntax_error(error, text, path) from None
    if root.xpath(f"boolean({'/'.join('*' * MAX_XML_DEPTH)})"):
        raise _too_deep(path)
    tree = root.getroottree()
    if any(entry.type_name == "WAR_UNDECLARED_ENTITY" for entry in parser.error_log):  # type: ignore[attr-defined]
        raise _entities_refused(path, "")
    return tree


def as_utf8(data: bytes, path: Path | None = None) -> bytes:
    """The text that `parse` reads."""
    return _as_utf8(data, path)[0]


def encoding_assumption(data: bytes, path: Path | None = None) -> str | None:
    """What `parse` has to assume about the encoding of `data`, for a reader to pass on; None if nothing."""
    return _as_utf8(data, path)[1]


def _as_utf8(data: bytes, path: Path | None) -> tuple[bytes, str | None]:
    """The bytes decide where they can, since editors save a file anew and leave its declaration as it was."""
    if encoding := _wide_encoding(data):
        return _recode(data, encoding, path), None
    data = data.removeprefix(codecs.BOM_UTF8)
    if data.isascii() or _is_utf8(data):
        return data, None
    declaration = _DECLARATION.match(data)
    declared = _DECLARED_ENCODING.search(declaration[0]) if declaration else None
    if declared and not declared[1].lower().startswith((b"utf", b"ucs", b"unicode", b"us-ascii", b"ascii")):
        return _recode(data, declared[1].decode(), path), None
    return data.decode("cp1252", "replace").encode(), Finding("assumed-xml-encoding")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in data[:4])
    return {(False, True, False, True): "utf-16-le", (True, False, True, False): "utf-16-be"}.get(zeros)  # type: ignore[arg-type]


def _is_utf8(data: bytes) -> bool:
    try:
        # Not final: a file that is cut off inside a character is reported as cut off.
        codecs.utf_8_decode(data, "strict", False)
    except UnicodeDecodeError:
        return False
    return True


def _recode(data: bytes, encoding: str, path: Path | None) -> bytes:
    try:
        return data.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
    except LookupError:
        problem = f"declares the unknown encoding '{encoding}'"
    except UnicodeError:
        problem = f"is cut off or is not {encoding} text throughout"
    raise InputError(problem, file=path, remedy="Export it again, or save it as UTF-8.")


def _without_declaration(text: bytes) -> bytes:
    """The declaration's line ends stay, so that line numbers are the file's."""
    found = _DECLARATION.match(text)
    return b"\n" * found[0].count(b"\n") + text[found.end() :] if found else text


def _refuse_foreign(text: bytes, path: Path | None) -> None:
    if not text:
        raise InputError("is empty", file=path, place="line 1", remedy=_EXPORT_AGAIN)
    if _QUICKEN.match(text):
        raise InputError(
            "is a Quicken finance file, which shares only its extension with the Quality Information Framework",
            file=path,
            place="line 1",
            remedy="Give the QIF results that the CMM's software exports.",
        )
    if not re.match(rb"\s*<", text):
        raise InputError("is not XML", file=path, place="line 1", remedy="Check that this is the CMM's export.")


def _refuse_entities(text: bytes, path: Path | None) -> None:
    start = _BEFORE_DOCTYPE.match(text)
    subset = _DOCTYPE_WITH_SUBSET.match(text, start.end() if start else 0)
    if subset and (position := text.find(b"<!ENTITY", subset.end())) >= 0:
        line = text.count(b"\n", 0, position) + 1
        raise _entities_refused(path, f"line {line}")


def _entities_refused(path: Path | None, place: str) -> InputError:
    return InputError(
        "uses XML entities from a DOCTYPE, which are never expanded",
        file=path,
        place=place,
        remedy="Write their text in place, and remove the DOCTYPE.",
    )


def _too_deep(path: Path | None) -> InputError:
    return InputError(f"nests elements more than {MAX_XML_DEPTH} deep", file=path, remedy=_EXPORT_AGAIN)


def _syntax_error(error: etree.XMLSyntaxError, text: bytes, path: Path | None) -> InputError:
    reason = re.sub(r", line \d+, column \d+$", "", str(error.msg)).strip()
    if "depth" in reason.lower() and "excessive" in reason.lower():
        return _too_deep(path)
    root = re.search(rb"<([A-Za-z_][\w:.-]*)", text)
    cut_off = "Premature end" in reason or (
        (error.lineno or 0) > text.count(b"\n") and not (root and b"</" + root[1] in text[-200:])
    )
    if cut_off:
        problem, remedy = "is cut off before the end of its XML", "Copy or export it again, and let that finish."
    else:
        problem, remedy = f"is not well-formed XML ({reason})", "Correct that line, or export the file again."
    return InputError(problem, file=path, place=f"line {error.lineno}", remedy=remedy)
