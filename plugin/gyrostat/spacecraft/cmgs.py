"""A cluster of single-gimbal control moment gyros (CMGs), and what it can hold."""

import math
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from gyrostat.errors import InputError
from gyrostat.inputs import limits
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, Angle, Directions
from gyrostat.kernel.types import Array
from gyrostat.spacecraft.actuators import ONE_OR_EACH

Angles = Annotated[Array, SI("rad", ((-1,),))]

_ACROSS = math.radians(1)  # a spin axis this near its gimbal's plane is put in it
_FACES = 48
# The share of the torque of all gimbals at full rate that is counted on. That much needs every
# gimbal at its best angle, and none of its rate for going round a singularity.
_USABLE_TORQUE = 0.16


class Envelope(NamedTuple):
    """Two polyhedra: along each normal, either way, the most torque and the most momentum."""

    normals: Array
    torque: Array
    momentum: Array


class Cmgs(Options):
    """Single-gimbal control moment gyros: a pyramid of four, or any number on any axes."""

    pyramid: Angle | None = option(
        'In place of the axes: the skew angle of a pyramid about body z, such as "54.74 deg".', None
    )
    gimbal_axes: Directions | None = option("Each gimbal turns right-handed about its own.", None)
    spin_axes: Directions | None = option("Each rotor's momentum at zero gimbal angle.", None)
    momentum: Annotated[Array, SI("N m s", ONE_OR_EACH, positive=True)] = option(
        "Of a rotor, for all or for each."
    )
    max_gimbal_rate: Annotated[Array, SI("rad/s", ONE_OR_EACH, positive=True)] = option(
        "For all gimbals or for each."
    )
    max_gimbal_acceleration: Annotated[Array, SI("rad/s2", ONE_OR_EACH, positive=True)] | None = (
        option("For all gimbals or for each. Default: no limit.", None)
    )
    steering: Literal["planned", "singularity-robust", "pseudo-inverse"] = option(
        "The singularity-robust inverse with null motion along a path that is planned ahead; the "
        "same with null motion away from the nearest singularity; or the plain pseudo-inverse.",
        "planned",
    )
    preferred_angles: Angles | None = option(
        "Gimbal angles that null motion makes for, in place of its own aim.", None
    )

    def check(self) -> None:
        self._check_axes()
        count = self.count
        for key in ("momentum", "max_gimbal_rate", "max_gimbal_acceleration", "preferred_angles"):
            if np.ndim(values := getattr(self, key)) and len(values) != count:
                either = "one" if key == "preferred_angles" else "one, or one"
                message = f"is {len(values)} values for {count} gimbals. Give {either} for each."
                raise InputError(message, key=key)

    def _check_axes(self) -> None:
        gimbals, spins = self.gimbal_axes, self.spin_axes
        if self.pyramid is not None:
            if gimbals is not None or spins is not None:
                raise InputError("Give pyramid, or gimbal_axes and spin_axes, not both.")
            if not 0 < self.pyramid <= math.pi / 2 + 1e-12:
                raise InputError(
                    f"= {math.degrees(self.pyramid):g} deg is not above 0 and at most 90 deg. "
                    '"54.74 deg" gives a nearly round envelope.',
                    key="pyramid",
                )
            return
        if gimbals is None or spins is None:
            raise InputError(
                'is missing. Give gimbal_axes and spin_axes, or pyramid = "54.74 deg".',
                key="gimbal_axes" if gimbals is None else "spin_axes",
            )
        if len(gimbals) > limits.MAX_ACTUATORS:
            message = f"is {len(gimbals)} axes, past the limit of {limits.MAX_ACTUATORS}."
            raise InputError(message, key="gimbal_axes")
        if len(spins) != len(gimbals):
            message = f"is {len(spins)} axes for {len(gimbals)} gimbals. Give one for each."
            raise InputError(message, key="spin_axes")
        for index, cosine in enumerate((gimbals * spins).sum(axis=1)):
            if abs(cosine) > math.sin(_ACROSS):
                angle = math.degrees(math.acos(np.clip(cosine, -1, 1)))
                raise InputError(
                    f"is not across its gimbal: it is {angle:.4g} deg from gimbal_axes[{index}]. "
                    "Give an axis at 90 deg to that, within 1 deg.",
                    key=("spin_axes", index),
                )

    @property
    def axes(self) -> Array:
        """The gimbal axes, however they were given."""
        if self.gimbal_axes is not None:
            return self.gimbal_axes
        sine, cosine = math.sin(self.pyramid or 0.0), math.cos(self.pyramid or 0.0)
        return np.array(
            [[sine * x, sine * y, cosine] for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]
        )

    @property
    def count(self) -> int:
        return len(self.axes)

    def each(self, key: str) -> Array:
        """Return an option that is given for all or for each, for each. No limit is infinity."""
        value = getattr(self, key)
        return np.full(self.count, np.inf if value is None else value, dtype=float)

    @property
    def rotors(self) -> tuple[Array, Array]:
        """Each rotor's momentum in body axes at a gimbal angle of zero, and of 90°."""
        spins: Any = self.spin_axes
        if spins is None:
            spins = [[0, 1, 0], [-1, 0, 0], [0, -1, 0], [1, 0, 0]]
        turned = np.cross(self.axes, spins)
        turned *= (self.each("momentum") / np.linalg.norm(turned, axis=1))[:, None]
        return np.cross(turned, self.axes), turned

    def momentum_at(self, angles: Array) -> Array:
        """Return the cluster's momentum in body axes, for gimbal angles or rows of them."""
        at_zero, turned = self.rotors
        return np.cos(angles) @ at_zero + np.sin(angles) @ turned

    def starting_angles(self, given: Array | None) -> Array:
        """Return the gimbal angles at t = 0, given those of `[initial]`."""
        return np.zeros(self.count) if given is None else given

    @property
    def steers_alone(self) -> bool:
        """Whether the cluster can give torque about every axis with no help from wheels."""
        return _shape(self.axes.tobytes(), self.each("momentum").tobytes())[3]

    @property
    def envelope(self) -> Envelope:
        """The torque that may be counted on, and a momentum that can surely be held."""
        normals, sines, reach, _ = _shape(self.axes.tobytes(), self.each("momentum").tobytes())
        torque = _USABLE_TORQUE * sines @ (self.each("momentum") * self.each("max_gimbal_rate"))
        return Envelope(normals, torque, reach)

    def share_of_envelope(self, momentum: Array) -> Array:
        """Return each row of momentum as a share of the most that can be held in its direction."""
        size = np.linalg.norm(momentum, axis=1)
        if not self.steers_alone:
            normals, _, reach = self.envelope
            return np.abs(momentum @ normals.T / reach).max(axis=1)
        directions = np.where(size[:, None] > 0, momentum, 1.0)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return size / _reach(directions, self.axes, self.each("momentum"))

    @property
    def torque_rate(self) -> float:
        """How fast the torque may be counted on to change in any direction, in N m/s."""
        if self.max_gimbal_acceleration is None:
            return math.inf
        sines = _shape(self.axes.tobytes(), self.each("momentum").tobytes())[1]
        most = sines @ (self.each("momentum") * self.max_gimbal_acceleration)
        return float(_USABLE_TORQUE * (most.min() if self.steers_alone else most.max()))

    @property
    def torque_in_words(self) -> str:
        return f"the CMGs' torque at max_gimbal_rate = {np.min(self.max_gimbal_rate):g} rad/s"

    @property
    def momentum_in_words(self) -> str:
        return f"the CMGs' momentum envelope, with momentum = {np.min(self.momentum):g} N m s"


