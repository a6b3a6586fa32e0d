"""The frames that an AEM's attitude may be relative to, each as its own motion in GCRF."""

from collections.abc import Callable
from functools import partial

import numpy as np
from astropy.time import Time
from scipy.spatial.transform import Rotation

from gyrostat.environment.frames import rotation_to_gcrf
from gyrostat.hookspecs import Context, KernelGuidance
from gyrostat.kernel import Parameters, Surroundings, align, kernel
from gyrostat.kernel.types import Array, Attitude
from gyrostat.motion import Motion, as_quaternion
from gyrostat_adapters.formats.ccsds import earth_frame

_POSITION, _VELOCITY, _SUN = range(3)
_X, _Y, _DOWN_X, _DOWN_Y = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (-1.0, 0.0, 0.0), (0.0, -1.0, 0.0)
_Z, _DOWN_Z = (0.0, 0.0, 1.0), (0.0, 0.0, -1.0)
# An axis and the direction that it lies along, then an axis and the direction that it leans to.
ORBIT_FRAMES = {
    "LVLH": (_DOWN_Z, _POSITION, _X, _VELOCITY),
    **dict.fromkeys(("RTN", "RSW", "QSW", "RIC"), (_X, _POSITION, _Y, _VELOCITY)),
    "TNW": (_X, _VELOCITY, _DOWN_Y, _POSITION),
    "NTW": (_Y, _VELOCITY, _X, _POSITION),
    "VNC": (_X, _VELOCITY, _Z, _POSITION),
    "NSW": (_DOWN_X, _POSITION, _Y, _SUN),
}


def reference_frame(name: str) -> str | None:
    """Return the Earth's or the orbit's frame that a file's name stands for, if any."""
    local = name.removesuffix("_ROTATING").removesuffix("_INERTIAL")
    return local if local in ORBIT_FRAMES else earth_frame(name)


def frame_motion(frame: str, epoch: Time, context: Context) -> Callable[[Array], Motion]:
    """Return a frame's motion as a function of seconds since `epoch`."""
    if frame not in ORBIT_FRAMES:
        return partial(_earth_frame, frame, epoch)
    axis, along, other_axis, towards = ORBIT_FRAMES[frame]
    return KernelGuidance(
        context, _orbit_frame, axis=axis, along=along, other_axis=other_axis, towards=towards
    ).evaluate


@kernel
def _orbit_frame(surroundings: Surroundings, parameters: Parameters) -> Attitude:
    directions = surroundings.position, surroundings.velocity, surroundings.sun
    along, towards = directions[parameters.along], directions[parameters.towards]
    return align(parameters.axis, along, parameters.other_axis, towards)


def _earth_frame(frame: str, epoch: Time, t: Array) -> Motion:
    still = np.zeros((len(t), 3))
    if frame in ("GCRF", "EME2000"):
        fixed = Rotation.from_matrix(rotation_to_gcrf(frame, epoch, np.zeros(1)))
        return Motion(np.repeat(as_quaternion(fixed), len(t), axis=0), still, still)
    matrices = rotation_to_gcrf(frame, epoch, np.concatenate([t - 0.5, t, t + 0.5]))
    before, now, after = np.split(matrices, 3)
    spin = np.swapaxes(now, 1, 2) @ (after - before)
    return Motion(as_quaternion(Rotation.from_matrix(now)), spin[:, [2, 0, 1], [1, 2, 0]], still)
