"""A fixed attitude."""

import numpy as np

from gyrostat.hookspecs import Context, Guidance, Law
from gyrostat.inputs.options import option
from gyrostat.inputs.units import UnitQuaternion
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion


class Inertial(Law):
    """Stand still in GCRF."""

    name = "inertial"

    quaternion: UnitQuaternion = option("Scalar first, from body axes to GCRF.", (1, 0, 0, 0))

    def prepare(self, context: Context) -> Guidance:
        return _Still(self.quaternion)


class _Still(Guidance):
    def __init__(self, quaternion: Array) -> None:
        self._quaternion = quaternion

    def evaluate(self, t: Array) -> Motion:
        return Motion(np.tile(self._quaternion, (len(t), 1)), *np.zeros((3, len(t), 3)))
