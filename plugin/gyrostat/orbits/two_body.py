"""Two-body orbits, from elements or from one state."""

import math
from typing import Literal

import numpy as np
from astropy.time import Time
from scipy.spatial.transform import Rotation

from gyrostat.environment.central_body import EARTH
from gyrostat.environment.ephemeris import Trajectory
from gyrostat.environment.frames import states_to_gcrf
from gyrostat.errors import InputError
from gyrostat.hookspecs import OrbitSource
from gyrostat.inputs import times
from gyrostat.inputs.options import option
from gyrostat.inputs.times import Epoch
from gyrostat.inputs.units import Angle, Length, Number, Position, Velocity
from gyrostat.kernel.kepler import periapsis_radius, time_to_periapsis, two_body
from gyrostat.kernel.types import Array, Vector, as_tuple


class _TwoBody(OrbitSource):
    epoch: Epoch | None = option("The UTC date of these values. Default: the run's epoch.", None)

    def own_epoch(self) -> Time | None:
        return self.epoch

    def state(self, epoch: Time) -> Array:
        """Return position and velocity in GCRF, given that the values are for `epoch`."""
        raise NotImplementedError

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        own = epoch if self.epoch is None else self.epoch
        position, velocity = as_tuple(self.state(own).reshape(2, 3))
        elapsed = float(times.seconds_since(own, epoch))
        # The way from the values' own date to the run must be clear too.
        _refuse_inside(position, velocity, min(elapsed, 0.0), max(elapsed + duration, 0.0))
        return lambda t: two_body(position, velocity, t + elapsed, EARTH.mu)


def _refuse_inside(position: Vector, velocity: Vector, start: float, end: float) -> None:
    """Refuse a conic that is inside the Earth at some time from `start` to `end`."""
    least, what = math.hypot(*position), "starts"
    if least >= EARTH.radius:
        least, what = periapsis_radius(position, velocity, EARTH.mu), "has its periapsis"
        if least >= EARTH.radius:
            return
        if time_to_periapsis(position, velocity, start, EARTH.mu) > end:
            ends = two_body(position, velocity, np.array([start, end]), EARTH.mu)
            least, what = np.linalg.norm(ends[:, :3], axis=1).min(), "comes to"
    if not least >= EARTH.radius:
        raise InputError(
            f"The orbit passes inside the Earth: it {what} {least / 1e3:.6g} km from the centre, "
            f"and the Earth's radius is {EARTH.radius / 1e3:.0f} km. Give radii, not heights, and "
            "mind that bare numbers are in metres; or end the run before it comes down."
        )


class Kepler(_TwoBody):
    """A two-body ellipse, from classical elements in GCRF."""

    name = "kepler"

    semi_major_axis: Length | None = option("With `eccentricity`, or give the two radii.", None)
    eccentricity: Number | None = option("From 0 to under 1. Default: 0.", None)
    periapsis_radius: Length | None = option("From the Earth's centre.", None)
    apoapsis_radius: Length | None = option("From the Earth's centre.", None)
    inclination: Angle = option("From 0 to 180 degrees.")
    raan: Angle = option("The right ascension of the ascending node.", "0 deg")
    argument_of_periapsis: Angle = option("From the ascending node.", "0 deg")
    true_anomaly: Angle = option("At the epoch.", "0 deg")

    def check(self) -> None:
        if not 0 <= self.inclination <= math.pi:
            raise InputError("is outside 0 to 180 deg.", key="inclination")
        periapsis, eccentricity = self._shape()
        if periapsis * (1 + eccentricity) < EARTH.radius * (
            1 + eccentricity * math.cos(self.true_anomaly)
        ):
            position, velocity = as_tuple(self._state().reshape(2, 3))
            _refuse_inside(position, velocity, 0.0, 0.0)

    def _shape(self) -> tuple[float, float]:
        """Return the periapsis radius and the eccentricity."""
        low, high = self.periapsis_radius, self.apoapsis_radius
        if self.semi_major_axis and low is None and high is None:
            eccentricity = self.eccentricity or 0.0
            if not 0 <= eccentricity < 1:
                raise InputError(
                    f"= {eccentricity:g} is not an ellipse's. Give 0 to under 1, or take the "
                    'source "state".',
                    key="eccentricity",
                )
            return self.semi_major_axis * (1 - eccentricity), eccentricity
        if low and high and self.semi_major_axis is None and self.eccentricity is None:
            if high < low:
                raise InputError("is below periapsis_radius. Swap them.", key="apoapsis_radius")
            return low, (high - low) / (high + low)
        raise InputError(
            "Give either semi_major_axis and eccentricity, or periapsis_radius and apoapsis_radius."
        )

    def state(self, epoch: Time) -> Array:
        return self._state()

    def _state(self) -> Array:
        periapsis, eccentricity = self._shape()
        parameter, anomaly = periapsis * (1 + eccentricity), self.true_anomaly
        cosine, sine = math.cos(anomaly), math.sin(anomaly)
        position = parameter / (1 + eccentricity * cosine) * np.array([cosine, sine, 0])
        velocity = math.sqrt(EARTH.mu / parameter) * np.array([-sine, eccentricity + cosine, 0])
        angles = [self.raan, self.inclination, self.argument_of_periapsis]
        return Rotation.from_euler("ZXZ", angles).apply([position, velocity]).ravel()


class StateVector(_TwoBody):
    """A two-body orbit, from one position and velocity."""

    name = "state"

    position: Position = option("From the Earth's centre.")
    velocity: Velocity = option("As seen in `frame`.")
    frame: Literal["GCRF", "EME2000", "TEME", "ITRF"] = option("Of both vectors.", "GCRF")

    def state(self, epoch: Time) -> Array:
        given = np.concatenate([self.position, self.velocity])
        return states_to_gcrf(self.frame, epoch, np.zeros(1), given[None])[0]
