"""Thrust along the orbit's normal, switched on a timetable: a reorientation plan as a force."""

from itertools import pairwise
from typing import Annotated

import numpy as np
from astropy.time import Time
from typing_extensions import Self

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Loads, Model
from gyrostat.inputs import times
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.times import Epoch
from gyrostat.inputs.units import SI, Seconds
from gyrostat.kernel import ZERO, Parameters, State, Vector, apply, cross, scale, unit
from gyrostat.kernel.backend import kernel
from gyrostat.kernel.table import find
from gyrostat.kernel.types import Array


class ThrustArc(Options):
    """A stretch of constant acceleration."""

    start: Seconds = option("Since the epoch.")
    end: Seconds = option("Since the epoch.")
    acceleration: Annotated[float, SI("m/s2")] = option("Positive along position × velocity.")

    def check(self) -> None:
        if not self.end > self.start:
            raise InputError(f"is not after start = {self.start:g} s. Make it later.", key="end")


@kernel
def _loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    force = parameters.forces[find(parameters.switches, state.t_step, 0)]
    normal = unit(cross(state.position_gcrf, state.velocity_gcrf))
    return scale(force, apply(state.to_body, normal)), ZERO


class _Timetable(Loads):
    def breaks(self) -> Array:
        return np.unique(self.parameters.switches[1:-1])


class NormalThrust(Model):
    """Thrust along the orbit's normal and through the centre of mass, whatever the attitude."""

    name = "normal-thrust"

    arcs: tuple[ThrustArc, ...] = option("In order of time, as `gyrostat reorient` gives them.")
    epoch: Epoch | None = option("The UTC date that the arcs count from. Default: the run's.", None)

    def check(self) -> None:
        for index, (before, arc) in enumerate(pairwise(self.arcs), 1):
            if arc.start < before.end:
                raise InputError(
                    f"= {arc.start:g} s is before the end of the arc ahead of it, at "
                    f"{before.end:g} s. Give the arcs in order, with no overlap.",
                    key=("arcs", index, "start"),
                )

    def at_epoch(self, epoch: Time | None) -> Self:
        return super().at_epoch(epoch if self.epoch is None else self.epoch)

    def prepare(self, context: Context) -> Loads:
        mass, shift = context.need_spacecraft().mass, 0.0
        if self.epoch is not None:
            shift = float(times.seconds_since(context.need_epoch(), self.epoch))
        switches = [t + shift for arc in self.arcs for t in (arc.start, arc.end)]
        forces = np.zeros(len(switches) + 1)
        forces[1::2] = [mass * arc.acceleration for arc in self.arcs]
        return _Timetable(_loads, switches=np.array([-np.inf, *switches, np.inf]), forces=forces)
