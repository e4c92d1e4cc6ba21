"""What both layouts of a table share: their rows, the labels around them, and the record of one result."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..inspection import Unread
from ..log import Log
from ..options import FIELDS, ReadOptions
from ..reading.identity import identity_field
from ..reading.words import Verdict, is_blank, is_cmm, is_hand_gauge, said_of_excess, said_of_passing, written_verdict
from ..rows.notation import Figure, figure, quantity_of
from ..rows.record import FIGURES, Record, failure_in, with_earlier_doubts
from ..text.decoding import excerpt, fold
from .columns import Heading, heading_of

# A title such as `All dimensions in inches`.
_LENGTHS = re.compile(
    r"\b(?:dimensions?|dims|values|measurements|ma(?:ß|ss)e|werte|cotes|cotas|medidas|dimensiones|quote|dimensioni)\b"
    r"(?: are| sind| sont)? +[ie]n:? +(mm|millimet(?:er|re)s?|inch(?:es)?|zoll|pouces?|pulgadas?|pollici)\b"
    r"(?!/| ?[(\[])",
    re.IGNORECASE,
)
_DECIMAL = re.compile("[.,][0-9]")


@dataclass(frozen=True, slots=True)
class Row:
    """One that is not empty."""

    place: str
    cells: Sequence[str]
    #: Why its cells may not stand under their headings.
    damage: str = ""

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def text(self) -> str:
        return excerpt(" ".join(filter(None, self.cells)))

    @property
    def decimals(self) -> int:
        """How many of its cells are numbers with decimals."""
        return sum(1 for _ in self._with_decimals())

    @property
    def has_decimals(self) -> bool:
        return self.has_marks and any(self._with_decimals())

    @property
    def has_marks(self) -> bool:
        """Whether it holds a point or a comma at all, which is quickly seen even of a very wide row."""
        text = "".join(self.cells)
        return "." in text or "," in text

    def _with_decimals(self) -> Iterable[Figure]:
        return filter(None, map(figure, filter(_DECIMAL.search, filter(None, self.cells))))

    @property
    def width(self) -> int:
        """Up to its last filled cell."""
        if self.cells and self.cells[-1]:
            return len(self.cells)
        return next(itertools.compress(range(len(self.cells), 0, -1), reversed(self.cells)), 0)

    @property
    def shows_failure(self) -> bool:
        return any(written_verdict(cell, in_full=True) == "fail" for cell in self.cells if cell)


@dataclass
class Surroundings:
    """Reads the rows that hold no result: titles, footers, and labels such as `Part no.: 7700`."""

    options: ReadOptions
    log: Log
    about: dict[str, str] = field(default_factory=dict)
    #: Stand-ins for the rows that could not be read and show a failure.
    failures: list[Record] = field(default_factory=list)

    def take(self, rows: Sequence[Row]) -> None:
        """`rows` follow each other, so that a label's text can stand below it."""
        used: set[int] = set()
        for n, row in enumerate(rows):
            below = rows[n + 1] if n + 1 < len(rows) and rows[n + 1].decimals < 2 else Row("", ())
            pairs = [] if n in used else list(self._labels(row, below))
            if (unit := _LENGTHS.search(" ".join(row.cells))) and n not in used and row.decimals < 2:
                pairs.append(("lengths", unit[1], False))
            used |= {n + 1 for _, _, is_below in pairs if is_below}
            for name, text, _ in pairs:
                self._keep(name, text)
            if not pairs and n not in used:
                self._pass_over(row)

    def _keep(self, name: str, text: str) -> None:
        if fold(self.about.get(name, text)) != fold(text):
            # The records so far keep what was said of them.
            self.about = {key: said for key, said in self.about.items() if key != "part_status"}
        self.about[name] = text

    def _pass_over(self, row: Row) -> None:
        # The row may have lost its separators.
        words = Row("", re.split(r'[\s;|"]+|,(?![0-9])|(?<![0-9]),', " ".join(row.cells)))
        is_result = row.decimals >= 2 or (words.decimals >= 2 and 3 * words.decimals >= len(words.cells))
        if is_result and words.shows_failure:
            self.failures.append(failure_in(row.place, "it shows a failure, and stands under no heading.", self.about))
        elif is_result:
            self.log.lose(row.place, f"it may be a result, and stands under no heading: '{row.text}'.")
        else:
            self.log.note(row.place, f"not a result, and not used: '{row.text}'.")

    def _labels(self, row: Row, below: Row) -> Iterable[tuple[str, str, bool]]:
        """Each label's field and text, and whether that stands below it."""
        filled = [n for n, cell in enumerate(row.cells) if cell]
        for n, after in itertools.pairwise([*filled, len(row.cells)]):
            label, _, text = (piece.strip() for piece in re.sub(r"\s*[\n=]", ":", row[n], count=1).partition(":"))
            name = self._field(label)
            beside = "" if self._is_label(row[after]) else row[after]
            is_below = not (text or beside or self._is_label(below[n]))
            text = text.lstrip(": ") or beside or (below[n] if is_below else "")
            is_unit = quantity_of(text)[0] == "length"
            if (
                name
                and not is_blank(text)
                and {"lengths": is_unit, "part_status": written_verdict(text)}.get(name, True)
            ):
                yield name, text, is_below

    def _field(self, label: str) -> str | None:
        role = heading_of(label, self.options).role
        if role in ("part_status", "status", "result", "decision"):
            return "part_status"
        return {"unit": "lengths", "part": "part_name"}.get(role) or identity_field(re.sub(r"^\d+\.\s*", "", label))

    def _is_label(self, cell: str) -> bool:
        return bool(re.search(r"^[0-9]{1,2}\. \D|^\D*:", cell) or identity_field(cell))


