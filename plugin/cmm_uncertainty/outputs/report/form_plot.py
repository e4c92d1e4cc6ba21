"""The form plot of a probed circle or plane: its points' deviations, on the band of the surface between them."""

from __future__ import annotations

import math

import numpy as np

from cmm_formats.inspection import LengthUnit
from cmm_formats.results import FeatureResult, Outline
from cmm_formats.sheets.figures import two_digits
from cmm_formats.sheets.units import MM_PER

from ...geometry.pose import Array
from ..charts import Caption, Dot
from ..overlay.magnification import round_number
from ..palette import EDGE, INK, MUTED
from .markup import Content, Html, svg, tag

BAND = "#bcd9f0"
_ROUND, _SIDE = 260, (300, 170)
# In pixels: the radius of the fitted circle, and how far the greatest deviation is drawn from it.
_RADIUS, _SWING = 80, 42
_MOST_DOTS, _SLICES = 400, 24


def form_plot(feature: FeatureResult, coverage: str, unit: LengthUnit) -> Html | None:
    outline = feature.outline
    if outline is None or feature.basis != "points" or feature.type not in ("circle", "plane") or not feature.values:
        return None
    reach = np.abs(np.r_[outline.deviations, [] if outline.band is None else outline.band.reach.ravel()]).max()
    if reach < 1e-9:
        return None
    centre, step = np.array(feature.values[:3]), round_number(reach / MM_PER[unit], (1, 2, 5)) * MM_PER[unit]
    if feature.type == "circle":
        plots, how = [_polar(outline, centre, reach, step)], "The dashed circles lie"
    else:
        plots = [_side_view(outline, centre, axis, reach, step, unit) for axis in (0, 1)]
        how = "The plane is seen from two sides, with its material beneath. The dashed lines lie"
    said = [
        f"Dots: the probed points, which span {_small(float(np.ptp(outline.deviations)), unit)}.",
        f"{how} {_small(step, unit, exact=True)} to each side of the least-squares {feature.type}.",
        "No band is drawn for the surface between them."
        if outline.band is None
        else f"Blue band: where the unprobed surface may lie, at each place with {coverage} probability.",
    ]
    title = tag("h4", f"Form of {feature.name}")
    return tag(f"div.form.{feature.type}", title, tag("div.plots", plots), tag("small", " ".join(said)))


def _small(length: float, unit: LengthUnit, exact: bool = False) -> str:
    figure, name = (length / MM_PER[unit] * 1e6, "µin") if unit == "inch" else (length * 1e3, "µm")
    return f"{f'{figure:.6g}' if exact else two_digits(figure)} {name}"


def _shown(outline: Outline) -> Array:
    """The indices of the points that are drawn, the highest and lowest among them."""
    some = np.arange(0, len(outline.points), math.ceil(len(outline.points) / _MOST_DOTS))
    return np.union1d(some, [outline.deviations.argmin(), outline.deviations.argmax()])


def _area(edge: Array) -> Html:
    return tag("polygon", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in edge), fill=BAND, class_="band")


def _dots(places: Array) -> list[Dot]:
    return [Dot(x, y, 2.2 if len(places) < 100 else 1.2, INK) for x, y in places.tolist()]


def _polar(outline: Outline, centre: Array, reach: float, step: float) -> Html:
    """Seen against the circle's normal. Further from the middle is a larger radius, for a hole as for a shaft."""
    outward = np.sign(((outline.points - centre) * outline.normals).sum())
    start = 0.0 if outline.sweep is None else sum(outline.sweep) / 2 - math.pi

    def angles(places: Array) -> Array:
        x, y = outline.axes[:2] @ (places - centre).T
        return (np.arctan2(y, x) - start) % math.tau + start

    def drawn(angle: Array, deviation: Array) -> Array:
        radius = _RADIUS + outward * deviation / reach * _SWING
        return _ROUND / 2 + radius[:, None] * np.column_stack([np.cos(angle), -np.sin(angle)])

    behind: list[Content] = []
    if outline.band is not None:
        order = np.argsort(round_it := angles(outline.band.places))
        order = np.r_[order, order[:1]] if outline.sweep is None else order
        low, high = (drawn(round_it[order], each) for each in outline.band.reach[order].T)
        behind.append(_area(np.vstack([low, high[::-1]])))
    for side in (-1, 0, 1):
        ring = {"cx": _ROUND / 2, "cy": _ROUND / 2, "r": round(_RADIUS + side * step / reach * _SWING, 1)}
        behind.append(tag("circle", **ring, fill="none", stroke=EDGE, stroke_dasharray="3 3" if side else None))
    shown = _shown(outline)
    return svg(_dots(drawn(angles(outline.points[shown]), outline.deviations[shown])), _ROUND, _ROUND, behind)


def _side_view(outline: Outline, centre: Array, axis: int, reach: float, step: float, unit: LengthUnit) -> Html:
    """The band holds all that lies behind one another."""
    (width, height), shown = _SIDE, _shown(outline)
    along = (outline.points[shown] - centre) @ outline.axes[axis]
    grid = along if outline.band is None else (outline.band.places - centre) @ outline.axes[axis]
    first, span = min(along.min(), grid.min()), float(np.ptp(np.r_[along, grid])) or 1.0

    def drawn(place: Array, deviation: Array) -> Array:
        return np.column_stack([6 + (place - first) / span * (width - 12), 76 - deviation / reach * 70])

    behind: list[Content] = []
    if outline.band is not None:
        places, ends = np.linspace(grid.min(), grid.max(), _SLICES), outline.band.reach
        apart = np.abs(grid - places[:, None])
        # The slices overlap, so that each holds a whole row of the grid.
        near = apart <= apart.min(axis=1, keepdims=True) + span / _SLICES
        low, high = np.where(near, ends[:, 0], np.inf).min(axis=1), np.where(near, ends[:, 1], -np.inf).max(axis=1)
        behind.append(_area(np.vstack([drawn(places, low), drawn(places, high)[::-1]])))
    for side in (-1, 0, 1):
        y = f"{76 - side * step / reach * 70:.1f}"
        behind.append(tag("line", x1=0, x2=width, y1=y, y2=y, stroke=EDGE, stroke_dasharray="3 3" if side else None))
    length = f"{span / MM_PER[unit]:.3g} {'in' if unit == 'inch' else 'mm'}"
    caption = Caption(width / 2, height - 6, f"{length} {('along', 'across')[axis]} the plane", MUTED)
    return svg([*_dots(drawn(along, outline.deviations[shown])), caption], width, height, behind)
