"""MPE_E as data sheets print it."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cmm_formats.errors import InputError

_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_FORMULA = re.compile(
    rf"{_NUMBER}(?:\+(?:{_NUMBER}\*?)?l(?:\*{_NUMBER})?(?:/{_NUMBER})?)?(?:(?:<=|≤){_NUMBER})?", re.IGNORECASE
)
# In µm a millimetre. A laser tracker has about 0.006 and a jointed arm 0.03.
_STEEPEST = 0.2


@dataclass(frozen=True)
class Mpe:
    """min(constant + slope * L, cap), in mm."""

    constant: float
    slope: float = 0.0
    cap: float = math.inf

    def at(self, length: ArrayLike) -> NDArray[np.float64]:
        return np.minimum(self.constant + self.slope * np.abs(length), self.cap)

    def __str__(self) -> str:
        text = f"{self.constant * 1e3:.6g}" + (f" + L/{1e-3 / self.slope:.6g}" if self.slope else "")
        return text + (f" <= {self.cap * 1e3:.6g}" if math.isfinite(self.cap) else "")


def parse_mpe(text: str) -> Mpe:
    """Read "1.9 + L/300", "3.0 + 4.0 L/1000", "(1,9 + 3L/1000) µm" or "0.6 + L/600 <= 2.5": µm, with L in mm."""
    bare = re.sub(r"[\s()±]|[µμu]m", "", text.replace(",", ".").replace("·", "*").replace("×", "*").replace("x", "*"))
    found = _FORMULA.fullmatch(bare)
    remedy = 'Write it in µm with L in mm, such as "1.9 + L/300" or "3.0 + 4 L/1000".'
    if not found or float(found[1]) <= 0 or (found[4] and float(found[4]) == 0):
        raise InputError(f"'{text}' is not an MPE formula", place="mpe_e", remedy=remedy)
    slope = float(found[2] or 1) * float(found[3] or 1) / float(found[4] or 1) if "l" in bare.lower() else 0.0
    if slope > _STEEPEST:
        problem = f"'{text}' would be {slope:g} mm a metre (is L in metres?)"
        raise InputError(problem, place="mpe_e", remedy=remedy)
    if found[5] and float(found[5]) < float(found[1]):
        raise InputError(f"'{text}' has a cap below its constant", place="mpe_e", remedy=remedy)
    return Mpe(float(found[1]) / 1e3, slope / 1e3, float(found[5]) / 1e3 if found[5] else math.inf)
