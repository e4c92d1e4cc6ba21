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
    #: These two are sets that keep their order.
    assumptions: dict[str, None] = field(default_factory=dict)
    unread: dict[str, None] = field(default_factory=dict)
    #: Each whole note, with its place and its sentence apart.
    _notes: dict[str, tuple[int | str, str]] = field(default_factory=dict)
    _kinds: set[str] = field(default_factory=set)
    _left_out: int = 0
    _cuts: dict[str, None] = field(default_factory=dict)

    def assume(self, *sentences: str) -> None:
        self.assumptions |= dict.fromkeys(sentences)

    def note(self, place: int | str, sentence: str, *, once: bool = False) -> str:
        """Keep a sentence with its line or other place, and return both. With `once`, only at its first place."""
        full = _placed(place, sentence, "Line")
        if once:
            if sentence in self._kinds:
                return full
            self._kinds.add(sentence)
        if len(self._notes) < _MAX_NOTES:
            self._notes.setdefault(full, (place, sentence))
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
        return self.notes_by("Line")

    def notes_by(self, line: str) -> tuple[str, ...]:
        """The notes, with this word before each line number."""
        more = (f"{self._left_out:,} more notes are not listed.",) if self._left_out else ()
        return (*(_placed(place, sentence, line) for place, sentence in self._notes.values()), *more)


def one_cut_off(*sentences: str | None) -> str | None:
    """All that shows an input to end too early, as the one text of `Inspection.cut_off`."""
    cuts = tuple(filter(None, sentences))
    return Finding("cut-off-in-several-places", cuts=cuts) if len(cuts) > 1 else next(iter(cuts), None)


def read_together(name: str, sha256: str) -> str:
    """The note that traces a result to a further file."""
    return f"Read together with {name} (SHA-256 {sha256})."


def _placed(place: int | str, sentence: str, line: str) -> str:
    return at(f"{line} {place}" if isinstance(place, int) else place, sentence)
