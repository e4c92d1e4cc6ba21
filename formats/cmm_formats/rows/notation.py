"""Numbers and requirements as people write them into a cell: `Ø20,01 mm`, `45°30'`, `20 +0.021/0`, `0.05 max`."""

from __future__ import annotations

import functools
import math
import re
from typing import Literal, NamedTuple

from ..reading.words import millimetres
from ..text.decoding import fold, number

KindOfQuantity = Literal["length", "angle", "other"]

_N = r"(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+)"
_SIGNED = rf"[-+]?{_N}"
_DEVIATION = rf"[-+] ?{_N}|0(?:[.,]0+)?"
# A lone letter straight after a number is a slip of the finger, not a unit.
_AFTER = r"(?: ?([°º\"%NV]|[^\W\d_][^\s0-9*#<>()!?+-]{1,11})| ([^\W\d_]))?"
_FIGURE = re.compile(rf"(?:S?[Øø⌀∅R±] ?|\+/-)?({_SIGNED}(?:[eE][-+]?[0-9]{{1,4}}|\.$)?){_AFTER}")
_DMS = re.compile(rf"(?<![0-9.,])(?:([0-9]{{1,3}}) ?[°º] ?)?({_N}) ?['′’](?: ?({_N}) ?(?:\"|″|”|''))?")
_UNIT = re.compile(r"(?<=[0-9]) ?([°º\"]|(?:mm|[µμu]m|in|inch|deg)\b)", re.IGNORECASE)
_COUNT = re.compile(
    rf"^[0-9]+ ?[x×] ?(?! ?{_N} ?°)|^[0-9]+ ?- ?(?=[Ø⌀∅R])|\(?\b[0-9]+ ?(?:[x×]|pl|plcs|places)\)?\.?$", re.IGNORECASE
)
#: An ISO 286 class, such as H7.
FIT = r"(?:JS|js|[A-HJKMNPRSUa-hjkmnprsu])(?:1[0-6]|[4-9])"
# With no diameter sign, 4 M6 is four threads and 2 R5 two radii.
_SIZE_WITH_FIT = re.compile(rf"([Øø⌀∅] ?{_N}|{_N}(?! ?[ACDMRSr])) ?({FIT})(?![0-9]|[.,][0-9]|[a-zA-Z])")
_AT_MOST, _AT_LEAST = r"\bm[aá]x|höchstens|at most|[≤<]", r"\bm[ií]n(?:i|d|destens)?\b|\bminim|at least|[≥>]"
_INCHES = ('"', "zoll", "pouce", "pouces", "pulg", "pulgada", "pulgadas", "pollici")
_DEGREES = ("°", "º", "deg", "degree", "degrees", "grad", "degre", "degré", "degrés", "grado", "grados", "gradi")


class Figure(NamedTuple):
    value: float
    #: As it is written, without its unit.
    digits: str
    #: Empty where the cell names none.
    unit: str


@functools.lru_cache(maxsize=4096)
def figure(cell: str) -> Figure | None:
    """The one number in a cell."""
    found = _FIGURE.fullmatch(_plain(cell)) if len(cell) < 80 else None
    value = number(found[1]) if found else None
    return Figure(value, found[1], found[2] or found[3] or "") if found and value is not None else None


def several_figures(cell: str) -> list[str]:
    """The numbers of a cell such as `20.01 / 20.03`, which a characteristic in several places has. Else nothing."""
    pieces = re.split(r"\s*[/;|~]\s*|,?\s+(?:-|to|bis)\s+|,?\s+|(?<=[0-9])-", _plain(cell))
    return pieces if len(pieces) > 1 and all(figure(piece) and re.search("[.,]", piece) for piece in pieces) else []


@functools.lru_cache(maxsize=256)
def quantity_of(unit: str) -> tuple[KindOfQuantity, float]:
    """`length` with mm per unit, `angle` with degrees per unit, or `other`."""
    word = fold(unit).strip("[]().")
    if scale := millimetres("in" if word in _INCHES else word):
        return "length", scale
    return ("angle", 1.0) if word in _DEGREES else ("angle", math.degrees(1)) if word == "rad" else ("other", 1.0)


