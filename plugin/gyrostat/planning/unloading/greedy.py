"""The paper's law: unload by sunlight, or by gravity where that does more, and hold when done."""

import math

import numpy as np

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.surroundings import EnvironmentSample, environment_at
from gyrostat.kernel.types import Array, Vector, as_tuple
from gyrostat.kernel.vector import add_scaled, apply, apply_transposed, dot, norm, row, set_row
from gyrostat.planning.unloading.closed_form import (
    best_for_gravity,
    best_for_sunlight,
    simplified_torque,
)
from gyrostat.planning.unloading.planner import Planner, Task
from gyrostat.planning.unloading.poses import (
    Pose,
    gravity_gradient_tensor,
    pressure_at,
    response,
    sun_frame,
    torque_at,
)
from gyrostat.planning.unloading.steering import stride_towards

_LOOK_AHEAD = 4 * 3600.0  # s; the momentum is predicted for this long between measurements
_HYSTERESIS = 1.5


class Greedy(Planner):
    """Makes M·(K − K0) as negative as it can at each instant."""

    def __init__(
        self, task: Task, *, exact: bool, replan_interval: float, switch_radius: float | None
    ) -> None:
        p, q = simplified_torque(task.model.facets)
        self._count = max(math.ceil(min(_LOOK_AHEAD, replan_interval) / task.tick), 8)
        self._law = Parameters(
            model=task.model,
            environment=task.ephemeris.parameters,
            duration=task.ephemeris.duration,
            origin=task.origin,
            tick=task.tick,
            p=p,
            q=q,
            exact=exact,
            replan_interval=replan_interval,
            switch_radius=switch_radius or 0.0,
            band=task.dead_band / math.sqrt(2),  # for each of the parts along and across
            # What is remembered from tick to tick:
            wanted=np.full((1, 3), np.nan),
            chosen_at=np.full(1, -np.inf),
            shedding=np.zeros(1),  # the sign of what gravity is shedding; 0 while sunlight works
        )

    def extend(self, points: Array, index: int, excess: Array, stride: float) -> Array:
        extended = np.vstack([points, np.empty((self._count, 3))])
        _plan(self._law, extended, len(points), index, as_tuple(excess), stride)
        return extended


@kernel
def _plan(
    law: Parameters, points: Array, promised: int, first: int, excess: Vector, stride: float
) -> None:
    pieces = (0, 0)
    for index in range(len(points)):
        t = min(max(law.origin + (first + index) * law.tick, 0.0), law.duration)
        local = environment_at(law.environment, t, pieces)
        frame, pieces = sun_frame(local.sun), local.pieces
        position = apply(frame, local.position)
        if index >= promised:
            pose = row(points, index - 1)
            slew_time = math.pi / stride * law.tick
            wanted = _choose(law, local, position, apply(frame, excess), pose, slew_time)
            set_row(law.wanted, 0, wanted)
            set_row(points, index, stride_towards(pose, wanted, stride, law.model.max_tilt))
        pressure = pressure_at(law.model, local)
        torque = torque_at(
            law.model, row(points, index), pressure, gravity_gradient_tensor(law.model, position)
        )
        excess = add_scaled(excess, law.tick, apply_transposed(frame, torque))


@inlined
def _choose(
    law: Parameters,
    local: EnvironmentSample,
    position: Vector,
    excess: Vector,
    pose: Pose,
    slew_time: float,
) -> Pose:
    """Return the pose to make for. Vectors are in the Sun frame."""
    model, starting = law.model, math.isnan(law.wanted[0, 0])
    held = _into_cone(model, pose) if starting else row(law.wanted, 0)
    across, along = math.hypot(excess[0], excess[1]), excess[2]
    since, was_gravity = local.t - law.chosen_at[0], law.shedding[0] != 0
    pressure, gradient = pressure_at(model, local), gravity_gradient_tensor(model, position)

    by_light, light = best_for_sunlight(model, law.p, law.q, excess, law.exact, held[2])
    # Once begun, gravity goes on to zero; it begins again only outside the dead band.
    gravity_wanted = along * law.shedding[0] > 0 or abs(along) > law.band
    by_gravity, gravity = held, 0.0
    if gravity_wanted:
        by_gravity, gravity = best_for_gravity(model, position, along, law.exact, held[2])
        if law.switch_radius > 0:
            gravity_wanted = norm(position) < law.switch_radius
        elif since < slew_time:
            gravity_wanted = was_gravity
        else:
            bias = _HYSTERESIS if was_gravity else 1 / _HYSTERESIS
            gravity_wanted = bias * gravity < pressure * light and gravity < 0

    if gravity_wanted:
        law.shedding[0] = math.copysign(1.0, along)
        if not was_gravity:
            law.chosen_at[0] = local.t
        if across > law.band and (since > slew_time or not was_gravity):
            # Half a turn away gravity does the same, and sunlight the opposite.
            other = (by_gravity[0], by_gravity[1], by_gravity[2] + math.pi)
            here = dot(excess, torque_at(model, by_gravity, pressure, gradient))
            there = dot(excess, torque_at(model, other, pressure, gradient))
            own = along * torque_at(model, other, 0.0, gradient)[2]
            if there - here < 0.5 * min(own, 0.0) and own < 0.9 * gravity:
                law.chosen_at[0] = local.t
                return other
        return by_gravity

    law.shedding[0] = 0.0
    if was_gravity:
        law.chosen_at[0] = local.t - (0.0 if across > law.band else law.replan_interval)
    if across > law.band:
        loading = dot(excess, response(model, held)[0]) > 0
        due = since >= law.replan_interval or (loading and since > slew_time) or was_gravity
    else:
        due = starting and abs(along) > law.band
    if due and light < 0 and model.pressure > 0:
        law.chosen_at[0] = local.t
        return by_light
    return held


@inlined
def _into_cone(model: Parameters, pose: Pose) -> Pose:
    shrink = model.max_tilt / max(math.hypot(pose[0], pose[1]), model.max_tilt)
    return shrink * pose[0], shrink * pose[1], pose[2]
