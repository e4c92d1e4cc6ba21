"""The words that files use for units of length, features, measuring devices and statuses."""

from __future__ import annotations

import math
import re
from typing import Literal, get_args

from ..findings import Finding
from ..inspection import FeatureType, LengthUnit, Modifier
from ..log import Log
from ..options import ReadOptions
from ..text.decoding import first_of, fold, number, plain_words

MILLIMETRES = {
    "mm": 1.0, "millimeter": 1.0, "millimetre": 1.0, "um": 1e-3, "μm": 1e-3, "micron": 1e-3, "micrometer": 1e-3,
    "micrometre": 1e-3, "nm": 1e-6, "cm": 10.0, "m": 1e3, "meter": 1e3, "metre": 1e3, "in": 25.4, "inch": 25.4,
    "inches": 25.4, "uin": 25.4e-6, "μin": 25.4e-6, "ft": 304.8, "feet": 304.8,
}  # fmt: skip

_FEATURE_WORDS: dict[str, FeatureType] = {word.replace("-", ""): word for word in get_args(FeatureType)} | {
    "arc": "circle", "hole": "circle", "edgepoint": "point", "spacepoint": "point", "surfacepoint": "point",
    "cylndr": "cylinder", "closedslot": "slot", "roundslot": "slot", "squareslot": "slot",
    "openslot": "parallel-planes", "width": "parallel-planes", "curve": "freeform", "surface": "freeform",
    "pointcurve": "freeform", "pointsurface": "freeform", "punkt": "point", "gerade": "line", "ebene": "plane",
    "kreis": "circle", "kugel": "sphere", "zylinder": "cylinder", "kegel": "cone",
}  # fmt: skip
#: The types that have another name where their feature is a sphere.
OF_A_SPHERE = {"diameter": "spherical-diameter", "radius": "spherical-radius", "circularity": "sphericity"}
MODIFIERS: dict[str, Modifier | None] = {"MMC": "mmc", "LMC": "lmc", "RFS": None}
_SIDES = dict.fromkeys(("inner", "internal", "inside", "in"), True) | dict.fromkeys(
    ("outer", "external", "outside", "out"), False
)
_HAND_TOOL = re.compile(
    r"call?iper|vernier|microm[eèé]t|sine ?bar|feeler|protractor|\bruler?\b|\btape\b|me(ss|ß)(schieber|schraube|uhr)"
    r"|lehre|lehrdorn|coulisse|pie de rey|calibr[eo]\b",
    re.IGNORECASE,
)
# Words that are also found in the names of CMMs.
_PERHAPS_HAND_TOOL = re.compile(
    r"gau?ge|(?<![a-z])(pins?|plug|mic)(?![a-z])|indicator|manual|visual|comparator|microscope", re.IGNORECASE
)
_CMM = re.compile(
    r"(?<![a-z])(cmm|km[gm]|mmt|mmc|3d)(?![a-z])|coordinate|koordinaten|tridimension|calypso|dmis|contura|prismo|crysta",
    re.IGNORECASE,
)
Status = Literal["pass", "fail"]
Verdict = Literal["pass", "fail", "invalid"]

_WORDS: dict[Verdict, str] = {
    "pass": "pass(ed)?|accept(ed)?|ok|good|(rule)?intol(erance)?",
    "fail": "fail(ed)?|reject(ed)?|nok|notok|ng|oot|out|scrap|rework|(rule)?outt?ol|outoftol(erance)?",
    "invalid": "invalid|(sys)?error|abort(ed)?|undefined|indeterminate|ruleundet|not(measured|analy[sz]ed)",
}
#: What people and their spreadsheets write, in English, German, French, Spanish and Italian, without accents.
_WRITTEN: dict[Verdict, str] = {
    "pass": "conform(s|ing|e)?|acceptable|(with)?inspec|withintol(erance)?|io|inordnung|gut|bestanden|bon|accepte"
    "|aceptado|aprobado|accettato|dentro|compliant",
    "fail": "(non|no|not)conform(s|ing|e)?|outofspec|nogo|nio|nichtinordnung|nichtbestanden|schlecht|ausschuss|ko"
    "|mauvais|echec|refuse|horstolerance|rechazado|fuera(detolerancia)?|scarto|fuoritolleranza|noncompliant",
}
#: These say so only under a heading that asks for a status.
_SHORT: dict[Verdict, tuple[str, ...]] = {
    "pass": ("p", "in", "acc", "go", "c", "✓", "✔"),
    "fail": ("f", "rej", "nc", "✗", "✘"),
}
_said, _written = first_of(_WORDS), first_of(_WRITTEN)
_BLANK = re.compile(r"[-–—./]*|n/?\.?a\.?|none|ref(erence)?\.?|basic|bsc|info|no limits?")
_YES, _NO = "x|\\*+|!+|y|yes|true|ja|oui|si|sí|sì|wahr|vrai", "n|no|false|nein|non|falsch|faux"