@lru_cache(maxsize=8)
def _shape(axes_bytes: bytes, momentum_bytes: bytes) -> tuple[Array, Array, Array, bool]:
    """Return normals, their sines with each gimbal axis, the reach along each, and if it is 3D."""
    axes, momentum = np.frombuffer(axes_bytes).reshape(-1, 3), np.frombuffer(momentum_bytes)
    index = np.arange(_FACES) + 0.5  # a Fibonacci spiral over half the sphere
    z, turn = index / _FACES, math.pi * (3 - math.sqrt(5)) * index
    spiral = np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]
    )
    normals = np.vstack([np.eye(3), axes, spiral])
    sines = np.sqrt(np.maximum(1 - (normals @ axes.T) ** 2, 1e-12))
    hull = sines @ momentum
    spatial = len(axes) >= 3 and hull.min() > 0.2 * hull.max()
    return normals, sines, _reach(normals, axes, momentum) if spatial else hull, bool(spatial)


def _reach(directions: Array, axes: Array, momentum: Array) -> Array:
    """Return the most momentum that lies exactly along each direction.

    That is less than the convex hull's, since the envelope has a dimple at each gimbal axis. Each
    rotor in turn is pointed at a goal ahead, which is moved sideways until the sum is in line.
    """
    rotors = np.zeros((len(axes), len(directions), 3))
    total, aside, lead = rotors.sum(axis=0), np.zeros_like(directions), momentum.mean()
    for _ in range(40):
        along = (total * directions).sum(axis=1, keepdims=True)
        aside += 0.5 * (along * directions - total)
        goal = (along + lead) * directions + aside + lead * np.array([1e-4, 2e-4, 3e-4])
        for axis, size, rotor in zip(axes, momentum, rotors, strict=True):
            total -= rotor
            wanted = goal - total
            wanted -= np.outer(wanted @ axis, axis)
            rotor[:] = wanted * (size / np.sqrt((wanted**2).sum(axis=1, keepdims=True)))
            total += rotor
    return (total * directions).sum(axis=1)
