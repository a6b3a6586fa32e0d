"""Dated states and their central body, from an orbit of any library or from a run."""

from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import CentralBody
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import OrbitSource
from gyrostat.inputs import times as clock
from gyrostat.kernel.types import Array
from gyrostat.orbits.sampling import start_of
from gyrostat.registry import resolve
from gyrostat.results.run import Run
from gyrostat_adapters.hosts import HostOrbit


def states_of(orbit: Any, when: Any) -> tuple[Time, Array, CentralBody]:
    """Return one date and its state, or several and their rows; and the body they are about."""
    if isinstance(orbit, Run):
        t = orbit.t if when is None else _seconds(orbit.epoch, when)
        return clock.time_at(orbit.epoch, t), orbit.ephemeris.state(t), orbit.ephemeris.central_body
    source = resolve(OrbitSource, orbit)
    epoch, body = start_of(source), source.central_body()
    if when is None and isinstance(source, HostOrbit):
        _, t, rows, _ = source.states
        if len(t) == 1:
            return epoch, source.only_state(), body
        if rows.shape[1] == 6:
            return clock.time_at(epoch, t), rows, body
        when = t
    t = np.zeros(()) if when is None else _seconds(epoch, when)
    trajectory = source.trajectory(clock.time_at(epoch, t.min()), float(np.ptp(t)))
    return clock.time_at(epoch, t), trajectory(t.ravel() - t.min()).reshape(*t.shape, 6), body


def _seconds(epoch: Time, when: Any) -> Array:
    with located("times"):
        t = clock.seconds_since(epoch, when)
        if t.ndim > 1 or not t.size or not np.isfinite(t).all():
            raise InputError("is not one time or a flat list of them.")
    return t
