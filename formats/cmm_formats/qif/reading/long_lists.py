"""Long lists of measured points, kept out of the document's tree.

QIF 2 has several elements a point, and in a tree they take ten times the memory of their text. So each long list is
cut out before the parsing, and a processing instruction with as many lines holds its place. It is parsed a block at a
time when it is read, and its text is put back when the document is written.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from lxml import etree

from ...errors import InputError
from ...text import safe_xml

Element = etree._Element

#: The attribute of a block's root that says how many lines of the file come before it.
LINES_ABOVE = "cmmuLinesAbove"
# In bytes. A smaller file is parsed whole.
_LARGE_FILE, _LONG_LIST, _BLOCK = 1 << 22, 1 << 12, 1 << 20
_TARGET = "cmmu-points"
_START = re.compile(
    rb"<((?:[\w.-]+:)?(?:PointList|DefiningPoints))(?:\s[^<>]*)?>(?=\s*<((?:[\w.-]+:)?(?:Measure|Defining)Point)[\s>])"
)
_PLACEHOLDER = re.compile(rb"<\?%b [0-9]+\n*\?>" % _TARGET.encode())


class NotSeparable(Exception):
    """The text does not divide where it seemed to, or is damaged. Parsing it whole settles which."""


@dataclass
class LongList:
    text: bytes
    #: Where its points lie in the text, and how many lines come before them.
    start: int
    end: int
    lines_above: int
    end_tag: bytes
    is_checked: bool = False

    def blocks(self, holder: Element) -> Iterator[Element]:
        """Stand-ins for the list's element, each with some of its points."""
        from xml.sax.saxutils import quoteattr

        names = " ".join(f"xmlns{f':{key}' if key else ''}={quoteattr(uri)}" for key, uri in holder.nsmap.items())
        start, lines = self.start, self.lines_above
        while start < self.end:
            found = self.text.find(self.end_tag, start + _BLOCK, self.end)
            end = self.end if found < 0 else found + len(self.end_tag)
            block = self.text[start:end]
            try:
                yield safe_xml.parse(
                    f'<block {names} {LINES_ABOVE}="{lines}">'.encode() + block + b"</block>"
                ).getroot()
            except InputError:
                raise NotSeparable from None
            start, lines = end, lines + block.count(b"\n")
        self.is_checked = True


def cut_out(data: bytes, path: Path | None) -> tuple[bytes, list[LongList]]:
    """The document without its long lists, and those."""
    if len(data) < _LARGE_FILE or _TARGET.encode() in data:
        return data, []
    text, lists, pieces, done, lines = safe_xml.as_utf8(data, path), list[LongList](), list[bytes](), 0, 0
    at = text.find(b"MeasuredFeatures")
    while at >= 0 and (found := _START.search(text, at)):
        start, at = found.end(), text.find(b"</" + found[1], found.end())
        if at - start >= _LONG_LIST:
            lines += text.count(b"\n", done, start)
            inside = text.count(b"\n", start, at)
            pieces += [text[done:start], b"<?%b %d%b?>" % (_TARGET.encode(), len(lists), b"\n" * inside)]
            lists.append(LongList(text, start, at, lines, b"</" + found[2] + b">"))
            done, lines = at, lines + inside
    return (b"".join([*pieces, text[done:]]), lists) if lists else (data, [])


def by_holder(root: Element, lists: list[LongList]) -> dict[Element, LongList]:
    """Each list by the element that it was cut from."""
    marks = cast(list[Element], root.xpath(f"descendant::processing-instruction('{_TARGET}')")) if lists else []
    holders = [mark.getparent() for mark in marks if any(True for _ in mark.iterancestors("{*}MeasuredFeatures"))]
    if not len(holders) == len(marks) == len(lists):
        raise NotSeparable
    return dict(zip(holders, lists, strict=True))  # type: ignore[arg-type]


def check_unread(lists: dict[Element, LongList]) -> None:
    """A list that nothing asked for must be well-formed too."""
    for holder, each in lists.items():
        for _ in () if each.is_checked else each.blocks(holder):
            pass


def put_back(document: bytes, lists: dict[Element, LongList]) -> bytes:
    """The written document with its lists in place again."""
    if not lists:
        return document
    texts = (each.text[each.start : each.end].replace(b"\r\n", b"\n") for each in lists.values())
    return _PLACEHOLDER.sub(lambda found: next(texts), document)
