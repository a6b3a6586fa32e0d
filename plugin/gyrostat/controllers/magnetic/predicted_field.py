"""Gains from the Riccati equation, integrated backwards along the field that lies ahead.

The state is the rotation vector from the commanded attitude to the body, the body's rate less
the commanded one, and a constant 1 that carries the known torques. Time is in radians of the
mean anomaly, as in the paper.
"""

import math

import numpy as np

from gyrostat.controllers.magnetic.coils import (
    FieldControl,
    OrbitShape,
    check_step,
    limits_of,
    within_limits,
)
from gyrostat.controllers.magnetic.forecast import Forecast, Outlook
from gyrostat.controllers.magnetic.holding import review_holding
from gyrostat.controllers.magnetic.linear_model import Weights, cross_matrix
from gyrostat.controllers.magnetic.riccati import sweep
from gyrostat.errors import InfeasibleError
from gyrostat.hookspecs import Context, Measured, Review
from gyrostat.kernel import ZERO, Feedback, Parameters, Vector, kernel
from gyrostat.kernel.backend import inlined
from gyrostat.kernel.quaternion import conjugate, multiply, rotate, rotate_back, to_rotation_vector
from gyrostat.kernel.table import lookup
from gyrostat.kernel.types import Array, Quaternion, as_tuple
from gyrostat.kernel.vector import add, add_scaled, apply, cross, row, scale, subtract
from gyrostat.models.magnetic import Magnetic
from gyrostat.results.run import Run
from gyrostat.spacecraft import Magnetorquers

TURN = 0.04  # radians of the orbit between the gains' knots, at most
ORBITS_AHEAD = 4  # by then the end of the sweep is forgotten
_KNOTS = 4096  # in a stretch


@inlined
def _slip(feedback: Feedback, error: Quaternion, turn: Vector, parameters: Parameters) -> Vector:
    """The error in rate, as the linear model has it from the error in momentum.

    Momentum in the commanded axes answers to the coils in the same way at any attitude. The rate
    itself does not, and feeding it back loses the body from errors of some tens of degrees.
    """
    inertia, wheels = parameters.inertia, feedback.wheel_momentum
    momentum = rotate(error, add(apply(inertia, feedback.rate), wheels))
    commanded = add(apply(inertia, feedback.command_rate), wheels)
    excess = add(subtract(momentum, commanded), cross(commanded, turn))
    return subtract(apply(parameters.inverse_inertia, excess), cross(feedback.command_rate, turn))


@kernel
def _command(feedback: Feedback, parameters: Parameters) -> tuple[Vector, Vector]:
    error = multiply(conjugate(feedback.command_quaternion), feedback.quaternion)
    turn = to_rotation_vector(error)
    slip = scale(1 / parameters.mean_motion, _slip(feedback, error, turn, parameters))
    state = turn[0], turn[1], turn[2], slip[0], slip[1], slip[2], 1.0

    gains, place = parameters.gains, (feedback.t - parameters.start) / parameters.spacing
    knot = min(int(place), len(gains) - 2)
    price = ZERO  # the cost's gradient by torque, in the commanded axes
    for index in range(7):
        early, late = row(gains[knot], index), row(gains[knot + 1], index)
        price = add_scaled(
            price, state[index], add_scaled(early, place - knot, subtract(late, early))
        )
    field = rotate_back(feedback.quaternion, lookup(parameters.field, feedback.t))
    dipole = apply(parameters.ease, cross(rotate_back(error, price), field))
    return ZERO, within_limits(subtract(dipole, parameters.residual), parameters.coils)


def riccati(a: Array, b: Array, margin: float, step: float) -> Array:
    """Return P at even knots from A and B there, with unit weights on the six states and inputs.

    Every motion of the closed loop then decays at least as fast as exp(−margin τ).
    """
    weights = (np.arange(a.shape[1]) < 6).astype(float)
    a = a + margin * np.diag(weights)
    halvings = max(0, math.ceil(math.log2(np.abs(a[:, :6, :6]).sum(axis=2).max() * step / 0.5)))
    small = (a[:-1] + a[1:]) * (step / 2 / 2**halvings)
    transitions = identity = np.eye(a.shape[1])
    for power in range(5, 0, -1):
        transitions = identity + small @ transitions / power
    for _ in range(halvings):
        transitions = transitions @ transitions
    costs = np.empty(a.shape)
    sweep(transitions, np.ascontiguousarray(b), weights, step, costs, np.zeros((3, *a.shape[1:])))
    return costs


