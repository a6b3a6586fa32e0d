"""Attitude thrusters, as their data sheet and their drawing describe them."""

import itertools
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from gyrostat.errors import InputError
from gyrostat.inputs import limits
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, Directions, Mass, Momentum
from gyrostat.kernel.types import Array
from gyrostat.spacecraft.actuators import ONE_OR_EACH, NotNegative, direction_in_words

STANDARD_GRAVITY = 9.80665  # m/s², by which a specific impulse is defined

_Size = Annotated[float, SI("N m s", positive=True)]


class ThrusterDumping(Options):
    """When thrusters dump the momentum of the wheels or CMGs."""

    above: _Size | None = option(
        "A dump starts when the momentum is this far from the target. Default: when it may be 80% "
        "of what can be held in every direction.",
        None,
    )
    until: _Size | None = option(
        "A dump ends this near the target. Default: 1% of `above`, or where the least pulse "
        "would overshoot.",
        None,
    )
    target: Momentum = option("The momentum to aim for, in body axes.", (0, 0, 0))
    at: Annotated[Array, SI("s", ONE_OR_EACH), NotNegative] | None = option(
        "Times since the epoch at which a dump starts, whatever the momentum.", None
    )


def _from_switch(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


class AttitudeThrusters(Options):
    """On-off thrusters in any layout that can give a torque about every axis."""

    positions: Annotated[Array, SI("m", ((-1, 3),))] = option(
        "Where each thruster is, from the centre of mass."
    )
    directions: Directions = option("The direction of each one's force, against its plume.")
    thrust: Annotated[Array, SI("N", ONE_OR_EACH, positive=True)] = option(
        "The force, for all thrusters or for each."
    )
    isp: Annotated[Array, SI("s", ONE_OR_EACH, positive=True)] = option(
        "The specific impulse, for all thrusters or for each."
    )
    min_pulse: Annotated[Array, SI("s", ONE_OR_EACH), NotNegative] = option(
        "The least time for which a thruster fires, for all or for each.", 0
    )
    propellant: Mass | None = option("What the tank holds. Default: it never runs dry.", None)
    dumping: Annotated[ThrusterDumping | None, BeforeValidator(_from_switch)] = option(
        "Dump the momentum of any wheels or CMGs: true, false, or a table.", True
    )
    assist: bool = option(
        "Beside wheels or CMGs, also give whatever torque those cannot. With neither, the "
        "thrusters always steer.",
        False,
    )

    def check(self) -> None:
        count = len(self.positions)
        if count > limits.MAX_ACTUATORS:
            message = f"is for {count} thrusters, past the limit of {limits.MAX_ACTUATORS}."
            raise InputError(message, key="positions")
        check_one_for_each(self, "directions", "thrust", "isp", "min_pulse")
        torque, direction = weakest_torque(self.torques)
        if torque <= 1e-6 * np.abs(self.torques).max():
            raise InputError(
                f"These thrusters cannot give a torque about {direction_in_words(direction)}. A "
                "thruster only pushes, so each axis needs a torque both ways. Add one that has a "
                "part of position × direction along that axis."
            )

    def each(self, key: str) -> Array:
        """Return an option with a value for each thruster."""
        return np.full(len(self.positions), getattr(self, key))

    @property
    def forces(self) -> Array:
        """Each thruster's force in body axes."""
        return self.each("thrust")[:, None] * self.directions

    @property
    def torques(self) -> Array:
        """Each thruster's torque, r × F."""
        return np.cross(self.positions, self.forces)

    @property
    def flows(self) -> Array:
        """The propellant that each uses in a second of firing."""
        return self.each("thrust") / (self.isp * STANDARD_GRAVITY)

    @property
    def torque_capacity(self) -> float:
        """The torque that can be given in every direction."""
        return weakest_torque(self.torques)[0]


def check_one_for_each(thrusters: Any, *keys: str) -> None:
    """Refuse a list that has not one item for each of the thrusters' positions."""
    count = len(thrusters.positions)
    for key in keys:
        given = getattr(thrusters, key)
        if np.ndim(given) and len(given) != count:
            raise InputError(
                f"is {len(given)} long, for {count} positions. Give one for each.", key=key
            )


def weakest_torque(torques: Array) -> tuple[float, Array]:
    """Return the least reach of the thrusters' mean torque over all directions, and its direction.

    Every face of their envelope is parallel to two of the torques.
    """
    pairs = np.array([*itertools.combinations(torques, 2)]).reshape(-1, 2, 3)
    thinnest = np.linalg.svd(torques)[2][-1]
    normals = np.vstack([np.eye(3), thinnest, np.cross(pairs[:, 0], pairs[:, 1])])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    normals = normals[lengths[:, 0] > 0] / lengths[lengths[:, 0] > 0]
    normals = np.stack([normals, -normals], axis=1).reshape(-1, 3)
    reach = np.maximum(normals @ torques.T, 0).sum(axis=1)
    first = np.argmax(reach <= reach.min() + 1e-12 * reach.max())  # a body axis, if one will do
    return float(reach[first]), normals[first]
