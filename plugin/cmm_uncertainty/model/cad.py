"""CAD meshes, through trimesh."""

from __future__ import annotations

import hashlib
import io
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cmm_formats.errors import InputError
from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import Part

from ..geometry.pose import Array
from .element import NotEvaluable
from .probed import NominalSurface

if TYPE_CHECKING:
    from trimesh import Trimesh

MESH_SUFFIXES = (".stl", ".obj", ".ply", ".glb")
STEP_SUFFIXES = (".step", ".stp")
# glTF prescribes metres, yet many exporters write mm. Under this many units across, a GLB is in metres. A larger one
# is too, if the features lie so many times further out than it would reach in mm; or, with no features to tell, if it
# is then no larger than a part can be.
_SURELY_METRES, _OUTREACHED, _LARGEST_PART_M = 5.0, 3.0, 30.0
# How far the triangles of a STEP model may lie from its faces, in mm, and the most that they turn, in radians.
_CHORD, _TURN = 0.001, 0.1
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
# Points further than this from the mesh, in mm, are not on it: it has another unit or coordinate system.
_ASTRAY = 5.0


def reach_of(parts: Iterable[Part]) -> float:
    """How far from the origin the features reach along any axis, in mm. 0 where none has a place."""
    reaches = [0.0]
    for feature in (feature for part in parts for feature in part.features):
        if feature.points is not None and len(feature.points):
            reaches.append(float(np.abs(feature.points.xyz).max()))
        elif (shape := feature.actual or feature.nominal) and shape.location:
            reaches.append(max(*map(abs, shape.location), (shape.diameter or 0.0) / 2))
    return max(reaches)


def load_mesh(path: Path, reach: float = 0.0) -> Trimesh:
    """The part's mesh in mm. Callers share it, and must not change it. `reach` is from `reach_of`, and settles the unit
    of a GLB."""
    return _loaded(path, reach)[0]


def load_triangles(path: Path, reach: float = 0.0) -> tuple[Array, NDArray[np.int32], str | None]:
    """Vertices in mm, faces, and what was assumed of the unit: all that a picture needs.

    A binary STL is read here, since importing trimesh would take longer than writing the whole report.
    """
    content = path.read_bytes() if path.suffix.lower() == ".stl" and path.is_file() else b""
    count = int.from_bytes(content[80:84], "little")
    if count and len(content) == 84 + count * _STL_TRIANGLE.itemsize:
        corners = np.frombuffer(content, _STL_TRIANGLE, offset=84)["corners"].reshape(-1, 3)
        if np.isfinite(corners).all():
            vertices, faces = np.unique(corners, axis=0, return_inverse=True)
            return vertices.astype(float), faces.reshape(-1, 3).astype(np.int32), None
    mesh, note = _loaded(path, reach)
    return np.asarray(mesh.vertices, float), np.asarray(mesh.faces, np.int32), note


def unit_note(path: Path, reach: float = 0.0) -> str | None:
    """What had to be assumed of the model's unit. Only STEP states one that can be trusted."""
    if path.suffix.lower() == ".glb":
        return _loaded(path, reach)[1]
    return None if path.suffix.lower() in STEP_SUFFIXES else Finding("mesh-assumed-in-mm", file=path.name)


def _loaded(path: Path, reach: float) -> tuple[Trimesh, str | None]:
    if not path.is_file():
        raise InputError("no such file", file=path, remedy="Check --cad, or [evaluation] cad in the setup.")
    try:
        # Two revisions can have one size and date, so a loaded mesh is known by its content.
        suffix, digest = path.suffix.lower(), hashlib.sha256(path.read_bytes()).digest()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", file=path, remedy="Check its permissions.") from error
    if suffix != ".glb":
        return _load(path, digest, 1000.0 if suffix in STEP_SUFFIXES else 1.0), None
    mesh = _load(path, digest, 1.0)
    across = float(np.linalg.norm(mesh.extents))
    fits_metres = reach > _OUTREACHED * np.abs(mesh.bounds).max() if reach else across < _LARGEST_PART_M
    if across < _SURELY_METRES or fits_metres:
        if across < 1:
            note = Finding("glb-assumed-in-metres", file=path.name, size=Quantity(across * 1e3))
        else:
            note = Finding("large-glb-assumed-in-metres", file=path.name, metres=across)
        return _load(path, digest, 1000.0), note
    return mesh, Finding("glb-assumed-in-mm", file=path.name, metres=across)


@lru_cache(maxsize=4)
def _load(path: Path, digest: bytes, scale: float) -> Trimesh:
    import trimesh

    remedy = f"Export the part as STEP or one of {', '.join(MESH_SUFFIXES)}, in mm and in the part's coordinates."
    suffix = path.suffix.lower()
    if suffix not in (*MESH_SUFFIXES, *STEP_SUFFIXES):
        raise InputError("is not a kind of mesh that can be read", file=path, remedy=remedy)
    is_step = suffix in STEP_SUFFIXES
    source = io.BytesIO(_tessellated(path)) if is_step else path
    try:
        mesh = trimesh.load(source, file_type="glb" if is_step else suffix[1:], force="mesh", skip_materials=True)
    except Exception as error:
        raise InputError(f"cannot be read as a mesh ({error})", file=path, remedy=remedy) from error
    if not isinstance(mesh, trimesh.Trimesh) or not len(mesh.faces):
        raise InputError("holds no triangles", file=path, remedy=remedy)
    return mesh if scale == 1.0 else mesh.apply_scale(scale)


def _tessellated(path: Path) -> bytes:
    """A STEP model as a GLB in metres, whatever its own unit."""
    try:
        import cascadio
    except ImportError:
        remedy = "Install the extra `step` (pip install cascadio), or export the part as STL."
        raise InputError("is a STEP model, which needs Open CASCADE", file=path, remedy=remedy) from None
    content = path.read_bytes()
    is_step = b"ISO-10303-21" in content[:1000]
    glb = cascadio.load(content, tol_linear=_CHORD, tol_angular=_TURN, use_parallel=False) if is_step else b""
    if not glb:
        raise InputError("cannot be read as a STEP model", file=path, remedy="Export it again, as a solid or as STL.")
    return bytes(glb)


def triangles_of(path: Path, reach: float = 0.0) -> Callable[[], tuple[Array, NDArray[np.int32]]]:
    """The mesh's vertices and faces, loaded when they are first asked for."""
    return cache(lambda: load_triangles(path, reach)[:2])


def nominal_surface(path: Path, reach: float = 0.0) -> NominalSurface:
    """The mesh as a nominal surface. It is loaded when first asked, and remembers its answers."""
    known: dict[bytes, tuple[Array, Array]] = {}
    loaded = cache(lambda: load_mesh(path, reach))
    if not path.is_file():
        loaded()

    def nearest(points: Array) -> tuple[Array, Array]:
        from trimesh.proximity import closest_point

        key = points.tobytes()
        if key not in known:
            mesh = loaded()
            chunks = [closest_point(mesh, points[start : start + 5000]) for start in range(0, len(points), 5000)]
            feet, gaps, faces = (np.concatenate(each) for each in zip(*chunks, strict=True))
            if (gap := float(np.median(gaps))) > _ASTRAY:
                raise NotEvaluable(Finding("points-off-the-mesh", gap=Quantity(gap)))
            known[key] = feet, np.asarray(mesh.face_normals)[faces]
        return known[key]

    return nearest
