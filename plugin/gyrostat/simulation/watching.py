"""Parts that see every step of a run, one window at a time."""

from typing import NamedTuple

from gyrostat.hookspecs import Part
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion


class Flown(NamedTuple):
    """The steps of one window, with the true motion. Each step of a run comes once, in order.

    `command` is None where there is no law, as in detumbling. `joining` tells whether the
    whole window is part of a slew between modes. `mode` is None in a run without modes.
    """

    t: Array
    quaternion: Array
    rate: Array
    command: Motion | None
    joining: bool = False
    mode: str | None = None


class Watcher(Part):
    """Is shown each window once it has been flown, and gives its `review` at the end."""

    def watch(self, flown: Flown) -> None:
        """Take in a window, which has at least one step. The arrays must not be changed."""
        raise NotImplementedError
