"""CAD models, in each format and unit."""

import os
import sys
from dataclasses import replace

import numpy as np
import pytest
import trimesh

from cmm_uncertainty import InputError, annotate
from cmm_uncertainty.model.cad import load_mesh, load_triangles, nominal_surface, unit_note
from cmm_uncertainty.outputs.overlay.underlay import underlay
from report_examples import bracket, result_of, value

BOX = trimesh.creation.box(bounds=[[0, 0, -30], [120, 80, 0]])


def with_cad(result, path):
    return replace(result, setup={"evaluation": {"cad": str(path)}})


def step_tetrahedron(prefix):
    """A solid with legs of 1, 2 and 3 units along x, y and z. `prefix` is the SI prefix of its metre."""
    lines = []

    def add(entity):
        lines.append(f"#{len(lines) + 1}={entity};")
        return f"#{len(lines)}"

    def triple(kind, vector):
        return add(f"{kind}('',({','.join(f'{x:.9f}' for x in vector)}))")

    corners, faces = np.vstack([np.zeros(3), np.diag([1.0, 2.0, 3.0])]), []
    points = [triple("CARTESIAN_POINT", corner) for corner in corners]
    for a, b, c in ((0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)):
        along = corners[b] - corners[a]
        axes = [triple("DIRECTION", each) for each in (np.cross(along, corners[c] - corners[a]), along)]
        place = add(f"AXIS2_PLACEMENT_3D('',{points[a]},{axes[0]},{axes[1]})")
        loop = add(f"POLY_LOOP('',({points[a]},{points[b]},{points[c]}))")
        bound, plane = add(f"FACE_OUTER_BOUND('',{loop},.T.)"), add(f"PLANE('',{place})")
        faces.append(add(f"FACE_SURFACE('',({bound}),{plane},.T.)"))
    shell = add(f"CLOSED_SHELL('',({','.join(faces)}))")
    solid, unit = add(f"FACETED_BREP('',{shell})"), add(f"(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT({prefix},.METRE.))")
    space = add(
        f"(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNIT_ASSIGNED_CONTEXT(({unit}))REPRESENTATION_CONTEXT('',''))"
    )
    shape, use = add(f"FACETED_BREP_SHAPE_REPRESENTATION('',({solid}),{space})"), add("APPLICATION_CONTEXT('')")
    context = add(f"PRODUCT_CONTEXT('',{use},'mechanical')")
    product = add(f"PRODUCT('t','t','',({context}))")
    version, stage = (
        add(f"PRODUCT_DEFINITION_FORMATION('','',{product})"),
        add(f"PRODUCT_DEFINITION_CONTEXT('',{use},'')"),
    )
    definition = add(f"PRODUCT_DEFINITION('','',{version},{stage})")
    owner = add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
    add(f"SHAPE_DEFINITION_REPRESENTATION({owner},{shape})")
    header = "FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));"
    return "\n".join(
        ["ISO-10303-21;", "HEADER;", header, "ENDSEC;", "DATA;", *lines, "ENDSEC;", "END-ISO-10303-21;", ""]
    )


@pytest.mark.parametrize("suffix", ["stl", "obj", "ply", "glb", "STL"])
def test_each_mesh_format_is_drawn_with_its_edges(suffix, tmp_path):
    BOX.export(path := tmp_path / f"box.{suffix}", file_type=suffix.lower())
    found = underlay(with_cad(bracket(), path))
    faces, edges = found.pieces
    assert np.ptp(faces.base, axis=0) == pytest.approx([120, 80, 30])
    assert (len(faces.cells), len(edges.cells)) == (12, 12)
    in_mm = "box.glb is taken to be in mm: in glTF's own unit it would be 147.3 m across."
    assert found.notes == (in_mm,) * (suffix == "glb")


@pytest.mark.parametrize("kind", ["stl", "stl_ascii"])
def test_the_triangles_of_an_stl_are_those_that_trimesh_reads(kind, tmp_path):
    trimesh.creation.icosphere(2, radius=40).export(path := tmp_path / "ball.stl", file_type=kind)
    vertices, faces, _ = load_triangles(path)
    assert vertices[faces] == pytest.approx(np.asarray(trimesh.load(path).triangles))


def test_a_glb_in_metres_is_scaled_with_a_note(tmp_path):
    BOX.copy().apply_scale(0.001).export(path := tmp_path / "box.glb")
    assert load_mesh(path).extents == pytest.approx([120, 80, 30])
    assert unit_note(path) == "box.glb is taken to be in metres, and so 147.3 mm across."
    feet, normals = nominal_surface(path)(np.array([[50.0, 30.0, 0.2]]))
    assert [*feet[0], *normals[0]] == pytest.approx([50, 30, 0, 0, 0, 1], abs=1e-5)


