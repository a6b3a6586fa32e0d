"""From torques to mountings, and the paper's cube.

Okhitina, Mashtakov and Tkachev, "Optimising the placement of correction thrusters for reaction
wheel desaturation", sections 3 and 6.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator

from gyrostat.errors import InfeasibleError, InputError
from gyrostat.inputs.options import Options, option
from gyrostat.inputs.units import SI, THREE, Length
from gyrostat.kernel.types import Array
from gyrostat.planning.thrusters.layout import PUSH, Group, Layout, Thrust
from gyrostat.planning.thrusters.wording import at_least, at_most

CUBE = np.array(
    [
        (1, 1, -1),
        (-1, 1, 1),
        (1, -1, 1),
        (-1, -1, -1),
        (1, 1, 1),
        (-1, 1, -1),
        (-1, -1, 1),
        (1, -1, -1),
    ],
    dtype=float,
)


def _cosine(value: float) -> float:
    if not 1e-3 <= value <= 1:
        raise InputError(f"= {value:g} must lie between 0.001 and 1. It is a cosine.")
    return value


AxialFraction = Annotated[float, SI(), AfterValidator(_cosine)]


class Faces(NamedTuple):
    """What a design starts from."""

    thrust: float
    distance: float
    half_widths: Array  # along x and y
    axial_fraction: float


class Mounting(NamedTuple):
    """Where a thruster is, and the direction of its force."""

    position: Array
    direction: Array


class _Wanted(Options):
    torque: Annotated[Array, SI("N m", THREE)] = option("The torque to give.")
    thrust: Thrust = option("The thruster's force.")
    face_distance: Length = option("From the centre of mass to the face.")
    axial_fraction: AxialFraction = option("The size of the direction's z component.")
    group: Group = option("Whether it pushes along +z or −z.")


def mountings(
    torque: Any, *, thrust: Any, face_distance: Any, axial_fraction: Any, group: Group = "north"
) -> tuple[Mounting, Mounting]:
    """Return the two mountings that give a torque, the one nearer the face's centre first.

    A "north" thruster pushes along +z, so it sits on the −z face and its plume leaves the body.
    """
    wanted = _Wanted(
        torque=torque,
        thrust=thrust,
        face_distance=face_distance,
        axial_fraction=axial_fraction,
        group=group,
    )
    push = PUSH[wanted.group]
    both = _invert(
        wanted.torque / wanted.thrust, -push * wanted.face_distance, push * wanted.axial_fraction
    )
    inner, outer = sorted(both, key=lambda mounting: np.hypot(*mounting.position[:2]))
    return inner, outer


def _invert(m: Array, rho: float, e_z: float) -> list[Mounting]:
    """Equation (24) for unit thrust, with the sign of m_y in r_x corrected."""
    across, length = math.hypot(*m[:2]), math.hypot(*m)
    if length == 0:  # any line through the centre of mass will do
        m, across, length, shift = np.array([1.0, 0, 0]), 1.0, 1.0, np.zeros(2)
    else:
        shift = np.array([-m[1], m[0]])
    if abs(e_z) * length > across * (1 + 1e-12):
        cure = (
            f"Give axial_fraction = {at_most(across / length)} or less."
            if across > 1e-3 * length
            else "Ask for some torque about x or y too."
        )
        raise InfeasibleError(
            f"axial_fraction = {abs(e_z):g} is the limit that binds: a force is square to its "
            f"torque, so one this near the z axis cannot give so much torque about z. {cure}"
        )
    along = m[:2] / across
    root = math.sqrt(max(1 - (e_z * length / across) ** 2, 0))
    solutions = []
    for sign in (1, -1):
        e = -e_z * m[2] / across * along + sign * root * np.array([along[1], -along[0]])
        solutions.append(Mounting(np.append((rho * e + shift) / e_z, rho), np.append(e, e_z)))
    return solutions


def cube(faces: Faces, half_side: float | None, solution: str | None) -> Layout:
    """Return the layout whose torques are a cube's corners; with no size, the largest that fits.

    `solution` is "inner" or "outer"; None takes whichever fits, the inner if both do.
    """
    names = [solution] if solution else ["inner", "outer"]
    fitting = {name: sizes for name in names if (sizes := _sizes_that_fit(faces, name))}
    if half_side is None and fitting:
        best = max(fitting, key=lambda name: fitting[name][1])
        return _cube(faces, fitting[best][1], best)
    for name, (least, most) in fitting.items():
        if half_side is not None and least * (1 - 1e-12) <= half_side <= most * (1 + 1e-12):
            return _cube(faces, half_side, name)

    widths = ", ".join(f"{width:g}" for width in dict.fromkeys(faces.half_widths))
    text = f"face_half_width = {widths} m is the limit that binds: "
    if half_side is None:
        text += "no cube fits on the faces. Widen them, or lower face_distance"
    else:
        reach = np.abs(_cube_mountings(faces, half_side / faces.thrust, names[0])[0]).max(axis=0)
        text += (
            f"the cube puts thrusters {at_least(reach[0])} m along x and {at_least(reach[1])} m "
            "along y from the centre of a face. Widen the faces to that"
        )
    if fitting:
        least, most = max(fitting.values(), key=lambda sizes: sizes[1])
        text += f', or give cube_half_side = "{at_most(most)} N m" or less'
        text += f" (but {at_least(least)} or more)" if least > 0 else ""
    raise InfeasibleError(f'{text}, or take layout = "optimal".')


def _cube(faces: Faces, half_side: float, solution: str) -> Layout:
    positions, directions = _cube_mountings(faces, half_side / faces.thrust, solution)
    return Layout(thrust=faces.thrust, positions=positions, directions=directions)


def _cube_mountings(faces: Faces, arm: float, solution: str) -> tuple[Array, Array]:
    # One root serves all eight, so they mirror each other and equal shares push along z alone.
    chosen = []
    for corner, push in zip(CUBE, np.repeat([1.0, -1.0], 4), strict=True):
        both = _invert(arm * corner, -push * faces.distance, push * faces.axial_fraction)
        # The inner root tilts the force so as to shorten the arm that the torque needs.
        lean = np.array([-corner[1], corner[0]]) * push
        both.sort(key=lambda mounting: -(mounting.direction[:2] @ lean))
        chosen.append(both[solution == "outer"])
    return np.array([m.position for m in chosen]), np.array([m.direction for m in chosen])


def _sizes_that_fit(faces: Faces, solution: str) -> tuple[float, float] | None:
    """Return the least and greatest half side that fit. Positions are linear in it."""
    unit = faces.distance
    one, two = (_cube_mountings(faces, arm, solution)[0][:, :2] for arm in (unit, 2 * unit))
    slope, origin = (two - one) / unit, 2 * one - two
    edges = np.array([(side * faces.half_widths - origin) / slope for side in (1, -1)])
    least, most = max(edges.min(axis=0).max(), 0.0), edges.max(axis=0).min()
    return (least * faces.thrust, most * faces.thrust) if most > least else None
