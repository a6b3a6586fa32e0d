"""The kernel's quaternion algebra, applied to arrays with a row for each time."""

from typing import Any

import numpy as np

from gyrostat.kernel.quaternion import multiply
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion, as_rotation


def product(first: Array, second: Array) -> Array:
    """Return Hamilton's products, row by row."""
    # The kernel's source is plain arithmetic, so it serves for columns as it does for scalars.
    plain: Any = getattr(multiply, "py_func", multiply)
    return np.stack(plain(first.T, second.T), axis=-1)


def conjugate(quaternion: Array) -> Array:
    return quaternion * [1.0, -1.0, -1.0, -1.0]


def derivative(quaternion: Array, rate: Array) -> Array:
    """Return the quaternions' derivatives for rates in body axes."""
    return product(quaternion, np.insert(rate / 2, 0, 0.0, axis=1))


def body_rate(quaternion: Array, slope: Array) -> Array:
    """Return the rates in body axes from quaternions of any length and their derivatives."""
    return 2 * product(conjugate(quaternion), slope)[:, 1:] / (quaternion**2).sum(axis=1)[:, None]


def unit(quaternion: Array) -> Array:
    return quaternion / np.linalg.norm(quaternion, axis=1, keepdims=True)


def rotate(quaternion: Array, vectors: Array) -> Array:
    """Return the components in the outer frame of vectors given in body axes."""
    twice = 2 * np.cross(quaternion[:, 1:], vectors)
    return vectors + quaternion[:, :1] * twice + np.cross(quaternion[:, 1:], twice)


def rotate_back(quaternion: Array, vectors: Array) -> Array:
    return rotate(conjugate(quaternion), vectors)


def from_rotation_vector(turn: Array) -> Array:
    half = np.linalg.norm(turn, axis=1, keepdims=True) / 2
    return np.hstack([np.cos(half), turn / 2 * np.sinc(half / np.pi)])


def turned(quaternion: Array, turn: Array) -> Array:
    """Return attitudes after turns that are given as rotation vectors in body axes."""
    return product(quaternion, from_rotation_vector(turn))


def turn_between(first: Array, second: Array) -> Array:
    """Return the rotation vectors, in body axes, of the short way from one attitude to another."""
    return as_rotation(product(conjugate(first), second)).as_rotvec()


def compose(frame: Motion, relative: Motion) -> Motion:
    """Return the motion of a body from its motion relative to a frame that itself moves."""
    carried = rotate_back(relative.quaternion, frame.rate)
    acceleration = rotate_back(relative.quaternion, frame.acceleration) + relative.acceleration
    return Motion(
        product(frame.quaternion, relative.quaternion),
        carried + relative.rate,
        acceleration + np.cross(carried, relative.rate),
    )
