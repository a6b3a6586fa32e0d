"""Two-body orbits, from elements or from one state."""

import math
from typing import Annotated, Literal

import numpy as np
from astropy.time import Time
from scipy.spatial.transform import Rotation

from gyrostat.environment.central_body import BodyName, CentralBody, body_named
from gyrostat.environment.ephemeris import Trajectory
from gyrostat.environment.frames import states_to_gcrf
from gyrostat.environment.rotation import ReferencePlane, plane_to_icrf
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import OrbitSource
from gyrostat.inputs import times
from gyrostat.inputs.options import option
from gyrostat.inputs.times import Epoch
from gyrostat.inputs.units import SI, Angle, Length, Number, Position, Velocity
from gyrostat.kernel.kepler import periapsis_radius, time_to_periapsis, two_body
from gyrostat.kernel.types import Array, Vector, as_tuple

_LOWEST = 5e3  # m: an altitude under this was meant in km
_SIZES = "semi_major_axis", "altitude"
_APSIDES = ("periapsis_radius", "periapsis_altitude"), ("apoapsis_radius", "apoapsis_altitude")


class _TwoBody(OrbitSource):
    epoch: Epoch | None = option("The UTC date of these values. Default: the run's epoch.", None)
    body: BodyName = option("The body that is orbited.", "earth")
    mu: Annotated[float, SI("m3/s2", positive=True)] | None = option(
        "The gravitational parameter of a body other than the Earth. Default: its own.", None
    )

    def own_epoch(self) -> Time | None:
        return self.epoch

    def central_body(self) -> CentralBody:
        body = body_named(self.body)
        with located("mu"):
            if self.mu is not None and body.is_earth:
                raise InputError("is WGS84's about the Earth. Leave it out, or name a body.")
            return body if self.mu is None else body.with_mu(self.mu)

    def state(self, epoch: Time) -> Array:
        """Return position and velocity on the ICRF's axes, if the values are for `epoch`."""
        raise NotImplementedError

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        own, body = epoch if self.epoch is None else self.epoch, self.central_body()
        position, velocity = as_tuple(self.state(own).reshape(2, 3))
        elapsed = float(times.seconds_since(own, epoch))
        # The way from the values' own date to the run must be clear too.
        _refuse_inside(body, position, velocity, min(elapsed, 0.0), max(elapsed + duration, 0.0))
        return lambda t: two_body(position, velocity, t + elapsed, body.mu)


def _refuse_inside(
    body: CentralBody, position: Vector, velocity: Vector, start: float, end: float
) -> None:
    """Refuse a conic that is inside the body at some time from `start` to `end`."""
    least, what = math.hypot(*position), "starts"
    if least >= body.radius:
        least, what = periapsis_radius(position, velocity, body.mu), "has its periapsis"
        if least >= body.radius:
            return
        if time_to_periapsis(position, velocity, start, body.mu) > end:
            ends = two_body(position, velocity, np.array([start, end]), body.mu)
            least, what = np.linalg.norm(ends[:, :3], axis=1).min(), "comes to"
    if not least >= body.radius:
        raise InputError(
            f"The orbit passes inside {body.title}: it {what} {least / 1e3:.6g} km from the "
            f"centre, and {body.title}'s radius is {body.radius / 1e3:.0f} km. Give radii, not "
            "heights, and mind that bare numbers are in metres; or end the run before it comes "
            "down."
        )


def check_altitude(altitude: float, key: str) -> None:
    """Refuse an altitude whose kilometres were taken for metres."""
    if altitude < _LOWEST:
        raise InputError(
            f"= {altitude:g} m is under the limit of {_LOWEST / 1e3:g} km. Bare numbers are in "
            f'metres: write "{altitude:g} km".',
            key=key,
        )


