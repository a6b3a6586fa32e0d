"""The share of the Sun's disc that other discs leave in view. Radii and distances are angles."""

import math

from gyrostat.kernel.backend import kernel

_STRIPS = 64  # across the Sun, where two bodies cover the same part of it


@kernel
def disc_in_view(a: float, b: float, apart: float) -> float:
    """Return the share of a disc of radius `a` that one of radius `b` leaves uncovered."""
    if apart >= a + b:
        return 1.0
    if apart <= abs(a - b):
        return max(0.0, 1 - (b / a) ** 2)
    # The lens that two discs share is two circular segments on one chord.
    to_chord = (apart**2 + a**2 - b**2) / (2 * apart)
    half_chord = math.sqrt(max(a**2 - to_chord**2, 0.0))
    lens = (
        a**2 * math.atan2(half_chord, to_chord)
        + b**2 * math.atan2(half_chord, apart - to_chord)
        - apart * half_chord
    )
    return min(max(1 - lens / (math.pi * a**2), 0.0), 1.0)


@kernel
def covered_twice(a: float, b: float, b_apart: float, c: float, c_x: float, c_y: float) -> float:
    """Return the share of a disc of radius `a` that lies under both of two others.

    One has the radius `b` and its centre at (`b_apart`, 0), and the other `c` at (`c_x`, `c_y`).
    """
    low, high, area = max(-a, c_y - c, -b), min(a, c_y + c, b), 0.0
    for strip in range(_STRIPS if low < high else 0):
        # The strips run along x, and are narrow at both ends, where a rim is parallel to them.
        angle = math.pi * (strip + 0.5) / _STRIPS
        y = (low + high - (high - low) * math.cos(angle)) / 2
        in_a, in_b = math.sqrt(max(a**2 - y**2, 0.0)), math.sqrt(max(b**2 - y**2, 0.0))
        in_c = math.sqrt(max(c**2 - (y - c_y) ** 2, 0.0))
        length = min(in_a, b_apart + in_b, c_x + in_c) - max(-in_a, b_apart - in_b, c_x - in_c)
        area += max(length, 0.0) * math.sin(angle)
    return area * (high - low) / (2 * _STRIPS * a**2)
