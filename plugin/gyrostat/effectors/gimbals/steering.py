"""The gimbal rates that give a torque, with null motion, inside the gimbals' limits.

The rates are A#ḣ + (1 − A#A) aim, where A# is the singularity-robust inverse. The aim is along
the planned path if there is one, or else to the preferred angles, or else up the gradient of the
singularity measure.
"""

import math

from gyrostat.effectors.gimbals.escape import force_escape, watch_for_lock
from gyrostat.effectors.gimbals.jacobian import (
    DAMPING,
    NEAR,
    adjugate,
    approach,
    correct,
    damped,
    linearise,
    rotor,
    singularity_measure,
    weakest,
)
from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.effectors import along
from gyrostat.kernel.types import ZERO, Array, Command, Demand, Instant, Matrix, Vector
from gyrostat.kernel.vector import add, add_scaled, apply, dot, norm, row, scale, set_row, subtract

LIMITS = ("gimbal_rate", "gimbal_acceleration", "momentum", "singularity")
_RATE, _ACCELERATION, _MOMENTUM, _SINGULARITY = range(4)
LEAST_MEASURE, MOMENTUM_USE, ACCELERATION_USE = range(3)  # in `extremes`

MOST_TURN = 0.25  # rad of a gimbal in one control period; A is no guide further than that
_OFF_PLAN = 0.5  # rotors' momentum, or twice as many rad, past which the plan is no guide
_SHORT = 0.003  # a torque short by this share of one gimbal's most, or a momentum of one rotor's
_FULL = 0.9  # of the envelope, past which a singularity is the envelope's own


@kernel
def held_momentum(instant: Instant, cmgs: Parameters) -> Vector:
    """Return the true cluster's momentum."""
    total = ZERO
    for index in range(len(cmgs.state)):
        total = add(total, rotor(cmgs.true, index, cmgs.state[index]))
    return scale(cmgs.true.size, total)


@kernel
def _aim_along_plan(cmgs: Parameters, t: float, momentum: Vector) -> bool:
    """Aim at where the plan has the gimbals a little later, unless it does not hold."""
    plan, times = cmgs.plan, cmgs.plan.times
    if len(times) == 0:
        return False
    t = min(t + plan.lead, times[-1])
    while t > times[plan.cursor[0] + 1]:
        plan.cursor[0] += 1
    node = plan.cursor[0]
    share = (t - times[node]) / (times[node + 1] - times[node])
    planned = add_scaled(
        scale(1 - share, row(plan.momentum, node)), share, row(plan.momentum, node + 1)
    )
    off = norm(subtract(planned, momentum))
    for index in range(len(cmgs.aim)):
        angle = (1 - share) * plan.angles[node, index] + share * plan.angles[node + 1, index]
        cmgs.aim[index] = (angle - cmgs.state[index]) / plan.lead
        off = max(off, abs(angle - cmgs.state[index]) / 2)
    return off < _OFF_PLAN + plan.lead * cmgs.fastest


@kernel
def _choose_aim(cmgs: Parameters, t: float, momentum: Vector, gram: Matrix) -> None:
    """Write the gimbal rates that null motion is to come as near to as it can."""
    aim, cluster = cmgs.aim, cmgs.nominal
    if _aim_along_plan(cmgs, t, momentum):
        return
    minors, measure = adjugate(gram), singularity_measure(gram) + 1e-3
    for index in range(len(aim)):
        if len(cmgs.preferred):
            error = (cmgs.preferred[index] - cmgs.state[index] + math.pi) % math.tau - math.pi
            aim[index] = error / (2 * cmgs.plan.lead)
        else:
            bend = rotor(cluster, index, cmgs.state[index])
            aim[index] = (
                -cmgs.climb * dot(bend, apply(minors, row(cluster.columns, index))) / measure
            )
    correct(cluster, damped(gram, DAMPING), ZERO, aim)
    excess = 1.0
    for index in range(len(aim)):
        excess = max(excess, abs(aim[index]) / cmgs.null_rate)
    for index in range(len(aim)):
        aim[index] /= excess


