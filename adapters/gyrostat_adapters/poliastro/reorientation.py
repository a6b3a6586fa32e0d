"""A plan that turns an orbit, as a perturbation and as a propagator for poliastro."""

import warnings
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np

from gyrostat import times
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.kernel.types import Array
from gyrostat.kernel.vector import cross, unit
from gyrostat.planning.reorientation import Plan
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
    turns = thrust.breaks[np.diff(np.sign(thrust.accelerations)) != 0]
    shortest = np.diff(turns[turns > 1e-3]).min(initial=np.inf)
    if shortest < orbit.period.to_value(u.s) / 100:
        warnings.warn(
            f"The plan has a burn or a coast of only {shortest:.3g} s, which poliastro's solver "
            "may step over. Fly it with gyrostat_adapters.poliastro.reorientation.cowell.",
            GyrostatWarning,
            stacklevel=2,
        )
    return lambda t0, state, k: thrust(t0, [thrust.piece_after(t0, True)], state) / _KM


class _Thrust:
    """The plan in the form that `_Cowell` takes forces in, at seconds since the orbit's epoch."""

    def __init__(self, plan: Plan, orbit: Any) -> None:
        if not isinstance(plan, Plan):
            raise InputError("is not a Plan. Give what `reorient` returned.", key="plan")
        switches = np.unique([t for arc in plan.arcs for t in arc[:2]])
        self.breaks = switches - float(times.seconds_since(plan.epoch, _epoch_of(orbit)))
        self.accelerations = np.append(0.0, plan.acceleration(switches))
        self.forces = [self]

    def piece_after(self, t: float, forward: bool) -> int:
        return bisect_right(self.breaks, t)

    def __call__(self, t: float, pieces: list[int], state: Array) -> Array:
        return self.accelerations[pieces[0]] * np.array(unit(cross(state[:3], state[3:])))


class _Flying(_Cowell):
    def __init__(self, orbit: Any, thrust: Any, *options: Any) -> None:
        super().__init__(orbit, None, *options)
        self._pushes = thrust
