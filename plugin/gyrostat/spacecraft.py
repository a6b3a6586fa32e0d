"""The spacecraft: its mass, surfaces and actuators, in body axes from the centre of mass."""

from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, ValidationInfo, field_validator

from gyrostat import limits
from gyrostat.errors import InputError
from gyrostat.kernel.types import Array
from gyrostat.options import Options, option
from gyrostat.units import SI, Direction, Directions, Mass, Number, Position

ONE_OR_EACH = ((), (-1,))


def _for_each_axis(limit: Any, info: ValidationInfo) -> Array:
    count = len(info.data["axes"]) if "axes" in info.data else np.size(limit)
    if count > limits.MAX_ACTUATORS:
        raise InputError(f"is for {count} axes, past the limit of {limits.MAX_ACTUATORS}.")
    if np.ndim(limit) and len(limit) != count:
        raise InputError(f"is {len(limit)} values for {count} axes. Give one, or one for each.")
    return np.broadcast_to(limit, (count,))


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        raise InputError(f"= {value:g} must lie between 0 and 1.")
    return value


EachAxis = AfterValidator(_for_each_axis)
Fraction = Annotated[Number, AfterValidator(_fraction)]


class Facet(Options):
    """A flat, one-sided surface that nothing shadows."""

    area: Annotated[float, SI("m2", positive=True)] = option("The facet's area.")
    normal: Direction = option("The outward normal.")
    position: Position = option("The centre of pressure, from the centre of mass.", (0, 0, 0))
    reflectance: Fraction = option("The share of light that is reflected.", 0)
    specularity: Fraction = option("The share of reflected light that is specular.", 0)
    drag_coefficient: Annotated[float, SI(positive=True)] = option("On the projected area.", 2.2)


class Wheels(Options):
    """Reaction wheels, any number on any axes."""

    axes: Directions = option("Each wheel's spin axis.")
    max_torque: Annotated[Array, SI("N m", ONE_OR_EACH, positive=True), EachAxis] = option(
        "The most torque, for all wheels or for each."
    )
    max_momentum: Annotated[Array, SI("N m s", ONE_OR_EACH, positive=True), EachAxis] = option(
        "The most momentum, for all wheels or for each."
    )

    @property
    def shares(self) -> Array:
        """The matrix that takes a vector in body axes to each wheel's least-squares share."""
        return shares_of(self.axes)

    @property
    def torque_capacity(self) -> float:
        """The torque that can be given in every direction that the axes span."""
        return float((self.max_torque / np.linalg.norm(self.shares, axis=1)).min())

    @property
    def momentum_capacity(self) -> float:
        """The momentum that can be held in every direction that the axes span."""
        return float((self.max_momentum / np.linalg.norm(self.shares, axis=1)).min())


class Magnetorquers(Options):
    """Magnetic coils, any number on any axes."""

    axes: Directions = option("The direction of each coil's dipole.")
    max_dipole: Annotated[Array, SI("A m2", ONE_OR_EACH, positive=True), EachAxis] = option(
        "The most dipole, for all coils or for each."
    )

    @property
    def shares(self) -> Array:
        """The matrix that takes a dipole in body axes to each coil's least-squares share."""
        return shares_of(self.axes)


def shares_of(axes: Array) -> Array:
    """Return the pseudo-inverse of actuators' axes, ignoring directions they barely reach."""
    return _pseudo_inverse(np.asarray(axes, dtype=float).tobytes()).copy()


@lru_cache(maxsize=8)  # a law that replans asks for the same one each time
def _pseudo_inverse(axes: bytes) -> Array:
    return np.linalg.pinv(np.frombuffer(axes).reshape(-1, 3).T, 1e-6)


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
