"""Sensors, a module for each."""

from gyrostat.sensors.errors import SensorErrors
from gyrostat.sensors.table import Sensors

__all__ = ["SensorErrors", "Sensors"]
