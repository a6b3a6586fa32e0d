"""The orbit that is to be turned: its size, its shape, its axes and its clock."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import CentralBody
from gyrostat.environment.rotation import ReferencePlane, plane_to_icrf
from gyrostat.errors import InputError
from gyrostat.hookspecs import OrbitSource
from gyrostat.kernel.kepler import periapsis_radius
from gyrostat.kernel.quaternion import from_axes, rotate_back
from gyrostat.kernel.types import Array, Quaternion, Vector, as_tuple
from gyrostat.orbits.two_body import Kepler
from gyrostat.planning.reorientation.elements import (
    Elements,
    eccentric_from_mean,
    eccentric_from_true,
    from_radians,
    to_elements,
)

MAX_ECCENTRICITY = 0.99
_CIRCULAR = 1e-10  # an eccentricity below which a state vector's periapsis is rounding


@dataclass(frozen=True)
class Ellipse:
    """The osculating orbit at the epoch."""

    angles: Elements
    position: Vector  # in the orbit's own axes, x towards periapsis
    velocity: Vector
    semi_major_axis: float
    eccentricity: float
    body: CentralBody

    @classmethod
    def of(cls, source: OrbitSource, epoch: Time, plane: ReferencePlane | None = None) -> "Ellipse":
        """Take the angles from `plane`: by default that of the source's own, or the equator."""
        body, own_plane, date = source.central_body(), None, epoch
        if isinstance(source, Kepler):
            own_plane = source.reference_plane
            date = epoch if source.epoch is None else source.epoch
        plane = plane or own_plane or "equator"
        state = np.asarray(source.trajectory(epoch, 1e-3)(np.zeros(1)), dtype=float)[0]
        position, velocity = state.reshape(2, 3) @ plane_to_icrf(plane, body, date)
        if not periapsis_radius(as_tuple(position), as_tuple(velocity), body.mu) >= body.radius:
            raise InputError(f"The orbit passes inside {body.title}. Check its units.")
        momentum = np.cross(position, velocity)
        laplace = np.cross(velocity, momentum) / body.mu - position / np.linalg.norm(position)
        e = float(np.linalg.norm(laplace))
        if not e <= MAX_ECCENTRICITY + _CIRCULAR:
            raise InputError(
                f"The eccentricity is {e:.6g}. Only ellipses up to {MAX_ECCENTRICITY} are turned."
            )
        if isinstance(source, Kepler) and plane == own_plane:
            # A state vector forgets a circle's periapsis and an equatorial orbit's node.
            angles: Any = source.inclination, source.raan, source.argument_of_periapsis
        else:
            angles = _angles(position, momentum, laplace if e > _CIRCULAR else None)
        q = as_tuple(from_radians(*angles))
        return cls(
            Elements(*map(np.asarray, angles)),
            rotate_back(q, as_tuple(position)),
            rotate_back(q, as_tuple(velocity)),
            float(momentum @ momentum) / body.mu / (1 - e * e),
            e if e > _CIRCULAR else 0.0,
            body,
        )

    @property
    def quaternion(self) -> Quaternion:
        return as_tuple(from_radians(*self.angles))

    @property
    def mean_motion(self) -> float:
        return math.sqrt(self.body.mu / self.semi_major_axis**3)

    @property
    def anomaly(self) -> float:
        """The eccentric anomaly at the epoch."""
        true = math.atan2(self.position[1], self.position[0])
        return float(eccentric_from_true(true, self.eccentricity))

    def strength(self, acceleration: Any) -> Any:
        """Return an acceleration as the kernels take it."""
        gravity = self.body.mu / self.semi_major_axis**2
        return acceleration / (gravity * math.sqrt(1 - self.eccentricity**2))

    def seconds_at(self, anomaly: Any) -> Any:
        swing = self.eccentricity * (np.sin(anomaly) - np.sin(self.anomaly))
        return (anomaly - self.anomaly - swing) / self.mean_motion

    def anomaly_at(self, t: Any) -> Any:
        first = self.anomaly - self.eccentricity * math.sin(self.anomaly)
        return eccentric_from_mean(first + self.mean_motion * t, self.eccentricity)


def _angles(position: Array, momentum: Array, laplace: Array | None) -> Elements:
    """Return a state's angles. A circle's periapsis is put at its node."""
    normal = momentum / np.linalg.norm(momentum)
    across = np.cross(normal, position if laplace is None else laplace)
    across /= np.linalg.norm(across)
    angles = to_elements(from_axes(*as_tuple([np.cross(across, normal), across, normal])))
    return angles._replace(argument_of_periapsis=np.zeros(())) if laplace is None else angles
