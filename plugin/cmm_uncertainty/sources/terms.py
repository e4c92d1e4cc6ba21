"""Terms that act on a value directly: its rounding, and the user's own."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cmm_formats.inspection import Characteristic
from cmm_formats.results import Origin

from ..geometry.pose import Array
from ..setup.sections import DistributionName, ExtraSetup, listed, matches
from .conditions import Conditions
from .shared import SIMULATED

Draw = Callable[[np.random.Generator, int], Array]

# For each: half-width over standard deviation, excess kurtosis, and a draw of variance 1.
_DISTRIBUTIONS: dict[str, tuple[float, float, Draw]] = {
    "normal": (math.nan, 0.0, lambda rng, n: rng.standard_normal(n)),
    "rectangular": (3**0.5, -1.2, lambda rng, n: rng.uniform(-(3**0.5), 3**0.5, n)),
    "triangular": (6**0.5, -0.6, lambda rng, n: rng.triangular(-(6**0.5), 0, 6**0.5, n)),
    "exponential": (math.nan, 6.0, lambda rng, n: rng.standard_exponential(n) - 1),
    "u-shaped": (2**0.5, -1.5, lambda rng, n: 2**0.5 * np.cos(rng.uniform(0, np.pi, n))),
}


@dataclass(frozen=True)
class Term:
    """Adds mean + u * draw to the true value, in mm or radians."""

    source: str
    u: float
    kurtosis: float
    draw: Draw
    mean: float = 0.0
    #: Its name in a budget.
    distribution: str = SIMULATED
    #: None where it is that of its source on this part.
    origin: Origin | None = None

    @classmethod
    def of(cls, source: str, distribution: str, u: float, mean: float = 0.0) -> Term:
        return cls(source, u, *_DISTRIBUTIONS[distribution][1:], mean, distribution)

    @classmethod
    def bounded(cls, source: str, distribution: DistributionName, half_width: float, mean: float = 0.0) -> Term:
        return cls.of(source, distribution, half_width / _DISTRIBUTIONS[distribution][0], mean)


def applies(extra: ExtraSetup, characteristic: Characteristic) -> bool:
    angular = extra.u_deg is not None or extra.half_width_deg is not None
    named = extra.characteristics is None or any(
        matches(word, extra.characteristics) for word in (characteristic.name, characteristic.id)
    )
    typed = extra.types is None or matches(characteristic.type, extra.types)
    gauged = extra.gauges is None or (characteristic.gauge is not None and matches(characteristic.gauge, extra.gauges))
    return named and typed and gauged and characteristic.quantity == ("angle" if angular else "length")


def has_own_term(characteristic: Characteristic, conditions: Conditions) -> bool:
    """Whether the setup gives an uncertainty for this very gauge or value, and not just one for all."""
    own = {e.name for e in conditions.extras if e.gauges is not None or listed(e.characteristics) not in ((), ("*",))}
    return any(term.source in own and term.u > 0 for term in direct_terms(characteristic, conditions))


def direct_terms(characteristic: Characteristic, conditions: Conditions) -> list[Term]:
    terms = []
    if conditions.keeps("rounding") and characteristic.resolution:
        terms.append(Term.bounded("rounding", "rectangular", characteristic.resolution / 2))
    for extra in conditions.extras:
        if applies(extra, characteristic) and (conditions.keeps("extra") or conditions.keeps(extra.name)):
            u = (extra.u_um or 0) / 1e3 + math.radians(extra.u_deg or 0)
            half_width = (extra.half_width_um or 0) / 1e3 + math.radians(extra.half_width_deg or 0)
            make = Term.bounded if half_width else Term.of
            terms.append(make(extra.name, extra.distribution, half_width or u))
    return terms
