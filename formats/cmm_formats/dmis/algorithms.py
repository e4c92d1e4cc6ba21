"""The fit, outlier removal and filter of a `GEOALG`. Only a Gaussian low-pass is read; any other stays unread."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..findings import Finding
from ..inspection import Criterion, Filter, Unread
from ..log import Log
from ..text.decoding import excerpt
from .shapes import FEATURE_TYPES
from .statements import Statement, Units, value

CRITERIA: dict[str, Criterion] = {
    "LSTSQR": "least-squares", "MINMAX": "minimum-zone", "MAXINS": "maximum-inscribed",
    "MINCIR": "minimum-circumscribed",
}  # fmt: skip
_CLAUSES = re.compile(
    r"(?:,ELIMINATE,(?:OFF|STDDEV_LIMIT,(?P<limit>[^,]*)))?"
    r"(?:,FILTER,(?:(?P<off>OFF)|CIRCULAR,LOWPASS,(?P<upr>[^,]*),GAUSS|LAMBDAC,LOWPASS,(?P<length>[^,]*),GAUSS))?"
)
_ROUND = ("circle", "cylinder", "cone")


@dataclass(frozen=True)
class Algorithm:
    """What is in force for one kind of feature."""

    criterion: Criterion | None = None
    filter: Filter | None = None
    unread: tuple[Unread, ...] = ()

    @property
    def is_filtered(self) -> bool:
        return bool(self.unread) or self.filter not in (None, Filter())


def kind_of(statement: Statement) -> str:
    """An arc is read as a circle, and can have a `GEOALG` of its own."""
    return "arc" if statement.minor == "ARC" else FEATURE_TYPES.get(statement.minor, "")


def read_algorithm(statement: Statement, units: Units, before: Algorithm, log: Log) -> Algorithm:
    """All that follows the algorithm is either understood as a whole, or unread."""
    words = statement.words
    criterion = next((CRITERIA[word] for word in words if word in CRITERIA), None)
    first = 1 if words[1:2] in (("ELIMINATE",), ("FILTER",)) else 2
    rest = "".join(f",{word}" for word in words[first:])
    if not rest and before.is_filtered:
        log.assume(Finding("dmis-filter-ended"))
    if clauses := _CLAUSES.fullmatch(rest):
        given = {name: value(cell) or 0.0 for name in ("limit", "upr", "length") if (cell := clauses[name]) is not None}
        has_turns = FEATURE_TYPES[statement.minor] in _ROUND and given.get("upr", 0) >= 2
        if all(number > 0 for number in given.values()) and (has_turns or "upr" not in given):
            length = given["length"] * units.length if "length" in given else None
            found = Filter(given.get("upr"), length, given.get("limit"))
            return Algorithm(criterion, found if given or clauses["off"] else None)
    what = f"'{excerpt(rest[1:])}' in GEOALG/{statement.minor} is not applied."
    return Algorithm(criterion, unread=(Unread(log.note(statement.line, what)),))


def clauses_of(setting: Filter | None) -> str:
    """What follows the algorithm, for a file in mm."""
    if setting is None:
        return ""
    outliers = f",ELIMINATE,STDDEV_LIMIT,{float(setting.outliers)}" if setting.outliers else ""
    if cut_off := setting.upr or setting.wavelength:
        return f"{outliers},FILTER,{'CIRCULAR' if setting.upr else 'LAMBDAC'},LOWPASS,{float(cut_off)},GAUSS"
    return f"{outliers},FILTER,OFF"
