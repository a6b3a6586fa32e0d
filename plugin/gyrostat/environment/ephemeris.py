"""The host's orbit, sampled once, with the Sun and the other bodies along it."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.constants import DAY
from gyrostat.environment.breaks import just_before
from gyrostat.environment.central_body import EARTH, MOON, SUN, CentralBody, body_named
from gyrostat.environment.shadow import may_shade, occulter_parameters
from gyrostat.environment.solar_system import BUILT_IN, SolarSystem
from gyrostat.environment.table import Table, even_knots, refine
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.inputs import limits, times
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.surroundings import fill_sunlight
from gyrostat.kernel.types import Array

Trajectory = Callable[[Array], Array]
"""Takes seconds since an epoch, in any order, and returns rows of position and velocity.

They are from the central body's centre, on the axes of the ICRF. About the Earth that is GCRF.
"""

_TOLERANCE = np.repeat([5e-3, 5e-5], 3)  # m and m/s, for each component
_ROUNDING = 4e-13  # of the radius, which takes over from that tolerance in a cruise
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
    return BUILT_IN.position(SUN, EARTH, epoch, t)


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
    solar_system: SolarSystem = BUILT_IN

    def __init__(
        self,
        trajectory: Trajectory,
        epoch: Time,
        duration: float,
        central_body: CentralBody = EARTH,
        solar_system: SolarSystem = BUILT_IN,
    ) -> None:
        self.epoch, self.duration = epoch, duration
        self.central_body, self.solar_system = central_body, solar_system
        states = partial(_checked, trajectory, central_body)
        radius = np.linalg.norm(states(np.zeros(1))[0, :3])
        knots = even_knots(0.0, duration, 0.25 * math.sqrt(radius**3 / central_body.mu))
        # The cap stops a noisy source from being chased for ever.
        most = min(5000 + math.ceil(duration / 10), limits.MAX_KNOTS)
        source = trajectory if isinstance(trajectory, Piecewise) else Piecewise(trajectory)
        tolerance = np.maximum(_TOLERANCE, [_ROUNDING * radius] * 3 + [0.0] * 3)
        self._orbit, errors = refine(
            states, knots, tolerance, most, source.breaks, complete=source.complete
        )
        self.breaks, self.error = self._orbit.breaks, float(np.linalg.norm(errors[:3]))
        self._warn_if_rough(source.error)
        self.error += source.error
        self._bodies: dict[str, Table] = {}
        self._warn_near_the_moon()
        self._assemble()

    def arrays(self) -> dict[str, Array]:
        """Return the tables from which `from_arrays` gives this ephemeris back, to the last bit."""
        arrays = {"breaks": self.breaks, "error": np.array(self.error)}
        arrays["duration"] = np.array(self.duration)
        arrays["other_shadows"] = np.array(self.solar_system.other_shadows)
        for name, table in {"orbit": self._orbit, **self._bodies}.items():
            arrays[f"{name}_knots"] = table.knots
            arrays[f"{name}_coefficients"] = table.parameters.coefficients
        return arrays

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, Array], epoch: Time, central_body: CentralBody
    ) -> "Ephemeris":
        """Rebuild an ephemeris. A body that it had not yet been asked for comes from erfa."""
        self, tables = cls.__new__(cls), {}
        for name in (key.removesuffix("_knots") for key in arrays if key.endswith("_knots")):
            knots = np.array(arrays[f"{name}_knots"], dtype=float)
            terms = np.array(arrays[f"{name}_coefficients"], dtype=float)
            shape = (knots.size - 1, 6, 6 if name == "orbit" else 3)
            if terms.shape != shape or knots.ndim != 1 or not (np.diff(knots) > 0).all():
                raise InputError(f"The table of the {name} is damaged.")
            tables[name] = Table.of(knots, terms, arrays["breaks"] if name == "orbit" else ())
        self._orbit, self._bodies = tables.pop("orbit"), tables
        self.epoch, self.duration = epoch, float(arrays["duration"])
        self.central_body = central_body
        self.solar_system = SolarSystem(other_shadows=bool(arrays["other_shadows"]))
        self.breaks, self.error = self._orbit.breaks, float(arrays["error"])
        self._assemble()
        return self

    def _assemble(self) -> None:
        sun, other = self.table_of(SUN), self.solar_system.occulter(self.central_body)
        self._sun, occulter, radii = sun, sun, np.zeros(len(sun.knots) - 1)
        if other:
            occulter = self.table_of(other)
            if not np.array_equal(occulter.knots, sun.knots):
                raise InputError(f"The table of {other.title} is damaged.")
            reach = 1.1 * np.linalg.norm(self._orbit(self.knots)[:, :3], axis=1).max()
            near = may_shade(sun(sun.knots), occulter(sun.knots), other.radius, reach)
            radii[near] = other.radius
        self.parameters = Parameters(
            orbit=self._orbit.parameters,
            sun=sun.parameters,
            radius=self.central_body.shadow_radius,
            occulter=occulter_parameters(occulter, radii),
        )
        # A study sets this to a dict, so that its runs share the tables made along the orbit.
        self.stretches: dict[Any, tuple[Parameters, float]] | None = None

    def table_of(self, body: CentralBody) -> Table:
        """Return a body's position from the central body, up to a day outside the span."""
        if (name := body.name.lower()) not in self._bodies:
            days = even_knots(-DAY, self.duration + DAY, DAY / 2)
            places = self.solar_system.position(body, self.central_body, self.epoch, days)
            self._bodies[name] = Table(days, places)
        return self._bodies[name]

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
        if self.central_body.is_earth and far.any():
            t = self.knots[far]
            distances = np.linalg.norm(self.towards(MOON, t), axis=1)
            if distances.min() < _MOON_SPHERE:
                warnings.warn(
                    f"The orbit is {distances.min() / 1e3:.0f} km from the Moon's centre at t = "
                    f"{t[distances.argmin()]:.6g} s, within its sphere of influence. Nadir and "
                    "the gravity gradient are still the Earth's. Give the orbit about the Moon "
                    "for that stretch.",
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
        """The greatest speed over radius, in rad/s: how fast the nadir can move."""
        state = self.state(self.knots)
        squares = (state[:, 3:] ** 2).sum(axis=1) / (state[:, :3] ** 2).sum(axis=1)
        return math.sqrt(squares.max())

    @property
    def occulter(self) -> CentralBody | None:
        """The second body whose shadow falls on the orbit, or all but does, if there is one."""
        other = self.solar_system.occulter(self.central_body)
        if other is None or not self.parameters.occulter.radii.any():
            return None
        near = may_shade(self.sun(self.knots), self.towards(other, self.knots), other.radius, 0.0)
        return other if near.any() else None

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

    def position_of(self, body: str | CentralBody, t: Any) -> Array:
        """Return a body's position from the central body, up to a day outside the span."""
        seconds = times.seconds_since(self.epoch, t)
        seconds = times.within(seconds, -DAY, self.duration + DAY, "the table of the planets")
        return self.table_of(body_named(body))(seconds)

    def towards(self, body: str | CentralBody, t: Any) -> Array:
        """Return the vector from the spacecraft to the centre of the Sun, the Moon or a planet."""
        return self.position_of(body, self.seconds(t)) - self.position(t)

    def sunlight(self, t: Any) -> Array:
        """Return the share of the Sun's disc in view: 1 in full light, 0 in the umbra."""
        seconds = self.seconds(t)
        shares = np.empty(seconds.size)
        fill_sunlight(self.parameters, np.array(seconds).ravel(), shares)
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
            f"The orbit is inside {body.title} at t = {t[first]:.6g} s, "
            f"{radius[first] / 1e3:.6g} km from its centre. "
            "Check its units, or end the run earlier."
        )
    if radius.max() > body.reach:
        raise InputError(
            f"The orbit goes {radius.max() / 1e3:.3g} km from {body.title}, past the limit of "
            f"{body.reach / 1e3:.0e} km. Check its units, or end the run earlier."
        )
    return states
