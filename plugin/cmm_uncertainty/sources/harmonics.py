"""Real spherical harmonics."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.pose import Array


def spherical_harmonics(directions: Array, highest: int) -> tuple[Array, Array]:
    """Those of degree 2 to `highest` at unit vectors (n, 3), each of RMS 1 over the sphere, and their degrees."""
    z, across = directions[:, 2], directions[:, 0] + 1j * directions[:, 1]
    columns: list[Array] = []
    degrees, sectoral = [], 1.0
    for order in range(highest + 1):
        sectoral *= math.sqrt((2 * order + 1) / (2 * order)) if order else 1.0
        wave = across**order * (math.sqrt(2) if order else 1)
        before, current = np.zeros_like(z), np.full_like(z, sectoral)
        for degree in range(order, highest + 1):
            if degree > order:
                up = math.sqrt((4 * degree**2 - 1) / (degree**2 - order**2))
                down = math.sqrt(((degree - 1) ** 2 - order**2) / (4 * (degree - 1) ** 2 - 1))
                before, current = current, up * (z * current - down * before)
            if degree >= 2:
                columns += [current * wave.real, current * wave.imag] if order else [current]
                degrees += [degree] * (2 if order else 1)
    return np.array(columns).T, np.array(degrees, float)