@kernel
def _fit(needed: Array, optional: Array, most: Array, share: float) -> bool:
    """Add to `needed` as much of `optional` as keeps within a share of `most`.

    If `needed` does not fit even so, it is scaled down whole, which keeps the torque's direction,
    and True is returned.
    """
    low, high, excess = 0.0, 1.0, 0.0
    for index in range(len(needed)):
        limit = share * most[index]
        excess = max(excess, abs(needed[index]) / limit)
        size = abs(optional[index]) + 1e-300
        ahead = needed[index] * math.copysign(1.0, optional[index])
        low, high = max(low, (-limit - ahead) / size), min(high, (limit - ahead) / size)
    for index in range(len(needed)):
        if low <= high:
            needed[index] += high * optional[index]
        else:
            needed[index] /= excess
    return low > high


@kernel
def _limit_acceleration(cmgs: Parameters, matrix: Matrix, period: float) -> bool:
    """Bring `rates` within reach of the last ones. The torque's part of the change comes first."""
    rates, null, last = cmgs.rates, cmgs.spare, cmgs.derivative
    for index in range(len(rates)):
        null[index] = rates[index] - last[index]
    correct(cmgs.nominal, matrix, ZERO, null)
    for index in range(len(rates)):
        rates[index] -= last[index] + null[index]
    limited = _fit(rates, null, cmgs.max_acceleration, period)
    for index in range(len(rates)):
        most = cmgs.max_rate[index]
        rates[index] = min(max(last[index] + rates[index], -most), most)
    return limited


@kernel
def _note(cmgs: Parameters, momentum: Vector, gram: Matrix, short: bool, period: float) -> None:
    """Keep the extremes, say why the cluster falls `short` if it does, and take up `rates`."""
    extremes, use = cmgs.extremes, 0.0
    extremes[LEAST_MEASURE] = min(extremes[LEAST_MEASURE], singularity_measure(gram))
    if short or norm(momentum) > extremes[MOMENTUM_USE] * cmgs.least_reach:
        for face in range(len(cmgs.faces)):
            use = max(use, abs(dot(row(cmgs.faces, face), momentum)))
        if use > extremes[MOMENTUM_USE]:
            extremes[MOMENTUM_USE] = use
            set_row(cmgs.fullest, 0, momentum)
    cmgs.saturated[_MOMENTUM] = short and use >= _FULL
    cmgs.saturated[_SINGULARITY] = short and use < _FULL
    for index in range(len(cmgs.rates)):
        if period > 0:
            change = abs(cmgs.rates[index] - cmgs.derivative[index]) / period
            use = change / cmgs.max_acceleration[index]
            extremes[ACCELERATION_USE] = max(extremes[ACCELERATION_USE], use)
        cmgs.derivative[index] = cmgs.rates[index]


@inlined
def _turn(cmgs: Parameters, time: float) -> tuple[Vector, Matrix]:
    """Linearise where `rates` take the gimbals in some time."""
    for index in range(len(cmgs.rates)):
        cmgs.spare[index] = cmgs.state[index] + time * cmgs.rates[index]
    return linearise(cmgs.nominal, cmgs.spare)


