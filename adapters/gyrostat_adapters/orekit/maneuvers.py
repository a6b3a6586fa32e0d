"""Thruster pulses, and plans that turn an orbit, as Orekit's own manoeuvres."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Model
from gyrostat.inputs.times import as_epoch
from gyrostat.inputs.units import SI
from gyrostat.models.thrusters import Thrusters
from gyrostat.planning.reorientation import Plan
from gyrostat.registry import resolve
from gyrostat_adapters.orekit.bridge import is_java, java
from gyrostat_adapters.orekit.jvm import start
from gyrostat_adapters.orekit.orbits import centre_of
from gyrostat_adapters.orekit.values import as_date, as_vector, as_vectors

NAME_PREFIX = "gyrostat burn "

_MANEUVER = "org.orekit.forces.maneuvers.ConstantThrustManeuver"
_STAGGER = 1e-7  # s
_serial_numbers = itertools.count(1)


def thruster_maneuvers(model: Any, epoch: Any, *, isp: Any = None) -> list[Any]:
    """Return a ConstantThrustManeuver for each pulse of a `thrusters` model.

    `epoch`, a date or an AbsoluteDate, is what the pulses' times count from. They push in body
    axes, so the propagator needs an attitude provider. With no `isp` they use up no mass.
    """
    thrusters = resolve(Model, model)
    if not isinstance(thrusters, Thrusters):
        raise InputError(f'The model "{thrusters.name}" has no pulses. Give a "thrusters" model.')
    with located("isp"):
        specific_impulse = math.inf if isp is None else SI("s", positive=True).convert(isp)
    start()
    with located("epoch"):
        time = as_epoch(epoch)
    thrusters = thrusters.at_epoch(time)
    epoch = epoch if is_java(epoch, "org.orekit.time.AbsoluteDate") else as_date(time)
    maneuver = java(_MANEUVER)
    directions = as_vectors(thrusters.directions)
    thrusts = np.broadcast_to(thrusters.thrust, len(directions)).astype(float).tolist()
    spans = _staggered([(pulse.start, pulse.end) for pulse in thrusters.pulses])
    return [
        maneuver(
            epoch.shiftedBy(begin),
            end - begin,
            thrusts[pulse.thruster - 1],
            float(specific_impulse),
            directions[pulse.thruster - 1],
            _new_name(),
        )
        for pulse, (begin, end) in zip(thrusters.pulses, spans, strict=True)
    ]


def reorientation_maneuvers(plan: Plan, *, mass: Any, frame: Any = None) -> list[Any]:
    """Return a ConstantThrustManeuver for each arc, to give to `addForceModel`.

    `mass` must be the propagator's, `propagator.getInitialState().getMass()`: a plan is one of
    accelerations, so its manoeuvres use up no mass. They push along the orbit's normal whatever
    the propagator's attitude is. About another body `frame` is the propagator's, by default the
    one that `to_orekit` would choose.
    """
    if not isinstance(plan, Plan):
        raise InputError("is not a Plan. Give what `reorient` returned.", key="plan")
    with located("mass"):
        kilograms = SI("kg", positive=True).convert(mass)
    start()
    frame = centre_of(plan.request.orbit, plan.central_body, plan.epoch, frame).frame
    axes = java("org.orekit.attitudes.LofOffset")(frame, java("org.orekit.frames.LOFType").QSW)
    epoch, spans = as_date(plan.epoch), _staggered([(arc.start, arc.end) for arc in plan.arcs])
    return [
        java(_MANEUVER)(
            epoch.shiftedBy(begin),
            end - begin,
            float(kilograms * abs(arc.acceleration)),
            math.inf,
            axes,
            as_vector([0, 0, math.copysign(1, arc.acceleration)]),
            _new_name(),
        )
        for arc, (begin, end) in zip(plan.arcs, spans, strict=True)
    ]


def _new_name() -> str:
    """Return a name that no other manoeuvre has: a builder ties together parameters of one name."""
    return f"{NAME_PREFIX}{next(_serial_numbers)} "


def _staggered(spans: Sequence[tuple[float, float]]) -> list[list[float]]:
    """Return manoeuvres' starts and ends, each put off by about 0.1 µs so that none coincide.

    Orekit silently skips a manoeuvre that starts less than 1e-10 s after another event, as one
    does by rounding when it follows another with no gap.
    """
    edges, last = np.array(spans, dtype=float).ravel(), -math.inf
    for index in np.argsort(edges, kind="stable"):
        edges[index] = last = max(edges[index], last) + _STAGGER
    return edges.reshape(-1, 2).tolist()
