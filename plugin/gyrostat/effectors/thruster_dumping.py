"""When thrusters dump momentum, and how fast, by what the working wheels and CMGs can take."""

import math

import numpy as np

from gyrostat.errors import InputError
from gyrostat.hookspecs import Capacity, Context
from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.spacecraft.actuators import allocation_matrix, least_squares_reach
from gyrostat.spacecraft.thrusters import ThrusterDumping

_TORQUE, _ABOVE, _LEAST_ABOVE = 0.5, 0.8, 0.1  # shares of what the wheels and CMGs can do
_UNTIL = 0.01  # of `above`


class Dumps:
    """The settings of a run's dumps, which never start if there is no `dumping`."""

    def __init__(self, dumping: ThrusterDumping | None, context: Context) -> None:
        self._dumping, self._known = dumping, context.nominal or context
        self._wheels = context.need_spacecraft().wheels
        at = np.sort(np.ravel(dumping.at)) if dumping and dumping.at is not None else np.empty(0)
        self.parameters = Parameters(
            torque=0.0,
            above=math.inf,
            until=math.inf,
            span=as_tuple(np.eye(3)),
            target=as_tuple(dumping.target if dumping else np.zeros(3)),
            inertia=as_tuple(self._known.need_spacecraft().inertia),
            at=np.append(at, math.inf),
            next=np.zeros(1, dtype=np.int64),
            count=np.zeros(1, dtype=np.int64),
            active=np.zeros(1, dtype=bool),
            owed=np.zeros((1, 3)),
        )
        if dumping:
            self._check(dumping)

    def _check(self, dumping: ThrusterDumping) -> None:
        momentum = self._store(-math.inf)[0].momentum
        if dumping.above is None and np.linalg.norm(dumping.target) >= _ABOVE * momentum:
            raise InputError(
                f"is more than {_ABOVE:.0%} of the {momentum:.4g} N m s that can be held in every "
                "direction. Lower it, or give `above` too.",
                key="target",
            )
        above = _above(dumping, momentum)
        if dumping.until and dumping.until >= above:
            message = f"= {dumping.until:g} N m s is not less than above = {above:.4g} N m s."
            raise InputError(f"{message} Lower it.", key="until")

    def update(self, t: float) -> float:
        """Suit the settings to the wheels that work at a time. Return when the next one fails."""
        if self._dumping is None:
            return math.inf
        (store, span), dump = self._store(t), self.parameters
        dump.torque, dump.span = float(_TORQUE * store.torque), as_tuple(span)
        dump.above = _above(self._dumping, store.momentum)
        dump.until = self._dumping.until or _UNTIL * dump.above
        times = self._wheels.failure_times if self._wheels else np.empty(0)
        return float(times[times > t].min(initial=math.inf))

    def _store(self, t: float) -> tuple[Capacity, Array]:
        """Return what can take a dump's torque at a time, and the projection on its axes."""
        torque, momentum = (self._known.capacity or Capacity(0.0, 0.0))[:2]
        craft = self._known.need_spacecraft()
        if not (craft.wheels and self._wheels):
            return Capacity(torque, momentum), np.eye(3)
        wheels, working = craft.wheels, self._wheels.working(t)
        torque, momentum = torque - wheels.torque_capacity, momentum - wheels.momentum_capacity
        axes = wheels.axes * working[:, None]
        if working.any():
            torque += least_squares_reach(axes[working], wheels.max_torque[working])
            momentum += least_squares_reach(axes[working], wheels.max_momentum[working])
        span = np.eye(3) if craft.cmgs else axes.T @ allocation_matrix(axes)
        return Capacity(torque, momentum), span


def _above(dumping: ThrusterDumping, momentum: float) -> float:
    room = _ABOVE * momentum - np.linalg.norm(dumping.target)
    return float(dumping.above or max(room, _LEAST_ABOVE * momentum))
