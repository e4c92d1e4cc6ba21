"""The overlay as binary glTF: one scene a part, in metres and in the part's own axes. It needs no OpenGL."""

from __future__ import annotations

import json
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmm_formats.results import Result
from cmm_formats.sheets.record import cautions
from cmm_formats.sheets.series import part_name

from .. import palette
from ..registry import Style
from .magnification import times
from .pieces import LAYERS, Piece, alike, merged
from .scene import overlay_of
from .underlay import underlay

# glTF's codes: for dots, lines and triangles; for numbers; and for what a buffer holds.
_MODES = {1: 0, 2: 1, 3: 4}
_FLOAT, _UNSIGNED, _VERTICES, _INDICES = 5126, 5125, 34962, 34963


@dataclass(frozen=True)
class _Document:
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    buffer: bytearray = field(default_factory=bytearray)
    materials: dict[tuple[str, float], int] = field(default_factory=dict)

    def add(self, table: str, **entry: Any) -> int:
        self.tables.setdefault(table, []).append(entry)
        return len(self.tables[table]) - 1

    def accessor(self, array: NDArray[Any], target: int, **entry: Any) -> int:
        view = self.add("bufferViews", buffer=0, byteOffset=len(self.buffer), byteLength=array.nbytes, target=target)
        self.buffer.extend(array.tobytes())
        return self.add("accessors", bufferView=view, count=len(array), **entry)


def glb(result: Result, style: Style) -> bytes:
    overlay = overlay_of(result, style.magnification, underlay(result), "GLB")
    scenes, factor, colour = overlay.drawn, overlay.magnification, style.colour
    document, cad = _Document(), None
    for index, scene in scenes.items():
        part, groups = result.parts[index], dict[str, dict[int, list[Piece]]]()
        for piece in scene.shown(factor, scene.first_layers):
            groups.setdefault(piece.layer, {}).setdefault(piece.feature, []).append(piece)
        names = {label.feature: " ".join(label.lines[1:]) for label in scene.labels}
        layers = []
        for layer, title in LAYERS.items():
            nodes = []
            for feature, pieces in groups.get(layer, {}).items():
                mesh = cad if layer == "cad" and cad is not None else _mesh(document, pieces, factor, colour)
                cad = mesh if layer == "cad" else cad
                name = title if feature < 0 else f"{part.features[feature].name} {names[feature]}".strip()
                nodes.append(document.add("nodes", name=name, mesh=mesh))
            layers += [document.add("nodes", name=title, children=nodes)] if nodes else []
        name = f"Part {part_name(part)}: uncertainties, deviations and zones {times(factor)}"
        notes = [*cautions(result), *scene.caption(factor, scene.first_layers)]
        legend = {words: shade for shade, words in palette.legend(colour, result.rule)}
        extras = {"magnification": factor, "colours": legend, "notes": notes}
        document.add("scenes", name=name, nodes=[document.add("nodes", name=name, children=layers)], extras=extras)
    document.add("buffers", byteLength=len(document.buffer))
    asset = {"version": "2.0", "generator": f"cmm-uncertainty {result.version}"}
    text = json.dumps({"asset": asset, "scene": list(scenes).index(overlay.first), **document.tables}).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(document.buffer), b"BIN")
    header = struct.pack("<4sII", b"glTF", 2, 12 + len(chunks) + len(document.buffer))
    return header + chunks + document.buffer


def _mesh(document: _Document, pieces: Sequence[Piece], factor: float, colour: str) -> int:
    primitives = []
    for whole in map(merged, alike(pieces, colour)):
        places = whole.at(factor) / 1000
        # Lines and dots go without indices, which not every reader follows for them.
        places = (places if whole.corners == 3 else places[whole.cells.ravel()]).astype("<f4")
        bounds = {"min": places.min(axis=0).tolist(), "max": places.max(axis=0).tolist()}
        position = document.accessor(places, _VERTICES, componentType=_FLOAT, type="VEC3", **bounds)
        material = _material(document, whole.tone.by(colour), whole.opacity)
        primitive = {"attributes": {"POSITION": position}, "mode": _MODES[whole.corners], "material": material}
        if whole.corners == 3:
            cells = whole.cells.ravel().astype("<u4")
            primitive["indices"] = document.accessor(cells, _INDICES, componentType=_UNSIGNED, type="SCALAR")
        primitives.append(primitive)
    return document.add("meshes", primitives=primitives)


def _material(document: _Document, shade: str, opacity: float) -> int:
    if (shade, opacity) not in document.materials:
        encoded = np.array(palette.rgb(shade)) / 255
        linear = np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)
        surface = {"baseColorFactor": [*linear.tolist(), opacity], "metallicFactor": 0.0}
        document.materials[shade, opacity] = document.add(
            "materials", pbrMetallicRoughness=surface, doubleSided=True, alphaMode="BLEND" if opacity < 1 else "OPAQUE"
        )
    return document.materials[shade, opacity]
