"""Pieces as PyVista meshes, and as pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyvista as pv
from numpy.typing import NDArray

from ..palette import rgb
from .camera import Camera
from .pieces import Piece, alike, merged


def polydata(pieces: Sequence[Piece], magnification: float, colour: str) -> pv.PolyData:
    """One mesh, with each point's offset at true scale and its colour, and each cell's feature and value."""
    # VTK numbers the dots first, then the lines, then the faces.
    pieces = sorted(pieces, key=lambda piece: piece.corners)
    mesh, start = pv.PolyData(), 0
    mesh.points = np.vstack([piece.at(magnification) for piece in pieces])
    for corners, name in enumerate(("verts", "lines", "faces"), 1):
        if kind := [piece for piece in pieces if piece.corners == corners]:
            whole = merged(kind)
            setattr(mesh, name, np.insert(whole.cells.astype(np.int64) + start, 0, corners, axis=1).ravel())
            start += len(whole.base)
    points, cells = [len(piece.base) for piece in pieces], [len(piece.cells) for piece in pieces]
    shades = np.array([(*rgb(piece.tone.by(colour)), round(255 * piece.opacity)) for piece in pieces], np.uint8)
    mesh.point_data["offset_mm"] = np.vstack([piece.offset for piece in pieces])
    mesh.point_data["colour"] = np.repeat(shades, points, axis=0)
    mesh.point_data.active_scalars_name = "colour"
    mesh.cell_data.set_array(np.repeat([piece.feature for piece in pieces], cells), "feature")
    mesh.cell_data.set_array(np.repeat([piece.value for piece in pieces], cells), "characteristic")
    return mesh


def new_plotter(width: int, height: int, off_screen: bool) -> pv.Plotter:
    plotter = pv.Plotter(off_screen=off_screen, window_size=[width, height], theme=pv.themes.DocumentTheme())
    plotter.renderer.set_background("white")
    plotter.renderer.enable_parallel_projection()
    return plotter


def add_pieces(
    plotter: pv.Plotter, pieces: Sequence[Piece], magnification: float, colour: str, scale: float = 1.0
) -> list[pv.Actor]:
    """`scale` is the number of pixels that stand for one."""
    actors = []
    for group in alike(pieces, colour):
        first = group[0]
        actors.append(
            plotter.add_mesh(
                polydata([merged(group)], magnification, colour),
                color=first.tone.by(colour),
                opacity=first.opacity,
                line_width=first.line_width * scale,
                point_size=3.0 * scale,
                lighting=first.corners == 3,
                ambient=0.6 if first.corners == 3 else 0.0,
                diffuse=0.5 if first.corners == 3 else 1.0,
                reset_camera=False,
                render=False,
            )
        )
    return actors


def with_focus(pieces: Sequence[Piece], feature: int | None) -> list[Piece]:
    """The pieces, with those of other features faded."""
    kept = (-1, feature)
    return [p if feature is None or p.feature in kept else replace(p, opacity=0.2 * p.opacity) for p in pieces]


def aim(plotter: pv.Plotter, camera: Camera) -> None:
    plotter.camera_position = [camera.centre + 10 * camera.half_height * camera.axes[2], camera.centre, camera.axes[1]]
    plotter.camera.parallel_scale = camera.half_height
    plotter.renderer.ResetCameraClippingRange()


def rendered(
    pieces: Sequence[Piece], magnification: float, colour: str, camera: Camera, size: tuple[int, int], scale: float
) -> NDArray[np.uint8]:
    """The pixels, (height, width, 3). To be called through `worker.isolated`."""
    plotter = new_plotter(*size, off_screen=True)
    add_pieces(plotter, pieces, magnification, colour, scale)
    aim(plotter, camera)
    plotter.disable_anti_aliasing()
    return np.asarray(plotter.screenshot(return_img=True))
