"""Cowell's method with a run's forces or a plan's thrust, and orbit and attitude coupled."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from gyrostat.environment.ephemeris import Piecewise, Trajectory
from gyrostat.errors import GyrostatWarning, InputError
from gyrostat.inputs import times
from gyrostat.kernel.types import Array
from gyrostat.planning.reorientation import Plan
from gyrostat.results.run import Run
from gyrostat.simulation.simulate import simulate
from gyrostat.spacecraft import Spacecraft
from gyrostat_adapters.coupling import couple, span_of
from gyrostat_adapters.hosts import is_a
from gyrostat_adapters.poliastro.integration import Leg, solution_of
from gyrostat_adapters.poliastro.orbits import (
    attractor_of,
    epoch_of,
    fork_of,
    module_of,
    state_of,
    to_gcrf,
)
from gyrostat_adapters.poliastro.perturbations import KM, Perturbations, PlanThrust, RunForces

Derivative = Callable[[float, Array, float], Array]


def cowell(
    orbit: Any,
    run: Run | Plan,
    *,
    f: Derivative | None = None,
    rtol: float = 1e-12,
    events: Sequence[Any] | None = None,
) -> Any:
    """Return a method for `orbit.propagate` and `EpochsArray` that adds the run's forces.

    A plan that turns the orbit may take the run's place.

    `f`, `rtol` and `events` are as for CowellPropagator: `f(t0, u, k)` is the whole derivative,
    two-body term included, with `t0` counted from the orbit's epoch. poliastro tells a method
    no date, so this one takes it from `orbit`, and refuses to start from any other state.
    """
    if not isinstance(run, Run | Plan):
        message = "is not a Run. Give what gyrostat.simulate returned, or a reorientation's Plan."
        raise InputError(message, key="run")
    epoch_of(orbit)  # this refuses what is not an Orbit
    flown = run.ephemeris.central_body if isinstance(run, Run) else run.central_body
    if (own := attractor_of(orbit)).name != flown.name:
        message = f"is about {flown.title}, and the orbit is about {own.title}. Give its own."
        raise InputError(message, key="run")
    pushes = RunForces(run, orbit) if isinstance(run, Run) else PlanThrust(run, orbit)
    return _Cowell(orbit, pushes, f, rtol, events)


def perturbation(orbit: Any, plan: Plan) -> Derivative:
    """Return a plan's thrust as `a(t0, u, k)` in km/s², with `t0` from the orbit's epoch.

    poliastro's solver does not know of the switches, so `cowell` is the safer way to fly a plan.
    """
    if not isinstance(plan, Plan):
        raise InputError("is not a Plan. Give what `reorient` returned.", key="plan")
    thrust = PlanThrust(plan, orbit)
    turns = thrust.switches[np.diff(np.sign(thrust.accelerations)) != 0]
    shortest = np.diff(turns[turns > 1e-3]).min(initial=np.inf)
    if shortest < orbit.period.to_value(u.s) / 100:
        warnings.warn(
            f"The plan has a burn or a coast of only {shortest:.3g} s, which poliastro's solver "
            "may step over. Fly it with gyrostat_adapters.poliastro.cowell.",
            GyrostatWarning,
            stacklevel=2,
        )
    return thrust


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
    own = epoch_of(orbit)
    start, seconds = span = span_of(own, epoch, duration)

    def propagate(run: Run | None) -> Trajectory:
        pushes = RunForces(run, orbit) if run else Perturbations()
        return _Cowell(orbit, pushes, f, rtol, None).trajectory(start, seconds)

    def fly(source: Any) -> Run:
        return simulate(source, spacecraft, attitude, duration=seconds, **options)

    return couple("poliastro", propagate, fly, span, tolerance, max_iterations, attractor_of(orbit))


def _checked(events: Any) -> list[Any]:
    """Return the script's events as a list, refusing any that would change its meaning here."""
    listed = [events] if callable(events) else list(events or ())
    for event in listed:
        if not callable(event):
            raise InputError(
                "is not a list of events, each called as event(t, u, k).", key="events"
            )
        if is_a(event, "LosEvent") and len(np.unique(event._pos_coords, axis=0)) > 1:
            raise InputError(
                "A LosEvent moves the other body on at each call, whatever the time, so its answer "
                "depends on the solver's steps. Give an event that finds that body's place from t.",
                key="events",
            )
    return listed


class _Cowell:
    """What poliastro takes as `method`. Inside, times are seconds since the orbit's epoch."""

    def __init__(
        self,
        orbit: Any,
        pushes: Perturbations,
        f: Derivative | None,
        rtol: float,
        events: Sequence[Any] | None,
    ) -> None:
        self._orbit, self._epoch, self._pushes = orbit, epoch_of(orbit), pushes
        if not 1e-14 < rtol < 1:
            raise InputError(f"= {rtol:g} must lie between 1e-14 and 1.", key="rtol")
        fork = fork_of(orbit)
        self.kind = module_of(fork, "twobody.propagation").CowellPropagator.kind
        self._f = f or module_of(fork, "core.propagation").func_twobody
        self._rtol, self._events, self._to_gcrf = rtol, _checked(events), to_gcrf(orbit.plane)
        pushes.check_covers(np.zeros(1))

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
        """Return the orbit on the ICRF's axes and in SI, from `epoch` for `duration`."""
        start = float(times.seconds_since(self._epoch, epoch))
        solution = self._solve(np.array([start, start + duration]))[0]

        def states(t: Array) -> Array:
            return KM * (solution(start + t).reshape(-1, 3) @ self._to_gcrf.T).reshape(-1, 6)

        return Piecewise(states, self._pushes.switches - start)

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
        cut = (t <= first) | (t >= last)
        if cut.any():  # as poliastro does, end with the event's own state
            count = int(cut.argmax())
            stop = last if t[count] >= last else first
            if not cut[count:].all():
                raise InputError(
                    f"An event ends the propagation {stop:.9g} s from the orbit's epoch, and "
                    "poliastro would give the remaining states the wrong dates. Order the dates "
                    "away from the epoch, and ask for those before it and after it separately."
                )
            t = np.append(t[:count], stop)
        return t, solution(t)

    def _solve(self, t: Array) -> tuple[Callable[[Array], Array], tuple[float, float]]:
        """Integrate to both ends of `t`. Return the solution, and where events ended it."""
        self._pushes.check_covers(t)
        state = state_of(self._orbit) / KM
        before, after = (self._leg(state, end) for end in (min(t.min(), 0.0), max(t.max(), 0.0)))
        first = before.reached if before.stopped else -np.inf
        last = after.reached if after.stopped else np.inf
        return solution_of(state, before, after), (first, last)

    def _leg(self, state: Array, end: float) -> Leg:
        """Integrate from the epoch, starting afresh at each switch so that none is stepped over."""
        k = self._orbit.attractor.k.to_value(u.km**3 / u.s**2)
        leg, switches = Leg(state, k, self._rtol, self._events), self._pushes.switches
        inner = switches[(switches > min(end, 0)) & (switches < max(end, 0))]
        for first, last in pairwise([0.0, *inner[:: 1 if end > 0 else -1], end]):
            push = self._pushes.around((first + last) / 2)
            leg.extend(partial(self._derivative, push), last, self._pushes.edges)
        return leg

    def _derivative(self, push: Derivative, t0: float, state: Array, k: float) -> Array:
        change = np.array(self._f(t0, state, k), dtype=float)
        change[3:] += push(t0, state, k)
        return change
