"""The jerk of any law."""

import numpy as np

from gyrostat.hookspecs import Guidance
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion

_DIFFERENCE = 1e-3  # s


def with_jerk(guidance: Guidance, t: Array) -> Motion:
    """Return a law's motion. If it gives no jerk, that is differenced from its acceleration."""
    motion = guidance.evaluate(t)
    if motion.jerk is not None or guidance.feedback:
        return motion
    before, after = (np.clip(t + shift, *guidance.span) for shift in (-_DIFFERENCE, _DIFFERENCE))
    change = guidance.evaluate(after).acceleration - guidance.evaluate(before).acceleration
    jerk = change / (after - before)[:, None]
    return Motion(motion.quaternion, motion.rate, motion.acceleration, jerk)
