"""A run's rows as people read them: named columns, and Euler angles."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.errors import GyrostatError, InputError, did_you_mean
from gyrostat.kernel.types import Array
from gyrostat.motion import as_rotation

if TYPE_CHECKING:
    from gyrostat.results.run import Run

_FRAMES = ("gcrf", "lvlh", "command")


def history_columns(run: "Run") -> dict[str, Array]:
    """Return the columns of history.csv, in order."""
    columns = {"t": run.t}

    def add(prefix: str, rows: Array, suffixes: str = "xyz") -> None:
        columns.update({prefix + s: column for s, column in zip(suffixes, rows.T, strict=True)})

    add("", run.position)
    add("v", run.velocity)
    add("q", run.quaternion, "wxyz")
    add("w", run.rate)
    add("h", run.wheel_momentum)
    add("total_momentum_", run.total_momentum)
    columns["sunlight"] = run.sunlight
    for name, angle in (("sun_angle", run.sun_angle), ("tracking_error", run.tracking_error)):
        if angle is not None:
            columns[name] = angle
    torques = {
        f"{name.replace('-', '_')}_torque_{axis}": values
        for name, torque in run.torques.items()
        for axis, values in zip("xyz", torque.T, strict=True)
    }
    if taken := run.columns.keys() & (columns.keys() | torques.keys()):
        raise GyrostatError(f'A plugin names a column "{min(taken)}", which is taken. Rename it.')
    return columns | run.columns | torques


def relative_attitude(run: "Run", frame: str) -> Rotation:
    """Return the rotation from body axes to a frame, at each row."""
    name, body = str(frame).lower(), as_rotation(run.quaternion)
    if name == "gcrf":
        return body
    if name == "lvlh":
        return lvlh_attitude(run.position, run.velocity).inv() * body
    if name != "command":
        raise InputError(f'= "{frame}" is not known. {did_you_mean(name, _FRAMES)}', key="frame")
    if run.commanded_quaternion is None:
        raise InputError(
            '= "command", but this run has no commanded attitude: it has no law, or came from a '
            'results folder, which does not keep it. Take "gcrf" or "lvlh".',
            key="frame",
        )
    return as_rotation(run.commanded_quaternion).inv() * body


def euler_angles(run: "Run", sequence: str, frame: str, degrees: bool) -> Array:
    """Return three angles for each row, as scipy's `as_euler` orders them."""
    relative = relative_attitude(run, frame)
    try:
        return relative.as_euler(sequence, degrees=bool(degrees))
    except (TypeError, ValueError):
        raise InputError(
            f"= {sequence!r} is not an Euler sequence. Write three axes, no two neighbours alike: "
            'in capitals for turns about the moving axes, as in "ZYX" for yaw, pitch and roll, '
            "or in lower case for turns about the fixed ones.",
            key="sequence",
        ) from None


def lvlh_attitude(position: Array, velocity: Array) -> Rotation:
    """Return the rotation to GCRF from the frame with +z down and +y against the orbit normal."""
    down = -position / np.linalg.norm(position, axis=1, keepdims=True)
    right = np.cross(down, velocity)
    size = np.linalg.norm(right, axis=1, keepdims=True)
    if not size.all():
        raise InputError(
            '= "lvlh" is not defined where the motion is straight up or down. Take "gcrf".',
            key="frame",
        )
    right /= size
    return Rotation.from_matrix(np.stack([np.cross(right, down), right, down], axis=2))
