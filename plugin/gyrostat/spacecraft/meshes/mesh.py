"""A mesh as the user gives it, and the checks that it is the shape and the size that was meant."""

import math
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from gyrostat.errors import GyrostatWarning, InputError, located
from gyrostat.inputs import limits
from gyrostat.inputs.options import File, option
from gyrostat.inputs.units import Position
from gyrostat.kernel.types import Array, Vector, as_tuple
from gyrostat.spacecraft.meshes.reading import Shape, check_count, read_shape
from gyrostat.spacecraft.meshes.table import shading_of
from gyrostat.spacecraft.optics import Optics
from gyrostat.spacecraft.surfaces import DragCoefficient

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
_SMALLEST = 1e-3  # m


class Mesh(Optics):
    """A shape of one material, from an OBJ or STL file. Meshes shade themselves and each other."""

    file: File = option("An OBJ or STL file, in body axes.")
    unit: Literal["m", "cm", "mm", "in", "ft"] = option("The unit of length in the file.")
    position: Position = option("The file's origin, from the centre of mass.", (0, 0, 0))
    closed: bool = option("False for a mesh that is meant to have open sheets.", True)
    drag_coefficient: DragCoefficient = option("On the projected area.", 2.2)

    def check(self) -> None:
        super().check()
        shape, size = self._shape, float(np.ptp(self._bounds, axis=0).max())
        if not _SMALLEST <= size <= limits.MAX_MESH_SIZE:
            raise InputError(
                f'= "{self.unit}" makes {self.file.name} {size:.3g} m across, outside the '
                f"limits of {_SMALLEST:g} and {limits.MAX_MESH_SIZE:g} m. Give the file's unit.",
                key="unit",
            )
        if shape.open_edges and self.closed:
            _warn(
                f"{self.file} is not closed: {shape.open_edges} edges have a triangle on one side "
                "only. Light and air pass through any hole, and act on both sides of a sheet. Mend "
                "it, or give closed = false if that is meant."
            )
        if not shape.wound_outwards:
            _warn(
                f"{self.file} has triangles whose normals point inwards. The loads do not depend "
                "on that, but a mirrored export looks the same: check its axes."
            )
        if shape.degenerate:
            _warn(f"{self.file} has {shape.degenerate} triangles with no area. They are left out.")

    @cached_property
    def _shape(self) -> Shape:
        return read_shape(self.file)

    @cached_property
    def _bounds(self) -> Array:
        """The least and the greatest x, y and z, from the centre of mass."""
        vertices = self._shape.vertices
        corners = np.array([vertices.min(axis=0), vertices.max(axis=0)])
        return np.asarray(_METRES[self.unit] * corners + self.position)


def _warn(text: str) -> None:
    warnings.warn(text, GyrostatWarning, stacklevel=4)


def check_fit(meshes: Sequence[Mesh], mass: float, inertia: Array, *, alone: bool) -> None:
    """Warn of meshes that cannot be this body's. `alone` says that it has no other surfaces."""
    with located("meshes"):
        check_count(sum(len(mesh._shape.corners) for mesh in meshes))
    bounds = np.vstack([mesh._bounds for mesh in meshes])
    least, most = bounds.min(axis=0), bounds.max(axis=0)
    if (most - least).max() > limits.MAX_MESH_SIZE:
        raise InputError(
            f"They span more than {limits.MAX_MESH_SIZE:g} m. Check each position.", key="meshes"
        )
    gyration = math.sqrt(np.trace(inertia) / (2 * mass))
    for mesh in meshes:
        size = float(np.linalg.norm(np.ptp(mesh._bounds, axis=0)))
        whole = alone and len(meshes) == 1
        if not (0.7 if whole else 0.02) * gyration < size < 30 * gyration:
            _warn(
                f'{mesh.file} is {size:.3g} m across with unit = "{mesh.unit}", which does not fit '
                f"the mass and inertia: their radius of gyration is about {gyration:.1g} m. Check "
                "the unit."
            )
            return
    if np.maximum(least, -most).max() > (0.5 if alone else 15) * gyration:
        _warn(
            "The centre of mass lies well outside the meshes. If a file's origin is not the centre "
            "of mass, give where it is as the mesh's position."
        )


def tabulated(meshes: Sequence[Mesh], weights: Sequence[Vector]) -> tuple[Array, Vector]:
    """Return the table and the origin that `table_loads` takes."""
    # Shadows depend only on where the meshes are from each other.
    anchor = meshes[0].position
    shading = shading_of(
        tuple((m._shape, _METRES[m.unit], as_tuple(m.position - anchor)) for m in meshes)
    )
    return shading.table(tuple(weights)), as_tuple(anchor + shading.origin)
