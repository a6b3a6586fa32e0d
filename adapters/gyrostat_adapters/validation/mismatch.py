"""Why a recorded attitude may be far from a scenario's: the usual slips, tried one by one."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.kernel.types import Array
from gyrostat.motion import Motion, as_rotation
from gyrostat_adapters.formats.quaternions import conjugate

_NOTABLE, _FAR = math.radians(0.05), math.radians(1)  # RMS
_FITS = 0.1  # of the RMS: what a slip may leave, to be named
_MOST_SAMPLES = 5000


class Reading(NamedTuple):
    """Another way to read a file's quaternions."""

    inverse: bool
    other_order: bool

    @property
    def words(self) -> str:
        parts = ["the inverse of each quaternion"] * self.inverse
        parts += ["the other order (the scalar at the other end)"] * self.other_order
        return " in ".join(parts)


def explain(
    flown: Motion, frame: Array, relative: Array, fix: Callable[[Reading], str]
) -> list[str]:
    """Return notes on what would bring a file's attitude near the one flown, if it is far off.

    The file's attitude is `relative` to a `frame` that has these quaternions in GCRF. `fix` gives
    the sentence that says how to read the file another way.
    """
    rows = slice(None, None, len(relative) // _MOST_SAMPLES + 1)
    ours, outer = flown[rows].attitude, as_rotation(frame[rows])
    theirs = outer * as_rotation(relative[rows])
    error = _rms(ours.inv() * theirs)
    if error < _NOTABLE:
        return []
    others = [(how, outer * as_rotation(q)) for how, q in _readings(relative[rows])]
    left, how = min((_rms(ours.inv() * other), how) for how, other in others)
    if left < _FITS * error:
        return [f"{how.words.capitalize()} would fit, to {_degrees(left)} RMS. {fix(how)}"]
    turn, turned = _fixed(ours.inv() * theirs)
    left, how, index = min(
        (_fixed(ours.inv() * other)[1], how, index) for index, (how, other) in enumerate(others)
    )
    if left < _FITS * min(error, turned):
        turn = _fixed(ours.inv() * others[index][1])[0]
        return [
            f"{how.words.capitalize()}, and then a fixed rotation of {_degrees(turn.magnitude())}, "
            f"would fit, to {_degrees(left)} RMS. {fix(how)} {_offset(turn)}"
        ]
    notes = []
    if turned < _FITS * error:
        notes.append(
            f"A fixed rotation of the body by {_degrees(turn.magnitude())} would fit, to "
            f"{_degrees(turned)} RMS. {_offset(turn)}"
        )
    turn, left = _fixed(outer.inv() * theirs * ours.inv() * outer)
    if left < _FITS * min(error, turned):
        notes.append(
            f"A fixed rotation of the file's frame by {_degrees(turn.magnitude())} would fit, to "
            f"{_degrees(left)} RMS. Check which frame the file is in."
        )
    notes += _delay((ours.inv() * theirs).as_rotvec(), flown.rate[rows], error)
    if not notes and error > _FAR:
        notes.append("Neither the inverse, the other order nor a fixed rotation would fit.")
    return notes


def _readings(quaternion: Array) -> Iterator[tuple[Reading, Array]]:
    yield Reading(True, False), conjugate(quaternion)
    # The file may hold these quaternions or their inverses, with the scalar at either end.
    for held_inverse in (False, True):
        for shift in (1, -1):
            moved = np.roll(conjugate(quaternion) if held_inverse else quaternion, shift, axis=1)
            yield Reading(held_inverse, True), moved
            yield Reading(not held_inverse, True), conjugate(moved)


def _rms(rotations: Rotation) -> float:
    return math.sqrt((rotations.magnitude() ** 2).mean())


def _fixed(rotations: Rotation) -> tuple[Rotation, float]:
    """Return the mean of some rotations, and their RMS angle from it."""
    mean = rotations.mean()
    return mean, _rms(mean.inv() * rotations)


def _delay(residuals: Array, rate: Array, error: float) -> list[str]:
    seconds = (residuals * rate).sum() / max((rate**2).sum(), 1e-300)
    left = math.sqrt(((residuals - seconds * rate) ** 2).sum(axis=1).mean())
    if left > _FITS * error or abs(seconds) > 100:  # no two time systems are further apart
        return []
    return [
        f"Dates {abs(seconds):.3g} s {'later' if seconds > 0 else 'earlier'} in the file would "
        f"fit, to {_degrees(left)} RMS. Check its time system."
    ]


def _offset(turn: Rotation) -> str:
    angles = ", ".join(f'"{round(x, 3) + 0:g} deg"' for x in np.degrees(turn.as_rotvec()))
    return f'Put the scenario\'s law inside the law "offset", with rotation = [{angles}].'


def _degrees(angle: float) -> str:
    return f"{math.degrees(angle):.3g}°"
