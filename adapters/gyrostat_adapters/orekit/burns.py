"""A schedule of thruster pulses as Orekit's own manoeuvres."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Model
from gyrostat.models.thrusters import Thrusters
from gyrostat.registry import resolve
from gyrostat.times import as_epoch
from gyrostat.units import SI
from gyrostat_adapters.orekit.jvm import java, start
from gyrostat_adapters.orekit.values import as_date, as_vectors

__all__ = ["thruster_maneuvers"]

_STAGGER = 1e-7  # s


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
    if not isinstance(epoch, java("org.orekit.time.AbsoluteDate")):
        with located("epoch"):
            epoch = as_date(as_epoch(epoch))
    maneuver = java("org.orekit.forces.maneuvers.ConstantThrustManeuver")
    directions = as_vectors(thrusters.directions)
    thrusts = np.broadcast_to(thrusters.thrust, len(directions)).tolist()
    spans = staggered([(pulse.start, pulse.end) for pulse in thrusters.pulses])
    return [
        maneuver(
            epoch.shiftedBy(begin),
            end - begin,
            thrusts[pulse.thruster - 1],
            specific_impulse,
            directions[pulse.thruster - 1],
        )
        for pulse, (begin, end) in zip(thrusters.pulses, spans, strict=True)
    ]


def staggered(spans: Sequence[tuple[float, float]]) -> list[list[float]]:
    """Return manoeuvres' starts and ends, each put off by about 0.1 µs so that none coincide.

    Orekit silently skips a manoeuvre that starts less than 1e-10 s after another event, as one
    does by rounding when it follows another with no gap.
    """
    edges, last = np.array(spans, dtype=float).ravel(), -math.inf
    for index in np.argsort(edges, kind="stable"):
        edges[index] = last = max(edges[index], last) + _STAGGER
    return edges.reshape(-1, 2).tolist()
