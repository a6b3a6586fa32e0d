"""Numbers for messages. Advice is rounded to its safe side, so that it works as printed."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def at_least(value: float) -> str:
    """Return a lower limit, rounded up to four figures."""
    return f"{float(Context(4, ROUND_CEILING).create_decimal(float(value))):g}"


def at_most(value: float) -> str:
    """Return an upper limit, rounded down to four figures."""
    return f"{float(Context(4, ROUND_FLOOR).create_decimal(float(value))):g}"


def listed(values: Iterable[float], figures: int = 4) -> str:
    """Return numbers in brackets, with rounding error beside the largest shown as zero."""
    numbers = list(values)
    noise = 1e-9 * max(map(abs, numbers))
    return "[" + ", ".join(f"{v if abs(v) > noise else 0:.{figures}g}" for v in numbers) + "]"
