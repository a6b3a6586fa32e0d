"""Fixed thrusters that fire by a schedule."""

from typing import TYPE_CHECKING, Annotated

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Finding, Loads, Model, Review
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.times import in_words, later
from gyrostat.inputs.units import SI, Directions, Duration, Seconds
from gyrostat.kernel import Parameters, State, Vector, kernel, row
from gyrostat.kernel.types import Array
from gyrostat.spacecraft import ONE_OR_EACH
from gyrostat.spacecraft.thrusters import check_one_for_each

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_ROUNDING = 1e-6  # seconds by which one pulse's end may pass the next one's start


class Pulse(Options):
    """One firing of one thruster."""

    thruster: int = option("Which thruster fires, counted from 1.", ge=1, strict=True)
    start: Seconds = option("When it lights, from the epoch.")
    duration: Duration = option("How long it fires.")

    @property
    def end(self) -> float:
        return later(self.start, self.duration)


@kernel
def _loads(state: State, parameters: Parameters) -> tuple[Vector, Vector]:
    passed, ahead = 0, len(parameters.switches)
    while passed < ahead:
        middle = (passed + ahead) // 2
        if parameters.switches[middle] <= state.t_step:
            passed = middle + 1
        else:
            ahead = middle
    return row(parameters.force, passed), row(parameters.torque, passed)


class Thrusters(Model):
    """Fixed thrusters that fire by a schedule of pulses."""

    name = "thrusters"

    thrust: Annotated[Array, SI("N", ONE_OR_EACH, positive=True)] = option(
        "The force, for all thrusters or for each."
    )
    positions: Annotated[Array, SI("m", ((-1, 3),))] = option(
        "Where each thruster is, from the centre of mass."
    )
    directions: Directions = option("The direction of each one's force, against its plume.")
    pulses: tuple[Pulse, ...] = option(
        "The schedule, in any order. Different thrusters may fire together.", ()
    )

    def check(self) -> None:
        count = len(self.positions)
        check_one_for_each(self, "directions", "thrust")
        busy_until: dict[int, float] = {}
        for index, pulse in sorted(enumerate(self.pulses), key=lambda item: item[1].start):
            if pulse.thruster > count:
                raise InputError(
                    f"= {pulse.thruster} is not a thruster. Give 1 to {count}.",
                    key=("pulses", index, "thruster"),
                )
            if pulse.start < busy_until.get(pulse.thruster, -np.inf) - _ROUNDING:
                raise InputError(
                    f"= {pulse.start:.9g} s is before thruster {pulse.thruster} ends its last "
                    f"pulse, at {busy_until[pulse.thruster]:.9g} s. Join the two, or move one.",
                    key=("pulses", index, "start"),
                )
            busy_until[pulse.thruster] = pulse.end

    @property
    def forces(self) -> Array:
        """Each thruster's force in body axes."""
        return np.reshape(self.thrust, (-1, 1)) * self.directions

    def prepare(self, context: Context) -> Loads:
        return _Firing(self)


class _Firing(Loads):
    def __init__(self, model: Thrusters) -> None:
        self._forces = model.forces
        self._spans = np.array([(p.start, p.end) for p in model.pulses]).reshape(-1, 2)
        self._which = np.array([pulse.thruster - 1 for pulse in model.pulses], dtype=int)
        switches = np.unique(self._spans)
        # An end and a start that differ by rounding are one switch: a host would miss the second.
        switches = switches[np.diff(switches, append=np.inf) > 1e-9 + 1e-15 * np.abs(switches)]
        # Row k holds from switch k − 1 up to switch k. Counting in integers leaves "off" exact.
        changes = np.zeros((len(switches) + 1, len(self._forces)), dtype=int)
        for edges, change in zip(self._spans.T, (1, -1), strict=True):
            np.add.at(changes, (np.searchsorted(switches, edges) + 1, self._which), change)
        lit = changes.cumsum(axis=0) > 0
        torques = np.cross(model.positions, self._forces)
        super().__init__(_loads, switches=switches, force=lit @ self._forces, torque=lit @ torques)

    def breaks(self) -> Array:
        return self.parameters.switches

    def review(self, run: "Run") -> Review:
        flown = np.diff(np.clip(self._spans, 0, run.duration)).ravel()
        times = np.bincount(self._which, flown, len(self._forces))
        delta_v = times @ self._forces / run.scenario.spacecraft.mass
        count = int(np.count_nonzero(flown))
        text = f"The thrusters fired for {in_words(times.sum())} in all; pulses: {count}."
        if missed := len(flown) - count:
            text += f" Pulses that lie outside the run: {missed}."
        figures = {"pulses": count, "times": times.tolist(), "delta_v_body": delta_v.tolist()}
        return Review({"thrusters": figures}, [Finding(None, text)])
