"""Reaction wheels and magnetorquers, as their data sheets describe them."""

import math
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, ValidationInfo

from gyrostat.errors import InputError, shown
from gyrostat.inputs import limits
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, Directions
from gyrostat.kernel.allocation import allocate, allocation_problem
from gyrostat.kernel.types import Array, as_tuple

ONE_OR_EACH = ((), (-1,))


def _for_each_axis(limit: Any, info: ValidationInfo) -> Array:
    count = len(info.data["axes"]) if "axes" in info.data else np.size(limit)
    if count > limits.MAX_ACTUATORS:
        raise InputError(f"is for {count} axes, past the limit of {limits.MAX_ACTUATORS}.")
    if np.ndim(limit) and len(limit) != count:
        raise InputError(f"is {len(limit)} values for {count} axes. Give one, or one for each.")
    return np.broadcast_to(limit, (count,))


def _not_negative(value: Any) -> Any:
    if np.min(value) < 0:
        raise InputError(f"= {shown(np.asarray(value).tolist())} must not be negative.")
    return value


EachAxis, NotNegative = AfterValidator(_for_each_axis), AfterValidator(_not_negative)


class Failure(Options):
    """A wheel's motor stops for good."""

    wheel: int = option("Which wheel fails, counted from 1.", ge=1, strict=True)
    time: Annotated[float, SI("s"), NotNegative] = option("When, from the epoch.")


