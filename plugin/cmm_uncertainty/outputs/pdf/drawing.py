"""The part with its balloons, as lines and circles. It needs no OpenGL."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from reportlab.platypus import Flowable, KeepTogether

from cmm_formats.results import CharacteristicResult, Result
from cmm_formats.sheets.figures import gravity
from cmm_formats.sheets.record import is_sketched
from cmm_formats.sheets.series import part_names

from ...geometry.pose import Array
from .. import wording
from ..overlay.camera import first_view
from ..overlay.labels import Box, Label, spread
from ..overlay.pieces import Piece
from ..overlay.scene import Scene, build_scene, gravest_part
from ..overlay.underlay import underlay
from ..palette import BY_DECISION, EDGE, INK, MUTED, WASHES
from .typesetting import SHADE, SMALL, Text, Typesetter

# In points: the picture's height for a part that is wide and for one that is tall, and a balloon's.
_LOW, _HIGH, _BALLOON = 330, 470, 15.0
_MOST_TRIANGLES, _MOST_FEATURES, _MOST_IN_A_ROW = 6000, 80, 8

#: The balloons of one feature: each number with its gravest value.
Balloons = dict[str, CharacteristicResult]


def drawing(result: Result, setter: Typesetter) -> Iterator[Any]:
    if is_sketched(result):
        yield setter.key("There is no picture of the part: the machine's file does not say where all its features lie.")
        return
    index = gravest_part(result)
    scene = build_scene(result, index, underlay(result, _MOST_TRIANGLES), most_points=2000)
    values, numbers, labelled = result.parts[index].characteristics, wording.numbers_of(result)[index], []
    for label in scene.labels:
        listed = [each for each in label.values if each in numbers]
        gravest = {numbers[each]: values[each] for each in sorted(listed, key=lambda each: -gravity(values[each]))}
        if listed:
            labelled.append((label, {numbers[each]: gravest[numbers[each]] for each in sorted(listed)}))
    if not labelled:
        yield setter.key("There is no picture of the part: the machine's file gives no geometry for its values.")
        return
    picture = _Picture(scene, labelled[:_MOST_FEATURES], setter)
    missing = [number for number in dict.fromkeys(numbers.values()) if number not in picture.numbers]
    said = [
        f"Part {part_names(result)[index]}, whose results are the gravest." * bool(result.parts[1:]),
        "The measured features, seen from above and to one side. It is only a guide to the table.",
        "The lengths of features are arbitrary." * (result.inspection is None),
        "A heavy red balloon is a value that fails, a dashed amber one is in doubt, and a thin one is any other.",
        f"Not shown, for want of a place or of room: {wording.shortened(', '.join(missing), 400)}." * bool(missing),
    ]
    yield KeepTogether([setter.heading("Where the values lie"), picture, setter.key(" ".join(filter(None, said)))])


class _Picture(Flowable):
    def __init__(self, scene: Scene, labelled: list[tuple[Label, Balloons]], setter: Typesetter) -> None:
        super().__init__()
        self.width, self.height, self._setter = setter.width, _HIGH, setter
        self._pieces = [piece for piece in scene.pieces if piece.layer in ("cad", "features")] or list(scene.pieces)
        self._camera = first_view(scene, self._pieces, 0.0, self.width / self.height)
        across, up = np.ptp(self._flat(np.vstack([piece.base for piece in self._pieces])), axis=0)
        self.height = _LOW if across > 1.1 * up or len(labelled) < 5 else _HIGH
        self._camera = first_view(scene, self._pieces, 0.0, self.width / self.height)
        rows = [(label, dict(list(balloons.items())[:_MOST_IN_A_ROW])) for label, balloons in labelled]
        anchors = [(x, y) for x, y in self._flat(np.array([label.anchor for label, _ in rows])).tolist()]
        sizes = [(sum(map(self._width_of, balloons)), _BALLOON) for _, balloons in rows]
        outlines = [self._flat(label.body) for label, _ in rows if label.body is not None]
        boxes = spread(anchors, sizes, Box(0, 0, self.width, self.height), _BALLOON, outlines)
        self._placed = [(at, box, row[1]) for at, box, row in zip(anchors, boxes, rows, strict=True) if box]
        self._tones = {label.feature: min(balloons.values(), key=gravity).decision for label, balloons in labelled}
        #: The numbers that found room.
        self.numbers = {number for _, _, balloons in self._placed for number in balloons}

    def _flat(self, places: Array) -> Array:
        """In points, from the bottom left corner."""
        return self._camera.project(places, round(self.width), round(self.height)) * [1, -1] + [0, self.height]

    def _width_of(self, number: str) -> float:
        return max(_BALLOON, self._setter.measure(wording.shortened(number, 12), SMALL, True) + 6)

    def draw(self) -> None:
        canvas = self.canv
        canvas.setLineJoin(1)
        for piece in sorted(self._pieces, key=lambda piece: (-piece.corners, piece.layer != "cad")):
            self._piece(piece)
        canvas.setStrokeColor(MUTED)
        canvas.setFillColor(INK)
        canvas.setLineWidth(0.4)
        for (x, y), box, _ in self._placed:
            ends = np.array([box.left + _BALLOON / 2, box.right - _BALLOON / 2])
            canvas.line(x, y, ends[np.abs(ends - x).argmin()], (box.top + box.bottom) / 2)
            canvas.circle(x, y, 1.2, stroke=0, fill=1)
        for _, box, balloons in self._placed:
            left = box.left
            for number, c in balloons.items():
                self._balloon(left, box.top, number, c)
                left += self._width_of(number)

    def _piece(self, piece: Piece) -> None:
        canvas, cells = self.canv, self._flat(piece.base)[piece.cells]
        decision = self._tones.get(piece.feature)
        canvas.setStrokeColor(EDGE if decision is None else BY_DECISION[decision])
        canvas.setLineWidth(0.4 if decision is None else 0.7 if decision == "pass" else 1.3)
        if piece.corners == 2:
            canvas.lines(cells.reshape(-1, 4).round(2).tolist())
        elif piece.corners == 1:
            for x, y in cells[:, 0].tolist():
                canvas.circle(x, y, 1)
        else:
            # Wound one way, the triangles fill as one shape, with no seams.
            (a, b), path = (cells[:, 1:] - cells[:, :1]).transpose(1, 2, 0), canvas.beginPath()
            for first, *others in np.where((a[0] * b[1] < a[1] * b[0])[:, None, None], cells[:, ::-1], cells).tolist():
                path.moveTo(*first)
                for corner in others:
                    path.lineTo(*corner)
                path.close()
            canvas.setFillColor(SHADE)
            canvas.drawPath(path, stroke=0, fill=1, fillMode=1)

    def _balloon(self, left: float, bottom: float, number: str, c: CharacteristicResult) -> None:
        canvas, width, fails = self.canv, self._width_of(number), c.decision == "fail"
        doubt = wording.standing(c) not in ("pass", "fail", "")
        canvas.setFillColor(WASHES["fail"] if fails else WASHES["inconclusive"] if doubt else "#ffffff")
        canvas.setStrokeColor(BY_DECISION["fail"] if fails else INK)
        canvas.setLineWidth(1.5 if fails else 0.8 if doubt else 0.5)
        canvas.setDash([2, 1.3] if doubt else [])
        canvas.roundRect(left + 0.5, bottom + 0.5, width - 1, _BALLOON - 1, _BALLOON / 2 - 0.5, fill=1)
        text = Text(wording.shortened(number, 12), fails or doubt)
        self._setter.draw(canvas, left + width / 2, bottom + _BALLOON / 2 - 0.36 * SMALL, text, 0.5)
