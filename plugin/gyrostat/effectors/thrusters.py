"""Attitude thrusters, which steer, or dump the momentum of wheels and CMGs."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from typing_extensions import Self

from gyrostat.effectors import thruster_firing as firing
from gyrostat.effectors.arrangement import true_and_nominal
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
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.results.impulses import impulses
from gyrostat.results.run import Run
from gyrostat.spacecraft import AttitudeThrusters, Spacecraft
from gyrostat.spacecraft.actuators import least_squares_reach
from gyrostat.spacecraft.thrusters import ThrusterDumping

_TICKS = 4096  # between two emptyings of the loop's list of pulses
_COST = 100.0  # of firing, against that of firing unevenly
_DUMP_TORQUE, _DUMP_ABOVE, _DUMP_UNTIL = 0.5, 0.8, 0.01  # shares of the wheels', and of `above`
_LAG_FOR_GAINS = 0.2  # rad, of the loop's natural frequency in a least pulse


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
        known = context.nominal or context
        true, nominal = true_and_nominal(context, "thrusters", counted_by="positions")
        alone = not _stores_momentum(known.need_spacecraft())
        if alone and context.wheel_momentum is not None and context.wheel_momentum.any():
            raise InputError("They hold no initial.wheel_momentum. Remove it, or add wheels.")
        if alone and nominal.dumping and nominal.dumping.given:
            raise InputError("They have no wheels to dump. Remove their dumping, or add wheels.")
        with located("dumping"):
            dump = _dump(None if alone else nominal.dumping, known)
        return _Thrusters(true, nominal, context.need_step(), alone or nominal.assist, dump)


def _stores_momentum(craft: Spacecraft) -> bool:
    return bool(craft.wheels or craft.cmgs)


def _dump(dumping: ThrusterDumping | None, known: Context) -> Parameters:
    """Return the settings of dumps, which never start if there is no `dumping`."""
    torque, above, until, target, at = 0.0, math.inf, math.inf, np.zeros(3), np.empty(0)
    if dumping:
        store, target = _least_capacity(known), dumping.target
        torque = _DUMP_TORQUE * store.torque
        room = _DUMP_ABOVE * store.momentum - float(np.linalg.norm(target))
        if dumping.above is None and room <= 0:
            raise InputError(
                f"is more than {_DUMP_ABOVE:.0%} of the {store.momentum:.4g} N m s that can be "
                "held in every direction. Lower it, or give `above` too.",
                key="target",
            )
        above = dumping.above or room
        until = dumping.until or _DUMP_UNTIL * above
        if until >= above:
            message = f"= {until:g} N m s is not less than above = {above:.4g} N m s. Lower it."
            raise InputError(message, key="until")
        at = at if dumping.at is None else np.sort(np.ravel(dumping.at))
    return Parameters(
        torque=float(torque),
        above=float(above),
        until=float(until),
        target=as_tuple(target),
        inertia=as_tuple(known.need_spacecraft().inertia),
        at=np.append(at, math.inf),
        next=np.zeros(1, dtype=np.int64),
        count=np.zeros(1, dtype=np.int64),
        active=np.zeros(1, dtype=bool),
        owed=np.zeros((1, 3)),
    )


def _least_capacity(known: Context) -> Capacity:
    """Return what the wheels and CMGs can do once every wheel that is to fail has failed."""
    torque, momentum = (known.capacity or Capacity(0.0, 0.0))[:2]
    wheels = known.need_spacecraft().wheels
    if wheels and (left := wheels.working(known.duration or math.inf)).any():
        axes = wheels.axes[left]
        torque += least_squares_reach(axes, wheels.max_torque[left]) - wheels.torque_capacity
        momentum += least_squares_reach(axes, wheels.max_momentum[left]) - wheels.momentum_capacity
    return Capacity(torque, momentum)


class _Thrusters(Device):
    def __init__(
        self,
        true: AttitudeThrusters,
        nominal: AttitudeThrusters,
        period: float,
        steers: bool,
        dump: Parameters,
    ) -> None:
        self._true, self._period, self._fired = true, period, [np.empty((0, 3))]
        count, greatest = len(true.positions), np.linalg.norm(nominal.torques, axis=1).max()
        longest = max(np.max(true.min_pulse), np.max(nominal.min_pulse))
        round_ = period * max(math.ceil(longest / period - 1e-9), 1)
        super().__init__(
            {f"thruster_{number}_on_time": "s" for number in range(1, count + 1)},
            dynamics=firing.dynamics,
            lead=firing.lead_dump if math.isfinite(dump.above) else None,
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
                "dump": dump,
                "round": float(round_),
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
        return t + _TICKS * self._period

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
