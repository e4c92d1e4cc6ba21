"""Adding elements to a QIF document, in its own namespace and with its counts kept true."""

from __future__ import annotations

import re

from lxml import etree

Element = etree._Element

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def legal(text: str) -> str:
    """Text with a replacement mark for each character that XML cannot hold."""
    return text if text.isascii() and text.isprintable() else _NOT_XML.sub("\ufffd", text)


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def add(parent: Element, path: str, text: object = None, **attributes: object) -> Element:
    """Append new elements, one inside the other, and return the innermost."""
    namespace = parent.tag[: parent.tag.find("}") + 1]
    for name in path.split("/"):
        parent = etree.SubElement(parent, namespace + name)
    if text is not None:
        parent.text = legal(str(text))
    for name, value in attributes.items():
        parent.set(name, legal(str(value)))
    return parent


def child_at(parent: Element, name: str, after: tuple[str, ...] = ()) -> Element:
    """The child of that name. If absent it is made, ahead of all children but those named in `after`."""
    found = parent.find(f"{{*}}{name}")
    if found is not None:
        return found
    position = 0
    for index, child in enumerate(parent, 1):
        if local_name(child) in after:
            position = index
    created = add(parent, name)
    created.tail = parent[position - 1].tail if position else parent.text
    parent.insert(position, created)
    return created


def recount(holder: Element, count_name: str = "n") -> None:
    """Set a list's count to the number of its elements."""
    name = next((name for name in ("n", "N") if name in holder.attrib), count_name)
    holder.set(name, str(sum(1 for _ in holder.iterchildren("*"))))


def serialized(root: Element) -> bytes:
    """The whole document as UTF-8, with the comments and instructions round its root."""
    body = etree.tostring(root.getroottree(), encoding="UTF-8", xml_declaration=False)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + body + b"\n"
