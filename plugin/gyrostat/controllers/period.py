"""Refusing gains that the control period is too long for."""

from gyrostat.errors import InputError
from gyrostat.inputs.times import round_down


def period_too_long(period: float, enough: float) -> InputError:
    """Return the error for a control period with which a loop would not be stable."""
    return InputError(
        f"The step of {period:g} s between commands is too long for these gains: the loop would "
        f'ring or diverge. Give step = "{round_down(enough):g} s" or less (or control_period, if '
        "you gave one), or gentler gains."
    )
