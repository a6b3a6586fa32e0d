"""What a script's propagator holds already, and would mean something else after `attach`."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from astropy.time import Time

from gyrostat.errors import InputError
from gyrostat.hookspecs import Model
from gyrostat.kernel.types import Array
from gyrostat.motion import angle_between, as_rotation
from gyrostat.results.run import Run
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters.forces import Force
from gyrostat_adapters.orekit import borrowing
from gyrostat_adapters.orekit.bridge import cast, each, fields, is_java
from gyrostat_adapters.orekit.callback import scale_name
from gyrostat_adapters.orekit.law import rotations_along, switched
from gyrostat_adapters.orekit.maneuvers import NAME_PREFIX
from gyrostat_adapters.orekit.orbits import centre_about
from gyrostat_adapters.orekit.values import as_date, as_time, xyz

_FORCES = "org.orekit.forces"
_MANEUVER, _BURN = f"{_FORCES}.maneuvers.Maneuver", f"{_FORCES}.maneuvers.ConstantThrustManeuver"
_DATED = f"{_FORCES}.maneuvers.trigger.DateBasedManeuverTriggers"
_BOUNDED = "org.orekit.attitudes.BoundedAttitudeProvider"
_AVERAGED = "org.orekit.propagation.semianalytical.dsst.forces.AbstractGaussianContribution"
# Orekit's classes for each `effect` that a model may declare.
_RIVALS = {
    "solar radiation pressure": (
        f"{_FORCES}.radiation.RadiationForceModel",
        f"{_FORCES}.radiation.AbstractRadiationForceModel",
    ),
    "drag": (f"{_FORCES}.drag.AbstractDragForceModel",),
    "the Earth's albedo and infrared": (f"{_FORCES}.radiation.KnockeRediffusedForceModel",),
}
_ROUND_BODIES = (
    f"{_FORCES}.drag.IsotropicDrag",
    f"{_FORCES}.radiation.IsotropicRadiationSingleCoefficient",
    f"{_FORCES}.radiation.IsotropicRadiationClassicalConvention",
    f"{_FORCES}.radiation.IsotropicRadiationCNES95Convention",
)
_EARLIER = 1e-5  # s before an impulse, which is given the attitude of that time
_TURNED = math.radians(0.1)  # by which a burn may move unremarked
_STILL = math.radians(2)  # by which a body may turn in one orbit, and count as still


def forces_to_keep(
    propagator: Any, models: list[Model], craft: Spacecraft, epoch: Time, replace: bool
) -> list[Any]:
    """Return the propagator's force models that are to stay beside ours."""
    forces, kept = borrowing.forces_of(propagator), []
    has_burns = any(is_java(force, _BURN) for force in forces)
    switches = [_switches(model, craft, epoch) if has_burns else np.empty(0) for model in models]
    origin = as_date(epoch)
    for force in forces:
        pairs = zip(models, switches, strict=True)
        twin = next((model for model, t in pairs if _does_the_same(force, model, origin, t)), None)
        if twin is None:
            kept.append(force)
        elif not replace:
            what = twin.effect or f'"{twin.name}"'
            raise InputError(
                f"The propagator has {what} already, which would be counted twice. Give "
                f'replace=True to put ours in its place, or leave "{twin.name}" out of models=.'
            )
    return kept


def _switches(model: Model, craft: Spacecraft, epoch: Time) -> Array:
    """Return the times in a model's schedule. One that needs the orbit first has none yet."""
    with suppress(InputError):
        return Force(model, craft, epoch, None).breaks
    return np.empty(0)


def _does_the_same(force: Any, model: Model, origin: Any, switches: Array) -> bool:
    if is_java(force, f"{_FORCES}.ForceModelModifier"):
        inner = cast(force, f"{_FORCES}.ForceModelModifier").getUnderlyingModel()
        return _does_the_same(inner, model, origin, switches)
    if is_java(force, *_RIVALS.get(model.effect, ())):
        return True
    if is_java(force, _BURN) and switches.size:
        ends = cast(force, _BURN).getStartDate(), cast(force, _BURN).getEndDate()
        return all(np.abs(switches - end.durationFrom(origin)).min() < 1e-4 for end in ends)
    drivers = cast(force, "org.orekit.utils.ParameterDriversProvider").getParametersDrivers()
    names = (str(driver.getName()) for driver in each(drivers, "org.orekit.utils.ParameterDriver"))
    return scale_name(model) in names


