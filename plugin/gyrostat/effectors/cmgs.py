"""Single-gimbal control moment gyros. Each one's state is its gimbal angle.

A gimbal keeps the rate that it is given for a control period. Its own inertia is left out.
"""

import math

import numpy as np
from typing_extensions import Self

from gyrostat.effectors.arrangement import true_and_nominal
from gyrostat.effectors.gimbals import steering
from gyrostat.effectors.gimbals.escape import no_escape
from gyrostat.effectors.gimbals.jacobian import cluster_of
from gyrostat.effectors.gimbals.planning import GimbalPlanner, agility_of, no_plan
from gyrostat.effectors.gimbals.review import review_cluster
from gyrostat.hookspecs import Capacity, Context, Device, Effector, Guidance, Measured, Review
from gyrostat.kernel.types import ZERO, Array, as_tuple
from gyrostat.results.run import Run
from gyrostat.spacecraft import Cmgs, Spacecraft

_TO_PREFERRED = 0.1  # rad/s of null motion, at most
# Under a limit on the torque's rate: the share of √(rate × momentum) that is a useful torque, and
# the loop's frequency as a share of rate / torque
_IN_TIME, _REVERSAL = 0.3, 1.0


class ControlMomentGyros(Effector):
    """The control moment gyros of `spacecraft.cmgs`. They act without being named."""

    name = "cmgs"

    @classmethod
    def fitted_to(cls, spacecraft: Spacecraft) -> Self | None:
        return cls() if spacecraft.cmgs else None

    def capacity(self, spacecraft: Spacecraft) -> Capacity | None:
        if (cmgs := spacecraft.cmgs) is None:
            return None
        # With no wheels to help it, a flat cluster is taken for the axes that it has.
        pick = np.min if cmgs.steers_alone or spacecraft.wheels else np.max
        torque, momentum = (float(pick(each)) for each in cmgs.envelope[1:])
        return Capacity(min(torque, _IN_TIME * math.sqrt(cmgs.torque_rate * momentum)), momentum)

    def max_bandwidth(self, context: Context) -> float:
        """Leave the gimbals time to reverse the torque, or the loop would cycle without end."""
        craft = context.need_spacecraft()
        capacity = self.capacity(craft)
        if craft.cmgs and capacity and craft.cmgs.steers_alone:
            return _REVERSAL * craft.cmgs.torque_rate / capacity.torque
        return math.inf

    def prepare(self, context: Context) -> Device:
        return _Cluster(*true_and_nominal(context, "cmgs"), context)


class _Cluster(Device):
    def __init__(self, true: Cmgs, nominal: Cmgs, context: Context) -> None:
        count, period = true.count, context.need_step()
        self._start = true.starting_angles(
            context.initial.gimbal_angles if context.initial else None
        )
        self._nominal = nominal
        max_rate, max_acceleration = map(true.each, ("max_gimbal_rate", "max_gimbal_acceleration"))
        usable_rate = np.minimum(max_rate, steering.MOST_TURN / period)
        nominal_rate = np.minimum(nominal.each("max_gimbal_rate"), steering.MOST_TURN / period)
        agility = agility_of(nominal_rate, nominal.each("max_gimbal_acceleration"))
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
                "nominal_rate": nominal_rate,
                "fastest": nominal_rate.max(),
                "max_acceleration": max_acceleration,
                "sluggish": true.max_gimbal_acceleration is not None,
                "robust": robust,
                "plan": no_plan(count, max(0.5 / agility, 2 * period)),
                "preferred": np.empty(0) if preferred is None else preferred,
                "climb": 0.3 * agility * (4 / count) ** 1.5 * robust,
                "null_rate": min(0.5 * agility, math.inf if preferred is None else _TO_PREFERRED),
                "escape": no_escape(agility, robust and nominal.steers_alone),
                "extremes": np.array([np.inf, 0.0, 0.0]),
                "fullest": np.zeros((1, 3)),  # the momentum that came nearest to the faces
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
        review = review_cluster(run, run.effectors[self.name], self.parameters, self._nominal)
        review.figures["cmgs"]["plans"] = self._planner.plans if self._planner else 0
        return review
