"""Cowell's method with a run's attitude and forces, and the two coupled."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from itertools import pairwise
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from gyrostat import times
from gyrostat.constants import DAY, EARTH_RADIUS, SUN_RADIUS
from gyrostat.environment.ephemeris import Trajectory, sun_position
from gyrostat.environment.table import Table, even_knots
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.kernel.types import Array
from gyrostat.run import Run
from gyrostat.simulate import simulate
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters.coupling import couple, span_of
from gyrostat_adapters.forces import Force
from gyrostat_adapters.hosts import is_a
from gyrostat_adapters.poliastro.integration import Leg, solution_of
from gyrostat_adapters.poliastro.orbits import PoliastroOrbit, fork_of, state_of, to_gcrf

Derivative = Callable[[float, Array, float], Array]

_KM = 1e3


def cowell(
    orbit: Any,
    run: Run,
    *,
    f: Derivative | None = None,
    rtol: float = 1e-12,
    events: Sequence[Any] | None = None,
) -> Any:
    """Return a method for `orbit.propagate` and `EpochsArray` that adds the run's forces.

    `f`, `rtol` and `events` are as for CowellPropagator: `f(t0, u, k)` is the whole derivative,
    two-body term included, with `t0` counted from the orbit's epoch. poliastro tells a method
    no date, so this one takes it from `orbit`, and refuses to start from any other state.
    """
    if not isinstance(run, Run):
        raise InputError("is not a Run. Give what gyrostat.simulate returned.", key="run")
    return _Cowell(orbit, run, f, rtol, events)


def attach(
    orbit: Any,
    spacecraft: Spacecraft,
    attitude: Any = None,
    *,
    duration: Any,
    f: Derivative | None = None,
    rtol: float = 1e-12,
    tolerance: Any = "1 m",
    max_iterations: int = 12,
    epoch: Any = None,
    **options: Any,
) -> Run:
    """Fly a law on the orbit that `f` and the run's own forces lead to, within `tolerance`.

    `cowell(orbit, run, f=f)` then follows that orbit. A negative `duration` reaches back from
    the orbit's epoch. The other options are those of `gyrostat.simulate`.
    """
    own = _epoch_of(orbit)
    start, seconds = span = span_of(own, epoch, duration)

    def propagate(run: Run | None) -> Trajectory:
        return _Cowell(orbit, run, f, rtol, None).trajectory(start, seconds)

    def fly(source: Any) -> Run:
        return simulate(source, spacecraft, attitude, duration=seconds, **options)

    return couple("poliastro", propagate, fly, span, tolerance, max_iterations)


def _epoch_of(orbit: Any) -> Time:
    if not (PoliastroOrbit.recognises(orbit) and is_a(orbit, "Orbit")):
        raise InputError("is not a poliastro Orbit. to_poliastro makes one.", key="orbit")
    return PoliastroOrbit(orbit=orbit).own_epoch()


class _Pushes:
    """A run's forces as an acceleration in GCRF, at seconds since its epoch."""

    def __init__(self, run: Run) -> None:
        self._run, craft = run, run.scenario.spacecraft
        models = [model for model in run.scenario.chosen_models if model.exerts_force]
        self.forces = [Force(model, craft, run.epoch, run.ephemeris) for model in models]
        days = even_knots(-DAY, run.duration + DAY, DAY / 2)
        self.sun = Table(days, sun_position(run.epoch, days))

    def __call__(self, t: float, pieces: list[int], state: Array) -> Array:
        t = min(max(t, 0.0), self._run.duration)  # the solver's trial step may overshoot
        motion, sun = self._run.knots.evaluate(np.array([t])), self.sun(t)
        total = np.zeros(3)
        for force, piece in zip(self.forces, pieces, strict=True):
            total += force(t, piece, state, sun, motion.quaternion[0], motion.rate[0])
        return total / self._run.scenario.spacecraft.mass