def coil_inputs(coils: Magnetorquers, weights: Weights) -> Array:
    """Return each coil's dipole, in a column, for a unit of cost. A weaker coil costs more."""
    return coils.axes.T * coils.max_dipole / np.median(coils.max_dipole) * weights.ease


class PredictedField(FieldControl):
    """Keeps the gains for one stretch of the run, and the outlook some orbits past it."""

    def __init__(
        self, context: Context, coils: Magnetorquers, field: Magnetic, weights: Weights
    ) -> None:
        ephemeris = context.need_ephemeris()
        orbit = OrbitShape.of(ephemeris)
        spacing = TURN / max(ephemeris.fastest_turn, orbit.mean_motion)
        self._inputs, self._weights = coil_inputs(coils, weights), weights
        cancelled = coils.axes.T @ coils.shares @ field.residual_dipole
        self._inertia, self._step = context.need_spacecraft().inertia, context.need_step()
        super().__init__(
            context,
            field,
            _command,
            gains=np.zeros((2, 7, 3)),
            start=0.0,
            spacing=spacing,
            mean_motion=orbit.mean_motion,
            ease=as_tuple(self._inputs @ self._inputs.T),
            coils=limits_of(coils),
            residual=as_tuple(cancelled),
            inertia=as_tuple(self._inertia),
            inverse_inertia=as_tuple(np.linalg.inv(self._inertia)),
        )
        self._ahead = math.ceil(ORBITS_AHEAD * orbit.period / spacing)
        self._last = math.ceil((context.duration or ephemeris.duration) / spacing)
        self._forecast = Forecast(context, field, -cancelled, (self._ahead + 2) * spacing)
        self._first, self._known = 0, 0  # the knots that the outlook starts at and stops before
        self._outlook: list[Outlook] = []

    def update(self, t: float, measured: Measured) -> float:
        spacing, mean_motion = self.parameters.spacing, self.parameters.mean_motion
        first = int(t / spacing)
        last = min(first + _KNOTS, self._last)
        outlook = self._look(first, last + self._ahead + 1, measured.wheel_momentum)
        a, b = self._linearise(outlook, measured.wheel_momentum)
        costs = riccati(a, b, self._weights.margin, spacing * mean_motion)
        costs = costs[: last - first + 1, :, 3:6]
        if not np.isfinite(costs).all():
            raise InfeasibleError(
                "The Riccati equation has no finite solution: the coils cannot steer some motion. "
                "Leave the weights and stability_margin out, or add coils."
            )
        b = b[: len(costs), 3:6]
        check_step(self._step, mean_motion * ((costs[:, 3:6] @ b) * b).sum(axis=(1, 2)).max())
        self.parameters.gains = costs @ np.linalg.inv(self._inertia) / mean_motion**2
        self.parameters.start = first * spacing
        return min(super().update(t, measured), last * spacing if last < self._last else math.inf)

    def review(self, run: Run) -> Review:
        return review_holding(run, "predicted-field", self._weights)

    def _look(self, first: int, stop: int, wheels: Array) -> Outlook:
        parts = [outlook.after(first - self._first) for outlook in self._outlook]
        if stop > self._known:
            t = np.arange(self._known, stop) * self.parameters.spacing
            parts.append(self._forecast.look(t, wheels))
        self._first, self._known, self._outlook = first, stop, [Outlook.joined(*parts)]
        return self._outlook[0]

    def _linearise(self, outlook: Outlook, wheels: Array) -> tuple[Array, Array]:
        """Return A and B of Euler's equations about the commanded motion, with idle wheels."""
        inertia, n = self._inertia, self.parameters.mean_motion
        inverse, spin = np.linalg.inv(inertia), cross_matrix(outlook.rate)
        momentum = outlook.rate @ inertia + wheels
        gyroscopic = inverse @ (cross_matrix(momentum) - spin @ inertia)
        unbalanced = (
            outlook.torque - np.cross(outlook.rate, momentum) - outlook.acceleration @ inertia
        )
        # The coils' answer to that torque is fixed in the commanded axes, not in the body's.
        stiffness = inverse @ (outlook.stiffness - cross_matrix(unbalanced)) + gyroscopic @ spin
        a = np.zeros((len(spin), 7, 7))
        a[:, :3, 3:6] = np.eye(3)
        a[:, 3:6, :3] = (stiffness - cross_matrix(outlook.acceleration)) / n**2
        a[:, 3:6, 3:6] = (gyroscopic - spin) / n
        a[:, 3:6, 6] = unbalanced @ inverse / n**2
        b = np.zeros((len(spin), 7, self._inputs.shape[1]))
        b[:, 3:6] = -inverse @ cross_matrix(outlook.field) @ self._inputs / n**2
        return a, b
