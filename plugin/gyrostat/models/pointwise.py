"""A model's force and torque at single points, for hosts that bring their own orbit."""

from typing import Any

import numpy as np

from gyrostat.environment.shadow import Occulter
from gyrostat.environment.solar_system import BUILT_IN
from gyrostat.errors import GyrostatError
from gyrostat.hookspecs import Context, Loads
from gyrostat.kernel.backend import Parameters, calling, kernel
from gyrostat.kernel.backend.calling import call_model
from gyrostat.kernel.dynamics import state_at
from gyrostat.kernel.quaternion import normalise, to_body_matrix
from gyrostat.kernel.surroundings import EnvironmentSample, occulted, sunlight
from gyrostat.kernel.types import ZERO, Array, Quaternion, Vector, as_tuple
from gyrostat.kernel.vector import norm, scale, subtract


@kernel
def _call(
    model: tuple[int, int],
    radius: float,
    occulter: Parameters,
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
    light = sunlight(position, direction, distance, radius)
    sphere = (radius, 0.0, (0.0, 0.0, 1.0))
    light = occulted(light, position, direction, distance, sphere, occulter, t)
    place = EnvironmentSample(t, position, velocity, direction, distance, light, (0, 0))
    return call_model(model, state_at(place, t, normalise(q), to_body_matrix(q), rate, dipole))


def occulter_in(context: Context) -> Occulter:
    """Return the second body that shades a host's orbit. With no date there is none."""
    if orbit := context.ephemeris:
        return Occulter(orbit.solar_system, orbit.central_body, orbit.epoch)
    return Occulter(BUILT_IN, context.central_body, context.epoch)


class Pointwise:
    """Calls a model outside the loop, in the `context` that it was prepared for."""

    def __init__(self, loads: Loads, context: Context | None = None) -> None:
        context = context or Context()
        self._loads, self._radius = loads, context.central_body.shadow_radius
        self.occulter = occulter_in(context)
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
        """Return force and torque in body axes. `sun` is from the central body's centre."""
        self._loads.localise(t, np.asarray(position), np.asarray(velocity))
        occulter = self.occulter.around(t)
        vectors = map(as_tuple, (position, velocity, sun, quaternion, rate, dipole))
        loads = np.array(_call(self._entry.addresses, self._radius, occulter, float(t), *vectors))
        self._entry.raise_if_failed()
        if not np.isfinite(loads).all():
            raise GyrostatError(f"A model gave a value that is not finite at t = {t:g} s.")
        return loads[0], loads[1]
