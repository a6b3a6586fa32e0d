"""From any orbit that a user gives to an ephemeris."""

from typing import Any

from astropy.time import Time

from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.environment.solar_system import BUILT_IN, SolarSystem
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import OrbitSource
from gyrostat.inputs import limits, times
from gyrostat.inputs.units import SI
from gyrostat.registry import resolve


def start_of(orbit: OrbitSource, epoch: Any = None) -> Time:
    """Return the epoch given, or else the orbit's own."""
    with located("orbit"):
        epoch = orbit.own_epoch() if epoch is None else epoch
    if epoch is None:
        raise InputError(
            'is missing, and the orbit has none of its own. Add epoch = "2026-06-01T00:00:00".',
            key="epoch",
        )
    with located("epoch"):
        return times.as_epoch(epoch)


def checked_duration(duration: Any) -> float:
    """Return a duration in seconds, refusing one past the limit."""
    with located("duration"):
        seconds = SI("s", positive=True).convert(duration)
        if not 1e-3 <= seconds <= limits.MAX_DURATION:
            raise InputError(f"= {seconds:g} s is outside the limits of 1 ms and 30 years.")
    return seconds


def sample_orbit(
    orbit: Any, *, duration: Any, epoch: Any = None, solar_system: Any = None
) -> Ephemeris:
    """Sample any orbit that `simulate` takes, from `epoch` (default: its own) for `duration`."""
    with located("orbit"):
        source = resolve(OrbitSource, orbit)
    start, seconds = start_of(source, epoch), checked_duration(duration)
    with located("solar_system"):
        others = SolarSystem(**solar_system) if isinstance(solar_system, dict) else solar_system
    with located("orbit"):
        trajectory, body = source.trajectory(start, seconds), source.central_body()
        return Ephemeris(trajectory, start, seconds, body, others or BUILT_IN)
