"""Mesh files as programs write them, and broken ones."""

import builtins
import gzip
import struct

import numpy as np
import pytest
import trimesh

import gyrostat
from gyrostat.spacecraft import Mesh
from support import CASES

pytestmark = pytest.mark.filterwarnings("error::gyrostat.GyrostatWarning")

CUBE = trimesh.creation.box([1, 1, 1])
STL, TEXT_STL = CUBE.export(file_type="stl"), CUBE.export(file_type="stl_ascii")
POINTS = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\n"
FACES = "f 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n"
BACKWARDS = "f -4 -2 -3\nf -4 -3 -1\nf -3 -2 -1\nf -4 -1 -2\n"
TWO_OF_THEM = POINTS + BACKWARDS + POINTS.replace("1", "2") + BACKWARDS
ELL = "v 2 0 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nv 0 0 0\nf 1 2 3 4 5 6\n"


def mesh(folder, name, content, **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Mesh(file=folder / name, **{"unit": "m"} | options)


def volume(read):
    return np.linalg.det(read._shape.vertices[read._shape.corners]).sum() / 6


READABLE = {
    "binary.STL": (STL, 1),
    "begins-solid.stl": (b"solid" + STL[5:], 1),
    "packed.stl.gz": (gzip.compress(STL), 1),
    "capitals.stl": (TEXT_STL.upper().replace("\n", "\r\n").encode("utf-16"), 1),
    "two-solids.stl": (TEXT_STL + "\n" + TEXT_STL.replace("0.5", "1"), 9),
    "relative.obj": (TWO_OF_THEM, 9 / 6),
    "loose.obj": ((POINTS + FACES).replace("\n", " # a note\r  ").replace(" ", "\t"), 1 / 6),
    "textured.obj": (
        POINTS + "vt 0 0\n" + FACES.replace("1 ", "1/1/1 ").replace("4\n", "\\\n4\n"),
        1 / 6,
    ),
}


@pytest.mark.parametrize("name", READABLE)
def test_a_mesh_is_read_however_it_was_written(tmp_path, name):
    content, expected = READABLE[name]
    assert volume(mesh(tmp_path, name, content)) == pytest.approx(expected)


def test_no_file_that_a_mesh_names_is_opened(tmp_path, monkeypatch):
    (tmp_path / "paint.mtl").write_text("newmtl white\n")
    opened, real = [], builtins.open
    monkeypatch.setattr(builtins, "open", lambda f, *a, **k: opened.append(f) or real(f, *a, **k))
    mesh(tmp_path, "a.obj", f"mtllib {tmp_path}/paint.mtl\nusemtl white\n{POINTS}{FACES}")
    assert [file for file in opened if str(tmp_path) in str(file)] == [tmp_path / "a.obj"]


BROKEN = {
    "empty.obj": ("", "no triangles"),
    "points.obj": (POINTS, "no triangles"),
    "commas.obj": (POINTS + "v 0,5 1 2\n" + FACES, "line 5: The vertex"),
    "nan.obj": ("v nan 0 0\n" + POINTS + FACES, "line 1: The vertex"),
    "vast.obj": (POINTS.replace("1", "1e999") + FACES, "not finite"),
    "beyond.obj": (POINTS + FACES + "f 1 2 9\n", "line 9: The face names vertex 9"),
    "from-zero.obj": (POINTS + "f 0 1 2\n", "counted from 1"),
    "cut.obj": (POINTS + FACES[:-3], "line 8: The face"),
    "flat.obj": (POINTS + "f 1 1 2\n", "any area"),
    "concave.obj": (ELL, "line 7: The face is not convex"),
    "curved.obj": (POINTS + FACES + "cstype bspline\n", "line 9"),
    "calls.obj": (POINTS + FACES + "call other.obj\n", '"call" is not'),
    "huge.obj": (POINTS + FACES * 130_000, "More triangles than the limit"),
    "cut.stl": (STL[:-30], "Not a whole STL"),
    "boasts.stl": (STL[:80] + struct.pack("<I", 2**32 - 1) + STL[84:], "Not a whole STL"),
    "nan.stl": (STL[:96] + struct.pack("<f", np.nan) + STL[100:], "not finite"),
    "cut-text.stl": (TEXT_STL + "\n" + TEXT_STL[: TEXT_STL.rindex("facet n")], "cut short"),
    "four.stl": (TEXT_STL.replace("endloop", "vertex 0 0 0\nendloop", 1), "three vertices"),
    "model.step": (POINTS + FACES, "Not named .obj or .stl"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_file_is_refused_by_name(tmp_path, name):
    content, words = BROKEN[name]
    with pytest.raises(gyrostat.InputError, match=f"{name}.*{words}"):
        mesh(tmp_path, name, content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (POINTS + FACES[8:], "not closed: 3 edges"),
        (POINTS + FACES.replace("1 3 2", "1 2 3"), "normals point inwards"),
        (POINTS.replace("1", "-1") + FACES, "normals point inwards"),
        (POINTS + FACES + "f 1 2 2\n", "1 triangles with no area"),
    ],
)
def test_a_flawed_mesh_is_warned_of(tmp_path, content, words):
    with pytest.warns(gyrostat.GyrostatWarning, match=words):
        mesh(tmp_path, "flawed.obj", content)


def test_a_wrong_unit_or_origin_is_refused_or_warned_of(tmp_path):
    craft = gyrostat.load(CASES / "mesh.toml").spacecraft
    (bus,) = craft.meshes
    with pytest.raises(gyrostat.InputError, match=r'unit = "m" makes mesh.obj 2.4e\+03 m across'):
        bus.replace(unit="m")
    tiny = mesh(tmp_path, "cube.stl", STL, unit="cm")
    for wrong in (bus.replace(unit="cm"), bus.replace(unit="in"), tiny):
        with pytest.warns(gyrostat.GyrostatWarning, match="Check the unit"):
            craft.replace(meshes=[wrong])
    with pytest.warns(gyrostat.GyrostatWarning, match="centre of mass lies well outside"):
        craft.replace(meshes=[bus.replace(position=[0, 0, 3])])
