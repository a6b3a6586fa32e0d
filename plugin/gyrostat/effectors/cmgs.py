"""Single-gimbal control moment gyros. Each one's state is its gimbal angle.

A gimbal keeps the rate that it is given for a control period. Its own inertia is left out.
"""

import math

import numpy as np
from typing_extensions import Self

from gyrostat.effectors.arrangement import true_and_nominal
from gyrostat.effectors.gimbals import steering
from gyrostat.effectors.gimbals.jacobian import cluster_of
from gyrostat.effectors.gimbals.planning import GimbalPlanner, no_plan
from gyrostat.effectors.gimbals.review import review_cluster
from gyrostat.hookspecs import Capacity, Context, Device, Effector, Guidance, Measured, Review
from gyrostat.kernel.types import ZERO, Array, as_tuple
from gyrostat.results.run import Run
from gyrostat.spacecraft import Cmgs, Spacecraft

_TO_PREFERRED = 0.1  # rad/s of null motion, at most


class ControlMomentGyros(Effector):
    """The control moment gyros of `spacecraft.cmgs`. They act without being named."""

    name = "cmgs"

    @classmethod
    def fitted_to(cls, spacecraft: Spacecraft) -> Self | None:
        return cls() if spacecraft.cmgs else None

    def capacity(self, spacecraft: Spacecraft) -> Capacity | None:
        if spacecraft.cmgs is None:
            return None
        _, torque, momentum = spacecraft.cmgs.envelope
        if spacecraft.cmgs.steers_alone or spacecraft.wheels:
            return Capacity(float(torque.min()), float(momentum.min()))
        return Capacity(float(torque.max()), float(momentum.max()))  # about the axes that it has

    def prepare(self, context: Context) -> Device:
        return _Cluster(*true_and_nominal(context, "cmgs"), context)


class _Cluster(Device):
    def __init__(self, true: Cmgs, nominal: Cmgs, context: Context) -> None:
        count, period = true.count, context.need_step()
        self._start = true.starting_angles(
            context.initial.gimbal_angles if context.initial else None
        )
        self._backed = context.need_spacecraft().wheels is not None
        max_rate, max_acceleration = map(true.each, ("max_gimbal_rate", "max_gimbal_acceleration"))
        usable_rate = np.minimum(max_rate, steering.MOST_TURN / period)
        # Null motion curves, and has to be stopped, so it takes acceleration too.
        agility = float(min(usable_rate.min(), math.sqrt(max_acceleration.min())))
        preferred, robust = nominal.preferred_angles, nominal.steering != "pseudo-inverse"
        cluster, (normals, _, reach) = cluster_of(nominal), nominal.envelope
        wheels = context.wheel_momentum
        super().__init__(
            {f"gimbal_{number}_angle": "rad" for number in range(1, count + 1)},
            momentum=steering.held_momentum,
            command=steering.command,
            follow=steering.follow,
            limits=steering.LIMITS,
            parameters={
                "true": cluster_of(true),
                "nominal": cluster,
                "faces": normals * (cluster.size / reach)[:, None],
                "least_reach": reach.min() / cluster.size,
                "max_rate": max_rate,
                "usable_rate": usable_rate,
                "fastest": usable_rate.max(),
                "max_acceleration": max_acceleration,
                "sluggish": true.max_gimbal_acceleration is not None,
                "robust": robust,
                "plan": no_plan(count, max(0.5 / agility, 2 * period)),
                "preferred": np.empty(0) if preferred is None else preferred,
                "climb": 0.3 * agility * (4 / count) ** 1.5 * robust,
                "null_rate": min(0.5 * agility, math.inf if preferred is None else _TO_PREFERRED),
                "extremes": np.array([np.inf, 0.0, 0.0]),
                # For a prescribed motion
                "left_to_wheels": ZERO if wheels is None else as_tuple(wheels),
                "followed": self._start.copy(),
                "followed_at": np.zeros(1),
                **{name: np.zeros(count) for name in ("last_rates", "aim", "rates", "spare")},
            },
        )
        self._planner = None
        if (
            nominal.steering == "planned"
            and preferred is None
            and count > 3
            and nominal.steers_alone
        ):
            inertia = (context.nominal or context).need_spacecraft().inertia
            self._planner = GimbalPlanner(self.parameters, inertia, context.duration or math.inf)

    def initial_state(self, rate: Array) -> Array:
        return self._start

    def expect(self, guidance: Guidance | None) -> None:
        if self._planner:
            self._planner.expect(guidance)

    def update(self, t: float, measured: Measured) -> float:
        return self._planner.update(t, measured) if self._planner else math.inf

    def review(self, run: Run) -> Review:
        review = review_cluster(run, run.effectors[self.name], self.parameters, self._backed)
        review.figures["cmgs"]["plans"] = self._planner.plans if self._planner else 0
        return review
