"""The result as one picture for a document: the overlay, and beside it what needs attention."""

from __future__ import annotations

import io

import numpy as np
from PIL import Image

from cmm_formats.results import Result
from cmm_formats.sheets import record
from cmm_formats.sheets.series import part_names, series_of

from .. import palette, wording
from ..registry import NotWritten, Style
from . import magnification, worker
from .camera import first_view
from .labels import Box
from .painter import Painter, paint_list
from .scene import Scene, build_scene, gravest_part
from .underlay import underlay

# It is drawn at twice its size in points, and reduced, which smooths the edges.
_POINTS, _SCALE, _PIXELS = (1600, 1000), 2, (2000, 1250)
_MARGIN, _LIST_WIDTH, _FOOT = 28, 440, 92
_PATIENCE_S = 300


def png(result: Result, style: Style) -> bytes:
    """With many parts, the overlay is the gravest part's. With no features, the list takes the whole picture."""
    wanted = magnification.checked(style.magnification)
    index, (width, height) = gravest_part(result), _POINTS
    scene = build_scene(result, index, underlay(result))
    scene = scene.focused() if scene.is_crowded else scene
    painter = Painter(Image.new("RGB", (width * _SCALE, height * _SCALE), "white"), _SCALE)
    top, listed = _heading(painter, result), series_of(result)
    if not scene.pieces and not listed:
        raise NotWritten(
            f"No PNG was written: {result.input.name or 'the result'} holds no values or features to draw."
        )
    body = Box(_MARGIN, top, width - _MARGIN, height - _FOOT)
    if scene.pieces:
        view = body._replace(right=body.right - _LIST_WIDTH - 24) if listed else body
        _overlay(painter, view, result, index, scene, wanted or scene.magnification, style.colour)
        body = body._replace(left=body.right - _LIST_WIDTH)
    else:
        painter.legend(_MARGIN, height - 46, "decision", result.rule)
        body = body._replace(bottom=height - 56)
    if listed:
        paint_list(painter, body, result, listed, 1 if scene.pieces else 3)
        key = f"Bar: the {record.coverage_text(result)} interval. Dot: the reported value. "
        if result.parts[1:]:
            key += "Parts run from left to right, between the limits."
        else:
            key += "Pale blue: the reported values that would pass."
        painter.paragraph(body.right - _LIST_WIDTH, body.bottom + 10, key, _LIST_WIDTH, 12)
    content = io.BytesIO()
    painter.image.resize(_PIXELS, Image.Resampling.LANCZOS).save(content, "PNG", dpi=(200, 200))
    return content.getvalue()


def _heading(painter: Painter, result: Result) -> int:
    """Returns the y beneath it."""
    right, y = _POINTS[0] - _MARGIN, 88
    used = painter.text(right, 24, wording.decisions_line(result), 18, bold=True, right=True)
    painter.text(_MARGIN, 18, painter.fitted(record.title_of(result), right - used - 80, 26, True), 26, bold=True)
    used = painter.text(right, 54, wording.basis_line(result), 13, palette.MUTED, right=True)
    source = f"{result.input.name or 'result'} · cmm-uncertainty {result.version}"
    painter.text(_MARGIN, 54, painter.fitted(source, right - used - 80, 13), 13, palette.MUTED)
    painter.box(Box(_MARGIN, 78, right, 80), palette.INK)
    for caution in wording.banners(result):
        painter.box(Box(_MARGIN, y, right, y + 28), "#fff4d6", "#e0b341")
        painter.text(_MARGIN + 10, y + 6, painter.fitted(caution, right - 60, 13), 13)
        y += 36
    return y


def _overlay(painter: Painter, view: Box, result: Result, index: int, scene: Scene, factor: float, colour: str) -> None:
    width, height = round(view.right - view.left), round(view.bottom - view.top)
    pieces = scene.shown(factor, scene.first_layers)
    camera = first_view(scene, pieces, factor, width / height)
    arguments = pieces, factor, colour, camera, (width * _SCALE, height * _SCALE), _SCALE
    try:
        pixels = worker.isolated(f"{__package__}.blocks", "rendered", *arguments, timeout=_PATIENCE_S)
        if pieces and not np.ptp(pixels, axis=(0, 1)).any():
            raise worker.NoOpenGL("OpenGL drew a blank picture")
    except worker.NoOpenGL as reason:
        raise NotWritten(f"No PNG was written: {reason}. {worker.REMEDY}") from None
    painter.image.paste(Image.fromarray(pixels), (round(view.left) * _SCALE, round(view.top) * _SCALE))
    frame = view
    if result.parts[1:]:
        name = wording.shortened(part_names(result)[index], 70)
        painter.text(view.left, view.top + 2, f"Part {name}, the gravest of {len(result.parts)}", 13, palette.MUTED)
        frame = view._replace(top=view.top + 22)
    boxes = painter.labels(scene.labels, camera, view, frame, colour)
    missing = sum(not label.bare for label in scene.labels) - len(boxes)
    said = scene.caption(factor, scene.first_layers)
    if any(piece.layer == "zones" for piece in pieces):
        said.insert(1, "Heavy outlines: zones of the values that did not pass.")
    said += [f"No room for {missing} of the labels."] if missing else []
    x, y = view.left, view.bottom + 8
    x += 28 + painter.text(x, y, f"Uncertainties, deviations and zones {magnification.times(factor)}", 13, bold=True)
    painter.legend(x, y, colour, result.rule)
    painter.paragraph(view.left, y + 24, " ".join(said), width, 12)
