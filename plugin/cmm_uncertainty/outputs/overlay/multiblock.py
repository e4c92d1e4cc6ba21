"""The overlay for ParaView: a .vtm file that names one block a part and layer, in a folder beside it."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyvista as pv
from lxml import etree
from vtkmodules.vtkCommonCore import vtkStringArray
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

from cmm_formats.results import Result
from cmm_formats.sheets.figures import one_line
from cmm_formats.sheets.record import cautions
from cmm_formats.sheets.series import part_name

from ...files.atomic import folder_aside, publish, write_atomically
from ...files.names import writable
from ..registry import Style, blocks_folder, files_of
from .blocks import polydata
from .magnification import times
from .pieces import LAYERS
from .scene import Scene, overlay_of
from .underlay import underlay


def write_vtm(result: Result, style: Style, path: Path) -> None:
    overlay = overlay_of(result, style.magnification, underlay(result), "VTM")
    factor, folder = overlay.magnification, blocks_folder(path).name
    root = etree.Element("VTKFile", type="vtkMultiBlockDataSet", version="1.0", byte_order="LittleEndian")
    parts = etree.SubElement(root, "vtkMultiBlockDataSet")
    with folder_aside(path.parent) as aside:
        for number, (index, scene) in enumerate(overlay.drawn.items()):
            name = one_line(f"Part {part_name(result.parts[index])} ({times(factor)})")
            block = etree.SubElement(parts, "Block", index=str(number), name=name)
            for place, (title, mesh) in enumerate(_blocks(result, index, scene, factor, style.colour).items()):
                content = _serialised(mesh)
                file = f"{folder}/block-{hashlib.sha256(content).hexdigest()[:16]}.vtp"
                if not (aside / file).exists():
                    write_atomically(aside / file, content)
                etree.SubElement(block, "DataSet", index=str(place), name=title, file=file)
        write_atomically(
            aside / path.name, etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
        )
        publish(aside, path.parent, files_of(writable(path)))


def _blocks(result: Result, index: int, scene: Scene, factor: float, colour: str) -> dict[str, pv.PolyData]:
    part, blocks = result.parts[index], {}
    for layer in scene.layers:
        if pieces := scene.shown(factor, {layer}):
            blocks[LAYERS[layer]] = mesh = polydata(pieces, factor, colour)
            mesh.field_data["magnification"] = [factor]
            if layer != "cad":
                mesh.GetFieldData().AddArray(_strings("notes", [*cautions(result), *scene.caption(factor, {layer})]))
                mesh.GetFieldData().AddArray(_strings("feature_names", [f.name for f in part.features]))
                mesh.GetFieldData().AddArray(_strings("characteristic_names", [c.name for c in part.characteristics]))
    if scene.labels:
        blocks["Labels"] = pv.PolyData(np.array([label.anchor for label in scene.labels]))
        blocks["Labels"].GetPointData().AddArray(_strings("label", ["; ".join(each.lines) for each in scene.labels]))
    return blocks


def _strings(name: str, texts: Sequence[str]) -> vtkStringArray:
    array = vtkStringArray()
    array.SetName(name)
    for text in texts:
        array.InsertNextValue(one_line(text))
    return array


def _serialised(mesh: pv.PolyData) -> bytes:
    writer = vtkXMLPolyDataWriter()
    writer.SetInputData(mesh)
    writer.SetDataModeToBinary()
    writer.SetCompressorTypeToZLib()
    writer.WriteToOutputStringOn()
    writer.Write()
    return str(writer.GetOutputString()).encode()
