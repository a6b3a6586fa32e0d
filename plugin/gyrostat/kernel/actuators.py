"""Sharing a command among wheels or magnetorquers, within their limits.

`shares` is the pseudo-inverse of the axes that the flight software believes in; `axes` are the
true ones.
"""

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.types import ZERO, Array, Vector
from gyrostat.kernel.vector import add, add_scaled, dot, row, scale, solve

TORQUE_LIMITED, MOMENTUM_LIMITED, DIPOLE_LIMITED = 1, 2, 4

_BALANCING_TIME = 100.0  # in control periods


@inlined
def along(axes: Array, amounts: Array) -> Vector:
    """Return the sum of the axes, each times its amount."""
    total = ZERO
    for index in range(len(amounts)):
        total = add_scaled(total, amounts[index], row(axes, index))
    return total


@inlined
def drive_wheels(wheels: Parameters, body_torque: Vector, period: float) -> int:
    """Set `wheels.torque` to give a torque on the body for a period; return the limits met."""
    momentum, torque = wheels.momentum, wheels.torque
    within = True
    for index in range(len(torque)):
        torque[index] = -dot(row(wheels.shares, index), body_torque)
    if wheels.redundant:
        _balance(wheels, period)
    for index in range(len(torque)):
        within &= abs(torque[index]) <= wheels.max_torque[index]
        within &= abs(momentum[index] + period * torque[index]) <= wheels.max_momentum[index]
    return 0 if within else _saturate(wheels, period)


@inlined
def _balance(wheels: Parameters, period: float) -> None:
    """Bleed off momentum that redundant wheels hold against each other after a saturation."""
    total = along(wheels.believed_axes, wheels.momentum)
    for index in range(len(wheels.torque)):
        wheels.spare[index] = dot(row(wheels.shares, index), total) - wheels.momentum[index]
    pace = 1 / (_BALANCING_TIME * period)
    for index in range(len(wheels.torque)):
        room = max(wheels.max_torque[index] - abs(wheels.torque[index]), 0.0)
        if pace * abs(wheels.spare[index]) > 0.5 * room:
            pace = 0.5 * room / abs(wheels.spare[index])
    for index in range(len(wheels.torque)):
        wheels.torque[index] += pace * wheels.spare[index]


@kernel
def _saturate(wheels: Parameters, period: float) -> int:
    """Scale the torques down together, and pass a full wheel's share to the others."""
    momentum, torque, full = wheels.momentum, wheels.torque, wheels.spare
    full[:] = 0.0
    limited = 0
    for _ in range(len(torque) + 1):
        excess = 1.0
        for index in range(len(torque)):
            excess = max(excess, abs(torque[index]) / wheels.max_torque[index])
        if excess > 1.0:
            limited |= TORQUE_LIMITED
        lost, overflow = ZERO, False
        for index in range(len(torque)):
            most = wheels.max_torque[index]
            torque[index] = min(max(torque[index] / excess, -most), most)
            low = (-wheels.max_momentum[index] - momentum[index]) / period
            high = (wheels.max_momentum[index] - momentum[index]) / period
            allowed = min(max(torque[index], min(low, 0.0)), max(high, 0.0))
            if allowed != torque[index]:
                lost = add_scaled(lost, torque[index] - allowed, row(wheels.believed_axes, index))
                torque[index], overflow = allowed, overflow or full[index] == 0.0
                full[index] = 1.0
                limited |= MOMENTUM_LIMITED
        if not (overflow and wheels.redundant):
            break
        _share_out(wheels, lost)
    return limited


@inlined
def _share_out(wheels: Parameters, lost: Vector) -> None:
    """Add the least-squares torques for `lost` to the wheels that are not full."""
    damping = 1e-9  # for when the wheels that are left span a plane or a line
    x, y, z = (damping, 0.0, 0.0), (0.0, damping, 0.0), (0.0, 0.0, damping)
    for index in range(len(wheels.torque)):
        axis = scale(1 - wheels.spare[index], row(wheels.believed_axes, index))
        x, y = add(x, scale(axis[0], axis)), add(y, scale(axis[1], axis))
        z = add(z, scale(axis[2], axis))
    weights = solve((x, y, z), lost)
    for index in range(len(wheels.torque)):
        axis = scale(1 - wheels.spare[index], row(wheels.believed_axes, index))
        wheels.torque[index] += dot(axis, weights)


@inlined
def drive_coils(coils: Parameters, dipole: Vector) -> int:
    """Set `coils.dipole` to give a dipole, each coil clipped alone; return the limits met."""
    limited = 0
    for index in range(len(coils.dipole)):
        wanted, most = dot(row(coils.shares, index), dipole), coils.max_dipole[index]
        coils.dipole[index] = min(max(wanted, -most), most)
        if abs(wanted) >= most * (1 - 1e-12):
            limited = DIPOLE_LIMITED
    return limited
