"""The whole plugin contract.

A plugin is a class of options with a `name`, of one of the kinds below, returned by that kind's
hook. When a run is set up, its `prepare` is given a `Context` and returns a part for the loop.
After the run, each part's `Review` goes into the summary, the history and the report.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import pluggy
from astropy.time import Time
from typing_extensions import Self

from gyrostat.environment.central_body import EARTH, CentralBody
from gyrostat.environment.ephemeris import Trajectory
from gyrostat.hookspecs.context import Capacity, Context
from gyrostat.hookspecs.device import Device
from gyrostat.hookspecs.navigation import Estimation, Sensing
from gyrostat.hookspecs.parts import Control, Guidance, KernelGuidance, Loads, Measured, Part
from gyrostat.hookspecs.review import Curve, Finding, Headline, Panel, Plot, Review
from gyrostat.inputs.options import Options
from gyrostat.spacecraft import Spacecraft

__all__ = [
    "Capacity",
    "Context",
    "Control",
    "Controller",
    "Curve",
    "Device",
    "Effector",
    "Estimation",
    "Estimator",
    "Finding",
    "Guidance",
    "Headline",
    "Hooks",
    "KernelGuidance",
    "Law",
    "Loads",
    "Measured",
    "Model",
    "OrbitSource",
    "Panel",
    "Part",
    "Plot",
    "Plugin",
    "Review",
    "Sensing",
    "Sensor",
    "hookimpl",
    "prepare_law",
]

hookspec = pluggy.HookspecMarker("gyrostat")
hookimpl = pluggy.HookimplMarker("gyrostat")


class Hooks:
    """A package implements any of these, marked with `hookimpl`, to return its plugin classes."""

    @hookspec
    def gyrostat_laws(self) -> Sequence[type["Law"]] | None: ...

    @hookspec
    def gyrostat_models(self) -> Sequence[type["Model"]] | None: ...

    @hookspec
    def gyrostat_controllers(self) -> Sequence[type["Controller"]] | None: ...

    @hookspec
    def gyrostat_effectors(self) -> Sequence[type["Effector"]] | None: ...

    @hookspec
    def gyrostat_sensors(self) -> Sequence[type["Sensor"]] | None: ...

    @hookspec
    def gyrostat_estimators(self) -> Sequence[type["Estimator"]] | None: ...

    @hookspec
    def gyrostat_orbit_sources(self) -> Sequence[type["OrbitSource"]] | None: ...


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
    feels_dipole: ClassVar[bool] = True  # if not, it is spared a call when the dipole changes
    effect: ClassVar[str] = ""  # what its force is called in a sentence; by default, its name
    # If this is set, a fit to an ephemeris scales the force, by no less than this.
    least_scale: ClassVar[float | None] = None

    def prepare(self, context: Context) -> Loads:
        raise NotImplementedError

    def conditions(self) -> str:
        """Return a phrase that says what the force is computed from, such as "in NRLMSISE-00"."""
        return ""


class Effector(Plugin):
    """A part of the spacecraft with a state of its own, which may hold momentum or take orders."""

    kind = "effector"
    exerts_force: ClassVar[bool] = False

    @classmethod
    def fitted_to(cls, spacecraft: Spacecraft) -> Self | None:
        """Return the effector that stands for a part of the spacecraft's own description."""
        return None

    def capacity(self, spacecraft: Spacecraft) -> tuple[float, float] | None:
        """Return the torque and momentum that it has in any direction, if it takes a torque."""
        return None

    def max_bandwidth(self, context: Context) -> float:
        """Return the highest natural frequency, in rad/s, that default gains may give the loop."""
        return math.inf

    def prepare(self, context: Context) -> Device:
        raise NotImplementedError


class Controller(Plugin):
    """Drives the actuators."""

    kind = "controller"
    needs_law: ClassVar[bool] = True
    prescribes: ClassVar[bool] = False  # its Control has no kernel, so no wheel's limit binds
    follows_slews: ClassVar[bool] = True  # whether it can fly a slew between modes

    def prepare(self, context: Context) -> Control:
        raise NotImplementedError


class Sensor(Plugin):
    """Measures the true motion, for the estimator."""

    kind = "sensor"

    def prepare(self, context: Context) -> Sensing:
        raise NotImplementedError


class Estimator(Plugin):
    """Turns the sensors' readings into the motion that laws and controllers are told."""

    kind = "estimator"

    def prepare(self, context: Context) -> Estimation:
        raise NotImplementedError


class OrbitSource(Plugin):
    """Gives position and velocity."""

    kind = "orbit source"
    name_key = "source"

    def own_epoch(self) -> Time | None:
        """Return the date that a run starts from when it names none."""
        return None

    def central_body(self) -> CentralBody:
        """Return the body that is orbited. Positions are from its centre, on the ICRF's axes."""
        return EARTH

    def trajectory(self, epoch: Time, duration: float) -> Trajectory:
        """Return the orbit as a function of seconds since `epoch`, from 0 to `duration`."""
        raise NotImplementedError


def prepare_law(law: Law, context: Context) -> Guidance:
    """Prepare a law, so that it takes dates as well as seconds."""
    prepared = law.prepare(replace(context, law=law))
    if prepared.epoch is None:
        prepared.epoch = context.epoch
    return prepared
