"""Attitudes near Sun pointing, and the torque at each.

The Sun frame has +z on the Sun and +x towards ecliptic north. The panel frame is fixed in the
body with +z on the panels' normal. A pose (u, v, roll) rolls the panel frame about +z, then tilts
it about (u, v, 0) by 4 atan(|(u, v)| / 4). So the Sun cone is a disc in (u, v), and the angle is
|(u, v)| when small.
"""

import math
from collections.abc import Sequence

import numpy as np

from gyrostat.constants import AU, ECLIPTIC_POLE
from gyrostat.environment.central_body import EARTH, CentralBody
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Model
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.quaternion import conjugate, from_axes, multiply, to_body_matrix
from gyrostat.kernel.surroundings import EnvironmentSample
from gyrostat.kernel.types import ZERO, Array, Matrix, Quaternion, Vector, as_tuple
from gyrostat.kernel.vector import (
    add,
    apply,
    apply_transposed,
    cross,
    dot,
    scale,
    unit,
)
from gyrostat.models.gravity_gradient import GravityGradient
from gyrostat.models.srp import SRP
from gyrostat.planning.sun_axis import axis_across
from gyrostat.spacecraft import Spacecraft
from gyrostat.spacecraft.loads import beam_loads

Pose = Vector


def panel_axes(axis: Array) -> Array:
    """Return the panel frame's axes, as rows in body components."""
    across = axis_across(axis)
    return np.array([across, np.cross(axis, across), axis])


def torque_model(
    craft: Spacecraft,
    models: Sequence[Model],
    axis: Array,
    max_sun_angle: float,
    body: CentralBody = EARTH,
) -> Parameters:
    """Return the spacecraft as the planners see it, in the panel frame."""
    found = Context(models=models)
    srp, gravity = found.model(SRP), found.model(GravityGradient)
    if srp is None and gravity is None:
        raise InputError(
            'Nothing can unload the wheels. Add the model "srp" or "gravity-gradient".'
        )
    to_panel = panel_axes(axis)
    return Parameters(
        facets=Parameters(surfaces=craft.geometry.for_radiation(), to_panel=as_tuple(to_panel)),
        mu=body.mu,
        pressure=srp.pressure if srp else 0.0,
        inertia=as_tuple(to_panel @ craft.inertia @ to_panel.T * (gravity is not None)),
        panel_to_body=from_axes(*as_tuple(to_panel)),
        max_angle=max_sun_angle,
        max_tilt=4 * math.tan(max_sun_angle / 4),
    )


@inlined
def sun_frame(sun: Vector) -> Matrix:
    """Return the Sun frame's axes, as rows in GCRF."""
    y = unit(cross(sun, ECLIPTIC_POLE))
    return cross(y, sun), y, sun


@inlined
def tilt_quaternion(u: float, v: float) -> Quaternion:
    """Return the tilt's quaternion, whose length is not 1."""
    return 1 - (u * u + v * v) / 16, u / 2, v / 2, 0.0


@kernel
def to_panel(pose: Pose) -> Matrix:
    """Return the matrix from the Sun frame's components to the panel frame's."""
    roll = (math.cos(pose[2] / 2), 0.0, 0.0, math.sin(pose[2] / 2))
    return to_body_matrix(multiply(tilt_quaternion(pose[0], pose[1]), roll))


@kernel
def pose_of(model: Parameters, sun: Vector, attitude: Quaternion) -> Pose:
    """Return the pose of any attitude, with the Sun in a direction."""
    x, y, z = sun_frame(sun)
    q = multiply(conjugate(from_axes(x, y, z)), multiply(attitude, model.panel_to_body))
    half_roll = math.atan2(q[3], q[0])
    tilt = multiply(q, (math.cos(half_roll), 0.0, 0.0, -math.sin(half_roll)))
    return 4 * tilt[1] / (1 + tilt[0]), 4 * tilt[2] / (1 + tilt[0]), 2 * half_roll


@inlined
def tilted(model: Parameters, azimuth: float, roll: float) -> Pose:
    """Return the pose on the cone's edge whose tilt is about the axis at an azimuth."""
    return model.max_tilt * math.cos(azimuth), model.max_tilt * math.sin(azimuth), roll


@inlined
def shorter_turn(angle: float) -> float:
    """Return the same angle between −π and π."""
    return angle - 2 * math.pi * math.floor(angle / (2 * math.pi) + 0.5)


@inlined
def pressure_at(model: Parameters, local: EnvironmentSample) -> float:
    return model.pressure * local.sunlight * (AU / local.sun_distance) ** 2


@inlined
def gravity_gradient_tensor(model: Parameters, position: Vector) -> Matrix:
    """Return 3μ r rᵀ / r⁵, in which the gravity-gradient torque is linear."""
    pull = scale(3 * model.mu / dot(position, position) ** 2.5, position)
    return scale(position[0], pull), scale(position[1], pull), scale(position[2], pull)


@kernel
def srp_torque(facets: Parameters, sun: Vector) -> Vector:
    """Return the torque of a unit pressure on all the surfaces, in the panel frame."""
    sun_body = apply_transposed(facets.to_panel, sun)
    return apply(facets.to_panel, beam_loads(sun_body, sun_body, 1.0, facets.surfaces)[1])


@kernel
def response(model: Parameters, pose: Pose) -> tuple[Vector, Matrix]:
    """Return the torque of a unit pressure of sunlight, and the inertia, in the Sun frame."""
    turn = to_panel(pose)
    x, y, z = (
        (turn[0][0], turn[1][0], turn[2][0]),
        (turn[0][1], turn[1][1], turn[2][1]),
        (turn[0][2], turn[1][2], turn[2][2]),
    )
    inertia = (
        apply_transposed(turn, apply(model.inertia, x)),
        apply_transposed(turn, apply(model.inertia, y)),
        apply_transposed(turn, apply(model.inertia, z)),
    )
    return apply_transposed(turn, srp_torque(model.facets, z)), inertia


@inlined
def torque_from(light: Vector, inertia: Matrix, pressure: float, gradient: Matrix) -> Vector:
    """Return the whole torque from a pose's `response`."""
    gravity = ZERO
    for index in range(3):
        gravity = add(gravity, cross(gradient[index], inertia[index]))
    return add(scale(pressure, light), gravity)


@kernel
def torque_at(model: Parameters, pose: Pose, pressure: float, gradient: Matrix) -> Vector:
    """Return the torque of sunlight and gravity at a pose, in the Sun frame."""
    light, inertia = response(model, pose)
    return torque_from(light, inertia, pressure, gradient)
