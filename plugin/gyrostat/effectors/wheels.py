"""Reaction wheels. Each one's state is its momentum, whose derivative is its torque.

A command is shared by the pseudo-inverse of the nominal axes, which may not be the true ones.
"""

from collections.abc import Iterator

import numpy as np
from typing_extensions import Self

from gyrostat.effectors.arrangement import true_and_nominal
from gyrostat.errors import located
from gyrostat.hookspecs import (
    Capacity,
    Context,
    Curve,
    Device,
    Effector,
    Finding,
    Panel,
    Plot,
    Review,
)
from gyrostat.hookspecs.device import spell_in_words
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.effectors import along
from gyrostat.kernel.types import ZERO, Array, Command, Demand, Vector
from gyrostat.kernel.vector import add, add_scaled, dot, row, scale, solve
from gyrostat.results.run import Run
from gyrostat.spacecraft import Spacecraft, Wheels
from gyrostat.spacecraft.actuators import wheel_momenta

_MOMENTUM, _TORQUE = 0, 1  # the limits
_BALANCING_TIME = 100.0  # in control periods


@kernel
def _command(command: Command, wheels: Parameters) -> tuple[Vector, Vector]:
    momentum, torque, period = wheels.state, wheels.derivative, command.period
    within = True
    for index in range(len(torque)):
        torque[index] = -dot(row(wheels.allocation, index), command.torque)
    if wheels.redundant:
        _balance(wheels, period)
    for index in range(len(torque)):
        within &= abs(torque[index]) <= wheels.max_torque[index]
        within &= abs(momentum[index] + period * torque[index]) <= wheels.max_momentum[index]
    wheels.saturated[_MOMENTUM] = wheels.saturated[_TORQUE] = False
    if not within:
        _saturate(wheels, period)
    return scale(-1.0, along(wheels.nominal_axes, torque)), ZERO


@inlined
def _balance(wheels: Parameters, period: float) -> None:
    """Bleed off momentum that redundant wheels hold against each other after a saturation."""
    total = along(wheels.nominal_axes, wheels.state)
    for index in range(len(wheels.derivative)):
        wheels.spare[index] = dot(row(wheels.allocation, index), total) - wheels.state[index]
    pace = 1 / (_BALANCING_TIME * period)
    for index in range(len(wheels.derivative)):
        room = max(wheels.max_torque[index] - abs(wheels.derivative[index]), 0.0)
        if pace * abs(wheels.spare[index]) > 0.5 * room:
            pace = 0.5 * room / abs(wheels.spare[index])
    for index in range(len(wheels.derivative)):
        wheels.derivative[index] += pace * wheels.spare[index]


@kernel
def _saturate(wheels: Parameters, period: float) -> None:
    """Scale the torques down together, and pass a full wheel's share to the others."""
    momentum, torque, full = wheels.state, wheels.derivative, wheels.spare
    full[:] = 0.0
    for _ in range(len(torque) + 1):
        excess = 1.0
        for index in range(len(torque)):
            excess = max(excess, abs(torque[index]) / wheels.max_torque[index])
        if excess > 1.0:
            wheels.saturated[_TORQUE] = True
        lost, overflow = ZERO, False
        for index in range(len(torque)):
            most = wheels.max_torque[index]
            torque[index] = min(max(torque[index] / excess, -most), most)
            low = (-wheels.max_momentum[index] - momentum[index]) / period
            high = (wheels.max_momentum[index] - momentum[index]) / period
            allowed = min(max(torque[index], min(low, 0.0)), max(high, 0.0))
            if allowed != torque[index]:
                lost = add_scaled(lost, torque[index] - allowed, row(wheels.nominal_axes, index))
                torque[index], overflow = allowed, overflow or full[index] == 0.0
                full[index] = 1.0
                wheels.saturated[_MOMENTUM] = True
        if not (overflow and wheels.redundant):
            break
        _share_out(wheels, lost)


@inlined
def _share_out(wheels: Parameters, lost: Vector) -> None:
    """Add the least-squares torques for `lost` to the wheels that are not full."""
    damping = 1e-9  # for when the wheels that are left span a plane or a line
    x, y, z = (damping, 0.0, 0.0), (0.0, damping, 0.0), (0.0, 0.0, damping)
    for index in range(len(wheels.derivative)):
        axis = scale(1 - wheels.spare[index], row(wheels.nominal_axes, index))
        x, y = add(x, scale(axis[0], axis)), add(y, scale(axis[1], axis))
        z = add(z, scale(axis[2], axis))
    weights = solve((x, y, z), lost)
    for index in range(len(wheels.derivative)):
        axis = scale(1 - wheels.spare[index], row(wheels.nominal_axes, index))
        wheels.derivative[index] += dot(axis, weights)