class _Cowell:
    """What poliastro takes as `method`. Inside, times are seconds since the orbit's epoch."""

    def __init__(
        self,
        orbit: Any,
        run: Run | None,
        f: Derivative | None,
        rtol: float,
        events: Sequence[Any] | None,
    ) -> None:
        self._orbit, self._epoch, self._run = orbit, _epoch_of(orbit), run
        if not 1e-14 < rtol < 1:
            raise InputError(f"= {rtol:g} must lie between 1e-14 and 1.", key="rtol")
        fork = fork_of(orbit)
        self.kind = import_module(f"{fork}.twobody.propagation").CowellPropagator.kind
        self._f = f or import_module(f"{fork}.core.propagation").func_twobody
        self._rtol, self._events, self._to_gcrf = rtol, list(events or ()), to_gcrf(orbit.plane)
        self._pushes = _Pushes(run) if run else None
        self._lead = float(times.seconds_since(run.epoch, self._epoch)) if run else 0.0
        self._check_inside(np.zeros(1))

    def propagate(self, state: Any, tof: Any) -> Any:
        """Return the state after one time of flight."""
        t, rows = self._rows(state, tof)
        if t[-1] != self._seconds(tof)[-1]:
            warnings.warn(
                f"An event ended the propagation after {t[-1]:.9g} s, but poliastro will date the "
                "state as if it had gone on. Propagate for that time to get the right epoch.",
                GyrostatWarning,
                stacklevel=3,
            )
        vectors = rows[-1, :3] * u.km, rows[-1, 3:] * u.km / u.s
        return type(state.to_vectors())(state.attractor, vectors, state.plane)

    def propagate_many(self, state: Any, tofs: Any) -> tuple[u.Quantity, u.Quantity]:
        """Return positions and velocities, before the epoch too, in the order asked for."""
        rows = self._rows(state, tofs)[1]
        return rows[:, :3] * u.km, rows[:, 3:] * u.km / u.s

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        """Return the orbit in GCRF and SI, from `epoch` for `duration`."""
        start = float(times.seconds_since(self._epoch, epoch))
        solution = self._solve(np.array([start, start + duration]))[0]
        return lambda t: _KM * (solution(start + t).reshape(-1, 3) @ self._to_gcrf.T).reshape(-1, 6)

    @staticmethod
    def _seconds(tofs: Any) -> Array:
        return np.ravel(tofs.to_value(u.s)).astype(float)

    def _rows(self, state: Any, tofs: Any) -> tuple[Array, Array]:
        vectors = state.to_vectors()
        same = np.array_equal(state_of(vectors), state_of(self._orbit))
        if not same or state.plane != self._orbit.plane:
            raise InputError(
                f"This method was made for the orbit at {self._epoch.isot} UTC, and poliastro does "
                "not tell it the date of any other. Make a new one: "
                "orbit.propagate(tof, method=cowell(orbit, run))."
            )
        t = self._seconds(tofs)
        solution, (first, last) = self._solve(t)
        if t.min() < first or t.max() > last:  # as poliastro does, end with the event's own state
            t = np.append(t[(t > first) & (t < last)], last if t.max() > last else first)
        return t, solution(t)

    def _check_inside(self, t: Array) -> None:
        if self._run:
            # poliastro adds a time of flight in the epoch's scale, and TDB is up to 2 ms off TT.
            inner = np.clip(self._lead + t, 0, self._run.duration)
            asked = np.where(np.abs(inner - self._lead - t) < 4e-3, inner, self._lead + t)
            times.within(asked, 0.0, self._run.duration, f"the run from {self._run.epoch.isot} UTC")

    def _solve(self, t: Array) -> tuple[Callable[[Array], Array], tuple[float, float]]:
        """Integrate to both ends of `t`. Return the solution, and the times that it reached."""
        self._check_inside(t)
        state = state_of(self._orbit) / _KM
        before, after = (self._leg(state, end) for end in (min(t.min(), 0.0), max(t.max(), 0.0)))
        return solution_of(state, before, after), (before.reached, after.reached)

    def _leg(self, state: Array, end: float) -> Leg:
        """Integrate from the epoch, starting afresh at each switch so that none is stepped over."""
        k = self._orbit.attractor.k.to_value(u.km**3 / u.s**2)
        leg, forces = (
            Leg(state, k, self._rtol, self._events),
            self._pushes.forces if self._pushes else [],
        )
        shadow = [partial(self._shadow, side) for side in (1, -1) if forces]
        breaks = np.unique(np.concatenate([[], *(force.breaks for force in forces)])) - self._lead
        inner = breaks[(breaks > min(end, 0)) & (breaks < max(end, 0))]
        for first, last in pairwise([0.0, *inner[:: 1 if end > 0 else -1], end]):
            pieces = [force.piece_after(self._lead + (first + last) / 2, True) for force in forces]
            leg.extend(self._derivative(pieces), last, shadow)
        return leg

    def _shadow(self, side: int, t0: float, state: Array, k: float) -> float:
        """Return the angle to the outer (1) or the inner (−1) edge of the penumbra."""
        assert self._pushes
        position = _KM * self._to_gcrf @ state[:3]
        to_sun = self._pushes.sun(self._lead + t0) - position
        radius, distance = math.hypot(*position), math.hypot(*to_sun)
        apart = math.acos(min(max(-float(position @ to_sun) / radius / distance, -1.0), 1.0))
        earth, sun = math.asin(min(EARTH_RADIUS / radius, 1)), math.asin(SUN_RADIUS / distance)
        return apart - abs(earth + side * sun)

    def _derivative(self, pieces: list[int]) -> Derivative:
        pushes, turn = self._pushes, self._to_gcrf

        def derivative(t0: float, state: Array, k: float) -> Array:
            change = np.array(self._f(t0, state, k), dtype=float)
            if pushes and pieces:
                state_gcrf = _KM * (state.reshape(2, 3) @ turn.T).ravel()
                change[3:] += pushes(self._lead + t0, pieces, state_gcrf) @ turn / _KM
            return change

        return derivative
