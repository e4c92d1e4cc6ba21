"""What the first line of a dimension block says: its name and balloon, kind, features, datums and unit."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

from ..inspection import FeatureType, Vector
from ..reading.identity import balloon_in
from ..reading.vectors import AXES
from ..reading.words import feature_type, millimetres, own_word

_KINDS = {
    "LOCATION": "location", "POSITION": "position", "TRUE POSITION": "position", "DISTANCE": "distance",
    "ANGLE": "angle-between", "STRAIGHTNESS": "straightness", "FLATNESS": "flatness", "ROUNDNESS": "circularity",
    "CIRCULARITY": "circularity", "CYLINDRICITY": "cylindricity", "PARALLELISM": "parallelism",
    "PERPENDICULARITY": "perpendicularity", "ANGULARITY": "angularity", "CONCENTRICITY": "concentricity",
    "COAXIALITY": "coaxiality", "SYMMETRY": "symmetry", "RUNOUT": "circular-runout",
    "CIRCULAR RUNOUT": "circular-runout", "TOTAL RUNOUT": "total-runout", "PROFILE OF SURFACE": "surface-profile",
    "PROFILE OF LINE": "line-profile", "SURFACE PROFILE": "surface-profile", "LINE PROFILE": "line-profile",
}  # fmt: skip
_SETTINGS = re.compile(r",\s*(NO|ADD|SUB)_RADIUS|\(?CENTER TO CENTER\)?", re.I)
_OPTION = re.compile(
    r"\b(?:FIT TO DATUMS|DEV PERPEN CENTERLINE|USE AXIS|REF LENGTH|\w+) ?= ?[^\s,]*"
    r"|(?<=\s)(?:FORMONLY|FORMANDLOCATION|(?:AT )?[ML]M[CB]|PER UNIT.*|PROJECTED.*|COMPOSITE|\([A-Z]\))(?!\S)",
    re.I,
)
# Options that only lay out the report, that are switched off, or that the rows are read by. A fit to
# the datums asks nothing of its own: what it may allow is in the datums' rows.
_UNDERSTOOD = re.compile(
    r"(SHORTEST|GRAPH|TEXT|MULT|OUTPUT|DEV PERPEN CENTERLINE)=.*"
    r"|FIT TO DATUMS=(OFF|ON)|USE AXIS=AVERAGE|DISPLAY=(DIAMETER|RADIUS)"
    r"|(REF LENGTH|EXTENDLENGTH)=[0.]*|FORMONLY|FORMANDLOCATION"
)
_KIND = re.compile(r"(?:([23])D\s+)?(PROFILE OF (?:SURFACE|LINE)(?= OF )|.*?)\s*(?:\b(?:OF|FROM|TO)\b|$)", re.I)
# How PC-DMIS begins the labels that it makes. A letter in front of one belongs to the balloon, as in #44BDIST1.
_STEM = "(?:FCF|LOC|DIST|ANG|FLAT|STRA|RND|CYLY|PARL|PERP|CONCEN|COAX|SYM|RNOUT|PROF|SIZE|KEYIN)"
_ONE = rf"[0-9]+(?:\.[0-9]+)?(?:[A-Z](?={_STEM}|[\s,&/_-]|$))?"
_LEADING = re.compile(rf"#\s*({_ONE}(?:(?:[,&/-]\s*#?|\s*[,&/-]?\s*#){_ONE})*)[\s,.&_-]*", re.IGNORECASE)


@dataclass(frozen=True)
class Description:
    #: A characteristic type, `location`, or the report's own word.
    kind: str
    is_known: bool
    #: Empty where the report leaves out something that an evaluation from the features would need.
    features: tuple[tuple[str, FeatureType], ...]
    datums: tuple[str, ...]
    scale: float | None
    direction: Vector | None
    reach: Literal["minimum", "maximum"] | None
    #: Such as `FORMONLY` and `DISPLAY=RADIUS`, in upper case.
    options: tuple[str, ...] = ()

    @property
    def unread_options(self) -> list[str]:
        return [option for option in self.options if not _UNDERSTOOD.fullmatch(option)]


def name_and_balloon(label: str) -> tuple[str, str | None]:
    """`#2,3 LOC1` is LOC1 with the balloons `2, 3`. A label that is only a balloon stays the name."""
    found = _LEADING.match(label)
    if not found:
        return label, label if re.fullmatch(_ONE, label, re.IGNORECASE) else balloon_in(label)
    numbers = re.sub(r"\s*-\s*#?", "-", found[1])
    return label[found.end() :] or label, ", ".join(re.split(r"[\s,&/#]+", numbers))


def describe(text: str) -> Description:
    """Read a line such as `2D DISTANCE FROM CIRCLE CIR1 TO CIRCLE CIR2 PAR TO XAXIS,NO_RADIUS  UNITS=MM`."""
    text = " ".join(text[:1000].split())
    unit = re.search(r"(?i)\bUNITS ?= ?(\w*)", text)
    scale = millimetres(unit[1]) if unit else None
    text, after = (text[: unit.start()], text[unit.end() if scale else unit.start() :]) if unit else (text, "")
    options = [*_OPTION.findall(f"{text} {after}"), _SETTINGS.sub("", _OPTION.sub("", f" {after}")).strip(" ,$")]
    text = _OPTION.sub("", text)
    head = _KIND.match(text)
    assert head is not None  # the pattern can end at the end of the text
    word, rest, upper = head[2].upper(), text[head.end() :], text.upper()
    relation = re.search(r"(?i)\b(PAR|PERP) TO (\S*?)(?:,|$| )", rest)
    rest = _SETTINGS.sub("", rest[: relation.start()] if relation else rest)
    named = [_named(piece) for piece in re.split(r"(?i)\b(?:TO|FROM)\b", rest) if piece.strip(" ,")]
    kind = _KINDS.get(word, own_word(word))
    is_between = kind in ("distance", "angle-between")
    features = [feature for group in (named if is_between else named[:1]) for feature in group]
    direction = (
        AXES.get(relation[2].lower().removesuffix("axis")) if relation and relation[1].upper() == "PAR" else None
    )
    # The report names no work plane, so a distance in it, or across something, cannot be rebuilt.
    is_open = kind == "distance" and direction is None and (bool(relation) or head[1] != "3")
    to_axis = any(re.fullmatch(r"(?i)[XYZ]AXIS|ORIGIN", name) for name, _ in features)
    return Description(
        kind,
        word in _KINDS,
        () if is_open or to_axis or (is_between and len(features) != 2) else tuple(features),
        () if is_between else tuple(name for group in named[1:] for name, _ in group),
        scale,
        direction,
        "maximum" if "ADD_RADIUS" in upper else "minimum" if "SUB_RADIUS" in upper else None,
        tuple(re.sub(" ?= ?", "=", option).upper() for option in options if option),
    )


def _named(text: str) -> list[tuple[str, FeatureType]]:
    """`CIRCLE CIR1`, `CIR7` or `CIR1,CIR2`."""
    first, _, rest = text.strip().partition(" ")
    kind = feature_type(first) if rest else None
    names = (name.strip() for name in (rest if kind else text).split(","))
    return [(name, kind or "other") for name in names if name]
