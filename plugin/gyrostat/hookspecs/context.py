"""What a plugin is prepared for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
from astropy.time import Time

from gyrostat.environment.central_body import EARTH, CentralBody
from gyrostat.environment.ephemeris import Ephemeris
from gyrostat.errors import InputError
from gyrostat.kernel.types import Array
from gyrostat.spacecraft import Spacecraft

if TYPE_CHECKING:
    from gyrostat.hookspecs import Effector, Law, Model
    from gyrostat.hookspecs.navigation import Estimation, Suite
    from gyrostat.planning.slews.cones import Cone
    from gyrostat.simulation.initial import Initial

T = TypeVar("T")


class Capacity(NamedTuple):
    """The torque that actuators can give, and the momentum they can hold, in any direction."""

    torque: float
    momentum: float


@dataclass(frozen=True)
class Context:
    """What a plugin is prepared for. Outside a run, any of it may be missing.

    Laws and controllers are given the nominal spacecraft and models. Models and effectors are
    prepared for the true spacecraft, and again for the nominal one if that differs.
    """

    spacecraft: Spacecraft | None = None
    ephemeris: Ephemeris | None = None
    epoch: Time | None = None
    duration: float | None = None
    step: float | None = None  # the control period; laws are prepared before it is chosen
    models: Sequence["Model"] = ()
    law: "Law | None" = None
    wheel_momentum: Array | None = None  # at t = 0, in body axes
    effectors: Sequence["Effector"] = ()
    nominal: "Context | None" = None  # set where this one holds the truth, and the two differ
    initial: "Initial | None" = None
    cones: Sequence["Cone"] = ()  # the keep-out and keep-in cones, which slews go round
    sensors: "Suite | None" = None  # the prepared sensors, for estimators and controllers
    estimation: "Estimation | None" = None  # the prepared estimator, for controllers

    @property
    def stored_momentum(self) -> Array:
        """What the wheels and the CMGs hold together at t = 0, in body axes."""
        held = np.zeros(3) if self.wheel_momentum is None else self.wheel_momentum
        if cmgs := self.spacecraft and self.spacecraft.cmgs:
            given = self.initial.gimbal_angles if self.initial else None
            return held + cmgs.momentum_at(cmgs.starting_angles(given))
        return held

    @property
    def capacity(self) -> Capacity | None:
        """What the effectors can do together for a controller, if any takes a torque command."""
        each = [effector.capacity(self.need_spacecraft()) for effector in self.effectors]
        able = [capacity for capacity in each if capacity]
        return Capacity(*map(sum, zip(*able, strict=True))) if able else None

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
