"""The force and torque of a beam of light, or of a flow of air, on the whole geometry.

Light is absorbed, reflected specularly, or reflected diffusely by Lambert's law, as in equation (1)
of Mashtakov and Tkachev, "Reference angular motion synthesis for reaction wheels desaturation".
Everything is in body axes. `surfaces` comes from `Geometry.for_radiation` or `Geometry.for_drag`.
"""

import math

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.types import ZERO, Array, Vector
from gyrostat.kernel.vector import add, add_scaled, cross, dot, row, scale, set_row
from gyrostat.spacecraft.meshes.table import table_loads


@inlined
def beam_loads(
    source: Vector, sun: Vector, pressure: float, surfaces: Parameters
) -> tuple[Vector, Vector]:
    """Force and torque of a beam that puts `pressure` on a black surface square to it.

    `source` is the unit vector towards where the beam comes from. `sun`, the one towards the Sun,
    sets the solar arrays.
    """
    force = torque = ZERO
    for index in range(len(surfaces.stopping)):
        normal = row(surfaces.normal, index)
        cosine = dot(source, normal)
        if cosine > 0:
            push = scale(-pressure * cosine, _push(source, normal, cosine, surfaces, index))
            force = add(force, push)
            torque = add(torque, cross(row(surfaces.position, index), push))
    if surfaces.all_fixed:
        return force, torque
    other = loads_beyond_fixed(source, sun, surfaces)
    return add_scaled(force, pressure, other[0]), add_scaled(torque, pressure, other[1])


@inlined
def drag_loads(
    velocity: Vector, sun: Vector, density: float, surfaces: Parameters
) -> tuple[Vector, Vector]:
    """Force and torque for a velocity through the air. `sun` sets the solar arrays."""
    swept, moment = 0.0, ZERO  # the volume met in a second, and its moment about the centre of mass
    for index in range(len(surfaces.stopping)):
        share = surfaces.stopping[index] * max(dot(velocity, row(surfaces.normal, index)), 0.0)
        swept, moment = swept + share, add_scaled(moment, share, row(surfaces.position, index))
    push = scale(-0.5 * density, velocity)
    force, torque = scale(swept, push), cross(moment, push)
    if surfaces.all_fixed or dot(velocity, velocity) == 0:
        return force, torque
    # The flow is a beam that every surface stops.
    speed = math.sqrt(dot(velocity, velocity))
    other = loads_beyond_fixed(scale(1 / speed, velocity), sun, surfaces)
    pressure = 0.5 * density * speed**2
    return add_scaled(force, pressure, other[0]), add_scaled(torque, pressure, other[1])


@inlined
def _push(source: Vector, normal: Vector, cosine: float, panels: Parameters, index: int) -> Vector:
    rebound = panels.specular[index] * cosine + panels.diffuse[index]
    return add_scaled(scale(panels.stopping[index], source), rebound, normal)


@kernel
def loads_beyond_fixed(source: Vector, sun: Vector, surfaces: Parameters) -> tuple[Vector, Vector]:
    """The loads of a unit pressure on the meshes and the turning arrays."""
    force = torque = ZERO
    if len(surfaces.table):
        force, torque = table_loads(source, surfaces.table, surfaces.table_origin)
    faces, drives = surfaces.turning, surfaces.drives
    for array in range(len(drives.axis)):
        normal, face = _front_normal(sun, drives, array), 2 * array
        if dot(source, normal) < 0:
            normal, face = scale(-1.0, normal), face + 1
        cosine = dot(source, normal)
        push = scale(-cosine, _push(source, normal, cosine, faces, face))
        force, torque = add(force, push), add(torque, cross(row(faces.position, face), push))
    return force, torque


@inlined
def _front_normal(sun: Vector, drives: Parameters, index: int) -> Vector:
    """Turn an array to the Sun, or to the nearer limit. The Sun on its axis leaves it midway."""
    axis, middle = row(drives.axis, index), row(drives.middle, index)
    onward = cross(axis, middle)
    cosine, sine = dot(sun, middle), dot(sun, onward)
    across = math.sqrt(cosine**2 + sine**2)
    if across < 1e-12:
        cosine, sine = 1.0, 0.0
    elif cosine < across * drives.cos_reach[index]:
        cosine, sine = drives.cos_reach[index], math.copysign(drives.sin_reach[index], sine)
    else:
        cosine, sine = cosine / across, sine / across
    facing = add_scaled(scale(cosine, middle), sine, onward)
    return add_scaled(scale(drives.cos_cant[index], facing), drives.sin_cant[index], axis)


@kernel
def fill_loads(
    sources: Array, suns: Array, surfaces: Parameters, force: Array, torque: Array
) -> None:
    """Write the loads of a unit pressure from each row of `sources`."""
    for index in range(len(sources)):
        loads = beam_loads(row(sources, index), row(suns, index), 1.0, surfaces)
        set_row(force, index, loads[0])
        set_row(torque, index, loads[1])
