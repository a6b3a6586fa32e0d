"""The whole plugin contract.

A plugin is a class of options with a `name`, of one of four kinds, returned by one of four
hooks. When a run is set up its `prepare` is called once, and returns the part that flies.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

import numpy as np
import pluggy
from astropy.time import Time
from typing_extensions import Self

from gyrostat.environment.central_body import EARTH, CentralBody
from gyrostat.environment.ephemeris import Ephemeris, Trajectory
from gyrostat.errors import InputError
from gyrostat.inputs import times
from gyrostat.inputs.options import Options
from gyrostat.kernel.backend import Parameters, calling
from gyrostat.kernel.quaternion import make_continuous
from gyrostat.kernel.surroundings import fill_motion
from gyrostat.kernel.types import Array
from gyrostat.motion import Motion
from gyrostat.spacecraft import Spacecraft

if TYPE_CHECKING:
    from gyrostat.results.run import Run

hookspec = pluggy.HookspecMarker("gyrostat")
hookimpl = pluggy.HookimplMarker("gyrostat")

T = TypeVar("T")


class Hooks:
    """A package implements any of these, marked with `hookimpl`, to return its plugin classes."""

    @hookspec
    def gyrostat_laws(self) -> Sequence[type["Law"]] | None: ...

    @hookspec
    def gyrostat_models(self) -> Sequence[type["Model"]] | None: ...

    @hookspec
    def gyrostat_controllers(self) -> Sequence[type["Controller"]] | None: ...

    @hookspec
    def gyrostat_orbit_sources(self) -> Sequence[type["OrbitSource"]] | None: ...


@dataclass(frozen=True)
class Context:
    """What a plugin is prepared for. Outside a run, any of it may be missing.

    Laws and controllers are given the nominal spacecraft and models. Models are prepared for
    the true spacecraft, and again for the nominal one if that differs.
    """

    spacecraft: Spacecraft | None = None
    ephemeris: Ephemeris | None = None
    epoch: Time | None = None
    duration: float | None = None
    step: float | None = None  # the control period; laws are prepared before it is chosen
    models: Sequence["Model"] = ()
    law: "Law | None" = None
    wheel_momentum: Array | None = None  # at t = 0, in body axes

    @property
    def central_body(self) -> CentralBody:
        """The body that is orbited."""
        return self.ephemeris.central_body if self.ephemeris else EARTH

    def need_spacecraft(self) -> Spacecraft:
        return _needed(self.spacecraft, "a spacecraft")

    def need_ephemeris(self) -> Ephemeris:
        return _needed(self.ephemeris, "an orbit and a duration")

    def need_epoch(self) -> Time:
        return _needed(self.epoch, "an epoch")

    def need_step(self) -> float:
        return _needed(self.step, "a step")

    def model(self, kind: type[T]) -> T | None:
        """Return the run's model of a class, if it has one."""
        return next((model for model in self.models if isinstance(model, kind)), None)


def _needed(value: T | None, what: str) -> T:
    if value is None:
        raise InputError(f"This needs {what}. Give it as an argument.")
    return value


class Measured(NamedTuple):
    """The spacecraft's motion as its sensors see it."""

    quaternion: Array
    rate: Array
    wheel_momentum: Array


class Finding(NamedTuple):
    """One line of a run's verdict. `ok` is None for a plain remark."""

    ok: bool | None
    text: str


@dataclass
class Review:
    """What a part adds to a finished run's summary: figures in SI, and lines of the verdict."""

    figures: dict[str, Any] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)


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

    def __init__(self, kernel: Callable[..., Any], **parameters: Any) -> None:
        self.kernel, self.parameters = kernel, Parameters(**parameters)

    def localise(self, t: float, position_gcrf: Array, velocity_gcrf: Array) -> None:
        """Get ready for a call at one point of a host's own orbit, outside any run.

        Only a model that keeps tables along the run's orbit has anything to do.
        """


class Control(Part):
    """A prepared controller, called once a step with its result held until the next.

    `kernel(feedback, parameters)` returns the torque that the wheels are to put on the body and
    the magnetorquers' dipole, in body axes. With no kernel the body follows the law exactly.
    """

    def __init__(self, kernel: Callable[..., Any] | None, **parameters: Any) -> None:
        self.kernel, self.parameters = kernel, Parameters(**parameters)


class Plugin(Options):
    """A named set of options. The first line of its docstring is shown in lists."""

    kind: ClassVar[str]
    name: ClassVar[str]
    name_key: ClassVar[str] = "name"  # the key that names it in a table

    @classmethod
    def adopt(cls, foreign: object) -> Self | None:
        """Return a plugin that stands for a host's own object, or None if it is not ours."""
        return None

    def as_dict(self) -> dict[str, Any]:
        return {self.name_key: self.name} | super().as_dict()


class Law(Plugin):
    """Says where the spacecraft should point."""

    kind = "attitude law"

    def prepare(self, context: Context) -> Guidance:
        raise NotImplementedError


class Model(Plugin):
    """Gives an external force and torque."""

    kind = "model"
    exerts_force: ClassVar[bool] = True

    def prepare(self, context: Context) -> Loads:
        raise NotImplementedError


class Controller(Plugin):
    """Drives the actuators."""

    kind = "controller"
    needs_law: ClassVar[bool] = True

    def prepare(self, context: Context) -> Control:
        raise NotImplementedError


class OrbitSource(Plugin):
    """Gives position and velocity."""

    kind = "orbit source"
    name_key = "source"

    def own_epoch(self) -> Time | None:
        """Return the date that a run starts from when it names none."""
        return None

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        """Return the orbit as a function of seconds since `epoch`, from 0 to `duration`."""
        raise NotImplementedError


def prepare_law(law: Law, context: Context) -> Guidance:
    """Prepare a law, so that it takes dates as well as seconds."""
    prepared = law.prepare(replace(context, law=law))
    if prepared.epoch is None:
        prepared.epoch = context.epoch
    return prepared
