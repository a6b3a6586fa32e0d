"""How a window ends, and whether the motion allows the next step."""

from gyrostat.kernel.backend import Parameters, inlined, kernel
from gyrostat.kernel.types import Vector
from gyrostat.kernel.vector import dot, norm, row, subtract

FINISHED, TRIGGERED, NEEDS_FINER_STEP, NOT_FINITE, TURNS_TOO_FAST, NUTATES_TOO_FAST = range(6)

MAX_TURN = 0.25  # radians in one step
MAX_NUTATION = 0.5

# In one default step of a prescribed motion, the turn, and the turn that its acceleration adds
_FOLLOWED_TURN, _FOLLOWED_BEND = 0.05, 1e-3


@kernel
def _urgency(simulation: Parameters, rate: Vector, acceleration: float, held: Vector) -> float:
    """Return the longest step that keeps the attitude's drift within bounds, to the power −4.

    The classical rule errs by (λ step)⁴ / 120 for each radian of an oscillation of frequency λ.
    """
    body, speed = simulation.body, norm(rate)
    frequency = speed + norm(held) / body.nutation_inertia + body.effector_frequency
    drift = (acceleration * frequency**3 + speed**5 / 16) / 120
    return max(drift / simulation.phase.allowed_drift, (frequency / MAX_TURN) ** 4)


@inlined
def _too_coarse(window: Parameters, urgency: float) -> bool:
    window.urgency[0] = max(window.urgency[0], urgency)
    return urgency * window.step**4 > 1


@inlined
def judge_step(simulation: Parameters, node: int, rate: Vector, held: Vector) -> int:
    """Return the ending that the motion forces on the step from a node, if any."""
    window, times = simulation.window, simulation.window.times
    if simulation.adaptive:
        acceleration = 0.0
        if node > 0:
            change = norm(subtract(rate, row(window.flown_rate, node - 1)))
            acceleration = change / (times[node] - times[node - 1])
        if _too_coarse(window, _urgency(simulation, rate, acceleration, held)):
            return NEEDS_FINER_STEP
    held_for = max(times[node + 1] - times[node], simulation.default_period)
    if dot(rate, rate) * held_for**2 > MAX_TURN**2:
        return TURNS_TOO_FAST
    if dot(held, held) * held_for**2 > (MAX_NUTATION * simulation.body.nutation_inertia) ** 2:
        return NUTATES_TOO_FAST
    return FINISHED


@inlined
def judge_command(simulation: Parameters, node: int, step: float) -> int:
    """Like `judge_step`, for a prescribed motion, which needs only its torque summed."""
    window, urgency = simulation.window, 0.0
    if not simulation.adaptive:
        return TURNS_TOO_FAST if norm(row(window.rate, 2 * node)) * step > MAX_TURN else FINISHED
    for sample in (2 * node, 2 * node + 1):  # a slew may begin at the node
        rate, acceleration = row(window.rate, sample), row(window.acceleration, sample)
        bending = dot(acceleration, acceleration) / (2 * _FOLLOWED_BEND) ** 2
        urgency = max(urgency, dot(rate, rate) ** 2 / _FOLLOWED_TURN**4, bending)
    return NEEDS_FINER_STEP if _too_coarse(window, urgency) else FINISHED
