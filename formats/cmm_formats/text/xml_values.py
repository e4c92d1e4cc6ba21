"""Names and numbers in XML that may be written as attributes or as elements, in any namespace and letter case."""

from __future__ import annotations

import re
from pathlib import Path

from lxml import etree

from ..log import Log
from .decoding import number
from .safe_xml import encoding_assumption, parse

Element = etree._Element


def plain_root(data: bytes, path: Path, log: Log) -> Element:
    """The root of the document, with comments and all namespaces taken out."""
    root = parse(data, path).getroot()
    if assumption := encoding_assumption(data, path):
        log.assume(assumption)
    etree.strip_tags(root, etree.Comment, etree.ProcessingInstruction)  # type: ignore[arg-type]
    for element in root.iter("{*}*"):
        if element.tag[0] == "{":
            element.tag = element.tag.rpartition("}")[2]
    return root


def name(element: Element) -> str:
    return element.tag.lower() if isinstance(element.tag, str) else ""


def place(element: Element) -> str:
    return f"Line {element.sourceline}"


def children(element: Element | None, *names: str) -> list[Element]:
    """The child elements of these lower-case names, or all."""
    found = () if element is None else element
    return [child for child in found if name(child) and (not names or name(child) in names)]


def child(element: Element | None, *names: str) -> Element | None:
    return next(iter(children(element, *names)), None)


def descendants(element: Element, wanted: str) -> list[Element]:
    return [found for found in element.iter() if name(found) == wanted]


def attributes(element: Element | None) -> dict[str, str]:
    return {} if element is None else {str(key).lower(): str(value).strip() for key, value in element.attrib.items()}


def cell(element: Element | None, *names: str) -> str:
    """The first of these that is an attribute, or a child with text or a `value`. Else nothing."""
    own = attributes(element)
    for wanted in names:
        if wanted in own:
            return own[wanted]
        if (found := child(element, wanted)) is not None:
            return attributes(found).get("value") or (found.text or "").strip()
    return ""


def triple(element: Element | None, keys: str, *names: str) -> list[str]:
    """The components of the vector of one of these names: under `keys`, or in a row with perhaps a fourth."""
    holder = child(element, *names)
    if any(cells := [cell(holder, key) for key in keys]):
        return cells
    row = cell(element, *names).strip("()[] \n\t")
    cells = [word.rstrip(",;") for word in row.split()] if " " in row or "\n" in row else re.split("[,;]", row)
    return cells[:3] if len(cells) in (3, 4) else ["", "", ""]


def numbers(cells: list[str]) -> list[float | None]:
    return [number(text) for text in cells]
