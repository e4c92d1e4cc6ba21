"""The interactive window. PyVista draws the scene and the widgets; all words are painted on a layer above."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
import pyvista as pv
from PIL import Image
from vtkmodules.vtkCommonCore import vtkCommand
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkImageMapper, vtkRenderer

from cmm_formats.results import Result
from cmm_formats.sheets import figures, record
from cmm_formats.sheets.series import Entry, Series, feature_names, part_names

from .. import palette, wording
from .blocks import add_pieces, aim, new_plotter, with_focus
from .camera import Camera, camera_axes, feature_at, first_view
from .labels import Box, Label
from .magnification import times
from .painter import Painter, paint_list
from .pieces import Piece
from .scene import Overlay, Scene

SIZE = 1400, 860
#: The share of the window's width that the scene takes.
SCENE_SHARE = 0.7
#: In pixels: the first switch from the bottom left corner, the step to the next, and their size.
SWITCH_AT, SWITCH_STEP, SWITCH_SIZE = (14, 14), 26, 18
#: The slider's ends, as shares of the scene's width, and its height as a share of the window's.
SLIDER = 0.5, 0.95, 0.04
_HELP = "Click: select · drag: turn · wheel: zoom · c: colours · h: first view · n, b: next part, back · q: quit"


def show(result: Result, overlay: Overlay, colour: str) -> None:
    """Open the window, and return when it is closed. To be called through `worker.isolated`."""
    Window(result, overlay, colour).plotter.show(title="cmmu view")


class Window:
    def __init__(self, result: Result, overlay: Overlay, colour: str) -> None:
        self.result, self.scenes, self.switches = result, overlay.drawn, overlay.switches
        self.part, self.magnification, self.colour = overlay.first, overlay.magnification, colour
        self.layers = {"labels", *(layer for scene in self.scenes.values() for layer in scene.first_layers)}
        #: The index of the one that is selected.
        self.feature: int | None = None
        self.plotter: Any = new_plotter(*SIZE, off_screen=False)
        self.actors: list[pv.Actor] = []
        self.pieces: list[Piece] = []
        self.boxes: dict[Label, Box] = {}
        self.pressed, self.painted, self.panel = (0, 0), None, None
        self.plotter.renderer.SetViewport(0, 0, SCENE_SHARE, 1)
        self.words = self._add_layer_for_words()
        self._rebuild()
        self._home()
        self._add_controls()

    @property
    def scene(self) -> Scene:
        return self.scenes[self.part]

    def _add_layer_for_words(self) -> vtkImageMapper:
        mapper, actor, layer = vtkImageMapper(), vtkActor2D(), vtkRenderer()
        mapper.SetColorWindow(255)
        mapper.SetColorLevel(127.5)
        actor.SetMapper(mapper)
        layer.AddViewProp(actor)
        layer.InteractiveOff()
        window = self.plotter.render_window
        layer.SetLayer(window.GetNumberOfLayers())
        window.SetNumberOfLayers(window.GetNumberOfLayers() + 1)
        window.AddRenderer(layer)
        layer.AddObserver(vtkCommand.StartEvent, lambda *_: self._paint())
        return mapper

    def _add_controls(self) -> None:
        plotter, start = self.plotter, math.log10(self.magnification)
        colours = {"color_on": palette.BY_DECISION["pass"], "color_off": "white", "background_color": "grey"}
        add_switch = partial(plotter.add_checkbox_button_widget, size=SWITCH_SIZE, border_size=2, **colours)
        for index, layer in enumerate(reversed(self.switches)):
            place = SWITCH_AT[0], SWITCH_AT[1] + index * SWITCH_STEP
            add_switch(partial(self._switch, layer), value=layer in self.layers, position=place)
        ends = {"pointa": (SLIDER[0], SLIDER[2]), "pointb": (SLIDER[1], SLIDER[2])}
        widths = {"slider_width": 0.025, "tube_width": 0.005, "color": palette.INK, "style": "modern"}
        span = min(0.0, start), start + 1.5
        slider = plotter.add_slider_widget(partial(self._magnify, start), span, value=start, **ends, **widths)
        slider.GetRepresentation().ShowSliderLabelOff()
        keys = {"c": self._recolour, "h": self._home, "n": partial(self._step, 1), "b": partial(self._step, -1)}
        for key, action in keys.items():
            plotter.clear_events_for_key(key)
            plotter.iren.interactor.AddObserver("KeyPressEvent", partial(self._key, key, action))
        plotter.iren.add_observer("LeftButtonPressEvent", self._press)
        plotter.iren.add_observer("LeftButtonReleaseEvent", self._release)

    def _key(self, key: str, action: Any, interactor: Any, event: str) -> None:
        if interactor.GetKeySym() == key:
            action()
            self.plotter.render()

    def _switch(self, layer: str, on: bool) -> None:
        self.layers = self.layers | {layer} if on else self.layers - {layer}
        self._rebuild()

    def _magnify(self, start: float, exponent: float) -> None:
        self.magnification = float(f"{10**exponent:.{12 if exponent == start else 2}g}")
        self._rebuild()

    def _recolour(self) -> None:
        self.colour = "ratio" if self.colour == "decision" else "decision"
        self._rebuild()

    def _step(self, by: int) -> None:
        parts = list(self.scenes)
        self.part, self.feature = parts[(parts.index(self.part) + by) % len(parts)], None
        self._rebuild()

    def _home(self) -> None:
        width, height = self.plotter.window_size
        camera = first_view(self.scene, self.pieces, self.magnification, SCENE_SHARE * width / height)
        aim(self.plotter, Camera(camera.centre, camera.axes, 1.15 * camera.half_height))

    def _press(self, *_: object) -> None:
        self.pressed = self.plotter.iren.get_event_position()

    def _release(self, *_: object) -> None:
        (x, up), (width, height) = self.plotter.iren.get_event_position(), self.plotter.window_size
        if math.dist((x, up), self.pressed) > 4:
            return
        labelled = [label.feature for label, box in self.boxes.items() if box.holds(x, height - up)]
        view = round(SCENE_SHARE * width), height
        found = labelled or [feature_at(self.pieces, self.magnification, self._camera(), view, (x, height - up))]
        self.feature = found[0] if found[0] >= 0 else None
        if self.feature is not None:
            said = [f"{s.first.name} {figures.statement(s.first)} {s.first.decision or ''}" for s in self._listed()]
            print(figures.one_line(f"{self._feature_name()}: {'; '.join(said) or 'no values'}").strip(), flush=True)
        self._rebuild()
        self.plotter.render()

    def _feature_name(self) -> str:
        features = self.result.parts[self.part].features
        return "" if self.feature is None else features[self.feature].name

    def _listed(self) -> list[Series]:
        """The values of the selected feature, or else of the part."""
        part, feature = self.result.parts[self.part], self.feature
        return [
            Series(names, (Entry(self.part, index, c),))
            for index, (c, names) in enumerate(zip(part.characteristics, feature_names(part), strict=True))
            if "placeholder" not in c.flags and (feature is None or part.features[feature].id in c.features)
        ]

    def _camera(self) -> Camera:
        camera = self.plotter.camera
        centre = np.array(camera.focal_point)
        return Camera(centre, camera_axes(camera.position - centre, np.array(camera.up)), camera.parallel_scale)

    def _rebuild(self) -> None:
        for actor in self.actors:
            self.plotter.remove_actor(actor, reset_camera=False, render=False)
        self.pieces = self.scene.shown(self.magnification, self.layers, self.feature)
        self.actors = add_pieces(self.plotter, with_focus(self.pieces, self.feature), self.magnification, self.colour)
        self.plotter.renderer.ResetCameraClippingRange()
        self.painted = self.panel = None

    def _paint(self) -> None:
        """Before each frame: the labels follow the camera."""
        (width, height), camera = self.plotter.window_size, self._camera()
        now: Any = (width, height, camera.centre.tobytes(), camera.axes.tobytes(), camera.half_height)
        if now == self.painted:
            return
        self.painted, view = now, Box(0, 0, round(SCENE_SHARE * width), height)
        if self.panel is None or self.panel.size != (width, height):
            self.panel = self._fixed_words(view, width)
        painter = Painter(self.panel.copy())
        wanted = [each for each in self.scene.labels if each.feature >= 0 or "frames" in self.layers]
        labels = [each for each in wanted if "labels" in self.layers or each.feature == self.feature]
        labels.sort(key=lambda label: label.feature != self.feature)
        self.boxes = painter.labels(labels, camera, view, Box(4, 100, view.right - 4, height - 70), self.colour)
        grid = pv.ImageData(dimensions=(width, height, 1))
        grid.point_data["words"] = np.asarray(painter.image)[::-1].reshape(-1, 4)
        self.words.SetInputData(grid)

    def _fixed_words(self, view: Box, width: int) -> Any:
        result, height = self.result, round(view.bottom)
        painter = Painter(Image.new("RGBA", (width, height), (255, 255, 255, 0)))
        painter.legend(14, 12, self.colour, result.rule)
        y = painter.paragraph(14, 36, _HELP, view.right - 28, 11)
        painter.paragraph(14, y, " ".join(self.scene.caption(self.magnification, self.layers)), view.right - 28, 11)
        for index, words in enumerate(reversed(self.switches.values())):
            painter.text(SWITCH_AT[0] + 26, height - SWITCH_AT[1] - index * SWITCH_STEP - 17, words, 13)
        stated = f"Uncertainties, deviations and zones {times(self.magnification)}"
        painter.text(SLIDER[0] * view.right, (1 - SLIDER[2]) * height - 34, stated, 13, bold=True)
        painter.box(Box(view.right, 0, width, height), "white", palette.MATERIAL)
        x, room = view.right + 14, width - view.right - 28
        title = self._feature_name() or f"{record.title_of(result)}, part {part_names(result)[self.part]}"
        y = painter.paragraph(x, 12, title, room, 16, palette.INK, bold=True)
        listed = self._listed()
        for line in (figures.tally(s.first for s in listed), wording.basis_line(result), *wording.banners(result)):
            y = painter.paragraph(x, y + 3, line, room, 12)
        paint_list(painter, Box(x, y + 10, x + room, height - 10), result, listed)
        return painter.image
