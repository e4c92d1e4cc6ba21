"""Our entries under an element's Attributes: adding one, and taking them all out again.

An entry records each uncertainty attribute that was set beside it, and what that attribute held before. Removing the
entries therefore gives the document as its CMM wrote it.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from lxml import etree

from .editing import Element, add, child_at, legal, local_name, recount
from .vocabulary import NAMESPACE

ENTRY_NAME = "cmm-uncertainty"
FORMAT = "1"

_OURS = f"{{{NAMESPACE}}}"
_UNCERTAINTY_ATTRIBUTE = re.compile(r"combinedUncertainty|meanError|[xyz](CombinedUncertainty|MeanError)")


def add_entry(owner: Element, name: str, content: dict[str, Any], count_name: str) -> Element:
    """A new entry with the fields of the result JSON. `count_name` is how this QIF version spells `n`."""
    attributes = child_at(owner, "Attributes", after=("QPId",) if owner.getparent() is None else ())
    holder = add(add(attributes, "AttributeUser", name=ENTRY_NAME, nameUserAttribute=NAMESPACE), "UserDataXML")
    recount(attributes, count_name)
    entry = etree.SubElement(holder, _OURS + name, format=FORMAT, nsmap={"cmmu": NAMESPACE})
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