@pytest.mark.parametrize(("unit", "mm"), [("metres", 1000), ("mm", 1)])
def test_the_features_tell_the_unit_of_a_glb_that_is_6_units_long(unit, mm, tmp_path):
    trimesh.creation.box(bounds=[[0, 0, -1], [6, 2, 0]]).export(path := tmp_path / "beam.glb")
    corners = [(0.5, 0.5), (5.5, 0.5), (5.5, 1.5), (0.5, 1.5)]
    (source := tmp_path / "top.csv").write_text(
        "feature,type,x,y,z\n" + "".join(f"TOP,plane,{x * mm},{y * mm},0\n" for x, y in corners)
    )
    result = annotate(source, {"evaluation": {"cad": str(path)}}, trials=100)
    assert any(each.startswith(f"beam.glb is taken to be in {unit}") for each in result.assumptions)
    for each in (result, replace(result, inspection=None)):
        assert np.ptp(underlay(each).pieces[0].base, axis=0) == pytest.approx([6 * mm, 2 * mm, mm])
    assert load_mesh(path).extents == pytest.approx([6000, 2000, 1000])


def test_a_mesh_without_a_unit_is_said_to_be_taken_in_mm(tmp_path):
    assert unit_note(tmp_path / "a.stl") == "a.stl states no unit, and is taken to be in mm."
    assert unit_note(tmp_path / "a.step") is None


@pytest.mark.parametrize(("prefix", "mm"), [(".MILLI.", 1), (".CENTI.", 10), ("$", 1000)])
def test_a_step_model_comes_in_mm_and_in_its_own_axes(prefix, mm, tmp_path):
    (path := tmp_path / "solid.stp").write_text(step_tetrahedron(prefix))
    assert load_mesh(path).bounds == pytest.approx(mm * np.array([[0, 0, 0], [1, 2, 3]]), rel=1e-6)
    assert load_mesh(path).volume == pytest.approx(mm**3, rel=1e-5)


def test_without_the_extra_a_step_model_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cascadio", None)
    (path := tmp_path / "solid.step").write_text(step_tetrahedron(".MILLI."))
    with pytest.raises(InputError, match=r"solid\.step.*pip install cascadio"):
        load_mesh(path)


@pytest.mark.parametrize("suffix", ["step", "stl", "glb", "dwg"])
def test_a_damaged_model_is_bad_input(suffix, tmp_path):
    (path := tmp_path / f"part.{suffix}").write_text("ISO-10303-21; and no more")
    with pytest.raises(InputError, match=rf"part\.{suffix}.*Export"):
        load_mesh(path)


@pytest.mark.parametrize("scale", [0.001, 1 / 25.4, 1000])
def test_a_model_in_another_unit_is_left_out_with_a_note(scale, tmp_path):
    BOX.copy().apply_scale(scale).export(path := tmp_path / "box.stl")
    found = underlay(with_cad(bracket(), path))
    assert not found.pieces
    assert "Check its unit" in found.notes[0]


def test_a_fine_model_is_made_coarser_and_keeps_its_shape(tmp_path):
    trimesh.creation.icosphere(5, radius=40).export(path := tmp_path / "ball.stl")
    found = underlay(with_cad(result_of([value()]), path), most_triangles=3000)
    assert 500 < len(found.pieces[0].cells) <= 3000
    assert np.linalg.norm(found.pieces[0].base, axis=1) == pytest.approx(40, abs=1e-4)
    assert "20,480 triangles" in found.notes[0]


def test_points_that_lie_near_earlier_ones_have_their_own_places_on_the_mesh(tmp_path):
    BOX.export(tmp_path / "box.stl")
    nearest = nominal_surface(tmp_path / "box.stl")
    on_top, on_the_side = (nearest(np.array([point])) for point in ([119.98, 40, 0.004], [120.004, 40, -0.02]))
    assert np.vstack(on_top) == pytest.approx(np.array([[119.98, 40, 0], [0, 0, 1]]))
    assert np.vstack(on_the_side) == pytest.approx(np.array([[120, 40, -0.02], [1, 0, 0]]))


def test_another_revision_with_the_same_size_and_date_is_loaded_anew(tmp_path):
    for top in (0.0, 0.5):
        BOX.copy().apply_translation((0, 0, top)).export(tmp_path / "part.stl")
        os.utime(tmp_path / "part.stl", (1.7e9, 1.7e9))
        assert load_mesh(tmp_path / "part.stl").bounds[1, 2] == top
