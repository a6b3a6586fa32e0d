"""Attitude thrusters, which steer, or dump the momentum of wheels and CMGs."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from typing_extensions import Self

from gyrostat.effectors import thruster_firing as firing
from gyrostat.effectors.arrangement import true_and_nominal
from gyrostat.effectors.thruster_dumping import Dumps
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import (
    Capacity,
    Context,
    Curve,
    Device,
    Effector,
    Finding,
    Headline,
    Measured,
    Panel,
    Plot,
    Review,
)
from gyrostat.hookspecs.device import spell_in_words
from gyrostat.hookspecs.review import components
from gyrostat.inputs.times import in_words
from gyrostat.kernel.allocation import allocation_problem
from gyrostat.kernel.types import Array
from gyrostat.results.impulses import impulses
from gyrostat.results.run import Run
from gyrostat.spacecraft import AttitudeThrusters, Spacecraft

_TICKS = 4096  # between two emptyings of the loop's list of pulses
_COST = 100.0  # of firing, against that of firing unevenly
_LAG_FOR_GAINS = 0.2  # rad, of the loop's natural frequency in a least pulse
_MOST_FREQUENCY = 1.0  # rad/s, of default gains


class Thrusters(Effector):
    """The attitude thrusters of `spacecraft.thrusters`. They act without being named."""

    name = "attitude-thrusters"
    exerts_force = True

    @classmethod
    def fitted_to(cls, spacecraft: Spacecraft) -> Self | None:
        return cls() if spacecraft.thrusters else None

    def capacity(self, spacecraft: Spacecraft) -> Capacity | None:
        if spacecraft.thrusters is None or _stores_momentum(spacecraft):
            return None
        return Capacity(spacecraft.thrusters.torque_capacity, math.inf)

    def max_bandwidth(self, context: Context) -> float:
        craft = context.need_spacecraft()
        if craft.thrusters is None or _stores_momentum(craft):
            return math.inf
        return _LAG_FOR_GAINS / max(np.max(craft.thrusters.min_pulse), 1e-9)

    def prepare(self, context: Context) -> Device:
        true, nominal = true_and_nominal(context, "thrusters", counted_by="positions")
        alone = not _stores_momentum((context.nominal or context).need_spacecraft())
        if alone and context.wheel_momentum is not None and context.wheel_momentum.any():
            raise InputError("They hold no initial.wheel_momentum. Remove it, or add wheels.")
        if alone and nominal.dumping and nominal.dumping.given:
            raise InputError("They have no wheels to dump. Remove their dumping, or add wheels.")
        with located("dumping"):
            dumps = Dumps(None if alone else nominal.dumping, context)
        steers = alone or nominal.assist
        memory = _memory(context.nominal or context) if steers else 0.0
        return _Thrusters(true, nominal, context.need_step(), steers, dumps, memory)


def _memory(context: Context) -> float:
    """Return how long a torque too small to fire is summed for.

    It is the longest control period that default gains could stand. Without it, the deadband
    would widen with every shortening of the step.
    """
    frequency = _MOST_FREQUENCY
    for effector in context.effectors:
        with suppress(InputError):  # that is for a controller to say, if it takes default gains
            frequency = min(frequency, effector.max_bandwidth(context))
    return _LAG_FOR_GAINS / frequency


def _lacks_an_axis(craft: Spacecraft, t: float) -> bool:
    """Say whether CMGs alone, or the wheels that work at a time, leave an axis with no torque."""
    if craft.cmgs or not craft.wheels:
        return bool(craft.cmgs and not (craft.wheels or craft.cmgs.steers_alone))
    return bool(np.linalg.matrix_rank(craft.wheels.axes * craft.wheels.working(t)[:, None]) < 3)


def _stores_momentum(craft: Spacecraft) -> bool:
    return bool(craft.wheels or craft.cmgs)


class _Thrusters(Device):
    def __init__(
        self,
        true: AttitudeThrusters,
        nominal: AttitudeThrusters,
        period: float,
        steers: bool,
        dumps: Dumps,
        memory: float,
    ) -> None:
        self._true, self._period, self._fired = true, period, [np.empty((0, 3))]
        self._dumps = dumps
        count, greatest = len(true.positions), np.linalg.norm(nominal.torques, axis=1).max()
        longest = max(np.max(true.min_pulse), np.max(nominal.min_pulse))
        round_ = period * max(math.ceil(longest / period - 1e-9), 1)
        super().__init__(
            {f"thruster_{number}_on_time": "s" for number in range(1, count + 1)},
            dynamics=firing.dynamics,
            lead=firing.lead_dump if nominal.dumping and (nominal.assist or not steers) else None,
            command=firing.command,
            follow=firing.stay_off,
            limits=firing.LIMITS,
            parameters={
                "problem": allocation_problem(nominal.torques / greatest),
                "costs": _COST * nominal.flows / nominal.flows.mean(),
                "greatest_torque": greatest,
                "least_torque": 1e-7 * greatest,
                "torque_capacity": nominal.torque_capacity,
                "nominal_min_pulse": nominal.each("min_pulse"),
                "steers": steers,
                "dump": dumps.parameters,
                "round": float(round_),
                "carried": float(1 - round_ / max(memory, round_)),
                "unfired": np.zeros((1, 3)),
                "forces": true.forces,
                "torques": true.torques,
                "flows": true.flows,
                "min_pulse": true.each("min_pulse"),
                "tank": np.array([true.propellant or math.inf]),
                "round_end": np.full(1, -math.inf),
                "given": np.zeros((1, 3)),
                "loads": np.zeros((2, 3)),
                **{name: np.zeros(count) for name in ("planned", "lit", "out")},
                "pulses": np.empty(((_TICKS + 2) * count, 3)),
                "pulse_count": np.zeros(1, dtype=np.int64),
            },
        )

    def update(self, t: float, measured: Measured) -> float:
        self._collect()
        return min(t + _TICKS * self._period, self._dumps.update(t))

    def _collect(self) -> None:
        count, pulses = self.parameters.pulse_count, self.parameters.pulses
        assert count[0] <= len(pulses)
        self._fired.append(_joined(pulses[: count[0]]))
        count[0] = 0

    def log(self) -> dict[str, Array]:
        """Return the `pulses` as thruster, start and duration, and their `forces` for hosts."""
        self._collect()
        pulses = _joined(np.concatenate(self._fired))
        # The run may end in the middle of a round, so the last pulses are cut to what was flown.
        which = pulses[:, 0].astype(int) - 1
        unflown = np.bincount(which, pulses[:, 2], len(self.states)) - self.parameters.state
        lasts = len(which) - 1 - np.unique(which[::-1], return_index=True)[1]
        pulses[lasts, 2] -= np.where(unflown > 1e-7, unflown, 0)[which[lasts]]
        which, pulses = which[pulses[:, 2] > 1e-7], pulses[pulses[:, 2] > 1e-7]
        spans = pulses[:, 1], pulses[:, 1] + pulses[:, 2]
        return {"pulses": pulses, "forces": np.column_stack([*spans, self._true.forces[which]])}

    def review(self, run: Run) -> Review:
        history, true, mass = run.effectors[self.name], self._true, run.scenario.spacecraft.mass
        propellant, pulses = history.state @ true.flows, history.log["pulses"]
        pushes = impulses(run, history.log["forces"])
        delta_v, dumps = pushes[:, 2:].sum(axis=0) / mass, int(self.parameters.dump.count[0])
        figures = {
            "propellant": propellant[-1],
            "on_time": history.state[-1],
            "pulses": len(pulses),
            "dumps": dumps,
            "delta_v": delta_v,
            "delta_v_body": history.state[-1] @ true.forces / mass,
            "torque_saturation": history.saturation["torque"],
            "empty_at": history.saturation["propellant"]["first"],
        }
        columns = {"propellant": propellant} | dict(zip(self.states, history.state.T, strict=True))
        return Review(
            {"attitude_thrusters": figures},
            [*self._findings(run, figures)],
            columns,
            [self._plot] if len(pulses) else [],
            {"attitude_thrusters.propellant": Headline("Propellant", "g", 1e3)},
        )

    def _findings(self, run: Run, figures: dict[str, Any]) -> Iterator[Finding]:
        if run.prescribed:
            text = "A prescribed motion fires no thruster: nothing is dumped, and no propellant"
            yield Finding(None, f'{text} is counted. Take the controller "lyapunov" for those.')
            return
        text = "The attitude thrusters did not fire."
        if figures["pulses"]:
            speed = round(float(np.linalg.norm(figures["delta_v"])), 9)
            text = f"The attitude thrusters used {1e3 * figures['propellant']:.4g} g of propellant"
            text += f" and gave a net Δv of {speed:.3g} m/s; pulses: {figures['pulses']}"
            text += f"; momentum dumps: {figures['dumps']}." if figures["dumps"] else "."
        yield Finding(None, text)
        if not self.parameters.steers and _lacks_an_axis(run.scenario.spacecraft, run.duration):
            text = "The thrusters only dump momentum, although an axis has no other actuator."
            yield Finding(None, f"{text} Give them assist = true to steer about it.")
        if (spell := figures["torque_saturation"])["first"] is not None:
            yield Finding(None, f"The thrusters were at full torque {spell_in_words(spell)}.")
        if figures["empty_at"] is not None:
            yield Finding(False, f"The propellant ran out at {in_words(figures['empty_at'])}.")
        if (share := figures["propellant"] / run.scenario.spacecraft.mass) > 0.01:
            text = f"The propellant was {share:.0%} of the mass, which the run takes as constant."
            yield Finding(None, text)

    def _plot(self, run: Run) -> Iterator[Plot]:
        on_time, tank = run.effectors[self.name].state, self._true.propellant
        used = [Curve("", 1e3 * run.columns["propellant"])]
        panels = [
            Panel("Propellant used, g", used, limits={"tank": [1e3 * tank]} if tank else {}),
            Panel("Angular impulse, N m s", components(on_time @ self._true.torques)),
            Panel("Time fired, s", [Curve(str(n), each) for n, each in enumerate(on_time.T, 1)]),
        ]
        text = "Each is summed from the start: the impulse in body axes, and the time by thruster."
        yield Plot("Attitude thrusters", panels, text, order=14)


def _joined(pulses: Array) -> Array:
    """Return pulses in order of time, as one wherever a thruster stayed on."""
    pulses = pulses[np.lexsort((pulses[:, 1], pulses[:, 0]))]
    thruster, start, duration = pulses.T
    anew = np.ones(len(pulses), dtype=bool)
    anew[1:] = (np.diff(thruster) != 0) | (np.diff(start) - duration[:-1] > 1e-8)
    joined = pulses[anew]
    joined[:, 2] = np.bincount(np.cumsum(anew) - 1, duration)
    return joined[np.argsort(joined[:, 1], kind="stable")]
