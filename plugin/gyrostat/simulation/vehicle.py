"""The spacecraft as the compiled loop holds it: a body, and its effectors' states end to end."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

import numpy as np

from gyrostat.errors import InputError, located
from gyrostat.hookspecs import Context, Device, Guidance
from gyrostat.kernel.backend import Parameters, calling
from gyrostat.kernel.dynamics import evaluate_effectors
from gyrostat.kernel.effectors import held_momentum
from gyrostat.kernel.quaternion import rotate
from gyrostat.kernel.types import IDENTITY, Array, as_tuple
from gyrostat.simulation.calls import Calls
from gyrostat.simulation.steps import nutation_inertia


class Vehicle:
    """The true spacecraft of a context. `models` are the addresses of its prepared models."""

    def __init__(self, context: Context, models: Array, calls: Calls) -> None:
        self._context, self._calls, craft = context, calls, context.need_spacecraft()
        self.devices = _prepare(context)
        nominal = _prepare(context.nominal) if context.nominal else self.devices
        _check_alike(self.devices, nominal)
        self.slots = _end_to_end(len(device.states) for device in self.devices)
        self.limits = _end_to_end(len(device.limits) for device in self.devices)
        size = sum(len(device.states) for device in self.devices)
        state, derivative = np.zeros(size), np.zeros(size)
        saturated = np.zeros(sum(len(device.limits) for device in self.devices), dtype=bool)
        for true, twin, slots, limits in zip(
            self.devices, nominal, self.slots, self.limits, strict=True
        ):
            true.parameters.state = twin.parameters.state = state[slots]
            true.parameters.derivative = derivative[slots]
            true.parameters.saturated = saturated[limits]

        self.effectors = Parameters(
            state=state,
            derivative=derivative,
            saturated=saturated,
            bounds=np.concatenate([np.empty(0), *(device.bounds for device in self.devices)]),
            true=self._holders(self.devices, [True] * len(nominal)),
            # A controller knows the state only of what it commands.
            nominal=self._holders(nominal, [device.command is not None for device in nominal]),
            dynamics=self._table(calling.MODEL, "dynamics", self.devices),
            commands=np.vstack(
                [
                    self._table(calling.COMMAND, kernel, self.devices)
                    for kernel in ("lead", "command")
                ]
            ),
            followers=self._table(calling.FOLLOWER, "follow", []),
            coupled=any(map(_is_coupled, self.devices)),
            start=np.zeros(size),  # working space for a step
            slopes=np.zeros(size),
        )
        inertia = craft.inertia + np.array(self.effectors.true.inertia_change)
        least = np.linalg.eigvalsh(inertia)[0]
        if least <= 1e-12 * craft.inertia.trace():
            raise InputError(
                "They take more inertia than the spacecraft has. Its own must include theirs.",
                key="effectors",
            )
        driven = np.array([model.feels_dipole for model in context.models], dtype=bool)
        self.body = Parameters(
            inertia=as_tuple(inertia),
            inverse_inertia=as_tuple(np.linalg.inv(inertia)),
            least_inertia=least,
            nutation_inertia=nutation_inertia(craft),
            effector_frequency=0.0,
            # An effector's dynamics give a force and a torque, just as a model does.
            models=np.vstack([models, self.effectors.dynamics]),
            # The same in two parts, of which a command can change only the second at once
            passive_models=models[~driven],
            driven_models=np.vstack([models[driven], self.effectors.dynamics]),
            quaternion=np.array([IDENTITY]),
            momentum=np.zeros((1, 3)),
        )

    @property
    def only_commanded(self) -> bool:
        """Whether the effectors do nothing but what a controller has told them to."""
        return not self.effectors.coupled and all(device.command for device in self.devices)

    def prepare_to_follow(self) -> None:
        """Compile what the effectors do under a prescribed motion."""
        # What takes no command has no choice, so the actuators are left the rest.
        in_turn = sorted(self.devices, key=lambda device: bool(device.command))
        self.effectors.followers = self._table(calling.FOLLOWER, "follow", in_turn)

    def start(self, quaternion: Array, rate: Array, prescribed: bool) -> None:
        """Set the motion at t = 0. If it is prescribed, the wheels hold what they are given."""
        stored = self._context.stored_momentum
        if prescribed:
            self._refuse_what_cannot_follow()
            # A wheel's state follows from the motion alone. A gimbal's or a mode's does not.
            passive = [d for d in self.devices if not (d.command or callable(d.momentum))]
            self._start_effectors(passive + [d for d in self.devices if callable(d.momentum)], rate)
            momentum = self._context.need_spacecraft().inertia @ rate + stored
            for device in passive:
                momentum += device.parameters.state @ device.momentum + device.inertia_change @ rate
        else:
            if self._context.capacity is None and stored.any():
                message = "is not zero, but the spacecraft has no wheels. Add them."
                raise InputError(message, key=("initial", "wheel_momentum"))
            self._start_effectors(self.devices, rate)
            momentum = np.array(self.body.inertia) @ rate + self.held_momentum(0.0)
        self.body.quaternion[0] = quaternion
        self.body.momentum[0] = rotate(as_tuple(quaternion), as_tuple(momentum))

    def expect(self, guidance: Guidance | None) -> None:
        """Tell the effectors what is commanded from now on."""
        for device in self.devices:
            device.expect(guidance)

    def held_momentum(self, t: float) -> Array:
        """Return what the effectors hold in their present state, in body axes."""
        return np.array(held_momentum(self.effectors.true, self.effectors.state, float(t)))

    def _start_effectors(self, devices: Sequence[Device], rate: Array) -> None:
        for device in devices:
            with located("initial"):
                state = np.asarray(device.initial_state(rate), dtype=float)
            if state.shape != device.parameters.state.shape or not np.isfinite(state).all():
                raise InputError(
                    f'The effector "{device.name}" starts at {state}. Its initial_state must give '
                    f"a finite number for each of: {', '.join(device.states)}."
                )
            device.parameters.state[:] = state

    def _refuse_what_cannot_follow(self) -> None:
        for device in self.devices:
            holds = callable(device.momentum) or device.momentum.any()
            if (device.dynamics or holds) and not device.follow:
                raise InputError(
                    f'It prescribes the motion, which the effector "{device.name}" cannot follow. '
                    'Name another, such as "none" or "lyapunov".',
                    key="controller",
                )

    def measure_effectors(self) -> float:
        """Find the fastest frequency or decay of the effectors' own motion at t = 0, in 1/s."""
        if len(self.effectors.dynamics):
            state, derivative = self.effectors.state, self.effectors.derivative
            start, slopes = state.copy(), []
            nudges = 1e-6 * np.maximum(np.abs(start), 1e-3)
            for nudge in (*np.diag(nudges), 0.0):
                state[:] = start + nudge
                evaluate_effectors(self.body, self.effectors, self._environment)
                slopes.append(derivative.copy())
            self._calls.raise_if_failed()
            jacobian = np.nan_to_num((np.array(slopes[:-1]) - slopes[-1]).T / nudges)
            self.body.effector_frequency = np.abs(np.linalg.eigvals(jacobian)).max(initial=0.0)
        return self.body.effector_frequency

    @property
    def _environment(self) -> Parameters:
        return self._context.need_ephemeris().parameters

    def _table(self, contract: calling.Contract, kernel: str, devices: Sequence[Device]) -> Array:
        calls = ((getattr(device, kernel), device.parameters) for device in devices)
        return self._calls.table(contract, calls)

    def _holders(self, devices: Sequence[Device], counted: Sequence[bool]) -> Parameters:
        size = sum(len(device.states) for device in devices)
        momentum, dipole, inertia_change = (
            np.zeros((size, 3)),
            np.zeros((size, 3)),
            np.zeros((3, 3)),
        )
        kernels = []
        for device, slots, counts in zip(devices, self.slots, counted, strict=True):
            if counts:
                dipole[slots] = device.dipole
                inertia_change += device.inertia_change
                if callable(device.momentum):
                    kernels.append((device.momentum, device.parameters))
                else:
                    momentum[slots] = device.momentum
        return Parameters(
            momentum=_trimmed(momentum),
            dipole=_trimmed(dipole),
            kernels=self._calls.table(calling.MOMENTUM, kernels),
            inertia_change=as_tuple(inertia_change),
        )


def _prepare(context: Context) -> list[Device]:
    devices = []
    for effector in context.effectors:
        with located("effectors", effector.name):
            device = effector.prepare(context)
        device.name = effector.name
        devices.append(device)
    return devices


def _check_alike(true: Sequence[Device], nominal: Sequence[Device]) -> None:
    sizes, nominal_sizes = ([(d.name, len(d.states)) for d in each] for each in (true, nominal))
    if sizes != nominal_sizes:
        name = min(set(sizes) ^ set(nominal_sizes), default=("effectors", 0))[0]
        raise InputError(f"The nominal spacecraft must have as many {name} as the true one.")


def _is_coupled(device: Device) -> bool:
    return bool(device.dynamics or callable(device.momentum) or device.inertia_change.any())


def _end_to_end(sizes: Iterable[int]) -> list[slice]:
    edges = [0, *accumulate(sizes)]
    return list(map(slice, edges, edges[1:]))


def _trimmed(matrix: Array) -> Array:
    """Drop the last rows if they are zero, so that the loop does not sum them."""
    return matrix[: np.flatnonzero(matrix.any(axis=1)).max(initial=-1) + 1]
