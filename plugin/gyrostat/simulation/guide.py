"""Sampling a law with no simulation."""

from typing import Any

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Guidance, Law, prepare_law
from gyrostat.inputs import times
from gyrostat.models.choice import default_models
from gyrostat.orbits.sampling import checked_duration, sample_orbit
from gyrostat.planning.slews.cones import as_cones
from gyrostat.registry import resolve
from gyrostat.spacecraft import Spacecraft


def guide(
    attitude: Any,
    *,
    orbit: Any = None,
    spacecraft: Spacecraft | None = None,
    epoch: Any = None,
    duration: Any = None,
    keep_out: Any = (),
    keep_in: Any = (),
) -> Guidance:
    """Return a law ready to `sample` at any time, with no simulation.

    Give only what the law needs: `inertial` needs nothing, `nadir` an orbit and a duration.
    Slews go round the cones of `keep_out` and `keep_in`, which are lists as in a scenario.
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
        cones=as_cones(keep_out, keep_in),
    )
    with located(law.name):
        prepared = prepare_law(law, context)
    if prepared.feedback:
        raise InputError(
            f'"{law.name}" steers by the measured motion, so it has none without a simulation. '
            "Use the run that gyrostat.simulate returns."
        )
    return prepared