class Wheels(Options):
    """Reaction wheels, any number on any axes."""

    axes: Directions = option("Each wheel's spin axis.")
    max_torque: Annotated[Array, SI("N m", ONE_OR_EACH, positive=True), EachAxis] = option(
        "The most torque, for all wheels or for each."
    )
    max_momentum: Annotated[Array, SI("N m s", ONE_OR_EACH, positive=True), EachAxis] = option(
        "The most momentum, for all wheels or for each."
    )
    torque_sharing: Literal["least-squares", "envelope"] = option(
        'With "envelope", a redundant set uses its null space to give more torque than '
        "least-squares shares allow. It always does so to hold more momentum.",
        "least-squares",
    )
    rotor_inertia: Annotated[Array, SI("kg m2", ONE_OR_EACH, positive=True), EachAxis] | None = (
        option("Each rotor's, about its spin axis. It gives the wheels a speed.", None)
    )
    coulomb_friction: Annotated[Array, SI("N m", ONE_OR_EACH), NotNegative, EachAxis] = option(
        "The dry friction torque, which also holds a wheel at rest.", 0
    )
    viscous_friction: Annotated[Array, SI("N m s", ONE_OR_EACH), NotNegative, EachAxis] = option(
        "The friction torque for each rad/s of speed.", 0
    )
    compensate_friction: bool = option("Add the nominal friction to the motors' commands.", False)
    delay: Annotated[Array, SI("s", ONE_OR_EACH), NotNegative, EachAxis] = option(
        "From a command to its torque.", 0
    )
    failures: tuple[Failure, ...] = option(
        "Wheels whose motors stop. They coast, and the rest share the work.", ()
    )
    min_speed: Annotated[float, SI("rad/s", positive=True)] | None = option(
        "A redundant set uses its null space to keep every wheel at least this fast.", None
    )
    static_imbalance: Annotated[Array, SI("kg m", ONE_OR_EACH), NotNegative, EachAxis] = option(
        "The rotor's mass times its offset from the axis, for the jitter figure.", 0
    )
    dynamic_imbalance: Annotated[Array, SI("kg m2", ONE_OR_EACH), NotNegative, EachAxis] = option(
        "The rotor's product of inertia, for the jitter figure.", 0
    )
    positions: Annotated[Array, SI("m", ((-1, 3),))] | None = option(
        "Where each wheel is, from the centre of mass. Static imbalance needs it.", None
    )

    def check(self) -> None:
        count = len(self.axes)
        for key in ("viscous_friction", "min_speed", "static_imbalance", "dynamic_imbalance"):
            if self.rotor_inertia is None and np.any(getattr(self, key)):
                raise InputError(
                    f"is missing, and {key} needs the wheels' speed. Give max_momentum divided by "
                    "the top speed in rad/s.",
                    key="rotor_inertia",
                )
        if self.positions is None and self.static_imbalance.any():
            message = "is missing, and static_imbalance needs each wheel's lever. Give a row each."
            raise InputError(message, key="positions")
        if self.positions is not None and len(self.positions) != count:
            message = f"is {len(self.positions)} rows for {count} axes. Give one for each."
            raise InputError(message, key="positions")
        if (self.coulomb_friction >= self.max_torque).any():
            message = "is not less than max_torque, so a wheel could never start. Check its unit."
            raise InputError(message, key="coulomb_friction")
        for index, failure in enumerate(self.failures):
            if failure.wheel > count:
                message = f"= {failure.wheel} is not a wheel. Give 1 to {count}."
                raise InputError(message, key=("failures", index, "wheel"))
        if self.min_speed:
            self._check_min_speed(self.min_speed)

    def _check_min_speed(self, speed: float) -> None:
        if len(self.axes) == np.linalg.matrix_rank(self.shares):
            raise InputError(
                "needs a redundant set, such as four wheels in a pyramid: these wheels' speeds are "
                "fixed by their total momentum. Add a wheel, or remove it.",
                key="min_speed",
            )
        top = (self.max_momentum / self.rotor_inertia).min()
        if speed > top / 2:
            raise InputError(
                f"= {speed:.4g} rad/s is more than half of the top speed, {top:.4g} rad/s, which "
                "max_momentum and rotor_inertia give. Lower it.",
                key="min_speed",
            )

    @property
    def failure_times(self) -> Array:
        """When each wheel fails, which is never for most."""
        times = np.full(len(self.axes), math.inf)
        for failure in self.failures:
            times[failure.wheel - 1] = min(times[failure.wheel - 1], failure.time)
        return times

    def working(self, t: float) -> Array:
        """Say of each wheel whether it works at a time."""
        return (self.failure_times > t) | np.isinf(self.failure_times)

    @property
    def shares(self) -> Array:
        """The matrix that takes a vector in body axes to each wheel's least-squares share."""
        return allocation_matrix(self.axes)

    @property
    def torque_capacity(self) -> float:
        """The torque that can be given in every direction that the axes span."""
        return least_squares_reach(self.axes, self.max_torque)

    @property
    def momentum_capacity(self) -> float:
        """The momentum that can be held in every direction that the axes span."""
        return least_squares_reach(self.axes, self.max_momentum)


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
    axes = wheels.axes * wheels.working(0.0)[:, None]
    each = allocation_matrix(axes) @ total
    if np.linalg.norm(each @ axes - total) > 1e-6 * np.linalg.norm(total):
        raise InputError("is not along the wheels' axes, so they cannot hold it.")
    fullest = np.argmax(np.abs(each) / wheels.max_momentum)
    if abs(each[fullest]) <= wheels.max_momentum[fullest] * (1 + 1e-12):
        return np.clip(each, -wheels.max_momentum, wheels.max_momentum)
    if len(axes) > np.linalg.matrix_rank(axes):
        problem = allocation_problem(axes)
        problem.low[:], problem.high[:] = -wheels.max_momentum, wheels.max_momentum
        if allocate(problem, as_tuple(each @ axes), True):
            return problem.amounts
    raise InputError(
        f"is too much: it puts {abs(each[fullest]):.4g} N m s on wheel {fullest + 1}, "
        f"whose max_momentum is {wheels.max_momentum[fullest]:.4g} N m s."
    )


def least_squares_reach(axes: Array, most: Array) -> float:
    """Return the longest vector whose shares keep within `most` in every direction."""
    return float((most / np.linalg.norm(allocation_matrix(axes), axis=1)).min())


def direction_in_words(direction: Array) -> str:
    """Return a unit vector as a body axis such as "-z", or else as its components."""
    axis = int(np.argmax(np.abs(direction)))
    if abs(direction[axis]) > 1 - 1e-9:
        return f"{'+' if direction[axis] > 0 else '-'}{'xyz'[axis]}"
    return str((direction.round(3) + 0.0).tolist())


def allocation_matrix(axes: Array) -> Array:
    """Return the pseudo-inverse of actuators' axes, ignoring directions they barely reach."""
    return _pseudo_inverse(np.asarray(axes, dtype=float).tobytes()).copy()


@lru_cache(maxsize=8)  # a law that replans asks for the same one each time
def _pseudo_inverse(axes: bytes) -> Array:
    return np.linalg.pinv(np.frombuffer(axes).reshape(-1, 3).T, 1e-6)