def requirement(text: str) -> dict[str, str] | None:
    """The cells that a requirement stands for, with every deviation signed. None if its numbers are not understood.

    A lone number is given as `nominal`, and an ISO 286 class as `fit`.
    """
    text, cells = _COUNT.sub("", _plain(text[:300])), {}
    for name in ("bonus", "nominal"):
        if found := re.search(rf"(?:^|, )(?:with )?{name} ({_SIGNED})", text):
            text, cells[name] = text.replace(found[0], ""), found[1]
    if found := _SIZE_WITH_FIT.search(text):
        text, cells["fit"] = text.replace(found[0], f"{found[1]} "), found[2]
    units = _UNIT.findall(text)
    if len(set(map(quantity_of, units))) > 1 or text.startswith("#") or re.search("[0-9] ?%", text):
        return None
    cells |= {"unit": units[0]} if units else {}
    text = re.sub(r"\+ ?/ ?-|\+-", "±", re.sub(r"[Øø⌀∅()]", " ", _UNIT.sub("", text)))
    core = re.search(r"(?:± ?|[-+])?[.,]?[0-9](?:.*[0-9])?", text)
    if core is None:
        return cells or None
    figures = _figures(" ".join(core[0].split()), text.replace(core[0], " ").lower())
    return None if figures is None else figures | cells


def states_limits(text: str) -> bool:
    return any(name.endswith(("_tolerance", "_limit", "fit")) for name in requirement(text) or ())


def requirement_in(name: str) -> str:
    """The end of a name such as `Length 30 +0.2/-0.1` or `Bore Ø20 H7`, from where it states limits. Else nothing."""
    decimal = r"[0-9]*[.,][0-9]+"
    starts = (
        rf"{_SIGNED} ?°? ?(?:±|\+/-)",
        rf"{_N} ?°? ?\(?(?:\+ ?{_N} ?/ ?(?:{_DEVIATION})|(?:[-+]{decimal}| 0) ?[/ ] ?[-+]{decimal})",
        rf"[Øø⌀∅] ?{_N} ?{FIT}\b",
        rf"{decimal} ?(?i:max|min)\.?$|[≤≥] ?{_N}$",
    )
    found = re.search("|".join(starts), name[:300])
    return name[found.start() :] if found else ""


def _figures(core: str, words: str) -> dict[str, str] | None:
    if found := re.fullmatch(rf"(?:({_SIGNED}) ?)?± ?({_N})", core):
        return _toleranced(found[1], f"+{found[2]}", f"-{found[2]}")
    if found := re.fullmatch(rf"({_SIGNED}) ?(?:to|bis|à|a|\.\.\.?|…|~) ?({_SIGNED})", core, re.IGNORECASE):
        return _between(found[1], found[2])
    if (found := re.fullmatch(rf"({_N}) ?- ?({_N})", core)) and _value(found[2]) > _value(found[1]):
        return _between(found[1], found[2])
    if found := re.fullmatch(
        rf"(?:({_SIGNED})(?: |(?=[-+])))?({_DEVIATION})(?: ?[/;] ?| |(?=[-+]))({_DEVIATION})", core
    ):
        return _toleranced(found[1], found[2], found[3])
    if found := re.fullmatch(rf"({_N}) ?([-+] ?{_N})", core):
        # 20.05-19.95 is two limits, and 20-0.05 a nominal with one deviation.
        is_limit = found[2][0] == "-" and -_value(found[2]) > _value(found[1]) / 2
        return _between(found[1], found[2][1:].strip()) if is_limit else _toleranced(found[1], found[2], "0")
    if (found := re.fullmatch(rf"({_N}) ?[/ ] ?({_N})", core)) and re.search("[.,]", found[1]):
        low, high = sorted(map(_value, found.groups()))
        return _between(found[1], found[2]) if low > high / 2 else None
    if not re.fullmatch(_SIGNED, core):
        return None
    is_upper, is_lower = (bool(re.search(each, words)) for each in (_AT_MOST, _AT_LEAST))
    # A fit such as H7, or a thread such as M6, is no number.
    is_name = re.search(r"(?:^|[^a-z])(?!s?r\s)[a-z]{1,2}\s(?!\S)", f"{words} ") and core.isdigit()
    if is_upper != is_lower:
        return {"upper_limit" if is_upper else "lower_limit": core}
    return None if is_name else {"nominal": core}


def _toleranced(nominal: str | None, *deviations: str) -> dict[str, str]:
    lower, upper = sorted((each.replace(" ", "") for each in deviations), key=_value)
    cells = {"upper_tolerance": upper, "lower_tolerance": lower if lower[0] in "+-" else f"+{lower}"}
    return cells | ({"nominal": nominal} if nominal else {})


def _between(*limits: str) -> dict[str, str]:
    return dict(zip(("lower_limit", "upper_limit"), sorted(limits, key=_value), strict=True))


def _value(digits: str) -> float:
    return number(digits.replace(" ", "")) or 0.0


def _plain(text: str) -> str:
    """With plain dashes, single spaces, and decimal degrees."""

    def degrees(found: re.Match[str]) -> str:
        return f"{sum(_value(part or '0') / 60**power for power, part in enumerate(found.groups())):.12f}°"

    text = " ".join(text.replace("–", "-").replace("—", "-").split())
    return _DMS.sub(degrees, text) if "'" in text or "′" in text or "’" in text else text
