"""A model's force and torque at single points, for hosts that bring their own orbit."""

from typing import Any

import numpy as np

from gyrostat.errors import GyrostatError
from gyrostat.hookspecs import Loads
from gyrostat.kernel.backend import calling, kernel
from gyrostat.kernel.backend.calling import call_model
from gyrostat.kernel.dynamics import state_at
from gyrostat.kernel.quaternion import normalise, to_body_matrix
from gyrostat.kernel.surroundings import EnvironmentSample, sunlight
from gyrostat.kernel.types import ZERO, Array, Quaternion, Vector, as_tuple
from gyrostat.kernel.vector import norm, scale, subtract


@kernel
def _call(
    model: tuple[int, int],
    t: float,
    position: Vector,
    velocity: Vector,
    sun: Vector,
    q: Quaternion,
    rate: Vector,
    dipole: Vector,
) -> tuple[Vector, Vector]:
    distance = norm(subtract(sun, position))
    direction = scale(1 / distance, subtract(sun, position))
    light = sunlight(position, direction, distance)
    place = EnvironmentSample(t, position, velocity, direction, distance, light, (0, 0))
    return call_model(model, state_at(place, t, normalise(q), to_body_matrix(q), rate, dipole))


class Pointwise:
    """Calls a prepared model outside the loop."""

    def __init__(self, loads: Loads) -> None:
        self._loads = loads
        self._entry = calling.Entry(loads.kernel, loads.parameters, calling.MODEL)

    def __call__(
        self,
        t: float,
        position: Any,
        velocity: Any,
        sun: Any,
        quaternion: Any,
        rate: Any = ZERO,
        dipole: Any = ZERO,
    ) -> tuple[Array, Array]:
        """Return force and torque in body axes. `sun` is from the Earth's centre, in GCRF."""
        self._loads.localise(t, np.asarray(position), np.asarray(velocity))
        vectors = map(as_tuple, (position, velocity, sun, quaternion, rate, dipole))
        loads = np.array(_call(self._entry.addresses, float(t), *vectors))
        self._entry.raise_if_failed()
        if not np.isfinite(loads).all():
            raise GyrostatError(f"A model gave a value that is not finite at t = {t:g} s.")
        return loads[0], loads[1]
