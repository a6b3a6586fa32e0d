"""The host's orbit, sampled once, with the Sun along it."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import erfa
import numpy as np
from astropy.time import Time

from gyrostat.constants import AU, DAY
from gyrostat.environment.breaks import just_before
from gyrostat.environment.central_body import EARTH, CentralBody
from gyrostat.environment.table import Table, even_knots, refine
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.inputs import limits, times
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.surroundings import fill_sunlight
from gyrostat.kernel.types import Array

Trajectory = Callable[[Array], Array]
"""Takes seconds since an epoch, in any order, and returns rows of GCRF position and velocity."""

_TOLERANCE = np.repeat([5e-3, 5e-5], 3)  # m and m/s, for each component
_FURTHEST = 1e10  # m; the shadow and the gravity gradient are the Earth's
_MOON_NEAREST, _MOON_SPHERE = 3.56e8, 6.6e7  # m: its least distance, and its sphere of influence
_NOTABLE = 1.0  # m, of a jump or an error


@dataclass(frozen=True)
class Piecewise:
    """A trajectory that declares the times at which it may jump or have a kink.

    An ephemeris finds breaks by itself, unless they are so slight or so close together that its
    samples pass them by. `states` may give either side at a break's own instant.
    """

    states: Trajectory
    breaks: Any = ()  # seconds since the epoch, in any order; those outside the span are ignored
    complete: bool = False  # whether there are no others, so that none is looked for
    error: float = 0.0  # a bound on the source's own error of position, in metres

    def __call__(self, t: Array) -> Array:
        return self.states(t)


def sun_position(epoch: Time, t: Any) -> Array:
    """Return the Sun's geometric position from the Earth's centre, in GCRF."""
    return -AU * erfa.epv00(*times.tt(epoch, t))[0]["p"]


class Ephemeris:
    """An orbit from `epoch` for `duration` seconds, to 5 mm of its source in each component.

    Position and velocity have a spline each, since some sources (SGP4) give a velocity that is not
    quite the derivative of their position. `error` bounds the miss in metres, with any error that
    the source declares. `breaks` are the seconds at which the position, velocity or acceleration
    jumps, in order; a break's own instant belongs to what follows it. Methods take seconds since
    the epoch, quantities or Times, one or many.
    """

    breaks: Array = np.empty(0)
    central_body: CentralBody = EARTH

    def __init__(
        self,
        trajectory: Trajectory,
        epoch: Time,
        duration: float,
        central_body: CentralBody = EARTH,
    ) -> None:
        self.epoch, self.duration, self.central_body = epoch, duration, central_body
        states = partial(_checked, trajectory, central_body)
        radius = np.linalg.norm(states(np.zeros(1))[0, :3])
        knots = even_knots(0.0, duration, 0.25 * math.sqrt(radius**3 / central_body.mu))
        # The cap stops a noisy source from being chased for ever.
        most = min(5000 + math.ceil(duration / 10), limits.MAX_KNOTS)
        source = trajectory if isinstance(trajectory, Piecewise) else Piecewise(trajectory)
        self._orbit, errors = refine(
            states, knots, _TOLERANCE, most, source.breaks, complete=source.complete
        )
        self.breaks, self.error = self._orbit.breaks, float(np.linalg.norm(errors[:3]))
        self._warn_if_rough(source.error)
        self.error += source.error
        self._warn_near_the_moon()
        days = even_knots(-DAY, duration + DAY, DAY / 2)
        self._sun = Table(days, sun_position(epoch, days))
        self.parameters = Parameters(
            orbit=self._orbit.parameters,
            sun=self._sun.parameters,
            radius=float(central_body.radius),
        )
        # A study sets this to a dict, so that its runs share the tables made along the orbit.
        self.stretches: dict[Any, tuple[Parameters, float]] | None = None

    def _warn_if_rough(self, known: float) -> None:
        jumps = np.linalg.norm(self.jumps[:, :3], axis=1)
        if self.error > max(_NOTABLE, known):
            message = f"The orbit jumps or is noisy: it is followed only to {self.error:.3g} m."
        elif jumps.max(initial=0) > _NOTABLE:
            message = (
                f"The orbit jumps by {jumps.max():.3g} m at t = {self.breaks[jumps.argmax()]:.6g} "
                "s, as no spacecraft can. Each side is followed as its source gives it."
            )
        else:
            return
        warnings.warn(message, GyrostatWarning, stacklevel=3)

    def _warn_near_the_moon(self) -> None:
        position = self._orbit(self.knots)[:, :3]
        far = np.linalg.norm(position, axis=1) > _MOON_NEAREST - _MOON_SPHERE
        if self.central_body == EARTH and far.any():
            t = self.knots[far]
            moon = AU * erfa.moon98(*times.tt(self.epoch, t))["p"]
            distances = np.linalg.norm(position[far] - moon, axis=1)
            if distances.min() < _MOON_SPHERE:
                warnings.warn(
                    f"The orbit is {distances.min() / 1e3:.0f} km from the Moon's centre at t = "
                    f"{t[distances.argmin()]:.6g} s, within its sphere of influence. Nadir, the "
                    "shadow and the gravity gradient are still the Earth's alone.",
                    GyrostatWarning,
                    stacklevel=3,
                )

    @property
    def jumps(self) -> Array:
        """The change of position and velocity at each of `breaks`, a row for each."""
        return self._orbit(self.breaks) - self._orbit(just_before(self.breaks))

    @property
    def knots(self) -> Array:
        """The times at which the splines' pieces meet. The breaks are among them."""
        return self._orbit.knots

    @property
    def fastest_turn(self) -> float:
        """The greatest speed over radius, in rad/s: how fast the Earth's direction can move."""
        state = self.state(self.knots)
        squares = (state[:, 3:] ** 2).sum(axis=1) / (state[:, :3] ** 2).sum(axis=1)
        return math.sqrt(squares.max())

    def seconds(self, t: Any) -> Array:
        """Return seconds since the epoch, refusing times outside the span."""
        return times.within(times.seconds_since(self.epoch, t), 0.0, self.duration, "the orbit")

    def state(self, t: Any, order: int = 0) -> Array:
        """Return GCRF position and velocity side by side, or their derivative of an order."""
        return self._orbit(self.seconds(t), order)

    def position(self, t: Any) -> Array:
        return self.state(t)[..., :3]

    def velocity(self, t: Any) -> Array:
        return self.state(t)[..., 3:]

    def sun(self, t: Any) -> Array:
        """Return the vector from the spacecraft to the Sun, in GCRF."""
        return self._sun(self.seconds(t)) - self.position(t)

    def sunlight(self, t: Any) -> Array:
        """Return the share of the Sun's disc in view: 1 in full light, 0 in the umbra."""
        seconds = self.seconds(t)
        flat, shares = seconds.ravel(), np.empty(seconds.size)
        position = np.ascontiguousarray(self.position(flat))
        fill_sunlight(position, self.sun(flat), shares, self.central_body.radius)
        return shares.reshape(seconds.shape)


def _checked(trajectory: Trajectory, body: CentralBody, t: Array) -> Array:
    chunks = np.array_split(t, len(t) // 50_000 + 1)  # bounds the source's own temporaries
    states = np.concatenate([np.asarray(trajectory(chunk), dtype=float) for chunk in chunks])
    if not np.isfinite(states).all():
        first = t[~np.isfinite(states).all(axis=1)].min()
        raise InputError(f"The orbit has no finite state at t = {first:.6g} s. Check its source.")
    radius = np.linalg.norm(states[:, :3], axis=1)
    if radius.min() < body.radius:
        first = np.flatnonzero(radius < body.radius)[0]
        raise InputError(
            f"The orbit is inside the {body.name} at t = {t[first]:.6g} s, "
            f"{radius[first] / 1e3:.6g} km from its centre. "
            "Check its units, or end the run earlier."
        )
    if radius.max() > _FURTHEST:
        raise InputError(
            f"The orbit goes {radius.max() / 1e3:.3g} km from the {body.name}, past the limit of "
            f"{_FURTHEST / 1e3:.0e} km. Check its units, or end the run earlier."
        )
    return states
