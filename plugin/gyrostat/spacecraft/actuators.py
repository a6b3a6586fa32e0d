"""Reaction wheels and magnetorquers, as their data sheets describe them."""

from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, ValidationInfo

from gyrostat.errors import InputError
from gyrostat.inputs import limits
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, Directions
from gyrostat.kernel.types import Array

ONE_OR_EACH = ((), (-1,))


def _for_each_axis(limit: Any, info: ValidationInfo) -> Array:
    count = len(info.data["axes"]) if "axes" in info.data else np.size(limit)
    if count > limits.MAX_ACTUATORS:
        raise InputError(f"is for {count} axes, past the limit of {limits.MAX_ACTUATORS}.")
    if np.ndim(limit) and len(limit) != count:
        raise InputError(f"is {len(limit)} values for {count} axes. Give one, or one for each.")
    return np.broadcast_to(limit, (count,))


EachAxis = AfterValidator(_for_each_axis)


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
        return allocation_matrix(self.axes)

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
        return allocation_matrix(self.axes)


def wheel_momenta(wheels: Wheels | None, total: Array) -> Array:
    """Return each wheel's momentum, refusing a total that the wheels cannot hold."""
    if wheels is None:
        if total.any():
            raise InputError("is not zero, but the spacecraft has no wheels. Add them.")
        return np.empty(0)
    each = wheels.shares @ total
    if np.linalg.norm(each @ wheels.axes - total) > 1e-6 * np.linalg.norm(total):
        raise InputError("is not along the wheels' axes, so they cannot hold it.")
    fullest = np.argmax(np.abs(each) / wheels.max_momentum)
    if abs(each[fullest]) > wheels.max_momentum[fullest] * (1 + 1e-12):
        raise InputError(
            f"is too much: it puts {abs(each[fullest]):.4g} N m s on wheel {fullest + 1}, "
            f"whose max_momentum is {wheels.max_momentum[fullest]:.4g} N m s."
        )
    return np.clip(each, -wheels.max_momentum, wheels.max_momentum)


def allocation_matrix(axes: Array) -> Array:
    """Return the pseudo-inverse of actuators' axes, ignoring directions they barely reach."""
    return _pseudo_inverse(np.asarray(axes, dtype=float).tobytes()).copy()


@lru_cache(maxsize=8)  # a law that replans asks for the same one each time
def _pseudo_inverse(axes: bytes) -> Array:
    return np.linalg.pinv(np.frombuffer(axes).reshape(-1, 3).T, 1e-6)
