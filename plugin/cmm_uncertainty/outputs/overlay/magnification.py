"""The magnification at which the uncertainties can be seen and the part can still be recognised."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from cmm_formats.errors import InputError

from .pieces import Layer, Piece

# As shares of the part's size: how thick a typical boundary should look, and the most for a thick one or a deviation.
_TYPICAL, _THICK = 0.015, 0.08
# Zones may hold the magnification down to this share of what the boundaries ask for, and no lower.
_YIELD = 0.25
GREATEST = 1e6


def chosen(pieces: Sequence[Piece], size: float) -> float:
    """1, 2, 3 or 5 times a power of ten."""
    widths, deviations = _reaches(pieces, "boundaries"), _reaches(pieces, "points")
    if not widths and not deviations:
        return 1.0
    wanted = _TYPICAL * size / float(np.median(widths or deviations))
    for reaches in (widths, deviations):
        if reaches:
            wanted = min(wanted, _THICK * size / float(np.quantile(reaches, 0.9)))
    shells = [piece.limit for piece in pieces if piece.layer == "boundaries" and piece.limit < math.inf]
    if shells:
        wanted = min(wanted, 0.7 * float(np.quantile(shells, 0.1)))
    zones: dict[int, float] = {}
    for piece in pieces:
        if piece.layer == "zones":
            zones[piece.value] = max(zones.get(piece.value, 0.0), piece.limit)
    if zones:
        wanted = min(wanted, max(min(zones.values()), _YIELD * wanted))
    return round_number(min(max(wanted, 1.0), GREATEST), (1, 2, 3, 5))


def round_number(most: float, steps: Sequence[int]) -> float:
    """The largest of the `steps`, times a power of ten, that is no more than `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * max(step for step in steps if step * power <= most * (1 + 1e-9))


def checked(magnification: float | None) -> float | None:
    if magnification is not None and not 0 < magnification <= GREATEST:
        raise InputError(
            f"a magnification of {magnification:g} cannot be drawn",
            place="--magnification",
            remedy=f"Give a number above 0 and up to {GREATEST:.0f}, or leave it out to have one chosen.",
        )
    return magnification


def times(magnification: float) -> str:
    return f"×{magnification:.10g}"


def _reaches(pieces: Sequence[Piece], layer: Layer) -> list[float]:
    """Each feature's greatest offset in a layer, where it is more than numerical noise."""
    found: dict[int, float] = {}
    for piece in pieces:
        if piece.layer == layer:
            found[piece.feature] = max(found.get(piece.feature, 0.0), piece.reach)
    return [reach for reach in found.values() if reach > 1e-9]
