"""Text, labels, charts and the list of values, on a bitmap. VTK would read `$` and `|` in a name as markup."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from cmm_formats.results import CharacteristicResult, Result
from cmm_formats.sheets import figures
from cmm_formats.sheets.figures import one_line
from cmm_formats.sheets.series import Series

from ...geometry.pose import Array
from .. import charts, wording
from ..charts import Bar, Dot, Mark
from ..fonts import cut_to_fit, main_font, runs
from ..palette import BY_DECISION, INK, MUTED, TOLERANCE, legend
from .camera import Camera
from .labels import MOST_LABELS, Box, Label, spread

_LABEL_SIZE, _LABEL_LINE = 13, 17
_GUTTER, _SMALL = 36, 11.5


@cache
def _font(path: Path, size: float) -> ImageFont.FreeTypeFont:
    # Pillow 10.1 takes no Path.
    return ImageFont.truetype(str(path), size)


@dataclass(frozen=True)
class Painter:
    """Coordinates are in points of `scale` pixels."""

    image: Image.Image
    scale: int = 1

    @property
    def _draw(self) -> ImageDraw.ImageDraw:
        return ImageDraw.Draw(self.image)

    def width(self, text: str, size: float, bold: bool = False) -> float:
        return sum(font.getlength(run) for font, run in self._runs(text, size, bold)) / self.scale

    def _runs(self, text: str, size: float, bold: bool) -> list[tuple[ImageFont.FreeTypeFont, str]]:
        return [(_font(path or main_font(), size * self.scale), run) for path, run in runs(one_line(text), bold)]

    def fitted(self, text: str, width: float, size: float, bold: bool = False) -> str:
        return cut_to_fit(text, width, lambda shorter: self.width(shorter, size, bold))

    def text(
        self, x: float, y: float, text: str, size: float, colour: str = INK, bold: bool = False, right: bool = False
    ) -> float:
        """One line, hanging from y. Returns its width."""
        width = self.width(text, size, bold)
        left = (x - width * right) * self.scale
        base = y * self.scale + _font(main_font(), size * self.scale).getmetrics()[0]
        for font, run in self._runs(text, size, bold):
            self._draw.text((left, base), run, fill=colour, font=font, anchor="ls")
            left += font.getlength(run)
        return width

    def wrapped(self, text: str, width: float, size: float, bold: bool = False) -> list[str]:
        lines: list[str] = []
        for word in one_line(text).split():
            if lines and self.width(f"{lines[-1]} {word}", size, bold) <= width:
                lines[-1] += f" {word}"
            else:
                lines.append(self.fitted(word, width, size, bold))
        return lines

    def paragraph(
        self, x: float, y: float, text: str, width: float, size: float, colour: str = MUTED, bold: bool = False
    ) -> float:
        """Returns the y beneath it."""
        for line in self.wrapped(text, width, size, bold):
            self.text(x, y, line, size, colour, bold)
            y += 1.35 * size
        return y

    def box(self, box: Box, fill: str, outline: str | None = None) -> None:
        left, top, right, bottom = (round(edge * self.scale) for edge in box)
        self._draw.rectangle((left, top, max(right - 1, left), max(bottom - 1, top)), fill, outline, self.scale)

    def dot(self, x: float, y: float, radius: float, fill: str) -> None:
        self._draw.ellipse([edge * self.scale for edge in (x - radius, y - radius, x + radius, y + radius)], fill)

    def chart(self, x: float, y: float, marks: Iterable[Mark]) -> None:
        for mark in marks:
            if isinstance(mark, Bar):
                self.box(Box(x + mark.x, y + mark.y, x + mark.x + mark.width, y + mark.y + mark.height), mark.colour)
            elif isinstance(mark, Dot):
                self.dot(x + mark.x, y + mark.y, mark.radius, mark.colour)

    def legend(self, x: float, y: float, colour: str, rule: str) -> None:
        if colour == "ratio":
            x += 10 + self.text(x, y, "U over tolerance:", 13)
        for shade, words in legend(colour, rule):
            self.box(Box(x, y + 1, x + 14, y + 15), shade)
            x += 36 + self.text(x + 20, y, words, 13)

    def labels(self, labels: Sequence[Label], camera: Camera, view: Box, frame: Box, colour: str) -> dict[Label, Box]:
        """Draw the labels that find room in `frame`, for a camera whose picture fills `view`. Returns their boxes."""

        def project(places: Array) -> Array:
            return camera.project(places, round(view.right - view.left), round(view.bottom - view.top)) + view[:2]

        pixels = project(np.array([label.anchor for label in labels]).reshape(-1, 3))
        seen = [(label, (x, y)) for label, (x, y) in zip(labels, pixels.tolist(), strict=True) if frame.holds(x, y)]
        letters = [(label, at) for label, at in seen if label.bare]
        boxed = [(label, at) for label, at in seen if not label.bare][:MOST_LABELS]
        for label, (x, y) in letters:
            self.text(x - 4, y - 9, label.lines[0], _LABEL_SIZE)
        sizes = [self._size(label) for label, _ in boxed]
        outlines = [project(label.body) for label, _ in boxed if label.body is not None]
        boxes = spread([at for _, at in boxed], sizes, frame, _LABEL_LINE, outlines)
        placed = [(label, at, box) for (label, at), box in zip(boxed, boxes, strict=True) if box is not None]
        for _, (x, y), box in placed:
            self._draw.line([each * self.scale for each in (x, y, *box.nearest(x, y))], MUTED, self.scale)
            self.dot(x, y, 2.5, MUTED)
            self.dot(x, y, 1.5, "white")
        for label, _, box in placed:
            self.box(box, "white", label.tone.by(colour))
            self.box(box._replace(right=box.left + 5), label.tone.by(colour))
            for index, line in enumerate(label.lines):
                self.text(box.left + 11, box.top + 3 + index * _LABEL_LINE, line, _LABEL_SIZE, bold=not index)
        return {label: box for label, _, box in placed}

    def _size(self, label: Label) -> tuple[float, float]:
        widths = [self.width(line, _LABEL_SIZE, not index) for index, line in enumerate(label.lines)]
        return max(widths) + 18, len(widths) * _LABEL_LINE + 5


def paint_list(painter: Painter, area: Box, result: Result, listed: Sequence[Series], columns: int = 1) -> None:
    """As many as fit, the gravest first, and the count of the others."""
    waiting = sorted(listed, key=lambda series: wording.by_urgency(wording.worst(series).value))
    width = (area.right - area.left - _GUTTER * (columns - 1)) / columns
    # Reasons take room. In a long list, a plain failure does without.
    crowded = sum(wording.needs_attention(wording.worst(each).value) for each in waiting) * 80 > columns * (
        area.bottom - area.top
    )
    for column in range(columns):
        x, y = area.left + column * (width + _GUTTER), area.top
        while waiting:
            c, alone = wording.worst(waiting[0]).value, len(waiting[0].entries) == 1
            plain = c.decision == "fail" and not {"cmm-passed", "not-reproduced"} & set(c.flags)
            reasons = wording.reasons(c) if alone and not (crowded and plain) else []
            why = " ".join(reasons[:1] if crowded and "not-reproduced" not in c.flags else reasons)
            why = f"{why} {figures.allowance_text(c, result.coverage)}" if why else ""
            height = (44 if alone else 58) + 1.35 * _SMALL * len(painter.wrapped(why, width - 26, _SMALL))
            if y + height > area.bottom - 18:
                break
            painter.box(Box(x, y, x + width, y + 1), TOLERANCE)
            _badge(painter, x, y + 7, c)
            if alone:
                _one_value(painter, Box(x + 26, y + 6, x + width, y + height), waiting[0], why)
            else:
                _across_parts(painter, Box(x + 26, y + 6, x + width, y + height), waiting[0], len(result.parts))
            y += height
            waiting.pop(0)
    if waiting:
        urgent = sum(wording.needs_attention(wording.worst(series).value) for series in waiting)
        rest = f"{len(waiting)} more; {urgent or 'none'} of them {'needs' if urgent < 2 else 'need'} attention."
        painter.text(area.right, area.bottom - 14, rest, 12, INK if urgent else MUTED, bool(urgent), right=True)


def _badge(painter: Painter, x: float, y: float, c: CharacteristicResult) -> None:
    painter.box(Box(x, y, x + 19, y + 19), BY_DECISION[c.decision])
    sign, ink = wording.symbol(c), "white" if c.decision in ("pass", "fail") else INK
    painter.text(x + 9.5 - painter.width(sign, 12, True) / 2, y + 2, sign, 12, ink, True)


def _one_value(painter: Painter, box: Box, series: Series, why: str) -> None:
    c, width = series.first, box.right - box.left
    used = painter.text(box.right, box.top, figures.statement(c), 13, right=True)
    painter.text(box.left, box.top, painter.fitted(wording.ballooned(c), width - used - 12, 13, True), 13, bold=True)
    about = " · ".join(filter(None, [figures.limits_text(c), series.features or c.type]))
    painter.text(box.left, box.top + 19, painter.fitted(about, width - 175, _SMALL), _SMALL, MUTED)
    painter.chart(box.right - 165, box.top + 19, charts.strip(c, 165, 14))
    painter.paragraph(box.left, box.top + 36, why, width, _SMALL, INK)


def _across_parts(painter: Painter, box: Box, series: Series, parts: int) -> None:
    c, room = series.first, (box.right - box.left) * 0.52
    limits = figures.limits_text(c) if len({each.limits for each in series.values}) == 1 else ""
    spread = f"up to {figures.uncertainty_text(series.widest)}{figures.unit_of(c)}" if series.largest_u else ""
    painter.text(box.left, box.top, painter.fitted(wording.ballooned(c), room, 13, True), 13, bold=True)
    lines = [
        figures.tally(series.values) or "no decision",
        " · ".join(filter(None, [spread, series.features or limits])),
    ]
    for index, line in enumerate(lines):
        painter.text(box.left, box.top + 18 + 15 * index, painter.fitted(line, room, _SMALL), _SMALL, MUTED)
    painter.chart(box.left + room + 6, box.top, charts.across(series, parts, box.right - box.left - room - 6, 48))
