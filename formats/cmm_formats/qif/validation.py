"""Checking a file against the user's own copy of the QIF schemas."""

from __future__ import annotations

import functools
import re
from pathlib import Path

from lxml import etree

from ..errors import InputError
from ..text import safe_xml
from ..text.size_limits import MAX_FILE_BYTES
from .reading.document import qif_root

_MAIN_SCHEMA = "QIFDocument.xsd"


def validate(path: Path, schema_dir: Path) -> list[str]:
    """What the schema finds wrong with a QIF file, each with its line; empty for a valid file.

    `schema_dir` is any folder that has the file's version of QIFDocument.xsd in or below it.
    """
    root = qif_root(_content(path), path)
    schema = _compiled(_schema_for(root, path, schema_dir))
    schema.validate(root.getroottree())
    namespaces = re.compile(r"\{http://qifstandards\.org/xsd/qif\d\}")
    return [f"line {entry.line}: {namespaces.sub('', entry.message)}" for entry in schema.error_log]  # type: ignore[attr-defined]


def _content(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"is larger than {MAX_FILE_BYTES >> 20} MiB", file=path, remedy="Export fewer points.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", file=path, remedy="Check the path.") from None


def _schema_for(root: etree._Element, path: Path, schema_dir: Path) -> Path:
    candidates = [schema_dir] if schema_dir.is_file() else sorted(schema_dir.rglob(_MAIN_SCHEMA))
    if not candidates:
        remedy = "Give the folder into which you unpacked the QIF schemas."
        raise InputError(f"has no {_MAIN_SCHEMA} in or below it", file=schema_dir, remedy=remedy)
    versions = {_version_of(candidate): candidate for candidate in reversed(candidates)}
    wanted = _short(root.get("versionQIF", "")) or f"{root.tag.partition('}')[0][-1]}.0"
    if wanted not in versions:
        raise InputError(
            f"is QIF {wanted}, but the schemas in {schema_dir} are for {' and '.join(sorted(versions))}",
            file=path,
            place=f"line {root.sourceline}",
            remedy=f"Give a folder with the QIF {wanted} schemas.",
        )
    return versions[wanted].resolve()


def _short(version: str) -> str:
    return ".".join(version.strip().split(".")[:2])


def _version_of(schema: Path) -> str:
    root = safe_xml.parse(_content(schema), schema).getroot()
    fixed = (node.get("fixed") for node in root.iter("{*}attribute") if node.get("name") == "versionQIF")
    return _short(next(fixed, None) or root.get("version", "")) or "an unknown version"


@functools.lru_cache(maxsize=4)
def _compiled(schema: Path) -> etree.XMLSchema:
    parser = etree.XMLParser(resolve_entities=False, no_network=True)
    try:
        return etree.XMLSchema(etree.parse(str(schema), parser))
    except (etree.XMLSchemaParseError, etree.XMLSyntaxError, OSError) as error:
        remedy = "Keep the QIFApplications and QIFLibrary folders side by side, with every schema that they import."
        raise InputError(f"cannot be compiled ({error})", file=schema, remedy=remedy) from None