def record_of(row: Row, place: str, pairs: Iterable[tuple[Heading, str]], about: dict[str, str]) -> Record:
    """From each cell of one result with its heading. `row` is the one that holds its value."""
    cells: dict[str, str] = {}
    units, unread, spare = {}, [], {}
    verdicts: list[Verdict | None] = []
    for (role, heading, unit), cell in pairs:
        if role == "ignored" or not (role or cell):
            continue
        cell = " ".join(re.sub(r"^'(?=\s*[-=+@])", "", cell).split())
        if role in ("flags", "decision", "method"):
            spare[role] = cell
        elif role == "nonconformance":
            verdicts.append(None if is_blank(cell) or fold(cell) in ("no", "0") else "fail")
        elif role == "passed":
            verdicts.append(said_of_passing(cell))
        elif role in cells and role in ("status", "excess"):
            verdicts.append(said_of_excess(cell) if role == "excess" else written_verdict(cell))
        elif role == "bearing" and not is_blank(cell) and fold(cell) not in ("0", "rfs", "false"):
            unread.append(Unread(f"{place}: '{excerpt(cell)}' under '{excerpt(heading)}' is not used."))
        elif role in (*FIELDS, "description", "fit", "part_status", "held"):
            cells[role] = cell
            units[role] = unit
        if role in ("", "bearing", "lost", *FIGURES) and written_verdict(cell, in_full=True) == "fail":
            verdicts.append("fail")
    if quantity_of(units.get("value", ""))[0] == "angle" and not cells.get("unit"):
        cells["unit"] = units["value"]
    if is_hand_gauge(spare.get("method", "")) and not cells.get("gauge"):
        cells["gauge"] = spare["method"]
    if is_blank(gauge := cells.get("gauge", "")) or is_cmm(gauge) or fold(gauge) == fold(about.get("machine", "")):
        cells.pop("gauge", None)
    if row.damage and row.shows_failure:
        verdicts.append("fail")
    invalid = f"{row.place}: it {row.damage}." if row.damage else None
    record = Record(place, cells, about, units, tuple(filter(None, verdicts)), unread=tuple(unread), invalid=invalid)
    return with_earlier_doubts(record, spare.get("flags", ""), spare.get("decision", ""))
