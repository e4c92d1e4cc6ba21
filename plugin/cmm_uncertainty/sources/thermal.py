"""Thermal expansion of the part against the scales: one relative error of every length."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..geometry.pose import Array
from ..model.part import PartModel
from ..setup.sections import ThermalSetup
from .conditions import Conditions, temperatures
from .shared import SIMULATED, ProbedPoints, SharedSource

REFERENCE_C = 20.0
_STOCK = 50_000


@dataclass(frozen=True)
class Strain:
    """Measured over true length, less 1. Temperatures, coefficients and sensor errors are all rectangular.

    Without compensation it is a_part (T_part - 20) - a_scales (T_scales - 20). With it, what is left is the error of
    each coefficient times the temperature, and of each sensor times the coefficient. Unknown means either, evenly.
    """

    thermal: ThermalSetup
    part_c: tuple[float, float]
    scales_c: tuple[float, float]

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        thermal, uniform = self.thermal, rng.uniform(-1, 1, (7, trials))
        if thermal.together:
            uniform[1] = uniform[0]
        compensated = uniform[6] > 0 if thermal.compensated is None else thermal.compensated
        strain = np.zeros(trials)
        for index, (cte, centre, half) in enumerate(self._bodies):
            excess = centre + half * uniform[index]
            believed = cte * (excess + thermal.sensor_k * uniform[2 + index])
            strain += cte * (1 + thermal.cte_percent / 100 * uniform[4 + index]) * excess - compensated * believed
        return strain

    @cached_property
    def mean(self) -> float:
        return self._uncompensated_share * sum(cte * centre for cte, centre, _ in self._bodies)

    @cached_property
    def u(self) -> float:
        thermal, share = self.thermal, self._uncompensated_share
        swings = [cte * half for cte, _, half in self._bodies]
        swing = sum(swings) ** 2 if thermal.together else sum(each**2 for each in swings)
        plain = swing / 3 + sum(cte * centre for cte, centre, _ in self._bodies) ** 2
        sensors = sum((cte * thermal.sensor_k) ** 2 / 3 for cte, _, _ in self._bodies)
        coefficients = sum((c * thermal.cte_percent / 100) ** 2 / 3 * (m * m + h * h / 3) for c, m, h in self._bodies)
        return math.sqrt(max(share * plain + (1 - share) * sensors + coefficients - self.mean**2, 0))

    @cached_property
    def kurtosis(self) -> float:
        return float((self._stock**4).mean() - 3) if self.u else 0.0

    def standardised(self, rng: np.random.Generator, trials: int) -> Array:
        return self._stock[rng.integers(_STOCK, size=trials)]

    @cached_property
    def _stock(self) -> Array:
        """Draws of exactly mean 0 and variance 1, from which trials pick."""
        strains = self.draw(np.random.default_rng(0), _STOCK)
        return (strains - strains.mean()) / (strains.std() if self.u else 1)

    @property
    def _uncompensated_share(self) -> float:
        return {None: 0.5, True: 0.0, False: 1.0}[self.thermal.compensated]

    @property
    def _bodies(self) -> list[tuple[float, float, float]]:
        """For the part and the scales: signed coefficient, mean excess temperature, half range."""
        ctes = ((self.thermal.part_cte or 0) * 1e-6, -(self.thermal.scales_cte or 0) * 1e-6)
        ranges = zip(ctes, (self.part_c, self.scales_c), strict=True)
        return [(cte, (low + high) / 2 - REFERENCE_C, (high - low) / 2) for cte, (low, high) in ranges]


_strain = lru_cache(maxsize=64)(Strain)


def strain_of(model: PartModel, thermal: ThermalSetup) -> Strain:
    return _strain(thermal, *temperatures(thermal, model.part))


class ThermalSource(SharedSource):
    size, distribution = 1, SIMULATED

    def __init__(self, model: PartModel, conditions: Conditions) -> None:
        self._strain, self._origin = strain_of(model, conditions.thermal), model.origin
        self._u = max(self._strain.u, 1e-18)
        self.mean, self.kurtosis = self._strain.mean / self._u, self._strain.kurtosis

    def displacement(self, probed: ProbedPoints) -> Array:
        return self._u * (probed.points - self._origin)[..., None]

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        return self._strain.standardised(rng, trials)[:, None]

    def effect(self, rng: np.random.Generator, trials: int, loading: Array) -> Array:
        return self.draw(rng, trials) * loading
