"""A window in which the body follows the law exactly."""

from collections.abc import Callable

import numpy as np

from gyrostat.kernel.backend import Parameters
from gyrostat.kernel.quaternion import make_continuous
from gyrostat.kernel.types import Array
from gyrostat.motion import AttitudeTable, Motion
from gyrostat.simulation.recorder import Recorder

_NEAR = 1e-6  # s: a break this near a window may have been merged with its end


def with_midpoints(times: Array) -> Array:
    """Return the times at which Simpson's rule needs the law."""
    samples = np.repeat(times, 2)[:-1]
    samples[1::2] = times[:-1] + np.diff(times) / 2
    return samples


def continue_sign(window: Parameters, body: Parameters) -> None:
    """Give the commanded quaternions the sign that goes on from the body's."""
    if window.quaternion[0] @ body.quaternion[0] < 0:
        window.quaternion[0] *= -1
    make_continuous(window.quaternion)


def record_knots(
    recorder: Recorder,
    command: Callable[[Array], Motion],
    window: Parameters,
    last: int,
    breaks: Array,
) -> None:
    """Keep the attitude up to a node. The law is asked between steps too, where a slew is sharp."""
    samples = with_midpoints(window.times[: last + 1])
    quaternion, rate = window.quaternion[: len(samples)], window.rate[: len(samples)]
    thinned, *_ = recorder.thinned(samples, quaternion, rate)
    near = breaks[slice(*np.searchsorted(breaks, samples[[0, -1]] + [-_NEAR, _NEAR]))]
    table = AttitudeTable.fit(command, thinned, breaks=near)
    if table.quaternion[0] @ quaternion[0] < 0:
        table.quaternion *= -1
    recorder.add_knots(table.t, table.quaternion, table.rate)
