"""The spacecraft as a whole."""

from typing import Annotated

import numpy as np
from pydantic import field_validator

from gyrostat.errors import InputError
from gyrostat.inputs import limits
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, Mass
from gyrostat.kernel.types import Array
from gyrostat.spacecraft.actuators import Magnetorquers, Wheels
from gyrostat.spacecraft.surfaces import Facet


class Spacecraft(Options):
    """A rigid spacecraft. Give its parts as objects, or as dicts of their options."""

    mass: Mass = option("The whole mass.")
    inertia: Annotated[Array, SI("kg m2", ((3,), (3, 3)))] = option(
        "About the centre of mass, with the wheels locked: three principal values or a matrix."
    )
    facets: tuple[Facet, ...] = option(
        "The surfaces that sunlight and air press on.", (), max_length=limits.MAX_FACETS
    )
    wheels: Wheels | None = option("Reaction wheels.", None)
    magnetorquers: Magnetorquers | None = option("Magnetic coils.", None)

    @field_validator("inertia")
    @classmethod
    def _physical(cls, given: Array) -> Array:
        matrix = np.diag(given) if given.ndim == 1 else given
        if np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
            raise InputError("is not symmetric. Make each product of inertia equal its mirror.")
        matrix = (matrix + matrix.T) / 2
        least, middle, most = np.linalg.eigvalsh(matrix)
        moments = f"is impossible: its principal moments are {least:g}, {middle:g} and {most:g}"
        if least <= 1e-12 * most or least <= 0:
            raise InputError(f"{moments} kg m2, and each must be positive.")
        if most > (least + middle) * (1 + 1e-9):
            raise InputError(f"{moments} kg m2, and none may exceed the sum of the other two.")
        matrix.flags.writeable = False
        return matrix

    @property
    def panel_normal(self) -> Array | None:
        """The facets' normals averaged by area, or None if they cancel, as a closed box's do."""
        total = sum((facet.area * facet.normal for facet in self.facets), np.zeros(3))
        length = np.linalg.norm(total)
        return total / length if length > 1e-3 * sum(f.area for f in self.facets) else None

    def facet_array(self, key: str) -> Array:
        """Return one option of every facet, as an array with a row for each."""
        return np.array([getattr(facet, key) for facet in self.facets], dtype=float)
