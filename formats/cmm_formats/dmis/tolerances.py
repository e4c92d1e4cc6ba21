"""What the fields of one `TOL` statement mean."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..inspection import Modifier
from ..reading.words import MODIFIERS, Status, strictest, verdict_of
from .statements import Reference, Statement, reference, value

TYPES = {
    "DIAM": "diameter", "RAD": "radius", "WIDTH": "width", "ANGL": "angle", "DISTB": "distance",
    "DISTWRT": "distance", "ANGLB": "angle-between", "ANGLWRT": "angle-between", "STRGHT": "straightness",
    "FLAT": "flatness", "CIRLTY": "circularity", "CYLCTY": "cylindricity", "PARLEL": "parallelism",
    "PERP": "perpendicularity", "ANGLR": "angularity", "POS": "position", "COMPOS": "position",
    "CONCEN": "concentricity", "SYM": "symmetry", "CRNOUT": "circular-runout", "TRNOUT": "total-runout",
    "PROFP": "point-profile", "PROFL": "line-profile", "PROFS": "surface-profile",
}  # fmt: skip
_COORDINATES = {
    "XAXIS": "coordinate", "YAXIS": "coordinate", "ZAXIS": "coordinate", "RADIAL": "coordinate",
    "RADIUS": "coordinate", "ANGLE": "angular-coordinate", "DIAMETER": "diameter", "DIAM": "diameter",
    "WIDTH": "width", "HEIGHT": "height", "LENGTH": "length", "DEPTH": "depth",
}  # fmt: skip
_FLAGS = {
    "2D", "3D", "AVG", "CART", "LIMIT", "LONG", "MAJOR", "MAX", "MIN", "MINMAX", "MINOR", "NOMINL", "PARPLN", "PT2PT",
    "SHORT", "TANGPL", "XYPLAN", "YZPLAN", "ZXPLAN", "PATERN", "FEATUR", *_COORDINATES,
}  # fmt: skip


@dataclass
class Tolerance:
    """The fields of a `T` or `TA`, or of one segment of a composite, sorted by what they are."""

    word: str = ""
    #: The numbers that no word claims, as written.
    numbers: list[str] = field(default_factory=list)
    flags: set[str] = field(default_factory=set)
    #: Where there are several, as for a zone and its part per unit length, the strictest.
    status: Status | None = None
    modifier: Modifier | None = None
    #: The number after the modifier: in a `TA`, the tolerance with its bonus.
    with_bonus: float | None = None
    maximum: float | None = None
    vector: list[float | None] = field(default_factory=list)
    datums: list[tuple[Reference, Modifier | None]] = field(default_factory=list)
    #: Fields that mean nothing that is known.
    unknown: list[str] = field(default_factory=list)

    @property
    def type(self) -> str | None:
        """The model's name for it, if it has one."""
        if self.word == "CORTOL":
            return next((kind for flag, kind in _COORDINATES.items() if flag in self.flags), None)
        return "length" if self.word == "WIDTH" and "LONG" in self.flags else TYPES.get(self.word)

    @property
    def axis(self) -> str | None:
        return next((flag[0].lower() for flag in ("XAXIS", "YAXIS", "ZAXIS") if flag in self.flags), None)

    @property
    def is_radial(self) -> bool:
        return bool(self.flags & {"RADIAL", "RADIUS"})

    @property
    def values(self) -> list[float]:
        return [found for cell in self.numbers if (found := value(cell)) is not None]

    @property
    def has_unit_zone(self) -> bool:
        """Whether a `T` gives a zone per unit after the whole feature's: a tolerance, and a length or two sides."""
        count = {"STRGHT": 3, "FLAT": 4}.get(self.word)
        return len(self.numbers) == len(self.values) == count and min(self.values) > 0

    def matches(self, other: Tolerance) -> bool:
        """Whether the two can be the nominal and the actual of one tolerance."""
        return self.type == other.type and (self.type != "coordinate" or self.axis == other.axis)


def segments(statement: Statement) -> list[Tolerance]:
    """One tolerance, or the two of a composite position."""
    fields = statement.fields[1:]
    if statement.minor == "COMPOS" and "FEATUR" in statement.words:
        split = statement.words.index("FEATUR") - 1
        found = [_tolerance("COMPOS", fields[:split]), _tolerance("COMPOS", fields[split:])]
    else:
        found = [_tolerance(statement.minor if statement.word == "TOL" else "", fields)]
    if "fail" in map(verdict_of, statement.statuses) and all(segment.status != "fail" for segment in found):
        # The word has run into another field.
        for segment in found:
            segment.status = "fail"
    return found


def _two_numbers(fields: tuple[str, ...]) -> bool:
    return len(fields) > 1 and all(value(cell) is not None for cell in fields[:2])


def _tolerance(word: str, fields: tuple[str, ...]) -> Tolerance:
    tolerance, claimant = Tolerance(word), ""
    for at, cell in enumerate(fields):
        upper, number = cell.upper(), value(cell)
        if number is not None:
            if claimant == "VEC" and len(tolerance.vector) < 3:
                tolerance.vector.append(number)
            elif claimant == "MAX" and tolerance.modifier:
                tolerance.maximum, claimant = number, ""
            elif claimant in MODIFIERS and tolerance.numbers:
                tolerance.with_bonus, claimant = number, ""
            else:
                tolerance.numbers.append(cell)
            continue
        claimant = "" if upper in MODIFIERS and tolerance.datums else upper
        # OUT alone is an OUTOL that was cut short, which is a failure all the same.
        if upper.isalpha() and (verdict := verdict_of(upper)) in ("pass", "fail"):
            tolerance.status = strictest(tolerance.status, verdict)
        elif upper in MODIFIERS and tolerance.datums:
            tolerance.datums[-1] = (tolerance.datums[-1][0], MODIFIERS[upper])
        elif upper in MODIFIERS:
            tolerance.modifier = MODIFIERS[upper]
            if word == "STRGHT" and tolerance.status is None and _two_numbers(fields[at + 1 :]):
                claimant = ""  # They are a zone per unit length, and no tolerance with its bonus.
        elif upper in _FLAGS or upper == "VEC":
            tolerance.flags.add(upper)
        elif (found := reference(cell)) and found.kind in ("DAT", "F", "FA"):
            tolerance.datums.append((found, None))
        elif cell:
            tolerance.unknown.append(cell)
            # An unreadable field in front of the status stands where a number should.
            if tolerance.status is None and not tolerance.datums and not cell.isalpha():
                tolerance.numbers.append("")
        elif tolerance.status is None and not tolerance.datums:
            tolerance.numbers.append("")
    return tolerance
