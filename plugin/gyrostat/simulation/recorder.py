"""The arrays that the loop writes into, and the Run that is made of them."""

import math
from typing import Any

import numpy as np

from gyrostat.errors import GyrostatError, InputError
from gyrostat.hookspecs import Context
from gyrostat.hookspecs.device import History
from gyrostat.inputs import limits
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.hermite import needed_knots
from gyrostat.kernel.types import Array
from gyrostat.motion import KNOT_TOLERANCE, AttitudeTable, angle_between
from gyrostat.results.run import Peaks, Run
from gyrostat.results.sizing import Sizing
from gyrostat.simulation.vehicle import Vehicle


class Recorder:
    """Holds the rows at times `t`, and as few attitude knots as will do."""

    def __init__(self, t: Array, context: Context, vehicle: Vehicle) -> None:
        self.t, self._context, self._vehicle = t, context, vehicle
        effectors, rows = vehicle.effectors, len(t)
        size, loads = len(effectors.state), len(vehicle.body.models)
        self._sizing = Sizing(context.need_ephemeris(), float(t[-1]), vehicle.only_commanded)
        self.parameters = Parameters(
            cursor=np.zeros(1, dtype=np.int64),
            quaternion=np.zeros((rows, 4)),
            rate=np.zeros((rows, 3)),
            acceleration=np.zeros((rows, 3)),
            held=np.zeros((rows, 3)),
            command=np.zeros((rows, 4)),
            dipole=np.zeros((rows, 3)),
            state=np.zeros((rows, size)),
            derivative=np.zeros((rows, size)),
            momenta=np.zeros((len(effectors.true.kernels), rows, 3)),
            forces=np.zeros((loads, rows, 3)),
            torques=np.zeros((loads, rows, 3)),
            peak_error=np.zeros(rows),
            peak_sun=np.zeros(rows),
            peak_rate=np.zeros(rows),
            peak_state=np.zeros(size),
            peak_derivative=np.zeros(size),
            saturated_for=np.zeros(len(effectors.saturated)),
            saturated_at=np.full(len(effectors.saturated), np.inf),
            judged_from=np.full(1, np.inf),  # from this time on, each state's peak and its time
            judged_state=np.zeros(size),
            judged_at=np.zeros(size),
            sizing=self._sizing.parameters,
        )
        self._knots: list[tuple[Array, Array, Array]] = []
        self._count = 0

    @property
    def rows_to_come(self) -> Array:
        return self.t[self.parameters.cursor[0] :]

    def thinned(self, t: Array, quaternion: Array, rate: Array) -> tuple[Array, Array, Array]:
        """Return those of a window's samples that interpolation needs."""
        keep = np.flatnonzero(needed_knots(t, quaternion, rate, KNOT_TOLERANCE))
        return t.take(keep), quaternion.take(keep, axis=0), rate.take(keep, axis=0)

    def add_knots(self, t: Array, quaternion: Array, rate: Array) -> None:
        """Keep a window's knots. Its first is the last of the window before, but for a jump."""
        first = 0
        if self._knots:
            _, last, last_rate = (rows[-1] for rows in self._knots[-1])
            jump = angle_between(last, quaternion[0]) + np.linalg.norm(last_rate - rate[0])
            first = int(jump < KNOT_TOLERANCE / 100)
        self._knots.append((t[first:], quaternion[first:], rate[first:]))
        self._count += len(t)
        if self._count > limits.MAX_KNOTS:
            raise InputError(
                f"is too long for so lively an attitude: by t = {t[-1]:g} s it takes the limit of "
                f"{limits.MAX_KNOTS} knots. Fly it in parts.",
                key="duration",
            )

    def finish(self, *, guidance: Any, sun_axis: Array | None, **settings: Any) -> Run:
        """Return the run, whose summary holds only the sizing so far."""
        record, knots = self.parameters, AttitudeTable.joined(self._knots)
        self._knots.clear()
        error = 2 * np.arcsin(np.minimum(np.sqrt(record.peak_error), 1))
        sun_angle = 2 * np.arcsin(np.minimum(np.sqrt(record.peak_sun) / 2, 1))
        histories, wheel_momentum, wheels = self._effectors()
        forces, torques = self._loads()
        run = Run(
            guidance=guidance,
            t=self.t,
            quaternion=record.quaternion,
            rate=record.rate,
            acceleration=record.acceleration,
            wheel_momentum=wheel_momentum,
            wheels=record.state[:, wheels],
            wheel_torques=record.derivative[:, wheels],
            effectors=histories,
            dipole=record.dipole,
            commanded_quaternion=record.command if guidance else None,
            forces=forces,
            torques=torques,
            sun_axis=sun_axis,
            peaks=Peaks(
                error if guidance else None,
                None if sun_axis is None else sun_angle,
                np.sqrt(record.peak_rate),
            ),
            knots=knots,
            **settings,
        )
        run.summary = self._sizing.figures(run)
        return run

    def _effectors(self) -> tuple[dict[str, History], Array, list[int]]:
        """Return each effector's history, the actuators' momentum, and the slots of any wheels."""
        record, vehicle = self.parameters, self._vehicle
        histories, wheels, momenta = {}, [], iter(record.momenta)
        wheel_momentum = record.held + record.rate @ vehicle.effectors.true.inertia_change
        for device, slots, flags in zip(
            vehicle.devices, vehicle.slots, vehicle.limits, strict=True
        ):
            state, commanded = record.state[:, slots], device.command is not None
            linear = not callable(device.momentum)
            momentum = state @ device.momentum if linear else next(momenta)
            momentum += record.rate @ device.inertia_change
            if not commanded:
                wheel_momentum -= momentum
            elif linear:  # a wheel is a commanded state that is momentum along an axis
                wheels += [*slots.start + np.flatnonzero(np.any(device.momentum, axis=1))]
            spells = zip(
                device.limits, record.saturated_for[flags], record.saturated_at[flags], strict=True
            )
            histories[device.name] = History(
                commanded=commanded,
                state=state,
                derivative=record.derivative[:, slots],
                momentum=momentum,
                peak_state=record.peak_state[slots],
                peak_derivative=record.peak_derivative[slots],
                log=device.log(),
                saturation={
                    limit: {"duration": duration, "first": first if first < math.inf else None}
                    for limit, duration, first in spells
                },
            )
            if not np.isfinite(state).all():
                raise GyrostatError(f'The state of the effector "{device.name}" is not finite.')
        return histories, wheel_momentum, wheels

    def _loads(self) -> tuple[dict[str, Array], dict[str, Array]]:
        """Return the forces and torques by model, and by each effector that gave any."""
        record, models = self.parameters, self._context.models
        pairs = zip(self._context.effectors, self._vehicle.devices, strict=True)
        plugins: list[Any] = [*models, *(effector for effector, device in pairs if device.dynamics)]
        forces, torques = {}, {}
        for index, (plugin, force, torque) in enumerate(
            zip(plugins, record.forces, record.torques, strict=True)
        ):
            is_model = index < len(models)
            if not is_model and force.any() and not plugin.exerts_force:
                raise GyrostatError(
                    f'The effector "{plugin.name}" gives a force. Say exerts_force = True in it.'
                )
            if is_model or force.any() or torque.any():
                forces[plugin.name], torques[plugin.name] = force, torque
        return forces, torques
