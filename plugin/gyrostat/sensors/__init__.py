"""Sensors, a module for each."""

from gyrostat.sensors.errors import SensorErrors, Sensors

__all__ = ["SensorErrors", "Sensors"]
