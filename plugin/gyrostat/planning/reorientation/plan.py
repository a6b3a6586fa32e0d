"""A finished plan: when to thrust and which way."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import CentralBody
from gyrostat.errors import InputError
from gyrostat.inputs import times
from gyrostat.kernel.types import Array
from gyrostat.models.normal_thrust import NormalThrust, ThrustArc
from gyrostat.planning.reorientation.elements import Elements, to_elements
from gyrostat.planning.reorientation.ellipse import Ellipse
from gyrostat.planning.reorientation.turn import sweep

if TYPE_CHECKING:
    from gyrostat.planning.reorientation.request import Reorientation


class Arc(NamedTuple):
    """Seconds since the epoch, and m/s² along the orbit's normal, position × velocity."""

    start: float
    end: float
    acceleration: float


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Arcs of thrust in order of time, with coasts in the gaps. All is in SI.

    `miss` is the angle from the target that an independent integration of the arcs ends at.
    Methods take seconds since the epoch, quantities or Times, one or many.
    """

    request: "Reorientation"
    epoch: Time
    arcs: tuple[Arc, ...]
    target: Elements
    miss: float
    _orbit: Ellipse

    @cached_property
    def _columns(self) -> Array:
        return np.array(self.arcs, dtype=float).reshape(-1, 3).T.copy()

    @property
    def central_body(self) -> CentralBody:
        """The body that the orbit is about."""
        return self._orbit.body

    @property
    def duration(self) -> float:
        """From the epoch to the end of the last arc."""
        return self.arcs[-1].end if self.arcs else 0.0

    @property
    def delta_v(self) -> float:
        """∫|u| dt."""
        starts, ends, accelerations = self._columns
        return float(np.abs(accelerations) @ (ends - starts))

    @property
    def energy(self) -> float:
        """∫u² dt, in m²/s³."""
        starts, ends, accelerations = self._columns
        return float(accelerations**2 @ (ends - starts))

    def acceleration(self, t: Any) -> Array:
        """Return the acceleration along the normal. An arc holds its start but not its end."""
        starts, ends, accelerations = self._columns
        seconds = self._seconds(t)
        latest = np.searchsorted(starts, seconds, side="right")
        return np.append(0.0, accelerations)[latest] * (seconds < np.append(0.0, ends)[latest])

    def quaternion(self, t: Any) -> Array:
        """Return the orbit's quaternion under point-mass gravity, as `to_quaternion` gives it."""
        seconds = np.clip(self._seconds(t), 0.0, self.duration)
        knots = np.unique(np.concatenate([[0.0], *self._columns[:2], seconds.ravel()]))
        orbit = self._orbit
        strengths = orbit.strength(self.acceleration(knots[:-1]))
        path, _ = sweep(orbit.quaternion, orbit.anomaly_at(knots), strengths, orbit.eccentricity)
        return path[np.searchsorted(knots, seconds)]

    def elements(self, t: Any) -> Elements:
        """Return the inclination, node and argument of periapsis under point-mass gravity."""
        return to_elements(self.quaternion(t))

    def model(self) -> NormalThrust:
        """Return the plan as a force model, for `simulate` or a host's `force_model`."""
        arcs = tuple(ThrustArc(**arc._asdict()) for arc in self.arcs)
        return NormalThrust(arcs=arcs, epoch=self.epoch)

    def as_dict(self) -> dict[str, Any]:
        """Return what `gyrostat reorient --json` prints."""
        return {
            "duration": self.duration,
            "delta_v": self.delta_v,
            "arcs": [arc._asdict() for arc in self.arcs],
            "energy": self.energy,
            "miss": self.miss,
            "epoch": self.epoch.isot,
        }

    def __repr__(self) -> str:
        count = f"{len(self.arcs)} arc" + "s" * (len(self.arcs) != 1)
        return f"<Plan of {count}: {self.duration:.6g} s, {self.delta_v:.6g} m/s>"

    def __str__(self) -> str:
        if not self.arcs:
            return f"The orbit has the target's {self.request.match} already. No thrust is needed."
        return (
            f"The plan reaches the target's {self.request.match} in {self.duration:.1f} s, for "
            f"{self.delta_v:.6g} m/s in {len(self.arcs)} arc{'s' * (len(self.arcs) > 1)}. "
            f"Integrated independently, it ends {self.miss:.1g} rad from the target."
        )

    def _seconds(self, t: Any) -> Array:
        seconds = times.seconds_since(self.epoch, t)
        if np.isnan(seconds).any():
            raise InputError("A time is not a number. Give seconds or an astropy Time.")
        return seconds
