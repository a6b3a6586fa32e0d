"""Cutting a burn into pulses, so that the wheels stay in bounds while it lasts.

The thrusters fire one at a time, in rounds. A burn is a few free rounds that lead in from the
starting momentum, one round repeated, and a few free rounds that lead out to the final momentum.
The momentum is linear in the pulses' lengths, so a linear programme of fixed size finds them.
"""

from typing import NamedTuple

import numpy as np

from gyrostat.kernel.types import Array

MAX_ROUNDS = 8192

_LEADS = (0, 1, 2, 4, 8)


class Train(NamedTuple):
    """Pulses that follow each other with no gap."""

    thrusters: Array  # integers: rows of the torques
    durations: Array

    def momentum(self, torques: Array, start: Array) -> Array:
        """Return the momentum at the start and after each pulse. It is linear in between."""
        steps = torques[self.thrusters] * self.durations[:, None]
        return np.vstack([start, start + steps.cumsum(axis=0)])


def pulse_train(torques: Array, times: Array, start: Array, limit: Array) -> Train | None:
    """Return few pulses that add up to `times` within `limit`, or None if none were found."""
    ends = np.maximum(np.abs(start), np.abs(start + times @ torques))
    # Half of the room is left for what a plan does not know: other torques, and the body's turning.
    allowed = (limit + np.minimum(ends, limit)) / 2
    best, fewest = None, MAX_ROUNDS + 2 * _LEADS[-1] + 1
    for lead in _LEADS:
        too_few, enough = 0, min(fewest - 2 * lead - 1, MAX_ROUNDS)
        train = _fit(torques, times, start, allowed, lead, enough) if enough > 0 else None
        if train is None:
            continue
        while enough - too_few > 1:
            repeats = min(2 * too_few + 1, (too_few + enough) // 2)
            if shorter := _fit(torques, times, start, allowed, lead, repeats):
                train, enough = shorter, repeats
            else:
                too_few = repeats
        best, fewest = train, enough + 2 * lead
    return best


def _fit(
    torques: Array, times: Array, start: Array, allowed: Array, lead: int, repeats: int
) -> Train | None:
    """Return the pulses of one pattern with the least peaks within `allowed`, if there are any."""
    from scipy.optimize import linprog

    firing = np.flatnonzero(times)
    width = len(firing)
    count, steady = width * (2 * lead + 1), slice(width * lead, width * (lead + 1))
    which = np.tile(firing, 2 * lead + 1)
    # The unknowns are each pulse's share of its thruster's time, summed over its repeats.
    # Row k of `done` is how much of each is over after pulse k; the steady round drifts
    # evenly, so only its first and last repeats can hold the peak.
    done = np.tril(np.ones((count, count)))
    first, last = done[steady].copy(), done[steady].copy()
    first[:, steady] /= repeats
    last[:, steady] = (repeats - 1 + last[:, steady]) / repeats
    done = np.vstack([done[: steady.start], first, last, done[steady.stop :]])
    done = done[:-1] if len(done) > 1 else done  # the end is fixed, and would hide the peak
    kicks = torques[which] * times[which, None] / allowed
    swing = (done[:, None, :] * kicks.T).reshape(-1, count)
    offset = np.tile(start / allowed, len(done))
    peaks = np.tile(np.eye(3), (2 * len(done), 1))  # three more unknowns, one for each axis
    result = linprog(
        np.append(np.zeros(count), np.ones(3)),
        A_ub=np.column_stack([np.vstack([swing, -swing]), -peaks]),
        b_ub=np.concatenate([-offset, offset]),
        A_eq=np.column_stack([which == firing[:, None], np.zeros((width, 3))]),
        b_eq=np.ones(width),
        bounds=(0, 1),
    )
    if not result.success:
        return None
    shares = np.where(result.x[:count] > 1e-12, result.x[:count], 0).reshape(-1, width)
    rounds = shares / shares.sum(axis=0) * times[firing]
    rounds[lead] /= repeats
    rounds = np.repeat(rounds, [1] * lead + [repeats] + [1] * lead, axis=0)
    train = _joined(np.tile(firing, len(rounds)), rounds.ravel())
    return train if (np.abs(train.momentum(torques, start)) <= allowed * (1 + 1e-9)).all() else None


def _joined(thrusters: Array, durations: Array) -> Train:
    """Drop empty pulses, and make one of any that then follow on the same thruster."""
    thrusters, durations = thrusters[durations > 0], durations[durations > 0]
    firsts = np.flatnonzero(np.diff(thrusters, prepend=-1))
    return Train(thrusters[firsts], np.add.reduceat(durations, firsts))