@kernel
def command(asked: Command, cmgs: Parameters) -> tuple[Vector, Vector]:
    """Set the gimbal rates for a control period, and return the mean torque that they give."""
    cluster, rates, null, period = cmgs.nominal, cmgs.rates, cmgs.spare, asked.period
    wanted = scale(-1 / cluster.size, asked.torque)
    wanted = scale(min(1.0, len(rates) * cmgs.fastest / (norm(wanted) + 1e-300)), wanted)
    momentum, here = linearise(cluster, cmgs.state)
    _choose_aim(cmgs, asked.t, momentum, here)
    # Damping that grows with the step stops the gimbals from chattering across a singularity.
    damping = DAMPING + period * norm(wanted) if cmgs.robust else 0.0
    gram, missed = here, ZERO
    for again in range(2):  # the second time, with A as it is halfway through the period
        if again:
            gram = _turn(cmgs, period / 2)[1]
        for index in range(len(rates)):
            rates[index], null[index] = 0.0, cmgs.aim[index]
        left, rest = force_escape(cmgs, wanted, gram, null)
        matrix = damped(rest, damping)
        correct(cluster, matrix, left, rates)
        correct(cluster, matrix, ZERO, null)
        cmgs.saturated[_RATE] = _fit(rates, null, cmgs.usable_rate, 1.0)
        missed = subtract(left, along(cluster.columns, rates))
        if cmgs.sluggish:
            cmgs.saturated[_ACCELERATION] = _limit_acceleration(cmgs, matrix, period)
    short = norm(missed) > _SHORT * cmgs.fastest and weakest(gram) < NEAR**2
    _note(cmgs, momentum, here, short, period)
    cmgs.saturated[_SINGULARITY] |= watch_for_lock(
        cmgs, cmgs.saturated[_SINGULARITY], missed, period
    )
    return scale(cluster.size / period, subtract(momentum, _turn(cmgs, period)[0])), ZERO


@kernel
def follow(demand: Demand, cmgs: Parameters) -> tuple[Vector, Vector]:
    """Put the gimbals where they hold what a prescribed motion takes, however fast that is."""
    cluster, angles, rates, step = cmgs.true, cmgs.state, cmgs.rates, cmgs.spare
    target = scale(1 / cluster.size, subtract(demand.momentum, cmgs.left_to_wheels))
    time = demand.t - cmgs.followed_at[0]
    for index in range(len(angles)):
        angles[index], step[index] = cmgs.followed[index], time * cmgs.last_rates[index]
    momentum, gram = linearise(cluster, angles)
    for again in range(12):
        if again:
            approach(cluster, gram, subtract(target, momentum), step)
        else:
            error = subtract(target, momentum)
            correct(cluster, damped(gram, DAMPING + norm(error)), error, step)
        for index in range(len(angles)):
            angles[index], step[index] = angles[index] + step[index], 0.0
        momentum, gram = linearise(cluster, angles)
        # Near a singularity, the last trace of the momentum would take a leap of the gimbals.
        if norm(subtract(target, momentum)) < (_SHORT / 2 if weakest(gram) < NEAR**2 else 1e-11):
            break
    missed = norm(subtract(target, momentum))
    seen, seen_gram = linearise(cmgs.nominal, angles)
    _choose_aim(cmgs, demand.t, seen, seen_gram)
    for index in range(len(angles)):
        # Null motion is no part of the programme, so it is kept well inside the limit.
        most = 0.3 * time * cmgs.max_acceleration[index] if cmgs.sluggish else math.inf
        last, cmgs.followed[index] = cmgs.last_rates[index], angles[index]
        rates[index] = last + min(max(cmgs.aim[index] - last, -most), most)
    wanted = scale(1 / cluster.size, demand.momentum_rate)
    correct(cluster, damped(gram, DAMPING + missed), wanted, rates)
    fast = abrupt = False
    for index in range(len(angles)):
        fast |= abs(rates[index]) > cmgs.max_rate[index]
        abrupt |= abs(rates[index] - cmgs.last_rates[index]) > time * cmgs.max_acceleration[index]
        cmgs.derivative[index], cmgs.last_rates[index] = cmgs.last_rates[index], rates[index]
    cmgs.saturated[_RATE], cmgs.saturated[_ACCELERATION] = fast, abrupt and time > 0
    _note(cmgs, add(seen, subtract(target, momentum)), seen_gram, missed > _SHORT, time)
    cmgs.followed_at[0] = demand.t
    held = scale(cluster.size, momentum)
    return held, scale(cluster.size, along(cluster.columns, rates))