@kernel
def _follow(demand: Demand, wheels: Parameters) -> tuple[Vector, Vector]:
    momentum, torque = wheels.state, wheels.derivative
    full = strained = False
    for index in range(len(torque)):
        momentum[index] = dot(row(wheels.allocation, index), demand.momentum)
        torque[index] = dot(row(wheels.allocation, index), demand.momentum_rate)
        full |= abs(momentum[index]) > wheels.max_momentum[index]
        strained |= abs(torque[index]) > wheels.max_torque[index]
    wheels.saturated[_MOMENTUM], wheels.saturated[_TORQUE] = full, strained
    return along(wheels.nominal_axes, momentum), along(wheels.nominal_axes, torque)


class ReactionWheels(Effector):
    """The reaction wheels of `spacecraft.wheels`. They act without being named."""

    name = "wheels"

    @classmethod
    def fitted_to(cls, spacecraft: Spacecraft) -> Self | None:
        return cls() if spacecraft.wheels else None

    def capacity(self, spacecraft: Spacecraft) -> Capacity | None:
        wheels = spacecraft.wheels
        return Capacity(wheels.torque_capacity, wheels.momentum_capacity) if wheels else None

    def prepare(self, context: Context) -> Device:
        return _Wheels(*true_and_nominal(context, "wheels"), context.wheel_momentum)


class _Wheels(Device):
    def __init__(self, true: Wheels, nominal: Wheels, total: Array | None) -> None:
        self._wheels, self._total = true, np.zeros(3) if total is None else total
        count, allocation = len(true.axes), nominal.shares
        super().__init__(
            {f"wheel_{number}_momentum": "N m s" for number in range(1, count + 1)},
            momentum=true.axes,
            command=_command,
            follow=_follow,
            bounds=true.max_momentum,  # the command keeps within them, but for rounding
            limits=("momentum", "torque"),
            parameters={
                "nominal_axes": nominal.axes,
                "allocation": allocation,
                "redundant": count > np.linalg.matrix_rank(allocation),
                "max_torque": true.max_torque,
                "max_momentum": true.max_momentum,
                "spare": np.zeros(count),  # working space for sharing out torque
            },
        )

    def initial_state(self, rate: Array) -> Array:
        with located("wheel_momentum"):
            return wheel_momenta(self._wheels, self._total)

    def review(self, run: Run) -> Review:
        history, spells = run.effectors[self.name], run.effectors[self.name].saturation
        momentum_use = (history.peak_state / self._wheels.max_momentum).max()
        torque_use = (history.peak_derivative / self._wheels.max_torque).max()
        figures = {
            "saturated": spells["momentum"]["first"] is not None,
            "max_momentum": history.peak_state,
            "max_torque": history.peak_derivative,
            "momentum_use": momentum_use,
            "torque_use": torque_use,
            "momentum_saturation": spells["momentum"],
            "torque_saturation": spells["torque"],
        }
        findings = []
        for limit, spell in spells.items():
            if spell["first"] is not None:
                verb = "would have to pass" if run.prescribed else "saturated at"
                # Full torque is how a real wheel starts a slew. It fails only if assumed away.
                ok = False if run.prescribed or limit == "momentum" else None
                text = f"A wheel {verb} its {limit} limit {spell_in_words(spell)}."
                findings.append(Finding(ok, text))
        if not figures["saturated"]:
            opening = "No wheel filled up" if findings else "No wheel saturated"
            use = f"{momentum_use:.0%} of its momentum limit and {torque_use:.0%} of its torque"
            findings.insert(0, Finding(True, f"{opening}: the busiest reached {use}."))
        columns = dict(zip(self.states, history.state.T, strict=True))
        columns |= {f"wheel_{n}_torque": torque for n, torque in enumerate(history.derivative.T, 1)}
        return Review({"wheels": figures}, findings, columns, [self._plot])

    def _plot(self, run: Run) -> Iterator[Plot]:
        history, panels = run.effectors[self.name], []
        for label, rows, most in (
            ("Momentum, N m s", history.state, np.unique(self._wheels.max_momentum)),
            ("Torque, N m", history.derivative, np.unique(self._wheels.max_torque)),
        ):
            curves = [Curve(f"wheel {number}", values) for number, values in enumerate(rows.T, 1)]
            panels.append(Panel(label, curves, limits={"limit": [*most, *-most]}))
        yield Plot("Wheels", panels, "At the output rows. The verdict counts every step.", order=11)
