"""Tracking with reaction wheels.

Mashtakov and Tkachev, "Reference angular motion synthesis for reaction wheels desaturation",
equation (18), with the changes that docs/controllers.md explains.
"""

import math
from typing import Annotated

import numpy as np

from gyrostat.controllers.magnetic.dumping import DumpingOrSwitch, dumping_dipole
from gyrostat.controllers.period import period_too_long
from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Control, Controller
from gyrostat.inputs.options import option
from gyrostat.inputs.units import SI
from gyrostat.kernel import ZERO, Feedback, Parameters, Vector
from gyrostat.kernel.backend import inlined, kernel
from gyrostat.kernel.quaternion import conjugate, multiply, rotate_back, vector_part
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.kernel.vector import add, add_scaled, apply, cross, dot, scale, subtract


@inlined
def tracking_torque(feedback: Feedback, gains: Parameters) -> Vector:
    """The torque that the wheels are to put on the body."""
    error = multiply(conjugate(feedback.command_quaternion), feedback.quaternion)
    command_rate = rotate_back(error, feedback.command_rate)
    rate_error = subtract(feedback.rate, command_rate)
    # The paper's 2 sin θ vanishes at 180°, where it stalls; 2 sin(θ/2) is greatest there.
    turn = scale(math.copysign(2.0, error[0]), vector_part(error))
    if dot(turn, turn) > gains.linear_within**2:
        turn = scale(_restraint(math.sqrt(dot(turn, turn)), feedback, gains), turn)
    correction = add(apply(gains.attitude, turn), apply(gains.rate, rate_error))

    following = rotate_back(error, feedback.command_acceleration)
    following = apply(gains.inertia, subtract(following, cross(rate_error, command_rate)))
    momentum = add(apply(gains.inertia, feedback.rate), feedback.wheel_momentum)
    feed_forward = subtract(add(following, cross(feedback.rate, momentum)), feedback.torque)
    return add_scaled(feed_forward, -1.0, correction)


@inlined
def _restraint(angle: float, feedback: Feedback, gains: Parameters) -> float:
    """Scale a large error so that it is closed no faster than the wheels can hold and brake."""
    momentum = add(apply(gains.inertia, feedback.rate), feedback.wheel_momentum)
    total = math.sqrt(dot(momentum, momentum))
    room = max(gains.momentum_capacity - total, 0.1 * gains.momentum_capacity)
    fastest = min(
        math.sqrt(gains.torque_capacity / gains.greatest_inertia * angle),  # brake at half torque
        0.5 * room / gains.greatest_inertia,
        0.4 * gains.torque_capacity / (total + 1e-300),  # turning the momentum takes torque too
        gains.fastest_for_step,
    )
    return min(1.0, fastest / (gains.closing_rate * angle))


@kernel
def _command(feedback: Feedback, parameters: Parameters) -> tuple[Vector, Vector]:
    return tracking_torque(feedback, parameters.gains), ZERO


@kernel
def _command_and_dump(feedback: Feedback, parameters: Parameters) -> tuple[Vector, Vector]:
    dipole, new_torque = dumping_dipole(feedback, parameters)
    return subtract(tracking_torque(feedback, parameters.gains), new_torque), dipole


class Lyapunov(Controller):
    """Track the law with the wheels, feeding forward its motion and the modelled torques."""

    name = "lyapunov"

    attitude_gain: Annotated[float, SI("N m", positive=True)] | None = option(
        "Torque for each radian of error. Default: chosen from the inertia, wheels and step.", None
    )
    rate_gain: Annotated[float, SI("N m s", positive=True)] | None = option(
        "Torque for each rad/s of error. Default: what damps the loop critically.", None
    )
    dumping: DumpingOrSwitch = option(
        "Unload the wheels with the magnetorquers: true, or a table. Needs the model `magnetic`.",
        None,
    )

    def prepare(self, context: Context) -> Control:
        gains, bandwidth = self._gains(context)
        if self.dumping is None:
            control = Control(_command, gains=gains)
        else:
            with located("dumping"):
                control = self.dumping.prepare(context, _command_and_dump, gains=gains)
        control.bandwidth = bandwidth
        return control

    def _gains(self, context: Context) -> tuple[Parameters, float]:
        craft, period, capacity = context.need_spacecraft(), context.need_step(), context.capacity
        if capacity is None:
            raise InputError('"lyapunov" needs wheels. Give the spacecraft some, or take "ideal".')
        moments, axes = np.linalg.eigh(craft.inertia)
        attitude, rate = self._principal_gains(moments, capacity.torque, period, context)
        gains = Parameters(
            inertia=as_tuple(craft.inertia),
            attitude=as_tuple(axes * attitude @ axes.T),
            rate=as_tuple(axes * rate @ axes.T),
            closing_rate=float((attitude / rate).max()),
            linear_within=1e-4,
            greatest_inertia=moments[-1],
            torque_capacity=float(capacity.torque),
            momentum_capacity=float(capacity.momentum),
            fastest_for_step=0.1 / period,
        )
        return gains, math.sqrt((attitude / moments).min())

    def _principal_gains(
        self, moments: Array, torque: float, step: float, context: Context
    ) -> tuple[Array, Array]:
        if self.attitude_gain:
            attitude = np.full(3, self.attitude_gain)
        elif self.rate_gain:
            attitude = self.rate_gain**2 / (4 * moments)
        else:
            # Full torque at half a degree of error, unless the step is too slow for that.
            frequency = min(math.sqrt(torque / moments[-1] / 0.01), 0.2 / step, 1.0)
            frequency = min([frequency, *(e.max_bandwidth(context) for e in context.effectors)])
            attitude = moments * frequency**2
        rate = np.full(3, self.rate_gain) if self.rate_gain else 2 * np.sqrt(attitude * moments)
        # A torque held for a step is stable for step < 2 J / rate and step < 2 rate / attitude.
        longest = float(np.minimum(moments / rate, rate / attitude).min())
        if step > 1.5 * longest:
            raise period_too_long(step, longest / 2)
        return attitude, rate
