"""What the controllers that drive magnetorquers have in common."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gyrostat.controllers.period import period_too_long
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.track import steady
from gyrostat.errors import InfeasibleError, InputError
from gyrostat.hookspecs import Context, Control, Measured
from gyrostat.kernel import Parameters, Vector, apply, dot, row, scale
from gyrostat.kernel.backend import inlined
from gyrostat.models.magnetic import Magnetic
from gyrostat.spacecraft import Magnetorquers


class OrbitShape(NamedTuple):
    """The osculating orbit at the start of a run."""

    mean_motion: float
    eccentricity: float
    inclination: float

    @classmethod
    def of(cls, ephemeris: Ephemeris) -> "OrbitShape":
        position, velocity = np.split(ephemeris.state(0.0), 2)
        mu = ephemeris.central_body.mu
        radius, normal = np.linalg.norm(position), np.cross(position, velocity)
        inverse_axis = 2 / radius - velocity @ velocity / mu
        if inverse_axis <= 0:
            raise InfeasibleError(
                "The orbit escapes the Earth. Magnetic control needs a closed one."
            )
        periapsis = np.cross(velocity, normal) / mu - position / radius
        return cls(
            math.sqrt(mu * inverse_axis**3),
            float(np.linalg.norm(periapsis)),
            math.atan2(math.hypot(*normal[:2]), normal[2]),
        )

    @property
    def period(self) -> float:
        return math.tau / self.mean_motion


def coils_and_field(context: Context, user: str) -> tuple[Magnetorquers, Magnetic]:
    """Return the spacecraft's coils and the run's field, refusing if either is missing."""
    context.central_body.need_earth(f"{user} needs the magnetic field, which")
    coils, field = context.need_spacecraft().magnetorquers, context.model(Magnetic)
    if coils is None:
        raise InputError(
            f"{user} needs coils, and the spacecraft has none. Give it magnetorquers, with "
            "axes and max_dipole."
        )
    if field is None:
        raise InputError(
            f'{user} needs a field for the coils to push on. Add "magnetic" to the models '
            "(in a file, [models.magnetic]), beside the others that you want."
        )
    return coils, field


def limits_of(coils: Magnetorquers) -> Parameters:
    """Return the coils as `within_limits` takes them."""
    return Parameters(
        loading=coils.shares / coils.max_dipole[:, None], reach=coils.axes.T @ coils.shares
    )


@inlined
def within_limits(dipole: Vector, coils: Parameters) -> Vector:
    """Return what the coils can give of a dipole, scaled down as a whole to keep its direction."""
    excess = 1.0
    for index in range(len(coils.loading)):
        excess = max(excess, abs(dot(row(coils.loading, index), dipole)))
    reach = row(coils.reach, 0), row(coils.reach, 1), row(coils.reach, 2)
    return scale(1 / excess, apply(reach, dipole))


class FieldControl(Control):
    """A prepared controller whose kernel reads the field in GCRF from the table `field`."""

    def __init__(
        self, context: Context, model: Magnetic, kernel: Callable[..., Any], **parameters: Any
    ) -> None:
        super().__init__(kernel, field=steady(np.full(3, np.nan)), **parameters)
        self._track = model.track(context)

    def update(self, t: float, measured: Measured) -> float:
        self.parameters.field, end = self._track.stretch(t)
        return end


def check_step(step: float, pace: float) -> None:
    """Refuse a step that is long beside the fastest decay of the closed loop, in 1/s."""
    if step * pace > 1:
        raise period_too_long(step, 0.5 / pace)
