"""Reads the vertices of a PLY file as points."""

from __future__ import annotations

import io
import re
import warnings
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..findings import Finding
from ..inspection import Inspection
from ..log import Log
from ..options import ReadOptions
from ..reading.words import length_scale
from ..text.decoding import decode, preview
from ..text.rounding import rounding_step
from ..text.size_limits import MAX_POINTS
from .cloud import Cloud, parts_of

_REMEDY = "Export it again, or as a CSV point list."


def read_ply(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    """All vertices, in the file's order, with their normals if it has them."""
    from trimesh.exchange.ply import load_ply

    log = Log()
    header = preview(data).partition("end_header")[0]
    counts = dict(re.findall(r"element\s+(\w+)\s+([0-9]{1,18})", header))
    declared = int(counts.get("vertex", 0))
    if not 0 < declared <= MAX_POINTS:
        raise InputError(f"declares {declared:,} vertices, and 1 to {MAX_POINTS:,} are possible", remedy=_REMEDY)
    if re.search(r"format\s+ascii", header):
        # Text keeps more digits than the single precision that its header usually names.
        head, mark, body = decode(data, path, options.encoding)[0].partition("end_header")
        if not body.rstrip(" \t").endswith("\n"):
            log.cut("", "The last line has no line end, so the file may be cut off within its last number.")
        lines = [line for line in (re.sub(r"\bfloat(32)?\b", "double", head) + mark + body).split("\n") if line.strip()]
        data = "\n".join([*lines, ""]).encode()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            loaded = load_ply(io.BytesIO(data), fix_texture=False, skip_materials=True)
            stored = np.asarray(loaded["vertices"])
            xyz = stored.astype(float).reshape(declared, 3)
            normals = loaded.get("vertex_normals")
            vectors = (
                {}
                if normals is None
                else dict(zip("ijk", np.asarray(normals, float).reshape(declared, 3).T, strict=True))
            )
    except Exception as error:  # trimesh lets many kinds of error through for a damaged file
        problem = f"does not hold the {declared:,} vertices that it declares, or is damaged ({error})"
        raise InputError(problem, remedy=_REMEDY) from None
    scale = length_scale(None, options, log)
    is_single = stored.dtype.itemsize == 4 and stored.dtype.kind == "f"
    with np.errstate(all="ignore"):
        step = float(np.spacing(np.abs(stored).max())) if is_single else rounding_step(xyz)
        cloud = Cloud(dict(zip("xyz", xyz.T * scale, strict=True)) | vectors, resolution=step * scale)
    if int(counts.get("face", 0)):
        log.assume(Finding("mesh-taken-as-points"))
    return log.inspection(parts_of([cloud], options, log))
