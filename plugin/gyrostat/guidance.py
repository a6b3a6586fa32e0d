"""Preparing orbits and laws, for a run or without one."""

from dataclasses import replace
from typing import Any

from astropy.time import Time

from gyrostat import limits, times
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Guidance, Law, Model, OrbitSource
from gyrostat.registry import resolve
from gyrostat.spacecraft import Spacecraft
from gyrostat.units import SI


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


def sample_orbit(orbit: Any, *, duration: Any, epoch: Any = None) -> Ephemeris:
    """Sample any orbit that `simulate` takes, from `epoch` (default: its own) for `duration`."""
    with located("orbit"):
        source = resolve(OrbitSource, orbit)
    start, seconds = start_of(source, epoch), checked_duration(duration)
    with located("orbit"):
        return Ephemeris(source.trajectory(start, seconds), start, seconds)


def default_models(spacecraft: Spacecraft) -> tuple[Model, ...]:
    """Return the models that act when none are named."""
    names = ["gravity-gradient", "srp"] if spacecraft.facets else ["gravity-gradient"]
    return tuple(resolve(Model, name) for name in names)


def prepare_law(law: Law, context: Context) -> Guidance:
    """Prepare a law, so that it takes dates as well as seconds."""
    prepared = law.prepare(replace(context, law=law))
    if prepared.epoch is None:
        prepared.epoch = context.epoch
    return prepared


def guide(
    attitude: Any,
    *,
    orbit: Any = None,
    spacecraft: Spacecraft | None = None,
    epoch: Any = None,
    duration: Any = None,
) -> Guidance:
    """Return a law ready to `sample` at any time, with no simulation.

    Give only what the law needs: `inertial` needs nothing, `nadir` an orbit and a duration.
    """
    law = resolve(Law, attitude)
    if orbit is not None and duration is None:
        raise InputError("is missing. Say for how long to follow the orbit.", key="duration")
    ephemeris = None if orbit is None else sample_orbit(orbit, duration=duration, epoch=epoch)
    context = Context(
        spacecraft=spacecraft,
        ephemeris=ephemeris,
        models=default_models(spacecraft) if spacecraft else (),
        epoch=ephemeris.epoch if ephemeris else None if epoch is None else times.as_epoch(epoch),
        duration=None if duration is None else checked_duration(duration),
    )
    with located(law.name):
        prepared = prepare_law(law, context)
    if prepared.feedback:
        raise InputError(
            f'"{law.name}" steers by the measured motion, so it has none without a simulation. '
            "Use the run that gyrostat.simulate returns."
        )
    return prepared
