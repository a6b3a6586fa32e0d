"""OBJ and STL files, checked line by line and then read by trimesh.

trimesh is handed bytes, and of an OBJ file only the vertices and faces. So no material library,
texture or other file that a mesh names is ever opened.
"""

import hashlib
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.inputs import limits
from gyrostat.inputs.reading import decode, read_bytes
from gyrostat.inputs.units import shown
from gyrostat.kernel.types import Array

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_POINT = re.compile(rf"({_NUMBER}\s+{_NUMBER}\s+{_NUMBER})(?:\s+{_NUMBER}){{0,6}}", re.I | re.A)
_CORNER = re.compile(r"([-+]?\d{1,12})(?:/[-+\d]*){0,2}", re.A)
# The statements that carry no surface. Any other would leave a part of the body out.
_OBJ_IGNORED = re.compile(r"vt|vn|vp|vc|o|g|s|l|p|mg|lod|bevel|[cd]_interp|\w+_obj|use\w+|\w+lib")
_STL_IGNORED = ("facet", "outer", "endfacet", "color")
_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes
_MOST_LINES = 12  # that a triangle can take, with its vertices, normals and texture
_AGAIN = "Export the mesh again."


@dataclass(frozen=True, eq=False)
class Shape:
    """A file's triangles in its own unit, and what is odd about them."""

    digest: bytes  # of the file
    vertices: Array
    corners: Array  # of integers: three vertices for each triangle
    degenerate: int  # triangles with no area, which were left out
    open_edges: int
    wound_outwards: bool

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)


_shapes: dict[bytes, Shape] = {}  # by content, since a study makes the same mesh for every run


def read_shape(path: Path) -> Shape:
    """Return the triangles of an OBJ or STL file, gzipped or not."""
    with located(file=path):
        kind = Path(path.name.lower().removesuffix(".gz")).suffix
        if kind not in (".obj", ".stl"):
            raise InputError("Not named .obj or .stl. Export the mesh in one of those formats.")
        data = read_bytes(path, limits.MAX_MESH_BYTES)
        digest = hashlib.sha256(kind.encode() + data).digest()
        if digest not in _shapes:
            points = _obj(decode(data, path)) if kind == ".obj" else _stl(data, path)
            if len(_shapes) >= limits.MAX_MESHES:
                del _shapes[next(iter(_shapes))]
            _shapes[digest] = _shape(digest, points)
    return _shapes[digest]


def check_count(triangles: int) -> None:
    """Refuse more triangles than can be shaded in a minute or two."""
    if triangles > limits.MAX_TRIANGLES:
        raise InputError(
            f"More triangles than the limit of {limits.MAX_TRIANGLES}. Export a coarser mesh, or "
            "leave out the parts inside: a few thousand triangles are enough for the loads."
        )


def _loaded(data: bytes, kind: str) -> Array:
    """Return the corners of each triangle, n × 3 × 3."""
    import trimesh

    with np.errstate(all="ignore"):
        mesh: Any = trimesh.load(io.BytesIO(data), file_type=kind, process=False)
    points = np.asarray(mesh.vertices[mesh.faces], dtype=float)
    if not (np.abs(points) < limits.MAX_MAGNITUDE).all():
        raise InputError(f"A vertex is not finite, or is past {limits.MAX_MAGNITUDE:g}. {_AGAIN}")
    return points


def _numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    check_count(max(text.count("\n"), text.count("\r")) // _MOST_LINES)
    return enumerate(io.StringIO(text, newline=None), 1)


def _point(text: str, line: int) -> str:
    if not (match := _POINT.fullmatch(text.strip())):
        raise InputError(
            f"The vertex {shown(text.strip())} is not three numbers with decimal points. {_AGAIN}",
            line=line,
        )
    return " ".join(match[1].split())


def _need_triangles(count: int) -> None:
    check_count(count)
    if count == 0:
        raise InputError("Has no triangles. Export the surfaces as a mesh, not points or curves.")


def _obj(text: str) -> Array:
    check_count(text.count("\nf "))
    vertices: list[str] = []
    faces: list[str] = []
    lines: list[int] = []  # of each triangle
    highest, begun = (0, 0), ""
    for number, line in _numbered_lines(text):
        line, begun = begun + line.partition("#")[0].strip(" \t\n\x1a\ufeff\xa0"), ""
        if line.endswith("\\") and line.startswith(("v", "f")) and len(line) < 100_000:
            begun = line[:-1] + " "
            continue
        word, rest = [*line.split(None, 1), "", ""][:2]
        if word == "v":
            vertices.append(f"v {_point(rest, number)}")
        elif word == "f":
            first, *others = corners = _corners(rest, len(vertices), number)
            highest = max(highest, (max(corners), number))
            faces += [f"f {first} {b} {c}" for b, c in pairwise(others)]
            lines += [number] * (len(others) - 1)
            check_count(len(faces))
        elif word and not _OBJ_IGNORED.fullmatch(word):
            raise InputError(
                f"{shown(word)} is not a statement of a polygon mesh in OBJ. {_AGAIN}", line=number
            )
    if begun:
        raise InputError(f"Ends in the middle of a line. {_AGAIN}")
    _need_triangles(len(faces))
    if highest[0] > len(vertices):
        raise InputError(
            f"The face names vertex {highest[0]}, of {len(vertices)}. {_AGAIN}", line=highest[1]
        )
    points = _loaded("\n".join([*vertices, *faces, ""]).encode(), "obj")
    _check_fans(points, np.array(lines))
    return points


def _corners(text: str, so_far: int, line: int) -> list[int]:
    """Return a face's vertices, counted from 1. A negative one counts back from the face."""
    check_count(text.count(" ") // 4)
    indices = [int(match[1]) if match else 0 for match in map(_CORNER.fullmatch, text.split())]
    if len(indices) < 3 or 0 in indices or min(indices) < -so_far:
        raise InputError(
            f"The face {shown(text)} is not three or more vertices, counted from 1. {_AGAIN}",
            line=line,
        )
    return [index if index > 0 else so_far + 1 + index for index in indices]


def doubled_areas(points: Array) -> Array:
    """Return each triangle's normal times twice its area."""
    return np.asarray(np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0]))


