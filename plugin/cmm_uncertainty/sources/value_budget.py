"""A budget for a value of which only the type and the size are known."""

from __future__ import annotations

import math

import numpy as np

from cmm_formats.inspection import FORM_TYPES, LOCATION_TYPES, PROFILE_TYPES, ZONE_TYPES, Characteristic

from ..geometry.pose import Array
from ..model.part import PartModel
from . import gradient
from .alignment import origin_uncertainty
from .conditions import Conditions
from .form.model import choose
from .form.prior import PEAK_TO_RMS, FormLevel
from .probe import long_stylus_uncertainty
from .terms import Term
from .thermal import strain_of

DEFAULT_ARM_MM = 10.0
# Standard uncertainty from sampling, as a share of the form (peak to valley). A stylus reaches only half of a ball.
_SAMPLING = {"size": 0.2, "ball": 0.55, "orientation": 0.2, "location": 0.25}
# The mean of what points miss, as a share of a form value, and of the form's level. A circle has no edges to miss.
_MISSED, _MISSED_ON_A_CIRCLE, _MISSED_OF_LEVEL = 0.45, 0.2, 0.1
_PLACES = ("coordinate", "angular-coordinate", "point-profile", *PROFILE_TYPES)
_WHOLE_SURFACE = ZONE_TYPES - LOCATION_TYPES
# Their zones are twice as wide as the deviation.
_DOUBLED = LOCATION_TYPES | PROFILE_TYPES


def value_terms(
    characteristic: Characteristic, model: PartModel, conditions: Conditions, level: FormLevel, datum_form: float
) -> list[Term]:
    """The terms for a feature of which this `level` of form is expected, probed with 8 points or more over its extent.

    `datum_form` is the setup's or the default form, which is also that of the features on which the part was aligned.
    """
    kind, value = characteristic.type, characteristic.value or characteristic.nominal or 0.0
    strain = strain_of(model, conditions.thermal)
    if characteristic.quantity == "angle":
        # Both ends of both arms are in doubt.
        arm = conditions.value.arm_mm or DEFAULT_ARM_MM
        terms = [
            Term.bounded("machine", "rectangular", 2**0.5 * conditions.length_limit(arm) / arm),
            _sampling(level, _SAMPLING["orientation"] * 2**0.5 / arm),
        ]
        return [term for term in terms if conditions.keeps(term.source)]
    doubled = 2 if kind in _DOUBLED else 1
    by_part = kind in ZONE_TYPES or kind == "point-profile"
    # Coordinates far from the part, as a car body has them, were aligned on the part and do not expand from afar.
    from_afar = kind == "coordinate" and model.origin.any()
    length = model.size if by_part else min(abs(value), model.size) if from_afar else abs(value)
    family = "location" if doubled == 2 else "orientation" if kind in _WHOLE_SURFACE - FORM_TYPES else "size"
    family = "ball" if kind.startswith("spherical-") else family
    terms = [Term.bounded("machine", "rectangular", doubled * conditions.length_limit(length))]
    if kind not in ZONE_TYPES and not by_part:
        signed = math.copysign(length, value)
        terms.append(Term("thermal", strain.u * length, strain.kurtosis, strain.standardised, -strain.mean * signed))
    elif doubled == 2 or kind == "point-profile":
        # The direction of the offset is unknown, so expansion's bias may go either way.
        terms.append(Term.of("thermal", "normal", doubled * math.hypot(strain.u, strain.mean) * length / 2))
    if kind in _WHOLE_SURFACE:
        # Points miss the extremes, by little as a rule and now and then by much.
        share = _MISSED_ON_A_CIRCLE if kind in ("circularity", "circular-runout", "line-profile") else _MISSED
        shown = abs(value) if kind in FORM_TYPES else min(abs(value), doubled * level.typical)
        missed = share * shown + _MISSED_OF_LEVEL * datum_form
        terms.append(Term.of("form", "exponential", missed, mean=missed))
    if kind not in FORM_TYPES:
        terms.append(_sampling(level, _SAMPLING[family]))
    if kind in _PLACES or kind in LOCATION_TYPES:
        terms.append(Term.of("alignment", "normal", doubled * 2**0.5 * origin_uncertainty(conditions, datum_form)))
    return [term for term in terms if conditions.keeps(term.source)]


def _sampling(level: FormLevel, share: float) -> Term:
    """Normal for a known form, with this share of it as its standard deviation. The form is drawn from its prior."""
    amplitudes, chances = level.ladder()
    rms = math.sqrt(chances @ amplitudes**2)

    def draw(rng: np.random.Generator, count: int) -> Array:
        return amplitudes[choose(rng, chances, count)] / rms * rng.standard_normal(count)

    return Term("form", share * PEAK_TO_RMS * rms, 3 * float(chances @ (amplitudes / rms) ** 4) - 3, draw)


def optional_terms(characteristic: Characteristic, conditions: Conditions, size: float, arm: float) -> list[Term]:
    """What drift, gradients and long styli add, each at its worst: between the two ends of the run and of the length.

    `size` is the part's, and `arm` an angle's.
    """
    kind = characteristic.type
    if characteristic.quantity == "angle":
        length, factor = arm, 2**0.5 / arm
    elif kind in ZONE_TYPES or kind in ("point-profile", "coordinate"):
        length, factor = size, 2.0 if kind in _DOUBLED else 1.0
    else:
        length, factor = abs(characteristic.value or characteristic.nominal or 0.0), 1.0
    spreads = {
        "drift": lambda: conditions.drift,
        "gradient": lambda: gradient.across(conditions, length),
        "stylus": lambda: long_stylus_uncertainty(conditions),
    }
    return [Term.of(name, "normal", factor * u()) for name, u in spreads.items() if conditions.counts(name)]
