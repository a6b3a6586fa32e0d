"""Smooth motion through the poses that a planner wants, within the cone and the wheels' limits.

Once a tick the pose takes a bounded stride towards the one wanted. Those poses are the control
points of a cubic B-spline, which stays inside their convex hull (so inside the cone), and whose
rate and acceleration are bounded by the stride.
"""

import math

import numpy as np

from gyrostat.constants import ECLIPTIC_POLE
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.hookspecs import Capacity
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.hermite import along_path
from gyrostat.kernel.pointing import align, compose, constant
from gyrostat.kernel.quaternion import conjugate
from gyrostat.kernel.surroundings import surroundings_at
from gyrostat.kernel.table import find
from gyrostat.kernel.types import ZERO, Array, Attitude, Jet
from gyrostat.kernel.vector import add, add_scaled, row, scale, set_row, subtract
from gyrostat.motion import AttitudeTable
from gyrostat.planning.unloading.poses import Pose, shorter_turn, tilt_quaternion
from gyrostat.spacecraft import Spacecraft

_LONGEST_STRIDE = 0.4  # rad
_SHORTEST_TICK = 60.0  # s


def tick_for(craft: Spacecraft, capacity: Capacity | None) -> float:
    """Return the tick at which reversing the longest stride takes half the wheels' torque."""
    if capacity is None:
        return _SHORTEST_TICK
    acceleration = 0.5 * capacity.torque / np.linalg.eigvalsh(craft.inertia)[-1]
    return max(math.sqrt(2 * _LONGEST_STRIDE / acceleration), _SHORTEST_TICK)


def stride_for(craft: Spacecraft, capacity: Capacity | None, tick: float, momentum: float) -> float:
    """Return the turn in one tick that the wheels can afford while holding a momentum."""
    if capacity is None:
        return _LONGEST_STRIDE
    room = max(capacity.momentum - momentum, 0.1 * capacity.momentum)
    rate = min(
        0.5 * room / np.linalg.eigvalsh(craft.inertia)[-1],
        0.4 * capacity.torque / (momentum + 1e-300),  # to turn the momentum round
    )
    return min(rate * tick, _LONGEST_STRIDE)


@kernel
def stride_towards(pose: Pose, wanted: Pose, stride: float, max_tilt: float) -> Pose:
    """Return the next control point. From outside the cone, the tilt goes before the roll."""
    u, v, roll = wanted[0] - pose[0], wanted[1] - pose[1], shorter_turn(wanted[2] - pose[2])
    tilt = math.hypot(pose[0], pose[1])
    length = math.hypot(u, v) / (1 + max(tilt - 2 * stride, 0.0) ** 2 / 16)
    if tilt > 1.001 * max_tilt and length > stride:
        roll = 0.0
    return add_scaled(pose, stride / max(length + abs(roll), stride), (u, v, roll))


@inlined
def _spline(points: Array, position: float, tick: float) -> Jet:
    """Evaluate the B-spline at a position counted in ticks from its first control point."""
    index = min(max(int(position), 1), len(points) - 3)
    s = position - index
    before = subtract(row(points, index), row(points, index - 1))
    during = subtract(row(points, index + 1), row(points, index))
    after = subtract(row(points, index + 2), row(points, index + 1))
    slope, bend = scale(0.5, add(before, during)), subtract(during, before)
    jerk = subtract(subtract(after, during), bend)
    value = add_scaled(add_scaled(row(points, index), s, slope), 1 / 6 + s * s / 2, bend)
    return (
        add_scaled(value, s**3 / 6, jerk),
        scale(1 / tick, add_scaled(add_scaled(slope, s, bend), s * s / 2, jerk)),
        scale(1 / tick**2, add_scaled(bend, s, jerk)),
    )


@inlined
def _in_sun_frame(pose: Jet) -> Attitude:
    (u, v, roll), (du, dv, droll), (ddu, ddv, ddroll) = pose
    tilt = along_path(
        tilt_quaternion(u, v),
        (-(u * du + v * dv) / 8, du / 2, dv / 2, 0.0),
        (-(du * du + dv * dv + u * ddu + v * ddv) / 8, ddu / 2, ddv / 2, 0.0),
    )
    turn = (math.cos(roll / 2), 0.0, 0.0, math.sin(roll / 2))
    return compose(tilt, (turn, (0.0, 0.0, droll), (0.0, 0.0, ddroll)))


@kernel
def _motion(
    model: Parameters, environment: Parameters, points: Array, start: float, tick: float, t: Array
) -> tuple[Array, Array, Array]:
    quaternion, rate, acceleration = (
        np.empty((len(t), 4)),
        np.empty((len(t), 3)),
        np.empty((len(t), 3)),
    )
    piece = sun_piece = 0
    for index in range(len(t)):
        piece = find(environment.orbit.knots, t[index], piece)
        sun_piece = find(environment.sun.knots, t[index], sun_piece)
        sun = surroundings_at(environment, t[index], (piece, sun_piece)).sun
        frame = align((0.0, 0.0, 1.0), sun, (1.0, 0.0, 0.0), constant(ECLIPTIC_POLE))
        panel = compose(frame, _in_sun_frame(_spline(points, (t[index] - start) / tick, tick)))
        body = compose(panel, (conjugate(model.panel_to_body), ZERO, ZERO))
        set_row(quaternion, index, body[0])
        set_row(rate, index, body[1])
        set_row(acceleration, index, body[2])
    return quaternion, rate, acceleration


def fly_through(
    model: Parameters, ephemeris: Ephemeris, points: Array, start: float, tick: float
) -> AttitudeTable:
    """Return the motion for control points a tick apart, the first of them at `start`.

    It runs from the time of the second point to that of the last but one.
    """
    t = start + tick * np.arange(2, 2 * len(points) - 3) / 2
    if t[-1] > ephemeris.duration:
        first = min(t[0], max(ephemeris.duration - tick / 8, 0.0))
        t = np.r_[first, t[1:][t[1:] < ephemeris.duration - tick / 8], ephemeris.duration]
    return AttitudeTable(t, *_motion(model, ephemeris.parameters, points, start, tick, t))
