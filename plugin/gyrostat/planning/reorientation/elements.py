"""An orbit's angles and its quaternion, and the anomalies. One or many through each call."""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.errors import InputError, located
from gyrostat.inputs.units import shown, to_si_array
from gyrostat.kernel.types import Array
from gyrostat.motion import as_quaternion

_EQUATORIAL = 1e-12  # sin(I/2) or cos(I/2) below which the node is rounding


class Elements(NamedTuple):
    """The three angles that orient an orbit, in radians."""

    inclination: Array
    raan: Array
    argument_of_periapsis: Array


def to_quaternion(
    *,
    inclination: Any,
    raan: Any,
    argument_of_periapsis: Any = "0 deg",
    true_anomaly: Any = "0 deg",
) -> Array:
    """Return the quaternion of the axes (radial, transverse, normal), scalar first.

    With no `true_anomaly` it is the orbit's own: x towards periapsis. Angles carry a unit.
    """
    tilt, node, periapsis, anomaly = broadcast(
        inclination=numbers("inclination", inclination, "rad"),
        raan=numbers("raan", raan, "rad"),
        argument_of_periapsis=numbers("argument_of_periapsis", argument_of_periapsis, "rad"),
        true_anomaly=numbers("true_anomaly", true_anomaly, "rad"),
    )
    return from_radians(tilt, node, periapsis + anomaly)


def to_elements(quaternion: Any, *, true_anomaly: Any = "0 deg") -> Elements:
    """Invert `to_quaternion`. An equatorial orbit's node is put on the x axis."""
    w, x, y, z = np.moveaxis(unit_quaternions(quaternion), -1, 0)
    w, anomaly = broadcast(quaternion=w, true_anomaly=numbers("true_anomaly", true_anomaly, "rad"))
    sine, cosine = np.hypot(x, y), np.hypot(w, z)
    total, difference = np.arctan2(z, w), np.arctan2(y, x)
    difference = np.where(sine < _EQUATORIAL, -total, difference)
    total = np.where(cosine < _EQUATORIAL, -difference, total)
    return Elements(
        2 * np.arctan2(sine, cosine),
        _one_turn(total + difference),
        _one_turn(total - difference - anomaly),
    )


def _one_turn(angle: Array) -> Array:
    """Return angles from 0 to under 2π, where rounding below 0 gives 0."""
    return np.maximum((angle + 1e-14) % (2 * np.pi) - 1e-14, 0.0)


def from_radians(inclination: Any, raan: Any, from_node: Any) -> Array:
    """Pankratov's λ, with the arguments of λ2 and λ3 the right way round."""
    sine, cosine = np.sin(inclination / 2), np.cos(inclination / 2)
    total, difference = (raan + from_node) / 2, (raan - from_node) / 2
    x, y = sine * np.cos(difference), sine * np.sin(difference)
    return np.stack([cosine * np.cos(total), x, y, cosine * np.sin(total)], axis=-1)


def numbers(key: str, value: Any, unit: str = "") -> Array:
    """Return an argument as an array in SI."""
    if isinstance(value, np.ndarray) and not value.size:
        return np.empty(value.shape)
    with located(key):
        return to_si_array(value[()] if isinstance(value, u.Quantity) else value, unit, depth=8)


def unit_quaternions(value: Any) -> Array:
    """Return an argument as quaternions of unit length."""
    q = as_quaternion(value) if isinstance(value, Rotation) else numbers("quaternion", value)
    if q.shape[-1:] != (4,) or not q.any(axis=-1).all():
        raise InputError(
            f"= {shown(value)} is not a quaternion. Give four numbers, scalar first, not all 0.",
            key="quaternion",
        )
    return q / np.linalg.norm(q, axis=-1, keepdims=True)


def broadcast(**arrays: Array) -> list[Array]:
    """Return arguments in one shape."""
    try:
        return list(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{key} {array.shape}" for key, array in arrays.items())
        raise InputError(f"The shapes do not fit: {shapes}. Give one value or as many.") from None


def eccentric_from_true(anomaly: Any, e: Any) -> Any:
    """Return the eccentric anomaly, in the same revolution."""
    ratio = e / (1 + np.sqrt(1 - e * e))
    return anomaly - 2 * np.arctan2(ratio * np.sin(anomaly), 1 + ratio * np.cos(anomaly))


def eccentric_from_mean(mean: Any, e: float) -> Any:
    """Solve Kepler's equation, in the same revolution."""
    turns = 2 * np.pi * np.rint(mean / (2 * np.pi))
    rest = mean - turns
    anomaly = np.copysign(np.pi, rest)  # from here Newton's method cannot overshoot
    for _ in range(60):
        step = (anomaly - e * np.sin(anomaly) - rest) / (1 - e * np.cos(anomaly))
        anomaly = anomaly - step
        if np.all(np.abs(step) < 1e-12):
            break
    return turns + anomaly
