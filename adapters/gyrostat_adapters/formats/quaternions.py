"""The kernel's quaternion algebra, applied to arrays with a row for each time."""

import numpy as np

from gyrostat.kernel.quaternion import multiply
from gyrostat.kernel.types import Array


def product(first: Array, second: Array) -> Array:
    """Return Hamilton's products, row by row."""
    # The kernel's source is plain arithmetic, so it serves for columns as it does for scalars.
    plain = getattr(multiply, "py_func", multiply)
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
