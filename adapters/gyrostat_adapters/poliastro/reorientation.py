"""A plan that turns an orbit, as a perturbation and as a propagator for poliastro."""

import warnings
from bisect import bisect_right
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import astropy.units as u
import numpy as np

from gyrostat import times
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.kernel.vector import cross, unit
from gyrostat.planning.reorientation import Plan
from gyrostat_adapters.poliastro.integration import Leg
from gyrostat_adapters.poliastro.propagation import Derivative, _Cowell, _epoch_of

__all__ = ["cowell", "perturbation"]

_KM = 1e3


def cowell(
    orbit: Any,
    plan: Plan,
    *,
    f: Derivative | None = None,
    rtol: float = 1e-12,
    events: Sequence[Any] | None = None,
) -> Any:
    """Return a method for `orbit.propagate` that flies the plan, restarting at each switch.

    The options are those of `gyrostat_adapters.poliastro.cowell`.
    """
    return _Flying(orbit, _Thrust(plan, orbit), f, rtol, events)


def perturbation(orbit: Any, plan: Plan) -> Derivative:
    """Return `a(t0, u, k)` in km/s², like poliastro's own, with `t0` from the orbit's epoch.

    poliastro's solver does not know of the switches, so `cowell` is the safer way to fly a plan.
    """
    thrust = _Thrust(plan, orbit)
    turns = thrust.switches[np.diff(np.sign(thrust.accelerations)) != 0]
    shortest = np.diff(turns[turns > 1e-3]).min(initial=np.inf)
    if shortest < orbit.period.to_value(u.s) / 100:
        warnings.warn(
            f"The plan has a burn or a coast of only {shortest:.3g} s, which poliastro's solver "
            "may step over. Fly it with gyrostat_adapters.poliastro.reorientation.cowell.",
            GyrostatWarning,
            stacklevel=2,
        )
    return thrust


class _Thrust:
    """A plan's switches, in seconds since an orbit's epoch, and its km/s² between them."""

    def __init__(self, plan: Plan, orbit: Any) -> None:
        if not isinstance(plan, Plan):
            raise InputError("is not a Plan. Give what `reorient` returned.", key="plan")
        switches = np.unique([t for arc in plan.arcs for t in arc[:2]])
        self.switches = switches - float(times.seconds_since(plan.epoch, _epoch_of(orbit)))
        self.accelerations = np.append(0.0, plan.acceleration(switches)) / _KM

    def __call__(self, t0: float, state: Array, k: float) -> Array:
        normal = np.array(unit(cross(*as_tuple(np.reshape(state, (2, 3))))), dtype=float)
        return self.accelerations[bisect_right(self.switches, t0)] * normal


class _Flying(_Cowell):
    def __init__(self, orbit: Any, thrust: _Thrust, *options: Any) -> None:
        super().__init__(orbit, None, *options)
        self._thrust = thrust

    def _leg(self, state: Array, end: float) -> Leg:
        k, switches = self._orbit.attractor.k.to_value(u.km**3 / u.s**2), self._thrust.switches
        leg = Leg(state, k, self._rtol, self._events)
        inner = switches[(switches > min(end, 0)) & (switches < max(end, 0))]
        for first, last in pairwise([0.0, *inner[:: 1 if end > 0 else -1], end]):
            leg.extend(partial(self._with_thrust, (first + last) / 2), last, [])
        return leg

    def _with_thrust(self, inside: float, t0: float, state: Array, k: float) -> Array:
        change = np.array(self._f(t0, state, k), dtype=float)
        change[3:] += self._thrust(inside, state, k)
        return change
