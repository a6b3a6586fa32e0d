"""Slews that ask more torque of CMGs than is counted on, but that their gimbals can fly."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from gyrostat.effectors.gimbals.planning import can_fly
from gyrostat.errors import InfeasibleError
from gyrostat.hookspecs import Context
from gyrostat.planning.slews.programme import Programme

_AT_BEST = 4.0  # how many times the usual torque a well-placed cluster gives


def within_gimbal_rates(
    plan: Callable[[Context], Programme], context: Context, share: float
) -> Programme:
    """Return what `plan` makes. If it refuses, try whether the CMGs' torque is really in the way.

    That torque depends on where the gimbals are, so planners assume little. A programme that needs
    more is taken if the gimbals have a path through it, at a `share` of their rate limit.
    """
    try:
        return plan(context)
    except InfeasibleError:
        craft = context.spacecraft
        if craft and craft.cmgs and craft.cmgs.steers_alone:
            swift = craft.cmgs.replace(max_gimbal_rate=_AT_BEST * craft.cmgs.max_gimbal_rate)
            with suppress(InfeasibleError):
                programme = plan(replace(context, spacecraft=craft.replace(cmgs=swift)))
                end = max((slew.span[1] for slew in programme.slews), default=0.0)
                if can_fly(programme, end, context, min(share, 1.0)):
                    return programme
        raise
