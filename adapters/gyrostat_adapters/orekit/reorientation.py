"""A plan that turns an orbit, as Orekit's own manoeuvres."""

import math
from typing import Any

from gyrostat.errors import InputError, located
from gyrostat.planning.reorientation import Arc, Plan
from gyrostat.units import SI
from gyrostat_adapters.orekit.jvm import java, start
from gyrostat_adapters.orekit.values import as_date, as_vector, gcrf

__all__ = ["maneuvers"]


def maneuvers(plan: Plan, *, mass: Any) -> list[Any]:
    """Return a ConstantThrustManeuver for each arc, to give to `addForceModel`.

    `mass` must be the propagator's, `propagator.getInitialState().getMass()`: a plan is one of
    accelerations, so its manoeuvres use up no mass. They push along the orbit's normal whatever
    the propagator's attitude is.
    """
    if not isinstance(plan, Plan):
        raise InputError("is not a Plan. Give what `reorient` returned.", key="plan")
    with located("mass"):
        kilograms = SI("kg", positive=True).convert(mass)
    start()
    axes = java("org.orekit.attitudes.LofOffset")(gcrf(), java("org.orekit.frames.LOFType").QSW)
    maneuver, epoch = (
        java("org.orekit.forces.maneuvers.ConstantThrustManeuver"),
        as_date(plan.epoch),
    )
    return [
        maneuver(
            epoch.shiftedBy(arc.start),
            _duration(arc),
            kilograms * abs(arc.acceleration),
            math.inf,
            axes,
            as_vector([0, 0, math.copysign(1, arc.acceleration)]),
        )
        for arc in plan.arcs
    ]


def _duration(arc: Arc) -> float:
    """End a hair early: Orekit can step over a manoeuvre that starts just as another ends."""
    length = arc.end - arc.start
    return length - min(1e-8 + 1e-14 * arc.end, length / 2)
