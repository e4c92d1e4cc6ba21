"""The limits of ISO 286 tolerance classes such as H7 and g6. docs/evaluation.md says what they were checked against."""

from __future__ import annotations

import re
from bisect import bisect_left

# Each row is in µm, with one figure for each range of sizes: over the last bound, and up to and including its own.
_BOUNDS = (3, 6, 10, 18, 30, 50, 80, 120, 180, 250, 315, 400, 500)
_FINE_BOUNDS = tuple(sorted((*_BOUNDS, 24, 40, 65, 100, 140, 160, 200, 225, 280, 355, 450)))
_GRADES = {
    4: "3 4 4 5 6 7 8 10 12 14 16 18 20",
    5: "4 5 6 8 9 11 13 15 18 20 23 25 27",
    6: "6 8 9 11 13 16 19 22 25 29 32 36 40",
    7: "10 12 15 18 21 25 30 35 40 46 52 57 63",
    8: "14 18 22 27 33 39 46 54 63 72 81 89 97",
    9: "25 30 36 43 52 62 74 87 100 115 130 140 155",
    10: "40 48 58 70 84 100 120 140 160 185 210 230 250",
    11: "60 75 90 110 130 160 190 220 250 290 320 360 400",
}
# How far below the nominal size a shaft's upper limit lies.
_CLEARANCE = {
    "a": "270 270 280 290 300 300 310 320 340 360 380 410 460 520 580 660 740 820 920 1050 1200 1350 1500 1650",
    "c": "60 70 80 95 110 110 120 130 140 150 170 180 200 210 230 240 260 280 300 330 360 400 440 480",
    "d": "20 30 40 50 65 80 100 120 145 170 190 210 230",
    "e": "14 20 25 32 40 50 60 72 85 100 110 125 135",
    "f": "6 10 13 16 20 25 30 36 43 50 56 62 68",
    "g": "2 4 5 6 7 9 10 12 14 15 17 18 20",
    "h": "0 0 0 0 0 0 0 0 0 0 0 0 0",
}
# How far above it a shaft's lower limit lies.
_INTERFERENCE = {
    "k": "0 1 1 1 2 2 2 3 3 4 4 4 5",
    "m": "2 4 6 7 8 9 11 13 15 17 20 21 23",
    "n": "4 8 10 12 15 17 20 23 27 31 34 37 40",
    "p": "6 12 15 18 22 26 32 37 43 50 56 62 68",
    "r": "10 15 19 23 28 28 34 34 41 43 51 54 63 65 68 77 80 84 94 98 108 114 126 132",
    "s": "14 19 23 28 35 35 43 43 53 59 71 79 92 100 108 122 130 140 158 170 190 208 232 252",
    "u": "18 23 28 33 41 48 60 70 87 102 124 144 170 190 210 236 258 284 315 350 390 435 490 540",
}
# These follow no rule: how far below the nominal a j shaft reaches, and how far above it a J hole.
_J = {
    "j5": "2 2 2 3 4 5 7 9 11 13 16 18 20",
    "j6": "2 2 2 3 4 5 7 9 11 13 16 18 20",
    "j7": "4 4 5 6 8 10 12 15 18 21 26 28 32",
    "J6": "2 5 5 6 8 10 13 16 18 22 25 29 33",
    "J7": "4 6 8 10 12 14 18 22 26 30 36 39 43",
    "J8": "6 10 12 15 20 24 28 34 41 47 55 60 66",
}
KNOWN = "A, C to H, J, JS, K, M, N, P, R, S and U or their small letters, in grades 5 to 16, up to 500 mm"


def fit_limits(code: str, nominal: float) -> tuple[float, float] | None:
    """The limits in mm of a hole's class (capitals) or a shaft's. None for a class or size that the tables lack."""
    found = re.fullmatch(r"([A-Z]{1,2}|[a-z]{1,2})(\d\d?)", code)
    size = round(nominal, 9)
    if not found or not 0 < size <= _BOUNDS[-1] or not 4 <= int(found[2]) <= 16:
        return None
    letter, grade = found[1], int(found[2])
    if size <= 1 and (grade >= 14 or letter in "aA" or (letter == "N" and grade > 8)):
        return None
    low = (_of_shaft if letter.islower() else _of_hole)(letter, grade, size)
    if low is None:
        return None
    return round(nominal + low / 1e3, 10), round(nominal + (low + _width(grade, size)) / 1e3, 10)


def _figure(row: str, size: float) -> int:
    figures = row.split()
    return int(figures[bisect_left(_BOUNDS if len(figures) == len(_BOUNDS) else _FINE_BOUNDS, size)])


def _width(grade: int, size: float) -> int:
    """Five grades on, the tolerance is ten times as wide."""
    return _figure(_GRADES[grade], size) if grade in _GRADES else 10 * _width(grade - 5, size)


def _of_shaft(letter: str, grade: int, size: float) -> float | None:
    """The lower deviation."""
    if letter == "js":
        return -_width(grade, size) / 2
    if letter in _CLEARANCE:
        return -_figure(_CLEARANCE[letter], size) - _width(grade, size)
    if letter in _INTERFERENCE:
        return 0 if letter == "k" and grade > 7 else _figure(_INTERFERENCE[letter], size)
    return -_figure(_J[f"j{grade}"], size) if letter == "j" and f"j{grade}" in _J else None


def _of_hole(letter: str, grade: int, size: float) -> float | None:
    """The lower deviation. A hole mirrors the shaft of its letter, but for the tight fits in the fine grades."""
    width, shaft = _width(grade, size), letter.lower()
    if letter == "J":
        return _figure(_J[f"J{grade}"], size) - width if f"J{grade}" in _J else None
    if shaft not in _INTERFERENCE:
        mirrored = _of_shaft(shaft, grade, size)
        return None if mirrored is None else -mirrored - width
    if grade == 4 or (letter == "K" and grade > 8 and size > 3):
        return None
    high = -_figure(_INTERFERENCE[shaft], size)
    if size > 3 and grade <= (8 if letter in "KMN" else 7):
        high += width - _width(grade - 1, size)
    elif size > 3 and letter == "N":
        high = 0
    return (-9 if (letter, grade) == ("M", 6) and 250 < size <= 315 else high) - width