def redirected_burns(propagator: Any, run: Run) -> list[str]:
    """Say which of the script's burns in body axes the run's attitude sends another way."""
    burns = _burns_in_body_axes(propagator, run)
    if not burns:
        return []
    law, origin, lines = propagator.getAttitudeProvider(), as_date(run.epoch), []
    first, last = 0.0, run.duration
    if is_java(law, _BOUNDED):
        first = max(first, cast(law, _BOUNDED).getMinDate().durationFrom(origin) + 1e-6)
        last = min(last, cast(law, _BOUNDED).getMaxDate().durationFrom(origin) - 1e-6)
    centre = centre_about(propagator)
    with switched(law, run.ephemeris, centre):
        for name, t, direction in burns:
            if not (t := t[(t >= first) & (t <= last)]).size:
                continue
            old, new = rotations_along(law, run.ephemeris, centre, t), run.motion(t).quaternion
            turns = angle_between(old, new)
            if direction is not None:
                before, after = (as_rotation(q).apply(direction) for q in (old, new))
                turns = 2 * np.arcsin(np.minimum(np.linalg.norm(before - after, axis=1) / 2, 1))
            if turns.max() > _TURNED:
                lines.append(
                    f"The propagator's {name} pushes in body axes, and the attached attitude turns "
                    f"that burn by up to {math.degrees(turns.max()):.3g}°. To keep its direction, "
                    "give the manoeuvre the former law as its own attitude provider."
                )
    return lines


def _burns_in_body_axes(propagator: Any, run: Run) -> list[tuple[str, Array, Any]]:
    """Return each one's name, times at which it may push, and its direction if that is fixed."""
    origin = as_date(run.epoch)
    burns: list[tuple[str, Array, Any]] = []
    for part in borrowing.parts_of(propagator):
        if not is_java(part, _MANEUVER, borrowing.IMPULSE):
            continue
        if borrowing.field_of(part, "attitudeOverride") is not None:
            continue
        if is_java(part, borrowing.IMPULSE):
            jumps = np.abs(run.ephemeris.jumps[:, 3:]).max(axis=1, initial=0) > 1e-4
            t = run.ephemeris.breaks[jumps]
            trigger = cast(part, borrowing.IMPULSE).getTrigger()
            if is_java(trigger, dated := "org.orekit.propagation.events.DateDetector"):
                dates = each(cast(trigger, dated).getDates(), "org.orekit.time.TimeStamped")
                t = np.array([date.getDate().durationFrom(origin) for date in dates])
            burns.append(("impulse manoeuvre", t - _EARLIER, None))
            continue
        maneuver, span = cast(part, _MANEUVER), (0.0, run.duration)
        if (name := str(maneuver.getName())).startswith(NAME_PREFIX):
            continue  # one of ours, which is meant to follow the body
        name = f'manoeuvre "{name}"' if name else "manoeuvre"
        if is_java(maneuver.getManeuverTriggers(), _DATED):
            triggers = cast(maneuver.getManeuverTriggers(), _DATED)
            begins, ends = triggers.getStartDate(), triggers.getEndDate()
            span = begins.durationFrom(origin), ends.durationFrom(origin)
            name += f" at {as_time(begins).isot[:19]} UTC"
        direction = xyz(cast(part, _BURN).getDirection()) if is_java(part, _BURN) else None
        burns.append((name, np.linspace(*span, 50), direction))
    return burns


def check_averaging(propagator: Any, run: Run) -> None:
    """Refuse to give DSST a turning attitude for a force that depends on it."""
    averaged = (part for part in borrowing.parts_of(propagator) if is_java(part, _AVERAGED))
    if all(_is_round(borrowing.field_of(part, "contribution")) for part in averaged):
        return
    period = borrowing.innermost(propagator).getInitialState().getOrbit().getKeplerianPeriod()
    turn = np.linalg.norm(run.knots.rate, axis=1).max() * period
    if turn > _STILL:
        raise InputError(
            "DSST averages a force by asking for the attitude all round the orbit at one date, "
            "where a run has only one, and this body turns too much for that. Use a numerical "
            "propagator, or give DSST a law that follows the orbit: "
            'propagator.setAttitudeProvider(orekit.attitude_provider("nadir")).'
        )


def _is_round(force: Any) -> bool:
    return any(is_java(field.get(force), *_ROUND_BODIES) for field in fields(force).values())
