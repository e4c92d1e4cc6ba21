"""What a reader has to say of a file."""

from __future__ import annotations

from dataclasses import dataclass, field

from .findings import Finding, at
from .inspection import Inspection, LengthUnit, Part

_MAX_NOTES = 200


@dataclass
class Log:
    """Collects what a reader assumed, repaired or could not use. Each sentence is kept once."""

    #: The system in which the file gives its lengths.
    unit: LengthUnit = "mm"
    #: What a number counts as a place: the lines of a text, or the rows of a sheet.
    numbered: str = "Line"
    #: These are sets that keep their order.
    assumptions: dict[str, None] = field(default_factory=dict)
    unread: dict[str, None] = field(default_factory=dict)
    _notes: dict[str, None] = field(default_factory=dict)
    _cuts: dict[str, None] = field(default_factory=dict)
    _kinds: set[str] = field(default_factory=set)
    _left_out: int = 0

    def place(self, number: int) -> str:
        """As an error names it, such as `line 12`."""
        return f"{self.numbered.lower()} {number}"

    def assume(self, *sentences: str) -> None:
        self.assumptions |= dict.fromkeys(sentences)

    def note(self, place: int | str, sentence: str, *, once: bool = False) -> str:
        """Keep a sentence with its line or other place, and return both. With `once`, only at its first place."""
        full = at(f"{self.numbered} {place}" if isinstance(place, int) else place, sentence)
        if once:
            if sentence in self._kinds:
                return full
            self._kinds.add(sentence)
        if len(self._notes) < _MAX_NOTES:
            self._notes[full] = None
        else:
            self._left_out += 1
        return full

    def lose(self, place: int | str, sentence: str) -> None:
        """Note a result that becomes no characteristic. These are all kept, however many notes there are."""
        self.unread[self.note(place, sentence)] = None

    def lose_points(self, count: int, feature: str = "") -> None:
        """Count points that could not be read. Their lines are in the notes already."""
        if count:
            self.unread[f"{count:,} of the points{f' of {feature}' if feature else ''} could not be read."] = None

    def cut(self, place: int | str, sentence: str) -> None:
        """Note that the file, or a run in it, ends too early."""
        self._cuts[self.note(place, sentence)] = None

    def inspection(self, parts: tuple[Part, ...], title: str | None = None) -> Inspection:
        """The parts, with all that was logged."""
        return Inspection(
            parts,
            title=title,
            assumptions=tuple(self.assumptions),
            notes=self.notes,
            unread=tuple(self.unread),
            cut_off=one_cut_off(*self._cuts),
            unit=self.unit,
        )

    @property
    def notes(self) -> tuple[str, ...]:
        more = (f"{self._left_out:,} more notes are not listed.",) if self._left_out else ()
        return (*self._notes, *more)


def one_cut_off(*sentences: str | None) -> str | None:
    """All that shows an input to end too early, as the one text of `Inspection.cut_off`."""
    cuts = tuple(filter(None, sentences))
    return Finding("cut-off-in-several-places", cuts=cuts) if len(cuts) > 1 else next(iter(cuts), None)


def read_together(name: str, sha256: str) -> str:
    """The note that traces a result to a further file."""
    return f"Read together with {name} (SHA-256 {sha256})."
