"""Attitude and attitude-dependent forces for Orekit scripts. Importing this starts no Java."""

from gyrostat_adapters.orekit.attachment import attach
from gyrostat_adapters.orekit.attitude import attitude_provider
from gyrostat_adapters.orekit.bodies import moon, sun
from gyrostat_adapters.orekit.forces import force_model
from gyrostat_adapters.orekit.jvm import start
from gyrostat_adapters.orekit.maneuvers import reorientation_maneuvers, thruster_maneuvers
from gyrostat_adapters.orekit.numerical import propagator

__all__ = [
    "attach",
    "attitude_provider",
    "force_model",
    "moon",
    "propagator",
    "reorientation_maneuvers",
    "start",
    "sun",
    "thruster_maneuvers",
]
