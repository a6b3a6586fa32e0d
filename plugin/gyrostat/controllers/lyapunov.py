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
from gyrostat.hookspecs.navigation import Jitter
from gyrostat.inputs.options import option
from gyrostat.inputs.times import round_down
from gyrostat.inputs.units import SI
from gyrostat.kernel import ZERO, Feedback, Parameters, Vector
from gyrostat.kernel.backend import inlined, kernel
from gyrostat.kernel.quaternion import conjugate, multiply, rotate_back, vector_part
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.kernel.vector import (
    add,
    add_scaled,
    apply,
    cross,
    dot,
    norm,
    row,
    scale,
    set_row,
    subtract,
)

_NOISY_SHARE = 0.1  # of the torque, that one standard deviation of the estimate's noise may ask for


@inlined
def tracking_torque(feedback: Feedback, gains: Parameters) -> Vector:
    """The torque that the wheels are to put on the body."""
    error = multiply(conjugate(feedback.command_quaternion), feedback.quaternion)
    command_rate = rotate_back(error, feedback.command_rate)
    rate_error = subtract(feedback.rate, command_rate)
    # The paper's 2 sin θ vanishes at 180°, where it stalls; 2 sin(θ/2) is greatest there.
    turn = scale(math.copysign(2.0, error[0]), vector_part(error))
    restraint = 1.0
    if dot(turn, turn) > gains.linear_within**2:
        restraint = _restraint(math.sqrt(dot(turn, turn)), feedback, gains)
        turn = scale(restraint, turn)
    correction = add(apply(gains.attitude, turn), apply(gains.rate, rate_error))

    following = rotate_back(error, feedback.command_acceleration)
    following = apply(gains.inertia, subtract(following, cross(rate_error, command_rate)))
    momentum = add(apply(gains.inertia, feedback.rate), feedback.wheel_momentum)
    feed_forward = add(following, cross(feedback.rate, momentum))
    if gains.feed_forward:
        feed_forward = subtract(feed_forward, feedback.torque)
    torque = subtract(feed_forward, correction)
    if gains.integrates:
        return _with_integral(torque, turn if restraint == 1 else ZERO, feedback.t, gains)
    return torque


@inlined
def _with_integral(torque: Vector, error: Vector, t: float, gains: Parameters) -> Vector:
    """Add the integral term. It grows only while there is torque to spare, so it cannot wind up."""
    resumed = t - gains.called_at[0] > 1.5 * gains.period  # after another mode
    total = ZERO if resumed else row(gains.total, 0)
    grown = add_scaled(total, gains.period, apply(gains.integral, error))
    if norm(subtract(torque, grown)) < gains.torque_capacity or norm(grown) < norm(total):
        total = scale(min(1.0, 0.5 * gains.torque_capacity / (norm(grown) + 1e-300)), grown)
    gains.called_at[0] = t
    set_row(gains.total, 0, total)
    return subtract(torque, total)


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
    # What `feedback.torque` knows of the last dipole counts only if that is fed forward.
    counted = feedback.dipole if parameters.gains.feed_forward else ZERO
    dipole, new_torque = dumping_dipole(feedback, counted, parameters)
    return subtract(tracking_torque(feedback, parameters.gains), new_torque), dipole


class Lyapunov(Controller):
    """Track the law with the wheels, feeding forward its motion and the modelled torques."""

    name = "lyapunov"

    attitude_gain: Annotated[float, SI("N m", positive=True)] | None = option(
        "Torque for each radian of error. Default: chosen from the inertia, the wheels, the step "
        "and the sensors' noise.",
        None,
    )
    rate_gain: Annotated[float, SI("N m s", positive=True)] | None = option(
        "Torque for each rad/s of error. Default: what damps the loop critically.", None
    )
    integral: bool = option("Add an integral term, which takes out a steady torque's error.", False)
    integral_gain: Annotated[float, SI("N m / s", positive=True)] | None = option(
        "Torque for each radian of error and second. It implies `integral`. Default: as much as "
        "the other gains can take without ringing.",
        None,
    )
    feed_forward: bool = option("Cancel the torques that the nominal models give.", True)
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
        integral = self._integral_gains(moments, attitude, rate)
        gains = Parameters(
            inertia=as_tuple(craft.inertia),
            attitude=as_tuple(axes * attitude @ axes.T),
            rate=as_tuple(axes * rate @ axes.T),
            feed_forward=self.feed_forward,
            integrates=bool(self.integral or self.integral_gain),
            integral=as_tuple(axes * integral @ axes.T),
            total=np.zeros((1, 3)),
            called_at=np.zeros(1),
            period=float(period),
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
            if context.estimation:
                quiet = _quiet_frequency(Jitter(*context.estimation.jitter), torque / moments[-1])
                frequency = min(frequency, quiet)
            attitude = moments * frequency**2
        rate = np.full(3, self.rate_gain) if self.rate_gain else 2 * np.sqrt(attitude * moments)
        # A torque held for a step is stable for step < 2 J / rate and step < 2 rate / attitude.
        longest = float(np.minimum(moments / rate, rate / attitude).min())
        if step > 1.5 * longest:
            raise period_too_long(step, longest / 2)
        return attitude, rate

    def _integral_gains(self, moments: Array, attitude: Array, rate: Array) -> Array:
        if not self.integral_gain:
            return attitude * np.minimum(attitude / rate, rate / moments / 4) / 4
        unstable = float((attitude * rate / moments).min())  # by Routh's criterion
        if self.integral_gain > unstable / 2:
            raise InputError(
                f"= {self.integral_gain:g} N m/s is too much beside the other gains: the loop "
                f"would ring or diverge. Give {round_down(unstable / 16):g} or less.",
                key="integral_gain",
            )
        return np.full(3, self.integral_gain)


def _quiet_frequency(jitter: Jitter, acceleration: float) -> float:
    """Return the highest frequency that an estimate's noise and lag allow a critical damping."""
    # The noise asks for an acceleration of the size hypot(f² attitude, 2 f rate).
    allowed, noisy = _NOISY_SHARE * acceleration, 2 * jitter.rate**2
    inverse_square = (noisy + math.hypot(noisy, jitter.attitude * allowed)) / allowed**2
    return 1 / max(math.sqrt(inverse_square), jitter.lag / 0.2, 1e-300)
