"""Checking forces against a precise orbit, and a scenario against a recorded attitude."""

from gyrostat_adapters.validation.checking import validate
from gyrostat_adapters.validation.result import Validation

__all__ = ["Validation", "validate"]
