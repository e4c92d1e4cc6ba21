"""Manufacture: a designed feature gets errors of size, location and tilt, and a surface."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from .design import Errors, Process
from .features import DesignedFeature
from .figures import Array, Figure, free_motions, linearised, stepped
from .sites import Places, edge_places, surface, whole_places
from .surfaces import Relief, draw_relief

# A form error is scaled on a thinner lattice than the one that gives its true value.
_SCALING_DENSITY = 0.15


@dataclass(frozen=True, eq=False)
class MadeFeature:
    """A real surface at 20 °C, in the design's coordinates."""

    design: DesignedFeature
    figure: Figure
    relief: Relief | None = None
    #: What turns the relief into mm out of the material.
    amplitude: float = 0.0

    def at(self, places: Places) -> tuple[Array, Array]:
        """Surface points (n, 3), and the figure's normals out of the material."""
        points, normals = surface(self.design, self.figure, places)
        if self.relief is not None:
            points = points + self.amplitude * self.relief(*places)[:, None] * normals
        return points, normals


def make_feature(feature: DesignedFeature, process: Process, errors: Errors, rng: Generator) -> MadeFeature:
    """Make one feature. Switching one error off leaves the draws of the others as they were."""
    size_spread, location_spread, tilt_spread, form = (
        low * (high / low) ** rng.random() if low else high * rng.random()
        for low, high in (process.size, process.location, process.tilt, process.form)
    )
    free, flaws, nominal = free_motions(feature.kind).sum(axis=1), feature.flaws, feature.figure
    extent = max(feature.length, feature.width, 2 * sum(nominal.sizes) if feature.kind == "slot" else 1.0)
    twist = rng.normal(size=6) * np.repeat([location_spread, tilt_spread / extent], 3) * free * errors.manufacture
    if flaws.shift is not None:
        twist[:3] = flaws.shift
    if flaws.tilt is not None:
        twist[3:] = flaws.tilt
    changes = rng.normal(size=2) * size_spread / 2 * errors.manufacture
    if flaws.size is not None:
        changes[0] = flaws.size / 2
    if feature.kind == "cone":
        changes[1] /= feature.length
    sizes = tuple(float(size + change) for size, change in zip(nominal.sizes, changes, strict=False))
    figure = replace(nominal.moved(twist), sizes=sizes)

    form = form * errors.form if flaws.form is None else flaws.form
    if form == 0 or feature.kind == "point":
        return MadeFeature(feature, figure)
    return with_form(feature, figure, draw_relief(feature.kind, rng), form)


def with_form(feature: DesignedFeature, figure: Figure, relief: Relief, form: float) -> MadeFeature:
    """The surface whose least-squares figure is `figure`, and whose range about it is `form`."""
    whole, motions = whole_places(feature, _SCALING_DENSITY), free_motions(feature.kind)
    u, v = np.hstack([whole, edge_places(feature, _SCALING_DENSITY)])
    slopes = linearised(figure, surface(feature, figure, (u, v))[0], motions)[1]
    heights, inner = relief(u, v), len(whole[0])
    fitted = np.linalg.lstsq(slopes[:inner], heights[:inner])[0].astype(float)
    amplitude = form / float(np.ptp(heights - slopes @ fitted))
    return MadeFeature(feature, stepped(figure, motions, feature.side * amplitude * fitted), relief, amplitude)
