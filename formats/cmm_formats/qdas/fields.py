"""Sorts the lines of a Q-DAS file into the fields of its designs, its characteristics and their values."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ..log import Log
from ..text.decoding import excerpt, number

_KEYED = re.compile(r"K([0-9]{4})(?:/([0-9]{1,6}))?(?:/([0-9]{1,6}))?(?:[ \t]+(.*))?", re.IGNORECASE | re.DOTALL)
_BETWEEN_CHARACTERISTICS, _BETWEEN_FIELDS = "\x0f", "\x14"
#: The fields of a line without a key, in their order.
_OF_A_VARIABLE = ("0001", "0002", "0004", "0005", "0006", "0007", "0008", "0010", "0011", "0012")
_OF_AN_ATTRIBUTE = ("0020", "0021", "", *_OF_A_VARIABLE[1:])
#: What the limits rest on, so that a second, different one is a contradiction.
_SPECIFYING = ("2101", "2110", "2111", "2112", "2113", "2142")

Fields = dict[str, str]


@dataclass(eq=False)
class Value:
    place: str
    fields: Fields
    #: The characteristic's fields at the time.
    described: Fields


@dataclass(eq=False)
class Item:
    """One characteristic."""

    index: int
    design: Fields
    fields: Fields = field(default_factory=dict)
    values: list[Value] = field(default_factory=list)
    #: A sentence, where the file says two things of it.
    mismatch: str | None = None
    #: The keys that stand among its own with another's index, each with its place.
    misplaced: dict[str, str] = field(default_factory=dict)


@dataclass
class Description:
    """All that follows one K0100."""

    count: int | None = None
    items: dict[int, Item] = field(default_factory=dict)
    #: What index 0 gives to every characteristic.
    shared: Fields = field(default_factory=dict)
    designs: dict[int, Fields] = field(default_factory=lambda: {1: {}})
    design: int = 1
    #: The characteristic that was last described, and those that the last line of values was for.
    current: int = 1
    measured: list[Item] = field(default_factory=list)

    def item(self, index: int) -> Item:
        return self.items.setdefault(index, Item(index, self.designs[self.design]))


@dataclass
class Contents:
    log: Log
    descriptions: list[Description] = field(default_factory=lambda: [Description()])
    #: The lines that could not be read, each with its place.
    strays: list[tuple[str, str]] = field(default_factory=list)

    def take(self, text: str, file: str = "") -> None:
        """`file` names the second file of a pair in the places."""
        lines = text.split("\n")
        for line_number, raw in enumerate(lines, 1):
            line, place = raw.strip(" \t"), f"{file}, line {line_number}" if file else f"Line {line_number}"
            if line_number == len(lines) and line and self._breaks_off(line, lines[:-1]):
                self.log.cut(place, "the last line is short and has no line end, so the file may be cut off.")
                line = line.rpartition(_BETWEEN_CHARACTERISTICS)[0]
            if keyed := _KEYED.fullmatch(line):
                self._keyed(keyed, place)
            elif re.search("[\x0f\x14]", line) or number(line) is not None:
                self._unkeyed(line, place)
            elif re.search(r"\w", line):
                self.strays.append((place, line))

    def _breaks_off(self, line: str, above: list[str]) -> bool:
        """Whether a last line without its end has fewer values, or fewer decimals, than the like line above it."""
        keyed = _KEYED.fullmatch(line)
        if keyed and keyed[1] != "0001":
            return not keyed[4]
        if not keyed and line[0] in "Kk":
            return True
        start = line.split()[0].upper() if keyed else None
        like = (each for each in reversed(above) if (each.upper().split() or [""])[0] == start)
        before = next(like if keyed else (each for each in reversed(above) if _BETWEEN_FIELDS in each), None)
        if before is None:
            return 0 < line.count(_BETWEEN_CHARACTERISTICS) < len(self.descriptions[-1].items) - 1
        (*ours, last), (*theirs, whole) = (each.split(_BETWEEN_CHARACTERISTICS) for each in (line, before))
        if len(ours) != len(theirs) or _BETWEEN_FIELDS in last + whole:
            return len(ours) < len(theirs) or _BETWEEN_FIELDS not in last
        return len(re.sub(r"^[^.,]*", "", last)) < len(re.sub(r"^[^.,]*", "", whole))

    def _keyed(self, keyed: re.Match[str], place: str) -> None:
        key, text, now = keyed[1], keyed[4] or "", self.descriptions[-1]
        index = None if keyed[2] is None else int(keyed[2])
        texts = [piece.strip() for piece in text.split(_BETWEEN_CHARACTERISTICS)]
        if key == "0100":
            if now.items:
                self.descriptions.append(Description())
            self.descriptions[-1].count = int(text) if re.fullmatch("[0-9]{1,6}", text) else None
        elif key[0] == "1":
            is_next = index is None and key == "1001" and key in now.designs[now.design]
            now.design = index or now.design + is_next
            now.designs.setdefault(now.design, {})[key] = texts[0]
        elif key[0] == "2":
            for n, piece in enumerate(texts, 1):
                self._describe(key, piece, index if index is not None or len(texts) == 1 else n, place)
        elif key.startswith("00"):
            self._valued(key, texts, index, int(keyed[3] or 0), place)

    def _describe(self, key: str, text: str, index: int | None, place: str) -> None:
        now = self.descriptions[-1]
        if index == 0:
            now.shared[key] = text
            return
        # Without indices, a key that comes again starts the next characteristic.
        item = now.item(now.current + (key in now.item(now.current).fields) if index is None else index)
        if key not in item.fields:
            item.fields[key], now.current = text, item.index
        elif item.values:
            item.fields = item.fields | {key: text}
        elif key in _SPECIFYING:
            self.log.note(place, f"K{key}/{item.index} comes again, and is not used.")
            now.item(now.current).misplaced[key] = place
            if text != item.fields[key] and (number(text) is None or number(text) != number(item.fields[key])):
                item.mismatch = f"{place}: K{key}/{item.index} comes again, as '{excerpt(text)}'."

    def _valued(self, key: str, texts: list[str], index: int | None, nth: int, place: str) -> None:
        now = self.descriptions[-1]
        is_value = key in ("0001", "0020")
        if index is None and (len(texts) > 1 or (is_value and len(now.items) < 2)):
            pairs = [(now.item(n), text) for n, text in enumerate(texts, 1)]
        elif index is None and is_value:
            # One value a line: of the characteristic just described, or else of each in turn.
            turn = now.measured[-1].index % max(now.items) + 1 if now.measured else 1
            is_own = now.measured and not now.item(now.current).values and now.current == turn
            pairs = [(now.item(now.current if is_own else turn), texts[0])]
        elif not index:
            items = now.measured if index is None else now.items.values()
            pairs = [(item, texts[0]) for item in items if item.values or is_value]
        else:
            pairs = [(now.item(index), texts[0])]
        for item, text in pairs:
            while len(item.values) < min(nth, len(item.values) + 1000):
                item.values.append(Value(place, {}, item.fields))
            is_new = not item.values or (key in item.values[-1].fields and key in ("0001", "0020", "0021", "0009"))
            if not nth and (is_new or (is_value and item.values[-1].fields.keys() & {"0001", "0020"})):
                item.values.append(Value(place, {}, item.fields))
            item.values[min(nth, len(item.values)) - 1].fields[key] = text
        now.measured = [item for item, _ in pairs] if is_value else now.measured

    def _unkeyed(self, line: str, place: str) -> None:
        now = self.descriptions[-1]
        portions = line.split(_BETWEEN_CHARACTERISTICS)
        if not portions[-1].strip() and len(portions) > len(now.items):
            portions.pop()
        now.measured = [now.item(n) for n in range(1, max(len(portions), len(now.items)) + 1)]
        for item in (item for item in now.measured if not item.fields and not item.values):
            item.values += [Value(place, {}, item.fields) for _ in now.item(1).values]
        for item, portion in zip(now.measured, [*portions, *[""] * len(now.items)], strict=False):
            keys = _OF_AN_ATTRIBUTE if is_counted(now.shared | item.fields) else _OF_A_VARIABLE
            cells = (cell.strip() for cell in portion.split(_BETWEEN_FIELDS))
            fields = {key: cell for key, cell in zip(keys, cells, strict=False) if cell or key == "0001"}
            item.values.append(Value(place, fields, item.fields))


def is_counted(described: Fields) -> bool:
    """Whether its values are counts of defects."""
    return described.get("2004") in ("1", "5", "6")
