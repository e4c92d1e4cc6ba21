"""Text, labels and charts on a bitmap. VTK would read `$` and `|` in a name as markup, so it draws no names."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from cmm_formats.sheets.figures import one_line

from ...geometry.pose import Array
from ..charts import Bar, Dot, Mark
from ..fonts import cut_to_fit, main_font, runs
from ..palette import INK, MUTED, legend
from .camera import Camera
from .labels import MOST_LABELS, Box, Label, spread

_LABEL_SIZE, _LABEL_LINE = 13, 17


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
