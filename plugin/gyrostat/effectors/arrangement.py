"""Actuators that the spacecraft's own description arranges on axes."""

from typing import Any

from gyrostat.errors import InputError
from gyrostat.hookspecs import Context


def true_and_nominal(context: Context, key: str, counted_by: str = "axes") -> tuple[Any, Any]:
    """Return the actuators under a key of the spacecraft, as they are and as they are thought."""
    true, nominal = (
        getattr(each.need_spacecraft(), key) for each in (context, context.nominal or context)
    )
    if true is None:
        raise InputError(f"The spacecraft has no {key}. Describe them in [spacecraft.{key}].")
    if nominal is None or len(getattr(true, counted_by)) != len(getattr(nominal, counted_by)):
        raise InputError(f"The nominal spacecraft must have as many {key} as the true one.")
    return true, nominal
