"""Elements of a QIF file, read by their local names, in mm and radians, with references followed."""

from __future__ import annotations

import contextlib
import gc
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
from lxml import etree
from numpy.typing import NDArray

from ...findings import Finding
from ...inspection import Vector
from ...reading.vectors import vector
from ...text.size_limits import MAX_COORDINATE_MM
from .long_lists import LINES_ABOVE, LongList

T = TypeVar("T")
Element = etree._Element

_CHUNK = 1 << 22


class Flaw(Exception):
    """One thing in a file that cannot be used. It becomes a note, and the rest of the file is still read."""


def attempt(notes: list[str], outcome: str, read: Callable[..., T], *arguments: object) -> T | None:
    """What `read` gives; or None, with a note of the flaw and of its outcome."""
    try:
        return read(*arguments)
    except Flaw as flaw:
        notes.append(Finding("qif-flaw", flaw=flaw.args[0], outcome=outcome))
        return None


def or_none(read: Callable[..., T], *arguments: object) -> T | None:
    """What `read` gives; or None, for a flaw that is noted elsewhere or does not matter."""
    try:
        return read(*arguments)
    except Flaw:
        return None


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """While a file's nodes are in use none is garbage, and scanning them again and again doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@dataclass(eq=False)
class File:
    """One parsed file. `document.load` fills in its units, the files that it refers to, and what it had to say."""

    root: Element
    path: Path | None = None
    is_external: bool = False
    #: mm or radians per unit, by ("linear" or "angular", the unit's name). The name "" is the primary unit, and
    #: "PMI" the primary unit of characteristics.
    scales: dict[tuple[str, str], float] = field(default_factory=dict)
    externals: dict[str, File] = field(default_factory=dict)
    #: The lists of points that are not in the tree, by their element.
    long_lists: dict[Element, LongList] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _nodes: dict[Element, Node] = field(default_factory=dict)

    @cached_property
    def ids(self) -> dict[str, list[Element]]:
        found: dict[str, list[Element]] = {}
        for element in cast(list[Element], self.root.xpath("descendant::*[@id]")):
            found.setdefault(element.get("id", "").strip(), []).append(element)
        return found

    @property
    def top(self) -> Node:
        return self.node(self.root)

    @property
    def with_externals(self) -> list[File]:
        return list(dict.fromkeys((self, *self.externals.values())))

    def node(self, element: Element) -> Node:
        """The one node of an element, so that nodes can be compared and used as keys."""
        if element not in self._nodes:
            self._nodes[element] = Node(element, self)
        return self._nodes[element]

    def named(self, *names: str) -> Iterator[Node]:
        """The elements with these names, wherever they stand."""
        return (self.node(element) for element in self.root.iter(*(f"{{*}}{name}" for name in names)))


class Node:
    """An element. A child that is absent is a false node with no children and no value, so paths need no checks."""

    __slots__ = ("_by_name", "_children", "element", "file", "name")

    def __init__(self, element: Element, file: File) -> None:
        self.element = element
        self.file = file
        self.name: str = element.tag.rpartition("}")[2]
        self._children: list[Node] | None = None
        self._by_name: dict[str, Node] | None = None

    def __bool__(self) -> bool:
        return self is not ABSENT

    def __iter__(self) -> Iterator[Node]:
        return iter(self.children)

    @property
    def children(self) -> list[Node]:
        if self._children is None:
            self._children = [self.file.node(child) for child in self.element.iterchildren("*")]
        return self._children

    def __getitem__(self, path: str) -> Node:
        if self._by_name is None:
            self._by_name = {child.name: child for child in reversed(self.children)}
        if "/" not in path:
            return self._by_name.get(path, ABSENT)
        name, _, rest = path.partition("/")
        return self._by_name.get(name, ABSENT)[rest]

    def first(self, *paths: str) -> Node:
        for path in paths:
            if (child := self[path]) is not ABSENT:
                return child
        return ABSENT

    def starting(self, prefix: str) -> Node:
        return next((child for child in self if child.name.startswith(prefix)), ABSENT)

    def all(self, name: str) -> list[Node]:
        return [child for child in self if child.name == name]

    def within(self, *names: str) -> list[Node]:
        """The descendants with these names."""
        return [self.file.node(e) for e in self.element.iterdescendants(*(f"{{*}}{name}" for name in names))]

    def get(self, attribute: str) -> str:
        return self.element.get(attribute, "").strip()

    @property
    def text(self) -> str:
        return text_of(self.element).strip()

    @property
    def token(self) -> str:
        return " ".join(self.text.split())

    @property
    def is_true(self) -> bool:
        return self.text.lower() in ("true", "1")

    @property
    def place(self) -> Finding:
        line, root = cast(int | None, self.element.sourceline), self.element.getroottree().getroot()
        if line is not None and root is not self.file.root:
            line += int(root.get(LINES_ABOVE, 0))
        if self.file.is_external and self.file.path:
            return Finding("qif-external-element", element=self.name, line=line, file=self.file.path.name)
        return Finding("qif-element", element=self.name, line=line)

    def remark(self, remark: str) -> Finding:
        """A sentence that starts with this element and its line."""
        return Finding("qif-remark", element=self.place, remark=remark)

    def flaw(self, problem: str) -> Flaw:
        return Flaw(self.remark(problem))

    def target(self, *endings: str) -> Node:
        """What this reference points to, whose name must have one of the endings. "}Name" is a whole name."""
        if not self:
            return ABSENT
        file, wanted = self.file, self.text
        if self.get("xId"):
            if wanted not in file.externals:
                raise self.flaw("refers to another file, which could not be read")
            file, wanted = file.externals[wanted], self.get("xId")
        found = [element for element in file.ids.get(wanted, ()) if element.tag.endswith(endings)]
        if len(found) != 1:
            problem = "is not unique" if found else f"is no {endings[0].lstrip('}')}"
            raise self.flaw(f"refers to id {wanted[:20]}, which {problem} in the file")
        return file.node(found[0])

    def numbers(self, count: int) -> list[float]:
        words = self.text.split()
        try:
            values = [float(word) for word in words]
        except ValueError:
            values = [math.nan]
        if not all(abs(value) < 1e15 for value in values):
            raise self.flaw(f"holds '{self.token[:60]}', where finite numbers with a decimal point belong")
        if len(values) != count:
            raise self.flaw(f"holds {len(values)} numbers in place of {count}")
        return values

    def number(self) -> float | None:
        return self.numbers(1)[0] if self else None

    def array(self) -> NDArray[np.float64]:
        """A list of any length. It is split in chunks, since a list of words takes ten times the array's memory."""
        text, start, chunks = self.text, 0, [np.empty(0)]
        while start < len(text):
            end = start + _CHUNK
            while end < len(text) and not text[end].isspace():
                end += 1
            try:
                chunks.append(np.array(text[start:end].split(), float))
            except ValueError:
                raise self.flaw("holds something that is not a number") from None
            start = end
        return np.concatenate(chunks)

    def scale(self, kind: str = "linear", inherited: float | None = None) -> float:
        """mm or radians per unit of this element's numbers."""
        scales = self.file.scales
        if name := self.get(f"{kind}Unit"):
            if (kind, name) not in scales:
                raise self.flaw(f"is in '{name}', a unit that the file does not define")
            return scales[kind, name]
        if inherited is not None:
            return inherited
        if (kind, "PMI") in scales and any("Characteristic" in above.tag for above in self.element.iterancestors()):
            return scales[kind, "PMI"]
        return scales[kind, ""]

    def length(self) -> float | None:
        return self.lengths(1, None)[0] if self else None

    def angle(self) -> float | None:
        return self.numbers(1)[0] * self.scale("angular") if self else None

    def point(self, inherited: float | None = None) -> Vector | None:
        return vector(self.lengths(3, inherited)) if self else None

    def vector(self) -> Vector | None:
        """Three numbers as they stand."""
        if not self:
            return None
        self._refuse_dummy()
        return vector(self.numbers(3))

    def lengths(self, count: int, inherited: float | None) -> list[float]:
        self._refuse_dummy()
        scale = self.scale("linear", inherited)
        values = [value * scale for value in self.numbers(count)]
        if any(abs(value) > MAX_COORDINATE_MM for value in values):
            raise self.flaw(f"is beyond {MAX_COORDINATE_MM / 1e6:g} km")
        return values

    def _refuse_dummy(self) -> None:
        if "DUMMY" in self.element.values():
            raise self.flaw("is marked as a dummy")


def text_of(element: Element) -> str:
    """An element's own text, on both sides of any comments in it."""
    if len(element) == 0:
        return element.text or ""
    return (element.text or "") + "".join(child.tail or "" for child in element)


def in_sequence(nodes: list[Node]) -> list[Node]:
    """By their SequenceNumber, where they have one."""

    def number(node: Node) -> tuple[int, str]:
        digits = node["SequenceNumber"].text
        return len(digits), digits

    return sorted(nodes, key=number)


ABSENT = Node(etree.Element("absent"), File(etree.Element("absent")))
