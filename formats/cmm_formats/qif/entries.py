"""Edits a QIF document, with its counts kept true: adds elements and our entries, and takes our entries out again.

An entry records each uncertainty attribute that was set beside it, and what that attribute held before. Removing the
entries therefore gives the document as its CMM wrote it.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from lxml import etree

from .vocabulary import NAMESPACE

Element = etree._Element

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
ENTRY_NAME = "cmm-uncertainty"
FORMAT = "1"

_OURS = f"{{{NAMESPACE}}}"
_UNCERTAINTY_ATTRIBUTE = re.compile(r"combinedUncertainty|meanError|[xyz](CombinedUncertainty|MeanError)")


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


def add_own_element(owner: Element, attribute: str, name: str, count_name: str = "n") -> Element:
    """A new element of our namespace, in a user attribute. `count_name` is how this QIF version spells `n`."""
    attributes = child_at(owner, "Attributes", after=("QPId",) if owner.getparent() is None else ())
    holder = add(add(attributes, "AttributeUser", name=attribute, nameUserAttribute=NAMESPACE), "UserDataXML")
    recount(attributes, count_name)
    return etree.SubElement(holder, _OURS + name, nsmap={"cmmu": NAMESPACE})


def add_entry(owner: Element, name: str, content: dict[str, Any], count_name: str) -> Element:
    """A new entry with the fields of the result JSON."""
    entry = add_own_element(owner, ENTRY_NAME, name, count_name)
    entry.set("format", FORMAT)
    fill(entry, content)
    return entry


def fill(element: Element, value: Any) -> None:
    """A table becomes elements, a list of numbers a list, any other list `item` elements. Nulls are left out."""
    if isinstance(value, dict):
        for key, item in value.items():
            if item is not None and item != []:
                fill(etree.SubElement(element, _OURS + key), item)
    elif not isinstance(value, list):
        element.text = legal(value) if isinstance(value, str) else _numbers([value])
    elif all(isinstance(item, float | int) for item in value):
        element.text = _numbers(value)
    else:
        for item in value:
            fill(etree.SubElement(element, _OURS + "item"), item)


def _numbers(values: list[Any]) -> str:
    """Numbers and booleans, as XML spells them."""
    return " ".join(map(str, values)).lower().replace("inf", "INF").replace("nan", "NaN")


def set_figures(entry: Element, owner: Element, target: Element, figures: Mapping[str, str]) -> None:
    """Set uncertainty attributes on `target`, which lies inside the entry's owner, and record that in the entry."""
    if not figures:
        return
    steps = [target]
    for above in target.iterancestors():
        if above is owner:
            break
        steps.append(above)
    record = add(entry, "written", on="/".join(map(local_name, reversed(steps))), attributes=" ".join(figures))
    for name, text in figures.items():
        if name in target.attrib:
            add(record, "replaced", name=name, value=target.get(name))
        target.set(name, text)


def lay_out(root: Element) -> None:
    """Put each field of our entries on a line of its own, and leave the input's own layout alone."""
    for holder in _holders(root):
        depth = sum(1 for _ in holder.iterancestors())
        etree.indent(holder, level=depth)
        attributes = holder.getparent()
        if attributes is not None and attributes[0] is holder:
            attributes.text = "\n" + "  " * depth
        holder.tail = "\n" + "  " * (depth if holder.getnext() is not None else depth - 1)


def remove_entries(root: Element) -> None:
    """Undo an earlier annotation, but for the document's identity and history."""
    for holder in _holders(root):
        attributes = holder.getparent()
        owner = None if attributes is None else attributes.getparent()
        if attributes is None or owner is None:
            continue
        for record in holder.iter(_OURS + "written"):
            _restore(owner, record)
        attributes.remove(holder)
        recount(attributes)
        if len(attributes) == 0:
            owner.remove(attributes)


def _holders(root: Element) -> list[Element]:
    return [holder for holder in root.iter("{*}AttributeUser") if holder.get("name") == ENTRY_NAME]


def _restore(owner: Element, record: Element) -> None:
    target: Element | None = owner
    for name in record.get("on", "").split("/"):
        target = None if target is None else next((child for child in target if local_name(child) == name), None)
    if target is None:
        return
    replaced = {earlier.get("name"): earlier.get("value", "") for earlier in record.iterchildren("*")}
    for name in filter(_UNCERTAINTY_ATTRIBUTE.fullmatch, record.get("attributes", "").split()):
        if name in replaced:
            target.set(name, replaced[name])
        elif name in target.attrib:
            del target.attrib[name]
