"""What gyrostat adds to poliastro's derivative: a run's forces, or a plan's thrust.

Times are seconds since the orbit's epoch, and states are poliastro's: km, in the orbit's plane.
"""

from bisect import bisect_right
from functools import partial
from typing import Any

import numpy as np

from gyrostat.environment.central_body import CentralBody
from gyrostat.environment.shadow import Shadow
from gyrostat.inputs import times
from gyrostat.kernel.types import Array, as_tuple
from gyrostat.kernel.vector import cross, unit
from gyrostat.planning.reorientation import Plan
from gyrostat.results.run import Run
from gyrostat_adapters.forces import Force, forces_of_run
from gyrostat_adapters.poliastro.integration import Function
from gyrostat_adapters.poliastro.orbits import epoch_of, to_gcrf

KM = 1e3


class Perturbations:
    """No push at all. A push is smooth but at its `switches`, and where an edge changes sign."""

    def __init__(self) -> None:
        self.switches: Array = np.empty(0)
        self.edges: list[Function] = []

    def check_covers(self, t: Array) -> None:
        """Refuse times at which the push is not known."""

    def around(self, inside: float) -> Function:
        """Return the acceleration in km/s², as it is between the switches on either side."""
        return lambda t0, state, k: np.zeros(3)


class RunForces(Perturbations):
    """The forces of a run's models and effectors, under its attitude."""

    def __init__(self, run: Run, orbit: Any) -> None:
        self._run, craft = run, run.scenario.spacecraft
        self._lead = float(times.seconds_since(run.epoch, epoch_of(orbit)))
        self._to_gcrf = to_gcrf(orbit.plane)
        models = forces_of_run(run)
        self._forces = [Force(model, craft, run.epoch, run.ephemeris) for model in models]
        ephemeris, body = run.ephemeris, run.ephemeris.central_body
        self._sun = partial(ephemeris.position_of, "sun")
        jumps = run.knots.breaks if models else np.empty(0)  # of the attitude, and so the force
        breaks = np.concatenate([jumps, *(force.breaks for force in self._forces)])
        self.switches = np.unique(breaks) - self._lead
        # A model that declares no shadow may still read the sphere's `sunlight`.
        own = dict.fromkeys(force.shadow or Shadow(body.radius) for force in self._forces)
        shadows = [] if body.is_sun else [(body, shadow) for shadow in own]
        if shadows and (other := ephemeris.occulter):
            shadows.append((other, Shadow(other.radius)))
        self.edges = [partial(self._edge, *each, side) for each in shadows for side in (1, -1)]

    def check_covers(self, t: Array) -> None:
        # poliastro adds a time of flight in the epoch's scale, and TDB is up to 2 ms off TT.
        inner = np.clip(self._lead + t, 0, self._run.duration)
        asked = np.where(np.abs(inner - self._lead - t) < 4e-3, inner, self._lead + t)
        times.within(asked, 0.0, self._run.duration, f"the run from {self._run.epoch.isot} UTC")

    def around(self, inside: float) -> Function:
        pieces = [force.piece_after(self._lead + inside, True) for force in self._forces]
        return partial(self._acceleration, pieces) if pieces else super().around(inside)

    def _acceleration(self, pieces: list[int], t0: float, state: Array, k: float) -> Array:
        t = min(max(self._lead + t0, 0.0), self._run.duration)  # a trial step may overshoot
        state_gcrf = KM * (state.reshape(2, 3) @ self._to_gcrf.T).ravel()
        motion, sun = self._run.knots.evaluate(np.array([t])), self._sun(t)
        total = np.zeros(3)
        for force, piece in zip(self._forces, pieces, strict=True):
            total += force(t, piece, state_gcrf, sun, motion.quaternion[0], motion.rate[0])
        return total / self._run.scenario.spacecraft.mass @ self._to_gcrf / KM

    def _edge(
        self, body: CentralBody, shadow: Shadow, side: int, t0: float, state: Array, k: float
    ) -> float:
        t, ephemeris = self._lead + t0, self._run.ephemeris
        centre = 0.0 if body == ephemeris.central_body else ephemeris.position_of(body, t)
        return shadow.past_edge(
            side, KM * self._to_gcrf @ state[:3] - centre, self._sun(t) - centre
        )


class PlanThrust(Perturbations):
    """The thrust along the normal of a plan that turns an orbit."""

    def __init__(self, plan: Plan, orbit: Any) -> None:
        super().__init__()
        switches = np.unique([t for arc in plan.arcs for t in arc[:2]])
        self.switches = switches - float(times.seconds_since(plan.epoch, epoch_of(orbit)))
        self.accelerations = np.append(0.0, plan.acceleration(switches)) / KM

    def around(self, inside: float) -> Function:
        return lambda t0, state, k: self(inside, state, k)

    def __call__(self, t0: float, state: Array, k: float) -> Array:
        normal = np.array(unit(cross(*as_tuple(np.reshape(state, (2, 3))))), dtype=float)
        return self.accelerations[bisect_right(self.switches, t0)] * normal
