"""The arrays that the loop writes into, and the Run that is made of them."""

from typing import Any

import numpy as np

from gyrostat.errors import InputError
from gyrostat.inputs import limits
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.hermite import needed_knots
from gyrostat.kernel.types import Array
from gyrostat.motion import KNOT_TOLERANCE, AttitudeTable
from gyrostat.results.run import Peaks, Run


class Recorder:
    """Holds the rows at times `t`, and as few attitude knots as will do."""

    def __init__(self, t: Array, wheels: int, models: list[str]) -> None:
        self.t, self._models = t, models
        rows = len(t)
        self.parameters = Parameters(
            cursor=np.zeros(1, dtype=np.int64),
            quaternion=np.zeros((rows, 4)),
            rate=np.zeros((rows, 3)),
            acceleration=np.zeros((rows, 3)),
            wheel_momentum=np.zeros((rows, 3)),
            command=np.zeros((rows, 4)),
            dipole=np.zeros((rows, 3)),
            wheels=np.zeros((rows, wheels)),
            wheel_torques=np.zeros((rows, wheels)),
            forces=np.zeros((len(models), rows, 3)),
            torques=np.zeros((len(models), rows, 3)),
            peak_error=np.zeros(rows),
            peak_sun=np.zeros(rows),
            peak_rate=np.zeros(rows),
            peak_momentum=np.zeros(wheels),
            peak_torque=np.zeros(wheels),
            saturated_for=np.zeros(3),  # by torque, by momentum, by dipole
            saturated_at=np.full(3, np.inf),
        )
        self._knots: list[Array] = []
        self._count = 0

    @property
    def rows_to_come(self) -> Array:
        return self.t[self.parameters.cursor[0] :]

    def thinned(self, t: Array, quaternion: Array, rate: Array) -> tuple[Array, Array, Array]:
        """Return those of a window's samples that interpolation needs."""
        keep = np.flatnonzero(needed_knots(t, quaternion, rate, KNOT_TOLERANCE))
        return t[keep], quaternion[keep], rate[keep]

    def add_knots(self, t: Array, quaternion: Array, rate: Array) -> None:
        """Keep a window's knots. Its first is the last of the window before."""
        self._knots.append(np.column_stack([t, quaternion, rate])[1 if self._knots else 0 :])
        self._count += len(t)
        if self._count > limits.MAX_KNOTS:
            raise InputError(
                f"is too long for so lively an attitude: by t = {t[-1]:g} s it takes the limit of "
                f"{limits.MAX_KNOTS} knots. Fly it in parts.",
                key="duration",
            )

    def finish(self, *, guidance: Any, sun_axis: Array | None, **settings: Any) -> Run:
        """Return the run, without its summary."""
        record, knots = self.parameters, np.concatenate(self._knots)
        self._knots.clear()
        error = 2 * np.arcsin(np.minimum(np.sqrt(record.peak_error), 1))
        sun_angle = 2 * np.arcsin(np.minimum(np.sqrt(record.peak_sun) / 2, 1))
        return Run(
            guidance=guidance,
            t=self.t,
            quaternion=record.quaternion,
            rate=record.rate,
            acceleration=record.acceleration,
            wheel_momentum=record.wheel_momentum,
            wheels=record.wheels,
            wheel_torques=record.wheel_torques,
            dipole=record.dipole,
            commanded_quaternion=record.command if guidance else None,
            forces=dict(zip(self._models, record.forces, strict=True)),
            torques=dict(zip(self._models, record.torques, strict=True)),
            sun_axis=sun_axis,
            peaks=Peaks(
                error if guidance else None,
                None if sun_axis is None else sun_angle,
                np.sqrt(record.peak_rate),
            ),
            knots=AttitudeTable(knots[:, 0], knots[:, 1:5], knots[:, 5:]),
            **settings,
        )
