"""Unit-free compiled maths. The names here are those that a plugin's kernel is written with."""

from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.noise import gaussians
from gyrostat.kernel.pointing import align, compose, constant, cross_jet
from gyrostat.kernel.quaternion import (
    conjugate,
    from_rotation_vector,
    multiply,
    rotate,
    rotate_back,
    to_rotation_vector,
)
from gyrostat.kernel.types import (
    ZERO,
    Feedback,
    Matrix,
    Quaternion,
    State,
    Surroundings,
    Vector,
)
from gyrostat.kernel.vector import add, apply, cross, dot, norm, row, scale, set_row, subtract, unit

__all__ = [
    "ZERO",
    "Feedback",
    "Matrix",
    "Parameters",
    "Quaternion",
    "State",
    "Surroundings",
    "Vector",
    "add",
    "align",
    "apply",
    "compose",
    "conjugate",
    "constant",
    "cross",
    "cross_jet",
    "dot",
    "from_rotation_vector",
    "gaussians",
    "kernel",
    "multiply",
    "norm",
    "rotate",
    "rotate_back",
    "row",
    "scale",
    "set_row",
    "subtract",
    "to_rotation_vector",
    "unit",
]
