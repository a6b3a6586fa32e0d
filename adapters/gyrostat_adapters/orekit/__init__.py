"""Attitude and attitude-dependent forces for Orekit scripts. Importing this starts no Java."""

from gyrostat_adapters.orekit.bodies import moon, sun
from gyrostat_adapters.orekit.jvm import start

__all__ = ["moon", "start", "sun"]
