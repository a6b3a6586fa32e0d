"""The jitter that wheels' imbalance causes, by the body's steady response at each wheel's speed.

It is far faster than the loop's step and far smaller than what the controller sees, so it is
worked out after the run and is not in the attitude.
"""

import math
from collections.abc import Iterator

import numpy as np

from gyrostat.hookspecs import Curve, Finding, Headline, Panel, Plot, Review
from gyrostat.kernel.types import Array
from gyrostat.results.run import Run
from gyrostat.spacecraft import Spacecraft, Wheels
from gyrostat.spacecraft.flexible import Structure

_ARCSEC = math.radians(1 / 3600)
_AT_REST = 1e-3  # rad/s
_ROWS_AT_ONCE = 20_000


def jitter(craft: Spacecraft, wheels: Wheels, speeds: Array) -> Array:
    """Return the RMS angle about each body axis, for each row of wheel speeds.

    The phases of the imbalances are unknown, so their effects add in squares.
    """
    variance = np.zeros((len(speeds), 3))
    positions = np.zeros_like(wheels.axes) if wheels.positions is None else wheels.positions
    for index, (axis, position) in enumerate(zip(wheels.axes, positions, strict=True)):
        across = np.linalg.svd(axis[None])[2][1]
        turning = across - 1j * np.cross(axis, across)  # a unit vector that turns with the rotor
        torques = np.column_stack(  # for a speed of 1 rad/s
            [
                wheels.dynamic_imbalance[index] * turning,
                wheels.static_imbalance[index] * np.cross(position, turning),
            ]
        )
        for first in range(0, len(speeds), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            speed = speeds[rows, index]
            angles = np.linalg.inv(_apparent_inertia(craft, speed)) @ torques
            spinning = np.abs(speed[:, None]) > _AT_REST
            variance[rows] += spinning * (np.abs(angles) ** 2).sum(axis=-1) / 2
    return np.sqrt(variance)


def _apparent_inertia(craft: Spacecraft, frequency: Array) -> Array:
    """Return the torque for each rad/s² of the hub, when it is shaken at each frequency."""
    if not craft.flexible_modes:
        return craft.inertia
    natural, damping, couplings = Structure.of(craft.flexible_modes)
    ratio = frequency[:, None] / natural
    gain = ratio**2 / (1 - ratio**2 + 2j * np.maximum(damping, 1e-9) * ratio)
    return craft.inertia + np.einsum("tm,mi,mj->tij", gain, couplings, couplings)


def review_jitter(craft: Spacecraft, wheels: Wheels, speeds: Array) -> Review:
    """Return the jitter's figures, its column and its plot."""
    angles = jitter(craft, wheels, speeds)
    size, fastest = np.linalg.norm(angles, axis=1), np.abs(speeds).max(axis=0)
    figures = {
        "max": size.max(),
        "max_by_axis": angles.max(axis=0),
        "max_force": wheels.static_imbalance * fastest**2,
        "max_torque": wheels.dynamic_imbalance * fastest**2,
    }
    text = f"The wheels' imbalance gives a jitter of up to {size.max() / _ARCSEC:.3g} arcsec RMS."
    headlines = {"jitter.max": Headline("Jitter, RMS", "arcsec", 1 / _ARCSEC)}
    return Review({"jitter": figures}, [Finding(None, text)], {"jitter": size}, [_plot], headlines)


def _plot(run: Run) -> Iterator[Plot]:
    panel = Panel("Jitter, arcsec RMS", [Curve("", run.columns["jitter"] / _ARCSEC)])
    text = "From the wheels' imbalance, at their speeds. It is not in the tracking error."
    yield Plot("Jitter", [panel], text, order=12)
