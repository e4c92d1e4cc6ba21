"""A drawing with its probing plan, and the errors that a simulation of it includes."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace

from cmm_formats.inspection import FORM_TYPES, Characteristic

from .features import DesignedFeature


@dataclass(frozen=True)
class Process:
    """How well a part is made, in mm. Each feature draws from a range, evenly in the logarithm."""

    #: Peak to valley: from ground to milled.
    form: tuple[float, float] = (0.001, 0.025)
    #: Standard deviations: of a diameter, of a location along each axis, and of the tilt over a feature's extent.
    size: tuple[float, float] = (0.002, 0.008)
    location: tuple[float, float] = (0.002, 0.020)
    tilt: tuple[float, float] = (0.001, 0.012)


@dataclass(frozen=True)
class Errors:
    """Which errors are simulated."""

    #: The part's own errors of size, location and tilt. They move the truth, and are no error of measurement.
    manufacture: bool = True
    form: bool = True
    repeatability: bool = True
    probe: bool = True
    machine: bool = True
    thermal: bool = True

    @classmethod
    def only(cls, *names: str) -> Errors:
        """These errors and no others. With no names, a perfect part on a perfect machine."""
        return cls(**{entry.name: False for entry in fields(cls)} | dict.fromkeys(names, True))


@dataclass(frozen=True, eq=False)
class Design:
    """Features and characteristics. The first three datums, by their labels, make the coordinate system."""

    features: Sequence[DesignedFeature]
    characteristics: Sequence[Characteristic] = ()
    title: str = "Simulated part"
    process: Process = Process()

    def __post_init__(self) -> None:
        names = [feature.name for feature in self.features]
        labels = [feature.datum for feature in self.features if feature.datum]
        for group in (names, labels, [callout.id for callout in self.characteristics]):
            if repeated := sorted({name for name in group if group.count(name) > 1}):
                raise ValueError(f"used more than once: {', '.join(repeated)}")
        for callout in self.characteristics:
            unknown = [name for name in callout.features if name not in names]
            unknown += [f"datum {datum.label}" for datum in callout.frame.datums if datum.label not in labels]
            if unknown:
                raise ValueError(f"{callout.name}: the design has no {', '.join(unknown)}")
            if callout.modifier and self.size_of(callout) is None:
                raise ValueError(f"{callout.name}: a tolerance at MMC needs a diameter on the same feature")

    @property
    def datums(self) -> dict[str, str]:
        """The name of each label's feature, in the order of the labels."""
        return dict(sorted((feature.datum, feature.name) for feature in self.features if feature.datum))

    def size_of(self, callout: Characteristic) -> Characteristic | None:
        """The diameter from which a characteristic takes its bonus."""
        sizes = (other for other in self.characteristics if other.type.endswith("diameter"))
        return next((size for size in sizes if size.features == callout.features), None)

    def narrowed_to(self, ids: Collection[str]) -> Design:
        """These characteristics with their features and datums, and the form of each feature that stays."""
        wanted = [callout for callout in self.characteristics if callout.id in ids]
        wanted += [size for callout in wanted if callout.modifier and (size := self.size_of(callout))]
        names = {name for callout in wanted for name in callout.features}
        labels = {*list(self.datums)[:3], *(datum.label for callout in wanted for datum in callout.frame.datums)}
        names |= {self.datums[label] for label in labels}
        return replace(
            self,
            features=[feature for feature in self.features if feature.name in names],
            characteristics=[
                callout
                for callout in self.characteristics
                if callout in wanted or (callout.type in FORM_TYPES and callout.features[0] in names)
            ],
        )