class Kepler(_TwoBody):
    """A two-body ellipse, from classical elements."""

    name = "kepler"

    semi_major_axis: Length | None = option("With `eccentricity`, or give the two apsides.", None)
    altitude: Length | None = option("In its place: that axis less the equator's radius.", None)
    eccentricity: Number | None = option("From 0 to under 1. Default: 0.", None)
    periapsis_radius: Length | None = option("From the body's centre.", None)
    apoapsis_radius: Length | None = option("From the body's centre.", None)
    periapsis_altitude: Length | None = option("In the radius's place.", None)
    apoapsis_altitude: Length | None = option("In the radius's place.", None)
    inclination: Angle = option("From 0 to 180 degrees.")
    raan: Angle = option("The right ascension of the ascending node.", "0 deg")
    argument_of_periapsis: Angle = option("From the ascending node.", "0 deg")
    true_anomaly: Angle = option("At the epoch.", "0 deg")
    reference_plane: ReferencePlane = option(
        "Of the angles: the body's equator (GCRF about the Earth), the ICRF's, or the ecliptic.",
        "equator",
    )

    def check(self) -> None:
        if not 0 <= self.inclination <= math.pi:
            raise InputError("is outside 0 to 180 deg.", key="inclination")
        (periapsis, eccentricity), body = self._shape(), self.central_body()
        if periapsis * (1 + eccentricity) < body.radius * (
            1 + eccentricity * math.cos(self.true_anomaly)
        ):
            position, velocity = as_tuple(self._state())
            _refuse_inside(body, position, velocity, 0.0, 0.0)

    def _radius(self, key: str, as_altitude: str) -> float | None:
        """Return a radius that may have been given as an altitude."""
        radius, altitude = getattr(self, key), getattr(self, as_altitude)
        if altitude is None:
            return radius
        if radius is not None:
            raise InputError(f"is given by {key} already. Keep one of the two.", key=as_altitude)
        check_altitude(altitude, as_altitude)
        return altitude + self.central_body().radius

    def _shape(self) -> tuple[float, float]:
        """Return the periapsis radius and the eccentricity."""
        axis, low, high = (self._radius(*keys) for keys in (_SIZES, *_APSIDES))
        if axis and low is None and high is None:
            eccentricity = self.eccentricity or 0.0
            if not 0 <= eccentricity < 1:
                raise InputError(
                    f"= {eccentricity:g} is not an ellipse's. Give 0 to under 1, or take the "
                    'source "state".',
                    key="eccentricity",
                )
            return axis * (1 - eccentricity), eccentricity
        if low and high and axis is None and self.eccentricity is None:
            if high < low:
                lower, key = (keys[getattr(self, keys[0]) is None] for keys in _APSIDES)
                raise InputError(f"is below {lower}. Swap them.", key=key)
            return low, (high - low) / (high + low)
        raise InputError(
            "Give either semi_major_axis and eccentricity, or periapsis_radius and "
            "apoapsis_radius. Each length has its altitude: altitude, periapsis_altitude and so on."
        )

    def state(self, epoch: Time) -> Array:
        axes = plane_to_icrf(self.reference_plane, self.central_body(), epoch)
        return (self._state() @ axes.T).ravel()

    def _state(self) -> Array:
        """Return position and velocity as two rows, on the axes of the reference plane."""
        (periapsis, eccentricity), mu = self._shape(), self.central_body().mu
        parameter, anomaly = periapsis * (1 + eccentricity), self.true_anomaly
        cosine, sine = math.cos(anomaly), math.sin(anomaly)
        position = parameter / (1 + eccentricity * cosine) * np.array([cosine, sine, 0])
        velocity = math.sqrt(mu / parameter) * np.array([-sine, eccentricity + cosine, 0])
        angles = [self.raan, self.inclination, self.argument_of_periapsis]
        return Rotation.from_euler("ZXZ", angles).apply([position, velocity])


class StateVector(_TwoBody):
    """A two-body orbit, from one position and velocity."""

    name = "state"

    position: Position = option("From the body's centre.")
    velocity: Velocity = option("As seen in `frame`.")
    frame: Literal["GCRF", "ICRF", "EME2000", "TEME", "ITRF"] = option(
        "The axes of both vectors. The first two are the same.", "GCRF"
    )

    def check(self) -> None:
        body = self.central_body()
        if self.frame in ("TEME", "ITRF"):
            body.need_earth(self.frame, 'Give the vectors in "ICRF".', key="frame")

    def state(self, epoch: Time) -> Array:
        given = np.concatenate([self.position, self.velocity])
        return states_to_gcrf(self.frame.replace("ICRF", "GCRF"), epoch, np.zeros(1), given[None])[
            0
        ]
