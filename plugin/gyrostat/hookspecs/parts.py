"""Prepared laws, models and controllers, which the loop calls."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from astropy.time import Time

from gyrostat.environment.shadow import Shadow
from gyrostat.hookspecs.context import Context
from gyrostat.hookspecs.review import Review
from gyrostat.inputs import times
from gyrostat.kernel.backend import Parameters, calling
from gyrostat.kernel.quaternion import make_continuous
from gyrostat.kernel.surroundings import fill_motion
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion

if TYPE_CHECKING:
    from gyrostat.results.run import Run


class Measured(NamedTuple):
    """The spacecraft's motion as its sensors see it."""

    quaternion: Array
    rate: Array
    wheel_momentum: Array


class Part:
    """What every prepared plugin may do between the windows that the compiled loop flies."""

    def update(self, t: float, measured: Measured) -> float:
        """Replan or refresh tables at `t`. Return the time up to which the result holds.

        It is called at t = 0, and next at the last control tick that is not past the time
        returned (but no sooner than one step later).
        """
        return math.inf

    def breaks(self) -> Array:
        """Return the times at which something switches, so that no step straddles one."""
        return np.empty(0)

    def review(self, run: "Run") -> Review:
        """Judge the finished run."""
        return Review()


class Guidance(Part):
    """A prepared law: the commanded motion as a function of time. Subclasses write `evaluate`.

    A law that replans from the measured motion sets `feedback`. It need answer only from the
    last `update` to the time returned, and before the first, at t = 0, with where to start.
    """

    feedback = False
    epoch: Time | None = None
    span = (-math.inf, math.inf)
    sun_axis: Array | None = None  # the body axis that the law keeps near the Sun, if any

    def evaluate(self, t: Array) -> Motion:
        """Return the motion at a flat array of seconds inside `span`, in any order."""
        raise NotImplementedError

    def sample(self, t: Any) -> Motion:
        """Return the motion at one time or many: seconds since the epoch, quantities or Times."""
        seconds = times.within(times.seconds_since(self.epoch, t), *self.span, "the law")
        motion = self.evaluate(np.ascontiguousarray(seconds).ravel())
        make_continuous(motion.quaternion)
        return motion[0] if seconds.ndim == 0 else motion


class KernelGuidance(Guidance):
    """Guidance from a function, plain or compiled, of one instant.

    `kernel(surroundings, parameters)` returns the quaternion, rate and acceleration.
    """

    def __init__(self, context: Context, kernel: Callable[..., Any], **parameters: Any) -> None:
        self._ephemeris = context.need_ephemeris()
        self.span = (0.0, self._ephemeris.duration)
        self.parameters = Parameters(**parameters)
        self._entry = calling.Entry(kernel, self.parameters, calling.LAW)

    def evaluate(self, t: Array) -> Motion:
        arrays = np.empty((len(t), 4)), np.empty((len(t), 3)), np.empty((len(t), 3))
        fill_motion(self._entry.addresses, self._ephemeris.parameters, t, *arrays)
        self._entry.raise_if_failed()
        return Motion(*arrays)


class Loads(Part):
    """A prepared model. `kernel(state, parameters)` returns force and torque in body axes."""

    # Set if the force has kinks at the edges of a shadow, so that a host ends its steps there.
    shadow: Shadow | None = None
    # Set if, in full sunlight, the torque is a continuous function of the place and the attitude
    # alone. While those change slowly, the loop then calls it less often than once a step.
    gradual = False

    def __init__(self, kernel: Callable[..., Any], **parameters: Any) -> None:
        self.kernel, self.parameters = kernel, Parameters(**parameters)

    def localise(self, t: float, position_gcrf: Array, velocity_gcrf: Array) -> None:
        """Get ready for a call at one point of a host's own orbit, outside any run.

        Only a model that keeps tables along the run's orbit has anything to do.
        """


class Control(Part):
    """A prepared controller, called once a control period with its result held until the next.

    `kernel(feedback, parameters)` returns the torque that the wheels are to put on the body and
    the magnetorquers' dipole, in body axes. With no kernel the body follows the law exactly.
    """

    # How fast it closes a small error, in rad/s. The default step uses this to bound the lag
    # behind a slew, and takes a fifth of a radian in each period if it is not given.
    bandwidth: float | None = None

    def __init__(self, kernel: Callable[..., Any] | None, **parameters: Any) -> None:
        self.kernel, self.parameters = kernel, Parameters(**parameters)
