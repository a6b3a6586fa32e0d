"""Every surface of a spacecraft, as one object that models, planners and hosts ask."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.inputs.units import SI
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import ZERO, Array
from gyrostat.spacecraft.loads import fill_loads
from gyrostat.spacecraft.meshes.mesh import Mesh, tabulated
from gyrostat.spacecraft.meshes.table import NO_TABLE
from gyrostat.spacecraft.optics import Optics
from gyrostat.spacecraft.surfaces import Box, Facet, Panel, SolarArray

# For a unit area: how much of a beam is stopped, and the specular and the diffuse rebound.
Weights = tuple[float, float, float]
Weigh = Callable[[Optics, float], Weights]

_DIRECTIONS = SI("", ((3,), (-1, 3)), normalise=True)


class Geometry:
    """The facets, box, solar arrays and meshes, in body axes from the centre of mass.

    For a host, `fixed_panels` has the facets, the box's sides and the faces of arrays that are
    held still, and `turning_arrays` has the other arrays. Only meshes cast or receive shadows.
    """

    def __init__(
        self,
        facets: Sequence[Facet],
        box: Box | None,
        solar_arrays: Sequence[SolarArray],
        meshes: Sequence[Mesh],
    ) -> None:
        self._facets, self._arrays, self._meshes = facets, solar_arrays, meshes
        held = [array for array in solar_arrays if array.travel[1] == 0]
        parts: list[Facet | Box | SolarArray] = [*facets, *([box] if box else []), *held]
        self.fixed_panels = tuple(panel for part in parts for panel in part._panels())
        self.turning_arrays = tuple(array for array in solar_arrays if array.travel[1] > 0)

    @property
    def has_surfaces(self) -> bool:
        """Whether there is anything for radiation and drag to act on."""
        return bool(self.fixed_panels or self.turning_arrays or self._meshes)

    @property
    def only_panels(self) -> bool:
        """Whether `fixed_panels` and `turning_arrays` are all that there is."""
        return not self._meshes

    @property
    def sun_axis(self) -> Array | None:
        """The body axis that is meant to face the Sun, or None if the surfaces do not say.

        It is the mean normal, by area, of the arrays' fronts in the middle of their travel, or
        with no arrays that of the facets.
        """
        panels = [part._panels()[0] for part in self._arrays or self._facets]
        total = sum((panel.area * panel.normal for panel in panels), np.zeros(3))
        length = np.linalg.norm(total)
        return total / length if length > 1e-3 * sum(panel.area for panel in panels) else None

    def for_radiation(self, *, infrared: bool = False) -> Parameters:
        """Return the surfaces as the kernel `beam_loads` takes them."""

        def weigh(optics: Optics, _drag_coefficient: float) -> Weights:
            specular, diffuse = optics.shares(infrared=infrared)
            return 1 - specular, 2 * specular, 2 / 3 * diffuse

        return self._weighed(weigh)

    def for_drag(self) -> Parameters:
        """Return the surfaces as the kernel `drag_loads` takes them."""
        return self._weighed(lambda _optics, drag_coefficient: (drag_coefficient, 0.0, 0.0))

    def radiation(
        self, source: Any, *, sun: Any = None, infrared: bool = False
    ) -> tuple[Array, Array]:
        """Return the force and torque of light for a pressure of 1 Pa, in m² and m³.

        `source` points to where the light comes from: one direction, or rows of them. `sun` sets
        the solar arrays, and is `source` unless it is given.
        """
        sun = source if sun is None else sun
        return _loads(self.for_radiation(infrared=infrared), "source", source, sun)

    def drag(self, velocity: Any, *, sun: Any = None) -> tuple[Array, Array]:
        """Return the force and torque of drag for a dynamic pressure of 1 Pa, in m² and m³.

        Only the direction of `velocity`, which is through the air, counts.
        """
        if sun is None and self.turning_arrays:
            raise InputError("is missing. Give its direction, which sets the arrays.", key="sun")
        return _loads(self.for_drag(), "velocity", velocity, velocity if sun is None else sun)

    def _weighed(self, weigh: Weigh) -> Parameters:
        arrays = self.turning_arrays
        reach = np.array([array.travel[1] for array in arrays])
        cant = np.array([array.cant for array in arrays])
        weights = [weigh(mesh, mesh.drag_coefficient) for mesh in self._meshes]
        table, origin = tabulated(self._meshes, weights) if weights else (NO_TABLE, ZERO)
        return Parameters(
            **_columns(self.fixed_panels, weigh),
            all_fixed=not (arrays or self._meshes),
            table=table,
            table_origin=origin,
            turning=Parameters(**_columns([p for a in arrays for p in a._panels()], weigh)),
            drives=Parameters(
                axis=_rows([array.axis for array in arrays]),
                middle=_rows([array._facing(array.travel[0]) for array in arrays]),
                cos_reach=np.cos(reach),
                sin_reach=np.sin(reach),
                cos_cant=np.cos(cant),
                sin_cant=np.sin(cant),
            ),
        )


def _rows(vectors: Sequence[Any]) -> Array:
    return np.array(vectors, dtype=float).reshape(-1, 3)


def _columns(panels: Sequence[Panel], weigh: Weigh) -> dict[str, Array]:
    area = np.array([panel.area for panel in panels])
    weights = _rows([weigh(panel.optics, panel.drag_coefficient) for panel in panels])
    return {
        "normal": _rows([panel.normal for panel in panels]),
        "position": _rows([panel.position for panel in panels]),
        "stopping": area * weights[:, 0],
        "specular": area * weights[:, 1],
        "diffuse": area * weights[:, 2],
    }


def _loads(surfaces: Parameters, key: str, source: Any, sun: Any) -> tuple[Array, Array]:
    with located(key):
        source = _DIRECTIONS.convert(source)
    with located("sun"):
        sun = _DIRECTIONS.convert(sun)
        if source.ndim == sun.ndim == 2 and len(source) != len(sun):
            raise InputError(f"is {len(sun)} directions. Give one, or one for each {key}.")
    source, sun = np.broadcast_arrays(source, sun)
    force, torque = np.empty((2, source.size // 3, 3))
    fill_loads(_rows(source), _rows(sun), surfaces, force, torque)
    return force.reshape(source.shape), torque.reshape(source.shape)
