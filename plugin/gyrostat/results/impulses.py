"""The impulses, in GCRF, of the forces that an effector wrote down in body axes."""

import numpy as np

from gyrostat.kernel.types import Array
from gyrostat.results.run import Run


def impulses(run: Run, forces: Array) -> Array:
    """Return rows of a start, an end and an impulse, for rows of a start, an end and a force.

    A long push is cut into parts no longer than the run's step, in which the body hardly turns.
    """
    if not len(forces):
        return np.empty((0, 5))
    lengths = forces[:, 1] - forces[:, 0]
    parts = np.ceil(lengths / run.step).astype(int)
    which = np.repeat(np.arange(len(forces)), parts)
    before = np.arange(len(which)) - (np.cumsum(parts) - parts)[which]
    length = (lengths / parts)[which]
    start = forces[which, 0] + before * length
    attitude = run.attitude(np.clip(start + length / 2, 0, run.duration))
    pushes = attitude.apply(forces[which, 2:]) * length[:, None]
    return np.column_stack([start, start + length, pushes])
