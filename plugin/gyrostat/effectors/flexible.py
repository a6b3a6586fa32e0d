"""Flexible modes. With couplings B, the state is each coordinate η, and then each p = η′ + Bᵀω.

They hold the momentum Bp, and take BBᵀ from the inertia. So p′ = −2ζΩη′ − Ω²η needs no angular
acceleration, and the total momentum is conserved as it is for a rigid body.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag, expm
from typing_extensions import Self

from gyrostat.effectors.vibration import Snapshot, review_vibration
from gyrostat.errors import InputError
from gyrostat.hookspecs import Context, Device, Effector, Guidance, Measured, Review
from gyrostat.hookspecs.navigation import Jitter
from gyrostat.inputs.times import round_down
from gyrostat.kernel.backend import Parameters, kernel
from gyrostat.kernel.effectors import along
from gyrostat.kernel.types import ZERO, Array, Demand, State, Vector
from gyrostat.kernel.vector import dot, row
from gyrostat.results.run import Run
from gyrostat.spacecraft import Spacecraft
from gyrostat.spacecraft.flexible import Structure

_SEPARATION = 10.0  # of the loop's natural frequency below the lowest mode's
_GAIN_MARGIN = 2.0
_MOST_BREAKS = 2000  # a law with more is no programme of slews


@kernel
def _ring(state: State, modes: Parameters) -> tuple[Vector, Vector]:
    count = len(modes.couplings)
    for index in range(count):
        rate = modes.state[count + index] - dot(row(modes.couplings, index), state.rate)
        restoring = modes.stiffness[index] * modes.state[index]
        modes.derivative[index] = rate
        modes.derivative[count + index] = -modes.drag[index] * rate - restoring
    return ZERO, ZERO


@kernel
def _follow(demand: Demand, modes: Parameters) -> tuple[Vector, Vector]:
    return along(modes.momentum, modes.state), along(modes.momentum, modes.derivative)


class FlexibleModes(Effector):
    """The modes of `spacecraft.flexible_modes`. They act without being named."""

    name = "flexible-modes"

    @classmethod
    def fitted_to(cls, spacecraft: Spacecraft) -> Self | None:
        return cls() if spacecraft.flexible_modes else None

    def max_bandwidth(self, context: Context) -> float:
        """Stay well below the lowest mode, and lower if the sampled loop would excite any."""
        craft, period = context.need_spacecraft(), context.need_step()
        structure = _structure(craft)
        highest = min(structure.angular_frequency.min() / _SEPARATION, 0.2 / period)
        lags, stable = _lags(context), False
        for frequency in _stable_frequencies(structure, craft.inertia, period, highest):
            stable, lag = True, period / 2 + sum(lags.values())
            if not lags or _stay_damped(structure, craft.inertia, frequency, lag):
                return frequency
        if stable:
            causes = " and ".join(f"{cause} adds {lag:.3g} s" for cause, lag in lags.items())
            raise InputError(
                f"The loop lags too much for the flexible modes, since {causes}: any useful gain "
                "could excite them. Shorten that, give the modes their damping, or give the gains."
            )
        raise InputError(
            f"The step of {period:g} s between commands is too long for the flexible modes: any "
            f'useful gain would excite them. Give step = "{round_down(craft.longest_step):g} s" '
            "or less (or control_period, if you gave one)."
        )

    def prepare(self, context: Context) -> Device:
        return _Modes(context)


def _structure(craft: Spacecraft) -> Structure:
    if not craft.flexible_modes:
        raise InputError(
            "The spacecraft has no flexible modes. Describe them in [[spacecraft.flexible_modes]]."
        )
    return Structure.of(craft.flexible_modes)


def _lags(context: Context) -> dict[str, float]:
    """Return what delays the torque, besides its being held for a control period."""
    craft, period = context.need_spacecraft(), context.need_step()
    lags = {}
    if context.estimation:  # a rate is the mean over a sensor's period, and is then held as long
        lags["the age of the estimated rate"] = Jitter(*context.estimation.jitter).lag - period / 2
    if craft.wheels:
        lags["the wheels' delay"] = float(craft.wheels.delay.max())
    if craft.thrusters and not (craft.wheels or craft.cmgs):
        lags["min_pulse"] = float(np.max(craft.thrusters.min_pulse)) - period
    return {cause: lag for cause, lag in lags.items() if lag > 0}


def _stay_damped(structure: Structure, inertia: Array, frequency: float, lag: float) -> bool:
    """Say whether each mode's own damping outweighs what a loop with up to some lag takes from it.

    A loop that is over a quarter of a mode's cycle late drives it. This is to first order in the
    gains, which holds while they lie well below the modes.
    """
    free, shapes = structure.free_modes(inertia)
    own = (structure.damping * structure.angular_frequency) @ shapes**2
    momenta = structure.couplings.T @ shapes
    weights = (momenta * np.linalg.solve(inertia, momenta)).sum(axis=0)
    gains = 2 * frequency + frequency**2 / (1j * free)  # on the rate, for a unit inertia
    phase = np.minimum(free * lag - np.angle(gains), math.pi)
    return bool((own + _GAIN_MARGIN * weights * np.abs(gains) * np.cos(phase) / 2 >= 0).all())


def _stable_frequencies(
    structure: Structure, inertia: Array, period: float, highest: float
) -> Iterator[float]:
    """Yield, from the highest down, natural frequencies of a critically damped loop that is stable.

    Its torque is held for each period, which delays it: a mode that turns by more than half a
    cycle in a period may be driven in place of being damped.
    """
    angular, damping, couplings = structure
    size = 3 + len(angular)
    compliance = np.linalg.inv(np.block([[inertia, couplings.T], [couplings, np.eye(size - 3)]]))
    slopes = np.zeros((2 * size + 3, 2 * size + 3))  # of angles and η, their rates, and the torque
    slopes[:size, size:-3] = np.eye(size)
    slopes[size:-3, :size] = -compliance @ block_diag(0 * inertia, np.diag(angular**2))
    slopes[size:-3, size:-3] = -compliance @ block_diag(0 * inertia, np.diag(2 * damping * angular))
    slopes[size:-3, -3:] = compliance[:, :3]
    ahead = expm(period * slopes)[:-3]
    for frequency in highest * 0.8 ** np.arange(16):
        closed, kick = ahead[:, :-3].copy(), _GAIN_MARGIN * ahead[:, -3:] @ inertia
        closed[:, :3] -= frequency**2 * kick
        closed[:, size : size + 3] -= 2 * frequency * kick
        if np.abs(np.linalg.eigvals(closed)).max() < 1 + 1e-10:
            yield float(frequency)


class _Modes(Device):
    def __init__(self, context: Context) -> None:
        self._structure = angular, damping, couplings = _structure(context.need_spacecraft())
        self._initial, self._period = context.initial, context.need_step()
        self._snapshots: list[Snapshot] = []
        self.expect(None)
        numbers = range(1, len(angular) + 1)
        momentum = np.vstack([np.zeros_like(couplings), couplings])
        super().__init__(
            {f"mode_{n}_coordinate": "kg^0.5 m" for n in numbers}
            | {f"mode_{n}_momentum": "kg^0.5 m/s" for n in numbers},
            momentum=momentum,
            inertia_change=-couplings.T @ couplings,
            dynamics=_ring,
            follow=_follow,
            parameters={
                "couplings": couplings,
                "momentum": momentum,
                "stiffness": angular**2,
                "drag": 2 * damping * angular,
            },
        )

    def initial_state(self, rate: Array) -> Array:
        given = (getattr(self._initial, key, None) for key in ("modal_coordinates", "modal_rates"))
        couplings = self._structure.couplings
        coordinates, rates = (np.zeros(len(couplings)) if each is None else each for each in given)
        return np.concatenate([coordinates, rates + couplings @ rate])

    def expect(self, guidance: Guidance | None) -> None:
        self._guidance = None if guidance is None or guidance.feedback else guidance
        self._breaks = np.sort(self._guidance.breaks()) if self._guidance else np.empty(0)

    def update(self, t: float, measured: Measured) -> float:
        """Note the state just after each break in the law, since the output rows may be sparse."""
        if self._guidance is None or len(self._breaks) > _MOST_BREAKS:
            return math.inf
        if t > 0:
            count, parameters = len(self._structure.couplings), self.parameters
            acceleration = self._guidance.evaluate(np.array([t])).acceleration[0]
            state = parameters.state[:count].copy(), parameters.derivative[:count].copy()
            self._snapshots.append(Snapshot(t, *state, acceleration))
        later = self._breaks[self._breaks > t - 1e-6 * self._period]
        return later[0] + self._period * (1 + 2e-6) if len(later) else math.inf

    def review(self, run: Run) -> Review:
        return review_vibration(run, run.effectors[self.name], self._structure, self._snapshots)
