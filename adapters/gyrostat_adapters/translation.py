"""States carried between Orekit, poliastro and astropy, with their epochs and frames."""

from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import OrbitSource
from gyrostat.inputs import times as clock
from gyrostat.kernel.types import Array
from gyrostat.orbits.sampling import start_of
from gyrostat.registry import resolve
from gyrostat.results.run import Run
from gyrostat_adapters import orekit
from gyrostat_adapters.astropy import as_coordinates
from gyrostat_adapters.hosts import HostOrbit
from gyrostat_adapters.orekit.orbits import as_orbit
from gyrostat_adapters.poliastro.orbits import as_poliastro, fork_of


def to_orekit(orbit: Any, *, frame: Any = None) -> Any:
    """Return one state as an Orekit Orbit, in an inertial Orekit `frame` (default: GCRF).

    `orbit` is a poliastro Orbit, astropy coordinates with velocity and obstime, an Orekit
    orbit, state, TLE or propagator, or a source from `gyrostat.orbit`.
    """
    orekit.start()
    date, row = _states(orbit, None)
    if not date.isscalar:
        raise InputError(
            f"This holds {date.size} states, and an Orekit Orbit is one. Pick one, as in "
            "to_orekit(to_astropy(orbit, times=date))."
        )
    return as_orbit(date, row, frame)


def to_poliastro(orbit: Any, *, times: Any = None, package: str | None = None) -> Any:
    """Return one state as a poliastro Orbit, or several as an Ephem.

    `orbit` is whatever `to_orekit` takes, an Ephem, an array of coordinates or a Run. `times`
    says when to sample it: astropy Times, Orekit dates, or time since its epoch. `package` is
    "poliastro", "hapsira" or "boinor"; by default, the one that the script uses.
    """
    fork = fork_of(orbit, package)
    return as_poliastro(fork, *_states(orbit, times))


def to_astropy(orbit: Any, *, times: Any = None) -> Any:
    """Return one state or several as a GCRS SkyCoord with velocity. See `to_poliastro`."""
    return as_coordinates(*_states(orbit, times))


def _states(orbit: Any, when: Any) -> tuple[Time, Array]:
    """Return one date and its state, or several and their rows."""
    if isinstance(orbit, Run):
        t = orbit.t if when is None else _seconds(orbit.epoch, when)
        return clock.time_at(orbit.epoch, t), orbit.ephemeris.state(t)
    source = resolve(OrbitSource, orbit)
    epoch = start_of(source)
    if when is None and isinstance(source, HostOrbit):
        _, t, rows = source.states
        if len(t) == 1:
            return epoch, source.only_state()
        if rows.shape[1] == 6:
            return clock.time_at(epoch, t), rows
        when = t
    t = np.zeros(()) if when is None else _seconds(epoch, when)
    trajectory = source.trajectory(clock.time_at(epoch, t.min()), float(np.ptp(t)))
    return clock.time_at(epoch, t), trajectory(t.ravel() - t.min()).reshape(*t.shape, 6)


def _seconds(epoch: Time, when: Any) -> Array:
    with located("times"):
        t = clock.seconds_since(epoch, when)
        if t.ndim > 1 or not t.size or not np.isfinite(t).all():
            raise InputError("is not one time or a flat list of them.")
    return t