def _check_fans(points: Array, lines: Array) -> None:
    """A polygon is cut into a fan, which covers too much if one of its triangles folds back."""
    areas, whole = doubled_areas(points), np.zeros((lines[-1] + 1, 3))
    np.add.at(whole, lines, areas)
    folded = (areas * whole[lines]).sum(axis=1) < -1e-3 * (whole[lines] ** 2).sum(axis=1)
    if folded.any():
        raise InputError(
            "The face is not convex. Export the mesh as triangles.", line=int(lines[folded][0])
        )


def _stl(data: bytes, path: Path) -> Array:
    count = int.from_bytes(data[80:_STL_HEADER], "little")
    if len(data) == _STL_HEADER + _STL_TRIANGLE * count:
        _need_triangles(count)
        return _loaded(bytes(80) + data[80:], "stl")
    try:
        text = decode(data, path).lower()
    except InputError:
        text = ""
    if not text.lstrip().startswith("solid"):
        raise InputError(
            f'Not a whole STL file: it is not text that begins with "solid", and its {len(data)} '
            f"bytes are not what the header of a binary one counts. {_AGAIN}"
        )
    check_count(text.count("endloop"))
    return _stl_text(text)


def _stl_text(text: str) -> Array:
    vertices: list[str] = []
    closed, ended = 0, False  # how many vertices the finished facets have
    for number, line in _numbered_lines(text):
        word, rest = [*line.strip("\x1a").split(None, 1), "", ""][:2]
        if word == "vertex":
            vertices.append(f"vertex {_point(rest, number)}\n")
        elif word == "endloop":
            closed += 3
        elif word and word not in _STL_IGNORED and not word.startswith(("solid", "endsolid")):
            raise InputError(f"{shown(word)} is not a word of STL. {_AGAIN}", line=number)
        if not 0 <= len(vertices) - closed <= (3 if word in ("vertex", "") else 0):
            raise InputError(f"The facet does not have three vertices. {_AGAIN}", line=number)
        ended = word.startswith("endsolid") if word else ended
    if not ended:
        raise InputError(f'Is cut short: it does not end with "endsolid". {_AGAIN}')
    _need_triangles(closed // 3)
    return _loaded(f"solid\n{''.join(vertices)}endsolid\n".encode(), "stl")


def _shape(digest: bytes, points: Array) -> Shape:
    import trimesh

    size = float(np.ptp(points, axis=(0, 1)).max()) or 1.0
    vertices = points.reshape(-1, 3)
    first, merged = trimesh.grouping.unique_rows((vertices - vertices[0]) / size, digits=7)
    corners = merged.reshape(-1, 3)
    sound = np.linalg.norm(doubled_areas(vertices[first][corners] / size), axis=1) > 1e-14
    if not sound.any():
        raise InputError(f"None of its triangles has any area. {_AGAIN}")

    # On a closed surface each edge is run along twice, and once each way if it is wound alike.
    start, end = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    start, end = start[start != end], end[start != end]
    pairs = np.minimum(start, end) * len(first) + np.maximum(start, end)
    _, edge, uses = np.unique(pairs, return_inverse=True, return_counts=True)
    balance, open_edges = np.bincount(edge, np.sign(end - start)), int((uses % 2).sum())
    volume = np.linalg.det((points - vertices.mean(axis=0)) / size).sum() / 6
    outwards = not balance[uses % 2 == 0].any() and bool(open_edges or volume > -1e-9)

    used, corners = np.unique(corners[sound], return_inverse=True)
    vertices, corners = vertices[first][used], corners.reshape(-1, 3)
    return Shape(digest, vertices, corners, int((~sound).sum()), open_edges, outwards)
