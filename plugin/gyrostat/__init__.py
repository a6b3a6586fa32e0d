"""Spacecraft attitude for Orekit and poliastro scripts. Start with `simulate` or `load`."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from gyrostat import aliases as _aliases
from gyrostat import lazy as _lazy

if _TYPE_CHECKING:
    from gyrostat.errors import GyrostatError, GyrostatWarning, InfeasibleError, InputError
    from gyrostat.hookspecs import (
        Context,
        Control,
        Controller,
        Curve,
        Device,
        Effector,
        Estimation,
        Estimator,
        Finding,
        Guidance,
        Headline,
        KernelGuidance,
        Law,
        Loads,
        Model,
        OrbitSource,
        Panel,
        Plot,
        Review,
        Sensing,
        Sensor,
        hookimpl,
    )
    from gyrostat.inputs.options import option
    from gyrostat.motion import Motion
    from gyrostat.registry import (
        controller,
        effector,
        estimator,
        law,
        model,
        orbit,
        register,
        sensor,
    )
    from gyrostat.results.run import Run
    from gyrostat.simulation.guide import guide
    from gyrostat.simulation.loading import load_run
    from gyrostat.simulation.modes.options import Mode
    from gyrostat.simulation.scenario import Scenario, load
    from gyrostat.simulation.simulate import simulate
    from gyrostat.spacecraft import (
        Box,
        Cmgs,
        Facet,
        FlexibleMode,
        Magnetorquers,
        Mesh,
        SolarArray,
        Spacecraft,
        Wheels,
    )
    from gyrostat.version import __version__

__all__ = [
    "Box",
    "Cmgs",
    "Context",
    "Control",
    "Controller",
    "Curve",
    "Device",
    "Effector",
    "Estimation",
    "Estimator",
    "Facet",
    "Finding",
    "FlexibleMode",
    "Guidance",
    "GyrostatError",
    "GyrostatWarning",
    "Headline",
    "InfeasibleError",
    "InputError",
    "KernelGuidance",
    "Law",
    "Loads",
    "Magnetorquers",
    "Mesh",
    "Mode",
    "Model",
    "Motion",
    "OrbitSource",
    "Panel",
    "Plot",
    "Review",
    "Run",
    "Scenario",
    "Sensing",
    "Sensor",
    "SolarArray",
    "Spacecraft",
    "Wheels",
    "__version__",
    "controller",
    "effector",
    "estimator",
    "guide",
    "hookimpl",
    "law",
    "load",
    "load_run",
    "model",
    "option",
    "orbit",
    "register",
    "sensor",
    "simulate",
]

_aliases.install()
_lazy.import_on_first_use(__name__)