def millimetres(unit: str) -> float | None:
    """How many mm a named unit of length is, else None."""
    word = fold(unit)
    return MILLIMETRES.get(word) or (MILLIMETRES.get(word.removesuffix("s")) if len(word) > 4 else None)


def length_scale(stated: float | None, options: ReadOptions, log: Log) -> float:
    """Millimetres per file unit: the file's own, else the setup's, else 1 as a stated assumption."""
    chosen = MILLIMETRES[options.unit] if options.unit else None
    if stated and chosen and stated != chosen:
        log.note("", Finding("file-unit-outranks-setup", unit=options.unit))
    if not stated and not chosen:
        log.assume(Finding("assumed-length-unit"))
    log.unit = system_of(stated or chosen or 1.0)
    return stated or chosen or 1.0


def system_of(scale: float) -> LengthUnit:
    """`inch` for inches, feet and their decimal parts, from the millimetres in one unit."""
    is_imperial = any(math.isclose(scale, 25.4 * inches, rel_tol=1e-6) for inches in (1, 12, 1e-3, 1e-6))
    return "inch" if is_imperial else "mm"


def feature_type(word: str) -> FeatureType | None:
    """The type that a word such as `Circle`, `2d Line` or `closed_slot` stands for, else None."""
    return _FEATURE_WORDS.get(re.sub(r"^[23]d|[23]d$", "", re.sub(r"[\W_]", "", fold(word))))


def is_internal(word: str) -> bool | None:
    """True for `inner` and its like, False for `outer`, else None."""
    return _SIDES.get(fold(word))


def own_word(word: str) -> str:
    """A file's word for a characteristic type that the model lacks, in lower case with hyphens."""
    return "-".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", word).lower())) or "unknown"


def is_hand_gauge(name: str) -> bool:
    return bool(_HAND_TOOL.search(name) or (_PERHAPS_HAND_TOOL.search(name) and "CMM" not in name.upper()))


def is_cmm(name: str) -> bool:
    return _CMM.search(name) is not None and not _HAND_TOOL.search(name)


def verdict_of(word: str) -> Verdict | None:
    """What a word such as `INTOL` or `Not OK` says, else None."""
    return _said(re.sub(r"[\W_]", "", fold(word)))


def strictest(*verdicts: Verdict | None) -> Status | None:
    """The status of a value of which the file says several things: one failure outweighs any pass."""
    return "fail" if "fail" in verdicts else "pass" if "pass" in verdicts else None


def disowned(place: str, *words: str) -> str | None:
    """The sentence for `Characteristic.invalid`, if one of these status words is neither a pass nor a failure."""
    word = next((word for word in words if word and verdict_of(word) in (None, "invalid")), None)
    return word and f"{place}: its status, '{word[:40]}', is neither a pass nor a failure."


def is_blank(cell: str) -> bool:
    """Whether a cell says that there is nothing to say, as `-` and `N/A` do."""
    return not cell or _BLANK.fullmatch(fold(cell)) is not None


def written_verdict(cell: str, *, in_full: bool = False) -> Verdict | None:
    """What a cell of a table says, in any of its languages or as a tolerance graph such as `---+-->`.

    With `in_full`, only words that can mean nothing else count.
    """
    if re.fullmatch(r"(?=.*--)[-+*#<>|]{4,}", cell):
        return "fail" if {"<", ">"} & {*cell} else "pass" if {"*", "#"} & {*cell} else None
    letters = "".join(plain_words(cell))
    found = _written(letters)
    if in_full:
        return None if letters in ("out", "error", "undefined") else found or verdict_of(cell)
    return found or verdict_of(cell) or next((each for each, words in _SHORT.items() if fold(cell) in words), None)


def said_of_excess(cell: str) -> Verdict | None:
    """What a cell under a heading such as `Out of tol` says: by an amount, a mark, yes or no, or a status."""
    amount = number(re.sub(r" ?(mm|in|°)$", "", cell))
    if amount is not None:
        return "fail" if amount else "pass"
    word = fold(cell)
    return "fail" if re.fullmatch(_YES, word) else "pass" if re.fullmatch(_NO, word) else written_verdict(cell)


def said_of_passing(cell: str) -> Verdict | None:
    """The same under a heading such as `OK` or `In tol`."""
    said = said_of_excess(cell)
    return written_verdict(cell) or ("pass" if said == "fail" else "fail" if said == "pass" else None)
