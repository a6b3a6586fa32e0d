"""Spacecraft attitude for Orekit and poliastro scripts. Start with `simulate` or `load`."""

from gyrostat.errors import GyrostatError, GyrostatWarning, InfeasibleError, InputError
from gyrostat.guidance import guide
from gyrostat.hookspecs import (
    Context,
    Control,
    Controller,
    Finding,
    Guidance,
    KernelGuidance,
    Law,
    Loads,
    Model,
    OrbitSource,
    Review,
    hookimpl,
)
from gyrostat.motion import Motion
from gyrostat.options import option
from gyrostat.registry import controller, law, model, orbit, register
from gyrostat.run import Run
from gyrostat.scenario import Scenario, load
from gyrostat.simulate import simulate
from gyrostat.spacecraft import Facet, Magnetorquers, Spacecraft, Wheels
from gyrostat.version import __version__

__all__ = [
    "Context",
    "Control",
    "Controller",
    "Facet",
    "Finding",
    "Guidance",
    "GyrostatError",
    "GyrostatWarning",
    "InfeasibleError",
    "InputError",
    "KernelGuidance",
    "Law",
    "Loads",
    "Magnetorquers",
    "Model",
    "Motion",
    "OrbitSource",
    "Review",
    "Run",
    "Scenario",
    "Spacecraft",
    "Wheels",
    "__version__",
    "controller",
    "guide",
    "hookimpl",
    "law",
    "load",
    "model",
    "option",
    "orbit",
    "register",
    "simulate",
]
